"""Writing Occ into the blocks of a BWT of four letters; see `_fm/blocks.py`."""

import numpy as np

from fmindex._runtime.arrays import Array
from fmindex._runtime.threads import Pool

from .blocks import BLOCK_SHIFT, COUNT_MASK, SUPERBLOCK_SHIFT, Blocks

_STEP = 1 << 15  # blocks that one task takes
_BLOCKS_PER_SUPERBLOCK = 1 << (SUPERBLOCK_SHIFT - BLOCK_SHIFT)


def with_checkpoints(words: Array, rows: int, end_rows: Array, pool: Pool) -> tuple[Blocks, Array]:
    """`words` has a row for each block, with its planes. Also returns each code's total."""
    end_blocks = end_rows >> BLOCK_SHIFT

    def count(first: int) -> Array:
        """Returns how often each code occurs in each superblock."""
        blocks = words[first : first + _STEP]
        among = slice(*end_blocks.searchsorted(np.array([first, first + _STEP], np.int32)))
        ends, width = end_blocks[among] - first, min(len(blocks), _BLOCKS_PER_SUPERBLOCK)
        inside = np.zeros((-(-len(blocks) // width) * width, 4), np.uint16)
        low, high = (blocks[:, plane].astype(np.uint32) for plane in (0, 1))
        for code, holding in enumerate((~(low | high), low & ~high, high & ~low, low & high)):
            inside[: len(blocks), code] = np.bitwise_count(holding)
        np.subtract.at(inside[:, 0], ends, 1)
        fours = inside.view(np.uint64).reshape(-1, width)  # so that four counts add at once
        through = fours.cumsum(axis=1)
        before = (through - fours).ravel()[: len(blocks)]
        before[ends] |= np.uint64(COUNT_MASK + 1)
        blocks.view(np.uint64)[:, 1] = before
        return through[:, -1:].copy().view(np.uint16)

    inside = np.concatenate(list(pool.map(count, range(0, len(words), _STEP)))).astype(np.int32)
    superblocks, totals = inside.cumsum(axis=0, dtype=np.int32) - inside, inside.sum(axis=0)
    totals[0] -= 32 * len(words) - rows  # the last block's unused rows read as code 0
    flat = words.ravel()
    return Blocks((0, 1), flat, flat.view(np.int16), superblocks.ravel(), end_rows), totals
