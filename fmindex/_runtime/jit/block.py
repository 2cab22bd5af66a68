"""A kernel's arguments, in the two forms that it can take them.

Machine code takes one *block* of 64-bit words: a word for each number, and for each array its
address and its length. The *shape* of the arguments tells how to put them together again.
"""

import struct
from typing import Any

import numpy as np

Shape = Any  # None, int, float, an array's dtype, or a class and the shapes of its fields

_WHOLE_NUMBERS = int, np.integer, np.bool


def flatten(value: Any, block: list[int]) -> Shape:
    """Append the words of `value` to `block`, and return its shape."""
    if isinstance(value, _WHOLE_NUMBERS):
        block.append(int(value))
        return int
    if isinstance(value, np.ndarray):
        _require_contiguous(value)
        block += value.ctypes.data, len(value)
        return value.dtype
    if value is None:
        return None
    if isinstance(value, float):
        block += struct.unpack("q", struct.pack("d", value))
        return float
    return type(value), *[flatten(field, block) for field in _fields(value)]


def plain(value: Any) -> Any:
    """For the interpreter: memoryviews yield Python's ints, which are quicker and never wrap."""
    if isinstance(value, np.ndarray):
        _require_contiguous(value)
        # An array that came from another process may be unaligned, and so of no native format.
        return value.data if value.flags.aligned else value.data.cast("B").cast(value.dtype.char)
    if isinstance(value, np.generic):
        return value.item()
    if hasattr(value, "__match_args__"):
        return type(value)(*map(plain, _fields(value)))
    return value


def _fields(value: Any) -> Any:
    """Of a tuple, named or not, or of a dataclass."""
    return value if isinstance(value, tuple) else [getattr(value, n) for n in value.__match_args__]


def _require_contiguous(array: np.ndarray[Any, Any]) -> None:
    if array.ndim != 1 or not array.flags.c_contiguous:
        raise TypeError("a kernel takes only contiguous 1-D arrays")
