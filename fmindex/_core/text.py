"""Kernels read the text and the patterns packed as *codes*: for DNA, two bits a letter.

Runs of N and record borders have no code. They are *holes*, as BWA has it, listed beside the text.
"""

from typing import NamedTuple

import numpy as np

from fmindex._io.alphabet import NO_CODE, Alphabet, Planes
from fmindex._runtime.arrays import Array, Strings
from fmindex._runtime.bits import WORD, count_below, eight_bytes, low_bits, prefetch
from fmindex._runtime.jit import Runner, run

SPARE_GROUPS = 2  # groups of 32 codes past the end, so that `window` may start at any letter

_LETTERS_PER_STEP = 10  # that `encode` takes in the time of one step of LF
_LOWEST_BITS = 0x0101_0101_0101_0101  # of eight bytes
_GATHER = 0x8040_2010_0804_0201 - (1 << 64)  # times this, they meet in the top byte, reversed


class Text(NamedTuple):
    """The packed text has a code at each position, but one that lies in a hole means nothing."""

    planes: Planes
    length: int
    words: Array  # bit planes, as `pack_planes` lays them out
    hole_starts: Array
    hole_ends: Array


class Queries(NamedTuple):
    """Query q is `codes[starts[q] : ends[q]]`. An empty one has no hit."""

    codes: Array  # a byte each
    words: Array  # the same codes as bit planes
    starts: Array
    ends: Array


def code_at(text: Text, position: int) -> int:
    bits = len(text.planes)
    code = 0
    for plane in range(bits):
        code |= (text.words[(position >> 5) * bits + plane] >> (position & 31) & 1) << plane
    return code


def window(words: Array, bits: int, position: int, plane: int) -> int:
    """Read one bit plane of the 32 codes from `position` on."""
    i = (position >> 5) * bits + plane
    skip = position & 31
    return ((words[i] & WORD) >> skip | words[i + bits] << (32 - skip)) & WORD


def fetch_text(text: Text, position: int) -> None:
    prefetch(text.words, (position >> 5) * len(text.planes))


def next_stretch(text: Text, position: int) -> tuple[int, int]:
    """Find the first position from this one on that is in no hole, and the next hole's start."""
    hole = count_below(text.hole_ends, position + 1)
    while hole < len(text.hole_starts) and text.hole_starts[hole] <= position:
        position = max(position, text.hole_ends[hole])
        hole += 1
    end = text.hole_starts[hole] if hole < len(text.hole_starts) else text.length
    return min(position, text.length), min(end, text.length)


def copy_codes(text: Text, start: int, stop: int, out: Array, at: int) -> None:
    """Write the codes from `start` to `stop` into `out` from `at` on; NO_CODE in holes."""
    for position in range(start, stop):
        out[at + position - start] = code_at(text, position)
    hole = count_below(text.hole_ends, start + 1)
    while hole < len(text.hole_starts) and text.hole_starts[hole] < stop:
        for position in range(max(start, text.hole_starts[hole]), min(stop, text.hole_ends[hole])):
            out[at + position - start] = NO_CODE
        hole += 1


def prepare(letters: Strings, alphabet: Alphabet, run: Runner = run) -> Queries:
    """Turn each string into a query. One with a letter that nothing matches is made empty."""
    groups = len(letters.data) // 32 + SPARE_GROUPS
    codes = np.empty(32 * groups, np.uint8)
    words = np.zeros(groups * alphabet.bits, np.int32)
    starts = np.empty(len(letters), np.int64)
    queries = Queries(codes, words, starts, starts.copy())
    args = letters.data, letters.offsets, alphabet.codes, queries, words.view(np.uint8)
    run(encode, *args, alphabet.planes, steps=len(letters.data) / _LETTERS_PER_STEP)
    return queries


def encode(
    letters: Array,
    offsets: Array,
    code_of: Array,
    queries: Queries,
    word_bytes: Array,
    planes: Planes,
) -> None:
    """Fill the queries: first a code for each letter, and then those codes as bit planes."""
    for q in range(len(queries.starts)):
        start, end = offsets[q], offsets[q + 1]
        all_codes = 0  # negative once a letter has no code
        for i in range(start, end):
            code = code_of[letters[i]]
            queries.codes[i] = code & 0xFF
            all_codes |= code
        queries.starts[q], queries.ends[q] = start, start if all_codes < 0 else end
    for byte in range((offsets[len(queries.starts)] + 7) >> 3):
        eight = eight_bytes(queries.codes, 8 * byte)
        for plane in range(len(planes)):
            gathered = (eight >> plane & _LOWEST_BITS) * _GATHER >> 56 & 0xFF
            word_bytes[4 * ((byte >> 2) * len(planes) + plane) + (byte & 3)] = gathered


def matches(text: Text, queries: Queries, q: int, start: int, length: int) -> bool:
    """Tell whether the text at `start` holds query q's first `length` letters, 32 at a time."""
    bits = len(text.planes)
    first, end = next_stretch(text, start)
    different = int(first > start or end < start + length)  # no hit touches a hole
    done = 0
    while done < length and not different:
        for plane in range(bits):
            ours = window(queries.words, bits, queries.starts[q] + done, plane)
            different |= ours ^ window(text.words, bits, start + done, plane)
        different &= low_bits(min(32, length - done))
        done += 32
    return different == 0
