"""Where results go: standard output, or a file that appears whole or not at all."""

import errno
import os
import re
import stat
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO

from fmindex._runtime.errors import FMIndexError, OptionError, writing_to
from fmindex._runtime.files import TAG, has_ended, new_tag, sync

from .compress import compressed_as
from .source import FilePath

_PARTIAL = rf"\.fmindex-(?:({TAG})|[0-9a-f]{{12}})\.part"  # release 1.0 gave them no tag
_ABANDONED_SECONDS = 7 * 24 * 3600  # unchanged, for a file whose writer cannot be looked up


@contextmanager
def open_output(path: str | None, *inputs: FilePath | None) -> Iterator[BinaryIO]:
    """`inputs` are the files that the job reads, which the output must not replace."""
    if path is None or path == "-":
        with writing_to("standard output"), _streaming(1) as file:
            if sys.stdout:
                sys.stdout.flush()  # what a caller of the library has printed comes first
            yield file
        return
    if os.path.isdir(path):
        raise FMIndexError(f"{path}: cannot write: it is a folder; name a file")
    if _is_stream(path):
        target = _streaming(path)
    elif os.path.exists(path) and any(
        p and os.path.exists(p) and os.path.samefile(p, path) for p in inputs
    ):
        raise OptionError(f"{path}: this job reads that file; choose another name for -o")
    else:
        target = _replacing(os.path.realpath(path))
    with writing_to(path), target as file, compressed_as(path, file) as out:
        yield out


def _is_stream(path: str) -> bool:
    """A device, pipe or descriptor is written to, and must never be replaced."""
    if os.path.abspath(path).startswith(("/dev/std", "/dev/fd/", "/proc/")):
        return True
    return os.path.exists(path) and not os.path.isfile(path)


@contextmanager
def _streaming(target: str | int) -> Iterator[BinaryIO]:
    """Buffered whatever PYTHONUNBUFFERED says: a raw file may write a part and say nothing."""
    named, is_pipe = isinstance(target, str), False
    try:
        with open(target, "ab" if named else "wb", closefd=named) as file:
            is_pipe = stat.S_ISFIFO(os.fstat(file.fileno()).st_mode)
            yield file
    except OSError as error:
        if sys.platform == "win32" and is_pipe and error.errno == errno.EINVAL:
            raise BrokenPipeError from error  # which Windows calls an invalid argument
        raise


@contextmanager
def _replacing(path: str) -> Iterator[BinaryIO]:
    """The file grows with no name where it can, so that it vanishes if the job is killed."""
    folder = os.path.dirname(path)
    _clear_abandoned(folder)
    partial, nameless = os.path.join(folder, f".fmindex-{new_tag()}.part"), _nameless_file(folder)
    try:
        with nameless or open(partial, "xb") as file:
            with suppress(OSError):
                mode = stat.S_IMODE(os.stat(path).st_mode)
                os.chmod(file.fileno() if nameless else partial, mode)
            yield file
            file.flush()
            sync(file.fileno())
            if nameless:
                _name(file, partial)
        os.replace(partial, path)
    finally:
        with suppress(OSError):
            os.unlink(partial)


def _nameless_file(folder: str) -> BinaryIO | None:
    """Linux has them, on local disks. A trial shows whether one could be given its name."""
    if sys.platform != "linux":
        return None
    flags, trial = os.O_TMPFILE | os.O_WRONLY, os.path.join(folder, f".fmindex-{new_tag()}.part")
    try:
        with open(os.open(folder, flags, 0o666), "wb") as file:
            _name(file, trial)
        os.unlink(trial)
        return open(os.open(folder, flags, 0o666), "wb")
    except OSError:
        return None


def _name(file: BinaryIO, path: str) -> None:
    # Given a descriptor, which an absolute path then ignores, `link` follows the link in /proc.
    os.link(f"/proc/self/fd/{file.fileno()}", path, src_dir_fd=file.fileno())


def _clear_abandoned(folder: str) -> None:
    """Remove the partial files of killed jobs."""
    with suppress(OSError):
        for name in os.listdir(folder):
            if name.endswith(".part") and (found := re.fullmatch(_PARTIAL, name)):
                path = os.path.join(folder, name)
                with suppress(OSError):
                    is_old = time.time() - os.stat(path).st_mtime > _ABANDONED_SECONDS
                    if is_old or (found[1] and has_ended(found[1])):
                        os.unlink(path)
