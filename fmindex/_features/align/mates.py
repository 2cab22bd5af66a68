"""Stage 4 estimates the insert size, and rescues a mate that the seeds missed.

The pairs whose mates each have a high MAPQ tell how long the library's fragments are, and which way
their mates face. A pair that lies so is *proper*.

Where a good candidate has no mate at such a distance, *rescue* scans the text there for one. BWA-
MEM (Li, 2013) runs Smith-Waterman on that window. We only count each diagonal's runs of matches, 32
letters at a time, and hand the best diagonals to stage 3 as if seeds had found them. Runs show a
mate that has only a short good part, where the total of its matches would not.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from fmindex._core.store.texts import IndexedText
from fmindex._core.text import Text, window
from fmindex._runtime.arrays import Array, spread
from fmindex._runtime.bits import low_bits, popcount
from fmindex._runtime.errors import OptionError, option
from fmindex._runtime.jit import run

from .candidates import Alignments, Numbers, least_in_pair
from .extension import inputs_around
from .locating import Diagonals, by_query
from .queries import Strands, query_length
from .ungapped import TextWindows, load_windows, query_planes

_ASSUMED = 400.0, 200.0  # mean and deviation, when too few pairs are sure to learn from
_FEWEST_PAIRS = 10
_LONGEST_LEARNT = 20_000  # mates further apart are taken for strays
_LONGEST_GIVEN = 10**9
_OUTLIER = 2  # interquartile ranges beyond a quartile
_LEAST_DEVIATION = 4.0  # learnt from fragments of one length, it must still allow for an indel
_DEVIATIONS = 4.5  # from the mean, within which a pair is proper


class InsertSizes(NamedTuple):
    """A library's fragments have these lengths. A proper pair's is `shortest` to `longest`."""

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
        wanted = "a mean and a deviation, as 400,50"
        raise OptionError(f"{option('insert', None)} must be {wanted}, not {given!r}")
    return mean, deviation


def fragment_length(candidates: Alignments, outward: int, a: Numbers, b: Numbers) -> Numbers:
    """Measure the fragment between two candidates. It is 0 or less unless they face that way.

    Of mates that face each other only the first letters count, so they may overlap or run past
    each other.
    """
    minus = candidates.minus
    faces = (minus[a] != minus[b]) & (candidates.record[a] == candidates.record[b])
    left = b + (a - b) * (minus[a] == outward)
    right = a + b - left
    return faces * (candidates.end[right] - candidates.start[left])


def are_proper(candidates: Alignments, inserts: InsertSizes, a: Numbers, b: Numbers) -> Any:
    length = fragment_length(candidates, inserts.outward, a, b)
    return (inserts.shortest <= length) & (length <= inserts.longest)


def learn_inserts(
    candidates: Alignments, sure: Array, size: tuple[float, float] | None
) -> InsertSizes:
    """Learn which way mates face and, unless `size` gives it, how long their fragments are.

    `sure` holds the two candidates of each pair whose mates are each sure alone.
    """
    inward, outward = (fragment_length(candidates, way, sure[::2], sure[1::2]) for way in (0, 1))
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
    fence = _OUTLIER * (high - low)
    lengths = lengths[(lengths >= low - fence) & (lengths <= high + fence)]
    return _inserts(is_outward, float(lengths.mean()), max(float(lengths.std()), _LEAST_DEVIATION))


def _inserts(outward: int, mean: float, deviation: float) -> InsertSizes:
    reach = _DEVIATIONS * deviation
    shortest, longest = max(1, int(mean - reach)), math.ceil(mean + reach)
    return InsertSizes(outward, mean, max(deviation, 1.0), shortest, longest)


# Rescuing mates

# Each of these three finds more mates if it is raised, and takes longer.
_RESCUES = 24  # candidates of a read beside which its mate is sought
_MARGIN = 11  # points below the read's best that such a candidate may be: two mismatches
_WIDEST = 10_000  # diagonals that are scanned for one mate
# A diagonal's *runs* are the places at which four matches in a row begin: 16 in a match of 19, and
# by chance one in 256 letters. Asking for fewer would hand on chance diagonals, which takes time.
_LEAST_RUNS = 10
_LETTERS_PER_CHANCE_RUN = 64
_WINDOW_STEP = 29  # so that each four letters in a row lie in one window of 32
_KEPT = 3  # diagonals of a scan: a gap, or a tandem repeat, gives several good ones

# Where rescue seeks a read. If its seeds may have missed something, then beside its mate's best
# candidate even though it has a place there already.
NOWHERE, WHERE_MISSING, BESIDE_BEST_TOO = range(3)


def rescue(
    text: IndexedText, strands: Strands, candidates: Alignments, inserts: InsertSizes, needs: Array
) -> Diagonals:
    """Find diagonals for reads beside their mates. `needs` says where each is to be sought."""
    c, sought = _lonely_candidates(text, candidates, inserts, needs)
    queries = 2 * sought + 1 - candidates.minus[c]
    lengths = np.diff(strands.offsets)
    width = min(inserts.longest - inserts.shortest + 1, _WIDEST)
    shortest = (inserts.shortest + inserts.longest + 1 - width) // 2
    on_the_right = candidates.start[c] + shortest - lengths[queries]
    on_the_left = candidates.end[c] - (shortest + width - 1)
    firsts = np.where(candidates.minus[c] == inserts.outward, on_the_right, on_the_left)

    span = width + int(lengths.max())
    packed = inputs_around(text, strands, firsts, firsts + span).text
    shifts = np.full((len(c), _KEPT), -1)
    room = TextWindows(*np.empty((2, span + 32), np.int64)), np.empty(width, np.int64)
    run(_scan, packed, strands, queries, firsts, *room, shifts.ravel(), steps=len(c) * span)
    scan, nth = np.nonzero(shifts >= 0)
    return by_query(text, strands, queries[scan], firsts[scan] + shifts[scan, nth])


def _lonely_candidates(
    text: IndexedText, candidates: Alignments, inserts: InsertSizes, needs: Array
) -> tuple[Array, Array]:
    """List the good candidates beside which a mate is to be sought, and each one's mate."""
    best = candidates.offsets[:-1]
    read, c = spread(best, np.diff(candidates.offsets).clip(0, _RESCUES))
    least = np.maximum(candidates.score[best] - _MARGIN, least_in_pair(text))
    mate = read ^ 1
    is_wanted = (needs[mate] != NOWHERE) & (candidates.score[c] >= least[read])
    is_forced = is_wanted & (c == best[read]) & (needs[mate] == BESIDE_BEST_TOO)
    run(_drop_mated, candidates, inserts, c, mate, is_wanted, steps=4 * len(c))
    return c[is_wanted | is_forced], mate[is_wanted | is_forced]


def _drop_mated(
    candidates: Alignments, inserts: InsertSizes, c: Array, mate: Array, is_wanted: Array
) -> None:
    """Clear `is_wanted` for each candidate that makes a proper pair with one of its mate's."""
    for i in range(len(c)):
        other = candidates.offsets[mate[i]]
        while is_wanted[i] and other < candidates.offsets[mate[i] + 1]:
            is_wanted[i] = not are_proper(candidates, inserts, c[i], other)
            other += 1


def _scan(
    text: Text,
    strands: Strands,
    queries: Array,
    firsts: Array,
    windows: TextWindows,
    runs: Array,
    shifts: Array,
) -> None:
    """Note each scan's diagonals with the most runs, counted from its first, if beyond chance."""
    for scan in range(len(queries)):
        length = query_length(strands, queries[scan])
        load_windows(text, firsts[scan], len(runs) + length, windows)
        _count_runs(strands, queries[scan], windows, runs)
        least = _LEAST_RUNS + length // _LETTERS_PER_CHANCE_RUN
        for nth in range(_KEPT):
            most = best = 0
            for shift in range(len(runs)):
                most = max(most, runs[shift])
            if most < least:
                break
            while runs[best] < most:
                best += 1
            shifts[_KEPT * scan + nth] = best
            runs[best] = 0
            least = max(least, most // 2)


def _count_runs(strands: Strands, query: int, windows: TextWindows, runs: Array) -> None:
    """Count on each diagonal of a scan the places at which four matches in a row begin."""
    length = query_length(strands, query)
    for shift in range(len(runs)):
        runs[shift] = 0
    for i in range(0, length - 3, _WINDOW_STEP):
        low, high = query_planes(strands, query, i)
        letters = low_bits(min(32, length - i))
        letters &= ~window(strands.unknown, 1, strands.offsets[query] + i, 0)
        for shift in range(len(runs)):
            same = ~((low ^ windows.low[i + shift]) | (high ^ windows.high[i + shift])) & letters
            same &= same >> 1
            runs[shift] += popcount(same & (same >> 2))
