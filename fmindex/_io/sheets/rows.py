"""This splits a table into rows of cells, however a spreadsheet or a script has saved it.

Cells are found with arrays, and stay bytes whatever their encoding. Through the `csv` module, a
query of a million rows would take twice as long.
"""

import re
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fmindex._io.source import END_MARKS, Line
from fmindex._runtime.arrays import Array, Strings, spans
from fmindex._runtime.errors import InputError

BLANKS = " "  # as a separator: any run of them
SEPARATORS = "\t", ";", ",", BLANKS

_QUOTE, _NEWLINE = b'"\n'
# In these two, %(s)s is the separator. A quote within quotes is written twice.
_QUOTED_CELL = rb'([%(s)s\n]) *"([^"]*(?:""[^"]*)*)"%(blanks)s(?=[%(s)s\n])'
_OPEN_QUOTE = rb'\n(?!#)(?:.*%(s)s)? *"[^"\n]*(?:""[^"\n]*)*\n'  # a comment need not close its own
_END_MARK = re.compile(rb"(?:%s|\x1a)+(?=[ \t]*\n)" % b"|".join(END_MARKS))
_PASTED = re.compile(rb"(?<!\S)5[^\w\s](?:(?!\s5[^\w\s]).)*?3[^\w\s]+(?!\S)")  # 5'-A C-3'
_NAMED_BY_NUMBER = re.compile(rb"#\d+(?:[-_.]\w+)?")
_NO_LINES = Line(0, b"")
_MOST_WRAPPED = 1 << 20  # bytes in a cell of several lines; Excel's hold 32,767 characters


class Row(NamedTuple):
    line: int
    cells: list[bytes]  # without quotes, and without blanks at their ends

    @property
    def filled(self) -> list[bytes]:
        return [cell for cell in self.cells if cell]

    @property
    def is_comment(self) -> bool:
        """A row that starts with `#` is a comment or the header, unless it is named as `#1`."""
        first = self.cells[0]
        is_named = len(self.filled) > 1 and _NAMED_BY_NUMBER.fullmatch(first)
        return first.startswith(b"#") and not is_named

    def cell(self, column: int) -> bytes:
        return self.cells[column] if column < len(self.cells) else b""


class Rows(NamedTuple):
    """These are some rows. Cell i is `data[starts[i] : stops[i]]`."""

    lines: Array  # on which each row starts
    firsts: Array  # each row's first cell, and then the number of cells
    data: Array
    starts: Array
    stops: Array

    @property
    def width(self) -> int:
        """This is the number of cells in a row, if all have as many, and else 0."""
        widths = np.diff(self.firsts)
        return int(widths[0]) if len(widths) and (widths == widths[0]).all() else 0

    def column(self, number: int) -> Strings | None:
        """Give a whole column, if no cell has a control byte, or blanks but between its words."""
        width = self.width
        cells = spans(self.data, self.starts[number::width], self.stops[number::width])
        if len(blanks := np.flatnonzero(cells.data <= ord(" "))):
            at_ends = np.isin(blanks, np.append(cells.offsets, cells.offsets - 1)).any()
            if at_ends or cells.data.min() < ord(" ") or (np.diff(blanks) == 1).any():
                return None
        return cells

    def each(self) -> Iterator[Row]:
        """Yield the rows that are not empty, less `sep=;`, which tells Excel the separator."""
        data = self.data.tobytes()
        places = zip(self.starts.tolist(), self.stops.tolist(), strict=True)
        all_cells = [data[start:stop].strip() for start, stop in places]
        bounds = pairwise(self.firsts.tolist())
        for line, (first, stop) in zip(self.lines.tolist(), bounds, strict=True):
            cells = all_cells[first:stop]
            if any(cells) and not (cells[0].startswith(b"sep=") and not any(cells[1:])):
                yield Row(line, cells)


def read_rows(chunks: Iterable[Line], separator: str, file: str) -> Iterator[Rows]:
    """Yield the rows of each chunk of whole lines."""
    held = _NO_LINES  # from a row on whose quoted cell goes on in the next chunk
    for line, chunk in chunks:
        chunk = held.text + _tidied(chunk, separator)
        rows, held = _split(Line(held.number or line, chunk), separator.encode())
        yield rows
        if len(held.text) > _MOST_WRAPPED:
            break
    if held.text:
        cause = "a cell opens with a quote that is not closed; close or remove it"
        raise InputError(f"{file}, line {held.number}: {cause}")


def first_rows(lines: list[Line], separator: str) -> list[Row]:
    """Split a file's first lines, as far as they can be: they may stop inside quotes."""
    text = b"".join(line.text + b"\n" for line in lines)
    rows = next(read_rows([Line(0, text)], separator, "")).each()
    return [Row(lines[row.line].number, row.cells) for row in rows]


def _split(lines: Line, separator: bytes) -> tuple[Rows, Line]:
    """Give the rows up to any whose quote stays open, and the lines from that one on."""
    text = b"\n" + lines.text
    rows = _rows_of(Strings.of([text]), lines.number, separator)
    if b'"' not in text:
        return rows, _NO_LINES
    _, _, data, starts, stops = rows
    is_quoted = (data[starts] == _QUOTE) & (data[stops - 1] == _QUOTE) & (stops - starts > 1)
    if np.count_nonzero(data == _QUOTE) == 2 * np.count_nonzero(is_quoted):  # as is usual
        return rows._replace(starts=starts + is_quoted, stops=stops - is_quoted), _NO_LINES
    # The parts are, in turn: other text, the separator before a quoted cell, and what that holds.
    signs = {b"s": separator, b"blanks": b"[%s]*" % b" \t".replace(separator, b"")}
    parts = re.split(_QUOTED_CELL % signs, text)
    parts[2::3] = [cell.replace(b'""', b'"') for cell in parts[2::3]]
    rows = _rows_of(Strings.of(parts), lines.number, separator)
    # With a stand-in for each quoted cell, every row is one line.
    parts[2::3] = [b'"x"' if cell.strip(b'"') else b"" for cell in parts[2::3]]
    if not (found := re.search(_OPEN_QUOTE % signs, outside := b"".join(parts))):
        return rows, _NO_LINES
    line = int(rows.lines[outside.count(b"\n", 0, found.start())])
    rest = lines.text.split(b"\n", line - lines.number)[-1]
    return _split(Line(lines.number, lines.text[: -len(rest)]), separator)[0], Line(line, rest)


def _rows_of(parts: Strings, line: int, separator: bytes) -> Rows:
    """Cut a text, which starts with an LF, into cells. Each third part was within quotes."""
    data = parts.data
    breaks = np.flatnonzero((data == ord(separator)) | (data == _NEWLINE))
    is_outside = parts.owners(breaks) % 3 < 2 if len(parts) > 1 else np.ones(len(breaks), bool)
    lines = line + np.flatnonzero(is_outside[data[breaks] == _NEWLINE])[:-1]
    breaks = breaks[is_outside]
    return Rows(lines, np.flatnonzero(data[breaks] == _NEWLINE), data, breaks[:-1] + 1, breaks[1:])


def _tidied(chunk: bytes, separator: str) -> bytes:
    """Drop the marks at the ends of lines. If blanks are the separator, keep one between cells."""
    if not chunk.isascii() or b"\x1a" in chunk:
        chunk = _END_MARK.sub(b"", chunk)
    if separator != BLANKS:
        return chunk
    chunk = _PASTED.sub(lambda primer: primer[0].replace(b" ", b""), chunk)
    return re.sub(rb"(?m)^ | $|(?<=^#) ", b"", re.sub(rb"[ \t]+", b" ", chunk))
