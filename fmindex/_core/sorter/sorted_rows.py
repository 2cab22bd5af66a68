"""What either sorter hands over: all that an index keeps of a segment's sorted rows."""

from typing import NamedTuple

import numpy as np

from fmindex._core.layouts.blocks import BLOCK_SHIFT
from fmindex._core.layouts.samples import MARK_GROUP, Samples
from fmindex._runtime.arrays import Array, offsets_of

from .segment_text import SegmentText

TASK_ROWS = 1 << 18  # that one task sorts or packs


class SortedRows(NamedTuple):
    blocks: Array  # a line for each 32 rows: the BWT's planes, and for DNA room for Occ
    marks: Array
    samples: Array  # positions in the shortened text
    end_rows: Array
    overlap_rows: Array
    lost: Array | None = None  # from our own sorter: a flag for each sample whose row is open


def room_for_rows(text: SegmentText) -> SortedRows:
    """The bits are all 0, and the lists have their final lengths."""
    bits, rate = text.stored.alphabet.bits, text.sample_rate
    blocks = (text.length >> BLOCK_SHIFT) + 1  # Occ may be asked about the row past the last
    samples = -(-text.length // rate) + np.count_nonzero((text.ends[:-1] + 1) % rate)
    return SortedRows(
        np.zeros((blocks, 4 if bits == 2 else bits), np.int32),
        np.zeros(blocks, np.int32),
        np.empty(samples, np.int32),
        np.empty(len(text.ends), np.int32),
        np.empty(text.length - text.overlap_start, np.int32),
    )


def ranked_samples(marks: Array, positions: Array) -> Samples:
    marked = np.zeros(-(-len(marks) // MARK_GROUP) * MARK_GROUP, np.uint8)
    np.bitwise_count(marks.view(np.uint32), out=marked[: len(marks)])
    per_group = sum(marked[i::MARK_GROUP].astype(np.int16) for i in range(MARK_GROUP))
    return Samples(marks, offsets_of(np.asarray(per_group))[:-1].astype(np.int32), positions)
