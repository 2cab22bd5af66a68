"""Stage 7 writes the lines of SAM 1.6, and its header.

Each field is worked out for all lines of a batch at once, as a column of a table. Making the header
also checks that SAM can name the reference's records and the read group.
"""

import re
from collections.abc import Callable
from itertools import groupby

import numpy as np

from fmindex._core.store.stored import StoredIndex
from fmindex._core.store.texts import IndexedText
from fmindex._io.alphabet import COMPLEMENT
from fmindex._io.records import NO_QUALITIES, Reads, take
from fmindex._io.table import Cells, text_of
from fmindex._runtime.arrays import Array, Strings
from fmindex._runtime.errors import InputError, OptionError, option, shown
from fmindex._runtime.report import counted
from fmindex._version import __version__

from .aligner import Aligned
from .candidates import Alignments, clip_count
from .choice import SECONDARY, SUPPLEMENTARY, Lines
from .mates import are_proper
from .queries import on_strands
from .ungapped import CLIP

PAIRED, PROPER, UNMAPPED, MATE_UNMAPPED, REVERSE, MATE_REVERSE, FIRST, SECOND = (
    1 << i for i in range(8)
)

_LETTERS = bytes(
    b if b in b"ACGTRYSWKMBDHV" else ord("N") for b in bytes(range(256)).upper().replace(b"U", b"T")
)
_BOTH_STRANDS = _LETTERS + _LETTERS.translate(COMPLEMENT)


def sam_lines(text: IndexedText, read_group: bytes, reads: Reads, aligned: Aligned) -> bytes:
    """Write the lines of a batch's reads.

    SAM lets a secondary line do without letters, but Picard then fails as it checks `NM`.
    """
    candidates, lines, found, paired, _ = aligned
    c = lines.candidate
    primaries = c[lines.kind == 0]
    primary = primaries[lines.read]
    mate = primaries[lines.read ^ 1] if paired else np.full_like(c, -1)
    here = np.where(c >= 0, c, mate)  # an unmapped read is filed where its mate is
    there = np.where((mate < 0) & paired, primary, mate)
    record = _record_names(text, candidates.record[here], -1)
    position = _positions(text, candidates, here)

    data, name, name_length, letters, length, qualities, _ = take(reads, lines.read)
    minus = candidates.minus[c]
    cigars, mds = (Strings(room[: offsets[-1]], offsets) for room, offsets in found[:2])
    scores = candidates.score[c] - CLIP * clip_count(candidates, c, length)
    strand = Cells(minus, Strings.of([b"+", b"-"]))
    each = np.arange(len(c))
    part = [
        record,
        position,
        strand,
        Cells(each, cigars),
        Cells(lines.mapq),
        Cells(found.distances),
    ]
    columns = [
        Cells(each, on_strands(data, name, name_length, 0 * minus)),
        Cells(_flags(aligned, primary, mate)),
        record,
        position,
        Cells(lines.mapq),
        *_or_star(cigars),
        _record_names(text, candidates.record[there], candidates.record[here]),
        _positions(text, candidates, there),
        Cells(_template_lengths(candidates, lines, mate)),
        *_or_star(on_strands(data, letters, length, minus, _BOTH_STRANDS)),
        *_or_star(on_strands(data, qualities, length * (qualities != NO_QUALITIES), minus)),
        _tag(b"\tNM:i:%d\tMD:Z:", found.distances, c >= 0),
        Cells(each, mds, before=b""),
        _tag(b"\tAS:i:%d", scores, c >= 0),
        _other_parts(lines, part),
    ]
    if read_group:
        columns.append(Cells(0 * c, Strings.of([read_group]), before=b"\tRG:Z:"))
    return text_of(columns)


def _flags(aligned: Aligned, primary: Array, mate: Array) -> Array:
    """Work out each line's FLAG. The parts of a split read are proper if the primary one is."""
    candidates, (read, c, _, kind), _, paired, inserts = aligned
    flags = kind | UNMAPPED * (c < 0) | REVERSE * candidates.minus[c]
    if paired:
        judged = np.where(kind == SUPPLEMENTARY, primary, c)
        flags |= PAIRED | np.where(read & 1, SECOND, FIRST)
        flags |= MATE_UNMAPPED * (mate < 0) | MATE_REVERSE * candidates.minus[mate]
        flags |= PROPER * are_proper(candidates, inserts, judged, mate)
    return flags


def _record_names(text: IndexedText, records: Array, beside: Array | int) -> Cells:
    """Name these records, but give `*` for none, and `=` for one that is named beside it."""
    used = np.unique(records[records >= 0])
    names = Strings.joined([Strings.of([b"*", b"="]), text.names.take(used)])
    which = np.where(records == beside, 1, 2 + used.searchsorted(records))
    return Cells(which * (records >= 0), names)


def _positions(text: IndexedText, candidates: Alignments, c: Array) -> Cells:
    return Cells((candidates.start[c] - text.record_starts[candidates.record[c]] + 1) * (c >= 0))


def _template_lengths(candidates: Alignments, lines: Lines, mate: Array) -> Array:
    """Give TLEN, from the first aligned letter of either mate to the last.

    It is negative for the mate on the right. Of two that start together, that is the one on the
    minus strand, or else the second.
    """
    c = lines.candidate
    start, end, minus = candidates.start, candidates.end, candidates.minus
    lengths = np.maximum(end[c], end[mate]) - np.minimum(start[c], start[mate])
    is_right = 4 * (start[c] - start[mate]) + 2 * (minus[c] - minus[mate]) + (lines.read & 1) > 0
    return np.where(is_right, -lengths, lengths) * (candidates.record[c] == candidates.record[mate])


def _other_parts(lines: Lines, fields: list[Cells]) -> Cells:
    """Give the `SA` tags, in which each part of a split read lists these fields of the others."""
    is_part = lines.kind != SECONDARY
    split = np.flatnonzero(is_part & (np.bincount(lines.read, is_part)[lines.read] > 1))
    entries = text_of([Cells(values[split], texts) for values, texts, *_ in fields])
    remaining = iter(entries.replace(b"\t", b",").splitlines())
    tags = [b""]
    for _, its_lines in groupby(lines.read[split].tolist()):
        parts = [next(remaining) + b";" for _ in its_lines]
        tags += (b"".join([b"\tSA:Z:", *parts[:i], *parts[i + 1 :]]) for i in range(len(parts)))
    which = np.zeros_like(lines.read)
    which[split] = np.arange(1, len(tags))
    return Cells(which, Strings.of(tags), before=b"")


def _tag(form: bytes, numbers: Array, is_mapped: Array) -> Cells:
    """Give a tag that holds a small number, on the lines of mapped reads only."""
    tags = Strings.of([b"", *(form % number for number in range(numbers.max() + 1))])
    return Cells((numbers + 1) * is_mapped, tags, before=b"")


def _or_star(texts: Strings) -> list[Cells]:
    """Give a field with one text for each line, or `*` where that is empty."""
    is_empty = texts.lengths == 0
    stars = [Cells(1 * is_empty, Strings.of([b"", b"*"]), before=b"")] if is_empty.any() else []
    return [Cells(np.arange(len(texts)), texts), *stars]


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
        wanted = r"one line like '@RG\tID:run1\tSM:me'"
        raise OptionError(f"{option('read_group', None)} must be {wanted}, not {given!r}")
    return line.encode(), tags["ID"].encode()
