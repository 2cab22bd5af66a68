"""Machine code on disk, for later processes.

    FOLDER/KEY/PROCESSOR holds:   | SHA-256 of KEY, PROCESSOR and the code | the code |
    FOLDER/note-KEY is an empty folder, which tells later processes that some fact holds

An entry appears by a rename, so processes may fill the cache at once. One that is damaged, or
that another user could have written, counts as missing. One that cannot be written is done without.
"""

import hashlib
import os
import shutil
import stat
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

from fmindex._runtime.files import replacing
from fmindex._version import __version__

from . import linker

_HERE = Path(__file__).parent
_DIGEST_SIZE = 32
_KEY_DIGITS = 24
_KEPT_SECONDS = 30 * 24 * 3600  # after an entry's last use
# numba's settings that have no bearing on the code
_IGNORED = "NUMBA_CACHE", "NUMBA_CUDA", "NUMBA_DISABLE_JIT", "NUMBA_NUM_THREADS", "NUMBA_THREADING"


def key_of(kernel: Any, shape: object) -> str:
    """Name a kernel's entry by a hash of all that its code follows from, but the processor."""
    return _key(kernel.__name__, [*toolchain(), *_facts([kernel, shape], set())])


def toolchain() -> list[object]:
    return [sys.version, __version__, *_tools(), *_settings()]


def read(key: str) -> bytes | None:
    """Give the machine code under this key, if a safe folder holds it undamaged."""
    for folder in _folders():
        with suppress(OSError):
            # The folders are looked at first, since to know the processor loads LLVM.
            if _is_safe(folder, folder / key) and _is_safe(path := folder / key / _processor()):
                data = path.read_bytes()
                if data[:_DIGEST_SIZE] == _digest(key, data[_DIGEST_SIZE:]):
                    with suppress(OSError):
                        os.utime(folder / key)  # its last use
                    return data[_DIGEST_SIZE:]
    return None


def write(key: str, code: bytes) -> None:
    """Keep machine code in the first folder that is safe and can be written."""
    for folder in _folders():
        with suppress(OSError):
            for each in folder, folder / key:
                each.mkdir(0o755, parents=True, exist_ok=True)  # whatever the umask allows
                if not _is_safe(each):
                    raise PermissionError
            with replacing(folder / key / _processor(), 0o644, is_synced=False) as file:
                file.write(_digest(key, code) + code)
            _clear_old_entries(folder)
            return


def note(*facts: object) -> None:
    """Leave a note of these facts, which `is_noted` finds in later processes."""
    for folder in filter(_can_write, _folders()):
        with suppress(OSError):
            for each in folder, folder / _key("note", facts):
                each.mkdir(0o755, parents=True, exist_ok=True)
            return


def is_noted(*facts: object) -> bool:
    notes = [path for folder in _folders() if os.path.isdir(path := folder / _key("note", facts))]
    with suppress(OSError, IndexError):
        os.utime(notes[0])  # its last use
    return bool(notes)


def is_writable() -> bool:
    return any(map(_can_write, _folders()))


def _key(name: str, facts: object) -> str:
    return f"{name}-{hashlib.sha256(repr(facts).encode()).hexdigest()[:_KEY_DIGITS]}"


def _clear_old_entries(folder: Path) -> None:
    for entry in folder.glob("*-" + "[0-9a-f]" * _KEY_DIGITS):
        with suppress(OSError):  # another process may be clearing too
            if entry.stat().st_mtime < time.time() - _KEPT_SECONDS:
                shutil.rmtree(entry)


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
    is_open = os.path.isdir(nearest) and os.access(nearest, os.W_OK)
    return is_open and (nearest != folder or _is_safe(folder))


def _is_safe(*paths: Path) -> bool:
    """Whether all exist, and only this user and root may write them. Others could plant code."""
    if sys.platform == "win32":  # its access lists are not in `stat`
        return all(map(os.path.exists, paths))
    try:
        return all(
            {path.lstat().st_uid, (status := path.stat()).st_uid} <= {0, os.geteuid()}
            and not status.st_mode & stat.S_IWOTH
            and (not status.st_mode & stat.S_IWGRP or _has_private_group(status))
            for path in paths
        )
    except (OSError, KeyError):  # KeyError: a user or a group with no name
        return False


def _has_private_group(status: os.stat_result) -> bool:
    """Whether the file's group is its owner's alone, as on many systems with umask 002."""
    import grp
    import pwd

    owner, group = pwd.getpwuid(status.st_uid), grp.getgrgid(status.st_gid)
    return {group.gr_name, *group.gr_mem} == {owner.pw_name} and group.gr_gid == owner.pw_gid


def _processor() -> str:
    """A short name for this kind of processor, as several kinds may share a home folder."""
    return hashlib.sha256(repr(linker.processor()).encode()).hexdigest()[:16]


def _digest(key: str, code: bytes) -> bytes:
    return hashlib.sha256(f"{key}/{_processor()}".encode() + code).digest()


@cache
def _tools() -> list[object]:
    """List the hashes that tell one compiler from another, without importing any of it."""
    facts: list[object] = []
    ours = [
        f"{__package__}.{name}"
        for name in ("runner", "compiler", "translating", "primitives", "linker")
    ]
    specs: list[Any] = [spec for name in ["numba", "llvmlite", *ours] if (spec := find_spec(name))]
    for spec in specs:
        with suppress(OSError, AttributeError, TypeError):  # a loader need not have files
            # Through the loader, which can also read a zipped install.
            facts.append(hashlib.sha256(spec.loader.get_data(spec.origin)).digest())
            if spec.name not in ours:
                facts.append(spec.loader.get_data(str(Path(spec.origin).with_name("_version.py"))))
    return facts


def _settings() -> list[object]:
    """numba's settings, from the environment and from a file in the current folder."""
    names = [n for n in os.environ if n.startswith("NUMBA_") and not n.startswith(_IGNORED)]
    facts: list[object] = [(name, os.environ[name]) for name in sorted(names)]
    with suppress(OSError):
        facts.append(Path(".numba_config.yaml").read_bytes())
    return facts


def _facts(value: Any, seen: set[object]) -> Iterator[object]:
    """Yield the code of a function, and of the functions, classes and constants that it names."""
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
    """List what a class or a function is made of, and what the function names."""
    if isinstance(value, type):
        methods = [f for n, f in vars(value).items() if isinstance(f, FunctionType) and n[0] != "_"]
        return [methods, getattr(value, "_field_defaults", None)]
    names = value.__code__.co_names
    named = [value.__globals__[name] for name in names if name in value.__globals__]
    for module in [each for each in named if isinstance(each, ModuleType)]:
        named += [getattr(module, name) for name in names if hasattr(module, name)]
    enclosed = [cell.cell_contents for cell in value.__closure__ or ()]
    return [value.__code__, value.__defaults__, named, enclosed]
