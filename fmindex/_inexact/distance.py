"""Checking candidates against the packed text, a machine word of letters at a time."""

from typing import NamedTuple

from .._arrays import Array
from .._fm.bits import low_bits
from .._fm.packed_text import Text, code_at, fetch_text, next_stretch, window
from .._jit.instructions import popcount

BLOCK = 62  # pattern letters in one word of the edit distance: a sum of two must fit 63 bits
HIT = 4  # numbers that a hit takes in `out`: window, start, length and distance
_BLOCK_MASK = (1 << BLOCK) - 1
_NOWHERE = -(1 << 40)


class Probes(NamedTuple):
    """Queries whose letters are sets of codes, which covers IUPAC codes and N alike."""

    offsets: Array
    limits: Array  # the errors allowed in each
    sets: Array  # for each letter, the codes that it matches
    words: Array  # `sets` as bit planes, one for each code
    codes: int


class Windows(NamedTuple):
    """Query `queries[w]` may start anywhere from `starts[w]` to `stops[w]`."""

    queries: Array
    starts: Array
    stops: Array


class Column(NamedTuple):
    """Room for one column of the edit distance table, a number for each block of the pattern."""

    equal: Array  # for each block and code: the pattern letters that match it
    plus: Array  # the cells that are one more than the cell above
    minus: Array  # those that are one less
    scores: Array  # the block's last cell


def find_mismatches(text: Text, probes: Probes, windows: Windows, out: Array) -> int:
    """Put the hits in `out`. Returns the part of it used, or -1 if it is too small."""
    used = 0
    for w in range(len(windows.queries)):
        fetch_text(text, windows.starts[min(w + 8, len(windows.starts) - 1)])
        q, end = windows.queries[w], windows.starts[w]
        length = probes.offsets[q + 1] - probes.offsets[q]
        while end < min(windows.stops[w], text.length):
            first, end = next_stretch(text, end)
            for start in range(first, min(windows.stops[w], end - length + 1)):
                distance = _mismatches(text, probes, q, start)
                if distance <= probes.limits[q]:
                    if used == len(out):
                        return -1
                    used = _put_hit(out, used, w, start, length, distance)
    return used


def _mismatches(text: Text, probes: Probes, q: int, start: int) -> int:
    bits, first, count = len(text.planes), probes.offsets[q], 0
    length = probes.offsets[q + 1] - first
    for done in range(0, length, 32):
        different = low_bits(min(32, length - done))
        for code in range(probes.codes):
            same = window(probes.words, probes.codes, first + done, code)
            for plane in range(bits):
                same &= window(text.words, bits, start + done, plane) ^ ((code >> plane & 1) - 1)
            different &= ~same
        count += popcount(different)
        if count > probes.limits[q]:
            break
    return count


def find_edits(text: Text, probes: Probes, windows: Windows, room: Column, out: Array) -> int:
    """As `find_mismatches`, by Myers' bit-vector algorithm; each length is the query's own.

    The algorithm gives the least distance for each *end* of a match. Running it from right
    to left, with the pattern reversed, gives that for each start.
    """
    used, prepared = 0, -1
    for w in range(len(windows.queries)):
        q, end, stop = windows.queries[w], windows.starts[w], windows.stops[w]
        length, limit = probes.offsets[q + 1] - probes.offsets[q], probes.limits[q]
        if q != prepared:
            prepared = _prepare(probes, q, len(text.planes), room)
        while end < min(stop, text.length):
            first, end = next_stretch(text, end)
            if first >= stop:
                break
            blocks = (length + BLOCK - 1) // BLOCK
            active = min(blocks, limit // BLOCK + 1)
            for block in range(active):
                _reset(room, block, min(length, (block + 1) * BLOCK))
            for start in range(min(end, stop - 1 + length + limit) - 1, first - 1, -1):
                equal = code_at(text, start) * blocks
                active = _next_column(room, equal, active, length, limit)
                if active == blocks and room.scores[blocks - 1] <= limit and start < stop:
                    if used == len(out):
                        return -1
                    used = _put_hit(out, used, w, start, length, room.scores[blocks - 1])
    return used


def _prepare(probes: Probes, q: int, bits: int, room: Column) -> int:
    end = probes.offsets[q + 1]
    length = end - probes.offsets[q]
    blocks = (length + BLOCK - 1) // BLOCK
    for code in range(1 << bits):
        for block in range(blocks):
            equal = 0
            for i in range(min(BLOCK, length - block * BLOCK)):
                equal |= (probes.sets[end - 1 - block * BLOCK - i] >> code & 1) << i
            room.equal[code * blocks + block] = equal
    return q


def _reset(room: Column, block: int, score: int) -> None:
    room.plus[block], room.minus[block], room.scores[block] = _BLOCK_MASK, 0, score


def _next_column(room: Column, equal: int, active: int, length: int, limit: int) -> int:
    """Take one text letter. Only the `active` blocks can hold a cell within the limit."""
    carry = 0
    for block in range(active):
        carry = _advance(room, block, room.equal[equal + block], carry, length)
    below, before = length - active * BLOCK, room.scores[active - 1] - carry
    if below > 0 and before <= limit and (carry < 0 or room.equal[equal + active] & 1):
        _reset(room, active, before + min(below, BLOCK))
        _advance(room, active, room.equal[equal + active], carry, length)
        return active + 1
    while active > 1 and room.scores[active - 1] >= limit + BLOCK:
        active -= 1
    return active


def _advance(room: Column, block: int, equal: int, carry: int, length: int) -> int:
    """One block of the next column. A carry is how much a block's last cell grew: -1, 0 or 1."""
    plus, minus = room.plus[block], room.minus[block]
    fell, rose = carry >> 1 & 1, (carry + 1) >> 1
    vertical = equal | minus
    equal |= fell
    horizontal = (((equal & plus) + plus) ^ plus) | equal
    grew, shrank = (minus | ~(horizontal | plus)) & _BLOCK_MASK, plus & horizontal
    last = min(BLOCK, length - block * BLOCK) - 1
    carry = (grew >> last & 1) - (shrank >> last & 1)
    grew, shrank = grew << 1 | rose, shrank << 1 | fell
    room.plus[block] = (shrank | ~(vertical | grew)) & _BLOCK_MASK
    room.minus[block] = grew & vertical
    room.scores[block] += carry
    return carry


def find_lengths(text: Text, probes: Probes, queries: Array, furthest: Array, hits: Array) -> None:
    """Give each hit of `find_edits` the length nearest the query's that has its distance.

    `furthest[shift]` is how many query letters can be aligned, with the edits spent so far,
    to a text that is `shift` letters longer (Landau and Vishkin).
    """
    for at in range(0, len(hits), HIT):
        q, start, length, distance = queries[hits[at]], hits[at + 1], hits[at + 2], hits[at + 3]
        available, zero = next_stretch(text, start)[1] - start, distance + 1
        for i in range(2 * zero + 1):
            furthest[i] = _NOWHERE
        furthest[zero] = -1
        for spent in range(distance + 1):
            shorter = _NOWHERE
            for shift in range(-spent, min(spent, available) + 1):
                i = max(furthest[zero + shift] + 1, furthest[zero + shift + 1] + 1, shorter)
                end = min(length, available - shift)
                i = min(i, end)
                while (
                    i < end
                    and probes.sets[probes.offsets[q] + i] >> code_at(text, start + i + shift) & 1
                ):
                    i += 1
                shorter, furthest[zero + shift] = furthest[zero + shift], i
        for shift in range(distance, -1, -1):
            if furthest[zero + shift] == length:
                hits[at + 2] = length + shift
            if furthest[zero - shift] == length:
                hits[at + 2] = length - shift


def _put_hit(out: Array, at: int, w: int, start: int, length: int, distance: int) -> int:
    out[at], out[at + 1], out[at + 2], out[at + 3] = w, start, length, distance
    return at + HIT
