"""This chooses the columns of a table of hits, for `--format tsv` and for `Index.table` alike."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from fmindex._core import columns as table
from fmindex._core.hits import Column
from fmindex._core.letters import Rows, in_portions
from fmindex._core.store.stored import StoredIndex
from fmindex._core.tasks import Finder, Piece
from fmindex._io.table import Cells, values_of
from fmindex._runtime.arrays import Array
from fmindex._runtime.errors import OptionError, option

ADDED = "file", "description", "line"
_CONTROLS = b"\t\n\r"


def hit_table(
    stored: StoredIndex,
    finder: Finder,
    pieces: Iterable[Piece],
    base: int,
    context: int | None,
    cigar: bool,
    add: Sequence[str],
) -> tuple[list[Column], Iterator[Rows]]:
    """Give the columns that were asked for, and their rows. `base` is 1 for one-based starts."""
    columns = [table.pattern_column(), *table.place_columns(finder, base), table.DISTANCE]
    columns += finder.columns(base)
    rows: Iterator[Rows] = ((piece.patterns, piece.hits) for piece in pieces)
    if context is not None:
        from fmindex._features.context import context_columns

        columns += context_columns(finder, context)
    if cigar:
        from fmindex._features.cigar import cigar_column

        columns.append(cigar_column(finder))
    if cigar or context is not None:
        rows = in_portions(rows, context or 0)
    return columns + [added_column(stored, name) for name in add], rows


def added_column(stored: StoredIndex, name: str) -> Column:
    """Give a column of `--add`."""
    if name not in ADDED:
        raise OptionError(f"{option('add', None)} takes {', '.join(ADDED)}, not {name!r}")
    if name == "line":
        from fmindex._features.grep import LineFinder

        lines = LineFinder(stored)
        return Column(name, lambda _, hits: [Cells(lines.numbers(hits))])
    known = stored.descriptions()
    if name == "file":
        return Column(name, lambda _, hits: [Cells(known.file_of(hits.record), known.labels, True)])
    texts = known.texts
    return Column(name, lambda _, hits: [Cells(hits.record, texts, True, escapes=_CONTROLS)])


def as_arrays(columns: Sequence[Column], rows: Iterable[Any]) -> dict[str, Array]:
    """Gather a table in memory. There must be some `rows`, if only empty ones."""
    parts = [[values_of(column.cells(*some)) for column in columns] for some in rows]
    whole = map(np.concatenate, zip(*parts, strict=True))
    arrays = {column.header: each for column, each in zip(columns, whole, strict=True)}
    return arrays | {"pattern": np.array(list(map(str, arrays["pattern"].tolist())), object)}
