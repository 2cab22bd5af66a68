"""Several files as one text, and the names of their records.

Lines are numbered through all files, so that one number tells both a file and a line in it.
"""

import re
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import chain, groupby
from typing import NamedTuple

from fmindex._runtime.arrays import Array
from fmindex._runtime.errors import InputError
from fmindex._runtime.report import Report, counted
from fmindex._runtime.threads import Pool

from .alphabet import seems_dna
from .source import first_word, name_fault, text_blocks
from .text_reader import DEFAULT_NAME, Headers, TextReader

NAMINGS = "word", "line", "file", "number"
_SAMPLE = 2048  # bytes at a file's start, by which it seems DNA or not
_LETTERS = re.compile(rb"[A-Za-z*.-][A-Za-z*.\s-]*")
_SMALL_FILE = (
    1 << 18
)  # bytes. Smaller files share a reader, which takes longer to start than they do.


class TextFile(NamedTuple):
    """One file of a build, or a string that stands for one."""

    name: str  # as messages give it
    label: bytes
    blocks: Iterator[bytes]  # unpacked
    is_lone: bool = True  # the only file, and from no folder
    may_be_empty: bool = False
    long_label: bytes = b""  # with parent folders, if another file has the same label

    @property
    def record_name(self) -> bytes:
        """The name of the file's one record, if it has no headers."""
        return DEFAULT_NAME if self.is_lone else self.label


class _OpenFile(NamedTuple):
    file: TextFile
    head: bytes
    blocks: Iterator[bytes]  # the rest
    fasta: bytes  # all of it, if it is small and can share a reader


def lone_text(blocks: Iterator[bytes], name: str) -> list[TextFile]:
    """Present these blocks as the only file of a build."""
    return [TextFile(name, DEFAULT_NAME, blocks)]


def described(files: Sequence[TextFile]) -> str:
    """What messages call these files together."""
    return files[0].name + (f" and {counted(len(files) - 1, 'more file')}" if files[1:] else "")


class TextFiles:
    """Reads one file after another as `TextReader` reads one, and names their records."""

    def __init__(self, files: Sequence[TextFile], naming: str) -> None:
        self.name = described(files)
        self._files = files
        self._naming = naming
        self.first_non_dna: tuple[str, str] | None = None  # its place, and the letter
        self._starts: list[int] = []  # of each file so far: the number before its first line's
        self._is_plain: list[bool] = []
        self._lines = self._records = 0
        self._with_blanks: str | None = None
        self._wrong_lengths: list[str] = []
        self._by_alphabet: dict[bool, str] = {}  # a file that seems DNA, and one that does not

    def pieces(self, pool: Pool) -> Iterator[tuple[Array, Headers]]:
        """Yield the letters in pieces, each with the headers of the records begun in it."""
        for is_small, files in groupby(
            map(self._opened, self._files), lambda each: bool(each.fasta)
        ):
            if is_small:
                first_line = self._lines
                yield from self._read(TextReader(self._joined(files), self.where, first_line), pool)
                continue
            for file, head, blocks, _ in files:
                try:
                    yield from self._read_alone(file, chain([head], blocks), pool)
                except InputError as error:
                    if file.is_lone or file.may_be_empty or head.startswith(b">"):
                        raise
                    remedy = "leave it out; in a folder, choose the others with --only"
                    raise InputError(f"{error}; if the file holds no sequence, {remedy}") from None

    def warn(self, report: Report, is_dna: bool) -> None:
        if self._with_blanks and not is_dna:
            report.warn(
                f"{self._with_blanks} has blanks between its letters, which are dropped and take "
                "no position; to keep them, build with --alphabet bytes"
            )
        if len(self._by_alphabet) > 1:
            report.warn(
                f"{self._by_alphabet[True]} seems to be DNA, and {self._by_alphabet[False]} does "
                "not, but all are read in one alphabet; leave some out, or in a folder choose "
                "with --only"
            )
        if wrong := self._wrong_lengths:
            others = f", as in {counted(len(wrong) - 1, 'more file')}" if wrong[1:] else ""
            report.warn(f"{wrong[0]}; all of those are indexed{others}")

    def where(self, line: int | None = None) -> str:
        """Name the file and the line that this number stands for, or else the file in hand."""
        if line is None:
            return self._files[len(self._starts) - 1].name
        number = self._file_of(line)
        return f"{self._files[number].name}, line {max(1, line - self._starts[number])}"

    def is_plain(self, number: int) -> bool:
        """Whether this file, which must have been begun, has no headers."""
        return self._is_plain[number]

    def record_name(
        self, naming: str, header: bytes, line: int, record: int, long_label: bool = False
    ) -> bytes:
        """Name a record. `long_label` takes the label that tells its file from a namesake."""
        file = self._files[number := self._file_of(line)]
        if long_label and file.long_label:
            file = file._replace(label=file.long_label)
        if self._is_plain[number]:
            return file.record_name
        if naming == "number":
            return b"%d" % (record + 1)
        name = (b"_".join(header.split()) if naming == "line" else first_word(header)) or b"seq"
        return b"%s#%s" % (file.label, name) if naming == "file" else name

    def _file_of(self, line: int) -> int:
        return bisect_right(self._starts, line) - 1

    def _opened(self, file: TextFile) -> _OpenFile:
        opened = _opened(file)
        if not (file.is_lone or file.may_be_empty):
            start = opened.head[:_SAMPLE].lstrip()
            letters = start.partition(b"\n")[2] if start.startswith((b">", b"@")) else start
            if first := _LETTERS.match(letters):
                self._by_alphabet.setdefault(seems_dna(first[0]), file.name)
        return opened

    def _joined(self, files: Iterator[_OpenFile]) -> Iterator[bytes]:
        """Join small files into blocks of one FASTA text, noting the line where each starts."""
        held = bytearray()
        for file in files:
            self._starts.append(self._lines)
            self._is_plain.append(not file.head.startswith(b">"))
            self._lines += file.fasta.count(b"\n")
            held += file.fasta
            if len(held) >= 4 * _SMALL_FILE:
                yield bytes(held)
                held.clear()
        yield bytes(held)

    def _read_alone(
        self, file: TextFile, blocks: Iterator[bytes], pool: Pool
    ) -> Iterator[tuple[Array, Headers]]:
        self._starts.append(self._lines)
        reader = TextReader(blocks, self.where, self._lines + 1)
        count = -1  # less the separator
        self._is_plain.append(not reader.is_fasta)
        for letters, headers in self._read(reader, pool):
            count += len(letters)
            yield letters, headers
        self._lines = reader.line + 1
        if not (count or reader.is_fasta or file.is_lone or file.may_be_empty):
            raise InputError(f"{file.name}: holds no letters, which only --alphabet bytes takes")
        if reader.declared_length not in (None, count):
            self._wrong_lengths.append(
                f"{file.name} gives its length as {reader.declared_length:,} but holds "
                f"{count:,} letters"
            )

    def _read(self, reader: TextReader, pool: Pool) -> Iterator[tuple[Array, Headers]]:
        for letters, headers in reader.pieces(pool):
            yield letters, self._named(headers) if headers.names else headers
        self.first_non_dna = self.first_non_dna or reader.first_non_dna
        if reader.line_with_blanks is not None and not self._with_blanks:
            self._with_blanks = self._files[self._file_of(reader.line_with_blanks)].name

    def _named(self, headers: Headers) -> Headers:
        """Give these records their names, in the way that the build was asked to."""
        first = self._records
        self._records = self._records + len(headers.names)
        files = slice(self._file_of(headers.lines[0]), self._file_of(headers.lines[-1]) + 1)
        if self._naming == "word" and not any(self._is_plain[files]):
            return headers
        each = zip(headers.texts, headers.lines.tolist(), range(first, self._records), strict=True)
        names = [self.record_name(self._naming, *record) for record in each]
        if fault := name_fault(names):
            raise InputError(f"{self.where(headers.lines[fault[0]])}: {fault[1]}")
        return headers._replace(names=names)


def _opened(file: TextFile) -> _OpenFile:
    """Read a file's start, which for a small file is all of it."""
    blocks = text_blocks(file.blocks)
    head = b""
    for block in blocks:
        head += block
        if file.is_lone or len(head) >= _SMALL_FILE:
            return _OpenFile(file, head, blocks, b"")
    return _OpenFile(file, head, blocks, _as_fasta(head))


def _as_fasta(text: bytes) -> bytes:
    """A small file as FASTA, one line longer, to be read with others. Empty if it cannot be."""
    if not text.startswith(b">"):
        return b">\n%s\n" % text if text.replace(b"\n", b"").isalpha() else b""
    has_end_mark = not text.isascii() or b"$" in text or b"\x1a" in text
    return b"" if has_end_mark else b"\n%s\n" % text
