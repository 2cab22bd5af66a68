"""The tables of `fmindex query`: `--format tsv`, `bed` and `counts`, and `--context`."""

from argparse import Namespace
from collections.abc import Iterable, Iterator

import numpy as np

from fmindex._api.engine import Engine
from fmindex._core.by_record import by_record
from fmindex._core.columns import HitTable, name
from fmindex._core.letters import context, in_portions
from fmindex._core.searcher import Piece
from fmindex._io.table import Cells


def query_table(
    engine: Engine, table: HitTable, pieces: Iterable[Piece], args: Namespace
) -> tuple[str, Iterator[list[Cells]]]:
    """Its header and its rows."""
    if args.format == "bed":
        return "", (table.bed(patterns, hits) for patterns, hits, *_ in pieces)
    if args.format == "counts":
        return "pattern record count", (
            [name(patterns, pattern), *table.record_or_star(haplotype, record), Cells(hits)]
            for patterns, (pattern, haplotype, record, hits) in by_record(pieces)
        )
    header = "pattern record start end strand distance"
    if args.samples is not None:
        header += " reference_start"
    if args.context is None:
        return header, (table.tsv(patterns, hits) for patterns, hits, *_ in pieces)
    return f"{header} before match after", _with_context(engine, table, pieces, args.context)


def _with_context(
    engine: Engine, table: HitTable, pieces: Iterable[Piece], margin: int
) -> Iterator[list[Cells]]:
    for piece in pieces:
        for hits in in_portions(piece.hits, margin):
            cells = context(engine.read, hits, margin, engine.text.layout.is_bytes)
            letters = (Cells(np.arange(len(hits)), each, is_guarded=True) for each in cells)
            yield [*table.tsv(piece.patterns, hits), *letters]
