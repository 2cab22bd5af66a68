"""Haplotypes are searched in three steps, and none is ever spelled out whole.

1. Take short seeds from the pattern, one of which each hit must hold. Wherever a haplotype has
   a seed, the reference has it too, or else the context of some variant does.
2. From each seed, bound the window of the reference in which a hit can start.
3. Spell what follows each window, once for all the haplotypes that agree on it, and check
   that as any text is checked.

This is the search of Wang, Wang and Yang, "Efficient compressed genomic data oriented query
approach" (2016), with contexts in place of their backward search through the differences. As
there, each worker of a cluster takes all three steps in its own part of the reference: see
`part_search.py`. The finder here only hands out the queries, and puts the results together.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

from fmindex._core.columns import Column
from fmindex._core.hits import Hits
from fmindex._core.options import SearchOptions
from fmindex._core.store.stored import StoredIndex
from fmindex._core.tasks import Segments, Span
from fmindex._features.inexact.encoded import Batch
from fmindex._features.inexact.finder import InexactFinder
from fmindex._io.patterns import Patterns
from fmindex._io.table import Cells
from fmindex._runtime.arrays import Array, Strings
from fmindex._runtime.threads import Pool

from .haplotypes import Haplotypes
from .part_search import HaplotypeSpan, PartSearch, in_output_order, no_haplotype_hits

Result = TypeVar("Result")

# A task that is too much is cut into so many. More parts repeat the search for seeds more
# often, and fewer prove too much again. Parts of the haplotypes also repeat the spelling.
_HAPLOTYPE_PARTS = 8
_TEXT_PARTS = 16
_EXACT_FIRST_TASK = 2048  # patterns; setting a task up costs as much as searching for 300


class HaplotypeFinder(InexactFinder):
    def __init__(
        self, segments: Segments, options: SearchOptions, pool: Pool, haplotypes: Haplotypes
    ) -> None:
        assert options.samples is not None
        chosen = haplotypes.choose(options.samples)
        super().__init__(segments, replace(options, samples=None), pool)  # workers get `chosen`
        self._haplotypes = haplotypes
        self.prefixes = haplotypes.prefixes
        if not self.options.errors:
            self.first_task = _EXACT_FIRST_TASK
        self.whole = HaplotypeSpan(0, haplotypes.text.layout.length, chosen)

    def count(self, patterns: Patterns, span: Span) -> Array:
        counts = self._in_parts(PartSearch.count, self.queries(patterns, ends=False), span)
        return np.sum(counts, axis=0)

    def find(self, patterns: Patterns, span: Span) -> Hits:
        parts = self._in_parts(PartSearch.find, self.queries(patterns), span)
        return parts[0] if len(parts) == 1 else in_output_order(parts)

    def split(self, pattern: Patterns, span: Span, counting: bool) -> list[Span]:
        assert isinstance(span, HaplotypeSpan)
        if (count := len(span.haplotypes)) > 1 and not counting:
            step = -(-count // _HAPLOTYPE_PARTS)
            edges = {*range(0, count, step), count}
            if self.options.max_hits is not None:
                edges.add(1)  # the first haplotype alone most often has all the hits wanted
            parts = (span.haplotypes[first:stop] for first, stop in pairwise(sorted(edges)))
            return [replace(span, haplotypes=part) for part in parts]
        return [*span.cut(-(-(span.stop - span.start) // _TEXT_PARTS))]

    def no_hits(self) -> Hits:
        return no_haplotype_hits()

    def columns(self, base: int) -> list[Column]:
        return [Column("reference_start", lambda _, hits: [Cells(hits.reference_start + base)])]

    def read(self, hits: Hits, starts: Array, stops: Array) -> Strings:
        assert hits.haplotype is not None
        return self._haplotypes.read(hits.haplotype, hits.record, starts, stops)

    def _in_parts(
        self, method: Callable[[PartSearch], Result], queries: Batch, span: Span
    ) -> list[Result]:
        assert isinstance(span, HaplotypeSpan)
        segments = range(self._haplotypes.text.layout.segment_count)
        if self.segments.workers:
            return self.segments.workers.search(segments, _on_worker, method, queries, span)
        return [method(PartSearch(self._haplotypes, segments, queries, span, self.pool.check))]


def _on_worker(
    stored: StoredIndex, segments: range, method: Callable[[PartSearch], Result], *task: Any
) -> Result:
    return method(PartSearch(stored.shared(Haplotypes), segments, *task))
