"""A BWT in which a letter mostly follows itself is smallest when it is coded as runs.

A *digit* has two bits: it is a code of DNA, or a step in a wavelet tree.
Each byte is a piece of a run, and a longer run takes several:

    | 0 | n: 5 bits | digit |    n + 1 digits
    | 1 | n: 5 bits | digit |    32 (n + 1) digits

Every block of digits starts on a new byte, and has a *head*: where that byte is, and Occ of
each digit so far. `$` is a 0 that is listed in `end_rows`, and its block's first count is
stored inverted, which makes it negative.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from fmindex._runtime.arrays import Array, unpack_planes, within
from fmindex._runtime.bits import clamp, count_below, low_bits, prefetch
from fmindex._runtime.threads import Pool

from .blocks import running_sums
from .protocols import Coding, StoredArrays
from .wide_blocks import TASK_DIGITS, WIDE_SHIFT, WIDE_WORDS, WideBlocks, wide_blocks

HEAD = 5  # numbers in a head
LONG_SHIFT = 5  # a long piece counts in 32s
MOST_RUN_SHIFT = 12  # no block is longer, so that none takes long to read

_RUNS_IN_A_BLOCK = 80  # at the most on average. More would be smaller, and slower to read.
_LEAST_BYTES_A_RUN = 1.2  # with its share of the heads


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
        """Give the digit at a place, and a *tally* of those before it in its block: 4 x 16 bits."""
        first = clamp(self.heads[HEAD * (at >> self.shift)], len(self.pieces))
        left = at & low_bits(self.shift)  # digits still to pass
        digit = tally = 0
        for i in range(first, len(self.pieces)):
            piece = self.pieces[i]
            digit = piece & 3
            length = (piece >> 2 & 31) + 1 << (piece >> 7) * LONG_SHIFT
            if length > left:
                break
            left -= length
            tally += length << 16 * digit
        return digit, tally + (left << 16 * digit)

    def count_up(self, digit: int, at: int, tally: int) -> int:
        """Give Occ of a digit: the count in its block's head, plus its part of the tally."""
        count = self.heads[HEAD * (at >> self.shift) + 1 + digit]
        if count < 0:
            first = at >> self.shift << self.shift
            count = ~count - count_below(self.end_rows, at) + count_below(self.end_rows, first)
        return count + (tally >> 16 * digit & 0xFFFF)

    def fetch(self, at: int) -> None:
        first = self.heads[HEAD * (at >> self.shift)]
        prefetch(self.pieces, first)
        prefetch(self.pieces, first + 64)

    @property
    def step_weight(self) -> float:
        return 10

    def arrays(self, length: int) -> dict[str, Array]:
        return {
            "shape": np.array([length, self.shift], np.int32),
            "digits": self.pieces,
            "checkpoints": self.heads,
            "end_rows": self.end_rows,
        }


def load_digits(file: StoredArrays, rows: int) -> tuple[WideBlocks | RunBlocks, int]:
    """Load digits in whichever way `smallest` chose. Also returns how many they are."""
    length, shift = file.array("shape", 2).tolist()
    file.require(length >= rows and 0 <= shift <= MOST_RUN_SHIFT)
    if not shift:
        return WideBlocks.load(file, length), length
    heads = file.array("checkpoints", ((length >> shift) + 1) * HEAD)
    pieces = file.array("digits", None, np.uint8)
    return RunBlocks(shift, heads, pieces, file.array("end_rows")), length


def smallest(planes: Array, length: int, end_rows: Array, pool: Pool) -> WideBlocks | RunBlocks:
    """Code digits as runs if that is smaller, and else in wide blocks.

    A line of `planes` begins with the two words of 32 digits, and there is room for one digit more.
    """
    planes = planes[:, :2]
    firsts = range(0, length + 1, TASK_DIGITS)
    wide_size = 8 * WIDE_WORDS * ((length >> WIDE_SHIFT) + 1)
    runs = sum(pool.map(partial(_count_runs, planes), firsts))
    if runs * _LEAST_BYTES_A_RUN < wide_size:
        shift = min((length * _RUNS_IN_A_BLOCK // runs).bit_length() - 1, MOST_RUN_SHIFT)
        blocks = run_blocks(planes, length, end_rows, shift, pool)
        if blocks.heads.nbytes + blocks.pieces.nbytes < wide_size:
            return blocks
    return wide_blocks(planes, length, end_rows, pool)


def run_blocks(planes: Array, length: int, end_rows: Array, shift: int, pool: Pool) -> RunBlocks:
    """Code digits as runs, in blocks of 2 ** shift digits."""

    def code(first: int) -> tuple[Array, Array]:
        """Code one task's digits. Returns the pieces, and each block's bytes and four counts."""
        digits = unpack_planes(planes[first >> 5 : first + TASK_DIGITS >> 5])[: length + 1 - first]
        is_start = np.append(True, digits[1:] != digits[:-1])
        is_start[:: 1 << shift] = True
        starts = np.flatnonzero(is_start)
        lengths = np.diff(starts, append=len(digits))
        digits = digits[starts]
        block = starts >> shift
        # A run is so many of the longest pieces, then a long one, then a short one.
        longest, rest = divmod(lengths, 32 << LONG_SHIFT)
        long, short = divmod(rest, 1 << LONG_SHIFT)
        sizes = np.column_stack([np.full_like(long, 63), long + 31, short - 1])
        times = np.column_stack([longest, long > 0, short > 0])
        pieces = np.repeat((sizes << 2 | digits[:, None]).astype(np.uint8).ravel(), times.ravel())
        inside = np.empty((block[-1] + 1, HEAD), np.int32)
        inside[:, 0] = np.bincount(block, times.sum(axis=1))
        inside[:, 1:] = np.bincount(4 * block + digits, lengths, 4 * len(inside)).reshape(-1, 4)
        np.subtract.at(inside[:, 1], within(end_rows, first, first + TASK_DIGITS) >> shift, 1)
        return pieces, inside

    pieces, parts = zip(*pool.map(code, range(0, length + 1, TASK_DIGITS)), strict=True)
    heads = running_sums(parts)
    heads[end_rows >> shift, 1] = ~heads[end_rows >> shift, 1]
    return RunBlocks(shift, heads.ravel(), np.concatenate(pieces), end_rows)


def _count_runs(planes: Array, first: int) -> int:
    """Estimate the runs in one task's digits. A run that ends where a word does is missed."""
    changes = np.uint32(0)
    for plane in planes[first >> 5 : first + TASK_DIGITS >> 5].T.astype(np.uint32, order="C"):
        changes = changes | plane ^ plane >> 1
    return 1 + int(np.bitwise_count(changes & 0x7FFF_FFFF).sum())


RUNS_OR_WIDE_BLOCKS = Coding(
    "shape digits checkpoints end_rows", smallest, lambda file, rows, _: load_digits(file, rows)[0]
)
