"""A *spool* is an array that grows in a scratch file, so that no input is too large for memory."""

import os
from collections.abc import Callable, Iterator
from typing import IO, Any

import numpy as np

from .arrays import Array, Strings

Scratch = Callable[[], IO[bytes]]  # opens a new scratch file

_PIECE_BYTES = 1 << 22


class Spool:
    """This array is appended to, and read back in pieces. Its file's position rests at the end."""

    def __init__(self, scratch: Scratch, dtype: Any) -> None:
        self._file = scratch()
        self._dtype = np.dtype(dtype)
        self._length = 0

    def __len__(self) -> int:
        return self._length

    def append(self, values: Any) -> None:
        array = np.ascontiguousarray(values, self._dtype).reshape(-1)
        self._file.write(array.data)
        self._length += len(array)

    def replace_last(self, value: int) -> None:
        self._file.seek(-self._dtype.itemsize, os.SEEK_END)
        self._file.write(np.array(value, self._dtype).tobytes())

    def read(self, start: int, count: int) -> Array:
        self._file.seek(start * self._dtype.itemsize)
        data = self._file.read(count * self._dtype.itemsize)
        self._file.seek(0, os.SEEK_END)
        return np.frombuffer(data, self._dtype)

    def pieces(self) -> Iterator[Array]:
        step = _PIECE_BYTES // self._dtype.itemsize
        return (self.read(start, step) for start in range(0, self._length, step))


class SpooledStrings:
    """These byte strings lie in two scratch files, laid out as `Strings` are."""

    def __init__(self, scratch: Scratch) -> None:
        self.offsets = Spool(scratch, np.int64)
        self.letters = Spool(scratch, np.uint8)
        self.offsets.append([0])

    def __getitem__(self, number: int) -> bytes:
        start, stop = self.offsets.read(number, 2)
        return self.letters.read(start, stop - start).tobytes()

    def append(self, new: Strings) -> None:
        self.offsets.append(new.offsets[1:] + len(self.letters))
        self.letters.append(new.data)

    def extend_last(self, more: bytes) -> None:
        if more:
            self.letters.append(np.frombuffer(more, np.uint8))
            self.offsets.replace_last(len(self.letters))
