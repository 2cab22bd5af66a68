"""What the readers of patterns and reads ask of a single line."""

import io
import re
from collections.abc import Iterator

import numpy as np

from .._alphabet import ANY_CASE_LETTERS
from .._arrays import Array
from .._errors import InputError
from .source import END_MARK, LineBlocks, count_lines, describe_byte

_CONTENT = re.compile(rb"^[ \t\v\f]*[^\s#].*\n", re.MULTILINE)
_LENGTH = re.compile(rb"\d+ *\t")
_ENDING = re.compile(rb"%s?\x1a?\Z" % END_MARK)


def only_letters(data: Array) -> bool:
    letters = np.count_nonzero((data | 0x20) - np.uint8(ord("a")) < 26)
    return letters == len(data) or letters + np.count_nonzero(data == ord("*")) == len(data)


def skip_to_content(blocks: LineBlocks) -> bytes:
    """The first line that is neither blank nor a comment. The blocks go on from its start."""
    for line, block in blocks:
        if not block.isspace() and (found := _CONTENT.search(block)):
            blocks.put_back((line + count_lines(block[: found.start()]), block[found.start() :]))
            return found.group()
    return b""


def numbered_lines(block: bytes, first_line: int) -> Iterator[tuple[int, bytes]]:
    """A block's lines, one by one, so that a look at the first few costs little."""
    return enumerate((line[:-1] for line in io.BytesIO(block)), first_line)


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


def bare_pattern(text: bytes) -> bytes:
    """A pattern without the course's end mark, or the marks of a pasted primer."""
    text = without_end_mark(text)
    if text.startswith(b"5"):
        from .primers import bare_primer

        return bare_primer(text)
    return text


def clean_line(line: bytes, name: str, number: int) -> bytes:
    """A line's letters, without the length and the marks around them."""
    length = _LENGTH.match(line)
    letters = bare_pattern(line[length.end() :] if length else line)
    return checked_letters(letters, name, number, "remove it, and give one sequence a line")


def checked_letters(letters: bytes, name: str, number: int, remedy: str) -> bytes:
    if faults := letters.translate(None, ANY_CASE_LETTERS):
        at = letters.index(faults[0])
        if letters.startswith(b"3") and b"5" in faults:
            remedy = "write a primer from its 5' end, as in 5'-GATTACA-3'"
        fault = describe_byte(letters[at:])
        raise InputError(f"{name}, line {number}: {fault} among the letters; {remedy}")
    return letters
