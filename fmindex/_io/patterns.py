"""Reading patterns: one a line, FASTA, FASTQ or a table. They come in batches, as arrays."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from fmindex._runtime.arrays import Array, Strings, in_ranges, offsets_of
from fmindex._runtime.errors import shown
from fmindex._runtime.report import Report, counted
from fmindex._runtime.threads import Pool

from . import source
from .alphabet import Alphabet
from .lines import ANY_COLUMNS, AskedColumns, Cleaner, form_of, numbered_lines, only_letters
from .source import LineBlocks

if TYPE_CHECKING:
    from .records import Reads

BATCH_PATTERNS = 1 << 14
BATCH_LETTERS = 1 << 22


@dataclass(frozen=True)
class Patterns:
    """A run of consecutive patterns, of letters only unless the index is one of bytes."""

    letters: Strings
    names: Strings | None = None  # without names, patterns go by their number from 1
    first: int = 0  # how many patterns came before these
    file: str | None = None
    are_pairs: bool = False  # for PCR: a table has put each forward primer before its reverse
    are_reads: bool = False  # FASTQ or windows, in which an N is a base that was not called
    lines: Array | None = None  # of motifs: where each stands in the file

    def __len__(self) -> int:
        return len(self.letters)

    def slice(self, first: int, stop: int) -> "Patterns":
        names = None if self.names is None else self.names.slice(first, stop)
        lines = None if self.lines is None else self.lines[first:stop]
        letters = self.letters.slice(first, stop)
        kinds = self.are_pairs, self.are_reads
        return Patterns(letters, names, self.first + first, self.file, *kinds, lines)

    def describe(self, number: int) -> str:
        """Name the place of one of these patterns, for a message."""
        if self.lines is not None:
            return f"{self.file}, line {self.lines[number]}"
        name = self.first + number + 1 if self.names is None else shown(self.names[number])
        return f"{self.file}, pattern {name}" if self.file else f"pattern {name}"


def read_patterns(
    path: source.FilePath,
    alphabet: Alphabet,
    report: Report,
    columns: AskedColumns = ANY_COLUMNS,
) -> Iterator[Patterns]:
    """Read a file's patterns, and yield them in numbered batches."""
    name, first = source.source_name(path), 0
    cleaner = Cleaner(name, alphabet.is_dna)
    if alphabet.is_bytes:
        batches = _raw_lines(path, name)
    else:
        batches = _in_any_form(source.whole_lines(path), cleaner, report, columns)
    for batch in batches:
        if len(batch):
            yield numbered(batch, first, name)
        first += len(batch)
    if not first:
        report.warn(f"{name} holds no pattern")
    for warning in cleaner.warnings():
        report.warn(warning)


def _in_any_form(
    blocks: LineBlocks, cleaner: Cleaner, report: Report, columns: AskedColumns
) -> Iterator[Patterns]:
    form = form_of(blocks, cleaner.file, cleaner.is_dna, columns)
    if form == "lines":
        return (Patterns(_read_lines(block, line, cleaner)) for line, block in blocks)
    if form == "fasta" or form == "fastq":
        from .fasta import read_fasta
        from .fastq import read_fastq

        read = map(_from_reads, (read_fasta if form == "fasta" else read_fastq)(blocks, cleaner))
        return (replace(batch, are_reads=form == "fastq") for batch in read)
    lines = (each for line, block in blocks for each in numbered_lines(block, line))
    batches = _from_records(form.records(lines, cleaner, report))
    return (replace(batch, are_pairs=form.has_pairs) for batch in batches)


def _raw_lines(path: source.FilePath, name: str) -> Iterator[Patterns]:
    """Each line as it stands, less its LF or CRLF."""
    held, line = bytearray(), 1
    for block in source.unpacked(path, any_format=True):
        held += block
        if b"\n" in block:
            *lines, rest = bytes(held).replace(b"\r\n", b"\n").split(b"\n")
            yield Patterns(Strings.of(lines))
            held, line = bytearray(rest), line + len(lines)
        if len(held) > source.MAX_PATTERN + 1:
            raise source.too_long(f"{name}, line {line}")
    yield Patterns(Strings.of([bytes(held)] if held else []))


def as_one_pattern(batches: Iterable[Patterns], name: str) -> Iterator[Patterns]:
    """Join all the letters."""
    letters = bytearray()
    for batch in batches:
        letters += batch.letters.data.data
        if len(letters) > source.MAX_PATTERN:
            raise source.too_long(f"{name}, joined")
    if letters:
        yield Patterns(Strings.of([bytes(letters)]))


def numbered(batch: Patterns, first: int, file: str | None) -> Patterns:
    """Place a batch among all patterns, and give a record with no name its number."""
    batch = replace(batch, first=first, file=file)
    if len(batch.letters.data) > source.MAX_PATTERN:
        for number in np.flatnonzero(batch.letters.lengths > source.MAX_PATTERN).tolist():
            raise source.too_long(batch.describe(number))
    if batch.names is not None and not batch.names.lengths.all():
        names = [batch.names[i] or b"%d" % (first + i + 1) for i in range(len(batch))]
        return replace(batch, names=Strings.of(names))
    return batch


def _named(names: list[bytes], letters: list[bytes]) -> Patterns:
    return Patterns(Strings.of(letters), Strings.of(names))


def _read_lines(block: bytes, line: int, cleaner: Cleaner) -> Strings:
    star = not cleaner.is_dna
    if (patterns := _even_lines(block, star) or _bare_lines(block, star)) is not None:
        return patterns
    lines = enumerate(map(bytes.lstrip, block.split(b"\n")), line)
    cleaned = (cleaner.line(text, number) for number, text in lines if not text.startswith(b"#"))
    return Strings.of([pattern for pattern in cleaned if pattern])


def _even_lines(block: bytes, star: bool) -> Strings | None:
    """Lines of one width, of only letters after the same length or none, read as a matrix."""
    width = block.find(b"\n") + 1
    start = block.find(b"\t", 0, width) + 1
    if width <= start + 1 or len(block) % width or (start and not block[: start - 1].isdigit()):
        return None
    rows = np.frombuffer(block, np.uint8).reshape(-1, width)
    if (rows[:, -1] != ord("\n")).any() or (rows[:, :start] != rows[0, :start]).any():
        return None
    patterns = strings_of(rows[:, start:-1])
    return patterns if only_letters(patterns.data, star) else None


def _bare_lines(block: bytes, star: bool) -> Strings | None:
    """Lines of any widths, of only letters."""
    letters = np.frombuffer(block.replace(b"\n", b""), np.uint8)
    if not only_letters(letters, star):
        return None
    line_ends = np.flatnonzero(np.frombuffer(block, np.uint8) == ord("\n"))
    offsets = np.append(0, line_ends - np.arange(len(line_ends)))
    return Strings(letters, offsets[np.append(True, offsets[1:] > offsets[:-1])])


def _from_reads(reads: "Reads") -> Patterns:
    spans = (reads.letters, reads.length), (reads.name, reads.name_length)
    letters, names = (
        Strings(
            reads.data[in_ranges(starts, starts + lengths, len(reads.data))], offsets_of(lengths)
        )
        for starts, lengths in spans
    )
    return Patterns(letters, names)


def _from_records(records: Iterable[tuple[bytes, bytes]]) -> Iterator[Patterns]:
    names, letters, size = [], [], 0
    for name, pattern in records:
        names.append(name)
        letters.append(pattern)
        size += len(name) + len(pattern)
        if size >= BATCH_LETTERS or len(names) == BATCH_PATTERNS:
            yield _named(names, letters)
            names, letters, size = [], [], 0
    yield _named(names, letters)


def strings_of(rows: Array) -> Strings:
    return Strings(np.ascontiguousarray(rows).reshape(-1), np.arange(len(rows) + 1) * rows.shape[1])


class Unmatchable:
    """It gathers the one warning about patterns with a letter that the index cannot match."""

    def __init__(
        self, alphabet: Alphabet, places: Callable[[Array], Array], is_fatal: bool
    ) -> None:
        """`places` finds such letters. `is_fatal` says that one leaves its pattern no hit."""
        self._alphabet, self._places, self._is_fatal = alphabet, places, is_fatal
        self._count, self._first, self._remedy = 0, "", ""
        self._waiting: deque[tuple[Patterns, Future[Array]]] = deque()

    def look_at(self, patterns: Patterns, pool: Pool) -> None:
        alphabet = self._alphabet
        if alphabet.is_bytes or not (alphabet.is_dna or self._is_fatal):
            return  # another text may well have that letter
        looking = pool.submit(self._places, patterns.letters.data)
        self._waiting.append((patterns, looking))
        while self._waiting and self._waiting[0][1].done():
            self._take_note()

    def _take_note(self) -> None:
        patterns, looking = self._waiting.popleft()
        letters, alphabet, odd = patterns.letters, self._alphabet, looking.result()
        if not len(odd):
            return
        owners = letters.owners(odd)
        self._count += len(np.unique(owners))
        place = patterns.describe(int(owners[0]))
        self._first = self._first or f"{chr(letters.data[odd[0]])!r} in {place}"
        if alphabet.is_dna and alphabet.sets(True)[letters.data[odd]].any():
            self._remedy = "; with --iupac, a code matches any of its bases"

    def warn(self, report: Report) -> None:
        while self._waiting:
            self._take_note()
        if self._count:
            outcome = "so no hit" if self._is_fatal else "each such letter is a mismatch"
            report.warn(
                f"{counted(self._count, 'pattern')} with a letter that the index cannot match, "
                f"{outcome} (first: {self._first}){self._remedy}"
            )
