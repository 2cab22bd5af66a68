"""A few hits that stand for all those of a seed which has too many to try."""

import math

import numpy as np

from fmindex._core import search
from fmindex._core.lanes import NEVER, Queries
from fmindex._core.rows import narrow, positions_of
from fmindex._core.store.texts import IndexedText
from fmindex._runtime.arrays import Array, offsets_of, spread

_SAMPLE = 48  # hits of each seed
_MOST_LOCATED = 500_000  # hits in a batch, so that reads of low complexity cannot stall it

Hits = tuple[Array, Array]  # the number of a seed, and a position


def sample_hits(text: IndexedText, seeds: Queries, hits: Array) -> list[Hits]:
    """Seeds are sampled along the text, rarest first, for as long as a batch can afford that.

    It takes locating all their hits, but then the sample owes nothing to the index's segments.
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
        *_along_rows(text, _only(seeds, ~afforded), hits // _SAMPLE),
    ]


def _along_text(text: IndexedText, seeds: Queries, twin: Array, chosen: Array) -> Hits:
    """A seed's `twin` is the first with the same letters, and is located for both."""
    located = _only(seeds, chosen & (twin == np.arange(len(twin))))
    found = search.find(text, range(text.layout.segment_count), located, math.inf)
    positions = found.start[np.lexsort((found.start, found.query))]
    counts = np.bincount(found.query, minlength=len(twin))
    seed, nth = spread(np.zeros_like(twin), counts[twin].clip(0, _SAMPLE))
    middle = (2 * nth + 1) * counts[twin[seed]] // (2 * _SAMPLE)
    return seed, positions[offsets_of(counts)[twin[seed]] + middle]


def _along_rows(text: IndexedText, seeds: Queries, steps: Array) -> list[Hits]:
    parts = []
    for segment in map(text.segment, range(text.layout.segment_count)):
        low, high, _ = narrow(segment, seeds, NEVER)
        seed, nth = spread(np.zeros_like(low), -(-(high - low).clip(0) // steps))
        rows = low[seed] + nth * steps[seed]
        parts.append((seed, positions_of(segment, rows, np.ones_like(rows))[1]))
    return parts


def _only(seeds: Queries, chosen: Array) -> Queries:
    """The others become empty, and so have no hit."""
    return seeds._replace(ends=np.where(chosen, seeds.ends, seeds.starts))
