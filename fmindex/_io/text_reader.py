"""Reading a text: plain, in the course's form, FASTA or FASTQ."""

import re
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain, repeat
from typing import NamedTuple

import numpy as np

from fmindex._runtime.arrays import Array
from fmindex._runtime.errors import InputError
from fmindex._runtime.threads import Pool

from .alphabet import ANY_CASE_LETTERS, DNA_LETTERS, GAP_MARKS, SEPARATOR
from .fasta import COMMENT_MARKS, Block, surveyed, with_whole_names, without_comments
from .source import (
    BLANKS,
    END_MARKS,
    NUMBERED_LINE,
    count_lines,
    describe_byte,
    name_fault,
    refuse_other_formats,
    shell_word,
)

DEFAULT_NAME = b"seq"

_HEAD_SIZE = 32  # holds the course's length
_SPACE = BLANKS + b"\n"
_END_MARK = b"(?:%s)" % b"|".join(END_MARKS)
_LENGTH = re.compile(rb"\d{1,20}(?=\s|\Z|%s)" % _END_MARK)
_INSIDE_LINE = re.compile(rb"[^\s][ \t\v\f]*>")
_ENDING = re.compile(rb"\$?%s?\x1a?" % _END_MARK)
_ANY_CASE_DNA = DNA_LETTERS + DNA_LETTERS.lower() + GAP_MARKS
_WITHOUT_NUMBERS = r"sed -E '/^(ORIGIN|\/\/)/d; /^>/!s/[0-9 ]//g'"
_AS_BYTES = "build with --alphabet bytes"

# A text's shape has an A for each letter and a space for each blank.
_SHAPES = bytes.maketrans(
    ANY_CASE_LETTERS + GAP_MARKS + BLANKS,
    b"A" * len(ANY_CASE_LETTERS + GAP_MARKS) + b" " * len(BLANKS),
)
_INNER_BLANKS = re.compile(rb" (?<=A ) *A")  # in a shape; a blank first is quickest to find


class Headers(NamedTuple):
    """The headers of some records, with the name and the line's number of each."""

    names: list[bytes]
    texts: list[bytes]  # whole, less the `>`
    lines: Array


_NO_HEADERS = Headers([], [], np.empty(0, np.int64))


class TextReader:
    """Gives a text's letters in pieces, each with the headers of the records begun in it.

    SEPARATOR follows each record. Whether a letter such as E is a fault shows only once the
    whole text is seen, so `first_non_dna` remembers the first such letter and its place.
    """

    def __init__(
        self, blocks: Iterable[bytes], where: Callable[..., str], takes_gaps: bool, line: int = 1
    ) -> None:
        """`where(line)` names a line's place for an error, and `where()` the file."""
        self.declared_length: int | None = None
        self.ending = b""  # the textbook's `$` and the course's 0xFF, as far as the text has them
        self._takes_gaps = takes_gaps
        self.is_fasta = False  # FASTQ is read as FASTA too
        self.line_with_blanks: int | None = None  # of a plain text, the first between letters
        self.first_non_dna: tuple[str, str] | None = None
        self.line = line  # where the block in hand starts, with `_column`
        self._column = 1
        self._line_shape = b""  # of that line so far: nothing, "A", or "A " if blanks end it
        self._blocks = iter(blocks)
        self._where = where
        self._first_line = line
        self._text = self._from_first_letter()

    def pieces(self, pool: Pool) -> Iterator[tuple[Array, Headers]]:
        """Yield the pieces. Threads of `pool` survey the blocks, while one more reads ahead."""
        with Pool(int(pool.ahead > 1)) as reading:
            survey = partial(surveyed, is_fasta=self.is_fasta)
            blocks = pool.map(survey, _ahead(self._text, reading))
            if not self.is_fasta:
                yield _array(b""), Headers([DEFAULT_NAME], [b""], np.array([self.line]))
            to_drop = int(self.is_fasta)  # the first header ends no record
            for block in blocks:
                headers = self._headers(block) if block.names else _NO_HEADERS
                letters = block.bases
                if letters is None or self._line_shape == b"A ":
                    letters = _array(self._letters(block.text, blocks))
                self._advance(block.text, block.lines)
                yield letters[to_drop:], headers
                to_drop = 0 if len(letters) else to_drop
        yield _array(SEPARATOR), _NO_HEADERS

    def _from_first_letter(self) -> Iterator[bytes]:
        head = self._skip_preamble()
        text: Iterator[bytes] = chain([head], self._blocks)
        if head.startswith(b"@"):
            from .fastq import as_fasta

            self.is_fasta = True
            return as_fasta(text, self._where(), self.line - self._first_line + 1, _AS_BYTES)
        return with_whole_names(without_comments(text)) if self.is_fasta else text

    def _skip_preamble(self) -> bytes:
        """Skip leading blanks, comments and the course's length. Returns what was read past."""
        head = self._skip_blanks(self._blocks)
        refuse_other_formats(head, self._where())
        place = self._place(head, 0)
        if head.startswith(COMMENT_MARKS):
            self._blocks = without_comments(chain([head], self._blocks))
            head = self._skip_blanks(self._blocks)
            if not head.startswith(b">"):
                remedy = f"remove it, put a line '>NAME' above the sequence, or {_AS_BYTES}"
                raise InputError(f"{place}: a comment, which only FASTA may have; {remedy}")
        self.is_fasta = head.startswith(b">")
        if (zero := head.find(0, 0, 2)) >= 0:
            raise self._no_letter(head, zero)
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
            blanks = head[: len(head) - len(rest)]
            self._advance(blanks, count_lines(blanks))
            head = rest
            if len(head) > _HEAD_SIZE:
                break
        return head

    def _headers(self, block: Block) -> Headers:
        text = block.text
        before = self._line_shape[:1] or b" "
        doubtful = text[:1] if block.headers_start_lines else text
        if inside := _INSIDE_LINE.search(before + doubtful):
            cause = f"'>' inside a sequence; start a header on a line of its own, or {_AS_BYTES}"
            raise InputError(f"{self._place(text, inside.end() - 2)}: {cause}")
        lines = self.line + block.header_lines
        if fault := name_fault(block.names):
            raise InputError(f"{self._where(lines[fault[0]])}: {fault[1]}")
        names = block.names if all(block.names) else [name or DEFAULT_NAME for name in block.names]
        return Headers(names, block.headers, lines)

    def _letters(self, block: bytes, rest: Iterator[Block]) -> bytes:
        """The letters of a block that holds more than bases."""
        others = block.translate(None, _ANY_CASE_DNA + _SPACE + SEPARATOR * self.is_fasta)
        if faults := others.translate(None, ANY_CASE_LETTERS):
            at = block.index(faults[0])
            self._check_ending(block, at, rest)
            block = block[:at]
            others = others[: others.index(faults[0])]
        if not self._takes_gaps and (dash := block.find(b"-")) >= 0:
            raise InputError(
                f"{self._place(block, dash)}: the character '-', so this may be an alignment; "
                "build with --ungap to drop its gaps, or with --keep-gaps to have them keep their "
                f"place and match nothing{'' if self.is_fasta else f'; for prose, {_AS_BYTES}'}"
            )
        if others and not self.first_non_dna:
            self.first_non_dna = self._place(block, block.index(others[0])), chr(others[0]).upper()
        if self._line_shape != b"A " and not any(blank in block for blank in BLANKS):
            return block.replace(b"\n", b"")
        if self.line_with_blanks is None and not self.is_fasta:
            shape = self._line_shape + block.translate(_SHAPES)
            if blanks := _INNER_BLANKS.search(shape):
                self.line_with_blanks = self.line + count_lines(shape[: blanks.start()])
        return block.translate(None, _SPACE)

    def _no_letter(self, block: bytes, at: int) -> InputError:
        remedy = f"remove it, or {_AS_BYTES}"
        if NUMBERED_LINE.match(block, block.rfind(b"\n", 0, at) + 1):
            strip = f"{_WITHOUT_NUMBERS} {shell_word(self._where())} > stripped.txt"
            remedy = f"its lines are numbered, so strip the numbers with: {strip}"
        cause = f"{describe_byte(block[at:])} inside the sequence"
        return InputError(f"{self._place(block, at)}: {cause}; {remedy}")

    def _check_ending(self, block: bytes, at: int, rest: Iterator[Block]) -> None:
        """Refuse the byte at `at`, which is no letter, unless only end marks are left."""
        refusal = self._no_letter(block, at)
        ending = b""
        for more in chain([block[at:]], (later.text for later in rest)):
            ending += more.translate(None, _SPACE)
            if len(ending) > 8:
                break
        if not _ENDING.fullmatch(ending):
            raise refusal
        self.ending = ending

    def _place(self, block: bytes, at: int) -> str:
        line_start = block.rfind(b"\n", 0, at) + 1
        column = at - line_start + 1 if line_start else self._column + at
        return f"{self._where(self.line + count_lines(block[:at]))}, column {column}"

    def _advance(self, block: bytes, lines: int) -> None:
        """Move the current line and column past this block."""
        if lines:
            block = block[block.rfind(b"\n") + 1 :]
            self.line = self.line + lines
            self._column = 1
            self._line_shape = b""
        self._column += len(block)
        if block and (self._line_shape or not block.isspace()):
            self._line_shape = b"A " if block[-1] in BLANKS else b"A"


def _ahead(blocks: Iterator[bytes], one_thread: Pool) -> Iterator[bytes]:
    """Yield the same blocks, while another thread reads the next ones."""
    coming = one_thread.map(lambda blocks: next(blocks, None), repeat(blocks))
    while (block := next(coming)) is not None:
        yield block


def _array(text: bytes) -> Array:
    return np.frombuffer(text, np.uint8)
