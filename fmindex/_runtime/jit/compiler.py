"""Compiling a kernel with numba, which only this file, `translating` and `primitives` know."""

from collections import namedtuple
from collections.abc import Callable, Iterator
from functools import cache
from itertools import count
from typing import Any

import llvmlite.binding as llvm
import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core.compiler_lock import global_compiler_lock

from .linker import Shape
from .primitives import WORD, ArrayType, new_array
from .translating import TARGET, Translation, allow, translated

_C_LIBRARY = {"exp", "log", "log2", "log10", "pow", "memcpy", "memmove", "memset"}
_compiled: list[object] = []  # code lives as long as numba's object for it


def compile_kernel(kernel: Callable[..., Any], shape: Shape) -> tuple[int, bytes]:
    """Compile a kernel. Returns its address in this process, and its code for the linker."""
    if numba.config.DISABLE_JIT:
        raise RuntimeError("numba is switched off, as by `disable_jit` in .numba_config.yaml")
    with global_compiler_lock:
        name = f"fmindex_{kernel.__name__}_{len(_compiled)}"
        _compiled.append(library := TARGET.codegen().create_library(name))
        entry, translation = _entry(library.create_ir_module(name), name, kernel, shape)
        module = llvm.parse_assembly(str(entry))
        for part in _with_callees(translation):
            if isinstance(part, Translation):
                for each in part.modules:
                    module.link_in(each, preserve=True)
            else:
                library.add_linking_library(part)
        for function in module.functions:
            if not function.is_declaration and function.name != name:
                function.linkage = "internal"  # so that none is kept once it is inlined
        library.enable_object_caching()
        library.add_llvm_module(module)
        address = library.get_pointer_to_function(name)  # this optimizes, and makes the code
        _, _, (object_file, bitcode) = library.serialize_using_object_code()
        return address, f"{' '.join([name, *_needed(bitcode)])}\n".encode() + object_file


def _entry(module: Any, name: str, kernel: Any, shape: Shape) -> tuple[Any, Translation]:
    """Make the function that takes the words of the arguments, and calls the kernel with them."""
    function = ir.Function(module, ir.FunctionType(WORD, [WORD.as_pointer()]), name)
    builder = ir.IRBuilder(function.append_basic_block())
    words = (builder.load(builder.gep(function.args[0], [WORD(i)])) for i in count())
    kinds, values = _arguments(shape[1:], builder, words)
    result = translated(kernel, tuple(kinds))
    _, value = TARGET.call_internal_no_propagate(builder, result.fndesc, result.signature, values)
    kind = result.signature.return_type
    builder.ret(WORD(0) if kind == types.none else TARGET.cast(builder, value, kind, types.int64))
    return module, result.library


def _argument(shape: Shape, builder: Any, words: Iterator[Any]) -> tuple[Any, Any]:
    """Give numba's type for a shape, and put its value together from the next words."""
    if shape is None:
        return types.none, TARGET.get_dummy_value()
    if shape is int:
        return types.int64, next(words)
    if shape is float:
        return types.float64, builder.bitcast(next(words), ir.DoubleType())
    if isinstance(shape, np.dtype):
        item = numba.from_dtype(np.dtype(np.uint8) if shape.kind == "b" else shape)
        address = builder.inttoptr(next(words), TARGET.get_data_type(item).as_pointer())
        return ArrayType(item), new_array(builder, address, next(words))
    kinds, values = _arguments(shape[1:], builder, words)
    kind = types.BaseTuple.from_types(kinds, _as_tuple(shape[0]))
    return kind, TARGET.make_tuple(builder, kind, values)


def _arguments(shapes: Shape, builder: Any, words: Iterator[Any]) -> tuple[list[Any], list[Any]]:
    both = [_argument(shape, builder, words) for shape in shapes]
    return [kind for kind, _ in both], [value for _, value in both]


@cache
def _as_tuple(kind: Any) -> type:
    """Give the named tuple that stands for this class, since machine code knows no dataclass."""
    allow(kind)
    return kind if issubclass(kind, tuple) else namedtuple("Fields", kind.__match_args__)


def _with_callees(translation: Translation) -> list[Any]:
    parts = [translation]
    for part in parts:  # it grows meanwhile
        parts += (each for each in getattr(part, "callees", ()) if each not in parts)
    return parts


def _needed(bitcode: bytes) -> list[str]:
    """Name the functions that the code calls and lacks. Most of LLVM's own are instructions."""
    names = [each.name for each in llvm.parse_bitcode(bitcode).functions if each.is_declaration]
    of_llvm = {name.split(".")[1] for name in names if name.startswith("llvm.")}
    return sorted({name for name in names if not name.startswith("llvm.")} | (of_llvm & _C_LIBRARY))
