"""Loading machine code into this process with llvmlite, which is far lighter than numba.

Machine code is a line that names its entry and what it needs of the C library, and then an
object file. The entry takes its arguments as one array of 64-bit words: a word for each number,
and for each array its address and its length. Their *shape* tells how to put them together again.
"""

import sys
from functools import cache
from typing import Any

from fmindex._runtime.limits import address_room

Shape = Any  # None, int, float, an array's dtype, or a class and the shapes of its fields

_LIBRARY_BYTES = 180_000_000  # of address space, for LLVM itself
_LINKING_BYTES = 140_000_000  # most of it for the heap that glibc reserves for a new thread

_engines: list[Any] = []  # code lives as long as the engine that linked it


def require_room(size: int) -> None:
    """Raise MemoryError if so many bytes are not to be had, as LLVM would end the process."""
    size += 0 if "llvmlite.binding" in sys.modules else _LIBRARY_BYTES
    if address_room() < size:
        raise MemoryError("`ulimit -v` or `ulimit -d` leaves too little room for LLVM")


@cache
def processor() -> tuple[str, str, str]:
    """Give this machine's target triple, and its processor's name and features."""
    require_room(_LINKING_BYTES)
    import llvmlite.binding as llvm

    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot tell on some systems
        features = ""
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features


def target_machine() -> Any:
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    triple, name, features = processor()
    target = llvm.Target.from_triple(triple)
    return target.create_target_machine(name, features, opt=3, codemodel="jitdefault", jit=True)


def link(code: bytes) -> int | None:
    """Load machine code, and give its entry's address, or None if it cannot be linked here."""
    require_room(_LINKING_BYTES)
    import llvmlite.binding as llvm

    llvm.check_jit_execution()  # else the first call of the code would end the process
    names, _, object_file = code.partition(b"\n")
    try:
        entry, *needed = names.decode().split()
        engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())
        if not all(map(llvm.address_of_symbol, needed)):
            return None  # LLVM itself would end the process
        engine.add_object_file(llvm.ObjectFileRef.from_data(object_file))
        engine.finalize_object()
        _engines.append(engine)
        return engine.get_function_address(entry)
    except (RuntimeError, ValueError, OSError):
        return None
