"""Splitting a table into rows of cells, however a spreadsheet or a script has saved it.

The `csv` module reads the bytes as Latin-1, so each cell keeps them whatever their encoding.
"""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, pairwise
from typing import Any, NamedTuple

import numpy as np

from fmindex._io.source import END_MARKS, MAX_PATTERN, Line
from fmindex._runtime.arrays import Array, Strings, offsets_of, spans
from fmindex._runtime.errors import InputError

BLANKS = " "  # as a separator: any run of them
SEPARATORS = "\t", ";", ",", BLANKS

_QUOTE = ord('"')
_END_MARK = re.compile(rb"(?:%s|\x1a)+(?=[ \t]*\n)" % b"|".join(END_MARKS))
_PASTED = re.compile(rb"(?<!\S)5[^\w\s](?:(?!\s5[^\w\s]).)*?3[^\w\s]+(?!\S)")  # 5'-A C-3'
_NAMED_BY_NUMBER = re.compile(rb"#\d+(?:[-_.]\w+)?")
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
        data, places = (
            self.data.tobytes(),
            zip(self.starts.tolist(), self.stops.tolist(), strict=True),
        )
        all_cells = [data[start:stop].strip() for start, stop in places]
        for line, (first, stop) in zip(
            self.lines.tolist(), pairwise(self.firsts.tolist()), strict=True
        ):
            cells = all_cells[first:stop]
            if any(cells) and not (cells[0].startswith(b"sep=") and not any(cells[1:])):
                yield Row(line, cells)


def read_rows(chunks: Iterable[Line], separator: str, file: str) -> Iterator[Rows]:
    """Yield the rows of each chunk of whole lines."""
    held: list[str] = []  # the lines of a row whose quoted cell goes on in the next chunk
    for line, chunk in chunks:
        chunk = _tidied(chunk, separator)
        if not held and separator != BLANKS and (rows := _split(chunk, line, separator)):
            yield rows
            continue
        first, lines = line - len(held), held + io.StringIO(chunk.decode("latin-1")).readlines()
        rows, done, may_go_on = _parsed(lines, first, separator)
        yield rows
        held = lines[done:]
        if not may_go_on or sum(map(len, held)) > _MOST_WRAPPED:
            break
    if held:
        cause = "a cell opens with a quote that is not closed; close or remove it"
        raise InputError(f"{file}, line {first + done}: {cause}")


def _parsed(lines: list[str], first: int, separator: str) -> tuple[Rows, int, bool]:
    """Parse rows up to an open quote. Also returns the lines done, and whether it may yet close."""
    csv.field_size_limit(MAX_PATTERN)  # of the whole process; only the commands read tables
    numbers: list[int] = []
    rows: list[list[str]] = []
    done = 0
    may_go_on = True
    while done < len(lines):
        reader, before = _reader(map(lines.__getitem__, range(done, len(lines))), separator), done
        with suppress(csv.Error):
            for cells in reader:
                numbers.append(first + done)
                rows.append(cells)
                done = before + reader.line_num
        if done == len(lines):
            break
        may_go_on = before + reader.line_num == len(lines) and _is_open(lines[done:], separator)
        is_wrapped = may_go_on or before + reader.line_num > done + 1
        if is_wrapped and not lines[done].startswith("#"):  # a comment need not close its quote
            break
        numbers.append(first + done)  # its quotes are part of its text
        rows.append(lines[done].split(separator))
        done, may_go_on = done + 1, True
    cells = list(chain.from_iterable(rows))
    firsts, offsets = (offsets_of(np.fromiter(map(len, each), np.int64)) for each in (rows, cells))
    data = np.frombuffer("".join(cells).encode("latin-1"), np.uint8)
    return (
        Rows(np.array(numbers, np.int64), firsts, data, offsets[:-1], offsets[1:]),
        done,
        may_go_on,
    )


def _split(chunk: bytes, line: int, separator: str) -> Rows | None:
    """Split at every separator, if quotes stand only around whole cells.

    A query of a million such rows then takes half as long as it would through `csv`.
    """
    data = np.frombuffer(chunk, np.uint8)
    stops = np.flatnonzero((data == ord(separator)) | (data == ord("\n")))
    starts = np.append(0, stops[:-1] + 1)
    firsts = np.append(0, np.flatnonzero(data[stops] == ord("\n")) + 1)
    if b'"' in chunk:
        is_quoted = (data[starts] == _QUOTE) & (data[stops - 1] == _QUOTE) & (stops - starts > 1)
        if np.count_nonzero(data == _QUOTE) != 2 * np.count_nonzero(is_quoted):
            return None
        starts, stops = starts + is_quoted, stops - is_quoted
    return Rows(line + np.arange(len(firsts) - 1), firsts, data, starts, stops)


def first_rows(lines: list[Line], separator: str) -> list[Row]:
    """Split a file's first lines, as far as they can be: they may stop inside quotes."""
    rows: list[Row] = []
    with suppress(InputError):
        for some in read_rows(
            (Line(number, text + b"\n") for number, text in lines), separator, ""
        ):
            rows += some.each()
    return rows


def _tidied(chunk: bytes, separator: str) -> bytes:
    """Take out what `csv` would stumble on."""
    if not chunk.isascii() or b"\x1a" in chunk:
        chunk = _END_MARK.sub(b"", chunk)
    if separator == BLANKS:
        chunk = _PASTED.sub(lambda primer: primer[0].replace(b" ", b""), chunk)
        return re.sub(rb"(?m)(?<! ) +$|(?<=^#) +", b"", chunk.replace(b"\t", b" "))
    if b'"' in chunk and (b" " in chunk or (separator != "\t" and b"\t" in chunk)):
        blanks = b" " if separator == "\t" else rb"[ \t]"
        chunk = re.sub(rb'"%s+(?=[%s\n])' % (blanks, separator.encode()), b'"', chunk)
    return chunk


def _reader(lines: Iterable[str], separator: str) -> Any:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)


def _is_open(lines: list[str], separator: str) -> bool:
    """Tell whether these lines end inside a quoted cell of the row that they begin."""
    reader = _reader([*lines, '"'], separator)
    with suppress(csv.Error):
        next(reader)
    return reader.line_num > len(lines)
