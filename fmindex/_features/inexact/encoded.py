"""What an inexact search takes and gives, and how its kernels compare a query with the text.

In an alphabet of two bits, as DNA's, a letter of a query is a *set* of codes, which covers
IUPAC codes and N alike. In a larger one it is a single code, or NO_CODE.

The comparisons take 32 letters at a time. They are all that `find_mismatches` needs to verify
windows by the Hamming distance.
"""

from typing import NamedTuple

import numpy as np

from fmindex._core.options import SearchOptions
from fmindex._core.text import SPARE_GROUPS, Text, fetch_text, next_stretch, window
from fmindex._io.alphabet import Alphabet, Planes
from fmindex._runtime.arrays import Array, Strings, pack_planes
from fmindex._runtime.bits import WORD, low_bits, popcount

SET_BITS = 4  # one for each code of two bits

HIT = 4  # numbers that a hit takes in `out`: window, start, length and distance
AHEAD = 8  # windows; their text is fetched while this one is checked


class Encoded(NamedTuple):
    """This is a batch of queries, as the kernels take it."""

    planes: Planes
    offsets: Array
    limits: Array  # the errors allowed in each query
    heads: Array  # its first letters, and its last, that take no error
    tails: Array
    wanted: Array  # for each letter, its set or its code
    words: Array  # `wanted` as bit planes. After those of a code comes one that marks NO_CODE.


class Windows(NamedTuple):
    """Query `queries[w]` may start anywhere from `starts[w]` to `stops[w]`."""

    queries: Array
    starts: Array
    stops: Array


class Batch:
    """A batch is some queries, each with the errors allowed in it."""

    def __init__(
        self, letters: Strings, limits: Array, options: SearchOptions, minus_strands: int = 0
    ) -> None:
        self.letters, self.limits, self.options = letters, limits, options
        self.minus_strands = minus_strands  # so many of the last are reverse complements
        self.lengths = letters.offsets[1:] - letters.offsets[:-1]

    def __len__(self) -> int:
        return len(self.letters)

    @property
    def is_exact(self) -> bool:
        return not self.options.iupac and not self.limits.any()


class Verified(NamedTuple):
    """These are hits of queries in the stored text, in any order."""

    query: Array
    start: Array
    length: Array
    distance: Array


def encode_patterns(queries: Batch, alphabet: Alphabet) -> Encoded:
    letters = queries.letters
    options = queries.options
    if alphabet.bits == 2:
        sets = alphabet.sets(bool(options.iupac)).astype(np.uint8).tobytes()
        wanted = np.frombuffer(letters.data.tobytes().translate(sets), np.uint8)
        planes = SET_BITS
    else:
        wanted = alphabet.encode(letters.data).astype(np.int16)
        planes = alphabet.bits + 1
    words = pack_planes(wanted, planes, len(wanted) // 32 + SPARE_GROUPS).ravel()
    heads = np.minimum(queries.lengths, options.exact_head)
    tails = np.minimum(queries.lengths - heads, options.exact_tail)
    minus = slice(len(queries) - queries.minus_strands, None)
    heads[minus], tails[minus] = tails[minus].copy(), heads[minus].copy()
    limits = np.array(queries.limits, np.int64)
    return Encoded(alphabet.planes, letters.offsets, limits, heads, tails, wanted, words)


def has_sets(encoded: Encoded) -> bool:
    """Tell whether each letter of a query is a set of codes, and not a single code."""
    return len(encoded.planes) == 2


def matches(encoded: Encoded, letter: int, code: int) -> bool:
    if has_sets(encoded):
        return ((encoded.wanted[letter] >> code) & 1) == 1
    return encoded.wanted[letter] == code


def matching(encoded: Encoded, letter: int, code: int) -> int:
    """Set a bit for each of the query's 32 letters from this one on that matches `code`."""
    if has_sets(encoded):
        return window(encoded.words, SET_BITS, letter, code)
    bits = len(encoded.planes)
    same = window(encoded.words, bits + 1, letter, bits) ^ WORD
    for plane in range(bits):
        same &= window(encoded.words, bits + 1, letter, plane) ^ (((code >> plane) & 1) - 1)
    return same


def differing(text: Text, encoded: Encoded, letter: int, position: int) -> int:
    """Set a bit for each of the query's 32 letters from this one on that differs from the text."""
    bits = len(encoded.planes)
    if has_sets(encoded):
        low, high = window(text.words, bits, position, 0), window(text.words, bits, position, 1)
        same = 0
        for code in range(SET_BITS):
            is_code = (low ^ ((code & 1) - 1)) & (high ^ ((code >> 1) - 1))
            same |= matching(encoded, letter, code) & is_code
        return same ^ WORD
    different = window(encoded.words, bits + 1, letter, bits)
    for plane in range(bits):
        ours = window(encoded.words, bits + 1, letter, plane)
        different |= ours ^ window(text.words, bits, position, plane)
    return different


def mismatches(
    text: Text, encoded: Encoded, letter: int, position: int, size: int, most: int
) -> int:
    """Give the Hamming distance of `size` letters to the text. It stops once past `most`."""
    count = done = 0
    while done < size and count <= most:
        different = differing(text, encoded, letter + done, position + done)
        count += popcount(different & low_bits(min(32, size - done)))
        done += 32
    return count


def find_mismatches(text: Text, encoded: Encoded, windows: Windows, out: Array) -> int:
    """Put the hits in `out`. Returns the part of it used, or -1 if it is too small."""
    used = 0
    for w in range(len(windows.queries)):
        fetch_text(text, windows.starts[min(w + AHEAD, len(windows.starts) - 1)])
        q = windows.queries[w]
        end = windows.starts[w]
        letter = encoded.offsets[q]
        limit = encoded.limits[q]
        length = encoded.offsets[q + 1] - letter
        head, tail = encoded.heads[q], encoded.tails[q]
        rest = length - tail
        while end < min(windows.stops[w], text.length):
            first, end = next_stretch(text, end)
            for start in range(first, min(windows.stops[w], end - length + 1)):
                distance = mismatches(text, encoded, letter, start, length, limit)
                if distance > limit or mismatches(text, encoded, letter, start, head, 0):
                    continue
                if mismatches(text, encoded, letter + rest, start + rest, tail, 0):
                    continue
                if used == len(out):
                    return -1
                used = put_hit(out, used, w, start, length, distance)
    return used


def put_hit(out: Array, at: int, w: int, start: int, length: int, distance: int) -> int:
    out[at] = w
    out[at + 1] = start
    out[at + 2] = length
    out[at + 3] = distance
    return at + HIT
