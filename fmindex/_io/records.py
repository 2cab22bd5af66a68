"""The records of FASTA and FASTQ, in arrays: a text's headers, patterns, and reads to align."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fmindex._runtime.arrays import Array, Strings, offsets_of, spans

NO_QUALITIES = -1


class Headers(NamedTuple):
    """These are the headers of some records, with the name and the line of each."""

    names: Strings
    texts: Strings  # whole, less the `>`
    lines: Array
    rest: bytes = b""  # of the header before these, if that is very long


NO_HEADERS = Headers(Strings.of([]), Strings.of([]), np.empty(0, np.int64))


def headers_of(texts: Strings, lines: Array) -> Headers:
    """Name each record by the first word of its header."""
    if texts.data.min(initial=255) > ord(" "):
        return Headers(texts, texts, lines)
    return Headers(spans(texts.data, *_first_words(texts)), texts, lines)


def descriptions_of(headers: Headers) -> Strings:
    """Give what follows the first word of each header, less the blanks at its ends."""
    texts = headers.texts
    if texts is headers.names:
        return Strings(texts.data[:0], np.zeros(len(texts) + 1, np.int64))
    is_blank, ends = _blanks_in(texts), texts.offsets[1:]
    starts = _past_blanks(is_blank, np.minimum(_first_words(texts)[1] + 1, ends), ends)
    if is_blank[ends - 1].any():
        after_letters = np.append(0, np.flatnonzero(~is_blank) + 1)
        ends = after_letters[after_letters.searchsorted(ends, "right") - 1]
    return spans(texts.data, starts, np.maximum(starts, ends))


def _first_words(texts: Strings) -> tuple[Array, Array]:
    """Give where the first word of each text starts, and where it stops."""
    is_blank, ends = _blanks_in(texts), texts.offsets[1:]
    starts = _past_blanks(is_blank, texts.offsets[:-1], ends)
    return starts, _next_of(is_blank, starts, ends)


def _blanks_in(texts: Strings) -> Array:
    """Flag each space, TAB, VT and FF, with one more flag for the end."""
    return np.append((texts.data == ord(" ")) | (texts.data - ord("\t") < 4), False)


def _past_blanks(is_blank: Array, starts: Array, ends: Array) -> Array:
    return _next_of(~is_blank, starts, ends) if is_blank[starts].any() else starts


def _next_of(flags: Array, starts: Array, ends: Array) -> Array:
    """Give the first flagged place from each start on, or else its end."""
    places = np.append(np.flatnonzero(flags), len(flags))
    return np.minimum(places[places.searchsorted(starts)], ends)


class Records(NamedTuple):
    """These are whole named patterns, each with its line."""

    names: Strings
    letters: Strings
    lines: Array


class Reads(NamedTuple):
    """Some records, whose bytes lie in `data`. Each other array has an entry for each record."""

    data: Array
    name: Array  # where it starts in `data`, as for the letters and the qualities
    name_length: Array
    letters: Array
    length: Array
    qualities: Array
    line: Array


def laid_out(records: Sequence[tuple[bytes, bytes, bytes]], lines: Sequence[int]) -> Reads:
    """Lay each record's name, letters and qualities end to end in one array."""
    pieces = [piece for record in records for piece in record]
    lengths = np.fromiter(map(len, pieces), np.int64, len(pieces))
    name, letters, qualities = offsets_of(lengths)[:-1].reshape(-1, 3).T.copy()
    data = np.frombuffer(b"".join(pieces), np.uint8)
    line = np.array(lines, np.int64)
    return Reads(data, name, lengths[::3].copy(), letters, lengths[1::3].copy(), qualities, line)


def name_of(reads: Reads, read: int) -> bytes:
    return reads.data[reads.name[read] :][: reads.name_length[read]].tobytes()


def take(reads: Reads, chosen: Array | slice) -> Reads:
    return Reads(reads.data, *(column[chosen] for column in reads[1:]))


def joined(parts: Sequence[Reads]) -> Reads:
    """Join the parts into one, dropping the bytes before each part's first read."""
    moved = []
    size = 0
    for part in parts:
        skip = int(part.name[0]) if len(part.name) else len(part.data)
        by = size - skip
        qualities = np.where(part.qualities == NO_QUALITIES, NO_QUALITIES, part.qualities + by)
        spans = {"name": part.name + by, "letters": part.letters + by, "qualities": qualities}
        moved.append(part._replace(data=part.data[skip:], **spans))
        size += len(part.data) - skip
    return Reads(*map(np.concatenate, zip(*moved, strict=True)))
