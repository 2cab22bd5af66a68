"""Mapping quality also allows for loci that are no candidate: missed, by chance, or not indexed.

A locus that seeding *missed* differs from the read within every seed that was located. So it has at
least as many mismatches as such seeds fit side by side. A candidate's *margin* is the number of
points by which it beats the best score that this leaves to a missed locus.

A margin below 0 means that a better locus could exist. That is likely only if the read lies in a
repeat, and differs from the candidate more than the batch's other reads do from theirs.

A *contaminant* is a read from something that the reference does not hold, which only resembles a
part of it. The batch as a whole tells how likely that is, and so caps each read's MAPQ.
"""

from typing import NamedTuple

import numpy as np

from fmindex._core.store.texts import IndexedText
from fmindex._runtime.arrays import Array
from fmindex._runtime.jit import run

from .candidates import LEAST_ALONE, Alignments, are_alternatives, clip_count, new_candidates
from .queries import MOST_MAPQ, PHRED_PER_POINT, Strands, mismatch_points, query_length
from .seeding import LOCATED, Seeds, seed_length
from .ungapped import CLIP, MATCH, MISMATCH

# Points against a missed locus, since it may well not exist. Raising one makes more reads sure,
# and more of the sure ones wrong. They are set so that simulated reads bear out each band of MAPQ.
_IF_UNIQUE = 12
_IF_WITH_ALTERNATIVES = 7
_IF_IN_REPEAT = 3
_IN_REPEAT = 0.2  # the share of a read's seeds that are then common
_LIKELY_MISMATCHES = 3  # each further one adds a point, as it must fall in a seed of its own
_LEAST_LOCATED = 0.35  # seeds, below which nothing is ruled out. One with a poor base is 0.6.
_WELL_SEEDED = 4  # seeds, with which a better place outside a repeat is seldom missed
# Reads of the text's own strain differ from it in up to this share of their letters. Twice the
# batch's excess over that is not held against a read. Excusing more would trust wrong copies.
_OWN_STRAIN = 0.025
_EXCUSED = 2
_WHOLE_END = 2  # points less that chance scores for each end of a read that it must not clip

_WHOLE_SEED = 1 << 12  # in `Evidence.cover`
_MISMATCH_POINTS = MATCH - MISMATCH


class Evidence(NamedTuple):
    """This is all that is known of a batch's reads when their candidates are weighed."""

    strands: Strands
    cover: Array  # for each letter of each query, the part that it is of a located seed
    common: Array  # for each read, as in the `Seeds` of its last round
    candidates: Alignments
    chance_score: int  # that any read has somewhere, before the price of clipping
    differences: float  # for each letter, between the batch's median read and its best candidate


def no_evidence(text: IndexedText, strands: Strands) -> Evidence:
    reads = len(strands.offsets) // 2
    cover = np.zeros(len(strands.codes), np.int16)
    return Evidence(
        strands, cover, np.zeros(reads), new_candidates(reads, 0), seed_length(text), 0.0
    )


def add_seeds(evidence: Evidence, seeds: Seeds) -> None:
    """Note where a round's located seeds lie. No missed locus matches the read there."""
    is_seeded = np.diff(seeds.offsets[::2]) > 0
    evidence.common[is_seeded] = seeds.common[is_seeded]
    run(_cover, evidence.strands.qualities, seeds, evidence.cover, steps=4 * len(seeds.start))


def usual_differences(candidates: Alignments) -> float:
    """Estimate in what share of its letters the batch's median read differs from the text."""
    best = candidates.offsets[:-1][np.diff(candidates.offsets) > 0]
    best = best[candidates.score[best] >= LEAST_ALONE]
    lost = candidates.best_possible[best] - candidates.score[best]
    shares = np.sort(lost / (_MISMATCH_POINTS * (candidates.stop[best] - candidates.first[best])))
    return float(shares[len(shares) // 2 :][:1].max(initial=0))


def missed_points(evidence: Evidence, read: int, c: int) -> tuple[float, int]:
    """Return the joint score of all missed loci, less that of candidate `c`; and its margin."""
    candidates = evidence.candidates
    cover = evidence.cover
    start, end = evidence.strands.offsets[2 * read], evidence.strands.offsets[2 * read + 2]
    first, stop = candidates.first[c], candidates.stop[c]
    located = min(
        _seeds_side_by_side(cover, start + first, start + stop),
        _seeds_side_by_side(cover, end - stop, end - first),
    )
    mismatches = int(located)
    lost = candidates.best_possible[c] - candidates.score[c]
    margin = _MISMATCH_POINTS * mismatches - lost
    if located < _LEAST_LOCATED:
        return float(-margin), margin
    if evidence.common[read] >= _IN_REPEAT:
        excused = _EXCUSED * max(evidence.differences - _OWN_STRAIN, 0) * (stop - first)
        against = _IF_IN_REPEAT + max(margin, min(margin + _MISMATCH_POINTS * excused, 0))
    elif evidence.common[read] or _has_alternatives(candidates, read, c):
        against = _IF_WITH_ALTERNATIVES + (
            max(margin, -1) if mismatches >= _WELL_SEEDED else margin
        )
    else:
        against = _IF_UNIQUE + max(margin, 0)
    return -against - max(mismatches - _LIKELY_MISMATCHES, 0), margin


def chance_points(evidence: Evidence, read: int, c: int) -> int:
    """Return the score of a random read's best hit in the text, less that of candidate `c`."""
    candidates = evidence.candidates
    clips = clip_count(candidates, c, query_length(evidence.strands, 2 * read))
    return evidence.chance_score - _WHOLE_END * (2 - clips) - (candidates.score[c] - CLIP * clips)


def _has_alternatives(candidates: Alignments, read: int, c: int) -> bool:
    for other in range(candidates.offsets[read], candidates.offsets[read + 1]):
        if candidates.score[other] < LEAST_ALONE:
            break
        if other != c and are_alternatives(candidates, c, other):
            return True
    return False


def _seeds_side_by_side(cover: Array, start: int, end: int) -> float:
    """Estimate how many located seeds fit between these letters without overlapping."""
    total = 0
    for i in range(start, end):
        total += cover[i]
    return total / _WHOLE_SEED


def _cover(qualities: Array, seeds: Seeds, cover: Array) -> None:
    """Spread a weight of one seed over the letters of each located seed; a letter keeps its most.

    A seed with a poor base counts for less, since a place may differ there cheaply.
    """
    for s in range(len(seeds.start)):
        if seeds.use[s] == LOCATED:
            start = seeds.start[s]
            length = seeds.length[s]
            poorest = qualities[start]
            for i in range(start, start + length):
                poorest = min(poorest, qualities[i])
            share = _WHOLE_SEED * mismatch_points(poorest) // (_MISMATCH_POINTS * length) + 1
            for i in range(start, start + length):
                cover[i] = max(cover[i], share)


# Capping the MAPQ of reads that may be contaminants
#
# Taken alone, a read of a diverged strain and a contaminant with a spurious hit look the same: both
# are *weak*, with many differences or a short match. The batch tells them apart. For each
# contaminant with such a hit, many stay unmapped. So from the unmapped reads we estimate the false
# discovery rate among the weak ones, and no weak read gets a MAPQ above what that rate allows.

# The share of contaminants that are expected to have a spurious hit: about 2% in a human
# chromosome. In a smaller text, which has fewer repeats too, it falls with the square of the
# length. Raising it lowers their MAPQ, and that of a diverged strain that is rare in its sample.
_MOST_SPURIOUS = 0.02
_LARGE_TEXT = 50_000_000
# A read is weak if it loses this share of its score, as by differing in one base of twenty, or if
# it is clipped and scores no more than this. Raising either trusts fewer reads in a mixed sample.
_WEAK_LOSS = 0.25
_WEAK_SCORE = 35
# A short spurious hit is commoner than a long one. So a weak read's limit moves by 1 for every 3
# points that it scores above or below the usual such hit, up to a bound. A short read has its own
# scale.
_USUAL_SPURIOUS_SCORE = 40
_POINTS_PER_STEP = 3
_MOST_STEPS = 6
_USUAL_SHARE = 0.7
_STEPS_PER_READ = 35
_LEAST_ODDS = 1e-9  # at which no limit is left


def mapq_caps(
    text: IndexedText, lengths: Array, candidates: Alignments, chosen: Array, unmapped: int
) -> Array:
    """Give for each read the most that its MAPQ can be, since it may be a contaminant."""
    is_mapped = chosen >= 0
    limits = np.zeros(len(chosen), np.int64)
    c = chosen[is_mapped]
    length = lengths[is_mapped]
    score = candidates.score[c]
    aligned = candidates.stop[c] - candidates.first[c]
    strength = PHRED_PER_POINT * (score - (1 - _WEAK_LOSS) * candidates.best_possible[c])
    is_clipped = aligned < length
    strength[is_clipped] = np.minimum(strength, score - _WEAK_SCORE)[is_clipped]

    odds = _odds_of_contaminant(text, candidates.record[c], strength <= 0, unmapped)
    if_weak = 10 * np.log10(1 + 1 / odds.clip(_LEAST_ODDS))
    usual = np.minimum(_USUAL_SPURIOUS_SCORE, _USUAL_SHARE * length)
    step = np.minimum(_POINTS_PER_STEP, length / _STEPS_PER_READ)
    steps = ((score - usual) / step).clip(-_MOST_STEPS, _MOST_STEPS)
    limits[is_mapped] = (if_weak + steps + strength.clip(0)).clip(0, MOST_MAPQ)
    return limits


def _odds_of_contaminant(text: IndexedText, records: Array, is_weak: Array, unmapped: int) -> Array:
    """Give the odds that a weak read is a contaminant, for one in each of these records.

    A record that has many is judged as a text of its own, so a virus is not doubted for its host's
    size. It is allowed one contaminant more, since among many records chance favours some.
    """
    in_text = _spurious_hits(text.layout.length, unmapped) / max(is_weak.sum(), 1)
    _, which = np.unique(records, return_inverse=True)
    lengths = text.record_starts[records + 1] - text.record_starts[records]
    in_record = (_spurious_hits(lengths, unmapped) + 1) / np.bincount(which, is_weak)[which].clip(1)
    return np.minimum(in_text, in_record)


def _spurious_hits(letters: int | Array, unmapped: int) -> Array:
    """Estimate how many contaminants have a spurious hit in so many letters."""
    return unmapped * _MOST_SPURIOUS * np.minimum(letters / _LARGE_TEXT, 1) ** 2
