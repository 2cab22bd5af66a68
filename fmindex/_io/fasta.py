"""Reading FASTA, a block at a time: its comments, its headers and its letters.

`text_reader.py` lets a text's letters stream by, as a record may be a chromosome. `read_fasta`
gathers those of patterns and reads into records.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from fmindex._runtime.arrays import Array
from fmindex._runtime.errors import InputError, shown

from .alphabet import MAX_NAME
from .lines import Cleaner
from .records import NO_QUALITIES, Reads, laid_out
from .source import (
    BLANKS,
    LineBlocks,
    check_name,
    count_lines,
    first_word,
    name_fault,
    without_line_ends,
)

COMMENT_MARKS = b";", b"#"

_COMMENT = re.compile(rb"\n[ \t\v\f]*[;#][^\n]*")
_BLANKS = re.compile(rb"\s+")
_HEADER = re.compile(rb">([^\n]*)")


class Block(NamedTuple):
    """A block of a text, with what `surveyed` has found out about it."""

    text: bytes  # each header is cut down to its `>`, which leaves every letter in its place
    lines: int  # how many end in it
    bases: Array | None  # the text less its line ends, if that is only A, C, G, T, N and headers
    headers: list[bytes]  # less the `>`
    names: list[bytes]
    header_lines: Array  # how many lines end before each header
    headers_start_lines: bool  # known for sure, but for one at the block's very start


def read_fasta(blocks: LineBlocks, cleaner: Cleaner) -> Iterator[Reads]:
    """Yield the records of a FASTA file of patterns or reads, some at a time."""
    names: list[bytes] = []  # the first is of the record in hand, which may go on in the next block
    lines: list[int] = []
    held = bytearray()

    def inspect(line: int, start: bytes) -> None:
        if (start := start.strip()).startswith(b">"):
            check_name(first_word(start[1:]), cleaner.file, line)
        elif names and not start.startswith(COMMENT_MARKS):
            cleaner.check_length(len(start), names[0], lines[0])

    blocks.inspect = inspect
    for line, text in blocks:
        block = surveyed(b"\n" + next(without_comments(iter([text]))), is_fasta=True)
        first, *others = _letters(block, line - 1, cleaner, bool(names)).split(b">")
        new_lines = (line - 1 + block.header_lines).tolist()
        if fault := name_fault(block.names):
            raise InputError(f"{cleaner.file}, line {new_lines[fault[0]]}: {fault[1]}")
        held += first
        letters = [held, *others] if names else others
        names = names + block.names
        lines = lines + new_lines
        if max(map(len, letters), default=0) > cleaner.longest:
            for each, name, number in zip(letters, names, lines, strict=True):
                cleaner.check_length(len(each), name, number)
        if others:
            yield _records(names[:-1], letters[:-1], lines[:-1])
            names = names[-1:]
            lines = lines[-1:]
            held = bytearray(others[-1])
    yield _records(names, [held] if names else [], lines)


def _letters(block: Block, first_line: int, cleaner: Cleaner, is_in_record: bool) -> bytes:
    """The block's letters, with a `>` in the place of each header."""
    if not is_in_record and (first := block.text.lstrip()) and not first.startswith(b">"):
        line = first_line + count_lines(block.text[: -len(first)])
        cause = (
            f"expected a FASTA header, which starts with '>', but found {shown(first.split()[0])}"
        )
        raise InputError(f"{cleaner.file}, line {line}: {cause}; give each record a header")
    if block.bases is not None and block.headers_start_lines:
        return block.bases.tobytes()
    lines = enumerate(map(bytes.strip, block.text.split(b"\n")), first_line)
    return b"".join(
        text if text.isalpha() or text in b">" else cleaner.line(cleaner.undotted(text), number)
        for number, text in lines
    )


def _records(names: list[bytes], letters: Sequence[Any], lines: list[int]) -> Reads:
    reads = laid_out([(name, each, b"") for name, each in zip(names, letters, strict=True)], lines)
    return reads._replace(qualities=np.full(len(names), NO_QUALITIES))


def surveyed(text: bytes, is_fasta: bool) -> Block:
    """Find a block's headers and letters. This needs no other block, so threads can do it."""
    headers = []
    lines = np.empty(0, np.int64)
    start_lines = True
    if is_fasta and b">" in text:
        parts = _HEADER.split(text)
        text = b">".join(parts[::2])
        headers = parts[1::2]
        array = np.frombuffer(text, np.uint8)
        marks = np.flatnonzero(array == ord(">"))
        lines = np.flatnonzero(array == ord("\n")).searchsorted(marks)
        start_lines = bool((array[marks[marks > 0] - 1] == ord("\n")).all())
    letters = without_line_ends(text)
    joined = b"".join(headers)
    names = list(map(first_word, headers)) if any(blank in joined for blank in BLANKS) else headers
    if _all_bases(letters, len(names)):
        return Block(text, len(text) - len(letters), letters, headers, names, lines, start_lines)
    return Block(text, count_lines(text), None, headers, names, lines, start_lines)


def without_comments(blocks: Iterator[bytes]) -> Iterator[bytes]:
    """Empty each line that starts with `;` or `#`."""
    before = b"\n"  # stands for the line so far: blank, a comment ("\n#"), or anything else ("A")
    for block in blocks:
        if before == b"\n#" or any(mark in block for mark in COMMENT_MARKS):
            yield _COMMENT.sub(b"\n", before + block)[1:]
        else:
            yield block
        line_start = block.rfind(b"\n") + 1
        if line_start or before == b"\n":
            first = block[line_start:].lstrip()[:1]
            before = b"\n#" if first in COMMENT_MARKS else b"A" if first else b"\n"


def with_whole_names(blocks: Iterator[bytes]) -> Iterator[bytes]:
    """Move a header that a block's end cuts into the next block, keeping enough for its name."""
    held = b""
    for block in chain(blocks, [b"\n"]):
        block = held + block
        held = b""
        if (header := block.find(b">", block.rfind(b"\n") + 1)) >= 0:
            words = _BLANKS.sub(b" ", block[header + 1 :].lstrip())
            block = block[:header]
            held = b">" + words[: MAX_NAME + 2]
            if len(first_word(held[1:])) > MAX_NAME:
                block += held  # to be refused now, however long the line goes on
        yield block


def _all_bases(letters: Array, headers: int) -> bool:
    """Whether these are only A, C, G, T and N, but for the `>` of so many headers."""
    upper = letters & 0xDF
    known = headers
    for base in b"ACGTN":
        if known < len(letters):
            known += int(np.count_nonzero(upper == base))
    return known == len(letters)
