"""A *candidate* is a local alignment of a read, with its locus, its extent and its score.

This file holds the table of candidates, says which of them are kept, and sets what a read must
score to be mapped. Scores here include the price of clipping, so a match of 30 in the middle of a
read scores 20.
"""

from typing import NamedTuple, TypeVar

import numpy as np

from fmindex._core.store.texts import IndexedText
from fmindex._runtime.arrays import Array

from .seeding import seed_length
from .ungapped import CLIP

# Lowering a threshold maps more reads, and more of them by chance or to a distant homolog.
LEAST_ALONE = 30 + 2 * CLIP  # of a read with no help from its mate; bwa too asks for a match of 30
LEAST_PART = 30 + CLIP  # of a further part of a split read
_LEAST_KEPT = 18 + 2 * CLIP  # enough beside a mate, where chance has only some hundred places
_LEAST_SHARE = 0.6  # of its length that a short read must score instead, if that is beyond chance
# A match is beyond chance if it has so many letters more than a seed.
_SHORT_BEYOND_SEED = 3
_PAIR_BEYOND_SEED = 4

# Raising these lets more candidates bear on MAPQ and on pairing, and takes longer in repeats.
SUBOPTIMAL = 35  # points below a read's best
MOST_CANDIDATES = 256  # for each read

Numbers = TypeVar("Numbers", int, Array)  # of candidates: one in a kernel, or many outside


class Alignments(NamedTuple):
    """Read r has the candidates from `offsets[r]` to `offsets[r + 1]`, best first.

    Each column has one more entry, so that candidate -1 can stand for none. It lies in record -1,
    and all else about it is 0.
    """

    offsets: Array
    minus: Array  # 1 on the minus strand
    record: Array
    diagonal: Array  # the one that a seed or a rescue led to. The alignment passes along it.
    band: Array  # diagonals on each side in its gapped extension; 0 if it had none
    gapped: Array  # 1 if the alignment has a gap
    score: Array  # with the price of clipping
    best_possible: Array  # what it would score if its errors were put right
    extra_phred: Array  # the Phred penalty of its mismatches that the score leaves out
    first: Array  # the part that aligned, in the read as it was sequenced
    stop: Array
    start: Array  # and in the text
    end: Array


def new_candidates(reads: int, room: int) -> Alignments:
    columns = np.empty((len(Alignments._fields) - 1, room + 1), np.int64)
    columns[:, -1] = 0
    candidates = Alignments(np.zeros(reads + 1, np.int64), *columns)
    candidates.record[-1] = -1
    return candidates


def joined_candidates(earlier: Alignments, later: Alignments) -> Alignments:
    """Put the candidates of `later` behind those of `earlier`, which keep their numbers."""
    count = earlier.offsets[-1]
    pairs = zip(earlier[1:], later[1:], strict=True)
    return Alignments(later.offsets + count, *(np.append(a[:count], b) for a, b in pairs))


def copy_candidate(source: Alignments, c: int, target: Alignments, to: int) -> None:
    target.minus[to] = source.minus[c]
    target.record[to] = source.record[c]
    target.diagonal[to] = source.diagonal[c]
    target.band[to] = source.band[c]
    target.gapped[to] = source.gapped[c]
    target.score[to] = source.score[c]
    target.best_possible[to] = source.best_possible[c]
    target.extra_phred[to] = source.extra_phred[c]
    target.first[to], target.stop[to] = source.first[c], source.stop[c]
    target.start[to], target.end[to] = source.start[c], source.end[c]


def clip_count(candidates: Alignments, c: Numbers, length: Numbers) -> Numbers:
    return 1 * (candidates.first[c] > 0) + (candidates.stop[c] < length)


def are_alternatives(candidates: Alignments, a: int, b: int) -> bool:
    """Do two candidates overlap in the read, by half of the shorter? If not, it may be split."""
    first, stop = candidates.first, candidates.stop
    shared = min(stop[a], stop[b]) - max(first[a], first[b])
    return 2 * shared >= min(stop[a] - first[a], stop[b] - first[b])


def are_one_locus(candidates: Alignments, a: int, b: int) -> bool:
    """Do two candidates begin or end on one diagonal? They then differ only in their gaps."""
    if candidates.minus[a] != candidates.minus[b] or candidates.record[a] != candidates.record[b]:
        return False
    first, stop = candidates.first[a] - candidates.first[b], candidates.stop[a] - candidates.stop[b]
    start, end = candidates.start[a] - candidates.start[b], candidates.end[a] - candidates.end[b]
    if candidates.minus[a]:
        return start == -stop or end == -first
    return start == first or end == stop


def least_alone(text: IndexedText, lengths: Array) -> Array:
    """Give what reads of these lengths must score to be mapped without a mate's help."""
    letters = (lengths * _LEAST_SHARE).astype(np.int64).clip(seed_length(text) + _SHORT_BEYOND_SEED)
    return np.minimum(letters + CLIP, LEAST_ALONE)


def least_in_pair(text: IndexedText) -> int:
    """Give what the better mate of a proper pair must score for both to be mapped."""
    return max(seed_length(text) + _PAIR_BEYOND_SEED + 2 * CLIP, _LEAST_KEPT)


def rank_candidates(tried: Alignments, count: int, order: Array) -> int:
    """List in `order` the candidates to keep, best first, and return their number.

    They are those that come near the best, and those that fit another part of the read.
    """
    best = 0
    kept = 0
    for c in range(count):
        best = c if is_before(tried, c, best) else best
    for c in range(count):
        is_near = tried.score[c] >= max(tried.score[best] - SUBOPTIMAL, _LEAST_KEPT)
        is_part = tried.score[c] >= LEAST_PART and not are_alternatives(tried, c, best)
        if (is_near or is_part) and (c == best or not are_one_locus(tried, c, best)):
            order[kept] = c
            kept += 1
    _sort(tried, order[0:kept])
    return min(kept, MOST_CANDIDATES)


def is_before(tried: Alignments, a: int, b: int) -> bool:
    """Does candidate `a` rank before `b`? The score decides, and then the place."""
    if tried.score[a] != tried.score[b]:
        return tried.score[a] > tried.score[b]
    if tried.diagonal[a] != tried.diagonal[b]:
        return tried.diagonal[a] < tried.diagonal[b]
    return tried.minus[a] < tried.minus[b]


def _sort(tried: Alignments, order: Array) -> None:
    """Put the candidates in `order` best first, by Shell's sort: a kernel cannot call numpy's."""
    step = len(order)
    while step > 1:
        step = (step // 3) | 1
        for unsorted in range(step, len(order)):
            c = order[unsorted]
            at = unsorted
            while at >= step and is_before(tried, c, order[at - step]):
                order[at] = order[at - step]
                at -= step
            order[at] = c
