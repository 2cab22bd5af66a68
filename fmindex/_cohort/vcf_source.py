"""Opening a VCF or BCF with pysam.

htslib takes fewer compressions and encodings than the other readers do, and aborts on some.
So the file is unpacked here like any input, and reaches pysam through a pipe.
"""

import os
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import chain
from threading import Thread
from typing import Any

from .._errors import FMIndexError, InputError, shown
from .._formats import source

_BGZIP_START = b"\x1f\x8b\x08\x04"
_BGZIP_END = b"BC\x02\x00\x1b\x00\x03" + bytes(9)  # of the empty block that ends a whole file


@contextmanager
def open_vcf(path: source.FilePath) -> Iterator[Any]:
    try:
        import pysam
    except ImportError as error:
        remedy = "install the extra `variants`, or: pip install pysam"
        raise FMIndexError(f"add-variants needs pysam; {remedy}") from error
    verbosity = pysam.set_verbosity(0)
    try:
        with _piped(_tidied(path)) as pipe:
            try:
                vcf = pysam.VariantFile(pipe)
            except (OSError, ValueError) as error:
                cause = "not a VCF or BCF, or its header is malformed"
                raise InputError(f"{source.source_name(path)}: {cause}") from error
            try:
                yield vcf
            finally:
                with suppress(OSError, TypeError):
                    vcf.close()
    finally:
        pysam.set_verbosity(verbosity)


@contextmanager
def _piped(blocks: Iterator[bytes]) -> Iterator[Any]:
    """A file that reads as these blocks. An error in making them outranks its consequences."""
    reading, writing = os.pipe()
    errors: list[Exception] = []

    def feed() -> None:
        with suppress(OSError), open(writing, "wb") as pipe:  # the reader may stop early
            try:
                pipe.writelines(blocks)
            except (FMIndexError, MemoryError) as error:
                errors.append(error)

    Thread(target=feed, daemon=True).start()
    try:
        with open(reading, "rb") as pipe:
            yield pipe
    finally:
        if errors:
            raise errors[0]


def _tidied(path: source.FilePath) -> Iterator[bytes]:
    """BCF as it is; VCF as UTF-8 without blank lines."""
    name, raw = source.source_name(path), source.unpacked(path)
    first = next(raw, b"")
    _require_bgzip_end(path)
    if first.startswith(b"BCF\x02"):
        yield from chain([first], raw)
        return
    for number, block in source.lines_of(source.text_blocks(chain([first], raw)), name):
        if number == 1 and not block.lstrip().startswith(b"##fileformat=VCF"):
            raise InputError(f"{name}, line 1: not a VCF, which starts with ##fileformat=VCF")
        lines = [line for line in block.splitlines(keepends=True) if not line.isspace()]
        for line in lines:
            if line.startswith(b"#CHROM"):
                _check_samples(line.rstrip(b"\n").split(b"\t")[9:], name)
        yield b"".join(lines).decode(errors="replace").encode()


def _check_samples(samples: list[bytes], name: str) -> None:
    for sample, times in Counter(samples).items():
        if times > 1:
            raise InputError(f"{name}: two samples are named {shown(sample)}; rename one")
        if sample.decode(errors="replace").encode() != sample:
            raise InputError(f"{name}: the sample {shown(sample)} is not UTF-8; save it as that")


def _require_bgzip_end(path: source.FilePath) -> None:
    """Cut between two of its blocks, a bgzipped file is still good gzip."""
    if os.fspath(path) != "-" and os.path.isfile(path):
        with open(path, "rb") as file:
            head = file.read(14)
            file.seek(max(0, os.path.getsize(path) - len(_BGZIP_END)))
            if head.startswith(_BGZIP_START) and head.endswith(b"BC") and file.read() != _BGZIP_END:
                raise InputError(f"{path}: cut off, for bgzip's last block is missing")
