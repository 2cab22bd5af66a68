"""The samples of a compact index are *thin*: they spend no bit on a row that is not marked.

Rows are taken in *buckets* that hold about eight marks. Each marked row has one entry, and the
entries are packed with no regard for bytes:

    | the row within its bucket: `shift` bits | its position: `position_bits` |

*Anchors*, the samples of the inverse suffix array, give some positions' rows. LF from one gives the
text before it.
"""

from typing import NamedTuple

import numpy as np

from fmindex._runtime.arrays import Array, offsets_of
from fmindex._runtime.bits import clamp, eight_bytes, low_bits, prefetch
from fmindex._runtime.threads import Pool

from .protocols import ShortenedText, StoredArrays
from .samples import MARK_GROUP, Samples

SPARE_BYTES = 16  # after the entries, so that eight bytes can be read from any, and one past

_USUAL_HALVINGS = 4  # steps of binary search, which are enough for a bucket of 15 marks


class ThinSamples(NamedTuple):
    shift: int  # a bucket has 2 ** shift rows
    position_bits: int
    total: int  # of the entries
    firsts: Array  # for each bucket, the entries before it
    entries: Array
    anchor_step: int
    anchors: Array  # the row of each multiple of `anchor_step`, in the text as it was sorted
    end_anchors: Array  # the row of the `$` after each stretch

    def entry(self, number: int) -> int:
        width = self.shift + self.position_bits
        bit = number * width
        return eight_bytes(self.entries, bit >> 3) >> 64 - width - (bit & 7) & low_bits(width)

    def is_marked(self, row: int) -> bool:
        number = self.number(row)
        in_bucket = number < self.firsts[(row >> self.shift) + 1]
        return in_bucket & (self.entry(number) >> self.position_bits == row & low_bits(self.shift))

    def number(self, row: int) -> int:
        """Count the marked rows above `row`, by binary search in its bucket."""
        low = clamp(self.firsts[row >> self.shift], self.total)
        size = clamp(self.firsts[(row >> self.shift) + 1] - low, self.total - low)
        least = (row & low_bits(self.shift)) << self.position_bits
        while size >> _USUAL_HALVINGS:
            low, size = self.halve(low, size, least)
        for _ in range(_USUAL_HALVINGS):  # a fixed number, so that no branch is mispredicted
            low, size = self.halve(low, size, least)
        return low

    def halve(self, low: int, size: int, least: int) -> tuple[int, int]:
        """Take one step of the search for the first entry that is at least `least`."""
        half = (size + 1) >> 1
        return low + (half & -int(self.entry(max(low + half - 1, 0)) < least)), size >> 1

    def position(self, number: int) -> int:
        return self.entry(number) & low_bits(self.position_bits)

    def fetch_mark(self, row: int) -> None:
        first = self.firsts[row >> self.shift] * (self.shift + self.position_bits) >> 3
        prefetch(self.entries, first)
        prefetch(self.entries, first + 40)

    def fetch_number(self, row: int) -> None:
        """Fetch nothing, as `is_marked` has read all that `number` needs."""

    def fetch_position(self, number: int) -> None:
        """Fetch nothing, as `is_marked` has read the entry that holds the position."""

    def arrays(self) -> dict[str, Array]:
        return {
            "buckets": self.firsts,
            "samples": self.entries,
            "anchors": self.anchors,
            "end_anchors": self.end_anchors,
        }

    @classmethod
    def load(cls, file: StoredArrays, rows: int, letters: int, rate: int) -> "ThinSamples":
        shift, position_bits, step = thin_shape(rate, letters)
        firsts = file.array("buckets", (rows >> shift) + 2)
        file.require((total := int(firsts[-1])) > 0)
        size = -(-total * (shift + position_bits) // 8) + SPARE_BYTES
        entries = file.array("samples", size, np.uint8)
        anchors = file.array("anchors", -(-rows // step))
        end_anchors = file.array("end_anchors")
        return cls(shift, position_bits, total, firsts, entries, step, anchors, end_anchors)


def thin_shape(sample_rate: int, letters: int) -> tuple[int, int, int]:
    """Choose `shift`, `position_bits` and `anchor_step` for a segment of so many letters."""
    anchor_step = sample_rate * max(8, 256 // sample_rate)
    return (8 * sample_rate).bit_length() - 1, max(1, letters).bit_length(), anchor_step


def thin_samples(
    text: ShortenedText, rate: int, samples: Samples, end_rows: Array, pool: Pool
) -> ThinSamples:
    """Turn a segment's plain samples into thin ones, and choose its anchors from among them.

    The positions in `samples` are those that the sorter saw, where each run of N is one `$`.
    """
    shift, position_bits, step = thin_shape(rate, text.letters)
    task_rows = max(4 * pool.lot_size, 1 << shift, 32 * MARK_GROUP)  # whole buckets and groups
    task_entries = max(pool.lot_size >> 3, 8)  # whole bytes
    total = len(samples.positions)
    width = shift + position_bits
    rows = np.empty(total, np.int32)
    anchors = np.empty(-(-text.length // step), np.int32)

    def list_rows(first: int) -> Array:
        """Note one task's marked rows and anchors. Returns how many marks each bucket has."""
        marks = samples.marks[first >> 5 : first + task_rows >> 5]
        marked = np.flatnonzero(np.unpackbits(marks.view(np.uint8), bitorder="little").view(bool))
        among = slice(at := samples.mark_ranks[(first >> 5) // MARK_GROUP], at + len(marked))
        rows[among] = first + marked
        multiples, rest = np.divmod(samples.positions[among], step)
        anchors[multiples[rest == 0]] = rows[among][rest == 0]
        return np.bincount(marked >> shift, minlength=task_rows >> shift)

    def pack(first: int) -> Array:
        among = slice(first, first + task_entries)
        in_bucket = rows[among].astype(np.int64) & (1 << shift) - 1
        entries = in_bucket << position_bits | text.true_positions(samples.positions[among])
        bits = np.unpackbits(entries.astype(">i8").view(np.uint8)).reshape(-1, 64)
        return np.packbits(bits[:, 64 - width :])

    counts = np.concatenate(pool.each(list_rows, range(0, text.length + 1, task_rows)))
    firsts = offsets_of(counts[: (text.length >> shift) + 1]).astype(np.int32)
    entries = [*pool.map(pack, range(0, total, task_entries)), np.zeros(SPARE_BYTES, np.uint8)]
    # The text's last `$` has row 0. The others follow, in the order of the rows after them.
    after = samples.positions[rows.searchsorted(end_rows)]
    end_anchors = np.zeros(len(text.ends), np.int32)
    end_anchors[text.ends.searchsorted(after[after > 0] - 1)] = np.arange(1, len(text.ends))
    arrays = firsts, np.concatenate(entries)
    return ThinSamples(shift, position_bits, total, *arrays, step, anchors, end_anchors)
