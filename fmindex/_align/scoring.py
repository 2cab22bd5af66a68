"""Scoring a read at one place in the text, and describing its alignment.

Alignment is local: a read's ends may be clipped, at a price. A *diagonal* is the text
position that the read's first letter would have if there were no gap.
"""

from typing import NamedTuple

from .._alphabet import NO_CODE
from .._arrays import Array
from .._fm.backward import Queries
from .._fm.bits import count_below, low_bits
from .._fm.packed_text import Text, code_at, copy_codes, fetch_text, window
from .._formats.printing import NEWLINE, TAB, put, put_number
from .._jit.instructions import popcount

MATCH, MISMATCH, UNKNOWN, GAP_OPEN, GAP_EXTEND, CLIP = 1, -4, -1, -6, -1, -5
BAND = 16  # diagonals on each side of a candidate's that a gapped alignment may use
WIDTH = 2 * BAND + 1
NEVER = -(1 << 20)

_OUTSIDE = -2  # in place of a code, beyond the record's ends
_M, _I, _D, _S, _CARET, _N = b"MIDS^N"
# How a cell was reached, and whether its insertion or deletion extends an earlier one.
_BY_MATCH, _BY_INSERTION, _BY_DELETION, _WAY = 0, 1, 2, 3
_FIRST, _MORE_INSERTED, _MORE_DELETED = 4, 8, 16


class Reference(NamedTuple):
    text: Text
    record_starts: Array
    gap_letters: Array


class Places(NamedTuple):
    """Where queries may belong. A query is a read or its reverse complement."""

    query: Array
    record: Array
    diagonal: Array
    score: Array  # with the price of clipping
    shift: Array  # diagonals gained from the first letter to the last, as far as is known
    gapped: Array  # 1 if the score needs gaps


class Room(NamedTuple):
    codes: Array  # of the text, from BAND letters before the diagonal
    best: Array  # one row of the band
    inserting: Array
    ways: Array  # the whole band
    steps: Array  # an alignment's operations, last first


def score_ungapped(
    reference: Reference, queries: Queries, places: Places, room: Room, whole: Array
) -> None:
    """Fill in the scores. `whole` says which alignments reach both ends of their read."""
    for p in range(len(places.query)):
        fetch_text(reference.text, places.diagonal[min(p + 8, len(places.query) - 1)])
        read = queries.codes[queries.starts[places.query[p]] : queries.ends[places.query[p]]]
        _load(reference, places, p, len(read), 0, room)
        places.score[p], start, end = _ungapped(read, room)
        whole[p] = end - start == len(read)


def score_gapped(
    reference: Reference, queries: Queries, places: Places, chosen: Array, room: Room
) -> None:
    """Raise the chosen places' scores where gaps can."""
    for i in range(len(chosen)):
        p = chosen[i]
        read = queries.codes[queries.starts[places.query[p]] : queries.ends[places.query[p]]]
        _load(reference, places, p, len(read), BAND, room)
        score, _, column = _banded(read, room)
        if score > places.score[p]:
            places.score[p], places.shift[p], places.gapped[p] = score, column - BAND, 1


def best_diagonals(text: Text, queries: Queries, places: Places, stops: Array) -> None:
    """Move each place to the diagonal before its stop on which most letters match.

    That number becomes its score. A gap leaves at least half of a read on one diagonal.
    """
    for p in range(len(places.query)):
        first = queries.starts[places.query[p]]
        length, most = queries.ends[places.query[p]] - first, -1
        for diagonal in range(places.diagonal[p], stops[p]):
            matches = length
            for done in range(0, length, 32):
                different = 0
                for plane in range(2):
                    ours = window(queries.words, 2, first + done, plane)
                    different |= ours ^ window(text.words, 2, diagonal + done, plane)
                matches -= popcount(different & low_bits(min(32, length - done)))
                if matches <= most:
                    break
            if matches > most:
                most, places.diagonal[p] = matches, diagonal
        places.score[p] = most


def _load(
    reference: Reference, places: Places, p: int, length: int, margin: int, room: Room
) -> None:
    start, stop = places.diagonal[p] - margin, places.diagonal[p] + length + margin
    first = max(start, reference.record_starts[places.record[p]])
    end = min(stop, reference.record_starts[places.record[p] + 1] - 1)
    if first > start or end < stop:
        for i in range(length + 2 * BAND):
            room.codes[i] = _OUTSIDE
    copy_codes(reference.text, first, end, room.codes, BAND + first - places.diagonal[p])


def _pair_score(ours: int, theirs: int) -> int:
    if ours < 0 or theirs < 0:
        return NEVER if theirs == _OUTSIDE else UNKNOWN
    return MATCH if ours == theirs else MISMATCH


def _ungapped(read: Array, room: Room) -> tuple[int, int, int]:
    """The best score on the diagonal, and the part of the read that has it."""
    best, best_start, best_end, score, start = NEVER, 0, 0, 0, 0
    for i in range(len(read)):
        if score < CLIP:
            score, start = CLIP, i
        score += _pair_score(read[i], room.codes[BAND + i])
        ending = score + (CLIP if i + 1 < len(read) else 0)
        if ending >= best:
            best, best_start, best_end = ending, start, i + 1
    return best, best_start, best_end


def _banded(read: Array, room: Room) -> tuple[int, int, int]:
    """Gotoh's algorithm in the band. Returns the best score, and the letter and column it ends at.

    Column c pairs read letter i with `codes[i + c]`. On a tie a match wins, which, traced
    back from the end, moves each gap as far left as it can go.
    """
    best, best_letter, best_column = NEVER, 0, 0
    for column in range(WIDTH + 1):
        room.best[column] = room.inserting[column] = NEVER
    for i in range(len(read)):
        fresh, ending = CLIP if i else 0, CLIP if i + 1 < len(read) else 0
        left = deleting = NEVER
        for column in range(WIDTH):
            before, theirs = room.best[column], room.codes[i + column]
            matching = max(before, fresh) + _pair_score(read[i], theirs)
            way = _FIRST * (before < fresh)
            opened, extended = room.best[column + 1] + GAP_OPEN, room.inserting[column + 1]
            inserting = max(opened, extended) + GAP_EXTEND
            way |= _MORE_INSERTED * (extended > opened) | _MORE_DELETED * (
                deleting > left + GAP_OPEN
            )
            deleting = max(left + GAP_OPEN, deleting) + GAP_EXTEND
            left = max(matching, inserting, deleting)
            way |= (left > matching) * (_BY_INSERTION + (left > inserting))
            room.best[column], room.inserting[column] = left, inserting
            room.ways[i * WIDTH + column] = way
            if matching + ending >= best:
                best, best_letter, best_column = matching + ending, i, column
    return best, best_letter, best_column


def _trace(read: Array, gapped: int, room: Room) -> tuple[int, int, int, int, int]:
    """Fill `steps`. Returns their number, the score, the read's part, and where in `codes`."""
    if not gapped:
        score, start, end = _ungapped(read, room)
        for step in range(end - start):
            room.steps[step] = _M
        return end - start, score, start, end, BAND + start
    score, i, column = _banded(read, room)
    count, end, way = 0, i + 1, _BY_MATCH
    while True:
        cell = room.ways[i * WIDTH + column]
        room.steps[count] = _M if way == _BY_MATCH else _I if way == _BY_INSERTION else _D
        count += 1
        if way == _BY_MATCH:
            if cell & _FIRST:
                return count, score, i, end, i + column
            i, goes_on = i - 1, False
        elif way == _BY_INSERTION:
            i, column, goes_on = i - 1, column + 1, cell & _MORE_INSERTED != 0
        else:
            column, goes_on = column - 1, cell & _MORE_DELETED != 0
        if not goes_on:
            way = room.ways[i * WIDTH + column] & _WAY


def describe(
    reference: Reference,
    queries: Queries,
    letters: Array,
    places: Places,
    room: Room,
    facts: Array,
    out: Array,
) -> int:
    """Write a line `CIGAR TAB MD` for each place, and its start, end, score and NM to `facts`."""
    at = 0
    for p in range(len(places.query)):
        read = queries.codes[queries.starts[places.query[p]] : queries.ends[places.query[p]]]
        _load(reference, places, p, len(read), BAND, room)
        count, score, first, end, column = _trace(read, places.gapped[p], room)
        at = put(out, _put_cigar(out, at, room.steps, count, first, len(read) - end), TAB)
        position = facts[4 * p] = places.diagonal[p] - BAND + column
        i, same, differences, previous = queries.starts[places.query[p]] + first, 0, 0, _M
        for step in range(count - 1, -1, -1):
            operation = room.steps[step]
            if operation != _I:
                theirs = _letter_at(
                    reference, position, room.codes[position - places.diagonal[p] + BAND]
                )
                if operation == _M and letters[i] == theirs and theirs != _N:
                    same, differences = same + 1, differences - 1
                else:
                    if operation == _M or previous != _D:
                        at, same = put_number(out, at, same), 0
                        at = put(out, at, _CARET) if operation == _D else at
                    at = put(out, at, theirs)
            i, position = i + (operation != _D), position + (operation != _I)
            differences, previous = differences + 1, operation
        at = put(out, put_number(out, at, same), NEWLINE)
        facts[4 * p + 1], facts[4 * p + 3] = position, differences
        facts[4 * p + 2] = score - CLIP * (int(first > 0) + int(end < len(read)))
    return at


def _put_cigar(out: Array, at: int, steps: Array, count: int, before: int, after: int) -> int:
    if before:
        at = put(out, put_number(out, at, before), _S)
    run = 0
    for step in range(count - 1, -1, -1):
        run += 1
        if step == 0 or steps[step - 1] != steps[step]:
            at, run = put(out, put_number(out, at, run), steps[step]), 0
    return put(out, put_number(out, at, after), _S) if after else at


_ACGT = int.from_bytes(b"ACGT", "little")


def _letter_at(reference: Reference, position: int, code: int) -> int:
    if code != NO_CODE:
        return _ACGT >> 8 * code_at(reference.text, position) & 0xFF
    letter = reference.gap_letters[count_below(reference.text.gap_ends, position + 1)]
    return letter if letter >= _ACGT & 0xFF else _N  # MD has no way to write a `-`
