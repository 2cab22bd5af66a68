"""Several parts share these idioms of arrays. Bulk data never becomes one Python object an item."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

Array = np.ndarray[Any, Any]
Columns = TypeVar("Columns", bound=tuple[Array, ...])


def read_only(array: Array) -> Array:
    """Give a view of the array that cannot be written, as a mapped file's arrays cannot."""
    view = array.view()
    view.flags.writeable = False
    return view


def offsets_of(lengths: Array) -> Array:
    """Lay pieces of these lengths end to end. Returns where each starts, and the last one's end."""
    offsets = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=offsets[1:])
    return offsets


def spread(starts: Array, lengths: Array) -> tuple[Array, Array]:
    """List the members of many ranges: the range that each belongs to, and its value.

    >>> [a.tolist() for a in spread(np.array([5, 20]), np.array([3, 1]))]
    [[0, 0, 0, 1], [5, 6, 7, 20]]
    """
    owners = np.repeat(np.arange(len(starts)), lengths)
    return owners, np.arange(len(owners)) + (starts - offsets_of(lengths)[:-1])[owners]


def in_ranges(starts: Array, ends: Array, length: int) -> Array:
    """Flag which of `length` positions lie in these ranges, which ascend and do not overlap."""
    edges = np.diff(np.concatenate([[0], np.column_stack([starts, ends]).ravel(), [length]]))
    return np.repeat(np.arange(len(edges)) % 2 == 1, edges)


def within(ascending: Array, start: int, stop: int) -> Array:
    """Pick the numbers from `start` up to `stop`, and count them from `start`."""
    # Bounds of another type would have numpy convert the whole array.
    bounds = np.array([start, min(stop, np.iinfo(ascending.dtype).max)], ascending.dtype)
    return ascending[slice(*ascending.searchsorted(bounds))] - start


def portions(sizes: Array, most: int) -> Iterator[slice]:
    """Cut items into runs whose sizes add up to no more than `most`. A larger item stands alone.

    >>> list(portions(np.array([2, 2, 9, 1]), 5))
    [slice(0, 2, None), slice(2, 3, None), slice(3, 4, None)]
    """
    start = 0
    sums = offsets_of(sizes)
    while start < len(sizes):
        stop = max(int(sums.searchsorted(sums[start] + most, "right")) - 1, start + 1)
        yield slice(start, stop)
        start = stop


def joined(parts: Sequence[Columns]) -> Columns:
    """Join named tuples of arrays into one, whose arrays are theirs end to end."""
    if len(parts) == 1:
        return parts[0]
    return type(parts[0])(*map(np.concatenate, zip(*parts, strict=True)))


def pack_planes(codes: Array, bits: int, groups: int | None = None) -> Array:
    """Store codes as bit planes: `words[g, p]` holds bit p of codes 32g to 32g + 31.

    The BWT, the text and the patterns all take this form, so one word operation
    compares or counts 32 letters. Groups past the codes' end are zero.
    """
    groups = -(-len(codes) // 32) if groups is None else groups
    words = np.empty((groups, bits), np.int32)
    for plane in range(bits):
        words[:, plane] = pack_bits(codes & (1 << plane), groups)
    return words


def pack_bits(flags: Array, words: int) -> Array:
    """Pack flags into so many words, 32 to a word, with the first flag in the lowest bit."""
    packed = np.zeros(4 * words, np.uint8)
    packed[: -(-len(flags) // 8)] = np.packbits(flags, bitorder="little")
    return packed.view(np.int32)


def unpack_bits(words: Array) -> Array:
    return np.unpackbits(np.ascontiguousarray(words).view(np.uint8), bitorder="little").view(bool)


def unpack_planes(words: Array) -> Array:
    """Turn bit planes, as `pack_planes` makes them, back into a byte for each code."""
    codes = np.zeros(32 * len(words), np.uint8)
    for plane in reversed(range(words.shape[1])):
        codes += codes
        codes += unpack_bits(words[:, plane]).view(np.uint8)
    return codes


class Strings:
    """Many byte strings lie in one array: string i is `data[offsets[i] : offsets[i + 1]]`."""

    def __init__(self, data: Array, offsets: Array) -> None:
        self.data = read_only(data)
        self.offsets = read_only(offsets)

    @classmethod
    def of(cls, strings: Sequence[bytes]) -> "Strings":
        lengths = np.fromiter(map(len, strings), np.int64, len(strings))
        return cls(np.frombuffer(b"".join(strings), np.uint8), offsets_of(lengths))

    @classmethod
    def of_lines(cls, text: bytes) -> "Strings":
        """Take each line that an LF ends, less that LF."""
        data = np.frombuffer(text, np.uint8)
        ends = np.flatnonzero(data == ord("\n"))
        return spans(data, np.append(0, ends[:-1] + 1)[: len(ends)], ends)

    @classmethod
    def joined(cls, parts: Sequence["Strings"]) -> "Strings":
        offsets = offsets_of(np.concatenate([part.lengths for part in parts]))
        return cls(np.concatenate([part.data for part in parts]), offsets)

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __getitem__(self, number: int) -> bytes:
        return self.data[self.offsets[number] : self.offsets[number + 1]].tobytes()

    def tolist(self) -> list[bytes]:
        data = self.data.tobytes()
        return [data[start:stop] for start, stop in pairwise(self.offsets.tolist())]

    @property
    def lengths(self) -> Array:
        return np.diff(self.offsets)

    def slice(self, first: int, stop: int) -> "Strings":
        offsets = self.offsets[first : stop + 1]
        return Strings(self.data[offsets[0] : offsets[-1]], offsets - offsets[0])

    def take(self, numbers: Array) -> "Strings":
        starts = self.offsets[numbers]
        return self.substrings(starts, self.offsets[1:][numbers] - starts)

    def substrings(self, starts: Array, lengths: Array) -> "Strings":
        return Strings(self.data[spread(starts, lengths)[1]], offsets_of(lengths))

    def owners(self, places: Any) -> Array:
        """Give the number of the string that each of these places in `data` belongs to."""
        return np.searchsorted(self.offsets, places, "right") - 1


def spans(data: Array, starts: Array, stops: Array) -> Strings:
    """Cut these ranges out of the bytes. They ascend and do not overlap."""
    lengths = stops - starts
    width = lengths.max(initial=0)
    if width and ((lengths == width) | (lengths == 0)).all():  # rows are four times as quick
        rows = np.lib.stride_tricks.sliding_window_view(data, width)[starts[lengths > 0]]
        return Strings(rows.ravel(), offsets_of(lengths))
    return Strings(data[in_ranges(starts, stops, len(data))], offsets_of(lengths))
