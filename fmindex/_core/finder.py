"""The exact way of finding hits. It hands `exact.py` the queries and the segments of a task."""

import mmap

import numpy as np

from fmindex._io.patterns import Patterns
from fmindex._runtime.arrays import Array, Strings, joined

from . import search, work
from .encode import prepare
from .hits import Hits
from .search import Found
from .shares import Segments, is_scanned
from .store.texts import IndexedText
from .strands import per_pattern, with_minus_strands
from .tasks import MOST_PATTERNS
from .work import Finder, Span

_TOUCHES_A_QUERY = 20


class ExactFinder(Finder):
    first_task = MOST_PATTERNS

    def __init__(self, segments: Segments, both_strands: bool) -> None:
        self._segments, self._both_strands, self.whole = segments, both_strands, segments.whole

    def find(self, patterns: Patterns, span: Span) -> Hits:
        queries = self._queries(patterns)
        query, start = joined(self._segments.search(find_in, queries, span))
        lengths, distances = queries.lengths[query], np.zeros_like(start)
        return self._segments.hits(len(patterns), query, start, lengths, distances)

    def count(self, patterns: Patterns, span: Span) -> Array:
        counts = self._segments.search(count_in, self._queries(patterns), span)
        return per_pattern(np.sum(counts, axis=0), len(patterns))

    def split(self, pattern: Patterns, span: Span, counting: bool) -> list[Span]:
        return self._segments.split(span, work.MAX_HITS // 2)  # a start may be a hit on each strand

    def _queries(self, patterns: Patterns) -> Strings:
        return with_minus_strands(patterns.letters) if self._both_strands else patterns.letters


def find_in(text: IndexedText, segments: range, letters: Strings, span: Span) -> Found:
    queries = prepare(letters, text.alphabet)
    if is_scanned(text, segments, span):
        return search.scan(text, queries, span)
    with text.paging.sparing(_touches(text, segments, letters)):
        return search.find(text, segments, queries, work.MAX_HITS)


def count_in(text: IndexedText, segments: range, letters: Strings, span: Span) -> Array:
    if is_scanned(text, segments, span):
        return np.bincount(find_in(text, segments, letters, span).query, minlength=len(letters))
    with text.paging.sparing(_touches(text, segments, letters)):
        return search.count(text, segments, prepare(letters, text.alphabet), work.MAX_HITS)


def _touches(text: IndexedText, segments: range, letters: Strings) -> float:
    """Of the index's pages, before any row is located. With no text, each letter takes a step."""
    per_letter = 1 if text.layout.compact else text.alphabet.bits / (8 * mmap.PAGESIZE)
    return len(segments) * _TOUCHES_A_QUERY * len(letters) + per_letter * len(letters.data)
