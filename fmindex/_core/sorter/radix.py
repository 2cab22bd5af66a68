"""Sorting each bucket by its keys: a least-significant-digit radix sort with two digits.

A bucket fits in the processor's cache, so both passes are quick. Equal keys go to `ties.py`.
"""

from fmindex._runtime.arrays import Array

from .ties import TieBudget, order_ties
from .two_bit import WINDOW, TwoBit, cut_at, letters_at, stretch_of
from .words import KEY_BITS, KEY_SHIFT, POSITION_MASK, PREFIX

_DIGIT_BITS = KEY_BITS // 2
DIGITS = 1 << _DIGIT_BITS
_KNOWN = PREFIX + KEY_BITS // 2  # letters that a bucket and a key tell, at the least
_FEW = 40  # words, which are sorted sooner than the digits' counts are added up


def sort_buckets(
    text: TwoBit, words: Array, bounds: Array, spare: Array, counts: Array, budget: TieBudget
) -> bool:
    """`spare` has room for the largest bucket. Returns False if ties took more than the budget."""
    for i in range(len(bounds) - 1):
        bucket = words[bounds[i] : bounds[i + 1]]
        _sort(bucket, spare, counts)
        blank = 0
        while blank < len(bucket) and bucket[blank] >> KEY_SHIFT == 0:
            _give_second_key(text, bucket, blank)
            blank += 1
        _sort(bucket[0:blank], spare, counts)
        for start, stop in (0, blank), (blank, len(bucket)):
            if not order_ties(text, bucket[start:stop], spare, budget):
                return False
    return True


def _give_second_key(text: TwoBit, words: Array, i: int) -> None:
    """In a text of many records, the suffixes that soon reach a `$` make huge ties, of key 0.

    They sort by how soon that is, and then by the letters after it.
    """
    position = words[i] & POSITION_MASK
    before_end = min(text.ends[stretch_of(text, position)] - position, _KNOWN)
    after = min(position + min(before_end + 1, _KNOWN), text.length - 1)
    letters = cut_at(letters_at(text, after), text.ends[stretch_of(text, after)] - after)
    words[i] |= ((before_end << 16) | (letters >> (2 * WINDOW - 16))) << KEY_SHIFT


def _sort(words: Array, spare: Array, counts: Array) -> None:
    if len(words) <= _FEW:
        _insertion_sort(words)
    else:
        _radix_sort(words, spare[0 : len(words)], counts)


def _insertion_sort(words: Array) -> None:
    for i in range(1, len(words)):
        word, at = words[i], i
        while at and words[at - 1] > word:
            words[at], at = words[at - 1], at - 1
        words[at] = word


def _radix_sort(words: Array, spare: Array, counts: Array) -> None:
    """By the last digit, and then by the first. No step depends on a branch."""
    for i in range(2 * DIGITS):
        counts[i] = 0
    for i in range(len(words)):
        word = words[i]
        counts[_counter(word, 0)] += 1
        counts[_counter(word, 1)] += 1
    last = first = 0
    for i in range(DIGITS):
        last, counts[i] = last + counts[i], last
        first, counts[DIGITS + i] = first + counts[DIGITS + i], first
    _by_digit(words, spare, counts, 0)
    _by_digit(spare, words, counts, 1)


def _counter(word: int, digit: int) -> int:
    return digit * DIGITS + ((word >> (KEY_SHIFT + digit * _DIGIT_BITS)) & (DIGITS - 1))


def _by_digit(words: Array, out: Array, starts: Array, digit: int) -> None:
    for i in range(len(words)):
        word = words[i]
        at = starts[_counter(word, digit)]
        starts[_counter(word, digit)] = at + 1
        out[at] = word
