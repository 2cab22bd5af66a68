"""What edits add on a ring: a hit may outgrow a short one, and a site may lie across the origin."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fmindex._core.hits import Hits, concatenate, take
from fmindex._core.letters import LETTERS_AT_ONCE
from fmindex._core.store.texts import StoredText
from fmindex._core.tasks import Finder
from fmindex._features.inexact.encoded import Windows, encode_patterns
from fmindex._features.inexact.finder import InexactFinder
from fmindex._features.inexact.sites import Runs, best_of_each, joined_runs, sites_of
from fmindex._features.inexact.windows import verify
from fmindex._io.patterns import Patterns
from fmindex._runtime.arrays import Array, portions

from .arcs import Arcs, ring_lengths


def within_one_turn(finder: Finder, patterns: Patterns, hits: Hits) -> Iterator[Hits]:
    """Verify each hit again, in a text that holds just one turn of its ring.

    The turn begins where the hit does. But on the minus strand `sites.py` wants the best hit for
    each end, so there it ends where the hit does.
    """
    assert isinstance(finder, InexactFinder)
    text, queries = finder.segments.text, finder.queries(patterns)
    encoded = encode_patterns(queries, text.alphabet)
    for portion in portions(ring_lengths(text, hits.record), LETTERS_AT_ONCE):
        some = take(hits, portion)
        rings = ring_lengths(text, some.record)
        by_end = (some.strand < 0) & finder.options.sites
        firsts = np.where(by_end, some.end - rings, some.start)
        turns = Arcs(text, some.record, firsts, rings)
        origins = turns.record_starts[:-1]
        query = np.where(some.strand > 0, some.pattern, len(queries) - 1 - some.pattern)
        widths = np.where(by_end, np.minimum(rings, 2 * finder.options.edits), 1)
        windows = Windows(query, origins, origins + widths)
        found, turn = verify(turns.packed, queries, encoded, windows, int(widths.sum()))
        offsets = found.start - origins[turn]
        start = (firsts[turn] + offsets) % rings[turn]
        again = replace(
            take(some, turn), start=start, end=start + found.length, distance=found.distance
        )
        yield take(again, ~by_end[turn] | (offsets + found.length == rings[turn]))


class RingSites:
    """It thins hits as `Sites` does, but holds a ring's until the last is known."""

    def __init__(self, text: StoredText) -> None:
        self._text = text
        self._first = -1  # the pattern in hand
        self._held: list[Hits] = []

    def of(self, patterns: Patterns, hits: Hits, closes: bool) -> Hits:
        if patterns.first != self._first:  # the pattern before may have been cut short
            self._first = patterns.first
            self._held = []
        if closes:
            whole, self._held = [*self._held, hits], []
        elif not len(hits):
            return hits
        else:
            is_open = hits.record == hits.record[-1]
            whole = [take(hits, ~is_open)]
            if self._held and self._held[0].record[0] != hits.record[-1]:
                whole, self._held = self._held + whole, []
            self._held.append(take(hits, is_open))
        return _sites_on_rings(self._text, concatenate(whole), patterns.letters.lengths)


def _sites_on_rings(text: StoredText, hits: Hits, lengths: Array) -> Hits:
    """Lay out two turns of the hits, and keep the valleys that begin within one turn.

    A *track* is one pattern's hits on one strand of one ring. If those have one distance all
    round, none is the first of its valley, so all stay whose length is nearest to the pattern's.
    """
    if not len(hits):
        return hits
    rings = ring_lengths(text, hits.record)
    places = np.where(hits.strand > 0, hits.start, hits.end) % rings
    shifts = hits.end - hits.start - lengths[hits.pattern]
    keys: list[Array] = [hits.pattern, hits.record, hits.strand]
    best = best_of_each([*keys, places], hits.distance, shifts)
    hits, rings, places, misfit = take(hits, best), rings[best], places[best], abs(shifts[best])
    begins_track = np.diff(np.array(keys)[:, best], prepend=-2).any(axis=0)
    heads, track = np.flatnonzero(begins_track), np.cumsum(begins_track) - 1

    def least(values: Array) -> Array:
        return np.minimum.reduceat(values, heads)[track]

    is_level = (np.bincount(track)[track] == rings) & (
        least(hits.distance) == -least(-hits.distance)
    )
    once = Runs(hits, places, places, np.ones(len(hits), bool))
    again = Runs(hits, places + rings, places + rings, once.is_valley)
    meets_origin = least(places) == 0  # another track needs no second turn
    runs = joined_runs(once.take(~is_level).plus(again.take(~is_level & meets_origin)), lengths)
    runs = runs.take((runs.firsts > 0) & (runs.firsts <= ring_lengths(text, runs.hits.record)))
    return sites_of(runs.plus(once.take(is_level & (misfit == least(misfit)))))
