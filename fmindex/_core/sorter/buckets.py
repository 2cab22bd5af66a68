"""Distributing suffixes into buckets by their first letters: a counting sort.

`count` finds each bucket's size. `distribute` then goes through the text and appends each wanted
suffix's word to its bucket. One pass wants only the suffixes that begin with one ascent, so
`_scan` first finds those, with bit operations on 56 letters at a time.
"""

from typing import NamedTuple

from fmindex._runtime.arrays import Array
from fmindex._runtime.bits import eight_bytes, low_bits, popcount, prefetch, trailing_zeros

from .ties import TieBudget, fetch, order_ties
from .two_bit import LEAD, WINDOW, TwoBit, cut_at, letters_at, stretch_of, stretch_start
from .words import (
    CONTEXT_LETTERS,
    DEEPEST,
    KEY_BITS,
    KEY_SHIFT,
    LOW_OF_EACH_LETTER,
    POSITION_BITS,
    POSITION_MASK,
    PREFIX,
    ascents,
    context_in,
)

MOST_BUCKET_LETTERS = 9
NO_ASCENT = 0
_STEP = 2 * WINDOW
SCANNED = _STEP << 7  # positions that are scanned at once
SCAN_ROOM = SCANNED + 64

_COUNTED = 16  # positions that one window can count


class Buckets(NamedTuple):
    """These are the buckets that one pass over the text fills."""

    ascent: int  # the two letters that they all begin with, or NO_ASCENT
    bucket_bits: int
    cursors: Array  # for each bucket, where in `words` its next word goes; -1 if not in this pass
    words: Array


def count(text: TwoBit, start: int, stop: int, bucket_bits: int, sizes: Array) -> None:
    """Count the suffixes from `start` to `stop` into their buckets' sizes."""
    shift = 2 * WINDOW - bucket_bits
    position = start
    stretch = stretch_of(text, start)
    while position < stop:
        end = text.ends[stretch]
        while position + WINDOW <= min(end, stop):
            letters = letters_at(text, position) >> (shift - 2 * (_COUNTED - 1))
            for i in range(_COUNTED):
                sizes[(letters >> (2 * i)) & low_bits(bucket_bits)] += 1
            position += _COUNTED
        while position < min(end + 1, stop):
            sizes[cut_at(letters_at(text, position), end - position) >> shift] += 1
            position += 1
        stretch += 1


def count_samples(text: TwoBit, start: int, stop: int, rate: int, sizes: Array) -> None:
    """Count the sampled suffixes from `start` to `stop` by their first PREFIX letters."""
    position = start
    stretch = stretch_of(text, start)
    while position < stop:
        end = text.ends[stretch]
        multiple = (position + rate - 1) // rate * rate
        if position != stretch_start(text, stretch):
            position = multiple
        while position < min(end + 1, stop):
            letters = cut_at(letters_at(text, position), end - position)
            sizes[letters >> (2 * (WINDOW - PREFIX))] += 1
            position = multiple = multiple + rate * (position == multiple)
        position = end + 1
        stretch += 1


def distribute(text: TwoBit, start: int, stop: int, into: Buckets, finds: Array) -> None:
    """Append the suffixes from `start` to `stop` to their buckets, if this pass fills those."""
    unscanned = PREFIX if into.ascent == NO_ASCENT else -1  # letters before a `$`
    while start < stop:
        stretch = stretch_of(text, start)
        first = stretch_start(text, stretch)
        end = text.ends[stretch]
        byte = start >> 2
        until = min(stop, end - unscanned, 4 * byte + SCANNED)
        if until <= start:  # the scan would take letters past the `$` for an ascent
            until = min(stop, end + 1)
            for position in range(start, until):
                _append(text, into, position, first, end)
        else:
            count = _scan(text, byte, (until - 4 * byte + _STEP - 1) // _STEP, into.ascent, finds)
            if first + PREFIX < start == 4 * byte and until == start + SCANNED <= end - WINDOW:
                for i in range(count):  # the usual case: far from any `$`
                    position = start + _offset(finds[i])
                    _append(text, into, position, position - PREFIX, position + WINDOW)
            else:
                for i in range(count):
                    position = 4 * byte + _offset(finds[i])
                    if start <= position < until:
                        _append(text, into, position, first, end)
        start = until


def _append(text: TwoBit, into: Buckets, position: int, first: int, end: int) -> None:
    """Put a suffix's word into its bucket. `first` and `end` bound the suffix's stretch."""
    start = position - CONTEXT_LETTERS
    letters = cut_at(letters_at(text, start), end - start)
    with_key = letters >> (2 * (WINDOW - CONTEXT_LETTERS) - into.bucket_bits - KEY_BITS)
    bucket = (with_key >> KEY_BITS) & low_bits(into.bucket_bits)
    at = into.cursors[bucket]
    if at >= 0:
        context = context_in(letters, 0 if into.ascent == NO_ASCENT else DEEPEST, position - first)
        key = with_key & low_bits(KEY_BITS)
        into.words[at] = (key << KEY_SHIFT) | (context << POSITION_BITS) | position
        into.cursors[bucket] = at + 1
        prefetch(into.words, at + 8)


def _scan(text: TwoBit, byte: int, steps: int, ascent: int, finds: Array) -> int:
    """List where the ascent occurs, from a byte of the text on. Returns how often that is.

    A step takes two windows, whose finds fill the odd and the even bits of one word.
    """
    count = 0
    for step in range(steps):
        found = (_find(text, byte, ascent) << 1) | _find(text, byte + WINDOW // 4, ascent)
        at = count
        count += popcount(found)
        byte += _STEP // 4
        while True:  # six at a time, wanted or not, since that spares a mispredicted branch
            for i in range(6):
                finds[at + i] = 64 * step + trailing_zeros(found)
                found &= found - 1
            at += 6
            if not found:
                break
    return count


def _offset(find: int) -> int:
    """Turn an entry of a scan's list into a distance in letters from the scan's start."""
    return (find >> 6) * _STEP + _STEP - 1 - (find & 1) * WINDOW - ((find >> 1) & 31)


def _find(text: TwoBit, byte: int, ascent: int) -> int:
    """Set a bit for each letter that starts the ascent; for NO_ASCENT, four pairs with none."""
    letters = eight_bytes(text.letters, LEAD + byte)  # four more than the window
    if ascent == NO_ASCENT:
        found = ascents(letters >> 2, letters)
        wrong = found | (found >> 2) | (found >> 4) | (found >> 6)
    else:
        wrong = (letters >> 8) ^ ((ascent >> 2) * LOW_OF_EACH_LETTER)
        wrong |= (letters >> 6) ^ ((ascent & 3) * LOW_OF_EACH_LETTER)
        wrong |= wrong >> 1
    return ~wrong & LOW_OF_EACH_LETTER & low_bits(2 * WINDOW)


# Sorting each bucket by its keys: a least-significant-digit radix sort with two digits.
#
# A bucket fits in the processor's cache, so both passes are quick. Equal keys go to `ties.py`.

_DIGIT_BITS = KEY_BITS // 2
DIGITS = 1 << _DIGIT_BITS
_KNOWN = PREFIX + KEY_BITS // 2  # letters that a bucket and a key tell, at the least
_AHEAD = 16  # words from the one whose text is fetched to the one that is read


def sort_buckets(
    text: TwoBit, words: Array, bounds: Array, spare: Array, counts: Array, budget: TieBudget
) -> bool:
    """Sort each bucket by its keys, and then its ties. Returns False if the budget ran out."""
    for i in range(len(bounds) - 1):
        bucket = words[bounds[i] : bounds[i + 1]]
        _radix_sort(bucket, spare, counts)
        blank = 0
        while blank < len(bucket) and bucket[blank] >> KEY_SHIFT == 0:
            fetch(text, bucket[min(blank + _AHEAD, len(bucket) - 1)], 0)
            _give_second_key(text, bucket, blank)
            blank += 1
        _radix_sort(bucket[0:blank], spare, counts)
        for start, stop in (0, blank), (blank, len(bucket)):
            if not order_ties(text, bucket[start:stop], spare, budget):
                return False
    return True


def _give_second_key(text: TwoBit, words: Array, i: int) -> None:
    """Replace a key of 0 by the distance to the suffix's `$`, and the letters after that.

    In a text of many records, the suffixes that soon reach a `$` would otherwise make huge ties.
    """
    position = words[i] & POSITION_MASK
    before_end = min(text.ends[stretch_of(text, position)] - position, _KNOWN)
    after = min(position + min(before_end + 1, _KNOWN), text.length - 1)
    letters = cut_at(letters_at(text, after), text.ends[stretch_of(text, after)] - after)
    words[i] |= ((before_end << 16) | (letters >> (2 * WINDOW - 16))) << KEY_SHIFT


def _radix_sort(words: Array, spare: Array, counts: Array) -> None:
    """Sort words by their key's last digit, and then by its first, with no branch."""
    if len(words) < 2:
        return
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
    _by_digit(spare[0 : len(words)], words, counts, 1)


def _counter(word: int, digit: int) -> int:
    return digit * DIGITS + ((word >> (KEY_SHIFT + digit * _DIGIT_BITS)) & (DIGITS - 1))


def _by_digit(words: Array, out: Array, starts: Array, digit: int) -> None:
    for i in range(len(words)):
        word = words[i]
        at = starts[_counter(word, digit)]
        starts[_counter(word, digit)] = at + 1
        out[at] = word
