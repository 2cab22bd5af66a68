"""Exact search in some segments of a text.

A hit belongs to the segment that owns its start, so none is found twice. If it also ends
inside that segment, overlap included, the index finds it. If not, a scan of the border does.
"""

import mmap
from typing import NamedTuple

import numpy as np

from fmindex._io.alphabet import COMPLEMENT
from fmindex._io.patterns import Patterns
from fmindex._runtime.arrays import Array, Strings, joined
from fmindex._runtime.jit import Runner, run

from . import scan as compare
from . import search, tasks
from .hits import Hits
from .lanes import (
    NEVER,
    NO_COUNTS,
    Candidates,
    Ranges,
    locate_rows,
    new_lanes,
    ranges_of,
    row_weight,
    usual_stop,
    walking_steps,
)
from .scan import Regions
from .segment import Segment
from .store.texts import IndexedText
from .tasks import MOST_PATTERNS, Finder, Segments, Span, TooMuch, is_scanned
from .text import Queries, prepare


class Found(NamedTuple):
    """Hits of queries in the stored text, in any order."""

    query: Array
    start: Array


def find(text: IndexedText, segments: range, queries: Queries, room: float) -> Found:
    """The query: for each mapped segment, search backward and locate; then merge the hits.

    `room` is how many rows may be located. With more, TooMuch tells the caller to ask for less.
    """
    found = [_on_borders(text, segments, queries, room)]
    for number in segments:
        segment = text.segment(number)  # its arrays lie in the mapped file
        ranges, rows = search_backward(text, segment, queries)
        if (room := room - rows * row_weight(segment)) < 0:
            raise TooMuch
        found.append(locate_hits(text, segment, queries, ranges, rows))
    return joined(found)


def count(text: IndexedText, segments: range, queries: Queries, room: float) -> Array:
    """Count rows, less those of the overlap. Only a few rows of long queries are located."""
    counts = np.zeros(len(queries.starts), np.int64)
    np.add.at(counts, _on_borders(text, segments, queries, room).query, 1)
    for segment in map(text.segment, segments):
        ranges, rows = search_backward(text, segment, queries, counts)
        np.add.at(counts, locate_hits(text, segment, queries, ranges, rows).query, 1)
    return counts


def search_backward(
    text: IndexedText,
    segment: Segment,
    queries: Queries,
    counts: Array = NO_COUNTS,
    run: Runner = run,
) -> tuple[Ranges, int]:
    """Each query's rows, and how many they are. `counts` takes those that need no locating."""
    stop = NEVER if text.layout.compact else usual_stop(segment, locating=not len(counts))
    return ranges_of(segment, queries, stop, counts, run)


def locate_hits(
    text: IndexedText,
    segment: Segment,
    queries: Queries,
    ranges: Ranges,
    rows: int,
    run: Runner = run,
) -> Found:
    """The hits among those rows that the segment owns."""
    found, kept = Candidates(*np.empty((3, rows), np.int64)), 0
    if rows:
        text.paging.expect(2 * walking_steps(segment, rows))  # a block and a mark at each
        steps = walking_steps(segment, rows) + len(queries.codes) / 32
        kept = run(
            locate_rows, text.packed, segment, queries, ranges, new_lanes(), found, steps=steps
        )
    return Found(found.owners[:kept], found.starts[:kept])


def scan(text: IndexedText, queries: Queries, span: Span) -> Found:
    """For a pattern with so many hits that reading the text beats locating them."""
    regions = Regions(np.array([span.start]), np.array([span.stop]), np.array([0]))
    return _scan(text, queries, regions, span.size, tasks.MAX_HITS)


def _on_borders(text: IndexedText, segments: range, queries: Queries, room: float) -> Found:
    """The hits that run past the end of the segment that owns them."""
    layout = text.layout
    excess = queries.ends - queries.starts - (layout.overlap + 1)
    inner = range(segments.start, min(segments.stop, layout.segment_count - 1))
    if not inner or excess.max(initial=0) <= 0:
        return Found(excess[:0], excess[:0])
    regions = Regions(*np.array([layout.bounds(number) for number in inner]).T.copy())
    letters = len(inner) * int(excess.clip(0, layout.segment_size).sum()) + len(queries.codes)
    return _scan(text, queries, regions, letters, room)


def _scan(
    text: IndexedText, queries: Queries, regions: Regions, letters: int, room: float
) -> Found:
    longest = int((queries.ends - queries.starts).max())
    firsts = np.maximum(regions.starts, regions.beyond - longest)
    packed = text.packed_around(firsts, regions.stops + longest)
    fallback = np.empty(longest + 2, np.int32)
    found = min(letters, tasks.MAX_HITS)
    while found <= room:
        hits = np.empty((found, 2), np.int64)
        found = run(
            compare.scan, packed, queries, regions, fallback, hits.ravel(), steps=letters / 2
        )
        if found <= len(hits):
            return Found(*hits[:found].T.copy())
    raise TooMuch


# The exact way of finding hits. It hands `exact.py` the queries and the segments of a task.

_TOUCHES_A_QUERY = 20


class ExactFinder(Finder):
    first_task = MOST_PATTERNS

    def __init__(self, segments: Segments, both_strands: bool) -> None:
        self._segments, self._both_strands, self.whole = segments, both_strands, segments.whole

    def find(self, patterns: Patterns, span: Span) -> Hits:
        queries = self._queries(patterns)
        query, start = joined(self._segments.search(find_in, queries, span))
        lengths, distances = queries.lengths[query], np.zeros_like(start)
        return self._segments.hits(len(patterns), query, start, lengths, distances)

    def count(self, patterns: Patterns, span: Span) -> Array:
        counts = self._segments.search(count_in, self._queries(patterns), span)
        return per_pattern(np.sum(counts, axis=0), len(patterns))

    def split(self, pattern: Patterns, span: Span, counting: bool) -> list[Span]:
        return self._segments.split(
            span, tasks.MAX_HITS // 2
        )  # a start may be a hit on each strand

    def _queries(self, patterns: Patterns) -> Strings:
        return with_minus_strands(patterns.letters) if self._both_strands else patterns.letters


def find_in(text: IndexedText, segments: range, letters: Strings, span: Span) -> Found:
    queries = prepare(letters, text.alphabet)
    if is_scanned(text, segments, span):
        return search.scan(text, queries, span)
    with text.paging.sparing(_touches(text, segments, letters)):
        return search.find(text, segments, queries, tasks.MAX_HITS)


def count_in(text: IndexedText, segments: range, letters: Strings, span: Span) -> Array:
    if is_scanned(text, segments, span):
        return np.bincount(find_in(text, segments, letters, span).query, minlength=len(letters))
    with text.paging.sparing(_touches(text, segments, letters)):
        return search.count(text, segments, prepare(letters, text.alphabet), tasks.MAX_HITS)


def _touches(text: IndexedText, segments: range, letters: Strings) -> float:
    """Of the index's pages, before any row is located. With no text, each letter takes a step."""
    per_letter = 1 if text.layout.compact else text.alphabet.bits / (8 * mmap.PAGESIZE)
    return len(segments) * _TOUCHES_A_QUERY * len(letters) + per_letter * len(letters.data)


# Searching both strands. A *query* is a pattern on one strand.
#
# The minus strand is searched with the pattern's reverse complement. Reversing all the letters of
# n patterns at once gives those, so query 2n - 1 - p is the minus strand of pattern p.


def with_minus_strands(patterns: Strings) -> Strings:
    data, offsets = patterns.data, patterns.offsets
    minus = np.frombuffer(data.tobytes().translate(COMPLEMENT), np.uint8)[::-1]
    return Strings(np.append(data, minus), np.append(offsets, 2 * len(data) - offsets[-2::-1]))


def per_pattern(counts: Array, patterns: int) -> Array:
    """From a count for each query."""
    return counts if len(counts) == patterns else counts[:patterns] + counts[patterns:][::-1]
