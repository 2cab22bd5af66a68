"""Choosing a query's K + 1 exact pieces, or *seeds*, by what they cost in one segment.

Even pieces serve most queries, but one that falls in a repeat or in a run of N finds far too
many rows. So a dynamic program takes the cheapest K + 1 that do not overlap, as in Xin and others,
"Optimal seed solver: optimizing seed selection in read mapping" (2016). Ours may end only at the
points of a grid, so one backward search from each point prices them all. On a human chromosome,
that makes a search for 150 bases with 8 edits four times as fast.
"""

from typing import NamedTuple

import numpy as np

from fmindex._core.segment import Segment, fetch_row, lf
from fmindex._runtime.arrays import Array
from fmindex._runtime.bits import popcount, trailing_zeros
from fmindex._runtime.jit import run

from .backtrack import STEP
from .encoded import SET_BITS, Encoded, has_sets

SPANS = 64  # the most steps of the grid that a piece may cover
DEEPEST = 64  # the most letters of a piece that are searched for
POINTS_A_PIECE = 6
FEWEST_POINTS = 48
MOST_SEEDS = 256  # that are chosen by cost; the table for that grows with their square
_NEVER = 1 << 61

Grid = tuple[int, int, int, int]  # letters between points; points; spans and letters to price


class SeedTables(NamedTuple):
    """Point p of the grid ends the pieces whose prices start at `p * SPANS`."""

    low: Array  # for each point, the rows so far. Past a code, only their number is known.
    high: Array
    paths: Array  # the strings that the letters so far stand for, or about as many
    spent: Array  # on the steps so far
    prices: Array  # of the cheapest piece within each span
    sizes: Array  # its letters
    least: Array  # for each number of pieces and each point: the least price of so many before it


class Chosen(NamedTuple):
    """These are the chosen seeds, each from its offset in `floors` to that in `ends`."""

    costs: Array  # for each query
    ends: Array  # for each piece of each query in turn
    floors: Array


def effort(pieces: Array, rare: int) -> Array:
    """Give the nanoseconds that choosing so many seeds takes, if so many letters are `rare`."""
    return _points(pieces) * (rare * STEP + pieces * POINTS_A_PIECE)


def cheapest_seeds(
    segment: Segment,
    encoded: Encoded,
    qs: Array,
    row_costs: Array,
    rare: int,
    deepest: int = DEEPEST,
) -> Chosen:
    """Choose the cheapest seeds of the queries `qs`. None is longer than `deepest`."""
    pieces = encoded.limits[qs] + 1
    chosen = Chosen(np.empty_like(qs), *np.empty((2, pieces.sum()), np.int64))
    if len(qs):
        width = int(_points(pieces).max()) + 1
        most = int(pieces.max()) + 1
        sizes = [width] * 4 + [width * SPANS] * 2 + [width * most]
        tables = SeedTables(*(np.empty(size, np.int64) for size in sizes))
        args = encoded, row_costs, qs, deepest, tables, chosen
        run(choose_seeds, segment, *args, steps=effort(pieces, rare).sum() / STEP)
    return chosen


def _points(pieces: Array) -> Array:
    return np.maximum(FEWEST_POINTS, POINTS_A_PIECE * pieces)


def choose_seeds(
    segment: Segment,
    encoded: Encoded,
    row_costs: Array,
    qs: Array,
    deepest: int,
    tables: SeedTables,
    out: Chosen,
) -> None:
    """Price each query's pieces, find the cheapest choice, and trace that back into `out`."""
    done = 0
    for i in range(len(qs)):
        q = qs[i]
        length = encoded.offsets[q + 1] - encoded.offsets[q]
        pieces = encoded.limits[q] + 1
        points = min(length, max(FEWEST_POINTS, POINTS_A_PIECE * pieces))
        step = (length + points - 1) // points
        points = length // step
        spans = min(SPANS, (min(deepest, 2 * length // pieces + 8) + step - 1) // step)
        _price(segment, encoded, q, row_costs[q], (step, points, spans, deepest), tables)
        out.costs[i] = _cheapest(pieces, points, spans, tables)
        point = points
        piece = pieces
        width = points + 1
        while piece and out.costs[i] < _NEVER:
            least = tables.least[piece * width + point]
            span = 0
            if least < tables.least[piece * width + point - 1]:
                before = (piece - 1) * width + point - 1
                while tables.least[before - span] + tables.prices[point * SPANS + span] != least:
                    span += 1
                piece -= 1
                out.ends[done + piece] = end = length - (points - point) * step
                out.floors[done + piece] = end - tables.sizes[point * SPANS + span]
            point -= span + 1
        done += pieces


def _price(
    segment: Segment, encoded: Encoded, q: int, row_cost: int, grid: Grid, tables: SeedTables
) -> None:
    """Price the pieces that end at each point. The searches go in step, to hide cache misses."""
    step, points, spans, deepest = grid
    for point in range(1, points + 1):
        tables.low[point], tables.high[point] = 0, segment.rows
        tables.paths[point] = 1
        tables.spent[point] = 0
        tables.prices[point * SPANS] = _NEVER
    for size in range(1, min(spans * step, deepest) + 1):
        span = (size - 1) // step
        is_new = size > 1 and (size - 1) % step == 0
        for point in range(span + 1, points + 1):
            at = point * SPANS + span
            if is_new:
                tables.prices[at] = tables.prices[at - 1]
                tables.sizes[at] = tables.sizes[at - 1]
            if size == 1 or tables.high[point] - tables.low[point] > 1:
                letter = encoded.offsets[q + 1] - (points - point) * step - size
                _step(segment, encoded, encoded.wanted[letter], point, tables)
                rows = max(0, tables.high[point] - tables.low[point])
                price = tables.spent[point] + rows * row_cost
                if price < tables.prices[at]:
                    tables.prices[at] = price
                    tables.sizes[at] = size


def _step(segment: Segment, encoded: Encoded, wanted: int, point: int, tables: SeedTables) -> None:
    """Extend the piece that ends at this point by one letter to the left."""
    codes = popcount(wanted) if has_sets(encoded) else int(wanted >= 0)
    low, high = tables.low[point], tables.high[point]
    if codes == 1 and tables.paths[point] == 1:
        code = trailing_zeros(wanted) if has_sets(encoded) else wanted
        low, high = lf(segment, code, low), lf(segment, code, high)
        fetch_row(segment, low)
        fetch_row(segment, high)
    else:
        low, high = 0, (high - low) * codes // SET_BITS
        tables.paths[point] = max(2, min(tables.paths[point] * codes, high))
    tables.low[point], tables.high[point] = low, high
    tables.spent[point] += tables.paths[point] * STEP


def _cheapest(pieces: int, points: int, spans: int, tables: SeedTables) -> int:
    """Fill `tables.least`, and return the least price of so many pieces that do not overlap."""
    width = points + 1
    for point in range(width):
        tables.least[point] = 0
    for piece in range(1, pieces + 1):
        least = tables.least[piece * width] = _NEVER
        for point in range(1, width):
            before = (piece - 1) * width + point - 1
            for span in range(min(spans, point)):
                price = tables.prices[point * SPANS + span]
                least = min(least, tables.least[before - span] + price)
            tables.least[piece * width + point] = least
    return tables.least[pieces * width + points]
