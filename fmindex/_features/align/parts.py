"""The lines of a read: its chosen candidate, the other parts if it is split, and other places."""

from typing import NamedTuple

import numpy as np

from fmindex._runtime.arrays import Array
from fmindex._runtime.jit import run

from .alignments import Alignments, are_one_place, are_rivals, joined_alignments
from .choice import Choices, likelihood, quality_of
from .contenders import LEAST_PART, MOST_CANDIDATES
from .doubts import Evidence, chance_points, unseen_points

MOST_PARTS = 4  # of a split read
# Of the primary line's score, that a secondary one has at least; as in minimap2. Lowering it lists
# further relatives, of which the seeds find ever fewer.
_NEARLY_AS_WELL = 0.8


class Parts(NamedTuple):
    """Read r has the lines from `offsets[r]` to `offsets[r + 1]`.

    The primary one is first, then come the supplementary ones, and then the secondary.
    """

    offsets: Array
    candidate: Array
    quality: Array
    is_secondary: Array


def choose_parts(evidence: Evidence, choices: Choices, limits: Array, most: int) -> Parts:
    """`limits` has the most that each read's mapping quality can be."""
    parts = _new_parts(len(limits), most * len(limits))
    run(_choose_parts, evidence, choices, limits, most, parts, steps=most * len(choices.weights))
    return parts


def add_secondary(
    candidates: Alignments, parts: Parts, others: Alignments, most: int
) -> tuple[Alignments, Parts]:
    """Up to so many lines more for each read, from `others`, which join the candidates."""
    most = min(most, MOST_CANDIDATES)
    room = parts.offsets[-1] + np.diff(others.offsets).clip(0, most).sum()
    both, longer = joined_alignments(candidates, others), _new_parts(len(parts.offsets) - 1, room)
    run(_add_secondary, both, parts, most, longer, steps=4 * room)
    return both, longer


def _new_parts(reads: int, room: int) -> Parts:
    return Parts(np.zeros(reads + 1, np.int64), *np.zeros((3, room), np.int64))


def _choose_parts(
    evidence: Evidence, choices: Choices, limits: Array, most: int, parts: Parts
) -> None:
    """After the chosen candidate come the best for what it leaves of the read."""
    candidates, count = evidence.candidates, 0
    for read in range(len(choices.candidate)):
        first = count
        if choices.candidate[read] >= 0:
            parts.candidate[count] = choices.candidate[read]
            parts.quality[count] = min(choices.quality[read], limits[read])
            count += 1
        for c in range(candidates.offsets[read], candidates.offsets[read + 1]):
            if not 0 < count - first < most or candidates.score[c] < LEAST_PART:
                break
            taken = 0
            for part in range(first, count):
                taken |= are_rivals(candidates, c, parts.candidate[part])
            if not taken:
                points = max(unseen_points(evidence, read, c)[0], chance_points(evidence, read, c))
                elsewhere = likelihood(points) * choices.weights[c]
                quality = quality_of(candidates, choices.weights, read, c, elsewhere)
                parts.candidate[count], parts.quality[count] = c, min(quality, limits[read])
                count += 1
        parts.offsets[read + 1] = count


def _add_secondary(candidates: Alignments, parts: Parts, most: int, longer: Parts) -> None:
    count = 0
    for read in range(len(parts.offsets) - 1):
        first = count
        for part in range(parts.offsets[read], parts.offsets[read + 1]):
            longer.candidate[count] = parts.candidate[part]
            longer.quality[count] = parts.quality[part]
            count += 1
        full = count + most if count > first else count
        for c in range(candidates.offsets[read], candidates.offsets[read + 1]):
            if count < full and _is_further_place(candidates, c, longer.candidate[first:count]):
                longer.candidate[count], longer.is_secondary[count] = c, True
                count += 1
        longer.offsets[read + 1] = count


def _is_further_place(candidates: Alignments, c: int, listed: Array) -> bool:
    primary = listed[0]
    if candidates.score[c] < _NEARLY_AS_WELL * candidates.score[primary]:
        return False
    for line in range(len(listed)):
        if are_one_place(candidates, c, listed[line]):
            return False
    return are_rivals(candidates, c, primary)
