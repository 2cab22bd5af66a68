"""Reading a text: plain, in the course's form, or FASTA."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from .._alphabet import ANY_CASE_LETTERS, DNA_LETTERS, GAP_MARKS, SEPARATOR
from .._arrays import Array
from .._errors import InputError
from .signatures import refuse_other_formats
from .source import BLANKS, END_MARK, MAX_NAME, count_lines, describe_byte, first_word, name_fault

DEFAULT_NAME = b"seq"

_HEAD_SIZE = 32  # holds the course's length
_SPACE = BLANKS + b"\n"
_LENGTH = re.compile(rb"\d{1,20}(?=\s|\Z|%s)" % END_MARK)
_HEADER = re.compile(rb">([^\n]*)")
_INSIDE_LINE = re.compile(rb"[^\s][ \t\v\f]*>")
_ENDING = re.compile(rb"\$?%s?\x1a?" % END_MARK)
_COMMENT_MARKS = (b";", b"#")
_COMMENT = re.compile(rb"\n[ \t\v\f]*[;#][^\n]*")
_ANY_CASE_DNA = DNA_LETTERS + DNA_LETTERS.lower() + GAP_MARKS
_AS_BYTES = "build with --alphabet bytes"

# A text's shape has an A for each letter and a space for each blank.
_SHAPES = bytes.maketrans(
    ANY_CASE_LETTERS + GAP_MARKS + BLANKS,
    b"A" * len(ANY_CASE_LETTERS + GAP_MARKS) + b" " * len(BLANKS),
)
_INNER_BLANKS = re.compile(rb" (?<=A ) *A")  # in a shape; a blank first is quickest to find


class Headers(NamedTuple):
    names: list[bytes]
    lines: Array


_NO_HEADERS = Headers([], np.empty(0, np.int64))


class TextReader:
    """Yields a text's letters in pieces, each with the headers of the records begun in it.

    SEPARATOR follows each record. Whether a letter such as E is a fault shows only once the
    whole text is seen, so `first_non_dna` remembers the first such letter and its place.
    """

    def __init__(self, blocks: Iterable[bytes], name: str) -> None:
        self.name = name
        self.declared_length: int | None = None
        self.is_fasta = False
        self.has_inner_blanks = False  # with letters on both sides of them, in one line
        self.first_non_dna: tuple[tuple[int, int], str] | None = None
        self._blocks = iter(blocks)
        self._line, self._column = 1, 1  # where the block in hand starts
        self._line_shape = b""  # of that line so far: nothing, "A", or "A " if blanks end it

    def __iter__(self) -> Iterator[tuple[bytes, Headers]]:
        head = self._skip_preamble()
        rest: Iterator[bytes] = chain([head], self._blocks)
        if self.is_fasta:
            pieces = self._without_headers(_without_comments(rest))
        else:
            pieces = ((block, _NO_HEADERS) for block in rest)
            yield b"", Headers([DEFAULT_NAME], np.array([self._line]))
        to_drop = int(self.is_fasta)  # the first header ends no record
        for block, headers in pieces:
            letters = self._letters(block, SEPARATOR if self.is_fasta else b"", pieces)
            self._advance(block)
            yield letters[to_drop:], headers
            to_drop = 0 if letters else to_drop
        yield SEPARATOR, _NO_HEADERS

    def refusal(self, place: tuple[int, int], cause: str) -> InputError:
        return InputError(f"{self.name}, line {place[0]}, column {place[1]}: {cause}")

    def _skip_preamble(self) -> bytes:
        """Skip leading blanks, comments and the course's length. Returns what was read past."""
        head = self._skip_blanks(self._blocks)
        refuse_other_formats(head, self.name)
        place = self._place(head, 0)
        if head.startswith(_COMMENT_MARKS):
            self._blocks = _without_comments(chain([head], self._blocks))
            head = self._skip_blanks(self._blocks)
            if not head.startswith(b">"):
                remedy = f"remove it, put a line '>NAME' above the sequence, or {_AS_BYTES}"
                raise self.refusal(place, f"a comment, which only FASTA may have; {remedy}")
        self.is_fasta = head.startswith(b">")
        if (zero := head.find(0, 0, 2)) >= 0:
            raise self._no_letter(head, zero)
        if head.startswith(b"@"):
            remedy = f"make FASTA of it with `seqkit fq2fa`, or {_AS_BYTES}"
            raise self.refusal(place, f"this looks like FASTQ, which serves as patterns; {remedy}")
        if length := _LENGTH.match(head):
            self.declared_length = int(length.group())
            self._column += length.end()
            return head[length.end() :]
        return head

    def _skip_blanks(self, blocks: Iterator[bytes]) -> bytes:
        head = b""
        for block in blocks:
            head += block
            rest = head.lstrip()
            self._advance(head[: len(head) - len(rest)])
            head = rest
            if len(head) > _HEAD_SIZE:
                break
        return head

    def _without_headers(self, blocks: Iterator[bytes]) -> Iterator[tuple[bytes, Headers]]:
        """Cut each header down to its `>`, which leaves every letter on its line and column."""
        held = b""
        for block in chain(blocks, [b"\n"]):
            block, held = held + block, b""
            if (header := block.find(b">", block.rfind(b"\n") + 1)) >= 0:
                # Of a header that goes on in the next block, only the name is worth keeping.
                block, held = block[:header], b">" + block[header + 1 :].lstrip()[: MAX_NAME + 1]
                if len(first_word(held[1:])) > MAX_NAME:
                    block += held  # to be refused below, however long the line goes on
            if b">" not in block:
                yield block, _NO_HEADERS
                continue
            parts = _HEADER.split(block)
            block = b">".join(parts[::2])
            self._check_headers_start_lines(block, parts[:-1:2])
            names = [first_word(header) or DEFAULT_NAME for header in parts[1::2]]
            data = np.frombuffer(block, np.uint8)
            places, line_ends = (np.flatnonzero(data == byte) for byte in b">\n")
            if fault := name_fault(names):
                raise self.refusal(self._place(block, int(places[fault[0]])), fault[1])
            yield block, Headers(names, self._line + np.searchsorted(line_ends, places))

    def _check_headers_start_lines(self, block: bytes, before_each: list[bytes]) -> None:
        if all(before.endswith(b"\n") for before in before_each):
            return
        if inside := _INSIDE_LINE.search((self._line_shape[:1] or b" ") + block):
            cause = f"'>' inside a sequence; start a header on a line of its own, or {_AS_BYTES}"
            raise self.refusal(self._place(block, inside.end() - 2), cause)

    def _letters(self, block: bytes, allowed: bytes, rest: Iterator[tuple[bytes, object]]) -> bytes:
        letters = block.replace(b"\n", b"")
        if self._line_shape != b"A " and _all_bases(letters, allowed):
            return letters
        others = block.translate(None, _ANY_CASE_DNA + _SPACE + allowed)
        if faults := others.translate(None, ANY_CASE_LETTERS):
            at = block.index(faults[0])
            self._check_ending(block, at, rest)
            block, others = block[:at], others[: others.index(faults[0])]
        if others and not self.first_non_dna:
            self.first_non_dna = self._place(block, block.index(others[0])), chr(others[0]).upper()
        if self._line_shape != b"A " and not any(blank in block for blank in BLANKS):
            return block.replace(b"\n", b"") if faults else letters
        if not self.has_inner_blanks:
            shape = self._line_shape + block.translate(_SHAPES)
            self.has_inner_blanks = bool(_INNER_BLANKS.search(shape))
        return block.translate(None, _SPACE)

    def _no_letter(self, block: bytes, at: int) -> InputError:
        cause = f"{describe_byte(block[at:])} inside the sequence; remove it, or {_AS_BYTES}"
        return self.refusal(self._place(block, at), cause)

    def _check_ending(self, block: bytes, at: int, rest: Iterator[tuple[bytes, object]]) -> None:
        """Something that is no letter stands at `at`: it must be the end marks, and no more."""
        refusal = self._no_letter(block, at)
        ending = b""
        for more, _ in chain([(block[at:], None)], rest):
            ending += more.translate(None, _SPACE)
            if len(ending) > 8:
                break
        if not _ENDING.fullmatch(ending):
            raise refusal

    def _place(self, block: bytes, at: int) -> tuple[int, int]:
        line_start = block.rfind(b"\n", 0, at) + 1
        if not line_start:
            return self._line, self._column + at
        return self._line + count_lines(block[:at]), at - line_start + 1

    def _advance(self, block: bytes) -> None:
        line_start = block.rfind(b"\n") + 1
        line = (b"" if line_start else self._line_shape) + block[line_start:]
        content = line.rstrip()
        self._line_shape = content and (b"A" if len(content) == len(line) else b"A ")
        self._line, self._column = self._place(block, len(block))


def _without_comments(blocks: Iterator[bytes]) -> Iterator[bytes]:
    """Empty each line that starts with `;` or `#`."""
    before = b"\n"  # stands for the line so far: blank, a comment ("\n#"), or anything else ("A")
    for block in blocks:
        if before == b"\n#" or any(mark in block for mark in _COMMENT_MARKS):
            yield _COMMENT.sub(b"\n", before + block)[1:]
        else:
            yield block
        line_start = block.rfind(b"\n") + 1
        if line_start or before == b"\n":
            first = block[line_start:].lstrip()[:1]
            before = b"\n#" if first in _COMMENT_MARKS else b"A" if first else b"\n"


def _all_bases(letters: bytes, allowed: bytes) -> bool:
    """The usual case, told quickly: nothing but A, C, G, T, N and the `allowed` bytes."""
    data = np.frombuffer(letters, np.uint8)
    upper = data & 0xDF
    bases = sum(np.count_nonzero(upper == base) for base in b"ACGTN")
    return bases + sum(np.count_nonzero(data == byte) for byte in allowed) == len(letters)
