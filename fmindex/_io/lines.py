"""A pattern is read alike, whether it is a file's line, a table's cell or a caller's string."""

from collections.abc import Callable, Iterable

from fmindex._runtime.arrays import Array, Strings
from fmindex._runtime.errors import InputError, shown
from fmindex._runtime.report import counted

from . import source
from .alphabet import ANY_CASE_LETTERS
from .source import END_MARKS


class Cleaner:
    """A cleaner takes the letters from one file's patterns or reads, and counts dropped marks."""

    def __init__(
        self,
        file: str | None,
        is_dna: bool,
        longest: int = 0,
        if_longer: str = "search for it in parts",
        are_motifs: bool = False,
    ) -> None:
        """Patterns with no `file` go by their numbers. One may have `longest` letters."""
        self.file = file
        self.is_dna = is_dna
        self.longest = longest or source.MAX_PATTERN
        self.are_motifs = are_motifs  # then they are left as they are written
        self.are_reads = False
        self._if_longer = if_longer
        self._marked = 0
        self._first_marked = b""

    def where(self, line: int) -> str:
        return f"{self.file}, line {line}" if self.file else f"pattern {line}"

    def too_long(self, name: bytes, line: int) -> InputError:
        cause = f"{shown(name)} is longer than the limit of {self.longest:,} letters"
        return InputError(f"{self.where(line)}: {cause}; {self._if_longer}")

    def are_clean(self, data: Array) -> bool:
        """Tell quickly whether these bytes are letters alone, as nearly all are."""
        if not len(data) or (data.min() >= ord("A") and data.max() <= ord("Z")):
            return True
        places = (data | 0x20) - ord("a")
        if places.max() >= 26 and (self.is_dna or not ((places < 26) | (data == ord("*"))).all()):
            return False
        return not (data == ord("x")).any()  # which may be a motif's

    def cleaned(
        self, texts: Strings, lines: Iterable[int], remedy: str, in_cell: bool = True
    ) -> Strings:
        """Read many patterns, each with its line. `in_cell` says that blanks are dropped."""
        if self.are_clean(texts.data):
            return texts
        each = zip(texts.tolist(), lines, strict=True)
        return Strings.of([self.checked(text, line, remedy, in_cell) for text, line in each])

    def checked(self, given: bytes, line: int, remedy: str, in_cell: bool = False) -> bytes:
        """Return the letters that a pattern stands for, or refuse it."""
        if (given.isalpha() and b"x" not in given) or not given:
            return given
        if self.are_motifs:
            return self.letters(given, in_cell)
        from .pasted import fault_in

        letters = self.letters(given, in_cell, is_counted=True)
        if fault := fault_in(letters, remedy):
            raise InputError(f"{self.where(line)}: {fault}")
        return letters

    def letters(self, given: bytes, in_cell: bool = False, is_counted: bool = False) -> bytes:
        """Strip the course's end mark, a pasted primer's ends, and marks that are no letters."""
        text = without_end_mark(given)
        if self.are_reads:  # older sequencers write an uncalled base as a dot
            text = text.replace(b".", b"N").replace(b"x", b"X")
        if text.isalpha() or not text:
            return text
        from .pasted import bare_primer, without_marks

        text = bare_primer(text, in_cell)
        if self.are_motifs or text.isalpha():
            return text
        if (letters := without_marks(text, self.is_dna)) != text and is_counted:
            self._marked += 1
            self._first_marked = self._first_marked or text
        return letters

    def warn(self, warn: Callable[[str], None]) -> None:
        if self._marked:
            warn(
                f"{self.file + ': ' if self.file else ''}dropped the marks that are not letters "
                f"from {counted(self._marked, 'sequence')}, or wrote out a repeat "
                f"(first: {shown(self._first_marked)})"
            )


def is_letters(text: bytes) -> bool:
    return bool(text) and not text.translate(None, ANY_CASE_LETTERS)


def without_end_mark(line: bytes) -> bytes:
    """Strip the course's end mark, blanks, and the Ctrl-Z with which DOS ended a file."""
    line = line.strip().removesuffix(b"\x1a")
    if line.endswith(END_MARKS):
        line = next(line[: -len(mark)] for mark in END_MARKS if line.endswith(mark))
    return line.rstrip()
