"""An index stores a text as its letters, records and holes, and then its segments.

A *hole* is a run of separators, or of a letter that matches nothing, such as N. A *stretch* is a
run of letters between holes. What a segment sorts is its *shortened* text: its stretches end to
end, each followed by one `$`.
"""

from bisect import bisect_right
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from fmindex._core.layouts.layout import Layout, SegmentFile
from fmindex._core.segment import Segment
from fmindex._core.text import SPARE_GROUPS, Text
from fmindex._io.alphabet import MAX_NAME
from fmindex._runtime.arrays import Array, Strings, in_ranges, offsets_of, unpack_planes

from .container import Container, Paging

if TYPE_CHECKING:
    from fmindex._io.regions import Excerptable

_MANY_RECORDS = 1 << 20


class StoredText:
    """This is the packed text, its records and holes. If none is stored, `packed` has no words."""

    def __init__(self, layout: Layout, text: Container | None, records: Container) -> None:
        self.layout = layout
        self.alphabet = layout.alphabet
        bits = self.alphabet.bits
        size = (-(-layout.length // 32) + SPARE_GROUPS) * bits
        words = np.empty(0, np.int32) if text is None else text.array(0, np.int32, size)
        self.record_starts = records.array(0, np.int64, layout.records + 1)
        self._records = records
        self.hole_letters = records.array(5, np.uint8)
        starts = records.array(3, np.int64, len(self.hole_letters))
        ends = records.array(4, np.int64, len(self.hole_letters))
        self.packed = Text(self.alphabet.planes, layout.length, words, starts, ends)
        # Kernels use these as subscripts, with no bounds checks. The last hole is a separator.
        records.require(_cuts_up(self.record_starts, layout.length), "records' starts")
        records.require(len(starts) and starts[0] >= 0 and ends[-1] == layout.length, "holes")
        records.require((starts < ends).all() and (ends[:-1] <= starts[1:]).all(), "holes")
        if layout.records > _MANY_RECORDS:  # a job needs few of the pages that those checks read
            records.drop_pages()

    @cached_property
    def names(self) -> Strings:
        offsets = self._records.array(1, np.int64, self.layout.records + 1)
        names = Strings(self._records.array(2, np.uint8), offsets)
        self._records.require(_cuts_up(offsets, len(names.data)), "names")
        self._records.require(names.lengths.max() <= MAX_NAME, "names")
        self._records.require(names.data.min() >= ord(" "), "names")  # a TAB would split a column
        return names

    @cached_property
    def record_numbers(self) -> dict[bytes, int]:
        numbers = {name: number for number, name in enumerate(self.names.tolist())}
        self._records.require(len(numbers) == self.layout.records, "names")  # none is there twice
        return numbers

    def record_number(self, name: bytes, often: bool) -> int | None:
        """Give the number of the record with this name, if there is one.

        Only if it is asked `often` is a table made, for one of a million names takes a second.
        """
        if often:
            return self.record_numbers.get(name)
        names = self.names
        alike = np.flatnonzero(names.lengths == len(name))
        for place in reversed(range(len(name))):  # names differ most at their ends
            alike = alike[names.data[names.offsets[alike] + place] == name[place]]
        return int(alike[0]) if len(alike) else None

    def stored_position(self, position: int) -> int:
        """Turn a position in the records laid end to end into one that counts the separators."""
        later = range(1, self.layout.records)
        return position + bisect_right(later, position, key=lambda r: self.record_starts[r] - r)

    def record_bounds(self, record: int) -> tuple[int, int]:
        """Tell where a record's letters lie in the stored text."""
        return int(self.record_starts[record]), int(self.record_starts[record + 1]) - 1

    def record(self, number: int) -> "Excerptable":
        from fmindex._io.regions import Excerptable

        first, end = self.record_bounds(number)
        return Excerptable(end - first, lambda a, b: self.letters(first + a, first + b), number)

    def record_of(self, positions: Array) -> Array:
        return self.record_starts[1:-1].searchsorted(positions, "right")

    def packed_around(self, starts: Array, stops: Array) -> Text:
        """Give the packed text, for a kernel that reads no letter outside these ranges.

        They may overlap, be in any order and run past the text's ends.
        """
        return self.packed

    def forget(self) -> None:
        """Free whatever `packed_around` has unpacked. No other thread may be at work."""

    def codes(self, start: int, stop: int) -> Array:
        """Give the codes from `start` to `stop`. Those in holes mean nothing."""
        groups = self.packed.words.reshape(-1, self.alphabet.bits)
        return unpack_planes(groups[start // 32 : -(-stop // 32)])[start % 32 :][: stop - start]

    def holes(self, start: int, stop: int) -> tuple[Array, Array, Array]:
        """Give the holes from `start` to `stop`: starts and ends, counted from there; letters."""
        first = np.searchsorted(self.packed.hole_ends, start, "right")
        among = slice(first, np.searchsorted(self.packed.hole_starts, stop))
        starts = np.maximum(self.packed.hole_starts[among], start) - start
        ends = np.minimum(self.packed.hole_ends[among], stop) - start
        return starts, ends, self.hole_letters[among]

    def letters(self, start: int, stop: int) -> Array:
        """Give the text from `start` to `stop`, in ASCII."""
        letters = self.alphabet.decode(self.codes(start, stop))
        starts, ends, hole_letters = self.holes(start, stop)
        if len(starts):
            letters[in_ranges(starts, ends, len(letters))] = np.repeat(hole_letters, ends - starts)
        return letters

    def without_separators(self, start: int, stop: int) -> Array:
        """Give the text from `start` to `stop` in ASCII, less the separators between records."""
        first, last = self.record_starts.searchsorted([start, stop], "right")
        return np.delete(self.letters(start, stop), self.record_starts[first:last] - 1 - start)


def _cuts_up(offsets: Array, length: int) -> bool:
    """Tell whether these offsets cut `length` items into pieces, none of them empty."""
    return bool(offsets[0] == 0 and offsets[-1] == length and (offsets[:-1] < offsets[1:]).all())


class IndexedText(StoredText):
    """This is a stored text with its segments."""

    def __init__(self, layout: Layout, files: Sequence[Container]) -> None:
        records, *self._files = files[layout.stores_text :]
        super().__init__(layout, files[0] if layout.stores_text else None, records)
        self._segments: dict[int, Segment] = {}
        self.paging = Paging(files)
        for number, file in enumerate(self._files):  # a search plans for all that a layout claims
            arrays = len(layout.segments_in_file(number)) * len(layout.array_names)
            file.require(len(file) in (arrays, arrays + 1), "segments")  # the runs may follow

    def check(self) -> None:
        """Make now the checks that otherwise wait until a part is first used."""
        _ = self.record_numbers
        for number in range(self.layout.segment_count):
            self.segment(number)
            self.segment_file(number).runs()

    def segment(self, number: int) -> Segment:
        self.paging.expect_any()
        segment = self._segments.get(number) or self.layout.load(self.segment_file(number))
        if len(self._segments) < 4096:
            self._segments[number] = segment
        return segment

    def segment_file(self, number: int) -> SegmentFile:
        return self.layout.segment_file(number, self._files[self.layout.file_of(number)])


class Stretches:
    """This tells where the stretches of one segment lie, in the text and in its shortened text."""

    def __init__(self, hole_starts: Array, hole_ends: Array, letters: int) -> None:
        """All positions count from the segment's start, as do the `sources` of the stretches."""
        starts, stops = np.append(0, hole_ends), np.append(hole_starts, letters)
        kept = starts < stops
        kept[0] |= not kept.any()  # with no letter at all there is still a `$`
        self.letters = letters
        self.sources = starts[kept]
        self.stops = stops[kept]
        offsets = offsets_of(self.stops - self.sources + 1)
        self.length = int(offsets[-1])
        self.ends = offsets[1:] - 1  # where each `$` is
        self.skipped = self.sources - offsets[:-1]  # letters dropped before each stretch

    def true_positions(self, positions: Array) -> Array:
        """Turn positions in the shortened text into positions in the segment."""
        if not self.skipped[-1]:
            return positions
        shift, guide = self.guide
        stretch = guide[positions >> shift]
        later = np.flatnonzero(self.ends[stretch] < positions)
        while len(later):
            stretch[later] += 1
            later = later[self.ends[stretch[later]] < positions[later]]
        return positions + self.skipped[stretch]

    @cached_property
    def guide(self) -> tuple[int, Array]:
        """This is a shift, and the stretch at every 2**shift-th position. It spares searches."""
        shift = max(6, (self.length // len(self.ends)).bit_length() - 6)
        return shift, self.ends.searchsorted(np.arange(0, self.length, 1 << shift)).astype(np.int32)
