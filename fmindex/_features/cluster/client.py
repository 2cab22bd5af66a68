"""The client connects to a scheduler, hands tasks to workers, and sees each to its end.

Each task is pinned to one worker, so a worker only ever maps in the pages of its own segments. When
a worker is lost, or stays paused, its place goes to another. So every task ends in a result or in
one of our errors, and Dask's own warnings and logs are kept from the user.
"""

import asyncio
import logging
import re
import threading
import time
import uuid
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import wait
from contextlib import ExitStack, contextmanager, suppress
from itertools import groupby
from pathlib import Path
from typing import Any, TypeVar

import distributed

from fmindex._core.store.stored import StoredIndex
from fmindex._core.tasks import TooMuch
from fmindex._runtime.errors import FMIndexError, OptionError, option
from fmindex._runtime.threads import Pool
from fmindex._version import __version__

from . import worker as remote
from .searchers import Lost
from .worker import Errand, Lease

Result = TypeVar("Result")

_WAIT_SECONDS = 15  # for the scheduler to answer, a first worker to come, or a paused one to go on
_POLL_SECONDS = 0.5
_MOST_LOSSES = 4  # of workers, during one task: by then the task is what kills them
_MORE_MEMORY = "start the workers with a higher --memory-limit"


class DaskWorkers:
    """These are a Dask cluster's `Workers`. A lane is a worker's place, which outlasts it."""

    count: int
    memory: int | None = None  # only a build asks

    def __init__(self, client: Any, stored: StoredIndex | None) -> None:
        if stored and stored.folder is None:
            raise OptionError(
                "an index in memory cannot be searched on a cluster; store it with fmindex.build"
            )
        self._client = client
        self._stored = stored
        self._name = getattr(client.scheduler, "address", "the Dask client")
        self._watch = _WorkerWatch(client, self._name)
        self._lock = threading.Lock()
        self._closed = False
        self._leases: dict[str, Any] = {}  # for each worker, a future of its `Lease`

    def start(self) -> None:
        with self._plain_errors():
            self._lanes = sorted(self._watch.usable())
        self.count = len(self._lanes)
        if self._stored:
            self._run([(lane, Errand(remote.open_index)) for lane in range(self.count)])
        else:
            budgets = self._run([(lane, Errand(remote.budget)) for lane in range(self.count)])
            self.memory = min((budget for budget in budgets if budget is not None), default=None)

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for lease in self._leases.values():
                lease.release()

    def check_sees(self, path: Path) -> None:
        self._run([(lane, Errand(remote.require_folder, path)) for lane in range(self.count)])

    def build(self, lane: int, task: Callable[[Any, Pool], None], job: Any) -> None:
        self._run([(lane, Errand(remote.build, task, job))])

    def search(self, segments: range, task: Callable[..., Result], *args: Any) -> list[Result]:
        assert self._stored
        total = self._stored.manifest.reference.layout.segment_count
        tasks = []
        for lane, group in groupby(segments, lambda segment: segment * self.count // total):
            share = list(group)
            own = range(share[0], share[-1] + 1)
            tasks.append((lane, Errand(remote.search, task, own, *args)))
        return self._run(tasks)

    def _run(self, tasks: list[tuple[int, Errand]]) -> list[Any]:
        with self._plain_errors():
            started = [self._start(lane, task) for lane, task in tasks]
            return [self._finish(*task, *run) for task, run in zip(tasks, started, strict=True)]

    def _start(self, lane: int, task: Errand) -> tuple[str, Any]:
        """Submit a task to its lane's worker, and return that worker and the future.

        The manifest goes to each worker once, in a lease on which its tasks then depend.
        """
        with self._lock:
            self._require_open()
            worker = self._lanes[lane]
            if self._stored and self._stored.folder and worker not in self._leases:
                key = _new_key()
                index = (self._stored.folder.absolute(), self._stored.manifest)
                lease = Errand(Lease, key, *index)
                self._leases[worker] = self._client.submit(lease, key=key, workers=[worker])
        given = [self._leases[worker]] if self._stored else []
        return worker, self._client.submit(task, *given, key=_new_key(), workers=[worker])

    def _finish(self, lane: int, task: Errand, worker: str, future: Any) -> Any:
        """Wait for a task's result, and start the task anew each time its worker is lost."""
        for _ in range(_MOST_LOSSES):
            try:
                result = self._result(worker, future)
            except (Lost, distributed.KilledWorker):
                self._replace(lane, worker)
                worker, future = self._start(lane, task)
                continue
            if isinstance(result, FMIndexError):
                raise type(result)(f"worker {worker}: {result}")
            if isinstance(result, MemoryError):
                raise FMIndexError(f"worker {worker}: out of memory; {self._memory_remedy()}")
            if isinstance(result, TooMuch):
                raise result
            return result
        future.release()
        cause = f"workers died {_MOST_LOSSES} times on one task"
        raise FMIndexError(f"{self._name}: {cause}; {self._memory_remedy()}")

    def _result(self, worker: str, future: Any) -> Any:
        """Fetch a task's result, or raise `Lost` if its worker goes meanwhile.

        The fetch is never timed out, for Dask would cancel other threads' fetches with it.
        """

        async def fetch() -> Any:
            return await future

        fetched = asyncio.run_coroutine_threadsafe(fetch(), self._client.loop.asyncio_loop)
        try:
            while not wait([fetched], _POLL_SECONDS).done:
                self._require_open()
                if worker not in self._watch.usable():
                    raise Lost
            return fetched.result()
        finally:
            future.release()  # which ends a fetch that still waits

    def _replace(self, lane: int, worker: str) -> None:
        usable = self._watch.usable()
        with self._lock:
            if self._lanes[lane] == worker and worker not in usable:
                self._lanes[lane] = min(sorted(usable), key=self._lanes.count)

    def _memory_remedy(self) -> str:
        or_less = "" if self._stored else f", or build with a lower {option('memory', None)}"
        return _MORE_MEMORY + or_less

    def _require_open(self) -> None:
        if self._closed:
            raise FMIndexError("the job was stopped")

    @contextmanager
    def _plain_errors(self) -> Iterator[None]:
        try:
            yield
        except (FMIndexError, TooMuch):
            raise
        except Exception as error:
            raise FMIndexError(
                f"{self._name}: the cluster failed ({_first_line(error)}); check that it is "
                f"running, with fmindex {__version__} installed for the scheduler and each worker"
            ) from error


class _WorkerWatch:
    """This tells which workers can work. It asks the scheduler once a poll for all tasks."""

    def __init__(self, client: Any, name: str) -> None:
        self._client = client
        self._name = name
        self._lock = threading.Lock()
        self._usable: set[str] = set()
        self._paused_since: dict[str, float] = {}
        self._asked = self._last_had_one = time.monotonic()

    def usable(self) -> set[str]:
        """Give the addresses of the workers that can work. If there is none, wait a while."""
        while True:
            with self._lock:
                if not self._usable or time.monotonic() - self._asked > _POLL_SECONDS / 2:
                    self._ask()
                if self._usable:
                    return self._usable
                if self._paused_since:
                    cause = f"each worker has been paused for {_WAIT_SECONDS} s, short of memory"
                    raise FMIndexError(f"{self._name}: {cause}; {_MORE_MEMORY}")
                if self._asked - self._last_had_one > _WAIT_SECONDS:
                    remedy = f"start one with `dask worker {self._name}`"
                    raise FMIndexError(f"{self._name}: has no worker; {remedy}")
            time.sleep(_POLL_SECONDS / 5)

    def _ask(self) -> None:
        state = self._client.sync(self._client.scheduler.identity, callback_timeout=_WAIT_SECONDS)
        workers = state["workers"]
        now = time.monotonic()
        # A paused worker starts no task, but one that it has started may yet free its memory.
        self._paused_since = {
            address: self._paused_since.get(address, now)
            for address, worker in workers.items()
            if worker["status"] == "paused"
            and not worker["metrics"].get("task_counts", {}).get("executing")
        }
        had_one = bool(self._usable)
        self._asked = now
        self._usable = {
            address
            for address in workers
            if now - self._paused_since.get(address, now) < _WAIT_SECONDS
        }
        if had_one:
            self._last_had_one = now


def _new_key() -> str:
    return f"fmindex-{uuid.uuid4().hex}"


# Connecting to a scheduler, and keeping Dask's warnings and logs from the user

_CONNECT_SECONDS = 5
_LOGGERS = "distributed", "dask", "tornado", "asyncio"


@contextmanager
def connected(scheduler: Any) -> Iterator[Any]:
    """Yield a Dask client for `scheduler`, which is one already or else an address."""
    if isinstance(scheduler, distributed.Client):
        if scheduler.asynchronous or scheduler.status != "running":
            raise OptionError("scheduler is a closed or asynchronous client; give its address")
        # Long patterns make a large graph. What else the user's own client says is theirs to hear.
        with _ignoring("Sending large graph"):
            yield scheduler
    elif isinstance(scheduler, str):
        with ExitStack() as stack:
            _hush_dask(stack)
            yield stack.enter_context(_new_client(scheduler))
    else:
        raise OptionError(f"scheduler must be an address or a Dask client, not {scheduler!r}")


def _first_line(error: Exception) -> str:
    return str(error).strip().partition("\n")[0][:120] or type(error).__name__


def _new_client(address: str) -> Any:
    try:
        return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except Exception as error:
        raise FMIndexError(
            f"{address}: cannot reach a Dask scheduler there ({_first_line(error)}); "
            "check the address, and that `dask scheduler` is running"
        ) from error


@contextmanager
def _ignoring(message: str = "", category: type = Warning, module: str = "") -> Iterator[None]:
    """Ignore some warnings meanwhile.

    The filters are the whole process's, and jobs may overlap. So each adds and removes an entry of
    its own, where `filterwarnings` would merge equal ones.
    """
    filters: Any = warnings.filters
    entry = "ignore", re.compile(message), category, re.compile(module), 0
    filters.insert(0, entry)
    try:
        yield
    finally:
        with suppress(ValueError):  # the user has reset the filters
            filters.remove(entry)


def _hush_dask(undo: ExitStack) -> None:
    """Silence Dask's warnings and logs. It logs, with tracebacks, errors that it also raises."""

    def is_heard(record: logging.LogRecord) -> bool:  # this job's own, as for the warnings
        return False

    undo.enter_context(_ignoring(module=rf"({'|'.join(_LOGGERS)})\b"))
    undo.enter_context(_ignoring(category=distributed.versions.VersionMismatchWarning))
    for name in {*_LOGGERS, *logging.root.manager.loggerDict}:
        if name.partition(".")[0] in _LOGGERS:
            logging.getLogger(name).addFilter(is_heard)
            undo.callback(logging.getLogger(name).removeFilter, is_heard)
