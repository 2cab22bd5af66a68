"""This reads the patterns and texts that a caller holds in memory."""

import os
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Protocol, SupportsBytes

import numpy as np

from fmindex._runtime.arrays import Array, Strings, offsets_of, portions, spans
from fmindex._runtime.errors import InputError, WrongPatternType
from fmindex._runtime.report import Report

from .alphabet import Alphabet
from .lines import Cleaner
from .patterns import BATCH_LETTERS, BATCH_PATTERNS, Patterns, numbered, strings_of

_PLAIN = str | bytes | bytearray
_FEW = 32  # patterns, which are sooner taken one by one
_REMEDY = "remove it, and give each pattern on its own"


class SequenceRecord(Protocol):
    @property
    def seq(self) -> Any: ...


String = str | bytes | bytearray | SupportsBytes | SequenceRecord
GivenPatterns = Iterable[String] | String | Array


def given_patterns(
    patterns: Any,
    alphabet: Alphabet,
    report: Report,
    are_motifs: bool = False,
    names: list[str] | None = None,
) -> Iterator[Patterns]:
    """Read one pattern, an iterable of them, a column or the rows of an array, in batches."""
    cleaner = Cleaner(None, alphabet.is_dna, are_motifs=are_motifs)
    first = 0
    for letters in given_strings(patterns, alphabet.is_bytes):
        if not alphabet.is_bytes:
            numbers = range(first + 1, first + len(letters) + 1)
            letters = cleaner.cleaned(letters, numbers, _REMEDY, in_cell=False)
        some = names and names[first : first + len(letters)]
        own = Strings.of([encoded(name, "a name", True) for name in some]) if some else None
        yield numbered(Patterns(letters, own, first), first, None, cleaner.longest)
        first += len(letters)
    cleaner.warn(report.warn)


def given_strings(patterns: Any, any_bytes: bool) -> Iterator[Strings]:
    """Yield the bytes of the patterns, each kind of container in its quickest way."""
    if isinstance(patterns, np.ndarray) and patterns.dtype.kind not in "OT":
        return _from_array(patterns, any_bytes)
    if is_string(patterns):
        return _one_by_one([patterns], any_bytes)
    if (column := _as_arrow(patterns)) is not None:
        return _from_arrow(column)
    for listing in "tolist", "to_list", "to_pylist":  # of numpy or pandas, polars, and Arrow
        if hasattr(patterns, listing):
            patterns = getattr(patterns, listing)()
    is_listed = isinstance(patterns, list | tuple) and len(patterns) > _FEW
    return _from_list(patterns, any_bytes) if is_listed else _one_by_one(patterns, any_bytes)


def is_string(value: Any) -> bool:
    """Tell whether this is a string, a sequence as Biopython's `Seq`, or a record with a `seq`."""
    if (is_plain := isinstance(value, _PLAIN)) or type(value) in (list, tuple):
        return is_plain
    has_seq = hasattr(type(value), "seq") or "seq" in getattr(value, "__dict__", ())
    is_sequence = has_seq or hasattr(type(value), "__bytes__")
    return is_sequence and not isinstance(value, tuple | os.PathLike)


def encoded(text: Any, what: str, any_bytes: bool) -> bytes:
    """Give a string's bytes, a `str` as UTF-8. In bytes, a surrogate escape is the byte itself."""
    text = getattr(text, "seq", text)
    try:
        if not isinstance(text, str):
            return bytes(text)
        return text.encode(errors="surrogateescape" if any_bytes else "replace")
    except UnicodeEncodeError as error:
        fault = f"{text[error.start]!r} at index {error.start}, which UTF-8 cannot hold"
        raise InputError(f"{what} has {fault}; give it as bytes") from None
    except (ValueError, TypeError) as error:  # a record may lack its letters
        raise InputError(f"{what} has no letters to give: {error}") from error


def _from_array(array: Array, any_bytes: bool) -> Iterator[Strings]:
    """Read a matrix of ASCII, or numpy's strings, which zeros pad to one width."""
    is_matrix = array.ndim == 2 and array.dtype == np.uint8
    if not (is_matrix or (array.ndim == 1 and array.dtype.kind in "SU")):
        raise WrongPatternType("an array of patterns must be of strings, or 2-D and uint8")
    unit = np.dtype(np.uint32 if array.dtype.kind == "U" else np.uint8)
    width = array.shape[1] if is_matrix else array.itemsize // unit.itemsize
    step = max(1, min(BATCH_PATTERNS, BATCH_LETTERS // max(width, 1)))
    for first in range(0, len(array), step):
        some = np.ascontiguousarray(array[first : first + step])
        rows = some.view(unit).reshape(len(some), width)
        if unit != np.uint8 and rows.max(initial=0) >= 0x80:
            yield from _one_by_one(some.tolist(), any_bytes, first)
        elif is_matrix or rows[:, -1:].all():
            yield strings_of(rows.astype(np.uint8, copy=False))
        else:
            starts = np.arange(len(rows)) * width
            yield spans(rows.astype(np.uint8).ravel(), starts, starts + np.strings.str_len(some))


def _as_arrow(column: Any) -> Any:
    """Give a column of strings as Arrow has it, if its own library has loaded pyarrow."""
    arrow = sys.modules.get("pyarrow")
    if arrow is None or getattr(column, "dtype", None) == np.dtype(object):
        return None
    if not (hasattr(column, "__arrow_c_stream__") or hasattr(column, "__arrow_c_array__")):
        return None
    column = arrow.chunked_array([column] if hasattr(column, "__arrow_c_array__") else column)
    is_text = re.fullmatch(r"(large_)?(string|binary)(_view)?", str(column.type))
    return column.cast(arrow.large_binary()) if is_text and not column.null_count else None


def _from_arrow(column: Any) -> Iterator[Strings]:
    for chunk in filter(len, column.chunks):
        _, offsets, data = chunk.buffers()
        offsets = np.frombuffer(offsets, np.int64)[chunk.offset :][: len(chunk) + 1]
        strings = Strings(np.frombuffer(data or b"", np.uint8), offsets)
        for first in range(0, len(strings), BATCH_PATTERNS):
            batch = strings.slice(first, min(first + BATCH_PATTERNS, len(strings)))
            for some in portions(batch.lengths, BATCH_LETTERS):
                yield batch.slice(some.start, some.stop)


def _from_list(patterns: Sequence[Any], any_bytes: bool) -> Iterator[Strings]:
    """Join the strings of a list in batches, which spares a step of Python for each."""
    for first in range(0, len(patterns), BATCH_PATTERNS):
        some = patterns[first : first + BATCH_PATTERNS]
        if (kinds := set(map(type, some))) not in ({str}, {bytes}):
            yield from _one_by_one(some, any_bytes, first)
            continue
        lengths = np.fromiter(map(len, some), np.int64, len(some))
        for part in portions(lengths, BATCH_LETTERS):
            data = ("" if kinds == {str} else b"").join(some[part])
            if isinstance(data, str) and not data.isascii():
                yield from _one_by_one(some[part], any_bytes, first + part.start)
            else:
                data = data.encode() if isinstance(data, str) else data
                yield Strings(np.frombuffer(data, np.uint8), offsets_of(lengths[part]))


def _one_by_one(patterns: Iterable[Any], any_bytes: bool, first: int = 0) -> Iterator[Strings]:
    batch = []
    size = 0
    for number, pattern in enumerate(patterns, first + 1):
        if type(pattern) is str and pattern.isascii():
            pattern = pattern.encode()
        elif type(pattern) is not bytes:
            if not is_string(pattern):
                kind = type(pattern).__name__
                if str(pattern) in ("None", "<NA>", "nan"):
                    raise WrongPatternType(f"pattern {number} is null; drop or fill its row")
                raise WrongPatternType(f"a pattern must be str, bytes or a sequence, not {kind}")
            pattern = encoded(pattern, f"pattern {number}", any_bytes)
        batch.append(pattern)
        size += len(pattern)
        if size >= BATCH_LETTERS or len(batch) == BATCH_PATTERNS:
            yield Strings.of(batch)
            batch, size = [], 0
    if batch:
        yield Strings.of(batch)
