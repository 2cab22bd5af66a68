"""The BWT with Occ every 32 rows: the layout for DNA, and the quickest.

The BWT is cut into blocks of 32 rows, and each block carries its own Occ checkpoint.
For DNA that is 16 bytes, so Occ costs one cache miss and one popcount:

    |  bit 0 of 32 codes  |  bit 1 of 32 codes  |  A  |  C  |  G  |  T  |
            32 bits               32 bits          16 bits each: how many since the
                                                   superblock of 32,768 rows began

The textbook's `$` is too rare to deserve a code: the BWT holds a 0 in its place, its row is
listed in `end_rows`, and its block's first count has the sign bit set. Format 1 stores larger
alphabets this way too, with more planes and more counts.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fmindex._io.alphabet import Planes
from fmindex._runtime.arrays import Array, within
from fmindex._runtime.bits import WORD, bounded, low_bits, popcount, prefetch
from fmindex._runtime.threads import Pool

from .protocols import Coding, StoredArrays

BLOCK_SHIFT = 5  # 32 rows
SUPERBLOCK_SHIFT = 15
COUNT_MASK = (1 << SUPERBLOCK_SHIFT) - 1


class Blocks(NamedTuple):
    planes: Planes  # one for each bit of a code: two for DNA
    words: Array
    counts: Array  # `words` again, seen as 16-bit numbers
    superblocks: Array  # Occ of each code at the start of each superblock
    end_rows: Array  # the rows whose BWT letter is `$`

    def block_of(self, row: int) -> int:
        """Find where in `words` this row's block starts."""
        bits = len(self.planes)
        return (row >> BLOCK_SHIFT) * (bits + (1 << bits) // 2)

    def holding(self, code: int, row: int) -> int:
        """Set a bit for each row of this row's block that holds the code."""
        same = WORD
        for plane in range(len(self.planes)):
            same &= self.words[self.block_of(row) + plane] ^ ((code >> plane & 1) - 1)
        return same

    def checkpoint(self, code: int, row: int) -> int:
        """Give the code's count from the superblock's start to this block; negative flags a `$`."""
        return self.counts[2 * (self.block_of(row) + len(self.planes)) + code]

    def occ(self, code: int, row: int) -> int:
        checkpoint = self.checkpoint(code, row)
        count = popcount(self.holding(code, row) & low_bits(row & 31)) + checkpoint
        if checkpoint < 0:  # the block has a `$`, which reads as code 0
            above_block, above_row = self.ends_above(row)
            count += COUNT_MASK + 1 - (above_row - above_block)
        return count + self.superblock(code, row)

    def superblock(self, code: int, row: int) -> int:
        return self.superblocks[(row >> SUPERBLOCK_SHIFT << len(self.planes)) + code]

    def ends_above(self, row: int) -> tuple[int, int]:
        """Count the `$` above this row's block, which no code's Occ counts, and above the row."""
        others = 0
        for code in range(1 << len(self.planes)):
            others += self.superblock(code, row) + (self.checkpoint(code, row) & COUNT_MASK)
        above_block = above_row = bounded((row & ~31) - others, len(self.end_rows))
        stop = min(above_block + 32, len(self.end_rows))
        while above_row < stop and self.end_rows[above_row] < row:
            above_row += 1
        return above_block, above_row

    def occ_pair(self, code: int, low: int, high: int) -> tuple[int, int]:
        """Give Occ of two rows. If they share a block, only the rows between them are left."""
        above = self.occ(code, low)
        if (low ^ high) >> BLOCK_SHIFT or self.checkpoint(code, low) < 0:
            return above, self.occ(code, high)
        between = (self.holding(code, low) & low_bits(high & 31)) >> (low & 31)
        return above, above + popcount(between)

    def code_and_occ(self, row: int) -> tuple[int, int]:
        block = self.block_of(row)
        code = 0
        for plane in range(len(self.planes)):
            code |= (self.words[block + plane] >> (row & 31) & 1) << plane
        return code, self.occ(code, row)

    def fetch(self, row: int) -> None:
        prefetch(self.words, self.block_of(row))

    @property
    def step_weight(self) -> float:
        return 1

    def arrays(self, rows: int) -> dict[str, Array]:
        return {"blocks": self.words, "superblocks": self.superblocks, "end_rows": self.end_rows}

    @classmethod
    def load(cls, file: StoredArrays, rows: int, planes: Planes) -> "Blocks":
        bits = len(planes)
        words = file.array("blocks", ((rows >> BLOCK_SHIFT) + 1) * (bits + 2**bits // 2))
        superblocks = file.array("superblocks", ((rows >> SUPERBLOCK_SHIFT) + 1) << bits)
        return cls(planes, words, words.view(np.int16), superblocks, file.array("end_rows"))


_BLOCKS_PER_SUPERBLOCK = 1 << (SUPERBLOCK_SHIFT - BLOCK_SHIFT)


def with_checkpoints(words: Array, rows: int, end_rows: Array, pool: Pool) -> Blocks:
    """Write Occ into the blocks of a BWT of four letters.

    Each line of `words` is one block, with the low and high bits of its 32 letters filled in.
    """
    step = max(pool.lot_size >> 3, _BLOCKS_PER_SUPERBLOCK)  # blocks that one task takes

    def fill(first: int) -> Array:
        blocks = words[first : first + step]
        ends = within(end_rows, 32 * first, 32 * (first + step))
        checkpoints, totals = count_codes(blocks, ends)
        checkpoints[ends >> BLOCK_SHIFT] |= COUNT_MASK + 1  # the sign bit flags a `$`
        blocks.view(np.int64)[:, 1] = checkpoints[: len(blocks)]
        return totals

    superblocks = running_sums(pool.each(fill, range(0, len(words), step)))
    flat = words.ravel()
    return Blocks((0, 1), flat, flat.view(np.int16), superblocks.ravel(), end_rows)


def count_codes(planes: Array, ends: Array) -> tuple[Array, Array]:
    """Give Occ at each 32nd row, from its superblock's start, and each superblock's four totals.

    A row's four counts are one number, 16 bits each, so that they add up at once.
    """
    superblocks = -(-len(planes) // _BLOCKS_PER_SUPERBLOCK)
    low, high = padded = np.zeros((2, superblocks * _BLOCKS_PER_SUPERBLOCK), np.uint32)
    padded[:, : len(planes)] = planes[:, :2].T
    counts = np.empty((len(low), 4), np.uint16)
    for code, holding in enumerate((~(low | high), low & ~high, high & ~low, low & high)):
        counts[:, code] = np.bitwise_count(holding)
    np.subtract.at(counts[:, 0], ends >> BLOCK_SHIFT, 1)  # a `$` reads as code 0
    fours = counts.view(np.int64).reshape(superblocks, -1)
    through = fours.cumsum(axis=1)
    return (through - fours).ravel(), through[:, -1:].copy().view(np.uint16)


def running_sums(parts: Sequence[Array]) -> Array:
    """Join tables of counts, and give for each line the sum of the lines above it."""
    counts = np.concatenate(parts, dtype=np.int32)
    return counts.cumsum(axis=0, dtype=np.int32) - counts


BLOCKS = Coding("blocks superblocks end_rows", with_checkpoints, Blocks.load)
