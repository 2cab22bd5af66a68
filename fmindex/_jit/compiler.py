"""Compiles the kernels with numba. Only `run` imports this module, and only when it must."""

import hashlib
import inspect
import os
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils, event, types
from numba.extending import intrinsic, overload, register_jitable

from . import instructions
from .subscripts import Compiler

# Kernels allocate nothing, so numba's reference counting (_nrt) would only slow them down.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "pipeline_class": Compiler}
_HERE = Path(__file__).parent
_lock = threading.Lock()
_compiled: dict[Callable[..., Any], Any] = {}
_registered: set[object] = {
    instructions.popcount,
    instructions.prefetch,
    instructions.eight_bytes,
    instructions.leading_zeros,
}


def call(
    kernel: Callable[..., Any], args: tuple[Any, ...], notify: Callable[[], None] | None
) -> Any:
    """Run the compiled form of `kernel`."""
    if kernel not in _compiled:
        with _lock:
            if kernel not in _compiled:
                _notice.callback = notify
                _compiled[kernel] = _compile(kernel, _cache)
    try:
        return _compiled[kernel](*args)
    except Exception:
        # Compiled kernels raise nothing, so the cache is at fault: damaged, or on a full disk.
        _compiled[kernel] = _compile(kernel, None)
        return _compiled[kernel](*args)


def _compile(kernel: Callable[..., Any], cache: Path | None) -> Any:
    _register_helpers(kernel)
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(kernel)
    if cache:
        setting: Any = numba.config
        theirs, setting.CACHE_DIR = setting.CACHE_DIR, str(cache)
        try:
            dispatcher.enable_caching()
        finally:
            setting.CACHE_DIR = theirs
    return dispatcher


def _register_helpers(function: Any) -> None:
    """Let compiled code call, and inline, every kernel function that `function` names."""
    for name in function.__code__.co_names:
        helper = function.__globals__.get(name)
        if inspect.isfunction(helper) and helper not in _registered:
            _registered.add(helper)
            register_jitable(forceinline=True, **_OPTIONS)(helper)
            _register_helpers(helper)


def _cache_folder() -> Path | None:
    """A writable folder named for all kernel sources: numba alone misses a helper's change."""
    digest = hashlib.sha256(
        b"".join(path.read_bytes() for path in sorted(_HERE.parent.rglob("*.py")))
    )
    for parent in _cache_parents():
        folder = parent / f"kernels-{digest.hexdigest()[:16]}"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


def _cache_parents() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen) / "fmindex"
    yield _HERE / "__pycache__"
    chosen = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME")
    if (home := Path(chosen or os.path.expanduser("~/.cache"))).is_absolute():
        yield home / "fmindex"


class _CompileNotice(event.Listener):
    """Calls back when numba starts to compile, which it does only on a cache miss."""

    callback: Callable[[], None] | None = None

    def on_start(self, event: object) -> None:
        if self.callback:
            self.callback()

    def on_end(self, event: object) -> None:
        pass


_cache = _cache_folder()
_notice = _CompileNotice()
event.register("numba:compile", _notice)


# The functions of `instructions` that are single processor instructions.


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, args[0])
    return builder.gep(array.data, [args[1]])


@intrinsic
def _popcount(typing: Any, word: Any) -> Any:
    return types.int64(types.int64), lambda context, builder, _, args: builder.ctpop(args[0])


@intrinsic
def _leading_zeros(typing: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.ctlz(args[0], cgutils.false_bit)

    return types.int64(types.int64), generate


@intrinsic
def _eight_bytes(typing: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = _address(context, builder, signature, args)
        word = builder.load(builder.bitcast(address, ir.IntType(64).as_pointer()), align=1)
        return builder.bswap(word)

    return types.int64(array, types.int64), generate


@intrinsic
def _prefetch(typing: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = builder.bitcast(_address(context, builder, signature, args), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        to_read, keep_near, as_data = map(cgutils.int32_t, (0, 3, 1))
        builder.call(function, [address, to_read, keep_near, as_data])
        return context.get_dummy_value()

    return types.none(array, types.int64), generate


_inlined = {"jit_options": {"forceinline": True, **_OPTIONS}, "strict": False}
overload(instructions.popcount, **_inlined)(lambda word: lambda word: _popcount(word))
overload(instructions.leading_zeros, **_inlined)(lambda word: lambda word: _leading_zeros(word))
overload(instructions.eight_bytes, **_inlined)(lambda a, i: lambda a, i: _eight_bytes(a, i))
overload(instructions.prefetch, **_inlined)(lambda a, i: lambda a, i: _prefetch(a, i))
