"""An opened index: its manifest and its mapped files."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from fmindex._runtime.errors import BadIndexError

from .container import Container
from .manifest import MANIFEST, Manifest, Part, read_manifest
from .texts import IndexedText

Made = TypeVar("Made")

_VERIFIED_ON_OPEN = 1 << 24  # bytes, smallest files first: a few milliseconds' worth


@dataclass(frozen=True)
class StoredIndex:
    folder: Path | None  # None for an index in memory
    manifest: Manifest
    files: dict[str, Container]
    _shared: dict[object, Any] = field(default_factory=dict, init=False, compare=False)

    @cached_property
    def reference(self) -> IndexedText:
        return indexed(self.manifest.reference, self.files)

    def shared(self, make: Callable[["StoredIndex"], Made]) -> Made:
        """`make(self)`, made once for all threads and tasks. It must not hold on to `self`."""
        if make not in self._shared:
            self._shared.setdefault(make, make(self))
        return self._shared[make]

    @property
    def name(self) -> str:
        return str(self.folder or "the index")

    @property
    def paths(self) -> list[Path]:
        return [self.folder / name for name in (MANIFEST, *self.files)] if self.folder else []

    @property
    def size(self) -> int:
        return len(self.manifest.to_bytes()) + sum(entry.size for entry in self.manifest.files)


def indexed(part: Part, mapped: dict[str, Container]) -> IndexedText:
    files = [mapped[entry.name] for entry in part.files]
    if part.layout.compact:
        from fmindex._core.layouts.compact import CompactText

        return CompactText(part.layout, files)
    return IndexedText(part.layout, files)


def open_stored(folder: Path) -> StoredIndex:
    """Map every file of the index. Once mapped, they outlive a rebuild."""
    manifest = read_manifest(folder)
    while True:
        try:
            return map_files(folder, manifest)
        except BadIndexError:
            stale, manifest = manifest, read_manifest(folder)
            if manifest == stale:  # else a build replaced the index just now
                raise


def map_files(folder: Path, manifest: Manifest) -> StoredIndex:
    files = {entry.name: Container.map(folder / entry.name, entry) for entry in manifest.files}
    allowance = _VERIFIED_ON_OPEN
    for entry in sorted(manifest.files, key=lambda entry: entry.size):
        allowance -= entry.size
        # The records and gaps are read whole on opening anyway, so they are always verified.
        if allowance >= 0 or entry.name.startswith("records"):
            files[entry.name].verify()
    return StoredIndex(folder, manifest, files)
