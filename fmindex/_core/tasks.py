"""Running a search of any size on threads, in bounded memory, with its results in output order.

A *finder* is a search algorithm: exact, inexact, and so on. A *task* gives it some patterns and a
*span*, which is an interval of the text. A task that would take too much memory or time is split:
first into fewer patterns, then, for a single pattern, into shorter spans. `Tasks` is the queue that
does so, and `Searcher` applies `--sites` and `--max-hits` to the results as they stream by.

A small search is one task, which the caller runs itself. It moves to the threads if it proves long.
"""

import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from copy import copy
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

import numpy as np

from fmindex._io.patterns import Patterns
from fmindex._runtime.arrays import Array, Strings
from fmindex._runtime.limits import cores
from fmindex._runtime.report import Report
from fmindex._runtime.threads import Pool, TooLong, Workers, first_briefly, result_of

from .hits import Column, Hits, no_hits, take
from .odd_letters import OddLetters
from .options import SearchOptions, changed
from .store.stored import StoredIndex
from .store.texts import IndexedText

POSITION_BITS = 45  # a query and a position make one sort key
MAX_HITS = 1 << 20  # that one task may hold, candidates included; it bounds the memory
MOST_PATTERNS = 1 << 15  # in one task
_TASK_SECONDS = 0.25  # long enough to hide the handing over, short enough for Ctrl-C
_FEW_PATTERNS, _FEW_LETTERS = 1 << 10, 1 << 15  # with more, a search starts on the threads
_PARTS = 16  # that a span of many segments is split into

AnySpan = TypeVar("AnySpan", bound="Span")
Result = TypeVar("Result")


class TooMuch(TooLong):
    """A task would pass MAX_HITS, or run too long, and must be split."""


def sort_keys(queries: Array, positions: Array | int) -> Array:
    """Pack each query and position into one number, which sorts as the pair does.

    One bit is left free. A task with too many queries for that is too much.
    """
    if np.count_nonzero(queries >> (62 - POSITION_BITS)):
        raise TooMuch
    return (queries << POSITION_BITS) | positions


@dataclass(frozen=True)
class Span:
    """A task wants the hits that start in this interval of the stored text."""

    start: int
    stop: int

    @property
    def size(self) -> int:
        return self.stop - self.start

    def cut(self: AnySpan, step: int) -> list[AnySpan]:
        edges = [*range(self.start, self.stop, step), self.stop]
        return [replace(self, start=start, stop=stop) for start, stop in pairwise(edges)]


class Segments:
    """This class runs a search over a text's segments, here or on a cluster's workers."""

    def __init__(self, text: IndexedText, workers: Workers | None = None) -> None:
        self.text = text
        self.workers = workers
        self.whole = Span(0, text.layout.length - 1)

    def search(
        self,
        span: Span,
        task: Callable[..., Result],
        *args: Any,
        scan: Callable[..., Result] | None = None,
    ) -> list[Result]:
        """Run `task(text, numbers, *args)` on the span's segments: here, or some on each worker.

        For a span that is scanned, `scan` stands in for the task, and gets the span as well.
        """
        if scan and self.is_scanned(span):
            task, args = scan, (*args, span)
        if self.workers:
            return self.workers.search(self.numbers_in(span), _in_reference, task, *args)
        return [task(self.text, self.numbers_in(span), *args)]

    def is_scanned(self, span: Span) -> bool:
        """Tell whether this span is scanned, and not searched in the index.

        That is so if it is less than a segment, or too short to be split again.
        """
        size = self.text.layout.segment_size
        return span.size < max(2, min(size, self.whole.stop - span.start // size * size))

    def split(self, span: Span, most_scanned: int) -> list[Span]:
        """Split a span of several segments between them, and a shorter one into parts to scan."""
        if (count := len(self.numbers_in(span))) > 1:
            return span.cut(-(-count // _PARTS) * self.text.layout.segment_size)
        return span.cut(max(1, min(most_scanned, -(-span.size // 2))))

    def numbers_in(self, span: Span) -> range:
        size = self.text.layout.segment_size
        return range(span.start // size, max(1, -(-span.stop // size)))


def _in_reference(
    stored: StoredIndex, segments: range, task: Callable[..., Result], *args: Any
) -> Result:
    return task(stored.reference, segments, *args)


class Finder(ABC):
    """A finder is a search algorithm. `search.py` has the exact one, and features add more."""

    first_task = 16  # patterns; later tasks are sized by how the earlier ones went
    # Removes the hits that `--sites` merges into a neighbour. It gets each task's hits in output
    # order, and whether they are those patterns' last. With it, hits must be found to be counted.
    keep_sites: Callable[[Patterns, Hits, bool], Hits] | None = None
    prefixes: Strings | None = None  # of records' names, one for each value of `Hits.haplotype`

    def __init__(self, segments: Segments, options: SearchOptions, pool: Pool) -> None:
        self.segments = segments
        self.options = options
        self.pool = pool
        self.whole = segments.whole

    @abstractmethod
    def find(self, patterns: Patterns, span: Span) -> Hits:
        """Find the hits that start in the span, in output order. May raise TooMuch."""

    @abstractmethod
    def count(self, patterns: Patterns, span: Span) -> Array:
        """Count those hits for each pattern. May raise TooMuch."""

    @abstractmethod
    def split(self, pattern: Patterns, span: Span, counting: bool) -> list[Span]:
        """Cut the span into smaller ones, in output order, for one pattern that was too much."""

    def prepared(self, patterns: Patterns, tick: Callable[[], None]) -> Patterns:
        """Check and preprocess a batch for the other methods. `tick` moves the progress bar."""
        return patterns

    def twin(self, segments: Segments, **options: Any) -> "Finder":
        """Give a finder of the same kind, of all hits, for other segments or options."""
        twin = copy(self)
        twin.segments, twin.whole = segments, segments.whole
        twin.options = changed(self.options, max_hits=None, **options)
        return twin

    def longest(self, patterns: Patterns) -> Array:
        """Give the most letters that a hit of each prepared pattern may have."""
        return patterns.letters.lengths + self.options.edits

    def is_small(self, patterns: Patterns) -> bool:
        """Tell whether these patterns are so few that their search may need no thread."""
        is_few = 0 < len(patterns) <= _FEW_PATTERNS and len(patterns.letters.data) <= _FEW_LETTERS
        return is_few and not self.segments.workers

    def odd_letters(self, patterns: Patterns) -> Array:
        """Give the places of the patterns' letters that match nothing, unless as IUPAC codes."""
        return self.segments.text.alphabet.lacking(patterns.letters.data)

    def no_hits(self) -> Hits:
        """Give empty hits, with the arrays that this finder's have."""
        return no_hits()

    def columns(self, base: int) -> list[Column]:
        """Give the columns that this finder adds to a table of hits. `base` is its first start."""
        return []

    def read(self, hits: Hits, starts: Array, stops: Array) -> Strings:
        """Read these letters of each hit's record, less any that lie outside it."""
        from .letters import read_records

        return read_records(self.segments.text, hits.record, starts, stops)


class Piece(NamedTuple):
    """A piece of the output has the hits of some patterns, or a part of one pattern's."""

    patterns: Patterns
    hits: Hits
    continues: bool  # an earlier piece held hits of this pattern
    closes: bool  # no later piece belongs to these patterns

    def numbered(self) -> Hits:
        """Give the hits, with their patterns counted from the search's first."""
        first = self.patterns.first
        return replace(self.hits, pattern=self.hits.pattern + first) if first else self.hits


class Searcher:
    """A searcher turns batches of patterns into hits or counts, and tallies for the summary."""

    def __init__(self, finder: Finder, report: Report) -> None:
        self.finder = finder
        self.pool = finder.pool
        self.patterns = self.hit_count = 0
        self.cut = 0  # patterns with more hits than were asked for
        self._most = finder.options.max_hits
        self._odd = OddLetters(finder.segments.text.alphabet, finder.options, finder.odd_letters)
        self._report = report

    def hits(self, batches: Iterable[Patterns]) -> Iterator[Piece]:
        """Search the batches on the pool's threads, and yield their hits in input order."""
        so_far = 0  # hits of the pattern in hand
        with self._report.progress("searching", "patterns") as advance:
            tasks = Tasks(self.finder, advance)
            for task, hits in tasks.run(self._prepared(batches, advance), counting=False):
                closes = task.is_last
                if self.finder.keep_sites:
                    hits = self.finder.keep_sites(task.patterns, hits, closes)
                if self._most is not None:
                    hits, cut = _first_hits(hits, self._most - so_far)
                    self.cut += cut
                    if cut and not closes:
                        tasks.abandoned = task.patterns.first
                        closes = True
                yield Piece(task.patterns, hits, so_far > 0, closes)
                self.hit_count += len(hits)
                so_far = 0 if closes else so_far + len(hits)
        self._odd.warn(self._report)

    def counts(self, batches: Iterable[Patterns]) -> Iterator[tuple[Patterns, Array]]:
        so_far: Array | int = 0
        keep_sites = self.finder.keep_sites
        with self._report.progress("counting", "patterns") as advance:
            tasks = Tasks(self.finder, advance)
            for task, found in tasks.run(self._prepared(batches, advance), counting=not keep_sites):
                if keep_sites:
                    kept = keep_sites(task.patterns, found, task.is_last)
                    found = np.bincount(kept.pattern, minlength=len(task.patterns))
                so_far = counts = found + so_far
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
            yield self.finder.prepared(self._odd.settled(patterns), lambda: advance(0))


def _first_hits(hits: Hits, most: int) -> tuple[Hits, int]:
    """Keep at most so many hits of each pattern, and count the patterns that had more."""
    ranks = np.arange(len(hits)) - np.searchsorted(hits.pattern, hits.pattern)
    return take(hits, ranks < most), int(np.count_nonzero(ranks == most))


@dataclass
class Task:
    patterns: Patterns
    span: Span
    is_last: bool = True  # of the tasks for these patterns
    future: Future[Any] | None = None
    seconds: float = 0  # of wall time
    processor_seconds: float = 0


class Tasks:
    """This queue runs the tasks of one search. `advance` hears how many patterns each has done."""

    def __init__(self, finder: Finder, advance: Callable[[float], None]) -> None:
        self._finder, self._pool, self._advance = finder, finder.pool, advance
        self._size = finder.first_task
        self._is_growing = True  # whether the size is still on its way up
        self.abandoned = -1  # a pattern that has reached `--max-hits`, so its tasks are skipped

    def run(self, batches: Iterable[Patterns], counting: bool) -> Iterator[tuple[Task, Any]]:
        """Yield each task once it is done, with its counts or its hits."""
        method = self._finder.count if counting else self._finder.find
        whole, pool = self._finder.whole, self._pool
        done, batches = first_briefly(partial(method, span=whole), batches, self._finder.is_small)
        for patterns, result in done:
            self._advance(len(patterns))
            yield Task(patterns, whole), result
        fresh, tasks = self._cut(batches), deque[Task]()
        while True:
            while (not tasks or len(tasks) < self._in_flight()) and (task := next(fresh, None)):
                task.future = pool.submit(_attempt, method, task)
                tasks.append(task)
            for i in range(min(len(tasks), pool.ahead)):
                if tasks[i].future is None and tasks[i].patterns.first != self.abandoned:
                    tasks[i].future = pool.submit(_attempt, method, tasks[i])
            if not tasks:
                return
            task = tasks.popleft()
            if task.future is None or task.patterns.first == self.abandoned:
                continue
            result = result_of(task.future, lambda: self._advance(0))  # the bar's clock goes on
            self._adapt(task, result)
            if result is None:
                tasks.extendleft(reversed(self._split(task, counting)))
            else:
                self._advance(len(task.patterns) * task.span.size / max(1, self._finder.whole.size))
                yield task, result

    def _in_flight(self) -> int:
        """Small tasks are mostly overhead, so no more of them start than keep the cores busy."""
        return min(self._pool.ahead, 2 * cores()) if self._is_growing else self._pool.ahead

    def _cut(self, batches: Iterable[Patterns]) -> Iterator[Task]:
        for patterns in batches:
            first = 0
            while first < len(patterns):
                stop = min(first + self._size, len(patterns))
                yield Task(patterns.slice(first, stop), self._finder.whole)
                first = stop

    def _adapt(self, task: Task, result: Any) -> None:
        """Halve or multiply the patterns of the coming tasks, by the time and the hits of this one.

        Only the wall time shows the work of a disk or a cluster. But it also holds the wait for a
        core, which a smaller task would have too, so it is divided among the tasks in flight.
        """
        seconds = max(task.processor_seconds, task.seconds / self._pool.ahead)
        hits = len(result) if isinstance(result, Hits) else 0
        load = max(seconds / _TASK_SECONDS, 2 * hits / MAX_HITS)
        if result is None or load > 2:
            self._size = max(1, min(self._size, len(task.patterns) // 2))
        elif load < 0.5:
            growth = 8 if load < 1 / 32 else 2
            self._size = min(MOST_PATTERNS, max(self._size, growth * len(task.patterns)))
        self._is_growing = result is not None and load < 0.5 and self._size < MOST_PATTERNS

    def _split(self, task: Task, counting: bool) -> list[Task]:
        patterns, count = task.patterns, len(task.patterns)
        if count > 1:
            step = -(-count // 4)
            parts = (patterns.slice(at, min(at + step, count)) for at in range(0, count, step))
            return [Task(part, task.span) for part in parts]
        spans = self._finder.split(patterns, task.span, counting)
        return [Task(patterns, span, task.is_last and span is spans[-1]) for span in spans]


def _attempt(method: Callable[[Patterns, Span], Any], task: Task) -> Any:
    began = time.perf_counter()
    used = time.thread_time()
    try:
        return method(task.patterns, task.span)
    except TooMuch:
        return None
    finally:
        task.seconds = time.perf_counter() - began
        task.processor_seconds = time.thread_time() - used
