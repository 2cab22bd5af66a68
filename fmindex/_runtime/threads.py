"""Running work on threads. Kernels and numpy free the GIL, so threads use every core.

Starting a thread takes longer than many a search. But Python hears Ctrl-C only between kernels, so
the caller's own thread must run no long one. `first_briefly` serves both: it tries the work where
it is, and gives up before the kernels pass a small allowance.
"""

import math
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from itertools import chain
from pathlib import Path
from typing import Any, Protocol, TypeVar

from .errors import whole_number
from .limits import cores

Item = TypeVar("Item")
Result = TypeVar("Result")

# Once glibc has freed so many bytes at once, it keeps smaller buffers for reuse. Otherwise it
# hands each task's temporary arrays back to the system, and page faults take a fifth of the time.
bytes(1 << 24)

BRIEF_STEPS = 1 << 17  # as `jit/runner.py` counts them; some milliseconds of machine code


class TooLong(Exception):
    """Work that was tried in the caller's thread would pass its allowance."""


class _Allowance(threading.local):
    steps = math.inf  # that this thread's kernels may still take


allowance = _Allowance()


def spend(steps: float) -> None:
    """Take the steps of some work that is about to start from this thread's allowance."""
    allowance.steps = left = allowance.steps - steps
    if left < 0:
        raise TooLong


def first_briefly(
    function: Callable[[Item], Result], items: Iterable[Item], is_small: Callable[[Item], bool]
) -> tuple[list[tuple[Item, Result]], Iterator[Item]]:
    """Try the first item in this thread, if it is small.

    Returns it with its result, unless it proved too long, and the items that are left for a pool.
    """
    items, before = iter(items), allowance.steps
    for first in items:
        try:
            allowance.steps = min(before, BRIEF_STEPS)
            if is_small(first):
                return [(first, function(first))], items
        except TooLong:
            pass
        finally:
            allowance.steps = before
        return [], chain([first], items)
    return [], items


class Workers(Protocol):
    """Workers are other machines, which build or search segments. `_features/cluster` has them."""

    count: int
    memory: int | None  # bytes that a build may spend on the smallest worker, if any has a limit

    def check_sees(self, path: Path) -> None:
        """Refuse workers to which `path` is not the same file or folder."""

    def build(self, lane: int, task: Callable[[Any, "Pool"], None], job: Any) -> None:
        """Run `task(job, pool)` on worker number `lane`, with a pool of its threads."""

    def search(self, segments: range, task: Callable[..., Result], *args: Any) -> list[Result]:
        """Run `task(stored, share, *args)` for each worker's share of the segments, in order."""


def thread_count(threads: int | None) -> int:
    """Give the number of threads asked for, or else one for each core open to this process."""
    return cores() if threads is None else whole_number("threads", threads, 1)


def result_of(future: Future[Result], tick: Callable[[], None] = lambda: None) -> Result:
    """Wait for a result in short spells, as on Windows Ctrl-C cannot end a wait. Each ticks."""
    while not (future.done() or wait([future], 0.25).done):
        tick()
    return future.result()


class Pool:
    """A pool runs work on threads, streams the results in order, and can be left without waiting.

    With no threads, work runs in the caller as it is handed in.
    """

    lot_size = 1 << 18  # items of an array that one task takes; a power of two
    _executor: ThreadPoolExecutor | None = None  # until there is work

    def __init__(self, threads: int) -> None:
        self.ahead = min(2 * threads, 32) or 1  # tasks in flight, which bounds the memory held
        self._threads = threads
        self._closed = False

    @classmethod
    def of(cls, threads: int) -> "Pool":
        """Make a pool for a job on so many threads. A job on one runs in the caller's thread."""
        return cls(threads if threads > 1 else 0)

    def __enter__(self) -> "Pool":
        return self

    def __exit__(self, *exception: object) -> None:
        self._closed = True
        if self._executor:
            self._executor.shutdown(wait=False, cancel_futures=True)

    def check(self) -> None:
        """End a long task early once nobody waits for it, as after Ctrl-C."""
        if self._closed:
            raise CancelledError

    def submit(self, function: Callable[..., Result], *args: Any) -> Future[Result]:
        self.check()
        if self._threads:
            executor = self._executor or vars(self).setdefault(  # several threads may be first
                "_executor", ThreadPoolExecutor(self._threads)
            )
            try:
                return executor.submit(function, *args)
            except RuntimeError as error:  # there was no room for a new thread's stack
                self.check()
                raise MemoryError from error
        future: Future[Result] = Future()
        future.set_result(function(*args))
        return future

    def lots(self, items: int) -> list[slice]:
        """Cut so many items into the parts that tasks take."""
        return [slice(at, at + self.lot_size) for at in range(0, items, self.lot_size)]

    def each(self, function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        """Call the function for each item, and wait for all."""
        return list(self.map(function, items))

    def map(
        self, function: Callable[[Item], Result], items: Iterable[Item], ahead: int = 32
    ) -> Iterator[Result]:
        """Yield the function's result for each item in order, with at most `ahead` in flight."""
        running: deque[Future[Result]] = deque()
        try:
            for item in items:
                running.append(self.submit(function, item))
                if len(running) >= min(ahead, self.ahead):
                    yield result_of(running.popleft())
            while running:
                yield result_of(running.popleft())
        except Exception:
            wait([future for future in running if not future.cancel()])  # they hold memory
            raise
