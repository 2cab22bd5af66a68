"""Telling the form of a file of patterns from its first lines."""

from typing import TYPE_CHECKING, Literal

from . import source
from .lines import bare_pattern, clean_line, numbered_lines, skip_to_content, without_end_mark
from .signatures import refuse_other_formats

if TYPE_CHECKING:
    from .tables import Table

_FIRST_ROWS = 100  # room for a title and a header, and for a number to differ from its length
_FIRST_BYTES = 1 << 20  # fewer rows must do if they are long


def form_of(blocks: source.LineBlocks, file: str) -> "Literal['lines', 'fasta', 'fastq'] | Table":
    """Leaves `blocks` where the form's reader starts, and watching for names over the limit."""
    first_lines: list[tuple[int, bytes]] = []

    def inspect(line: int, start: bytes) -> None:
        if table := _table_of(first_lines, file):
            table.inspect(line, start)
        else:
            _inspect_line(line, start.lstrip(), file)

    blocks.inspect = inspect
    head = skip_to_content(blocks)
    if without_end_mark(head).isdigit():  # a count of patterns, or a length
        line, block = next(blocks)
        blocks.put_back((line + 1, block[len(head) :]))
        head = skip_to_content(blocks)
    refuse_other_formats(head, file)
    if head.lstrip().startswith(b"@"):
        return "fastq"
    if head.lstrip().startswith(b">"):
        return "fasta"
    _look_ahead(blocks, first_lines)
    marks = (text.lstrip()[:1] for _, text in first_lines)
    if next((mark for mark in marks if mark not in b";#"), None) == b">":
        first_lines.clear()
        return "fasta"
    if table := _table_of(first_lines, file):
        blocks.inspect = table.inspect
    return table or "lines"


def _look_ahead(blocks: source.LineBlocks, lines: list[tuple[int, bytes]]) -> None:
    """Add the first lines that are not blank to `lines`: the same ones wherever blocks are cut."""
    seen, rows, size = [], 0, 0
    for line, block in blocks:
        seen.append((line, block))
        for number, text in numbered_lines(block, line):
            if mark := text.lstrip()[:1]:
                lines.append((number, text))
            rows += mark not in b";#"
            size += len(text) + 1
            if rows == _FIRST_ROWS or size >= _FIRST_BYTES or (rows == 1 and mark == b">"):
                blocks.put_back(*seen)
                return
    blocks.put_back(*seen)


def _table_of(lines: list[tuple[int, bytes]], file: str) -> "Table | None":
    rows = [text for _, text in lines if not text.lstrip().startswith(b"#")]
    if _is_list(rows):
        return None
    from .tables import find_table

    return find_table(lines, file)


def _is_list(rows: list[bytes]) -> bool:
    """Whether these rows have one column, but for lengths before their patterns."""
    all_numbered, differs = True, False
    for row in filter(None, map(without_end_mark, rows)):
        number, tab, pattern = row.partition(b"\t")
        numbered = bool(tab) and number.rstrip().isdigit()
        text = pattern.lstrip() if numbered else row
        if not text.isalpha():
            text = b"".join(bare_pattern(text).split(b" "))
            if any(separator in text for separator in b"\t;,"):
                return False
        all_numbered &= numbered and not pattern.startswith(b"\t")
        differs |= numbered and number.rstrip().lstrip(b"0") != b"%d" % len(text)
    # pandas leaves the title of its column of row numbers empty.
    from_pandas = len(rows) > 1 and rows[0].startswith(b"\t") and rows[1].startswith(b"0\t")
    return not (from_pandas or (all_numbered and differs))


def _inspect_line(line: int, start: bytes, file: str) -> None:
    """Refuse an unfinished line that starts with a long word, unless it can be a pattern."""
    if start.startswith((b">", b"@")):
        source.check_name(source.first_word(start[1:]), file, line)
    elif not start.startswith((b"#", b";", b"5")):
        word = start[: source.MAX_NAME + 1]
        if len(word) > source.MAX_NAME and not any(separator in word for separator in b"\t;,"):
            clean_line(word[:-4], file, line)  # the cut may have split an end mark
