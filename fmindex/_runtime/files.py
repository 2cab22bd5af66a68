"""Files that outlive a crash, and that several machines share: syncing, tagging and reading them.

A killed process cannot clear up. If its files bear its *tag*, the next one can.

An NFS client remembers a folder's names for up to a minute: that one was missing, or which file it
stood for. If that file has been replaced since, its handle is *stale*. Opening the folder or a file
makes the client ask its server again, where `stat` does not.
"""

import errno
import os
import sys
import time
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from .errors import MissingError

TAG = r"[0-9a-f]{8}-\d{1,9}-[0-9a-f]{8}"  # the machine, the process, and a random part

# How a file system says that it has no such call.
UNSUPPORTED = {errno.EINVAL, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP}

Result = TypeVar("Result")

_STALE_PAUSES = 0, 0.05, 0.2, 1  # seconds before each new try
_LAG_SECONDS = 5  # for a new file to show, on a mount that ignores the opening of its folder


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


def new_tag() -> str:
    return f"{_machine()}-{os.getpid()}-{os.urandom(4).hex()}"


def has_ended(tag: str) -> bool:
    """Is the process that made this tag surely dead? One on another machine never is."""
    machine, process, _ = tag.split("-")
    if machine != _machine():
        return False
    import psutil

    try:
        return psutil.Process(int(process)).status() == psutil.STATUS_ZOMBIE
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
