"""A library's fragments: how long they are, and which way their mates face."""

import math
from typing import NamedTuple

import numpy as np

from fmindex._runtime.arrays import Array
from fmindex._runtime.errors import OptionError
from fmindex._runtime.jit import run

from .alignments import Alignments

_ASSUMED = 400.0, 200.0  # mean and deviation, when too few pairs are sure to learn from
_FEWEST_PAIRS = 10
_LONGEST_LEARNT = 20_000  # mates further apart are taken for strays
_LONGEST_GIVEN = 10**9
_OUTLIER = 2  # interquartile ranges beyond a quartile
_LEAST_DEVIATION = 4.0  # learnt from fragments of one length, it must still allow for an indel
_DEVIATIONS = 4.5  # from the mean, within which a pair is proper


class Inserts(NamedTuple):
    outward: int  # 1 if mates face away from each other
    mean: float
    deviation: float
    shortest: int
    longest: int


def parse_insert(given: str | tuple[float, float]) -> tuple[float, float]:
    try:
        mean, deviation = map(float, given.split(",") if isinstance(given, str) else given)
    except (ValueError, TypeError):
        mean = deviation = math.nan
    if not (1 <= mean <= _LONGEST_GIVEN and 0 <= deviation <= _LONGEST_GIVEN):
        raise OptionError(f"--insert must be a mean and a deviation, as 400,50, not {given!r}")
    return mean, deviation


def fragment_length(candidates: Alignments, outward: int, a: int, b: int) -> int:
    """From end to end, if mates at these candidates face that way; else 0 or less.

    Of mates that face each other only the first letters count, so they may overlap or run past
    each other.
    """
    if candidates.minus[a] == candidates.minus[b] or candidates.record[a] != candidates.record[b]:
        return 0
    left, right = (a, b) if candidates.minus[a] == outward else (b, a)
    return candidates.end[right] - candidates.start[left]


def are_proper(candidates: Alignments, inserts: Inserts, a: int, b: int) -> bool:
    return inserts.shortest <= fragment_length(candidates, inserts.outward, a, b) <= inserts.longest


def proper_pairs(candidates: Alignments, inserts: Inserts, chosen: Array) -> Array:
    """For each read, whether its chosen candidate and its mate's are a proper pair."""
    lengths = np.zeros_like(chosen)
    lengths[: len(chosen) & ~1] = _fragment_lengths(candidates, inserts.outward, chosen).repeat(2)
    return (inserts.shortest <= lengths) & (lengths <= inserts.longest)


def learn_inserts(candidates: Alignments, sure: Array, size: tuple[float, float] | None) -> Inserts:
    """`sure` holds the two candidates of each pair whose mates are each sure alone."""
    inward, outward = (_fragment_lengths(candidates, facing, sure) for facing in (0, 1))
    longest = _inserts(0, *size).longest if size else 0
    inward, outward = (
        lengths[(lengths > 0) & (lengths <= max(longest, _LONGEST_LEARNT))]
        for lengths in (inward, outward[inward <= 0])
    )
    is_outward = int(len(outward) > len(inward) and (bool(size) or len(outward) >= _FEWEST_PAIRS))
    lengths = outward if is_outward else inward
    if size or len(lengths) < _FEWEST_PAIRS:
        return _inserts(is_outward, *(size or _ASSUMED))
    low, high = np.percentile(lengths, [25, 75])
    spread = _OUTLIER * (high - low)
    lengths = lengths[(lengths >= low - spread) & (lengths <= high + spread)]
    return _inserts(is_outward, float(lengths.mean()), max(float(lengths.std()), _LEAST_DEVIATION))


def _inserts(outward: int, mean: float, deviation: float) -> Inserts:
    reach = _DEVIATIONS * deviation
    shortest, longest = max(1, int(mean - reach)), math.ceil(mean + reach)
    return Inserts(outward, mean, max(deviation, 1.0), shortest, longest)


def _fragment_lengths(candidates: Alignments, outward: int, chosen: Array) -> Array:
    lengths = np.zeros(len(chosen) // 2, np.int64)
    run(_measure, candidates, outward, chosen, lengths, steps=len(lengths))
    return lengths


def _measure(candidates: Alignments, outward: int, chosen: Array, lengths: Array) -> None:
    for pair in range(len(lengths)):
        a, b = chosen[2 * pair], chosen[2 * pair + 1]
        if a >= 0 and b >= 0:
            lengths[pair] = fragment_length(candidates, outward, a, b)
