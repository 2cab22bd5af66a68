"""What the readers of patterns and reads ask of a single line."""

import re
from collections.abc import Iterator
from itertools import chain

import numpy as np

from .._alphabet import ANY_CASE_LETTERS
from .._arrays import Array
from .._errors import InputError
from .source import END_MARK, count_lines, describe_byte

LineBlocks = Iterator[tuple[int, bytes]]  # whole lines, with the number of the first

_CONTENT = re.compile(rb"^[ \t\v\f]*[^\s#].*\n", re.MULTILINE)
_LENGTH = re.compile(rb"\d+ *\t")
_ENDING = re.compile(rb"%s?\x1a?\Z" % END_MARK)


def only_letters(data: Array) -> bool:
    letters = np.count_nonzero((data | 0x20) - np.uint8(ord("a")) < 26)
    return letters == len(data) or letters + np.count_nonzero(data == ord("*")) == len(data)


def skip_to_content(blocks: LineBlocks) -> tuple[bytes, LineBlocks]:
    """The first line that is neither blank nor a comment, and the blocks from that line on."""
    for line, block in blocks:
        if not block.isspace() and (found := _CONTENT.search(block)):
            line += count_lines(block[: found.start()])
            return found.group(), chain([(line, block[found.start() :])], blocks)
    return b"", iter(())


def content_lines(block: bytes, first_line: int) -> Iterator[tuple[int, bytes]]:
    """The lines that are neither blank nor comments, with their numbers, less leading blanks."""
    for number, line in enumerate(block.split(b"\n"), first_line):
        line = line.lstrip()
        if line and not line.startswith(b"#"):
            yield number, line


def without_end_mark(line: bytes) -> bytes:
    line = line.strip()
    ending = _ENDING.search(line, max(0, len(line) - 4))
    return line[: ending.start()].rstrip() if ending else line


def clean_line(line: bytes, name: str, number: int) -> bytes:
    """A line's letters, without the length and the end mark that the course puts around them."""
    length = _LENGTH.match(line)
    letters = without_end_mark(line[length.end() :] if length else line)
    if faults := letters.translate(None, ANY_CASE_LETTERS):
        fault = describe_byte(letters[letters.index(faults[0]) :])
        raise InputError(
            f"{name}, line {number}: {fault} among the letters; give one sequence a line"
        )
    return letters
