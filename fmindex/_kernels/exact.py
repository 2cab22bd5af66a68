"""Exact search: backward search in the index, and two ways to compare with the text itself."""

from typing import NamedTuple

from .._arrays import Array
from .bits import clamp, count_below, low_bits, prefetch
from .segment import LANES, Segment, block_of, kmer_slot, lf
from .text import Text, code_at, fetch_text, next_stretch, window

FEW_ROWS = 64  # with more rows than this, backward search always goes on
STEPS_PER_LOCATE = 8  # backward steps that cost as much as to locate one row


class Queries(NamedTuple):
    """Query q is `codes[starts[q] : ends[q]]`. An empty one has no hit."""

    codes: Array
    words: Array  # the same codes as bit planes
    starts: Array
    ends: Array


class Ranges(NamedTuple):
    """Rows `low[q]` to `high[q]` begin with query q, less its first `left[q]` letters."""

    low: Array
    high: Array
    left: Array


class Regions(NamedTuple):
    """Ascending places to scan, for hits that start within one and end past its `beyond`."""

    starts: Array
    stops: Array
    beyond: Array


def backward_search(
    segment: Segment, queries: Queries, enough: int, lanes: Array, ranges: Ranges
) -> None:
    """Narrow each query's rows, one letter at a time from its end.

    Once `enough` letters have matched and few rows remain, it is cheaper to locate them
    and compare the rest with the text, so the search stops with letters left.
    """
    for first in range(0, len(queries.starts), LANES):
        searching = _begin(segment, queries, first, lanes, ranges)
        matched = segment.kmer_length
        while searching:
            still = 0
            matched += 1
            for lane in range(searching):
                q = lanes[lane]
                left = ranges.left[q] - 1
                code = queries.codes[queries.starts[q] + left]
                low = lf(segment, code, ranges.low[q])
                high = lf(segment, code, ranges.high[q])
                ranges.low[q], ranges.high[q], ranges.left[q] = low, high, left
                prefetch(segment.blocks, block_of(segment, low))
                prefetch(segment.blocks, block_of(segment, high))
                rows = high - low
                few = (matched >= enough) & (rows <= FEW_ROWS) & (rows * STEPS_PER_LOCATE <= left)
                lanes[still] = q
                still += (rows > 0) & (left > 0) & (not few)  # no branch to mispredict
            searching = still


def _begin(segment: Segment, queries: Queries, first: int, lanes: Array, ranges: Ranges) -> int:
    """Take the first steps of LANES queries from the k-mer table. Returns how many go on."""
    stop, k = min(first + LANES, len(queries.starts)), segment.kmer_length
    for q in range(first, stop):
        if queries.ends[q] - queries.starts[q] >= k:
            lanes[q - first] = slot = kmer_slot(segment, queries.codes, queries.ends[q])
            prefetch(segment.kmers, slot)
    searching = 0
    for q in range(first, stop):
        left = queries.ends[q] - queries.starts[q]
        low, high = 0, segment.rows if left else 0
        if left >= k:
            slot = lanes[q - first]
            low = clamp(segment.kmers[slot], segment.rows)
            high = clamp(segment.kmers[slot + 1], segment.rows)
            left -= k
        ranges.low[q], ranges.high[q], ranges.left[q] = low, high, left
        prefetch(segment.blocks, block_of(segment, low))
        prefetch(segment.blocks, block_of(segment, high))
        lanes[searching] = q
        searching += (low < high) & (left > 0)
    return searching


def count_owned(segment: Segment, ranges: Ranges, counts: Array) -> None:
    """Add each finished query's rows to its count, less those that the next segment owns."""
    shared = segment.overlap_rows
    for q in range(len(counts)):
        low, high = ranges.low[q], ranges.high[q]
        if low < high and not ranges.left[q]:
            counts[q] += high - low
            above = count_below(shared, low)
            if above < len(shared) and shared[above] < high:
                counts[q] -= count_below(shared, high) - above


def confirm(text: Text, queries: Queries, owners: Array, starts: Array) -> int:
    """Keep the candidates that the text bears out, 32 letters at a time. Returns how many.

    Candidate i is query `owners[i]` at `starts[i]`. Those kept move to the front.
    """
    bits, kept = len(text.planes), 0
    for i in range(len(starts)):
        fetch_text(text, starts[min(i + 16, len(starts) - 1)])
        q, start = owners[i], starts[i]
        length = queries.ends[q] - queries.starts[q]
        first, end = next_stretch(text, start)
        different, done = int(first > start or end < start + length), 0
        while done < length and not different:
            for plane in range(bits):
                ours = window(queries.words, bits, queries.starts[q] + done, plane)
                different |= ours ^ window(text.words, bits, start + done, plane)
            different &= low_bits(min(32, length - done))
            done += 32
        owners[kept], starts[kept] = q, start
        kept += different == 0
    return kept


def scan(text: Text, queries: Queries, regions: Regions, fallback: Array, hits: Array) -> int:
    """Find the hits in `regions` with no index, in linear time (Knuth, Morris and Pratt).

    Query and start go to `hits` in pairs. Returns the number of hits, which may be more
    than there was room for.
    """
    found = 0
    for q in range(len(queries.starts)):
        pattern = queries.codes[queries.starts[q] : queries.ends[q]]
        length = len(pattern)
        position, matched, end, prepared = 0, 0, 0, False
        for r in range(len(regions.starts) if length else 0):
            first, stop = max(regions.starts[r], regions.beyond[r] - length + 1), regions.stops[r]
            if first >= stop:
                continue
            if not prepared:
                _prepare(pattern, fallback)
                prepared = True
            if position < first:
                position, matched, end = first, 0, 0
            while True:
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


def _prepare(pattern: Array, fallback: Array) -> None:
    """`fallback[i]`: the longest proper prefix of the first i letters that also ends them."""
    fallback[0] = fallback[1] = matched = 0
    for i in range(1, len(pattern)):
        fallback[i + 1] = matched = _extend(pattern, fallback, matched, pattern[i])


def _extend(pattern: Array, fallback: Array, matched: int, code: int) -> int:
    while matched and pattern[matched] != code:
        matched = fallback[matched]
    return matched + (pattern[matched] == code)
