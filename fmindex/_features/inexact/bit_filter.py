"""Bit-parallel filters: ruling out most of a wide window of text, many starts at a time.

For mismatches, the plain way keeps a counter for each start. Here bit d of 32 counters shares a
word, so one letter of the query is compared and added for 32 starts at once. For edits, this is
Myers, "A fast bit-vector algorithm for approximate string matching based on dynamic programming"
(1999), for a short piece of the query, on 64 parts of the text side by side.

The inner loops are plain, so that the compiler turns them into vector instructions. A filter
ignores N and the ends of records, so it may let too much pass, but never too little.
"""

from fmindex._core.text import Text, window
from fmindex._runtime.arrays import Array
from fmindex._runtime.bits import WORD, clamp, leading_zeros, low_bits, trailing_zeros

from .encoded import Encoded, has_sets

TILE = 256  # groups of 32 starts that take each letter together
LANES = 32  # words that take each letter of the text together
PIECE = 31  # the most letters that `filter_edits` takes: half a word, less a bit for the carry
HALVES = 1 | (1 << 32)
_CELLS = low_bits(PIECE) * HALVES
_TOO_FAR = 1 << 7  # a score is offset so that it has this bit while it is past the limit
_WARM_UP = 2  # groups; a match of a piece is shorter than these
_PLUS, _MINUS, _SCORE, _ALWAYS, _TEXT = (LANES * row for row in range(5))
LANE_ROOM = _TEXT + 8 * LANES
_DEAD, _CARRY, _COUNT = (TILE * row for row in range(3))


def tile_room(limit: int) -> int:
    return _COUNT + TILE * limit.bit_length()


def filter_mismatches(
    text: Text, encoded: Encoded, q: int, offsets: Array, groups: Array, room: Array, out: Array
) -> int:
    """Try the query's letters at these `offsets`, for all starts in a range of `groups`.

    Each start has a bit in each of the words that count its mismatches. The count begins so
    high that one too many overflows it. Puts the start and stop of each window in `out`, and
    returns the part used, or -1 if it is too small.
    """
    letter = encoded.offsets[q]
    limit = encoded.limits[q]
    used = 0
    free_stop = encoded.offsets[q + 1] - letter - encoded.tails[q]
    digits = 64 - leading_zeros(limit)
    for first in range(groups[0], groups[1], TILE):
        size = min(TILE, groups[1] - first)
        alive = WORD
        _fill(room, _DEAD, size, 0)
        for digit in range(digits):
            _fill(room, _COUNT + TILE * digit, size, WORD * ((~limit >> digit) & 1))
        for i in range(len(offsets)):
            offset = offsets[i]
            wanted = encoded.wanted[letter + offset]
            _compare(text, encoded, wanted, 32 * first + offset, size, room)
            for digit in range(digits if encoded.heads[q] <= offset < free_stop else 0):
                _add(room, _COUNT + TILE * digit, size)
            alive = _rule_out(room, size)
            if not alive:
                break
        for group in range(size if alive else 0):
            starts = room[_DEAD + group] ^ WORD
            base = 32 * (first + group)
            if not starts:
                continue
            if not used or out[used - 1] < base + trailing_zeros(starts):
                if used == len(out):
                    return -1
                out[used] = base + trailing_zeros(starts)
                used += 2
            out[used - 1] = base + 64 - leading_zeros(starts)
    return used


def _fill(room: Array, at: int, size: int, value: int) -> None:
    for i in range(size):
        room[at + i] = value


def _compare(
    text: Text, encoded: Encoded, wanted: int, position: int, size: int, room: Array
) -> None:
    """Set the carry of each position, from this one on, whose letter does not match `wanted`."""
    bits = len(text.planes)
    skip = position & 31
    words = text.words[(position >> 5) * bits : len(text.words)]
    for group in range(size):
        if has_sets(encoded):
            low = window(words[2 * group : len(words)], bits, skip, 0)
            high = window(words[2 * group : len(words)], bits, skip, 1)
            if_high = (low & -((wanted >> 3) & 1)) | (~low & -((wanted >> 2) & 1))
            if_not = (low & -((wanted >> 1) & 1)) | (~low & -(wanted & 1))
            same = (high & if_high) | (~high & if_not)
        else:
            same = -int(wanted >= 0)
            for plane in range(bits):
                letters = window(words[bits * group : len(words)], bits, skip, plane)
                same &= letters ^ (((wanted >> plane) & 1) - 1)
        room[_CARRY + group] = ~same & WORD


def _add(room: Array, digit: int, size: int) -> None:
    """Add the carries to one digit of the counters, which leaves the carries for the next."""
    for group in range(size):
        count = room[digit + group]
        carry = room[_CARRY + group]
        room[digit + group] = count ^ carry
        room[_CARRY + group] = count & carry


def _rule_out(room: Array, size: int) -> int:
    """Rule out the starts that still carry. Returns 0 if none is left."""
    all_dead = WORD
    for group in range(size):
        room[_DEAD + group] = dead = room[_DEAD + group] | room[_CARRY + group]
        all_dead &= dead
    return all_dead ^ WORD


def filter_edits(
    text: Text, piece: Array, size: int, limit: int, first: int, room: Array, passed: Array
) -> None:
    """Flag the groups, from `first` on, in which a match of a piece within `limit` edits ends.

    Each half of each lane has a part of the text, and a column of Myers's table.
    The piece lies in the top `size` of a half's PIECE bits, and those below match anything.
    `piece` is its planes, as in `Encoded.words`, and then those bits.
    """
    bits = len(text.planes)
    share = (len(passed) // (2 * LANES) + 1) | 1  # groups in a part; odd, for the cache's sake
    _fill(room, _PLUS, LANES, (low_bits(size) << (PIECE - size)) * HALVES)
    _fill(room, _MINUS, LANES, 0)
    _fill(room, _SCORE, LANES, (size + _TOO_FAR - 1 - limit) * HALVES)
    for turn in range(-_WARM_UP, share):
        for lane in range(LANES):
            lower = clamp(first + 2 * lane * share + turn, text.length >> 5) * bits
            upper = clamp(first + (2 * lane + 1) * share + turn, text.length >> 5) * bits
            for plane in range(bits):
                both = (text.words[lower + plane] & WORD) | (text.words[upper + plane] << 32)
                room[_TEXT + plane * LANES + lane] = both
            room[_ALWAYS + lane] = _TOO_FAR * HALVES
        for letter in range(32):
            _next_letter(text, piece, letter, room)
        for part in range(2 * LANES if turn >= 0 else 0):
            always = room[_ALWAYS + (part >> 1)] >> (32 * (part & 1))
            if not always & _TOO_FAR and part * share + turn < len(passed):
                passed[part * share + turn] = 1


def _next_letter(text: Text, piece: Array, letter: int, room: Array) -> None:
    """Move Myers's column in each half of each lane on by one letter of the text."""
    bits = len(text.planes)
    for lane in range(LANES):
        if bits == 2:
            low = _spread(room[_TEXT + lane], letter)
            high = _spread(room[_TEXT + LANES + lane], letter)
            if_high = piece[2] ^ (low & (piece[2] ^ piece[3]))
            if_not = piece[0] ^ (low & (piece[0] ^ piece[1]))
            equal = if_not ^ (high & (if_not ^ if_high))
        else:
            different = piece[bits]
            for plane in range(bits):
                different |= piece[plane] ^ _spread(room[_TEXT + plane * LANES + lane], letter)
            equal = different ^ _CELLS
        equal |= piece[len(piece) - 1]
        plus, minus = room[_PLUS + lane], room[_MINUS + lane]
        along = equal | minus
        across = (((equal & plus) + plus) ^ plus) | equal
        grew, shrank = (minus | (~(across | plus) & _CELLS)), plus & across & _CELLS
        up, down = (grew >> (PIECE - 1)) & HALVES, (shrank >> (PIECE - 1)) & HALVES
        room[_SCORE + lane] = score = room[_SCORE + lane] + up - down
        room[_ALWAYS + lane] &= score
        room[_PLUS + lane] = ((shrank << 1) | ~(along | (grew << 1))) & _CELLS
        room[_MINUS + lane] = (grew << 1) & along & _CELLS


def _spread(word: int, bit: int) -> int:
    """Fill each half of a word with this bit of that half."""
    ones = (word >> bit) & HALVES
    return (ones << PIECE) - ones
