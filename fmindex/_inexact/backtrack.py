"""Backward search that may spend errors: it tries other letters too, and backtracks.

A query with K errors is cut into K + 1 pieces, and one search starts from each. Going left
from piece s, a search may have spent no error in that piece, one by the end of the next, two
by the end of the one after, and so on. Every hit passes one of these searches: take the
first s for which pieces 0 to s hold only s errors. So the top of the tree, where branching
costs most, is searched with the fewest errors.
"""

from typing import NamedTuple

from .._arrays import Array
from .._fm.backward import STEPS_PER_LOCATE
from .._fm.segment import LANES, Segment, fetch_row, lf, step_back

# A state is six numbers: the query, its letters still to match, the rows so far, the errors
# that the search may yet spend, and how few letters must be left before it may stop early.
QUERY, LEFT, LOW, HIGH, CREDIT, STOP = range(6)
STATE = 6
_FEW_ROWS = 2


class Pieces(NamedTuple):
    starts: Array  # of each query, in the next two
    sets: Array  # for each letter, the codes that it matches
    numbers: Array  # for each letter, its piece
    edits: bool


def backtrack(
    segment: Segment, pieces: Pieces, roots: Array, stack: Array, out: Array, most_steps: int
) -> int:
    """Search from the `roots`, and put the states whose rows are worth locating in `out`.

    Returns the part of `out` used, or -1 if room or steps ran out. The stack's first LANES
    states are those in hand: taking turns among many hides their cache misses.
    """
    bottom = top = LANES * STATE
    taken = used = 0
    while top > bottom or taken < len(roots):
        in_hand = min(top - bottom, bottom)
        top -= in_hand
        for i in range(in_hand):
            stack[i] = stack[top + i]
        while in_hand < bottom and taken < len(roots):
            stack[in_hand] = roots[taken]
            in_hand, taken = in_hand + 1, taken + 1
        most_steps -= in_hand // STATE
        most_children = in_hand * ((2 << len(segment.planes)) + 2)
        if most_steps < 0 or top + most_children > len(stack) or used + in_hand > len(out):
            return -1
        for at in range(0, in_hand, STATE):
            if not _is_final(pieces, stack, at):
                top = _expand(segment, pieces, stack, at, top)
            elif stack[at + LEFT] or not stack[at + CREDIT]:  # else an earlier search has it
                for i in range(STATE):
                    out[used + i] = stack[at + i]
                used += STATE
    return used


def _may_err(pieces: Pieces, stack: Array, at: int) -> bool:
    letter = pieces.starts[stack[at + QUERY]] + stack[at + LEFT] - 1
    return pieces.numbers[letter] < stack[at + CREDIT]


def _is_final(pieces: Pieces, stack: Array, at: int) -> bool:
    left, rows = stack[at + LEFT], stack[at + HIGH] - stack[at + LOW]
    if left > stack[at + STOP] or left == 0:
        return left == 0
    if pieces.edits:  # many scripts of edits spell one string, so branching on gains little
        return rows <= _FEW_ROWS or _may_err(pieces, stack, at)
    return rows <= _FEW_ROWS and rows * STEPS_PER_LOCATE <= left


def _expand(segment: Segment, pieces: Pieces, stack: Array, at: int, top: int) -> int:
    """Push the states that one more letter leads to."""
    low, high = stack[at + LOW], stack[at + HIGH]
    matching = pieces.sets[pieces.starts[stack[at + QUERY]] + stack[at + LEFT] - 1]
    may_err = _may_err(pieces, stack, at)
    if may_err and pieces.edits:
        top = _push(segment, pieces, stack, at, top, low, high, 1, 1)  # the text lacks the letter
    first, stop = 0, 1 << len(segment.planes)
    if high - low == 1:
        first = step_back(segment, low)[0]
        stop = first + 1
    for code in range(first, stop):
        error = 1 - (matching >> code & 1)
        if may_err or not error:
            new_low, new_high = lf(segment, code, low), lf(segment, code, high)
            top = _push(segment, pieces, stack, at, top, new_low, new_high, 1, error)
            if may_err and pieces.edits:  # the text has a letter more
                top = _push(segment, pieces, stack, at, top, new_low, new_high, 0, 1)
    return top


def _push(
    segment: Segment,
    pieces: Pieces,
    stack: Array,
    parent: int,
    top: int,
    low: int,
    high: int,
    letters: int,
    errors: int,
) -> int:
    stack[top + QUERY] = stack[parent + QUERY]
    stack[top + LEFT] = stack[parent + LEFT] - letters
    stack[top + LOW], stack[top + HIGH] = low, high
    stack[top + CREDIT] = stack[parent + CREDIT] - errors
    # A mismatch makes a chance match likelier, which two more letters make up for.
    stack[top + STOP] = stack[parent + STOP] - (0 if pieces.edits else 2 * errors)
    fetch_row(segment, low)
    fetch_row(segment, high)
    return top + STATE * (low < high)
