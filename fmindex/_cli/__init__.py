"""The command line. Each command is a module with `add_arguments` and `run`, imported at need."""

import gc
import math
import os
import sys
import warnings
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from importlib import import_module
from typing import NoReturn

from fmindex._runtime import errors
from fmindex._runtime.errors import FMIndexError, OptionError
from fmindex._runtime.limits import address_room
from fmindex._runtime.report import Report
from fmindex._version import __version__

_COMMANDS = {
    "build": ("build_index", "index a text"),
    "query": ("query", "find patterns in an indexed text"),
    "matches": ("matches", "find which parts of each pattern occur"),
    "pcr": ("pcr", "find the products of primer pairs"),
    "info": ("info", "describe an index"),
    "verify": ("verify", "check every stored byte against its checksum"),
    "extract": ("extract", "print regions of the indexed text as FASTA"),
    "explain": ("explain", "show the search, step by step, in a short text"),
    "align": ("align", "align sequencing reads and write SAM"),
    "add-variants": ("add_variants", "store the samples of VCFs beside the text"),
}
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
        if report.on_terminal:
            _announce_compiling(report)
        args.run(args, report)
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


class _Parser(ArgumentParser):
    def error(self, message: str) -> NoReturn:
        if message.endswith("--pattern: expected one argument"):
            message += "; join one that starts with a dash to the option, as in --pattern=--x"
        self.exit(BAD_USAGE, f"error: {message}\n`{self.prog} --help` shows the usage\n")


def parse(argv: Sequence[str] | None) -> Namespace:
    """Read the arguments. Their `run` is the command's own."""
    errors.in_command = True
    words = list(sys.argv[1:] if argv is None else argv)
    if not words or words[0] not in _COMMANDS:  # the help, the version or an error ends the process
        parser = _Parser(prog="fmindex", description="Find short strings in a very long one.")
        parser.add_argument("--version", action="version", version=f"fmindex {__version__}")
        commands = parser.add_subparsers(metavar="COMMAND", required=True)
        for name, (_, purpose) in _COMMANDS.items():
            commands.add_parser(name, help=purpose)
        parser.parse_args(words[:1])
    module, purpose = _COMMANDS[words[0]]
    command = import_module(f"{__name__}.{module}")
    parser = _Parser(prog=f"fmindex {words[0]}", description=purpose, allow_abbrev=False)
    command.add_arguments(parser)
    args, rest = parser.parse_known_args(words[1:])
    if rest:  # an option stands between positional arguments
        args = parser.parse_intermixed_args(words[1:])
    if "file" in args and (args.file is None) == (args.pattern is None):
        raise OptionError("give either a file of patterns or -p PATTERN")
    args.run = command.run
    return args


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
    """End at once, as a thread deep in a sort cannot be stopped, and numba is slow to unload."""
    with suppress(OSError, AttributeError):
        sys.stdout.flush()
    if error and sys.stderr:
        with suppress(OSError):
            print(f"error: {error}", file=sys.stderr, flush=True)
    if not _is_watched():
        os._exit(status)
    return status


def _is_watched() -> bool:
    """Tell whether a profiler, a debugger or a coverage tool runs. It reports as Python ends."""
    monitoring = getattr(sys, "monitoring", None)  # what they use from Python 3.12 on
    tools = map(monitoring.get_tool, range(6)) if monitoring else ()
    return bool(sys.getprofile() or sys.gettrace() or any(tools))
