"""The second half of stage 2 locates the seeds' hits.

We do not chain them. Each hit simply gives a *diagonal*: the text position that the query's first
letter would have if there were no gap.

Locating is the dear part of a search, and most of a read's seeds lead to one diagonal. So a query's
rarest seed goes first. If another occurs on those diagonals as often as it occurs at all, it has
nothing to add, and is not located. Of a seed with too many hits to try, a sample stands for all.
"""

import math
from typing import NamedTuple

import numpy as np

from fmindex._core import search
from fmindex._core.lanes import NEVER, narrow, positions_of
from fmindex._core.store.texts import IndexedText
from fmindex._core.text import Queries, Text, matches
from fmindex._runtime.arrays import Array, offsets_of, spread
from fmindex._runtime.jit import run

from .queries import Strands
from .reads import MAX_READ
from .seeding import LOCATED, SAMPLED, Seeds, as_queries, rarest_seeds, segment_groups

_DIAGONAL_BITS = 44  # in a number that holds a query above a diagonal, for sorting
_FEW_HITS = 8  # of a rarest seed that goes first; in a larger family, seeds seldom agree

SeedHits = tuple[Array, Array]  # the number of a seed, and a position


class Diagonals(NamedTuple):
    """Query q has the diagonals from `offsets[q]` to `offsets[q + 1]`, ascending."""

    offsets: Array
    diagonals: Array


def find_diagonals(text: IndexedText, strands: Strands, seeds: Seeds) -> Diagonals:
    """Locate the seeds that are marked for it, or a sample, and give each query's diagonals."""
    goes_first = np.zeros(len(seeds.start), bool)
    goes_first[rarest_seeds(seeds, (seeds.hits > 0) & (seeds.hits <= _FEW_HITS), seeds.query)] = 1
    hits = _locate(text, strands, seeds, goes_first)
    first = _diagonals_of(text, strands, seeds, hits)

    is_wanted = (seeds.use == LOCATED) & ~goes_first
    packed = text.packed_around(first.diagonals, first.diagonals + np.diff(strands.offsets).max())
    args = packed, strands, as_queries(strands, seeds, slice(None)), seeds.hits, seeds.query
    run(_drop_explained, *args, first, is_wanted, steps=2 * len(seeds.start))
    hits += _locate(text, strands, seeds, is_wanted)

    sampled = np.flatnonzero(seeds.use == SAMPLED)
    samples = sample_hits(text, as_queries(strands, seeds, sampled), seeds.hits[sampled])
    hits += [(sampled[seed], position) for seed, position in samples]
    return _diagonals_of(text, strands, seeds, hits)


def by_query(text: IndexedText, strands: Strands, query: Array, diagonals: Array) -> Diagonals:
    """Sort diagonals by query, each once. They then keep no trace of the index's order."""
    shifted = diagonals.clip(-MAX_READ, text.layout.length) + MAX_READ
    keys = np.sort((query << _DIAGONAL_BITS) | shifted)
    keys = keys[np.diff(keys, prepend=-1) != 0]
    counts = np.bincount(keys >> _DIAGONAL_BITS, minlength=len(strands.offsets) - 1)
    return Diagonals(offsets_of(counts), (keys & ((1 << _DIAGONAL_BITS) - 1)) - MAX_READ)


def _locate(text: IndexedText, strands: Strands, seeds: Seeds, is_wanted: Array) -> list[SeedHits]:
    wanted = np.flatnonzero(is_wanted & (seeds.hits > 0))
    hits = [(wanted[:0], wanted[:0])]
    for bit, group in enumerate(segment_groups(text)):
        if len(here := wanted[((seeds.groups[wanted] >> bit) & 1) == 1]):
            found = search.find(text, group, as_queries(strands, seeds, here), math.inf)
            hits.append((here[found.query], found.start))
    return hits


def _diagonals_of(
    text: IndexedText, strands: Strands, seeds: Seeds, hits: list[SeedHits]
) -> Diagonals:
    seed, position = map(np.concatenate, zip(*hits, strict=True))
    query = seeds.query[seed]
    return by_query(text, strands, query, position - (seeds.start[seed] - strands.offsets[query]))


def _drop_explained(
    text: Text,
    strands: Strands,
    seeds: Queries,
    hits: Array,
    query: Array,
    known: Diagonals,
    is_wanted: Array,
) -> None:
    """Clear `is_wanted` for each seed whose hits all lie on diagonals that are known already."""
    for s in range(len(hits)):
        first, stop = known.offsets[query[s]], known.offsets[query[s] + 1]
        if is_wanted[s] and 0 < hits[s] <= stop - first:
            offset = seeds.starts[s] - strands.offsets[query[s]]
            found = 0
            for i in range(first, stop):
                start = known.diagonals[i] + offset
                length = seeds.ends[s] - seeds.starts[s]
                found += start >= 0 and matches(text, seeds, s, start, length)
            is_wanted[s] = found < hits[s]


# Sampling the hits of a seed that has too many

_SAMPLE = 48  # hits of each seed
_MOST_LOCATED = 500_000  # hits in a batch, so that reads of low complexity cannot stall it


def sample_hits(text: IndexedText, seeds: Queries, hits: Array) -> list[SeedHits]:
    """Choose a few hits of each seed, evenly spread.

    Seeds are sampled along the text, rarest first, for as long as a batch can afford that. It takes
    locating all their hits, but then the sample owes nothing to the index's segments. The others
    are sampled along the index's rows.
    """
    if not len(hits):
        return []
    firsts: dict[bytes, int] = {}
    spans = enumerate(zip(seeds.starts, seeds.ends, strict=True))
    twin = np.array([firsts.setdefault(seeds.codes[a:b].tobytes(), s) for s, (a, b) in spans])
    distinct = np.array(sorted(firsts.values(), key=hits.__getitem__))
    afforded = np.isin(twin, distinct[np.cumsum(hits[distinct]) <= _MOST_LOCATED])
    return [
        _along_text(text, seeds, twin, afforded),
        *_along_rows(text, _emptied_except(seeds, ~afforded), hits // _SAMPLE),
    ]


def _along_text(text: IndexedText, seeds: Queries, twin: Array, chosen: Array) -> SeedHits:
    """Locate all hits of the chosen seeds, and keep some at even steps along the text.

    A seed's `twin` is the first with the same letters, and is located for both.
    """
    located = _emptied_except(seeds, chosen & (twin == np.arange(len(twin))))
    found = search.find(text, range(text.layout.segment_count), located, math.inf)
    positions = found.start[np.lexsort((found.start, found.query))]
    counts = np.bincount(found.query, minlength=len(twin))
    seed, nth = spread(np.zeros_like(twin), counts[twin].clip(0, _SAMPLE))
    middle = (2 * nth + 1) * counts[twin[seed]] // (2 * _SAMPLE)
    return seed, positions[offsets_of(counts)[twin[seed]] + middle]


def _along_rows(text: IndexedText, seeds: Queries, steps: Array) -> list[SeedHits]:
    """Locate the hits of each seed at every so many of its rows."""
    parts = []
    for segment in map(text.segment, range(text.layout.segment_count)):
        low, high, _ = narrow(segment, seeds, NEVER)
        seed, nth = spread(np.zeros_like(low), -(-(high - low).clip(0) // steps))
        rows = low[seed] + nth * steps[seed]
        parts.append((seed, positions_of(segment, rows, np.ones_like(rows))[1]))
    return parts


def _emptied_except(seeds: Queries, chosen: Array) -> Queries:
    """Make all seeds but the chosen ones empty, so that they have no hit."""
    return seeds._replace(ends=np.where(chosen, seeds.ends, seeds.starts))
