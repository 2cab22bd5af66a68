"""The loops of the bucket sorter, for texts of at most four letters.

The text has one byte a letter: 0 for `$`, else 1 + code. A suffix's first 6 letters choose
one of 4,096 buckets, and there it is one 64-bit word, so that sorting words sorts suffixes:

    | 0 | the next 15 letters: 30 bits | the letter before: 3 bits | position: 30 bits |

From a `$` on, a key reads as all A. That never misplaces a suffix, but it can make a tie.
"""

from .._arrays import Array
from .._jit.instructions import eight_bytes, leading_zeros, prefetch

BUCKET_LETTERS = 6
KEY_LETTERS = 15
BUCKETS = 4**BUCKET_LETTERS
POSITION_BITS = 30
KEY_SHIFT = POSITION_BITS + 3
POSITION_MASK = (1 << POSITION_BITS) - 1
PAYLOAD_MASK = (1 << KEY_SHIFT) - 1
PADDING = 64  # zeros that must follow the text

_SORTED_LETTERS = BUCKET_LETTERS + KEY_LETTERS
_KEY_BITS = 2 * KEY_LETTERS
_MOST_SHARED = (1 << 14) - 8  # letters that one round of tie-breaking compares at the most
_NEXT_LETTERS = 5
_PIVOT = 1 << 29


def _prepend(prefix: int, letter: int) -> int:
    """Given the 21 letters that begin a suffix, those of the suffix that is one longer."""
    return (prefix >> 2 | (letter - 1) << (2 * _SORTED_LETTERS - 2)) if letter else 0


def _prefix_at(text: Array, position: int) -> int:
    prefix = 0
    for i in range(position + _SORTED_LETTERS, position - 1, -1):
        prefix = _prepend(prefix, text[i])
    return prefix


def count_buckets(text: Array, start: int, stop: int, sizes: Array) -> None:
    prefix = _prefix_at(text, stop)
    for position in range(stop - 1, start - 1, -1):
        prefix = _prepend(prefix, text[position])
        sizes[prefix >> _KEY_BITS] += 1


def scatter(text: Array, start: int, stop: int, ends: Array, wanted: Array, words: Array) -> None:
    """Append each suffix's word to its bucket, which ends at `ends[bucket]` in `words`.

    An unwanted bucket never grows, so its words overwrite each other in a spare place.
    """
    prefix = _prefix_at(text, stop)
    for position in range(stop - 1, start - 1, -1):
        prefix = _prepend(prefix, text[position])
        bucket, key = prefix >> _KEY_BITS, prefix & ((1 << _KEY_BITS) - 1)
        end = ends[bucket]
        before = text[position - 1] if position else 0
        words[end] = key << KEY_SHIFT | before << POSITION_BITS | position
        ends[bucket] = end + wanted[bucket]
        prefetch(words, end + 8)


def unpack(words: Array, positions: Array, before: Array) -> None:
    for i in range(len(words)):
        positions[i], before[i] = words[i] & POSITION_MASK, words[i] >> POSITION_BITS & 7


def break_ties(text: Array, words: Array, bounds: Array, stack: Array, budget: int) -> int:
    """Finish sorted buckets: order each run of words with one key. Returns the work done.

    Work is counted in comparisons of 8 letters. Past `budget`, the rest is left unsorted.
    """
    work, fetched = 0, 1
    for bucket in range(len(bounds) - 1):
        stop = bounds[bucket + 1]
        start = _next_tie(words, bounds[bucket], stop)
        while start < stop and work <= budget:
            end = _run_end(words, start, stop)
            fetched = _fetch_tied(text, words, max(fetched, start + 1), end + 256)
            # A key that ends in A may hide a `$`; any other is known to be all letters.
            depth = _SORTED_LETTERS if words[start] >> KEY_SHIFT & 3 else 0
            work += _sort_run(text, words, start, end, depth, stack, budget - work)
            start = _next_tie(words, end, stop)
    return work


def _next_tie(words: Array, start: int, stop: int) -> int:
    for i in range(start + 1, stop):
        if (words[i] ^ words[i - 1]) >> KEY_SHIFT == 0:
            return i - 1
    return stop


def _run_end(words: Array, start: int, stop: int) -> int:
    end = start + 1
    while end < stop and (words[end] ^ words[start]) >> KEY_SHIFT == 0:
        end += 1
    return end


def _fetch_tied(text: Array, words: Array, start: int, stop: int) -> int:
    for i in range(start, min(stop, len(words))):
        if (words[i] ^ words[i - 1]) >> KEY_SHIFT == 0:
            prefetch(text, (words[i - 1] & POSITION_MASK) + _SORTED_LETTERS)
            prefetch(text, (words[i] & POSITION_MASK) + _SORTED_LETTERS)
    return max(start, stop)


def _sort_run(
    text: Array, words: Array, start: int, stop: int, depth: int, stack: Array, budget: int
) -> int:
    """Sort suffixes that share `depth` letters, by where and how each differs from a pivot."""
    work, top = 0, 3
    stack[0], stack[1], stack[2] = start, stop, depth
    while top:
        top -= 3
        start, stop, depth = stack[top], stack[top + 1], stack[top + 2]
        middle = (start + stop) >> 1
        pivot = (words[middle] & POSITION_MASK) + depth
        cost = 4 * (64 - leading_zeros(stop - start))
        for i in range(start, stop):
            prefetch(text, (words[min(i + 16, stop - 1)] & POSITION_MASK) + depth)
            key = _pivot_key(text, (words[i] & POSITION_MASK) + depth, pivot)
            words[i] = key << KEY_SHIFT | words[i] & PAYLOAD_MASK
            work += cost if i == middle else cost + _shared(key) // 8
            if work > budget:
                return work
        _shell_sort(words, start, stop)
        while start < stop:
            end = _run_end(words, start, stop)
            if end - start > 1:
                if top == len(stack):
                    return budget + 1
                key = words[start] >> KEY_SHIFT
                known = _MOST_SHARED if key == _PIVOT else _shared(key) + _NEXT_LETTERS
                stack[top], stack[top + 1], stack[top + 2] = start, end, depth + known
                top += 3
            start = end
    return work


def _pivot_key(text: Array, position: int, pivot: int) -> int:
    """A 30-bit key that sorts like the suffix: how far it follows the pivot, then 5 letters.

    Below the pivot, a suffix that follows it further is larger; above the pivot, smaller.
    """
    if position == pivot:
        return _PIVOT
    for shared in range(0, _MOST_SHARED, 8):
        ours, theirs = eight_bytes(text, position + shared), eight_bytes(text, pivot + shared)
        if ours != theirs:
            shared += leading_zeros(ours ^ theirs) >> 3
            key = shared if ours < theirs else (1 << 15) - 1 - shared
            for i in range(_NEXT_LETTERS):
                key = key << 3 | text[position + shared + i]
            return key
    return _PIVOT


def _shared(key: int) -> int:
    return min(key >> 15, (1 << 15) - 1 - (key >> 15))


def _shell_sort(words: Array, start: int, stop: int) -> None:
    gap = 1
    while gap * 9 < stop - start:
        gap = 3 * gap + 1
    while gap:
        for i in range(start + gap, stop):
            word = words[i]
            while i - gap >= start and words[i - gap] > word | PAYLOAD_MASK:
                words[i] = words[i - gap]
                i -= gap
            words[i] = word
        gap //= 3
