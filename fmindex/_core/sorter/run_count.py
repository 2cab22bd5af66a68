"""Counting the runs of equal letters in a BWT, which `info` shows."""

import numpy as np

from fmindex._runtime.arrays import Array
from fmindex._runtime.bits import low_bits
from fmindex._runtime.threads import Pool

_STEP = 1 << 16  # blocks that one task takes


def count_runs(planes: Array, rows: int, end_rows: Array, pool: Pool) -> int:
    """`planes` has a line for each block of 32 rows, up to the block of the row past the last."""

    def count(first: int) -> int:
        start, stop = max(first - 1, 0), min(first + _STEP, len(planes))
        bounds = np.array([32 * start, 32 * stop], end_rows.dtype)
        ends = end_rows[slice(*end_rows.searchsorted(bounds))]
        is_end, starts_run = np.zeros((2, stop - start), np.uint32)
        np.bitwise_or.at(is_end, (ends >> 5) - start, (1 << (ends & 31)).astype(np.uint32))
        for plane in is_end, *planes[start:stop].T.astype(np.uint32, order="C"):
            above = plane << 1
            above[1:] |= plane[:-1] >> 31
            starts_run |= plane ^ above
        starts_run[0] = 0 if first else starts_run[0] | 1
        if stop == len(planes):
            starts_run[-1] &= low_bits(rows & 31)
        return int(np.bitwise_count(starts_run).sum())

    return sum(pool.map(count, range(0, len(planes), _STEP)))
