"""Keeping two builds out of one folder.

The system's lock on a file does that best: it ends with its process, so it is never stale.
Some file systems have none, such as Lustre mounted without `flock`. There a build makes a
*claim*: an empty file with its tag for a name, which it keeps touching. It then looks for
other claims, so of two builds that start together at least one sees the other.
"""

import errno
import os
import re
import sys
import threading
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import IO

from fmindex._runtime.files import TAG, UNSUPPORTED, has_ended, new_tag

CLAIM_SECONDS = 60  # untouched for so long, a claim is void
_TOUCH_SECONDS = 5
_TRIES = 20  # as a build that is just ending removes the lock's file
_CLAIM = re.compile(f"claim-({TAG})")
_GONE = {errno.ENOENT, errno.ESTALE}


class Busy(Exception):
    """Another build has the folder. The argument is its claim, or None."""


class Lock:
    """Holds a folder until `release`, or raises Busy if another build has it."""

    def __init__(self, folder: Path, touch_seconds: float = _TOUCH_SECONDS) -> None:
        self._touch_seconds = touch_seconds
        self._path = folder / "lock"
        self._claim: Path | None = None
        self._released = threading.Event()
        self._file, locked = self._open()
        try:
            if not locked:
                self._claim = folder / f"claim-{new_tag()}"
                self._claim.touch(exist_ok=False)
                threading.Thread(target=self._keep_touching, daemon=True).start()
            self._refuse_other_claims()  # even with the lock, which another machine may lack
        except BaseException:
            self.release()
            raise

    @property
    def is_held(self) -> bool:
        """Whether the folder is still ours. A build that is suspended may lose its claim."""
        return self._claim is None or self._claim.name in os.listdir(self._claim.parent)

    def release(self) -> None:
        self._released.set()
        if sys.platform == "win32":
            self._file.close()  # Windows removes no open file; elsewhere, remove it while held
        for path in filter(None, (self._claim, self._path)):
            with suppress(OSError):
                path.unlink()
        self._file.close()

    def _open(self) -> tuple[IO[bytes], bool]:
        """The lock's file, and whether the system could lock it."""
        for tries_left in reversed(range(_TRIES)):
            try:
                self._path.parent.mkdir(parents=True, exist_ok=True)
                with ExitStack() as failure:
                    file = failure.enter_context(self._path.open("ab"))
                    locked = _lock(file)
                    # If it never looks the same, this file system does not keep file numbers.
                    is_same = os.path.samestat(os.fstat(file.fileno()), self._path.stat())
                    if is_same or not tries_left:
                        failure.pop_all()
                        break
            except OSError as error:
                if error.errno not in _GONE or not tries_left:
                    raise
        return file, locked

    def _refuse_other_claims(self) -> None:
        for path in self._path.parent.iterdir():
            if (found := _CLAIM.fullmatch(path.name)) and path != self._claim:
                own = self._claim or self._path
                os.utime(own)  # so both times are by the file server's clock
                try:
                    if not has_ended(found[1]) and _touched(own) - _touched(path) < CLAIM_SECONDS:
                        raise Busy(path)
                    path.unlink()
                except OSError as error:
                    if error.errno not in _GONE:
                        raise

    def _keep_touching(self) -> None:
        while self._claim and not self._released.wait(self._touch_seconds):
            with suppress(OSError):
                os.utime(self._claim)


def _lock(file: IO[bytes]) -> bool:
    """Lock the file, or return False if its file system has no locks."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        raise Busy(None) from None
    except OSError as error:
        # 524 is the Linux kernel's own ENOTSUPP, which some drivers let out.
        if error.errno not in {*UNSUPPORTED, errno.ENOLCK, 524}:
            raise
        return False
    return True


def _touched(path: Path) -> float:
    with path.open("rb") as file:  # opening makes NFS ask its server
        return os.fstat(file.fileno()).st_mtime
