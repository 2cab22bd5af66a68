"""A segment as a list of arrays, and back. Loading checks the sizes that kernels rely on."""

import numpy as np

from .._arrays import Array
from .._fm.blocks import BLOCK_SHIFT, SUPERBLOCK_SHIFT, Blocks
from .._fm.samples import MARK_GROUP, Samples
from .._fm.segment import Segment
from .container import Container, damaged
from .layout import Layout

_ARRAYS = 9


def segment_arrays(segment: Segment) -> list[Array]:
    bwt = segment.bwt.words, segment.bwt.superblocks, segment.bwt.end_rows
    return [segment.c_array, *bwt, *segment.samples, segment.kmers, segment.overlap_rows]


def load_segment(layout: Layout, number: int, file: Container) -> Segment:
    arrays, bits = _Arrays(file, number % layout.segments_per_file * _ARRAYS), layout.alphabet.bits
    c_array = arrays.next(2**bits + 1)
    rows = int(c_array[-1])
    arrays.require(rows >= 1)
    bwt, samples, kmers = _blocks(arrays, bits, rows), _samples(arrays, rows), arrays.next()
    kmer_length = 1 + max(0, (len(kmers) // (2**bits + 1)).bit_length() - 1) // bits
    arrays.require(len(kmers) == (2**bits + 1) << bits * (kmer_length - 1))
    start, owned_end, end = layout.bounds(number)
    return Segment(
        planes=tuple(range(bits)),
        start=start,
        owned_end=owned_end,
        length=max(1, end - start),
        rows=rows,
        sample_rate=layout.sample_rate,
        kmer_length=kmer_length,
        c_array=c_array,
        bwt=bwt,
        samples=samples,
        kmers=kmers,
        overlap_rows=arrays.next(),
    )


class _Arrays:
    """Hands out a file's arrays in turn."""

    def __init__(self, file: Container, first: int) -> None:
        self._file, self._next = file, first

    def next(self, length: int | None = None, dtype: type = np.int32) -> Array:
        self._next += 1
        return self._file.array(self._next - 1, dtype, length)

    def require(self, condition: object) -> None:
        if not condition:
            raise damaged(self._file.path, "damaged: its arrays do not fit each other")


def _blocks(arrays: _Arrays, bits: int, rows: int) -> Blocks:
    words = arrays.next(((rows >> BLOCK_SHIFT) + 1) * (bits + 2**bits // 2))
    superblocks = arrays.next(((rows >> SUPERBLOCK_SHIFT) + 1) << bits)
    return Blocks(tuple(range(bits)), words, words.view(np.int16), superblocks, arrays.next())


def _samples(arrays: _Arrays, rows: int) -> Samples:
    marks = arrays.next((rows >> 5) + 1)
    samples = Samples(marks, arrays.next(-(-len(marks) // MARK_GROUP)), arrays.next())
    arrays.require(len(samples.positions))
    return samples
