"""Running a search of any size on threads, in bounded memory, with its results in output order.

A task is some patterns and a span of the text. One that proves too much is replaced by
smaller ones: first with fewer patterns, then, for a single pattern, with shorter spans.
"""

import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, wait
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

import numpy as np

from fmindex._io.alphabet import Alphabet
from fmindex._io.patterns import Patterns
from fmindex._runtime.arrays import Array
from fmindex._runtime.limits import cores
from fmindex._runtime.report import Report, counted
from fmindex._runtime.threads import Pool, Workers

from .hits import Hits, take
from .store.stored import StoredIndex
from .store.texts import IndexedText

MOST_PATTERNS = 1 << 15
_TASK_SECONDS = 0.25  # long enough to hide the handing over, short enough for Ctrl-C


AnySpan = TypeVar("AnySpan", bound="Span")


@dataclass(frozen=True)
class Span:
    """The hits that a task wants: those that start in this part of the stored text."""

    start: int
    stop: int

    @property
    def size(self) -> int:
        return self.stop - self.start

    def cut(self: AnySpan, step: int) -> list[AnySpan]:
        edges = [*range(self.start, self.stop, step), self.stop]
        return [replace(self, start=start, stop=stop) for start, stop in pairwise(edges)]


@dataclass
class Task:
    patterns: Patterns
    span: Span
    is_last: bool = True  # of the tasks for these patterns
    future: Future[Any] | None = None
    seconds: float = 0  # by the clock
    processor_seconds: float = 0


class Finder(ABC):
    """One way of finding hits: exactly, with errors, or in haplotypes."""

    whole: Span
    first_task = 16  # patterns; later tasks are sized by how the earlier ones went
    # Drops hits that only their neighbours can judge. It sees each task's in output order, and
    # whether those are its patterns' last. With it, hits must be found to be counted.
    thin: Callable[[Patterns, Hits, bool], Hits] | None = None

    def prepared(self, patterns: Patterns, tick: Callable[[], None]) -> Patterns:
        """The patterns as the other methods take them. If that is slow, `tick` shows progress."""
        return patterns

    @abstractmethod
    def find(self, patterns: Patterns, span: Span) -> Hits:
        """The hits in output order. May raise TooMuch."""

    @abstractmethod
    def count(self, patterns: Patterns, span: Span) -> Array:
        """The number of hits of each pattern. May raise TooMuch."""

    @abstractmethod
    def split(self, pattern: Patterns, span: Span, counting: bool) -> list[Span]:
        """Smaller spans, in output order, for one pattern that was too much."""


class Tasks:
    """Those of one search. `advance` hears how many patterns each has done."""

    def __init__(self, finder: Finder, pool: Pool, advance: Callable[[float], None]) -> None:
        self._finder, self._pool, self._advance = finder, pool, advance
        self._size = finder.first_task
        self._is_growing = True  # whether the size is still on its way up
        self.abandoned = -1  # a pattern whose further hits nobody wants

    def run(self, batches: Iterable[Patterns], counting: bool) -> Iterator[tuple[Task, Any]]:
        """Each task that is done, with its counts or its hits."""
        method = self._finder.count if counting else self._finder.find
        fresh, tasks, pool = self._cut(batches), deque[Task](), self._pool
        # Small tasks are mostly overhead, so no more of them start than keep the cores busy.
        few = min(pool.ahead, 2 * cores())
        while True:
            while len(tasks) < (few if self._is_growing else pool.ahead) and (
                task := next(fresh, None)
            ):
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
            while not wait([task.future], _TASK_SECONDS).done:
                self._advance(0)  # the bar's clock shows that the search is alive
            self._adapt(task, result := task.future.result())
            if result is None:
                tasks.extendleft(reversed(self._split(task, counting)))
            else:
                self._advance(len(task.patterns) * task.span.size / max(1, self._finder.whole.size))
                yield task, result

    def _cut(self, batches: Iterable[Patterns]) -> Iterator[Task]:
        for patterns in batches:
            first = 0
            while first < len(patterns):
                stop = min(first + self._size, len(patterns))
                yield Task(patterns.slice(first, stop), self._finder.whole)
                first = stop

    def _adapt(self, task: Task, result: Any) -> None:
        """Size the coming tasks by how this one went.

        A smaller task would wait as long for its turn on a core. So the clock's time, which alone
        shows the work of a disk or a cluster, is shared among all the tasks in flight.
        """
        seconds = max(task.processor_seconds, task.seconds / self._pool.ahead)
        hits = len(result) if isinstance(result, Hits) else 0
        load = max(seconds / _TASK_SECONDS, 2 * hits / MAX_HITS)
        if result is None or load > 2:
            self._size = max(1, min(self._size, len(task.patterns) // 2))
        elif load < 0.5:
            self._size = min(MOST_PATTERNS, max(self._size, 2 * len(task.patterns)))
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


# What every way of finding hits shares: its spans, its limit, and what a searcher asks of it.

POSITION_BITS = 45  # a query and a position make one sort key
MAX_HITS = 1 << 20  # that one task may hold, candidates included; it bounds the memory


class TooMuch(Exception):
    """A task would pass MAX_HITS, or run too long, and must be split."""


def sort_keys(queries: Array, positions: Array) -> Array:
    """Pack each query and position into one number, which sorts as the pair does.

    One bit is left free. A task with too many queries for that is too much.
    """
    if queries.max(initial=0) >> (62 - POSITION_BITS):
        raise TooMuch
    return (queries << POSITION_BITS) | positions


# Running a search on a text's segments, here or on workers, and ordering what they find.

Result = TypeVar("Result")

_PARTS = 16  # that a span of many segments is split into
_RUN = 64  # hits in order, on average, from which merging beats sorting


class Segments:
    """Those of a text. With `workers` it is the reference, and each searches its own share."""

    def __init__(self, text: IndexedText, workers: Workers | None = None) -> None:
        self.text, self.workers = text, workers
        self.whole = Span(0, text.layout.length - 1)

    def search(self, task: Callable[..., Result], queries: Any, span: Span) -> list[Result]:
        """`task(text, segments, queries, span)`, for each share of the span's segments."""
        if self.workers:
            return self.workers.search(self._of(span), _in_reference, task, queries, span)
        return [task(self.text, self._of(span), queries, span)]

    def split(self, span: Span, most_scanned: int) -> list[Span]:
        """Many segments split into fewer. One splits into parts, which are scanned."""
        if (count := len(self._of(span))) > 1:
            return span.cut(-(-count // _PARTS) * self.text.layout.segment_size)
        return span.cut(max(1, min(most_scanned, -(-span.size // 2))))

    def hits(
        self, patterns: int, query: Array, start: Array, length: Array, distance: Array
    ) -> Hits:
        """In output order, and with each start counted from its record's."""
        pattern, strand = pattern_and_strand(query, patterns)
        key = (sort_keys(pattern, start) << 1) | (strand < 0)
        if descents := np.count_nonzero(key[1:] < key[:-1]):
            # With few hits a pattern, each segment's are in order, and a stable sort merges them.
            order = np.argsort(key, kind="stable" if descents < len(key) // _RUN else None)
            pattern, strand, start = pattern[order], strand[order], start[order]
            length, distance = length[order], distance[order]
        record = np.zeros_like(start)
        if self.text.layout.records > 1:
            record = self.text.record_of(start)
            start = start - self.text.record_starts[record]
        return Hits(pattern, record, start, start + length, strand, distance)

    def _of(self, span: Span) -> range:
        size = self.text.layout.segment_size
        return range(span.start // size, max(1, -(-span.stop // size)))


def _in_reference(
    stored: StoredIndex, segments: range, task: Callable[..., Result], *args: Any
) -> Result:
    return task(stored.reference, segments, *args)


def is_scanned(text: IndexedText, segments: range, span: Span) -> bool:
    """A span is if it is less than a segment, or too short to be split again."""
    start, owned_end, _ = text.layout.bounds(segments.start)
    return span.size < max(2, owned_end - start)


# The searcher: from batches of patterns to their hits or counts, whichever way they are found.


class Piece(NamedTuple):
    """The hits of some patterns. One pattern's hits may come in several pieces."""

    patterns: Patterns
    hits: Hits
    continues: bool  # an earlier piece held hits of this pattern
    closes: bool  # no later piece belongs to these patterns


class Unmatchable:
    """`is_fatal` says that such a letter leaves its pattern no hit."""

    def __init__(self, alphabet: Alphabet, iupac: bool = False, is_fatal: bool = True) -> None:
        self._alphabet, self._iupac, self._is_fatal = alphabet, iupac, is_fatal
        self._count, self._first, self._remedy = 0, "", ""
        self._waiting: deque[tuple[Patterns, Future[Array]]] = deque()

    def look_at(self, patterns: Patterns, pool: Pool) -> None:
        alphabet = self._alphabet
        if alphabet.is_bytes or not (alphabet.is_dna or self._is_fatal):
            return  # another text may well have that letter
        looking = pool.submit(alphabet.unmatchable, patterns.letters.data, self._iupac)
        self._waiting.append((patterns, looking))
        while self._waiting and self._waiting[0][1].done():
            self._take_note()

    def _take_note(self) -> None:
        patterns, looking = self._waiting.popleft()
        letters, alphabet, odd = patterns.letters, self._alphabet, looking.result()
        if not len(odd):
            return
        owners = letters.owners(odd)
        self._count += len(np.unique(owners))
        place = patterns.describe(int(owners[0]))
        self._first = self._first or f"{chr(letters.data[odd[0]])!r} in {place}"
        if alphabet.is_dna and alphabet.sets(True)[letters.data[odd]].any():
            self._remedy = "; with --iupac, a code matches any of its bases"

    def warn(self, report: Report) -> None:
        while self._waiting:
            self._take_note()
        if self._count:
            outcome = "so no hit" if self._is_fatal else "each such letter is a mismatch"
            report.warn(
                f"{counted(self._count, 'pattern')} with a letter that the index cannot match, "
                f"{outcome} (first: {self._first}){self._remedy}"
            )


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


# The one warning about the patterns with a letter that the index cannot match.


def pattern_and_strand(queries: Array, patterns: int) -> tuple[Array, Array]:
    is_minus = queries >= patterns
    return np.minimum(queries, 2 * patterns - 1 - queries), 1 - 2 * is_minus.view(np.int8)
