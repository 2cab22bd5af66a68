"""Which suffixes are sorted, and the number that stands for each.

A *rise* is a letter followed by a greater one. A suffix's *head* is its letters through its
first rise, or its first HEAD letters if they hold none. All suffixes with the head TGAC are in
the order of those with the head AC, two letters on. So only the heads that are a rise, or that
have none, are sorted, and the others are *induced*. A sorted suffix is one *word*:

    | 0 | key, the 11 letters after its bucket's: 22 bits | chain: 11 bits | position: 30 bits |

The *chain* has the letters before the suffix, the nearest lowest, as far back as they are BWT
letters of itself and of the suffixes induced from it. A set bit stands above them: bit 10, or
if they end at a `$`, the very next.

From a `$` on, a suffix reads as all A. That never misplaces it, but it can make a tie.
"""

from ..._fm.bits import low_bits
from ..._jit.instructions import trailing_zeros
from .two_bit import WINDOW

HEAD = 6
DEEPEST = HEAD - 2  # letters in front of the rise, in the longest head
CHAIN_LETTERS = DEEPEST + 1
WHOLE_CHAIN = 1 << 2 * CHAIN_LETTERS  # a chain below this ends at a `$`

KEY_BITS, POSITION_BITS = 22, 30
KEY_SHIFT = POSITION_BITS + 2 * CHAIN_LETTERS + 1
POSITION_MASK = (1 << POSITION_BITS) - 1

LOW_OF_EACH_LETTER = int("01" * 31, 2)


def rises(firsts: int, seconds: int) -> int:
    """The low bit of each letter of `firsts` that is less than that of `seconds`."""
    less, same = ~firsts & seconds, ~(firsts ^ seconds)
    return (less >> 1 | same >> 1 & less) & LOW_OF_EACH_LETTER


def chain_in(letters: int, deepest: int, since_end: int) -> int:
    """`letters` start CHAIN_LETTERS before a suffix, and a `$` stands `since_end` before it."""
    with_first = letters >> 2 * (WINDOW - CHAIN_LETTERS - 1)
    before = with_first >> 2
    bits = trailing_zeros(rises(before, with_first) | 1 << 2 * deepest) + 2
    if 2 * since_end < bits:
        return 1 << 2 * since_end | before & low_bits(2 * since_end)
    return WHOLE_CHAIN | before & low_bits(bits)


def chain_of(word: int) -> int:
    return word >> POSITION_BITS & 2 * WHOLE_CHAIN - 1


def same_key(word: int, other: int) -> bool:
    return (word ^ other) >> KEY_SHIFT == 0
