"""Patterns in a table. Its first rows tell its separator, its header and its columns."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import count

from fmindex._io import source
from fmindex._io.lines import Cleaner, is_letters
from fmindex._runtime.errors import InputError, shown
from fmindex._runtime.report import Report, counted

from . import roles
from .cells import BLANKS, NumberedLines, Row, rows_of
from .headers import find_header, has_sequence, is_of_codes, is_sequence, letters_of, title_of
from .roles import SheetColumn

_SEPARATORS = b"\t", b";", b","
_NO_VALUE = b"", b"NA", b"TBD"  # R writes NA in an empty cell
_LONGEST_NAME_OF_CODES = 9
_REMEDY = "put a header above the rows, or choose with --column"


class Table:
    """A table of patterns. `choose` settles its columns, and then `records` reads its rows."""

    def __init__(self, rows: list[Row], header: Row | None, separator: bytes, file: str) -> None:
        self._header = header
        self._separator = separator
        self._file = file
        self._first_line = header.line + 1 if header else rows[0].line
        self._rows = [row for row in rows if not row.is_comment and self._is_data(row)]
        self._width = len(header.cells) if header else max(len(row.cells) for row in self._rows)

    def choose(
        self, is_dna: bool, asked: Sequence[str], asked_names: str | None, in_pairs: bool
    ) -> None:
        """Settle the columns: those that are asked for, or else by the rules."""
        first = self._header or self._rows[0]
        width = max(len(row.cells) for row in [first, *self._rows])
        columns = [self._column(number, is_dna) for number in range(width)]
        columns = [column for column in columns if column.title or column.cells]
        self._is_guess = not (asked or self._header)
        self._is_dna = is_dna
        try:
            if self._is_guess and len(first.filled) == 1 and not has_sequence(first):
                raise InputError(f"a title with no header below it; remove it, or {_REMEDY}")
            self._chosen = [roles.asked_column(columns, each, "--column") for each in asked]
            self._passed_over: list[SheetColumn] = []
            names = asked_names and roles.asked_column(columns, asked_names, "--name-column")
            if not self._rows:  # a header alone, which any choice fits
                self._chosen = self._chosen or [max(columns, key=roles.has_title_word)]
            elif not asked:
                others = [column for column in columns if column != names or not self._header]
                rule = roles.primer_columns if in_pairs else roles.pattern_columns
                self._chosen, self._passed_over = rule(others, is_dna)
                if names in self._chosen:
                    raise InputError("--name-column is the patterns' own; give --column too")
        except InputError as error:
            raise InputError(f"{self._file}, line {first.line}: {error}") from None
        self._names = names or roles.name_column(columns, self._chosen)
        self._taken = {column.number for column in self._chosen}
        self.has_pairs = in_pairs and len(self._chosen) == 2
        named_roles = (roles.role_of(self._name(row)) for row in self._rows)
        self._is_two_by_two = in_pairs and not self.has_pairs and not roles.whole_stems(named_roles)
        self._endings = [b""] * len(self._chosen)
        if len(self._chosen) > 1 and not in_pairs:
            pair = roles.pair_among(self._chosen, columns) if len(self._chosen) == 2 else []
            numbered = [b"_%d" % (i + 1) for i in range(len(self._chosen))]
            self._endings = [b"_F" if c == pair[0] else b"_R" for c in self._chosen if pair]
            self._endings = self._endings or numbered

    def records(
        self, lines: NumberedLines, cleaner: Cleaner, report: Report
    ) -> Iterator[tuple[bytes, bytes]]:
        """The name and the letters of each row's patterns. A header may be repeated."""
        if self._rows:
            self._tell(report)
        numbers = count(1)
        commented = []
        for row in filter(self._is_data, rows_of(lines, self._separator, self._file)):
            name = self._name(row)
            cells = [row.cell(column.number) for column in self._chosen]
            if row.is_comment:
                if len(row.filled) > 1 and any(_is_likely_pattern(cell) for cell in cells):
                    commented.append(row.line)
                continue
            cells = [b"" if self._is_dna and cell in _NO_VALUE else cell for cell in cells]
            misfit = self._misfit(row, name, cells)
            if not name and any(cells):
                name = self._other_name(row)
            fault = source.name_fault([name])
            if cause := fault[1] if fault else misfit:
                raise InputError(f"{self._file}, line {row.line}: {cause}")
            if name or any(cells):
                number = b"%d" % next(numbers)
                for cell, ending in zip(cells, self._endings, strict=True):
                    yield (name or number) + ending, cleaner.cell(cell, row.line)
        if commented:
            report.warn(
                f"{self._file}: skipped {counted(len(commented), 'row')} with a pattern, as # "
                f"makes a row a comment (first: line {commented[0]})"
            )

    def inspect(self, line: int, start: bytes) -> None:
        """Refuse an unfinished row whose name is too long already."""
        for ending in b"", b'"':  # it may stop inside quotes
            for row in _first_rows([(line, start + ending)], self._separator, self._file):
                source.check_name(b"" if row.is_comment else self._name(row), self._file, line)

    def _tell(self, report: Report) -> None:
        names = f"column {self._names}" if self._names else "the rows' numbers"
        chosen = f"column{'s' if len(self._chosen) > 1 else ''} {roles.listed(self._chosen)}"
        report.note(f"{self._file}: patterns from {chosen}; names from {names}")
        if self.has_pairs and len({roles.has_title_word(column) for column in self._chosen}) > 1:
            report.warn(f"{self._file}: {chosen} are taken for a pair; else choose with --column")
        if self._passed_over:
            report.warn(
                f"{self._file}: only {chosen} searched, though there are also patterns in "
                f"{roles.listed(self._passed_over)}; choose with --column"
            )

    def _is_data(self, row: Row) -> bool:
        is_header = self._header is not None and row.cells == self._header.cells
        return row.line >= self._first_line and not is_header

    def _column(self, number: int, is_dna: bool) -> SheetColumn:
        cells = [cell for row in self._rows if (cell := row.cell(number)) not in _NO_VALUE]
        patterns = [letters for cell in cells if is_letters(letters := letters_of(cell, is_dna))]
        title = title_of(self._header.cell(number)) if self._header else ""
        return SheetColumn(number, title, cells, patterns)

    def _name(self, row: Row) -> bytes:
        """The row's name, with spaces for TABs and line ends, which would break the output."""
        return b" ".join(row.cell(self._names.number).split()) if self._names else b""

    def _other_name(self, row: Row) -> bytes:
        """Return the row's first cell that is not empty and holds none of its patterns."""
        others = (cell for number, cell in enumerate(row.cells) if number not in self._taken)
        return b" ".join(next(filter(None, others), b"").split())

    def _misfit(self, row: Row, name: bytes, cells: list[bytes]) -> str | None:
        """Why the row's cells cannot be trusted to stand in their columns."""
        last = max(self._taken)
        if self._separator == BLANKS and len(row.cells) != self._width:
            return f"not {self._width} cells, as above; split the columns by TAB or comma"
        if len(row.cells) <= last:
            lost = [cell for cell in row.cells if cell not in cells]
            if not self._header or any(map(is_sequence, b" ".join(lost).split())):
                return (
                    f"too few cells; give a name and a pattern, split by {shown(self._separator)}"
                )
        if surplus := sum(map(bool, row.cells[self._width :])):
            is_shifted = is_sequence(row.cell(last + surplus)) or not all(map(is_sequence, cells))
            if is_shifted or last >= self._width:
                return f"more cells than the {'header has' if self._header else 'rows above'}; " + (
                    "give each column a title"
                )
        if self._is_two_by_two and name and cells == [b""]:
            return "no primer, though the rows are taken two by two; fill or remove this one"
        if self._is_guess and len(name) > _LONGEST_NAME_OF_CODES and is_sequence(name):
            return f"a sequence in place of a name; give one a line, or {_REMEDY}"
        return None


def find_table(
    lines: list[tuple[int, bytes]], file: str, is_dna: bool, asked: Sequence[str]
) -> Table | None:
    """The table that starts with these lines, if they have two columns or more."""
    found: list[tuple[tuple[int, ...], Table]] = []
    for separator in *_SEPARATORS, BLANKS:
        rows = _first_rows(lines, separator, file)
        cells = [row for row in rows if not row.is_comment]
        if separator == BLANKS and (found or not _is_split_by_blanks(cells, bool(asked))):
            continue
        if any(len(row.filled) > 1 for row in cells):
            header = find_header(rows, is_dna, asked)
            if header or len(cells[0].cells) > 1:
                found.append((_merit(cells, header), Table(rows, header, separator, file)))
    return max(found, key=lambda each: each[0])[1] if found else None


def _merit(rows: list[Row], header: Row | None) -> tuple[int, ...]:
    """Score a separator by the rows that it gives.

    The right one frees the most sequences, splits the most rows, and leaves no other separator in
    the header.
    """
    split = [row for row in rows if len(row.filled) > 1 and row.line >= (header or row).line]
    is_clean = header is not None and not {*b"".join(header.cells)} & {*b"".join(_SEPARATORS)}
    ends_in_pattern = bool(split) and is_letters(letters_of(split[0].filled[-1]))
    return sum(map(has_sequence, split)), len(split), is_clean, bool(header), ends_in_pattern


def _is_split_by_blanks(rows: list[Row], has_columns: bool) -> bool:
    """Whether blanks give each row as many cells, and are not just gaps in one sequence."""
    cells = b"".join(cell for row in rows for cell in row.cells)
    is_one_sequence = is_of_codes(cells) and (cells.isupper() or cells.islower())
    names_are_short = all(len(row.cells[0]) == 1 for row in rows)
    is_even = len({len(row.cells) for row in rows}) == 1 and not cells.startswith(b";")
    return is_even and (has_columns or names_are_short or not is_one_sequence)


def _first_rows(lines: list[tuple[int, bytes]], separator: bytes, file: str) -> list[Row]:
    rows: list[Row] = []
    with suppress(InputError):  # the lines may stop inside quotes, or have another separator
        for row in rows_of(iter(lines), separator, file):
            rows.append(row)
    return rows


def _is_likely_pattern(cell: bytes) -> bool:
    return is_sequence(cell) or (letters_of(cell).isalpha() and letters_of(cell).isupper())
