"""`backward_search` and `locate` of `segment.py`, for many queries at once.

In a large index nearly every step waits for memory. So many queries, each in a *lane*, take turns:
each asks for its next block, and the others work while that is on its way. Two more things spare
steps. A table gives the rows of a query's last k letters at once. And a search may stop early,
and leave its first letters to be compared with the text. Together that is about 11 times as fast.

The lanes lie side by side in one small array. When one ends, the last takes its place.
"""

from typing import NamedTuple

import numpy as np

from fmindex._runtime.arrays import Array, spread
from fmindex._runtime.bits import bounded, eight_bytes, low_bits, prefetch
from fmindex._runtime.jit import Runner, run

from .segment import Segment, fetch_row, lf_range, step_back
from .text import Queries, Text, fetch_text, matches

LANES = 64  # enough reads of memory at once to hide the wait for each
SEARCHES = 128  # queries searched, or rows located, at once; more, since most end in a few steps
# The numbers of a lane: its rows; the letters left, from START to AT in `Queries.codes`; its query;
# and in a wavelet tree, the digits of its letter that it has taken.
LOW, HIGH, START, AT, QUERY, DEPTH = range(6)
LANE = 6
FEW_ROWS = 64  # with more rows than this, backward search always goes on
STEPS_PER_LOCATE = 12  # backward steps that cost as much as to locate one row
_STEPS_A_QUERY = 12  # between the table of k-mers and an early stop
# Far beyond the processor's cache, asking for all blocks in a loop of its own is a fifth quicker.
_CACHED_ROWS = 1 << 26
_MOST_RATE = 256  # with samples further apart, locating a row is never the short way


class Ranges(NamedTuple):
    """Rows `low[q]` to `high[q]` begin with query q, less its first `left[q]` letters.

    A search ends with the first step that leaves no row, and maximal matches rely on that.
    """

    low: Array
    high: Array
    left: Array


class EarlyStop(NamedTuple):
    """When a search may stop with letters left, for the text itself to settle."""

    enough: int  # letters that must have matched
    most_rows: int  # that may be left
    free_rows: int  # rows that cost nothing to locate, since that is wanted anyway


NEVER = EarlyStop(enough=1, most_rows=0, free_rows=0)  # with no row, a search has ended anyway


def usual_stop(segment: Segment, locating: bool) -> EarlyStop:
    """Let a search stop once so many letters have matched that chance would leave no row."""
    if segment.sample_rate > _MOST_RATE:
        return NEVER
    enough = segment.rows.bit_length() // len(segment.planes) + 3
    return EarlyStop(enough, FEW_ROWS, int(locating))


def search_in_lanes(
    segment: Segment, queries: Queries, stop: EarlyStop, lanes: Array, ranges: Ranges
) -> None:
    """Narrow each query's rows, one letter at a time from its end.

    Once enough letters have matched and few rows remain, it is cheaper to locate them
    and compare the rest with the text, so the search stops with letters left.
    """
    is_large = segment.rows > _CACHED_ROWS
    for first in range(0, len(queries.starts), SEARCHES):
        stop_lane = begin(segment, queries, first, lanes, ranges)
        matched = segment.kmer_length
        while stop_lane:
            matched += 1
            for lane in range(stop_lane - LANE, -1, -LANE):
                at = lanes[lane + AT] - 1
                code = queries.codes[at]
                low, high = lf_range(segment, code, lanes[lane + LOW], lanes[lane + HIGH])
                left = at - lanes[lane + START]
                if goes_on(stop, matched, high - low, left):
                    go_on(segment, lanes, lane, low, high, at, fetches=not is_large)
                else:
                    stop_lane = end(lanes, lane, stop_lane, low, high, left, ranges)
            for lane in range(stop_lane - LANE if is_large else -1, -1, -LANE):
                fetch_row(segment, lanes[lane + LOW])
                fetch_row(segment, lanes[lane + HIGH])


def goes_on(stop: EarlyStop, matched: int, rows: int, left: int) -> bool:
    if rows <= 0 or left == 0:
        return False
    if matched < stop.enough or rows > stop.most_rows:
        return True
    return (rows - stop.free_rows) * STEPS_PER_LOCATE >= left


def go_on(
    segment: Segment, lanes: Array, lane: int, low: int, high: int, at: int, fetches: bool = True
) -> None:
    """Keep a lane's rows for its next turn, and ask for their blocks."""
    lanes[lane + LOW] = low
    lanes[lane + HIGH] = high
    lanes[lane + AT] = at
    if fetches:
        fetch_row(segment, low)
        fetch_row(segment, high)


def end(
    lanes: Array, lane: int, stop_lane: int, low: int, high: int, left: int, ranges: Ranges
) -> int:
    """Write a lane's result, and give its place to the last. Returns where the lanes now stop."""
    q = lanes[lane + QUERY]
    ranges.low[q] = low
    ranges.high[q] = high
    ranges.left[q] = left
    for i in range(LANE):
        lanes[lane + i] = lanes[stop_lane - LANE + i]
    return stop_lane - LANE


def begin(segment: Segment, queries: Queries, first: int, lanes: Array, ranges: Ranges) -> int:
    """Take the first k steps of some queries from the table. Returns where their lanes stop."""
    k = segment.kmer_length
    stop = min(first + SEARCHES, len(queries.starts))
    slots = ranges.left  # for the moment
    for q in range(first, stop):
        if queries.ends[q] - queries.starts[q] >= k:
            slots[q] = slot = _kmer_slot(segment, queries.codes, queries.ends[q])
            prefetch(segment.kmers, slot)
    lane = 0
    for q in range(first, stop):
        start = queries.starts[q]
        at = queries.ends[q]
        low, high = 0, segment.rows if at > start else 0
        if at - start >= k:
            low = bounded(segment.kmers[slots[q]], segment.rows)
            high = bounded(segment.kmers[slots[q] + 1], segment.rows)
            at -= k
        if low < high and at > start:
            lanes[lane + START] = start
            lanes[lane + QUERY] = q
            go_on(segment, lanes, lane, low, high, at)
            lane += LANE
        else:
            ranges.low[q] = low
            ranges.high[q] = high
            ranges.left[q] = at - start
    return lane


def _kmer_slot(segment: Segment, codes: Array, end: int) -> int:
    """Find the entry of `kmers` that, with the next, bounds the rows of the k-mer before `end`."""
    bits = len(segment.planes)
    kmer = 0
    if bits == 2 and end >= 16:  # eight letters at a time; k is never more than 16
        kmer = _packed(eight_bytes(codes, end - 16)) << 16 | _packed(eight_bytes(codes, end - 8))
        kmer &= low_bits(2 * segment.kmer_length)
    else:
        for i in range(end - segment.kmer_length, end):
            kmer = kmer << bits | codes[i]
    return kmer + (kmer >> bits)  # each run of k-mers that differ in the last letter has an end


def _packed(eight: int) -> int:
    """Squeeze eight codes of two bits, each in a byte, into 16 bits."""
    eight &= 0x0303_0303_0303_0303
    eight = (eight | eight >> 6) & 0x000F_000F_000F_000F
    eight = (eight | eight >> 12) & 0x0000_00FF_0000_00FF
    return (eight | eight >> 24) & 0xFFFF


def locate_in_lanes(segment: Segment, rows: Array, lanes: Array, positions: Array) -> None:
    """Find each row's position. `rows` is used up. A lane is a row and its place in `rows`."""
    samples = segment.samples
    most_steps = min(segment.sample_rate, segment.rows)  # only a damaged index needs so many
    for first in range(0, len(rows), SEARCHES):
        stop = min(first + SEARCHES, len(rows))
        stop_lane = steps = 0
        for i in range(first, stop):
            lanes[stop_lane + 1] = i
            _walk_on(segment, lanes, stop_lane, rows[i])
            stop_lane += 2
        while stop_lane:
            for lane in range(stop_lane - 2, -1, -2):
                row = lanes[lane]
                if samples.is_marked(row) or steps == most_steps:
                    i = lanes[lane + 1]
                    rows[i] = row
                    positions[i] = steps
                    samples.fetch_number(row)
                    stop_lane -= 2
                    lanes[lane] = lanes[stop_lane]
                    lanes[lane + 1] = lanes[stop_lane + 1]
                else:
                    _walk_on(segment, lanes, lane, step_back(segment, row)[1])
            steps += 1
        for i in range(first, stop):
            rows[i] = number = samples.number(rows[i])
            samples.fetch_position(number)
        for i in range(first, stop):
            position = bounded(positions[i] + samples.position(rows[i]), segment.length)
            positions[i] = segment.start + position


def _walk_on(segment: Segment, lanes: Array, lane: int, row: int) -> None:
    lanes[lane] = row
    fetch_row(segment, row)
    segment.samples.fetch_mark(row)


def narrow(
    segment: Segment, queries: Queries, stop: EarlyStop | None = None, run: Runner = run
) -> Ranges:
    """Search backward for all queries, in lanes."""
    stop = stop or usual_stop(segment, locating=False)
    ranges = new_ranges(queries)
    steps = _STEPS_A_QUERY * len(queries.starts)
    if stop == NEVER:
        steps = int((queries.ends - queries.starts).sum())
    kernel = getattr(segment.bwt, "lanes", search_in_lanes)  # a BWT may bring its own
    run(kernel, segment, queries, stop, new_lanes(), ranges, steps=steps)
    return ranges


def positions_of(segment: Segment, low: Array, sizes: Array) -> tuple[Array, Array]:
    """Locate each row of these ranges. Returns the range that it is in, and its position."""
    owners, rows = spread(low, sizes)
    positions = np.empty_like(rows)
    steps = walking_steps(segment, len(rows))
    run(locate_in_lanes, segment, rows, new_lanes(), positions, steps=steps)
    return owners, positions


def row_weight(segment: Segment) -> int:
    """Say how many times as long as usual a row takes to locate, with samples this far apart."""
    return max(1, segment.sample_rate // 64)


def walking_steps(segment: Segment, rows: int) -> float:
    return rows * min(segment.sample_rate, segment.rows) / 2


def new_ranges(queries: Queries) -> Ranges:
    numbers = np.empty((3, len(queries.starts)), np.int64)
    return Ranges(numbers[0], numbers[1], numbers[2])  # `*numbers` takes three times as long


def new_lanes() -> Array:
    return np.empty(LANE * SEARCHES, np.int64)


# Locating the rows of a search that may have stopped early, and keeping those that are hits


class Candidates(NamedTuple):
    """These arrays hold each row to locate, the number of its query, and the position found."""

    rows: Array
    queries: Array
    starts: Array


def locate_rows(
    text: Text, segment: Segment, queries: Queries, ranges: Ranges, lanes: Array, found: Candidates
) -> int:
    """Locate the rows, and move the hits that the segment owns to the front. Returns how many."""
    count = 0
    for q in range(len(queries.starts)):
        for row in range(ranges.low[q], ranges.high[q]):
            found.rows[count] = row
            found.queries[count] = q
            count += 1
    locate_in_lanes(segment, found.rows[0:count], lanes, found.starts)
    kept = 0
    for i in range(count):
        if i % LANES == 0:
            _fetch_texts(text, ranges, found, i, min(i + LANES, count))
        q = found.queries[i]
        unchecked = ranges.left[q]  # the letters that backward search did not get to
        start = found.starts[i] - unchecked
        owned = segment.start <= start < segment.owned_end
        found.queries[kept] = q
        found.starts[kept] = start
        kept += owned and (not unchecked or matches(text, queries, q, start, unchecked))
    return kept


def _fetch_texts(text: Text, ranges: Ranges, found: Candidates, first: int, stop: int) -> None:
    for i in range(first, stop):
        unchecked = ranges.left[found.queries[i]]
        if unchecked:
            fetch_text(text, found.starts[i] - unchecked)
            fetch_text(text, found.starts[i])
