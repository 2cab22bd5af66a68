"""Counting each pattern's hits in each record, as they stream by."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from fmindex._io.patterns import Patterns
from fmindex._runtime.arrays import Array, joined

from .tasks import Piece

NO_RECORD = -1


class RecordCounts(NamedTuple):
    """A pattern with no hit has one row, with NO_RECORD."""

    pattern: Array
    haplotype: Array
    record: Array
    hits: Array


def by_record(pieces: Iterable[Piece]) -> Iterator[tuple[Patterns, RecordCounts]]:
    held = RecordCounts(*np.empty((4, 0), np.int64))  # a last row, to which the next piece may add
    for patterns, hits, continues, closes in pieces:
        haplotype = np.zeros_like(hits.record) if hits.haplotype is None else hits.haplotype
        each = RecordCounts(hits.pattern, haplotype, hits.record, np.ones_like(hits.record))
        counts = _summed(joined([held, each]))
        if closes and not continues:
            lacking = np.setdiff1d(np.arange(len(patterns)), counts.pattern)
            none = np.full(len(lacking), NO_RECORD)
            counts = joined([counts, RecordCounts(lacking, none, none, np.zeros_like(none))])
            counts = _rows(counts, np.argsort(counts.pattern, kind="stable"))
        done = len(counts.hits) if closes else len(counts.hits) - 1
        yield patterns, _rows(counts, slice(done))
        held = _rows(counts, slice(done, None))


def _summed(counts: RecordCounts) -> RecordCounts:
    """Neighbours that differ in their hits alone, as one row."""
    firsts = np.flatnonzero(np.any([np.diff(key, prepend=-1) for key in counts[:3]], axis=0))
    return _rows(counts, firsts)._replace(hits=np.add.reduceat(counts.hits, firsts))


def _rows(counts: RecordCounts, chosen: Array | slice) -> RecordCounts:
    return RecordCounts(*(column[chosen] for column in counts))
