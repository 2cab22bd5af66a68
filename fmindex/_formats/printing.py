"""Turning hits into text. Each function writes to `out` from `at` on, and returns its end."""

from typing import NamedTuple

from .._arrays import Array
from .._hits import Hits

TAB, NEWLINE, SPACE, APOSTROPHE, PLUS, MINUS, COLON, ZERO, EQUALS, AT = b"\t\n '+-:0=@"
_POSITIVE = (1 << 62) - 1  # a mask that spares the compiler the division of negative numbers


class Names(NamedTuple):
    """Name i is `letters[offsets[i] : offsets[i + 1]]`."""

    letters: Array
    offsets: Array


class Style(NamedTuple):
    patterns: Names  # none: patterns go by number
    records: Names
    haplotypes: Names  # each is `SAMPLE#HAPLOTYPE#`
    haplotype: Array  # of each hit; empty unless samples were searched, as is the next
    reference_start: Array
    first_number: int
    base: int  # 1 for one-based starts
    with_record: bool
    with_strand: bool


def put(out: Array, at: int, byte: int) -> int:
    out[at] = byte
    return at + 1


def put_number(out: Array, at: int, number: int) -> int:
    if number < 0:
        at, number = put(out, at, MINUS), -number
    end, power = at + 1, 10
    while power <= number:
        end, power = end + 1, 10 * power
    for i in range(end - 1, at - 1, -1):
        tens = (number & _POSITIVE) // 10
        out[i], number = ZERO + number - 10 * tens, tens
    return end


def put_name(out: Array, at: int, names: Names, number: int) -> int:
    for i in range(names.offsets[number], names.offsets[number + 1]):
        at = put(out, at, names.letters[i])
    return at


def write_counts(counts: Array, out: Array) -> int:
    at = 0
    for i in range(len(counts)):
        at = put(out, put_number(out, at, counts[i]), NEWLINE)
    return at


def write_lines(hits: Hits, style: Style, patterns: int, out: Array) -> int:
    """A line for each of `patterns` patterns, with a space between its hits."""
    at, i = 0, 0
    for pattern in range(patterns):
        first = i
        while i < len(hits.pattern) and hits.pattern[i] == pattern:
            if i > first:
                at = put(out, at, SPACE)
            if style.with_record:
                at = put(out, _put_record(out, at, hits, style, i, False), COLON)
            at = put_number(out, at, hits.start[i] + style.base)
            if style.with_strand:
                at = _put_strand(out, at, hits.strand[i])
            i += 1
        at = put(out, at, NEWLINE)
    return at


def write_tsv(hits: Hits, style: Style, out: Array) -> int:
    at = 0
    for i in range(len(hits.pattern)):
        at = put(out, _put_pattern(out, at, style, hits.pattern[i], True), TAB)
        at = put(out, _put_record(out, at, hits, style, i, True), TAB)
        at = put(out, put_number(out, at, hits.start[i] + style.base), TAB)
        at = put(out, put_number(out, at, hits.end[i]), TAB)
        at = put(out, _put_strand(out, at, hits.strand[i]), TAB)
        at = put_number(out, at, hits.distance[i])
        if len(style.haplotype):
            at = put_number(out, put(out, at, TAB), style.reference_start[i] + style.base)
        at = put(out, at, NEWLINE)
    return at


def write_bed(hits: Hits, style: Style, out: Array) -> int:
    at = 0
    for i in range(len(hits.pattern)):
        at = put(out, _put_record(out, at, hits, style, i, False), TAB)
        at = put(out, put_number(out, at, hits.start[i]), TAB)
        at = put(out, put_number(out, at, hits.end[i]), TAB)
        at = put(out, _put_pattern(out, at, style, hits.pattern[i], False), TAB)
        at = put(out, put_number(out, at, hits.distance[i]), TAB)
        at = put(out, _put_strand(out, at, hits.strand[i]), NEWLINE)
    return at


def _put_strand(out: Array, at: int, strand: int) -> int:
    return put(out, at, PLUS if strand > 0 else MINUS)


def _put_pattern(out: Array, at: int, style: Style, pattern: int, guard: bool) -> int:
    if len(style.patterns.offsets) == 1:
        return put_number(out, at, style.first_number + pattern)
    return _put_guarded(out, at, style.patterns, pattern, guard)


def _put_record(out: Array, at: int, hits: Hits, style: Style, i: int, guard: bool) -> int:
    if len(style.haplotype):
        at = _put_guarded(out, at, style.haplotypes, style.haplotype[i], guard)
        return put_name(out, at, style.records, hits.record[i])
    return _put_guarded(out, at, style.records, hits.record[i], guard)


def _put_guarded(out: Array, at: int, names: Names, number: int, guard: bool) -> int:
    """With `guard`, keep a spreadsheet from reading the name as a formula."""
    if guard and names.letters[names.offsets[number]] in (EQUALS, PLUS, MINUS, AT):
        at = put(out, at, APOSTROPHE)
    return put_name(out, at, names, number)
