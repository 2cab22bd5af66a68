"""The letters of hits, and those on each side of them."""

from collections.abc import Callable, Iterator

import numpy as np

from fmindex._io.alphabet import COMPLEMENT
from fmindex._runtime.arrays import Array, Strings, offsets_of, portions
from fmindex._runtime.bits import count_below
from fmindex._runtime.jit import run

from .hits import Hits, take
from .store.texts import StoredText
from .text import Text, code_at

# For each hit, the letters of its record from a start to a stop, less any that lie outside it.
Reader = Callable[[Hits, Array, Array], Strings]

_LETTERS_AT_ONCE = 1 << 22
_ESCAPES = dict(zip(b"\\\t\n\r", b"\\tnr", strict=True))


def in_portions(hits: Hits, margin: int) -> Iterator[Hits]:
    """So that their letters take little memory."""
    sizes = hits.end - hits.start + 2 * min(margin, _LETTERS_AT_ONCE)
    return (take(hits, some) for some in portions(sizes, _LETTERS_AT_ONCE))


def matched(read: Reader, hits: Hits) -> Strings:
    return _on_strands(read(hits, hits.start, hits.end), hits)


def context(read: Reader, hits: Hits, margin: int, is_bytes: bool) -> list[Strings]:
    """What stands before each hit, the hit, and what follows it, as read on its strand."""
    margin = min(margin, 1 << 60)
    left, right = hits.start - margin, hits.end
    before, after = (np.where(hits.strand > 0, *sides) for sides in ((left, right), (right, left)))
    cells = [_on_strands(read(hits, starts, starts + margin), hits) for starts in (before, after)]
    cells.insert(1, matched(read, hits))
    return list(map(_escaped, cells)) if is_bytes else cells


def read_reference(text: StoredText, hits: Hits, starts: Array, stops: Array) -> Strings:
    first, last = text.record_starts[hits.record], text.record_starts[hits.record + 1] - 1
    return read_ranges(text, *((first + each).clip(first, last) for each in (starts, stops)))


def read_ranges(text: StoredText, starts: Array, stops: Array) -> Strings:
    offsets = offsets_of(stops - starts)
    letters, decoded = (
        np.empty(offsets[-1], np.uint8),
        text.alphabet.decode(np.arange(256, dtype=np.uint8)),
    )
    args = text.packed_around(starts, stops), text.gap_letters, decoded, starts, offsets, letters
    run(copy_letters, *args, steps=len(letters) + len(starts))
    return Strings(letters, offsets)


def copy_letters(
    text: Text, gap_letters: Array, letter_of: Array, starts: Array, offsets: Array, out: Array
) -> None:
    for i in range(len(starts)):
        start, stop, at = starts[i], starts[i] + offsets[i + 1] - offsets[i], offsets[i]
        for position in range(start, stop):
            out[at + position - start] = letter_of[code_at(text, position)]
        gap = count_below(text.gap_ends, start + 1)
        while gap < len(gap_letters) and text.gap_starts[gap] < stop:
            for position in range(max(start, text.gap_starts[gap]), min(stop, text.gap_ends[gap])):
                out[at + position - start] = gap_letters[gap]
            gap += 1


def _on_strands(letters: Strings, hits: Hits) -> Strings:
    """With the reverse complement for each hit on the minus strand."""
    if not (hits.strand < 0).any():
        return letters
    turned, complement = letters.data.copy(), np.frombuffer(COMPLEMENT, np.uint8)
    run(
        turn_round,
        letters.data,
        letters.offsets,
        hits.strand,
        complement,
        turned,
        steps=len(turned) / 8,
    )
    return Strings(turned, letters.offsets)


def turn_round(
    letters: Array, offsets: Array, strands: Array, complement: Array, out: Array
) -> None:
    for i in range(len(strands)):
        if strands[i] < 0:
            for at in range(offsets[i], offsets[i + 1]):
                out[at] = complement[letters[offsets[i] + offsets[i + 1] - 1 - at]]


def _escaped(texts: Strings) -> Strings:
    """So that no byte ends a cell or a row."""
    data, places = texts.data.copy(), np.flatnonzero(np.isin(texts.data, list(_ESCAPES)))
    for byte, letter in _ESCAPES.items():
        data[places[texts.data[places] == byte]] = letter
    offsets = texts.offsets + places.searchsorted(texts.offsets)
    return Strings(np.insert(data, places, ord("\\")), offsets)
