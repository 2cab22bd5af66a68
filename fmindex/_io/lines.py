"""The lines of a file of patterns or reads: the letters in each, and the form of the file.

`Cleaner` takes the letters from one line or cell. `form_of` looks at the first lines, and tells a
plain list from FASTA, FASTQ and a table.
"""

import io
import re
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Literal, NamedTuple

from fmindex._runtime.arrays import Array
from fmindex._runtime.errors import InputError, shown
from fmindex._runtime.report import counted

from . import source
from .alphabet import ANY_CASE_LETTERS
from .source import END_MARKS, describe_byte, refuse_other_formats

if TYPE_CHECKING:
    from .sheets.sheet import Table

_NUMBERED_ROW = rb"\s*#\d+(?:[-_.]\w+)?\s*[\t,; ]\s*\S"  # `#1` is a name
_BRACKETS = b"[({"

_FIRST_ROWS = 100  # room for a title and a header, and for a number to differ from its length
_FIRST_BYTES = 1 << 20  # fewer rows must do if they are long
_RANGE = re.compile(rb"[(\[{]\d*, ?\d*[)\]}]")  # the comma of `N(5,7)` makes no table

_Lines = list[tuple[int, bytes]]


class Cleaner:
    """Takes the letters from the lines or cells of one file, and keeps count of dropped marks."""

    def __init__(self, file: str, is_dna: bool, longest: int = 0, too_long: str = "") -> None:
        """A record may have `longest` letters, and `too_long` tells the user what to do if more."""
        self.file = file
        self.is_dna = is_dna
        self.longest = longest or source.MAX_PATTERN
        self._too_long = too_long or "search for it in parts"
        self._marked = 0
        self._first_marked = b""

    def check_length(self, letters: int, name: bytes, line: int) -> None:
        if letters > self.longest:
            cause = f"{shown(name)} is longer than the limit of {self.longest:,} letters"
            raise InputError(f"{self.file}, line {line}: {cause}; {self._too_long}")

    def undotted(self, line: bytes) -> bytes:
        """Turn dots in DNA into N, for older sequencers write an uncalled base as a dot."""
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
        """The checked letters of a line, less any length that stands in front of them."""
        length, tab, rest = line.partition(b"\t")
        letters = self.pattern(rest if tab and length.rstrip(b" ").isdigit() else line)
        return self.checked(letters, number, "remove it, and give one sequence a line")

    def cell(self, cell: bytes, number: int) -> bytes:
        """The checked letters of a table's cell."""
        if cell.isalpha():
            return cell
        remedy = "correct the cell, or choose another with --column"
        return self.checked(self.pattern(cell, in_cell=True), number, remedy)

    def pattern(self, given: bytes, in_cell: bool = False) -> bytes:
        """Strip the course's end mark, a pasted primer's ends, and marks that are no letters."""
        text = without_end_mark(given)
        if text.isalpha():
            return text
        from .pasted import bare_primer, without_marks

        text = bare_primer(text, in_cell)
        if (letters := without_marks(text, self.is_dna)) != text:
            self._marked = self._marked + 1
            self._first_marked = self._first_marked or text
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
    """Whether a line of a table is a comment. One that starts as `#1` does is a named row."""
    return line.lstrip().startswith(b"#") and not re.match(_NUMBERED_ROW, line)


def only_letters(data: Array, star: bool = True) -> bool:
    """Whether all bytes are letters. `star` counts `*` as one, as it is in a protein."""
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
    """Strip the course's end mark, blanks, and the Ctrl-Z with which DOS ended a file."""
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


class AskedColumns(NamedTuple):
    """A table's columns, as the user has asked for them."""

    patterns: Sequence[str] = ()
    names: str | None = None
    in_pairs: bool = False  # for PCR: any two candidates are a pair, and both bear the row's name


ANY_COLUMNS = AskedColumns()


def form_of(
    blocks: source.LineBlocks, file: str, is_dna: bool, columns: AskedColumns
) -> "Literal['lines', 'fasta', 'fastq'] | Table":
    """Tell the form of a file of patterns by its first lines.

    This leaves `blocks` where that form's reader starts, and set to refuse names over the limit.
    """
    lines: _Lines = []
    asked = [*columns.patterns, *filter(None, [columns.names])]

    def table_so_far() -> "Table | None":
        rows = [text for _, text in lines if not text.lstrip().startswith(b"#")]
        if not lines or (rows and not asked and _is_list(rows, is_dna)):
            return None
        from .sheets.sheet import find_table

        if table := find_table(lines, file, is_dna, asked):
            table.choose(is_dna, *columns)
        return table

    def inspect(line: int, start: bytes) -> None:
        if table := table_so_far():
            table.inspect(line, start)
        else:
            _inspect_line(line, start.lstrip(), Cleaner(file, is_dna))

    blocks.inspect = inspect
    _look_ahead(blocks, lines)
    content = [(number, text) for number, text in lines if not text.lstrip().startswith(b"#")]
    if content and without_end_mark(content[0][1]).isdigit():  # a count of patterns, or a length
        lines.remove(count := content.pop(0))
        blocks.empty_line(count[0])
    refuse_other_formats(content[0][1] + b"\n" if content else b"", file)
    marks = [text.lstrip()[:1] for _, text in content]
    form: Literal["lines", "fasta", "fastq"] = "lines"
    if marks[:1] == [b"@"] or next((mark for mark in marks if mark != b";"), None) == b">":
        form = "fastq" if marks[0] == b"@" else "fasta"
        lines.clear()
    if table := table_so_far():
        blocks.inspect = table.inspect
    elif asked:
        remedy = "leave out --column and --name-column, and any header above a list of patterns"
        raise InputError(f"{file}: not a table of two columns or more; {remedy}")
    return table or form


def first_mark(blocks: source.LineBlocks, cleaner: Cleaner) -> bytes:
    """The first byte that is in no comment, for a file that must be FASTA or FASTQ."""
    lines: _Lines = []
    blocks.inspect = lambda line, start: _inspect_line(line, start.lstrip(), cleaner)
    _look_ahead(blocks, lines)
    return next((mark for _, text in lines if (mark := text.lstrip()[:1]) != b"#"), b"")


def _look_ahead(blocks: source.LineBlocks, lines: _Lines) -> None:
    """Add the first lines that are not blank to `lines`: the same ones wherever blocks are cut."""
    seen = []
    rows = 0
    size = 0
    for line, block in blocks:
        seen.append((line, block))
        for number, text in numbered_lines(b"" if block.isspace() and not size else block, line):
            if mark := text.lstrip()[:1]:
                lines.append((number, text))
            if mark and not is_comment(text):
                rows += mark != b";" and not text.isdigit()
            elif not size:
                del lines[:-_FIRST_ROWS]  # of the comments at the top, the last may be a header
                continue
            size += len(text) + 1
            if rows == _FIRST_ROWS or size >= _FIRST_BYTES or (rows == 1 and mark in (b">", b"@")):
                blocks.put_back(*seen)
                return
        del seen[: 0 if size else -1]
    blocks.put_back(*seen)


def _is_list(rows: list[bytes], is_dna: bool) -> bool:
    """Whether these rows have one column, but for lengths before their patterns."""
    all_numbered = True
    all_blanks = True
    differs = False
    for row in filter(None, map(without_end_mark, rows)):
        number, tab, pattern = row.partition(b"\t")
        numbered = bool(tab) and number.rstrip().isdigit()
        text = Cleaner("", is_dna).pattern(pattern if numbered else row)
        all_blanks &= b" " in text and not numbered
        if any(separator in _RANGE.sub(b"", text) for separator in b"\t;,"):
            return False
        all_numbered &= numbered and not pattern.startswith(b"\t")
        differs |= numbered and number.rstrip().lstrip(b"0") != b"%d" % len(text.replace(b" ", b""))
    # pandas leaves the title of its column of row numbers empty.
    from_pandas = len(rows) > 1 and rows[0].startswith(b"\t") and rows[1].startswith(b"0\t")
    return not (from_pandas or all_blanks or (all_numbered and differs))


def _inspect_line(line: int, start: bytes, cleaner: Cleaner) -> None:
    """Refuse an unfinished line that starts with a long word, unless it can be a pattern."""
    if start.startswith((b">", b"@")):
        source.check_name(source.first_word(start[1:]), cleaner.file, line)
    elif not start.startswith((b"#", b";", b"5")):
        word = start[: source.MAX_NAME + 1]
        if len(word) > source.MAX_NAME and not any(mark in word for mark in b"\t;, /[({._"):
            cleaner.line(word[:-4], line)  # the cut may have split an end mark
