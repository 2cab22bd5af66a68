"""An opened index: its manifest and its mapped files."""

import json
import re
import stat
import zlib
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from fmindex._core.layouts.layout import Layout
from fmindex._core.layouts.thin_samples import MOST_THIN_RATE
from fmindex._io.alphabet import DNA, LETTERS
from fmindex._runtime.errors import BadIndexError
from fmindex._runtime.files import afresh

from .container import Container, Entry, damaged, unreadable
from .texts import IndexedText

Made = TypeVar("Made")

_VERIFIED_ON_OPEN = 1 << 24  # bytes, smallest files first: a few milliseconds' worth


@dataclass(frozen=True)
class Part:
    """An indexed text: its layout, and its files (the text if any, the records, the segments)."""

    layout: Layout
    files: tuple[Entry, ...]


SampleList = tuple[tuple[str, int], ...]  # each name, and its most haplotypes in any record


@dataclass(frozen=True)
class ShardFiles:
    """The alleles of all samples in some neighbouring records."""

    first_record: int
    stop_record: int
    alleles: int
    variants: Entry
    positions: Entry
    contexts: Part

    @property
    def files(self) -> tuple[Entry, ...]:
        return self.variants, self.positions, *self.contexts.files


@dataclass(frozen=True)
class Cohort:
    """Samples, stored as their differences from the reference."""

    samples: SampleList
    ploidy: Entry
    shards: tuple[ShardFiles, ...]

    @property
    def files(self) -> tuple[Entry, ...]:
        return self.ploidy, *(entry for shard in self.shards for entry in shard.files)


@dataclass(frozen=True)
class OldCohort:
    """The same in formats 1 and 2, which `_cohort/old_formats.py` reads."""

    samples: SampleList
    variants: Entry
    contexts: Part

    @property
    def files(self) -> tuple[Entry, ...]:
        return self.variants, *self.contexts.files


PLAIN_VERSION = 2  # of an index with no samples, for format 3 changed only how those are stored


@dataclass(frozen=True)
class Manifest:
    reference: Part
    cohort: Cohort | OldCohort | None = None
    version: int = PLAIN_VERSION

    @property
    def files(self) -> tuple[Entry, ...]:
        """Each once, though two shards may have the same."""
        return tuple(
            dict.fromkeys(self.reference.files + (self.cohort.files if self.cohort else ()))
        )

    def to_bytes(self) -> bytes:
        content = asdict(self, dict_factory=_without_defaults)
        return _with_checksum({"format": "fmindex", "version": self.version, **content})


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


# The manifest: the one file that says which other files make up an index.

FORMAT_VERSION = 3  # the newest. This release reads every earlier one too
MANIFEST = "fmindex.json"
FILE_NAME = re.compile(r"(?:text|records|segment-\d+|ploidy|variants|positions)\.[0-9a-f]{16}\.fmi")
MAX_LENGTH = 1 << 44
_MAX_SIZE = 1 << 26


def read_manifest(folder: Path) -> Manifest:
    path = folder / MANIFEST
    try:
        data = afresh(_read, path)
    except (FileNotFoundError, NotADirectoryError):
        if folder.is_dir():
            cause = f"no index here, for {MANIFEST} is missing; build one"
            raise BadIndexError(f"{folder}: {cause}") from None
        cause = "a file, not an index folder" if folder.exists() else "no such folder"
        remedy = "`fmindex build TEXT INDEX_DIR` makes an index"
        raise BadIndexError(f"{folder}: {cause}; {remedy}") from None
    except OSError as error:
        raise unreadable(path, error) from error
    try:
        content = json.loads(data)
        version: Any = content["version"] if content["format"] == "fmindex" else None
        if version > FORMAT_VERSION:
            raise BadIndexError(
                f"{path}: format version {version} is newer than {FORMAT_VERSION}, which this "
                "release reads; upgrade fmindex or build the index again"
            )
        del content["crc32"]
        _require(type(version) is int and version >= 1 and data == _with_checksum(content))
        reference, cohort = _part(content["reference"]), content["cohort"]
        if cohort is not None:
            _require(reference.layout.is_dna)
            cohort = _cohort(cohort, reference.layout) if version >= 3 else _old_cohort(cohort)
        return Manifest(reference, cohort, version)
    except (ValueError, TypeError, KeyError, RecursionError) as error:
        raise damaged(path, "damaged, or not the manifest of an fmindex index") from error


def _read(path: Path) -> bytes:
    if "\0" in str(path) or not stat.S_ISREG(path.stat().st_mode):  # opening a pipe would wait
        raise FileNotFoundError
    with path.open("rb") as file:
        return file.read(_MAX_SIZE)


def _without_defaults(items: list[tuple[str, Any]]) -> dict[str, Any]:
    """A layout's switches are written only where they are on. Format 1 has none."""
    switches = {field.name for field in fields(Layout) if field.default is False}
    return {name: value for name, value in items if value or name not in switches}


def _with_checksum(content: dict[str, Any]) -> bytes:
    crc32 = zlib.crc32(json.dumps(content).encode())
    return json.dumps({**content, "crc32": crc32}, indent=1).encode() + b"\n"


def _require(condition: object) -> None:
    if not condition:
        raise ValueError("an impossible value")


def _entry(content: list[Any]) -> Entry:
    """A file's name must be one that a build gives, so it cannot lead out of the folder."""
    entry = Entry(*content)
    _require(FILE_NAME.fullmatch(entry.name) and type(entry.size) is type(entry.crc32) is int)
    _require(0 <= entry.size < 1 << 63)
    return entry


def _part(content: dict[str, Any]) -> Part:
    layout = Layout(**content["layout"])
    _require(all(type(getattr(layout, field.name)) is field.type for field in fields(layout)))
    letters, known = layout.letters.encode("latin-1"), range(256) if layout.is_bytes else LETTERS
    _require(letters and letters == bytes(sorted(set(letters) & set(known))))
    _require(not layout.is_dna or layout.alphabet == DNA)
    _require(1 <= layout.records < layout.length <= MAX_LENGTH)
    _require(0 <= layout.overlap <= layout.segment_size < 1 << 30)
    _require(layout.segment_size > 0 and layout.segments_per_file > 0)
    _require(
        1 <= layout.sample_rate < 1 << 31
        and len(content["files"]) == 2 - layout.compact + layout.file_count
    )
    if layout.compact:
        _require(layout.wavelet == (len(letters) > 4) and layout.sample_rate <= MOST_THIN_RATE)
    return Part(layout, tuple(map(_entry, content["files"])))


def _cohort(content: dict[str, Any], reference: Layout) -> Cohort:
    shards, done = [], 0
    for shard in content["shards"]:
        first, stop, alleles = numbers = [
            shard[key] for key in ("first_record", "stop_record", "alleles")
        ]
        _require(all(type(number) is int for number in numbers))
        _require(done <= first < stop <= reference.records and 0 <= alleles <= MAX_LENGTH)
        files = _entry(shard["variants"]), _entry(shard["positions"]), _contexts(shard)
        shards.append(ShardFiles(first, stop, alleles, *files))
        done = stop
    _require(shards)
    return Cohort(_samples(content), _entry(content["ploidy"]), tuple(shards))


def _old_cohort(content: dict[str, Any]) -> OldCohort:
    return OldCohort(_samples(content), _entry(content["variants"]), _contexts(content))


def _samples(content: dict[str, Any]) -> SampleList:
    samples = tuple((name, ploidy) for name, ploidy in content["samples"])
    _require(all(type(name) is str and type(n) is int and 0 < n < 1 << 15 for name, n in samples))
    names = {name.encode(errors="surrogateescape") for name, _ in samples}
    _require(0 < len(samples) == len(names))
    return samples


def _contexts(content: dict[str, Any]) -> Part:
    contexts = _part(content["contexts"])
    _require(contexts.layout.is_dna)
    return contexts
