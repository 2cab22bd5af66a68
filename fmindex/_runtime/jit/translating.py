"""Translating a kernel, and each function or method that it calls, into LLVM's language.

`numba.njit` would also optimize each of them and make its machine code, only to do both again
for every caller. Here they are left as they come, and `compiler.py` does that once for a kernel.

What is registered with numba holds for the whole process, so it must apply to our types and
functions alone.
"""

import inspect
from functools import cache
from typing import Any

import llvmlite.binding as llvm
import numba
from numba import extending, types
from numba.core import codegen, compiler, registry
from numba.core.typing import templates

from fmindex._runtime import bits

TYPING = registry.cpu_target.typing_context
TARGET = registry.cpu_target.target_context

_known: set[object] = set()  # the functions and classes that machine code can use


class Translation(codegen.JITCodeLibrary):
    """This takes the place of numba's library, and only keeps what it is given."""

    def __init__(self, name: str) -> None:
        super().__init__(TARGET.codegen(), name)
        self.modules: list[Any] = []
        self.callees: list[Any] = []  # translations, and numba's libraries for `min` and the like

    def add_ir_module(self, module: Any) -> None:
        self.modules.append(llvm.parse_assembly(str(module)))

    def add_linking_library(self, library: Any) -> None:
        self.callees.append(library)


@cache
def translated(function: Any, argument_types: tuple[Any, ...]) -> Any:
    """Translate a function for these types. The `library` of numba's result is a Translation."""
    for name in function.__code__.co_names:
        allow(function.__globals__.get(name))
    flags = compiler.Flags()
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    flags.no_rewrites = flags.forceinline = True
    flags.error_model = "numpy"  # no test for a division by zero
    library = Translation(function.__name__)
    return compiler.compile_extra(
        TYPING, TARGET, function, argument_types, None, flags, {}, library
    )


def allow(value: Any) -> None:
    """Let machine code call a function, or the public methods of a named tuple."""
    if inspect.isfunction(value) and value not in bits.INSTRUCTIONS:
        if value not in _known:
            templates.infer_global(value)(_template(value))
        _known.add(value)
    elif inspect.isclass(value) and issubclass(value, tuple):
        _known.add(value)


@cache
def _template(function: Any) -> type:
    """Teach numba to call a function, and return the class that types those calls."""

    class CallTyping(templates.AbstractTemplate):
        key = function
        this: Any = None  # numba sets it for a method

        def generic(self, args: Any, keywords: Any) -> Any:
            parameters = inspect.signature(function)
            this = [self.this] if self.this else []
            given = parameters.bind(*this, *args, **keywords)
            given.apply_defaults()
            kinds = [v if isinstance(v, types.Type) else numba.typeof(v) for v in given.args]
            result = translated(function, tuple(map(types.unliteral, kinds)))
            signature = result.signature.replace(pysig=parameters)
            return signature.as_method() if this else signature

    @extending.lower_builtin(function, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        result = translated(function, signature.args)
        context.add_linking_libs([result.library])
        return context.call_internal(builder, result.fndesc, result.signature, args)

    return CallTyping


@extending.infer_getattr
class _OurMethods(templates.AttributeTemplate):
    key = types.BaseNamedTuple

    def generic_resolve(self, value: Any, name: str) -> Any:
        method = vars(value.instance_class).get(name) if value.instance_class in _known else None
        if inspect.isfunction(method) and name[0] != "_":
            return types.BoundFunction(_template(method), value)
        return None
