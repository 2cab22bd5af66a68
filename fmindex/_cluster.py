"""Running the work on segments on Dask workers, which see the index on a shared file system.

Each task is pinned to one worker, so a worker only ever maps in the pages of its own
segments. When a worker is lost, its place goes to another.
"""

import logging
import os
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import lru_cache
from itertools import groupby
from pathlib import Path
from typing import Any, TypeVar

from . import __version__
from ._errors import FMIndexError, OptionError
from ._search.work import TooMuch
from ._store.manifest import Manifest
from ._store.stored import StoredIndex, map_files
from ._threads import Pool

try:
    import distributed
except ImportError as error:
    raise FMIndexError(
        "--scheduler needs Dask; install the extra `cluster`, or: pip install distributed"
    ) from error

Result = TypeVar("Result")

_CONNECT_SECONDS = 5
_WORKER_SECONDS = 15  # to wait while the cluster has no worker at all
_POLL_SECONDS = 0.5
_MOST_LOSSES = 4  # of workers, during one task: by then the task is what kills them


@contextmanager
def cluster(scheduler: Any, stored: StoredIndex | None) -> Iterator["DaskWorkers"]:
    """Use a client as it is, or connect to an address. With `stored`, open it on each worker."""
    with ExitStack() as stack:
        if isinstance(scheduler, str):
            scheduler = stack.enter_context(_connected(scheduler))
        elif not isinstance(scheduler, distributed.Client):
            raise OptionError(f"scheduler must be an address or a Dask client, not {scheduler!r}")
        workers = DaskWorkers(scheduler, stored)
        stack.callback(workers.close)
        yield workers


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    with ExitStack() as stack:
        # Dask logs, with tracebacks, the errors that it also raises.
        for log in map(logging.getLogger, ("distributed", "distributed.client")):
            stack.callback(log.setLevel, log.level)
            log.setLevel(logging.CRITICAL + 1)
        try:
            client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except Exception as error:
            raise FMIndexError(
                f"{address}: cannot reach a Dask scheduler there ({_first_line(error)}); "
                "check the address, and that `dask scheduler` is running"
            ) from error
        with client:
            yield client


class DaskWorkers:
    """The `Workers` of a Dask cluster. A lane is a worker's place, which outlasts the worker."""

    def __init__(self, client: Any, stored: StoredIndex | None) -> None:
        self._client, self._stored = client, stored
        self._name = getattr(client.scheduler, "address", "the Dask client")
        self._lock, self._closed = threading.Lock(), False
        with self._plain_errors():
            self._lanes = self._live_workers()
        self.count = len(self._lanes)
        if stored:
            if stored.folder is None:
                raise OptionError("an index in memory cannot be searched on a cluster")
            self._index = stored.folder.absolute(), stored.manifest
            self._run([(lane, _Task(_open, *self._index)) for lane in range(self.count)])

    def close(self) -> None:
        self._closed = True

    def check_sees(self, path: Path) -> None:
        self._run([(lane, _Task(_require_folder, path)) for lane in range(self.count)])

    def build(self, lane: int, task: Callable[[Any, Pool], None], job: Any) -> None:
        self._run([(lane, _Task(_build, task, job))])

    def search(
        self, part: str, segments: range, task: Callable[..., Result], *args: Any
    ) -> list[Result]:
        total, tasks = getattr(self._stored, part).layout.segment_count, []
        for lane, group in groupby(segments, lambda segment: segment * self.count // total):
            share = list(group)
            own = range(share[0], share[-1] + 1)
            tasks.append((lane, _Task(_search, *self._index, part, task, own, *args)))
        return self._run(tasks)

    def _run(self, tasks: list[tuple[int, "_Task"]]) -> list[Any]:
        with self._plain_errors():
            started = [self._start(lane, task) for lane, task in tasks]
            return [self._finish(*task, *run) for task, run in zip(tasks, started, strict=True)]

    def _start(self, lane: int, task: "_Task") -> tuple[str, Any]:
        worker, key = self._lanes[lane], f"fmindex-{uuid.uuid4().hex}"
        return worker, self._client.submit(task, key=key, workers=[worker])

    def _finish(self, lane: int, task: "_Task", worker: str, future: Any) -> Any:
        losses = 0
        while not self._closed:
            try:
                result = future.result(timeout=_POLL_SECONDS)
            except distributed.TimeoutError:
                if worker in (live := self._live_workers()):
                    continue
                losses += 1
                if losses == _MOST_LOSSES:
                    cause = f"{losses} workers died on one task; give them more memory"
                    raise FMIndexError(f"{self._name}: {cause}") from None
                with self._lock:
                    if self._lanes[lane] == worker:
                        self._lanes[lane] = min(live, key=self._lanes.count)
                future.release()
                worker, future = self._start(lane, task)
                continue
            if isinstance(result, FMIndexError):
                raise type(result)(f"worker {worker}: {result}")
            if isinstance(result, TooMuch):
                raise result
            return result
        raise FMIndexError("the job was stopped")

    def _live_workers(self) -> list[str]:
        deadline = time.monotonic() + _WORKER_SECONDS
        while not (workers := self._client.nthreads(callback_timeout=_WORKER_SECONDS)):
            if time.monotonic() > deadline:
                raise FMIndexError(f"{self._name}: has no worker; start one with `dask worker`")
            time.sleep(0.1)
        return sorted(workers)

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


def _first_line(error: Exception) -> str:
    return str(error).strip().partition("\n")[0][:120] or type(error).__name__


class _Task:
    """A call that Dask passes on unopened. Expected errors come back as values, unlogged."""

    def __init__(self, function: Callable[..., Any], *args: Any) -> None:
        self.function, self.args, self.version = function, args, __version__

    def __call__(self) -> Any:
        if self.version != __version__:
            return FMIndexError(f"has fmindex {__version__}, but needs {self.version}")
        try:
            return self.function(*self.args)
        except (FMIndexError, TooMuch) as error:
            return error.with_traceback(None)


def _require_folder(path: Path, access: int = os.W_OK) -> None:
    if not (path.is_dir() and os.access(path, access)):
        raise FMIndexError(
            f"cannot see or use the folder {path}; put the index on a file system that all "
            "workers share, under one path"
        )


@lru_cache(maxsize=4)
def _mapped(folder: Path, manifest: Manifest) -> StoredIndex:
    _require_folder(folder, os.R_OK)
    return map_files(folder, manifest)


def _open(folder: Path, manifest: Manifest) -> None:
    _mapped(folder, manifest)


def _search(
    folder: Path, manifest: Manifest, part: str, task: Callable[..., Any], *args: Any
) -> Any:
    return task(getattr(_mapped(folder, manifest), part), *args)


def _build(task: Callable[[Any, Pool], None], job: Any) -> None:
    with Pool.of(distributed.get_worker().state.nthreads) as pool:
        task(job, pool)
