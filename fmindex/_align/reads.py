"""Reads in batches, checked for what SAM can hold. Mates stand side by side."""

import re
from collections.abc import Iterator
from itertools import islice, zip_longest
from typing import NamedTuple

from .._errors import InputError, shown
from .._formats.fastq import read_fastq
from .._formats.source import FilePath, source_name, whole_lines

BATCH_READS = 8192  # fixed, for each batch estimates its own insert size
MAX_READ = 4095

_NAME = re.compile(rb"[!-?A-~]{1,254}")
_QUALITIES = bytes(range(ord("!"), ord("~") + 1))
_KEPT = b"ACGTRYSWKMBDHV"
_SAM_LETTERS = bytes(
    b if b in _KEPT else ord("N") for b in bytes(range(256)).upper().replace(b"U", b"T")
)


class Read(NamedTuple):
    name: bytes
    letters: bytes
    qualities: bytes
    line: int


def read_batches(reads: FilePath, mates: FilePath | None) -> Iterator[list[Read]]:
    """A short last batch joins the one before, so that it has enough pairs to learn from."""
    stream = _reads(reads) if mates is None else _pairs(reads, mates)
    batch = list(islice(stream, BATCH_READS))
    while batch:
        following = list(islice(stream, BATCH_READS))
        if len(following) < BATCH_READS // 4:
            batch, following = batch + following, []
        yield batch
        batch = following


def _pairs(reads: FilePath, mates: FilePath) -> Iterator[Read]:
    files = source_name(reads), source_name(mates)
    for read, mate in zip_longest(_reads(reads), _reads(mates)):
        if read is None or mate is None:
            (longer, shorter), extra = files[:: 1 if read else -1], read or mate
            raise InputError(
                f"{longer}, line {extra.line}: {shown(extra.name)} has no mate, for {shorter} "
                "ends first; both files must hold the same reads in the same order"
            )
        if read.name.endswith(b".1") and mate.name == read.name[:-1] + b"2":  # as fastq-dump has it
            read, mate = (each._replace(name=each.name[:-2]) for each in (read, mate))
        if read.name != mate.name:
            raise InputError(
                f"{files[1]}, line {mate.line}: {shown(mate.name)} is out of step with "
                f"{shown(read.name)} in {files[0]}; both must hold the same reads in the same order"
            )
        yield read
        yield mate


def _reads(path: FilePath) -> Iterator[Read]:
    file = source_name(path)
    for reads in read_fastq(whole_lines(path), file):
        names = [name[:-2] if name.endswith((b"/1", b"/2")) else name for name in reads.names]
        letters = [letters.translate(_SAM_LETTERS) for letters in reads.letters]
        some = list(map(Read._make, zip(names, letters, reads.qualities, reads.lines, strict=True)))
        if (
            not all(map(_NAME.fullmatch, names))
            or max(map(len, letters), default=0) > MAX_READ
            or b"".join(reads.qualities).translate(None, _QUALITIES)
        ):
            read = next(filter(_fault, some))
            raise InputError(f"{file}, line {read.line}: {shown(read.name)} {_fault(read)}")
        yield from some


def _fault(read: Read) -> str | None:
    if not _NAME.fullmatch(read.name):
        return "is no name for SAM, which takes 1 to 254 ASCII characters other than '@'; rename it"
    if len(read.letters) > MAX_READ:
        return f"is longer than the limit of {MAX_READ:,} bases; use an aligner for long reads"
    if read.qualities.translate(None, _QUALITIES):
        return "has a quality outside '!' to '~'"
    return None
