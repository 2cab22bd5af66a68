"""The exact search, from the top down, as the assignment has it.

For each segment, search backward for the rows that begin with a pattern, locate those rows, and
keep the hits that the segment owns. Then merge the hits of all segments.

A hit belongs to the segment that owns its start, so none is found twice. If it also ends inside
that segment, overlap included, the index finds it. If not, a scan of the border does.

A *query* is a pattern on one strand, as codes. A few take the plain `backward_search` and `locate`
of `segment.py`. More take their twins in `lanes.py`, which give the same hits sooner.
"""

import mmap
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial

import numpy as np

from fmindex._io.alphabet import COMPLEMENT
from fmindex._io.patterns import Patterns
from fmindex._runtime.arrays import Array, Strings, joined
from fmindex._runtime.bits import low_bits
from fmindex._runtime.jit.runner import keep_flat, run

from . import tasks
from .hits import Found, Hits, in_order, quickest_sort
from .lanes import (
    NEVER,
    Candidates,
    Ranges,
    locate_rows,
    narrow,
    new_lanes,
    new_ranges,
    row_weight,
    usual_stop,
    walking_steps,
)
from .odd_letters import Degenerate
from .segment import Segment, backward_search, locate, owned_rows
from .store.texts import IndexedText
from .tasks import MOST_PATTERNS, POSITION_BITS, Finder, Segments, Span, TooMuch, sort_keys
from .text import Queries, prepare

_FEW_QUERIES = 16
_FEW_ROWS = 32  # of a query, on average; beside more, a second backward search costs little
_FEW_STEPS = 2000  # of LF; interpreting so many takes less time than loading machine code
_TOUCHES_A_QUERY = 20  # pages of a segment, before any row is located


class ExactFinder(Finder):
    """This finder encodes one task's patterns, finds their exact hits, and merges them."""

    first_task = MOST_PATTERNS
    # Gives the finder for a batch with IUPAC codes, and the batch as that one takes it.
    for_codes: Callable[[Finder, Patterns], tuple[Finder, Patterns]]

    def find(self, patterns: Patterns, span: Span) -> Hits:
        if isinstance(patterns, Degenerate):
            finder, patterns = self.for_codes(self, patterns)
            return finder.find(patterns, span)
        text = self.segments.text
        queries = prepare(on_strands(patterns.letters, self.options.both_strands), text.alphabet)
        most = self.options.max_hits
        task = find if most is None else partial(find_first, most=most + 1)  # one tells of a cut
        found = joined(self.segments.search(span, task, queries, scan=scan))
        return merge_exact(text, len(patterns), queries, found)

    def count(self, patterns: Patterns, span: Span) -> Array:
        if isinstance(patterns, Degenerate):
            finder, patterns = self.for_codes(self, patterns)
            return finder.count(patterns, span)
        letters = on_strands(patterns.letters, self.options.both_strands)
        queries = prepare(letters, self.segments.text.alphabet)
        return per_pattern(count_in_span(self.segments, queries, span), len(patterns))

    def split(self, pattern: Patterns, span: Span, counting: bool) -> list[Span]:
        if isinstance(pattern, Degenerate):
            finder, pattern = self.for_codes(self, pattern)
            return finder.split(pattern, span, counting)
        return self.segments.split(span, tasks.MAX_HITS // 2)  # a start may be a hit on each strand


def find(text: IndexedText, segments: range, queries: Queries, room: float | None = None) -> Found:
    """Find the hits that these segments own.

    `room` is how many rows may be located. With more, TooMuch tells the caller to ask for less.
    """
    room = tasks.MAX_HITS if room is None else room
    with text.paging.sparing(_touches(text, segments, queries)):
        found = _on_borders(text, segments, queries, room)
        for segment in segments_of(text, segments):
            ranges = rows_of(text, segment, queries, locating=True)
            rows = total(np.maximum(ranges.high - ranges.low, 0))
            if (room := room - rows * row_weight(segment)) < 0:
                raise TooMuch
            found.append(hits_of(text, segment, queries, ranges, rows))
    return joined(found)


def count(text: IndexedText, segments: range, queries: Queries, room: float | None = None) -> Array:
    """Count the same hits. Only the few rows of a search that stops early are located."""
    room = tasks.MAX_HITS if room is None else room
    counts = np.zeros(len(queries.starts), np.int64)
    spare = np.empty(2 * len(counts), np.int64)
    with text.paging.sparing(_touches(text, segments, queries)):
        found = _on_borders(text, segments, queries, room)
        for segment in segments_of(text, segments):
            ranges = rows_of(text, segment, queries, locating=False)
            if rows := run(count_rows, segment, ranges, counts, spare, steps=2 * len(counts)):
                np.add.at(counts, hits_of(text, segment, queries, ranges, rows).query, 1)
    return counts + np.bincount(found[0].query, minlength=len(counts)) if found else counts


def segments_of(text: IndexedText, numbers: range) -> Iterator[Segment]:
    """Give these segments, ready for kernels. Their arrays lie in the mapped file."""
    keep_flat(text.packed, text)
    for segment in map(text.segment, numbers):
        keep_flat(segment, text)
        yield segment


def total(numbers: Array) -> int:
    """Add up numbers. For a few, Python takes a fifth of the time of numpy's `sum`."""
    return sum(numbers.tolist()) if len(numbers) < 64 else int(numbers.sum())


def rows_of(text: IndexedText, segment: Segment, queries: Queries, locating: bool) -> Ranges:
    """Search backward, for the rows that begin with each query."""
    if _are_few(text, queries):
        ranges = new_ranges(queries)
        run(search_one_by_one, segment, queries, ranges, steps=len(queries.codes))
        return ranges
    stop = usual_stop(segment, locating) if text.layout.stores_text else NEVER
    return narrow(segment, queries, stop)


def search_one_by_one(segment: Segment, queries: Queries, ranges: Ranges) -> None:
    for q in range(len(queries.starts)):
        pattern = queries.codes[queries.starts[q] : queries.ends[q]]
        low, high = backward_search(segment, pattern) if len(pattern) else (0, 0)
        ranges.low[q] = low
        ranges.high[q] = high
        ranges.left[q] = 0


def count_rows(segment: Segment, ranges: Ranges, counts: Array, room: Array) -> int:
    """Count and empty the ranges of the queries that matched whole. Returns the rows left.

    This is `owned_rows` for each. Their binary searches among the overlap's rows go in step, so
    that none waits for its last read.
    """
    shared = segment.overlap_rows
    whole = room[0 : len(counts)]
    above = room[len(counts) : len(room)]
    listed = rows = 0
    for q in range(len(counts)):
        size = max(ranges.high[q] - ranges.low[q], 0)
        whole[listed] = q
        above[listed] = 0
        listed += (size > 0) & (ranges.left[q] == 0)
        rows += size * (ranges.left[q] > 0)
    size = len(shared)
    while size:
        half = (size + 1) >> 1
        for i in range(listed):
            above[i] += half & -int(shared[above[i] + half - 1] < ranges.low[whole[i]])
        size >>= 1
    for i in range(listed):
        low, high = ranges.low[whole[i]], ranges.high[whole[i]]
        has_shared = above[i] < len(shared) and shared[above[i]] < high
        counts[whole[i]] += owned_rows(segment, low, high) if has_shared else high - low
        ranges.high[whole[i]] = low
    return rows


def hits_of(
    text: IndexedText, segment: Segment, queries: Queries, ranges: Ranges, rows: int
) -> Found:
    """Locate these rows, and keep the hits that the segment owns."""
    found = Candidates(np.empty(rows, np.int64), np.empty(rows, np.int64), np.empty(rows, np.int64))
    steps = walking_steps(segment, rows)
    text.paging.expect(2 * steps)  # a block and a mark at each
    if not rows:
        kept = 0
    elif steps <= _FEW_STEPS and _are_few(text, queries) and not np.count_nonzero(ranges.left):
        kept = run(locate_one_by_one, segment, ranges, found, steps=steps)
    else:
        args = text.packed, segment, queries, ranges, new_lanes(), found
        kept = run(locate_rows, *args, steps=steps + len(queries.codes) / 32)
    return Found(found.queries[:kept], found.starts[:kept])


def locate_one_by_one(segment: Segment, ranges: Ranges, found: Candidates) -> int:
    kept = 0
    for q in range(len(ranges.low)):
        for row in range(ranges.low[q], ranges.high[q]):
            position = locate(segment, row)
            if position < segment.owned_end:  # else it lies in the overlap, and is the next one's
                found.queries[kept] = q
                found.starts[kept] = position
                kept += 1
    return kept


def merge(text: IndexedText, patterns: int, found: Found, length: Array, distance: Array) -> Hits:
    """Put all segments' hits in output order, each start counted from its record's."""
    pattern, strand = pattern_and_strand(found.query, patterns)
    record, start = in_records(text, found.start)
    return in_order(Hits(pattern, record, start, start + length, strand, distance))


def merge_exact(text: IndexedText, patterns: int, queries: Queries, found: Found) -> Hits:
    """Do the same for exact hits, which one number each describes. Those are sorted alone."""
    lengths = queries.ends - queries.starts
    if has_minus := len(lengths) > patterns:
        pattern, strand = pattern_and_strand(found.query, patterns)
        key = 2 * sort_keys(pattern, found.start) + (strand < 0)
        lengths = np.maximum(lengths, lengths[::-1])  # a query that cannot match is empty
    else:
        key = sort_keys(found.query, found.start)
    key.sort(kind=quickest_sort(key))
    strand = np.ones(len(key), np.int8)
    if has_minus:
        key, strand = key >> 1, strand - 2 * (key.astype(np.int8) & 1)
    pattern = key >> POSITION_BITS
    record, start = in_records(text, key & low_bits(POSITION_BITS))
    end = start + lengths[pattern]
    return Hits(pattern, record, start, end, strand, np.zeros(len(key), np.int64))


def in_records(text: IndexedText, positions: Array) -> tuple[Array, Array]:
    """Turn positions in the stored text into records, and positions in those."""
    if text.layout.records == 1:
        return np.zeros(len(positions), np.int64), positions
    record = text.record_of(positions)
    return record, positions - text.record_starts[record]


# Where the index cannot help, `scan.py` reads the text itself.


def _on_borders(text: IndexedText, segments: range, queries: Queries, room: float) -> list[Found]:
    """Find the hits that are too long to end within their segment's overlap, if any may be."""
    inner = range(segments.start, min(segments.stop, text.layout.segment_count - 1))
    if not inner or (queries.ends - queries.starts).max(initial=0) <= text.layout.overlap + 1:
        return []
    from .scan import scan_borders

    return [scan_borders(text, inner, queries, room)]


def scan(text: IndexedText, segments: range, queries: Queries, span: Span) -> Found:
    """Read a part of a segment, for a pattern with so many hits that this beats locating them."""
    from .scan import scan_span

    return scan_span(text, queries, span)


def find_first(text: IndexedText, segments: range, queries: Queries, most: int) -> Found:
    """Find at least the `most` first hits of each query. For a common one, a scan finds them."""
    with suppress(TooMuch):
        return find(text, segments, queries, min(tasks.MAX_HITS, _FEW_ROWS * len(queries.starts)))
    from .scan import scan_for_first

    ranges = rows_of(text, text.segment(segments.start), queries, locating=True)
    early = scan_for_first(text, segments, queries, ranges.high - ranges.low, most)
    ends = queries.ends.copy()
    ends[early.query] = queries.starts[early.query]  # an empty query has no hit
    return joined([early, find(text, segments, queries._replace(ends=ends))])


def count_in_span(segments: Segments, queries: Queries, span: Span) -> Array:
    if segments.is_scanned(span):
        found = joined(segments.search(span, scan, queries, span))
        return np.bincount(found.query, minlength=len(queries.starts))
    first, *others = segments.search(span, count, queries)
    return sum(others, first)


def _are_few(text: IndexedText, queries: Queries) -> bool:
    """Tell whether to use the plain loops, which read more pages of a large index on disk."""
    if len(queries.starts) > _FEW_QUERIES or text.paging.is_fresh:
        return False
    return len(queries.codes) * text.layout.segment_count <= _FEW_STEPS


def _touches(text: IndexedText, segments: range, queries: Queries) -> float:
    """Guess how many pages a search reads before it locates. With no text, one a letter."""
    per_letter = text.alphabet.bits / (8 * mmap.PAGESIZE) if text.layout.stores_text else 1
    return len(segments) * _TOUCHES_A_QUERY * len(queries.starts) + per_letter * len(queries.codes)


# The minus strand is searched with the pattern's reverse complement. Reversing all the letters of
# n patterns at once gives those, so query 2n - 1 - p is the minus strand of pattern p.


def on_strands(patterns: Strings, both: bool) -> Strings:
    if not both:
        return patterns
    data = patterns.data
    offsets = patterns.offsets
    minus = np.frombuffer(data.tobytes().translate(COMPLEMENT), np.uint8)[::-1]
    mirrored = 2 * len(data) - offsets[-2::-1]
    return Strings(np.concatenate([data, minus]), np.concatenate([offsets, mirrored]))


def pattern_and_strand(queries: Array, patterns: int) -> tuple[Array, Array]:
    is_minus = queries >= patterns
    if not np.count_nonzero(is_minus):
        return queries, np.ones(len(queries), np.int8)
    return np.minimum(queries, 2 * patterns - 1 - queries), 1 - 2 * is_minus.view(np.int8)


def per_pattern(counts: Array, patterns: int) -> Array:
    """Add up the counts of each pattern's queries."""
    return counts if len(counts) == patterns else counts[:patterns] + counts[patterns:][::-1]
