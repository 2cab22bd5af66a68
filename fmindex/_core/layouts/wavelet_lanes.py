"""`search_in_lanes` of `lanes.py` for a wavelet tree, where a letter takes a step for each digit.

Each of those steps reads another block. So a lane's turn is one digit, and not one letter.
"""

from fmindex._core.lanes import LANES, EarlyStop, Queries, Ranges, begin, goes_on
from fmindex._core.segment import Segment
from fmindex._runtime.arrays import Array
from fmindex._runtime.bits import clamp

from .wavelet import Wavelet


def search_by_digits(
    segment: Segment, queries: Queries, stop: EarlyStop, lanes: Array, ranges: Ranges
) -> None:
    """Between two letters a query's range is one of rows; within a letter, of places in a node."""
    tree: Wavelet = segment.bwt  # type: ignore[assignment]
    depths = lanes[LANES : 2 * LANES]  # the digits of its letter that each lane has taken
    for first in range(0, len(queries.starts), LANES):
        searching = begin(segment, queries, first, lanes, ranges)
        for lane in range(searching):
            depths[lane] = 0
        while searching:
            still = 0
            for lane in range(searching):
                q, depth = lanes[lane], depths[lane]
                code = queries.codes[queries.starts[q] + ranges.left[q] - 1]
                on_path = tree.path_starts[code] + depth
                low, high = tree.down(tree.paths[on_path], ranges.low[q], ranges.high[q])
                is_last = (on_path + 1 == tree.path_starts[code + 1]) | (low >= high)
                # As factors, since a branch would be mispredicted at every other letter.
                first_row, left = segment.c_array[code] * is_last, ranges.left[q] - is_last
                most = tree.length + (segment.rows - tree.length) * is_last
                low, high = clamp(first_row + low, most), clamp(first_row + high, most)
                ranges.low[q], ranges.high[q], ranges.left[q] = low, high, left
                tree.fetch(low)
                tree.fetch(high)
                matched = queries.ends[q] - queries.starts[q] - left
                lanes[still], depths[still] = q, (depth + 1) * (not is_last)
                still += goes_on(stop, matched, high - low, left) | (not is_last)
            searching = still
