"""Where results go: standard output, or a file that appears whole or not at all."""

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO

from .._errors import OptionError, writing_to
from .source import FilePath


@contextmanager
def open_output(path: str | None, *inputs: FilePath | None) -> Iterator[BinaryIO]:
    """`inputs` are the files that the job reads, which the output must not replace."""
    if path is None or path == "-":
        # Buffered whatever PYTHONUNBUFFERED says: a raw file may write a part and say nothing.
        with writing_to("standard output"), open(1, "wb", closefd=False) as file:
            yield file
    elif _is_stream(path):
        with writing_to(path), open(path, "ab") as file:
            yield file
    else:
        if os.path.exists(path) and any(
            p and os.path.exists(p) and os.path.samefile(p, path) for p in inputs
        ):
            raise OptionError(f"{path}: this job reads that file; choose another name for -o")
        with writing_to(path), _replacing(os.path.realpath(path)) as file:
            yield file


def _is_stream(path: str) -> bool:
    """A device, pipe or descriptor is written to, and must never be replaced."""
    if os.path.abspath(path).startswith(("/dev/std", "/dev/fd/", "/proc/")):
        return True
    return os.path.exists(path) and not os.path.isfile(path)


@contextmanager
def _replacing(path: str) -> Iterator[BinaryIO]:
    partial = os.path.join(os.path.dirname(path), f".fmindex-{os.urandom(6).hex()}.part")
    try:
        with open(partial, "xb") as file:
            with suppress(OSError):
                os.chmod(partial, stat.S_IMODE(os.stat(path).st_mode))
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(partial, path)
    finally:
        with suppress(OSError):
            os.unlink(partial)
