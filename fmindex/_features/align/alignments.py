"""Candidate alignments: where each read may belong, with the score and the extent there."""

from typing import NamedTuple

import numpy as np

from fmindex._runtime.arrays import Array


class Alignments(NamedTuple):
    """Read r has the candidates from `offsets[r]` to `offsets[r + 1]`, best first."""

    offsets: Array
    minus: Array  # 1 on the minus strand
    record: Array
    diagonal: Array  # the one that a seed or a rescue led to. The alignment passes along it.
    reach: Array  # within which gaps were sought; 0 if they were not
    gapped: Array  # 1 if the alignment has a gap
    score: Array  # with the price of clipping
    best_possible: Array  # what it would score if its errors were put right
    unscored: Array  # what its mismatches say beyond their points: see `unscored_phred`
    first: Array  # the part that aligned, in the read as it was sequenced
    stop: Array
    start: Array  # and in the text
    end: Array


def new_alignments(reads: int, room: int) -> Alignments:
    columns = (np.empty(room, np.int64) for _ in Alignments._fields[1:])
    return Alignments(np.zeros(reads + 1, np.int64), *columns)


def joined_alignments(earlier: Alignments, later: Alignments) -> Alignments:
    """The candidates of `later`, behind those of `earlier`, which keep their numbers."""
    count = earlier.offsets[-1]
    pairs = zip(earlier[1:], later[1:], strict=True)
    return Alignments(later.offsets + count, *(np.append(a[:count], b) for a, b in pairs))


def of_chosen(column: Array, chosen: Array) -> Array:
    """The column's value for each chosen candidate, and 0 where none is chosen."""
    values = np.zeros_like(chosen)
    values[chosen >= 0] = column[chosen[chosen >= 0]]
    return values


def copy_alignment(source: Alignments, c: int, target: Alignments, to: int) -> None:
    target.minus[to], target.record[to] = source.minus[c], source.record[c]
    target.diagonal[to], target.reach[to] = source.diagonal[c], source.reach[c]
    target.gapped[to], target.score[to] = source.gapped[c], source.score[c]
    target.best_possible[to], target.unscored[to] = source.best_possible[c], source.unscored[c]
    target.first[to], target.stop[to] = source.first[c], source.stop[c]
    target.start[to], target.end[to] = source.start[c], source.end[c]


def clip_count(candidates: Alignments, c: int, length: int) -> int:
    return int(candidates.first[c] > 0) + int(candidates.stop[c] < length)


def are_rivals(candidates: Alignments, a: int, b: int) -> bool:
    """Do two claim the same part of a read? If not, they may be the parts of a split read."""
    first, stop = candidates.first, candidates.stop
    shared = min(stop[a], stop[b]) - max(first[a], first[b])
    return 2 * shared >= min(stop[a] - first[a], stop[b] - first[b])


def are_one_place(candidates: Alignments, a: int, b: int) -> bool:
    """Do two begin or end on one diagonal? They then differ only in where they have gaps."""
    if candidates.minus[a] != candidates.minus[b] or candidates.record[a] != candidates.record[b]:
        return False
    first, stop = candidates.first[a] - candidates.first[b], candidates.stop[a] - candidates.stop[b]
    start, end = candidates.start[a] - candidates.start[b], candidates.end[a] - candidates.end[b]
    if candidates.minus[a]:
        return start == -stop or end == -first
    return start == first or end == stop
