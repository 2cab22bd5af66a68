"""Ruling out hits in a group's letters while they are still being spelled.

With mismatches, each start is compared until it has too many. With edits, the query is cut into
blocks. One that occurs nowhere within reach of the starts takes an edit of its own.
"""

from fmindex._features.inexact.encoded import Encoded, matches
from fmindex._runtime.arrays import Array
from fmindex._runtime.jit.instructions import eight_bytes

_BLOCK = 8  # letters. They seldom match by chance, and with a byte each they make one word
_ONES = 0x0101_0101_0101_0101
_NOWHERE = -(1 << 62)

# How far a group has been compared with its query. All are 0 at first.
FIRST_START, _CHECKED, _ERRORS, _DIAGONAL = range(4)
PROGRESS = 4


def allows_mismatches(encoded: Encoded, q: int, path: Array, starts: int, progress: Array) -> bool:
    """Move on to the first of so many starts that `path` does not rule out. They may be -1: any."""
    first, limit = encoded.offsets[q], encoded.limits[q]
    length = encoded.offsets[q + 1] - first
    start, checked, errors = progress[FIRST_START], progress[_CHECKED], progress[_ERRORS]
    while checked < length and start + checked < len(path) and start != starts:
        code = path[start + checked]
        if code < 0 or not matches(encoded, first + checked, code):
            is_free = encoded.heads[q] <= checked < length - encoded.tails[q]
            errors += 1 if code >= 0 and is_free else length
        checked += 1
        if errors > limit:
            start, checked, errors = start + 1, 0, 0
    progress[FIRST_START], progress[_CHECKED], progress[_ERRORS] = start, checked, errors
    return start != starts


def allows_edits(encoded: Encoded, q: int, path: Array, starts: int, progress: Array) -> bool:
    """A block's *diagonal* is its place in `path` less that in the query. It mostly stays."""
    if starts <= 0:
        return starts < 0
    first, limit = encoded.offsets[q], encoded.limits[q]
    length, last = encoded.offsets[q + 1] - first, starts - 1 + limit
    checked, errors, diagonal = progress[_CHECKED], progress[_ERRORS], progress[_DIAGONAL]
    while errors <= limit and checked + _BLOCK <= min(length, len(path) - last):
        codes, known = _block(encoded, first + checked)
        if (eight_bytes(path, checked + diagonal) ^ codes) & known:
            low, high = _diagonals(encoded, q, checked, path, last)
            errors, diagonal = (errors, low) if low <= high else (errors + 1, diagonal)
        checked += _BLOCK
    progress[_CHECKED], progress[_ERRORS], progress[_DIAGONAL] = checked, errors, diagonal
    return errors <= limit


def starts_with_edits(encoded: Encoded, q: int, path: Array, starts: int) -> tuple[int, int]:
    """Those that are left. K edits leave one of K + 1 blocks whole, within K of the start."""
    limit, first, last = encoded.limits[q], -_NOWHERE, _NOWHERE
    if _BLOCK * (limit + 1) > encoded.offsets[q + 1] - encoded.offsets[q]:
        return 0, starts
    for block in range(limit + 1):
        low, high = _diagonals(encoded, q, _BLOCK * block, path, starts - 1 + limit)
        first, last = min(first, low), max(last, high)
    return (max(first - limit, 0), min(last + limit + 1, starts)) if first <= last else (0, 0)


def _diagonals(encoded: Encoded, q: int, at: int, path: Array, last: int) -> tuple[int, int]:
    """The lowest and the highest, up to `last`, on which the block at this place occurs."""
    codes, known = _block(encoded, encoded.offsets[q] + at)
    low, high = -_NOWHERE, _NOWHERE
    for diagonal in range(-min(at, encoded.limits[q]), last + 1):
        if not (eight_bytes(path, at + diagonal) ^ codes) & known:
            low, high = min(low, diagonal), diagonal
    return low, high


def _block(encoded: Encoded, letter: int) -> tuple[int, int]:
    """A code in each byte, and its bits that are the same for all bases that the letter matches.

    So a gap may pass for a base, and an IUPAC code for too many. That only rules out less.
    """
    sets = eight_bytes(encoded.wanted, letter)
    a, c, g, t = sets & _ONES, (sets >> 1) & _ONES, (sets >> 2) & _ONES, (sets >> 3) & _ONES
    may_be_1, may_be_0 = (c | t) | ((g | t) << 1), (a | g) | ((a | c) << 1)
    return may_be_1, may_be_1 ^ may_be_0
