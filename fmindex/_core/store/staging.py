"""This changes an index's folder so that it always holds one whole index, or none.

New files grow in a staging folder inside it. They are synced and moved up beside the old
ones, under names of their own, and then one rename of the manifest switches the index over.
Only files with the names that a build gives are ever removed.
"""

import errno
import io
import os
import re
import stat
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, TYPE_CHECKING, NamedTuple

from fmindex._runtime import files
from fmindex._runtime.errors import BadIndexError, FMIndexError, InputError, option, writing_to
from fmindex._runtime.files import UNSUPPORTED, patiently, replacing

from .checked import note_as_whole
from .container import Container, Entry, Writer, intact_entry
from .stored import FILE_NAME, MANIFEST, Manifest, is_index_file, read_manifest

if TYPE_CHECKING:
    from filelock import BaseFileLock

STAGING = ".fmindex-build"
_LOCK = re.compile("lock")
_NO_LOCKS = {*UNSUPPORTED, errno.ENOLCK, 524}  # 524 is Linux's own ENOTSUPP, which drivers let out
_PARTIAL = re.compile(r"\.fmindex-[\w-]+\.part")


class Staging:
    """This is the sole right to change an index folder. If it fails, its finished segments stay."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.path = folder, folder.absolute() / STAGING
        self.files, self._made_folder = OnDisk(self.path), not folder.exists()

    def __enter__(self) -> "Staging":
        if "\0" in str(self.folder):
            raise FMIndexError(f"{str(self.folder)!r}: no name can hold a NUL; choose another")
        if not self._made_folder and not self.folder.is_dir():
            raise FMIndexError(f"{self.folder}: a file, but an index needs a folder; name one last")
        if self._made_folder and self.folder.is_symlink():
            raise FMIndexError(f"{self.folder}: a link to nothing; make its folder, or remove it")
        with writing_to(self.folder):
            self._refuse_foreign_manifest()
            self._lock = self._take_lock()
            self._old = [p.stat() for p in self.folder.iterdir() if is_index_file(p) and p.exists()]
            self._restrict(self.path)
        _remove(self.path, _PARTIAL)
        return self

    def __exit__(self, *exception: object) -> None:
        with suppress(OSError):
            _remove(self.path, _PARTIAL)
            finished = {path.name for path in self.path.glob("segment-*")}
            _remove(self.path, FILE_NAME, keep=finished)
        _remove(self.path, _LOCK)  # while it is held, so that nobody locks a file that then goes
        self._lock.release()
        with suppress(OSError):
            self.path.rmdir()
            if self._made_folder:
                self.folder.rmdir()

    def refuse_to_lose_samples(self, kept: object = None) -> None:
        """Refuse to go on if the folder's index holds samples, other than the cohort `kept`."""
        try:
            loses = read_manifest(self.folder).cohort not in (None, kept)
        except BadIndexError:  # a damaged or a newer index may hold some too
            loses = any(FILE_NAME.fullmatch(path.name) for path in self.folder.glob("variants.*"))
        if loses:
            raise InputError(
                f"{self.folder}: its index holds samples, which a new one would lack; "
                f"choose another folder, or give {option('drop_samples')}"
            )

    def discard_all_but(self, names: set[str]) -> None:
        _remove(self.path, FILE_NAME, keep=names)

    def publish(self, manifest: Manifest) -> None:
        """Move the new files up, and then switch the index over to them."""
        moved = []
        for entry in manifest.files:
            staged, final = self.path / entry.name, self.folder / entry.name
            if staged.exists():
                _sync(staged)
                self._restrict(staged)
                try:
                    os.replace(staged, final)
                except PermissionError:  # Windows, and a query has the same file mapped
                    if intact_entry(final) != entry:
                        raise
                moved.append(entry.name)
        _sync(self.folder)
        note_as_whole(self.folder, {entry.name: entry.size for entry in manifest.files}, moved)
        with replacing(self.path / MANIFEST) as file:
            file.write(manifest.to_bytes())
        self._restrict(self.path / MANIFEST)
        os.replace(self.path / MANIFEST, self.folder / MANIFEST)
        _sync(self.folder)
        _remove(self.folder, FILE_NAME, keep={entry.name for entry in manifest.files})
        _remove(self.path, FILE_NAME)

    def _restrict(self, path: Path) -> None:
        """Shut out of a new file or folder whoever could not read all files of the old index."""
        if sys.platform == "win32" or not self._old:
            return  # there a file takes its folder's rights
        with suppress(OSError):  # a group that this user is not in
            os.chown(path, -1, self._old[0].st_gid)
        status = path.stat()
        mode = status.st_mode
        for old in self._old:
            is_private = not old.st_mode & stat.S_IROTH
            if is_private:
                mode &= ~stat.S_IRWXO
            if not old.st_mode & stat.S_IRGRP or (is_private and old.st_gid != status.st_gid):
                mode &= ~stat.S_IRWXG
        if mode != status.st_mode:
            path.chmod(mode)

    def _refuse_foreign_manifest(self) -> None:
        path = self.folder / MANIFEST
        if path.exists() and not any(map(FILE_NAME.fullmatch, os.listdir(self.folder))):
            with path.open("rb") as file:
                if b'"format": "fmindex"' not in file.read(100):
                    remedy = "remove it, or choose another folder"
                    raise FMIndexError(f"{path}: not written by fmindex; {remedy}")

    def _take_lock(self) -> "BaseFileLock":
        """Keep other builds out with the system's lock, which ends with its process.

        Some file systems have none, such as Lustre without `flock`. There a file makes the claim.
        """
        from filelock import FileLock, SoftFileLock, Timeout  # late, as it takes 20 ms

        lock: BaseFileLock = FileLock(self.path / "lock", fallback_to_soft=False)
        remedy = "wait for it to end, or choose another folder"
        try:
            try:
                lock.acquire(blocking=False)
            except OSError as error:
                if error.errno not in _NO_LOCKS:
                    raise
                lock = SoftFileLock(self.path / "claim")
                remedy += f"; if it was killed on another machine, remove {lock.lock_file}"
                lock.acquire(timeout=0.2)  # the first try may only clear a dead build's claim
        except Timeout:
            cause = "another build is running in this folder"
            raise FMIndexError(f"{self.folder}: {cause}; {remedy}") from None
        return lock


class OnDisk(NamedTuple):
    """The files of a build lie in a folder that other machines may write to as well."""

    folder: Path

    def scratch(self) -> IO[bytes]:
        """Open a temporary file that vanishes even if the process is killed."""
        return tempfile.TemporaryFile(dir=self.folder, prefix=".fmindex-", suffix=".part")

    @contextmanager
    def writing(self, name: str, sync: bool = True) -> Iterator[Writer]:
        """Write a file of arrays, which gets its name only when it is complete."""
        path = self.folder / name
        with writing_to(path), replacing(path, is_synced=sync) as file:
            yield (writer := Writer(file))
            writer.finish()

    def copy(self, name: str, source: Container) -> None:
        source.verify()  # its file may have been written to since it was opened
        with replacing(self.folder / name, is_synced=False) as file:
            file.write(source.data.data)

    def is_finished(self, name: str) -> bool:
        return intact_entry(self.folder / name) is not None

    def read(self, name: str) -> Container:
        return Container.map(self.folder / name)

    def entry(self, name: str) -> Entry:
        return patiently(lambda: self.read(name)).entry(name)


class InMemory:
    """The files of a build lie in memory, if the index has no folder."""

    scratch = io.BytesIO

    def __init__(self) -> None:
        self._files: dict[str, Container] = {}
        self.is_finished, self.read = self._files.__contains__, self._files.__getitem__

    @contextmanager
    def writing(self, name: str, sync: bool = True) -> Iterator[Writer]:
        yield (writer := Writer(file := io.BytesIO()))
        writer.finish()
        self._files[name] = Container.of(file.getvalue())

    def entry(self, name: str) -> Entry:
        return self.read(name).entry(name)


def _sync(path: Path) -> None:
    if not path.is_dir():
        with path.open("r+b") as file:  # in text mode, Windows would cut off a last byte of 0x1A
            files.sync(file.fileno())
    elif sys.platform != "win32":  # which cannot open a folder
        descriptor = os.open(path, os.O_RDONLY)
        try:
            files.sync(descriptor)
        finally:
            os.close(descriptor)


def _remove(folder: Path, names: re.Pattern[str], keep: set[str] | None = None) -> None:
    for path in folder.glob("*"):
        if names.fullmatch(path.name) and path.name not in (keep or ()):
            with suppress(OSError):  # Windows keeps a mapped file; the next build removes it
                path.unlink()
