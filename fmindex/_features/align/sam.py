"""Stage 7: writing the lines of SAM 1.6, and its header.

Each `_put` function writes to `out` from `at` on, and returns where it ended. Making the header
also checks that SAM can name the reference's records and the read group.
"""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fmindex._core.store.stored import StoredIndex
from fmindex._core.store.texts import IndexedText
from fmindex._io.alphabet import COMPLEMENT
from fmindex._io.records import NO_QUALITIES, Reads
from fmindex._io.table import EQUALS, MINUS, PLUS, TAB, Names, put, put_name, put_number
from fmindex._runtime.arrays import Array, Strings
from fmindex._runtime.errors import InputError, OptionError, shown
from fmindex._runtime.jit import run
from fmindex._runtime.report import counted
from fmindex._version import __version__

from .aligner import Aligned
from .candidates import Alignments, clip_count
from .choice import MOST_PARTS
from .mates import are_proper
from .ungapped import CLIP

PAIRED, PROPER, UNMAPPED, MATE_UNMAPPED, REVERSE, MATE_REVERSE, FIRST, SECOND = (
    1 << i for i in range(8)
)
SECONDARY = 256
SUPPLEMENTARY = 2048

_STAR, _COMMA, _SEMICOLON = b"*,;"
_TAGS = b"\tNM:i:", b"\tMD:Z:", b"\tAS:i:", b"\tSA:Z:"
_NM, _MD, _AS, _SA, _ENDING = range(5)
_FIXED_BYTES = 128  # in a line: its numbers, tabs and the names of its tags
_LETTERS = bytes(
    b if b in b"ACGTRYSWKMBDHV" else ord("N") for b in bytes(range(256)).upper().replace(b"U", b"T")
)


class SamStyle(NamedTuple):
    """The names and tables that the lines of every batch are written with."""

    records: Names
    record_starts: Array
    tags: Names  # and the end of a line
    letters: Array  # SAM's for each byte of a read
    complements: Array


def sam_style(text: IndexedText, read_group: bytes) -> SamStyle:
    tags = Strings.of([*_TAGS, b"\tRG:Z:%s\n" % read_group if read_group else b"\n"])
    return SamStyle(
        Names(text.names.data, text.names.offsets),
        text.record_starts,
        Names(tags.data, tags.offsets),
        np.frombuffer(_LETTERS, np.uint8),
        np.frombuffer(_LETTERS.translate(COMPLEMENT), np.uint8),
    )


def sam_lines(style: SamStyle, reads: Reads, aligned: Aligned) -> Array:
    """Write the lines of a batch's reads, as one array of bytes."""
    out = np.empty(_most_bytes(style, reads, aligned), np.uint8)
    return out[: run(_put_reads, out, style, reads, aligned, steps=len(out) / 16)]


def _most_bytes(style: SamStyle, reads: Reads, aligned: Aligned) -> int:
    """Bound the size of a batch's lines.

    In `SA`, each part of a split read names the record and the CIGAR of every other.
    """
    offsets = aligned.parts.offsets
    cigars, mds, _ = aligned.descriptions
    records = aligned.candidates.record[aligned.parts.candidate[: offsets[-1]]]
    names = style.records.offsets[records + 1] - style.records.offsets[records]
    lines = np.diff(offsets).clip(1)
    parts = lines.clip(0, MOST_PARTS)
    line = reads.name_length + 2 * reads.length + len(style.tags.letters)
    line += (parts + 1) * (_FIXED_BYTES // 2 + names.max(initial=0))
    return int(lines @ line + parts @ np.diff(cigars.offsets[offsets]) + mds.offsets[-1])


def _put_reads(out: Array, style: SamStyle, reads: Reads, aligned: Aligned) -> int:
    at = 0
    parts = aligned.parts
    for read in range(len(reads.name)):
        first, stop = parts.offsets[read], parts.offsets[read + 1]
        mate = _primary(aligned, read ^ 1) if aligned.paired else -1
        for part in range(first, max(stop, first + 1)):
            c = parts.candidate[part] if part < stop else -1
            kind = 0 if part == first else SECONDARY if parts.is_secondary[part] else SUPPLEMENTARY
            flag = _flag(aligned, read, c, mate, kind)
            at = _put_bytes(out, at, reads.data, reads.name[read], reads.name_length[read])
            at = _put_field(out, at, flag)
            # An unmapped read is filed where its mate is.
            here = c if c >= 0 else mate
            there = mate if mate >= 0 or not aligned.paired else _primary(aligned, read)
            at = _put_position(out, at, style, aligned.candidates, here, -1)
            at = put(out, _put_field(out, at, parts.mapq[part] if c >= 0 else 0), TAB)
            if c >= 0:
                at = put_name(out, at, aligned.descriptions.cigars, part)
            else:
                at = put(out, at, _STAR)
            at = _put_position(out, at, style, aligned.candidates, there, here)
            at = _put_field(out, at, _template_length(aligned.candidates, read, c, mate))
            at = _put_letters(out, at, style, reads, read, flag & REVERSE)
            if c >= 0:
                at = _put_tags(out, at, style, aligned, part, reads.length[read])
            if stop - first > 1 and not parts.is_secondary[first + 1] and kind != SECONDARY:
                at = _put_other_parts(out, at, style, aligned, read, part)
            at = put_name(out, at, style.tags, _ENDING)
    return at


def _primary(aligned: Aligned, read: int) -> int:
    """Give the candidate of a read's primary line, or -1 if it has no place."""
    first = aligned.parts.offsets[read]
    return aligned.parts.candidate[first] if first < aligned.parts.offsets[read + 1] else -1


def _flag(aligned: Aligned, read: int, c: int, mate: int, kind: int) -> int:
    """Work out a line's FLAG. The parts of a split read are proper if the primary one is."""
    candidates = aligned.candidates
    flag = kind | (UNMAPPED if c < 0 else REVERSE * candidates.minus[c])
    if not aligned.paired:
        return flag
    flag |= PAIRED | (SECOND if read & 1 else FIRST)
    if mate < 0:
        return flag | MATE_UNMAPPED
    judged = _primary(aligned, read) if kind == SUPPLEMENTARY else c
    if c >= 0 and are_proper(candidates, aligned.inserts, judged, mate):
        flag |= PROPER
    return flag | (MATE_REVERSE * candidates.minus[mate])


def _template_length(candidates: Alignments, read: int, c: int, mate: int) -> int:
    """Give TLEN, from the first aligned letter of either mate to the last.

    It is negative for the mate on the right.
    """
    if c < 0 or mate < 0 or candidates.record[c] != candidates.record[mate]:
        return 0
    start, mate_start = candidates.start[c], candidates.start[mate]
    length = max(candidates.end[c], candidates.end[mate]) - min(start, mate_start)
    if start != mate_start:
        return length if start < mate_start else -length
    if candidates.minus[c] != candidates.minus[mate]:
        return -length if candidates.minus[c] else length
    return -length if read & 1 else length


def _put_position(
    out: Array, at: int, style: SamStyle, candidates: Alignments, c: int, beside: int
) -> int:
    """Write a candidate's record and position. The record is `=` if `beside` lies in it too."""
    at = put(out, at, TAB)
    if c < 0:
        return _put_field(out, put(out, at, _STAR), 0)
    if beside >= 0 and candidates.record[c] == candidates.record[beside]:
        at = put(out, at, EQUALS)
    else:
        at = put_name(out, at, style.records, candidates.record[c])
    return _put_field(out, at, _position(style, candidates, c))


def _position(style: SamStyle, candidates: Alignments, c: int) -> int:
    return candidates.start[c] - style.record_starts[candidates.record[c]] + 1


def _put_letters(out: Array, at: int, style: SamStyle, reads: Reads, read: int, minus: int) -> int:
    """Write the read's letters and qualities, as the plus strand has them.

    SAM lets a secondary line do without, but Picard then fails as it checks `NM`.
    """
    data = reads.data
    length = reads.length[read]
    letters = reads.letters[read]
    qualities = reads.qualities[read]
    at = put(out, at, TAB)
    for i in range(length):
        if minus:
            out[at + i] = style.complements[data[letters + length - 1 - i]]
        else:
            out[at + i] = style.letters[data[letters + i]]
    at = put(out, at + length if length else put(out, at, _STAR), TAB)
    if qualities == NO_QUALITIES or not length:
        return put(out, at, _STAR)
    if not minus:
        return _put_bytes(out, at, data, qualities, length)
    for i in range(length):
        out[at + i] = data[qualities + length - 1 - i]
    return at + length


def _put_tags(
    out: Array, at: int, style: SamStyle, aligned: Aligned, part: int, length: int
) -> int:
    candidates = aligned.candidates
    found = aligned.descriptions
    c = aligned.parts.candidate[part]
    score = candidates.score[c] - CLIP * clip_count(candidates, c, length)
    at = put_number(out, put_name(out, at, style.tags, _NM), found.distances[part])
    at = put_name(out, put_name(out, at, style.tags, _MD), found.mds, part)
    return put_number(out, put_name(out, at, style.tags, _AS), score)


def _put_other_parts(
    out: Array, at: int, style: SamStyle, aligned: Aligned, read: int, part: int
) -> int:
    """Write the `SA` tag, which lists the other parts of a split read."""
    candidates = aligned.candidates
    parts = aligned.parts
    found = aligned.descriptions
    at = put_name(out, at, style.tags, _SA)
    for other in range(parts.offsets[read], parts.offsets[read + 1]):
        if other != part and not parts.is_secondary[other]:
            c = parts.candidate[other]
            at = put(out, put_name(out, at, style.records, candidates.record[c]), _COMMA)
            at = put(out, put_number(out, at, _position(style, candidates, c)), _COMMA)
            at = put(out, put(out, at, MINUS if candidates.minus[c] else PLUS), _COMMA)
            at = put(out, put_name(out, at, found.cigars, other), _COMMA)
            at = put(out, put_number(out, at, parts.mapq[other]), _COMMA)
            at = put(out, put_number(out, at, found.distances[other]), _SEMICOLON)
    return at


def _put_field(out: Array, at: int, number: int) -> int:
    return put_number(out, put(out, at, TAB), number)


def _put_bytes(out: Array, at: int, data: Array, start: int, count: int) -> int:
    for i in range(count):
        out[at + i] = data[start + i]
    return at + count


# The header

_RECORD_NAME = re.compile(rb"[0-9A-Za-z!#$%&+./:;?@^_|~-][0-9A-Za-z!#$%&*+./:;=?@^_|~-]*")
_NO_NAMES = b"", b"*", b"="  # in a line of SAM, these mean no record or the same one
_READ_GROUP = re.compile(r"@RG(\t[A-Za-z][A-Za-z0-9]:[^\x00-\x1f\x7f]+)+")
_LONGEST_RECORD = 2**31 - 1


def sam_header(
    stored: StoredIndex, read_group: str | None, warn: Callable[[str], None]
) -> tuple[bytes, bytes]:
    """Return the header, and the read group's ID, which is empty if there is none."""
    text = stored.reference
    if not text.alphabet.is_dna:
        raise InputError(f"{stored.name}: reads align only to DNA; give the index of a genome")
    lines = [b"@HD\tVN:1.6\tGO:query"]
    frowned_on = []
    identifier = b""
    for name, length in zip(text.record_numbers, np.diff(text.record_starts) - 1, strict=True):
        if not length:
            continue  # SAM has no empty records, and no read lies in one
        if name in _NO_NAMES:
            cause = "SAM forbids that name; rename the record and build the index again"
            raise InputError(f"{stored.name}, record {shown(name)}: {cause}")
        if length > _LONGEST_RECORD:
            cause = f"longer than SAM's limit of {_LONGEST_RECORD:,} bases; split it"
            raise InputError(f"{stored.name}, record {shown(name)}: {cause}")
        if not _RECORD_NAME.fullmatch(name):
            frowned_on.append(name)
        lines.append(b"@SQ\tSN:%s\tLN:%d" % (name, length))
    if read_group is not None:
        line, identifier = _parse_read_group(read_group)
        lines.append(line)
    if frowned_on:
        warn(
            f"{stored.name}: SAM's rules do not allow the name of "
            f"{counted(len(frowned_on), 'record')}, as {shown(frowned_on[0])}; "
            "samtools takes it, but other tools may not"
        )
    # No command line, so that the output is the same however it was run.
    lines.append(b"@PG\tID:fmindex\tPN:fmindex\tVN:%s" % __version__.encode())
    return b"\n".join(lines) + b"\n", identifier


def _parse_read_group(given: str) -> tuple[bytes, bytes]:
    line = str(given).replace(r"\t", "\t")
    fields = line.split("\t")[1:]
    tags = {field[:2]: field[3:] for field in fields}
    valid = _READ_GROUP.fullmatch(line) and line.replace("\t", "").isprintable()
    if not valid or len(tags) < len(fields) or "ID" not in tags or not tags["ID"].isascii():
        raise OptionError(
            rf"--read-group must be one line like '@RG\tID:run1\tSM:me', not {given!r}"
        )
    return line.encode(), tags["ID"].encode()
