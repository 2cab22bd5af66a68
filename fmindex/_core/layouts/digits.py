"""Coding a sequence of two-bit digits, given as bit planes, in wide blocks or as runs."""

from functools import partial

import numpy as np

from fmindex._runtime.arrays import Array, unpack_planes
from fmindex._runtime.threads import Pool

from .blocks import COUNT_MASK, SUPERBLOCK_SHIFT
from .run_blocks import HEAD, LONG_SHIFT, MOST_RUN_SHIFT, RunBlocks
from .wide_blocks import WIDE_SHIFT, WIDE_WORDS, WideBlocks

_STEP = 1 << 20  # digits that one task takes: whole blocks and superblocks of either kind
_RUNS_IN_A_BLOCK = 80  # at the most on average. More would be smaller, and slower to read.
_LEAST_BYTES_A_RUN = 1.2  # with its share of the heads


def coded(
    planes: Array, length: int, end_rows: Array, may_be_runs: bool, pool: Pool
) -> WideBlocks | RunBlocks:
    """`planes` has a row of two words for each 32 digits, and room for one digit more."""
    firsts, wide_size = range(0, length + 1, _STEP), 8 * WIDE_WORDS * ((length >> WIDE_SHIFT) + 1)
    runs = sum(pool.map(partial(_count_runs, planes), firsts)) if may_be_runs else length
    if runs * _LEAST_BYTES_A_RUN < wide_size and may_be_runs:
        shift = min((length * _RUNS_IN_A_BLOCK // runs).bit_length() - 1, MOST_RUN_SHIFT)
        blocks = _run_blocks(planes, length, end_rows, shift, pool)
        if blocks.heads.nbytes + blocks.pieces.nbytes < wide_size:
            return blocks
    return _wide_blocks(planes, length, end_rows, pool)


def _wide_blocks(planes: Array, length: int, end_rows: Array, pool: Pool) -> WideBlocks:
    words = np.empty(((length >> WIDE_SHIFT) + 1, WIDE_WORDS), np.int64)
    width = 1 << SUPERBLOCK_SHIFT - WIDE_SHIFT

    def fill(first: int) -> Array:
        blocks = words[first >> WIDE_SHIFT : first + _STEP >> WIDE_SHIFT]
        padded = -(-len(blocks) // width) * width
        bits = np.zeros((2, 8 * padded), np.int32)
        some = planes[first >> 5 : first + _STEP >> 5]
        bits[:, : len(some)] = some.T
        low, high = bits.view(np.uint64).reshape(2, -1, 4)
        for quarter, word in enumerate((0, 2, 5, 7)):
            blocks[:, word] = low[: len(blocks), quarter].view(np.int64)
            blocks[:, word + 1] = high[: len(blocks), quarter].view(np.int64)
        halves = np.empty((2 * padded, 4), np.uint16)
        for digit, holding in enumerate((~(low | high), low & ~high, high & ~low, low & high)):
            counts = np.bitwise_count(holding).ravel()
            halves[:, digit] = counts[::2] + counts[1::2]
        ends = _among(end_rows, first)
        np.subtract.at(halves[:, 0], ends >> 7, 1)
        through = halves.view(np.uint64).reshape(-1, 2 * width).cumsum(axis=1)  # four at once
        blocks[:, 4] = through[:, ::2].ravel()[: len(blocks)].view(np.int64)
        blocks[ends >> WIDE_SHIFT, 4] |= COUNT_MASK + 1
        return through[:, -1:].copy().view(np.uint16)

    inside = np.concatenate(list(pool.map(fill, range(0, length + 1, _STEP)))).astype(np.int32)
    superblocks = (inside.cumsum(axis=0, dtype=np.int32) - inside).ravel()
    return WideBlocks(words.ravel(), words.ravel().view(np.int16), superblocks, end_rows)


def _run_blocks(planes: Array, length: int, end_rows: Array, shift: int, pool: Pool) -> RunBlocks:
    def code(first: int) -> tuple[Array, Array]:
        """The pieces, and for each block its bytes and its count of each digit."""
        digits = unpack_planes(planes[first >> 5 : first + _STEP >> 5])[: length + 1 - first]
        is_start = np.append(True, digits[1:] != digits[:-1])
        is_start[:: 1 << shift] = True
        starts = np.flatnonzero(is_start)
        lengths, digits, block = (
            np.diff(starts, append=len(digits)),
            digits[starts],
            starts >> shift,
        )
        # A run is so many of the longest pieces, then a long one, then a short one.
        longest, rest = divmod(lengths, 32 << LONG_SHIFT)
        long, short = divmod(rest, 1 << LONG_SHIFT)
        sizes = np.column_stack([np.full_like(long, 63), long + 31, short - 1])
        times = np.column_stack([longest, long > 0, short > 0])
        pieces = np.repeat((sizes << 2 | digits[:, None]).astype(np.uint8).ravel(), times.ravel())
        inside = np.empty((block[-1] + 1, HEAD), np.int32)
        inside[:, 0] = np.bincount(block, times.sum(axis=1))
        inside[:, 1:] = np.bincount(4 * block + digits, lengths, 4 * len(inside)).reshape(-1, 4)
        return pieces, inside

    pieces, parts = zip(*pool.map(code, range(0, length + 1, _STEP)), strict=True)
    inside = np.concatenate(parts)
    np.subtract.at(inside[:, 1], end_rows >> shift, 1)
    heads = inside.cumsum(axis=0, dtype=np.int32) - inside
    heads[end_rows >> shift, 1] = ~heads[end_rows >> shift, 1]
    return RunBlocks(shift, heads.ravel(), np.concatenate(pieces), end_rows)


def _count_runs(planes: Array, first: int) -> int:
    """Nearly: a run is not seen to end where a word does."""
    changes = np.uint32(0)
    for plane in planes[first >> 5 : first + _STEP >> 5].T.astype(np.uint32, order="C"):
        changes = changes | plane ^ plane >> 1
    return 1 + int(np.bitwise_count(changes & 0x7FFF_FFFF).sum())


def _among(rows: Array, first: int) -> Array:
    low, high = rows.searchsorted(np.array([first, min(first + _STEP, 2**31 - 1)], np.int32))
    return rows[low:high] - first
