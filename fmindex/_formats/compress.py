"""Compressing output as its file's name says."""

import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any, BinaryIO, cast

from .._errors import FMIndexError

_BLOCK = 1 << 20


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
    if suffix == ".gz":
        try:
            zlib = import_module("zlib_ng.zlib_ng")
        except ImportError:  # xopen brings it only on common CPUs
            zlib = import_module("zlib")
        return zlib.compressobj(2, wbits=31)  # gzip's frame, with no name and no time in it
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
