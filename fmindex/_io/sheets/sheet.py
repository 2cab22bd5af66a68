"""This reads patterns from a table, whose first rows tell its separator, header and columns."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from fmindex._io.lines import Cleaner
from fmindex._io.patterns import Patterns
from fmindex._io.source import Line, check_names
from fmindex._runtime.arrays import Array, Strings
from fmindex._runtime.errors import InputError
from fmindex._runtime.report import Report, counted

from . import headers, which_column
from .headers import NO_VALUE, is_sequence, seems_a_pattern
from .rows import BLANKS, SEPARATORS, Row, Rows, first_rows, read_rows

_REMEDY = "correct the cell, or choose another with --column"


class Table:
    """This is a table of patterns. `choose` settles its columns, and `patterns` reads its rows."""

    def __init__(
        self, rows: list[Row], separator: str, asked: Sequence[str], cleaner: Cleaner
    ) -> None:
        self._separator = separator
        self._cleaner = cleaner
        self._header = header = headers.find_header(rows, asked, cleaner)
        self._top = header or next(row for row in rows if not row.is_comment)
        self._rows = [row for row in rows if not row.is_comment and self._is_data(row)]
        self._width = max(len(row.cells) for row in ([header] if header else self._rows))
        self._columns = which_column.columns_of(header, self._rows, cleaner)
        self._commented: list[int] = []  # the lines of comments that hold a pattern
        self._count = 0  # of the rows read
        self.has_candidate = bool(which_column.candidates_among(self._columns, cleaner))

    def choose(self, asked: Sequence[str], asked_names: str | None, in_pairs: bool) -> None:
        """Settle the columns: those that are asked for, or else by the rules."""
        columns = self._columns
        try:
            first = self._top.filled
            if not (asked or self._header or first[1:] or seems_a_pattern(first[0], self._cleaner)):
                raise InputError("a title with no header below it; remove it, or add a header")
            chosen = [which_column.asked_column(columns, each, "--column") for each in asked]
            names = asked_names and which_column.asked_column(columns, asked_names, "--name-column")
            if not self._rows:  # a header alone, which any choice fits
                chosen = chosen or columns[-1:]
            elif not chosen:
                others = [c for c in columns if c != names or not self._header]
                can_do = which_column.candidates_among(others, self._cleaner)
                among = others if can_do else columns
                chosen = which_column.pattern_columns(among, self._cleaner, in_pairs)
        except InputError as error:
            raise InputError(f"{self._cleaner.where(self._top.line)}: {error}") from None
        self._chosen = chosen
        self._names = names or which_column.name_column(columns, chosen)
        self._has_pairs = in_pairs and len(chosen) == 2
        self._endings = [b""] * len(chosen)
        if len(chosen) > 1 and not in_pairs:
            self._endings = [b"_%d" % (i + 1) for i in range(len(chosen))]
            if len(chosen) == 2 and (pair := which_column.pair_among(chosen, columns)):
                self._endings = [b"_F" if each == pair[0] else b"_R" for each in chosen]

    def patterns(self, chunks: Iterable[Line], report: Report) -> Iterator[Patterns]:
        """Yield the name and the letters of each row's patterns."""
        file = self._cleaner.file
        if self._rows:
            names = f"column {self._names}" if self._names else "the rows' numbers"
            chosen = f"column{'s' * (len(self._chosen) > 1)} {which_column.listed(self._chosen)}"
            report.note(f"{file}: patterns from {chosen}; names from {names}")
        for rows in read_rows(chunks, self._separator, str(file)):
            yield self._if_tidy(rows) or self._row_by_row(rows)
        if self._commented:
            report.warn(
                f"{file}: skipped {counted(len(self._commented), 'row')} with a pattern, as # "
                f"makes a row a comment (first: line {self._commented[0]})"
            )

    def _if_tidy(self, rows: Rows) -> Patterns | None:
        """Take whole columns at once, if each row has just its name and its letters in them."""
        if not self._names or rows.width != self._width or rows.lines[0] <= self._top.line:
            return None
        if max(*self._chosen, self._names).number >= self._width:
            return None
        names = rows.column(self._names.number)
        if not names or not names.lengths.all():
            return None
        if np.isin(rows.data.take(rows.starts[:: self._width], mode="clip"), list(b"# ")).any():
            return None  # some rows may be comments
        letters = []
        for column in self._chosen:
            cells = rows.column(column.number)
            if not cells or cells.lengths.min() <= len(b"TBD"):
                return None
            if not self._cleaner.are_clean(cells.data):
                return None
            if len(column.header) in cells.lengths and column.header in cells.data.tobytes():
                return None  # the header may be repeated
            letters.append(cells)
        return self._patterns(rows.lines, names, letters)

    def _row_by_row(self, rows: Rows) -> Patterns:
        lines: list[int] = []
        names: list[bytes] = []
        patterns: list[list[bytes]] = []
        for row in filter(self._is_data, rows.each()):
            cells = [row.cell(column.number) for column in self._chosen]
            if row.is_comment:
                if row.filled[1:] and any(seems_a_pattern(cell, self._cleaner) for cell in cells):
                    self._commented.append(row.line)
                continue
            cells = [b"" if self._cleaner.is_dna and cell in NO_VALUE else cell for cell in cells]
            if cause := self._misfit(row, cells):
                raise InputError(f"{self._cleaner.where(row.line)}: {cause}")
            name = row.cell(self._names.number) if self._names else b""
            if name or any(cells):
                name = name or next((cell for cell in row.filled if cell not in cells), b"")
                lines.append(row.line)  # a TAB or an LF in a name would break the output
                names.append(b" ".join(name.split()) or b"%d" % (self._count + len(lines)))
                patterns.append(cells)
        letters = [Strings.of([cells[i] for cells in patterns]) for i in range(len(self._chosen))]
        return self._patterns(np.array(lines, np.int64), Strings.of(names), letters)

    def _patterns(self, lines: Array, names: Strings, columns: list[Strings]) -> Patterns:
        """Read the cells of the chosen columns, and give each row's patterns in turn."""
        columns = [self._cleaner.cleaned(cells, lines, _REMEDY) for cells in columns]
        if self._names in self._chosen and not self._cleaner.are_motifs:
            own = columns[self._chosen.index(self._names)]
            names = own if own.lengths.all() else names
        letters, self._count = columns[0], self._count + len(lines)
        if len(columns) > 1:
            rows = zip(*map(Strings.tolist, columns), strict=True)
            letters = Strings.of([cell for row in rows for cell in row])
            names = Strings.of([name + end for name in names.tolist() for end in self._endings])
            lines = np.repeat(lines, len(columns))
        check_names(names, lines, self._cleaner.where)
        return Patterns(letters, names, are_pairs=self._has_pairs, lines=lines)

    def _is_data(self, row: Row) -> bool:
        """Tell the rows of patterns from the header, from titles above it and from its repeats."""
        header = self._header
        return header is None or (row.line > header.line and row.cells != header.cells)

    def _misfit(self, row: Row, cells: list[bytes]) -> str | None:
        """Tell why a row's cells cannot be trusted to stand in their columns, if they cannot."""
        cleaner = self._cleaner
        if self._separator == BLANKS and len(row.cells) != self._width:
            return f"not {self._width} cells, as above; split the columns by TAB or comma"
        if len(row.cells) <= (last := max(self._chosen).number):
            lost = b" ".join(cell for cell in row.cells if cell not in cells).split()
            if not self._header or any(seems_a_pattern(word, cleaner) for word in lost[-1:]):
                return f"too few cells; give a name and a pattern, split by {self._separator!r}"
        if surplus := sum(map(bool, row.cells[self._width :])):
            is_shifted = last >= self._width or is_sequence(row.cell(last + surplus), cleaner)
            are_bases = cleaner.is_dna and all(seems_a_pattern(cell, cleaner) for cell in cells)
            if is_shifted or not are_bases:
                above = "header has" if self._header else "rows above"
                return f"more cells than the {above}; give each column a title"
        return None


def find_table(lines: list[Line], asked: Sequence[str], cleaner: Cleaner) -> Table | None:
    """Return the table that starts with these lines, if they have two columns or more.

    Its separator is the first that gives a column of patterns, or else the first that splits rows.
    """
    tables: list[Table] = []
    for separator in SEPARATORS:
        rows = first_rows(lines, separator)
        plain = [row for row in rows if not row.is_comment]
        if separator == BLANKS and (tables or not _are_split_by_blanks(plain, bool(asked))):
            continue
        if any(len(row.filled) > 1 for row in plain):
            tables.append(table := Table(rows, separator, asked, cleaner))
            if table.has_candidate:
                return table
    return tables[0] if tables else None


def _are_split_by_blanks(rows: list[Row], is_asked: bool) -> bool:
    """Tell whether blanks give each row as many cells, and do not just space out one sequence."""
    cells = b"".join(cell for row in rows for cell in row.cells)
    is_one_sequence = headers.is_of_codes(cells.upper()) and (cells.isupper() or cells.islower())
    names_are_short = all(len(row.cells[0]) == 1 for row in rows)
    is_even = len({len(row.cells) for row in rows}) == 1 and not cells.startswith(b";")
    return is_even and (is_asked or names_are_short or not is_one_sequence)
