"""A file of patterns has one a line, or is FASTA, FASTQ or a table. Its first lines tell which."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fmindex._runtime.arrays import Strings
from fmindex._runtime.errors import InputError
from fmindex._runtime.report import Report
from fmindex._runtime.threads import Pool

from . import source
from .alphabet import Alphabet
from .lines import Cleaner, without_end_mark
from .patterns import Patterns, numbered, strings_of
from .source import END_MARKS, Line, LineChunks

MAX_WINDOWED = 1_000_000_000  # letters in a pattern that is cut into windows: a chromosome

_END_MARK = re.compile(b"|".join(END_MARKS))
_JSON_LINES = re.compile(r"\.(jsonl|ndjson)(\.(gz|bgz|bz2|xz|zst|zstd))?\Z", re.IGNORECASE)
_SEPARATOR = re.compile(rb"[\t;]|,(?!\d*[)\]}])")  # the comma of `N(5,7)` makes no table


class HowToRead(NamedTuple):
    """The user says this of a file of patterns."""

    columns: Sequence[str] = ()
    name_column: str | None = None
    in_pairs: bool = False  # for PCR: two columns are a pair, and both bear the row's name
    are_motifs: bool = False
    field: str | None = None  # of JSON Lines
    longest: int = 0  # letters in a pattern, if not the usual limit


AS_USUAL = HowToRead()


def read_patterns(
    path: source.FilePath, alphabet: Alphabet, report: Report, asked: HowToRead = AS_USUAL
) -> Iterator[Patterns]:
    """Read a file's patterns, and yield them in numbered batches."""
    file, first = source.source_name(path), 0
    cleaner = Cleaner(file, alphabet.is_dna, asked.longest, are_motifs=asked.are_motifs)
    if asked.field is not None:
        batches = _from_documents(path, asked.field, None if alphabet.is_bytes else cleaner)
    elif _JSON_LINES.search(file):
        raise InputError(f"{file}: this is JSON Lines; name the key of its patterns with --field")
    elif alphabet.is_bytes:
        raw = source.without_byte_order_mark(source.unpacked(path, any_format=True))
        batches = _raw_lines(LineChunks(raw, file, longest=cleaner.longest))
    else:
        batches = _in_any_form(source.whole_lines(path, cleaner.longest), asked, cleaner, report)
    for batch in batches:
        if len(batch):
            batch = batch if asked.are_motifs else replace(batch, lines=None)
            yield numbered(batch, first, file, cleaner.longest)
        first += len(batch)
    if not first:
        report.warn(f"{file} holds no pattern")
    cleaner.warn(report.warn)


def _raw_lines(chunks: LineChunks) -> Iterator[Patterns]:
    """Take each line as it stands, less its LF or CRLF."""
    for line, chunk in chunks:
        is_open = line == chunks.open_line  # then the LF is not the file's, and a CR is a byte
        lines = Strings.of_lines(chunk if is_open else chunk.replace(b"\r\n", b"\n"))
        yield Patterns(lines, lines=np.arange(line, line + len(lines)))


def _from_documents(
    path: source.FilePath, field: str, cleaner: Cleaner | None
) -> Iterator[Patterns]:
    from .documents import read_documents

    for lines, texts, _ in read_documents(source.unpacked(path), source.source_name(path), field):
        letters = Strings.of(texts)
        letters = cleaner.cleaned(letters, lines, "remove it") if cleaner else letters
        yield Patterns(letters, Strings.of([b"%d" % line for line in lines]), lines=np.array(lines))


def _in_any_form(
    chunks: LineChunks, asked: HowToRead, cleaner: Cleaner, report: Report
) -> Iterator[Patterns]:
    chunks.ends_at_0xff = True  # which ends a pattern, with or without a line end
    lines = chunks.first_lines()
    rows = [line for line in lines if not line.text.lstrip().startswith(b"#")]
    if rows and without_end_mark(rows[0].text).isdigit():  # a count of patterns, or a length
        chunks.skip_through(rows[0].number)
        lines, rows = lines[lines.index(rows[0]) + 1 :], rows[1:]
    source.refuse_other_formats(rows[0].text + b"\n" if rows else b"", str(cleaner.file))
    marks = [text.lstrip()[:1] for _, text in rows]
    is_fastq = marks[:1] == [b"@"]
    has_records = is_fastq or next((mark for mark in marks if mark != b";"), None) == b">"
    names = [*asked.columns, *filter(None, [asked.name_column])]
    if lines and not has_records and (names or not rows or not _is_list(rows, chunks, cleaner)):
        from .sheets.sheet import find_table

        if table := find_table(lines, names, cleaner):
            table.choose(asked.columns, asked.name_column, asked.in_pairs)
            return table.patterns(chunks, report)
    if names:
        remedy = "leave out --column and --name-column"
        raise InputError(f"{cleaner.file}: not a table of two columns or more; {remedy}")
    if is_fastq:
        from .fastq import fastq_records

        return fastq_records(chunks, cleaner)
    return _from_fasta(chunks, cleaner) if has_records else _from_list(chunks, rows, cleaner)


def _from_fasta(chunks: LineChunks, cleaner: Cleaner) -> Iterator[Patterns]:
    from .fasta import fasta_records

    with Pool(1) as pool:
        yield from fasta_records(chunks, cleaner, pool)


# A list has one pattern a line. In the course's form, its length and a TAB stand before it.


def _entries(lines: Iterable[Line]) -> Iterator[tuple[int, int | None, bytes]]:
    """Yield each pattern's line, any length before it, and the pattern as it is written."""
    for number, line in lines:
        for entry in () if line.lstrip().startswith(b"#") else _END_MARK.split(line):
            length, tab, rest = entry.lstrip().partition(b"\t")
            has_length = tab and length.rstrip().isdigit() and len(length) < 20 and rest.strip()
            if text := without_end_mark(rest if has_length else entry):
                is_quoted = text[0] == text[-1] == ord('"') and text.count(b'"') == 2
                yield number, int(length) if has_length else None, text[1:-1] if is_quoted else text


def _is_list(rows: list[Line], chunks: LineChunks, cleaner: Cleaner) -> bool:
    """Tell whether the first rows have one column, but for lengths before their patterns."""
    if b"".join(text for _, text in rows).isalpha():
        return True
    entries = [(n, length, cleaner.letters(text)) for n, length, text in _entries(rows)]
    if any(_SEPARATOR.search(letters) for _, _, letters in entries):
        return False
    if all(length is not None for _, length, _ in entries):  # they are names if one is no length
        return all(
            len(letters) == length or (line == chunks.open_line and len(letters) < (length or 0))
            for line, length, letters in entries
        )
    # pandas leaves the header of its row numbers empty.
    from_pandas = len(entries) > 1 and rows[0].text[:1] == b"\t" and entries[1][1] is not None
    return not (from_pandas or all(b" " in letters for _, _, letters in entries))


def _from_list(chunks: LineChunks, rows: list[Line], cleaner: Cleaner) -> Iterator[Patterns]:
    first, *below = [*_entries(rows)] or [(0, None, b"")]
    if first[1] is None and first[2].translate(None, b"ACGT"):  # as no title is of bases alone
        from .sheets.headers import is_list_header

        is_from_r = rows[0].text.strip() == b'"x"'  # as R heads a column that has no name
        if is_from_r or is_list_header(first[2], [text for _, _, text in below], cleaner):
            chunks.skip_through(first[0])
            first, *below = below or [first]
    have_lengths = all(length is not None for _, length, _ in [first, *below])
    for line, chunk in chunks:
        if line == chunks.open_line and have_lengths:
            _refuse_if_cut(Line(line, chunk), cleaner)
        if not cleaner.are_motifs and (letters := _plain_lines(chunk, cleaner)) is not None:
            yield Patterns(letters)
            continue
        entries = list(_entries(map(Line._make, enumerate(chunk.split(b"\n"), line))))
        lines = [number for number, _, _ in entries]
        texts = Strings.of([text for _, _, text in entries])
        remedy = "remove it, and give one sequence a line"
        yield Patterns(cleaner.cleaned(texts, lines, remedy, in_cell=False), lines=np.array(lines))


def _refuse_if_cut(last: Line, cleaner: Cleaner) -> None:
    """Refuse a last pattern with no line end and no 0xFF, if it is short of its length."""
    ending = _END_MARK.split(last.text)[-1]
    for line, length, text in _entries([Line(last.number, ending)]):
        if length and len(letters := cleaner.letters(text)) < length:
            raise InputError(
                f"{cleaner.where(line)}: the file ends after {len(letters):,} of {length:,} "
                "letters, so it is cut off; fetch it again, or if it is whole, end its last line"
            )


def _plain_lines(chunk: bytes, cleaner: Cleaner) -> Strings | None:
    """Read lines of only letters all at once. Those of one width may have a length and an 0xFF."""
    width = chunk.find(b"\n") + 1
    start = chunk.find(b"\t", 0, width) + 1
    stop = width - 1 - (chunk[width - 2 : width - 1] == b"\xff")
    if start < stop and len(chunk) % width == 0 and (not start or chunk[: start - 1].isdigit()):
        rows = np.frombuffer(chunk, np.uint8).reshape(-1, width)
        if all((frame == frame[0]).all() for frame in (rows[:, :start], rows[:, stop:])):
            letters = strings_of(rows[:, start:stop])
            return letters if cleaner.are_clean(letters.data) else None
    lines = Strings.of_lines(chunk)
    if not cleaner.are_clean(lines.data):
        return None
    return Strings(lines.data, lines.offsets[np.append(True, lines.lengths > 0)])
