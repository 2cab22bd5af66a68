"""Writing SAM 1.6."""

import re
from typing import NamedTuple

import numpy as np

from .. import __version__
from .._alphabet import COMPLEMENT
from .._errors import InputError, OptionError, shown
from .._store.stored import StoredIndex
from .aligner import Placed
from .places import TEXT_BITS
from .reads import Read

PAIRED, PROPER, UNMAPPED, MATE_UNMAPPED, MINUS, MATE_MINUS, FIRST, SECOND = (
    1 << i for i in range(8)
)

_RECORD_NAME = re.compile(rb"[0-9A-Za-z!#$%&+./:;?@^_|~-][0-9A-Za-z!#$%&*+./:;=?@^_|~-]*")
_READ_GROUP = re.compile(r"@RG(\t[A-Za-z][A-Za-z0-9]:[^\x00-\x1f\x7f]+)+")
_LONGEST_RECORD = 2**31 - 1


class _Columns(NamedTuple):
    """One entry for each read."""

    flag: np.ndarray
    record: np.ndarray  # -1 for none
    position: np.ndarray  # 1-based; 0 for none
    quality: np.ndarray
    mate_record: np.ndarray
    mate_position: np.ndarray
    fragment: np.ndarray


class SamWriter:
    def __init__(self, stored: StoredIndex, read_group: str | None) -> None:
        text = stored.reference
        if not text.alphabet.is_dna or text.layout.length >> TEXT_BITS:
            raise InputError(
                f"{stored.name}: reads align only to DNA, of up to 2^{TEXT_BITS} bases"
            )
        self._names = [*text.record_numbers, b"*"]
        lines = [b"@HD\tVN:1.6\tSO:unsorted\tGO:query"]
        for name, length in zip(self._names, np.diff(text.record_starts) - 1, strict=False):
            if not length:
                continue  # SAM has no empty records, and no read lies in one
            if not _RECORD_NAME.fullmatch(name):
                cause = "SAM forbids that name; rename the record and build the index again"
                raise InputError(f"{stored.name}, record {shown(name)}: {cause}")
            if length > _LONGEST_RECORD:
                cause = f"longer than SAM's limit of {_LONGEST_RECORD:,} bases; split it"
                raise InputError(f"{stored.name}, record {shown(name)}: {cause}")
            lines.append(b"@SQ\tSN:%s\tLN:%d" % (name, length))
        self._ending = b"\n"
        if read_group is not None:
            line, identifier = _parse_read_group(read_group)
            lines.append(line)
            self._ending = b"\tRG:Z:%s\n" % identifier
        # No command line, so that the output is the same however it was run.
        lines.append(b"@PG\tID:fmindex\tPN:fmindex\tVN:%s" % __version__.encode())
        self.header = b"\n".join(lines) + b"\n"

    def records(self, reads: list[Read], placed: Placed) -> bytes:
        cigars, tags, found = [b"*"] * len(reads), [b""] * len(reads), placed.alignments
        facts = placed.reads.tolist(), found.differences.tolist(), found.score.tolist()
        for i, differences, score, both in zip(*facts, found.cigar_and_md, strict=True):
            cigars[i], md = both.split(b"\t")
            tags[i] = b"\tNM:i:%d\tMD:Z:%s\tAS:i:%d" % (differences, md, score)
        names, lines = self._names, []
        columns = (column.tolist() for column in _columns(len(reads), placed))
        for read, cigar, tag, flag, record, position, quality, *mate in zip(
            reads, cigars, tags, *columns, strict=True
        ):
            name, letters, qualities, _ = read
            if flag & MINUS:
                letters, qualities = letters.translate(COMPLEMENT)[::-1], qualities[::-1]
            mate_name = b"=" if mate[0] == record >= 0 else names[mate[0]]
            lines.append(
                b"%s\t%d\t%s\t%d\t%d\t%s\t%s\t%d\t%d\t%s\t%s%s%s"
                % (name, flag, names[record], position, quality, cigar, mate_name, mate[1], mate[2],
                   letters or b"*", qualities or b"*", tag, self._ending)
            )  # fmt: skip
        return b"".join(lines)


def _columns(count: int, placed: Placed) -> _Columns:
    mapped, minus = np.zeros((2, count), bool)
    start, end, quality, fragment = np.zeros((4, count), np.int64)
    record = np.full(count, -1)
    mapped[placed.reads], minus[placed.reads] = True, placed.minus
    record[placed.reads], quality[placed.reads] = placed.record, placed.quality
    start[placed.reads], end[placed.reads] = placed.alignments.start, placed.alignments.end
    flag, position = UNMAPPED * ~mapped | MINUS * minus, (start + 1) * mapped
    if not placed.inserts:
        return _Columns(flag, record, position, quality, np.full(count, -1), fragment, fragment)

    mate, is_first = np.arange(count) ^ 1, np.arange(count) % 2 == 0
    together = mapped & (record == record[mate])
    leftmost = (start < start[mate]) | (
        (start == start[mate]) & np.where(minus != minus[mate], ~minus, is_first)
    )
    fragment = (np.maximum(end, end[mate]) - np.minimum(start, start[mate])) * np.where(
        leftmost, 1, -1
    )
    facing = np.where(minus, end - start[mate], end[mate] - start)
    proper = together & (minus != minus[mate])
    proper &= (facing >= placed.inserts.shortest) & (facing <= placed.inserts.longest)
    flag |= PAIRED | PROPER * proper | MATE_UNMAPPED * ~mapped[mate] | MATE_MINUS * minus[mate]
    flag |= np.where(is_first, FIRST, SECOND)
    # An unmapped read is filed where its mate is.
    record, position = (np.where(mapped, column, column[mate]) for column in (record, position))
    return _Columns(
        flag, record, position, quality, record[mate], position[mate], fragment * together
    )


def _parse_read_group(given: str) -> tuple[bytes, bytes]:
    line = given.replace(r"\t", "\t")
    fields = line.split("\t")[1:]
    tags = {field[:2]: field[3:] for field in fields}
    valid = _READ_GROUP.fullmatch(line) and line.replace("\t", "").isprintable()
    if not valid or len(tags) < len(fields) or "ID" not in tags or not tags["ID"].isascii():
        raise OptionError(
            rf"--read-group must be one line like '@RG\tID:run1\tSM:me', not {given!r}"
        )
    return line.encode(), tags["ID"].encode()
