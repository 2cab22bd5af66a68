"""Reading FASTQ. Ordinary records are taken where they lie, and others by the line.

Blank lines, comments, trailing blanks and wrapped records are taken here as they are in
every other input, which is why a stricter library reader does not serve; dnaio is also 2.6 times
as slow. So are records of two lines, with no `+` and no qualities.
"""

import io
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fmindex._runtime.errors import InputError, shown

from . import source
from .alphabet import ANY_CASE_LETTERS
from .lines import Cleaner, without_end_mark
from .records import NO_QUALITIES, Reads, joined, laid_out, take

_TAB, _NEWLINE, _SPACE, _AT, _PLUS, _TILDE = b"\t\n @+~"
_LETTER_REMEDY = "remove it, and its quality if it has one"


def read_fastq(
    chunks: source.LineChunks, cleaner: Cleaner, whole_headers: bool = False
) -> Iterator[Reads]:
    """Yield the records, some at a time. With `whole_headers`, a name is its whole header."""
    parser = _LineParser(cleaner, whole_headers)
    for line, chunk in chunks:
        lines = io.BytesIO(chunk)
        begun, line = parser.feed(lines, line, only_one=True)  # in the chunk before
        height = 2 if NO_QUALITIES in begun.qualities else 4
        ordinary, size = _ordinary_records(chunk, lines.tell(), line, cleaner.longest, height)
        if whole_headers:
            ordinary = ordinary._replace(name_length=ordinary.letters - 1 - ordinary.name)
        lines.seek(size, io.SEEK_CUR)
        yield joined([begun, ordinary, parser.feed(lines, line + height * len(ordinary.name))[0]])
    yield parser.finish()


def _ordinary_records(
    chunk: bytes, start: int, first_line: int, longest: int, height: int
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
    letters = next_lines[0]
    third = next_lines[1]
    after = next_lines[-1]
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
    is_ordinary &= ((furthest < 26) | (length == 0)) & (length <= longest)
    is_ordinary &= np.isin(data[name_end], [_TAB, _NEWLINE, _SPACE])
    is_ordinary &= (name < name_end) & (name_end - name <= source.MAX_NAME)
    count = count if is_ordinary.all() else int(is_ordinary.argmin())
    reads = Reads(data, name, name_end - name, letters, length, qualities, lines)
    return take(reads, slice(count)), int(after[count - 1]) if count else 0


class _FastqRecord(NamedTuple):
    name: bytes
    letters: bytes
    qualities: bytes | None
    line: int


class _LineParser:
    """Reads FASTQ a line at a time, which is slow but takes a record of any shape."""

    def __init__(self, cleaner: Cleaner, whole_headers: bool) -> None:
        self._cleaner = cleaner
        self._whole_headers = whole_headers
        self._header = b""
        self._name: bytes | None = None  # of the record in hand
        self._line = 0
        self._letters = bytearray()
        self._letter_lines = 0  # a blank one counts only as the first: a read may be empty
        self._qualities: bytearray | None = None  # None until the `+` line
        self._seen_qualities = self._seen_two_lines = False  # in the records so far

    def feed(self, lines: io.BytesIO, number: int, only_one: bool = False) -> tuple[Reads, int]:
        """Return the records that end in these lines, and the number of the next line."""
        records: list[_FastqRecord] = []
        while not (only_one and records) and (line := lines.readline()):
            text = without_end_mark(line)
            if text.startswith(b"@") and self._has_two_lines():
                records.append(self._ended())
                lines.seek(-len(line), io.SEEK_CUR)  # this line begins the next record
                continue
            if self._take(text, number):
                records.append(self._ended())
            number += 1
        return _as_reads(records), number

    def finish(self) -> Reads:
        """Return a last record of two lines. If all others have qualities, the file was cut."""
        if self._name is None:
            return _as_reads([])
        if self._has_two_lines() and (self._seen_two_lines or not self._seen_qualities):
            return _as_reads([self._ended()])
        remedy = "fetch it again, or remove the record"
        raise self._refusal(self._line, f"the file ends inside {shown(self._name)}; {remedy}")

    def _has_two_lines(self) -> bool:
        return self._letter_lines == 1 and self._qualities is None

    def _take(self, line: bytes, number: int) -> bool:
        """Add a line to the record in hand, and tell whether that has all its qualities now."""
        if self._name is None:
            if line.startswith(b"@"):
                self._header = line[1:]
                self._line = number
                self._name = source.first_word(self._header)
                if fault := source.name_fault([self._name]):
                    raise self._refusal(number, fault[1])
            elif line and not line.startswith(b"#"):
                cause = f"expected a FASTQ header, which starts with '@', but found {shown(line)}"
                raise self._refusal(number, f"{cause}; give FASTQ, with a header for each record")
            return False
        if self._qualities is not None:
            self._qualities += line
        elif line.startswith(b"+"):
            self._qualities = bytearray()
        elif line.startswith(b"@"):
            cause = f"{shown(self._name)} has no line '+', so it must have one line of letters"
            raise self._refusal(self._line, f"{cause}; mend or remove the record")
        elif not (line.startswith(b"#") and self._letter_lines):
            self._letter_lines = self._letter_lines + bool(line) if self._letters else 1
            # Older sequencers write an uncalled base as a dot.
            letters = line.replace(b".", b"N") if self._cleaner.is_dna else line
            if others := letters.translate(None, ANY_CASE_LETTERS):
                byte = source.describe_byte(letters[letters.index(others[0]) :])
                raise self._refusal(number, f"{byte} among the letters; {_LETTER_REMEDY}")
            self._letters += letters
            if len(self._letters) > self._cleaner.longest:
                raise self._cleaner.too_long(self._name, self._line)
        if self._qualities is None or len(self._qualities) < len(self._letters):
            return False
        if len(self._qualities) > len(self._letters):
            cause = f"the qualities of {shown(self._name)} are not as many as its letters"
            raise self._refusal(self._line, f"{cause}; give one for each letter")
        return True

    def _ended(self) -> _FastqRecord:
        """Return the record in hand, and get ready for the next."""
        assert self._name is not None
        name = self._header if self._whole_headers else self._name
        qualities = None if self._qualities is None else bytes(self._qualities)
        record = _FastqRecord(name, bytes(self._letters), qualities, self._line)
        self._seen_two_lines |= qualities is None
        self._seen_qualities |= qualities is not None
        self._name = self._qualities = None
        self._letters = bytearray()
        self._letter_lines = 0
        return record

    def _refusal(self, line: int, cause: str) -> InputError:
        return InputError(f"{self._cleaner.where(line)}: {cause}")


def _as_reads(records: list[_FastqRecord]) -> Reads:
    pieces = [(record.name, record.letters, record.qualities or b"") for record in records]
    reads = laid_out(pieces, [record.line for record in records])
    reads.qualities[np.array([record.qualities is None for record in records], bool)] = NO_QUALITIES
    return reads
