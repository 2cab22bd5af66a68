"""Stage 4: estimating the insert size, and rescuing a mate that the seeds missed.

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
from fmindex._runtime.arrays import Array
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
    """The lengths of a library's fragments. A proper pair's is from `shortest` to `longest`."""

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
    spread = _OUTLIER * (high - low)
    lengths = lengths[(lengths >= low - spread) & (lengths <= high + spread)]
    return _inserts(is_outward, float(lengths.mean()), max(float(lengths.std()), _LEAST_DEVIATION))


def _inserts(outward: int, mean: float, deviation: float) -> InsertSizes:
    spread = _DEVIATIONS * deviation
    shortest, longest = max(1, int(mean - spread)), math.ceil(mean + spread)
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


class _Wanted(NamedTuple):
    needs: Array
    least_score: int  # of a candidate beside which a mate is sought
    width: int  # diagonals of a scan


class _Scans(NamedTuple):
    query: Array
    diagonal: Array


def rescue(
    text: IndexedText, strands: Strands, candidates: Alignments, inserts: InsertSizes, needs: Array
) -> Diagonals:
    """Find diagonals for reads beside their mates. `needs` says where each is to be sought."""
    width = min(inserts.longest - inserts.shortest + 1, _WIDEST)
    room = int(np.diff(candidates.offsets).clip(0, _RESCUES).sum())
    scans = _Scans(*np.empty((2, room), np.int64))
    plan = _Wanted(needs, least_in_pair(text), width)
    count = run(_plan, strands, candidates, inserts, plan, scans, steps=4 * room)
    scans = _Scans(scans.query[:count], scans.diagonal[:count])
    found = _Scans(*np.empty((2, _KEPT * count), np.int64))
    span = width + int(np.diff(strands.offsets).max())
    packed = inputs_around(text, strands, scans.diagonal, scans.diagonal + span).text
    windows = TextWindows(*np.empty((2, span + 32), np.int64))
    runs = np.empty(width, np.int64)
    count = run(_scan, packed, strands, windows, runs, scans, found, steps=count * span)
    return by_query(text, strands, found.query[:count], found.diagonal[:count])


def _plan(
    strands: Strands, candidates: Alignments, inserts: InsertSizes, wanted: _Wanted, scans: _Scans
) -> int:
    """List the stretches of text to scan, each by its first diagonal, and return their number."""
    needs, least_score, width = wanted
    count = 0
    shortest = (inserts.shortest + inserts.longest + 1 - width) // 2
    for read in range(len(candidates.offsets) - 1):
        best = candidates.offsets[read]
        mate = read ^ 1
        if needs[mate] == NOWHERE:
            continue
        mate_length = query_length(strands, 2 * mate)
        for c in range(best, min(best + _RESCUES, candidates.offsets[read + 1])):
            if candidates.score[c] < max(candidates.score[best] - _MARGIN, least_score):
                break
            is_wanted = c == best and needs[mate] == BESIDE_BEST_TOO
            if not is_wanted and _has_mate(candidates, inserts, c, mate):
                continue
            scans.query[count] = 2 * mate + 1 - candidates.minus[c]
            if candidates.minus[c] == inserts.outward:  # the mate lies to the right
                scans.diagonal[count] = candidates.start[c] + shortest - mate_length
            else:
                scans.diagonal[count] = candidates.end[c] - (shortest + width - 1)
            count += 1
    return count


def _has_mate(candidates: Alignments, inserts: InsertSizes, c: int, mate: int) -> bool:
    other = candidates.offsets[mate]
    while other < candidates.offsets[mate + 1] and not are_proper(candidates, inserts, c, other):
        other += 1
    return other < candidates.offsets[mate + 1]


def _scan(
    text: Text, strands: Strands, windows: TextWindows, runs: Array, scans: _Scans, found: _Scans
) -> int:
    """Keep of each scan the diagonals with the most runs, if those are beyond chance."""
    kept = 0
    for scan in range(len(scans.query)):
        query = scans.query[scan]
        first = scans.diagonal[scan]
        length = query_length(strands, query)
        load_windows(text, first, len(runs) + length, windows)
        _count_runs(strands, query, windows, runs)
        least = _LEAST_RUNS + length // _LETTERS_PER_CHANCE_RUN
        for _ in range(_KEPT):
            most = 0
            best = 0
            for shift in range(len(runs)):
                most = max(most, runs[shift])
            if most < least:
                break
            while runs[best] < most:
                best += 1
            found.query[kept] = query
            found.diagonal[kept] = first + best
            runs[best] = 0
            kept = kept + 1
            least = max(least, most // 2)
    return kept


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
