"""Seeds bound the windows of the reference in which a haplotype's hit can start.

They are chosen from each query, found in one part of the reference and in its contexts, and turned
into windows that allow for the indels nearby. These are steps 1 and 2 of `finder.py`.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import numpy as np

from fmindex._core.segment import Segment
from fmindex._core.store.texts import IndexedText
from fmindex._core.tasks import Segments, Span
from fmindex._features.inexact import seeds as solver
from fmindex._features.inexact.encoded import Batch, Encoded, Verified, Windows
from fmindex._features.inexact.finder import count_queries, find_queries
from fmindex._features.inexact.pieces import Scale
from fmindex._features.inexact.windows import merged
from fmindex._io.alphabet import DNA
from fmindex._io.text_files import lone_text
from fmindex._runtime.arrays import Array, joined, spread
from fmindex._runtime.bits import count_below
from fmindex._runtime.report import Report

from .alleles import furthest, widen
from .haplotypes import Haplotypes
from .shard import FLANK, PADDING, Shard

_LEAST_BEYOND = 1 << 12  # letters past a part; batches of many lengths then share one index


class Seeding:
    """This chooses the seeds of a batch of queries, and finds them in one part of the reference.

    A part chooses the seeds that are rare in it, so it must find by itself all that it needs.

    A hit that starts near its end may have its seed in the next part's first letters. Those get
    a small index of their own, which spares reading the next segment.
    """

    def __init__(
        self, haplotypes: Haplotypes, segments: range, queries: Batch, encoded: Encoded
    ) -> None:
        text = haplotypes.text
        self._queries = queries
        reference = Segments(text)
        span = _span_of(text, segments)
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
            alleles = haplotypes.shard_at(span.stop - 1).alleles
            stops = furthest(alleles, np.array([0]), np.array([span.stop]), letters)
            self._stop = min(int(stops[0]), self._stop)
            beyond = _indexed(DNA.decode(text.codes(span.stop, self._stop)).tobytes())
            found = find_queries(beyond, self._seeds, beyond.whole)
            self._plain = joined([self._plain, found._replace(start=found.start + span.stop)])

    def windows(self, shard: Shard, span: Span, chosen: Array) -> Windows:
        """Find where in a span of this shard the chosen members may have hits."""
        bounds = shard.text.record_starts[shard.text.record_of(np.array([span.stop - 1])) + 1]
        is_here = (self._plain.start >= span.start) & (self._plain.start < bounds[0])
        plain = Verified(*(column[is_here] for column in self._plain))
        seed, sites, past_site = self._in_contexts(shard)
        seed = np.append(plain.query, seed)
        anchors = np.append(plain.start, (sites + np.minimum(past_site, 0)).clip(0))
        starts = np.append(plain.start, sites + past_site) - self._offsets[seed]
        query = self._query[seed]
        slack = self._queries.limits[query] * self._queries.options.indels
        windows = Windows(query, starts - slack, starts + slack + 1)
        if len(query):
            widen(shard.alleles, anchors, chosen, windows)
        starts, stops = windows.starts.clip(span.start), windows.stops.clip(0, span.stop)
        windows = merged([Windows(query, starts, stops)])
        order = np.argsort(windows.starts)  # so that the alleles are read in their order
        return Windows(*(column[order] for column in windows))

    def _in_contexts(self, shard: Shard) -> tuple[Array, Array, Array]:
        """Find the seeds that touch a variant: each one, the site, and its start from there."""
        contexts = shard.contexts
        seeds = self._seeds
        none = np.empty(0, np.int64)
        first = 0
        stop = contexts.layout.length - PADDING
        size = contexts.layout.segment_size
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
        longest = length + seeds.limits[seed] * seeds.options.indels
        touches = (past_site + longest > 0) & (start + FLANK < bounds[context + 1])
        return seed[touches], sites[context[touches]], past_site[touches]


def _span_of(text: IndexedText, segments: range) -> Span:
    bounds = text.layout.bounds
    return Span(bounds(segments.start).start, bounds(segments.stop - 1).owned_end)


@lru_cache(4)
def _indexed(letters: bytes) -> Segments:
    """Index the letters just past a part, in memory."""
    from fmindex._core.build import build_in_memory
    from fmindex._core.plan import BuildOptions

    options = BuildOptions(alphabet="dna", threads=1)
    return Segments(
        build_in_memory(lone_text(iter([letters]), "a border"), options, Report()).reference
    )


# Choosing the seeds
#
# Of n pieces of a query with K errors, one has at most K // n, and so has any part of that piece. K
# + 1 exact pieces are quickest to find. Where those would be too short to be rare, there are fewer
# and longer ones, with errors. Where even pieces are common, as in a repeat, the optimal seed
# solver of `inexact/seeds.py` cuts the query elsewhere.

SEED = FLANK + 1  # the longest string that is sure to lie within one context
_EXACT = 14  # letters that make an exact seed rare in a genome
_WITH_ERRORS = 18  # letters that make a seed with errors rare
_TRIES = 4  # places in a piece; each costs a count, and may spare many windows
_RARE = 4  # hits; a seed with more is worth trying to replace
_HIT_NANOSECONDS = 4000  # to locate a seed, and to spell its window until no group is left


def choose_seeds(
    queries: Batch, encoded: Encoded, segment: Segment, count: Callable[[Batch], Array]
) -> tuple[Array, Array, Batch]:
    """Return each seed's query, its start in that query, and the seeds as a batch to search for.

    The solver goes by one `segment`, and `count` by all that will be searched.
    """
    scale = Scale(encoded, queries.options.iupac)
    query, starts, ends, errors = _pieces(queries, encoded, scale)
    sizes = np.minimum(ends - starts, SEED - errors * queries.options.indels)
    trials = starts + (ends - starts - sizes) * np.arange(_TRIES)[:, None] // (_TRIES - 1)
    worth = np.array([scale.worth(t + sizes, query) - scale.worth(t, query) for t in trials])
    offsets = trials[worth.argmax(axis=0), np.arange(len(query))]
    least = np.full(len(query), np.inf)

    def seeds(which: Array | slice, places: Array, sizes: Array) -> Batch:
        letters = queries.letters.substrings(queries.letters.offsets[query[which]] + places, sizes)
        options = replace(queries.options, exact_head=0, exact_tail=0, ends=False)
        return Batch(letters, errors[which], options)

    # The solver cuts a query into K + 1 exact pieces, of plain bases.
    pieces = np.bincount(query, minlength=len(queries))
    lengths = queries.letters.lengths
    is_even = (pieces == queries.limits + 1) & (pieces > 1) & (pieces <= solver.MOST_SEEDS)
    can_solve = is_even & (scale.worth(lengths) == lengths)
    has_choice = (ends - starts > sizes) & (errors == 0)
    for number, (trial, its_worth) in enumerate(zip(trials, worth, strict=True)):
        is_open = has_choice & (least > _RARE) & (its_worth >= _EXACT)
        if len(open_ := np.flatnonzero(is_open if number else is_open | can_solve[query])):
            counts = count(seeds(open_, trial[open_], sizes[open_]))
            offsets[open_] = np.where(counts < least[open_], trial[open_], offsets[open_])
            least[open_] = np.minimum(counts, least[open_])

    hits = np.bincount(query, np.where(can_solve[query], least, 0), len(queries))
    tried = (hits - pieces) * _HIT_NANOSECONDS > solver.effort(pieces, _EXACT)
    if len(among := np.flatnonzero(tried[query])):
        places, solved = _solved(segment, encoded, np.flatnonzero(tried), query[among])
        fewer = np.bincount(query[among], count(seeds(among, places, solved)), len(queries)) < hits
        is_better = fewer[query[among]]
        offsets[among[is_better]] = places[is_better]
        sizes[among[is_better]] = solved[is_better]
    return query, offsets, seeds(slice(None), offsets, sizes)


def _solved(segment: Segment, encoded: Encoded, tried: Array, query: Array) -> tuple[Array, Array]:
    """Have the solver cut the `tried` queries, and return the pieces' starts and sizes.

    `query` has the query of each piece.

    The solver ends a piece once it is rare in its segment. There is more text than that, so each
    is lengthened as far as the piece before it allows.
    """
    costs = np.full(len(encoded.limits), _HIT_NANOSECONDS)
    ends = solver.cheapest_seeds(segment, encoded, tried, costs, _EXACT, SEED).ends
    before = np.append(0, ends[:-1] * (np.diff(query) == 0))
    starts = np.maximum(before, ends - SEED)
    return starts, ends - starts


def _pieces(queries: Batch, encoded: Encoded, scale: Scale) -> tuple[Array, Array, Array, Array]:
    """Cut the queries evenly. Returns each piece's query, start, end and allowed errors."""
    lengths = queries.letters.lengths
    limits = queries.limits
    worth = scale.worth(lengths)
    allowed = limits // (worth // _WITH_ERRORS).clip(1)
    is_inexact = (worth < _EXACT * (limits + 1)) & (3 * allowed < np.minimum(worth, SEED))
    allowed *= is_inexact
    pieces = limits // (allowed + 1) + 1
    # An exact end that is rare, or no worse than an exact piece, is the only seed needed.
    head = scale.worth(encoded.heads)
    tail = worth - scale.worth(lengths - encoded.tails)
    enough = np.where(is_inexact, _EXACT, (worth // pieces).clip(1, SEED))
    by_end = (np.maximum(head, tail) >= enough) & (limits > 0)
    query, number = spread(np.zeros_like(pieces), np.where(by_end, 1, pieces) * (lengths > 0))

    edges = number + np.arange(2)[:, None]
    by_worth = scale.letters(query, edges * worth[query] // pieces[query])
    by_worth[1] = np.where(edges[1] == pieces[query], scale.stops[query], by_worth[1])
    edges = np.where((worth > limits)[query], by_worth, edges * lengths[query] // pieces[query])
    end = np.where(head > tail, [0 * lengths, encoded.heads], [lengths - encoded.tails, lengths])
    starts, ends = np.where(by_end[query], end[:, query], edges)
    return query, starts, ends, (allowed * ~by_end)[query]
