"""This reads several files as one text, and names their records.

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

from .alphabet import DNA, LETTERS, NO_EVIDENCE, Alphabet, looks_like_dna, seems_dna
from .records import Headers
from .source import check_names, first_word, head_of, text_chunks
from .text_reader import DEFAULT_NAME, TextReader

NAMINGS = "word", "line", "file", "number"
_SAMPLE = 1 << 16  # bytes at a file's start, by which it is DNA or not
_NO_SEQUENCE = re.compile(rb"[>;#].*")  # a header, or a comment
_SMALL_FILE = 1 << 18  # bytes; smaller files share a reader, which is slower to start than they


class TextFile(NamedTuple):
    """This is one file of a build, or a string that stands for one."""

    name: str  # as messages give it
    label: bytes
    chunks: Iterator[bytes]  # unpacked
    is_lone: bool = False  # the only file, and from no folder
    is_listed: bool = False  # one of several files, or from a folder, so it can be left out
    long_label: bytes = b""  # with parent folders, if another file has the same label

    @property
    def record_name(self) -> bytes:
        """This names the file's one record, if it has no headers."""
        return DEFAULT_NAME if self.is_lone else self.label

    @contextmanager
    def offering_only(self, may_be_stray: bool = True) -> Iterator[None]:
        """Add to the refusal of one of several files how to leave it out."""
        try:
            yield
        except InputError as error:
            if not (self.is_listed and may_be_stray):
                raise
            remedy = f"or leave it out; in a folder, choose the others with {option('only', None)}"
            raise InputError(f"{error}\n{remedy}") from None


class _OpenFile(NamedTuple):
    file: TextFile
    head: bytes
    chunks: Iterator[bytes]  # the rest
    fasta: bytes  # all of it, if it is small and can share a reader


def lone_text(chunks: Iterator[bytes], name: str) -> list[TextFile]:
    """Present these chunks as the only file of a build."""
    return [TextFile(name, DEFAULT_NAME, chunks, is_lone=True)]


def described(files: Sequence[TextFile]) -> str:
    """Name these files together, for a message."""
    return files[0].name + (f" and {counted(len(files) - 1, 'more file')}" if files[1:] else "")


class TextFiles:
    """This reads one file after another as `TextReader` reads one, and names their records."""

    def __init__(self, files: Sequence[TextFile], naming: str, takes_gaps: bool = True) -> None:
        self._files = files
        self._naming = naming
        self._takes_gaps = takes_gaps
        self._starts: list[int] = []  # of each file so far: the number before its first line's
        self.is_plain: list[bool] = []  # of each file so far: whether it has no headers
        self.first_records: list[int] = []  # of each file so far
        self._lines = self._records = 0
        self._no_dna_letter = self._with_blanks = ""  # the first of each, with its place
        self._wrong_lengths: list[str] = []
        self._by_alphabet: dict[bool, str] = {}  # a file that seems DNA, and one that does not

    def pieces(self, pool: Pool) -> Iterator[tuple[Array, Headers]]:
        """Yield the letters in pieces, each with the headers of the records begun in it."""
        opened = map(self._opened, self._files)
        for is_small, files in groupby(opened, lambda each: bool(each.fasta)):
            if is_small:
                reader = TextReader(self._joined(files), self.where, self._takes_gaps, self._lines)
                yield from self._read(reader, pool)
                continue
            for file, head, chunks, _ in files:
                with file.offering_only(may_be_stray=not head.startswith(b">")):
                    yield from self._read_alone(file, chain([head], chunks), pool)

    def alphabet(self, counts: Array, chosen: str | None) -> Alphabet:
        """Settle the alphabet by the count of each letter. A guess must lose nothing."""
        as_dna, as_letters, as_bytes = (option("alphabet", x) for x in ("dna", "letters", "bytes"))
        letters = bytes(letter for letter in LETTERS if counts[letter])
        if not (counts.any() if chosen == "dna" else letters):
            raise InputError(
                f"{described(self._files)}: holds no letters, so there is nothing to index "
                f"({as_bytes} takes any file that is not empty)"
            )
        is_dna = chosen == "dna" if chosen else looks_like_dna(counts)
        if not chosen and len(self._by_alphabet) > 1:
            raise InputError(
                f"{self._by_alphabet[True]} is DNA, and {self._by_alphabet[False]} is not; leave "
                f"some out, in a folder with {option('only', None)}, or read all alike with "
                f"{as_letters} or {as_dna}"
            )
        if not chosen and self._with_blanks and not is_dna:
            raise InputError(
                f"{self._with_blanks}: blanks between the letters; build with {as_bytes} to keep "
                f"them, or with {as_letters} to drop them"
            )
        if is_dna and self._no_dna_letter:
            remedy = f"remove it, start a title line with '>', or build with {as_letters}"
            raise InputError(f"{self._no_dna_letter} is no DNA letter; {remedy}")
        return DNA if is_dna else Alphabet(letters.decode(), is_dna=False)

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

    def record_name(
        self, naming: str, header: bytes, line: int, record: int, long_label: bool = False
    ) -> bytes:
        """Name a record. `long_label` takes the label that tells its file from a namesake."""
        file = self._files[number := self._file_of(line)]
        if long_label and file.long_label:
            file = file._replace(label=file.long_label)
        if self.is_plain[number]:
            return file.record_name
        if naming == "number":
            return b"%d" % (record + 1)
        name = (b"_".join(header.split()) if naming == "line" else first_word(header)) or b"seq"
        return b"%s#%s" % (file.label, name) if naming == "file" else name

    def _file_of(self, line: int) -> int:
        return bisect_right(self._starts, line) - 1

    def _opened(self, file: TextFile) -> _OpenFile:
        """Read a file's start, which for a small file is all of it."""
        chunks, size = text_chunks(file.chunks), 0 if file.is_lone else _SMALL_FILE
        with file.offering_only():
            head = head_of(chunks, size)
        if file.is_listed and (letters := _sample_of(head)):
            self._by_alphabet.setdefault(seems_dna(letters), file.name)
        return _OpenFile(file, head, chunks, _as_fasta(head) if len(head) < size else b"")

    def _joined(self, files: Iterator[_OpenFile]) -> Iterator[bytes]:
        """Join small files into chunks of one FASTA text, noting the line where each starts."""
        held = bytearray()
        for file in files:
            self._starts.append(self._lines)
            self.is_plain.append(not file.head.startswith(b">"))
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
        self.is_plain.append(not reader.is_fasta)
        for letters, headers in self._read(reader, pool):
            count += len(letters)
            yield letters, headers
        self._lines = reader.line + 1
        if file.is_listed and not (count or reader.is_fasta):
            as_bytes = option("alphabet", "bytes")
            raise InputError(f"{file.name}: holds no letters, which only {as_bytes} takes")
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
        self._no_dna_letter = self._no_dna_letter or reader.no_dna_letter
        if reader.line_with_blanks is not None and not self._with_blanks:
            self._with_blanks = self.where(reader.line_with_blanks)

    def _named(self, headers: Headers) -> Headers:
        """Give these records their names, in the way that the build was asked to."""
        lines, first = headers.lines, self._records
        self._records += len(lines)
        files = slice(self._file_of(lines[0]), self._file_of(lines[-1]) + 1)
        starts = self._starts[len(self.first_records) : files.stop]
        self.first_records += (first + lines.searchsorted(starts)).tolist()
        if self._naming == "word" and headers.names.lengths.all() and not any(self.is_plain[files]):
            return headers
        each = zip(headers.texts.tolist(), lines.tolist(), range(first, self._records), strict=True)
        names = Strings.of([self.record_name(self._naming, *record) for record in each])
        check_names(names, lines, self.where)
        return headers._replace(names=names)


def _sample_of(head: bytes) -> bytes:
    """Give the letters at a file's start, but for X, which masks DNA and proteins alike."""
    head = head[:_SAMPLE].lstrip()
    if head.startswith(b"@"):  # wrapped qualities would blur the later records
        head = b"".join(head.split(b"\n", 2)[1:2])
    return _NO_SEQUENCE.sub(b"", head).upper().translate(None, NO_EVIDENCE)


def _as_fasta(text: bytes) -> bytes:
    """Give a small file as FASTA, one line longer, to be read with others; or else nothing."""
    if not text.startswith(b">"):
        return b">\n%s\n" % text if text.replace(b"\n", b"").isalpha() else b""
    has_end_mark = not text.isascii() or b"$" in text or b"\x1a" in text
    return b"" if has_end_mark else b"\n%s\n" % text
