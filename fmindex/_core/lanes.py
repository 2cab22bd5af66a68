"""`backward_search` and `locate` of `segment.py`, for many queries at once.

In a large index nearly every step waits for memory. So 64 queries, the *lanes*, take turns: each
asks for its next block, and the others work while that is on its way. Two more things spare
steps. A table gives the rows of a query's last k letters at once. And a search may stop early,
and leave its first letters to be compared with the text.
"""

from typing import NamedTuple

import numpy as np

from fmindex._runtime.arrays import Array, spread
from fmindex._runtime.bits import clamp, prefetch
from fmindex._runtime.jit import Runner, run

from .segment import Segment, fetch_row, lf_range, step_back
from .text import Queries, Text, fetch_text, matches

LANES = 64
# Lanes that fetch their next rows together. A fetch must first look up its page, and a
# processor overlaps those look-ups only if few instructions lie between them.
BURST = 8
FEW_ROWS = 64  # with more rows than this, backward search always goes on
STEPS_PER_LOCATE = 12  # backward steps that cost as much as to locate one row
_STEPS_A_QUERY = 12  # between the table of k-mers and an early stop
_MOST_RATE = 256  # with samples further apart, locating a row is never the short way


class Ranges(NamedTuple):
    """Rows `low[q]` to `high[q]` begin with query q, less its first `left[q]` letters.

    A search ends with the first step that leaves no row, and `_matches` relies on that.
    """

    low: Array
    high: Array
    left: Array


class EarlyStop(NamedTuple):
    """When a search may stop with letters left, for the text itself to settle."""

    enough: int  # letters that must have matched
    most_rows: int  # that may be left
    free_rows: int  # rows that cost nothing to locate, since that is wanted anyway


NEVER = EarlyStop(enough=0, most_rows=0, free_rows=0)  # with no row, a search has ended anyway


def usual_stop(segment: Segment, locating: bool) -> EarlyStop:
    """Enough letters are so many that chance would leave no row."""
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
    for first in range(0, len(queries.starts), LANES):
        searching = begin(segment, queries, first, lanes, ranges)
        matched = segment.kmer_length
        _fetch(segment, ranges, lanes, 0, searching)
        while searching:
            still = fetched = 0
            matched += 1
            for lane in range(searching):
                q = lanes[lane]
                left = ranges.left[q] - 1
                code = queries.codes[queries.starts[q] + left]
                low, high = lf_range(segment, code, ranges.low[q], ranges.high[q])
                ranges.low[q], ranges.high[q], ranges.left[q] = low, high, left
                lanes[still] = q
                still += goes_on(stop, matched, high - low, left)  # no branch to mispredict
                if lane % BURST == BURST - 1 or lane == searching - 1:
                    fetched = _fetch(segment, ranges, lanes, fetched, still)
            searching = still


def goes_on(stop: EarlyStop, matched: int, rows: int, left: int) -> bool:
    cheaper = (rows - stop.free_rows) * STEPS_PER_LOCATE < left
    few = (matched >= stop.enough) & (rows <= stop.most_rows) & cheaper
    return (rows > 0) & (left > 0) & (not few)


def _fetch(segment: Segment, ranges: Ranges, lanes: Array, first: int, stop: int) -> int:
    for lane in range(first, stop):
        fetch_row(segment, ranges.low[lanes[lane]])
        fetch_row(segment, ranges.high[lanes[lane]])
    return stop


def begin(segment: Segment, queries: Queries, first: int, lanes: Array, ranges: Ranges) -> int:
    """Take the first steps of LANES queries from the k-mer table. Returns how many go on."""
    stop, k = min(first + LANES, len(queries.starts)), segment.kmer_length
    for q in range(first, stop):
        has_kmer = queries.ends[q] - queries.starts[q] >= k
        lanes[q - first] = _kmer_slot(segment, queries.codes, queries.ends[q]) if has_kmer else 0
    for lane in range(stop - first):
        prefetch(segment.kmers, lanes[lane])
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
        lanes[searching] = q
        searching += (low < high) & (left > 0)
    return searching


def _kmer_slot(segment: Segment, codes: Array, end: int) -> int:
    """The entries `slot` and `slot + 1` of `kmers` bound the rows of the k-mer before `end`."""
    bits, slot = len(segment.planes), 0
    for i in range(end - segment.kmer_length, end - 1):
        slot = slot << bits | codes[i]
    return slot * ((1 << bits) + 1) + codes[end - 1]


def locate_in_lanes(segment: Segment, rows: Array, lanes: Array, positions: Array) -> None:
    """Each row's position. `rows` is used up, and `lanes` is room for LANES numbers."""
    samples = segment.samples
    for first in range(0, len(rows), LANES):
        stop = min(first + LANES, len(rows))
        walking = stop - first
        for lane in range(walking):
            lanes[lane] = first + lane
        _fetch_walks(segment, rows, lanes, 0, walking)
        for steps in range(min(segment.sample_rate, segment.rows)):
            still = fetched = 0
            for lane in range(walking):
                i = lanes[lane]
                row, positions[i], lanes[still] = rows[i], steps, i
                walks_on, earlier = not samples.is_marked(row), step_back(segment, row)[1]
                rows[i] = row + (earlier - row) * walks_on  # no branch to mispredict
                still += walks_on
                if lane % BURST == BURST - 1 or lane == walking - 1:
                    fetched = _fetch_walks(segment, rows, lanes, fetched, still)
            walking = still
            if not walking:
                break
        for i in range(first, stop):
            samples.fetch_number(rows[i])
        for i in range(first, stop):
            rows[i] = samples.number(rows[i])
        for i in range(first, stop):
            samples.fetch_position(rows[i])
        for i in range(first, stop):
            position = clamp(positions[i] + samples.position(rows[i]), segment.length)
            positions[i] = segment.start + position


def _fetch_walks(segment: Segment, rows: Array, lanes: Array, first: int, stop: int) -> int:
    for lane in range(first, stop):
        fetch_row(segment, rows[lanes[lane]])
        segment.samples.fetch_mark(rows[lanes[lane]])
    return stop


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
    """Where samples are far apart, a row takes as long to locate as this many usually do."""
    return max(1, segment.sample_rate // 64)


def walking_steps(segment: Segment, rows: int) -> float:
    return rows * min(segment.sample_rate, segment.rows) / 2


def new_ranges(queries: Queries) -> Ranges:
    return Ranges(*np.empty((3, len(queries.starts)), np.int64))


def new_lanes() -> Array:
    return np.empty(2 * LANES, np.int64)


# Locating the rows of a search that may have stopped early, and keeping those that are hits


class Candidates(NamedTuple):
    """Room for rows. Each becomes a start, which may be a hit of the query that owns it."""

    rows: Array
    owners: Array
    starts: Array


def locate_rows(
    text: Text, segment: Segment, queries: Queries, ranges: Ranges, lanes: Array, found: Candidates
) -> int:
    """Locate the rows, and move the hits that the segment owns to the front. Returns how many."""
    count = 0
    for q in range(len(queries.starts)):
        for row in range(ranges.low[q], ranges.high[q]):
            found.rows[count], found.owners[count] = row, q
            count += 1
    locate_in_lanes(segment, found.rows[0:count], lanes, found.starts)
    kept = 0
    for i in range(count):
        if i % LANES == 0:
            _fetch_texts(text, ranges, found, i, min(i + LANES, count))
        q = found.owners[i]
        unchecked = ranges.left[q]  # the letters that backward search did not get to
        start = found.starts[i] - unchecked
        owned = segment.start <= start < segment.owned_end
        found.owners[kept], found.starts[kept] = q, start
        kept += owned and (not unchecked or matches(text, queries, q, start, unchecked))
    return kept


def _fetch_texts(text: Text, ranges: Ranges, found: Candidates, first: int, stop: int) -> None:
    for i in range(first, stop):
        unchecked = ranges.left[found.owners[i]]
        if unchecked:
            fetch_text(text, found.starts[i] - unchecked)
            fetch_text(text, found.starts[i])
