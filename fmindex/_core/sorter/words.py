"""Which suffixes are sorted, and the 64-bit word that stands for each.

An *ascent* is a letter followed by a greater one, as in AC. The suffixes that begin with one are
*ascending*: they are of Itoh and Tanaka's type B, and S-type in SA-IS (Nong, Zhang and Chan,
"Linear suffix array construction by almost pure induced-sorting", 2009). They are sorted, and
the others are induced: the L-type ones, and unlike in the two-stage sort also those like AAC.

A suffix's *prefix* is its letters through its first ascent. Those with the prefix TGAC are in the
order of those with the prefix AC, two letters on. So that inducing takes few steps, a suffix with
no ascent in its first PREFIX letters has those as its prefix, and is sorted too. A word is:

    | 0 | key, the 11 letters after its bucket's: 22 bits | context: 11 bits | position: 30 bits |

The *left context* is the letters before the suffix, the nearest lowest: its own BWT letter, and
those of the suffixes induced from it. A set bit stands above them: bit 10, or if they end at a
`$`, the very next.

From a `$` on, a suffix reads as all A. That never misplaces it, but it can make a tie.
"""

from fmindex._runtime.bits import low_bits, trailing_zeros

from .two_bit import WINDOW

PREFIX = 6
DEEPEST = PREFIX - 2  # letters in front of the ascent, in the longest prefix
CONTEXT_LETTERS = DEEPEST + 1
WHOLE_CONTEXT = 1 << (2 * CONTEXT_LETTERS)  # a context below this ends at a `$`

KEY_BITS = 22
POSITION_BITS = 30
KEY_SHIFT = POSITION_BITS + 2 * CONTEXT_LETTERS + 1
POSITION_MASK = (1 << POSITION_BITS) - 1

LOW_OF_EACH_LETTER = int("01" * 31, 2)


def ascents(firsts: int, seconds: int) -> int:
    """Set the low bit of each letter of `firsts` that is less than that of `seconds`."""
    less = ~firsts & seconds
    same = ~(firsts ^ seconds)
    return ((less >> 1) | ((same >> 1) & less)) & LOW_OF_EACH_LETTER


def context_in(letters: int, deepest: int, since_end: int) -> int:
    """Give the left context of a suffix from which up to `deepest` others may be induced.

    `letters` start CONTEXT_LETTERS before it, and it lies `since_end` letters into its stretch.
    """
    with_first = letters >> (2 * (WINDOW - CONTEXT_LETTERS - 1))
    before = with_first >> 2
    bits = trailing_zeros(ascents(before, with_first) | (1 << (2 * deepest))) + 2
    if 2 * since_end < bits:
        return (1 << (2 * since_end)) | (before & low_bits(2 * since_end))
    return WHOLE_CONTEXT | (before & low_bits(bits))


def context_of(word: int) -> int:
    return (word >> POSITION_BITS) & (2 * WHOLE_CONTEXT - 1)


def same_key(word: int, other: int) -> bool:
    return ((word ^ other) >> KEY_SHIFT) == 0
