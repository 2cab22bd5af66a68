"""Regions as samtools writes them, and FASTA as `samtools faidx` gives it."""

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
PIECE = _LINE << 14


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
    sequence: Excerptable
    start: int
    stop: int | None  # None: to the end

    @property
    def stop_within(self) -> int:
        """The region stops here, if it is cut at its sequence's end."""
        return self.sequence.length if self.stop is None else min(self.stop, self.sequence.length)


class AskedRegions(NamedTuple):
    """These are many regions as a user has asked for them. Each array has an entry for each."""

    titles: Strings  # such as NAME:FROM-TO
    sequences: list[Excerptable]
    which: Array  # of the sequences
    starts: Array
    stops: Array  # -1: to the end
    is_minus: Array

    @classmethod
    def of(cls, rows: list[tuple[bytes, Region, bool]]) -> "AskedRegions":
        numbers = [
            (
                min(region.start, _HUGE),
                -1 if region.stop is None else min(region.stop, _HUGE),
                minus,
            )
            for _, region, minus in rows
        ]
        return cls(
            Strings.of([title for title, _, _ in rows]),
            [region.sequence for _, region, _ in rows],
            np.arange(len(rows)),
            *np.array(numbers, np.int64).reshape(-1, 3).T,
        )

    def row(self, number: int) -> tuple[bytes, Region, bool]:
        start, stop = int(self.starts[number]), int(self.stops[number])
        region = Region(self.sequences[self.which[number]], start, None if stop < 0 else stop)
        return self.titles[number], region, bool(self.is_minus[number])


def no_record(name: str) -> str:
    return (
        f"the index has no record named {name!r}; "
        "`fmindex info INDEX_DIR --records` lists them, and `fmindex info` the samples"
    )


def parse_region(region: str, look_up: Callable[[str], Excerptable | None]) -> Region:
    """`NAME`, or `NAME:` and a range. Braces round the name settle where it ends."""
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
            return Region(whole, 0, None)
    if not (sequence := look_up(name)):
        raise InputError(f"region {region!r}: {no_record(name)}")
    if len(numbers) > _MOST_CHARACTERS or not (found := _range(numbers)):
        raise InputError(f"region {region!r}: write NAME:FROM-TO, with 1 <= FROM <= TO")
    first, last = found
    if not first:  # samtools takes a range from 0, but gives no letter for it
        return Region(sequence, max(last or 0, sequence.length), None)
    return Region(sequence, first - 1, last)


def _range(text: str) -> tuple[int, int | None] | None:
    """`FROM`, `FROM-`, `-TO` or `FROM-TO`. A TO of 0 is the end, and a comma may end a TO."""
    first, rest = _number(text)
    if first <= 0 and (not rest or rest[0] == ","):
        return 1, -first or None
    if not rest:
        return first, None
    if first < 0 or rest[0] != "-":
        return None
    last, rest = _number(rest[1:])
    if rest[:1] not in ("", ",") or (last and last < first):
        return None
    return first, last or None


def _number(text: str) -> tuple[int, str]:
    """The number that `text` starts with, less any fraction, and the rest. No number is 0."""
    if not (found := _NUMBER.match(text)):
        return 0, text
    sign, whole, fraction, power_sign, power, unit = found.groups("")
    shift = int(f"{power_sign}0{power}") + _UNITS[unit.lower()] - len(fraction)
    scale = 10 ** min(abs(shift), _MOST_CHARACTERS)
    digits = int(whole.replace(",", "") + fraction)
    size = digits * scale if shift >= 0 else digits // scale
    return -size if sign == "-" else size, text[found.end() :]


def pieces_of(region: Region) -> list[range]:
    """Parts of whole lines, to be printed in turn. An empty region has one."""
    stop = region.stop_within
    return [range(at, min(at + PIECE, stop)) for at in range(region.start, stop, PIECE)] or [
        range(0)
    ]


def wrapped(letters: Array) -> bytes:
    """As the lines of FASTA."""
    full = len(letters) // _LINE
    lines = np.full((full, _LINE + 1), ord("\n"), np.uint8)
    lines[:, :_LINE] = letters[: full * _LINE].reshape(full, _LINE)
    rest = letters[full * _LINE :].tobytes()
    return lines.tobytes() + rest + b"\n" * bool(rest)


def as_fasta(titles: Strings, letters: Strings) -> memoryview:
    """Give many records as FASTA."""
    size = len(titles.data) + 3 * len(titles) + len(letters.data) + len(letters.data) // _LINE
    out = np.empty(size, np.uint8)
    both = (Names(each.data, each.offsets) for each in (titles, letters))
    return out[: run(write_fasta, *both, out, steps=size / 32)].data


def write_fasta(titles: Names, records: Names, out: Array) -> int:
    at = 0
    for number in range(len(titles.offsets) - 1):
        at = put(out, put_name(out, put(out, at, _HEADER_MARK), titles, number), NEWLINE)
        end = records.offsets[number + 1]
        for start in range(records.offsets[number], end, _LINE):
            length = min(_LINE, end - start)
            for i in range(length):
                out[at + i] = records.letters[start + i]
            at = put(out, at + length, NEWLINE)
    return at
