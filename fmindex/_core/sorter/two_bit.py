"""A segment's text at two bits a letter, the first highest, so numbers compare as strings do.

`$` has no code of its own: it is stored as A, and listed in `ends`. A few more stand in front of
the text, so that each suffix can be read together with the letters before it.
"""

from typing import NamedTuple

import numpy as np

from fmindex._runtime.arrays import Array
from fmindex._runtime.bits import eight_bytes, leading_zeros, low_bits
from fmindex._runtime.threads import Pool

from .sorted_rows import SegmentText

WINDOW = 28  # letters in one number
LEAD = 2  # bytes in front of the text
_PADDING = 32  # bytes, so that two windows may start at any letter
_GATHER = 0x4010_0401  # times this, four codes in as many bytes meet in the top byte, reversed


class TwoBit(NamedTuple):
    length: int
    letters: Array
    ends: Array  # the position of each `$`; the last ends the text
    guide: Array  # for every 2**guide_shift positions, how many of `ends` come before them
    guide_shift: int  # so small that `stretch_of` seldom passes a `$`


def two_bit(text: SegmentText, pool: Pool) -> TwoBit:
    letters = np.zeros(LEAD + text.length // 4 + _PADDING, np.uint8)

    def pack(some: slice) -> None:
        codes = text.codes(some.start, some.stop)
        fours = np.append(codes, np.zeros(-len(codes) % 4, np.uint8)).view("<u4")
        letters[LEAD + some.start // 4 :][: len(fours)] = fours * _GATHER >> 24

    pool.each(pack, pool.lots(text.length))
    shift, guide = text.guide
    return TwoBit(text.length, letters, text.ends, guide, shift)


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
