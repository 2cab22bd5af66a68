"""This writes a table whose columns are arrays.

The kernel `write_rows` makes the text, with the `put` functions. Each of those writes to `out` from
`at` on, and returns where it ended.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import BinaryIO, NamedTuple

import numpy as np

from fmindex._runtime.arrays import Array, Strings, portions
from fmindex._runtime.jit import run
from fmindex._runtime.threads import Pool

_NUMBER, _TEXT, _GUARDED = range(3)
_NUMBER_WIDTH = 20
_AS_LETTERS = bytes.maketrans(b"\t\n\r", b"tnr")
_APOSTROPHE, _QUOTE = b"'\""

TEXT_BYTES = 1 << 25  # of output made at once
NEWLINE, PLUS, MINUS, COLON, ZERO, EQUALS, AT = b"\n+-:0=@"
_POSITIVE = (1 << 62) - 1  # a mask that spares the compiler the division of negative numbers


class Cells(NamedTuple):
    """A column holds numbers, or the texts that they pick."""

    values: Array
    texts: Strings | None = None
    is_guarded: bool = False  # against a spreadsheet, which would run some texts as formulas
    before: bytes = b"\t"  # stands before each cell, but for a TAB at the start of a row
    escapes: bytes = b""  # the bytes that must not stand in a cell as they are


class Names(NamedTuple):
    """Name i is `letters[offsets[i] : offsets[i + 1]]`."""

    letters: Array
    offsets: Array


def write_rows_of(
    out: BinaryIO, headers: list[str], tables: Iterable[Sequence[Cells]], pool: Pool
) -> None:
    """Write a table, whose rows come some at a time."""
    texts = pool.map(lambda part: _text(*part), (p for rows in tables for p in _parts(rows)))
    first = next(texts, b"")  # so that no header stands before an error in the first patterns
    out.write("\t".join(headers).encode(errors="surrogateescape") + b"\n" if headers else b"")
    out.writelines(chain([first], texts))


def text_of(columns: Sequence[Cells]) -> bytes:
    """Give these rows as lines of text."""
    return b"".join(_text(*part) for part in _parts(columns))


def _parts(columns: Sequence[Cells]) -> Iterator[tuple[list[Cells], int]]:
    """Cut the rows into parts, each with the most bytes that it can take. Names may be long."""
    sizes = np.full(len(columns[0].values), sum(len(c.before) + _NUMBER_WIDTH for c in columns))
    for values, texts, *_, escapes in columns:
        if texts is not None:
            sizes += (texts.offsets[1:][values] - texts.offsets[values]) * (4 if escapes else 1)
    for rows in portions(sizes, TEXT_BYTES):
        yield [c._replace(values=c.values[rows]) for c in columns], int(sizes[rows].sum())


def _text(columns: list[Cells], size: int) -> memoryview:
    """Give the text of these rows, which takes at most `size` bytes."""
    rows = len(columns[0].values)
    befores = [column.before for column in columns]
    texts = [Strings.of([befores[0].lstrip(b"\t"), *befores[1:]])]
    cells = np.empty((len(columns), rows), np.int64)
    for number, (values, own, *_, escapes) in enumerate(columns):
        cells[number] = values
        if own is not None:
            if len(own) > rows:
                own = own.take(values)
                cells[number] = np.arange(rows)
            own = _escaped(own, escapes) if escapes else own
            cells[number] += sum(map(len, texts))
            texts.append(own)
    kinds = np.array([_NUMBER if c.texts is None else _TEXT + c.is_guarded for c in columns])
    pooled = Strings.joined(texts)
    out = np.empty(size, np.uint8)
    names = Names(pooled.data, pooled.offsets)
    return out[: run(write_rows, cells.ravel(), kinds, names, out, steps=size / 32)].data


def _escaped(texts: Strings, escapes: bytes) -> Strings:
    """Write these bytes after a backslash, as in `\\t`, and any that is not UTF-8 as `\\xNN`."""
    data, places = texts.data.copy(), np.flatnonzero(np.isin(texts.data, list(escapes)))
    data[places] = np.frombuffer(data[places].tobytes().translate(_AS_LETTERS), np.uint8)
    offsets = texts.offsets + places.searchsorted(texts.offsets)
    texts = Strings(np.insert(data, places, ord("\\")), offsets)
    if data.max(initial=0) < 0x80:
        return texts
    # No text holds an LF now, so one can stand between them while they are decoded together.
    lines = np.insert(texts.data, offsets[1:-1], ord("\n")).tobytes()
    return Strings.of(lines.decode(errors="backslashreplace").encode().split(b"\n"))


def values_of(parts: Sequence[Cells]) -> Array:
    """Give a column as the library does: numbers, or else its texts as they are, as `str`."""
    if parts[0].texts is None:
        return parts[0].values
    column = np.full(len(parts[0].values), "", object)
    for values, texts, *_ in parts:
        assert texts is not None
        numbers, which = np.unique(values, return_inverse=True)
        each = [text.decode(errors="backslashreplace") for text in texts.take(numbers).tolist()]
        column += np.array(each, object)[which]
    return column


def write_rows(cells: Array, kinds: Array, texts: Names, out: Array) -> int:
    """Write the rows to `out`, and return their size.

    `cells` come column by column. Text number c is what stands before each cell of column c.
    """
    at = 0
    rows = len(cells) // len(kinds)
    for row in range(rows):
        for column in range(len(kinds)):
            at = put_name(out, at, texts, column)
            cell = cells[column * rows + row]
            if kinds[column] == _NUMBER:
                at = put_number(out, at, cell)
            else:
                if kinds[column] == _GUARDED and _needs_apostrophe(texts, cell):
                    at = put(out, at, _APOSTROPHE)
                at = put_name(out, at, texts, cell)
        at = put(out, at, NEWLINE)
    return at


def _needs_apostrophe(texts: Names, number: int) -> bool:
    """Tell whether a spreadsheet would take a text for a formula, or for a quoted cell's start."""
    start = texts.offsets[number]
    is_empty = start == texts.offsets[number + 1]
    return not is_empty and texts.letters[start] in (EQUALS, PLUS, MINUS, AT, _QUOTE)


def put(out: Array, at: int, byte: int) -> int:
    out[at] = byte
    return at + 1


def put_number(out: Array, at: int, number: int) -> int:
    if number < 0:
        at = put(out, at, MINUS)
        number = -number
    end = at + 1
    power = 10
    while power <= number:
        end = end + 1
        power = 10 * power
    for i in range(end - 1, at - 1, -1):
        tens = (number & _POSITIVE) // 10
        out[i] = ZERO + number - 10 * tens
        number = tens
    return end


def put_name(out: Array, at: int, names: Names, number: int) -> int:
    for i in range(names.offsets[number], names.offsets[number + 1]):
        at = put(out, at, names.letters[i])
    return at
