"""A worker runs this code to build a file of segments, or to search an index that it holds."""

import os
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import dask
import distributed
import psutil

from fmindex._core.store.stored import Manifest
from fmindex._core.tasks import TooMuch
from fmindex._runtime.errors import FMIndexError, MissingError
from fmindex._runtime.files import afresh, patiently
from fmindex._runtime.threads import Pool
from fmindex._version import __version__

from .searchers import Apart, InProcess

_DASK_MEMORY = 50_000_000  # what a worker holds beyond Python and numpy
_COMPILER_MEMORY = 200_000_000
_THREAD_MEMORY = 100_000_000  # a task's patterns and hits, or a thread's part in a sort
_LEASE_POLL_SECONDS = 0.1

_searchers: dict[str, InProcess | Apart] = {}  # by their lease's key
_opening = threading.Lock()
_building = threading.Lock()


class Errand:
    """An errand is a call for a worker. Expected errors come back as values, so Dask logs none."""

    def __init__(self, function: Callable[..., Any], *args: Any) -> None:
        self.function = function
        self.args = args
        self.version = __version__

    def __call__(self, *first: Any) -> Any:
        if self.version != __version__:
            return FMIndexError(f"has fmindex {__version__}; install {self.version} there")
        try:
            return self.function(*first, *self.args)
        except (FMIndexError, TooMuch) as error:
            return error.with_traceback(None)
        except MemoryError:  # numpy's own kind does not pickle
            return MemoryError()


@dataclass(frozen=True)
class Lease:
    """A lease keeps an index open on a worker for one job. It is the result of the task `key`.

    The worker holds the index for as long as Dask keeps that result, which is until the job
    ends or its client dies. So no replaced index lingers, to hold its memory and disk space.
    """

    key: str
    folder: Path
    manifest: Manifest


def budget() -> int | None:
    """Give the bytes that a build may spend on this worker, if it has a memory limit."""
    limit = _safe_memory(distributed.get_worker())
    return max(0, limit - _DASK_MEMORY) if limit else None


def _safe_memory(worker: Any) -> int:
    """Give the bytes at which Dask pauses or kills this worker, or 0 if it has no limit."""
    manager = worker.memory_manager
    shares = manager.memory_pause_fraction, dask.config.get("distributed.worker.memory.terminate")
    share = min(filter(None, shares), default=1)  # either may be switched off
    return int(share * (manager.memory_limit or 0))


def require_folder(path: Path, access: int = os.W_OK) -> None:
    def look() -> None:
        with suppress(OSError):
            afresh(os.listdir, path)
            if os.access(path, access):
                return
        raise MissingError(
            f"cannot see or use the folder {path}; put the index on a file system that all "
            "workers share, under one path"
        )

    patiently(look)


def build(task: Callable[[Any, Pool], None], job: Any) -> None:
    worker = distributed.get_worker()
    threads = worker.state.nthreads
    if (memory := budget()) is not None:
        threads = max(1, min(threads, memory // (2 * _THREAD_MEMORY)))
    # One at a time, even if it has taken over a lost worker's lane: the memory is for one.
    with _building, Pool.of(threads) as pool:
        patiently(lambda: task(job, pool))


def open_index(lease: Lease) -> None:
    _searcher(lease)


def search(lease: Lease, task: Callable[..., Any], *args: Any) -> Any:
    return _searcher(lease).search(task, *args)


def _searcher(lease: Lease) -> InProcess | Apart:
    """Give the searcher of a lease's index, and open one if there is none or it has died."""
    worker = distributed.get_worker()
    with _opening:
        searcher = _searchers.get(lease.key)
        if searcher and searcher.is_alive:
            return searcher
        require_folder(lease.folder, os.R_OK)
        if not searcher and _fits(worker, sum(entry.size for entry in lease.manifest.files)):
            _searchers[lease.key] = InProcess(lease.folder, lease.manifest)
        else:
            _searchers[lease.key] = Apart(lease.folder, lease.manifest, worker.state.nthreads)
        if not searcher:
            threading.Thread(target=_let_go, args=(worker, lease.key), daemon=True).start()
        return _searchers[lease.key]


def _fits(worker: Any, size: int) -> bool:
    """Could the worker touch the whole index and not be paused? It may take over any segment."""
    limit = _safe_memory(worker)
    held = psutil.Process().memory_info().rss + sum(each.size for each in _searchers.values())
    work = _COMPILER_MEMORY + worker.state.nthreads * _THREAD_MEMORY
    return not limit or held + work + size <= limit


def _let_go(worker: Any, key: str) -> None:
    """Wait until a lease ends, and then close its searcher."""
    while key in worker.data and worker.status.name not in ("closed", "failed"):
        time.sleep(_LEASE_POLL_SECONDS)
    with _opening:
        _searchers.pop(key).close()
