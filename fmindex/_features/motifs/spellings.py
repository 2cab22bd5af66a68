"""Backward search in which a letter of the pattern may stand for several of the text.

The plain way searches for each *spelling* of the pattern, and 20 letters of two cases have a
million. Here a range of rows branches at each such letter, and a branch with no rows is dropped.
So the work follows the spellings that the text has. It is the branching of Li and Durbin, "Fast
and accurate short read alignment with Burrows-Wheeler transform" (2009), with no errors to count.
"""

from typing import NamedTuple

from fmindex._core.segment import Segment, fetch_row, lf_range, owned_rows
from fmindex._core.text import Text, code_at, next_stretch
from fmindex._runtime.arrays import Array

_AHEAD = 8  # branches; their rows are fetched while this one takes its step
_STEPS_PER_LOCATE = 8  # backward steps that cost as much as to locate one row


class Spellable(NamedTuple):
    """These are patterns, with the codes that each byte in them matches."""

    letters: Array
    offsets: Array
    codes: Array  # byte b matches those from `code_offsets[b]` to `code_offsets[b + 1]`
    code_offsets: Array
    matches: Array  # the same as a table: entry 256 b + c says whether byte b matches code c


class Branches(NamedTuple):
    """Rows `low` to `high` begin with a spelling of a pattern, less its first `left` letters."""

    pattern: Array
    low: Array
    high: Array
    left: Array


def branch_backward(
    segment: Segment, patterns: Spellable, enough: int, live: Branches, new: Branches, out: Branches
) -> int:
    """Put the branches that end with rows in `out`. Returns how many, or -1 for want of room.

    All take a step in turn, from `live` into `new`. Once `enough` letters have matched, one with
    few rows ends early: it is then quicker to compare the rest with the text.
    """
    alive = ended = matched = 0
    for p in range(len(patterns.offsets) - 1):
        if patterns.offsets[p + 1] > patterns.offsets[p]:
            alive = _put(
                live, alive, p, 0, segment.rows, patterns.offsets[p + 1] - patterns.offsets[p]
            )
    while alive:
        born = 0
        matched += 1
        for b in range(alive):
            fetch_row(segment, live.low[min(b + _AHEAD, alive - 1)])
            p, left = live.pattern[b], live.left[b] - 1
            letter = patterns.letters[patterns.offsets[p] + left]
            for i in range(patterns.code_offsets[letter], patterns.code_offsets[letter + 1]):
                low, high = lf_range(segment, patterns.codes[i], live.low[b], live.high[b])
                if low >= high:
                    continue
                if born == len(new.low) or ended == len(out.low):
                    return -1
                if not left or (matched >= enough and (high - low) * _STEPS_PER_LOCATE < left):
                    ended = _put(out, ended, p, low, high, left)
                else:
                    born = _put(new, born, p, low, high, left)
        live, new = new, live
        alive = born
    return ended


def _put(branches: Branches, at: int, pattern: int, low: int, high: int, left: int) -> int:
    branches.pattern[at] = pattern
    branches.low[at], branches.high[at] = low, high
    branches.left[at] = left
    return at + 1


def count_whole(segment: Segment, branches: Branches, counts: Array) -> None:
    """Count and empty the branches that have matched a whole pattern."""
    for b in range(len(branches.low)):
        if not branches.left[b]:
            counts[branches.pattern[b]] += owned_rows(segment, branches.low[b], branches.high[b])
            branches.high[b] = branches.low[b]


class Trials(NamedTuple):
    """The first `length` letters of a pattern are to be tried at each start from `first` on."""

    pattern: Array
    first: Array
    stop: Array
    length: Array


def compare(text: Text, patterns: Spellable, trials: Trials, owners: Array, starts: Array) -> int:
    """Put the pattern and the start of each hit in the last two. Returns how many, or -1."""
    found = 0
    for t in range(len(trials.pattern)):
        at, length, end = patterns.offsets[trials.pattern[t]], trials.length[t], trials.first[t]
        while end < min(trials.stop[t], text.length):
            first, end = next_stretch(text, end)
            for start in range(first, min(trials.stop[t], end - length + 1)):
                if _fits(text, patterns, at, start, length):
                    if found == len(starts):
                        return -1
                    owners[found], starts[found] = trials.pattern[t], start
                    found += 1
    return found


def _fits(text: Text, patterns: Spellable, at: int, start: int, length: int) -> bool:
    i = 0
    while (
        i < length and patterns.matches[256 * patterns.letters[at + i] + code_at(text, start + i)]
    ):
        i += 1
    return i == length
