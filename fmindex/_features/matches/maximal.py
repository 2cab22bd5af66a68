"""The super-maximal exact matches (SMEMs) of patterns, on one strand or both.

A *match* is a substring of a pattern that occurs in the text, and lies in no longer one that does.
We find the matches with backward search alone. Each then is a pattern for the exact search, which
gives its hits.

Backward search from an *end* in the pattern goes on until no row is left. That gives the *reach* of
that end: where the longest substring starts that ends there and occurs. The reach never falls as
the end moves right, and a match ends wherever it rises:

    text TTGACC     pattern   T G A G A C
                    end       1 2 3 4 5 6
                    reach     0 0 0 3 3 3      TGA ends at 3, and GAC at the pattern's end

The plain way asks for the reach of every end, which takes quadratic time. But between two ends of
one reach no match ends. And no long match ends less than `least` letters past an earlier end's
reach, as in Gagie, "How to find long maximal exact matches and ignore short ones" (2024). So we
keep the *intervals* of ends that are still in doubt, and cut each in two at one more end. Unlike
Gagie's search, and bwa's, this needs no index of the reversed text.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from fmindex._core import search
from fmindex._core.hits import Hits, no_hits, run_starts
from fmindex._core.lanes import NEVER, narrow
from fmindex._core.search import on_strands, segments_of
from fmindex._core.store.texts import IndexedText
from fmindex._core.tasks import Finder
from fmindex._core.text import Queries, prepare
from fmindex._io.patterns import BATCH_LETTERS, Patterns
from fmindex._io.source import MAX_PATTERN
from fmindex._runtime.arrays import Array, Strings, joined, portions
from fmindex._runtime.errors import whole_number
from fmindex._runtime.report import Report
from fmindex._runtime.threads import first_briefly

_TASK_LETTERS = 1 << 20
_WIDE = 512  # ends; a wider interval is halved, so that a long pattern too fills the lanes


@dataclass(frozen=True)
class Matches(Patterns):
    """These patterns are matches. Each knows where it lies in which of the user's patterns."""

    source: Patterns = field(kw_only=True)
    pattern: Array = field(kw_only=True)
    start: Array = field(kw_only=True)

    def slice(self, first: int, stop: int) -> "Matches":
        letters, first_match = self.letters.slice(first, stop), self.first + first
        pattern, start = self.pattern[first:stop], self.start[first:stop]
        return replace(self, letters=letters, first=first_match, pattern=pattern, start=start)

    @property
    def end(self) -> Array:
        return self.start + self.letters.lengths

    def placed(self, hits: Hits) -> Hits:
        """Label each hit of these matches with the user's pattern, and the match's place in it."""
        match = hits.pattern
        pattern = self.source.first + self.pattern[match]
        return replace(
            hits, pattern=pattern, pattern_start=self.start[match], pattern_end=self.end[match]
        )


class Spans(NamedTuple):
    starts: Array
    stops: Array


def no_matches() -> Hits:
    """Give an empty result, with the columns that the hits of matches have."""
    none = no_hits()
    return replace(none, pattern_start=none.start, pattern_end=none.start)


def find_spans(
    finder: Finder, batches: Iterable[Patterns], min_length: int, report: Report
) -> Iterator[tuple[Patterns, Spans]]:
    """Find where the matches of `min_length` letters or more lie in the patterns' letters."""
    least = min(whole_number("min_length", min_length, 1), MAX_PATTERN + 1)
    spans_of = partial(_spans, finder.segments.text, least, finder.options.both_strands)
    done, batches = first_briefly(spans_of, batches, finder.is_small)
    yield from (found for _, found in done)
    tasks = (
        batch.slice(some.start, some.stop)
        for batch in batches
        for some in portions(batch.letters.lengths, _TASK_LETTERS)
    )
    with report.progress("matching", "letters") as advance:
        for patterns, spans in finder.pool.map(spans_of, tasks):
            yield patterns, spans
            advance(len(patterns.letters.data))


def find_matches(
    finder: Finder, batches: Iterable[Patterns], min_length: int, report: Report
) -> Iterator[Matches]:
    """Give those matches as patterns to search for, in order of pattern and start."""
    count = 0
    for patterns, spans in find_spans(finder, batches, min_length, report):
        letters = patterns.letters
        for some in portions(spans.stops - spans.starts, BATCH_LETTERS):
            starts, stops = spans.starts[some], spans.stops[some]
            owners = letters.owners(starts)
            substrings = letters.substrings(starts, stops - starts)
            starts = starts - letters.offsets[owners]
            yield Matches(substrings, first=count, source=patterns, pattern=owners, start=starts)
            count += len(substrings)


def _spans(
    text: IndexedText, least: int, both_strands: bool, patterns: Patterns
) -> tuple[Patterns, Spans]:
    """Find where the matches on either strand lie in the patterns' letters, laid end to end."""
    letters, size = patterns.letters, len(patterns.letters.data)
    starts, stops = _spans_on_one_strand(text, on_strands(letters, both_strands), least)
    is_minus = starts >= size  # there the letters lie in reverse
    starts, stops = (
        np.where(is_minus, 2 * size - stops, starts),
        np.where(is_minus, 2 * size - starts, stops),
    )
    order = np.lexsort([-stops, starts])
    starts, stops = starts[order], stops[order]
    ends_further = run_starts(np.maximum.accumulate(stops))
    return patterns, Spans(starts[ends_further], stops[ends_further])


class _Intervals(NamedTuple):
    """In each of these intervals, a match may still end from `low` on and before `high`.

    The reach of a substring shorter than `least` may be given as too far left, which is harmless.
    """

    low: Array
    low_reach: Array
    high: Array
    high_reach: Array


def _spans_on_one_strand(text: IndexedText, patterns: Strings, least: int) -> Spans:
    """Find the matches of `least` letters or more, as places in `patterns.data`, in any order."""
    queries = prepare(patterns, text.alphabet)
    starts, stops = _matchable(text, patterns, least)
    intervals = _Intervals(starts, starts, stops + 1, stops + 1)  # nothing occurs past `stops`
    found = []
    ends = stops
    while True:
        reach = _reach(text, queries._replace(starts=intervals.low_reach, ends=ends), least)
        lower = _Intervals(intervals.low, intervals.low_reach, ends, reach)
        upper = _Intervals(ends, reach, intervals.high, intervals.high_reach)
        low, low_reach, high, high_reach = intervals = joined([lower, upper])
        in_doubt = (low_reach < high_reach) & (low_reach + least < high)
        is_match = in_doubt & (low + 1 == high)
        found.append(Spans(low_reach[is_match], low[is_match]))
        kept = (in_doubt & ~is_match).nonzero()[0]
        if not len(kept):
            return joined(found)
        intervals = _Intervals(*(column[kept] for column in intervals))
        ends = _next_ends(intervals, least)


def _matchable(text: IndexedText, patterns: Strings, least: int) -> Spans:
    """Cut the patterns at each letter that matches nothing, and keep the long parts."""
    starts, stops = patterns.offsets[:-1], patterns.offsets[1:]
    if len(odd := (text.alphabet.encode(patterns.data) < 0).nonzero()[0]):
        starts, stops = np.sort(np.append(starts, odd + 1)), np.sort(np.append(stops, odd))
    is_long = stops - starts >= least
    return Spans(starts[is_long], stops[is_long])


def _next_ends(intervals: _Intervals, least: int) -> Array:
    """Choose the end at which to cut each interval. Any would do; a good guess spares steps."""
    low, low_reach, high, high_reach = intervals
    earliest = low_reach + least
    middle = (low + high) // 2
    width = high - low
    # If the substring at `low` is short, try the first end at which it could be long.
    ends = np.where((low < earliest) & (width <= _WIDE), earliest, middle)
    # If the one at `high` is long, an error most likely stopped it, and a match ends just there.
    error = high_reach - 1
    length = high - high_reach
    is_worth_it = length >= least * np.maximum(1, width / _WIDE)
    ends = np.where(is_worth_it & (error >= low), error, ends)
    return np.maximum(ends, np.maximum(earliest, low + 1))


def _reach(text: IndexedText, queries: Queries, least: int) -> Array:
    """Find where each query's longest suffix starts that occurs in the text."""
    reach = queries.ends
    for segment in segments_of(text, range(text.layout.segment_count)):
        if segment.kmer_length > least:  # the table of k-mers cannot tell how much of one occurs
            segment = segment._replace(kmer_length=1, kmers=segment.c_array)
        low, high, left = narrow(segment, queries, NEVER)
        reach = np.minimum(reach, queries.starts + left + (low >= high))
    if text.layout.segment_count > 1:
        _across_borders(text, queries, reach)
    return reach


def _across_borders(text: IndexedText, queries: Queries, reach: Array) -> None:
    """Lower `reach` where a substring longer than the overlap occurs across a segment's border.

    The whole exact search finds those. It is asked for one letter more, which seldom occurs; then
    for all of them, which often do; and then by binary search.
    """
    among = np.flatnonzero((queries.ends - reach > text.layout.overlap) & (reach > queries.starts))
    furthest = queries.starts[among]
    trial = reach[among] - 1
    is_first = True
    while len(among):
        asked = queries._replace(starts=trial, ends=queries.ends[among])
        occurs = search.count(text, range(text.layout.segment_count), asked, np.inf) > 0
        reach[among[occurs]] = trial[occurs]
        furthest = np.where(occurs, furthest, trial + 1)
        among, furthest = (each[furthest < reach[among]] for each in (among, furthest))
        trial = furthest if is_first else (furthest + reach[among]) // 2
        is_first = False
