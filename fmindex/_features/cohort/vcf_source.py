"""A VCF or BCF is opened as its samples and its lines. Both are unpacked like any other input.

A BCF's records are given as the fields of a VCF's lines, but their calls stay binary. Turning the
calls of thousands of samples into text, as htslib's readers would, takes longer than all else that
is done with them. The parser is ours also because pysam and cyvcf2 have no wheel for Windows.
"""

import io
import os
import re
import struct
from collections import Counter
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from itertools import chain
from typing import NamedTuple

from fmindex._io import source
from fmindex._runtime.arrays import Strings
from fmindex._runtime.errors import InputError, shown

FIXED_COLUMNS = b"#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT".split()  # before the samples

# A line is its number, which is 0 in a BCF, and its fields. All samples' columns are the last one.
Line = tuple[int, list[bytes]]

_SEPARATOR = re.compile(rb"[\t,;]")
_FIRST_LINE = b"##fileformat=VCF"
_VERSION = re.compile(rb"\s*##fileformat=VCFv?(\d{1,9})\.(\d{1,9})")


class Vcf(NamedTuple):
    name: str
    version: tuple[int, ...]  # such as (4, 2), or empty if the header gives none
    samples: list[str]
    has_genotypes: bool  # else it lists only sites, and its one sample is named after the file
    is_binary: bool  # is each line's last field as `Bcf._calls` lays it out?
    lines: Iterator[Line]  # those after the header


@contextmanager
def open_vcf(path: source.FilePath) -> Iterator[Vcf]:
    name = source.source_name(path)
    raw = source.unpacked(path)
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
    place = place_of(name, number)
    columns = line.split(b"\t")
    fixed = columns[: len(FIXED_COLUMNS)]
    samples = columns[len(FIXED_COLUMNS) :]
    if fixed not in (FIXED_COLUMNS, FIXED_COLUMNS[:-1]):
        raise InputError(
            f"{place}: the header must end with the line {b' '.join(FIXED_COLUMNS).decode()} "
            "and the samples, with a TAB between any two"
        )
    if not all(map(bytes.strip, samples)):
        raise InputError(f"{place}: a sample has no name; give it one")
    source.check_names(Strings.of(samples), samples, lambda name: f"{place}, sample {shown(name)}")
    for sample, times in Counter(samples).items():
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
    """Yield a VCF's lines with their numbers, and undo what a spreadsheet may have done to them.

    A spreadsheet pads short rows, quotes cells, and may split them by commas or semicolons.
    """
    separator = b"\t"
    for first, chunk in source.LineChunks(source.text_chunks(raw), name):
        for number, line in enumerate(io.BytesIO(chunk), first):
            if line.startswith(b'"##'):
                line = line[1:]
            elif line.startswith((b"#CHROM", b'"#CHROM')) and (found := _SEPARATOR.search(line)):
                separator = found[0]
            if not line.startswith(b"##") and (separator != b"\t" or b'"' in line):
                line = _unquoted(line.rstrip(), separator)
            if (line := line.rstrip()) and (line[0] not in b",;" or line.strip(b",;")):
                yield number, line


def _unquoted(line: bytes, separator: bytes) -> bytes:
    """Take a spreadsheet's quotes off a line's cells, and put TABs between them.

    No spreadsheet leaves a quote open, so such a one is part of its field.
    """
    # Thousands of samples may follow the last quote, and they need no splitting.
    _, cut, rest = line[line.rfind(b'"') + 1 :].partition(separator)
    cell = rb'(?: *"((?:[^"]|"")*)" *|([^%s]*))%s' % (separator, separator)
    cells = re.findall(cell, line[: len(line) - len(cut + rest)] + separator)
    unquoted = b"\t".join(bare or quoted.replace(b'""', b'"') for quoted, bare in cells)
    return unquoted + (cut + rest).replace(separator, b"\t")


# Reading BCF
#
# The layout is that of the VCF specification, version 4.3, section 6.
#
#     record  | size of site | size of calls | site | calls |
#     site    | CHROM | POS | length | QUAL | counts | ID | alleles | FILTER | INFO: key, value |
#     calls   for each field of FORMAT: | key | type | each sample's values |
#
# A *type* is a byte with the kind of value in its low four bits, and their number in the others.

_MAGIC = b"BCF\2\2"
_SIZES = struct.Struct("<II")
_SITE = struct.Struct("<ii8xHHI")  # CHROM, POS, INFO keys, alleles; samples and FORMAT keys
_KIND_BYTES = {0: 0, 1: 1, 2: 2, 3: 4, 5: 4, 7: 1}  # none; three of integers; float; letter
_INTEGERS = 1, 2, 3
_MANY = 15  # as a type's number of values: the true one follows
_MOST_RESERVED = 7  # an integer's least values, up to so many above the very least, mean "none"
_DEFINITION = re.compile(rb"##(FILTER|INFO|FORMAT|contig)=<(.*)>")
_QUOTED = re.compile(rb'"(?:[^"\\]|\\.)*"')
_ATTRIBUTE = re.compile(rb"(?:^|,) *(ID|IDX)=([^,]+)")


class Bcf:
    def __init__(self, chunks: Iterator[bytes], name: str) -> None:
        self._chunks = chunks
        self._name = name
        self._chunk = io.BytesIO()
        if self._take(len(_MAGIC)) != _MAGIC:
            remedy = "convert it to VCF with the program that wrote it"
            raise InputError(f"{name}: a BCF of another version than 2.2; {remedy}")
        header = self._take(int.from_bytes(self._take(4), "little"))
        self._header = header.partition(b"\0")[0].splitlines()
        # Records name their contig and their keys by number.
        contigs: dict[bytes, int] = {}
        self._keys = {b"PASS": 0}
        for kind, content in (m.groups() for m in map(_DEFINITION.match, self._header) if m):
            given = dict(_ATTRIBUTE.findall(_QUOTED.sub(b"", content)))
            numbers = contigs if kind == b"contig" else self._keys
            number = given.get(b"IDX", b"")
            is_given = number.isdigit() and len(number) <= 10
            numbers.setdefault(given.get(b"ID", b""), int(number) if is_given else len(numbers))
        self._contigs = {number: contig for contig, number in contigs.items()}

    def header_lines(self) -> Generator[tuple[int, bytes], None, None]:
        formats = (line for line in self._header if line.startswith(b"##fileformat=VCF"))
        yield 0, next(formats, b"##fileformat=VCF")  # whichever line is first, it is one
        yield from ((0, line) for line in self._header if line)

    def records(self, samples: int) -> Iterator[list[bytes]]:
        """Yield each record as a VCF line's fields. Those that are not needed hold a `.`."""
        while sizes := self._take(_SIZES.size, may_end=True):
            site, calls = map(self._take, _SIZES.unpack(sizes))
            try:
                yield self._fields(site, calls, samples)
            except (struct.error, LookupError, ValueError) as error:
                raise self._malformed() from error

    def _fields(self, site: bytes, calls: bytes, samples: int) -> list[bytes]:
        contig, position, infos, count, counts = _SITE.unpack_from(site)
        at = _values(site, _SITE.size)[2]
        alleles = []
        for _ in range(count):
            _, start, at = _values(site, at)
            alleles.append(site[start:at].rstrip(b"\0") or b".")
        alt = b",".join(alleles[1:]) or b"."
        info = self._extent(site, _values(site, at)[2], infos) if b"<" in alt else b"."
        fields = [self._contigs[contig], b"%d" % (position + 1), b".", alleles[0], alt, b".", b"."]
        if not samples:
            return [*fields, info]
        if counts >> 24 and counts & 0xFF_FFFF != samples:
            raise ValueError("other samples than in the header")
        return [*fields, info, *self._calls(calls, counts >> 24, samples)]

    def _calls(self, calls: bytes, keys: int, samples: int) -> tuple[bytes, bytes]:
        """Give a record's FORMAT, as `GT` or `.`, and its samples' values of GT and PS:

            | GT's size, width | PS's size, width | each sample's GT | each sample's PS |

        A size is the bytes of one integer, or 0 for text. A width is the bytes of one sample.
        """
        found: dict[int | None, tuple[int, bytes]] = {}
        at = 0
        for _ in range(keys):
            key, at = _integer(calls, at)
            kind, start, at = _values(calls, at, samples)
            if at > start:
                found[key] = _KIND_BYTES[kind] * (kind in _INTEGERS), calls[start:at]
        size, gt = found.get(self._keys.get(b"GT"), (1, b""))
        ps_size, ps = found.get(self._keys.get(b"PS"), (0, b""))
        if not size:
            raise ValueError("GT is not a number")
        sizes = struct.pack("<4i", size, len(gt) // samples, ps_size, len(ps) // samples)
        return b"GT" if gt else b".", sizes + gt + ps

    def _extent(self, site: bytes, at: int, infos: int) -> bytes:
        """Give a record's END and SVLEN, as a VCF has them in INFO."""
        names = {self._keys.get(name): name for name in (b"END", b"SVLEN")}
        found = []
        for _ in range(infos):
            key, at = _integer(site, at)
            kind, start, at = _values(site, at)
            if key in names:
                found.append(names[key] + b"=" + _as_text(kind, site[start:at]))
        return b";".join(found)

    def _take(self, size: int, may_end: bool = False) -> bytes:
        parts = [self._chunk.read(size)]
        while size := size - len(parts[-1]):
            if (chunk := next(self._chunks, None)) is None:
                if may_end and not any(parts):
                    break
                raise self._malformed()
            self._chunk = io.BytesIO(chunk)
            parts.append(self._chunk.read(size))
        return b"".join(parts)

    def _malformed(self) -> InputError:
        cause = "the BCF is malformed or cut off; `bcftools view` tells what is wrong"
        return InputError(f"{self._name}: {cause}")


def _values(data: bytes, at: int, samples: int = 1) -> tuple[int, int, int]:
    """Read the type at `at`, and return the kind of its values, and their start and end."""
    count = data[at] >> 4
    kind = data[at] & 15
    at = at + 1
    if count == _MANY:
        count, at = _integer(data, at)
    if not at <= (end := at + samples * count * _KIND_BYTES[kind]) <= len(data):
        raise ValueError("values outside their record")
    return kind, at, end


def _integer(data: bytes, at: int) -> tuple[int, int]:
    """Read the single integer whose type is at `at`, and return it and its end."""
    end = at + 1 + _KIND_BYTES[data[at] - 0x10]
    return int.from_bytes(data[at + 1 : end], "little", signed=True), end


def _as_text(kind: int, values: bytes) -> bytes:
    if kind not in _INTEGERS:  # a key that the VCF did not define is kept as text
        return values.rstrip(b"\0") if kind == 7 else b"."
    size = _KIND_BYTES[kind]
    least = -(1 << (8 * size - 1))
    numbers = (n for (n,) in struct.iter_unpack("<" + " bh i"[size], values) if n != least + 1)
    return b",".join(b"." if n <= least + _MOST_RESERVED else b"%d" % n for n in numbers)
