"""What a pickle of an index holds, and loading the pickles of earlier releases.

A pickle names the modules of its classes. Ours name `fmindex` alone, and hold built-in types.
Those of releases 1.1 and 1.2 name private modules that are gone, so stand-ins answer for them.

`import fmindex` loads this module, which therefore imports the rest only when it is used.
"""

import sys
import zlib
from importlib import import_module
from types import ModuleType, SimpleNamespace
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pathlib import Path

    from fmindex._core.store.stored import StoredIndex

_FIELDS = f"{__name__}:_Fields"
_OLD_NAMES = {
    "_index": {
        "Index": f"{__name__}:_old_index_in_memory",
        "_reopen": f"{__name__}:_old_stored_index",
        "Record": "fmindex:Record",
    },
    "_hits": {"Hits": "fmindex:Hits"},
    "_errors": {
        name: f"fmindex._runtime.errors:{name}"
        for name in (
            "FMIndexError InputError OptionError BadIndexError WrongPatternType MissingError"
        ).split()
    },
    "_alphabet": {"Alphabet": _FIELDS},
    "_store": {},
    "_store.container": {"Container": _FIELDS, "Entry": "fmindex._core.store.container:Entry"},
    "_store.layout": {"Layout": _FIELDS},
    "_store.manifest": {"Manifest": _FIELDS, "Part": _FIELDS},
    "_store.stored": {"StoredIndex": _FIELDS},
}


def state_of(stored: "StoredIndex", folder: "Path | None") -> dict[str, Any]:
    if folder is not None:
        return {"folder": str(folder), "identity": _identity(stored)}
    files = {name: file.data.tobytes() for name, file in stored.files.items()}
    return {"manifest": stored.manifest.to_bytes(), "files": files}


def stored_from(state: dict[str, Any]) -> "StoredIndex":
    from pathlib import Path

    from fmindex._core.store.container import Container
    from fmindex._core.store.stored import StoredIndex, open_stored, parse_manifest
    from fmindex._runtime.errors import BadIndexError

    if "folder" not in state:
        files = {name: Container.of(data) for name, data in state["files"].items()}
        return StoredIndex(None, parse_manifest(state["manifest"], "the pickle"), files)
    stored = open_stored(Path(state["folder"]))
    if _identity(stored) != state["identity"]:
        cause = "another index has replaced the pickled one; open it anew"
        raise BadIndexError(f"{state['folder']}: {cause}")
    return stored


def _identity(stored: "StoredIndex") -> int:
    return zlib.crc32(repr([tuple(entry) for entry in stored.manifest.files]).encode())


class _Fields(SimpleNamespace):
    """This takes the fields of an object whose class an old pickle names."""


def _old_stored_index(folder: str, identity: int) -> Any:
    from .index import Index

    return Index(stored_from({"folder": folder, "identity": identity}))


def _old_index_in_memory(old: _Fields) -> Any:
    from dataclasses import fields

    from fmindex._core.layouts.layout import Layout, kind_of
    from fmindex._core.store.container import Container
    from fmindex._core.store.stored import Manifest, Part, StoredIndex

    from .index import Index

    part = old.manifest.reference
    values = {field.name: getattr(part.layout, field.name) for field in fields(Layout)}
    manifest = Manifest(Part(kind_of(part.layout.compact)(**values), part.files))
    files = {name: Container.of(file._data.tobytes()) for name, file in old.files.items()}
    return Index(StoredIndex(None, manifest, files))


class _OldModule(ModuleType):
    def __getattr__(self, name: str) -> Any:
        if not (path := _OLD_NAMES[self.__name__.removeprefix("fmindex.")].get(name)):
            raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")
        module, _, attribute = path.partition(":")
        return getattr(import_module(module), attribute)


sys.modules.update({f"fmindex.{name}": _OldModule(f"fmindex.{name}") for name in _OLD_NAMES})
