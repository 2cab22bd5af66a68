"""Patterns and texts that a caller holds in memory."""

import os
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from fmindex._runtime.arrays import Array, Strings
from fmindex._runtime.errors import InputError, WrongPatternType

from . import source
from .alphabet import ANY_CASE_LETTERS, Alphabet
from .lines import only_letters, remedy_for
from .patterns import BATCH_LETTERS, BATCH_PATTERNS, Patterns, numbered, strings_of


def given_patterns(patterns: Any, alphabet: Alphabet) -> Iterator[Patterns]:
    """Make batches of one pattern, of an iterable of them, or of the rows of an array."""
    any_bytes = alphabet.is_bytes
    if isinstance(patterns, np.ndarray) and patterns.dtype.kind not in "OSUT":
        if patterns.ndim != 2 or patterns.dtype != np.uint8:
            raise WrongPatternType("an array of patterns must be 2-D and uint8, one pattern a row")
        batches = _from_rows(patterns)
    else:
        many = [patterns] if is_string(patterns) else patterns
        batches = _from_strings(many, any_bytes)
    first = 0
    for letters in batches:
        batch = Patterns(letters, None, first)
        if not (any_bytes or only_letters(letters.data)):
            data = letters.data.tobytes()
            at = data.index(data.translate(None, ANY_CASE_LETTERS)[0])
            place = batch.describe(int(letters.owners(np.array(at))))
            fault = source.describe_byte(data[at:])
            usual = "give each pattern on its own" if data[at] == ord(",") else "remove it"
            remedy = remedy_for(data[at : at + 1], alphabet.is_dna, usual)
            raise InputError(f"{place}: {fault} among its letters; {remedy}")
        yield numbered(batch, first, None)
        first += len(batch)


def is_string(value: Any) -> bool:
    """Whether this is a string, a sequence such as Biopython's `Seq`, or a record with a `seq`."""
    if isinstance(value, str | bytes | bytearray):
        return True
    has_seq = hasattr(type(value), "seq") or "seq" in getattr(value, "__dict__", ())
    is_sequence = has_seq or hasattr(type(value), "__bytes__")
    return is_sequence and not isinstance(value, tuple | os.PathLike)


def encoded(text: Any, what: str, any_bytes: bool) -> bytes:
    """A string's bytes, a `str` as UTF-8. Among bytes, a surrogate escape is the byte itself."""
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


def _from_rows(rows: Array) -> Iterator[Strings]:
    length = rows.shape[1]
    step = max(1, min(BATCH_PATTERNS, BATCH_LETTERS // max(length, 1)))
    for first in range(0, len(rows), step):
        yield strings_of(rows[first : first + step])


def _from_strings(patterns: Iterable[Any], any_bytes: bool) -> Iterator[Strings]:
    batch = []
    size = 0
    for pattern in patterns:
        if type(pattern) is str and pattern.isascii():
            pattern = pattern.encode()
        elif type(pattern) is not bytes:
            if not is_string(pattern):
                kind = type(pattern).__name__
                raise WrongPatternType(f"a pattern must be str, bytes or a sequence, not {kind}")
            pattern = encoded(pattern, "a pattern", any_bytes)
        batch.append(pattern)
        size += len(pattern)
        if size >= BATCH_LETTERS or len(batch) == BATCH_PATTERNS:
            yield Strings.of(batch)
            batch = []
            size = 0
    if batch:
        yield Strings.of(batch)
