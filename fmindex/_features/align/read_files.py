"""The reads of one FASTQ or FASTA file, checked for what SAM can hold."""

from collections.abc import Callable, Iterator

import numpy as np

from fmindex._io import source
from fmindex._io.fasta import read_fasta
from fmindex._io.fastq import read_fastq
from fmindex._io.lines import Cleaner
from fmindex._io.pattern_forms import first_mark
from fmindex._io.records import NO_QUALITIES, Reads, name_of
from fmindex._runtime.arrays import Array
from fmindex._runtime.errors import InputError, shown
from fmindex._runtime.jit import run

from .qualities import is_phred_64

MAX_READ = 4095

_MAX_NAME = 254
_SPACE, _AT, _TILDE, _SLASH, _ONE, _TWO = b" @~/12"


def read_file(path: source.FilePath, warn: Callable[[str], None]) -> Iterator[Reads]:
    file, blocks, has_warned = source.source_name(path), source.whole_lines(path), False
    cleaner = Cleaner(file, True, MAX_READ, "use an aligner for long reads")
    reader = read_fasta if first_mark(blocks, cleaner) in (b">", b";") else read_fastq
    for reads in reader(blocks, cleaner):
        extremes = np.array([255, 0])
        read = run(_check, reads, extremes, steps=len(reads.data) / 16)
        if read < len(reads.name):
            name, fault = shown(name_of(reads, read)), _fault(reads, read)
            raise InputError(f"{file}, line {reads.line[read]}: {name} {fault}")
        if is_phred_64(*extremes) and not has_warned:
            has_warned = True
            warn(
                f"{file}: the qualities are Phred+64. They are weighed as such, but copied "
                "unchanged, and SAM means Phred+33; convert the reads, as with "
                "`seqtk seq -Q64 -V`, and align them again"
            )
        yield reads
    for warning in cleaner.warnings():
        warn(warning)


def without_mate_number(reads: Reads, read: int) -> int:
    """The length of the read's name, less a last `/1` or `/2`."""
    length = reads.name_length[read]
    end = reads.name[read] + length
    if length >= 2 and reads.data[end - 2] == _SLASH and _ONE <= reads.data[end - 1] <= _TWO:
        return length - 2
    return length


def _check(reads: Reads, extremes: Array) -> int:
    """The first read that SAM cannot hold. `extremes` keeps the least and the greatest quality."""
    for read in range(len(reads.name)):
        least, most = extremes[0], extremes[1]
        for i in range(reads.length[read] if reads.qualities[read] != NO_QUALITIES else 0):
            quality = reads.data[reads.qualities[read] + i]
            least, most = min(least, quality), max(most, quality)
        extremes[0], extremes[1] = least, most
        if least <= _SPACE or most > _TILDE:
            return read
        if not _has_good_name(reads, read):
            return read
    return len(reads.name)


def _has_good_name(reads: Reads, read: int) -> bool:
    length, odd = without_mate_number(reads, read), 0
    for i in range(length):
        byte = reads.data[reads.name[read] + i]
        odd |= (byte <= _SPACE) | (byte > _TILDE) | (byte == _AT)
    return odd == 0 and 0 < length <= _MAX_NAME


def _fault(reads: Reads, read: int) -> str:
    if not _has_good_name(reads, read):
        return "is no name for SAM, which takes 1 to 254 ASCII characters other than '@'; rename it"
    return "has a quality outside '!' to '~'; mend or remove the record"
