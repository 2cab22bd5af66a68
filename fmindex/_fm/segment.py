"""The FM-index of one segment, and the questions it answers: LF and position.

A *row* is a place in the sorted list of suffixes; a *position* is a place in the text. The
textbook's `$` ends the segment, and stands for each run of N and each record border.

All searches are written on the functions here. A *layout* only changes how `bwt` gives Occ,
and how `samples` are kept.
"""

from typing import NamedTuple

from .._arrays import Array
from .bits import clamp
from .blocks import Blocks
from .run_blocks import RunBlocks
from .samples import Samples
from .thin_samples import ThinSamples
from .wavelet import Wavelet
from .wide_blocks import WideBlocks

LANES = 64  # walks that take turns, so that each one's cache miss is served while others work
# Lanes that fetch their next rows together. A fetch must first look up its page, and a
# processor overlaps those look-ups only if few instructions lie between them.
BURST = 8


class Segment(NamedTuple):
    planes: tuple[int, ...]  # one for each bit of a code
    start: int  # the text position of the first letter
    owned_end: int  # hits that start from here on belong to the next segment
    length: int  # letters, the overlap included
    rows: int
    sample_rate: int
    kmer_length: int
    c_array: Array  # the first row of each code, then `rows`
    bwt: Blocks | WideBlocks | RunBlocks | Wavelet
    samples: Samples | ThinSamples
    kmers: Array  # the rows at which the suffixes that begin with each k-mer start
    overlap_rows: Array  # the rows whose positions belong to the next segment


def lf(segment: Segment, code: int, row: int) -> int:
    """Where this row's suffix sorts once `code` is put in front of it."""
    return clamp(segment.c_array[code] + segment.bwt.occ(code, row), segment.rows)


def lf_range(segment: Segment, code: int, low: int, high: int) -> tuple[int, int]:
    """`lf` of both ends of a range of rows, which a wavelet tree finds in one descent."""
    first, (low, high) = segment.c_array[code], segment.bwt.occ_pair(code, low, high)
    return clamp(first + low, segment.rows), clamp(first + high, segment.rows)


def step_back(segment: Segment, row: int) -> tuple[int, int]:
    """The code of the letter before this row's suffix, and the row of the suffix with it."""
    code, occ = segment.bwt.code_and_occ(row)
    return code, clamp(segment.c_array[code] + occ, segment.rows)


def fetch_row(segment: Segment, row: int) -> None:
    """Start to fetch into the cache what `lf` will read for this row."""
    segment.bwt.fetch(row)


def kmer_slot(segment: Segment, codes: Array, end: int) -> int:
    """The entries `slot` and `slot + 1` of `kmers` bound the rows of the k-mer before `end`."""
    bits, slot = len(segment.planes), 0
    for i in range(end - segment.kmer_length, end - 1):
        slot = slot << bits | codes[i]
    return slot * ((1 << bits) + 1) + codes[end - 1]


def locate(segment: Segment, rows: Array, lanes: Array, positions: Array) -> None:
    """Find each row's text position: walk back with LF to a marked row, and add the steps.

    No walk takes `sample_rate` steps, and none crosses a `$`, for those rows are marked.
    `rows` is used up, and `lanes` is room for LANES numbers.
    """
    samples = segment.samples
    for first in range(0, len(rows), LANES):
        stop = min(first + LANES, len(rows))
        walking = stop - first
        for lane in range(walking):
            lanes[lane] = first + lane
        _fetch(segment, rows, lanes, 0, walking)
        for steps in range(min(segment.sample_rate, segment.rows)):
            still = fetched = 0
            for lane in range(walking):
                i = lanes[lane]
                row, positions[i], lanes[still] = rows[i], steps, i
                goes_on, earlier = not samples.is_marked(row), step_back(segment, row)[1]
                rows[i] = row + (earlier - row) * goes_on  # no branch to mispredict
                still += goes_on
                if lane % BURST == BURST - 1 or lane == walking - 1:
                    fetched = _fetch(segment, rows, lanes, fetched, still)
            walking = still
            if not walking:
                break
        for i in range(first, stop):
            samples.fetch_number(rows[i])
        for i in range(first, stop):
            rows[i] = samples.number(rows[i])
        for i in range(first, stop):
            samples.fetch_position(rows[i])
        for i in range(first, stop):
            position = clamp(positions[i] + samples.position(rows[i]), segment.length)
            positions[i] = segment.start + position


def _fetch(segment: Segment, rows: Array, lanes: Array, first: int, stop: int) -> int:
    for lane in range(first, stop):
        fetch_row(segment, rows[lanes[lane]])
        segment.samples.fetch_mark(rows[lanes[lane]])
    return stop
