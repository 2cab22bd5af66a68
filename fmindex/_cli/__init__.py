"""The command line. Each command has a module here, which is imported only when it runs."""

import gc
import math
import os
import sys
import warnings
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from importlib import import_module

from fmindex._runtime.errors import FMIndexError, OptionError
from fmindex._runtime.limits import address_room
from fmindex._runtime.report import Report

from .arguments import module_of, parse

BAD_INPUT, BAD_USAGE, INTERRUPTED = 1, 2, 130
_NEW_OBJECTS = 200_000  # before garbage is looked for: more than all the imports make
_M_ARENA_MAX = -8  # from glibc's malloc.h


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and turn its errors into one line and an exit status."""
    # No command multiplies matrices, and starting BLAS's threads is much of numpy's import.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(_NEW_OBJECTS)
    if address_room() < math.inf:
        _share_one_heap()
    remedy = "free some, or run this on a larger machine"
    try:
        args = parse(argv)
        if "memory" in args or "threads" in args:
            remedy = f"it takes less with a lower --{'memory' if 'memory' in args else 'threads'}"
        report = Report(warnings=True, notes=not getattr(args, "quiet", False))
        _report_warnings(report)
        command = import_module(module_of(args.command))
        if report.on_terminal:
            _announce_compiling(report)
        getattr(command, "verify" if args.command == "verify" else "run")(args, report)
    except BrokenPipeError:
        return _leave(0)
    except KeyboardInterrupt:
        return _leave(INTERRUPTED)
    except OptionError as error:
        return _leave(BAD_USAGE, error)
    except (FMIndexError, OSError) as error:
        return _leave(BAD_INPUT, error)
    except MemoryError:
        return _leave(BAD_INPUT, f"out of memory; {remedy}")
    return _leave(0)


def _share_one_heap() -> None:
    """glibc reserves 64 MiB for each thread's own heap, and `ulimit -v` counts that as used."""
    import ctypes

    with suppress(AttributeError):  # another C library
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)


def _report_warnings(report: Report) -> None:
    """Print Python's warnings as `warning:` lines; our own even under `python -W error`."""
    warnings.filterwarnings("default", category=RuntimeWarning, module="fmindex")
    warnings.showwarning = lambda message, *_, **__: report.warn(str(message).partition("\n")[0])


def _announce_compiling(report: Report) -> None:
    from fmindex._runtime.jit import runner

    notice = "compiling the kernels: a few seconds, on the first run only"
    runner.on_compile = cache(lambda: report.note(notice))  # cached, so it is said once


def _leave(status: int, error: object = None) -> int:
    """End at once. A thread deep in a sort cannot be stopped, and taking the compiler's
    modules apart would take longer than many a job does.
    """
    with suppress(OSError, AttributeError):
        sys.stdout.flush()
    if error and sys.stderr:
        with suppress(OSError):
            print(f"error: {error}", file=sys.stderr, flush=True)
    if not _is_watched():
        os._exit(status)
    return status


def _is_watched() -> bool:
    """Is a profiler, a debugger or a coverage tool running? It reports as Python ends."""
    monitoring = getattr(sys, "monitoring", None)  # what they use from Python 3.12 on
    tools = map(monitoring.get_tool, range(6)) if monitoring else ()
    return bool(sys.getprofile() or sys.gettrace() or any(tools))
