"""Splitting lines into rows of cells, as spreadsheets quote them.

Python's `csv` does not serve: it limits a cell to 131,072 characters for the whole process, and
it either refuses a blank after a quote or lets a stray quote swallow the rest of the file.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from fmindex._io.lines import is_comment, without_end_mark
from fmindex._runtime.errors import InputError

BLANKS = b" "  # as a separator: any run of them

_PASTED = rb"5[^\w\s](?:(?!\s5[^\w\s]).)*?3[^\w\s]+(?!\S)"  # 5'-A C-3', with no other 5' in it
_BETWEEN_BLANKS = re.compile(rb'"([^"]*)"(?!\S)|(%s|\S+)' % _PASTED)
_OPENING = re.compile(rb' *"')
_CLOSING = re.compile(rb'[^"]*(?:""[^"]*)*"(?!") *')
_MOST_WRAPPED = 1 << 20  # bytes in a cell of several lines; Excel's hold 32,767 characters

NumberedLines = Iterator[tuple[int, bytes]]


class Row(NamedTuple):
    line: int
    cells: list[bytes]  # without quotes, and without blanks at their ends
    is_comment: bool  # it starts with `#`, and so may still be the header

    @property
    def filled(self) -> list[bytes]:
        return [cell for cell in self.cells if cell]

    def cell(self, column: int) -> bytes:
        return self.cells[column] if column < len(self.cells) else b""


def rows_of(lines: NumberedLines, separator: bytes, file: str) -> Iterator[Row]:
    """The rows that are not empty, less a line such as `sep=;`, which tells Excel the separator."""
    for number, line in lines:
        if separator == BLANKS:
            words = _BETWEEN_BLANKS.findall(without_end_mark(line))
            cells = [quoted or bare for quoted, bare in words if bare != b"#"] or [b""]
        elif is_comment(line):  # a quote in it need not be closed
            cells = [cell.strip(b' "') for cell in line.split(separator)]
        else:
            cells = split_cells(line, lines, separator, f"{file}, line {number}")
        cells = [cell.strip() for cell in cells[:-1]] + [without_end_mark(cells[-1])]
        if any(cells) and not (cells[0].startswith(b"sep=") and not any(cells[1:])):
            is_lone_note = cells[0].startswith(b"#") and not any(cells[1:])  # even if quoted
            yield Row(number, cells, is_lone_note or is_comment(line))


def split_cells(line: bytes, more: NumberedLines, separator: bytes, place: str) -> list[bytes]:
    """Split a line into its cells. A quoted cell may go on in `more` lines."""
    if b'"' not in line:
        return line.split(separator)
    cells = []
    start = 0
    while start <= len(line):
        wrapped = bytearray()
        closing = None
        if opening := _OPENING.match(line, start):
            inside = opening.end()
            while not (closing := _CLOSING.match(line, inside)):
                wrapped += line[inside:] + b"\n"
                if len(wrapped) > _MOST_WRAPPED or not (following := next(more, None)):
                    raise _unclosed(place)
                line = following[1]
                inside = 0
        after = closing.end() if closing else start
        stop = found if (found := line.find(separator, after)) >= 0 else len(line)
        if closing and not without_end_mark(line[after:stop]):
            cells.append((bytes(wrapped) + closing.group().rstrip()[:-1]).replace(b'""', b'"'))
        elif wrapped:
            raise _unclosed(place)
        else:
            cells.append(line[start:stop])  # any quotes are part of its text
        start = stop + 1
    return cells


def _unclosed(place: str) -> InputError:
    return InputError(f"{place}: a cell opens with a quote that is not closed; close or remove it")
