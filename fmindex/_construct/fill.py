"""Building one segment: from its sorted suffixes to the arrays of `_fm/segment.py`."""

import gc
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from .._arrays import Array, offsets_of, pack_bits, pack_planes
from .._fm.segment import BLOCK_SHIFT, COUNT_MASK, MARK_GROUP, SUPERBLOCK_SHIFT, Segment
from .._jit import Runner
from .._store.stored import StoredText
from .._threads import Pool
from . import sorters
from .kmers import kmer_table
from .segment_text import SegmentText

BUCKET_SORT_FROM = 1 << 20  # letters in the segment
_STEP = 1 << 20  # rows that one task takes
_BLOCKS_PER_SUPERBLOCK = 1 << (SUPERBLOCK_SHIFT - BLOCK_SHIFT)


class _Run(NamedTuple):
    """What a run of rows adds to the segment. Its bits are placed as in its first block."""

    rows: int
    first_block: int
    planes: Array
    marks: Array
    samples: Array
    end_rows: Array
    overlap_rows: Array


def build_segment(
    stored: StoredText,
    number: int,
    bucket_sort: bool,
    run: Runner,
    pool: Pool,
    advance: Callable[[float], None],
) -> dict[str, Array]:
    """The segment's arrays, by name. `advance` hears what share of it is done."""
    bits = stored.alphabet.bits
    text = SegmentText(stored, number, pool)
    rows = text.length
    encode = partial(_encode, text, bits, stored.layout.sample_rate)
    arrays = None
    if bucket_sort and bits == 2 and rows >= BUCKET_SORT_FROM:
        with suppress(sorters.TooRepetitive):
            arrays = _gather(sorters.bucket_sort(text.letters, encode, pool), rows, bits, advance)
        if arrays is None:
            gc.collect()  # the exception's traceback holds the words, and divsufsort needs the room
    if arrays is None:
        arrays = _gather(sorters.divsufsort(text.letters, encode, pool), rows, bits, advance)
    del text, encode

    totals = _add_checkpoints(arrays, bits, rows, pool)
    arrays["c_array"] = len(arrays["end_rows"]) + offsets_of(totals)
    marked = np.bitwise_count(arrays["marks"].view(np.uint32))
    per_group = np.add.reduceat(marked, np.arange(0, len(marked), MARK_GROUP), dtype=np.int32)
    arrays["mark_ranks"] = offsets_of(per_group)[:-1]
    arrays = {name: array.astype(np.int32, copy=False).ravel() for name, array in arrays.items()}
    planes, counts = tuple(range(bits)), arrays["blocks"].view(np.int16)
    segment = Segment(planes, 0, 0, 0, rows, 1, 1, counts, kmers=arrays["c_array"], **arrays)
    return arrays | {"kmers": kmer_table(segment, run)}


def _encode(text: SegmentText, bits: int, rate: int, rows: sorters.Rows) -> _Run:
    """Turn a run of the suffix array into BWT planes and samples."""
    first_block, skip = divmod(rows.first, 32)
    is_end = rows.before == 0
    marked = is_end | (rows.positions // rate * rate == rows.positions)
    codes = np.concatenate([np.zeros(skip, np.int8), rows.before - 1 + is_end.view(np.int8)])
    planes = pack_planes(codes, bits)
    return _Run(
        rows=len(marked),
        first_block=first_block,
        planes=planes,
        marks=pack_bits(np.concatenate([np.zeros(skip, bool), marked]), len(planes)),
        samples=text.true_positions(rows.positions[np.flatnonzero(marked)]),
        end_rows=rows.first + np.flatnonzero(is_end),
        overlap_rows=rows.first + np.flatnonzero(rows.positions >= text.overlap_start),
    )


def _gather(
    runs: Iterable[_Run], rows: int, bits: int, advance: Callable[[float], None]
) -> dict[str, Array]:
    block_count = (rows >> BLOCK_SHIFT) + 1  # Occ may be asked about the row past the last
    blocks = np.zeros((block_count, bits + 2**bits // 2), np.int32)
    marks = np.zeros(block_count, np.int32)
    # Memory is taken only as these fill, so each can be given the most that it might need.
    lists = {name: np.empty(rows, np.int32) for name in ("samples", "end_rows", "overlap_rows")}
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
    except sorters.TooRepetitive:
        advance(-done / rows)
        raise
    return {"blocks": blocks, "marks": marks} | {n: lists[n][: filled[n]] for n in lists}


def _holding(blocks: Array, bits: int, code: int) -> Array:
    """For each block, a bit for each of its rows that holds `code`."""
    same = np.full(len(blocks), -1, np.int32)
    for plane in range(bits):
        same &= blocks[:, plane] if code >> plane & 1 else ~blocks[:, plane]
    return same.view(np.uint32)


def _add_checkpoints(arrays: dict[str, Array], bits: int, rows: int, pool: Pool) -> Array:
    """Write Occ into the blocks and superblocks. Returns how often each code occurs."""
    all_blocks, end_rows = arrays["blocks"], arrays["end_rows"]

    def count(first: int) -> Array:
        blocks = all_blocks[first : first + (_STEP >> BLOCK_SHIFT)]
        low, high = np.searchsorted(end_rows, np.array([first, first + len(blocks)], np.int32) * 32)
        ends = np.bincount((end_rows[low:high] >> BLOCK_SHIFT) - first, minlength=len(blocks))
        width = min(len(blocks), _BLOCKS_PER_SUPERBLOCK)
        inside = np.zeros((2**bits, -(-len(blocks) // width) * width), np.uint16)
        for code in range(2**bits):
            inside[code, : len(blocks)] = np.bitwise_count(_holding(blocks, bits, code))
        inside[0, : len(blocks)] -= ends.astype(np.uint16)
        through = inside.reshape(2**bits, -1, width).cumsum(axis=2, dtype=np.uint16)
        before = (through.reshape(inside.shape) - inside)[:, : len(blocks)]
        before[0, ends > 0] |= COUNT_MASK + 1
        for code in range(2**bits):
            blocks.view(np.uint16)[:, 2 * bits + code] = before[code]
        return through[:, :, -1].T

    firsts = range(0, len(all_blocks), _STEP >> BLOCK_SHIFT)
    inside = np.concatenate(list(pool.map(count, firsts))).astype(np.int64)
    arrays["superblocks"] = inside.cumsum(axis=0) - inside
    totals = inside.sum(axis=0)
    totals[0] -= 32 * len(all_blocks) - rows  # the last block's unused rows read as code 0
    return totals
