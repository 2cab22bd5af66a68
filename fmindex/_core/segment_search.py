"""The two kernels of an exact search in one segment: from queries to rows, and on to hits."""

from typing import NamedTuple

from fmindex._runtime.arrays import Array

from .lanes import LANES, EarlyStop, Queries, Ranges, locate_in_lanes, search_in_lanes
from .layouts.wavelet_lanes import search_by_digits
from .scan import matches
from .segment import Segment, owned_rows
from .text import Text, fetch_text


class Candidates(NamedTuple):
    """Room for rows. Each becomes a start, which may be a hit of the query that owns it."""

    rows: Array
    owners: Array
    starts: Array


def find_rows(
    segment: Segment, queries: Queries, stop: EarlyStop, lanes: Array, ranges: Ranges, counts: Array
) -> int:
    """Search backward, and return how many rows are to be located.

    With `counts`, the rows of a query that matched whole are only added to its count.
    """
    search_in_lanes(segment, queries, stop, lanes, ranges)
    return _rows_to_locate(segment, ranges, counts)


def find_rows_in_tree(
    segment: Segment, queries: Queries, stop: EarlyStop, lanes: Array, ranges: Ranges, counts: Array
) -> int:
    """The same, if the BWT is a wavelet tree."""
    search_by_digits(segment, queries, stop, lanes, ranges)
    return _rows_to_locate(segment, ranges, counts)


def _rows_to_locate(segment: Segment, ranges: Ranges, counts: Array) -> int:
    rows = 0
    for q in range(len(ranges.low)):
        low, high = ranges.low[q], ranges.high[q]
        if len(counts) and low < high and not ranges.left[q]:
            counts[q] += owned_rows(segment, low, high)
            ranges.high[q] = high = low
        rows += max(high - low, 0)
    return rows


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
