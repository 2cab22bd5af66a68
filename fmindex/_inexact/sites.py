"""One hit for each site, where a search with edits gives a cluster of starts.

Among the hits of one pattern and strand at consecutive starts, a *run* has one distance. A
*valley* is a run with no better neighbour, and keeps the hit whose length is nearest to the
pattern's. An exact hit is a run by itself.
"""

from typing import NamedTuple

import numpy as np

from .._arrays import Array
from .._hits import Hits, concatenate, take


class _Runs(NamedTuple):
    hits: Hits  # the best of each run
    firsts: Array  # its first start
    lasts: Array
    is_valley: Array  # as far as is known

    def take(self, chosen: Array) -> "_Runs":
        return _Runs(take(self.hits, chosen), *(column[chosen] for column in self[1:]))


class Sites:
    """Takes hits in output order. Those of one pattern may come in several pieces."""

    def __init__(self) -> None:
        self._held: _Runs | None = None

    def of(self, hits: Hits, lengths: Array, closes: bool) -> Hits:
        """The sites that are now certain. `closes` says that these patterns have no more hits."""
        runs = _Runs(hits, hits.start, hits.start, np.ones(len(hits), bool))
        if held := self._held:
            both = concatenate([held.hits, hits], with_samples=hits.haplotype is not None)
            runs = _Runs(both, *map(np.append, held[1:], runs[1:]))
        self._held = None
        if not len(runs.hits):
            return hits
        runs = _joined(runs, lengths)
        if closes:
            return take(runs.hits, runs.is_valley)
        # A run that reaches the last start may go on, and the sites after its hit must wait.
        sequences = _sequences(runs.hits)
        is_last = sequences == sequences[-1]
        is_open = is_last & (runs.lasts == runs.lasts[is_last].max())
        waits = np.logical_or.accumulate(is_open & runs.is_valley) & runs.is_valley
        self._held = runs.take(is_open | waits)
        return take(runs.hits, runs.is_valley & ~waits)


def _sequences(hits: Hits) -> Array:
    """A number that grows with each new pattern, haplotype or record."""
    columns = [c for c in (hits.pattern, hits.haplotype, hits.record) if c is not None]
    return np.append(0, np.cumsum(np.diff(columns).any(axis=0)))


def _joined(runs: _Runs, lengths: Array) -> _Runs:
    """Join the runs that go on one another, and mark those beside a better one."""
    hits = runs.hits
    tracks = 2 * _sequences(hits) + (hits.strand < 0)
    order = np.argsort(tracks, kind="stable")
    firsts, lasts, is_valley = runs.firsts[order], runs.lasts[order], runs.is_valley[order]
    distances = hits.distance[order]
    touches, rise = (
        (np.diff(tracks[order]) == 0) & (firsts[1:] == lasts[:-1] + 1),
        np.diff(distances),
    )
    is_valley[1:] &= ~(touches & (rise > 0))
    is_valley[:-1] &= ~(touches & (rise < 0))
    heads = np.flatnonzero(np.append(True, ~touches | (rise != 0) | (distances[1:] == 0)))
    misfit = np.abs(hits.end - hits.start - lengths[hits.pattern])
    best = np.minimum.reduceat(misfit[order] * len(order) + order, heads) % len(order)
    lasts, is_valley = np.maximum.reduceat(lasts, heads), np.minimum.reduceat(is_valley, heads)
    return _Runs(take(hits, best), firsts[heads], lasts, is_valley).take(np.argsort(best))
