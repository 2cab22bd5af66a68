"""This checks what a caller gives the library, so that an error names the call and argument."""

import inspect
import os
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from fmindex._core.options import OPTIONS
from fmindex._io.given import is_string
from fmindex._runtime.arrays import Array
from fmindex._runtime.errors import InputError, OptionError, WrongPatternType
from fmindex._runtime.report import Report

Method = TypeVar("Method", bound=Callable[..., Any])

_OUR_MODULES = "fmindex.", "contextlib"
_LONGEST_WORD = 4096  # bytes; a longer text is neither a word nor the name of a file


class LibraryReport(Report):
    """This gives each warning as a Python warning, at the line of the caller's own code."""

    def warn(self, message: str) -> None:
        level, frame = 1, sys._getframe()
        while frame.f_back and frame.f_globals.get("__name__", "").startswith(_OUR_MODULES):
            level, frame = level + 1, frame.f_back
        warnings.warn(message, stacklevel=level)


def report_for(quiet: bool) -> Report:
    return LibraryReport() if quiet else Report(warnings=True, notes=True)


@contextmanager
def calling(name: str) -> Iterator[None]:
    """Put the call's name before an error about one of its arguments."""
    try:
        yield
    except (OptionError, WrongPatternType) as error:
        error.args = (f"{name}(): {error}",)
        raise


def with_options(method: Method) -> Method:
    """Have `help()` and editors name and explain each keyword that a search takes."""
    signature = inspect.signature(method)
    parameters = [*signature.parameters.values()][:-1]
    lines = ["", "It takes these keywords:", ""]
    for name, option in OPTIONS.items():
        if name == "samples" and method.__name__ == "locate":
            continue
        kind = inspect.Parameter.KEYWORD_ONLY
        parameters.append(inspect.Parameter(name, kind, default=option.default))
        lines.append(f"    {name}={option.metadata['value'] or True}: {option.metadata['purpose']}")
    method.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    method.__doc__ = "\n".join([inspect.cleandoc(method.__doc__ or ""), *lines])
    return method


def check_search(call: str, patterns: Any, options: Mapping[str, Any]) -> None:
    for keyword in options:
        if keyword not in OPTIONS:
            cause = f"got an unexpected keyword argument {keyword!r}"
            raise TypeError(f"{call}() {cause}; it takes {', '.join(OPTIONS)}")
    if hasattr(type(patterns), "columns") or hasattr(type(patterns), "column_names"):
        remedy = 'give its column of patterns, as frame["sequence"]'
        if call == "Index.pcr":
            remedy = 'give its pairs, as frame[["forward", "reverse"]].values'
        raise WrongPatternType(f"{call}(): patterns is a data frame; {remedy}")
    if not _is_iterable(patterns):
        raise _wrong_type(call, "patterns", patterns, "str, bytes, an iterable of them or an array")
    if (samples := options.get("samples")) is not None and not _is_iterable(samples):
        raise _wrong_type(call, "samples", samples, "a str or an iterable of them")


def slip_in_patterns(patterns: Any) -> str | None:
    if isinstance(patterns, Mapping) and is_string(next(iter(patterns.values()), None)):
        return "the keys of this mapping are searched; to search its values, give its .values()"
    return None


def primers_of(pairs: Any) -> Any:
    """List the primers of these pairs. Primers on their own are to be taken two by two."""
    if getattr(pairs, "dtype", None) == "uint8":  # a primer in each row, or two in each plane
        is_in_pairs = pairs.ndim == 3 and pairs.shape[1] == 2
        return pairs.reshape(2 * len(pairs), pairs.shape[2]) if is_in_pairs else pairs
    if isinstance(pairs, Mapping):
        raise WrongPatternType("pairs is a mapping; give its values()")
    items = [pairs] if is_string(pairs) else list(pairs)
    if all(map(is_string, items)):
        return items
    each = [list(item) if _is_iterable(item) and not is_string(item) else [] for item in items]
    for number, pair in enumerate(each, 1):
        if len(pair) != 2:
            wanted = "two primers: the forward, and the reverse"
            raise WrongPatternType(f"pair {number} must be {wanted}")
    return [primer for pair in each for primer in pair]


def checked_ranges(starts: Any, ends: Any, records: Any) -> tuple[Array, Array, list[Any]]:
    """Give the starts and the ends as arrays, and a record for each."""
    starts, ends = np.asarray(starts), np.asarray(ends)
    if isinstance(records, str) or not isinstance(records, Iterable):
        records = [records] * starts.size
    names = np.asarray(records if hasattr(records, "__array__") else [*records], object).tolist()
    if not starts.shape == ends.shape == (len(names),):
        raise OptionError("starts, ends and records must be lists of one length")
    if len(names) and not (starts.dtype.kind in "iu" and ends.dtype.kind in "iu"):
        raise OptionError("starts and ends must be whole numbers")
    for row in np.flatnonzero((starts < 0) | (ends < starts)).tolist():
        fault = f"row {row} has {starts[row]} and {ends[row]}"
        raise OptionError(f"0 <= start <= end must hold, but {fault}")
    starts, ends = np.minimum(np.array([starts, ends], np.uint64), 1 << 60).astype(np.int64)
    return starts, ends, names


def slip_in_text(text: bytes, taken_for_dna: bool) -> str | None:
    """Tell what the caller of `from_text` has likely not meant."""
    if len(text) > _LONGEST_WORD:
        return None
    with suppress(UnicodeError):
        if os.path.isfile(name := text.decode()):
            return f"{name!r} is taken as the text itself; to index that file, use fmindex.build"
    word = text.strip().rstrip(b"$").upper()
    lacks_a_base = not set(b"ACGT") <= set(word.replace(b"U", b"T"))
    if taken_for_dna and word.isalpha() and lacks_a_base and set(b"NU") & set(word):
        return (
            "the text is taken for DNA, in which N matches nothing and U is T; "
            'say which it is with alphabet="letters" or alphabet="dna"'
        )
    return None


def folder_path(call: str, value: Any) -> Path:
    if not isinstance(value, str | os.PathLike) or not isinstance(os.fspath(value), str):
        raise _wrong_type(call, "index_dir", value, "a str or a path")
    return Path(value)


def file_paths(call: str, argument: str, value: Any) -> list[str]:
    """Check one path, or several, and list them."""
    is_one = isinstance(value, str | bytes | os.PathLike) or not _is_iterable(value)
    return [file_path(call, argument, each) for each in ([value] if is_one else value)]


def file_path(call: str, argument: str, value: Any) -> str:
    if not isinstance(value, str | bytes | os.PathLike):
        raise _wrong_type(call, argument, value, "the path of a file")
    if "\0" in os.fsdecode(value):
        raise InputError(f"{call}(): {argument} has a NUL, which no file's name can hold")
    return os.fsdecode(value)


def _is_iterable(value: Any) -> bool:
    return isinstance(value, Iterable) or hasattr(value, "__getitem__")


def _wrong_type(call: str, argument: str, value: Any, wanted: str) -> TypeError:
    return TypeError(f"{call}(): {argument} must be {wanted}, not {type(value).__name__}")
