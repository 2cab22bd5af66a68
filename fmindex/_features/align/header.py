"""SAM's header, and what it asks of the reference and the read group."""

import re
from collections.abc import Callable

import numpy as np

from fmindex._core.store.stored import StoredIndex
from fmindex._runtime.errors import InputError, OptionError, shown
from fmindex._runtime.report import counted
from fmindex._version import __version__

_RECORD_NAME = re.compile(rb"[0-9A-Za-z!#$%&+./:;?@^_|~-][0-9A-Za-z!#$%&*+./:;=?@^_|~-]*")
_NO_NAMES = b"", b"*", b"="  # in a line of SAM, these mean no record or the same one
_READ_GROUP = re.compile(r"@RG(\t[A-Za-z][A-Za-z0-9]:[^\x00-\x1f\x7f]+)+")
_LONGEST_RECORD = 2**31 - 1


def sam_header(
    stored: StoredIndex, read_group: str | None, warn: Callable[[str], None]
) -> tuple[bytes, bytes]:
    """The header, and the read group's ID, which is empty if there is none."""
    text = stored.reference
    if not text.alphabet.is_dna:
        raise InputError(f"{stored.name}: reads align only to DNA; give the index of a genome")
    lines, frowned_on, identifier = [b"@HD\tVN:1.6\tGO:query"], [], b""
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
