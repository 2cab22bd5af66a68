"""One hit for each site, where a search with edits gives a cluster of starts.

On the plus strand, each start has its best hit. Among those of one pattern at consecutive starts,
a *run* has one distance. A *valley* is a local minimum: a run with no better neighbour. It keeps
the hit whose length is nearest to the pattern's, the first on a tie. An exact hit is its own run.

The minus strand is the mirror image: each end has its best hit, runs are of consecutive ends,
and the last wins a tie. So a hit's *place* is its start on one strand, and its end on the other.
"""

from typing import NamedTuple

import numpy as np

from fmindex._core.hits import Hits, concatenate, in_order, sequence_keys, take
from fmindex._io.patterns import Patterns
from fmindex._runtime.arrays import Array


class Runs(NamedTuple):
    hits: Hits  # the best of each run
    firsts: Array  # its first place
    lasts: Array
    is_valley: Array  # as far as is known

    def take(self, chosen: Array) -> "Runs":
        return Runs(take(self.hits, chosen), *(column[chosen] for column in self[1:]))

    def plus(self, more: "Runs") -> "Runs":
        return Runs(concatenate([self.hits, more.hits]), *map(np.append, self[1:], more[1:]))


class Sites:
    """It keeps the sites among hits in output order. One pattern's may come in several calls."""

    def __init__(self, errors: int) -> None:
        self._errors, self._first = errors, -1
        self.held: Runs | None = None  # what later hits may yet change, or come before

    def of(self, patterns: Patterns, hits: Hits, closes: bool) -> Hits:
        """Give the sites that are now certain. `closes` says that no more hits will come."""
        if patterns.first != self._first:  # the pattern before may have been cut short
            self._first, self.held = patterns.first, None
        lengths = patterns.letters.lengths
        places = np.where(hits.strand > 0, hits.start, hits.end)
        runs = Runs(hits, places, places, np.ones(len(hits), bool))
        if self.held:
            runs = self.held.plus(runs)
        if closes:
            self.held = None
            return sites_of(joined_runs(runs, lengths))
        if not len(hits):
            return hits

        def unsettled(runs: Runs, places: Array) -> Array:
            """Flag the places that a later hit may have. None starts before the last so far."""
            shortest = lengths[hits.pattern[-1]] - self._errors
            reached = places >= hits.start[-1] + np.where(runs.hits.strand > 0, 0, shortest)
            return reached & _in_last_sequence(runs.hits, hits)

        is_early = unsettled(runs, runs.firsts)
        early, runs = runs.take(is_early), joined_runs(runs.take(~is_early), lengths)
        is_open = unsettled(runs, runs.lasts + 1)
        certain_before = np.append(
            early.hits.start, runs.hits.start[is_open & runs.is_valley]
        ).min()
        waits = (runs.hits.start >= certain_before) & _in_last_sequence(runs.hits, hits)
        is_held = is_open | (waits & runs.is_valley)
        self.held = runs.take(is_held).plus(early)
        return sites_of(runs.take(~is_held))


def best_of_each(keys: list[Array], distance: Array, shift: Array) -> Array:
    """Pick a hit for each key, in ascending order. `shift` is its length less the pattern's.

    The least distance wins, then the length nearest to the pattern's, then the shorter.
    """
    order = np.lexsort((shift, np.abs(shift), distance, *reversed(keys)))
    return order[np.diff(np.array(keys)[:, order], prepend=-2).any(axis=0)]


def _in_last_sequence(hits: Hits, latest: Hits) -> Array:
    return (np.array(sequence_keys(hits)) == np.array(sequence_keys(latest))[:, -1:]).all(axis=0)


def joined_runs(runs: Runs, lengths: Array) -> Runs:
    """Join the runs that go on one another, and mark those beside a better one."""
    if not len(runs.hits):
        return runs
    hits = runs.hits
    tracks, shift = (
        [*sequence_keys(hits), hits.strand],
        hits.end - hits.start - lengths[hits.pattern],
    )
    order = best_of_each([*tracks, runs.firsts], hits.distance, shift)
    hits, firsts, lasts, is_valley = runs.take(order)
    touches = ~np.diff(np.array(tracks)[:, order]).any(axis=0) & (firsts[1:] == lasts[:-1] + 1)
    rise = np.diff(hits.distance)
    is_valley[1:] &= ~(touches & (rise > 0))
    is_valley[:-1] &= ~(touches & (rise < 0))
    begins_run = np.append(True, ~touches | (rise != 0) | (hits.distance[1:] == 0))
    heads = np.flatnonzero(begins_run)
    best = np.lexsort((firsts * hits.strand, np.abs(shift[order]), np.cumsum(begins_run)))[heads]
    lasts, is_valley = np.maximum.reduceat(lasts, heads), np.minimum.reduceat(is_valley, heads)
    return Runs(take(hits, best), firsts[heads], lasts, is_valley)


def sites_of(runs: Runs) -> Hits:
    """Give the valleys' hits, in output order."""
    return in_order(take(runs.hits, runs.is_valley))
