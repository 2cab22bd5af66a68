"""The table of k-mers, which takes the first k steps of a backward search at once."""

from functools import partial
from itertools import pairwise

import numpy as np

from fmindex._runtime.arrays import Array
from fmindex._runtime.jit import Runner
from fmindex._runtime.threads import Pool

from .layouts.layout import Layout
from .segment import Segment, lf


def kmer_table(segment: Segment, layout: Layout, pool: Pool, run: Runner) -> Array:
    """List the first row of every string of k letters, for the largest k that has room.

    The C array is this table for k = 1, and LF with each letter in turn makes k one more.
    """
    table = segment.c_array
    bits = len(segment.planes)
    while (table.nbytes << bits) <= layout.room_for_kmers(segment.rows):
        longer = np.empty(len(table) << bits, np.int32)
        extend = partial(run, prepend_each_letter, segment, table, longer, steps=len(longer))
        pool.each(extend, pairwise([*range(0, len(table), pool.lot_size >> 2), len(table)]))
        table = longer
    return table


def prepend_each_letter(
    segment: Segment, rows: Array, longer: Array, some: tuple[int, int]
) -> None:
    """Take LF of this range of a table's entries with each letter, into the table for k + 1."""
    for i in range(some[0], some[1]):
        for code in range(1 << len(segment.planes)):
            longer[code * len(rows) + i] = lf(segment, code, rows[i])
