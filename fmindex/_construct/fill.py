"""Building one segment: from its sorted suffixes to the arrays of `_fm/segment.py`."""

from collections.abc import Callable, Iterable

import numpy as np

from .._arrays import Array, offsets_of
from .._fm.blocks import BLOCK_SHIFT, COUNT_MASK, SUPERBLOCK_SHIFT, Blocks
from .._fm.samples import MARK_GROUP, Samples
from .._fm.segment import Segment
from .._jit import Runner
from .._threads import Pool
from .general_sorter import divsufsort
from .kmers import kmer_table
from .segment_text import SegmentText
from .sorted_rows import Run

_STEP = 1 << 20  # rows that one task takes
_BLOCKS_PER_SUPERBLOCK = 1 << (SUPERBLOCK_SHIFT - BLOCK_SHIFT)


def build_segment(
    text: SegmentText, own_sorter: bool, run: Runner, pool: Pool, advance: Callable[[float], None]
) -> Segment:
    """`advance` hears what share of the segment is done."""
    segment = _by_own_sorter(text, pool, advance) if own_sorter else None
    if segment is None:
        segment = _gather(text, divsufsort(text, pool), pool, advance)
        segment = segment._replace(samples=_with_ranks(segment.samples))

    def restore(first: int) -> None:
        samples = segment.samples.positions[first : first + _STEP]
        samples[:] = text.true_positions(samples)

    list(pool.map(restore, range(0, len(segment.samples.positions), _STEP)))
    return segment._replace(kmers=kmer_table(segment, run))


def _by_own_sorter(
    text: SegmentText, pool: Pool, advance: Callable[[float], None]
) -> Segment | None:
    """None if the text is too repetitive for it."""
    from .sorter.lost_samples import Walker
    from .sorter.steps import TooRepetitive, sort

    lost = np.zeros(-(-text.length // text.sample_rate), bool)
    try:
        segment = _gather(text, sort(text, lost, pool), pool, advance)
    except TooRepetitive:
        return None
    walker = Walker(segment, lost, pool)
    walker.mark()
    samples = _with_ranks(segment.samples)
    walker.place(samples)
    return segment._replace(samples=samples, overlap_rows=walker.overlap_rows(text.overlap_start))


def _gather(
    text: SegmentText, runs: Iterable[Run], pool: Pool, advance: Callable[[float], None]
) -> Segment:
    """A segment that can do LF. It lacks `mark_ranks` and `kmers`."""
    rows, bits = text.length, text.stored.alphabet.bits
    block_count = (rows >> BLOCK_SHIFT) + 1  # Occ may be asked about the row past the last
    blocks = np.zeros((block_count, bits + 2**bits // 2), np.int32)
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
    lists = {name: array[: filled[name]] for name, array in lists.items()}
    superblocks, totals = _add_checkpoints(blocks, lists["end_rows"], bits, rows, pool)
    none = np.empty(0, np.int32)
    planes, words = tuple(range(bits)), blocks.ravel()
    return Segment(
        planes=planes,
        start=0,
        owned_end=text.overlap_start,
        length=rows,
        rows=rows,
        sample_rate=text.sample_rate,
        kmer_length=0,
        c_array=(len(text.ends) + offsets_of(totals)).astype(np.int32),
        bwt=Blocks(planes, words, words.view(np.int16), superblocks, lists["end_rows"]),
        samples=Samples(marks, none, lists["samples"]),
        kmers=none,
        overlap_rows=lists["overlap_rows"],
    )


def _with_ranks(samples: Samples) -> Samples:
    marks = samples.marks
    marked = np.zeros(-(-len(marks) // MARK_GROUP) * MARK_GROUP, np.uint8)
    np.bitwise_count(marks.view(np.uint32), out=marked[: len(marks)])
    per_group = sum(marked[i::MARK_GROUP].astype(np.int16) for i in range(MARK_GROUP))
    return samples._replace(mark_ranks=offsets_of(np.asarray(per_group))[:-1].astype(np.int32))


def _add_checkpoints(
    all_blocks: Array, end_rows: Array, bits: int, rows: int, pool: Pool
) -> tuple[Array, Array]:
    """Write Occ into the blocks. Returns the superblocks, and how often each code occurs."""

    def count(first: int) -> Array:
        blocks = all_blocks[first : first + (_STEP >> BLOCK_SHIFT)]
        low, high = np.searchsorted(end_rows, np.array([first, first + len(blocks)], np.int32) * 32)
        ends = (end_rows[low:high] >> BLOCK_SHIFT) - first  # the block of each `$`
        width = min(len(blocks), _BLOCKS_PER_SUPERBLOCK)
        inside = np.zeros((-(-len(blocks) // width) * width, 2**bits), np.uint16)
        holding = [np.full(len(blocks), 0xFFFF_FFFF, np.uint32)]  # for each code, its rows
        for plane in range(bits):
            ones = blocks[:, plane].astype(np.uint32)
            holding = [rows & ~ones for rows in holding] + [rows & ones for rows in holding]
        for code, rows in enumerate(holding):
            inside[: len(blocks), code] = np.bitwise_count(rows)
        np.subtract.at(inside[:, 0], ends, 1)
        fours = inside.view(np.uint64).reshape(-1, width, 2**bits // 4)  # four counts add at once
        through = fours.cumsum(axis=1)
        before = (through - fours).reshape(len(inside), -1)[: len(blocks)]
        before[ends, 0] |= np.uint64(COUNT_MASK + 1)
        blocks[:, bits:].view(np.uint64)[:] = before
        return through[:, -1].copy().view(np.uint16)

    firsts = range(0, len(all_blocks), _STEP >> BLOCK_SHIFT)
    inside = np.concatenate(list(pool.map(count, firsts))).astype(np.int64)
    totals = inside.sum(axis=0)
    totals[0] -= 32 * len(all_blocks) - rows  # the last block's unused rows read as code 0
    return (inside.cumsum(axis=0) - inside).astype(np.int32).ravel(), totals
