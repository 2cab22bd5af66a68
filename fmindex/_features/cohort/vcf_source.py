"""Opening a VCF or BCF as its samples and its lines. Both are unpacked like any other input."""

import io
import os
import re
from collections import Counter
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager, suppress
from itertools import chain
from typing import NamedTuple

from fmindex._io import source
from fmindex._io.sheets.cells import split_cells
from fmindex._runtime.errors import InputError, shown

from .bcf import Bcf

FIXED_COLUMNS = b"#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT".split()  # before the samples

# Its number, which is 0 in a BCF, and its fields. All samples' columns are one last field.
Line = tuple[int, list[bytes]]

_SEPARATOR = re.compile(rb"[\t,;]")
_FIRST_LINE = b"##fileformat=VCF"
_VERSION = re.compile(rb"\s*##fileformat=VCFv?(\d{1,9})\.(\d{1,9})")


class Vcf(NamedTuple):
    name: str
    version: tuple[int, ...]  # such as (4, 2), or empty if the header gives none
    samples: list[str]
    has_genotypes: bool  # else it lists only sites, and its one sample is named after the file
    is_binary: bool  # is each line's last field as `genotypes.of_bcf` takes it?
    lines: Iterator[Line]  # those after the header


@contextmanager
def open_vcf(path: source.FilePath) -> Iterator[Vcf]:
    name, raw = source.source_name(path), source.unpacked(path)
    first = next(raw, b"")
    raw = chain([first], raw)
    bcf = Bcf(raw, name) if first.startswith(b"BCF\x02") else None
    with closing(bcf.header_lines() if bcf else _text_lines(raw, name)) as text:
        version, samples = _read_header(text, name)
        if bcf:
            lines: Iterator[Line] = ((0, fields) for fields in bcf.records(len(samples)))
        else:
            lines = ((number, line.split(b"\t", len(FIXED_COLUMNS))) for number, line in text)
        names = samples or [_sample_named_after(path)]
        yield Vcf(name, version, names, bool(samples), bool(bcf and samples), lines)


def place_of(name: str, line: int) -> str:
    return f"{name}, line {line}" if line else name


def _read_header(
    lines: Iterator[tuple[int, bytes]], name: str
) -> tuple[tuple[int, ...], list[str]]:
    """Read up to the line that names the columns, and return the VCF's version and samples."""
    number, line = next(lines, (1, b""))
    if not line.lstrip().startswith(_FIRST_LINE):
        raise InputError(f"{place_of(name, number)}: not a VCF, which starts with ##fileformat=VCF")
    version = tuple(map(int, given.groups())) if (given := _VERSION.match(line)) else ()
    number, line = next(((n, text) for n, text in lines if not text.startswith(b"##")), (0, b""))
    place, columns = place_of(name, number), line.split(b"\t")
    fixed, samples = columns[: len(FIXED_COLUMNS)], columns[len(FIXED_COLUMNS) :]
    if fixed not in (FIXED_COLUMNS, FIXED_COLUMNS[:-1]):
        raise InputError(
            f"{place}: the header must end with the line {b' '.join(FIXED_COLUMNS).decode()} "
            "and the samples, with a TAB between any two"
        )
    for sample, times in Counter(samples).items():
        if not sample.strip():
            raise InputError(f"{place}: a sample has no name; give it one")
        if fault := source.name_fault([sample]):
            raise InputError(f"{place}, sample {shown(sample)}: {fault[1]}")
        if times > 1:
            raise InputError(f"{place}: two samples are named {shown(sample)}; rename one")
        if sample.decode(errors="replace").encode() != sample:
            raise InputError(f"{place}: the sample {shown(sample)} is not UTF-8; save it as that")
    return version, [sample.decode() for sample in samples]


def _sample_named_after(path: source.FilePath) -> str:
    sample = "stdin" if os.fspath(path) == "-" else os.path.basename(path).partition(".")[0]
    if not sample.strip() or not sample.isprintable():
        raise InputError(
            f"{os.fspath(path)!r}: has no sample column, so its name up to the first dot names "
            "the sample, and that is empty or unprintable; rename the file"
        )
    return sample


def _text_lines(raw: Iterator[bytes], name: str) -> Generator[tuple[int, bytes], None, None]:
    """A spreadsheet pads short rows, quotes cells, and may split them by commas or semicolons."""
    separator = b"\t"
    for first, block in source.LineBlocks(source.text_blocks(raw), name):
        for number, line in enumerate(io.BytesIO(block), first):
            if line.startswith(b'"##'):
                line = line[1:]
            elif line.startswith((b"#CHROM", b'"#CHROM')) and (found := _SEPARATOR.search(line)):
                separator = found[0]
            if not line.startswith(b"##") and (separator != b"\t" or b'"' in line):
                line = _unquoted(line.rstrip(), separator, place_of(name, number))
            if (line := line.rstrip()) and (line[0] not in b",;" or line.strip(b",;")):
                yield number, line


def _unquoted(line: bytes, separator: bytes, place: str) -> bytes:
    """Take a spreadsheet's quotes off a line's cells, and put TABs between them."""
    if separator != b"\t":
        return b"\t".join(split_cells(line, iter(()), separator, place))
    # Thousands of samples may follow the last quote, and they need no splitting.
    rest = line[line.rfind(b'"') :].partition(b"\t")[2]
    quoted = line[: len(line) - len(rest)]
    with suppress(InputError):  # no spreadsheet leaves a quote open, so it is part of its field
        return b"\t".join(split_cells(quoted, iter(()), separator, place)) + rest
    return line
