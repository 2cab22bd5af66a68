"""Reading a BCF's records as the fields of a VCF's lines. The calls stay binary.

The layout is that of the VCF specification, version 4.3, section 6. Turning the calls of thousands
of samples into text, as htslib's readers would, takes longer than all else that is done with them.

    record  | size of site | size of calls | site | calls |
    site    | CHROM | POS | length | QUAL | counts | ID | alleles | FILTER | INFO: key, value ... |
    calls   for each field of FORMAT: | key | type | each sample's values |

A *type* is a byte with the kind of value in its low four bits, and their number in the others.
"""

import io
import re
import struct
from collections.abc import Generator, Iterator

from fmindex._runtime.errors import InputError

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
    def __init__(self, blocks: Iterator[bytes], name: str) -> None:
        self._blocks, self._name, self._block = blocks, name, io.BytesIO()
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
            numbers, number = contigs if kind == b"contig" else self._keys, given.get(b"IDX", b"")
            is_given = number.isdigit() and len(number) <= 10
            numbers.setdefault(given.get(b"ID", b""), int(number) if is_given else len(numbers))
        self._contigs = {number: contig for contig, number in contigs.items()}

    def header_lines(self) -> Generator[tuple[int, bytes], None, None]:
        formats = (line for line in self._header if line.startswith(b"##fileformat=VCF"))
        yield 0, next(formats, b"##fileformat=VCF")  # whichever line is first, it is one
        yield from ((0, line) for line in self._header if line)

    def records(self, samples: int) -> Iterator[list[bytes]]:
        """Only what is needed of each is filled in."""
        while sizes := self._take(_SIZES.size, may_end=True):
            site, calls = map(self._take, _SIZES.unpack(sizes))
            try:
                yield self._fields(site, calls, samples)
            except (struct.error, LookupError, ValueError) as error:
                raise self._malformed() from error

    def _fields(self, site: bytes, calls: bytes, samples: int) -> list[bytes]:
        contig, position, infos, count, counts = _SITE.unpack_from(site)
        at, alleles = _values(site, _SITE.size)[2], []
        for _ in range(count):
            _, start, at = _values(site, at)
            alleles.append(site[start:at].rstrip(b"\0") or b".")
        alt = b",".join(alleles[1:]) or b"."
        info = self._extent(site, _values(site, at)[2], infos) if b"<" in alt else b"."
        fields = [self._contigs[contig], b"%d" % (position + 1), b".", alleles[0], alt, b".", b"."]
        if not samples:
            return [*fields, info]
        keys, at = counts >> 24, 0
        if keys and counts & 0xFF_FFFF != samples:
            raise ValueError("other samples than in the header")
        for _ in range(keys):
            key, at = _integer(calls, at)
            kind, start, at = _values(calls, at, samples)
            if key == self._keys.get(b"GT") and at > start:
                if kind not in _INTEGERS:
                    raise ValueError("GT is not a number")
                return [*fields, info, b"GT", bytes([_KIND_BYTES[kind]]) + calls[start:at]]
        return [*fields, info, b".", b"\1"]

    def _extent(self, site: bytes, at: int, infos: int) -> bytes:
        """END and SVLEN, as a VCF has them in INFO."""
        names, found = {self._keys.get(name): name for name in (b"END", b"SVLEN")}, []
        for _ in range(infos):
            key, at = _integer(site, at)
            kind, start, at = _values(site, at)
            if key in names:
                found.append(names[key] + b"=" + _as_text(kind, site[start:at]))
        return b";".join(found)

    def _take(self, size: int, may_end: bool = False) -> bytes:
        parts = [self._block.read(size)]
        while size := size - len(parts[-1]):
            if (block := next(self._blocks, None)) is None:
                if may_end and not any(parts):
                    break
                raise self._malformed()
            self._block = io.BytesIO(block)
            parts.append(self._block.read(size))
        return b"".join(parts)

    def _malformed(self) -> InputError:
        cause = "the BCF is malformed or cut off; `bcftools view` tells what is wrong"
        return InputError(f"{self._name}: {cause}")


def _values(data: bytes, at: int, samples: int = 1) -> tuple[int, int, int]:
    """From the type that is here: the kind of its values, and their start and end."""
    count, kind, at = data[at] >> 4, data[at] & 15, at + 1
    if count == _MANY:
        count, at = _integer(data, at)
    if not at <= (end := at + samples * count * _KIND_BYTES[kind]) <= len(data):
        raise ValueError("values outside their record")
    return kind, at, end


def _integer(data: bytes, at: int) -> tuple[int, int]:
    """The single one that is here, after its type; and its end."""
    end = at + 1 + _KIND_BYTES[data[at] - 0x10]
    return int.from_bytes(data[at + 1 : end], "little", signed=True), end


def _as_text(kind: int, values: bytes) -> bytes:
    if kind not in _INTEGERS:  # a key that the VCF did not define is kept as text
        return values.rstrip(b"\0") if kind == 7 else b"."
    size = _KIND_BYTES[kind]
    least = -(1 << (8 * size - 1))
    numbers = (n for (n,) in struct.iter_unpack("<" + " bh i"[size], values) if n != least + 1)
    return b",".join(b"." if n <= least + _MOST_RESERVED else b"%d" % n for n in numbers)
