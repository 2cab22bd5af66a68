"""Dealing suffixes into buckets by their first letters.

In its bucket a suffix is one *word*, so that sorting words sorts suffixes:

    | 0 | key, the next 15 letters: 30 bits | the letter before: 3 bits | position: 30 bits |

The letter before is 0 for `$`, else 1 + its code. From a `$` on, a suffix reads as all A.
That never misplaces it, but it can make a tie.
"""

from typing import NamedTuple

from ..._arrays import Array
from ..._fm.bits import low_bits
from ..._jit.instructions import eight_bytes, popcount, prefetch, trailing_zeros
from .two_bit import WINDOW, TwoBit, letters_at, stretch_of, stretch_start, with_letter_before

KEY_BITS = POSITION_BITS = 30
KEY_SHIFT = POSITION_BITS + 3
POSITION_MASK = (1 << POSITION_BITS) - 1
MOST_BUCKET_LETTERS = 9
_STEP = 2 * WINDOW
SIFTED = _STEP << 7  # positions that are sifted at once
SIFT_ROOM = SIFTED + 64

_LOW_OF_EACH_LETTER = int("01" * WINDOW, 2)

_COUNTED = 16  # positions that one window can count


class Part(NamedTuple):
    """Some buckets, whose suffixes all begin with the same two letters, and room to fill them."""

    bucket_bits: int
    first: int
    cursors: Array  # for each of the buckets, where in `words` its next word goes
    words: Array


def letter_before(word: int) -> int:
    return word >> POSITION_BITS & 7


def same_key(word: int, other: int) -> bool:
    return (word ^ other) >> KEY_SHIFT == 0


def count(text: TwoBit, start: int, stop: int, bucket_bits: int, sizes: Array) -> None:
    """Count the suffixes from `start` to `stop` into their buckets' sizes."""
    shift, position, stretch = 2 * WINDOW - bucket_bits, start, stretch_of(text, start)
    while position < stop:
        end = text.ends[stretch]
        while position + WINDOW <= min(end, stop):
            letters = letters_at(text, position) >> shift - 2 * (_COUNTED - 1)
            for i in range(_COUNTED):
                sizes[letters >> 2 * i & low_bits(bucket_bits)] += 1
            position += _COUNTED
        while position < min(end + 1, stop):
            sizes[_cut_at(letters_at(text, position), end - position) >> shift] += 1
            position += 1
        stretch += 1


def deal(text: TwoBit, start: int, stop: int, part: Part, sifted: Array) -> None:
    """Append the part's suffixes from `start` to `stop` to their buckets."""
    pair = part.first >> part.bucket_bits - 4
    while start < stop:
        stretch = stretch_of(text, start)
        first, end = stretch_start(text, stretch), text.ends[stretch]
        byte = start >> 2
        until = min(stop, end, 4 * byte + SIFTED)
        count = _sift(text, byte, (until - 4 * byte + _STEP - 1) // _STEP, pair, sifted)
        if first < start == 4 * byte and until == start + SIFTED <= end - WINDOW:
            for i in range(count):  # the usual case: far from any `$`
                position = start + _offset(sifted[i])
                _append(text, part, position, position - 1, position + WINDOW)
        else:
            for i in range(count):
                position = 4 * byte + _offset(sifted[i])
                if start <= position < until:
                    _append(text, part, position, first, end)
        if until == end < stop:  # the `$` itself
            _append(text, part, end, first, end)
            until += 1
        start = until


def _append(text: TwoBit, part: Part, position: int, first: int, end: int) -> None:
    """`first` and `end` bound the stretch that holds the position."""
    letters = _cut_at(with_letter_before(text, position), end - position)
    shift = 2 * WINDOW - part.bucket_bits
    bucket = (letters >> shift & low_bits(part.bucket_bits)) - part.first
    if 0 <= bucket < len(part.cursors):
        key = letters >> shift - KEY_BITS & low_bits(KEY_BITS)
        before = 0 if position == first else 1 + (letters >> 2 * WINDOW)
        at = part.cursors[bucket]
        part.words[at] = key << KEY_SHIFT | before << POSITION_BITS | position
        part.cursors[bucket] = at + 1
        prefetch(part.words, at + 8)


def _sift(text: TwoBit, byte: int, steps: int, pair: int, sifted: Array) -> int:
    """List where a pair of letters stands, from a byte of the text on. Returns how often.

    A step takes two windows, whose finds fill the odd and the even bits of one word.
    """
    count = 0
    for step in range(steps):
        found = _find(text, byte, pair) << 1 | _find(text, byte + WINDOW // 4, pair)
        at, count, byte = count, count + popcount(found), byte + _STEP // 4
        while True:  # six at a time, wanted or not, since that spares a mispredicted branch
            for i in range(6):
                sifted[at + i] = 64 * step + trailing_zeros(found)
                found &= found - 1
            at += 6
            if not found:
                break
    return count


def _offset(find: int) -> int:
    """From an entry of `_sift` to the letters before it."""
    return (find >> 6) * _STEP + _STEP - 1 - (find & 1) * WINDOW - (find >> 1 & 31)


def _find(text: TwoBit, byte: int, pair: int) -> int:
    """The low bit of each letter of a window at which the pair starts."""
    letters = eight_bytes(text.letters, byte)  # one letter before the window, and three after
    different = letters >> 6 ^ (pair >> 2) * _LOW_OF_EACH_LETTER
    different |= letters >> 4 ^ (pair & 3) * _LOW_OF_EACH_LETTER
    return ~(different | different >> 1) & _LOW_OF_EACH_LETTER


def _cut_at(letters: int, kept: int) -> int:
    """A window with A in place of all but its first letters."""
    return letters if kept >= WINDOW else letters & ~low_bits(2 * (WINDOW - kept))
