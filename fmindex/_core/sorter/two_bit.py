"""A segment's text at two bits a letter, the first highest, so numbers compare as strings do.

`$` has no code of its own: it is stored as A, and listed in `ends`. A few more stand in front of
the text, so that each suffix can be read together with the letters before it.
"""

from typing import NamedTuple

import numpy as np

from fmindex._core.text import Text, code_at, window
from fmindex._runtime.arrays import Array
from fmindex._runtime.bits import eight_bytes, leading_zeros, low_bits
from fmindex._runtime.jit import run_compiled as run
from fmindex._runtime.threads import Pool

from .sorted_rows import SegmentText

WINDOW = 28  # letters in one number
_PIECE = 1 << 23  # letters packed in one task; it fills whole bytes
LEAD = 2  # bytes in front of the text
_PADDING = 32  # bytes, so that two windows may start at any letter

# Four letters as a byte, given as four bits of plane 1 and then four of plane 0.
_BYTE_OF = [
    sum((((nibbles >> i) & 1) | (((nibbles >> (4 + i)) & 1) << 1)) << (6 - 2 * i) for i in range(4))
    for nibbles in range(256)
]


class TwoBit(NamedTuple):
    length: int
    letters: Array
    ends: Array  # the position of each `$`; the last ends the text
    guide: Array  # for every 2**guide_shift positions, how many of `ends` come before them
    guide_shift: int  # so small that `stretch_of` seldom passes a `$`


def two_bit(text: SegmentText, pool: Pool) -> TwoBit:
    letters = np.zeros(LEAD + text.length // 4 + _PADDING, np.uint8)
    shift, guide = text.guide
    packed = TwoBit(text.length, letters, text.ends, guide, shift)
    args = text.stored.packed, text.start + text.sources, np.array(_BYTE_OF, np.uint8), packed
    pieces = range(0, text.length, _PIECE)
    list(pool.map(lambda at: run(pack, *args, at, at + _PIECE, steps=text.length), pieces))
    return packed


def pack(source: Text, sources: Array, byte_of: Array, text: TwoBit, first: int, end: int) -> None:
    """Pack positions `first` to `end`. `sources` has where each stretch starts in `source`."""
    for stretch in range(stretch_of(text, first), len(text.ends)):
        start = stretch_start(text, stretch)
        if start >= end:
            break
        at = max(start, first)
        stop = min(text.ends[stretch], end)
        shift = sources[stretch] - start
        while at < stop:
            if at & 3 or at + 32 > stop:
                text.letters[LEAD + (at >> 2)] |= code_at(source, at + shift) << (6 - 2 * (at & 3))
                at += 1
            else:
                low = window(source.words, 2, at + shift, 0)
                high = window(source.words, 2, at + shift, 1)
                for i in range(8):
                    nibbles = ((low >> (4 * i)) & 15) | (((high >> (4 * i)) & 15) << 4)
                    text.letters[LEAD + (at >> 2) + i] = byte_of[nibbles]
                at += 32


def shared_letters(text: TwoBit, ours: int, theirs: int, most: int) -> int:
    """Count the letters that two suffixes share, `$` taken for A. The count may pass `most`."""
    our_shift = 8 - 2 * (ours & 3)
    their_shift = 8 - 2 * (theirs & 3)
    ours = LEAD + (ours >> 2)
    theirs = LEAD + (theirs >> 2)
    shared = 0
    while shared < most:  # two windows at a time
        first = eight_bytes(text.letters, ours) >> our_shift
        first ^= eight_bytes(text.letters, theirs) >> their_shift
        second = eight_bytes(text.letters, ours + WINDOW // 4) >> our_shift
        second ^= eight_bytes(text.letters, theirs + WINDOW // 4) >> their_shift
        if (first | second) & low_bits(2 * WINDOW):
            same = _zero_letters(first)
            return shared + same + (same == WINDOW) * _zero_letters(second)
        ours += WINDOW // 2
        theirs += WINDOW // 2
        shared += 2 * WINDOW
    return most


def _zero_letters(window: int) -> int:
    return (leading_zeros(window & low_bits(2 * WINDOW)) - (64 - 2 * WINDOW)) >> 1


def letters_at(text: TwoBit, position: int) -> int:
    letters = eight_bytes(text.letters, LEAD + (position >> 2)) >> (8 - 2 * (position & 3))
    return letters & low_bits(2 * WINDOW)


def cut_at(letters: int, kept: int) -> int:
    """Replace all but the first letters of a window by A."""
    return letters if kept >= WINDOW else letters & ~low_bits(2 * (WINDOW - kept))


def stretch_of(text: TwoBit, position: int) -> int:
    stretch = text.guide[position >> text.guide_shift]
    while text.ends[stretch] < position:
        stretch += 1
    return stretch


def stretch_start(text: TwoBit, stretch: int) -> int:
    return text.ends[stretch - 1] + 1 if stretch else 0
