"""Backward search for a seed, in which each letter is a set of the text's letters.

The plain way searches for each *spelling* of the seed, and 20 letters of two cases have a
million. Here a range of rows branches at each such letter, and a branch with no rows is dropped.
So the work follows the spellings that the text has. It is the branching of Li and Durbin, "Fast
and accurate short read alignment with Burrows-Wheeler transform" (2009), with no errors to count.
"""

from typing import NamedTuple

import numpy as np

from fmindex._core import tasks
from fmindex._core.segment import Segment, fetch_row, lf_range, owned_rows
from fmindex._runtime.arrays import Array
from fmindex._runtime.jit import run

from .compiled import Elements, Motifs, Outlines
from .letter_sets import LetterSets

_AHEAD = 8  # branches; their rows are fetched while this one takes its step


class Branches(NamedTuple):
    """Rows `low` to `high` begin with a spelling of the last letters of a query's seed."""

    query: Array
    low: Array
    high: Array


def spellings_in(segment: Segment, motifs: Motifs, queries: Array) -> Branches:
    """Give the rows of each spelling of these queries' seeds. More room is made only at need."""
    room = 16 * len(queries)
    while True:
        live, new, out = (Branches(*columns) for columns in np.empty((3, 3, room), np.int64))
        args = motifs.sets, motifs.elements, motifs.outlines, queries, live, new, out
        steps = room / 4 + 4 * int(motifs.outlines.seed_size.sum())
        if (ended := run(branch_backward, segment, *args, steps=steps)) >= 0:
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
    live: Branches,
    new: Branches,
    out: Branches,
) -> int:
    """Put the branches that end with rows in `out`. Returns how many, or -1 for want of room.

    All take a step in turn, from `live` into `new`. The minus strand takes the complements, from
    the seed's first letter on.
    """
    alive = ended = matched = 0
    for i in range(len(queries)):
        alive = _put(live, alive, queries[i], 0, segment.rows)
    while alive:
        born = 0
        for b in range(alive):
            fetch_row(segment, live.low[min(b + _AHEAD, alive - 1)])
            q = live.query[b]
            m = min(q, 2 * len(outlines.seed) - 1 - q)
            left = outlines.seed_size[m] - 1 - matched
            letter_set = elements.sets[
                elements.offsets[m] + outlines.seed[m] + (left if q == m else matched)
            ]
            for i in range(sets.sizes[letter_set]):
                code = sets.codes[sets.alphabet_size * letter_set + i] ^ (0 if q == m else 3)
                low, high = lf_range(segment, code, live.low[b], live.high[b])
                if low >= high:
                    continue
                if born == len(new.low) or ended == len(out.low):
                    return -1
                if left:
                    born = _put(new, born, q, low, high)
                else:
                    ended = _put(out, ended, q, low, high)
        live, new = new, live
        alive = born
        matched += 1
    return ended


def _put(branches: Branches, at: int, query: int, low: int, high: int) -> int:
    branches.query[at] = query
    branches.low[at], branches.high[at] = low, high
    return at + 1


def count_branches(segment: Segment, branches: Branches, is_counted: Array, counts: Array) -> None:
    """Count and empty the branches of the queries that need no locating."""
    for b in range(len(branches.low)):
        if is_counted[branches.query[b]]:
            counts[branches.query[b]] += owned_rows(segment, branches.low[b], branches.high[b])
            branches.high[b] = branches.low[b]
