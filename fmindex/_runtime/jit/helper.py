"""A second process that fills the cache, so that this one finds some kernels compiled.

A thread would not do, as numba holds the GIL. The helper is only a short cut: whatever it fails
to compile, this process compiles when it needs it.
"""

import gc
import os
import pickle
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from . import cache, runner
from .runner import is_disabled

# Unlike multiprocessing, this neither forks nor imports the user's script a second time.
_PROGRAM = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"


class Helper:
    """A helper process ends with the `with` block or this process, however those end."""

    _process: Any = None

    def __enter__(self) -> "Helper":
        return self

    def __exit__(self, *exception: object) -> None:
        if self._process:
            with suppress(OSError), self._process:
                self._process.kill()

    def start(self, job: Callable[..., None], *args: Any) -> None:
        """Call `job(*args)` in the helper, unless an earlier one has done that for this cache."""
        can_help = _has_python() and cache.is_writable() and not is_disabled()
        if not can_help or cache.is_noted(job.__name__, args, cache.toolchain()):
            return
        import subprocess

        with suppress(OSError):
            self._process = subprocess.Popen(
                [sys.executable, "-c", _PROGRAM, *map(str, sys.path)],
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
            self._process.stdin.write(pickle.dumps((job, args)))

    @contextmanager
    def if_compiling(self, job: Callable[..., None], *args: Any) -> Iterator[None]:
        """Within this block, start the job as soon as this process has to load the compiler."""
        runner.before_compiler.append(start := partial(self.start, job, *args))
        with self:
            try:
                yield
            finally:
                runner.before_compiler.remove(start)

    def wait(self) -> None:
        while self._process and self._process.poll() is None:
            time.sleep(0.02)  # on Windows, Ctrl-C would not end a wait for the process itself


def compile_last_first(rehearsal: Callable[[], object]) -> None:
    """Find the kernels of a job by interpreting a tiny one, and compile them in reverse order.

    The process that runs the real job compiles them first to last, so the two meet halfway.
    """
    runner.forms.clear()
    os.environ["NUMBA_DISABLE_JIT"] = "1"
    rehearsal()
    del os.environ["NUMBA_DISABLE_JIT"]
    for form in reversed(runner.forms.values()):
        form.fill_cache()


def serve() -> None:
    """Do the job that comes on standard input, and exit. The helper runs nothing else."""
    gc.set_threshold(200_000)  # numba makes many objects, and little garbage
    job, args = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    job(*args)
    cache.note(job.__name__, args, cache.toolchain())
    os._exit(0)


def _end_with_parent() -> None:
    os.read(0, 1)  # nothing more is sent, so this returns when the pipe closes
    os._exit(1)


def _has_python() -> bool:
    """Whether `sys.executable` is Python, and not a program that embeds it or was frozen."""
    program = Path(sys.executable or "").name.lower()
    return program.startswith("python") and not hasattr(sys, "frozen")
