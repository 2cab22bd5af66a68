"""Gapped extension aligns a query with insertions and deletions.

The plain way fills a band of the table of Smith and Waterman, "Identification of common molecular
subsequences" (1981), with the affine gap costs of Gotoh, "An improved algorithm for matching
biological sequences" (1982). A band for gaps of 250 letters has 501 diagonals, nearly all useless.

So we first find the few diagonals nearby that match where the candidate's own does not, and run
the recurrence on those alone, with a gap as a jump from one to another. That is a heuristic. But a
long gap then costs no more time than a short one, and most candidates need no table at all.

    diagonal d         ==========x=x xx x
    diagonal d + 40    x xx  x x ============      10M 40D 12M
"""

from typing import NamedTuple

import numpy as np

from fmindex._runtime.arrays import Array
from fmindex._runtime.bits import low_bits, popcount, trailing_zeros

from .queries import query_length
from .ungapped import (
    CLIP,
    MATCH,
    MISMATCH,
    NO_SCORE,
    Inputs,
    TextWindows,
    difference_score,
    differences,
    load_windows,
    next_hole,
    query_planes,
    within_record,
)

GAP_OPEN = -6
GAP_EXTEND = -1
# One event makes a long gap, so past 20 letters its price rises slowly: by 1 for every 8.
_LONG_GAP_OPEN = -24
_LONG_GAP_LETTERS = 8
# The *band* of an extension is given as the number of diagonals on each side of the seed's.
NEAR = 16
FAR = 250

_WINDOW_STEP = 20  # between windows of 32 letters, so that a run of 12 lies whole in one
_RUN = 8  # matches in a row that make a diagonal worth trying
_CLOSE = 4  # diagonals away; one so close may lie between two small gaps
_CLOSE_RUN = 4  # matches in a row that suffice on such a diagonal
_FAR_RUN = 12  # and for one beyond NEAR, where chance has more diagonals to offer
_END_CREDIT = 5  # a run that goes to the read's end saves the clip, and counts as so much longer
_LEAST_EXPLAINED = 2  # differences that a gap must do away with to pay
_LOST = 8  # differences in a window from which the read may go on far away
_DIAGONALS = 5  # that any read may use
_LETTERS_PER_DIAGONAL = 40  # a read may use one more for each so many letters
_MOST_DIAGONALS = 32
# The traceback of a cell holds the column that a jump came from, or else one of these.
_ONWARD = -1
_BEGINS = -2


class Path(NamedTuple):
    """A path is an alignment's ungapped *stretches*, last first, with the tables that find it."""

    first: Array  # of each stretch, in the query
    stop: Array
    diagonal: Array
    windows: TextWindows
    explained: Array  # for each diagonal in the band, how many differences it does away with
    columns: Array  # the diagonals that the path may use
    points: Array  # tables with a row for each letter: what it scores on each column,
    scores: Array  # the best score of a path that ends just before it,
    traceback: Array  # and how the best path comes to it


def new_path(longest: int) -> Path:
    """Make room to align queries of up to so many letters."""
    cells = (longest + 1) * _MOST_DIAGONALS
    windows = TextWindows(*np.empty((2, longest + 2 * FAR + 32), np.int64))
    stretches = np.empty((3, longest + 1), np.int64)
    tables = np.empty((3, cells), np.int32)
    explained = np.empty(2 * FAR + 1, np.int64)
    columns = np.empty(_MOST_DIAGONALS, np.int64)
    return Path._make([*stretches, windows, explained, columns, *tables])


def gap_score(letters: int) -> int:
    """Give the points, which are negative, for a gap of so many letters."""
    return max(GAP_OPEN + GAP_EXTEND * letters, _LONG_GAP_OPEN - letters // _LONG_GAP_LETTERS)


def longest_gap(points: int) -> int:
    """Give the length of the longest gap that costs less than so many points."""
    if points + _LONG_GAP_OPEN > 0:
        return max((points + _LONG_GAP_OPEN) * _LONG_GAP_LETTERS - 1, points + GAP_OPEN - 1)
    return points + GAP_OPEN - 1


def align_with_gaps(
    inputs: Inputs, query: int, record: int, diagonal: int, band: int, path: Path
) -> tuple[int, int]:
    """Align a query in a band around a diagonal, and leave the alignment in `path`.

    Returns the score and the number of stretches, which is 0 if no other diagonal is worth a jump.
    """
    length = query_length(inputs.strands, query)
    _rate_diagonals(inputs, query, diagonal, band, path)
    most = min(_DIAGONALS + length // _LETTERS_PER_DIAGONAL, _MOST_DIAGONALS)
    width = _choose_columns(diagonal, band, most, path)
    if width == 1:
        return NO_SCORE, 0
    _score_letters(inputs, query, record, width, path)
    score, stop, column = _fill(length, width, path)
    return score, _trace(stop, column, width, path)


def _rate_diagonals(inputs: Inputs, query: int, diagonal: int, band: int, path: Path) -> None:
    """Count for each diagonal of the band the mismatches on this one that it would match."""
    length = query_length(inputs.strands, query)
    windows = path.windows
    load_windows(inputs.text, diagonal - band, length + 2 * band, windows)
    for shift in range(2 * band + 1):
        path.explained[shift] = 0
    last = max(length - 32, 0)
    for step in range(0, last + _WINDOW_STEP, _WINDOW_STEP):
        i = min(step, last)
        low, high = query_planes(inputs.strands, query, i)
        letters = low_bits(min(32, length))
        wrong = ((low ^ windows.low[band + i]) | (high ^ windows.high[band + i])) & letters
        if popcount(wrong) < _LEAST_EXPLAINED:
            continue
        # The bits are moved up, to make room for the credit before the read's start.
        credit = low_bits(_END_CREDIT) if i == 0 else 0
        credit |= low_bits(_END_CREDIT) << (min(32, length) + _END_CREDIT) if i == last else 0
        span = band if popcount(wrong) >= _LOST else min(band, NEAR)
        for shift in range(band - span, band + span + 1):
            same = ~((low ^ windows.low[shift + i]) | (high ^ windows.high[shift + i])) & letters
            jump = abs(shift - band)
            least = _CLOSE_RUN if jump <= _CLOSE else _RUN
            runs = (_long_runs((same << _END_CREDIT) | credit, least) >> _END_CREDIT) & letters
            needed = _FAR_RUN if jump > NEAR else min(jump + 1, _RUN)
            path.explained[shift] += popcount(runs & wrong) if popcount(runs) >= needed else 0


def _long_runs(bits: int, least: int) -> int:
    """Clear each run of ones that is shorter than `least`, which is 4 to 8."""
    bits &= bits >> 1
    bits &= bits >> 2
    bits &= bits >> (least - 4)
    bits |= bits << 1
    bits |= bits << 2
    return bits | (bits << (least - 4))


def _choose_columns(diagonal: int, band: int, most: int, path: Path) -> int:
    """Choose the diagonals that the path may use, and return their number.

    The candidate's own comes first, and then those that gain most after the price of the jump.
    """
    path.columns[0] = diagonal
    for width in range(1, most):
        best = NO_SCORE
        chosen = -1
        for shift in range(2 * band + 1):
            if path.explained[shift] >= _LEAST_EXPLAINED:
                gain = (MATCH - MISMATCH) * path.explained[shift] + gap_score(abs(shift - band))
                if gain > best:
                    best = gain
                    chosen = shift
        if best <= GAP_OPEN:
            return width
        path.columns[width] = diagonal + chosen - band
        path.explained[chosen] = 0
    return most


def _score_letters(inputs: Inputs, query: int, record: int, width: int, path: Path) -> None:
    """Fill in what each letter of the query scores on each column."""
    text = inputs.text
    length = query_length(inputs.strands, query)
    for cell in range(length * width):
        path.points[cell] = NO_SCORE
    for column in range(width):
        diagonal = path.columns[column]
        first, stop = within_record(inputs, record, diagonal, length)
        hole = next_hole(text, diagonal)
        for word in range(first, stop, 32):
            different, unknown = differences(inputs, hole, query, diagonal, word, stop)
            for i in range(word, min(word + 32, stop)):
                path.points[i * width + column] = MATCH
            while different:
                bit = trailing_zeros(different)
                different &= different - 1
                points = difference_score(inputs.strands, query, word + bit, (unknown >> bit) & 1)
                path.points[(word + bit) * width + column] = points


def _fill(length: int, width: int, path: Path) -> tuple[int, int, int]:
    """Run Smith and Waterman's recurrence on the columns. Returns the best score, and its end.

    A jump lands only where a run of matches begins. That loses nothing, and puts each gap as
    far left as it can go.
    """
    best = NO_SCORE
    best_stop = 0
    best_column = 0
    for column in range(width):
        path.scores[column] = NO_SCORE
    for i in range(length):
        fresh = CLIP if i else 0
        ending = CLIP if i + 1 < length else 0
        for column in range(width):
            cell = i * width + column
            score = max(path.scores[cell], fresh)
            came_by = _ONWARD
            if path.scores[cell] < fresh:
                came_by = _BEGINS
            if i and path.points[cell] > max(path.points[cell - width], 0):
                for other in range(width):
                    shift = path.columns[column] - path.columns[other]
                    row = max(i + min(shift, 0), 0)  # an insertion passes over letters
                    jumped = path.scores[row * width + other] + gap_score(abs(shift))
                    if jumped > score:
                        score = jumped
                        came_by = other
            score += path.points[cell]
            path.scores[cell + width] = score
            path.traceback[cell] = came_by
            if score + ending >= best:
                best = score + ending
                best_stop = i + 1
                best_column = column
    return best, best_stop, best_column


def _trace(stop: int, column: int, width: int, path: Path) -> int:
    """Trace the best path back from its end, note its stretches, and return their number."""
    stretches = 0
    while column != _BEGINS:
        first = stop - 1
        while path.traceback[first * width + column] == _ONWARD:
            first -= 1
        diagonal = path.columns[column]
        column = path.traceback[first * width + column]
        path.first[stretches] = first
        path.stop[stretches] = stop
        path.diagonal[stretches] = diagonal
        stretches += 1
        stop = first + min(diagonal - path.columns[max(column, 0)], 0)
    return stretches
