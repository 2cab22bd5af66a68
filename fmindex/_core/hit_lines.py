"""By default a query prints a line for each pattern, with its hits or with their count."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fmindex._io import table
from fmindex._io.patterns import Patterns
from fmindex._io.table import Names, put, put_name, put_number
from fmindex._runtime.arrays import Array, Strings
from fmindex._runtime.jit import Runner, run

from .hits import Hits, take

_HIT_WIDTH = 17  # 14 digits hold any position; a colon, a strand and a space
_TAB, _NEWLINE, _SPACE, _PLUS, _MINUS, _COLON = b"\t\n +-:"

Lines = tuple[Hits, int, int, bool]  # the arguments of `HitWriter.text`


class Style(NamedTuple):
    """A hit is written as `SAMPLE#HAPLOTYPE#RECORD:START+`. These fields choose the parts."""

    records: Names
    haplotypes: Names  # each is `SAMPLE#HAPLOTYPE#`
    haplotype: Array  # of each hit; empty unless samples were searched
    base: int  # 1 for one-based starts
    with_record: bool
    with_strand: bool


class HitWriter:
    """A hit writer turns the hits of some patterns into lines of text."""

    def __init__(
        self,
        records: Strings,
        haplotypes: Strings | None,
        one_based: bool,
        strands: bool,
        run: Runner = run,
    ) -> None:
        both = records, haplotypes or Strings.of([])
        names, prefixes = (Names(each.data, each.offsets) for each in both)
        with_record = len(records) > 1 or bool(haplotypes)
        no_haplotypes = np.empty(0, np.int64)
        self._style = Style(names, prefixes, no_haplotypes, int(one_based), with_record, strands)
        longest = sum(int(each.lengths.max(initial=0)) for each in both)
        self._width = _HIT_WIDTH + with_record * longest  # the most bytes that a hit takes
        self._run = run

    def parts(
        self, patterns: Patterns, hits: Hits, continues: bool, closes: bool
    ) -> Iterator[Lines]:
        """Cut a piece of a search into parts whose text is small, as long names can make it huge.

        One pattern's hits may come in several pieces. Then `continues` says that an earlier piece
        began its line, and `closes` that this one ends it.
        """
        line, step = 0, max(1, table.TEXT_BYTES // self._width)
        while len(hits) > step:
            some, hits = take(hits, slice(step)), take(hits, slice(step, None))
            yield some, line, int(some.pattern[-1]), continues
            line, continues = int(some.pattern[-1]), True
        yield hits, line, len(patterns) - (not closes), continues

    def text(self, hits: Hits, line: int, stop: int, continues: bool) -> memoryview:
        """Write these hits from pattern `line` on, and end each line before pattern `stop`."""
        style = self._style
        if hits.haplotype is not None:
            style = style._replace(haplotype=hits.haplotype)
        out = np.empty(len(hits) * self._width + stop - line, np.uint8)
        steps = len(hits) * self._width / 16 + (stop - line) / 4
        size = self._run(write_lines, hits, style, line, stop, continues, out, steps=steps)
        return out[:size].data


def counts_text(counts: Array, run: Runner = run, width: int = 1) -> memoryview:
    """Give the counts as lines of text, with `width` on each."""
    out = np.empty(21 * len(counts), np.uint8)  # 20 digits hold any number, and a newline follows
    return out[: run(write_counts, counts, width, out, steps=len(counts))].data


def write_counts(counts: Array, width: int, out: Array) -> int:
    at = 0
    for first in range(0, len(counts), width):
        for i in range(first, first + width):
            at = put(out, put_number(out, at, counts[i]), _TAB)
        out[at - 1] = _NEWLINE
    return at


def write_lines(hits: Hits, style: Style, line: int, stop: int, continues: bool, out: Array) -> int:
    """Write the hits on their patterns' lines, with a space between two. Returns the size."""
    at = 0
    for i in range(len(hits.pattern)):
        if hits.pattern[i] == line and (i > 0 or continues):
            at = put(out, at, _SPACE)
        while line < hits.pattern[i]:
            at = put(out, at, _NEWLINE)
            line += 1
        if len(style.haplotype):
            at = put_name(out, at, style.haplotypes, style.haplotype[i])
        if style.with_record:
            at = put(out, put_name(out, at, style.records, hits.record[i]), _COLON)
        at = put_number(out, at, hits.start[i] + style.base)
        if style.with_strand:
            at = put(out, at, _PLUS if hits.strand[i] > 0 else _MINUS)
    for _ in range(line, stop):
        at = put(out, at, _NEWLINE)
    return at
