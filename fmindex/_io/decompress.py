"""This unpacks gzip, bzip2, xz and zstd, so that every byte is accounted for.

The loop over streams is our own, as xopen and the files of Python's `bz2` and `lzma` take a damaged
later stream for trailing rubbish, and end with no error.
"""

import io
import sys
from collections.abc import Iterator
from importlib import import_module
from typing import IO, Any

MODULE_OF = {  # which packs and unpacks each; gzip has quicker ones
    "bzip2": "bz2",
    "xz": "lzma",
    "zstd": "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd",
}
_INPUT_SIZE = 1 << 16  # small, as each stream's end copies what is left of it
_XZ_MEMORY = 513 << 20  # for a window eight times that of `xz -9`; zstd's own limit is 128 MiB

_BGZIP_START = b"\x1f\x8b\x08\x04"
_BGZIP_FIELD = b"\x06\x00BC\x02\x00"  # at byte 10 of a block; the block's size less 1 follows
_BGZIP_BLOCK = 1 << 16  # at most


def decompressed(tool: str, head: bytes, rest: IO[bytes], size: int) -> Iterator[bytes]:
    """Unpack `head`, and then `rest`, into chunks of at most `size` bytes.

    Damage raises whatever the decompressor raises.
    """
    packed = _Replay(head, rest)
    return _gzip_members(packed, size) if tool == "gzip" else _streams(tool, packed, size)


def remedy(tool: str, error: Exception, file: str) -> str:
    """Say what went wrong in `decompressed`, and what to do about it."""
    unpack = f"{tool} -dc {'--long=31 ' * (tool == 'zstd')}{file} > unpacked.txt"
    if "memory" in str(error).lower():
        return f"the {tool} data needs too much memory; unpack it first: {unpack}"
    if isinstance(error, _NoLastBlock):
        return f"cut off, for bgzip's last block is missing; fetch it again, or if whole: {unpack}"
    return f"the {tool} data is cut off or damaged ({error}); fetch the file again"


class _NoLastBlock(EOFError):
    """A bgzipped file was cut between two of its blocks, which leaves it good gzip."""


class _Replay(io.RawIOBase):
    """This stream has the bytes already read put back in front, for a pipe cannot seek."""

    def __init__(self, head: bytes, rest: IO[bytes]) -> None:
        self._head = io.BytesIO(head)
        self._rest = rest
        self.tail = b""  # enough to hold a block of bgzip, up to the last byte that is not 0
        self._zeros = 0  # since then

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._head.read(len(buffer)) or self._rest.read(len(buffer))
        buffer[: len(data)] = data
        if kept := data.rstrip(b"\0"):
            between = bytes(min(self._zeros, _BGZIP_BLOCK))
            self.tail = (self.tail + between + kept)[-_BGZIP_BLOCK:]
            self._zeros = 0
        self._zeros += len(data) - len(kept)
        return len(data)


def _gzip_members(packed: _Replay, size: int) -> Iterator[bytes]:
    """Unpack gzip with xopen's quickest reader. Each refuses all but zeros after a member."""
    from xopen import xopen

    with xopen(io.BufferedReader(packed), "rb", threads=0, format="gz") as file:
        while chunk := file.read(size):
            yield chunk
    tail = packed.tail
    start = -1
    while (start := tail.find(_BGZIP_START, start + 1)) >= 0:
        end = start + 1 + int.from_bytes(tail[start + 16 : start + 18], "little")
        holds_data = end - 4 < len(tail) <= end  # a block ends with its data's size, in 4 bytes
        if tail.startswith(_BGZIP_FIELD, start + 10) and holds_data:
            raise _NoLastBlock


def _streams(tool: str, packed: _Replay, size: int) -> Iterator[bytes]:
    """Unpack bzip2, xz or zstd, each of whose streams needs a decompressor of its own."""
    data = packed.read(_INPUT_SIZE)
    while data:
        stream = _decompressor(tool)
        while not stream.eof:
            if stream.needs_input and not (data := data or packed.read(_INPUT_SIZE)):
                raise EOFError("it ends inside a stream")
            if chunk := stream.decompress(data, size):
                yield chunk
            data = b""
        data = _past_padding(tool, stream.unused_data, packed)


def _past_padding(tool: str, data: bytes, packed: _Replay) -> bytes:
    """Skip to the next stream. xz pads with zeros in fours, and a tape pads a file's end."""
    zeros = 0
    while data := data or packed.read(_INPUT_SIZE):
        rest = data.lstrip(b"\0")
        zeros += len(data) - len(rest)
        if data := rest:
            break
    if zeros % 4 if tool == "xz" else zeros and data:
        raise ValueError("stray zero bytes follow a stream")
    return data


def _decompressor(tool: str) -> Any:
    module = import_module(MODULE_OF[tool])
    if tool == "xz":
        return module.LZMADecompressor(module.FORMAT_XZ, _XZ_MEMORY)
    # To zstd's, a skippable frame is an empty stream.
    return module.BZ2Decompressor() if tool == "bzip2" else module.ZstdDecompressor()
