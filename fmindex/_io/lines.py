"""What the readers of patterns and reads ask of a single line."""

import io
import re
from collections.abc import Iterator

from fmindex._runtime.arrays import Array
from fmindex._runtime.errors import InputError, shown
from fmindex._runtime.report import counted

from . import source
from .alphabet import ANY_CASE_LETTERS
from .source import END_MARKS, describe_byte

_NUMBERED_ROW = rb"\s*#\d+(?:[-_.]\w+)?\s*[\t,; ]\s*\S"  # `#1` is a name
_BRACKETS = b"[({"


class Cleaner:
    """Takes the letters from the lines or cells of one file, and keeps count of dropped marks."""

    def __init__(self, file: str, is_dna: bool, longest: int = 0, too_long: str = "") -> None:
        """`longest` are the most letters of a record, and `too_long` is the remedy for more."""
        self.file, self.is_dna, self.longest = file, is_dna, longest or source.MAX_PATTERN
        self._too_long = too_long or "search for it in parts"
        self._marked, self._first_marked = 0, b""

    def check_length(self, letters: int, name: bytes, line: int) -> None:
        if letters > self.longest:
            cause = f"{shown(name)} is longer than the limit of {self.longest:,} letters"
            raise InputError(f"{self.file}, line {line}: {cause}; {self._too_long}")

    def undotted(self, line: bytes) -> bytes:
        """In FASTA and FASTQ, older sequencers write an uncalled base as a dot."""
        return line.replace(b".", b"N") if self.is_dna else line

    def checked(self, letters: bytes, line: int, remedy: str) -> bytes:
        """Return the letters, or refuse the first byte among them that is none."""
        if faults := letters.translate(None, ANY_CASE_LETTERS):
            if letters.startswith(b"3") and b"5" in faults:
                remedy = "write a primer from its 5' end, as in 5'-GATTACA-3'"
            remedy = remedy_for(faults[:1], self.is_dna, remedy)
            fault = describe_byte(letters[letters.index(faults[0]) :])
            raise InputError(f"{self.file}, line {line}: {fault} among the letters; {remedy}")
        return letters

    def line(self, line: bytes, number: int) -> bytes:
        """Also without the length that may stand in front."""
        length, tab, rest = line.partition(b"\t")
        letters = self.pattern(rest if tab and length.rstrip(b" ").isdigit() else line)
        return self.checked(letters, number, "remove it, and give one sequence a line")

    def cell(self, cell: bytes, number: int) -> bytes:
        if cell.isalpha():
            return cell
        remedy = "correct the cell, or choose another with --column"
        return self.checked(self.pattern(cell, in_cell=True), number, remedy)

    def pattern(self, given: bytes, in_cell: bool = False) -> bytes:
        """Without the course's end mark, a pasted primer's ends, and marks that are no letters."""
        text = without_end_mark(given)
        if text.isalpha():
            return text
        from .pasted import bare_primer, without_marks

        text = bare_primer(text, in_cell)
        if (letters := without_marks(text, self.is_dna)) != text:
            self._marked, self._first_marked = self._marked + 1, self._first_marked or text
        return letters

    def warnings(self) -> Iterator[str]:
        if self._marked:
            yield (
                f"{self.file}: dropped the marks that are not letters from "
                f"{counted(self._marked, 'sequence')}, or wrote out a repeat "
                f"(first: {shown(self._first_marked)})"
            )


def is_letters(text: bytes) -> bool:
    return bool(text) and not text.translate(None, ANY_CASE_LETTERS)


def is_comment(line: bytes) -> bool:
    """In a table, where a row may be named `#1`."""
    return line.lstrip().startswith(b"#") and not re.match(_NUMBERED_ROW, line)


def only_letters(data: Array, star: bool = True) -> bool:
    """`*` is a letter in a protein, and a mark in DNA."""
    if not len(data) or (data.min() >= ord("A") and data.max() <= ord("Z")):
        return True
    places = data | 0x20
    places -= ord("a")
    if places.max() < 26:
        return True
    return star and bool(((places < 26) | (data == ord("*"))).all())


def numbered_lines(block: bytes, first_line: int) -> Iterator[tuple[int, bytes]]:
    """A block's lines, one by one, so that a look at the first few costs little."""
    return enumerate((line[:-1] for line in io.BytesIO(block)), first_line)


def without_end_mark(line: bytes) -> bytes:
    """Also without blanks at either end, and the Ctrl-Z with which DOS ended a file."""
    line = line.strip().removesuffix(b"\x1a")
    if line.endswith(END_MARKS):
        line = next(line[: -len(mark)] for mark in END_MARKS if line.endswith(mark))
    return line.rstrip()


def remedy_for(fault: bytes, is_dna: bool, usual: str = "remove it") -> str:
    """Say what to do about a byte in a pattern that is no letter."""
    if fault not in _BRACKETS:
        return usual
    if not is_dna:
        return "write out the letters that it stands for, each choice as a pattern of its own"
    if fault == b"[":
        return (
            "write out its letters, and a choice of bases as its IUPAC code, such as R for [AG] "
            "(a query then needs --iupac)"
        )
    return "write out the letters that it stands for, each length as a pattern of its own"
