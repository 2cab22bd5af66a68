"""Reading the packed text. Runs of N and record borders are *gaps*, listed beside it."""

from typing import NamedTuple

from fmindex._io.alphabet import NO_CODE, Planes
from fmindex._runtime.arrays import Array
from fmindex._runtime.bits import WORD, count_below
from fmindex._runtime.jit.instructions import prefetch

SPARE_GROUPS = 2  # groups of 32 codes past the end, so that `window` may start at any letter


class Text(NamedTuple):
    planes: Planes
    length: int
    words: Array  # bit planes, as `pack_planes` lays them out
    gap_starts: Array
    gap_ends: Array


def code_at(text: Text, position: int) -> int:
    bits, code = len(text.planes), 0
    for plane in range(bits):
        code |= (text.words[(position >> 5) * bits + plane] >> (position & 31) & 1) << plane
    return code


def window(words: Array, bits: int, position: int, plane: int) -> int:
    """One plane of the 32 codes from `position` on."""
    i, skip = (position >> 5) * bits + plane, position & 31
    return ((words[i] & WORD) >> skip | words[i + bits] << (32 - skip)) & WORD


def fetch_text(text: Text, position: int) -> None:
    prefetch(text.words, (position >> 5) * len(text.planes))


def next_stretch(text: Text, position: int) -> tuple[int, int]:
    """The first letter at or after `position` that is in no gap, and the next gap after it."""
    gap = count_below(text.gap_ends, position + 1)
    while gap < len(text.gap_starts) and text.gap_starts[gap] <= position:
        position = max(position, text.gap_ends[gap])
        gap += 1
    end = text.gap_starts[gap] if gap < len(text.gap_starts) else text.length
    return min(position, text.length), min(end, text.length)


def copy_codes(text: Text, start: int, stop: int, out: Array, at: int) -> None:
    """Write the codes from `start` to `stop` into `out` from `at` on; NO_CODE in gaps."""
    for position in range(start, stop):
        out[at + position - start] = code_at(text, position)
    gap = count_below(text.gap_ends, start + 1)
    while gap < len(text.gap_starts) and text.gap_starts[gap] < stop:
        for position in range(max(start, text.gap_starts[gap]), min(stop, text.gap_ends[gap])):
            out[at + position - start] = NO_CODE
        gap += 1
