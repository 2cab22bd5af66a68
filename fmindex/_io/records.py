"""The records of FASTA and FASTQ are kept in arrays: a text's headers, and the reads to align."""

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
    has_blanks = texts.data.min(initial=255) <= ord(" ")
    return Headers(_words(texts, 0, 1) if has_blanks else texts, texts, lines)


def descriptions_of(headers: Headers) -> Strings:
    """Give what follows the first word of each header, less the blanks at its ends."""
    return _words(headers.texts, 1, len(headers.texts.data))


def _words(texts: Strings, first: int, most: int) -> Strings:
    """Cut out of each text at `most` so many words from number `first` on, with inner blanks."""
    data = np.insert(texts.data, texts.offsets, ord(" "))  # no word runs into the next text
    is_blank = (data == ord(" ")) | (data - ord("\t") < 4)  # or TAB, VT, FF
    starts, stops = 1 + np.flatnonzero(is_blank[1:] != is_blank[:-1]).reshape(-1, 2).T
    words_before = starts.searchsorted(texts.offsets + np.arange(len(texts) + 1))
    low = words_before[:-1] + first
    high = np.minimum(words_before[1:], low + most)
    has_any = low < high
    found = spans(data, starts[low[has_any]], stops[high[has_any] - 1])
    return Strings(found.data, found.offsets[offsets_of(has_any)])


class Reads(NamedTuple):
    """The bytes of these records lie in `data`. Each other array has an entry for each record."""

    data: Array
    name: Array  # where it starts in `data`, as for the letters and the qualities
    name_length: Array
    letters: Array
    length: Array
    qualities: Array
    line: Array


def laid_out(records: Sequence[tuple[bytes, bytes, bytes | None]], lines: Sequence[int]) -> Reads:
    """Lay each record's name, letters and qualities, if it has any, end to end in one array."""
    pieces = Strings.of([piece or b"" for record in records for piece in record])
    name, letters, qualities = pieces.offsets[:-1].reshape(-1, 3).T.copy()
    length, line = qualities - letters, np.array(lines, np.int64)
    qualities[np.array([record[2] is None for record in records], bool)] = NO_QUALITIES
    return Reads(pieces.data, name, letters - name, letters, length, qualities, line)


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
