"""In an index's folder, the *manifest* says which other files make it up. This maps those."""

import json
import os
import re
import stat
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from fmindex._core.layouts.layout import CompactLayout, Layout, kind_of
from fmindex._io.alphabet import DNA, LETTERS
from fmindex._io.source import FilePath
from fmindex._runtime.errors import BadIndexError, InputError, OptionError, option, spelled
from fmindex._runtime.files import afresh

from .checked import check_once
from .container import Container, Entry, damaged, unreadable
from .descriptions import StoredDescriptions
from .texts import IndexedText

# An index has the earliest format that holds all of it. This release reads every one.
PLAIN_VERSION = 2
SAMPLES_VERSION = 3
FORMAT_VERSION = 4  # with a file of descriptions
MANIFEST = "fmindex.json"
_KINDS = r"text|records|segment-\d+|descriptions|ploidy|variants|positions"
FILE_NAME = re.compile(rf"(?:{_KINDS})\.[0-9a-f]{{16}}\.fmi")
MAX_LENGTH = 1 << 44
_MAX_MANIFEST_BYTES = 1 << 26

Made = TypeVar("Made")


@dataclass(frozen=True)
class Part:
    """This is an indexed text. Its files hold its letters, records, segments and descriptions."""

    layout: Layout
    files: tuple[Entry, ...]

    @property
    def descriptions(self) -> str | None:
        """This is the name of the file of descriptions, if there is one."""
        return self.files[-1].name if self.files[-1].name.startswith("descriptions") else None

    def open(self, mapped: dict[str, Container]) -> IndexedText:
        files = [mapped[entry.name] for entry in self.files if entry.name != self.descriptions]
        if not isinstance(self.layout, CompactLayout):
            return IndexedText(self.layout, files)
        from fmindex._core.layouts.compact import CompactText

        return CompactText(self.layout, files)


@dataclass(frozen=True)
class Manifest:
    """An index is made of these. Of `cohort`, a feature's JSON, the core knows only the files."""

    reference: Part
    cohort: Any = None
    version: int = PLAIN_VERSION

    def __post_init__(self) -> None:
        if self.reference.descriptions:
            object.__setattr__(self, "version", FORMAT_VERSION)

    @cached_property
    def files(self) -> tuple[Entry, ...]:
        """These are all files of the index, each once, however often the manifest names it."""
        return tuple(dict.fromkeys([*self.reference.files, *_entries_in(self.cohort)]))

    def to_bytes(self) -> bytes:
        parts = {"reference": as_json(self.reference), "cohort": self.cohort}
        return _with_checksum({"format": "fmindex", "version": self.version, **parts})


@dataclass(frozen=True)
class StoredIndex:
    """This is an open index: its manifest, and its files by their names."""

    folder: Path | None  # None for an index in memory
    manifest: Manifest
    files: dict[str, Container]
    _shared: dict[object, Any] = field(default_factory=dict, init=False, compare=False)

    @cached_property
    def reference(self) -> IndexedText:
        return self.manifest.reference.open(self.files)

    def descriptions(self, lines: bool = False) -> StoredDescriptions:
        """Give the records' files and descriptions, and with `lines` the LFs of bytes."""
        text, name = self.reference, self.manifest.reference.descriptions
        if lines and not text.layout.is_bytes:
            remedy = f"build it with {option('alphabet', 'bytes')}"
            raise OptionError(f"{self.name}: only an index of bytes has lines; {remedy}")
        if name:
            if self.folder and name not in self._shared:
                check_once(self.folder, self.files, [name])
            return self._shared.setdefault(
                name, StoredDescriptions(self.files[name], text.layout.records)
            )
        if lines or self.manifest.version < PLAIN_VERSION or text.names.data.tobytes() != b"seq":
            cause = "an earlier release built it, and kept no files, descriptions or lines"
            raise InputError(f"{self.name}: {cause}; build it again")
        return StoredDescriptions(None, 1)

    def shared(self, make: Callable[["StoredIndex"], Made]) -> Made:
        """Return `make(self)`, made once for all threads. It must not hold on to `self`."""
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
    """Map the files that a manifest lists, and refuse any that is damaged."""
    files = {entry.name: Container.map(folder / entry.name, entry) for entry in manifest.files}
    check_once(folder, files, files.keys() - {manifest.reference.descriptions})
    return StoredIndex(folder, manifest, files)


def read_manifest(folder: Path) -> Manifest:
    path = folder / MANIFEST
    try:
        data = afresh(_read, path)
    except (FileNotFoundError, NotADirectoryError):
        if folder.is_dir():
            cause = f"no index here, for {MANIFEST} is missing; build one"
            raise BadIndexError(f"{folder}: {cause}") from None
        cause = "a file, not an index folder" if folder.exists() else "no such folder"
        remedy = spelled("`fmindex build TEXT INDEX_DIR`", "fmindex.build(text, index_dir)")
        raise BadIndexError(f"{folder}: {cause}; {remedy} makes an index") from None
    except OSError as error:
        raise unreadable(path, error) from error
    return parse_manifest(data, path)


def parse_manifest(data: bytes, path: object) -> Manifest:
    with checking_manifest(path):
        content = json.loads(data)
        version: Any = content["version"] if content["format"] == "fmindex" else None
        if version > FORMAT_VERSION:
            raise BadIndexError(
                f"{path}: format version {version} is newer than {FORMAT_VERSION}, which this "
                "release reads; upgrade fmindex or build the index again"
            )
        del content["crc32"]
        require(type(version) is int and version >= 1 and data == _with_checksum(content))
        manifest = Manifest(parse_part(content["reference"]), content["cohort"], version)
        require(manifest.files)  # which checks each one's name
        return manifest


@contextmanager
def checking_manifest(path: object) -> Iterator[None]:
    """Turn whatever a manifest's content makes go wrong into one error."""
    try:
        yield
    except (ValueError, TypeError, KeyError, RecursionError) as error:
        raise damaged(path, "damaged, or not the manifest of an fmindex index") from error


def is_index_file(path: FilePath) -> bool:
    """Tell whether a build has written this file."""
    folder, name = os.path.split(path)
    return any(map(FILE_NAME.fullmatch, os.listdir(folder) if name == MANIFEST else [name]))


def as_json(part: Any) -> Any:
    """Turn a part of the manifest, which is a dataclass, into lists and dicts."""
    return json.loads(json.dumps(asdict(part, dict_factory=_without_defaults)))


def _entries_in(content: Any) -> Iterator[Entry]:
    """Find the files in some JSON. Nothing else there is a list of a string and two values."""
    if isinstance(content, list) and len(content) == 3 and isinstance(content[0], str):
        yield parse_entry(content)
    elif isinstance(content, list | dict):
        for each in content.values() if isinstance(content, dict) else content:
            yield from _entries_in(each)


def _read(path: Path) -> bytes:
    if "\0" in str(path) or not stat.S_ISREG(path.stat().st_mode):  # opening a pipe would wait
        raise FileNotFoundError
    with path.open("rb") as file:
        return file.read(_MAX_MANIFEST_BYTES)


def _without_defaults(items: list[tuple[str, Any]]) -> dict[str, Any]:
    """Leave out a layout's switches that are off, as format 1 has none."""
    switches = {field.name for field in fields(Layout) if field.default is False}
    return {name: value for name, value in items if value or name not in switches}


def _with_checksum(content: dict[str, Any]) -> bytes:
    crc32 = zlib.crc32(json.dumps(content).encode())
    return json.dumps({**content, "crc32": crc32}, indent=1).encode() + b"\n"


def require(condition: object) -> None:
    if not condition:
        raise ValueError("an impossible value")


def parse_entry(content: list[Any]) -> Entry:
    """Check a file's entry. Its name must be a build's, so it cannot lead out of the folder."""
    entry = Entry(*content)
    require(FILE_NAME.fullmatch(entry.name) and type(entry.size) is type(entry.crc32) is int)
    require(0 <= entry.size < 1 << 63)
    return entry


def parse_part(content: dict[str, Any]) -> Part:
    """Make a part from its JSON, refusing any layout that a build could not have written."""
    given = content["layout"]
    layout = kind_of("compact" in given and given["compact"])(**given)
    require(all(type(getattr(layout, field.name)) is field.type for field in fields(layout)))
    letters = layout.letters.encode("latin-1")
    known = range(256) if layout.is_bytes else LETTERS
    require(letters and letters == bytes(sorted(set(letters) & set(known))))
    require(not layout.is_dna or layout.alphabet == DNA)
    require(1 <= layout.records < layout.length <= MAX_LENGTH)
    require(0 <= layout.overlap <= layout.segment_size < 1 << 30)
    require(layout.segment_size > 0 and layout.segments_per_file > 0)
    require(layout.is_possible() and content["files"])
    part = Part(layout, tuple(map(parse_entry, content["files"])))
    searched = [entry for entry in part.files if entry.name != part.descriptions]
    require(len(searched) == layout.stores_text + 1 + layout.file_count)
    return part
