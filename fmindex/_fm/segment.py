"""The FM-index of one segment, and the three questions it answers: Occ, LF and position.

A *row* is a place in the sorted list of suffixes; a *position* is a place in the text.
The BWT is cut into blocks of 32 rows, and each block carries its own Occ checkpoint.
For DNA that is 16 bytes, so Occ costs one cache miss and one popcount:

    |  bit 0 of 32 codes  |  bit 1 of 32 codes  |  A  |  C  |  G  |  T  |
            32 bits               32 bits          16 bits each: how many since the
                                                   superblock of 32,768 rows began

A larger alphabet has more planes and more counts. The textbook's `$` ends the segment and
stands for each run of N and each record border. It is too rare to deserve a code: the BWT
holds a 0 in its place, its row is listed in `end_rows`, and its block's first count has the
sign bit set.
"""

from typing import NamedTuple

from .._arrays import Array
from .._jit.instructions import popcount, prefetch
from .bits import clamp, count_below, low_bits

BLOCK_SHIFT = 5  # 32 rows
SUPERBLOCK_SHIFT = 15
COUNT_MASK = (1 << SUPERBLOCK_SHIFT) - 1
MARK_GROUP = 8  # blocks that share one entry of `mark_ranks`
LANES = 64  # walks that take turns, so that each one's cache miss is served while others work


class Segment(NamedTuple):
    planes: tuple[int, ...]  # (0, 1) for DNA; a tuple, so the compiler knows how many there are
    start: int  # the text position of the first letter
    owned_end: int  # hits that start from here on belong to the next segment
    length: int  # letters, the overlap included
    rows: int
    sample_rate: int
    kmer_length: int
    counts: Array  # `blocks` again, seen as 16-bit numbers
    c_array: Array  # the first row of each code, then `rows`
    blocks: Array
    superblocks: Array  # Occ of each code at the start of each superblock
    end_rows: Array  # the rows whose BWT letter is `$`
    marks: Array  # a bit for each row: is its position among the samples?
    mark_ranks: Array  # how many marks come before each group of blocks
    samples: Array  # the positions of the marked rows, counted from `start`
    kmers: Array  # the rows at which the suffixes that begin with each k-mer start
    overlap_rows: Array  # the rows whose positions belong to the next segment


def block_of(segment: Segment, row: int) -> int:
    """Where in `blocks` this row's block starts."""
    bits = len(segment.planes)
    return (row >> BLOCK_SHIFT) * (bits + (1 << bits) // 2)


def bwt(segment: Segment, row: int) -> int:
    """The code of the letter before this row's suffix."""
    block, code = block_of(segment, row), 0
    for plane in range(len(segment.planes)):
        code |= (segment.blocks[block + plane] >> (row & 31) & 1) << plane
    return code


def occ(segment: Segment, code: int, row: int) -> int:
    """How often `code` occurs in the BWT above `row`."""
    bits, block = len(segment.planes), block_of(segment, row)
    same = low_bits(row & 31)
    for plane in range(bits):
        same &= segment.blocks[block + plane] ^ ((code >> plane & 1) - 1)
    checkpoint = segment.counts[2 * (block + bits) + code]
    count = popcount(same) + (checkpoint & COUNT_MASK)
    if checkpoint < 0:
        count -= count_below(segment.end_rows, row) - count_below(segment.end_rows, row & ~31)
    return count + segment.superblocks[(row >> SUPERBLOCK_SHIFT << bits) + code]


def lf(segment: Segment, code: int, row: int) -> int:
    """Where this row's suffix sorts once `code` is put in front of it."""
    return clamp(segment.c_array[code] + occ(segment, code, row), segment.rows)


def kmer_slot(segment: Segment, codes: Array, end: int) -> int:
    """The entries `slot` and `slot + 1` of `kmers` bound the rows of the k-mer before `end`."""
    bits, slot = len(segment.planes), 0
    for i in range(end - segment.kmer_length, end - 1):
        slot = slot << bits | codes[i]
    return slot * ((1 << bits) + 1) + codes[end - 1]


def sample_number(segment: Segment, row: int) -> int:
    """How many marked rows lie above `row`."""
    block = row >> BLOCK_SHIFT
    number = segment.mark_ranks[block // MARK_GROUP]
    number += popcount(segment.marks[block] & low_bits(row & 31))
    for earlier in range(block - block % MARK_GROUP, block):
        number += popcount(segment.marks[earlier] & low_bits(32))
    return clamp(number, len(segment.samples) - 1)


def locate(segment: Segment, rows: Array, lanes: Array, positions: Array) -> None:
    """Find each row's text position: walk back with LF to a marked row, and add the steps.

    No walk takes `sample_rate` steps, and none crosses a `$`, for those rows are marked.
    `rows` is used up, and `lanes` is room for LANES numbers.
    """
    for first in range(0, len(rows), LANES):
        stop = min(first + LANES, len(rows))
        walking = stop - first
        for lane in range(walking):
            lanes[lane] = first + lane
            _fetch_row(segment, rows[first + lane])
        for steps in range(min(segment.sample_rate, segment.rows)):
            still = 0
            for lane in range(walking):
                i = lanes[lane]
                row = rows[i]
                positions[i] = steps
                if segment.marks[row >> BLOCK_SHIFT] >> (row & 31) & 1:
                    prefetch(segment.mark_ranks, (row >> BLOCK_SHIFT) // MARK_GROUP)
                else:
                    rows[i] = row = lf(segment, bwt(segment, row), row)
                    _fetch_row(segment, row)
                    lanes[still] = i
                    still += 1
            walking = still
            if not walking:
                break
        for i in range(first, stop):
            rows[i] = sample_number(segment, rows[i])
            prefetch(segment.samples, rows[i])
        for i in range(first, stop):
            position = clamp(positions[i] + segment.samples[rows[i]], segment.length - 1)
            positions[i] = segment.start + position


def _fetch_row(segment: Segment, row: int) -> None:
    prefetch(segment.blocks, block_of(segment, row))
    prefetch(segment.marks, row >> BLOCK_SHIFT)
