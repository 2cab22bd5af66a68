"""A whole job of alignment reads the files in batches, aligns each, and writes SAM or BAM.

The batches are aligned on threads, and written in input order. Lines of SAM go out as they are or,
if the output's name ends in `.bam`, through pysam.
"""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from fmindex._core.store.stored import StoredIndex
from fmindex._core.store.texts import IndexedText
from fmindex._io.alphabet import DNA
from fmindex._io.output import open_output
from fmindex._io.records import laid_out, take
from fmindex._io.source import FilePath, shell_word, source_name
from fmindex._runtime.arrays import Array
from fmindex._runtime.errors import FMIndexError, OptionError, option, spelled, whole_number
from fmindex._runtime.jit.helper import Helper, compile_last_first
from fmindex._runtime.limits import cores
from fmindex._runtime.report import Report, counted
from fmindex._runtime.threads import Pool, thread_count

from .aligner import Settings, align
from .mates import parse_insert
from .reads import ReadBatch, read_batches
from .sam import sam_header, sam_lines

_COMPILED_FROM = 100_000  # bytes of reads; fewer may be aligned with no kernel compiled


def align_files(
    stored: StoredIndex,
    reads: FilePath,
    mates: FilePath | None,
    report: Report,
    *,
    output: str | None,
    threads: int | None,
    read_group: str | None,
    interleaved: bool,
    insert: Any,
    supplementary: bool,
    secondary: int,
) -> None:
    """Check the options, align all reads, write their lines, and report how many were mapped."""
    first, second = spelled("READS", "reads"), spelled("MATES", "mates")
    in_turn = option("interleaved")
    if reads == mates == "-":
        raise OptionError(f"only one of {first} and {second} can be standard input")
    if interleaved and mates is not None:
        raise OptionError(f"{in_turn} takes both mates from {first}; leave out it or {second}")
    paired = bool(interleaved) or mates is not None
    if insert is not None and not paired:
        remedy = f"give {second} or {in_turn}, or leave it out"
        raise OptionError(f"{option('insert', None)} is for pairs; {remedy}")
    insert_size = None if insert is None else parse_insert(insert)
    settings = Settings(paired, insert_size, supplementary, whole_number("secondary", secondary, 0))
    header, group = sam_header(stored, read_group, report.warn)
    threads = thread_count(threads)

    def to_sam(assemble: Callable[[], ReadBatch]) -> tuple[bytes, int, Array]:
        batch = assemble()
        return *_lines_of(stored.reference, group, batch, settings), batch.has_mate

    total = mapped = alone = 0
    with (
        Helper() as helper,
        open_alignments(output, header, threads, reads, mates, *stored.paths) as write,
        Pool.of(threads) as pool,
        report.progress("aligning", "reads") as advance,
    ):
        is_large = os.path.isfile(reads) and os.path.getsize(reads) >= _COMPILED_FROM
        if is_large and min(threads, cores()) > 1:
            helper.start(compile_aligner, stored.reference.layout.compact, paired)
        batches = read_batches(reads, mates, interleaved, report.warn)
        for lines, with_place, has_mate in pool.map(to_sam, batches):
            write(lines)
            total += len(has_mate)
            mapped += with_place
            alone += int(np.count_nonzero(~has_mate))
            advance(len(has_mate))
        helper.wait()
    if interleaved and alone == total > 1:
        report.warn(
            f"{source_name(reads)}: no two neighbours have one name, so each read is aligned "
            "alone; to align pairs, put each read's mate after it, under the same name"
        )
    summary = f"aligned {mapped:,} of {counted(total, 'read')} ({mapped / max(total, 1):.1%})"
    report.finish(summary + (f"; {alone:,} had no mate" if interleaved and alone else ""))


def compile_aligner(compact: bool, paired: bool) -> None:
    """Compile the aligner's kernels for an index of this layout. A helper process runs this."""
    from fmindex._core.build import miniature

    text = miniature(DNA, compact)
    reads = laid_out([(b"r", text.letters(0, 100).tobytes(), b"I" * 100)] * 2, [1, 5])
    batch = ReadBatch(reads, np.full(2, paired))
    compile_last_first(lambda: _lines_of(text, b"", batch, Settings(paired, None, False, 0)))


def _lines_of(
    text: IndexedText, read_group: bytes, batch: ReadBatch, settings: Settings
) -> tuple[bytes, int]:
    """Align a batch's pairs, and apart its other reads. Returns SAM, and how many were mapped."""
    parts = []
    read_of_line = []
    mapped = 0
    for paired in set(batch.has_mate.tolist()):
        numbers = np.flatnonzero(batch.has_mate == paired)
        reads = take(batch.reads, numbers)
        aligned = align(text, reads, settings._replace(paired=paired))
        parts.append(sam_lines(text, read_group, reads, aligned))
        read_of_line.append(numbers[aligned.lines.read])
        mapped += int(np.count_nonzero(aligned.lines.candidate[aligned.lines.kind == 0] >= 0))
    if len(parts) > 1:
        lines = b"".join(parts).splitlines(keepends=True)
        order = np.argsort(np.concatenate(read_of_line), kind="stable")
        parts = [lines[line] for line in order.tolist()]
    return b"".join(parts), mapped


# Writing the lines: as they are, or as BAM

_COMPRESSION = b"level=2"  # as for gzip: the usual level would take longer than aligning


@contextmanager
def open_alignments(
    path: str | None, header: bytes, threads: int, *inputs: FilePath | None
) -> Iterator[Callable[[bytes], object]]:
    """Open the output, and yield a function that writes whole lines of SAM to it.

    `inputs` are the files that the output must not replace.
    """
    if path and path.lower().endswith(".cram"):
        cram = shell_word(path)
        fasta = shell_word(f"{path}.fa")
        raise OptionError(
            f"{path}: CRAM is made by samtools. Run `fmindex extract INDEX_DIR -o {fasta}`, then "
            f"align with no {spelled('-o', 'output=')} into "
            f"`| samtools view -C -T {fasta} -o {cram}`"
        )
    if path is None or not path.lower().endswith(".bam"):
        with open_output(path, *inputs) as out:
            out.write(header)
            yield out.write
        return
    try:
        import pysam

        parsed = pysam.AlignmentHeader.from_text(header.decode())
    except ImportError as error:
        remedy = "`pip install pysam`, or end the name in .sam or .sam.gz"
        raise FMIndexError(f"{path}: writing BAM needs pysam; {remedy}") from error
    except UnicodeDecodeError as error:
        cause = "pysam takes only records whose names are UTF-8; end the name in .sam or .sam.gz"
        raise FMIndexError(f"{path}: {cause}") from error

    def write(lines: bytes) -> None:
        for line in lines.splitlines():
            bam.write(pysam.AlignedSegment.fromstring(line, parsed))

    verbosity = pysam.set_verbosity(0)  # htslib would print an error beside ours
    try:
        with open_output(path, *inputs) as out, _with_remedy():
            options = {"threads": min(threads, cores()), "format_options": [_COMPRESSION]}
            descriptor = os.dup(out.fileno())  # which pysam closes
            bam = pysam.AlignmentFile(
                descriptor, "wb", header=parsed, duplicate_filehandle=False, **options
            )
            try:
                yield write
            except BaseException:
                # Closing writes the end marker, by which a pipe's reader takes the BAM for whole.
                with suppress(OSError), open(os.devnull, "wb") as nowhere:
                    os.dup2(nowhere.fileno(), descriptor, inheritable=False)
                    bam.close()
                raise
            bam.close()
    finally:
        pysam.set_verbosity(verbosity)


@contextmanager
def _with_remedy() -> Iterator[None]:
    """Add a remedy to an error in writing, since pysam does not always say why it failed."""
    try:
        yield
    except OSError as error:
        if error.errno:
            raise
        raise OSError("pysam failed; see that the disk has room, and run this again") from error
