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
    bits: int,
    first: int,
    codes: Array,
    is_end: Array,
    marked: Array,
    samples: Array,
    in_overlap: Array,
) -> Run:
    """`codes` is the BWT from row `first` on. Where that holds `$`, any code will do."""
    first_block, skip = divmod(first, 32)
    ends, placed = np.flatnonzero(is_end), np.concatenate([np.zeros(skip, np.uint8), codes])
    codes = placed[skip:]
    codes[ends] = 0
    planes = pack_planes(placed, bits)
    marks = pack_bits(np.concatenate([np.zeros(skip, bool), marked]), len(planes))
    return Run(len(codes), first_block, planes, marks, samples, first + ends, first + in_overlap)
