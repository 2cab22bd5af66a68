"""Telling the form of a file of patterns from its first lines."""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal, NamedTuple

from fmindex._runtime.errors import InputError

from . import source
from .lines import Cleaner, is_comment, numbered_lines, without_end_mark
from .signatures import refuse_other_formats

if TYPE_CHECKING:
    from .sheets.sheet import Table

_FIRST_ROWS = 100  # room for a title and a header, and for a number to differ from its length
_FIRST_BYTES = 1 << 20  # fewer rows must do if they are long
_RANGE = re.compile(rb"[(\[{]\d*, ?\d*[)\]}]")  # the comma of `N(5,7)` makes no table

_Lines = list[tuple[int, bytes]]


class AskedColumns(NamedTuple):
    """A table's columns, as the user has asked for them."""

    patterns: Sequence[str] = ()
    names: str | None = None
    in_pairs: bool = False  # for PCR: any two candidates are a pair, and both bear the row's name


ANY_COLUMNS = AskedColumns()


def form_of(
    blocks: source.LineBlocks, file: str, is_dna: bool, columns: AskedColumns
) -> "Literal['lines', 'fasta', 'fastq'] | Table":
    """Leaves `blocks` where the form's reader starts, and watching for names over the limit."""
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
    seen, rows, size = [], 0, 0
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
    all_numbered, all_blanks, differs = True, True, False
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
