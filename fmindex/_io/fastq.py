"""This reads FASTQ. Ordinary records are taken where they lie, and others line by line.

It is our own, as dnaio is 2.6 times as slow, and refuses what is taken here as in any other input:
wrapped records, blank lines, comments, and records of two lines with no `+` and no qualities.
"""

import io
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fmindex._runtime.arrays import Strings, spans
from fmindex._runtime.errors import InputError, shown

from . import source
from .alphabet import ANY_CASE_LETTERS
from .lines import Cleaner, without_end_mark
from .patterns import Patterns
from .records import NO_QUALITIES, Reads, joined, laid_out, take

_TAB, _NEWLINE, _SPACE, _AT, _PLUS, _TILDE = b"\t\n @+~"
_LETTER_REMEDY = "remove it, and its quality if it has one"


class _FastqRecord(NamedTuple):
    name: bytes
    letters: bytes
    qualities: bytes | None
    line: int


def read_fastq(
    chunks: source.LineChunks, cleaner: Cleaner, whole_headers: bool = False
) -> Iterator[Reads]:
    """Yield the records, some at a time. With `whole_headers`, a name is its whole header."""
    parser = _LineParser(chunks, cleaner, whole_headers)
    while first := parser.record():  # which tells how many lines the next ones should have
        lines, chunk = parser.lines, parser.lines.getvalue()
        height = 2 if first.qualities is None else 4
        ordinary, size = _ordinary_records(chunk, lines.tell(), parser.line + 1, cleaner, height)
        if whole_headers:
            ordinary = ordinary._replace(name_length=ordinary.letters - 1 - ordinary.name)
        lines.seek(size, io.SEEK_CUR)
        parser.line += height * len(ordinary.name)
        rest = []
        while lines.tell() < len(chunk) and (record := parser.record()):
            rest.append(record)
        yield joined([_as_reads([first]), ordinary, _as_reads(rest)])


def fastq_records(
    chunks: source.LineChunks, cleaner: Cleaner, whole_headers: bool = False
) -> Iterator[Patterns]:
    """Yield the same records without their qualities."""
    for reads in read_fastq(chunks, cleaner, whole_headers):
        letters = spans(reads.data, reads.letters, reads.letters + reads.length)
        names = spans(reads.data, reads.name, reads.name + reads.name_length)
        yield Patterns(letters, names, are_reads=True, lines=reads.line)


def _ordinary_records(
    chunk: bytes, start: int, first_line: int, cleaner: Cleaner, height: int
) -> tuple[Reads, int]:
    """Take the ordinary records from `start` on. Return them, and their size in bytes.

    An ordinary one has `height` lines: four, or two with the next header right below.
    """
    data = np.frombuffer(chunk, np.uint8)[start:]
    blanks = np.flatnonzero(data <= _SPACE)
    newlines = np.flatnonzero(data[blanks] == _NEWLINE)  # as places in `blanks`
    count = (len(newlines) - (height == 2)) // height
    if count <= 0 or data.max() > _TILDE:
        return laid_out([], []), 0
    line_ends = newlines[: height * count].reshape(-1, height)
    next_lines = (blanks[line_ends] + 1).T.copy()
    letters, third, after = next_lines[0], next_lines[1], next_lines[-1]
    name = np.append(0, after[:-1]) + 1
    name_end = blanks[np.append(0, line_ends[:-1, -1] + 1)]
    length = third - 1 - letters
    lines = first_line + height * np.arange(count)
    if height == 2:
        qualities = np.full(count, NO_QUALITIES)
        is_ordinary = data[third] == _AT
    else:
        qualities = next_lines[2]
        is_ordinary = (data[third] == _PLUS) & (after - 1 - qualities == length)
        is_ordinary &= line_ends[:, 3] == line_ends[:, 2] + 1  # no blank is among the qualities
    from_a = (data | 0x20) - ord("a")  # under 26 for a letter
    furthest = np.maximum.reduceat(from_a, np.column_stack([letters, third - 1]).ravel())[::2]
    is_ordinary &= data[name - 1] == _AT
    is_ordinary &= ((furthest < 26) | (length == 0)) & (length <= cleaner.longest)
    is_ordinary &= np.isin(data[name_end], [_TAB, _NEWLINE, _SPACE])
    is_ordinary &= (name < name_end) & (name_end - name <= source.MAX_NAME)
    count = count if is_ordinary.all() else int(is_ordinary.argmin())
    reads = Reads(data, name, name_end - name, letters, length, qualities, lines)
    return take(reads, slice(count)), int(after[count - 1]) if count else 0


class _LineParser:
    """This reads FASTQ a line at a time, which is slow but takes a record of any shape."""

    def __init__(self, chunks: source.LineChunks, cleaner: Cleaner, whole_headers: bool) -> None:
        self.lines = io.BytesIO()  # of the chunk in hand
        self.line = 0  # the number of the last one read
        self._chunks = chunks
        self._cleaner = cleaner
        self._whole_headers = whole_headers
        self._had_qualities: set[bool] = set()  # of the records so far

    def record(self) -> _FastqRecord | None:
        """Read the next record, if there is one."""
        while (header := self._next_line()) is not None and header[:1] in b"#":
            pass  # a blank line, or a comment
        if header is None:
            return None
        first, name = self.line, source.first_word(header[1:])
        if not header.startswith(b"@"):
            cause = f"expected a FASTQ header, which starts with '@', but found {shown(header)}"
            raise self._refusal(first, f"{cause}; give FASTQ, with a header for each record")
        source.check_names(Strings.of([name]), [first], self._cleaner.where)
        letters, qualities = self._letters_and_qualities(name, first)
        self._had_qualities.add(qualities is not None)
        return _FastqRecord(header[1:] if self._whole_headers else name, letters, qualities, first)

    def _letters_and_qualities(self, name: bytes, first: int) -> tuple[bytes, bytes | None]:
        letters, qualities = bytearray(), bytearray()
        height = 0  # lines of letters. A blank one counts only as the first: a read may be empty.
        while (line := self._next_line()) is not None and not line.startswith((b"+", b"@")):
            if not (line.startswith(b"#") and height):
                height = height + bool(line) if letters else 1
                letters += self._checked(line)
            if len(letters) > self._cleaner.longest:
                raise self._cleaner.too_long(name, first)
        if line and line.startswith(b"@"):
            if height != 1:
                cause = f"{shown(name)} has no line '+', so it must have one line of letters"
                raise self._refusal(first, f"{cause}; mend or remove the record")
            self.lines.seek(self._line_start)  # as that line begins the next record
            self.line -= 1
            return bytes(letters), None
        if line is None and height == 1 and self._had_qualities != {True}:
            return bytes(letters), None
        while line is not None and len(qualities) < len(letters):
            qualities += (line := self._next_line()) or b""
        if line is None:
            remedy = "fetch it again, or remove the record"
            raise self._refusal(first, f"the file ends inside {shown(name)}; {remedy}")
        if len(qualities) > len(letters):
            cause = f"the qualities of {shown(name)} are not as many as its letters"
            raise self._refusal(first, f"{cause}; give one for each letter")
        return bytes(letters), bytes(qualities)

    def _checked(self, line: bytes) -> bytes:
        """Give the letters of a line. Older sequencers write an uncalled base as a dot."""
        letters = line.replace(b".", b"N") if self._cleaner.is_dna else line
        if others := letters.translate(None, ANY_CASE_LETTERS):
            byte = source.describe_byte(letters[letters.index(others[0]) :])
            raise self._refusal(self.line, f"{byte} among the letters; {_LETTER_REMEDY}")
        return letters

    def _next_line(self) -> bytes | None:
        while not (line := self.lines.readline()):
            if not (chunk := next(self._chunks, None)):
                return None
            self.lines, self.line = io.BytesIO(chunk.text), chunk.number - 1
        self.line += 1
        self._line_start = self.lines.tell() - len(line)
        return without_end_mark(line)

    def _refusal(self, line: int, cause: str) -> InputError:
        return InputError(f"{self._cleaner.where(line)}: {cause}")


def _as_reads(records: list[_FastqRecord]) -> Reads:
    return laid_out([record[:3] for record in records], [record.line for record in records])
