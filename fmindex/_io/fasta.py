"""This reads FASTA, for texts, patterns and reads alike: its comments, its headers and its letters.

`fasta_chunks` lets the letters stream by, as a record may be a chromosome. `text_reader.py` passes
them on to a build, and `fasta_records` gathers those of patterns and reads into whole records.
"""

import re
from collections.abc import Callable, Iterator
from itertools import chain, repeat
from typing import NamedTuple

import numpy as np

from fmindex._runtime.arrays import Array, Strings, spans
from fmindex._runtime.errors import InputError, shown
from fmindex._runtime.threads import Pool

from .lines import Cleaner
from .patterns import Patterns
from .records import NO_HEADERS, Headers, Reads, headers_of, laid_out
from .source import BLANKS, LineChunks, check_names, count_lines

COMMENT_MARKS = b";", b"#"

_COMMENT = re.compile(rb"\n[ \t\v\f]*[;#][^\n]*")
_HEADER = re.compile(rb"\n>[^\n]*")
_INDENT = re.compile(rb"\n[ \t\v\f]+>")
_MOST_HELD = 1 << 16  # bytes of a header that is not over yet; the rest of it streams by


class Chunk(NamedTuple):
    """This is a part of a file, split into headers and letters. Each header follows an LF in it."""

    text: bytes
    letters: Array  # all that is neither a header nor an LF
    headers: Headers = NO_HEADERS
    cuts: Array = NO_HEADERS.lines  # where in `letters` each header's record begins
    line: int = 0  # on which it starts
    is_clean: bool = False  # the reader's quick test has passed the letters

    def without_headers(self) -> bytes:
        """Give the text with each header's line empty, so that the letters keep their places."""
        return _HEADER.sub(b"\n", self.text) if len(self.cuts) else self.text


def fasta_chunks(
    raw: Iterator[bytes],
    where: Callable[[int], str],
    line: int,
    is_clean: Callable[[Array], bool],
    pool: Pool,
    has_headers: bool = True,
) -> Iterator[Chunk]:
    """Split a text that starts on this line. The work on each chunk is done by the pool."""

    def split(given: tuple[bytes, bytes]) -> Chunk:
        rest, text = given
        chunk = _split(text, has_headers)
        headers = chunk.headers._replace(rest=rest)
        return chunk._replace(headers=headers, is_clean=is_clean(chunk.letters))

    texts = _with_whole_names(without_comments(raw)) if has_headers else ((b"", t) for t in raw)
    line -= has_headers  # for the LF that is put before the first header
    for chunk in pool.map(split, texts):
        headers = chunk.headers._replace(lines=chunk.headers.lines + line)
        check_names(headers.names, headers.lines, where)
        yield chunk._replace(line=line, headers=headers)
        line += count_lines(chunk.text)


def _split(text: bytes, has_headers: bool) -> Chunk:
    if not (has_headers and b">" in text):
        return Chunk(text, np.frombuffer(text.replace(b"\n", b""), np.uint8))
    data = np.frombuffer(text, np.uint8)
    ends = np.append(np.flatnonzero(data == ord("\n")), len(data))
    starts = np.append(0, ends[:-1] + 1)
    first_bytes = data[np.minimum(starts, len(data) - 1)]
    first_bytes[0] = 0  # this line began in the chunk before
    if np.isin(first_bytes, list(BLANKS)).any() and _INDENT.search(text):
        return _split(_INDENT.sub(b"\n>", text), has_headers)
    lines = np.flatnonzero(first_bytes == ord(">"))
    headers = headers_of(spans(data, starts[lines] + 1, ends[lines]), lines)
    starts[lines] = ends[lines]
    letters = spans(data, starts, ends)
    return Chunk(text, letters.data, headers, letters.offsets[lines])


def _with_whole_names(texts: Iterator[bytes]) -> Iterator[tuple[bytes, bytes]]:
    """Move a header that a chunk's end cuts into the next chunk, with the LF before it.

    A header that is too long for that goes on beside the next chunks, as their first item.
    """
    held = b"\n"
    is_overflowing = False
    for text in chain(texts, [b"\n"]):
        text, held, overflow = held + text, b"", b""
        if is_overflowing:
            overflow, end, rest = text.partition(b"\n")
            text, is_overflowing = end + rest, not end
            held = overflow[len(overflow.rstrip()) :] if is_overflowing else b""
        if (cut := text.rfind(b"\n")) >= 0 and text[cut:].lstrip()[:1] in b">":
            last = b"\n" + re.sub(rb"\A>\s+", b">", text[cut:].lstrip())
            is_overflowing = len(last) > _MOST_HELD
            passed = last.rstrip() if is_overflowing else b""
            text, held = text[:cut] + passed, last[len(passed) :] if last[1:] else text[cut:]
        yield overflow.rstrip(), text


def without_comments(texts: Iterator[bytes]) -> Iterator[bytes]:
    """Empty each line that starts with `;` or `#`."""
    before = b"\n"  # stands for the line so far: blank, a comment ("\n#"), or anything else ("A")
    for text in texts:
        if before == b"\n#" or any(mark in text for mark in COMMENT_MARKS):
            yield _COMMENT.sub(b"\n", before + text)[1:]
        else:
            yield text
        line_start = text.rfind(b"\n") + 1
        if line_start or before == b"\n":
            first = text[line_start:].lstrip()[:1]
            before = b"\n#" if first in COMMENT_MARKS else b"A" if first else b"\n"


def fasta_records(lines: LineChunks, cleaner: Cleaner, pool: Pool) -> Iterator[Patterns]:
    """Yield the records of a file of patterns or reads, some at a time."""
    names, numbers = NO_HEADERS.names, NO_HEADERS.lines  # of the one record that may go on
    held: list[Array] = []
    first_line, first = next(lines, (1, b""))
    texts = chain([first], (text for _, text in lines))
    for chunk in fasta_chunks(texts, cleaner.where, first_line, cleaner.are_clean, pool):
        letters, cuts = (chunk.letters, chunk.cuts) if chunk.is_clean else _cleaned(chunk, cleaner)
        if not len(names) and (cuts[0] if len(cuts) else len(letters)):
            raise _no_header(chunk, cleaner)
        size = sum(map(len, held))
        offsets = np.concatenate(
            [np.zeros(len(names), np.int64), size + cuts, [size + len(letters)]]
        )
        names = Strings.joined([names, chunk.headers.names])
        numbers = np.append(numbers, chunk.headers.lines)
        for record in np.flatnonzero(np.diff(offsets) > cleaner.longest).tolist():
            raise cleaner.too_long(names[record], numbers[record])
        if len(cuts):
            whole = Strings(np.concatenate([*held, letters[: cuts[-1]]]), offsets[:-1])
            held, letters = [], letters[cuts[-1] :]
            yield Patterns(whole, names.slice(0, len(whole)), lines=numbers[:-1])
            names, numbers = names.slice(len(whole), len(names)), numbers[-1:]
        held.append(letters)
    if len(names):
        held = [np.concatenate(held)]
        yield Patterns(Strings(held[0], np.array([0, len(held[0])])), names, lines=numbers)


def read_fasta(lines: LineChunks, cleaner: Cleaner) -> Iterator[Reads]:
    """Yield the records as reads with no qualities."""
    cleaner.are_reads = True
    for some in fasta_records(lines, cleaner, Pool(0)):
        assert some.names is not None and some.lines is not None
        records = zip(some.names.tolist(), some.letters.tolist(), repeat(None))
        yield laid_out(list(records), some.lines.tolist())


def _cleaned(chunk: Chunk, cleaner: Cleaner) -> tuple[Array, Array]:
    """Read the letters and the cuts of a chunk line by line, as it holds more than letters."""
    lines = Strings.of_lines(chunk.without_headers() + b"\n")
    letters = cleaner.cleaned(lines, range(chunk.line, chunk.line + len(lines)), "remove it")
    return letters.data, letters.offsets[chunk.headers.lines - chunk.line]


def _no_header(chunk: Chunk, cleaner: Cleaner) -> InputError:
    first = chunk.text.lstrip()
    place = cleaner.where(chunk.line + count_lines(chunk.text[: -len(first)]))
    cause = f"expected a FASTA header, which starts with '>', but found {shown(first.split()[0])}"
    return InputError(f"{place}: {cause}; give each record a header")
