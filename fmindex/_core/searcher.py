"""The searcher: from batches of patterns to their hits or counts, whichever way they are found."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from fmindex._io.patterns import Patterns
from fmindex._runtime.arrays import Array
from fmindex._runtime.report import Report
from fmindex._runtime.threads import Pool

from .hits import Hits, take
from .tasks import Task, Tasks
from .unmatchable import Unmatchable
from .work import Finder


class Piece(NamedTuple):
    """The hits of some patterns. One pattern's hits may come in several pieces."""

    patterns: Patterns
    hits: Hits
    continues: bool  # an earlier piece held hits of this pattern
    closes: bool  # no later piece belongs to these patterns


class Searcher:
    def __init__(
        self, finder: Finder, max_hits: int | None, odd: Unmatchable, pool: Pool, report: Report
    ) -> None:
        self._finder, self._most, self._odd, self._report = finder, max_hits, odd, report
        self.pool = pool
        self.patterns = self.hit_count = self.cut = 0  # so far; `cut` are patterns past max_hits

    def hits(self, batches: Iterable[Patterns]) -> Iterator[Piece]:
        so_far = 0
        with self._report.progress("searching", "patterns") as advance:
            tasks = Tasks(self._finder, self.pool, advance)
            for task, hits in self._found(tasks, self._prepared(batches, advance)):
                closes = task.is_last
                if self._most is not None:
                    hits, cut = _first_hits(hits, self._most - so_far)
                    self.cut += cut
                    if cut and not closes:
                        tasks.abandoned, closes = task.patterns.first, True
                yield Piece(task.patterns, hits, so_far > 0, closes)
                self.hit_count += len(hits)
                so_far = 0 if closes else so_far + len(hits)
        self._odd.warn(self._report)

    def counts(self, batches: Iterable[Patterns]) -> Iterator[tuple[Patterns, Array]]:
        so_far: Array | int = 0
        with self._report.progress("counting", "patterns") as advance:
            tasks = Tasks(self._finder, self.pool, advance)
            for task, counts in self._counted(tasks, self._prepared(batches, advance)):
                so_far = counts = counts + so_far
                if task.is_last:
                    so_far = 0
                    if self._most is not None:
                        self.cut += int(np.count_nonzero(counts > self._most))
                        counts = np.minimum(counts, self._most)
                    self.hit_count += int(counts.sum())
                    yield task.patterns, counts
        self._odd.warn(self._report)

    def _prepared(
        self, batches: Iterable[Patterns], advance: Callable[[float], None]
    ) -> Iterator[Patterns]:
        for patterns in batches:
            self.patterns += len(patterns)
            self._odd.look_at(patterns, self.pool)
            yield self._finder.prepared(patterns, lambda: advance(0))

    def _found(self, tasks: Tasks, batches: Iterable[Patterns]) -> Iterator[tuple[Task, Hits]]:
        thin = self._finder.thin
        for task, hits in tasks.run(batches, counting=False):
            yield task, thin(task.patterns, hits, task.is_last) if thin else hits

    def _counted(self, tasks: Tasks, batches: Iterable[Patterns]) -> Iterator[tuple[Task, Array]]:
        if not self._finder.thin:
            return tasks.run(batches, counting=True)
        found = self._found(tasks, batches)
        return ((t, np.bincount(hits.pattern, minlength=len(t.patterns))) for t, hits in found)


def _first_hits(hits: Hits, most: int) -> tuple[Hits, int]:
    """At most so many hits of each pattern, and the number of patterns that had more."""
    ranks = np.arange(len(hits)) - np.searchsorted(hits.pattern, hits.pattern)
    return take(hits, ranks < most), int(np.count_nonzero(ranks == most))
