"""The way of finding hits on rings.

The plain way writes each record twice over, and searches that. But only a hit that starts near a
record's end can run over the origin. So the index gives the others as it always does, and the same
kind of finder then searches the *joints*: each record's last letters, followed by its first.

    record  TACACCCCGGGAT        joint  CGGGATTACACC
    hit               GAT TACA             GATTACA

As with segments, each start has one owner, so no hit is found twice. The joint owns the starts
from which the pattern's longest hit would pass the record's end.

The joints are as long as most patterns need, and are indexed once. The few patterns that are longer
get joints of their own, and only in the records that have a piece of one near their origin.
"""

from collections.abc import Callable
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from fmindex._core.hits import Hits, concatenate, in_order, no_hits, take
from fmindex._core.letters import LETTERS_AT_ONCE
from fmindex._core.store.texts import StoredText
from fmindex._core.tasks import Finder, Segments, Span, Tasks, TooMuch
from fmindex._io.patterns import Patterns
from fmindex._runtime.arrays import Array, Strings, offsets_of, portions, spread

from .arcs import Arcs, read_arcs, ring_lengths

_FEW_PATTERNS = 8  # to scan the joints for so many takes less time than to index them
_MOST_REACH = 1000  # letters on each side of the origin, in the joints of all records
_FEW_LETTERS = 1 << 20  # of joints; to scan so many takes less time than to rule records out
_LEAST_PIECE = 8  # letters; a shorter one rules out too few records


class _Wrapper(Finder):
    """This finder leaves its searching to `linear`, the finder that knows of no rings."""

    def __init__(self, linear: Finder) -> None:
        super().__init__(linear.segments, linear.options, linear.pool)
        self.linear = linear
        self.first_task = linear.first_task
        self.lengths_vary = self.options.indels or self.options.motif  # among a pattern's hits

    def count(self, patterns: Patterns, span: Span) -> Array:
        return np.bincount(self.find(patterns, span).pattern, minlength=len(patterns))

    def split(self, pattern: Patterns, span: Span, counting: bool) -> list[Span]:
        return self.linear.split(pattern, span, counting)

    def odd_letters(self, patterns: Patterns) -> Array:
        return self.linear.odd_letters(patterns)

    def is_near_origin(self, patterns: Patterns, hits: Hits) -> Array:
        """Tell whether the longest hit that begins where each does would pass the origin.

        On the minus strand, a motif begins at its hit's end.
        """
        longest = self.linear.longest(patterns)[hits.pattern]
        passes_end = hits.start + longest > ring_lengths(self.segments.text, hits.record)
        return np.where(self.options.motif & (hits.strand < 0), hits.end < longest, passes_end)


class RingFinder(_Wrapper):
    """This finder merges the hits that the index owns with those that the joints own."""

    def __init__(self, linear: Finder) -> None:
        super().__init__(linear)
        self._joints = _JointFinder(linear)
        if self.options.sites:
            from .ring_edits import RingSites

            self.keep_sites = RingSites(self).of

    def prepared(self, patterns: Patterns, tick: Callable[[], None]) -> Patterns:
        patterns = self._joints.prepared(self.linear.prepared(patterns, tick), tick)
        if not (self.options.best and self.options.errors):
            return patterns
        from fmindex._features.inexact.finder import LimitedPatterns

        assert isinstance(patterns, LimitedPatterns)
        limits = patterns.limits.copy()  # a hit over an origin may be better than all others
        for task, hits in Tasks(self._joints, lambda _: tick()).run([patterns], counting=False):
            numbers = task.patterns.first - patterns.first + hits.pattern
            np.minimum.at(limits, numbers, hits.distance)
        return replace(patterns, limits=limits)

    def find(self, patterns: Patterns, span: Span) -> Hits:
        hits = self.linear.find(patterns, span)
        if self.lengths_vary:  # a hit may have a better end beyond the origin
            hits = take(hits, ~self.is_near_origin(patterns, hits))
        over = self._joints.find(patterns, span)
        return in_order(concatenate([hits, over])) if len(over) else hits

    def count(self, patterns: Patterns, span: Span) -> Array:
        if self.lengths_vary:
            return super().count(patterns, span)
        return self.linear.count(patterns, span) + self._joints.count(patterns, span)

    def read(self, hits: Hits, starts: Array, stops: Array) -> Strings:
        """Read round each hit's ring, but no more than once round on either side of the hit."""
        rings = ring_lengths(self.segments.text, hits.record)
        starts = np.maximum(starts, hits.start - rings)
        stops = np.minimum(stops, hits.end + rings)
        return read_arcs(self.segments.text, hits.record, starts, stops - starts)


class _Scanned(Segments):
    """These segments are always scanned, so their index is never built."""

    def is_scanned(self, span: Span) -> bool:
        return True


class _Joints:
    """These are the joints of some records, each with up to `reach` letters on either side."""

    def __init__(self, text: StoredText, records: Array, reach: int) -> None:
        rings = ring_lengths(text, records)
        self.records = records
        self.reach = reach
        self.sides = np.minimum(rings, reach)
        self.arcs = Arcs(text, records, rings - self.sides, 2 * self.sides)
        self._ends = text.record_starts[records + 1] - 1

    def position(self, in_text: int) -> int:
        """Turn the edge of a span of the text into one of the joints, with the same starts."""
        joint = int(self._ends.searchsorted(in_text, "right"))
        if joint == len(self.records):
            return self.arcs.layout.length - 1
        skipped = max(0, in_text - (self._ends[joint] - self.sides[joint]))
        return int(self.arcs.record_starts[joint] + skipped)


_latest: WeakKeyDictionary[StoredText, _Joints] = WeakKeyDictionary()


def _joints_of(text: StoredText, records: Array, reach: int) -> _Joints:
    """Cut out these joints. That takes longer than a small search, so the latest are kept."""
    joints = _latest.get(text)
    if not (joints and joints.reach == reach and np.array_equal(joints.records, records)):
        joints = _Joints(text, records, reach)
        if joints.arcs.layout.length <= _FEW_LETTERS:
            _latest[text] = joints
    return joints


class _JointFinder(_Wrapper):
    """This finder gives the hits that the joints own. It never runs on a cluster's workers."""

    _shared: _Joints | None = None  # of all records

    def prepared(self, patterns: Patterns, tick: Callable[[], None]) -> Patterns:
        """See that the shared joints suit most patterns. Longer ones suit earlier tasks too."""
        lengths = np.sort(self.linear.longest(patterns))
        most = lengths[: -_FEW_PATTERNS - len(lengths) // 64]
        usual = min(2 * int(most.max(initial=0)), _MOST_REACH)
        needed = int(lengths[lengths <= usual].max(initial=0))
        if needed > (reach := self._shared.reach if self._shared else 0):
            text = self.segments.text
            self._shared = _joints_of(text, np.arange(text.layout.records), max(needed, 2 * reach))
        return patterns

    def find(self, patterns: Patterns, span: Span) -> Hits:
        text, shared, longest = self.segments.text, self._shared, self.linear.longest(patterns)
        is_long = longest > (shared.reach if shared else 0)
        parts = [no_hits()]
        if shared and not is_long.all():
            parts += self._owned(_only(patterns, ~is_long), span, shared, Segments)
        if is_long.any():
            long, reach = _only(patterns, is_long), int(longest.max())
            records = self._candidates(long, span, reach)
            kind = Segments if is_long.sum() > _FEW_PATTERNS else _Scanned
            for some in portions(ring_lengths(text, records).clip(0, reach), LETTERS_AT_ONCE):
                parts += self._owned(long, span, _joints_of(text, records[some], reach), kind)
        return in_order(_starting_in(text, concatenate(parts), span))

    def _owned(
        self, patterns: Patterns, span: Span, joints: _Joints, kind: type[Segments]
    ) -> list[Hits]:
        """Search the joints, and give the hits that they own, at their places in the records."""
        text = self.segments.text
        if self.options.motif:  # its joint may own a hit that starts anywhere in the record
            first, last = text.record_of(np.array([span.start, span.stop - 1]))
            span = Span(text.record_bounds(first)[0], text.record_bounds(last)[1])
        part = Span(joints.position(span.start), joints.position(span.stop))
        if not part.size:
            return []
        hits = _hits_in(self.linear.twin(kind(joints.arcs)), patterns, part)
        record, sides = joints.records[hits.record], joints.sides[hits.record]
        rings = ring_lengths(text, record)
        by_end = self.options.motif & (hits.strand < 0)
        is_owned = np.where(by_end, hits.end > sides, hits.start < sides)
        shift = np.where(by_end, 0, rings) - sides
        hits = replace(hits, record=record, start=hits.start + shift, end=hits.end + shift)
        is_owned &= self.is_near_origin(patterns, hits)
        turn = rings * (hits.start < 0)
        hits = replace(hits, start=hits.start + turn, end=hits.end + turn)
        is_tight = self.linear.longest(patterns)[hits.pattern] > rings  # it may outgrow its ring
        roomy, tight = take(hits, is_owned & ~is_tight), take(hits, is_owned & is_tight)
        if not (self.lengths_vary and len(tight)):
            return [roomy]
        from .ring_edits import within_one_turn

        return [roomy, *within_one_turn(self.linear, patterns, tight)]

    def _candidates(self, patterns: Patterns, span: Span, reach: int) -> Array:
        """List the span's records in which a hit of these patterns may run over the origin.

        Of K + 2 pieces of a pattern, the errors spoil K and the origin one. The index has another.
        """
        text, letters, count = self.segments.text, patterns.letters, self.options.errors + 2
        first, last = text.record_of(np.array([span.start, span.stop]))
        records = np.arange(first, last + 1)
        real = np.flatnonzero(letters.lengths)
        sizes = letters.lengths[real] // count
        is_cheap = np.minimum(ring_lengths(text, records), reach).sum() <= _FEW_LETTERS // 2
        can_be_cut = not (self.options.motif or self.options.ignore_case)  # at any byte
        if is_cheap or not can_be_cut or (sizes < _LEAST_PIECE).any():
            return records
        owner, number = spread(np.zeros_like(real), np.full(len(real), count))
        starts = letters.offsets[real[owner]] + number * sizes[owner]
        pieces = letters.substrings(starts, sizes[owner])
        exact = self.linear.twin(self.segments, mismatches=0, edits=0, best=False, sites=False)
        try:
            prepared = exact.prepared(replace(patterns, letters=pieces), lambda: None)
            hits = exact.find(prepared, exact.whole)
        except TooMuch:
            return records
        is_near = (hits.start < reach) | (hits.end > ring_lengths(text, hits.record) - reach)
        return np.intersect1d(records, hits.record[is_near])


def _only(patterns: Patterns, kept: Array) -> Patterns:
    """Make the other patterns empty, so that they have no hit and these keep their numbers."""
    if kept.all():
        return patterns
    letters = patterns.letters
    data = letters.data[np.repeat(kept, letters.lengths)]
    return replace(patterns, letters=Strings(data, offsets_of(letters.lengths * kept)))


def _hits_in(finder: Finder, patterns: Patterns, span: Span) -> Hits:
    """Find the hits that start in a span, which need not begin or end where a segment does."""
    try:
        hits = finder.find(patterns, span)
    except TooMuch:
        if np.count_nonzero(patterns.letters.lengths) > _FEW_PATTERNS or span.size == 1:
            raise
        halves = span.cut(-(-span.size // 2))
        return concatenate([_hits_in(finder, patterns, half) for half in halves])
    return _starting_in(finder.segments.text, hits, span)


def _starting_in(text: StoredText, hits: Hits, span: Span) -> Hits:
    starts = text.record_starts[hits.record] + hits.start
    return take(hits, (span.start <= starts) & (starts < span.stop))
