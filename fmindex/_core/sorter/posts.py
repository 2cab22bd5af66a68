"""Finding the positions of some rows all over a BWT, where no samples are known: list ranking.

In a text of long exact repeats nearly all samples are lost, and one walk would have to pass them
all, waiting for memory at each step. So every so many rows is a *post*. Walks from each post to
the next one that LF meets can take turns, and their lengths add up to the posts' positions.
"""

import numpy as np

from fmindex._core.lanes import LANES
from fmindex._core.layouts.blocks import Blocks
from fmindex._core.segment import Segment, fetch_row, step_back
from fmindex._runtime.arrays import Array
from fmindex._runtime.bits import count_below
from fmindex._runtime.jit import run
from fmindex._runtime.threads import Pool

SPACING = 1021  # rows. It is a prime, so that the posts do not all fall in one copy of a repeat.
_POSTS = 1 << 12  # in one task


def known_samples(segment: Segment, origin: int, pool: Pool) -> tuple[Array, Array]:
    """The last multiple of the sample rate up to each post's position, and its row."""
    posts = np.arange(0, segment.rows, SPACING)
    reached, lengths, positions = posts.copy(), np.zeros_like(posts), np.empty_like(posts)

    def walk_from(first: int) -> None:
        some, lanes = slice(first, first + _POSTS), np.empty(LANES, np.int64)
        run(walk_to_posts, segment, origin, reached[some], lengths[some], lanes, steps=segment.rows)

    list(pool.map(walk_from, range(0, len(posts), _POSTS)))
    nexts, post, position = (reached // SPACING).data, 0, segment.rows - 1  # row 0 ends the text
    for _ in posts:
        positions[post] = position
        post, position = nexts[post], position - lengths.data[post]
    multiples, beyond = np.divmod(positions, segment.sample_rate)
    run(walk_by, segment, origin, posts, beyond, steps=segment.rows)
    return multiples, posts


def step_across(segment: Segment, origin: int, row: int) -> int:
    """LF, also across a `$`. The text's last `$` has row 0, and the others follow in order.

    `origin` is the row of position 0, from which it leads round to that last `$`.
    """
    bwt: Blocks = segment.bwt  # type: ignore[assignment]  # what our own sorter fills
    code, earlier = step_back(segment, row)
    if (bwt.counts[2 * (bwt.block_of(row) + 2)] < 0) & (code == 0):
        above = count_below(bwt.end_rows, row)
        if above < len(bwt.end_rows) and bwt.end_rows[above] == row:
            return 0 if row == origin else above + (row < origin)
    return earlier


def walk_to_posts(segment: Segment, origin: int, rows: Array, lengths: Array, lanes: Array) -> None:
    """Move each row on to the next post, and count its steps."""
    taken = walking = 0
    while walking or taken < len(rows):
        while walking < LANES and taken < len(rows):
            lanes[walking], taken, walking = taken, taken + 1, walking + 1
        still = 0
        for lane in range(walking):
            i = lanes[still] = lanes[lane]
            rows[i] = row = step_across(segment, origin, rows[i])
            fetch_row(segment, row)
            lengths[i] += 1
            still += row % SPACING != 0
        walking = still


def walk_by(segment: Segment, origin: int, rows: Array, steps: Array) -> None:
    for i in range(len(rows)):
        for _ in range(steps[i]):
            rows[i] = step_across(segment, origin, rows[i])
