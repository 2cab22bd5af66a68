"""Writing hits as lines, a table or BED. The loops are in `printing.py`."""

import numpy as np

from .._arrays import Array, Strings
from .._hits import Hits
from .._jit import Runner, run
from . import printing
from .patterns import Patterns
from .printing import Names, Style

_NUMBER_WIDTH = 15  # 14 digits hold any position, and one byte separates
_NOT_DATA = b"#", b"track", b"browser"
_NO_NAMES = Strings.of([])
_NONE = np.empty(0, np.int64)


class HitWriter:
    def __init__(
        self,
        form: str,
        records: Strings,
        haplotypes: Strings | None,
        one_based: bool,
        strands: bool,
        run: Runner = run,
    ) -> None:
        self._run = run
        self._form, self._records = form, records
        self._haplotypes = haplotypes or _NO_NAMES
        self._style = Style(
            patterns=_names(_NO_NAMES),
            records=_names(records),
            haplotypes=_names(self._haplotypes),
            haplotype=_NONE,
            reference_start=_NONE,
            first_number=0,
            base=int(one_based),
            with_record=form != "lines" or len(records) > 1 or bool(haplotypes),
            with_strand=strands,
        )

    def header(self) -> bytes:
        columns = b"pattern record start end strand distance".split()
        columns += [b"reference_start"] * bool(self._haplotypes)
        return b"\t".join(columns) + b"\n" if self._form == "tsv" else b""

    def unsafe_name(self, hits: Hits) -> bytes | None:
        """The first name that would start a row of BED, and make it a comment or a header."""
        if self._form != "bed":
            return None
        names, numbers = self._records, hits.record
        if hits.haplotype is not None:
            names, numbers = self._haplotypes, hits.haplotype
        likely = np.isin(names.data[names.offsets[numbers]], [start[0] for start in _NOT_DATA])
        alike = (names[number] for number in np.unique(numbers[likely]).tolist())
        return next((name for name in alike if name.startswith(_NOT_DATA)), None)

    def size(self, patterns: Patterns, hits: Hits) -> int:
        """The most bytes that these hits can take."""
        size = len(hits.start) * (_NUMBER_WIDTH + 2 if self._form == "lines" else 7 * _NUMBER_WIDTH)
        if self._style.with_record:
            size += _letters_in(self._records, hits.record)
        if hits.haplotype is not None:
            size += _letters_in(self._haplotypes, hits.haplotype)
        if patterns.names is not None and self._form != "lines":
            size += _letters_in(patterns.names, hits.pattern)
        return size

    def text(self, patterns: Patterns, hits: Hits, continues: bool, closes: bool) -> memoryview:
        """The output for these hits. A line that `continues` began in an earlier piece."""
        count, names = len(hits.start), _names(patterns.names or _NO_NAMES)
        size = self.size(patterns, hits)
        out = np.empty(size + len(patterns) + 1, np.uint8)
        style = self._style._replace(patterns=names, first_number=patterns.first + 1)
        if hits.haplotype is not None and hits.reference_start is not None:
            style = style._replace(haplotype=hits.haplotype, reference_start=hits.reference_start)
        steps = size / 16 + len(patterns) / 4
        if self._form != "lines":
            kernel = printing.write_tsv if self._form == "tsv" else printing.write_bed
            return out[: self._run(kernel, hits, style, out, steps=steps)].data
        out[0] = printing.SPACE
        end = 1 + self._run(printing.write_lines, hits, style, len(patterns), out[1:], steps=steps)
        return out[0 if continues and count else 1 : end if closes else end - 1].data


def counts_text(counts: Array, run: Runner = run) -> memoryview:
    out = np.empty(21 * len(counts), np.uint8)
    return out[: run(printing.write_counts, counts, out, steps=len(counts))].data


def _names(strings: Strings) -> Names:
    return Names(strings.data, strings.offsets)


def _letters_in(strings: Strings, numbers: Array) -> int:
    return int((strings.offsets[1:][numbers] - strings.offsets[numbers]).sum())
