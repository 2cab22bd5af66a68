"""The table of k-mers, which takes the first k steps of a backward search at once."""

import numpy as np

from .._arrays import Array
from .._fm.segment import Segment, lf
from .._jit import Runner


def kmer_table(segment: Segment, bytes_per_row: float, run: Runner) -> Array:
    """The C array is this table for k = 1, and LF with each letter in turn makes k one more."""
    table, bits = segment.c_array, len(segment.planes)
    while (table.nbytes << bits) <= bytes_per_row * segment.rows:
        longer = np.empty(len(table) << bits, np.int32)
        run(prepend_each_letter, segment, table, longer, steps=len(longer))
        table = longer
    return table


def prepend_each_letter(segment: Segment, rows: Array, longer: Array) -> None:
    for i in range(len(rows)):
        for code in range(1 << len(segment.planes)):
            longer[code * len(rows) + i] = lf(segment, code, rows[i])
