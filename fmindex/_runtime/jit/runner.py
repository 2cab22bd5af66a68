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
import weakref
from array import array
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from functools import partial
from typing import Any, Protocol

import numpy as np

from fmindex._runtime.threads import spend

from . import cache, linker
from .linker import Shape

Kernel = Callable[..., int | None]

SECONDS_PER_STEP = 2e-6  # one interpreted step: a rank query, or work of that size
LINK_SECONDS = 0.01  # of interpreting, from which it pays to load the linker
COMPILE_SECONDS = 0.15  # the same for the compiler. Compiling costs more, but only once ever.

_MOST_CLOCKED_SECONDS = 1.0  # of interpreting, after which the guesses are not believed
_COMPILER = f"{__package__}.compiler"
_COMPILING_BYTES = 300_000_000  # of address space: for numba, a large kernel, and a margin

on_compile: Callable[[], None] | None = None  # called before a kernel is compiled
before_compiler: list[Callable[[], None]] = []  # jobs under way, which would then start a helper
_failures: list[str] = []  # why machine code could not be had
_guessed = 0.0  # seconds that this process has spent interpreting, by its callers' guesses
_clocked = 0.0  # the same by the clock

# Calls free the GIL. Declaring the argument would slow them.
_Entry = ctypes.CFUNCTYPE(ctypes.c_int64)

_WHOLE_NUMBERS = int, np.integer, np.bool
# An array's address is the first field of its C struct. `array.ctypes` takes ten times as long.
_word_at, _ADDRESS_FIELD = ctypes.c_ssize_t.from_address, object.__basicsize__
_MOST_KEPT = 4096  # flattened arguments


class NoMachineCode(Exception):
    """A kernel that is too slow to interpret can be neither linked nor compiled."""


class Runner(Protocol):
    def __call__(self, kernel: Kernel, *args: Any, steps: float) -> int: ...


def run(kernel: Kernel, *args: Any, steps: float) -> int:
    """Call `kernel(*args)`, compiled or not. `steps` is a rough estimate of its work."""
    words: list[int] = []
    form = _form(kernel, flatten(args, words))
    entry = form.entry(steps := _weighted(steps, args))
    spend(steps)  # only now, as work that moves to a pool in parts is still worth compiling for
    if entry:
        return entry(array("q", words).tobytes())
    with form.interpreting(steps):
        return kernel(*map(plain, args)) or 0


def run_compiled(kernel: Kernel, *args: Any, steps: float) -> int:
    """Run a kernel as `run` does, but raise NoMachineCode if the compiler has failed."""
    entry = _form(kernel, flatten(args, [])).entry(_weighted(steps, args))
    if not is_disabled() and not entry and _failures:
        raise NoMachineCode
    return run(kernel, *args, steps=steps)


def interpret(kernel: Kernel, *args: Any, steps: float = 0) -> int:
    """Run a kernel as plain Python, for a job with no memory for the compiler or the linker."""
    return kernel(*map(plain, args)) or 0


def make_ready(kernel: Kernel, *args: Any, steps: float = 0) -> int:
    """See that the cache holds the kernel for arguments like these, and do not run it."""
    _form(kernel, flatten(args, [])).make_ready()
    return 0


def is_disabled() -> bool:
    """Tell whether NUMBA_DISABLE_JIT keeps every kernel plain Python, as a debugger needs."""
    try:
        return int(os.environ.get("NUMBA_DISABLE_JIT", 0)) != 0
    except ValueError:  # numba too ignores what is no number, such as "false"
        return False


def _weighted(steps: float, args: tuple[Any, ...]) -> float:
    for each in args:
        if weight := getattr(each, "step_weight", None):
            return steps * weight
    return steps


class Call:
    """This is a kernel with its arguments, for running often. `run()` costs under a microsecond."""

    def __init__(self, kernel: Kernel, *args: Any, steps: float) -> None:
        words: list[int] = []
        self._form = _form(kernel, flatten(args, words))
        self._args = list(map(plain, args))  # held, so that the addresses among the words stay good
        self._words = array("q", words).tobytes()
        self._steps = _weighted(steps, args)

    def run(self) -> int:
        if entry := self._form.entry(self._steps, often=True):
            vars(self)["run"] = partial(entry, self._words)  # from now on, the machine code itself
            return self.run()
        with self._form.interpreting(self._steps):
            return self._form.kernel(*self._args) or 0


class _Form:
    """This holds a kernel's machine code for arguments of one shape, once it is loaded."""

    def __init__(self, kernel: Kernel, shape: Shape) -> None:
        self.kernel = kernel
        self._shape = shape
        self.machine_code: Any = None
        self._looked = False  # in the cache

    def entry(self, steps: float, often: bool = False) -> Any:
        """Give the machine code, if a call of so many steps is to use it.

        It is linked or compiled if that pays. Linking does for a call that is made `often`.
        """
        if is_disabled():
            return None
        if self.machine_code:
            return self.machine_code
        seconds = steps * SECONDS_PER_STEP
        # What is loaded already is nearly free. So a job that compiles leaves all it needs.
        compiles = (
            seconds + _guessed >= COMPILE_SECONDS
            or _clocked >= _MOST_CLOCKED_SECONDS
            or _COMPILER in sys.modules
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

    @contextmanager
    def interpreting(self, steps: float) -> Iterator[None]:
        """Keep account of the time that the interpreter takes."""
        global _guessed, _clocked
        _guessed += steps * SECONDS_PER_STEP
        began = time.thread_time()
        yield
        _clocked += time.thread_time() - began
        if _clocked >= _MOST_CLOCKED_SECONDS:
            self.make_ready()  # for the next time that this job is run

    def make_ready(self) -> None:
        if not is_disabled() and not _failures:
            _attempt(self.fill_cache)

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
            for start in before_compiler[:1] if _COMPILER not in sys.modules else ():
                start()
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
    return forms.get((kernel, shape)) or forms.setdefault((kernel, shape), _Form(kernel, shape))


forms: dict[tuple[Kernel, Shape], _Form] = {}
_kept: dict[
    int, tuple[Shape, list[int], object]
] = {}  # by `id`, which holding the value keeps its own
_lock = threading.RLock()  # LLVM serves one thread at a time
if hasattr(os, "register_at_fork"):  # so that no child inherits a compiler in mid-work
    os.register_at_fork(
        before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release
    )


def flatten(values: Any, words: list[int]) -> Shape:
    """Append the words of a tuple's or a dataclass's fields to the list, and return its shape."""
    shape: list[Shape] = [type(values)]
    for value in _fields(values):
        if isinstance(value, np.ndarray):
            _require_contiguous(value)
            words += _word_at(id(value) + _ADDRESS_FIELD).value, len(value)
            shape.append(value.dtype)
        elif isinstance(value, _WHOLE_NUMBERS):
            words.append(int(value))
            shape.append(int)
        elif kept := _kept.get(id(value)):
            words += kept[1]
            shape.append(kept[0])
        elif isinstance(value, float):
            words += struct.unpack("q", struct.pack("d", value))
            shape.append(float)
        else:
            shape.append(None if value is None else flatten(value, words))
    return tuple(shape)


def keep_flat(value: tuple[Any, ...], owner: object) -> None:
    """Flatten an argument once for all kernels, and hold it for as long as its owner lives."""
    if id(value) not in _kept and len(_kept) < _MOST_KEPT:
        words: list[int] = []
        _kept[id(value)] = flatten(value, words), words, value
        weakref.finalize(owner, _kept.pop, id(value), None)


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
