"""This chooses which columns of a table hold the patterns, and which their names.

These are the rules of "Which column" in `docs/usage.md`. A column is taken only if no other
would do: a table that is searched by the wrong one gives answers that look right.
"""

import re
from typing import NamedTuple

from fmindex._io.alphabet import COMPLEMENT
from fmindex._io.lines import Cleaner, is_letters
from fmindex._runtime.errors import InputError

from . import headers
from .headers import LONGEST_GENE, NAME_WORDS, is_title, role_in, words_of
from .rows import Row

_COPY_WORDS = {"rc", "revcomp", "comp", "complement", "complementary"}
_SIDES = "forward", "reverse"
_MOST_LISTED = 30


class SheetColumn(NamedTuple):
    number: int  # from 0
    header: bytes  # empty if the table has none
    cells: list[bytes]  # in the first rows, less the empty ones
    letters: list[bytes]  # those cells less their marks

    def __str__(self) -> str:
        header = headers.shown_as(self.header)[:40]
        return f"{self.number + 1} {header!r}" if header else str(self.number + 1)

    @property
    def is_long(self) -> bool:
        return any(len(letters) > LONGEST_GENE for letters in self.letters)

    @property
    def patterns(self) -> bytes:
        """These are its patterns end to end, if most cells are patterns."""
        patterns = list(filter(is_letters, self.letters))
        return b"".join(patterns) if 2 * len(patterns) > len(self.cells) else b""


def columns_of(header: Row | None, rows: list[Row], cleaner: Cleaner) -> list[SheetColumn]:
    """Turn a table's first rows into its columns, less those with nothing in them."""
    columns = []
    for number in range(max(len(row.cells) for row in [*rows, *filter(None, [header])])):
        cells = [cell for row in rows if (cell := row.cell(number)) not in headers.NO_VALUE]
        letters = [headers.letters_in(cell, cleaner) for cell in cells]
        columns.append(SheetColumn(number, header.cell(number) if header else b"", cells, letters))
    return [column for column in columns if column.header or column.cells]


def candidates_among(columns: list[SheetColumn], cleaner: Cleaner) -> list[SheetColumn]:
    """List the columns that may hold the patterns."""
    has_header = any(column.header for column in columns)
    # Single letters are wells, strands or pools, if there is anything else.
    if any(column.is_long and column.patterns for column in columns):
        columns = [column for column in columns if len(column.patterns) != len(column.cells)]
    titled = [column for column in columns if is_title(column.header, cleaner)]
    if not cleaner.is_dna:
        possible = [column for column in (titled if has_header else columns) if column.patterns]
        in_capitals = [c for c in possible if b"".join(c.letters).isupper() and not has_header]
        return in_capitals or possible
    columns = [c for c in columns if {*words_of(c.header)}.isdisjoint(NAME_WORDS)] or columns
    found = [c for c in columns if c.is_long and headers.is_mostly_bases(c.patterns)]
    for column in columns:  # such a header counts even if its cells have typing errors
        is_headed = column in titled or role_in(column.header)
        letters = b"".join(column.letters)
        is_site = headers.is_of_codes(letters) and len(letters) >= 3 * len(column.cells)
        if is_headed and column not in found and (headers.is_mostly_bases(letters) or is_site):
            found.append(column)
    if found or titled:
        return sorted(found)
    of_codes = [column for column in columns if headers.is_of_codes(column.patterns)]
    short = [column for column in columns if headers.is_mostly_bases(column.patterns)]
    return sorted(short + [c for c in of_codes if c not in short and (c.is_long or not short)])


def pattern_columns(
    columns: list[SheetColumn], cleaner: Cleaner, in_pairs: bool
) -> list[SheetColumn]:
    """Choose one candidate, or a pair with its forward primer first. `in_pairs` is for PCR."""
    found = candidates_among(columns, cleaner)
    distinct = _without_repeats(found, cleaner)
    if in_pairs:
        lacking = [column for column in columns if column.header and not column.cells]
        if pair := pair_among(distinct + lacking, columns) or pair_among(found, columns):
            return pair
        if len(distinct) == 2 and "probe" not in [role_in(each.header) for each in distinct]:
            return distinct
    if len(distinct) == 1:
        return distinct
    if len(distinct) == 2 and cleaner.is_dna and (pair := pair_among(distinct, columns)):
        return pair
    cause = "several columns may hold the patterns" if found else "no column of patterns"
    raise InputError(f"{cause}; choose with --column among {listed(columns)}")


def pair_among(some: list[SheetColumn], columns: list[SheetColumn]) -> list[SheetColumn]:
    """Return the forward and the reverse primer's column, if `some` hold just one pair."""
    if not any(column.header for column in columns):
        pair = [column for column in columns[1:3] if column in some]
        return pair if len(pair) == 2 else []
    originals = [column for column in some if not _is_called_a_copy(column)]
    forward, reverse = ([c for c in originals if role_in(c.header) == s] for s in _SIDES)
    return forward + reverse if len(forward) == len(reverse) == 1 else []


def _without_repeats(found: list[SheetColumn], cleaner: Cleaner) -> list[SheetColumn]:
    """Leave out each column that repeats another, as it is or as its reverse complement.

    Both of a pair of headers stay, as the primers of a mutagenesis are such repeats.
    """
    originals: dict[tuple[bytes, ...], SheetColumn] = {}
    ranked = sorted(found, key=lambda c: (_is_called_a_copy(c), not is_title(c.header, cleaner)))
    for column in ranked:
        letters = [each.upper() for each in column.letters]
        if cleaner.is_dna:
            letters = [each.replace(b"U", b"T") for each in letters]
            letters = [min(each, each.translate(COMPLEMENT)[::-1]) for each in letters]
        originals.setdefault(tuple(letters), column)
    pair = [column for column in pair_among(found, found) if column.header]
    return [column for column in found if column in pair or column in originals.values()]


def _is_called_a_copy(column: SheetColumn) -> bool:
    return not _COPY_WORDS.isdisjoint(words_of(column.header))


def name_column(columns: list[SheetColumn], chosen: list[SheetColumn]) -> SheetColumn | None:
    """Choose the column of names, which under a header may be the patterns' own."""
    has_header = any(column.header for column in columns)
    others = [column for column in columns if column not in chosen]
    named = [column for word in NAME_WORDS for column in others if word in words_of(column.header)]
    fitting = [
        column
        for column in others
        if not all(re.fullmatch(rb"[-+]?\d[\d.,]*(?:[Ee][-+]?\d+)?", cell) for cell in column.cells)
        and (has_header or len(set(column.cells)) == len(column.cells))
    ]
    return next(iter(named + fitting + (chosen if has_header else others)), None)


def asked_column(columns: list[SheetColumn], asked: str, option: str) -> SheetColumn:
    """Return the column with this number, or with this header in any case."""
    found = [column for column in columns if str(column.number + 1) == asked]
    found = found or [column for column in columns if headers.is_called(column.header, asked)]
    if len(found) != 1:
        cause = "fits several columns" if found else "fits no column"
        raise InputError(f"{option} {asked!r} {cause}; choose among {listed(columns)}")
    return found[0]


def listed(columns: list[SheetColumn]) -> str:
    names = ", ".join(map(str, columns[:_MOST_LISTED])) + ", ..." * (len(columns) > _MOST_LISTED)
    return names + " (the header is not UTF-8)" * ("\N{REPLACEMENT CHARACTER}" in names)
