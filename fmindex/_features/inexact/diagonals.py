"""Edit distances by diagonals: verifying likely windows, and finding where a hit ends.

This is the method of Landau and Vishkin, "Fast parallel and serial approximate string matching"
(1989). They extend a match with a suffix tree; we compare 32 letters at a time.

`DiagonalTable` fills the same mirrored table as `band.py`, which pays for every letter of a hit but
gives up early on a window with none. This pays for each diagonal and edit, hit or not, so it suits
windows that most likely hold a hit of a long query with few edits. A *diagonal* is named by the
start that it leads to if no more edits come.

Either gives only starts. `find_ends` goes right from each, to find where its hit ends and whether
it keeps the query's exact ends.
"""

from typing import NamedTuple

from fmindex._core.text import Text, next_stretch
from fmindex._runtime.arrays import Array
from fmindex._runtime.bits import leading_zeros, low_bits, trailing_zeros

from .encoded import HIT, Encoded, differing, mismatches, put_hit

_NEVER = 1 << 40
_NOWHERE = -(1 << 40)


class DiagonalTable(NamedTuple):
    """Each diagonal has a cell."""

    left: Array  # the query's first letters that are still to be aligned, with the edits so far

    def fill(
        self, text: Text, encoded: Encoded, q: int, first: int, stop: int, end: int, out: Array
    ) -> bool:
        """Write the same distances to `out` as `Band.fill` does, and return True."""
        left, letter, limit = self.left, encoded.offsets[q], encoded.limits[q]
        length = encoded.offsets[q + 1] - letter
        origin = first - limit - 1
        cells = stop + limit + 1 - origin
        for cell in range(cells):
            left[cell] = out[cell] = _NEVER
        for spent in range(limit + 1):
            earlier = left[spent]
            for cell in range(spent + 1, cells - spent - 1):  # others lead to no start any more
                diagonal = origin + cell
                if spent:
                    rest = min(left[cell] - 1, earlier - 1, left[cell + 1])
                else:
                    rest = length if diagonal + length <= end else _NEVER
                earlier = left[cell]
                if rest <= length:
                    least = max(0, first - diagonal)
                    left[cell] = _matched_leftward(text, encoded, letter, diagonal, rest, least)
                    if not left[cell]:
                        out[cell] = min(out[cell], spent)
        return True


def _matched_leftward(
    text: Text, encoded: Encoded, letter: int, diagonal: int, rest: int, least: int
) -> int:
    """Go left while the query matches the text. Returns the letters left, or else `least`."""
    while rest > least:
        size = min(32, rest - least)
        rest -= size
        different = differing(text, encoded, letter + rest, diagonal + rest) & low_bits(size)
        if different:
            return rest + 64 - leading_zeros(different)
    return least


def find_ends(
    text: Text, encoded: Encoded, queries: Array, all_hits: bool, furthest: Array, hits: Array
) -> int:
    """Give the hits of `find_edits` their lengths, and their distances with exact ends.

    Those that are then past the limit are dropped. Returns the part of `hits` still used.
    Without `all_hits`, a hit beside a better one keeps the query's length: it can be no site.
    """
    used = 0
    for at in range(0, len(hits), HIT):
        w = hits[at]
        start = hits[at + 1]
        distance = hits[at + 3]
        shift = 0
        if all_hits or not (_is_better(hits, at - HIT, at) or _is_better(hits, at + HIT, at)):
            none = furthest[0:0]
            distance, shift = _best_end(text, encoded, queries[w], start, distance, furthest, none)
        if distance >= 0:
            used = put_hit(hits, used, w, start, hits[at + 2] + shift, distance)
    return used


def list_ends(
    text: Text, encoded: Encoded, queries: Array, starts: Array, furthest: Array, distances: Array
) -> None:
    """Find the distance of every end for each start, and keep it in `distances` if it is less.

    Each start has a line there, with a cell for each end. The query's own length is midmost.
    """
    width = len(distances) // len(starts)
    for i in range(len(starts)):
        line = distances[i * width : (i + 1) * width]
        _best_end(text, encoded, queries[i], starts[i], 0, furthest, line)


def _is_better(hits: Array, other: int, at: int) -> bool:
    """Tell whether the hit at `other` is in the same window, one start away, with fewer edits."""
    if not 0 <= other < len(hits) or hits[other] != hits[at]:
        return False
    return abs(hits[other + 1] - hits[at + 1]) == 1 and hits[other + 3] < hits[at + 3]


def _best_end(
    text: Text, encoded: Encoded, q: int, start: int, least: int, furthest: Array, every: Array
) -> tuple[int, int]:
    """Give the hit's distance, or -1, and how much longer it is than the query.

    `furthest[zero + shift]` is how many letters of the query's middle can be aligned, with the
    edits spent so far, to a text that is `shift` letters longer.
    If `every` has room, it gets the distance of every end instead.
    """
    head, tail = encoded.heads[q], encoded.tails[q]
    zero = encoded.limits[q] + 1
    letter = encoded.offsets[q] + head
    position = start + head
    size = encoded.offsets[q + 1] - tail - letter
    room = next_stretch(text, start)[1] - tail - position
    if room < 0 or mismatches(text, encoded, letter - head, start, head, 0):
        return -1, 0
    for i in range(2 * zero + 1):
        furthest[i] = _NOWHERE
    furthest[zero] = -1
    for spent in range(zero):
        shorter = _NOWHERE
        for shift in range(-min(spent, size), min(spent, room) + 1):
            i = max(furthest[zero + shift] + 1, furthest[zero + shift + 1] + 1, shorter)
            i = _matched_rightward(
                text, encoded, letter, position + shift, i, min(size, room - shift)
            )
            shorter = furthest[zero + shift]
            furthest[zero + shift] = i
        for turn in range(2 * spent + 1 if spent >= least else 0):
            shift = -((turn + 1) >> 1) if turn & 1 else turn >> 1  # 0, -1, 1, -2, 2 ...
            if furthest[zero + shift] == size and not mismatches(
                text, encoded, letter + size, position + size + shift, tail, 0
            ):
                if not len(every):
                    return spent, shift
                cell = len(every) // 2 + shift
                every[cell] = min(every[cell], spent)
    return -1, 0


def _matched_rightward(
    text: Text, encoded: Encoded, letter: int, position: int, i: int, most: int
) -> int:
    """Give the first offset from `i` on at which the query differs from the text, or `most`."""
    same = 32
    while i < most and same == 32:
        same = trailing_zeros(differing(text, encoded, letter + i, position + i) | (1 << 32))
        i += same
    return min(i, most)
