"""The table of k-mers, which takes the first k steps of a backward search at once."""

from functools import partial
from itertools import pairwise

import numpy as np

from fmindex._runtime.arrays import Array
from fmindex._runtime.jit import Runner
from fmindex._runtime.threads import Pool

from .layouts.layout import Layout
from .segment import Segment, lf

# What the table may add to a row. Each entry takes an LF to fill, which is dear in a wavelet tree.
_BYTES, _WAVELET_BYTES, _COMPACT_BYTES = 0.1, 0.02, 0.004
_STEP = 1 << 16  # entries that one task extends


def kmer_table(segment: Segment, layout: Layout, pool: Pool, run: Runner) -> Array:
    """The C array is this table for k = 1, and LF with each letter in turn makes k one more."""
    table, bits = segment.c_array, len(segment.planes)
    while (table.nbytes << bits) <= room_for_kmers(layout, segment.rows):
        longer = np.empty(len(table) << bits, np.int32)
        extend = partial(run, prepend_each_letter, segment, table, longer, steps=len(longer))
        list(pool.map(extend, pairwise([*range(0, len(table), _STEP), len(table)])))
        table = longer
    return table


def room_for_kmers(layout: Layout, rows: int) -> float:
    """The table of a segment with so many rows may take this many bytes."""
    if layout.compact:
        return _COMPACT_BYTES * rows
    return (_WAVELET_BYTES if layout.wavelet else _BYTES) * rows


def prepend_each_letter(
    segment: Segment, rows: Array, longer: Array, some: tuple[int, int]
) -> None:
    for i in range(some[0], some[1]):
        for code in range(1 << len(segment.planes)):
            longer[code * len(rows) + i] = lf(segment, code, rows[i])
