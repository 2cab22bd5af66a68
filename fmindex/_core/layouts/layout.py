"""How a text is cut into segments, and how the segments are dealt into files."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fmindex._core.segment import Segment
from fmindex._core.store.container import Container
from fmindex._io.alphabet import Alphabet
from fmindex._runtime.arrays import Array

from .blocks import BLOCK_SHIFT, SUPERBLOCK_SHIFT, Blocks
from .run_blocks import HEAD, MOST_RUN_SHIFT, RunBlocks
from .samples import MARK_GROUP, Samples
from .thin_samples import SPARE_BYTES, ThinSamples, thin_shape
from .wavelet import Wavelet, wavelet_of
from .wide_blocks import WIDE_SHIFT, WIDE_WORDS, WideBlocks


class Bounds(NamedTuple):
    """A segment owns the hits that start from `start` to `owned_end`, and indexes up to `end`."""

    start: int
    owned_end: int
    end: int


@dataclass(frozen=True)
class Layout:
    letters: str
    is_dna: bool
    length: int  # of the stored text: the letters, and a separator after each record
    records: int
    segment_size: int
    overlap: int
    sample_rate: int
    segments_per_file: int
    is_bytes: bool = False
    wavelet: bool = False  # is the BWT a wavelet tree? Format 1 has none, whatever its letters
    compact: bool = False  # no stored text, and thin samples

    @cached_property
    def alphabet(self) -> Alphabet:
        return Alphabet(self.letters, self.is_dna, self.is_bytes)

    @property
    def segment_count(self) -> int:
        return max(1, -(-(self.length - 1) // self.segment_size))

    @property
    def file_count(self) -> int:
        return -(-self.segment_count // self.segments_per_file)

    def bounds(self, segment: int) -> Bounds:
        start = segment * self.segment_size
        owned_end = min(start + self.segment_size, self.length - 1)
        return Bounds(start, owned_end, min(owned_end + self.overlap, self.length - 1))

    def segments_in_file(self, file: int) -> range:
        first = file * self.segments_per_file
        return range(first, min(first + self.segments_per_file, self.segment_count))


# A segment as named arrays, and back. Loading checks the sizes that kernels rely on.


def array_names(layout: Layout) -> list[str]:
    """Of one segment, in stored order."""
    bwt = "shape digits checkpoints" if layout.wavelet or layout.compact else "blocks superblocks"
    bwt = f"children jumps {bwt}" if layout.wavelet else bwt
    samples = (
        "buckets samples anchors end_anchors" if layout.compact else "marks mark_ranks samples"
    )
    return f"c_array {bwt} end_rows {samples} kmers overlap_rows".split()


def segment_arrays(segment: Segment) -> list[Array]:
    bwt, samples = segment.bwt, segment.samples
    arrays, length = [], segment.rows
    if isinstance(bwt, Wavelet):
        arrays, length, bwt = [bwt.children, bwt.jumps], bwt.length, bwt.digits
    if isinstance(bwt, RunBlocks):
        arrays += np.array([length, bwt.shift], np.int32), bwt.pieces, bwt.heads
    elif isinstance(bwt, WideBlocks):
        arrays += np.array([length, 0], np.int32), bwt.words, bwt.superblocks
    else:
        arrays += bwt.words, bwt.superblocks
    arrays.append(bwt.end_rows)
    if isinstance(samples, ThinSamples):
        arrays += samples.firsts, samples.entries, samples.anchors, samples.end_anchors
    else:
        arrays += samples
    return [segment.c_array, *arrays, segment.kmers, segment.overlap_rows]


class SegmentFile:
    """The arrays of one segment, in a file that may hold several."""

    def __init__(self, layout: Layout, number: int, file: Container) -> None:
        self._layout, self._number, self._file = layout, number, file
        self.names, self._bits = array_names(layout), layout.alphabet.bits

    def array(self, name: str, length: int | None = None, dtype: Any = np.int32) -> Array:
        first = self._number % self._layout.segments_per_file * len(self.names)
        return self._file.array(first + self.names.index(name), dtype, length)

    def runs(self) -> int | None:
        """In the BWT. They follow a file's last segment, but not in format 1."""
        file, place = divmod(self._number, self._layout.segments_per_file)
        count = len(self._layout.segments_in_file(file))
        if len(self._file) == count * len(self.names):
            return None
        return int(self._file.array(count * len(self.names), np.int64, count)[place])

    def coding(self) -> str:
        if "blocks" in self.names:
            return "blocks"
        return "runs" if self.array("shape", 2)[1] else "wide blocks"

    def load(self) -> Segment:
        layout, bits = self._layout, self._bits
        c_array, kmers = self.array("c_array", 2**bits + 1), self.array("kmers")
        rows = int(c_array[-1])
        kmer_length = 1 + max(0, (len(kmers) // (2**bits + 1)).bit_length() - 1) // bits
        self.require(len(kmers) == (2**bits + 1) << bits * (kmer_length - 1))
        start, owned_end, end = layout.bounds(self._number)
        self.require(1 <= rows <= end - start + 1)
        return Segment(
            planes=layout.alphabet.planes,
            start=start,
            owned_end=owned_end,
            length=max(1, end - start),
            rows=rows,
            sample_rate=layout.sample_rate,
            kmer_length=kmer_length,
            c_array=c_array,
            bwt=self._bwt(rows),
            samples=self._thin_samples(rows, end - start)
            if layout.compact
            else self._samples(rows),
            kmers=kmers,
            overlap_rows=self.array("overlap_rows"),
        )

    def _blocks(self, rows: int) -> Blocks:
        bits, end_rows = self._bits, self.array("end_rows")
        words = self.array("blocks", ((rows >> BLOCK_SHIFT) + 1) * (bits + 2**bits // 2))
        superblocks = self.array("superblocks", ((rows >> SUPERBLOCK_SHIFT) + 1) << bits)
        planes = self._layout.alphabet.planes
        return Blocks(planes, words, words.view(np.int16), superblocks, end_rows)

    def _bwt(self, rows: int) -> Blocks | WideBlocks | RunBlocks | Wavelet:
        if "blocks" in self.names:
            return self._blocks(rows)
        length, shift = self.array("shape", 2).tolist()
        self.require(length >= rows and 0 <= shift <= MOST_RUN_SHIFT)
        digits = self._runs(length, shift) if shift else self._wide_blocks(length)
        return self._wavelet(digits, length) if self._layout.wavelet else digits

    def _wide_blocks(self, length: int) -> WideBlocks:
        words = self.array("digits", ((length >> WIDE_SHIFT) + 1) * WIDE_WORDS, np.int64)
        superblocks = self.array("checkpoints", ((length >> SUPERBLOCK_SHIFT) + 1) * 4)
        return WideBlocks(words, words.view(np.int16), superblocks, self.array("end_rows"))

    def _runs(self, length: int, shift: int) -> RunBlocks:
        heads = self.array("checkpoints", ((length >> shift) + 1) * HEAD)
        return RunBlocks(shift, heads, self.array("digits", None, np.uint8), self.array("end_rows"))

    def _wavelet(self, digits: WideBlocks | RunBlocks, length: int) -> Wavelet:
        codes = 2**self._bits
        edges = 4 * -(-(codes - 1) // 3)
        # A copy, since every step down must stay a step down whatever becomes of the file.
        children, jumps = self.array("children", edges).copy(), self.array("jumps", edges)
        self.require(((children > np.arange(edges) >> 2) | (children < 0)).all())
        self.require(set(children.tolist()) == {*range(-codes, edges // 4)} - {0})
        return wavelet_of(digits, length, children, jumps, codes)

    def _samples(self, rows: int) -> Samples:
        marks = self.array("marks", (rows >> 5) + 1)
        mark_ranks = self.array("mark_ranks", -(-len(marks) // MARK_GROUP))
        self.require(len(positions := self.array("samples")))
        return Samples(marks, mark_ranks, positions)

    def _thin_samples(self, rows: int, letters: int) -> ThinSamples:
        shift, position_bits, step = thin_shape(self._layout.sample_rate, letters)
        firsts = self.array("buckets", (rows >> shift) + 2)
        self.require((total := int(firsts[-1])) > 0)
        size = -(-total * (shift + position_bits) // 8) + SPARE_BYTES
        entries, anchors = (
            self.array("samples", size, np.uint8),
            self.array("anchors", -(-rows // step)),
        )
        anchors_of = step, anchors, self.array("end_anchors")
        return ThinSamples(shift, position_bits, total, firsts, entries, *anchors_of)

    def require(self, condition: object) -> None:
        self._file.require(condition, "arrays")
