"""Finding the rows of the samples that lie in open ties, by walking the BWT.

An open tie (see `ties.py`) does not say which of its rows has which position, so a sample in one
is *lost*. But the BWT is right, and LF leads from the row of each position to that of the one
before, as in inverting it. So a walk from the next known sample passes the lost ones' rows.
"""

from functools import partial
from itertools import pairwise

import numpy as np

from fmindex._core.lanes import LANES, new_lanes
from fmindex._core.layouts.blocks import Blocks
from fmindex._core.layouts.samples import MARK_GROUP, Samples, ranked_samples
from fmindex._core.segment import Segment, fetch_row, step_back
from fmindex._runtime.arrays import Array, portions
from fmindex._runtime.bits import WORD, as_int32, trailing_zeros
from fmindex._runtime.jit import Runner, run
from fmindex._runtime.threads import Pool

_TASK_STEPS = 1 << 23  # of LF
_NEAR = 256  # letters
_NOTED = 1 << 17  # blocks in one task: whole groups of marks


def find_lost_samples(
    segment: Segment, samples: Samples, lost: Array, ends: Array, pool: Pool, run: Runner = run
) -> Samples:
    """Fill in what our own sorter has left open: the overlap's rows, and the lost samples.

    `lost` has a flag for each multiple of the sample rate, and `ends` the position of each `$`.
    """
    run_on_all = partial(run, steps=segment.rows)
    rate = segment.sample_rate
    rows = np.zeros(len(lost), np.int32)  # of those multiples
    note = partial(run_on_all, note_known, samples, rate, rows)
    pool.each(note, pairwise([*range(0, len(samples.marks), _NOTED), len(samples.marks)]))
    origin = int(rows[0])  # position 0 is never lost

    # The overlap lies at the text's end. So does the last multiple, which no sample follows.
    last = (len(lost) - 1) * rate if lost[-1] else segment.rows
    last_rows = np.empty(segment.rows - min(last, segment.owned_end), np.int32)
    run_on_all(walk_from_end, segment, origin, last_rows)
    segment.overlap_rows[:] = np.sort(last_rows[: len(segment.overlap_rows)])
    if lost[-1]:
        rows[-1] = last_rows[segment.rows - 1 - last]

    unknown = np.append(lost[:-1], False)
    firsts, starts = np.flatnonzero(np.diff(unknown)).reshape(-1, 2).T + 1  # of each run of them
    order = _side_by_side(rate * starts, ends)
    starts, steps = starts[order], rate * (starts - firsts)[order]

    def walk_some(some: slice) -> None:
        run_on_all(walk, segment, origin, starts[some], unknown, new_lanes(), rows)

    def place_some(some: slice) -> None:
        multiples = some.start + np.flatnonzero(lost[some])
        run_on_all(place, samples, rate * multiples, rows[multiples])

    pool.each(walk_some, portions(steps, _TASK_STEPS))
    run_on_all(mark, lost, rows, samples.marks.view(np.uint8))
    samples = ranked_samples(samples.marks, samples.positions)
    pool.each(place_some, pool.lots(len(lost)))
    return samples


def _side_by_side(positions: Array, ends: Array) -> Array:
    """Order walks by how far into its stretch each starts, roughly, and the furthest first.

    The same place in similar genomes has neighbouring rows, so their walks then share the cache.
    """
    into_stretch = positions - np.append(0, ends + 1)[ends.searchsorted(positions)]
    return np.argsort(-(into_stretch // _NEAR), kind="stable")


def note_known(samples: Samples, rate: int, rows: Array, blocks: tuple[int, int]) -> None:
    """In some blocks, note the row of each known multiple of the rate, and unmark the lost ones."""
    sample = samples.mark_ranks[blocks[0] // MARK_GROUP]
    for block in range(blocks[0], blocks[1]):
        marks = samples.marks[block] & WORD
        while marks:
            bit = trailing_zeros(marks)
            position = samples.positions[sample]
            if position < 0:
                samples.marks[block] ^= as_int32(1 << bit)
            elif position % rate == 0:
                rows[position // rate] = 32 * block + bit
            marks &= marks - 1
            sample += 1


def walk_from_end(segment: Segment, origin: int, rows: Array) -> None:
    """List the rows of the text's positions, from the last one backward."""
    row = 0
    for i in range(len(rows)):
        rows[i] = row
        row = step_across(segment, origin, row)


def walk(
    segment: Segment, origin: int, starts: Array, lost: Array, lanes: Array, rows: Array
) -> None:
    """From each start, find the rows of the lost samples before it. The walks take turns."""
    taken = walking = 0
    while walking or taken < len(starts):
        while walking < LANES and taken < len(starts):
            lanes[walking] = rows[starts[taken]]
            lanes[LANES + walking] = starts[taken]
            taken += 1
            walking += 1
        for _ in range(segment.sample_rate):
            for lane in range(walking):
                lanes[lane] = row = step_across(segment, origin, lanes[lane])
                fetch_row(segment, row)
        still = 0
        for lane in range(walking):
            multiple = lanes[LANES + lane] - 1
            rows[multiple] = lanes[still] = lanes[lane]
            lanes[LANES + still] = multiple
            still += lost[multiple - 1]  # position 0 is never lost
        walking = still


def mark(lost: Array, rows: Array, marks: Array) -> None:
    """Mark the row of each lost sample."""
    for multiple in range(len(lost)):
        if lost[multiple]:
            marks[rows[multiple] >> 3] |= 1 << (rows[multiple] & 7)


def place(samples: Samples, positions: Array, rows: Array) -> None:
    """Store each position as the sample of its row."""
    for i in range(len(rows)):
        samples.positions[samples.number(rows[i])] = positions[i]


def step_across(segment: Segment, origin: int, row: int) -> int:
    """Take LF of a row, also across a `$`.

    The text's last `$` has row 0, and the others follow in order. `origin` is the row of
    position 0, from which LF leads round to that last `$`.
    """
    bwt: Blocks = segment.bwt  # type: ignore[assignment]  # what our own sorter fills
    code, earlier = step_back(segment, row)
    if (bwt.checkpoint(0, row) < 0) & (code == 0):
        above = bwt.ends_above(row)[1]
        if above < len(bwt.end_rows) and bwt.end_rows[above] == row:
            return 0 if row == origin else above + (row < origin)
    return earlier
