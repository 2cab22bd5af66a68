"""On its way a job tells its user of its progress, of warnings, and of its end."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

_BAR_DELAY = 0.5  # seconds; a job that ends sooner shows no bar and never imports tqdm


class Report:
    """A report writes to standard error what it was asked to. By default that is nothing."""

    def __init__(self, *, warnings: bool = False, notes: bool = False) -> None:
        self._warnings = warnings
        self._notes = notes
        self._bar: Any = None
        self._began = time.monotonic()
        self.on_terminal = notes and sys.stderr is not None and sys.stderr.isatty()

    def warn(self, message: str) -> None:
        if self._warnings:
            self._say(f"warning: {message}")

    def note(self, message: str) -> None:
        if self._notes:
            self._say(message)

    def finish(self, summary: str) -> None:
        """Print the closing line: the summary, the time taken and the peak memory."""
        if self._notes:
            seconds = time.monotonic() - self._began
            self._say(f"{summary}; {seconds:.1f} s, peak memory {size_text(_peak_memory())}")

    @contextmanager
    def progress(
        self, label: str, unit: str, total: int | None = None
    ) -> Iterator[Callable[[float], None]]:
        """Yield a function that takes each amount of work done, and draws it on a terminal."""
        began = time.monotonic()
        done = 0.0

        def advance(amount: float) -> None:
            nonlocal done
            done += amount
            if self._bar is not None:
                self._bar.update(amount)
            elif self.on_terminal and time.monotonic() - began > _BAR_DELAY:
                from tqdm import tqdm

                self._bar = tqdm(
                    None, label, total, leave=False, unit=f" {unit}", unit_scale=True, initial=done
                )

        try:
            yield advance
        finally:
            if self._bar is not None:
                self._bar.close()
                self._bar = None

    def _say(self, line: str) -> None:
        if self._bar is not None:
            self._bar.clear()
        if sys.stderr is not None:
            print(line, file=sys.stderr)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def size_text(size: float) -> str:
    for unit, scale in (("TB", 1e12), ("GB", 1e9), ("MB", 1e6), ("kB", 1e3)):
        if size >= 0.9995 * scale:
            return f"{size / scale:.3g} {unit}"
    return f"{size:.0f} bytes"


def _peak_memory() -> int:
    if sys.platform == "win32":
        import psutil

        return psutil.Process().memory_info().peak_wset
    with suppress(OSError), open("/proc/self/status", "rb") as status:
        for line in status:  # unlike getrusage, this leaves out the peak of the parent process
            if line.startswith(b"VmHWM:"):
                return 1024 * int(line.split()[1])
    import resource

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak if sys.platform == "darwin" else 1024 * peak
