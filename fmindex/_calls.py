"""Checking what a caller gives the library, so that an error names the call and the argument."""

import os
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ._errors import OptionError, WrongPatternType


@contextmanager
def calling(name: str) -> Iterator[None]:
    """Put the public call's name in front of an error about an argument."""
    try:
        yield
    except (OptionError, WrongPatternType) as error:
        error.args = (f"{name}(): {error}",)
        raise


def check_search(
    call: str, patterns: Any, options: Mapping[str, Any], known: Collection[str]
) -> None:
    for keyword in options:
        if keyword not in known:
            takes = ", ".join(known)
            raise TypeError(
                f"{call}() got an unexpected keyword argument {keyword!r}; it takes {takes}"
            )
    if not _is_iterable(patterns):
        raise _wrong_type(call, "patterns", patterns, "str, bytes, an iterable of them or an array")
    if (samples := options.get("samples")) is not None and not _is_iterable(samples):
        raise _wrong_type(call, "samples", samples, "a str or an iterable of them")


def folder_path(call: str, value: Any) -> Path:
    if not isinstance(value, str | os.PathLike) or not isinstance(os.fspath(value), str):
        raise _wrong_type(call, "index_dir", value, "a str or a path")
    return Path(value)


def file_path(call: str, value: Any) -> str:
    if not isinstance(value, str | bytes | os.PathLike):
        raise _wrong_type(call, "text", value, "the path of a file")
    return os.fsdecode(value)


def _is_iterable(value: Any) -> bool:
    return isinstance(value, Iterable) or hasattr(value, "__getitem__")


def _wrong_type(call: str, argument: str, value: Any, wanted: str) -> TypeError:
    return TypeError(f"{call}(): {argument} must be {wanted}, not {type(value).__name__}")
