"""Kernels share these small steps on bits and on sorted arrays."""

from .arrays import Array

WORD = 0xFFFF_FFFF  # the 32 bits of one plane


def low_bits(count: int) -> int:
    return (1 << count) - 1


def as_int32(bits: int) -> int:
    """Give the low 32 bits as a signed number, which an array of int32 can hold."""
    return (bits & WORD ^ 1 << 31) - (1 << 31)


def clamp(value: int, most: int) -> int:
    return 0 if value < 0 else most if value > most else value


def count_below(ascending: Array, value: int) -> int:
    """Count the entries that are less than `value`, by binary search."""
    low = 0
    size = len(ascending)
    while size:
        half = (size + 1) >> 1
        low += half & -int(ascending[low + half - 1] < value)  # no branch to mispredict
        size >>= 1
    return low


# The interpreter runs the functions below as they stand. In machine code, `jit/primitives.py`
# replaces each with one or two processor instructions.


def popcount(word: int) -> int:
    """Count the ones among the low 64 bits."""
    return (word & 0xFFFF_FFFF_FFFF_FFFF).bit_count()


def leading_zeros(word: int) -> int:
    return 64 - word.bit_length()


def trailing_zeros(word: int) -> int:
    return (word & -word).bit_length() - 1 if word else 64


def eight_bytes(array: Array, index: int) -> int:
    """Read eight bytes as one number, the first highest, so that numbers compare as strings do."""
    assert array.itemsize == 1
    return int.from_bytes(array[index : index + 8], "big")


def prefetch(array: Array, index: int) -> None:
    """Start to fetch `array[index]` into the cache. Any index is harmless."""


def bounded(value: int, most: int) -> int:
    """Return the value if it is from 0 to `most`, and else `most`. It keeps a subscript safe."""
    return value if 0 <= value <= most else most


INSTRUCTIONS = bounded, popcount, leading_zeros, trailing_zeros, eight_bytes, prefetch
