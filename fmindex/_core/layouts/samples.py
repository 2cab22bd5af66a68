"""The sampled suffix array: the positions of some rows, which are *marked*."""

from typing import NamedTuple

import numpy as np

from fmindex._runtime.arrays import Array, offsets_of
from fmindex._runtime.bits import WORD, clamp, low_bits, popcount, prefetch

from .protocols import StoredArrays

MARK_GROUP = 8  # words of marks that share one entry of `mark_ranks`


class Samples(NamedTuple):
    marks: Array  # a bit for each row, 32 to a word
    mark_ranks: Array  # how many marks come before each group of words
    positions: Array  # of the marked rows, counted from the segment's start

    def is_marked(self, row: int) -> bool:
        return self.marks[row >> 5] >> (row & 31) & 1 == 1

    def number(self, row: int) -> int:
        word = row >> 5
        number = self.mark_ranks[word // MARK_GROUP]
        number += popcount(self.marks[word] & low_bits(row & 31))
        for earlier in range(word - word % MARK_GROUP, word):
            number += popcount(self.marks[earlier] & WORD)
        return clamp(number, len(self.positions) - 1)

    def position(self, number: int) -> int:
        return self.positions[number]

    def fetch_mark(self, row: int) -> None:
        prefetch(self.marks, row >> 5)

    def fetch_number(self, row: int) -> None:
        prefetch(self.mark_ranks, (row >> 5) // MARK_GROUP)

    def fetch_position(self, number: int) -> None:
        prefetch(self.positions, number)

    def arrays(self) -> dict[str, Array]:
        return {"marks": self.marks, "mark_ranks": self.mark_ranks, "samples": self.positions}

    @classmethod
    def load(cls, file: StoredArrays, rows: int) -> "Samples":
        marks = file.array("marks", (rows >> 5) + 1)
        mark_ranks = file.array("mark_ranks", -(-len(marks) // MARK_GROUP))
        file.require(len(positions := file.array("samples")))
        return cls(marks, mark_ranks, positions)


def ranked_samples(marks: Array, positions: Array) -> Samples:
    """Add running counts to the marks, so that a row's sample is found in constant time."""
    marked = np.zeros(-(-len(marks) // MARK_GROUP) * MARK_GROUP, np.uint8)
    np.bitwise_count(marks.view(np.uint32), out=marked[: len(marks)])
    per_group = sum(marked[i::MARK_GROUP].astype(np.int16) for i in range(MARK_GROUP))
    return Samples(marks, offsets_of(np.asarray(per_group))[:-1].astype(np.int32), positions)
