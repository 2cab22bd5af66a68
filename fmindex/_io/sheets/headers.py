"""Telling which of a table's first rows is its header, if any. The rows above it are titles."""

import re
from collections.abc import Sequence
from functools import cache

from fmindex._io.pasted import bare_primer, decoded, without_marks

from .cells import Row
from .roles import (
    BASES,
    FORWARD,
    NAME_WORDS,
    REVERSE,
    TITLE_WORDS,
    is_titled,
    share_of_bases,
    words_of,
)

_CODES = BASES + b"RYSWKMBDHVIryswkmbdhvi"
_KNOWN_WORDS = {*TITLE_WORDS, *FORWARD, *REVERSE} - {"for"}  # as in the title `Primers for PCR`
_LEAST_BASES = 4  # fewer may be a title or a name: `GC`, `Tag`
_LEAST_CODES = 10  # fewer may be a word: `Strand`, `Standard`
_QUANTITY = re.compile(rb"[A-Za-z]{1,2} ?[(\[]\d+[)\]]")  # a title such as `A(260)` is no repeat


def find_header(rows: list[Row], is_dna: bool, asked: Sequence[str]) -> Row | None:
    """The row that is the header, if any. It holds no sequence, and stands above all that do."""
    plain = [row for row in rows if not row.is_comment]
    data = next(filter(has_sequence, plain), None)
    above = [row for row in rows[: rows.index(data) if data else None] if not has_sequence(row)]
    for row in above:
        if any(is_titled(title_of(cell), name) for cell in row.cells for name in asked):
            return row
    above = [row for row in above if not (len(row.filled) == 2 and row.filled[0].isdigit())]
    if is_dna and data:
        merits = [_merit_above_dna(row, data) for row in above]
    else:
        merits = [_merit_by_title(row, _below(row, plain)) for row in above]
    if any(merits):
        return above[merits.index(max(merits))]
    first = next((row for row in above if len(row.filled) > 1 and not row.is_comment), None)
    is_guess = first and not (is_dna and data) and _stands_out(first, _below(first, plain))
    return first if is_guess else None


def title_of(cell: bytes) -> str:
    return " ".join(decoded(cell).lstrip("#").split())


def letters_of(cell: bytes, is_dna: bool = True) -> bytes:
    """Return a cell less its blanks and marks. Most cells are a word or a number, and have none."""
    is_plain = cell.replace(b".", b"", 1).isdigit() or cell.isalnum()
    return cell if is_plain else without_marks(bare_primer(cell, in_cell=True), is_dna)


def is_sequence(cell: bytes) -> bool:
    """Tell whether a cell is DNA beyond doubt."""
    if _QUANTITY.fullmatch(cell):
        return False
    letters = letters_of(cell)
    if len(letters) >= _LEAST_CODES and is_of_codes(letters):
        return _has_one_case(letters) or share_of_bases(letters) >= 0.75
    return len(letters) >= _LEAST_BASES and share_of_bases(letters) == 1


def is_of_codes(letters: bytes) -> bool:
    return not letters.translate(None, _CODES)


def has_sequence(row: Row) -> bool:
    return any(map(is_sequence, row.cells))


def _merit_above_dna(row: Row, data: Row) -> tuple[int, ...]:
    """Score a row as the header above this row of DNA. The score is empty if it cannot be that.

    A header has known words, or else what cannot be DNA above a sequence.
    """
    over = [row.cell(column) for column, cell in enumerate(data.cells) if is_sequence(cell)]
    is_known = any({*_words(cell)} & _KNOWN_WORDS for cell in over)
    is_likely = any(map(_is_bare_title, row.cells))
    is_odd = not row.is_comment and any(cell and not _may_be_dna(cell) for cell in over)
    if len(row.filled) == 1:  # its neighbour, a column of names, may lack a title
        is_likely = False
        is_odd = is_odd and not row.cells[0]
    if row.is_comment and not 1 < len(row.filled) >= len(data.filled):
        return ()
    fits = (is_known or is_likely or is_odd) and len(data.filled) > 1
    return (is_known, is_likely, len(row.filled), row.line) if fits else ()


def _merit_by_title(row: Row, below: list[Row]) -> tuple[int, ...]:
    """Score a row as the header, by whether it has one of TITLE_WORDS above patterns."""
    merits: list[tuple[int, ...]] = [()]

    @cache
    def has_peptides() -> bool:
        others = below if row.is_comment else [row, *below]
        return any(_are_capitals(_column(others, other)) for other in range(len(row.cells)))

    filled = len(row.filled)
    for column, cell in enumerate(row.cells if filled > 1 or not row.cells[0] else []):
        words = _words(cell)
        ranks = [rank for rank, word in enumerate(TITLE_WORDS) if word in words]
        if not ranks or {*words} & {*NAME_WORDS}:
            continue
        cells = _column(below, column)
        # `Peptide A` is a name, if its row has a peptide as the others do.
        if (row.is_comment or len(words) > 1) and not _are_capitals(cells) and has_peptides():
            continue
        is_pattern = [letters_of(each, False).replace(b"*", b"A").isalpha() for each in cells]
        if 2 * sum(is_pattern) > len(cells) or len(words) == 1:
            merits.append((_are_capitals(cells[:1]), filled, -ranks[0], -row.line))
    return max(merits)


def _stands_out(row: Row, below: list[Row]) -> bool:
    """Whether a row looks unlike those below, as `Gene,Epitope` above peptides in capitals."""
    for column, cell in enumerate(row.cells):
        cells = _column(below, column)
        if column and cell and _are_capitals(cells) and not letters_of(cell, False).isupper():
            return cell.istitle() or len(cells) > 1
    return len(_words(row.filled[0])) == 1 and _is_bare_title(row.filled[0])


def _is_bare_title(cell: bytes) -> bool:
    """Whether a cell is a title such as `Guide` or `Primer name`, unlike `guide_1`."""
    words = _words(cell)
    is_alone = title_of(cell).lower() in TITLE_WORDS
    return is_alone or (bool(words) and words[-1] in NAME_WORDS and cell[-1:].isalpha())


def _may_be_dna(cell: bytes) -> bool:
    """Whether a cell could be DNA, even with a typing error in it."""
    letters = letters_of(cell)
    return _has_one_case(letters) and (is_of_codes(letters) or share_of_bases(letters) >= 0.75)


def _has_one_case(letters: bytes) -> bool:
    return letters.isupper() or letters.islower()


def _are_capitals(cells: list[bytes]) -> bool:
    letters = (letters_of(cell, False).replace(b"*", b"") for cell in cells)
    return bool(cells) and all(each.isalpha() and each.isupper() for each in letters)


def _words(cell: bytes) -> list[str]:
    return words_of(title_of(cell[:200]))


def _below(row: Row, rows: list[Row]) -> list[Row]:
    return [r for r in rows if r.line > row.line and r.cells != row.cells]


def _column(rows: list[Row], column: int) -> list[bytes]:
    return [row.cell(column) for row in rows if row.cell(column)]
