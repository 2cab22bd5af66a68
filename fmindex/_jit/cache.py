"""Machine code on disk, for later processes.

    FOLDER/KEY/PROCESSOR holds:   | SHA-256 of KEY, PROCESSOR and the code | the code |

An entry appears by a rename, so processes may fill the cache at once. One that is damaged
counts as missing, and one that cannot be written is done without.
"""

import hashlib
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

from . import linker
from .block import Shape

_HERE = Path(__file__).parent
_DIGEST_SIZE = 32


def key_of(kernel: Any, shape: Shape) -> str:
    """A name that changes with anything that the machine code follows from, but the processor."""
    facts = [sys.version, *_tools(), *_facts([kernel, shape], set())]
    return f"{kernel.__name__}-{hashlib.sha256(repr(facts).encode()).hexdigest()[:24]}"


def read(key: str) -> bytes | None:
    for folder in _folders():
        with suppress(OSError):
            if (folder / key).is_dir():  # asked first, since to know the processor loads LLVM
                path = folder / key / _processor()
                data = path.read_bytes() if path.is_file() else b""
                if data[:_DIGEST_SIZE] == _digest(key, data[_DIGEST_SIZE:]):
                    return data[_DIGEST_SIZE:]
    return None


def write(key: str, code: bytes) -> None:
    for folder in _folders():
        partial = folder / key / f"{os.urandom(8).hex()}.part"
        try:
            partial.parent.mkdir(parents=True, exist_ok=True)
            partial.write_bytes(_digest(key, code) + code)
            os.replace(partial, partial.with_name(_processor()))
            return
        except OSError:
            with suppress(OSError):
                partial.unlink()


def is_writable() -> bool:
    return any(map(_can_write, _folders()))


def _folders() -> list[Path]:
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    folders = [Path(chosen, "fmindex")] if chosen else []
    if not any(map(_can_write, folders)):
        folders.append(_HERE / "__pycache__" / "kernels")
        home = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME")
        if os.path.isabs(home := home or os.path.expanduser("~/.cache")):
            folders.append(Path(home, "fmindex"))
    return folders


def _can_write(folder: Path) -> bool:
    nearest = next(filter(os.path.exists, [folder, *folder.absolute().parents]), folder)
    return os.path.isdir(nearest) and os.access(nearest, os.W_OK)


def _processor() -> str:
    """Machines of several kinds may share a home folder."""
    return hashlib.sha256(repr(linker.processor()).encode()).hexdigest()[:16]


def _digest(key: str, code: bytes) -> bytes:
    return hashlib.sha256(f"{key}/{_processor()}".encode() + code).digest()


@cache
def _tools() -> list[object]:
    """What tells one compiler from another, found without importing any of it."""
    facts: list[object] = []
    for spec in map(find_spec, ("numba", "llvmlite")):
        with suppress(OSError):
            installed = os.stat((spec and spec.origin) or "")
            facts += installed.st_size, installed.st_mtime_ns
    for name in "block.py", "compiler.py":
        with suppress(OSError):
            facts.append(hashlib.sha256((_HERE / name).read_bytes()).digest())
    return facts


def _facts(value: Any, seen: set[object]) -> Iterator[object]:
    """The code of a function, and of all the functions, classes and constants that it names."""
    if isinstance(value, list | tuple):
        yield len(value)
        for item in value:
            yield from _facts(item, seen)
    elif isinstance(value, CodeType):
        yield value.co_code, value.co_names, value.co_varnames, value.co_argcount
        yield from _facts(value.co_consts, seen)
    elif isinstance(value, FunctionType | type):
        yield value.__module__, value.__qualname__, getattr(value, "__match_args__", None)
        if value not in seen:
            seen.add(value)
            yield from _facts(_parts(value), seen)
    else:
        yield value.__name__ if isinstance(value, ModuleType) else repr(value)


def _parts(value: Any) -> list[Any]:
    if isinstance(value, type):
        return [f for n, f in vars(value).items() if isinstance(f, FunctionType) and n[0] != "_"]
    names = value.__code__.co_names
    named = [value.__globals__[name] for name in names if name in value.__globals__]
    for module in [each for each in named if isinstance(each, ModuleType)]:
        named += [getattr(module, name) for name in names if hasattr(module, name)]
    return [value.__code__, value.__defaults__, named]
