"""The super-maximal exact matches (SMEMs) of patterns, on one strand or both.

A *match* is a stretch of a pattern that occurs in the text, and lies in no longer one that does.
`ends.py` finds the stretches. Each then is a pattern for the exact search, which gives its hits.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from fmindex._core.hits import Hits
from fmindex._core.store.texts import IndexedText
from fmindex._core.strands import with_minus_strands
from fmindex._io.patterns import BATCH_LETTERS, Patterns
from fmindex._runtime.arrays import Array, portions
from fmindex._runtime.report import Report
from fmindex._runtime.threads import Pool

from .ends import Spans, maximal_spans

_TASK_LETTERS = 1 << 20


@dataclass(frozen=True)
class Matches(Patterns):
    """The letters of matches, and where each lies in which of the user's patterns."""

    source: Patterns = field(kw_only=True)
    pattern: Array = field(kw_only=True)
    start: Array = field(kw_only=True)

    def slice(self, first: int, stop: int) -> "Matches":
        letters, own = self.letters.slice(first, stop), slice(first, stop)
        return replace(
            self,
            letters=letters,
            first=self.first + first,
            pattern=self.pattern[own],
            start=self.start[own],
        )

    @property
    def end(self) -> Array:
        return self.start + self.letters.lengths

    def placed(self, hits: Hits) -> Hits:
        """The hits of these matches, as those of parts of the user's patterns."""
        match = hits.pattern
        pattern = self.source.first + self.pattern[match]
        return replace(
            hits, pattern=pattern, pattern_start=self.start[match], pattern_end=self.end[match]
        )


def find_matches(
    text: IndexedText,
    batches: Iterable[Patterns],
    least: int,
    both_strands: bool,
    pool: Pool,
    report: Report,
) -> Iterator[Matches]:
    """Those of `least` letters or more, in the order of the patterns and of their starts."""
    tasks = (
        batch.slice(some.start, some.stop)
        for batch in batches
        for some in portions(batch.letters.lengths, _TASK_LETTERS)
    )
    count = 0
    with report.progress("matching", "letters") as advance:
        for patterns, spans in pool.map(partial(_spans, text, least, both_strands), tasks):
            letters = patterns.letters
            for some in portions(spans.stops - spans.starts, BATCH_LETTERS):
                starts, stops = spans.starts[some], spans.stops[some]
                owners = letters.owners(starts)
                stretches = letters.substrings(starts, stops - starts)
                starts = starts - letters.offsets[owners]
                yield Matches(stretches, first=count, source=patterns, pattern=owners, start=starts)
                count += len(stretches)
                advance(0)
            advance(len(letters.data))


def _spans(
    text: IndexedText, least: int, both_strands: bool, patterns: Patterns
) -> tuple[Patterns, Spans]:
    """Where the matches lie in the patterns' letters, laid end to end."""
    letters, size = patterns.letters, len(patterns.letters.data)
    starts, stops = maximal_spans(
        text, with_minus_strands(letters) if both_strands else letters, least
    )
    is_minus = starts >= size  # there the letters lie in reverse
    starts, stops = (
        np.where(is_minus, 2 * size - stops, starts),
        np.where(is_minus, 2 * size - starts, stops),
    )
    order = np.lexsort([-stops, starts])
    starts, stops = starts[order], stops[order]
    reaches_further = np.diff(np.maximum.accumulate(stops), prepend=0) > 0
    return patterns, Spans(starts[reaches_further], stops[reaches_further])
