"""Dealing suffixes into buckets by their first letters."""

from typing import NamedTuple

from ..._arrays import Array
from ..._fm.bits import low_bits
from ..._jit.instructions import eight_bytes, popcount, prefetch, trailing_zeros
from .two_bit import LEAD, WINDOW, TwoBit, letters_at, stretch_of, stretch_start
from .words import (
    CHAIN_LETTERS,
    DEEPEST,
    HEAD,
    KEY_BITS,
    KEY_SHIFT,
    LOW_OF_EACH_LETTER,
    POSITION_BITS,
    chain_in,
    rises,
)

MOST_BUCKET_LETTERS = 9
NO_RISE = 0
_STEP = 2 * WINDOW
SIFTED = _STEP << 7  # positions that are sifted at once
SIFT_ROOM = SIFTED + 64

_COUNTED = 16  # positions that one window can count


class Part(NamedTuple):
    """Some buckets, and room to fill them."""

    rise: int  # the two letters that they all begin with, or NO_RISE
    bucket_bits: int
    cursors: Array  # for each bucket, where in `words` its next word goes; -1 if not in the part
    words: Array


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


def count_samples(text: TwoBit, start: int, stop: int, rate: int, sizes: Array) -> None:
    """The same for the sampled suffixes, by their first HEAD letters."""
    position, stretch = start, stretch_of(text, start)
    while position < stop:
        end = text.ends[stretch]
        multiple = (position + rate - 1) // rate * rate
        if position != stretch_start(text, stretch):
            position = multiple
        while position < min(end + 1, stop):
            sizes[_cut_at(letters_at(text, position), end - position) >> 2 * (WINDOW - HEAD)] += 1
            position = multiple = multiple + rate * (position == multiple)
        position, stretch = end + 1, stretch + 1


def deal(text: TwoBit, start: int, stop: int, part: Part, sifted: Array) -> None:
    """Append the part's suffixes from `start` to `stop` to their buckets."""
    while start < stop:
        stretch = stretch_of(text, start)
        first, end = stretch_start(text, stretch), text.ends[stretch]
        byte = start >> 2
        until = min(stop, end - HEAD, 4 * byte + SIFTED)
        if until <= start:  # the sift would read past the `$`
            until = min(stop, end + 1)
            for position in range(start, until):
                _append(text, part, position, first, end)
        else:
            count = _sift(text, byte, (until - 4 * byte + _STEP - 1) // _STEP, part.rise, sifted)
            if first + HEAD < start == 4 * byte and until == start + SIFTED <= end - WINDOW:
                for i in range(count):  # the usual case: far from any `$`
                    position = start + _offset(sifted[i])
                    _append(text, part, position, position - HEAD, position + WINDOW)
            else:
                for i in range(count):
                    position = 4 * byte + _offset(sifted[i])
                    if start <= position < until:
                        _append(text, part, position, first, end)
        start = until


def _append(text: TwoBit, part: Part, position: int, first: int, end: int) -> None:
    """`first` and `end` bound the stretch that holds the position."""
    letters = _cut_at(letters_at(text, position - CHAIN_LETTERS), end - position + CHAIN_LETTERS)
    with_key = letters >> 2 * (WINDOW - CHAIN_LETTERS) - part.bucket_bits - KEY_BITS
    bucket = with_key >> KEY_BITS & low_bits(part.bucket_bits)
    at = part.cursors[bucket]
    if at >= 0:
        chain = chain_in(letters, 0 if part.rise == NO_RISE else DEEPEST, position - first)
        key = with_key & low_bits(KEY_BITS)
        part.words[at] = key << KEY_SHIFT | chain << POSITION_BITS | position
        part.cursors[bucket] = at + 1
        prefetch(part.words, at + 8)


def _sift(text: TwoBit, byte: int, steps: int, rise: int, sifted: Array) -> int:
    """List what `_find` finds, from a byte of the text on. Returns how much that is.

    A step takes two windows, whose finds fill the odd and the even bits of one word.
    """
    count = 0
    for step in range(steps):
        found = _find(text, byte, rise) << 1 | _find(text, byte + WINDOW // 4, rise)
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


def _find(text: TwoBit, byte: int, rise: int) -> int:
    """The low bit of each letter of a window at which the rise starts, or four pairs with none."""
    letters = eight_bytes(text.letters, LEAD + byte)  # four more than the window
    if rise == NO_RISE:
        found = rises(letters >> 2, letters)
        wrong = found | found >> 2 | found >> 4 | found >> 6
    else:
        wrong = letters >> 8 ^ (rise >> 2) * LOW_OF_EACH_LETTER
        wrong |= letters >> 6 ^ (rise & 3) * LOW_OF_EACH_LETTER
        wrong |= wrong >> 1
    return ~wrong & LOW_OF_EACH_LETTER & low_bits(2 * WINDOW)


def _cut_at(letters: int, kept: int) -> int:
    """A window with A in place of all but its first letters."""
    return letters if kept >= WINDOW else letters & ~low_bits(2 * (WINDOW - kept))
