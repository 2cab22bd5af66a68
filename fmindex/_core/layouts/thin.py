"""Turning a segment's samples into those of a compact index."""

import numpy as np

from fmindex._core.sorter.segment_text import SegmentText
from fmindex._runtime.arrays import Array, offsets_of
from fmindex._runtime.threads import Pool

from .samples import MARK_GROUP, Samples
from .thin_samples import SPARE_BYTES, ThinSamples, thin_shape

_STEP = 1 << 20  # rows that one task takes: whole buckets
_PACKED = 1 << 15  # entries that one task packs: whole bytes


def thin_samples(text: SegmentText, samples: Samples, end_rows: Array, pool: Pool) -> ThinSamples:
    """The positions in `samples` are those of the shortened text."""
    shift, position_bits, step = thin_shape(text.sample_rate, text.letters)
    total, width = len(samples.positions), shift + position_bits
    rows, anchors = np.empty(total, np.int32), np.empty(-(-text.length // step), np.int32)

    def list_rows(first: int) -> Array:
        """Returns the marks in each bucket."""
        marks = samples.marks[first >> 5 : first + _STEP >> 5]
        marked = np.flatnonzero(np.unpackbits(marks.view(np.uint8), bitorder="little").view(bool))
        among = slice(at := samples.mark_ranks[(first >> 5) // MARK_GROUP], at + len(marked))
        rows[among] = first + marked
        multiples, rest = np.divmod(samples.positions[among], step)
        anchors[multiples[rest == 0]] = rows[among][rest == 0]
        return np.bincount(marked >> shift, minlength=_STEP >> shift)

    def pack(first: int) -> Array:
        among = slice(first, first + _PACKED)
        in_bucket = rows[among].astype(np.int64) & (1 << shift) - 1
        entries = in_bucket << position_bits | text.true_positions(samples.positions[among])
        bits = np.unpackbits(entries.astype(">i8").view(np.uint8)).reshape(-1, 64)
        return np.packbits(bits[:, 64 - width :])

    counts = np.concatenate(list(pool.map(list_rows, range(0, text.length + 1, _STEP))))
    firsts = offsets_of(counts[: (text.length >> shift) + 1]).astype(np.int32)
    entries = [*pool.map(pack, range(0, total, _PACKED)), np.zeros(SPARE_BYTES, np.uint8)]
    # The text's last `$` has row 0. The others follow, in the order of the rows after them.
    after = samples.positions[rows.searchsorted(end_rows)]
    end_anchors = np.zeros(len(text.ends), np.int32)
    end_anchors[text.ends.searchsorted(after[after > 0] - 1)] = np.arange(1, len(text.ends))
    arrays = firsts, np.concatenate(entries)
    return ThinSamples(shift, position_bits, total, *arrays, step, anchors, end_anchors)
