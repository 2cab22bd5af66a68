"""Functions that compile to one processor instruction each."""

from fmindex._runtime.arrays import Array


def popcount(word: int) -> int:
    return (word & 0xFFFF_FFFF_FFFF_FFFF).bit_count()


def leading_zeros(word: int) -> int:
    return 64 - word.bit_length()


def trailing_zeros(word: int) -> int:
    return (word & -word).bit_length() - 1 if word else 64


def eight_bytes(array: Array, index: int) -> int:
    """Eight bytes as one number, the first highest, so that numbers compare as strings do."""
    return int.from_bytes(array[index : index + 8], "big")


def prefetch(array: Array, index: int) -> None:
    """Start to fetch `array[index]` into the cache. Any index is harmless."""
