"""What those who write files share: syncing them, and naming them for the process that writes.

A killed process cannot clear up. If its files bear its tag, the next one can.
"""

import errno
import os
import sys
import zlib
from contextlib import suppress

TAG = r"[0-9a-f]{8}-\d{1,9}-[0-9a-f]{8}"  # the machine, the process, and a random part

# How a file system says that it has no such call.
UNSUPPORTED = {errno.EINVAL, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP}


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
