"""What edits add on a ring: a hit may outgrow a short one, and a site may lie across the origin."""

from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from itertools import chain

import numpy as np

from fmindex._core import tasks
from fmindex._core.hits import Hits, concatenate, no_hits, take
from fmindex._core.letters import LETTERS_AT_ONCE
from fmindex._core.store.texts import StoredText
from fmindex._core.tasks import Finder, Segments, Span, Tasks
from fmindex._features.inexact.encoded import Windows, encode_patterns
from fmindex._features.inexact.finder import InexactFinder
from fmindex._features.inexact.sites import Runs, Sites, best_of_each, joined_runs, sites_of
from fmindex._features.inexact.windows import verify
from fmindex._features.motifs.compiled import Motifs
from fmindex._features.motifs.shift_and import verify_motifs
from fmindex._io.patterns import Patterns
from fmindex._runtime.arrays import Array, portions

from .arcs import Arcs, ring_lengths


def within_one_turn(finder: Finder, patterns: Patterns, hits: Hits) -> Iterator[Hits]:
    """Verify each hit again, in a text that holds just one turn of its ring.

    The turn begins where the hit does. But on the minus strand, sites and motifs want the best hit
    for each end, so there it ends where the hit does.
    """
    text, options = finder.segments.text, finder.options
    for portion in portions(ring_lengths(text, hits.record), LETTERS_AT_ONCE):
        some = take(hits, portion)
        rings = ring_lengths(text, some.record)
        by_end = (some.strand < 0) & (options.sites or options.motif)
        firsts = np.where(by_end, some.end - rings, some.start)
        turns = Arcs(text, some.record, firsts, rings)
        origins = turns.record_starts[:-1]
        query = np.where(some.strand > 0, some.pattern, 2 * len(patterns) - 1 - some.pattern)
        if isinstance(finder, InexactFinder):
            queries = finder.queries(patterns)
            encoded = encode_patterns(queries, text.alphabet)
            widths = np.where(by_end, np.minimum(rings, 2 * options.edits), 1)
            windows = Windows(query, origins, origins + widths)
            found, turn = verify(turns.packed, queries, encoded, windows, int(widths.sum()))
        else:
            assert isinstance(patterns, Motifs)
            windows = Windows(query, origins + rings * by_end, origins + rings * by_end + 1)
            found, turn = verify_motifs(turns, patterns, windows, Segments(turns).whole, len(some))
        offsets = found.start - origins[turn]
        start = (firsts[turn] + offsets) % rings[turn]
        again = replace(
            take(some, turn), start=start, end=start + found.length, distance=found.distance
        )
        yield take(again, ~by_end[turn] | (offsets + found.length == rings[turn]))


class RingSites:
    """This keeps the sites among hits in output order, as `Sites` does on a line.

    A short ring's hits are held until the last has come. Those of a long ring stream by.
    """

    def __init__(self, finder: Finder) -> None:
        self._finder = finder
        self._ring = -1, -1  # the pattern and the record of which more hits may come
        self._held: list[Hits] = []
        self._long: _LongRing | None = None

    def of(self, patterns: Patterns, hits: Hits, closes: bool) -> Hits:
        text, lengths = self._finder.segments.text, patterns.letters.lengths
        if patterns.first != self._ring[0]:  # the pattern before may have been cut short
            self._held, self._long = [], None
        if not (closes or len(hits)):
            return hits
        record = -1 if closes else int(hits.record[-1])
        whole, is_open = take(hits, hits.record != record), hits.record == record
        sites = [no_hits()]
        if self._ring != (patterns.first, record):
            if self._long:
                is_own = whole.record == self._ring[1]
                sites += self._long.sites(take(whole, is_own)), self._long.last_sites()
                whole = take(whole, ~is_own)
            sites.append(_sites_on_rings(text, concatenate([*self._held, whole]), lengths))
            self._held, self._long = [], None
            shortest = max(tasks.MAX_HITS // 8, 8 * self._finder.options.edits)
            if not closes and ring_lengths(text, hits.record[-1:]) > shortest:
                self._long = _LongRing(self._finder, patterns, record, hits.start[is_open][0])
        self._ring = -1 if closes else patterns.first, record
        if self._long:
            sites.append(self._long.sites(take(hits, is_open)))
        elif not closes:
            self._held.append(take(hits, is_open))
        return concatenate(sites)


class _LongRing:
    """This unrolls a ring into a line of three turns, and keeps the sites of the middle one.

    The other turns are searched anew, and only if a valley may lie across the origin.
    """

    def __init__(self, finder: Finder, pattern: Patterns, record: int, first_start: int) -> None:
        self._finder, self._pattern, self._record = finder, pattern, record
        self._first, self._stop = finder.segments.text.record_bounds(record)
        self._length = self._stop - self._first
        self._edits = edits = finder.options.edits
        self._level = no_hits()  # the best hit of each strand that has one distance all round
        self._line = Sites(edits)
        self._is_unrolled = first_start <= 2 * edits
        if self._is_unrolled and (runs := self._lead_in()):
            self._level = take(runs.hits, runs.lasts - runs.firsts > self._length + 2 * edits)
            if len(self._level):
                self._lead_in()

    def sites(self, hits: Hits) -> Hits:
        """Take the next hits of the middle turn, and give the sites that are now certain."""
        return self._in_middle(self._fed(hits))

    def last_sites(self) -> Hits:
        sites = []
        for hits in self._turn(1, self._first) if self._is_unrolled else ():
            sites.append(self._fed(hits))
            if (sites[-1].start >= self._length).any():
                break
        else:
            sites.append(self._line.of(self._pattern, no_hits(), True))
        return self._in_middle(concatenate(sites))

    def _lead_in(self) -> Runs | None:
        """Begin the line with a little more than a turn, so that a run can show to be longer."""
        self._line = Sites(self._edits)
        for hits in chain(
            self._turn(-2, self._stop - 8 * self._edits), self._turn(-1, self._first)
        ):
            self._fed(hits)
        return self._line.held

    def _turn(self, number: int, first: int) -> Iterator[Hits]:
        """Search the ring from this position of the text on, and move its hits to this turn."""
        finder, size = copy(self._finder), self._finder.segments.text.layout.segment_size
        for segment in range(first // size, -(-self._stop // size)):
            finder.whole = Span(max(first, segment * size), min(self._stop, (segment + 1) * size))
            for _, hits in Tasks(finder, lambda _: None).run([self._pattern], counting=False):
                shift = number * self._length
                yield replace(hits, start=hits.start + shift, end=hits.end + shift)

    def _fed(self, hits: Hits) -> Hits:
        """Add hits to the line. The best of a level strand pass for exact, so that all stay."""
        misfit = abs(hits.end - hits.start - len(self._pattern.letters.data))
        distance, kept = hits.distance.copy(), np.ones(len(hits), bool)
        for i, strand in enumerate(self._level.strand):
            own, best = hits.strand == strand, self._level
            least = abs(best.end[i] - best.start[i] - len(self._pattern.letters.data))
            kept &= ~own | ((distance == best.distance[i]) & (misfit == least))
            distance[own] = 0
        return self._line.of(self._pattern, take(replace(hits, distance=distance), kept), False)

    def _in_middle(self, sites: Hits) -> Hits:
        sites = take(sites, (sites.start >= 0) & (sites.start < self._length))
        for strand, distance in zip(self._level.strand, self._level.distance, strict=True):
            sites.distance[sites.strand == strand] = distance
        return sites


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

    is_all_round = np.bincount(track)[track] == rings
    is_level = is_all_round & (least(hits.distance) == -least(-hits.distance))
    once = Runs(hits, places, places, np.ones(len(hits), bool))
    again = Runs(hits, places + rings, places + rings, once.is_valley)
    meets_origin = least(places) == 0  # another track needs no second turn
    runs = joined_runs(once.take(~is_level).plus(again.take(~is_level & meets_origin)), lengths)
    runs = runs.take((runs.firsts > 0) & (runs.firsts <= ring_lengths(text, runs.hits.record)))
    return sites_of(runs.plus(once.take(is_level & (misfit == least(misfit)))))
