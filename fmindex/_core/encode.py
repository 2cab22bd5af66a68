"""Turning the letters of patterns into queries: codes, and those again as bit planes."""

import numpy as np

from fmindex._io.alphabet import Alphabet, Planes
from fmindex._runtime.arrays import Array, Strings
from fmindex._runtime.jit import Runner, run
from fmindex._runtime.jit.instructions import eight_bytes

from .lanes import Queries
from .text import SPARE_GROUPS

_LETTERS_PER_STEP = 10
_LOWEST_BITS = 0x0101_0101_0101_0101  # of eight bytes
_GATHER = 0x8040_2010_0804_0201 - (1 << 64)  # times this, they meet in the top byte, reversed


def prepare(letters: Strings, alphabet: Alphabet, run: Runner = run) -> Queries:
    """One query for each string. One with a letter that nothing matches is made empty."""
    groups = len(letters.data) // 32 + SPARE_GROUPS
    codes, words = np.empty(32 * groups, np.uint8), np.zeros(groups * alphabet.bits, np.int32)
    queries = Queries(codes, words, *np.empty((2, len(letters)), np.int64))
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
    for q in range(len(queries.starts)):
        start, end, all_codes = offsets[q], offsets[q + 1], 0
        for i in range(start, end):
            code = code_of[letters[i]]
            queries.codes[i], all_codes = code & 0xFF, all_codes | code
        queries.starts[q], queries.ends[q] = start, start if all_codes < 0 else end
    for byte in range((offsets[len(queries.starts)] + 7) >> 3):
        eight = eight_bytes(queries.codes, 8 * byte)
        for plane in range(len(planes)):
            gathered = (eight >> plane & _LOWEST_BITS) * _GATHER >> 56 & 0xFF
            word_bytes[4 * ((byte >> 2) * len(planes) + plane) + (byte & 3)] = gathered
