"""Exact search in some segments of a text.

A hit belongs to the segment that owns its start, so none is found twice. If it also ends
inside that segment, overlap included, the index finds it. If not, a scan of the border does.
"""

import numpy as np

from .._alphabet import Alphabet
from .._arrays import Array, Strings, pack_planes, spread
from .._fm import backward
from .._fm import segment as fm
from .._fm.backward import Queries, Ranges
from .._fm.packed_text import SPARE_GROUPS
from .._jit import run
from .._store.stored import IndexedText
from . import compare, work
from .compare import Regions
from .work import Found, Span, TooMuch


def find(text: IndexedText, segments: range, queries: Queries, room: float) -> Found:
    """Raises TooMuch, before locating any, if there are more rows than `room`."""
    parts = [_on_borders(text, segments, queries, room)]
    searched = []
    for number in segments:
        ranges = narrow(text.segment(number), queries)
        sizes = ranges.high - ranges.low
        if len(alive := np.flatnonzero(sizes > 0)):
            searched.append((number, alive, ranges.low[alive], sizes[alive], ranges.left[alive]))
            room -= int(sizes[alive].sum()) * max(1, text.layout.sample_rate // 64)
            if room < 0:
                raise TooMuch
    parts += [_confirmed(text, queries, *ranges) for ranges in searched]
    return _found(queries, *map(np.concatenate, zip(*parts, strict=True)))


def count(text: IndexedText, segments: range, queries: Queries, room: float) -> Array:
    """Count rows, less those of the overlap. Only a few rows of long queries are located."""
    counts = np.zeros(len(queries.starts), np.int64)
    np.add.at(counts, _on_borders(text, segments, queries, room)[0], 1)
    for number in segments:
        segment = text.segment(number)
        low, high, left = ranges = narrow(segment, queries)
        run(backward.count_owned, segment, ranges, counts, steps=2 * len(counts))
        if len(early := np.flatnonzero((high > low) & (left > 0))):
            sizes = high[early] - low[early]
            owners, _ = _confirmed(text, queries, number, early, low[early], sizes, left[early])
            np.add.at(counts, owners, 1)
    return counts


def scan(text: IndexedText, queries: Queries, span: Span) -> Found:
    """For a pattern with so many hits that reading the text beats locating them."""
    regions = Regions(np.array([span.start]), np.array([span.stop]), np.array([0]))
    return _found(queries, *_scan(text, queries, regions, span.stop - span.start, work.MAX_HITS))


def prepare(letters: Strings, alphabet: Alphabet) -> Queries:
    """Encode queries. One with a letter that nothing matches is made empty."""
    codes = alphabet.encode(letters.data)
    starts, ends = np.array(letters.offsets[:-1]), np.array(letters.offsets[1:])
    if len(codes) and codes.min() < 0:
        hopeless = letters.owners(np.flatnonzero(codes < 0))
        ends[hopeless] = starts[hopeless]
    words = pack_planes(codes, alphabet.bits, len(codes) // 32 + SPARE_GROUPS)
    return Queries(codes, words.reshape(-1), starts, ends)


def narrow(segment: fm.Segment, queries: Queries, enough: int | None = None) -> Ranges:
    """Search backward. By default, few rows are `enough` once chance would leave none."""
    if enough is None:
        enough = segment.rows.bit_length() // len(segment.planes) + 3
    count = len(queries.starts)
    ranges = Ranges(*np.empty((3, count), np.int64))
    steps = 12 * count + len(queries.codes) / 50
    run(backward.backward_search, segment, queries, enough, _lanes(), ranges, steps=steps)
    return ranges


def locate(segment: fm.Segment, low: Array, sizes: Array) -> tuple[Array, Array]:
    """For each row of these ranges: the range that it is in, and its text position."""
    owners, rows = spread(low, sizes)
    positions = np.empty_like(rows)
    steps = len(rows) * min(segment.sample_rate, segment.rows) / 2
    run(fm.locate, segment, rows, _lanes(), positions, steps=steps)
    return owners, positions


def _confirmed(
    text: IndexedText,
    queries: Queries,
    number: int,
    alive: Array,
    low: Array,
    sizes: Array,
    left: Array,
) -> tuple[Array, Array]:
    """The hits that segment `number` owns among these rows, as queries and starts."""
    bounds = text.layout.bounds(number)
    ranges, positions = locate(text.segment(number), low, sizes)
    starts = positions - left[ranges]
    owned = (starts >= bounds.start) & (starts < bounds.owned_end)
    ranges, starts = ranges[owned], starts[owned]
    if not left.any():
        return alive[ranges], starts
    unchecked = queries._replace(starts=queries.starts[alive], ends=queries.starts[alive] + left)
    steps = int(left @ sizes) / 32
    kept = run(compare.confirm, text.packed, unchecked, ranges, starts, steps=steps)
    return alive[ranges[:kept]], starts[:kept]


def _on_borders(
    text: IndexedText, segments: range, queries: Queries, room: float
) -> tuple[Array, Array]:
    """The hits that run past the end of the segment that owns them."""
    layout = text.layout
    excess = np.maximum(queries.ends - queries.starts - layout.overlap - 1, 0)
    inner = range(segments.start, min(segments.stop, layout.segment_count - 1))
    if not inner or not excess.any():
        return excess[:0], excess[:0]
    regions = Regions(*np.array([layout.bounds(number) for number in inner]).T.copy())
    letters = len(inner) * int(np.minimum(excess, layout.segment_size).sum()) + len(queries.codes)
    return _scan(text, queries, regions, letters, room)


def _scan(
    text: IndexedText, queries: Queries, regions: Regions, letters: int, room: float
) -> tuple[Array, Array]:
    fallback = np.empty(int((queries.ends - queries.starts).max()) + 2, np.int32)
    found = min(letters, work.MAX_HITS)
    while found <= room:
        hits = np.empty((found, 2), np.int64)
        found = run(
            compare.scan, text.packed, queries, regions, fallback, hits.ravel(), steps=letters / 2
        )
        if found <= len(hits):
            return hits[:found, 0].copy(), hits[:found, 1].copy()
    raise TooMuch


def _found(queries: Queries, owners: Array, starts: Array) -> Found:
    return Found(owners, starts, (queries.ends - queries.starts)[owners], np.zeros_like(owners))


def _lanes() -> Array:
    return np.empty(fm.LANES, np.int64)
