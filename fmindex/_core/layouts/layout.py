"""How a text is cut into segments, and how the segments are dealt into files."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from fmindex._io.alphabet import Alphabet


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
