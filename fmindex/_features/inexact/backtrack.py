"""Backtracking: a backward search that also tries wrong letters, as long as errors are left.

The plain way, as in Li and Durbin, "Fast and accurate short read alignment with Burrows-Wheeler
transform" (2009), allows all K errors from the first step on. But there nearly every string
occurs, so the tree of tries is huge. We use the *suffix filter* of Kärkkäinen and Na, "Faster
filters for approximate string matching" (2007), mirrored because the index reads leftward.

The query is cut into K + 1 pieces, and one search starts from each. Going left from piece s, it
may have spent no error in that piece, one by the end of the next, two by the end of the one after,
and so on. Every hit passes one of these searches: take the first s for which pieces 0 to s hold
only s errors. A search stops early once few rows are left, since verifying them is cheaper.

Many series of edits spell one string. So that it is visited once, a node keeps in one word all
*states* of the Levenshtein automaton that it is in: a level of bits for each number of errors, and
in it a bit for each number of query letters left. `_CENTRE` is the bit that no indel has moved.
With mismatches there is one state, and the word is one more than its errors.
"""

from typing import NamedTuple

from fmindex._core.lanes import LANES, STEPS_PER_LOCATE
from fmindex._core.segment import Segment, fetch_row, lf, step_back
from fmindex._runtime.arrays import Array
from fmindex._runtime.bits import clamp, low_bits, trailing_zeros

from .encoded import Encoded, has_sets, matches, matching

SEARCH, LEFT, LOW, HIGH, STATES = range(5)  # the numbers of a node
NODE = 5
STEP = 25  # nanoseconds to try one letter
MOST_EDITS = 4  # that a search can follow: its levels must fit a word
_LEVEL = 12
_CENTRE = 5
_EACH_LEVEL = sum(1 << (_LEVEL * errors) for errors in range(MOST_EDITS + 1))
_FEW_ROWS = 2


class Searches(NamedTuple):
    """These arrays are the search scheme: a search from each piece of each query, in order.

    A search goes leftward, so the offset that it has reached is also the number of letters left.
    """

    edits: bool
    queries: Array
    ends: Array  # of the piece that a search starts from
    most_errors: Array  # that it may spend: one more from each earlier entry of `ends` on
    starts: Array  # the offset at which it is done
    least_errors: Array  # mismatches by then; with fewer, an earlier search has the hit


class Budget(NamedTuple):
    """This limits the searches' time. A query that uses up its own is left to a scan."""

    balance: Array  # the nanoseconds that each query has left
    row_costs: Array  # to locate a row of the query, and check it
    rare: int  # the length from which a string hardly occurs by chance
    total: int  # nanoseconds for the steps of all queries together


def first_states(edits: bool) -> int:
    return 1 << _CENTRE if edits else 1


def backtrack(
    segment: Segment,
    encoded: Encoded,
    searches: Searches,
    budget: Budget,
    roots: Array,
    stack: Array,
    out: Array,
) -> int:
    """Search from the `roots`, and put the nodes whose rows are worth locating in `out`.

    Returns the part of `out` used, or -1 if that or the total budget ran out. The stack's first
    LANES nodes are those in hand: taking turns among many hides their cache misses.
    """
    bottom = top = LANES * NODE
    taken = used = spent = 0
    while top > bottom or taken < len(roots):
        in_hand = min(top - bottom, bottom)
        top -= in_hand
        for i in range(in_hand):
            stack[i] = stack[top + i]
        while in_hand < bottom and taken < len(roots):
            stack[in_hand] = roots[taken]
            in_hand = in_hand + 1
            taken = taken + 1
        if spent > budget.total or used + in_hand > len(out):
            return -1
        for at in range(0, in_hand, NODE):
            search = stack[at + SEARCH]
            left = stack[at + LEFT]
            states = stack[at + STATES]
            q = searches.queries[search]
            rows = stack[at + HIGH] - stack[at + LOW]
            if top + (NODE << len(segment.planes)) > len(stack):
                budget.balance[q] = -1
            if budget.balance[q] < 0:
                continue
            if searches.edits:
                states, erring = _with_edits(encoded, searches, search, left, states)
                errors = trailing_zeros(states) // _LEVEL
                is_done = (states & (_up_to(searches.starts[search], left) * _EACH_LEVEL)) != 0
            else:
                errors = states - 1
                is_done = left == searches.starts[search]
                erring = states + 1 if _may_err(encoded, searches, search, left, errors) else 0
            # An error makes a chance match likelier, which two more letters make up for.
            is_rare = searches.ends[search] - left >= budget.rare + 2 * errors
            if is_done and errors < searches.least_errors[search]:
                continue
            if is_done or (is_rare and rows <= _FEW_ROWS and rows * STEPS_PER_LOCATE <= left):
                budget.balance[q] -= rows * budget.row_costs[q]
                for i in range(NODE):
                    out[used + i] = stack[at + i]
                used += NODE
            else:
                stack[at + STATES] = states
                top, tries = _expand(segment, encoded, searches, stack, at, top, erring)
                budget.balance[q] -= tries * STEP
                spent += tries * STEP
    return used


def _may_err(encoded: Encoded, searches: Searches, search: int, left: int, errors: int) -> bool:
    """Tell whether a search that has spent so many mismatches may spend one on its next letter."""
    if errors == searches.most_errors[search]:
        return False
    q = searches.queries[search]
    return encoded.heads[q] < left <= min(searches.ends[search - 1 - errors], _free_end(encoded, q))


def _free_end(encoded: Encoded, q: int) -> int:
    """Give the offset at which the query's exact tail starts."""
    return encoded.offsets[q + 1] - encoded.offsets[q] - encoded.tails[q]


def _up_to(letters: int, left: int) -> int:
    """Give the bits of one level that have at most so many letters left."""
    return low_bits(clamp(letters - left + _CENTRE + 1, _LEVEL))


def _with_edits(
    encoded: Encoded, searches: Searches, search: int, left: int, states: int
) -> tuple[int, int]:
    """Add the states that skip query letters. Also returns those that any next letter leads to."""
    q = searches.queries[search]
    may_insert = 0
    for errors in range(min(searches.most_errors[search], MOST_EDITS)):
        may_insert |= _up_to(searches.ends[search - 1 - errors], left) << (_LEVEL * errors)
    free = _up_to(_free_end(encoded, q), left) & ~_up_to(encoded.heads[q] - 1, left)
    may_insert &= free * _EACH_LEVEL
    may_change = may_insert & ~(_up_to(encoded.heads[q], left) * _EACH_LEVEL)
    for _ in range(MOST_EDITS):
        states |= (states & may_change) << (_LEVEL - 1)
    return states, ((states & may_change) << _LEVEL) | ((states & may_insert) << (_LEVEL + 1))


def _expand(
    segment: Segment,
    encoded: Encoded,
    searches: Searches,
    stack: Array,
    at: int,
    top: int,
    erring: int,
) -> tuple[int, int]:
    """Push the nodes that one more letter leads to. Returns the new top, and the letters tried."""
    low, high = stack[at + LOW], stack[at + HIGH]
    codes = 1 << len(segment.planes)
    letter = encoded.offsets[searches.queries[stack[at + SEARCH]]] + stack[at + LEFT] - 1
    states = stack[at + STATES]
    tries = 0
    if high - low == 1 or (erring and high - low <= codes // 4):  # ask the rows for their letters
        for row in range(low, high):
            code, new_low = step_back(segment, row)
            after = _after(encoded, searches.edits, letter, code, states, erring)
            if after and (row == low or new_low == lf(segment, code, low)):  # its first row
                top = _push(segment, stack, at, top, new_low, lf(segment, code, high), after)
        return top, high - low
    first, stop = 0, codes
    if not (erring or has_sets(encoded)):  # only the query's own letters are worth trying
        first, stop = (1, 2 * _CENTRE) if searches.edits else (_CENTRE, _CENTRE + 1)
    for turn in range(first, stop):
        code = turn if erring or has_sets(encoded) else _new_code(encoded, letter, turn, first)
        after = _after(encoded, searches.edits, letter, code, states, erring) if code >= 0 else 0
        if after and segment.c_array[code] < segment.c_array[code + 1]:
            new_low, new_high = lf(segment, code, low), lf(segment, code, high)
            top = _push(segment, stack, at, top, new_low, new_high, after)
            tries = tries + 1
    return top, tries


def _new_code(encoded: Encoded, letter: int, bit: int, first_bit: int) -> int:
    """Give the code that this bit of a level takes next; -1 if none, or if a lower bit does."""
    place = letter + bit - _CENTRE
    if not 0 <= place < len(encoded.wanted):
        return -1
    for earlier in range(max(0, letter + first_bit - _CENTRE), place):
        if encoded.wanted[earlier] == encoded.wanted[place]:
            return -1
    return encoded.wanted[place]


def _after(encoded: Encoded, edits: bool, letter: int, code: int, states: int, erring: int) -> int:
    """Give the automaton's states once it has read this code of the text; 0 if none is left."""
    if not edits:
        return states if matches(encoded, letter, code) else erring
    first = max(letter - _CENTRE, 0)
    same = (matching(encoded, first, code) << (first - (letter - _CENTRE))) & low_bits(_LEVEL)
    return (states & (same * _EACH_LEVEL)) | erring


def _push(
    segment: Segment, stack: Array, parent: int, top: int, low: int, high: int, states: int
) -> int:
    """Push a child of `parent` unless it has no rows, and return the stack's new top."""
    stack[top + SEARCH] = stack[parent + SEARCH]
    stack[top + LEFT] = stack[parent + LEFT] - 1
    stack[top + LOW], stack[top + HIGH] = low, high
    stack[top + STATES] = states
    fetch_row(segment, low)
    fetch_row(segment, high)
    return top + NODE * (low < high)
