"""Ordering suffixes whose keys are equal, as far as the BWT depends on it.

The plain way is a quicksort that compares the suffixes in the text, skipping the letters that
all of a range are known to share. Our own addition is to stop early. If all suffixes of a tie
have the same left context, they give the same BWT letters in any order, so the tie is left *open*
and its words are made negative. In similar genomes that spares nearly all comparing. The pivot is
a suffix whose context differs, since both sides of it are then often open.

A text may hold a long exact copy, such as one genome twice. Many suffixes then meet their twins,
and each comparison would run to the copy's end. But all of them lie on one *diagonal*, as the twins
are equally far apart, and end at one place. So long *copies* are remembered once they are found.

In such a text nearly all ties are open, and one walk of `lost_samples.py` would have to pass them
all, waiting for memory at each step. So the suffixes at a few places, the *posts*, are always
ordered, and walks from there can take turns.
"""

from typing import NamedTuple

from fmindex._runtime.arrays import Array
from fmindex._runtime.bits import prefetch

from .two_bit import LEAD, TwoBit, letters_at, shared_letters, stretch_of
from .words import DEEPEST, POSITION_MASK, WHOLE_CONTEXT, context_of, same_key

STACK = 3 * 32  # the smaller side is ordered first, so the stack holds log2(words) ties
_SIGN = -(1 << 63)
_AHEAD = 8  # words from the one whose text is fetched to the one that is compared
_FAR = 1 << 40
_CROSSING = 4  # windows of letters that take as long to compare as it takes to pass one `$`
SPACING = 1 << 15  # letters from one post to the next

_LONG = 512  # letters that are compared before the copies are looked at
# A copy is listed in each cell of the text that it touches. Cells come in several sizes, so that
# each copy touches few, and each cell holds few copies of one diagonal.
_CELL_SHIFTS = 11, 15, 19, 23
_COPY_SLOTS = 1 << 15
COPY_ROOM = 3 * _COPY_SLOTS


class TieBudget(NamedTuple):
    windows: Array  # one number: how many more windows of letters may be compared
    stack: Array
    copies: Array  # a hash table, at first all 0: each one's diagonal, start and stop
    sample_rate: int


def order_ties(text: TwoBit, words: Array, spare: Array, budget: TieBudget) -> bool:
    """Order each run of equal keys in sorted words. Returns False if the budget ran out."""
    listed = 0
    i = 1
    while i < len(words):  # first only list the ties, while their text is fetched
        if same_key(words[i], words[i - 1]):
            start = i - 1
            first = words[i - 1]
            differences, has_post = 0, _is_post(first, budget.sample_rate)
            while i < len(words) and same_key(words[i], first):
                differences |= words[i] ^ first
                has_post |= _is_post(words[i], budget.sample_rate)
                i += 1
            if context_of(differences) or context_of(first) < WHOLE_CONTEXT or has_post:
                spare[listed] = start
                spare[listed + 1] = i
                listed += 2
                for j in range(start, min(i, start + _AHEAD)):
                    fetch(text, words[j], 0)
            else:
                _leave_open(words, start, i)
        i += 1
    for tie in range(0, listed, 2):
        coming = min(tie + _AHEAD, listed - 2)  # fetch where the stretches of a later tie end
        for j in range(spare[coming], min(spare[coming + 1], spare[coming] + _AHEAD)):
            prefetch(text.ends, text.guide[(words[j] & POSITION_MASK) >> text.guide_shift])
        if not _order(text, words, spare[tie], spare[tie + 1], budget):
            return False
    return True


def _is_post(word: int, rate: int) -> bool:
    """Tell whether this suffix may be, or induce, the first sample after a multiple of SPACING."""
    position = word & POSITION_MASK
    return position % SPACING < rate + DEEPEST and position % rate <= DEEPEST


def _pivot(words: Array, start: int, stop: int, rate: int) -> int:
    """Find a word whose context is not the middle word's; or leave the tie open, and give -1.

    A context with a `$` counts as unlike any other, since that row needs a sample of its own.
    So does a post's.
    """
    middle = (start + stop) >> 1
    usual = context_of(words[middle])
    if usual < WHOLE_CONTEXT or _is_post(words[middle], rate):
        return middle
    for i in range(middle + 1, stop):
        if context_of(words[i]) != usual or _is_post(words[i], rate):
            return i
    for i in range(middle - 1, start - 1, -1):
        if context_of(words[i]) != usual or _is_post(words[i], rate):
            return i
    _leave_open(words, start, stop)
    return -1


def _leave_open(words: Array, start: int, stop: int) -> None:
    for i in range(start, stop):
        words[i] |= _SIGN


def _order(text: TwoBit, words: Array, start: int, stop: int, budget: TieBudget) -> bool:
    """Quicksort one tie, skipping the letters that all suffixes of a range share."""
    stack = budget.stack
    top = 0
    shared = 0
    while True:
        pivot = _pivot(words, start, stop, budget.sample_rate) if stop - start > 1 else -1
        if pivot >= 0:
            middle, below, above = _split(text, words, start, stop, pivot, shared, budget)
            if budget.windows[0] < 0:
                return False
            if middle - start < stop - middle:
                stack[top] = middle + 1
                stack[top + 1] = stop
                stack[top + 2] = above
                stop = middle
                shared = below
            else:
                stack[top] = start
                stack[top + 1] = middle
                stack[top + 2] = below
                start = middle + 1
                shared = above
            top += 3
        elif top:
            top -= 3
            start = stack[top]
            stop = stack[top + 1]
            shared = stack[top + 2]
        else:
            return True


def _split(
    text: TwoBit, words: Array, start: int, stop: int, pivot: int, shared: int, budget: TieBudget
) -> tuple[int, int, int]:
    """Partition around a pivot. Returns its place, and the letters that each side shares."""
    word = words[pivot]
    words[pivot] = words[stop - 1]
    middle = start
    below = _FAR
    above = _FAR
    for i in range(start, stop - 1):
        fetch(text, words[min(i + _AHEAD, stop - 1)], shared)
        other = words[i]
        ours = other & POSITION_MASK
        theirs = word & POSITION_MASK
        common, is_less = _compare(text, ours, theirs, shared, shared + _LONG, budget)
        if common >= shared + _LONG:
            common = _through_copies(text, ours, theirs, common, budget)
            is_less = _compare(text, ours, theirs, common, _FAR, budget)[1]
        below = min(below, common if is_less else _FAR)
        above = min(above, _FAR if is_less else common)
        words[i] = words[middle]
        words[middle] = other
        middle += is_less
        if budget.windows[0] < 0:
            break
    words[stop - 1] = words[middle]
    words[middle] = word
    return middle, below, above


def _compare(
    text: TwoBit, ours: int, theirs: int, common: int, most: int, budget: TieBudget
) -> tuple[int, bool]:
    """Count the letters that two suffixes share, from `common` on, and say if ours is the less.

    The count stops at `most`, and then says nothing of their order. The budget pays for the work.
    """
    our_stretch = stretch_of(text, ours + common)
    their_stretch = stretch_of(text, theirs + common)
    while common < most:
        our_end = text.ends[our_stretch] - ours
        their_end = text.ends[their_stretch] - theirs
        limit = min(our_end, their_end, most)
        same = shared_letters(text, ours + common, theirs + common, limit - common)
        budget.windows[0] -= 1 + (same >> 5)
        common += same
        if common < limit:
            return common, letters_at(text, ours + common) < letters_at(text, theirs + common)
        if limit == most:
            break
        if our_end != their_end:
            return limit, our_end < their_end
        if max(ours, theirs) + limit == text.length - 1:  # one of them has ended
            return limit, ours > theirs
        budget.windows[0] -= _CROSSING
        common = limit + 1
        our_stretch += 1
        their_stretch += 1
    return most, False


def _through_copies(text: TwoBit, ours: int, theirs: int, common: int, budget: TieBudget) -> int:
    """Count on the letters of two suffixes that share many, skipping the copies that are known."""
    left = min(ours, theirs)
    diagonal = abs(ours - theirs)
    compared = 0
    step = _LONG
    while True:
        known = _copy_stop(budget.copies, diagonal, left + common) - left
        common = _compare(text, ours, theirs, known, known + step, budget)[0]
        compared += common - known
        if common < known + step:
            break
        step *= 2
    if compared >= _LONG:
        _note_copy(budget.copies, diagonal, left, left + common)
    return common


def _copy_stop(copies: Array, diagonal: int, position: int) -> int:
    """Give the end of a known copy that holds this position, or else the position."""
    stop = position
    for shift in _CELL_SHIFTS:
        at = _slot(diagonal, position >> shift, shift)
        if copies[at] == diagonal and copies[at + 1] <= position:
            stop = max(stop, copies[at + 2])
    return stop


def _note_copy(copies: Array, diagonal: int, start: int, stop: int) -> None:
    cell_shift = 0
    for shift in _CELL_SHIFTS:
        if (stop - start) >> shift:
            cell_shift = shift
    if cell_shift:
        for cell in range(start >> cell_shift, (stop >> cell_shift) + 1):
            at = _slot(diagonal, cell, cell_shift)
            copies[at] = diagonal
            copies[at + 1] = start
            copies[at + 2] = stop


def _slot(diagonal: int, cell: int, shift: int) -> int:
    mixed = (diagonal * 0x9E37_79B1 + (32 * cell + shift) * 0x85EB_CA6B) >> 16
    return 3 * (mixed & (_COPY_SLOTS - 1))


def fetch(text: TwoBit, word: int, shared: int) -> None:
    position = (word & POSITION_MASK) + shared
    for line in range(3):
        prefetch(text.letters, LEAD + (position >> 2) + 64 * line)
    prefetch(text.guide, position >> text.guide_shift)
