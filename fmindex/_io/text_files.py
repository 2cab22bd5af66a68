"""Several files as one text, and the names of their records.

Lines are numbered through all files, so that one number tells both a file and a line in it.
"""

import re
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import chain, groupby
from typing import NamedTuple

from fmindex._runtime.arrays import Array, Strings
from fmindex._runtime.errors import InputError, option
from fmindex._runtime.report import Report, counted
from fmindex._runtime.threads import Pool

from .alphabet import ANY_CASE_LETTERS, seems_dna
from .records import Headers
from .source import check_names, first_word, text_chunks
from .text_reader import DEFAULT_NAME, TextReader

NAMINGS = "word", "line", "file", "number"
_SAMPLE = 1 << 16  # bytes at a file's start, by which it is DNA or not
_NO_SEQUENCE = re.compile(rb"[>;#].*")  # a header, or a comment
_NO_EVIDENCE = bytes(set(range(256)) - set(ANY_CASE_LETTERS)) + b"Xx"
_SMALL_FILE = 1 << 18  # bytes; smaller files share a reader, which is slower to start than they


class TextFile(NamedTuple):
    """One file of a build, or a string that stands for one."""

    name: str  # as messages give it
    label: bytes
    chunks: Iterator[bytes]  # unpacked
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
    chunks: Iterator[bytes]  # the rest
    fasta: bytes  # all of it, if it is small and can share a reader


def lone_text(chunks: Iterator[bytes], name: str) -> list[TextFile]:
    """Present these chunks as the only file of a build."""
    return [TextFile(name, DEFAULT_NAME, chunks)]


def described(files: Sequence[TextFile]) -> str:
    """What messages call these files together."""
    return files[0].name + (f" and {counted(len(files) - 1, 'more file')}" if files[1:] else "")


def byte_records(
    files: Sequence[TextFile], field: str | None, first_records: list[int]
) -> Iterator[tuple[list[bytes], list[bytes], list[bytes]]]:
    """Yield the bytes, the names and the descriptions of some records, and note each file's first.

    The bytes have one item more, which the first of the next goes on from.
    """
    texts = [b""]
    names: list[bytes] = []
    size = count = 0
    for file in files:
        first_records.append(count)
        if field is not None:
            from .documents import read_documents

            with _naming_only(file):
                for lines, strings, others in read_documents(file.chunks, file.name, field):
                    count += len(lines)
                    yield [*strings, b""], [b"%s#%d" % (file.label, n) for n in lines], others
            continue
        for chunk in file.chunks:
            texts[-1] += chunk
            if (size := size + len(chunk)) >= _SMALL_FILE:
                yield texts, names, [b""] * len(names)
                texts, names, size = [b""], [], 0
        texts.append(b"")
        names.append(file.record_name)
        count += 1
    yield texts, names, [b""] * len(names)


class TextFiles:
    """Reads one file after another as `TextReader` reads one, and names their records."""

    def __init__(self, files: Sequence[TextFile], naming: str, takes_gaps: bool = True) -> None:
        self._takes_gaps = takes_gaps
        self.name = described(files)
        self._files = files
        self._naming = naming
        self.first_non_dna: tuple[str, str] | None = None  # its place, and the letter
        self._starts: list[int] = []  # of each file so far: the number before its first line's
        self._is_plain: list[bool] = []
        self.first_records: list[int] = []  # of each file so far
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
                reader = TextReader(self._joined(files), self.where, self._takes_gaps, self._lines)
                yield from self._read(reader, pool)
                continue
            for file, head, chunks, _ in files:
                with _naming_only(file, not head.startswith(b">")):
                    yield from self._read_alone(file, chain([head], chunks), pool)

    def refuse_guessing(self, is_dna: bool) -> None:
        """Refuse a text whose alphabet was not given, if reading it so would lose something."""
        as_dna, as_letters, as_bytes = (option("alphabet", x) for x in ("dna", "letters", "bytes"))
        if len(self._by_alphabet) > 1:
            raise InputError(
                f"{self._by_alphabet[True]} is DNA, and {self._by_alphabet[False]} is not; leave "
                f"some out, in a folder with {option('only', None)}, or read all alike with "
                f"{as_letters} or {as_dna}"
            )
        if self._with_blanks and not is_dna:
            raise InputError(
                f"{self._with_blanks}: blanks between the letters; build with {as_bytes} to keep "
                f"them, or with {as_letters} to drop them"
            )

    def warn(self, report: Report) -> None:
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
        with _naming_only(file):
            opened = _opened(file)
        if not (file.is_lone or file.may_be_empty) and (letters := _sample_of(opened.head)):
            self._by_alphabet.setdefault(seems_dna(letters), file.name)
        return opened

    def _joined(self, files: Iterator[_OpenFile]) -> Iterator[bytes]:
        """Join small files into chunks of one FASTA text, noting the line where each starts."""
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
        self, file: TextFile, chunks: Iterator[bytes], pool: Pool
    ) -> Iterator[tuple[Array, Headers]]:
        self._starts.append(self._lines)
        reader = TextReader(chunks, self.where, self._takes_gaps, self._lines + 1)
        count = -1  # less the separator
        self._is_plain.append(not reader.is_fasta)
        for letters, headers in self._read(reader, pool):
            count += len(letters)
            yield letters, headers
        self._lines = reader.line + 1
        if not (count or reader.is_fasta or file.is_lone or file.may_be_empty):
            raise InputError(
                f"{file.name}: holds no letters, which only {option('alphabet', 'bytes')} takes"
            )
        if (length := reader.declared_length) not in (None, count):
            fault = f"{file.name} gives its length as {length:,} but holds {count:,} letters"
            has_end_mark = not reader.ending.isascii()
            if length and length > count + reader.ending.count(b"$") and not has_end_mark:
                remedy = "fetch it again, or if it is whole, remove the length"
                raise InputError(f"{fault} and no last 0xFF, so it is cut off; {remedy}")
            self._wrong_lengths.append(fault)

    def _read(self, reader: TextReader, pool: Pool) -> Iterator[tuple[Array, Headers]]:
        for letters, headers in reader.pieces(pool):
            yield letters, self._named(headers) if headers.names else headers
        self.first_non_dna = self.first_non_dna or reader.first_non_dna
        if reader.line_with_blanks is not None and not self._with_blanks:
            self._with_blanks = self.where(reader.line_with_blanks)

    def _named(self, headers: Headers) -> Headers:
        """Give these records their names, in the way that the build was asked to."""
        first = self._records
        self._records = self._records + len(headers.names)
        files = slice(self._file_of(headers.lines[0]), self._file_of(headers.lines[-1]) + 1)
        starts = self._starts[len(self.first_records) : files.stop]
        self.first_records += (first + headers.lines.searchsorted(starts)).tolist()
        if (
            self._naming == "word"
            and not any(self._is_plain[files])
            and headers.names.lengths.all()
        ):
            return headers
        each = zip(
            headers.texts.tolist(), headers.lines.tolist(), range(first, self._records), strict=True
        )
        names = Strings.of([self.record_name(self._naming, *record) for record in each])
        check_names(names, headers.lines, self.where)
        return headers._replace(names=names)


@contextmanager
def _naming_only(file: TextFile, may_be_stray: bool = True) -> Iterator[None]:
    """Add to the refusal of one of several files how to leave it out."""
    try:
        yield
    except InputError as error:
        if file.is_lone or file.may_be_empty or not may_be_stray:
            raise
        remedy = f"or leave it out; in a folder, choose the others with {option('only', None)}"
        raise InputError(f"{error}\n{remedy}") from None


def _opened(file: TextFile) -> _OpenFile:
    """Read a file's start, which for a small file is all of it."""
    chunks = text_chunks(file.chunks)
    head = b""
    for chunk in chunks:
        head += chunk
        if file.is_lone or len(head) >= _SMALL_FILE:
            return _OpenFile(file, head, chunks, b"")
    return _OpenFile(file, head, chunks, _as_fasta(head))


def _sample_of(head: bytes) -> bytes:
    """Give the letters at a file's start, but for X, which masks DNA and proteins alike."""
    head = head[:_SAMPLE].lstrip()
    if head.startswith(b"@"):  # wrapped qualities would blur the later records
        head = b"".join(head.split(b"\n", 2)[1:2])
    return _NO_SEQUENCE.sub(b"", head).translate(None, _NO_EVIDENCE)


def _as_fasta(text: bytes) -> bytes:
    """A small file as FASTA, one line longer, to be read with others. Empty if it cannot be."""
    if not text.startswith(b">"):
        return b">\n%s\n" % text if text.replace(b"\n", b"").isalpha() else b""
    has_end_mark = not text.isascii() or b"$" in text or b"\x1a" in text
    return b"" if has_end_mark else b"\n%s\n" % text
