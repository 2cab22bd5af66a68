"""Backward search for a seed, in which each letter is a set of the text's letters.

The plain way searches for each *spelling* of the seed, and 20 letters of two cases have a
million. Here a range of rows branches at each such letter, and a branch with no rows is dropped.
So the work follows the spellings that the text has. It is the branching of Li and Durbin, "Fast
and accurate short read alignment with Burrows-Wheeler transform" (2009), with no errors to count.
"""

from typing import NamedTuple

import numpy as np

from fmindex._core import tasks
from fmindex._core.lanes import EarlyStop
from fmindex._core.segment import Segment, fetch_row, lf_range
from fmindex._core.text import Text, code_at, fetch_text, next_stretch
from fmindex._runtime.arrays import Array
from fmindex._runtime.jit import run

from .compiled import Elements, Motifs, Outlines
from .letter_sets import LetterSets

_AHEAD = 8  # branches; their rows are fetched while this one takes its step
_STEPS_PER_LOCATE = 8  # backward steps that cost as much as to locate one row


class Branches(NamedTuple):
    """Rows `low` to `high` begin with a spelling of a query's seed, less `left` letters."""

    query: Array
    low: Array
    high: Array
    left: Array


def spellings_in(segment: Segment, motifs: Motifs, queries: Array, stop: EarlyStop) -> Branches:
    """Give the rows of each spelling of these queries' seeds. More room is made only at need."""
    room = 8 * len(queries)
    while True:
        live, new, out = (Branches(*columns) for columns in np.empty((3, 4, room), np.int64))
        args = motifs.sets, motifs.elements, motifs.outlines, queries, stop, live, new, out
        steps = room / 2 + 4 * int(motifs.outlines.seed_size.sum())
        ended = run(branch_backward, segment, *args, steps=steps) if len(queries) else 0
        if ended >= 0:
            return Branches(*(column[:ended] for column in out))
        if room > tasks.MAX_HITS:
            raise tasks.TooMuch
        room *= 4


def branch_backward(
    segment: Segment,
    sets: LetterSets,
    elements: Elements,
    outlines: Outlines,
    queries: Array,
    stop: EarlyStop,
    live: Branches,
    new: Branches,
    out: Branches,
) -> int:
    """Put the branches that end with rows in `out`. Returns how many, or -1 for want of room.

    All take a step in turn, from `live` into `new`. The minus strand takes the complements, from
    the seed's first letter on. On the plus strand, a seed that is all of its motif may stop early.
    """
    alive = ended = matched = 0
    for i in range(len(queries)):
        alive = _put(live, alive, queries[i], 0, segment.rows, 0)
    while alive:
        born = 0
        for b in range(alive):
            fetch_row(segment, live.low[min(b + _AHEAD, alive - 1)])
            q = live.query[b]
            m = min(q, 2 * len(outlines.seed) - 1 - q)
            left = outlines.seed_size[m] - 1 - matched
            element = elements.offsets[m] + outlines.seed[m] + (left if q == m else matched)
            codes = sets.members(elements.sets[element])
            for i in range(len(codes)):
                code = codes[i] ^ (0 if q == m else 3)
                low, high = lf_range(segment, code, live.low[b], live.high[b])
                if low >= high:
                    continue
                if born == len(new.low) or ended == len(out.low):
                    return -1
                is_rare = matched + 1 >= stop.enough and high - low <= stop.most_rows
                is_long = (high - low - stop.free_rows) * _STEPS_PER_LOCATE < left
                if not left or (is_rare and is_long and q == m and outlines.is_seed[m]):
                    ended = _put(out, ended, q, low, high, left)
                else:
                    born = _put(new, born, q, low, high, left)
        live, new = new, live
        alive = born
        matched += 1
    return ended


def _put(branches: Branches, at: int, query: int, low: int, high: int, left: int) -> int:
    branches.query[at], branches.left[at] = query, left
    branches.low[at], branches.high[at] = low, high
    return at + 1


def compare_the_rest(
    text: Text, sets: LetterSets, elements: Elements, queries: Array, left: Array, starts: Array
) -> None:
    """Make a start -1 if the text there lacks the letters that its search has left."""
    for i in range(len(starts)):
        fetch_text(text, starts[min(i + _AHEAD, len(starts) - 1)])
        if left[i] and starts[i] >= 0:
            first, end = next_stretch(text, starts[i])
            found = 0
            for at in range(left[i] if first == starts[i] and first + left[i] <= end else 0):
                codes = sets.members(elements.sets[elements.offsets[queries[i]] + at])
                code = code_at(text, first + at)
                for member in range(len(codes)):
                    found += codes[member] == code
            if found < left[i]:
                starts[i] = -1
