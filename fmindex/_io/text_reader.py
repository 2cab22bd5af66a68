"""This reads one text: plain, in the course's form, FASTA or FASTQ."""

import re
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, repeat

import numpy as np

from fmindex._runtime.arrays import Array, Strings
from fmindex._runtime.errors import InputError, option
from fmindex._runtime.threads import Pool

from .alphabet import ANY_CASE_LETTERS, DNA_LETTERS, GAP_MARKS, SEPARATOR, has_only
from .fasta import COMMENT_MARKS, Chunk, fasta_chunks, without_comments
from .lines import Cleaner
from .records import NO_HEADERS, Headers, headers_of
from .source import (
    BLANKS,
    END_MARKS,
    NUMBERED_LINE,
    LineChunks,
    count_lines,
    describe_byte,
    refuse_other_formats,
    shell_word,
)

DEFAULT_NAME = b"seq"

_HEAD_SIZE = 32  # holds the course's length
_SPACE = BLANKS + b"\n"
_END_MARK = b"(?:%s)" % b"|".join(END_MARKS)
_LENGTH = re.compile(rb"\d{1,20}(?=\s|\Z|%s)" % _END_MARK)
_ENDING = re.compile(rb"\$?%s?\x1a?" % _END_MARK)
_ANY_CASE_DNA = DNA_LETTERS + DNA_LETTERS.lower() + GAP_MARKS
_WITHOUT_NUMBERS = r"sed -E '/^(ORIGIN|\/\/)/d; /^>/!s/[0-9 ]//g'"

# A text's shape has an A for each letter and a space for each blank.
_SHAPES = bytes.maketrans(
    ANY_CASE_LETTERS + GAP_MARKS + BLANKS,
    b"A" * len(ANY_CASE_LETTERS + GAP_MARKS) + b" " * len(BLANKS),
)
_INNER_BLANKS = re.compile(rb" (?<=A ) *A")  # in a shape; a blank first is quickest to find


class TextReader:
    """This gives a text's letters in pieces, each with the headers of the records begun in it.

    SEPARATOR follows each record. Whether a letter such as E is a fault shows only once the
    whole text is seen, so `no_dna_letter` remembers the first such letter and its place.
    """

    def __init__(
        self, chunks: Iterable[bytes], where: Callable[..., str], takes_gaps: bool, line: int = 1
    ) -> None:
        """`where(line)` names a line's place for an error, and `where()` the file."""
        self.declared_length: int | None = None
        self.ending = b""  # the textbook's `$` and the course's 0xFF, as far as the text has them
        self._takes_gaps = takes_gaps
        self.is_fasta = False  # or FASTQ
        self.line_with_blanks: int | None = None  # of a plain text, the first between letters
        self.no_dna_letter = ""
        self.line = line  # where the chunk in hand starts, with `_column`
        self._column = 1
        self._line_shape = b""  # of that line so far: nothing, "A", or "A " if blanks end it
        self._chunks = iter(chunks)
        self._where = where
        self._first_line = line
        self._head = self._skip_preamble()

    def pieces(self, pool: Pool) -> Iterator[tuple[Array, Headers]]:
        """Yield the pieces. Threads of `pool` split the chunks, while one more reads ahead."""
        if not self.is_fasta:
            names = Strings.of([DEFAULT_NAME])
            yield _array(b""), Headers(names, Strings.of([b""]), np.array([self.line]))
        to_drop = int(self.is_fasta)  # the first header ends no record
        with Pool(int(pool.ahead > 1)) as reading:
            text = _ahead(chain([self._head], self._chunks), reading)
            is_fastq = self._head.startswith(b"@")
            for letters, headers in self._from_fastq(text) if is_fastq else self._from(text, pool):
                yield letters[to_drop:], headers
                to_drop = 0 if len(letters) else to_drop
        yield _array(SEPARATOR), NO_HEADERS

    def _from(self, text: Iterator[bytes], pool: Pool) -> Iterator[tuple[Array, Headers]]:
        """Read FASTA or a plain text. A SEPARATOR stands in the place of each header."""
        chunks = fasta_chunks(text, self._where, self.line, _are_bases, pool, self.is_fasta)
        for chunk in chunks:
            self.line = chunk.line
            if chunk.is_clean and self._line_shape != b"A ":
                letters = _with_separators(chunk.letters, chunk.cuts)
            else:
                letters = self._letters(chunk, chunks)
            self._advance(chunk.text)
            yield letters, chunk.headers
        self.line += count_lines(chunk.text)

    def _from_fastq(self, text: Iterator[bytes]) -> Iterator[tuple[Array, Headers]]:
        from .fastq import fastq_records

        file, before = self._where(), self._first_line - 1
        lines = LineChunks(text, file, self.line - before)
        try:
            for reads in fastq_records(lines, Cleaner(file, True, 0, "give it as FASTA"), True):
                assert reads.names is not None and reads.lines is not None
                letters, texts, numbers = reads.letters, reads.names, reads.lines + before
                data = letters.data.tobytes()
                if not self.no_dna_letter and (others := data.translate(None, _ANY_CASE_DNA)):
                    line = numbers[letters.owners(data.index(others[0]))] + 1
                    self.no_dna_letter = f"{self._where(line)}: {chr(others[0]).upper()!r}"
                self.line = int(numbers.max(initial=self.line))
                separated = _with_separators(letters.data, letters.offsets[:-1])
                yield separated, headers_of(texts, numbers)
        except InputError as error:
            raise InputError(f"{error}; if this is no FASTQ, {_as_bytes()}") from None

    def _skip_preamble(self) -> bytes:
        """Skip leading blanks, comments and the course's length. Returns what was read past."""
        head = self._skip_blanks(self._chunks)
        refuse_other_formats(head, self._where())
        place = self._place(head, 0)
        if head.startswith(COMMENT_MARKS):
            self._chunks = without_comments(chain([head], self._chunks))
            head = self._skip_blanks(self._chunks)
            if not head.startswith(b">"):
                remedy = f"remove it, put a line '>NAME' above the sequence, or {_as_bytes()}"
                raise InputError(f"{place}: a comment, which only FASTA may have; {remedy}")
        self.is_fasta = head.startswith((b">", b"@"))
        if (zero := head.find(0, 0, 2)) >= 0:
            raise self._no_letter(head, zero)
        if length := _LENGTH.match(head):
            self.declared_length = int(length.group())
            self._column += length.end()
            return head[length.end() :]
        return head

    def _skip_blanks(self, chunks: Iterator[bytes]) -> bytes:
        head = b""
        for chunk in chunks:
            head += chunk
            rest = head.lstrip()
            blanks = head[: len(head) - len(rest)]
            self._advance(blanks)
            self.line += count_lines(blanks)
            head = rest
            if len(head) > _HEAD_SIZE:
                break
        return head

    def _letters(self, chunk: Chunk, rest: Iterator[Chunk]) -> Array:
        """Give the letters of a chunk that holds more than bases, or refuse what is none."""
        letters = chunk.letters.tobytes()
        others = letters.translate(None, _ANY_CASE_DNA + _SPACE)
        if faults := others.translate(None, ANY_CASE_LETTERS):
            end = letters.index(faults[0])
            text = chunk.without_headers()
            refusal = self._no_letter(text, text.index(faults[0]))
            if (chunk.cuts > end).any() or not self._ends_with(letters[end:], rest):
                raise refusal
            letters, others = letters[:end], others[: others.index(faults[0])]
        if not self._takes_gaps and b"-" in letters:
            prose = "" if self.is_fasta else f"; for prose, {_as_bytes()}"
            raise InputError(
                f"{self._place_of(chunk, b'-')}: the character '-', so this may be an alignment; "
                f"build with {option('ungap')} to drop its gaps, or with {option('keep_gaps')} to "
                f"have them keep their place and match nothing{prose}"
            )
        if others and not self.no_dna_letter:
            self.no_dna_letter = f"{self._place_of(chunk, others[:1])}: {chr(others[0]).upper()!r}"
        has_blanks = self._line_shape == b"A " or any(blank in letters for blank in BLANKS)
        if has_blanks and self.line_with_blanks is None and not self.is_fasta:
            shape = self._line_shape + chunk.text.translate(_SHAPES)
            if blanks := _INNER_BLANKS.search(shape):
                self.line_with_blanks = self.line + count_lines(shape[: blanks.start()])
        separated = _with_separators(_array(letters), chunk.cuts)
        return _array(separated.tobytes().translate(None, _SPACE))

    def _no_letter(self, chunk: bytes, at: int) -> InputError:
        as_bytes = _as_bytes()
        remedy = f"remove it, or {as_bytes}"
        if NUMBERED_LINE.match(chunk, chunk.rfind(b"\n", 0, at) + 1):
            strip = f"{_WITHOUT_NUMBERS} {shell_word(self._where())} > stripped.txt"
            remedy = f"its lines are numbered, so strip the numbers with: {strip}"
        if chunk.lstrip().startswith(b"{") and not self.is_fasta:
            remedy = f"for JSON Lines, give its key with {option('field', None)}; else {as_bytes}"
        if self.is_fasta and chunk[at] == ord(">"):
            remedy = f"start a header on a line of its own, or {as_bytes}"
        cause = f"{describe_byte(chunk[at:])} inside the sequence"
        return InputError(f"{self._place(chunk, at)}: {cause}; {remedy}")

    def _ends_with(self, first: bytes, rest: Iterator[Chunk]) -> bool:
        """Tell whether these bytes and all that follow are only the marks of a text's end."""
        for more in chain([first], (later.text for later in rest)):
            self.ending += more.translate(None, _SPACE)
            if len(self.ending) > 8:
                break
        return bool(_ENDING.fullmatch(self.ending))

    def _place_of(self, chunk: Chunk, byte: bytes) -> str:
        text = chunk.without_headers()
        return self._place(text, text.index(byte))

    def _place(self, chunk: bytes, at: int) -> str:
        line_start = chunk.rfind(b"\n", 0, at) + 1
        column = at - line_start + 1 if line_start else self._column + at
        return f"{self._where(self.line + count_lines(chunk[:at]))}, column {column}"

    def _advance(self, chunk: bytes) -> None:
        """Move the current column past this chunk."""
        if line_start := chunk.rfind(b"\n") + 1:
            chunk = chunk[line_start:]
            self._column = 1
            self._line_shape = b""
        self._column += len(chunk)
        if chunk and (self._line_shape or not chunk.isspace()):
            self._line_shape = b"A " if chunk[-1] in BLANKS else b"A"


def _ahead(chunks: Iterator[bytes], one_thread: Pool) -> Iterator[bytes]:
    """Yield the same chunks, while another thread reads the next ones."""
    coming = one_thread.map(lambda chunks: next(chunks, None), repeat(chunks))
    while (chunk := next(coming)) is not None:
        yield chunk


def _as_bytes() -> str:
    return f"build with {option('alphabet', 'bytes')}"


def _are_bases(letters: Array) -> bool:
    return has_only(letters, b"ACGTN")


def _with_separators(letters: Array, cuts: Array) -> Array:
    return np.insert(letters, cuts, ord(SEPARATOR)) if len(cuts) else letters


def _array(text: bytes) -> Array:
    return np.frombuffer(text, np.uint8)
