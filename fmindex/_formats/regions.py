"""Regions as samtools writes them, and FASTA as `samtools faidx` gives it."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from .._arrays import Array
from .._errors import InputError

_RANGE = re.compile(r"(\d[\d,]{0,24})?(?:-(\d[\d,]{0,24})?)?")
_LINE = 60
_PIECE = _LINE << 14


class Sequence(NamedTuple):
    length: int
    letters: Callable[[int, int], Array]  # from a start to a stop, in ASCII


class Region(NamedTuple):
    sequence: Sequence
    start: int
    stop: int | None  # None: to the end


def parse_region(region: str, look_up: Callable[[str], Sequence | None]) -> Region:
    """`NAME`, `NAME:FROM` or `NAME:FROM-TO`. A name with a colon in it may stand in braces."""
    if whole := look_up(region):
        return Region(whole, 0, None)
    braced = re.fullmatch(r"\{(.*)\}(?::(.*))?", region)
    name, numbers = braced.groups("") if braced else region.rpartition(":")[::2]
    sequence = look_up(name)
    if not sequence:
        raise InputError(f"region {region!r}: the index has no record named {name or region!r}")
    if found := _RANGE.fullmatch(numbers):
        first, last = (
            int(number.replace(",", "")) if number else None for number in found.groups()
        )
        if first != 0 and (last is None or last >= (first or 1)):
            return Region(sequence, (first or 1) - 1, last)
    raise InputError(f"region {region!r}: write NAME:FROM-TO, with 1 <= FROM <= TO")


def fasta(title: bytes, region: Region) -> Iterator[bytes]:
    yield b">" + title + b"\n"
    length = region.sequence.length
    stop = min(region.stop or length, length)
    for start in range(region.start, stop, _PIECE):
        letters = region.sequence.letters(start, min(start + _PIECE, stop))
        full = len(letters) // _LINE
        lines = np.full((full, _LINE + 1), ord("\n"), np.uint8)
        lines[:, :_LINE] = letters[: full * _LINE].reshape(full, _LINE)
        yield lines.tobytes()
        if rest := letters[full * _LINE :].tobytes():
            yield rest + b"\n"
