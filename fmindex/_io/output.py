"""Results go to standard output, or to a file that appears whole or not at all.

A file is compressed if its name ends as that of a compressed file does.
"""

import errno
import io
import os
import stat
import struct
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any, BinaryIO, cast

from fmindex._runtime.errors import FMIndexError, OptionError, spelled, writing_to
from fmindex._runtime.files import is_same_file, replacing

from .decompress import MODULE_OF
from .source import FilePath

_BGZF_DATA = 0xFF00  # bytes in a block, which then fits 64 KiB even if they do not shrink
_BGZF_HEAD = b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0"
_BGZF_END = _BGZF_HEAD + b"\x1b\0\x03" + bytes(9)  # an empty block


@contextmanager
def open_output(path: str | None, *inputs: FilePath | None) -> Iterator[BinaryIO]:
    """Open a file, or standard output for None or `-`. It must be none of the job's `inputs`."""
    if path is None or path == "-":
        with writing_to("standard output"), _streaming(1) as file:
            if sys.stdout:
                sys.stdout.flush()  # what a caller of the library has printed comes first
            yield file
        return
    if os.path.isdir(path):
        raise FMIndexError(f"{path}: cannot write: it is a folder; name a file")
    if _is_stream(path):
        target = _streaming(path)
    elif any(each and is_same_file(each, path) for each in inputs):
        remedy = f"choose another name for {spelled('-o', 'output=')}"
        raise OptionError(f"{path}: this job reads that file; {remedy}")
    else:
        target = replacing(os.path.realpath(path))
    with writing_to(path), target as file, _compressed_as(path, file) as out:
        yield out


def _is_stream(path: str) -> bool:
    """Tell whether this is a device, pipe or descriptor, which is never replaced."""
    if os.path.abspath(path).startswith(("/dev/std", "/dev/fd/", "/proc/")):
        return True
    return os.path.exists(path) and not os.path.isfile(path)


@contextmanager
def _streaming(target: str | int) -> Iterator[BinaryIO]:
    """Open a stream, always with a buffer: a raw file may write a part and say nothing."""
    named = isinstance(target, str)
    is_pipe = False
    try:
        with open(target, "ab" if named else "wb", closefd=named) as file:
            is_pipe = stat.S_ISFIFO(os.fstat(file.fileno()).st_mode)
            yield file
    except OSError as error:
        if sys.platform == "win32" and is_pipe and error.errno == errno.EINVAL:
            raise BrokenPipeError from error  # which Windows calls an invalid argument
        raise


@contextmanager
def _compressed_as(name: str, file: BinaryIO) -> Iterator[BinaryIO]:
    """Compress what is written, as the ending of `name` says.

    If the job fails, the stream gets no end, so no reader takes it for whole.
    """
    try:
        compressor = _compressor(os.path.splitext(name)[1].lower())
    except ImportError as error:
        cause = f"this Python lacks the module {error.name}"
        raise FMIndexError(f"{name}: {cause}; end the name in .gz instead") from error
    if compressor is None:
        yield file
    else:
        yield cast(BinaryIO, sink := _Sink(compressor, file))
        file.write(compressor.compress(sink.held) + compressor.flush())


def _compressor(suffix: str) -> Any:
    """Give the compressor for an ending, if any. Levels are low, to keep up with the search."""
    if suffix in (".gz", ".bgz"):
        return _Bgzf()
    if suffix == ".bz2":
        return import_module("bz2").BZ2Compressor()
    if suffix == ".xz":
        return import_module("lzma").LZMACompressor(preset=1)
    if suffix == ".zst":
        zstd = import_module(MODULE_OF["zstd"])
        return zstd.ZstdCompressor(options={zstd.CompressionParameter.checksum_flag: 1})
    return None


class _Bgzf:
    """BGZF is gzip in blocks that tell their size, so that tabix can seek (SAM 1.6, section 4.1).

    This writer is our own, as neither pysam nor bgzip has a wheel for Windows.
    """

    def __init__(self) -> None:
        try:
            self._zlib = import_module("zlib_ng.zlib_ng")
        except ImportError:  # xopen brings it only on common CPUs
            self._zlib = import_module("zlib")

    def compress(self, data: bytes) -> bytes:
        """Pack at most _BGZF_DATA bytes into one block."""
        packer = self._zlib.compressobj(2, wbits=-15)
        body = packer.compress(data) + packer.flush()
        body += struct.pack("<II", self._zlib.crc32(data), len(data))
        size = struct.pack("<H", len(_BGZF_HEAD) + len(body) + 1)
        return _BGZF_HEAD + size + body if data else b""

    def flush(self) -> bytes:
        return _BGZF_END


class _Sink(io.RawIOBase):
    """This compresses chunks of one size, so that the bytes do not depend on how writes fall."""

    def __init__(self, compressor: Any, file: BinaryIO) -> None:
        self._compressor = compressor
        self._file = file
        self.held = bytearray()

    def write(self, data: Any) -> int:
        self.held += (view := memoryview(data))
        while len(self.held) > _BGZF_DATA:
            self._file.write(self._compressor.compress(self.held[:_BGZF_DATA]))
            del self.held[:_BGZF_DATA]
        return view.nbytes
