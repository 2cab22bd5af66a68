"""Exact search in some segments of a text.

A hit belongs to the segment that owns its start, so none is found twice. If it also ends
inside that segment, overlap included, the index finds it. If not, a scan of the border does.
"""

from typing import NamedTuple

import numpy as np

from fmindex._runtime.arrays import Array, joined
from fmindex._runtime.jit import Runner, run

from . import scan as compare
from . import work
from .lanes import NEVER, Queries, Ranges, usual_stop
from .rows import NO_COUNTS, new_lanes, ranges_of, row_weight, walking_steps
from .scan import Regions
from .segment import Segment
from .segment_search import Candidates, locate_rows
from .store.texts import IndexedText
from .work import Span, TooMuch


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
    return _scan(text, queries, regions, span.size, work.MAX_HITS)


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
    found = min(letters, work.MAX_HITS)
    while found <= room:
        hits = np.empty((found, 2), np.int64)
        found = run(
            compare.scan, packed, queries, regions, fallback, hits.ravel(), steps=letters / 2
        )
        if found <= len(hits):
            return Found(*hits[:found].T.copy())
    raise TooMuch
