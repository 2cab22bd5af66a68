"""Building segments: from a packed text to the arrays of `_fm/segment.py`."""

import gc
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from fmindex._runtime.arrays import Array, offsets_of, unpack_planes
from fmindex._runtime.jit import NoMachineCode, interpret, run
from fmindex._runtime.threads import Pool

from .kmers import kmer_table
from .layouts.blocks import Blocks
from .layouts.checkpoints import with_checkpoints
from .layouts.digits import coded
from .layouts.samples import Samples
from .layouts.thin import thin_samples
from .layouts.wavelet import Wavelet
from .layouts.wavelet_tree import wavelet_tree
from .plan import Plan
from .segment import Segment
from .sorter.divsufsort import divsufsort
from .sorter.run_count import count_runs
from .sorter.segment_text import SegmentText
from .sorter.sorted_rows import SortedRows, ranked_samples
from .store.texts import StoredText

_STEP = 1 << 18  # samples or rows that one task takes

Advance = Callable[[float], None]


def build_segments(
    text: StoredText, numbers: range, plan: Plan, pool: Pool, advance: Advance
) -> Iterator[tuple[Segment, int]]:
    """The build: split the text into overlapping segments, and for each make SA, BWT, C, Occ
    every 32 rows and the samples of SA. With each segment come the runs in its BWT."""
    for number in numbers:
        letters = SegmentText(text, number)  # its own letters, and the overlap with the next
        rows = sort_suffixes(letters, plan, pool, advance)  # SA, kept as the BWT and some positions
        runs = count_runs(rows.blocks[:, : text.alphabet.bits], letters.length, rows.end_rows, pool)
        bwt, totals = bwt_with_occ(letters, rows, pool)
        c_array = (len(rows.end_rows) + offsets_of(totals)).astype(np.int32)  # each `$` is first
        samples = ranked_samples(rows.marks, rows.samples)
        yield _finished(letters, rows, c_array, bwt, samples, plan, pool), runs
        del rows, bwt, samples  # the next sort needs the room


def sort_suffixes(text: SegmentText, plan: Plan, pool: Pool, advance: Advance) -> SortedRows:
    """With our own sorter; or with divsufsort, if the text is small, repetitive or no DNA."""
    if plan.own_sorter:
        from .sorter.steps import TooRepetitive, sort

        try:
            return sort(text, pool, advance)
        except (TooRepetitive, NoMachineCode):
            pass
        gc.collect()  # the error's traceback holds the sorter's memory
    return divsufsort(text, pool, advance)


def bwt_with_occ(text: SegmentText, rows: SortedRows, pool: Pool) -> tuple[Blocks | Wavelet, Array]:
    """The BWT with its checkpoints, and how often each code occurs in it."""
    bits, planes = text.stored.alphabet.bits, rows.blocks
    if bits == 2:
        return with_checkpoints(planes, text.length, rows.end_rows, pool)

    def count(first: int) -> Array:
        codes = unpack_planes(planes[first >> 5 : (first + _STEP) >> 5])[: text.length - first]
        return np.bincount(codes, minlength=2**bits)

    totals = np.sum(list(pool.map(count, range(0, text.length, _STEP))), axis=0)
    totals[0] -= len(rows.end_rows)
    may_be_runs = text.stored.layout.compact
    return wavelet_tree(planes, text.length, rows.end_rows, totals, may_be_runs, pool), totals


def _finished(
    text: SegmentText,
    rows: SortedRows,
    c_array: Array,
    bwt: Blocks | Wavelet,
    samples: Samples,
    plan: Plan,
    pool: Pool,
) -> Segment:
    """Add what takes LF to make: the samples that the sorter left open, and the k-mers."""
    layout, planes = text.stored.layout, text.stored.alphabet.planes
    sizes = 0, text.overlap_start, text.length, text.length, text.sample_rate, 0
    segment = Segment(planes, *sizes, c_array, bwt, samples, c_array, rows.overlap_rows)
    if rows.lost is not None:
        from .sorter.lost_samples import Walker

        walker = Walker(segment, samples, rows.lost, pool)
        rows.overlap_rows[:] = walker.overlap_rows(text.overlap_start)
        samples = walker.all_samples(text.ends)
    kmers = kmer_table(segment, layout, pool, run if plan.compiler_fits else interpret)
    if not layout.compact:
        list(pool.map(partial(_restore, text, samples), range(0, len(samples.positions), _STEP)))
        return segment._replace(samples=samples, kmers=kmers)
    segment = segment._replace(
        samples=thin_samples(text, samples, rows.end_rows, pool), kmers=kmers
    )
    if isinstance(bwt, Blocks):
        return segment._replace(
            bwt=coded(rows.blocks[:, :2], text.length, rows.end_rows, True, pool)
        )
    return segment


def _restore(text: SegmentText, samples: Samples, first: int) -> None:
    """The sorter saw each run of N as one `$`, so its positions fall short of the text's."""
    positions = samples.positions[first : first + _STEP]
    positions[:] = text.true_positions(positions)
