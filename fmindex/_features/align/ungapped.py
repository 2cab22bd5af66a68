"""Ungapped extension compares a query with the text on one diagonal, 32 letters at a time.

Alignment is local: a read's ends may be soft-clipped, at a price. A *gap* is an insertion
or a deletion. Runs of N and record borders, which no seed crosses, are *holes*.
"""

from typing import NamedTuple

from fmindex._core.text import Text, window
from fmindex._runtime.arrays import Array
from fmindex._runtime.bits import WORD, clamp, count_below, low_bits, trailing_zeros

from .queries import PHRED_PER_POINT, Strands, mismatch_phred, mismatch_points, query_length

# The points of an alignment are those of bwa.
MATCH = 1
MISMATCH = -4  # on a good base; on a poor one it costs less
UNKNOWN = -1  # for an N on either side
CLIP = -5  # for each end of the read that is left out
NO_SCORE = -(1 << 20)


class Inputs(NamedTuple):
    """These are the two sides of an alignment: the reads, and the text."""

    strands: Strands
    text: Text
    record_starts: Array
    hole_letters: Array


class TextWindows(NamedTuple):
    """Each start in a range of text has its next 32 letters here, as two bit planes."""

    low: Array
    high: Array


def record_at(inputs: Inputs, position: int) -> int:
    starts = inputs.record_starts
    return clamp(count_below(starts, position + 1) - 1, len(starts) - 2)


def within_record(inputs: Inputs, record: int, diagonal: int, length: int) -> tuple[int, int]:
    """Give the part of a query that lies beside this record, on this diagonal."""
    first = clamp(inputs.record_starts[record] - diagonal, length)
    return first, clamp(inputs.record_starts[record + 1] - 1 - diagonal, length)


def next_hole(text: Text, position: int) -> int:
    """Give the number of the first hole that ends after `position`."""
    return count_below(text.hole_ends, position + 1)


def _unknown_letters(text: Text, hole: int, position: int) -> int:
    """Set a bit for each of 32 letters that lies in a hole, from number `hole` on."""
    bits = 0
    while hole < len(text.hole_starts) and text.hole_starts[hole] < position + 32:
        start, end = text.hole_starts[hole] - position, text.hole_ends[hole] - position
        bits |= low_bits(clamp(end, 32)) ^ low_bits(clamp(start, 32))
        hole += 1
    return bits


def query_planes(strands: Strands, query: int, i: int) -> tuple[int, int]:
    at = strands.offsets[query] + i
    return window(strands.words, 2, at, 0), window(strands.words, 2, at, 1)


def differences(
    inputs: Inputs, hole: int, query: int, diagonal: int, i: int, stop: int
) -> tuple[int, int]:
    """Compare up to 32 letters from `i` on. Returns bits for those that differ, and for the Ns."""
    text = inputs.text
    strands = inputs.strands
    position = clamp(diagonal + i, text.length)
    low, high = query_planes(strands, query, i)
    unknown = window(strands.unknown, 1, strands.offsets[query] + i, 0)
    unknown |= _unknown_letters(text, hole, position)
    low ^= window(text.words, 2, position, 0)
    high ^= window(text.words, 2, position, 1)
    return (low | high | unknown) & low_bits(min(32, stop - i)), unknown


def difference_score(strands: Strands, query: int, i: int, is_unknown: int) -> int:
    if is_unknown:
        return UNKNOWN
    return MATCH - mismatch_points(strands.qualities[strands.offsets[query] + i])


def extra_phred(inputs: Inputs, query: int, diagonal: int, first: int, stop: int) -> int:
    """Add up the Phred penalty of an ungapped stretch's mismatches that their score leaves out.

    A mismatch on a very good base is less likely than its five points say. To charge that in the
    score would clip the reads of another strain, so it counts only in the choice between
    candidates.
    """
    strands = inputs.strands
    hole = next_hole(inputs.text, diagonal)
    phred = 0
    for word in range(first, stop, 32):
        different, unknown = differences(inputs, hole, query, diagonal, word, stop)
        different &= ~unknown
        while different:
            quality = strands.qualities[strands.offsets[query] + word + trailing_zeros(different)]
            different &= different - 1
            phred += _beyond_points(quality)
    return phred


def clipped_phred(strands: Strands, query: int, first: int, stop: int) -> int:
    """Add up the extra Phred penalty for soft-clipped bases, so that a clip hides no mismatch.

    A clipped letter loses a fifth of the points that a mismatch does, and gets a fifth of its
    penalty.
    """
    qualities = strands.qualities[strands.offsets[query] : strands.offsets[query + 1]]
    phred = 0
    for i in range(first):
        phred += _beyond_points(qualities[i])
    for i in range(stop, len(qualities)):
        phred += _beyond_points(qualities[i])
    return phred // (MATCH - MISMATCH)


def _beyond_points(quality: int) -> int:
    return mismatch_phred(quality) - PHRED_PER_POINT * mismatch_points(quality)


def best_ungapped(inputs: Inputs, query: int, record: int, diagonal: int) -> tuple[int, int, int]:
    """Return the best score on a diagonal without a gap, and the part of the query that has it.

    The plain way keeps a running score, and starts afresh when clipping would cost less. The
    best part begins and ends at a difference or at an end, so only those are visited.
    """
    length = query_length(inputs.strands, query)
    hole = next_hole(inputs.text, diagonal)
    first, stop = within_record(inputs, record, diagonal, length)
    best = NO_SCORE
    best_first = 0
    best_stop = 0
    score = CLIP if first else 0
    start = first
    scored = first
    for word in range(first, stop, 32):
        different, unknown = differences(inputs, hole, query, diagonal, word, stop)
        while different:
            bit = trailing_zeros(different)
            different &= different - 1
            score += MATCH * (word + bit - scored)
            if score + CLIP >= best:
                best = score + CLIP
                best_first = start
                best_stop = word + bit
            score += difference_score(inputs.strands, query, word + bit, (unknown >> bit) & 1)
            scored = word + bit + 1
            if score < CLIP:
                score = CLIP
                start = scored
    score += MATCH * (stop - scored) + (CLIP if stop < length else 0)
    return (score, start, stop) if score >= best else (best, best_first, best_stop)


def load_windows(text: Text, start: int, count: int, windows: TextWindows) -> None:
    """Fill in `count` windows, rounded up to 32. Where the text has no base, they hold an A."""
    hole = next_hole(text, start)
    low, high = _text_planes(text, hole, start)
    for done in range(0, count, 32):
        next_low, next_high = _text_planes(text, hole, start + done + 32)
        for skip in range(32):
            windows.low[done + skip] = ((low >> skip) | (next_low << (32 - skip))) & WORD
            windows.high[done + skip] = ((high >> skip) | (next_high << (32 - skip))) & WORD
        low, high = next_low, next_high


def _text_planes(text: Text, hole: int, position: int) -> tuple[int, int]:
    inside = clamp(position, text.length)
    before = clamp(-position, 32)
    known = low_bits(clamp(text.length - position, 32)) & ~_unknown_letters(text, hole, position)
    low, high = window(text.words, 2, inside, 0), window(text.words, 2, inside, 1)
    return (low << before) & known, (high << before) & known
