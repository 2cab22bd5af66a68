"""Backward search: from a query to the rows whose suffixes begin with it."""

from typing import NamedTuple

from .._arrays import Array
from .._jit.instructions import prefetch
from .bits import clamp
from .segment import BURST, LANES, Segment, fetch_row, kmer_slot, lf_range

FEW_ROWS = 64  # with more rows than this, backward search always goes on
STEPS_PER_LOCATE = 12  # backward steps that cost as much as to locate one row
_MOST_RATE = 256  # with samples further apart, locating a row is never the short way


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


class EarlyStop(NamedTuple):
    """When a search may stop with letters left, for the text itself to settle."""

    enough: int  # letters that must have matched
    free_rows: int  # rows that cost nothing to locate, since that is wanted anyway


NEVER = EarlyStop(enough=1 << 40, free_rows=0)


def usual_stop(segment: Segment, locating: bool) -> EarlyStop:
    """Enough letters are so many that chance would leave no row."""
    if segment.sample_rate > _MOST_RATE:
        return NEVER
    return EarlyStop(segment.rows.bit_length() // len(segment.planes) + 3, int(locating))


def backward_search(
    segment: Segment, queries: Queries, stop: EarlyStop, lanes: Array, ranges: Ranges
) -> None:
    """Narrow each query's rows, one letter at a time from its end.

    Once enough letters have matched and few rows remain, it is cheaper to locate them
    and compare the rest with the text, so the search stops with letters left.
    """
    for first in range(0, len(queries.starts), LANES):
        searching = _begin(segment, queries, first, lanes, ranges)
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
                rows = high - low
                cheaper = (rows - stop.free_rows) * STEPS_PER_LOCATE < left
                few = (matched >= stop.enough) & (rows <= FEW_ROWS) & cheaper
                lanes[still] = q
                still += (rows > 0) & (left > 0) & (not few)  # no branch to mispredict
                if lane % BURST == BURST - 1 or lane == searching - 1:
                    fetched = _fetch(segment, ranges, lanes, fetched, still)
            searching = still


def _fetch(segment: Segment, ranges: Ranges, lanes: Array, first: int, stop: int) -> int:
    for lane in range(first, stop):
        fetch_row(segment, ranges.low[lanes[lane]])
        fetch_row(segment, ranges.high[lanes[lane]])
    return stop


def _begin(segment: Segment, queries: Queries, first: int, lanes: Array, ranges: Ranges) -> int:
    """Take the first steps of LANES queries from the k-mer table. Returns how many go on."""
    stop, k = min(first + LANES, len(queries.starts)), segment.kmer_length
    for q in range(first, stop):
        has_kmer = queries.ends[q] - queries.starts[q] >= k
        lanes[q - first] = kmer_slot(segment, queries.codes, queries.ends[q]) if has_kmer else 0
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
