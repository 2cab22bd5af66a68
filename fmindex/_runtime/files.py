"""Files are replaced whole, outlive a crash, and may be shared by several machines.

A killed process cannot clear up. So its partial files bear its number, and the next one can.

An NFS client remembers a folder's names for up to a minute: that one was missing, or which file it
stood for. If that file has been replaced since, its handle is *stale*. Opening the folder or a file
makes the client ask its server again, where `stat` does not.
"""

import errno
import functools
import os
import re
import sys
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, TypeVar

from .errors import MissingError

_PARTIAL = re.compile(r"\.fmindex-([0-9a-f]{8})-(\d{1,9})-[0-9a-f]{8}\.part")  # machine, process
_ABANDONED_SECONDS = 7 * 24 * 3600  # unchanged, for a file whose writer cannot be looked up

# How a file system says that it has no such call.
UNSUPPORTED = {errno.EINVAL, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP}

Result = TypeVar("Result")

_STALE_PAUSES = 0, 0.05, 0.2, 1  # seconds before each new try
_LAG_SECONDS = 5  # for a new file to show, on a mount that ignores the opening of its folder


@contextmanager
def replacing(
    path: str | os.PathLike[str], mode: int = 0o777, is_synced: bool = True
) -> Iterator[BinaryIO]:
    """Open a file that replaces `path` once it is complete, and keeps its rights within `mode`.

    Where it can, it grows with no name, so that it vanishes if the job is killed.
    """
    folder = os.path.dirname(path) or os.curdir
    _clear_abandoned(folder)
    partial = _partial_name(folder)
    nameless = _nameless_file(folder, mode & 0o666)
    opener = functools.partial(os.open, mode=mode & 0o666)
    try:
        with nameless or open(partial, "xb", opener=opener) as file:
            with suppress(OSError):
                os.chmod(file.fileno() if nameless else partial, os.stat(path).st_mode & mode)
            yield file
            file.flush()
            if is_synced:
                sync(file.fileno())
            if nameless:
                _give_name(file, partial)
        os.replace(partial, path)
    finally:
        with suppress(OSError):
            os.unlink(partial)


def _nameless_file(folder: str, mode: int) -> BinaryIO | None:
    """Open a file with no name, if a trial shows that it can get one later, as on Linux's disks."""
    if sys.platform != "linux":
        return None
    flags = os.O_TMPFILE | os.O_WRONLY
    trial = _partial_name(folder)
    try:
        with open(os.open(folder, flags, mode), "wb") as file:
            _give_name(file, trial)
        os.unlink(trial)
        return open(os.open(folder, flags, mode), "wb")
    except OSError:
        return None


def _give_name(file: BinaryIO, path: str) -> None:
    # Given a descriptor, which an absolute path then ignores, `link` follows the link in /proc.
    os.link(f"/proc/self/fd/{file.fileno()}", path, src_dir_fd=file.fileno())


def _clear_abandoned(folder: str) -> None:
    """Remove the partial files of killed jobs."""
    with suppress(OSError):
        for name in os.listdir(folder):
            if found := _PARTIAL.fullmatch(name):
                path = os.path.join(folder, name)
                with suppress(OSError):
                    is_old = time.time() - os.stat(path).st_mtime > _ABANDONED_SECONDS
                    if is_old or _has_ended(found[1], int(found[2])):
                        os.unlink(path)


def is_same_file(one: str | os.PathLike[str], other: str | os.PathLike[str]) -> bool:
    return os.path.exists(one) and os.path.exists(other) and os.path.samefile(one, other)


def sync(descriptor: int) -> None:
    """Wait until the disk has the file or folder, if its file system can (SMB often cannot)."""
    if sys.platform == "darwin":  # there fsync leaves the writes in the drive's cache, in any order
        import fcntl

        with suppress(OSError):  # some file systems have only fsync, which also tells of a fault
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in UNSUPPORTED:
            raise


def _partial_name(folder: str) -> str:
    return os.path.join(folder, f".fmindex-{_machine()}-{os.getpid()}-{os.urandom(4).hex()}.part")


def _has_ended(machine: str, process: int) -> bool:
    """Tell whether a process is surely dead. One on another machine never is."""
    if machine != _machine():
        return False
    import psutil

    try:
        return psutil.Process(process).status() == psutil.STATUS_ZOMBIE
    except psutil.Error as error:
        return isinstance(error, psutil.NoSuchProcess)


def _machine() -> str:
    name = os.environ.get("COMPUTERNAME", "") if sys.platform == "win32" else os.uname().nodename
    with suppress(OSError):  # a container numbers its processes anew
        name += os.readlink("/proc/self/ns/pid")
    return f"{zlib.crc32(os.fsencode(name)):08x}"


def afresh(read: Callable[[Path], Result], path: Path) -> Result:
    """Call `read(path)`. If the file seems missing or is stale, ask the server and try again."""
    for attempt, pause in enumerate(_STALE_PAUSES):
        try:
            return read(path)
        except OSError as error:
            if error.errno != errno.ESTALE and (error.errno != errno.ENOENT or attempt):
                raise
        time.sleep(pause)
        for folder in reversed(path.absolute().parents):
            with suppress(OSError), os.scandir(folder) as entries:
                next(entries, None)
    return read(path)


def patiently(call: Callable[[], Result]) -> Result:
    """Make a call whose files another machine has written, waiting a while for them to show."""
    deadline = time.monotonic() + _LAG_SECONDS
    while time.monotonic() < deadline:
        with suppress(MissingError):
            return call()
        time.sleep(0.1)
    return call()
