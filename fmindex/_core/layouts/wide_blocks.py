"""*Wide* blocks keep Occ every 256 digits. They take 0.28 bytes a digit, where `Blocks` take 0.5.

A *digit* has two bits: it is a code of DNA, or a step in a wavelet tree.
The checkpoint stands in the middle of its block, so at most 128 digits are counted from it.
Each of the nine words has 64 bits:

    | bit 0 | bit 1 | bit 0 | bit 1 |  0  1  2  3  | bit 0 | bit 1 | bit 0 | bit 1 |
     digits 0 to 63   64 to 127      16 bits each    128 to 191      192 to 255

Superblocks and `$` are as in `Blocks`.
"""

from typing import NamedTuple

import numpy as np

from fmindex._runtime.arrays import Array, within
from fmindex._runtime.bits import count_below, popcount, prefetch
from fmindex._runtime.threads import Pool

from .blocks import COUNT_MASK, SUPERBLOCK_SHIFT, count_codes, running_sums
from .protocols import StoredArrays

WIDE_SHIFT = 8
WIDE_WORDS = 9
TASK_DIGITS = 1 << 20  # that one task takes: whole blocks and superblocks of either kind


class WideBlocks(NamedTuple):
    words: Array
    counts: Array  # `words` again, seen as 16-bit numbers
    superblocks: Array
    end_rows: Array

    def half_of(self, at: int) -> int:
        """Find in `words` the half of a block, four words long, that holds this place."""
        return (at >> WIDE_SHIFT) * WIDE_WORDS + (at >> 7 & 1) * 5

    def checkpoint(self, digit: int, at: int) -> int:
        return self.counts[4 * ((at >> WIDE_SHIFT) * WIDE_WORDS + 4) + digit]

    def occ(self, digit: int, at: int) -> int:
        """Count how often `digit` occurs before a place, up or down from its block's middle."""
        half = self.half_of(at)
        backward = (at >> 7 & 1) - 1  # all ones before the middle
        in_second = -(at >> 6 & 1)
        above = ~(-1 << (at & 63))
        first = self.holding(digit, half) & ((above | in_second) ^ backward)
        second = self.holding(digit, half + 2) & ((above & in_second) ^ backward)
        count = ((popcount(first) + popcount(second)) ^ backward) - backward
        checkpoint = self.checkpoint(digit, at)
        if checkpoint < 0:
            count -= count_below(self.end_rows, at) - count_below(self.end_rows, at & ~255 | 128)
        superblock = self.superblocks[4 * (at >> SUPERBLOCK_SHIFT) + digit]
        return superblock + (checkpoint & COUNT_MASK) + count

    def holding(self, digit: int, word: int) -> int:
        """Set a bit for each of the 64 places in this pair of words that holds the digit."""
        return (self.words[word] ^ (digit & 1) - 1) & (self.words[word + 1] ^ (digit >> 1) - 1)

    def occ_pair(self, digit: int, low: int, high: int) -> tuple[int, int]:
        """Give Occ of two places. If they share a word, only the digits between them are left."""
        before = self.occ(digit, low)
        if (low ^ high) >> 6 or self.checkpoint(digit, low) < 0:
            return before, self.occ(digit, high)
        between = ~(-1 << (high & 63)) & (-1 << (low & 63))
        word = self.half_of(low) + (low >> 5 & 2)
        return before, before + popcount(self.holding(digit, word) & between)

    def code_and_occ(self, at: int) -> tuple[int, int]:
        word = self.half_of(at) + (at >> 5 & 2)
        digit = self.words[word] >> (at & 63) & 1 | (self.words[word + 1] >> (at & 63) & 1) << 1
        return digit, self.occ(digit, at)

    def fetch(self, at: int) -> None:
        first = (at >> WIDE_SHIFT) * WIDE_WORDS + (at >> 7 & 1) * 4  # five words from here
        prefetch(self.words, first)
        prefetch(self.words, first + 4)

    @property
    def step_weight(self) -> float:
        return 3

    def arrays(self, length: int) -> dict[str, Array]:
        return {
            "shape": np.array([length, 0], np.int32),
            "digits": self.words,
            "checkpoints": self.superblocks,
            "end_rows": self.end_rows,
        }

    @classmethod
    def load(cls, file: StoredArrays, length: int) -> "WideBlocks":
        words = file.array("digits", ((length >> WIDE_SHIFT) + 1) * WIDE_WORDS, np.int64)
        superblocks = file.array("checkpoints", ((length >> SUPERBLOCK_SHIFT) + 1) * 4)
        return cls(words, words.view(np.int16), superblocks, file.array("end_rows"))


def wide_blocks(planes: Array, length: int, end_rows: Array, pool: Pool) -> WideBlocks:
    """Lay out digits, which are given as bit planes, in wide blocks with their checkpoints."""
    words = np.empty(((length >> WIDE_SHIFT) + 1, WIDE_WORDS), np.int64)

    def fill(first: int) -> Array:
        blocks = words[first >> WIDE_SHIFT : first + TASK_DIGITS >> WIDE_SHIFT]
        some = planes[first >> 5 : first + TASK_DIGITS >> 5]
        bits = np.zeros((2, 8 * len(blocks)), np.int32)
        bits[:, : len(some)] = some.T
        blocks[:, [0, 2, 5, 7]], blocks[:, [1, 3, 6, 8]] = bits.view(np.int64).reshape(2, -1, 4)
        ends = within(end_rows, first, first + TASK_DIGITS)
        checkpoints, totals = count_codes(some, ends)
        blocks[:, 4] = checkpoints[4::8][: len(blocks)]  # those of the middles
        blocks[ends >> WIDE_SHIFT, 4] |= COUNT_MASK + 1
        return totals

    superblocks = running_sums(pool.each(fill, range(0, length + 1, TASK_DIGITS))).ravel()
    return WideBlocks(words.ravel(), words.ravel().view(np.int16), superblocks, end_rows)
