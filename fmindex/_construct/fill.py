"""Building one segment: from its sorted rows to the arrays of `_fm/segment.py`."""

import gc
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from .._arrays import Array, offsets_of, unpack_planes
from .._fm.blocks import BLOCK_SHIFT, Blocks
from .._fm.samples import MARK_GROUP, Samples
from .._fm.segment import Segment
from .._fm.wavelet import Wavelet
from .._jit import Runner
from .._threads import Pool
from .checkpoints import with_checkpoints
from .digits import coded
from .general_sorter import divsufsort
from .kmers import kmer_table
from .run_count import count_runs
from .segment_text import SegmentText
from .sorted_rows import Run
from .thin import thin_samples
from .wavelet_tree import wavelet_tree

_STEP = 1 << 18  # samples or rows that one task takes
_NONE = np.empty(0, np.int32)


class _Sorted(NamedTuple):
    """A segment that can do LF. It lacks its k-mers, and its samples are in the shortened text."""

    segment: Segment
    samples: Samples
    end_rows: Array
    runs: int  # in its BWT


def build_segment(
    text: SegmentText, own_sorter: bool, run: Runner, pool: Pool, advance: Callable[[float], None]
) -> tuple[Segment, int]:
    """The segment, and the runs in its BWT. `advance` hears what share of it is done."""
    done = _by_own_sorter(text, pool, advance) if own_sorter else None
    if own_sorter and not done:
        gc.collect()  # its traceback holds its memory, and divsufsort needs the room
    segment, samples, end_rows, runs = done or _gather(text, divsufsort(text, pool), pool, advance)

    def restore(first: int) -> None:
        positions = samples.positions[first : first + _STEP]
        positions[:] = text.true_positions(positions)

    samples, layout = _with_ranks(samples), text.stored.layout
    if layout.compact:
        thin = thin_samples(text, samples, end_rows, pool)
        segment = segment._replace(samples=thin, kmers=kmer_table(segment, layout, run))
        if isinstance(segment.bwt, Blocks):
            planes = segment.bwt.words.reshape(-1, 4)[:, :2]
            segment = segment._replace(bwt=coded(planes, text.length, end_rows, True, pool))
        return segment, runs
    list(pool.map(restore, range(0, len(samples.positions), _STEP)))
    return segment._replace(samples=samples, kmers=kmer_table(segment, layout, run)), runs


def _by_own_sorter(
    text: SegmentText, pool: Pool, advance: Callable[[float], None]
) -> _Sorted | None:
    """None if the text is too repetitive for it."""
    from .sorter.lost_samples import Walker
    from .sorter.steps import TooRepetitive, sort

    lost = np.zeros(-(-text.length // text.sample_rate), bool)
    try:
        segment, samples, end_rows, runs = _gather(text, sort(text, lost, pool), pool, advance)
    except TooRepetitive:
        return None
    walker = Walker(segment, samples, lost, pool)
    walker.mark()
    walker.place(_with_ranks(samples))
    segment = segment._replace(overlap_rows=walker.overlap_rows(text.overlap_start))
    return _Sorted(segment, samples, end_rows, runs)


def _gather(
    text: SegmentText, runs: Iterable[Run], pool: Pool, advance: Callable[[float], None]
) -> _Sorted:
    rows, bits = text.length, text.stored.alphabet.bits
    block_count = (rows >> BLOCK_SHIFT) + 1  # Occ may be asked about the row past the last
    blocks = np.zeros((block_count, 4 if bits == 2 else bits), np.int32)
    marks = np.zeros(block_count, np.int32)
    most = {"end_rows": len(text.ends), "overlap_rows": rows - text.overlap_start}
    most["samples"] = rows // text.sample_rate + len(text.ends)
    lists = {name: np.empty(size, np.int32) for name, size in most.items()}
    filled, done = dict.fromkeys(lists, 0), 0
    try:
        for run in runs:
            among = slice(run.first_block, run.first_block + len(run.marks))
            for plane in range(bits):
                blocks[among, plane] |= run.planes[:, plane]
            marks[among] |= run.marks
            for name, array in lists.items():
                more = getattr(run, name)
                array[filled[name] : filled[name] + len(more)] = more
                filled[name] += len(more)
            done += run.rows
            advance(run.rows / rows)
    finally:
        if done < rows:  # the sorter gave up
            advance(-done / rows)
    end_rows, overlap_rows, positions = (array[: filled[name]] for name, array in lists.items())
    run_count = count_runs(blocks[:, :bits], rows, end_rows, pool)
    bwt, totals = _bwt(text, blocks, end_rows, pool)
    samples = Samples(marks, _NONE, positions)
    segment = Segment(
        planes=tuple(range(bits)),
        start=0,
        owned_end=text.overlap_start,
        length=rows,
        rows=rows,
        sample_rate=text.sample_rate,
        kmer_length=0,
        c_array=(len(end_rows) + offsets_of(totals)).astype(np.int32),
        bwt=bwt,
        samples=samples,
        kmers=_NONE,
        overlap_rows=overlap_rows,
    )
    return _Sorted(segment, samples, end_rows, run_count)


def _bwt(
    text: SegmentText, blocks: Array, end_rows: Array, pool: Pool
) -> tuple[Blocks | Wavelet, Array]:
    """The BWT with its Occ, from its planes; and how often each code occurs."""
    bits = text.stored.alphabet.bits
    if bits == 2:
        return with_checkpoints(blocks, text.length, end_rows, pool)

    def count(first: int) -> Array:
        codes = unpack_planes(blocks[first >> 5 : first + _STEP >> 5])[: text.length - first]
        return np.bincount(codes, minlength=2**bits)

    totals = np.sum(list(pool.map(count, range(0, text.length, _STEP))), axis=0)
    totals[0] -= len(end_rows)
    may_be_runs = text.stored.layout.compact
    return wavelet_tree(blocks, text.length, end_rows, totals, may_be_runs, pool), totals


def _with_ranks(samples: Samples) -> Samples:
    marked = np.zeros(-(-len(samples.marks) // MARK_GROUP) * MARK_GROUP, np.uint8)
    np.bitwise_count(samples.marks.view(np.uint32), out=marked[: len(samples.marks)])
    per_group = sum(marked[i::MARK_GROUP].astype(np.int16) for i in range(MARK_GROUP))
    return samples._replace(mark_ranks=offsets_of(np.asarray(per_group))[:-1].astype(np.int32))
