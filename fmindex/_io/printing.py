"""Turning hits into text. Each function writes to `out` from `at` on, and returns its end."""

from typing import NamedTuple

from fmindex._core.hits import Hits
from fmindex._runtime.arrays import Array

TEXT_BYTES = 1 << 25  # of output made at once
TAB, NEWLINE, SPACE, PLUS, MINUS, COLON, ZERO, EQUALS, AT = b"\t\n +-:0=@"
_POSITIVE = (1 << 62) - 1  # a mask that spares the compiler the division of negative numbers


class Names(NamedTuple):
    """Name i is `letters[offsets[i] : offsets[i + 1]]`."""

    letters: Array
    offsets: Array


class Style(NamedTuple):
    records: Names
    haplotypes: Names  # each is `SAMPLE#HAPLOTYPE#`
    haplotype: Array  # of each hit; empty unless samples were searched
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
