"""`extract --regions`: a file of BED rows, or of one region a line."""

from collections.abc import Callable, Iterator

import numpy as np

from fmindex._io.alphabet import COMPLEMENT
from fmindex._io.regions import Asked, Excerptable, Region, no_record, parse_region
from fmindex._io.source import source_name, whole_lines
from fmindex._runtime.arrays import Array
from fmindex._runtime.errors import InputError, shown
from fmindex._runtime.report import Report

LookUp = Callable[[str], Excerptable | None]

_MOST_DIGITS = 18


def read_regions(path: str, look_up: LookUp, is_dna: bool, report: Report) -> Iterator[Asked]:
    """Read the regions as they are needed, so that the file may have any length."""
    file = source_name(path)
    is_empty = True
    for first_line, block in whole_lines(path):
        for number, line in enumerate(block.split(b"\n"), first_line):
            cells = _cells(line.strip(), look_up)
            if not cells or _is_comment(cells, look_up):
                continue
            try:
                if len(cells) > 1:
                    asked = _bed_row(cells, look_up, is_dna)
                else:
                    asked = Asked(cells[0], parse_region(_text(cells[0]), look_up))
            except InputError as error:
                raise InputError(f"{file}, line {number}: {error}") from None
            is_empty = False
            yield asked
    if is_empty:
        report.warn(f"{file} holds no region")


def _cells(line: bytes, look_up: LookUp) -> list[bytes]:
    """Split at tabs, or else at blanks, unless those belong to the name of a record."""
    if b"\t" in line:
        return [cell.strip() for cell in line.split(b"\t")]
    return [line] if b" " in line and _names_a_record(line, look_up) else line.split()


def _names_a_record(region: bytes, look_up: LookUp) -> bool:
    return any(look_up(_text(name)) for name in (region, region.rpartition(b":")[0]) if name)


def _is_comment(cells: list[bytes], look_up: LookUp) -> bool:
    """Tell BED's comments and headers from the rows of a record whose name starts as they do."""
    word = cells[0].split()[0]
    if not (word.startswith(b"#") or word in (b"track", b"browser")):
        return False
    is_row = len(cells) == 1 or cells[1].isdigit()
    return not (is_row and _names_a_record(cells[0], look_up))


def _bed_row(cells: list[bytes], look_up: LookUp, is_dna: bool) -> Asked:
    record, start, end, name, _, strand = [*cells, *[b""] * 4][:6]
    are_numbers = all(cell.isdigit() and len(cell) <= _MOST_DIGITS for cell in (start, end))
    if not are_numbers or int(start) > int(end):
        raise InputError(
            f"a BED row needs whole numbers with start <= end in its columns 2 and 3, not "
            f"{shown(start)} and {shown(end)}; put # before a header"
        )
    if strand not in (b"", b".", b"+", b"-"):
        raise InputError(f"the strand in column 6 must be +, - or a dot, not {shown(strand)}")
    if strand == b"-" and not is_dna:
        raise InputError("the minus strand needs DNA, but this index holds other letters")
    if not (sequence := look_up(_text(record))):
        raise InputError(no_record(_text(record)))
    title = b"%s:%d-%d" % (record, int(start) + 1, int(end))
    region = Region(sequence, int(start), int(end))
    return Asked(title, region, strand == b"-", b"" if name == b"." else name)


def reverse_complement(region: Region) -> Region:
    """Give the region as it is read on the minus strand."""
    stop = region.stop_within

    def letters(first: int, last: int) -> Array:
        forward = region.sequence.letters(stop - last, stop - first)
        return np.frombuffer(forward.tobytes().translate(COMPLEMENT), np.uint8)[::-1]

    return Region(Excerptable(max(0, stop - region.start), letters), 0, None)


def _text(cell: bytes) -> str:
    return cell.decode(errors="surrogateescape")
