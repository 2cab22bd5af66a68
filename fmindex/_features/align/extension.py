"""Stage 3 extends each diagonal to a candidate alignment.

Every diagonal is first scored without gaps, which is cheap and right for most reads. Gaps are
then sought only for the few candidates that could gain from them.
"""

from typing import NamedTuple

import numpy as np

from fmindex._core.store.texts import IndexedText
from fmindex._core.text import fetch_text
from fmindex._runtime.arrays import Array
from fmindex._runtime.bits import count_below
from fmindex._runtime.jit import run

from .candidates import (
    MOST_CANDIDATES,
    Alignments,
    copy_candidate,
    is_before,
    new_candidates,
    rank_candidates,
)
from .gapped import FAR, NEAR, Path, align_with_gaps, gap_score, longest_gap, new_path
from .locating import Diagonals
from .queries import Strands, query_length
from .ungapped import (
    CLIP,
    MATCH,
    NO_SCORE,
    Inputs,
    best_ungapped,
    clipped_phred,
    extra_phred,
    record_at,
)

# Gaps are sought until so many tries have come to nothing, or _MOST_TRIES are made. More would
# find the best of more relatives, and take longer in repeats.
_VAIN_TRIES = 10
_MOST_TRIES = 200
_WORTH_A_TRY = 15  # points below the best. No gap is sought whose price alone is more than that.
# A try has not come to nothing if it ends within those, and within a tenth of a short read's
# length, with half of a perfect score or 64 points: then the read is among relatives.
_NEAR_SHARE = 0.1
_RELATIVE_SHARE = 0.5
_RELATIVE_SCORE = 64
_FAR_TRIES = 3  # the first tries, which seek long gaps too
_GAP_PIECES = 3  # a clipped candidate is tried if so many such pieces would match the best score
_GAP_AS_ERROR = 8  # the most points that a gap counts for in MAPQ, as it is one event
_FETCH_AHEAD = 8  # diagonals


class _Scratch(NamedTuple):
    tried: Alignments  # of the read in hand
    is_known: Array  # for each of its diagonals, whether an earlier round scored it
    order: Array
    path: Path


def inputs_around(text: IndexedText, strands: Strands, starts: Array, stops: Array) -> Inputs:
    """Gather the reads, and the text that alignments through these ranges may need."""
    margin = FAR + 64  # windows of the text are read in whole words
    packed = text.packed_around(starts - margin, stops + margin)
    return Inputs(strands, packed, text.record_starts, text.hole_letters)


def score_candidates(
    text: IndexedText, strands: Strands, seeded: Diagonals, known: Alignments
) -> Alignments:
    """Extend these diagonals, and keep the best of the new candidates and of the known ones."""
    lengths = np.diff(strands.offsets)[::2]
    diagonals = seeded.diagonals
    longest = int(lengths.max())
    counts = np.diff(seeded.offsets[::2]) + np.diff(known.offsets)
    most = int(counts.max())
    is_known, order = np.empty((2, most), np.int64)
    room = _Scratch(new_candidates(0, most), is_known, order, new_path(longest))
    candidates = new_candidates(len(lengths), int(counts.clip(0, MOST_CANDIDATES).sum()))
    args = inputs_around(text, strands, diagonals, diagonals + longest), seeded, known
    steps = (len(diagonals) + 4 * len(lengths)) * longest / 8
    run(_score_reads, *args, room, candidates, steps=steps)
    return candidates


def _score_reads(
    inputs: Inputs, seeded: Diagonals, known: Alignments, room: _Scratch, candidates: Alignments
) -> None:
    for read in range(len(known.offsets) - 1):
        at = candidates.offsets[read]
        earlier = known.offsets[read + 1] - known.offsets[read]
        count = _score_without_gaps(inputs, seeded, known, read, room)
        if count > earlier:
            _extend_with_gaps(inputs, read, count, room)
        kept = rank_candidates(room.tried, count, room.order)
        for nth in range(kept):
            copy_candidate(room.tried, room.order[nth], candidates, at + nth)
            if room.order[nth] >= earlier and not candidates.gapped[at + nth]:
                _weigh_ungapped(inputs, read, candidates, at + nth)
        candidates.offsets[read + 1] = at + kept


def _weigh_ungapped(inputs: Inputs, read: int, candidates: Alignments, c: int) -> None:
    """Note the Phred penalty of a candidate's mismatches and clips that its score leaves out."""
    query = 2 * read + candidates.minus[c]
    diagonal = candidates.diagonal[c]
    first, stop = candidates.start[c] - diagonal, candidates.end[c] - diagonal
    candidates.extra_phred[c] = extra_phred(inputs, query, diagonal, first, stop)
    candidates.extra_phred[c] += clipped_phred(inputs.strands, query, first, stop)


def _score_without_gaps(
    inputs: Inputs, seeded: Diagonals, known: Alignments, read: int, room: _Scratch
) -> int:
    """Fill `tried` with the known candidates and one for each new diagonal. Returns how many."""
    tried = room.tried
    count = 0
    first, stop = seeded.offsets[2 * read], seeded.offsets[2 * read + 2]
    middle = seeded.offsets[2 * read + 1]
    for i in range(stop - first):
        room.is_known[i] = False
    for c in range(known.offsets[read], known.offsets[read + 1]):
        copy_candidate(known, c, tried, count)
        count += 1
        low, high = (middle, stop) if known.minus[c] else (first, middle)
        i = low + count_below(seeded.diagonals[low:high], known.diagonal[c])
        if i < high and seeded.diagonals[i] == known.diagonal[c]:
            room.is_known[i - first] = True
    for i in range(first, stop):
        ahead = seeded.diagonals[min(i + _FETCH_AHEAD, len(seeded.diagonals) - 1)]
        fetch_text(inputs.text, ahead)
        fetch_text(inputs.text, ahead + query_length(inputs.strands, 2 * read))
        if not room.is_known[i - first]:
            tried.minus[count] = int(i >= middle)
            tried.diagonal[count] = seeded.diagonals[i]
            _score_diagonal(inputs, read, tried, count)
            count += 1
    return count


def _score_diagonal(inputs: Inputs, read: int, tried: Alignments, c: int) -> None:
    """Score one diagonal without gaps. If it crosses a border, the better record has it."""
    query = 2 * read + tried.minus[c]
    diagonal = tried.diagonal[c]
    length = query_length(inputs.strands, query)
    record = record_at(inputs, diagonal)
    tried.score[c] = NO_SCORE - 1
    tried.band[c] = 0
    tried.gapped[c] = 0
    while True:
        score, first, stop = best_ungapped(inputs, query, record, diagonal)
        if score > tried.score[c]:
            tried.score[c] = score
            tried.record[c] = record
            tried.start[c], tried.end[c] = diagonal + first, diagonal + stop
            _set_part(tried, c, first, stop, length)
        record += 1
        if record == len(inputs.record_starts) - 1:
            break
        if inputs.record_starts[record] >= diagonal + length:
            break


def _set_part(tried: Alignments, c: int, first: int, stop: int, length: int) -> None:
    """Note which letters of the query aligned, and what they would score with no error."""
    tried.first[c] = length - stop if tried.minus[c] else first
    tried.stop[c] = length - first if tried.minus[c] else stop
    tried.best_possible[c] = MATCH * (stop - first) + CLIP * (int(first > 0) + int(stop < length))


def _extend_with_gaps(inputs: Inputs, read: int, count: int, room: _Scratch) -> None:
    """Extend a read's candidates with gaps, best first, until too many have gained nothing."""
    tried = room.tried
    length = query_length(inputs.strands, 2 * read)
    best = NO_SCORE
    vain = 0
    for c in range(count):
        best = max(best, tried.score[c])
    for tries in range(_MOST_TRIES):
        c = _likeliest_to_gain(tried, count, length, best)
        if c < 0 or vain == _VAIN_TRIES:
            break
        worth_having = max(tried.score[c], best - _WORTH_A_TRY)
        affordable = max(longest_gap(MATCH * length - worth_having), 1)
        tried.band[c] = min(affordable, FAR if tries < _FAR_TRIES else NEAR)
        _score_with_gaps(inputs, read, c, count, room)
        near = min(_WORTH_A_TRY, _NEAR_SHARE * length)
        vain += tried.score[c] < max(best - near, min(_RELATIVE_SHARE * length, _RELATIVE_SCORE))
        best = max(best, tried.score[c])


def _likeliest_to_gain(tried: Alignments, count: int, length: int, best: int) -> int:
    """Find the best candidate in which gaps could matter and are yet to be sought, or else -1."""
    chosen = -1
    for c in range(count):
        score = tried.score[c]
        # A real gap cuts the ungapped alignment short, unless it lies near an end.
        if tried.stop[c] - tried.first[c] == length:
            hopeful = best + CLIP <= score < MATCH * length + gap_score(1)
        else:
            hopeful = _GAP_PIECES * (score - 2 * CLIP) >= best
        if hopeful and not tried.band[c] and (chosen < 0 or is_before(tried, c, chosen)):
            chosen = c
    return chosen


def _score_with_gaps(inputs: Inputs, read: int, c: int, count: int, room: _Scratch) -> None:
    """Take the gapped alignment if it is better, and passes along the candidate's own diagonal."""
    tried = room.tried
    path = room.path
    query = 2 * read + room.tried.minus[c]
    score, stretches = align_with_gaps(
        inputs, query, tried.record[c], tried.diagonal[c], tried.band[c], path
    )
    if score <= tried.score[c] or not _is_on(path, stretches, tried.diagonal[c]):
        return
    for other in range(count):  # the two sides of a gap are one candidate
        alike = tried.minus[other] == tried.minus[c] and tried.record[other] == tried.record[c]
        if other != c and alike and _is_on(path, stretches, tried.diagonal[other]):
            if tried.score[other] >= score:
                tried.score[c] = NO_SCORE
                return
            tried.score[other] = NO_SCORE
    first, stop = path.first[stretches - 1], path.stop[0]
    tried.score[c] = score
    tried.gapped[c] = 1
    tried.start[c], tried.end[c] = path.diagonal[stretches - 1] + first, path.diagonal[0] + stop
    _set_part(tried, c, first, stop, query_length(inputs.strands, query))
    tried.extra_phred[c] = clipped_phred(inputs.strands, query, first, stop)
    for stretch in range(stretches):
        diagonal = path.diagonal[stretch]
        first = path.first[stretch]
        stop = path.stop[stretch]
        tried.extra_phred[c] += extra_phred(inputs, query, diagonal, first, stop)
    for stretch in range(1, stretches):
        shift = path.diagonal[stretch - 1] - path.diagonal[stretch]
        price = gap_score(abs(shift)) + MATCH * min(shift, 0)
        tried.best_possible[c] += min(price + _GAP_AS_ERROR, 0)


def _is_on(path: Path, stretches: int, diagonal: int) -> bool:
    """Does any stretch of the path lie on this diagonal?"""
    stretch = 0
    while stretch < stretches and path.diagonal[stretch] != diagonal:
        stretch += 1
    return stretch < stretches
