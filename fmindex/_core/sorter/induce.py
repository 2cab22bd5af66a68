"""Induced sorting, the second stage: from the sorted suffixes to the rows of all.

Of the sorted suffixes with the prefix AC, those that follow a G give the rows of GAC, in the same
order. Of these, the ones that follow a T give the rows of TGAC, and so on. Itoh and Tanaka (1999)
do this in one scan of the suffix array, looking up each letter in the text. Here the word's left
context holds those letters, so there is no cache miss, and any run of words can be done alone.

The rows of one prefix lie together, so it is enough to know where the next one goes. A prefix is
known by its *slot*: the number that its letters make, filled up with A to PREFIX letters.
"""

from math import comb
from typing import NamedTuple

import numpy as np

from fmindex._runtime.arrays import Array
from fmindex._runtime.bits import as_int32, low_bits, trailing_zeros

from .words import CONTEXT_LETTERS, DEEPEST, POSITION_MASK, PREFIX, context_of

_AT_ONCE = 1 << 12  # words; with all that they induce, they stay in the cache
_GROUP = 56  # rows whose bits share a number
_MOST_PREFIXES = comb(DEEPEST + 4, 4)  # that end in one ascent


class Induced(NamedTuple):
    """These rows are on their way into the segment, in pieces of one prefix each."""

    sample_rate: int
    # For each piece its slot, rows and samples. Then for each group two planes, marks and `$`.
    bits: Array
    samples: Array  # inverted, and so negative, where the row is not known


class Queue(NamedTuple):
    """Each of these words stands for the suffix that starts *depth* letters before its own."""

    words: Array
    bounds: Array  # piece i has the words from `bounds[i]` to `bounds[i + 1]`, all of one prefix
    slots: Array
    depths: Array


class Destination(NamedTuple):
    """These are the arrays of `SortedRows`, and where in them each prefix's next rows go."""

    next_rows: Array  # for each slot
    next_samples: Array
    blocks: Array
    marks: Array
    samples: Array
    end_rows: Array  # in no order
    ends: Array  # one number: how many of those are listed
    lost: Array  # a flag for each multiple of the sample rate: is its row not known?


def room_for(words: int, sample_rate: int) -> tuple[Queue, Induced]:
    rows = CONTEXT_LETTERS * words
    pieces = _MOST_PREFIXES * (words // _AT_ONCE + 1)
    of_pieces = np.zeros((3, _MOST_PREFIXES + 1), np.int64)
    queue = Queue(np.empty(CONTEXT_LETTERS * _AT_ONCE, np.int64), *of_pieces)
    bits = np.empty(4 * _groups(rows) + 7 * pieces, np.int64)
    return queue, Induced(sample_rate, bits, np.empty(rows, np.int32))


def induce(words: Array, slot: int, is_ascending: int, queue: Queue, rows: Induced) -> int:
    """Write the rows of sorted words, and those they induce. Returns the length of `bits`."""
    bits = samples = 0
    for lot in range((len(words) + _AT_ONCE - 1) // _AT_ONCE):
        queued = min(_AT_ONCE, len(words) - lot * _AT_ONCE)
        for i in range(queued):
            queue.words[i] = words[lot * _AT_ONCE + i]
        queue.slots[0], queue.depths[0], queue.bounds[1] = slot, 0, queued
        at, listed = 0, 1  # the piece in hand, and the number of pieces
        while at < listed:
            prefix, depth = queue.slots[at], queue.depths[at]
            piece = queue.words[queue.bounds[at] : queue.bounds[at + 1]]
            groups = rows.bits[bits + 3 : len(rows.bits)]
            kept = _add_rows(piece, depth, rows, groups, samples)
            rows.bits[bits] = prefix
            rows.bits[bits + 1] = len(piece)
            rows.bits[bits + 2] = kept
            bits = bits + 3 + 4 * _groups(len(piece))
            samples += kept
            if is_ascending and depth < DEEPEST:
                first_letter = prefix >> (2 * (PREFIX - 1))
                for letter in range(first_letter, 4):  # a lesser one would make an ascent
                    queued = _preceded_by(piece, groups, letter, queue.words, queued)
                    queue.slots[listed] = (letter << (2 * (PREFIX - 1))) | (prefix >> 2)
                    queue.depths[listed], queue.bounds[listed + 1] = depth + 1, queued
                    listed += 1
            at += 1
    return bits


def _groups(rows: int) -> int:
    return (rows + _GROUP - 1) // _GROUP


def _add_rows(words: Array, depth: int, rows: Induced, groups: Array, first_sample: int) -> int:
    """Add the rows of the suffixes `depth` letters before the words'. Returns their samples."""
    rate = rows.sample_rate
    sample = first_sample
    zero_bits = low_bits(trailing_zeros(rate))  # in every multiple of the rate
    for group in range(_groups(len(words))):
        some = words[_GROUP * group : min(_GROUP * (group + 1), len(words))]
        low = high = maybe = marks = ends = 0
        for i in range(len(some)):  # plain enough for vector instructions
            rest = context_of(some[i]) >> (2 * depth)
            low, high = low | ((rest & 1) << i), high | ((rest & 2) << i)
            maybe |= int((((some[i] - depth) & zero_bits) == 0) | (rest == 1)) << i
        while maybe:
            i = trailing_zeros(maybe)
            maybe &= maybe - 1
            position = (some[i] & POSITION_MASK) - depth
            is_end = (context_of(some[i]) >> (2 * depth)) == 1
            is_sample = is_end | (position % rate == 0)
            marks |= int(is_sample) << i
            ends |= int(is_end) << i
            rows.samples[sample] = position ^ (some[i] >> 63)
            sample += is_sample
        groups[4 * group] = low & ~ends
        groups[4 * group + 1] = high >> 1
        groups[4 * group + 2] = marks
        groups[4 * group + 3] = ends
    return sample - first_sample


def _preceded_by(words: Array, groups: Array, letter: int, out: Array, at: int) -> int:
    """Copy the words whose rows have this letter in the BWT."""
    for group in range(_groups(len(words))):
        chosen = low_bits(min(len(words) - _GROUP * group, _GROUP)) & ~groups[4 * group + 3]
        for plane in range(2):
            chosen &= groups[4 * group + plane] ^ (((letter >> plane) & 1) - 1)
        while chosen:
            out[at] = words[_GROUP * group + trailing_zeros(chosen)]
            at += 1
            chosen &= chosen - 1
    return at


def put_in_place(rows: Induced, filled: int, to: Destination) -> int:
    """Append each piece to the rows of its prefix. Returns how many rows that was."""
    at = sample = total = 0
    while at < filled:
        slot = rows.bits[at]
        count = rows.bits[at + 1]
        samples = rows.bits[at + 2]
        first = to.next_rows[slot]
        next_sample = to.next_samples[slot]
        for group in range(_groups(count)):
            _put_group(rows.bits, at + 3 + 4 * group, first + _GROUP * group, to)
        for i in range(samples):
            to.samples[next_sample + i] = position = rows.samples[sample + i]
            if position < 0:
                to.lost[~position // rows.sample_rate] = True
        to.next_rows[slot] = first + count
        to.next_samples[slot] = next_sample + samples
        at = at + 3 + 4 * _groups(count)
        sample += samples
        total += count
    return total


def _put_group(bits: Array, at: int, row: int, to: Destination) -> None:
    """Copy a group's bits into the BWT and the marks. They reach into up to three blocks."""
    for i in range(3):
        block = min((row >> 5) + i, len(to.marks) - 1)
        up, down = (0, min(32 * i - (row & 31), 63)) if i else (row & 31, 0)
        to.blocks[4 * block] |= as_int32((bits[at] << up) >> down)
        to.blocks[4 * block + 1] |= as_int32((bits[at + 1] << up) >> down)
        to.marks[block] |= as_int32((bits[at + 2] << up) >> down)
    ends = bits[at + 3]
    while ends:
        to.end_rows[to.ends[0]] = row + trailing_zeros(ends)
        to.ends[0] += 1
        ends &= ends - 1
