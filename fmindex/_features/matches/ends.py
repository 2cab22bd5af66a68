"""Finding the maximal matches on one strand, with backward search alone.

Backward search from an *end* in the pattern goes on until no row is left. That gives the *reach* of
that end: where the longest stretch starts that ends there and occurs. The reach never falls as the
end moves right, and a match ends wherever it rises:

    text TTGACC     pattern   T G A G A C
                    end       1 2 3 4 5 6
                    reach     0 0 0 3 3 3      TGA ends at 3, and GAC at the pattern's end

The plain way asks for the reach of every end, which takes quadratic time. But between two ends
of one reach no match ends. And no long match ends less than `least` letters past an earlier end's
reach, as in Gagie, "How to find long maximal exact matches and ignore short ones" (2024). So we
keep the *intervals* of ends that are still in doubt, and cut each in two at one more end. Unlike
Gagie's search, and bwa's, this needs no index of the reversed text.
"""

from typing import NamedTuple

import numpy as np

from fmindex._core import search
from fmindex._core.encode import prepare
from fmindex._core.lanes import NEVER, Queries
from fmindex._core.rows import narrow
from fmindex._core.store.texts import IndexedText
from fmindex._runtime.arrays import Array, Strings, joined

_WIDE = 512  # ends; a wider interval is halved, so that a long pattern too fills the lanes


class Spans(NamedTuple):
    starts: Array
    stops: Array


class _Intervals(NamedTuple):
    """A match may end from `low` on, and before `high`.

    The reach of a stretch shorter than `least` may be given as too far left, which is harmless.
    """

    low: Array
    low_reach: Array
    high: Array
    high_reach: Array


def maximal_spans(text: IndexedText, patterns: Strings, least: int) -> Spans:
    """The matches of `least` letters or more, as places in `patterns.data`, in any order."""
    queries, (starts, stops) = prepare(patterns, text.alphabet), _matchable(text, patterns, least)
    intervals = _Intervals(starts, starts, stops + 1, stops + 1)  # nothing occurs past `stops`
    found, ends = [], stops
    while True:
        reach = _reach(text, queries._replace(starts=intervals.low_reach, ends=ends), least)
        lower = intervals._replace(high=ends, high_reach=reach)
        upper = intervals._replace(low=ends, low_reach=reach)
        low, low_reach, high, high_reach = intervals = joined([lower, upper])
        in_doubt = (low_reach < high_reach) & (low_reach + least < high)
        is_match = in_doubt & (low + 1 == high)
        found.append(Spans(low_reach[is_match], low[is_match]))
        kept = np.flatnonzero(in_doubt & ~is_match)
        if not len(kept):
            return joined(found)
        intervals = _Intervals(*(column[kept] for column in intervals))
        ends = _next_ends(intervals, least)


def _matchable(text: IndexedText, patterns: Strings, least: int) -> Spans:
    """The stretches of the patterns between the letters that match nothing."""
    odd = np.flatnonzero(text.alphabet.encode(patterns.data) < 0)
    starts = np.sort(np.append(patterns.offsets[:-1], odd + 1))
    stops = np.sort(np.append(patterns.offsets[1:], odd))
    return Spans(starts[stops - starts >= least], stops[stops - starts >= least])


def _next_ends(intervals: _Intervals, least: int) -> Array:
    """Where to cut each. Any end inside would do; a good guess spares steps."""
    low, low_reach, high, high_reach = intervals
    earliest, middle, width = low_reach + least, (low + high) // 2, high - low
    # If the stretch at `low` is short, try the first end at which it could be long.
    ends = np.where((low < earliest) & (width <= _WIDE), earliest, middle)
    # If the one at `high` is long, an error most likely stopped it, and a match ends just there.
    error, length = high_reach - 1, high - high_reach
    is_worth_it = length >= least * np.maximum(1, width / _WIDE)
    ends = np.where(is_worth_it & (error >= low), error, ends)
    return np.maximum(ends, np.maximum(earliest, low + 1))


def _reach(text: IndexedText, queries: Queries, least: int) -> Array:
    """For each query, where the longest stretch starts that ends it and occurs."""
    reach = queries.ends
    for segment in map(text.segment, range(text.layout.segment_count)):
        if segment.kmer_length > least:  # the table of k-mers cannot tell how much of one occurs
            segment = segment._replace(kmer_length=1, kmers=segment.c_array)
        low, high, left = narrow(segment, queries, NEVER)
        reach = np.minimum(reach, queries.starts + left + (low >= high))
    if text.layout.segment_count > 1:
        _across_borders(text, queries, reach)
    return reach


def _across_borders(text: IndexedText, queries: Queries, reach: Array) -> None:
    """A stretch longer than the overlap may lie in no one segment. The whole exact search finds it.

    It is asked for one letter more, which seldom occurs; then for all of them, which often do;
    and then by binary search.
    """
    among = np.flatnonzero((queries.ends - reach > text.layout.overlap) & (reach > queries.starts))
    furthest, trial, is_first = queries.starts[among], reach[among] - 1, True
    while len(among):
        asked = queries._replace(starts=trial, ends=queries.ends[among])
        occurs = search.count(text, range(text.layout.segment_count), asked, np.inf) > 0
        reach[among[occurs]] = trial[occurs]
        furthest = np.where(occurs, furthest, trial + 1)
        among, furthest = (each[furthest < reach[among]] for each in (among, furthest))
        trial, is_first = furthest if is_first else (furthest + reach[among]) // 2, False
