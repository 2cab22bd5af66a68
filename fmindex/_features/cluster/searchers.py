"""A worker searches an index either in its own process, or in a child process.

Dask counts each mapped page that a worker has touched as the worker's memory, and pauses or
kills it for them, though they are only the system's cache of a file, which it drops at need.
One batch of patterns touches a whole segment within milliseconds, so a worker cannot stay
under its limit by unmapping as it goes. An index that might not fit is therefore mapped by a
child process, which takes calls through a pipe and ends when that pipe closes.
"""

import itertools
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from fmindex._core.store.stored import Manifest, map_files, read_manifest
from fmindex._runtime.errors import MissingError
from fmindex._runtime.files import patiently


class Lost(Exception):
    """A task will get no answer: its worker is gone or stays paused, or its searcher has died."""


class InProcess:
    """This searcher maps the index into the worker's own process."""

    is_alive = True

    def __init__(self, folder: Path, manifest: Manifest) -> None:
        try:
            self._stored = patiently(lambda: map_files(folder, manifest))
        except MissingError:
            if read_manifest(folder) == manifest:
                raise
            cause = "the index was replaced after it was opened"
            raise MissingError(f"{folder}: {cause}; open it, or run the query, again") from None
        self.size = self._stored.size  # that may come to count as the worker's memory

    def search(self, task: Callable[..., Any], *args: Any) -> Any:
        return task(self._stored, *args)

    def close(self) -> None:
        """Do nothing, for the files are unmapped once the last task that uses them ends."""


class Apart:
    """This searcher has a child process map the index, and sends it each call."""

    size = 0

    def __init__(self, folder: Path, manifest: Manifest, threads: int) -> None:
        self.is_alive = True
        self._waiting: dict[int, Future[Any]] = {}
        self._numbers = itertools.count()
        self._sending = threading.Lock()
        program = f"import sys; sys.path[:] = sys.argv[1:]; import {__name__} as m; m.serve()"
        self._child: Any = subprocess.Popen(
            [sys.executable, "-c", program, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )
        threading.Thread(target=self._collect, daemon=True).start()
        try:
            self.search(folder, manifest, threads)  # the first call opens the index
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._child.kill()

    def search(self, *args: Any) -> Any:
        answer: Future[Any] = Future()
        with self._sending:
            if not self.is_alive:
                raise Lost
            self._waiting[number := next(self._numbers)] = answer
            with suppress(OSError):  # then it has died, which `_collect` will find
                _send(self._child.stdin, (number, args))
        if isinstance(result := answer.result(), Exception):
            raise result
        return result

    def _collect(self) -> None:
        with suppress(Exception):  # whatever cuts the answers short
            while True:
                number, result = pickle.load(self._child.stdout)
                self._waiting.pop(number).set_result(result)
        self._child.kill()
        with self._sending:
            self.is_alive = False
            for answer in self._waiting.values():
                answer.set_result(Lost())
            with suppress(OSError), self._child:  # closes the pipes, and reaps it
                pass


def serve() -> None:
    """Answer calls in the child process. The first opens the index, and the others search it."""
    calls = sys.stdin.buffer
    answers = open(os.dup(1), "wb")  # noqa: SIM115
    sending = threading.Lock()
    os.dup2(2, 1)  # so that nothing printed mixes with the answers

    def answer(number: int, call: Callable[..., Any], *args: Any) -> None:
        try:
            result = call(*args)
        except Exception as error:
            result = error
        with sending:
            try:
                _send(answers, (number, result))
            except Exception:  # the worker must not wait for it
                os._exit(1)

    try:
        number, (folder, manifest, threads) = pickle.load(calls)
        opened: list[InProcess] = []
        answer(number, lambda: opened.append(InProcess(folder, manifest)))
        pool = ThreadPoolExecutor(threads)
        while True:
            number, args = pickle.load(calls)
            pool.submit(answer, number, opened[0].search, *args)
    finally:
        os._exit(0)  # the worker is gone: wait for no search


def _send(pipe: IO[bytes], message: object) -> None:
    pickle.dump(message, pipe, pickle.HIGHEST_PROTOCOL)
    pipe.flush()
