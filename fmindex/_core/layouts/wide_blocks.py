"""Two-bit digits with Occ every 256 of them: 0.28 bytes a digit, where `Blocks` take 0.5.

The checkpoint stands in the middle of its block, so at most 128 digits are counted from it.
Each of the nine words has 64 bits:

    | bit 0 | bit 1 | bit 0 | bit 1 |  0  1  2  3  | bit 0 | bit 1 | bit 0 | bit 1 |
     digits 0 to 63   64 to 127      16 bits each    128 to 191      192 to 255

Superblocks and `$` are as in `Blocks`.
"""

from typing import NamedTuple

from fmindex._runtime.arrays import Array
from fmindex._runtime.bits import count_below, popcount, prefetch

from .blocks import COUNT_MASK, SUPERBLOCK_SHIFT

WIDE_SHIFT = 8
WIDE_WORDS = 9


class WideBlocks(NamedTuple):
    words: Array
    counts: Array  # `words` again, seen as 16-bit numbers
    superblocks: Array
    end_rows: Array

    def half_of(self, at: int) -> int:
        """Where in `words` the four words start that hold this digit."""
        return (at >> WIDE_SHIFT) * WIDE_WORDS + (at >> 7 & 1) * 5

    def occ(self, digit: int, at: int) -> int:
        half, backward = self.half_of(at), (at >> 7 & 1) - 1  # all ones before the middle
        in_second = -(at >> 6 & 1)
        above = ~(-1 << (at & 63))
        first = self.holding(digit, half) & ((above | in_second) ^ backward)
        second = self.holding(digit, half + 2) & ((above & in_second) ^ backward)
        count = ((popcount(first) + popcount(second)) ^ backward) - backward
        checkpoint = self.counts[4 * ((at >> WIDE_SHIFT) * WIDE_WORDS + 4) + digit]
        if checkpoint < 0:
            count -= count_below(self.end_rows, at) - count_below(self.end_rows, at & ~255 | 128)
        superblock = self.superblocks[4 * (at >> SUPERBLOCK_SHIFT) + digit]
        return superblock + (checkpoint & COUNT_MASK) + count

    def holding(self, digit: int, word: int) -> int:
        return (self.words[word] ^ (digit & 1) - 1) & (self.words[word + 1] ^ (digit >> 1) - 1)

    def occ_pair(self, digit: int, low: int, high: int) -> tuple[int, int]:
        return self.occ(digit, low), self.occ(digit, high)

    def code_and_occ(self, at: int) -> tuple[int, int]:
        word = self.half_of(at) + (at >> 5 & 2)
        digit = self.words[word] >> (at & 63) & 1 | (self.words[word + 1] >> (at & 63) & 1) << 1
        return digit, self.occ(digit, at)

    def fetch(self, at: int) -> None:
        first = (at >> WIDE_SHIFT) * WIDE_WORDS + (at >> 7 & 1) * 4  # five words from here
        prefetch(self.words, first)
        prefetch(self.words, first + 4)
