"""Reading what another machine has just written.

An NFS client remembers a folder's names for up to a minute: that one was missing, or which
file it stood for. If that file has been replaced since, its handle is *stale*. Opening the
folder or a file makes the client ask its server again, where `stat` does not.
"""

import errno
import os
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from fmindex._runtime.errors import MissingError

Result = TypeVar("Result")

_STALE_PAUSES = 0, 0.05, 0.2, 1  # seconds before each new try
_LAG_SECONDS = 5  # for a new file to show, on a mount that ignores the opening of its folder


def afresh(read: Callable[[Path], Result], path: Path) -> Result:
    """`read(path)`, not trusting the client's memory if the file seems missing or is stale."""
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
    """Make a call that needs files which are known to have been written, perhaps elsewhere."""
    deadline = time.monotonic() + _LAG_SECONDS
    while time.monotonic() < deadline:
        with suppress(MissingError):
            return call()
        time.sleep(0.1)
    return call()
