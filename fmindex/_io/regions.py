"""This reads regions as samtools spells them, and writes FASTA as `samtools faidx` does."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fmindex._runtime.arrays import Array, Strings
from fmindex._runtime.errors import InputError
from fmindex._runtime.jit import run

from .table import NEWLINE, Names, put, put_name

# Such as 1,500, 1.5k or 15e2. It needs a digit before its exponent or unit.
_NUMBER = re.compile(
    r"\s*([+-]?)(?=,*\.?\d)([\d,]*)(?:\.(\d*))?(?:e([+-]?)(\d*)|([kmg]))?", re.ASCII | re.IGNORECASE
)
_UNITS = {"": 0, "k": 3, "m": 6, "g": 9}
_MOST_CHARACTERS = 200  # of a range, which keeps its numbers quick to convert
_HUGE = 1 << 60  # past the end of any record
_HEADER_MARK = ord(">")
_LINE = 60
PIECE = _LINE << 14  # letters that are printed at once: whole lines
TO_THE_END = -1


class Excerptable(NamedTuple):
    """This is a record, or a haplotype of one, from which regions can be read."""

    length: int
    letters: Callable[[int, int], Array]  # from a start to a stop, in ASCII
    record: int = -1  # its number, if it is a record of the reference

    def once_round_from(self, start: int) -> "Excerptable":
        """Take it as a ring: its letters before `start` follow its last once more."""
        length = self.length

        def letters(first: int, stop: int) -> Array:
            parts = (first, min(stop, length)), (max(0, first - length), stop - length)
            return np.concatenate([self.letters(*part) for part in parts if part[0] < part[1]])

        return Excerptable(length + start, letters) if start < length else self


class Region(NamedTuple):
    title: bytes  # such as NAME:FROM-TO
    sequence: Excerptable
    start: int = 0
    stop: int = TO_THE_END
    is_minus: bool = False


class AskedRegions(NamedTuple):
    """These are many regions as a user has asked for them. Each array has an entry for each."""

    titles: Strings
    sequences: list[Excerptable]
    which: Array  # of the sequences
    starts: Array
    stops: Array
    is_minus: Array

    @classmethod
    def of(cls, regions: list[Region]) -> "AskedRegions":
        titles = Strings.of([region.title for region in regions])
        numbers = np.array([region[2:] for region in regions], np.int64).reshape(-1, 3).T
        return cls(titles, [each.sequence for each in regions], np.arange(len(regions)), *numbers)

    def row(self, number: int) -> Region:
        numbers = (column[number].item() for column in (self.starts, self.stops, self.is_minus))
        return Region(self.titles[number], self.sequences[self.which[number]], *numbers)


def no_record(name: str) -> str:
    return (
        f"the index has no record named {name!r}; "
        "`fmindex info INDEX_DIR --records` lists them, and `fmindex info` the samples"
    )


def parse_region(region: str, look_up: Callable[[str], Excerptable | None]) -> Region:
    """Read `NAME`, or `NAME:` and a range. Braces round the name settle where it ends."""
    title = region.encode(errors="surrogateescape")
    if region.startswith("{"):
        name, closed, rest = region[1:].partition("}")
        if not closed or not (rest.startswith(":") or region.endswith("}")):
            remedy = "write {NAME} or {NAME}:FROM-TO, also if the name itself starts with a brace"
            raise InputError(f"region {region!r}: its braces do not match; {remedy}")
        name, numbers = (name, rest[1:]) if rest.startswith(":") else (region[1:-1], "")
    else:
        name, numbers = region.rsplit(":", 1) if ":" in region else (region, "")
        if name != region and (whole := look_up(region)):
            if look_up(name):
                readings = f"{{{region}}}", f"{{{name}}}:{numbers}"
                raise InputError(
                    f"region {region!r}: ambiguous, as {name!r} is a record too; "
                    f"write {readings[0]!r} for the whole record, or {readings[1]!r} for the range"
                )
            return Region(title, whole)
    if not (sequence := look_up(name)):
        raise InputError(f"region {region!r}: {no_record(name)}")
    if len(numbers) > _MOST_CHARACTERS or not (found := _range(numbers)):
        raise InputError(f"region {region!r}: write NAME:FROM-TO, with 1 <= FROM <= TO")
    first, last = (min(number, _HUGE) for number in found)
    if not first:  # samtools takes a range from 0, but gives no letter for it
        return Region(title, sequence, max(last, sequence.length))
    return Region(title, sequence, first - 1, last or TO_THE_END)


def _range(text: str) -> tuple[int, int] | None:
    """Read `FROM`, `FROM-`, `-TO` or `FROM-TO`. A TO of 0 is the end, and a comma may end a TO."""
    first, rest = _number(text)
    if first <= 0 and (not rest or rest[0] == ","):
        return 1, -first
    if first < 0 or rest[:1] not in ("", "-"):
        return None
    last, rest = _number(rest[1:])
    return None if rest[:1] not in ("", ",") or (last and last < first) else (first, last)


def _number(text: str) -> tuple[int, str]:
    """Give the number that `text` starts with, less any fraction, or else 0; and the rest."""
    if not (found := _NUMBER.match(text)):
        return 0, text
    sign, whole, fraction, power_sign, power, unit = found.groups("")
    shift = int(f"{power_sign}0{power}") + _UNITS[unit.lower()] - len(fraction)
    scale = 10 ** min(abs(shift), _MOST_CHARACTERS)
    digits = int(whole.replace(",", "") + fraction)
    size = digits * scale if shift >= 0 else digits // scale
    return -size if sign == "-" else size, text[found.end() :]


def as_fasta(titles: Strings, letters: Strings) -> memoryview:
    """Give many records as FASTA. One with no title goes on from the record before."""
    size = len(titles.data) + 3 * len(titles) + len(letters.data) + len(letters.data) // _LINE
    out = np.empty(size, np.uint8)
    both = (Names(each.data, each.offsets) for each in (titles, letters))
    return out[: run(write_fasta, *both, out, steps=size / 32)].data


def write_fasta(titles: Names, records: Names, out: Array) -> int:
    at = 0
    for number in range(len(titles.offsets) - 1):
        if titles.offsets[number] < titles.offsets[number + 1]:
            at = put(out, put_name(out, put(out, at, _HEADER_MARK), titles, number), NEWLINE)
        end = records.offsets[number + 1]
        for start in range(records.offsets[number], end, _LINE):
            length = min(_LINE, end - start)
            for i in range(length):
                out[at + i] = records.letters[start + i]
            at = put(out, at + length, NEWLINE)
    return at
