"""Splitting a table into rows of cells, however a spreadsheet or a script has saved it.

The `csv` module reads the bytes as Latin-1, so each cell keeps them whatever their encoding.
"""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from fmindex._io.source import END_MARKS, MAX_PATTERN, Line
from fmindex._runtime.errors import InputError

BLANKS = " "  # as a separator: any run of them
SEPARATORS = "\t", ";", ",", BLANKS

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
    """These are some rows as `csv` gives them, each with the line on which it starts."""

    lines: list[int]
    cells: list[list[str]]

    def each(self) -> Iterator[Row]:
        """Yield the rows that are not empty, less `sep=;`, which tells Excel the separator."""
        for line, texts in zip(self.lines, self.cells, strict=True):
            cells = [text.encode("latin-1").strip() for text in texts]
            if any(cells) and not (cells[0].startswith(b"sep=") and not any(cells[1:])):
                yield Row(line, cells)


def read_rows(chunks: Iterable[Line], separator: str, file: str) -> Iterator[Rows]:
    """Yield the rows of each chunk of whole lines."""
    csv.field_size_limit(MAX_PATTERN)  # of the whole process; only the commands read tables
    held: list[str] = []  # the lines of a row whose quoted cell goes on in the next chunk
    for line, chunk in chunks:
        text = _tidied(chunk, separator).decode("latin-1")
        first, lines = line - len(held), held + io.StringIO(text).readlines()
        rows, done = Rows([], []), 0
        while done < len(lines):
            reader, before = (
                _reader(map(lines.__getitem__, range(done, len(lines))), separator),
                done,
            )
            with suppress(csv.Error):
                for cells in reader:
                    rows.lines.append(first + done)
                    rows.cells.append(cells)
                    done = before + reader.line_num
            if done == len(lines):
                break
            if not lines[done].startswith("#"):  # a comment need not close its quote
                if before + reader.line_num == len(lines) and _is_open(lines[done:], separator):
                    break
                if before + reader.line_num > done + 1:
                    yield rows
                    raise _unclosed(file, first + done)
            rows.lines.append(first + done)  # its quotes are part of its text
            rows.cells.append(lines[done].split(separator))
            done += 1
        yield rows
        held = lines[done:]
        if sum(map(len, held)) > _MOST_WRAPPED:
            break
    if held:
        raise _unclosed(file, first + done)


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
    if b'" ' in chunk or b'"\t' in chunk:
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


def _unclosed(file: str, line: int) -> InputError:
    cause = "a cell opens with a quote that is not closed; close or remove it"
    return InputError(f"{file}, line {line}: {cause}")
