"""From the seeds that a part of the reference and its contexts hold, to windows of starts."""

from functools import lru_cache

import numpy as np

from fmindex._core.shares import Segments
from fmindex._core.store.texts import IndexedText
from fmindex._core.work import Span
from fmindex._features.inexact.batch import Batch, Verified
from fmindex._features.inexact.encoded import Encoded, Windows
from fmindex._features.inexact.finder import count_queries, find_queries
from fmindex._features.inexact.windows import merged
from fmindex._io.alphabet import DNA
from fmindex._io.text_files import lone_text
from fmindex._runtime.arrays import Array, joined
from fmindex._runtime.bits import count_below
from fmindex._runtime.report import Report

from .haplotypes import Haplotypes
from .seed_choice import choose_seeds
from .shard import PADDING, Shard
from .variants import FLANK

_LEAST_BEYOND = 1 << 12  # letters past a part; batches of many lengths then share one index


class Seeding:
    """A part chooses the seeds that are rare in it, so it must find by itself all that it needs.

    A hit that starts near its end may have its seed in the next part's first letters. Those get
    a small index of their own, which spares reading the next segment.
    """

    def __init__(
        self, haplotypes: Haplotypes, segments: range, queries: Batch, encoded: Encoded
    ) -> None:
        text, self._queries = haplotypes.text, queries
        reference, span = Segments(text), _span_of(text, segments)
        self._query, self._offsets, self._seeds = choose_seeds(
            queries,
            encoded,
            text.segment(segments.start),
            lambda seeds: count_queries(reference, seeds, span),
        )
        self._plain = find_queries(reference, self._seeds, span)
        self._start, self._stop = span.start, text.layout.length
        self._is_whole = span == reference.whole
        if span.stop < reference.whole.stop:
            longest = int((queries.letters.lengths + queries.limits).max())
            letters = np.array([max(_LEAST_BEYOND, 1 << longest.bit_length())])
            variants = haplotypes.shard_at(span.stop - 1).variants
            furthest = variants.furthest(np.array([0]), np.array([span.stop]), letters)
            self._stop = min(int(furthest[0]), self._stop)
            beyond = _indexed(DNA.decode(text.codes(span.stop, self._stop)).tobytes())
            found = find_queries(beyond, self._seeds, beyond.whole)
            self._plain = joined([self._plain, found._replace(start=found.start + span.stop)])

    def windows(self, shard: Shard, span: Span, chosen: Array) -> Windows:
        """Where in a span of this shard the chosen members may have hits."""
        bounds = shard.text.record_starts[shard.text.record_of(np.array([span.stop - 1])) + 1]
        is_here = (self._plain.start >= span.start) & (self._plain.start < bounds[0])
        plain = Verified(*(column[is_here] for column in self._plain))
        seed, sites, past_site = self._in_contexts(shard)
        seed = np.append(plain.query, seed)
        anchors = np.append(plain.start, (sites + np.minimum(past_site, 0)).clip(0))
        starts = np.append(plain.start, sites + past_site) - self._offsets[seed]
        query = self._query[seed]
        slack = self._queries.limits[query] * self._queries.options.edits
        windows = Windows(query, starts - slack, starts + slack + 1)
        if len(query):
            shard.variants.widen(windows, anchors, chosen)
        starts, stops = windows.starts.clip(span.start), windows.stops.clip(0, span.stop)
        windows = merged([Windows(query, starts, stops)])
        order = np.argsort(windows.starts)  # so that the alleles are read in their order
        return Windows(*(column[order] for column in windows))

    def _in_contexts(self, shard: Shard) -> tuple[Array, Array, Array]:
        """The seeds that touch a variant in the part, its site, and their starts from there."""
        contexts, seeds, none = shard.contexts, self._seeds, np.empty(0, np.int64)
        first, stop, size = 0, contexts.layout.length - PADDING, contexts.layout.segment_size
        if not self._is_whole:  # else a shard's arrays are not read unless a seed is found
            sites, bounds = shard.sites
            first, stop = (int(bounds[count_below(sites, at)]) for at in (self._start, self._stop))
        if first >= stop:
            return none, none, none
        span = _span_of(contexts, range(first // size, -(-stop // size)))
        if not len((found := find_queries(Segments(contexts), seeds, span)).start):
            return none, none, none
        sites, bounds = shard.sites
        is_here = (found.start >= first) & (found.start < stop)
        seed, start, length, _ = (column[is_here] for column in found)
        context = np.searchsorted(bounds, start.astype(bounds.dtype), "right") - 1
        past_site = start - bounds[context] - FLANK
        longest = length + seeds.limits[seed] * seeds.options.edits
        touches = (past_site + longest > 0) & (start + FLANK < bounds[context + 1])
        return seed[touches], sites[context[touches]], past_site[touches]


def _span_of(text: IndexedText, segments: range) -> Span:
    bounds = text.layout.bounds
    return Span(bounds(segments.start).start, bounds(segments.stop - 1).owned_end)


@lru_cache(4)
def _indexed(letters: bytes) -> Segments:
    from fmindex._core.build import build_in_memory
    from fmindex._core.plan import BuildOptions

    options = BuildOptions(alphabet="dna", threads=1)
    return Segments(
        build_in_memory(lone_text(iter([letters]), "a border"), options, Report()).reference
    )
