"""What either sorter hands over: a segment's sorted rows, a run at a time."""

from typing import NamedTuple

import numpy as np

from .._arrays import Array, pack_bits, pack_planes

RUN_ROWS = 1 << 18  # small enough to stay in the cache from the sort to the packing


class Run(NamedTuple):
    """Some rows. Their bits are placed as in the block that holds the first of them."""

    rows: int
    first_block: int
    planes: Array
    marks: Array
    samples: Array  # positions in the shortened text
    end_rows: Array
    overlap_rows: Array


def packed_run(
    bits: int, first: int, before: Array, marked: Array, samples: Array, in_overlap: Array
) -> Run:
    """`before` is the BWT from row `first` on: 0 for `$`, else 1 + a code."""
    first_block, skip = divmod(first, 32)
    is_end, codes = before == 0, np.zeros(skip + len(before), np.uint8)
    np.subtract(before, ~is_end, out=codes[skip:])
    planes = pack_planes(codes, bits)
    marks = pack_bits(np.concatenate([np.zeros(skip, bool), marked]), len(planes))
    end_rows = first + np.flatnonzero(is_end)
    return Run(len(before), first_block, planes, marks, samples, end_rows, first + in_overlap)
