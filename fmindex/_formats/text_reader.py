"""Reading a text: plain, in the course's form, or FASTA."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from .._alphabet import ANY_CASE_LETTERS, DNA_LETTERS, LETTERS, SEPARATOR
from .._arrays import Array
from .._errors import InputError
from .source import BLANKS, END_MARK, MAX_NAME, count_lines, describe_byte, first_word, name_fault

DEFAULT_NAME = b"seq"

_SPACE = BLANKS + b"\n"
_LENGTH = re.compile(rb"\d{1,20}(?=\s|\Z|%s)" % END_MARK)
_HEADER = re.compile(rb">([^\n]*)")
_INSIDE_LINE = re.compile(rb"[^\s][ \t\v\f]*>")
_ENDING = re.compile(rb"\$?%s?\x1a?" % END_MARK)
_TELLING = bytes(set(LETTERS) - set(DNA_LETTERS)) + b"-"  # each is refused by one alphabet


class Headers(NamedTuple):
    names: list[bytes]
    lines: Array


_NO_HEADERS = Headers([], np.empty(0, np.int64))


class TextReader:
    """Yields a text's letters in pieces, each with the headers of the records begun in it.

    SEPARATOR follows each record. Whether a letter such as E is a fault shows only once the
    whole text is seen, so `first_places` remembers where each such letter first stood.
    """

    def __init__(self, blocks: Iterable[bytes], name: str) -> None:
        self.name = name
        self.declared_length: int | None = None
        self.first_places: dict[bytes, tuple[int, int]] = {}
        self._blocks = iter(blocks)
        self._line, self._column = 1, 1  # where the block in hand starts
        self._line_has_letters = False

    def __iter__(self) -> Iterator[tuple[bytes, Headers]]:
        head = self._skip_preamble()
        is_fasta = head.startswith(b">")
        if not is_fasta:
            yield b"", Headers([DEFAULT_NAME], np.array([self._line]))
        rest = chain([head], self._blocks)
        pieces = self._without_headers(rest) if is_fasta else ((b, _NO_HEADERS) for b in rest)
        to_drop = int(is_fasta)  # the first header ends no record
        for block, headers in pieces:
            letters = self._letters(block, SEPARATOR if is_fasta else b"", pieces)
            self._advance(block)
            yield letters[to_drop:], headers
            to_drop = 0 if letters else to_drop
        yield SEPARATOR, _NO_HEADERS

    def refusal(self, place: tuple[int, int], cause: str) -> InputError:
        return InputError(f"{self.name}, line {place[0]}, column {place[1]}: {cause}")

    def _skip_preamble(self) -> bytes:
        """Skip leading blanks and the course's length. Returns what was read past them."""
        head = b""
        for block in self._blocks:
            head += block
            rest = head.lstrip()
            self._advance(head[: len(head) - len(rest)])
            head = rest
            if len(head) > 32:
                break
        if (zero := head.find(0, 0, 2)) >= 0:
            raise self.refusal(self._place(head, zero), f"{describe_byte(bytes(1))} is no letter")
        if head.startswith(b"@"):
            cause = "this looks like FASTQ, which serves as patterns; give the text as FASTA"
            raise self.refusal(self._place(head, 0), cause)
        if length := _LENGTH.match(head):
            self.declared_length = int(length.group())
            self._advance(length.group())
            return head[length.end() :]
        return head

    def _without_headers(self, blocks: Iterator[bytes]) -> Iterator[tuple[bytes, Headers]]:
        """Cut each header down to its `>`, which leaves every letter on its line and column."""
        held = b""
        for block in chain(blocks, [b"\n"]):
            block, held = held + block, b""
            if (header := block.find(b">", block.rfind(b"\n") + 1)) >= 0:
                # Of a header that goes on in the next block, only the name is worth keeping.
                block, held = block[:header], b">" + block[header + 1 :].lstrip()[: MAX_NAME + 1]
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
        if inside := _INSIDE_LINE.search((b"A" if self._line_has_letters else b" ") + block):
            cause = "'>' inside a sequence; a FASTA header starts on a line of its own"
            raise self.refusal(self._place(block, inside.end() - 2), cause)

    def _letters(self, block: bytes, allowed: bytes, rest: Iterator[tuple[bytes, object]]) -> bytes:
        letters = block.replace(b"\n", b"")
        if _all_bases(letters, allowed):
            return letters
        others = block.translate(None, b"ACGTNacgtn" + _SPACE + allowed)
        if faults := others.translate(None, ANY_CASE_LETTERS + b"-"):
            at = block.index(faults[0])
            self._check_ending(block, at, rest)
            block, others = block[:at], others[: others.index(faults[0])]
        others = others.upper()
        for letter in (bytes([byte]) for byte in _TELLING):
            if letter not in self.first_places and letter in others:
                self.first_places[letter] = self._place(block, block.upper().index(letter))
        return block.translate(None, _SPACE)

    def _check_ending(self, block: bytes, at: int, rest: Iterator[tuple[bytes, object]]) -> None:
        """Something that is no letter stands at `at`: it must be the end marks, and no more."""
        cause = f"{describe_byte(block[at:])} inside the sequence; only letters belong there"
        refusal = self.refusal(self._place(block, at), cause)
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
        goes_on = self._line_has_letters and not line_start
        self._line_has_letters = goes_on or bool(block[line_start:].strip())
        self._line, self._column = self._place(block, len(block))


def _all_bases(letters: bytes, allowed: bytes) -> bool:
    """The usual case, told quickly: nothing but A, C, G, T, N and the `allowed` bytes."""
    data = np.frombuffer(letters, np.uint8)
    upper = data & 0xDF
    bases = sum(np.count_nonzero(upper == base) for base in b"ACGTN")
    return bases + sum(np.count_nonzero(data == byte) for byte in allowed) == len(letters)
