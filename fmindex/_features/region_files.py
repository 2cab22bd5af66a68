"""`extract --regions`: a file of BED rows, or of one region a line."""

import re
from collections.abc import Callable, Iterator
from decimal import Decimal
from functools import cache

import numpy as np

from fmindex._io.regions import AskedRegions, Excerptable, Region, no_record, parse_region
from fmindex._io.sheets.rows import SEPARATORS, Row, Rows, first_rows, read_rows
from fmindex._io.source import source_name, whole_lines
from fmindex._io.table import Cells, text_of
from fmindex._runtime.arrays import Array, Strings
from fmindex._runtime.errors import InputError, shown
from fmindex._runtime.report import Report

LookUp = Callable[[str], Excerptable | None]

_NUMBER = re.compile(rb"\d{1,18}(?:\.\d{0,18})?(?:[eE][-+]?\d\d?)?")  # R writes 1e+05, pandas 10.0
_MOST_DIGITS = 18
_GFF = re.compile(rb"##gff-version|(?:[^\t]*\t){3}\d+\t\d+\t[^\t]*\t[-+.?]\t[012.](?:\t|$)")
_GFF_TO_BED = """awk -F'\\t' -v OFS='\\t' '!/^#/ && NF > 7 {print $1, $4 - 1, $5, $3, 0, $7}'"""
_TURNED, _BLANK = Strings.of([b"", b"/rc"]), Strings.of([b"", b" "])


class RegionReader:
    """A region reader streams a file's rows, so that the file may have any length."""

    def __init__(self, path: str, look_up: LookUp, is_dna: bool, circular: bool) -> None:
        self._file = source_name(path)
        self._chunks = whole_lines(path)
        self._by_text = look_up
        self._look_up = cache(lambda name: look_up(name.decode(errors="surrogateescape")))
        self._is_dna = is_dna
        self._circular = circular

    def regions(self, report: Report) -> Iterator[AskedRegions]:
        """Yield the regions of each chunk of the file."""
        self._separator, header = self._form()
        count = 0
        for rows in read_rows(self._chunks, self._separator, self._file):
            if not (regions := self._if_tidy(rows)):
                some = (row for row in rows.each() if not self._is_skipped(row, header))
                regions = AskedRegions.of([self._checked(row) for row in some])
            count += len(regions.starts)
            yield regions
        if not count:
            report.warn(f"{self._file} holds no region")

    def _form(self) -> tuple[str, Row | None]:
        """Choose the first separator that gives a row of BED, and find any header above that."""
        lines = self._chunks.first_lines()
        for number, text in lines:
            if _GFF.match(text) and not _is_number(text.split(b"\t")[1:2]):
                cause = "this is GFF or GTF, not BED"
                remedy = f"convert it with: {_GFF_TO_BED} FILE > converted.bed"
                raise InputError(f"{self._file}, line {number}: {cause}; {remedy}")
        if any(self._is_typed(row) for row in first_rows(lines, "\t")):
            return "\t", None  # as other separators may be part of NAME:FROM-TO
        for separator in SEPARATORS:
            rows = first_rows(lines, separator)
            for place, row in enumerate(rows):
                if self._is_bed(row.cells):
                    headers = [above for above in rows[:place] if self._is_header(above)]
                    return separator, headers[-1] if headers else None
        return "\t", None

    def _is_bed(self, cells: list[bytes]) -> bool:
        return len(cells) > 2 and _is_number(cells[1:3]) and bool(self._look_up(cells[0]))

    def _is_header(self, row: Row) -> bool:
        are_words = all(row.cell(column)[:1].isalpha() for column in (1, 2))
        return are_words and not self._look_up(row.cells[0])

    def _is_skipped(self, row: Row, header: Row | None) -> bool:
        """Tell titles, headers and comments from the rows of a record named as they start."""
        if header and (row.line <= header.line or row.cells == header.cells):
            return True
        words = b" ".join(row.cells).split()
        if not (words[0].startswith(b"#") or words[0] in (b"track", b"browser")):
            return False
        return not (self._is_bed(row.cells) or self._is_bed(words) or self._is_typed(row))

    def _is_typed(self, row: Row) -> bool:
        """Tell whether a row is NAME or NAME:RANGE, whose name may hold blanks."""
        text = b" ".join(row.filled)
        return any(name and self._look_up(name) for name in (text, text.rpartition(b":")[0]))

    def _checked(self, row: Row) -> Region:
        words = b" ".join(row.cells).split()
        try:
            if self._is_bed(row.cells):
                return self._bed_row(row.cells)
            if len(words) > 1 and not self._is_typed(row):
                is_spaced = self._separator in "\t " and (self._is_bed(words) or not row.cells[2:])
                return self._bed_row(words if is_spaced else row.cells)
            typed = b" ".join(row.filled).decode(errors="surrogateescape")
            return parse_region(typed, self._by_text)
        except InputError as error:
            raise InputError(f"{self._file}, line {row.line}: {error}") from None

    def _bed_row(self, cells: list[bytes]) -> Region:
        record, *numbers, name, fifth, sixth = [*cells, *[b""] * 5][:6]
        if not _is_number(numbers):
            found = " and ".join(map(shown, numbers))
            raise InputError(f"a BED row needs whole numbers in its columns 2 and 3, not {found}")
        if not (sequence := self._look_up(record)):
            raise InputError(no_record(record.decode(errors="replace")))
        start, end = (int(Decimal(number.decode())) for number in numbers)
        if end < start and not (self._circular and start < sequence.length):
            raise InputError("a BED row needs start <= end; over a ring's origin, give --circular")
        end += sequence.length * (end < start)
        is_minus = (sixth if any(cells[5:]) else fifth) == b"-"
        if is_minus and not self._is_dna:
            raise InputError("the minus strand needs DNA, but this index holds other letters")
        title = b"%s:%d-%d%s" % (record, start + 1, end, b"/rc" * is_minus)
        title += b"" if name in (b"", b".") else b" " + b" ".join(name.split())
        return Region(title, sequence, start, end, is_minus)

    def _if_tidy(self, rows: Rows) -> AskedRegions | None:
        """Take whole columns at once, if all rows are BED as a program writes it."""
        if (width := rows.width) < 3:
            return None
        count = len(rows.lines)
        empty = Strings(np.empty(0, np.uint8), np.zeros(count + 1, np.int64))
        records, labels = rows.column(0), rows.column(3) if width > 3 else empty
        strands = rows.column(min(width, 6) - 1) if width > 4 else empty
        starts, ends = (_numbers_in(rows.column(number)) for number in (1, 2))
        if not (records and labels and strands) or starts is None or ends is None:
            return None
        names = records.tolist()
        known = {name: number for number, name in enumerate(dict.fromkeys(names))}
        sequences = list(filter(None, map(self._look_up, known)))
        is_minus = _are(strands, b"-")
        if len(sequences) < len(known) or (starts > ends).any() or is_minus.any() > self._is_dna:
            return None
        if width > 5 and not strands.lengths.all():  # then the fifth may be the last
            return None
        which = np.fromiter(map(known.__getitem__, names), np.int64, count)
        is_named = (labels.lengths > 0) & ~_are(labels, b".")
        title = [
            Cells(which, Strings.of(list(known))),
            Cells(starts + 1, before=b":"),
            Cells(ends, before=b"-"),
            Cells(is_minus.astype(np.int64), _TURNED, before=b""),
            Cells(is_named.astype(np.int64), _BLANK, before=b""),
            Cells(np.arange(count) + count * is_named, Strings.joined([empty, labels]), before=b""),
        ]
        titles = Strings.of_lines(text_of(title))
        return AskedRegions(titles, sequences, which, starts, ends, is_minus)


def _is_number(cells: list[bytes]) -> bool:
    """Tell whether there are cells, and each is a whole number."""
    if not (cells and all(map(_NUMBER.fullmatch, cells))):
        return False
    numbers = [Decimal(cell.decode()) for cell in cells]
    return all(number < 10**_MOST_DIGITS and number == int(number) for number in numbers)


def _numbers_in(cells: Strings | None) -> Array | None:
    """Read a column of numbers, if each is digits alone."""
    if not (cells and cells.data.tobytes().isdigit() and cells.lengths.all()):
        return None
    spaced = np.insert(cells.data, cells.offsets, ord(" ")).tobytes()
    return np.fromstring(spaced, np.int64, sep=" ") if cells.lengths.max() <= _MOST_DIGITS else None


def _are(cells: Strings, byte: bytes) -> Array:
    """Flag the cells that are this one byte."""
    return (cells.lengths == 1) & (np.append(cells.data, 0)[cells.offsets[:-1]] == ord(byte))
