"""Choosing how to search for an inexact pattern, by the expected cost on random text.

There are three ways, and the first two are one search that stops sooner or later:

- *pieces*: find each of the K + 1 pieces exactly, and check the text there;
- *backtracking*: go on to the left of each piece with errors, until few rows remain;
- *scan*: check the whole text, when even that leaves a candidate almost everywhere.

The choice bears on speed alone. Costs are in nanoseconds.
"""

import math
from functools import lru_cache
from typing import NamedTuple

_STEP, _LOCATE, _COMPARE = 25, 150, 4
_REPEATS = 4  # a real text has about so many times the chance matches of a random one


class Strategy(NamedTuple):
    cost: float
    first_piece: int  # letters; 0 means a scan. The other pieces share the rest evenly.
    reach: int  # letters that a search matches before its rows may be located


def scan_cost(errors: int) -> float:
    """For each letter of the text."""
    return _COMPARE * (1 + errors / 24)


@lru_cache(maxsize=4096)
def choose(length: int, errors: int, edits: bool, rows: int, codes: int) -> Strategy:
    codes = max(codes, 2)
    unique = math.ceil(math.log(rows * _REPEATS + 1, codes))  # letters that chance hardly matches
    even = length // (errors + 1)
    if even >= unique or not errors:
        return Strategy((errors + 1) * (_LOCATE + unique * _STEP), even, min(even, unique + 2))
    best = Strategy(rows * scan_cost(errors), 0, 0)
    check = _LOCATE + (length + 3 * errors if edits else 8) * scan_cost(errors)
    # The search from the first piece has nothing to its left, so that piece should be longer.
    for first in range(max(even, 1), min(unique, length - errors) + 1):
        costs = [0.0] * (unique + 8)
        for piece in range(min(errors, 6) + 1):  # later searches are all alike
            times = errors - 5 if piece == 6 else 1
            allowed = _allowances(length, errors, first, piece, len(costs))
            for depth, (steps, found) in enumerate(_tree(allowed, edits, rows, codes, len(costs))):
                costs[depth] += times * (steps * _STEP + found * check)
        depth = costs.index(min(costs)) if edits else len(costs) - 1
        best = min(best, Strategy(costs[depth], first, depth + 1 if edits else unique + 2))
    return best


def _allowances(length: int, errors: int, first: int, piece: int, most: int) -> list[int]:
    """The errors allowed after each letter of the search that starts from `piece`."""
    ends = [0] + [first + i * (length - first) // errors for i in range(piece + 1)]
    sizes = [ends[i + 1] - ends[i] for i in reversed(range(piece + 1))]
    return [spent for spent, size in enumerate(sizes) for _ in range(size)][:most]


def _tree(
    allowed: list[int], edits: bool, rows: int, codes: int, most: int
) -> list[tuple[float, float]]:
    """After each letter: the steps taken so far, and the rows that still match."""
    ways, gain = (2 * codes, 3 * codes - 1) if edits else (codes - 1, codes - 1)
    paths, matching = [1.0], [float(rows * _REPEATS)]  # both by the errors spent
    steps, result = 0.0, []
    for limit in allowed:
        steps += sum(map(min, paths, matching))
        paths = [a + ways * b for a, b in zip([*paths, 0], [0, *paths], strict=True)][: limit + 1]
        pairs = zip([*matching, 0], [0, *matching], strict=True)
        matching = [(a + gain * b) / codes for a, b in pairs][: limit + 1]
        result.append((steps, sum(matching)))
    return result + result[-1:] * (most - len(result))
