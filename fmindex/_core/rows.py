"""From many queries to their rows in a segment, and from many rows to their positions.

These run the kernels of the lanes for every kind of search, and know nothing of hits or borders.
"""

import numpy as np

from fmindex._runtime.arrays import Array, spread
from fmindex._runtime.jit import Runner, run

from .lanes import LANES, NEVER, EarlyStop, Queries, Ranges, locate_in_lanes, usual_stop
from .layouts.wavelet import Wavelet
from .segment import Segment
from .segment_search import find_rows, find_rows_in_tree

_STEPS_A_QUERY = 12  # between the table of k-mers and an early stop
NO_COUNTS = np.empty(0, np.int64)


def narrow(segment: Segment, queries: Queries, stop: EarlyStop | None = None) -> Ranges:
    """Backward search alone, for the searches that go on from its rows in their own way."""
    stop = stop or usual_stop(segment, locating=False)
    return ranges_of(segment, queries, stop, NO_COUNTS, run)[0]


def positions_of(segment: Segment, low: Array, sizes: Array) -> tuple[Array, Array]:
    """For each row of these ranges: the range that it is in, and its text position."""
    owners, rows = spread(low, sizes)
    positions = np.empty_like(rows)
    run(
        locate_in_lanes,
        segment,
        rows,
        new_lanes(),
        positions,
        steps=walking_steps(segment, len(rows)),
    )
    return owners, positions


def row_weight(segment: Segment) -> int:
    """Where samples are far apart, a row takes as long to locate as several."""
    return max(1, segment.sample_rate // 64)


def ranges_of(
    segment: Segment, queries: Queries, stop: EarlyStop, counts: Array, run: Runner
) -> tuple[Ranges, int]:
    kernel = find_rows_in_tree if isinstance(segment.bwt, Wavelet) else find_rows
    ranges = Ranges(*np.empty((3, len(queries.starts)), np.int64))
    steps = _STEPS_A_QUERY * len(queries.starts)
    if stop == NEVER:
        steps = int((queries.ends - queries.starts).sum())
    return ranges, run(kernel, segment, queries, stop, new_lanes(), ranges, counts, steps=steps)


def walking_steps(segment: Segment, rows: int) -> float:
    return rows * min(segment.sample_rate, segment.rows) / 2


def new_lanes() -> Array:
    return np.empty(2 * LANES, np.int64)
