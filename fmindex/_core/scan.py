"""A *scan* searches the text itself, where the index cannot help.

That is so for a hit that runs past its segment's overlap, and for a pattern with very many hits.
"""

import math
from typing import NamedTuple

import numpy as np

from fmindex._runtime.arrays import Array, joined
from fmindex._runtime.jit import plain, run

from . import tasks
from .hits import Found
from .store.texts import IndexedText
from .tasks import Span, TooMuch
from .text import Queries, Text, code_at, next_stretch

_LETTERS_A_ROW = 25  # that a scan reads in the time that it takes to locate one row
_ALL = 1 << 60  # hits


class Regions(NamedTuple):
    """A scan finds the hits that start in a region and end past its `beyond`. Regions ascend."""

    starts: Array
    stops: Array
    beyond: Array


def scan(
    text: Text, queries: Queries, regions: Regions, most: int, fallback: Array, hits: Array
) -> int:
    """Find the hits in `regions` with no index, in linear time (Knuth, Morris and Pratt).

    Query and start go to `hits` in pairs, but only the `most` first of each query. Returns their
    number, which may be more than there was room for.
    """
    found = 0
    for q in range(len(queries.starts)):
        pattern = queries.codes[queries.starts[q] : queries.ends[q]]
        length = len(pattern)
        position = 0
        matched = 0  # the pattern's first so many letters stand just before `position`
        end = 0  # of the stretch of letters that holds `position`
        has_fallback = False
        enough = found + most
        for r in range(len(regions.starts) if length else 0):
            first = max(regions.starts[r], regions.beyond[r] - length + 1)
            stop = regions.stops[r]
            if first >= stop:
                continue
            if not has_fallback:
                _fill_fallback(pattern, fallback)
                has_fallback = True
            if position < first:
                position = first
                matched = end = 0
            while found < enough:
                while position - matched < first or matched == length:
                    matched = fallback[matched]
                if position >= end:
                    matched = 0
                    position, end = next_stretch(text, position)
                if position - matched >= stop or position >= end:
                    break
                matched = _extend(pattern, fallback, matched, code_at(text, position))
                position += 1
                if matched == length:
                    if 2 * found < len(hits):
                        hits[2 * found], hits[2 * found + 1] = q, position - length
                    found += 1
    return found


def _fill_fallback(pattern: Array, fallback: Array) -> None:
    """Set `fallback[i]` to the longest proper prefix of the first i letters that also ends them."""
    fallback[0] = fallback[1] = matched = 0
    for i in range(1, len(pattern)):
        fallback[i + 1] = matched = _extend(pattern, fallback, matched, pattern[i])


def _extend(pattern: Array, fallback: Array, matched: int, code: int) -> int:
    """Tell how many letters of the pattern match once the text's next code is read."""
    while matched and pattern[matched] != code:
        matched = fallback[matched]
    return matched + (pattern[matched] == code)


def scan_span(text: IndexedText, queries: Queries, span: Span) -> Found:
    """Find the hits that start in the span."""
    regions = Regions(np.array([span.start]), np.array([span.stop]), np.array([0]))
    return _scan(text, queries, regions, span.size, tasks.MAX_HITS)


def scan_borders(text: IndexedText, segments: range, queries: Queries, room: float) -> Found:
    """Find the hits that start in these segments, and run past the end of their overlap."""
    layout = text.layout
    excess = queries.ends - queries.starts - (layout.overlap + 1)
    regions = Regions(*np.array([layout.bounds(number) for number in segments]).T.copy())
    letters = len(segments) * int(excess.clip(0, layout.segment_size).sum()) + len(queries.codes)
    return _scan(text, queries, regions, letters, room)


def scan_for_first(
    text: IndexedText, segments: range, queries: Queries, rows: Array, most: int
) -> Found:
    """Find the `most` first hits of the queries that have very many `rows` in the first segment.

    Ever longer parts of it are scanned, as long as that costs less than to locate the rows in all
    segments. A query that has too few hits by then gets none.
    """
    start, owned_end, _ = text.layout.bounds(segments.start)
    start = next_stretch(plain(text.packed), start)[0]
    budget = rows * _LETTERS_A_ROW * len(segments)  # in letters
    # A query whose budget is just this size can expect `most` hits in it.
    size = 1 + math.isqrt(_LETTERS_A_ROW * len(segments) * most * max(0, owned_end - start))
    found = [Found(rows[:0], rows[:0])]
    while len(common := np.flatnonzero(budget > size)):
        regions = Regions(*np.array([[start], [min(start + size, owned_end)], [0]]))
        chosen = queries._replace(starts=queries.starts[common], ends=queries.ends[common])
        query, starts = _scan(text, chosen, regions, size * len(common), tasks.MAX_HITS, most)
        has_all = np.bincount(query)[query] == most
        found.append(Found(common[query[has_all]], starts[has_all]))
        budget[found[-1].query] = 0
        size *= 4
    return joined(found)


def _scan(
    text: IndexedText,
    queries: Queries,
    regions: Regions,
    letters: int,
    room: float,
    most: int = _ALL,
) -> Found:
    """Scan about so many letters, and again if the hits did not fit. Past `room`, give up."""
    longest = int((queries.ends - queries.starts).max())
    firsts = np.maximum(regions.starts, regions.beyond - longest)
    packed = text.packed_around(firsts, regions.stops + longest)
    fallback = np.empty(longest + 2, np.int32)
    found = min(letters, tasks.MAX_HITS)
    while found <= room:
        hits = np.empty((found, 2), np.int64)
        args = packed, queries, regions, most, fallback, hits.ravel()
        found = run(scan, *args, steps=letters / 2)
        if found <= len(hits):
            return Found(*hits[:found].T.copy())
    raise TooMuch
