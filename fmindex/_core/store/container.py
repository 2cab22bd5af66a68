"""Each file of an index holds arrays, which can be used in place once the file is mapped.

| magic | array | array | ... | offset and size of each | how many | table CRC | file CRC |

`Writer` writes such a file, and `Container` maps and checks it. `Paging` tells the system how much
of the mapped files to read from the disk at a time.
"""

import errno
import math
import mmap
import os
import stat
import struct
import sys
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from fmindex._runtime.arrays import Array
from fmindex._runtime.errors import BadIndexError, MissingError
from fmindex._runtime.files import afresh

if sys.platform != "win32":
    import resource

MAGIC = b"\x89fmindex"
_ALIGNMENT = 64  # a cache line
_FOOTER = struct.Struct("<qII")
_QUICK_CRC_FROM = 1 << 22  # bytes; zlib is through fewer before a quicker library has loaded
_VERIFIED_AT_ONCE = 1 << 24  # bytes
_SPARE_FILES = 100  # that a job may open besides an index: inputs, outputs, scratch, modules

_FEW_TOUCHES = 1000
_LARGE_BYTES = 1 << 24


class Entry(NamedTuple):
    """This is the manifest's entry for one file of the index."""

    name: str
    size: int
    crc32: int


class Stamp(NamedTuple):
    """The file system tells this of a file. It changes if the file is copied or written to."""

    inode: int
    size: int
    modified: int  # in nanoseconds, as is the next
    changed: int  # which no program can set back

    @classmethod
    def of(cls, status: os.stat_result) -> "Stamp":
        changed = status.st_mtime_ns if sys.platform == "win32" else status.st_ctime_ns
        return cls(status.st_ino, status.st_size, status.st_mtime_ns, changed)


def damaged(path: object, cause: str, kind: type[BadIndexError] = BadIndexError) -> BadIndexError:
    return kind(f"{path}: {cause}; copy or build the index again")


def unreadable(path: Path, error: OSError) -> BadIndexError:
    if error.errno == errno.ENOENT:
        return damaged(path, "missing", MissingError)
    remedies = {
        errno.EACCES: "; ask its owner to run `chmod -R a+rX` on the index",
        errno.EMFILE: f"; {more_open_files()}",
        errno.ENOMEM: "; raise `ulimit -v` by the index's size",
        errno.ESTALE: "; another machine is replacing the index, so try again",
    }
    remedy = remedies.get(error.errno or 0, "")
    return BadIndexError(f"{path}: cannot read: {error.strerror}{remedy}")


def most_open_files() -> int | None:
    """Return the hard limit on this process's open files, if it has one."""
    if sys.platform != "win32":
        hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
        return None if hard == resource.RLIM_INFINITY else hard
    return None


def more_open_files(needed: int | None = None) -> str:
    """Tell how to make room for so many files of an index, which all stay open."""
    wanted = needed + _SPARE_FILES if needed else f"{_SPARE_FILES} more than the index has files"
    remedy = f"raise `ulimit -n` to {wanted}"
    if (hard := most_open_files()) is None:
        return remedy
    return f"{remedy}; past the hard limit of {hard}, that takes a new login or an administrator"


def _allow_open_files(count: int) -> None:
    """Raise the soft limit on open files to `count`, or as near to it as the hard limit allows."""
    if sys.platform != "win32":
        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        count = min(count, most_open_files() or count)
        if soft != resource.RLIM_INFINITY and soft < count:
            with suppress(ValueError, OSError):  # macOS has a further limit of its own
                resource.setrlimit(resource.RLIMIT_NOFILE, (count, hard))


class Writer:
    """This writes a file of arrays from front to back, summing its checksum on the way."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._size = 0
        self._crc = 0
        self._table: list[tuple[int, int]] = []
        self._write(MAGIC)

    def add(self, *arrays: Array) -> None:
        for array in arrays:
            self.add_pieces([array])

    def add_pieces(self, pieces: Iterable[Array]) -> None:
        """Add one array that is too large to hold at once."""
        self._write(bytes(-self._size % _ALIGNMENT))
        start = self._size
        for piece in pieces:
            self._write(np.ascontiguousarray(piece).reshape(-1).view(np.uint8).data)
        self._table.append((start, self._size - start))

    def finish(self) -> None:
        self._write(bytes(-self._size % _ALIGNMENT))
        table = np.array(self._table, "<i8").tobytes()
        self._write(table + _FOOTER.pack(len(self._table), zlib.crc32(table), 0)[:-4])
        self._write(self._crc.to_bytes(4, "little"))

    def _write(self, data: bytes | memoryview) -> None:
        self._file.write(data)
        self._size += len(data)
        self._crc = _crc32_for(self._size)(data, self._crc)


class Container:
    """This is a file of arrays, mapped or held in memory."""

    def __init__(self, data: Array, path: object, stamp: Stamp | None = None) -> None:
        self.path = path
        self.stamp = stamp  # of a file on disk, from before any of it was read
        self.data, self.size = data, len(data)
        self.advise("MADV_RANDOM")  # only its two ends are needed yet
        table_end = len(data) - _FOOTER.size
        if table_end < len(MAGIC) or data[: len(MAGIC)].tobytes() != MAGIC:
            raise damaged(path, "not a file of an index")
        count, table_crc, self.crc32 = _FOOTER.unpack(data[table_end:].tobytes())
        table = data[max(0, table_end - 16 * count) : table_end]
        if len(table) != 16 * count or zlib.crc32(table.data) != table_crc:
            raise damaged(path, "its table of arrays is damaged")
        self._table = table.view(np.int64).reshape(-1, 2)
        self.advise("MADV_NORMAL")

    @classmethod
    def of(cls, data: bytes) -> "Container":
        """Take a file that is held in memory."""
        return cls(np.frombuffer(data, np.uint8), "the index")

    @classmethod
    def map(cls, path: Path, expected: Entry | None = None) -> "Container":
        """Map a file, which must have the size and the recorded checksum that are `expected`."""
        try:
            data, stamp = afresh(_mapped, path)
        except OSError as error:
            raise unreadable(path, error) from error
        if expected and len(data) != expected.size:
            cause = "cut off" if len(data) < expected.size else "too long"
            raise damaged(path, f"{cause}: {len(data):,} bytes, but should be {expected.size:,}")
        container = cls(data, path, stamp)
        if expected and container.crc32 != expected.crc32:
            raise damaged(path, "its checksum is not the one in the manifest")
        return container

    def __len__(self) -> int:
        """Give the number of arrays."""
        return len(self._table)

    def entry(self, name: str) -> Entry:
        return Entry(name, self.size, self.crc32)

    def array(self, number: int, dtype: Any, length: int | None = None) -> Array:
        """Give array `number`, which must hold `length` items if that is given."""
        start, size = self._table[number].tolist() if number < len(self._table) else (-1, 0)
        items, spare = divmod(size, np.dtype(dtype).itemsize)
        inside = 0 <= start <= start + size <= self.size and start % _ALIGNMENT == 0
        if spare or not inside or length not in (None, items):
            raise damaged(self.path, "an array in it has the wrong size")
        return self.data[start : start + size].view(dtype)

    def numbers(self, number: int, length: int) -> Array:
        """Give array `number`, which holds `length` int32 if all fit that, and else int64."""
        is_narrow = len(self.array(number, np.uint8)) == 4 * length
        return self.array(number, np.int32 if is_narrow else np.int64, length)

    def drop_pages(self) -> None:
        """Let what was read so far no longer count as this process's memory."""
        self.advise("MADV_DONTNEED")

    def advise(self, advice: str) -> None:
        with suppress(AttributeError, OSError):  # it is not mapped, or there is no such advice
            self.data.base.obj.madvise(getattr(mmap, advice))  # type: ignore[union-attr]

    def require(self, condition: object, what: str) -> None:
        """Refuse the file unless the condition holds. Another program may have sealed it."""
        if not condition:
            raise damaged(self.path, f"damaged: its {what} do not fit the rest of the index")

    def verify(self) -> None:
        """Refuse the file if it is damaged. It is read in pieces, so that memory stays low."""
        crc = 0
        for start in range(0, self.size, _VERIFIED_AT_ONCE):
            if start:
                self.drop_pages()
            crc = _crc32_for(self.size)(self.data[:-4][start : start + _VERIFIED_AT_ONCE].data, crc)
        if crc != self.crc32:
            raise damaged(self.path, "damaged: its contents do not match their checksum")


def _crc32_for(size: int) -> Callable[[Any, int], int]:
    """Choose the quickest CRC-32 for so many bytes. All agree, copy nothing and free the GIL."""
    return zlib.crc32 if size < _QUICK_CRC_FROM else _quick_crc32()


@cache
def _quick_crc32() -> Callable[[Any, int], int]:
    for name in "isal.isal_zlib", "zlib_ng.zlib_ng":  # xopen brings them on common CPUs
        with suppress(ImportError):
            return import_module(name).crc32
    return zlib.crc32


def _mapped(path: Path) -> tuple[Array, Stamp]:
    if not stat.S_ISREG(path.stat().st_mode):  # opening a pipe would wait
        raise BadIndexError(f"{path}: not a file; remove it, and copy or build the index again")
    with path.open("rb", buffering=0) as file:
        stamp = Stamp.of(os.fstat(file.fileno()))  # on NFS, only an open file's is current
        if not stamp.size:
            return np.empty(0, np.uint8), stamp
        # A mapping keeps its file open. Files take the lowest free number, which so counts them.
        _allow_open_files(file.fileno() + _SPARE_FILES)
        mapping = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    return np.frombuffer(mapping, np.uint8), stamp


def intact_entry(path: Path) -> Entry | None:
    """Give the file's entry, if it is there and whole."""
    try:
        (file := Container.map(path)).verify()
    except BadIndexError:
        return None
    return file.entry(path.name)


class Paging:
    """This tells the system how much of a mapped index to read from the disk at each touch.

    A batch touches most of the index. It is quickest with *huge pages*, which are read megabytes at
    a time and spare many address look-ups. One pattern touches a few dozen places, and should read
    only those. So the first few touches of a large index read one small page each.

    Only speed depends on this, so threads may share it with no lock.
    """

    def __init__(self, files: Sequence[Container], large_bytes: int = _LARGE_BYTES) -> None:
        self._files = files
        self._is_sparing = False
        is_large = sum(file.size for file in files if file.stamp) >= large_bytes
        self._touches: float = 0 if is_large else _FEW_TOUCHES
        self._is_huge = False

    @property
    def is_fresh(self) -> bool:
        """Whether the index is large, and has been touched so little that small pages pay."""
        return self._touches < _FEW_TOUCHES

    def expect(self, touches: float) -> None:
        """Count so many more touches, and ask for huge pages once they are many."""
        self._touches += touches
        if not self.is_fresh and not self._is_huge:
            self._is_huge = True
            self._advise("MADV_NORMAL", "MADV_HUGEPAGE")

    def expect_any(self) -> None:
        """Ask for huge pages, unless a search that counts its touches is under way."""
        if not self._is_sparing:
            self.expect(math.inf)

    @contextmanager
    def sparing(self, touches: float) -> Iterator[None]:
        """Read small pages within this block, if the index is still fresh.

        The search expects so many touches at first, and tells `expect` of any more.
        """
        self.expect(touches)
        if not self.is_fresh:
            yield
            return
        self._is_sparing = True
        self._advise("MADV_RANDOM")
        try:
            yield
        finally:
            self._is_sparing = False
            self._advise("MADV_NORMAL")

    def _advise(self, *names: str) -> None:
        for file in self._files:
            for name in names:
                file.advise(name)
