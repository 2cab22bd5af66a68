"""Stage 1 reads FASTQ or FASTA in batches, in which mates stand side by side under one name.

Mates come from two files in step, or are neighbours in one. Each file's reads are checked for what
SAM can hold.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain, pairwise, zip_longest
from typing import NamedTuple

import numpy as np

from fmindex._io.fasta import read_fasta
from fmindex._io.fastq import read_fastq
from fmindex._io.lines import Cleaner
from fmindex._io.records import NO_QUALITIES, Reads, joined, name_of, take
from fmindex._io.source import FilePath, source_name, whole_lines
from fmindex._runtime.arrays import Array
from fmindex._runtime.errors import InputError, shown
from fmindex._runtime.jit import run

from .qualities import Batches, as_phred_33

BATCH_READS = 8192  # fixed, for each batch estimates its own insert size
MAX_READ = 4095  # letters
_MAX_NAME = 254  # bytes, which is SAM's limit
_SPACE, _AT, _TILDE = b" @~"

_MATE_NUMBERS = np.frombuffer(b"/1/2", "<u2")  # which are no part of a name
# The last two characters of a read's name and of its mate's. With `/3`, the second read of the
# run was a barcode.
_MATE_ENDINGS = np.frombuffer(b"/1/3" b".1.2" b".1.3" b"_1_2", "<u4")  # fmt: skip


class ReadBatch(NamedTuple):
    reads: Reads
    has_mate: Array  # for each read; the mate stands beside it


def read_batches(
    reads: FilePath, mates: FilePath | None, interleaved: bool, warn: Callable[[str], None]
) -> Iterator[Callable[[], ReadBatch]]:
    """Yield each batch as a function that puts it together, which any thread may call."""
    paths = [reads] if mates is None else [reads, mates]
    files = [source_name(path) for path in paths]
    extremes = np.array([[255, 0]] * len(paths))
    streams = [read_file(path, its, warn) for path, its in zip(paths, extremes, strict=True)]
    batches = as_phred_33(_batches(streams), files, extremes)
    if interleaved:
        return _interleaved(chunks for (chunks,) in batches)
    if mates is None:
        return (partial(_from_one_file, *batch) for batch in batches)
    return (partial(_from_two_files, files, *batch) for batch in batches)


def _batches(files: list[Iterator[Reads]]) -> Batches:
    """Yield each batch as its chunks from each file.

    A short last batch joins the one before, so that it has enough pairs to learn from.
    """
    streams = [_cut(file, BATCH_READS // len(files)) for file in files]
    batches: Batches = zip_longest(*streams, fillvalue=[])
    batch = next(batches, None)
    while batch:
        following = next(batches, None)
        if following and sum(map(_count, following)) < BATCH_READS // 4:
            batch = [earlier + later for earlier, later in zip(batch, following, strict=True)]
            following = next(batches, None)
        yield batch
        batch = following


def _cut(chunks: Iterator[Reads], size: int) -> Iterator[list[Reads]]:
    """Regroup chunks into lists that hold `size` reads each. No letters are copied."""
    held: list[Reads] = []
    for chunk in chunks:
        while len(chunk.name) > (room := size - _count(held)):
            yield [*held, take(chunk._replace(data=chunk.data[: chunk.name[room]]), slice(room))]
            held = []
            chunk = take(chunk, slice(room, None))
        if len(chunk.name):
            held.append(chunk)
    if held:
        yield held


def _count(chunks: list[Reads]) -> int:
    return sum(len(chunk.name) for chunk in chunks)


def _from_one_file(chunks: list[Reads]) -> ReadBatch:
    reads = joined(chunks)
    reads.name_length[:] = _bare_lengths(reads)
    return ReadBatch(reads, np.zeros(len(reads.name), bool))


def _interleaved(batches: Iterator[list[Reads]]) -> Iterator[Callable[[], ReadBatch]]:
    """Find the mates among neighbours. A batch whose last read's mate is in the next takes it."""
    first = 0  # 1 if the batch before has taken this one's first read
    for chunks, following in pairwise(chain(batches, [[]])):
        reads = take(joined(chunks + next(_cut(iter(following), 2), [])), slice(first, None))
        mate = _find_mates(reads)
        count = _count(chunks) - first
        first = int(count in mate[:count])
        own = slice(count + first)
        yield partial(ReadBatch, take(reads, own), mate[own] >= 0)


def _from_two_files(files: list[str], reads: list[Reads], mates: list[Reads]) -> ReadBatch:
    sizes = [_count(reads), _count(mates)]
    in_turns = (np.arange(min(sizes))[:, None] + [0, sizes[0]]).ravel()
    both = take(joined(reads + mates), in_turns)
    has_mate = _find_mates(both) >= 0
    remedy = "both files must hold the same reads in the same order"
    if not has_mate.all():
        read = int(has_mate.argmin())
        raise InputError(
            f"{files[1]}, line {both.line[read + 1]}: {shown(name_of(both, read + 1))} is "
            f"out of step with {shown(name_of(both, read))} in {files[0]}; {remedy}"
        )
    if sizes[0] != sizes[1]:
        side = int(sizes[1] > sizes[0])
        longer, extra = _from_one_file(mates if side else reads).reads, min(sizes)
        raise InputError(
            f"{files[side]}, line {longer.line[extra]}: {shown(name_of(longer, extra))} has no "
            f"mate, for {files[1 - side]} ends first; {remedy}"
        )
    return ReadBatch(both, has_mate)


def _find_mates(reads: Reads) -> Array:
    """Give each read's mate, or -1 if no neighbour is that. Cut the names to what SAM gets.

    In the arrays here that lack the last read, entry i compares read i with the next.
    """
    agreeing = np.zeros_like(reads.name[1:])
    run(_compare_names, reads, agreeing, steps=2 * len(agreeing))
    bare = _bare_lengths(reads)
    is_same = (bare[:-1] == bare[1:]) & (agreeing >= bare[:-1])
    shared = bare[:-1] * is_same  # the length of the name that they have as mates
    for lengths in bare, reads.name_length:
        endings = _endings(reads, lengths)
        end_as_mates = np.isin(endings[:-1] | endings[1:] << 16, _MATE_ENDINGS)
        stem = lengths[:-1] - 2
        shared = np.where(end_as_mates & (np.diff(lengths) == 0) & (agreeing >= stem), stem, shared)
    is_cut = shared < bare[:-1]
    shared[:-1][is_cut[:-1] & is_same[1:]] = 0  # of `a.1`, `a.2` and `a.2`, the first is alone

    # Where more than two neighbours could be mates, they pair off from the first on.
    numbers = np.arange(len(shared))
    last_unfit = np.maximum.accumulate(np.where(shared > 0, -1, numbers))
    firsts = np.flatnonzero((numbers - last_unfit) % 2)
    mate = np.full(len(bare), -1)
    mate[firsts], mate[firsts + 1] = firsts + 1, firsts
    bare[firsts] = bare[firsts + 1] = shared[firsts]
    reads.name_length[:] = bare
    return mate


def _compare_names(reads: Reads, agreeing: Array) -> None:
    """Count the first bytes in which each name agrees with the next."""
    for read in range(len(agreeing)):
        most = min(reads.name_length[read], reads.name_length[read + 1])
        i = 0
        while i < most and reads.data[reads.name[read] + i] == reads.data[reads.name[read + 1] + i]:
            i += 1
        agreeing[read] = i


def _bare_lengths(reads: Reads) -> Array:
    """Give the length of each name, less a last `/1` or `/2`."""
    return reads.name_length - 2 * np.isin(_endings(reads, reads.name_length), _MATE_NUMBERS)


def _endings(reads: Reads, lengths: Array) -> Array:
    """Give as one number the last two bytes of each name, if it is cut to these lengths."""
    endings = np.zeros_like(lengths)
    ends = (reads.name + lengths)[lengths >= 2]
    endings[lengths >= 2] = reads.data[ends - 2] | reads.data[ends - 1].astype(np.int64) << 8
    return endings


# Reading and checking one file

_BAD_NAME = "is no name for SAM, which takes 1 to 254 ASCII characters other than '@'; rename it"
_BAD_QUALITY = "has a quality outside '!' to '~'; mend or remove the record"


def read_file(path: FilePath, extremes: Array, warn: Callable[[str], None]) -> Iterator[Reads]:
    """Yield the reads of one file in chunks, and refuse any that SAM cannot hold.

    `extremes` keeps the least and the greatest quality so far.
    """
    file = source_name(path)
    chunks = whole_lines(path)
    cleaner = Cleaner(file, True, MAX_READ, "use an aligner for long reads")
    marks = (text.lstrip()[:1] for _, text in chunks.first_lines())
    is_fasta = next((mark for mark in marks if mark != b"#"), b"") in (b">", b";")
    reader = read_fasta if is_fasta else read_fastq
    for reads in reader(chunks, cleaner):
        bare = _bare_lengths(reads)
        read = run(_check, reads, bare, extremes, steps=len(reads.data) / 16)
        if read < len(reads.name):
            fault = _BAD_QUALITY if _has_good_name(reads, read, bare[read]) else _BAD_NAME
            name = shown(name_of(reads, read))
            raise InputError(f"{file}, line {reads.line[read]}: {name} {fault}")
        yield reads
    cleaner.warn(warn)


def _check(reads: Reads, name_lengths: Array, extremes: Array) -> int:
    """Return the first read that SAM cannot hold, or the number of reads if there is none.

    `extremes` keeps the least and the greatest quality.
    """
    for read in range(len(reads.name)):
        least, most = extremes[0], extremes[1]
        for i in range(reads.length[read] if reads.qualities[read] != NO_QUALITIES else 0):
            quality = reads.data[reads.qualities[read] + i]
            least, most = min(least, quality), max(most, quality)
        extremes[0] = least
        extremes[1] = most
        if least <= _SPACE or most > _TILDE or not _has_good_name(reads, read, name_lengths[read]):
            return read
    return len(reads.name)


def _has_good_name(reads: Reads, read: int, length: int) -> bool:
    odd = 0
    for i in range(length):
        byte = reads.data[reads.name[read] + i]
        odd |= (byte <= _SPACE) | (byte > _TILDE) | (byte == _AT)
    return odd == 0 and 0 < length <= _MAX_NAME
