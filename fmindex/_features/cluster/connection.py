"""Reaching a scheduler, without Dask's warnings and logs reaching the user."""

import logging
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import distributed

from fmindex._runtime.errors import FMIndexError, OptionError

_CONNECT_SECONDS = 5
_LOGGERS = "distributed", "dask", "tornado", "asyncio"


@contextmanager
def connected(scheduler: Any) -> Iterator[Any]:
    if isinstance(scheduler, distributed.Client):
        if scheduler.asynchronous or scheduler.status != "running":
            raise OptionError("scheduler is a closed or asynchronous client; give its address")
        with _hush_our_tasks():  # what else the user's own client says is theirs to hear
            yield scheduler
    elif isinstance(scheduler, str):
        with _hush_all(), _new_client(scheduler) as client:
            yield client
    else:
        raise OptionError(f"scheduler must be an address or a Dask client, not {scheduler!r}")


def first_line(error: Exception) -> str:
    return str(error).strip().partition("\n")[0][:120] or type(error).__name__


def _new_client(address: str) -> Any:
    try:
        return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except Exception as error:
        raise FMIndexError(
            f"{address}: cannot reach a Dask scheduler there ({first_line(error)}); "
            "check the address, and that `dask scheduler` is running"
        ) from error


class _Hush:
    """Filters and log levels are the whole process's, so the last job to end restores them."""

    def __init__(self, begin: Callable[[ExitStack], None]) -> None:
        self._begin, self._undo = begin, ExitStack()
        self._lock, self._jobs = threading.Lock(), 0

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            self._jobs += 1
            if self._jobs == 1:
                self._begin(self._undo)
        try:
            yield
        finally:
            with self._lock:
                self._jobs -= 1
                if not self._jobs:
                    self._undo.close()


@_Hush
def _hush_our_tasks(undo: ExitStack) -> None:
    _ignore(undo, message="Sending large graph")  # a batch of long patterns


@_Hush
def _hush_all(undo: ExitStack) -> None:
    """Dask logs, with tracebacks, the errors that it also raises."""
    _ignore(undo, module=rf"({'|'.join(_LOGGERS)})\b")
    _ignore(undo, category=distributed.versions.VersionMismatchWarning)
    for name in {*_LOGGERS, *logging.root.manager.loggerDict}:
        if name.partition(".")[0] in _LOGGERS:
            log = logging.getLogger(name)
            undo.callback(log.setLevel, log.level)
            log.setLevel(logging.CRITICAL + 1)


def _ignore(undo: ExitStack, **which: Any) -> None:
    filters: Any = warnings.filters
    count = len(filters)
    warnings.filterwarnings("ignore", **which)
    if len(filters) > count:  # else the user had this very filter
        ours = filters[0]
        undo.callback(lambda: ours in filters and filters.remove(ours))
