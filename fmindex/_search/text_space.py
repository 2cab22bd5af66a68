"""Searching an indexed text: run the search on its segments, and merge their hits."""

from collections.abc import Callable
from itertools import pairwise
from typing import TypeVar

import numpy as np

from .._arrays import Array
from .._hits import Hits
from .._store.stored import StoredIndex
from .._store.texts import IndexedText
from .._threads import Workers
from . import exact, work
from .encode import prepare
from .work import POSITION_BITS, Batch, Found, Span

Result = TypeVar("Result")

_PARTS = 16
_RUN = 64  # hits in order, on average, from which merging beats sorting


class TextSpace:
    """One of an index's texts as a `Space` for exact search.

    With `workers`, they search the segments.
    """

    def __init__(self, stored: StoredIndex, workers: Workers | None, part: str = "reference"):
        self.text: IndexedText = getattr(stored, part)
        self.alphabet, self._layout = self.text.alphabet, self.text.layout
        self._workers, self._part = workers, part

    @property
    def whole(self) -> Span:
        return Span(0, self._layout.length - 1)

    def find(self, batch: Batch, span: Span) -> Hits:
        found = self.find_queries(batch.stranded(), span)
        pattern, strand = batch.pattern_and_strand(found.query)
        key = (pattern << POSITION_BITS | found.start) << 1 | (strand < 0)
        start, length, distance = found.start, found.length, found.distance
        if descents := np.count_nonzero(key[1:] < key[:-1]):
            # With few hits a pattern, each segment's are in order, and a stable sort merges them.
            order = np.argsort(key, kind="stable" if descents < len(key) // _RUN else None)
            pattern, strand, start = pattern[order], strand[order], start[order]
            length, distance = length[order], distance[order]
        record = np.zeros_like(start)
        if self._layout.records > 1:
            record = self.text.record_of(start)
            start = start - self.text.record_starts[record]
        return Hits(pattern, record, start, start + length, strand, distance)

    def count(self, batch: Batch, span: Span) -> Array:
        return batch.per_pattern(self.count_queries(batch.stranded(), span))

    def find_queries(self, queries: Batch, span: Span) -> Found:
        return Found.joined(self._on_segments(self.find_in, queries, span))

    def count_queries(self, queries: Batch, span: Span) -> Array:
        return np.sum(self._on_segments(self.count_in, queries, span), axis=0)

    def split(self, batch: Batch, span: Span, counting: bool) -> list[Span]:
        """Many segments split into fewer; one splits into windows, which are scanned."""
        segments = _segments(self.text, span)
        if len(segments) > 1:
            step = -(-len(segments) // _PARTS) * self._layout.segment_size
        else:
            step = min(self.scan_window(batch), -(-(span.stop - span.start) // 2))
        return cut(span, step)

    def scan_window(self, batch: Batch) -> int:
        """Letters to scan in one task: it must neither pass MAX_HITS nor take long."""
        return max(1, work.MAX_HITS // 2)

    @staticmethod
    def find_in(text: IndexedText, segments: range, queries: Batch, span: Span) -> Found:
        prepared = prepare(queries.letters, text.alphabet)
        if is_window(text, segments, span):
            return exact.scan(text, prepared, span)
        return exact.find(text, segments, prepared, work.MAX_HITS)

    @staticmethod
    def count_in(text: IndexedText, segments: range, queries: Batch, span: Span) -> Array:
        prepared = prepare(queries.letters, text.alphabet)
        if is_window(text, segments, span):
            return np.bincount(exact.scan(text, prepared, span).query, minlength=len(queries))
        return exact.count(text, segments, prepared, work.MAX_HITS)

    def _on_segments(self, task: Callable[..., Result], queries: Batch, span: Span) -> list[Result]:
        segments = _segments(self.text, span)
        if self._workers:
            return self._workers.search(self._part, segments, task, queries, span)
        return [task(self.text, segments, queries, span)]


def cut(span: Span, step: int) -> list[Span]:
    edges = [*range(span.start, span.stop, step), span.stop]
    return [Span(start, stop, span.haplotypes) for start, stop in pairwise(edges)]


def _segments(text: IndexedText, span: Span) -> range:
    size = text.layout.segment_size
    return range(span.start // size, max(1, -(-span.stop // size)))


def is_window(text: IndexedText, segments: range, span: Span) -> bool:
    """A span is scanned if it is less than a segment, or too short to be split again."""
    start, owned_end, _ = text.layout.bounds(segments.start)
    return span.stop - span.start < max(2, owned_end - start)
