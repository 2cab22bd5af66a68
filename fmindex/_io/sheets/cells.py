"""Splitting lines into rows of cells, as spreadsheets quote them.

Python's `csv` does not serve: it limits a cell to 131,072 characters for the whole process, and
it either refuses a blank after a quote or lets a stray quote swallow the rest of the file.
"""

import re
from collections.abc import Iterator

from fmindex._io.lines import without_end_mark
from fmindex._runtime.errors import InputError

BLANKS = b" "  # as a separator: any run of them

_PASTED = rb"5[^\w\s](?:(?!\s5[^\w\s]).)*?3[^\w\s]+(?!\S)"  # 5'-A C-3', with no other 5' in it
_BETWEEN_BLANKS = re.compile(rb'"([^"]*)"(?!\S)|(%s|\S+)' % _PASTED)
_OPENING = re.compile(rb' *"')
_CLOSING = re.compile(rb'[^"]*(?:""[^"]*)*"(?!") *')
_MOST_WRAPPED = 1 << 20  # bytes in a cell of several lines; Excel's hold 32,767 characters

NumberedLines = Iterator[tuple[int, bytes]]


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
