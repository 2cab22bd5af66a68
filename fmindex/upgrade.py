"""`python -m fmindex.upgrade OLD NEW` writes the pickles of an early release anew.

Those name private modules that are gone, such as `fmindex._index`. Like any loading of a pickle,
this runs what the file says, so give it only your own. Nothing imports this module.
"""

import argparse
import copyreg
import os
import pickle
from dataclasses import fields
from types import SimpleNamespace
from typing import Any

from fmindex import Hits, Index, Record
from fmindex._core.layouts.layout import Layout, kind_of
from fmindex._core.store.container import Container, Entry
from fmindex._core.store.stored import Manifest, Part, StoredIndex
from fmindex._runtime.files import replacing


class _Fields(SimpleNamespace):
    """This takes the fields of an object whose class is gone."""


class _IndexOnDisk:
    """This pickles as a stored index does, so the index need not be at hand."""

    def __init__(self, folder: str, identity: int) -> None:
        self._state = {"folder": folder, "identity": identity}

    def __reduce__(self) -> Any:
        return copyreg._reconstructor, (Index, object, None), self._state  # type: ignore[attr-defined]


def _index_in_memory(old: _Fields) -> Index:
    part = old.manifest.reference
    values = {field.name: getattr(part.layout, field.name) for field in fields(Layout)}
    manifest = Manifest(Part(kind_of(part.layout.compact)(**values), part.files))
    files = {name: Container.of(file._data.tobytes()) for name, file in old.files.items()}
    return Index(StoredIndex(None, manifest, files))


_OLD_MODULES = "fmindex._index", "fmindex._hits", "fmindex._alphabet", "fmindex._store."
_SUCCESSORS = {
    "Index": _index_in_memory,
    "_reopen": _IndexOnDisk,
    "Record": Record,
    "Hits": Hits,
    "Entry": Entry,
}


class _OldUnpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        if module.startswith(_OLD_MODULES):
            return _SUCCESSORS.get(name, _Fields)
        return super().find_class(
            module.replace("fmindex._errors", "fmindex._runtime.errors"), name
        )


def upgrade(old: str, new: str) -> None:
    """Write each pickle of one file into another, which appears whole or not at all."""
    with open(old, "rb") as source, replacing(os.path.realpath(new)) as target:
        if os.stat(old).st_mode & 0o044 != 0o044 and os.chmod in os.supports_fd:
            os.chmod(target.fileno(), 0o600)  # what was private stays so
        while True:
            pickle.dump(_OldUnpickler(source).load(), target)
            if not source.peek(1):
                break


if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m fmindex.upgrade", description=__doc__)
    parser.add_argument("old", metavar="OLD", help="a file of pickles")
    parser.add_argument("new", metavar="NEW", help="the file to write; it may be OLD")
    args = parser.parse_args()
    try:
        upgrade(args.old, args.new)
    except Exception as error:  # a pickle may raise anything
        parser.exit(1, f"error: {args.old}: cannot upgrade it: {error}\n")
