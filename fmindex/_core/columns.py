"""These tables have a row for each hit. A *column* is a header, beside what gives its cells."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from fmindex._io.patterns import Patterns
from fmindex._io.table import Cells, write_rows_of
from fmindex._runtime.arrays import Array, Strings, joined
from fmindex._runtime.errors import shown
from fmindex._runtime.report import Report
from fmindex._runtime.threads import Pool

from .hits import Column as Column
from .letters import Rows
from .tasks import Finder, Piece

_STRANDS = Strings.of([b"-", b"", b"+"])
_NOT_DATA = b"#", b"track", b"browser"


END = Column("end", lambda _, hits: [Cells(hits.end)])
STRAND = Column("strand", lambda _, hits: [Cells(hits.strand + 1, _STRANDS)])
DISTANCE = Column("distance", lambda _, hits: [Cells(hits.distance)])


def start_column(base: int) -> Column:
    return Column("start", lambda _, hits: [Cells(hits.start + base)])


def pattern_column(header: str = "pattern", is_guarded: bool = True) -> Column:
    return Column(header, lambda patterns, hits: [name_cells(patterns, hits.pattern, is_guarded)])


def name_cells(patterns: Patterns, numbers: Array, is_guarded: bool = True) -> Cells:
    """Name these of the patterns. Those that have no names go by their numbers from 1."""
    if patterns.names is None:
        return Cells(numbers + patterns.first + 1)
    return Cells(numbers, patterns.names, is_guarded)


def record_column(finder: Finder, is_guarded: bool = True) -> Column:
    return _record_column(finder.segments.text.names, finder.prefixes, is_guarded)


def _record_column(names: Strings, prefixes: Strings | None, is_guarded: bool) -> Column:
    def cells(_: Patterns, hits: Any) -> list[Cells]:
        if prefixes is None:
            return [Cells(hits.record, names, is_guarded)]
        return [Cells(hits.haplotype, prefixes, is_guarded), Cells(hits.record, names, before=b"")]

    return Column("record", cells)


def place_columns(finder: Finder, base: int) -> list[Column]:
    """Give the columns `record start end strand`. `base` is 1 for one-based starts."""
    return [record_column(finder), start_column(base), END, STRAND]


def write_table(
    out: BinaryIO, columns: Sequence[Column], rows: Iterable[Any], pool: Pool, header: bool = True
) -> None:
    """`rows` come some at a time, as the two arguments that the columns take."""

    def cells(some: Any) -> list[Cells]:
        return [part for column in columns for part in column.cells(some[0], some[1])]

    headers = [column.header for column in columns] if header else []
    write_rows_of(out, headers, pool.map(cells, rows), pool)


def write_bed(out: BinaryIO, finder: Finder, rows: Iterable[Rows], report: Report) -> None:
    """BED has no header, counts from 0, and is not for spreadsheets, so no name is guarded."""
    record = record_column(finder, is_guarded=False)
    columns = [record, start_column(0), END, pattern_column(is_guarded=False), DISTANCE, STRAND]

    def watched() -> Iterator[Rows]:
        has_warned = False
        for some in rows:
            if not has_warned and (name := _like_a_comment(record.cells(*some)[0])):
                has_warned = True
                report.warn(
                    f"other tools take BED rows that start with {shown(name)} for comments, and "
                    "skip them; use --format tsv, or rename it and build again"
                )
            yield some

    write_table(out, columns, watched(), finder.pool, header=False)


def _like_a_comment(first: Cells) -> bytes | None:
    numbers, names = first.values, first.texts
    assert names is not None
    likely = np.isin(names.data[names.offsets[numbers]], [start[0] for start in _NOT_DATA])
    alike = (names[number] for number in np.unique(numbers[likely]).tolist())
    return next((name for name in alike if name.startswith(_NOT_DATA)), None)


def write_counts_by_record(out: BinaryIO, finder: Finder, pieces: Iterable[Piece]) -> None:
    """Count each pattern's hits in each record as they stream by. `*` stands for no record."""
    names = Strings.joined([Strings.of([b"*"]), finder.segments.text.names])
    prefixes = finder.prefixes and Strings.joined([Strings.of([b""]), finder.prefixes])
    count = Column("count", lambda _, counts: [Cells(counts.hits)])
    columns = [pattern_column(), _record_column(names, prefixes, is_guarded=True), count]
    write_table(out, columns, _by_record(pieces), finder.pool)


class RecordCounts(NamedTuple):
    """Haplotypes and records count from 1 here. A pattern with no hit has one row, of zeros."""

    pattern: Array
    haplotype: Array
    record: Array
    hits: Array


def _by_record(pieces: Iterable[Piece]) -> Iterator[tuple[Patterns, RecordCounts]]:
    held = RecordCounts(*np.empty((4, 0), np.int64))  # a last row, to which the next piece may add
    for patterns, hits, continues, closes in pieces:
        haplotype = np.zeros_like(hits.record) if hits.haplotype is None else hits.haplotype
        each = RecordCounts(hits.pattern, haplotype + 1, hits.record + 1, np.ones_like(hits.record))
        counts = _summed(joined([held, each]))
        if closes and not continues:
            lacking = np.setdiff1d(np.arange(len(patterns)), counts.pattern)
            counts = joined([counts, RecordCounts(lacking, *[np.zeros_like(lacking)] * 3)])
            counts = _rows(counts, np.argsort(counts.pattern, kind="stable"))
        done = len(counts.hits) if closes else len(counts.hits) - 1
        yield patterns, _rows(counts, slice(done))
        held = _rows(counts, slice(done, None))


def _summed(counts: RecordCounts) -> RecordCounts:
    """Join into one row the neighbours that differ in their hits alone."""
    firsts = np.flatnonzero(np.any([np.diff(key, prepend=-1) for key in counts[:3]], axis=0))
    return _rows(counts, firsts)._replace(hits=np.add.reduceat(counts.hits, firsts))


def _rows(counts: RecordCounts, chosen: Array | slice) -> RecordCounts:
    return RecordCounts(*(column[chosen] for column in counts))
