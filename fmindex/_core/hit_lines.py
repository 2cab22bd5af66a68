"""The default output of a query: a line for each pattern, with its hits or with their count."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fmindex._io import table
from fmindex._io.patterns import Patterns
from fmindex._io.table import (
    COLON,
    MINUS,
    NEWLINE,
    PLUS,
    SPACE,
    TAB,
    Names,
    put,
    put_name,
    put_number,
)
from fmindex._runtime.arrays import Array, Strings
from fmindex._runtime.jit import Runner, run

from .hits import Hits, take

_HIT_WIDTH = 17  # 14 digits hold any position; a colon, a strand and a space
_NO_NAMES = Strings.of([])

Lines = tuple[Patterns, Hits, bool, bool]  # the arguments of `HitWriter.text`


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
        self._records = records
        self._haplotypes = haplotypes or _NO_NAMES
        self._run = run
        names, prefixes = (Names(each.data, each.offsets) for each in (records, self._haplotypes))
        with_record = len(records) > 1 or bool(haplotypes)
        self._style = Style(
            names, prefixes, np.empty(0, np.int64), int(one_based), with_record, strands
        )

    def text(self, patterns: Patterns, hits: Hits, continues: bool, closes: bool) -> memoryview:
        """Give the lines for these patterns and their hits.

        One pattern's hits may come in several pieces. Then `continues` says that an earlier piece
        began its line, and `closes` that this one ends it.
        """
        size = self._size(hits)
        style = self._style
        out = np.empty(size + len(patterns) + 1, np.uint8)
        if hits.haplotype is not None:
            style = style._replace(haplotype=hits.haplotype)
        out[0] = SPACE  # kept only if these hits follow others on their line
        steps = size / 16 + len(patterns) / 4
        end = 1 + self._run(write_lines, hits, style, len(patterns), out[1:], steps=steps)
        return out[0 if continues and len(hits) else 1 : end if closes else end - 1].data

    def parts(
        self, patterns: Patterns, hits: Hits, continues: bool, closes: bool
    ) -> Iterator[Lines]:
        """Halve a piece until its text is small, as long names can make it huge."""
        if self._size(hits) <= table.TEXT_BYTES:
            yield patterns, hits, continues, closes
        elif len(patterns) > 1:
            half = len(patterns) // 2
            cut = int(np.searchsorted(hits.pattern, half))
            later = take(hits, slice(cut, None))
            later = replace(later, pattern=later.pattern - half)
            yield from self.parts(patterns.slice(0, half), take(hits, slice(cut)), False, True)
            yield from self.parts(patterns.slice(half, len(patterns)), later, False, True)
        else:
            cut = len(hits) // 2
            yield from self.parts(patterns, take(hits, slice(cut)), continues, False)
            yield from self.parts(patterns, take(hits, slice(cut, None)), True, closes)

    def _size(self, hits: Hits) -> int:
        """Give the most bytes that these hits can take as text."""
        size = len(hits) * _HIT_WIDTH
        if self._style.with_record:
            size += _letters_in(self._records, hits.record)
        if hits.haplotype is not None:
            size += _letters_in(self._haplotypes, hits.haplotype)
        return size


def counts_text(counts: Array, run: Runner = run, width: int = 1) -> memoryview:
    """Give the counts as lines of text, with `width` on each."""
    out = np.empty(21 * len(counts), np.uint8)  # 20 digits hold any number, and a newline follows
    return out[: run(write_counts, counts, width, out, steps=len(counts))].data


def _letters_in(strings: Strings, numbers: Array) -> int:
    return int((strings.offsets[1:][numbers] - strings.offsets[numbers]).sum())


def write_counts(counts: Array, width: int, out: Array) -> int:
    at = 0
    for first in range(0, len(counts), width):
        for i in range(first, first + width):
            at = put(out, put_number(out, at, counts[i]), TAB)
        out[at - 1] = NEWLINE
    return at


def write_lines(hits: Hits, style: Style, patterns: int, out: Array) -> int:
    """Write a line for each pattern, with a space between its hits. Returns the bytes written."""
    at = 0  # in `out`
    i = 0  # in `hits`
    for pattern in range(patterns):
        first = i
        while i < len(hits.pattern) and hits.pattern[i] == pattern:
            if i > first:
                at = put(out, at, SPACE)
            if len(style.haplotype):
                at = put_name(out, at, style.haplotypes, style.haplotype[i])
            if style.with_record:
                at = put(out, put_name(out, at, style.records, hits.record[i]), COLON)
            at = put_number(out, at, hits.start[i] + style.base)
            if style.with_strand:
                at = put(out, at, PLUS if hits.strand[i] > 0 else MINUS)
            i += 1
        at = put(out, at, NEWLINE)
    return at
