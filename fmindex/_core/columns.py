"""The columns of the tables that have a row for each hit."""

from functools import cached_property

import numpy as np

from fmindex._io.patterns import Patterns
from fmindex._io.table import Cells
from fmindex._runtime.arrays import Array, Strings
from fmindex._runtime.errors import shown
from fmindex._runtime.report import Report

from .hits import Hits

_STRANDS = Strings.of([b"-", b"", b"+"])
_NOT_DATA = b"#", b"track", b"browser"


class HitTable:
    """`haplotypes` are the prefixes of their records' names, if samples are searched."""

    def __init__(
        self, records: Strings, haplotypes: Strings | None, one_based: bool, report: Report
    ) -> None:
        self._records, self._haplotypes, self.base = records, haplotypes, int(one_based)
        self._report, self._has_warned = report, False

    def record(self, hits: Hits, is_guarded: bool = True, before: bytes = b"\t") -> list[Cells]:
        if hits.haplotype is None:
            return [Cells(hits.record, self._records, is_guarded, before)]
        haplotype = Cells(hits.haplotype, self._haplotypes, is_guarded, before)
        return [haplotype, Cells(hits.record, self._records, before=b"")]

    def record_or_star(self, haplotypes: Array, records: Array) -> list[Cells]:
        """A negative number is no record."""
        names, prefixes = self._with_star
        if prefixes is None:
            return [Cells(records + 1, names, is_guarded=True)]
        return [
            Cells(haplotypes + 1, prefixes, is_guarded=True),
            Cells(records + 1, names, before=b""),
        ]

    @cached_property
    def _with_star(self) -> tuple[Strings, Strings | None]:
        names = Strings.joined([Strings.of([b"*"]), self._records])
        return names, self._haplotypes and Strings.joined([Strings.of([b""]), self._haplotypes])

    def place(self, hits: Hits) -> list[Cells]:
        """The columns `record start end strand`."""
        return [*self.record(hits), Cells(hits.start + self.base), Cells(hits.end), strand(hits)]

    def tsv(self, patterns: Patterns, hits: Hits) -> list[Cells]:
        columns = [name(patterns, hits.pattern), *self.place(hits), Cells(hits.distance)]
        if hits.reference_start is not None:
            columns.append(Cells(hits.reference_start + self.base))
        return columns

    def bed(self, patterns: Patterns, hits: Hits) -> list[Cells]:
        record, pattern = self.record(hits, False), name(patterns, hits.pattern, False)
        if not self._has_warned:
            self._warn_of_comments(record[0])
        span = Cells(hits.start), Cells(hits.end)
        return [*record, *span, pattern, Cells(hits.distance), strand(hits)]

    def _warn_of_comments(self, first: Cells) -> None:
        numbers, names = first.values, first.texts
        assert names is not None
        likely = np.isin(names.data[names.offsets[numbers]], [start[0] for start in _NOT_DATA])
        alike = (names[number] for number in np.unique(numbers[likely]).tolist())
        if unsafe := next((name for name in alike if name.startswith(_NOT_DATA)), None):
            self._has_warned = True
            self._report.warn(
                f"other tools take BED rows that start with {shown(unsafe)} for comments, and "
                "skip them; use --format tsv, or rename it and build again"
            )


def name(patterns: Patterns, numbers: Array, is_guarded: bool = True) -> Cells:
    if patterns.names is None:
        return Cells(numbers + patterns.first + 1)
    return Cells(numbers, patterns.names, is_guarded)


def strand(hits: Hits) -> Cells:
    return Cells(hits.strand + 1, _STRANDS)
