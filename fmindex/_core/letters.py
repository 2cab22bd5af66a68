"""This reads the letters of many places in the text at once, such as those of hits."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from fmindex._io.alphabet import COMPLEMENT
from fmindex._io.patterns import Patterns
from fmindex._runtime.arrays import Array, Strings, offsets_of, portions
from fmindex._runtime.bits import count_below
from fmindex._runtime.jit import run

from .hits import Hits, take
from .store.texts import StoredText
from .text import Text, code_at

# It gives for each hit the letters of its record from a start to a stop, less any outside it.
Reader = Callable[[Hits, Array, Array], Strings]

Rows = tuple[Patterns, Hits]

LETTERS_AT_ONCE = 1 << 22


def in_portions(pieces: Iterable[Rows], margin: int = 0) -> Iterator[Rows]:
    """Cut hits into portions whose letters, and so many on each side, take little memory."""
    for patterns, hits in pieces:
        sizes = hits.end - hits.start + 2 * min(margin, LETTERS_AT_ONCE)
        yield from ((patterns, take(hits, some)) for some in portions(sizes, LETTERS_AT_ONCE))


def matched(read: Reader, hits: Hits) -> Strings:
    """Read each hit's own letters, on its strand."""
    return as_on_strands(read(hits, hits.start, hits.end), hits.strand)


def read_records(text: StoredText, records: Array, starts: Array, stops: Array) -> Strings:
    """Read these letters of each record, less any that lie outside it."""
    first, last = text.record_starts[records], text.record_starts[records + 1] - 1
    return read_ranges(text, *((first + each).clip(first, last) for each in (starts, stops)))


def read_ranges(text: StoredText, starts: Array, stops: Array) -> Strings:
    offsets = offsets_of(stops - starts)
    letters = np.empty(offsets[-1], np.uint8)
    decoded = text.alphabet.decode(np.arange(256, dtype=np.uint8))
    args = text.packed_around(starts, stops), text.hole_letters, decoded, starts, offsets, letters
    run(copy_letters, *args, steps=len(letters) + len(starts))
    return Strings(letters, offsets)


def copy_letters(
    text: Text, hole_letters: Array, letter_of: Array, starts: Array, offsets: Array, out: Array
) -> None:
    for i in range(len(starts)):
        start, stop, at = starts[i], starts[i] + offsets[i + 1] - offsets[i], offsets[i]
        for position in range(start, stop):
            out[at + position - start] = letter_of[code_at(text, position)]
        hole = count_below(text.hole_ends, start + 1)
        while hole < len(hole_letters) and text.hole_starts[hole] < stop:
            first, end = max(start, text.hole_starts[hole]), min(stop, text.hole_ends[hole])
            for position in range(first, end):
                out[at + position - start] = hole_letters[hole]
            hole += 1


def as_on_strands(letters: Strings, strands: Array) -> Strings:
    """Give the reverse complement of each string whose strand is minus."""
    if not (strands < 0).any():
        return letters
    turned = letters.data.copy()
    args = letters.data, letters.offsets, strands, np.frombuffer(COMPLEMENT, np.uint8), turned
    run(turn_round, *args, steps=len(turned) / 8)
    return Strings(turned, letters.offsets)


def turn_round(
    letters: Array, offsets: Array, strands: Array, complement: Array, out: Array
) -> None:
    for i in range(len(strands)):
        if strands[i] < 0:
            for at in range(offsets[i], offsets[i + 1]):
                out[at] = complement[letters[offsets[i] + offsets[i + 1] - 1 - at]]
