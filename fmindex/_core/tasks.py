"""Running a search of any size on threads, in bounded memory, with its results in output order.

A task is some patterns and a span of the text. One that proves too much is replaced by
smaller ones: first with fewer patterns, then, for a single pattern, with shorter spans.
"""

import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, wait
from dataclasses import dataclass
from typing import Any

from fmindex._io.patterns import Patterns
from fmindex._runtime.limits import cores
from fmindex._runtime.threads import Pool

from . import work
from .hits import Hits
from .work import Finder, Span, TooMuch

MOST_PATTERNS = 1 << 15
_TASK_SECONDS = 0.25  # long enough to hide the handing over, short enough for Ctrl-C


@dataclass
class Task:
    patterns: Patterns
    span: Span
    is_last: bool = True  # of the tasks for these patterns
    future: Future[Any] | None = None
    seconds: float = 0  # by the clock
    processor_seconds: float = 0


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
        load = max(seconds / _TASK_SECONDS, 2 * hits / work.MAX_HITS)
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
