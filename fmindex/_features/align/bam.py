"""Where the lines of SAM go: out as they are, or, for a name in `.bam`, through pysam."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from fmindex._io.output import open_output
from fmindex._io.signatures import shell_word
from fmindex._io.source import FilePath
from fmindex._runtime.arrays import Array
from fmindex._runtime.errors import FMIndexError, OptionError
from fmindex._runtime.limits import cores

_COMPRESSION = b"level=2"  # as for gzip: the usual level would take longer than aligning


@contextmanager
def open_alignments(
    path: str | None, header: bytes, threads: int, *inputs: FilePath | None
) -> Iterator[Callable[[Array], object]]:
    """Yield a function that takes whole lines. `inputs` are as for `open_output`."""
    if path and path.lower().endswith(".cram"):
        cram, fasta = shell_word(path), shell_word(f"{path}.fa")
        raise OptionError(
            f"{path}: CRAM is made by samtools. Run `fmindex extract INDEX_DIR -o {fasta}`, then "
            f"align with no -o into `| samtools view -C -T {fasta} -o {cram}`"
        )
    if path is None or not path.lower().endswith(".bam"):
        with open_output(path, *inputs) as out:
            out.write(header)
            yield lambda lines: out.write(lines.data)
        return
    pysam = _import_pysam(path)
    try:
        parsed = pysam.AlignmentHeader.from_text(header.decode())
    except UnicodeDecodeError as error:
        cause = "pysam takes only records whose names are UTF-8; end the name in .sam or .sam.gz"
        raise FMIndexError(f"{path}: {cause}") from error

    def write(lines: Array) -> None:
        for line in lines.tobytes().splitlines():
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
    """pysam does not always say why a write failed."""
    try:
        yield
    except OSError as error:
        if error.errno:
            raise
        raise OSError("pysam failed; see that the disk has room, and run this again") from error


def _import_pysam(path: str) -> Any:
    try:
        import pysam
    except ImportError as error:
        remedy = "`pip install pysam`, or end the name in .sam or .sam.gz"
        raise FMIndexError(f"{path}: writing BAM needs pysam; {remedy}") from error
    return pysam
