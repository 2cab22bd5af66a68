"""Compressing output as its file's name says."""

import io
import os
import struct
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any, BinaryIO, cast

from fmindex._runtime.errors import FMIndexError

_BGZF_DATA = 0xFF00  # bytes in a block, which then fits 64 KiB even if they do not shrink
_BGZF_HEAD = b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0"
_BGZF_END = _BGZF_HEAD + b"\x1b\0\x03" + bytes(9)  # an empty block
_BLOCK = 16 * _BGZF_DATA


@contextmanager
def compressed_as(name: str, file: BinaryIO) -> Iterator[BinaryIO]:
    """If the job fails, the stream gets no end, so no reader takes it for whole."""
    try:
        compressor = _compressor(os.path.splitext(name)[1].lower())
    except ImportError as error:
        raise FMIndexError(
            f"{name}: this Python lacks the module {error.name}; end the name in .gz instead"
        ) from error
    if compressor is None:
        yield file
    else:
        sink = _Sink(compressor, file)
        yield cast(BinaryIO, sink)
        sink.finish()


def _compressor(suffix: str) -> Any:
    """Levels are low where the usual one would take far longer than the search."""
    if suffix in (".gz", ".bgz"):
        return _Bgzf()
    if suffix == ".bz2":
        return import_module("bz2").BZ2Compressor()
    if suffix == ".xz":
        return import_module("lzma").LZMACompressor(preset=1)
    if suffix == ".zst":
        zstd = import_module(
            "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd"
        )
        return zstd.ZstdCompressor(options={zstd.CompressionParameter.checksum_flag: 1})
    return None


class _Bgzf:
    """gzip in small members that tell their size, so that tabix can seek (SAM 1.6, section 4.1)."""

    def __init__(self) -> None:
        try:
            self._zlib = import_module("zlib_ng.zlib_ng")
        except ImportError:  # xopen brings it only on common CPUs
            self._zlib = import_module("zlib")

    def compress(self, data: bytes) -> bytes:
        starts = range(0, len(data), _BGZF_DATA)
        return b"".join(self._block(data[start : start + _BGZF_DATA]) for start in starts)

    def flush(self) -> bytes:
        return _BGZF_END

    def _block(self, data: bytes) -> bytes:
        packer = self._zlib.compressobj(2, wbits=-15)
        body = packer.compress(data) + packer.flush()
        body += struct.pack("<II", self._zlib.crc32(data), len(data))
        return _BGZF_HEAD + struct.pack("<H", len(_BGZF_HEAD) + len(body) + 1) + body


class _Sink(io.RawIOBase):
    """Compresses in even blocks: the result depends on the cuts, and writes vary with timing."""

    def __init__(self, compressor: Any, file: BinaryIO) -> None:
        self._compressor, self._file, self._held = compressor, file, bytearray()

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        view = memoryview(data)
        self._held += view
        while len(self._held) >= _BLOCK:
            self._file.write(self._compressor.compress(self._held[:_BLOCK]))
            del self._held[:_BLOCK]
        return view.nbytes

    def finish(self) -> None:
        self._file.write(self._compressor.compress(self._held) + self._compressor.flush())
