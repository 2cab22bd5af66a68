"""The way of finding hits on rings.

The plain way writes each record twice over, and searches that. But only a hit that starts near a
record's end can run over the origin. So the index gives the others as it always does, and the same
kind of finder then searches the *joints*: each record's last letters, followed by its first.

    record  TACACCCCGGGAT        joint  CGGGATTACACC
    hit               GAT TACA             GATTACA

As with segments, each start has one owner, so no hit is found twice. The joint owns the starts
from which the pattern's longest hit would pass the record's end.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fmindex._core.hits import Hits, concatenate, no_hits, take
from fmindex._core.tasks import Finder, Segments, Span, Tasks, TooMuch
from fmindex._io.patterns import Patterns
from fmindex._runtime.arrays import Array, Strings

from .arcs import Arcs, read_arcs, ring_lengths

_FEW_PATTERNS = 8  # to scan the joints for so many takes less time than to index them


class _Wrapper(Finder):
    """It cuts up its tasks as `linear` does, which is the finder that knows of no rings."""

    def __init__(self, linear: Finder) -> None:
        super().__init__(linear.segments, linear.options, linear.pool)
        self.linear = linear
        self.first_task = linear.first_task

    def count(self, patterns: Patterns, span: Span) -> Array:
        return np.bincount(self.find(patterns, span).pattern, minlength=len(patterns))

    def split(self, pattern: Patterns, span: Span, counting: bool) -> list[Span]:
        return self.linear.split(pattern, span, counting)

    def unmatchable(self, letters: Array) -> Array:
        return self.linear.unmatchable(letters)

    def spare(self, patterns: Patterns, hits: Hits) -> Array:
        """Tell how many letters each hit's ring has beyond the longest hit of its pattern."""
        longest = patterns.letters.lengths[hits.pattern] + self.options.edits
        return ring_lengths(self.segments.text, hits.record) - longest


class RingFinder(_Wrapper):
    """It merges the hits that the index owns with those that the joints own."""

    def __init__(self, linear: Finder) -> None:
        super().__init__(linear)
        self._joints = _JointFinder(linear)
        if self.options.sites:
            from .ring_edits import RingSites

            self.thin = RingSites(self.segments.text).of

    def prepared(self, patterns: Patterns, tick: Callable[[], None]) -> Patterns:
        patterns = self._joints.prepared(self.linear.prepared(patterns, tick), tick)
        if not (self.options.best and self.options.errors):
            return patterns
        from fmindex._features.inexact.finder import Limited

        assert isinstance(patterns, Limited)
        limits = patterns.limits.copy()  # a hit over an origin may be better than all others
        for task, hits in Tasks(self._joints, lambda _: tick()).run([patterns], counting=False):
            numbers = task.patterns.first - patterns.first + hits.pattern
            np.minimum.at(limits, numbers, hits.distance)
        return replace(patterns, limits=limits)

    def find(self, patterns: Patterns, span: Span) -> Hits:
        hits = self.linear.find(patterns, span)
        if self.options.indels:  # a hit near the end may have a better end beyond the origin
            hits = take(hits, hits.start <= self.spare(patterns, hits))
        over = self._joints.find(patterns, span)
        if not len(over):
            return hits
        records = self.segments.text.layout.records
        ours, theirs = (each.pattern * records + each.record for each in (hits, over))
        places = ours.searchsorted(theirs, "right")  # they are each record's last
        columns = hits.to_dict().items()
        return Hits(**{name: np.insert(c, places, getattr(over, name)) for name, c in columns})

    def count(self, patterns: Patterns, span: Span) -> Array:
        if self.options.indels:
            return super().count(patterns, span)
        return self.linear.count(patterns, span) + self._joints.count(patterns, span)

    def read(self, hits: Hits, starts: Array, stops: Array) -> Strings:
        """Read round each hit's ring, but no more than once round on either side of the hit."""
        rings = ring_lengths(self.segments.text, hits.record)
        starts = np.maximum(starts, hits.start - rings)
        stops = np.minimum(stops, hits.end + rings)
        return read_arcs(self.segments.text, hits.record, starts, stops - starts)


class _Scanned(Segments):
    def is_scanned(self, span: Span) -> bool:
        return True


class _JointFinder(_Wrapper):
    """It finds the hits that the joints own. Those are searched here, even with a cluster."""

    def __init__(self, linear: Finder) -> None:
        super().__init__(linear)
        self._reach = 0  # letters of a joint on each side of the origin, if its ring has so many
        self._in_joints = linear  # until there are joints

    def prepared(self, patterns: Patterns, tick: Callable[[], None]) -> Patterns:
        """See that the joints are long enough. Longer ones also suit the tasks under way."""
        text, joints = self.segments.text, self._in_joints.segments.text
        records = np.arange(text.layout.records)
        rings = ring_lengths(text, records)
        lengths = patterns.letters.lengths
        fits = lengths - self.options.edits <= rings.max()
        if (needed := int(lengths[fits].max(initial=1)) + self.options.edits) > self._reach:
            self._reach = max(needed, 2 * self._reach)
            sides = np.minimum(rings, self._reach)
            joints = Arcs(text, records, rings - sides, 2 * sides)
        are_few = patterns.first + len(patterns) <= _FEW_PATTERNS
        segments = _Scanned(joints) if are_few else Segments(joints)
        self._in_joints = type(self.linear)(segments, self.options, self.pool)
        return patterns

    def find(self, patterns: Patterns, span: Span) -> Hits:
        finder = self._in_joints
        joints = finder.segments.text
        part = Span(self._in_joint(finder, span.start), self._in_joint(finder, span.stop))
        hits = _hits_in(finder, patterns, part) if part.size else no_hits()
        rings = ring_lengths(self.segments.text, hits.record)
        skipped = rings - ring_lengths(joints, hits.record) // 2
        hits = replace(hits, start=hits.start + skipped, end=hits.end + skipped)
        spare = self.spare(patterns, hits)
        is_owned = (spare < hits.start) & (hits.start < rings)
        roomy = take(hits, is_owned & (spare >= 0))
        tight = take(hits, is_owned & (spare < 0))  # these may be longer than their rings
        if not (self.options.indels and len(tight)):
            return roomy
        from .ring_edits import within_one_turn

        hits = concatenate([roomy, *within_one_turn(self.linear, patterns, tight)])
        return take(hits, np.lexsort((-hits.strand, hits.start, hits.record, hits.pattern)))

    def _in_joint(self, finder: Finder, position: int) -> int:
        """Turn the edge of a span of the text into one of the joints, with the same starts."""
        record = int(self.segments.text.record_of(np.array(position)))
        to_origin = self.segments.text.record_bounds(record)[1] - position
        first, stop = finder.segments.text.record_bounds(record)
        return max(first, (first + stop) // 2 - to_origin) if to_origin else stop


def _hits_in(finder: Finder, patterns: Patterns, span: Span) -> Hits:
    """Find the hits that start in a span, which need not begin or end where a segment does."""
    try:
        hits = finder.find(patterns, span)
    except TooMuch:
        if len(patterns) > _FEW_PATTERNS or span.size == 1:
            raise
        halves = span.cut(-(-span.size // 2))
        hits = concatenate([_hits_in(finder, patterns, half) for half in halves])
        return take(hits, np.argsort(hits.pattern, kind="stable"))
    starts = finder.segments.text.record_starts[hits.record] + hits.start
    return take(hits, (span.start <= starts) & (starts < span.stop))
