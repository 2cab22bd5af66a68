"""Finding the places where a read may belong, from exact matches of short parts of it.

Seeds start at even steps along each strand. One that occurs too often grows until it is
rare, so a read in a repeat is led to the copies most like it.
"""

import math
from typing import NamedTuple

import numpy as np

from .._arrays import Array, spread
from .._fm.backward import EarlyStop, Queries
from .._search import exact
from .._store.stored import IndexedText

_RARE = 48  # hits of a seed that needs no growing
_MOST_HITS = 500  # of a seed that cannot grow; a sample stands for more
_GROWTH = 6, 10, 16, 32, 64


class Seeds(NamedTuple):
    query: Array
    start: Array  # in the codes of all queries
    length: Array
    hits: Array

    def take(self, chosen: Array | slice) -> "Seeds":
        return Seeds(*(column[chosen] for column in self))


class Anchors(NamedTuple):
    """Hits of seeds."""

    query: Array
    position: Array
    diagonal: Array


def seed_length(text: IndexedText) -> int:
    """Long enough to match by chance about one time in a hundred."""
    return max(10, (text.layout.length.bit_length() + 7) // 2)


def find_anchors(text: IndexedText, queries: Queries) -> tuple[Anchors, Seeds]:
    """The hits of the seeds, and the seeds all of whose hits those are."""
    odd = np.flatnonzero(queries.codes < 0)
    seeds = _first_seeds(queries, seed_length(text))
    seeds = seeds._replace(hits=_count(text, queries, odd, seeds))
    growing = np.flatnonzero(seeds.hits > _RARE)
    for more in _GROWTH:
        old = seeds.take(growing)
        first, end = queries.starts[old.query], queries.ends[old.query]
        length = np.minimum(old.length + more, end - first)
        start = (old.start - more // 2).clip(first, end - length)
        count = _count(text, queries, odd, Seeds(old.query, start, length, old.hits))
        # A seed that would grow into an error stays as it is.
        lives = (count > 0) & (length > old.length)
        for column, values in zip(seeds[1:], (start, length, count), strict=True):
            column[growing[lives]] = values[lives]
        growing = growing[lives & (count > _RARE)]
    usable, sampled = _choose(seeds, len(queries.starts))
    parts = [
        _all_hits(text, queries, seeds.take(usable)),
        *_some_hits(text, queries, seeds.take(sampled)),
    ]
    return Anchors(*map(np.concatenate, zip(*parts, strict=True))), seeds.take(usable)


def _first_seeds(queries: Queries, length: int) -> Seeds:
    spare = queries.ends - queries.starts - length
    step = np.clip((spare + 4) // 8, 2, length // 2 + 3)
    counts = np.where(spare < 0, 0, 1 - (-spare // step))
    query, number = spread(np.zeros_like(counts), counts)
    start = queries.starts[query] + number * spare[query] // np.maximum(counts[query] - 1, 1)
    return Seeds(query, start, np.full(len(query), length), query)


def _as_queries(queries: Queries, seeds: Seeds) -> Queries:
    return queries._replace(starts=seeds.start, ends=seeds.start + seeds.length)


def _count(text: IndexedText, queries: Queries, odd: Array, seeds: Seeds) -> Array:
    """The hits of each seed. One that holds an N, at a place in `odd`, has none."""
    clean = np.searchsorted(odd, seeds.start) == np.searchsorted(odd, seeds.start + seeds.length)
    seeds = seeds._replace(length=seeds.length * clean)
    return exact.count(
        text, range(text.layout.segment_count), _as_queries(queries, seeds), math.inf
    )


def _choose(seeds: Seeds, queries: int) -> tuple[Array, Array]:
    """The seeds to locate whole, and those to sample.

    A common seed is used only if it is its query's rarest, and sampled only if the other
    strand has nothing better either.
    """
    none = np.iinfo(np.int64).max
    rank = np.where(seeds.hits > 0, seeds.hits * len(seeds.hits) + np.arange(len(seeds.hits)), none)
    least = np.full(queries, none)
    np.minimum.at(least, seeds.query, rank)
    rarest = (rank == least[seeds.query]) & (seeds.hits > 0)
    usable = (seeds.hits <= _RARE) | (rarest & (seeds.hits <= _MOST_HITS))
    return usable, rarest & ~usable & (rank < least[::-1][seeds.query])


def _all_hits(text: IndexedText, queries: Queries, seeds: Seeds) -> Anchors:
    seeds = seeds.take(seeds.hits > 0)
    found = exact.find(
        text, range(text.layout.segment_count), _as_queries(queries, seeds), math.inf
    )
    return _anchors(queries, seeds.take(found.query), found.start)


def _some_hits(text: IndexedText, queries: Queries, seeds: Seeds) -> list[Anchors]:
    """About _RARE hits of each seed, from rows at even steps."""
    parts, steps = [], seeds.hits // _RARE
    for number in range(text.layout.segment_count if len(steps) else 0):
        segment = text.segment(number)
        low, high, _ = exact.narrow(
            segment, _as_queries(queries, seeds), EarlyStop(enough=1 << 30, free_rows=0)
        )
        seed, nth = spread(np.zeros_like(low), -(-(high - low).clip(0) // steps))
        _, positions = exact.locate(segment, low[seed] + nth * steps[seed], np.ones_like(seed))
        parts.append(_anchors(queries, seeds.take(seed), positions))
    return parts


def _anchors(queries: Queries, seeds: Seeds, positions: Array) -> Anchors:
    return Anchors(seeds.query, positions, positions - (seeds.start - queries.starts[seeds.query]))
