"""Stage 1: reading FASTQ or FASTA in batches, in which mates stand side by side under one name.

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
_SPACE, _AT, _TILDE, _SLASH, _ONE, _TWO = b" @~/12"

# The last two characters of a read's name and of its mate's. With `/3`, the second read of the
# run was a barcode.
_MATE_ENDINGS = np.frombuffer(b"/1/3" b".1.2" b".1.3" b"_1_2", np.uint8)  # fmt: skip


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
    run(_trim_names, reads, steps=len(reads.name))
    return ReadBatch(reads, np.zeros(len(reads.name), bool))


def _interleaved(batches: Iterator[list[Reads]]) -> Iterator[Callable[[], ReadBatch]]:
    """Find the mates among neighbours. A batch whose last read's mate is in the next takes it."""
    first = 0  # 1 if the batch before has taken this one's first read
    for chunks, following in pairwise(chain(batches, [[]])):
        count = _count(chunks)
        reads = joined(chunks + next(_cut(iter(following), 2), []))
        has_mate = np.zeros(len(reads.name), bool)
        stop = run(_find_mates, reads, _MATE_ENDINGS, first, count, has_mate, steps=4 * count)
        yield partial(ReadBatch, take(reads, slice(first, stop)), has_mate[first:stop])
        first = stop - count


def _from_two_files(files: list[str], reads: list[Reads], mates: list[Reads]) -> ReadBatch:
    sizes = [_count(reads), _count(mates)]
    in_turns = (np.arange(min(sizes))[:, None] + [0, sizes[0]]).ravel()
    both = take(joined(reads + mates), in_turns)
    has_mate = np.zeros(len(in_turns), bool)
    run(_find_mates, both, _MATE_ENDINGS, 0, len(has_mate), has_mate, steps=4 * len(has_mate))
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


def _trim_names(reads: Reads) -> None:
    for read in range(len(reads.name)):
        reads.name_length[read] = without_mate_number(reads, read)


def _find_mates(reads: Reads, endings: Array, read: int, stop: int, has_mate: Array) -> int:
    """Mark the mates from `read` to `stop`, and trim all names. Returns where the last one ends."""
    while read < stop:
        length = _shared_length(reads, read, endings) if read + 1 < len(reads.name) else 0
        if 0 < length < without_mate_number(reads, read) and _is_named_as_next(reads, read + 1):
            length = 0  # of `run.1`, `run.2` and `run.2`, the first is alone
        if length:
            reads.name_length[read] = reads.name_length[read + 1] = length
            has_mate[read] = has_mate[read + 1] = True
            read += 2
        else:
            reads.name_length[read] = without_mate_number(reads, read)
            read += 1
    return read


def _shared_length(reads: Reads, read: int, endings: Array) -> int:
    """Return the length of the name that a read shares with the next as its mate, or else 0."""
    length = reads.name_length[read]
    if length != reads.name_length[read + 1] or not _end_as_mates(reads, read, length, endings):
        length = without_mate_number(reads, read)
        if length != without_mate_number(reads, read + 1):
            return 0
    length -= 2 * _end_as_mates(reads, read, length, endings)
    return length if _start_alike(reads, read, length) else 0


def _is_named_as_next(reads: Reads, read: int) -> bool:
    if read + 1 >= len(reads.name):
        return False
    length = without_mate_number(reads, read)
    return length == without_mate_number(reads, read + 1) and _start_alike(reads, read, length)


def _start_alike(reads: Reads, read: int, length: int) -> bool:
    """Tell whether the names of a read and of the next agree in their first `length` bytes."""
    differences = 0
    for i in range(length):
        differences += reads.data[reads.name[read] + i] != reads.data[reads.name[read + 1] + i]
    return differences == 0


def _end_as_mates(reads: Reads, read: int, length: int, endings: Array) -> bool:
    """Tell whether the names of a read and of the next, cut to `length`, end as mates' do."""
    if length <= 2:
        return False
    for kind in range(0, len(endings), 4):
        same = 0
        for i in range(4):
            same += reads.data[reads.name[read + i // 2] + length - 2 + i % 2] == endings[kind + i]
        if same == 4:
            return True
    return False


# Reading and checking one file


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
        read = run(_check, reads, extremes, steps=len(reads.data) / 16)
        if read < len(reads.name):
            name = shown(name_of(reads, read))
            fault = _fault(reads, read)
            raise InputError(f"{file}, line {reads.line[read]}: {name} {fault}")
        yield reads
    cleaner.warn(warn)


def without_mate_number(reads: Reads, read: int) -> int:
    """Give the length of the read's name, less a last `/1` or `/2`."""
    length = reads.name_length[read]
    end = reads.name[read] + length
    if length >= 2 and reads.data[end - 2] == _SLASH and _ONE <= reads.data[end - 1] <= _TWO:
        return length - 2
    return length


def _check(reads: Reads, extremes: Array) -> int:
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
        if least <= _SPACE or most > _TILDE or not _has_good_name(reads, read):
            return read
    return len(reads.name)


def _has_good_name(reads: Reads, read: int) -> bool:
    length = without_mate_number(reads, read)
    odd = 0
    for i in range(length):
        byte = reads.data[reads.name[read] + i]
        odd |= (byte <= _SPACE) | (byte > _TILDE) | (byte == _AT)
    return odd == 0 and 0 < length <= _MAX_NAME


def _fault(reads: Reads, read: int) -> str:
    if not _has_good_name(reads, read):
        return "is no name for SAM, which takes 1 to 254 ASCII characters other than '@'; rename it"
    return "has a quality outside '!' to '~'; mend or remove the record"
