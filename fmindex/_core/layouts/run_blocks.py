"""Two-bit digits coded as runs, for a BWT in which a letter mostly follows itself.

Each byte is a piece of a run, and a longer run takes several:

    | 0 | n: 5 bits | digit |    n + 1 digits
    | 1 | n: 5 bits | digit |    32 (n + 1) digits

Every block of digits starts on a new byte, and has a *head*: where that byte is, and Occ of
each digit so far. `$` is a 0 that is listed in `end_rows`, and its block's first count is
stored inverted, which makes it negative.
"""

from typing import NamedTuple

from fmindex._runtime.arrays import Array
from fmindex._runtime.bits import clamp, count_below, low_bits, prefetch

HEAD = 5
LONG_SHIFT = 5
MOST_RUN_SHIFT = 12  # no block is longer, so that none takes long to read


class RunBlocks(NamedTuple):
    shift: int  # a block has 2 ** shift digits
    heads: Array
    pieces: Array
    end_rows: Array

    def occ(self, digit: int, at: int) -> int:
        return self.count_up(digit, at, self.read_to(at)[1])

    def occ_pair(self, digit: int, low: int, high: int) -> tuple[int, int]:
        return self.occ(digit, low), self.occ(digit, high)

    def code_and_occ(self, at: int) -> tuple[int, int]:
        digit, tally = self.read_to(at)
        return digit, self.count_up(digit, at, tally)

    def read_to(self, at: int) -> tuple[int, int]:
        """The digit at a place, and those before it in its block, as four 16-bit counts."""
        first = clamp(self.heads[HEAD * (at >> self.shift)], len(self.pieces))
        left, digit, tally = at & low_bits(self.shift), 0, 0
        for i in range(first, len(self.pieces)):
            piece = self.pieces[i]
            digit, length = piece & 3, (piece >> 2 & 31) + 1 << (piece >> 7) * LONG_SHIFT
            if length > left:
                break
            left, tally = left - length, tally + (length << 16 * digit)
        return digit, tally + (left << 16 * digit)

    def count_up(self, digit: int, at: int, tally: int) -> int:
        count = self.heads[HEAD * (at >> self.shift) + 1 + digit]
        if count < 0:
            first = at >> self.shift << self.shift
            count = ~count - count_below(self.end_rows, at) + count_below(self.end_rows, first)
        return count + (tally >> 16 * digit & 0xFFFF)

    def fetch(self, at: int) -> None:
        first = self.heads[HEAD * (at >> self.shift)]
        prefetch(self.pieces, first)
        prefetch(self.pieces, first + 64)
