"""Sorting buckets by their keys, and reading the BWT and the samples off the result."""

from typing import NamedTuple

from ..._arrays import Array
from ..._fm.bits import low_bits
from .buckets import KEY_SHIFT, POSITION_MASK, letter_before
from .ties import Budget, order_ties
from .two_bit import TwoBit

_DIGIT_BITS = 10  # three digits make a key
DIGITS = 1 << _DIGIT_BITS
_FRACTION_BITS = 60  # of 1 / sample rate: enough to tell every multiple of it


class Room(NamedTuple):
    spare: Array  # as long as the largest bucket
    counts: Array  # for each of the three digits
    budget: Budget


class Rows(NamedTuple):
    """What is kept of the sorted words."""

    sample_rate: int
    before: Array
    marked: Array
    samples: Array  # inverted, and so negative, where the row is not known
    lost: Array  # a flag for each multiple of the sample rate: is its row not known?


def sort_buckets(text: TwoBit, words: Array, bounds: Array, room: Room, rows: Rows) -> int:
    """Returns the number of samples, or -1 if ties took more than the budget."""
    samples = 0
    for bucket in range(len(bounds) - 1):
        unsorted = words[bounds[bucket] : bounds[bucket + 1]]
        in_order = room.spare[0 : len(unsorted)]
        if len(unsorted):
            _radix_sort(unsorted, in_order, room.counts)
            if not order_ties(text, in_order, unsorted, room.budget):
                return -1
            samples = _keep(in_order, rows, bounds[bucket], samples)
    for i in range(samples):
        if rows.samples[i] < 0:
            rows.lost[~rows.samples[i] // rows.sample_rate] = True
    return samples


def _radix_sort(words: Array, out: Array, counts: Array) -> None:
    """By the last digit, then the middle one, then the first. No step depends on a branch."""
    for i in range(3 * DIGITS):
        counts[i] = 0
    for i in range(len(words)):
        word = words[i]
        for digit in range(3):
            counts[_slot(word, digit)] += 1
    last = middle = first = 0
    for i in range(DIGITS):
        last, counts[i] = last + counts[i], last
        middle, counts[DIGITS + i] = middle + counts[DIGITS + i], middle
        first, counts[2 * DIGITS + i] = first + counts[2 * DIGITS + i], first
    _by_digit(words, out, counts, 0)
    _by_digit(out, words, counts, 1)
    _by_digit(words, out, counts, 2)


def _slot(word: int, digit: int) -> int:
    return digit * DIGITS + (word >> KEY_SHIFT + digit * _DIGIT_BITS & DIGITS - 1)


def _by_digit(words: Array, out: Array, starts: Array, digit: int) -> None:
    for i in range(len(words)):
        word = words[i]
        at = starts[_slot(word, digit)]
        starts[_slot(word, digit)] = at + 1
        out[at] = word


def _keep(words: Array, rows: Rows, first: int, samples: int) -> int:
    """A position is a multiple of the rate if position / rate has almost no fraction."""
    reciprocal = low_bits(_FRACTION_BITS) // rows.sample_rate + 1
    for i in range(len(words)):
        word = words[i]
        position, before = word & POSITION_MASK, letter_before(word)
        is_multiple = position * reciprocal & low_bits(_FRACTION_BITS) < reciprocal
        rows.before[first + i] = before
        is_sample = is_multiple | (before == 0)
        rows.marked[first + i] = is_sample & (word >= 0)
        rows.samples[samples] = position ^ word >> 63
        samples += is_sample
    return samples
