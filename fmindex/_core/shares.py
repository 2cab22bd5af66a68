"""Running a search on a text's segments, here or on workers, and ordering what they find."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from fmindex._runtime.arrays import Array
from fmindex._runtime.threads import Workers

from .hits import Hits
from .store.stored import StoredIndex
from .store.texts import IndexedText
from .strands import pattern_and_strand
from .work import Span, sort_keys

Result = TypeVar("Result")

_PARTS = 16  # that a span of many segments is split into
_RUN = 64  # hits in order, on average, from which merging beats sorting


class Segments:
    """Those of a text. With `workers` it is the reference, and each searches its own share."""

    def __init__(self, text: IndexedText, workers: Workers | None = None) -> None:
        self.text, self.workers = text, workers
        self.whole = Span(0, text.layout.length - 1)

    def search(self, task: Callable[..., Result], queries: Any, span: Span) -> list[Result]:
        """`task(text, segments, queries, span)`, for each share of the span's segments."""
        if self.workers:
            return self.workers.search(self._of(span), _in_reference, task, queries, span)
        return [task(self.text, self._of(span), queries, span)]

    def split(self, span: Span, most_scanned: int) -> list[Span]:
        """Many segments split into fewer. One splits into parts, which are scanned."""
        if (count := len(self._of(span))) > 1:
            return span.cut(-(-count // _PARTS) * self.text.layout.segment_size)
        return span.cut(max(1, min(most_scanned, -(-span.size // 2))))

    def hits(
        self, patterns: int, query: Array, start: Array, length: Array, distance: Array
    ) -> Hits:
        """In output order, and with each start counted from its record's."""
        pattern, strand = pattern_and_strand(query, patterns)
        key = (sort_keys(pattern, start) << 1) | (strand < 0)
        if descents := np.count_nonzero(key[1:] < key[:-1]):
            # With few hits a pattern, each segment's are in order, and a stable sort merges them.
            order = np.argsort(key, kind="stable" if descents < len(key) // _RUN else None)
            pattern, strand, start = pattern[order], strand[order], start[order]
            length, distance = length[order], distance[order]
        record = np.zeros_like(start)
        if self.text.layout.records > 1:
            record = self.text.record_of(start)
            start = start - self.text.record_starts[record]
        return Hits(pattern, record, start, start + length, strand, distance)

    def _of(self, span: Span) -> range:
        size = self.text.layout.segment_size
        return range(span.start // size, max(1, -(-span.stop // size)))


def _in_reference(
    stored: StoredIndex, segments: range, task: Callable[..., Result], *args: Any
) -> Result:
    return task(stored.reference, segments, *args)


def is_scanned(text: IndexedText, segments: range, span: Span) -> bool:
    """A span is if it is less than a segment, or too short to be split again."""
    start, owned_end, _ = text.layout.bounds(segments.start)
    return span.size < max(2, owned_end - start)
