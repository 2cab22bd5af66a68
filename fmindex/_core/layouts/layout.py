"""A *layout* says how an index is cut into segments, and how each is built, stored and loaded.

`Layout` itself is the default one, which the assignment asks for: the BWT with Occ every 32 rows,
a mark for each row whose position is sampled, and the text. `CompactLayout` is the other.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from fmindex._core.segment import Segment
from fmindex._core.store.container import Container
from fmindex._io.alphabet import Alphabet
from fmindex._runtime.arrays import Array
from fmindex._runtime.threads import Pool

from .blocks import BLOCKS
from .protocols import Coding, SampledSA, ShortenedText
from .samples import Samples


class Bounds(NamedTuple):
    """A segment owns the hits that start from `start` to `owned_end`, and indexes up to `end`."""

    start: int
    owned_end: int
    end: int


@dataclass(frozen=True)
class Layout:
    """This is the default layout. The manifest stores its fields, which other layouts share."""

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
    compact: bool = False

    name: ClassVar[str] = "default"
    stores_text: ClassVar[bool] = True
    usual_sample_rate: ClassVar[int] = 16
    most_sample_rate: ClassVar[int] = 1_000_000_000
    sample_names: ClassVar[str] = "marks mark_ranks samples"

    @cached_property
    def alphabet(self) -> Alphabet:
        return Alphabet(self.letters, self.is_dna, self.is_bytes)

    @cached_property
    def coding(self) -> Coding:
        """Choose how the BWT is stored. Only a coding that is used is imported."""
        if not self.wavelet:
            return BLOCKS
        from .wavelet import WAVELET

        return WAVELET

    # Cutting the text into segments, and dealing those into files

    @property
    def segment_count(self) -> int:
        return max(1, -(-(self.length - 1) // self.segment_size))

    def bounds(self, segment: int) -> Bounds:
        """Give where a segment starts, where its own part ends, and where its overlap ends."""
        start = segment * self.segment_size
        owned_end = min(start + self.segment_size, self.length - 1)
        return Bounds(start, owned_end, min(owned_end + self.overlap, self.length - 1))

    @property
    def file_count(self) -> int:
        return -(-self.segment_count // self.segments_per_file)

    def file_of(self, segment: int) -> int:
        return segment // self.segments_per_file

    def segments_in_file(self, file: int) -> range:
        first = file * self.segments_per_file
        return range(first, min(first + self.segments_per_file, self.segment_count))

    # Building a segment

    @staticmethod
    def finishing_bytes(sample_rate: int) -> float:
        """Give the bytes a letter that finishing a segment takes, beyond what its sort took."""
        return max(0, 2 / sample_rate - 1 / 8)

    def room_for_kmers(self, rows: int) -> float:
        """Give the most bytes for the table of k-mers. In a wavelet tree it is slow to fill."""
        return (0.02 if self.wavelet else 0.1) * rows

    def stored_samples(
        self, samples: Samples, text: ShortenedText, end_rows: Array, pool: Pool
    ) -> SampledSA:
        """Turn samples that are positions in the shortened text into those that are stored."""

        def restore(some: slice) -> None:
            samples.positions[some] = text.true_positions(samples.positions[some])

        pool.each(restore, pool.lots(len(samples.positions)))
        return samples

    # Storing it, and loading it again

    @cached_property
    def array_names(self) -> list[str]:
        """Name a segment's arrays, in the order in which they are stored."""
        return f"c_array {self.coding.names} {self.sample_names} kmers overlap_rows".split()

    def arrays(self, segment: Segment) -> list[Array]:
        named = segment._asdict() | segment.bwt.arrays(segment.rows) | segment.samples.arrays()
        return [named[name] for name in self.array_names]

    def segment_file(self, number: int, file: Container) -> "SegmentFile":
        return SegmentFile(self, number, file)

    def load(self, file: "SegmentFile") -> Segment:
        """Use a segment's arrays where they lie, once they have the sizes that kernels rely on."""
        bits = self.alphabet.bits
        c_array = file.array("c_array", 2**bits + 1)
        kmers = file.array("kmers")
        rows = int(c_array[-1])
        kmer_length = 1 + max(0, (len(kmers) // (2**bits + 1)).bit_length() - 1) // bits
        file.require(len(kmers) == (2**bits + 1) << bits * (kmer_length - 1))
        file.require(bits * kmer_length <= 32)
        start, owned_end, end = self.bounds(file.number)
        file.require(1 <= rows <= end - start + 1)
        return Segment(
            planes=self.alphabet.planes,
            start=start,
            owned_end=owned_end,
            length=max(1, end - start),
            rows=rows,
            sample_rate=self.sample_rate,
            kmer_length=kmer_length,
            c_array=c_array,
            bwt=self.coding.load(file, rows, self.alphabet.planes),
            samples=self.load_samples(file, rows, end - start),
            kmers=kmers,
            overlap_rows=file.array("overlap_rows"),
        )

    def load_samples(self, file: "SegmentFile", rows: int, letters: int) -> SampledSA:
        return Samples.load(file, rows)

    def is_possible(self) -> bool:
        """Tell whether a build could have chosen these fields together."""
        return 1 <= self.sample_rate < 1 << 31


class CompactLayout(Layout):
    """This layout has no text, Occ every 256 rows or the BWT as runs, and thin samples."""

    name = "compact"
    stores_text = False
    usual_sample_rate = 64
    most_sample_rate = 4096  # a higher rate would save nothing, and put the anchors far apart
    sample_names = "buckets samples anchors end_anchors"

    @cached_property
    def coding(self) -> Coding:
        from .run_blocks import RUNS_OR_WIDE_BLOCKS
        from .wavelet import SMALLEST_WAVELET

        return SMALLEST_WAVELET if self.wavelet else RUNS_OR_WIDE_BLOCKS

    @staticmethod
    def finishing_bytes(sample_rate: int) -> float:
        return max(0, 16 / sample_rate - 4)

    def room_for_kmers(self, rows: int) -> float:
        return 0.004 * rows

    def stored_samples(
        self, samples: Samples, text: ShortenedText, end_rows: Array, pool: Pool
    ) -> SampledSA:
        from .thin_samples import thin_samples

        return thin_samples(text, self.sample_rate, samples, end_rows, pool)

    def load_samples(self, file: "SegmentFile", rows: int, letters: int) -> SampledSA:
        from .thin_samples import ThinSamples

        return ThinSamples.load(file, rows, letters, self.sample_rate)

    def is_possible(self) -> bool:
        has_its_tree = self.wavelet == (len(self.letters) > 4)
        return has_its_tree and 1 <= self.sample_rate <= self.most_sample_rate


def kind_of(compact: bool) -> type[Layout]:
    """Give the class of the layout that a build's options, or a manifest, ask for."""
    return CompactLayout if compact else Layout


class SegmentFile:
    """A segment file gives one segment's arrays by name. On disk, it may hold other segments."""

    def __init__(self, layout: Layout, number: int, file: Container) -> None:
        self.number = number
        self.names = layout.array_names
        self._file = file
        self._in_file = layout.segments_in_file(layout.file_of(number))

    def array(self, name: str, length: int | None = None, dtype: Any = np.int32) -> Array:
        first = self._in_file.index(self.number) * len(self.names)
        return self._file.array(first + self.names.index(name), dtype, length)

    def runs(self) -> int | None:
        """Give the number of runs in the BWT, which follows a file's last segment from format 2."""
        count = len(self._in_file)
        if len(self._file) == count * len(self.names):
            return None
        runs = self._file.array(count * len(self.names), np.int64, count)
        return int(runs[self._in_file.index(self.number)])

    def coding(self) -> str:
        """Say in which form this segment keeps its BWT."""
        if "blocks" in self.names:
            return "blocks"
        return "runs" if self.array("shape", 2)[1] else "wide blocks"

    def require(self, condition: object) -> None:
        self._file.require(condition, "arrays")
