"""The FM-index of one segment, and its two questions: which rows, and at which position?

It is the index of Ferragina and Manzini ("Opportunistic data structures with applications", 2000).
They sample the suffix array as we do, but compress the BWT, which only our compact layout does.

A *row* is a place in the sorted list of suffixes; a *position* is a place in the text. The
textbook's `$` ends the segment, and stands for each run of N and each record border.

All searches are written on the functions here. A *layout* only changes how `bwt` gives Occ,
and how `samples` are kept.
"""

from typing import NamedTuple

from fmindex._io.alphabet import Planes
from fmindex._runtime.arrays import Array
from fmindex._runtime.bits import bounded, count_below

from .layouts.protocols import Bwt, SampledSA


class Segment(NamedTuple):
    planes: Planes  # one for each bit of a code
    start: int  # the text position of the first letter
    owned_end: int  # hits that start from here on belong to the next segment
    length: int  # letters, the overlap included
    rows: int
    sample_rate: int
    kmer_length: int
    c_array: Array  # the first row of each code, then `rows`
    bwt: Bwt
    samples: SampledSA
    kmers: Array  # the rows at which the suffixes that begin with each k-mer start
    overlap_rows: Array  # the rows whose positions belong to the next segment

    @property
    def step_weight(self) -> float:
        """Tell `run` how much longer than usual each step of a kernel takes in this segment."""
        return self.bwt.step_weight


def backward_search(segment: Segment, pattern: Array) -> tuple[int, int]:
    """Find the rows `[low, high)` that begin with the pattern: one step a letter, from its end."""
    low, high = 0, segment.rows
    for i in range(len(pattern) - 1, -1, -1):
        low, high = lf_range(segment, pattern[i], low, high)
        if low >= high:
            return 0, 0
    return low, high


def locate(segment: Segment, row: int) -> int:
    """Find a row's position in the text: walk back with LF to a sampled row, and add the steps.

    A walk takes fewer than `sample_rate` steps and crosses no `$`, since those rows are sampled.
    The limit on the steps and `bounded` only guard against a damaged file.
    """
    samples = segment.samples
    steps = 0
    while not samples.is_marked(row) and steps < min(segment.sample_rate, segment.rows):
        row = step_back(segment, row)[1]
        steps += 1
    return segment.start + bounded(samples.position(samples.number(row)) + steps, segment.length)


def lf(segment: Segment, code: int, row: int) -> int:
    """Give C[code] + Occ(code, row): where this row's suffix sorts with `code` in front of it."""
    return bounded(segment.c_array[code] + segment.bwt.occ(code, row), segment.rows)


def lf_range(segment: Segment, code: int, low: int, high: int) -> tuple[int, int]:
    """Take `lf` of both ends of a range of rows, which mostly lie in one block."""
    first = segment.c_array[code]
    low, high = segment.bwt.occ_pair(code, low, high)
    return bounded(first + low, segment.rows), bounded(first + high, segment.rows)


def step_back(segment: Segment, row: int) -> tuple[int, int]:
    """Give this row's letter in the BWT, as a code, and LF of the row."""
    code, occ = segment.bwt.code_and_occ(row)
    return code, bounded(segment.c_array[code] + occ, segment.rows)


def owned_rows(segment: Segment, low: int, high: int) -> int:
    """Count the rows here that lie before the overlap, whose hits the next segment reports."""
    shared = segment.overlap_rows
    above = count_below(shared, low)
    if above == len(shared) or shared[above] >= high:
        return high - low
    return max(0, high - low - (count_below(shared, high) - above))


def fetch_row(segment: Segment, row: int) -> None:
    """Start to fetch into the cache what `lf` will read for this row."""
    segment.bwt.fetch(row)
