"""Either sorter takes a segment's text, and hands over what an index keeps of its sorted rows."""

from typing import NamedTuple

import numpy as np

from fmindex._core.layouts.blocks import BLOCK_SHIFT
from fmindex._core.store.texts import StoredText, Stretches
from fmindex._runtime.arrays import Array, in_ranges, within
from fmindex._runtime.bits import low_bits
from fmindex._runtime.threads import Pool

TASK_ROWS = 1 << 18  # that one task sorts or packs
_RUN_STEP = 1 << 16  # blocks in which one task counts runs


class SortedRows(NamedTuple):
    blocks: Array  # a line for each 32 rows: the BWT's planes, and for DNA room for Occ
    marks: Array
    samples: Array  # positions in the shortened text
    end_rows: Array
    overlap_rows: Array
    lost: Array | None = None  # from our own sorter: a flag for each sample whose row is open


class SegmentText(Stretches):
    """The sorters take a segment's letters from this, with one `$` for each run of N."""

    def __init__(self, stored: StoredText, number: int) -> None:
        self.stored = stored
        self.sample_rate = stored.layout.sample_rate
        self.start, owned_end, end = stored.layout.bounds(number)
        super().__init__(*stored.holes(self.start, end)[:2], end - self.start)
        # A lone `$` needs no byte of its own, and 256 letters leave none.
        self.first_byte = np.uint8(len(self.ends) > 1 and len(stored.alphabet.letters) < 256)
        self.lacks_a_byte = len(self.ends) > 1 and not self.first_byte
        owned = np.clip(owned_end - self.start - self.sources, 0, self.stops - self.sources + 1)
        self.overlap_start = int(owned.sum())  # the first position of the next segment's

    def codes(self, first: int, stop: int) -> Array:
        """Give the codes from `first` to `stop`, or to the text's end. A `$` holds 0."""
        stop = min(stop, self.length)
        start, last = self.true_positions(np.array([first, stop - 1])).tolist()
        codes = self.stored.codes(self.start + start, self.start + last + 1)
        if len(codes) > stop - first:  # of each hole, keep one letter to become its `$`
            among = slice(self.ends.searchsorted(first), self.ends.searchsorted(stop - 1) + 1)
            starts, stops = self.sources[among] - start, self.stops[among] + 1 - start
            codes = codes[in_ranges(starts.clip(0), stops.clip(0, len(codes)), len(codes))]
        codes[within(self.ends, first, stop)] = 0
        return codes

    def as_bytes(self, pool: Pool) -> Array:
        """Give a byte for each letter: 0 for `$`, else `first_byte` + its code."""
        letters = np.empty(self.length, np.uint8)

        def fill(some: slice) -> None:
            letters[some] = self.codes(some.start, some.stop) + self.first_byte

        pool.each(fill, pool.lots(self.length))
        letters[self.ends] = 0
        return letters


def room_for_rows(text: SegmentText) -> SortedRows:
    """Make the arrays that a sorter fills: the bits all 0, and the lists at their final lengths."""
    bits = text.stored.alphabet.bits
    rate = text.sample_rate
    blocks = (text.length >> BLOCK_SHIFT) + 1  # Occ may be asked about the row past the last
    samples = -(-text.length // rate) + np.count_nonzero((text.ends[:-1] + 1) % rate)
    return SortedRows(
        np.zeros((blocks, 4 if bits == 2 else bits), np.int32),
        np.zeros(blocks, np.int32),
        np.empty(samples, np.int32),
        np.empty(len(text.ends), np.int32),
        np.empty(text.length - text.overlap_start, np.int32),
    )


def count_runs(planes: Array, rows: int, end_rows: Array, pool: Pool) -> int:
    """Count the runs of equal letters in a BWT, which `info` shows.

    `planes` has a line for each block of 32 rows, up to the block of the row past the last.
    """

    def count(first: int) -> int:
        start, stop = max(first - 1, 0), min(first + _RUN_STEP, len(planes))
        ends = within(end_rows, 32 * start, 32 * stop)
        is_end, starts_run = np.zeros((2, stop - start), np.uint32)
        np.bitwise_or.at(is_end, ends >> 5, (1 << (ends & 31)).astype(np.uint32))
        for plane in is_end, *planes[start:stop].T.astype(np.uint32, order="C"):
            above = plane << 1
            above[1:] |= plane[:-1] >> 31
            starts_run |= plane ^ above
        starts_run[0] = 0 if first else starts_run[0] | 1
        if stop == len(planes):
            starts_run[-1] &= low_bits(rows & 31)
        return int(np.bitwise_count(starts_run).sum())

    return sum(pool.map(count, range(0, len(planes), _RUN_STEP)))
