"""This opens an input file, in any of the ways that people save one.

Every reader gets its bytes from here: unpacked, without a byte-order mark, in UTF-8 or a
single-byte encoding, and with LF for each line end.

A file's first bytes tell its compression. They also tell the formats that we do not read, such as
BAM, which are refused with a command that converts them.
"""

import codecs
import io
import os
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from fmindex._runtime.arrays import Strings
from fmindex._runtime.errors import InputError

from .alphabet import MAX_NAME as MAX_NAME

FilePath = str | os.PathLike[str]

CHUNK_SIZE = 1 << 20
MAX_PATTERN = 100_000_000  # letters in a pattern
BLANKS = b" \t\v\f"
END_MARKS = b"\xff", b"\xc3\xbf", b"\xef\xbf\xbd"  # the course's 0xFF, as editors save it

# Letters in tens, after their number as in GenBank, or before it as in EMBL.
NUMBERED_LINE = re.compile(
    rb" *(?:\d+ +(?:[A-Z]{10} )*[A-Z]{1,10}|(?:[A-Z]{10} )*[A-Z]{1,10} +\d+) *$", re.I | re.M
)

_ENCODINGS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_UNSEEN_BLANKS = b"\xc2\xa0", b"\xe2\x80\x8b", b"\xef\xbb\xbf"  # no-break, zero-width, BOM
_UNFINISHED = b"\r", b"\xc2", b"\xe2", b"\xe2\x80", b"\xef", b"\xef\xbb"  # CRLF, or one of those

_FIRST_ROWS = 100  # room for a title and a header, and for a number to differ from its length
_FIRST_BYTES = 1 << 20  # fewer rows must do if they are long
_NO_ROW = re.compile(rb"\s*(?:#(?!\d)|;(?!.*;))")  # a comment; `#1` may be a name
_HEAD_SIZE = 512  # bytes that suffice to tell a file's kind

_COMPRESSIONS = {
    "gzip": (b"\x1f\x8b",),
    "bzip2": tuple(b"BZh%d" % level for level in range(1, 10)),
    "xz": (b"\xfd7zXZ\x00",),
    # A frame, or one of the 16 skippable frames, with which pzstd starts.
    "zstd": (b"\x28\xb5\x2f\xfd", *(b"%c\x2a\x4d\x18" % first for first in range(0x50, 0x60))),
}

_TO_FASTA = "convert it with: samtools fasta {} > converted.fa"
_TO_CSV = "save it as CSV, or convert it with: soffice --headless --convert-to csv {}"
_FROM_XLSX = "save it as CSV, or convert it with: xlsx2csv {} converted.csv"
_FLAT_FILE = "convert it with: any2fasta {} > converted.fa"
_XLSX = "an Excel spreadsheet (xlsx, a zip archive)"
_ODS = "an OpenDocument spreadsheet (ods, a zip archive)"
_ALIGNMENT = "an alignment in the format of Clustal or Stockholm"
_UNPACK = "unpack it with: %s < {} > unpacked.txt"
_OTHER_FORMATS = [  # how each starts, what it is called, and the remedy
    (rb"(?s).{257}ustar(  )?\0", "a tar archive", "take its files out with: tar -xf {}"),
    (rb"(?s)PK\x03\x04.*xl/(workbook|worksheets|_rels)", _XLSX, _FROM_XLSX),
    (rb"(?s)PK\x03\x04.{,500}opendocument\.spreadsheet", _ODS, _TO_CSV),
    (rb"PK(\x03\x04|\x05\x06)", "a zip archive", "take its files out with: unzip {}"),
    (rb"\xd0\xcf\x11\xe0", "a spreadsheet or document of Microsoft Office (xls, doc)", _TO_CSV),
    (rb"C'A\x1a|\x1aA'C", "2bit", "convert it with: twoBitToFa {} converted.fa"),
    (rb"BAM\x01", "BAM", _TO_FASTA),
    (rb"CRAM[\x02-\x04]", "CRAM", _TO_FASTA),
    (rb"@HD\tVN:|@SQ\tSN:", "SAM", _TO_FASTA),
    (rb"\x5d\0\0", "packed with lzma", _UNPACK % "xz --format=lzma -dc"),
    (rb"\x04\x22\x4d\x18|\x02\x21\x4c\x18", "packed with lz4", _UNPACK % "lz4 -dc"),
    (rb"LZIP\x01", "packed with lzip", _UNPACK % "lzip -dc"),
    (rb"\x1f\x9d", "packed with compress (.Z)", _UNPACK % "gzip -dc"),
    (rb"\s*LOCUS .*(\d (bp|aa)|\n(DEFINITION|ORIGIN)\b)", "GenBank", _FLAT_FILE),
    (rb"\s*ID   \w.*(; |\d (BP|AA))", "EMBL", _FLAT_FILE),
    (rb"\s*(CLUSTAL\b.* alignment|# STOCKHOLM \d)", _ALIGNMENT, _FLAT_FILE),
]


def source_name(path: FilePath) -> str:
    return "standard input" if os.fspath(path) == "-" else os.fspath(path)


def chunks(path: FilePath) -> Iterator[bytes]:
    """Yield the file's text, a chunk at a time."""
    return text_chunks(unpacked(path))


def text_chunks(raw: Iterator[bytes]) -> Iterator[bytes]:
    """Turn unpacked bytes into text, with no byte-order mark and with LF for each line end."""
    held = b""
    for chunk in without_byte_order_mark(raw):
        chunk = held + chunk
        held = next((start for start in _UNFINISHED if chunk.endswith(start)), b"")
        yield _normalized(chunk[: len(chunk) - len(held)])
    yield _normalized(held)


class Line(NamedTuple):
    """This is one line, or several whole ones with the number of the first."""

    number: int
    text: bytes


class LineChunks(Iterator[Line]):
    """These are a file's chunks of whole lines. A line may have about `longest` bytes."""

    def __init__(self, text: Iterator[bytes], name: str, line: int = 1, longest: int = 0) -> None:
        self.open_line = 0  # a last line with no line end; it comes as a chunk of its own
        self.ends_at_0xff = False  # whether a very long line may be cut after that byte
        self._chunks: Iterator[Line] = self._cut(text, name, line, longest or MAX_PATTERN)

    def __next__(self) -> Line:
        return next(self._chunks)

    def first_lines(self) -> list[Line]:
        """Look ahead at the first lines that are not blank, and hand them out later all the same.

        Of the comments at the top, which may be any number, only the last are kept.
        """
        seen: list[Line] = []
        lines: list[Line] = []
        rows = size = 0
        for chunk in self:
            seen = [*seen, chunk] if rows else [*seen[-1:], chunk]
            text = b"" if chunk.text.isspace() else chunk.text
            for number, line in enumerate(io.BytesIO(text), chunk.number):
                if line.strip():
                    lines.append(Line(number, line[:-1]))
                    rows += not _NO_ROW.match(line)
                if not rows:
                    del lines[:-_FIRST_ROWS]
                size += len(line) if rows else 0
                if rows == _FIRST_ROWS or size >= _FIRST_BYTES:
                    self._chunks = chain(seen, self._chunks)
                    return lines
        self._chunks = iter(seen)
        return lines

    def skip_through(self, number: int) -> None:
        """Skip the lines up to this one, and it too."""
        for line, text in self:
            if number < line + count_lines(text):
                rest = text.split(b"\n", max(0, number - line + 1))[-1]
                self._chunks = chain([Line(max(line, number + 1), rest)] * bool(rest), self._chunks)
                return

    def _cut(self, text: Iterator[bytes], name: str, line: int, longest: int) -> Iterator[Line]:
        held = bytearray()
        for chunk in text:
            if cut := chunk.rfind(b"\n") + 1:
                lines = b"".join([held, memoryview(chunk)[:cut]])
                held = bytearray()
                yield Line(line, lines)
                line += count_lines(lines)
            held += memoryview(chunk)[cut:]
            if self.ends_at_0xff and len(held) > _FIRST_BYTES and b"\xff" in chunk:
                whole, mark, held = held.rpartition(b"\xff")
                yield Line(line, b"".join([whole, mark, b"\n"]))
            if len(held) > longest + CHUNK_SIZE:
                raise too_long(f"{name}, line {line}", longest)
        if held:
            self.open_line = line
            yield Line(line, b"".join([held, b"\n"]))


def whole_lines(path: FilePath, longest: int = 0) -> LineChunks:
    """Give the file's text in chunks that end at line ends."""
    return LineChunks(chunks(path), source_name(path), longest=longest)


def count_lines(chunk: bytes) -> int:
    return int(np.count_nonzero(np.frombuffer(chunk, np.uint8) == ord("\n")))


def first_word(header: bytes) -> bytes:
    """Give the name in a FASTA or FASTQ header, whose `>` or `@` is gone."""
    words = header.split(None, 1)
    return words[0] if words else b""


def check_names(names: Strings, places: Any, where: Callable[[Any], str] = str) -> None:
    """Refuse the first name that cannot be used. `where` puts its place, as a line, into words."""
    for number in np.flatnonzero(names.lengths > MAX_NAME).tolist():
        cause = f"the name is longer than the limit of {MAX_NAME:,} bytes"
        raise InputError(f"{where(places[number])}: {cause}; shorten it")
    for at in np.flatnonzero((names.data < ord(" ")) | (names.data == 0x7F)):
        cause = f"the name holds {describe_byte(bytes([names.data[at]]))}"
        raise InputError(f"{where(places[names.owners(at)])}: {cause}; remove it")


def describe_byte(text: bytes) -> str:
    """Name the character that `text` starts with, for an error."""
    letter = text[:4].decode(errors="replace")[0]
    if letter in " \t":
        return "a blank"
    if letter.isdigit():
        return f"the digit {letter!r}"
    if letter.isprintable() and letter != "\ufffd":
        return f"the character {letter!r}"
    hint = " (UTF-16 needs a byte-order mark)" if text[0] == 0 else ""
    return f"the byte 0x{text[0]:02X}{hint}"


def too_long(place: str, longest: int) -> InputError:
    cause = f"longer than the limit of {longest:,} letters for a pattern or a line"
    return InputError(f"{place}: {cause}; cut it into parts")


def _normalized(chunk: bytes) -> bytes:
    """Turn each line end into LF, and each invisible blank into a space."""
    if b"\r" in chunk:
        data = np.frombuffer(chunk, np.uint8)
        returns = data == ord("\r")
        if np.count_nonzero(returns) == np.count_nonzero(returns[:-1] & (data[1:] == ord("\n"))):
            chunk = chunk.replace(b"\r", b"")  # far quicker than a search for two bytes
        else:
            chunk = chunk.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if not chunk.isascii():
        for blank in _UNSEEN_BLANKS:
            if blank[:1] in chunk:
                chunk = chunk.replace(blank, b" ")
    return chunk


def without_byte_order_mark(raw: Iterator[bytes]) -> Iterator[bytes]:
    """Drop a byte-order mark, and turn UTF-16 and UTF-32 into UTF-8."""
    first = next(raw, b"")
    for mark, encoding in _ENCODINGS.items():
        if first.startswith(mark):
            for text in codecs.iterdecode(chain([first], raw), encoding, "replace"):
                yield text.encode()
            return
    yield first.removeprefix(codecs.BOM_UTF8)
    yield from raw


def unpacked(path: FilePath, *, any_format: bool = False, size: int = 0) -> Iterator[bytes]:
    """Yield a file's bytes, unpacked, in chunks of `size` if that is given. `-` is standard input.

    A format that no reader takes, such as BAM, is refused by name unless `any_format` is set.
    """
    name, file_name = source_name(path), os.fspath(path)
    tool = None
    size = size or CHUNK_SIZE
    try:
        if file_name == "-" and sys.stdin is None:
            raise OSError("it is closed")
        with nullcontext(sys.stdin.buffer) if file_name == "-" else open(path, "rb") as file:
            rest: Iterator[bytes] = iter(lambda: file.read(size), b"")
            head = head_of(rest)
            if tool := _compression_of(head):
                from . import decompress

                rest = decompress.decompressed(tool, head, file, size)
                head = head_of(rest)
            if not any_format:
                refuse_other_formats(head, name, file_name, tool)
            step = max(size, 8)  # the first chunk holds any byte-order mark whole
            yield from (head[start : start + step] for start in range(0, len(head), step))
            yield from rest
    except (InputError, MemoryError):
        raise
    except Exception as error:  # each decompressor has errors of its own
        if tool and not isinstance(error, ImportError):
            cause = decompress.remedy(tool, error, shell_word(file_name))
        else:
            cause = f"cannot read: {getattr(error, 'strerror', None) or error}"
        raise InputError(f"{name}: {cause}") from error


def head_of(chunks: Iterator[bytes], size: int = _HEAD_SIZE) -> bytes:
    """Join the next chunks until they have so many bytes, or there are no more."""
    head = b""
    while len(head) < size and (chunk := next(chunks, None)) is not None:
        head += chunk
    return head


def _compression_of(head: bytes) -> str | None:
    """Name the tool that unpacks a file with this start, if it is packed."""
    return next((tool for tool, marks in _COMPRESSIONS.items() if head.startswith(marks)), None)


def refuse_other_formats(head: bytes, name: str, file: str = "", tool: str | None = None) -> None:
    """Refuse a format that we do not read. `head` is the file's start, as `tool` unpacked it."""
    if found := other_format(head):
        kind, remedy = found
        word = shell_word(file)
        if tool and (kind, tool) != ("BAM", "gzip") and kind != "a tar archive":
            advice, command = remedy.format("unpacked.tmp").split(": ", 1)
            remedy = f"{advice}: {tool} -dc {word} > unpacked.tmp && {command}"
        else:
            remedy = remedy.format(word)
        raise InputError(f"{name}: this is {kind}; {remedy}")


def shell_word(file: str) -> str:
    """Quote a file's name for a command that we suggest."""
    import shlex

    if file in ("", "-"):
        return "FILE"
    file = os.path.join(os.curdir, file) if file.startswith("-") else file
    return f'"{file}"' if os.name == "nt" else shlex.quote(file)


def other_format(head: bytes) -> tuple[str, str] | None:
    """Name the format that starts so, and a remedy; None for any file that we can read."""
    if tool := _compression_of(head):
        return f"still packed with {tool}", _UNPACK % f"{tool} -dc"
    head = head.removeprefix(codecs.BOM_UTF8)
    return next(((kind, how) for start, kind, how in _OTHER_FORMATS if re.match(start, head)), None)
