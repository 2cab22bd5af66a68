"""The way of finding hits with errors or IUPAC codes. A batch that needs neither goes exactly."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, field, replace

import numpy as np

from fmindex._core import search as exact
from fmindex._core import tasks
from fmindex._core.hits import Hits
from fmindex._core.search import per_pattern, with_minus_strands
from fmindex._core.store.texts import IndexedText
from fmindex._core.tasks import Finder, Segments, Span, Tasks, is_scanned
from fmindex._io.patterns import Patterns
from fmindex._runtime.arrays import Array, joined
from fmindex._runtime.errors import InputError
from fmindex._runtime.report import counted
from fmindex._runtime.threads import Pool

from . import approximate, strategy
from .encoded import Batch, Options, Verified
from .sites import Sites


@dataclass(frozen=True)
class _Limited(Patterns):
    limits: Array = field(kw_only=True)  # the errors allowed in each pattern

    def slice(self, first: int, stop: int) -> Patterns:
        return _Limited(**vars(super().slice(first, stop)), limits=self.limits[first:stop])


class InexactFinder(Finder):
    def __init__(
        self, segments: Segments, both_strands: bool, options: Options, pool: Pool
    ) -> None:
        self.segments, self.options, self.pool = segments, options, pool
        self._both_strands, self.whole = both_strands, segments.whole
        self.thin = Sites(options.errors).of if options.sites else None

    def prepared(self, patterns: Patterns, tick: Callable[[], None]) -> Patterns:
        options, lengths = self.options, patterns.letters.lengths
        for short in np.flatnonzero((lengths > 0) & (lengths <= options.errors)).tolist():
            kind = "edits" if options.edits else "mismatches"
            raise InputError(
                f"{patterns.describe(short)} has {counted(lengths[short], 'letter')}, and the "
                f"{kind} allowed ({options.errors}) must be fewer than that"
            )
        free = (lengths - options.exact_head - options.exact_tail).clip(0)
        limits = np.minimum(lengths if options.edits else free, min(options.errors, 1 << 32))
        limits[free == 0] = 0
        if options.best:
            limits = np.minimum(limits, self._least_distances(patterns, limits, tick))
        return _Limited(**vars(patterns), limits=limits)

    def find(self, patterns: Patterns, span: Span) -> Hits:
        found = find_queries(self.segments, self.queries(patterns), span)
        return self.segments.hits(len(patterns), *found)

    def count(self, patterns: Patterns, span: Span) -> Array:
        counts = count_queries(self.segments, self.queries(patterns, ends=False), span)
        return per_pattern(counts, len(patterns))

    def split(self, pattern: Patterns, span: Span, counting: bool) -> list[Span]:
        """A scan must neither pass MAX_HITS nor take long."""
        queries = self.queries(pattern, ends=not counting)
        if queries.is_exact:
            return self.segments.split(span, tasks.MAX_HITS // 2)
        errors, length = int(queries.limits[0]), len(pattern.letters.data)
        edits, sigma = self.options.edits, max(2, len(self.segments.text.alphabet.letters))
        cost = strategy.scan_cost(length, errors, edits, sigma)
        if edits and queries.options.ends and 3 * errors > length:  # most starts are hits
            cost += strategy.end_cost(errors)
        most = min(4 * tasks.MAX_HITS, int(approximate.SCAN_NANOSECONDS / cost))
        return self.segments.split(span, most)

    def queries(self, patterns: Patterns, ends: bool = True) -> Batch:
        assert isinstance(patterns, _Limited)
        options = self.options if ends else replace(self.options, ends=False)
        if not self._both_strands:
            return Batch(patterns.letters, patterns.limits, options)
        limits = np.append(patterns.limits, patterns.limits[::-1])
        return Batch(with_minus_strands(patterns.letters), limits, options, len(patterns))

    def _least_distances(
        self, patterns: Patterns, limits: Array, tick: Callable[[], None]
    ) -> Array:
        """Try 0, 1, 2, 4 ... and K - 1 errors, each on the patterns that have no hit so far."""
        errors, finder = self.options.errors, copy(self)
        finder.options = replace(self.options, ends=False, sites=False)
        least = np.full(len(patterns), errors)
        powers = (2**i for i in range(errors.bit_length()))
        for limit in sorted(k for k in {0, *powers, errors - 1} if 0 <= k < errors):
            left = np.flatnonzero((least == errors) & (limits > 0))
            trial = _Limited(patterns.letters.take(left), limits=limits[left].clip(0, limit))
            for task, hits in Tasks(finder, self.pool, lambda _: tick()).run([trial], False):
                np.minimum.at(least, left[task.patterns.first + hits.pattern], hits.distance)
        return least


def find_queries(segments: Segments, queries: Batch, span: Span) -> Verified:
    return joined(segments.search(_find_in, queries, span))


def count_queries(segments: Segments, queries: Batch, span: Span) -> Array:
    return np.sum(segments.search(_count_in, queries, span), axis=0)


def _find_in(text: IndexedText, segments: range, queries: Batch, span: Span) -> Verified:
    if queries.is_exact:
        query, start = exact.find_in(text, segments, queries.letters, span)
        return Verified(query, start, queries.letters.lengths[query], np.zeros_like(start))
    if is_scanned(text, segments, span):
        return approximate.scan(text, segments, queries, span)
    return approximate.find(text, segments, queries)


def _count_in(text: IndexedText, segments: range, queries: Batch, span: Span) -> Array:
    if queries.is_exact:
        return exact.count_in(text, segments, queries.letters, span)
    return np.bincount(_find_in(text, segments, queries, span).query, minlength=len(queries))
