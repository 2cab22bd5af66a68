"""The way of finding hits with errors or IUPAC codes. A query with neither goes exactly."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fmindex._core import search, tasks
from fmindex._core.hits import Found, Hits
from fmindex._core.options import SearchOptions, changed
from fmindex._core.search import count_in_span, merge, on_strands, per_pattern
from fmindex._core.store.texts import IndexedText
from fmindex._core.tasks import Finder, Segments, Span, Tasks
from fmindex._core.text import prepare
from fmindex._io.alphabet import Alphabet
from fmindex._io.patterns import Patterns
from fmindex._runtime.arrays import Array, Strings, joined
from fmindex._runtime.errors import InputError
from fmindex._runtime.jit.helper import Helper, compile_last_first
from fmindex._runtime.report import counted
from fmindex._runtime.threads import Pool

from . import approximate, strategy
from .encoded import Batch, Verified
from .sites import Sites


@dataclass(frozen=True)
class LimitedPatterns(Patterns):
    """These are patterns, each with its limit on errors."""

    limits: Array = field(kw_only=True)  # the errors allowed in each pattern

    def slice(self, first: int, stop: int) -> Patterns:
        return LimitedPatterns(**vars(super().slice(first, stop)), limits=self.limits[first:stop])


class InexactFinder(Finder):
    """It finds hits with mismatches, edits or IUPAC codes, as `approximate.py` outlines."""

    def __init__(self, segments: Segments, options: SearchOptions, pool: Pool) -> None:
        super().__init__(segments, options, pool)
        self.keep_sites = Sites(options.errors).of if options.sites else None

    def prepared(self, patterns: Patterns, tick: Callable[[], None]) -> Patterns:
        options, lengths = self.options, patterns.letters.lengths
        for short in ((lengths > 0) & (lengths <= options.errors)).nonzero()[0].tolist():
            kind = "edits" if options.indels else "mismatches"
            raise InputError(
                f"{patterns.describe(short)} has {counted(lengths[short], 'letter')}, and the "
                f"{kind} allowed ({options.errors}) must be fewer than that"
            )
        free = np.maximum(lengths - (options.exact_head + options.exact_tail), 0)
        limits = np.minimum(lengths if options.indels else free, options.errors) * (free > 0)
        if options.best:
            limits = np.minimum(limits, self._least_distances(patterns, limits, tick))
        fields: dict[str, Any] = vars(patterns) | {"limits": limits}
        return LimitedPatterns(**fields)

    def find(self, patterns: Patterns, span: Span) -> Hits:
        found = find_queries(self.segments, self.queries(patterns), span)
        places = Found(found.query, found.start)
        return merge(self.segments.text, len(patterns), places, found.length, found.distance)

    def count(self, patterns: Patterns, span: Span) -> Array:
        counts = count_queries(self.segments, self.queries(patterns, ends=False), span)
        return per_pattern(counts, len(patterns))

    def split(self, pattern: Patterns, span: Span, counting: bool) -> list[Span]:
        """Cut the span so that a scan of each part neither passes MAX_HITS nor takes long."""
        queries = self.queries(pattern, ends=not counting)
        if queries.is_exact:
            return self.segments.split(span, tasks.MAX_HITS // 2)
        errors, length = int(queries.limits[0]), len(pattern.letters.data)
        edits, sigma = self.options.indels, max(2, len(self.segments.text.alphabet.letters))
        cost = strategy.scan_cost(length, errors, edits, sigma)
        if edits and queries.options.ends and 3 * errors > length:  # most starts are hits
            cost += strategy.end_cost(errors)
        most = min(4 * tasks.MAX_HITS, int(approximate.SCAN_NANOSECONDS / cost))
        return self.segments.split(span, most)

    def queries(self, patterns: Patterns, ends: bool = True) -> Batch:
        assert isinstance(patterns, LimitedPatterns)
        alphabet = self.segments.text.alphabet
        has_codes = alphabet.is_dna and len(alphabet.lacking(patterns.letters.data)) > 0
        options = changed(self.options, iupac=has_codes, ends=ends and self.options.ends)
        if not options.both_strands:
            return Batch(patterns.letters, patterns.limits, options)
        limits = np.concatenate([patterns.limits, patterns.limits[::-1]])
        return Batch(on_strands(patterns.letters, True), limits, options, len(patterns))

    def _least_distances(
        self, patterns: Patterns, limits: Array, tick: Callable[[], None]
    ) -> Array:
        """Find each pattern's least distance: try 0, 1, 2, 4 ... errors until it has a hit."""
        errors, finder = self.options.errors, self.twin(self.segments, ends=False, sites=False)
        finder.whole = self.whole
        least = np.full(len(patterns), errors)
        powers = (2**i for i in range(errors.bit_length()))
        for limit in sorted(k for k in {0, *powers, errors - 1} if 0 <= k < errors):
            left = np.flatnonzero((least == errors) & (limits > 0))
            trial = LimitedPatterns(patterns.letters.take(left), limits=limits[left].clip(0, limit))
            for task, hits in Tasks(finder, lambda _: tick()).run([trial], False):
                np.minimum.at(least, left[task.patterns.first + hits.pattern], hits.distance)
        return least


def find_queries(segments: Segments, queries: Batch, span: Span) -> Verified:
    """Find the hits of the queries that start in the span, in any order."""
    numbers, inexact = _inexact_ones(segments, queries)
    if inexact is queries:
        return _find_inexactly(segments, queries, span)
    exact = prepare(queries.letters, segments.text.alphabet)  # which empties the others
    query, start = joined(segments.search(span, search.find, exact, scan=search.scan))
    parts = [Verified(query, start, queries.lengths[query], np.zeros_like(start))]
    if inexact:
        found = _find_inexactly(segments, inexact, span)
        parts.append(found._replace(query=numbers[found.query]))
    return joined(parts)


def count_queries(segments: Segments, queries: Batch, span: Span) -> Array:
    """Count the same hits for each query."""
    numbers, inexact = _inexact_ones(segments, queries)
    if inexact is queries:
        return _count_inexactly(segments, queries, span)
    counts = count_in_span(segments, prepare(queries.letters, segments.text.alphabet), span)
    if inexact:
        counts[numbers] = _count_inexactly(segments, inexact, span)
    return counts


def _inexact_ones(segments: Segments, queries: Batch) -> tuple[Array, Batch | None]:
    """Give the numbers of the queries with codes, and their batch. With errors, that is all."""
    letters, numbers = queries.letters, queries.limits[:0]
    if np.count_nonzero(queries.limits):
        return numbers, queries
    if queries.options.iupac:
        owners = letters.owners(segments.text.alphabet.lacking(letters.data))
        numbers = np.bincount(owners).nonzero()[0]
    if len(numbers) in (0, len(queries)):
        return numbers, queries if len(numbers) else None
    return numbers, Batch(letters.take(numbers), queries.limits[numbers], queries.options)


def _find_inexactly(segments: Segments, queries: Batch, span: Span) -> Verified:
    return joined(segments.search(span, approximate.find, queries, scan=approximate.scan))


def _count_inexactly(segments: Segments, queries: Batch, span: Span) -> Array:
    if segments.is_scanned(span):
        return np.bincount(_find_inexactly(segments, queries, span).query, minlength=len(queries))
    return np.sum(segments.search(span, _count, queries), axis=0)


def _count(text: IndexedText, segments: range, queries: Batch) -> Array:
    return np.bincount(approximate.find(text, segments, queries).query, minlength=len(queries))


def compiling_ahead(text: IndexedText, options: SearchOptions) -> AbstractContextManager[None]:
    """Have a second process compile half of the kernels, should a search have to compile any."""
    return Helper().if_compiling(compile_search, text.alphabet, text.layout.compact, options.indels)


def compile_search(alphabet: Alphabet, compact: bool, indels: bool) -> None:
    from fmindex._core.build import miniature

    text = miniature(alphabet, compact)
    options = SearchOptions(edits=int(indels), mismatches=int(not indels), ends=False)
    query = Batch(Strings.of([text.letters(0, 40).tobytes()]), np.array([1]), options)
    compile_last_first(lambda: approximate.find(text, range(1), query))
