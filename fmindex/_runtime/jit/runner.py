"""Choosing how to run a kernel, by the size of its work and by what the cache holds.

Machine code has a price: a little to link it from the cache, and much to compile it. Kernels
are interpreted until that has cost the process, or is about to cost it, a part of the price.

What a call is about to cost is its caller's guess, in *steps*. An argument that makes each step
slower says so by a `step_weight`. The guesses are the same on each run, so a job that did without
the compiler once does so again. The clock only ends a wait that the guesses have far underrated.

If numba or LLVM fails, there is one warning, and the process compiles nothing more.
"""

import ctypes
import os
import struct
import sys
import threading
import time
import warnings
from array import array
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from functools import cached_property, partial
from typing import Any, Protocol

import numpy as np

from . import cache, linker
from .linker import Shape

Kernel = Callable[..., int | None]

SECONDS_PER_STEP = 2e-6  # one interpreted step: a rank query, or work of that size
LINK_SECONDS = 0.01  # of interpreting, from which it pays to load the linker
COMPILE_SECONDS = 0.15  # the same for the compiler. Compiling costs more, but only once ever.

_MOST_CLOCKED_SECONDS = 1.0  # of interpreting, after which the guesses are not believed
_COMPILING_BYTES = 300_000_000  # of address space: for numba, a large kernel, and a margin

on_compile: Callable[[], None] | None = None  # called before a kernel is compiled
_failures: list[str] = []  # why machine code could not be had
_guessed = 0.0  # seconds that this process has spent interpreting, by its callers' guesses
_clocked = 0.0  # the same by the clock

# Calls free the GIL. Declaring the argument would slow them.
_Entry = ctypes.CFUNCTYPE(ctypes.c_int64)

_WHOLE_NUMBERS = int, np.integer, np.bool


class NoMachineCode(Exception):
    """A kernel that is too slow to interpret can be neither linked nor compiled."""


class Runner(Protocol):
    def __call__(self, kernel: Kernel, *args: Any, steps: float) -> int: ...


def run(kernel: Kernel, *args: Any, steps: float) -> int:
    """Call `kernel(*args)`, compiled or not. `steps` is a rough estimate of its work."""
    call = Call(kernel, *args, steps=steps)
    if call.entry():
        return call.run()
    with call.interpreting() as plain_args:
        return kernel(*plain_args) or 0


def run_compiled(kernel: Kernel, *args: Any, steps: float) -> int:
    """Run a kernel as `run` does, but raise NoMachineCode if the compiler has failed."""
    call = Call(kernel, *args, steps=steps)
    if not is_disabled() and not call.entry() and _failures:
        raise NoMachineCode
    return call.run()


def interpret(kernel: Kernel, *args: Any, steps: float = 0) -> int:
    """Run a kernel as plain Python, for a job with no memory for the compiler or the linker."""
    return kernel(*map(plain, args)) or 0


def make_ready(kernel: Kernel, *args: Any, steps: float = 0) -> int:
    """See that the cache holds the kernel for arguments like these, and do not run it."""
    Call(kernel, *args, steps=steps).make_ready()
    return 0


def is_disabled() -> bool:
    """Tell whether NUMBA_DISABLE_JIT keeps every kernel plain Python, as a debugger needs."""
    try:
        return int(os.environ.get("NUMBA_DISABLE_JIT", 0)) != 0
    except ValueError:  # numba too ignores what is no number, such as "false"
        return False


class Call:
    """A kernel with its arguments. `run()` may be called often, and costs under a microsecond.

    If it is going to be, give `often=True`: machine code from the cache is then used at once.
    """

    def __init__(self, kernel: Kernel, *args: Any, steps: float, often: bool = False) -> None:
        words: list[int] = []
        self._form = _form(kernel, flatten(args, words))
        self._args = args  # held, so that the addresses among the words stay good
        self._words = array("q", words)
        self._plain_args: list[Any] | None = None
        self._steps = steps
        self._often = often

    def entry(self) -> Any:
        """Give the machine code, if this call is to use it."""
        if is_disabled():
            return None
        return self._form.machine_code or self._form.entry(self._seconds, self._often)

    @cached_property
    def _seconds(self) -> float:
        weight = max((getattr(each, "step_weight", 1) for each in self._args), default=1)
        return self._steps * weight * SECONDS_PER_STEP

    def run(self) -> int:
        if entry := self.entry():
            # From now on, this call's `run` is the machine code itself.
            vars(self)["run"] = partial(entry, ctypes.c_void_p(self._words.buffer_info()[0]))
            return self.run()
        with self.interpreting() as plain_args:
            return self._form.kernel(*plain_args) or 0

    @contextmanager
    def interpreting(self) -> Iterator[list[Any]]:
        """Give the arguments as the interpreter takes them, and keep account of its time."""
        global _guessed, _clocked
        _guessed += self._seconds
        began = time.thread_time()
        self._plain_args = self._plain_args or list(map(plain, self._args))
        yield self._plain_args
        _clocked += time.thread_time() - began
        if _clocked >= _MOST_CLOCKED_SECONDS:
            self.make_ready()  # for the next time that this job is run

    def make_ready(self) -> None:
        if not is_disabled() and not _failures:
            _attempt(self._form.fill_cache)


class _Form:
    """This holds a kernel's machine code for arguments of one shape, once it is loaded."""

    def __init__(self, kernel: Kernel, shape: Shape) -> None:
        self.kernel = kernel
        self._shape = shape
        self.machine_code: Any = None
        self._looked = False  # in the cache

    def entry(self, seconds: float, often: bool) -> Any:
        """Link or compile the kernel, if that pays for a call that would take so long."""
        # What is loaded already is nearly free. So a job that compiles leaves all it needs.
        compiles = (
            seconds + _guessed >= COMPILE_SECONDS
            or _clocked >= _MOST_CLOCKED_SECONDS
            or f"{__package__}.compiler" in sys.modules
        )
        links = (
            seconds + max(_guessed, _clocked) >= LINK_SECONDS
            or often
            or "llvmlite.binding" in sys.modules
        )
        if (compiles and not _failures) or (links and not self._looked):
            _attempt(partial(self._load, compiles))
            self._looked = True
        return self.machine_code

    def fill_cache(self) -> None:
        if cache.is_writable() and not cache.read(cache.key_of(self.kernel, self._shape)):
            self._load(compiles=True)

    def _load(self, compiles: bool) -> None:
        if self.machine_code:  # another thread was first
            return
        key = cache.key_of(self.kernel, self._shape)
        code = cache.read(key)
        address = linker.link(code) if code else None
        if not address and compiles and not _failures:
            linker.require_room(_COMPILING_BYTES)
            from .compiler import compile_kernel

            if on_compile:
                on_compile()
            address, code = compile_kernel(self.kernel, self._shape)
            cache.write(key, code)
        self.machine_code = address and _Entry(address)


def _attempt(task: Callable[[], None]) -> None:
    """Run a task that may use numba or LLVM, and turn the first failure into a warning.

    Neither survives an exception in the middle of its import or its work. Ctrl-C raises one in
    the main thread only, so the task gets a thread of its own. That also keeps the caller's frames,
    and their large arrays, out of the tracebacks that numba holds on to.
    """
    first_failure: Future[str | None] = Future()

    def work() -> None:
        with _lock:
            cause = None
            try:
                task()
            except BaseException as error:  # a broken install may raise anything
                _failures.append(f"{type(error).__name__}: {error}".splitlines()[0])
                cause = _failures[0] if len(_failures) == 1 else None
            first_failure.set_result(cause)

    try:
        threading.Thread(target=work).start()
    except RuntimeError:  # there is no room for a thread, or Python is ending
        work()
    if cause := first_failure.result():
        message = f"cannot compile the kernels ({cause}); results are the same, but come slower"
        warnings.warn(message, RuntimeWarning, stacklevel=1)


def _form(kernel: Kernel, shape: Shape) -> _Form:
    return _forms.get((kernel, shape)) or _forms.setdefault((kernel, shape), _Form(kernel, shape))


_forms: dict[tuple[Kernel, Shape], _Form] = {}
_lock = threading.RLock()  # LLVM serves one thread at a time
if hasattr(os, "register_at_fork"):  # so that no child inherits a compiler in mid-work
    os.register_at_fork(
        before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release
    )


def flatten(value: Any, words: list[int]) -> Shape:
    """Append the words of `value` to the list, and return its shape."""
    if isinstance(value, _WHOLE_NUMBERS):
        words.append(int(value))
        return int
    if isinstance(value, np.ndarray):
        _require_contiguous(value)
        words += value.ctypes.data, len(value)
        return value.dtype
    if value is None:
        return None
    if isinstance(value, float):
        words += struct.unpack("q", struct.pack("d", value))
        return float
    return type(value), *[flatten(field, words) for field in _fields(value)]


def plain(value: Any) -> Any:
    """Turn a value's arrays into memoryviews, whose items are quick to read and never overflow."""
    if isinstance(value, np.ndarray):
        _require_contiguous(value)
        # An array that came from another process may be unaligned, and so of no native format.
        return value.data if value.flags.aligned else value.data.cast("B").cast(value.dtype.char)
    if isinstance(value, np.generic):
        return value.item()
    if hasattr(value, "__match_args__"):
        return type(value)(*map(plain, _fields(value)))
    return value


def _fields(value: Any) -> Any:
    """List the fields of a tuple, named or not, or of a dataclass."""
    return value if isinstance(value, tuple) else [getattr(value, n) for n in value.__match_args__]


def _require_contiguous(array: np.ndarray[Any, Any]) -> None:
    if array.ndim != 1 or not array.flags.c_contiguous:
        raise TypeError("a kernel takes only contiguous 1-D arrays")
