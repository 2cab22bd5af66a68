"""Choosing how to search for an inexact pattern, by the expected cost on random text.

The choice bears on speed alone. Costs are in nanoseconds. Lengths are effective lengths, in
which an N counts for nothing (see `pieces.py`), and `sigma` is the effective size of the alphabet.
"""

import math
from functools import lru_cache
from typing import NamedTuple

from fmindex._runtime.arrays import Array

from .backtrack import MOST_EDITS, STEP
from .band import CELLS, STAGE, words_in_band
from .bit_filter import PIECE

LOCATE = 150  # to locate a row
SCAN_SETUP = 20_000  # to start a scan, however short
_ROW = 4  # to fill one word of a band
_COMPARE = 5  # to compare 32 letters
_FILTER_LETTER = 0.04  # to filter one letter of the text by one letter of the query
_FILTER_PIECE = 0.8  # the same by one piece, with edits
_REPEATS = 4  # a real text has about so many times the chance matches of a random one
_PIECES_TOLD_APART = 6  # the searches from later ones all cost alike

# The methods. All but the first go through the index.
SCAN = 0
PIGEONHOLE = 1  # K + 1 pieces, each long enough to be rare
SUFFIX_FILTER = 2  # shorter pieces, from each of which the search goes on with errors
HEAD = 3  # the exact head alone
TAIL = 4  # from the exact tail, on with all K errors


class Strategy(NamedTuple):
    cost: float
    method: int
    first_piece: int = 0  # letters. The other pieces share the rest evenly.


class EditFilter(NamedTuple):
    cost: float  # for each letter of the text
    parts: int  # of the pattern, a piece of each of which is looked for; 0 means no filter


def rare_length(rows: int, sigma: float) -> int:
    """Give the length from which a piece hardly occurs by chance among so many rows."""
    return math.ceil(math.log(rows * _REPEATS + 1, sigma))


def check_cost(length: int, errors: int, edits: bool) -> float:
    """Give the cost of checking a candidate that is no hit."""
    if not edits or not errors:
        return _COMPARE * (4 + min(length, 2 * errors) / 32)
    return _ROW * words_in_band(2 * errors + 1, errors) * min(length, 4 * errors + STAGE)


def worst_check(starts: Array, lengths: Array, errors: Array, edits: bool) -> float:
    """Give the cost of checking windows of so many starts, should all of them be hits."""
    if edits:  # `@` would wake the threads of BLAS, which then spin beside ours
        return float(((CELLS + starts + 2.0 * errors) * lengths).sum()) * _ROW / CELLS
    return float((starts * (32.0 + lengths)).sum()) * _COMPARE / 32


def end_cost(errors: int) -> float:
    """Give the cost of finding where a hit with edits ends."""
    return _COMPARE * errors**2


def filtered_letters(errors: int) -> int:
    """Give the most letters that `filter_mismatches` tries. What passes is likely a hit."""
    return 6 * errors + 48


def scan_cost(length: int, errors: int, edits: bool, sigma: float) -> float:
    """Give the cost of a scan, for each letter of the text."""
    if edits and errors:
        return filter_for_edits(length, errors, sigma).cost
    return _FILTER_LETTER * (1 + errors.bit_length() / 4) * min(length + 1, 2 * errors + 8)


@lru_cache(maxsize=4096)
def filter_for_edits(length: int, errors: int, sigma: float) -> EditFilter:
    """Give the cheapest way to filter a scan with edits, which may be not to filter it."""
    plain = 2 * _ROW / CELLS * min(length + 1, 2 * errors + STAGE)  # half a band is margins
    best = EditFilter(plain, 0)
    for parts in range(max(1, errors // 16), min(-(-length // PIECE), errors + 1) + 1):
        size = min(PIECE, length // parts)
        limit = errors // parts
        if limit < size:
            chance = _REPEATS * math.comb(size, limit) * (1.5 * sigma) ** limit / sigma**size
            let_through = min(1, parts * chance * (2 * PIECE + 4 * errors))
            best = min(best, EditFilter(parts * _FILTER_PIECE + let_through * plain, parts))
    return best


@lru_cache(maxsize=4096)
def choose(
    length: int, errors: int, head: int, tail: int, edits: bool, rows: int, sigma: float
) -> Strategy:
    """Choose the cheapest filter. `head` and `tail` are the letters that take no error."""
    rare = rare_length(rows, sigma)
    even = length // (errors + 1)
    check = LOCATE + check_cost(length, errors, edits)
    if errors and max(head, tail) >= rare:
        return Strategy(check + rare * STEP, HEAD if head > tail else TAIL)
    if even >= rare:
        return Strategy((errors + 1) * (check + rare * STEP), PIGEONHOLE, even)

    def cost(allowed: list[int], end: int) -> float:
        allowed = [most * (head < end - i <= length - tail) for i, most in enumerate(allowed)]
        steps, found = _tree(allowed, edits, rows, sigma)
        return steps * STEP + found * check

    deepest = rare + 12
    options = [Strategy(rows * scan_cost(length, errors, edits, sigma), SCAN)]
    if not errors:
        return min(*options, Strategy(cost([0] * length, length), PIGEONHOLE, length))
    options.append(Strategy(cost([0] * head, head), HEAD))
    followed = tail if edits and errors > MOST_EDITS else min(length, deepest)
    options.append(Strategy(cost([errors] * followed, length), TAIL))
    # The search from the first piece has nothing to its left, so that piece should be longer.
    for first in range(max(even, 1), min(rare, length - errors) + 1):
        ends = [0] + [first + i * (length - first) // errors for i in range(_PIECES_TOLD_APART + 1)]
        total = 0.0
        for piece in range(min(errors, _PIECES_TOLD_APART) + 1):
            sizes = [ends[i + 1] - ends[i] for i in reversed(range(piece + 1))]
            sizes = sizes[: MOST_EDITS + 1] if edits else sizes
            allowed = [spent for spent, size in enumerate(sizes) for _ in range(size)][:deepest]
            times = errors + 1 - piece if piece == _PIECES_TOLD_APART else 1
            total += times * cost(allowed, ends[piece + 1])
        options.append(Strategy(total, SUFFIX_FILTER, first))
    return min(options)


def _tree(allowed: list[int], edits: bool, rows: int, sigma: float) -> tuple[float, float]:
    """Estimate the steps and the rows of a search that allows so many errors by each letter."""
    ways = (sigma - 1) * (2 if edits else 1)  # to err, that spell different strings
    paths = [1.0]  # by the errors spent, as is `matching`
    matching = [float(rows * _REPEATS)]
    steps = 0.0
    for limit in allowed:
        errs = ways * (limit > 0)
        kept = max(limit + 1, len(paths))
        paths = [a + errs * b for a, b in zip([*paths, 0], [0, *paths], strict=True)][:kept]
        pairs = zip([*matching, 0], [0, *matching], strict=True)
        matching = [(a + errs * b) / sigma for a, b in pairs][:kept]
        steps += sum(map(min, paths, matching))
    return steps, sum(matching)
