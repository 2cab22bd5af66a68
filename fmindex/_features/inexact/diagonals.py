"""Verifying windows that most likely hold a hit of a long query with few edits.

`band.py` pays for every letter of a hit, but gives up early on a window with none. This fills the
same mirrored table by Landau and Vishkin's diagonal method, as `ends.py` does for one start. It
pays for each diagonal and edit, hit or not, and passes the letters that match 32 at a time.

A *diagonal* is named by the start that it leads to if no more edits come.
"""

from fmindex._core.text import Text, next_stretch
from fmindex._runtime.arrays import Array
from fmindex._runtime.bits import low_bits
from fmindex._runtime.jit.instructions import leading_zeros

from .band import most_starts
from .encoded import Encoded, Windows, differing
from .hamming import put_hit

_NEVER = 1 << 40


def room_for(limit: int) -> int:
    """In each of the two arrays that `find_edits` works in."""
    return most_starts(limit) + 2 * limit + 2


def find_edits(
    text: Text, encoded: Encoded, windows: Windows, left: Array, distances: Array, out: Array
) -> int:
    """Gives just what `band.find_edits` does."""
    used = 0
    for w in range(len(windows.queries)):
        q, end = windows.queries[w], windows.starts[w]
        length, limit = encoded.offsets[q + 1] - encoded.offsets[q], encoded.limits[q]
        while end < min(windows.stops[w], text.length):
            first, end = next_stretch(text, end)
            last = min(windows.stops[w], end - length + limit + 1)
            while first < last:
                stop = min(last, first + most_starts(limit))
                _fill(text, encoded, q, first, stop, end, left, distances)
                for start in range(stop - 1, first - 1, -1):
                    distance = distances[start - first + limit + 1]
                    if distance <= limit:
                        if used == len(out):
                            return -1
                        used = put_hit(out, used, w, start, length, distance)
                first = stop
    return used


def _fill(
    text: Text,
    encoded: Encoded,
    q: int,
    first: int,
    stop: int,
    end: int,
    left: Array,
    distances: Array,
) -> None:
    """For the starts from `first` to `stop`, and a text that ends at `end`.

    Each diagonal has a cell. `left` holds the query's first letters that are still to be aligned
    on it, after the edits spent so far, and `distances` the edits with which none was.
    """
    letter, limit = encoded.offsets[q], encoded.limits[q]
    length, origin = encoded.offsets[q + 1] - letter, first - limit - 1
    cells = stop + limit + 1 - origin
    for cell in range(cells):
        left[cell] = distances[cell] = _NEVER
    for spent in range(limit + 1):
        earlier = left[spent]
        for cell in range(spent + 1, cells - spent - 1):  # others cannot reach a start any more
            diagonal = origin + cell
            if spent:
                rest = min(left[cell] - 1, earlier - 1, left[cell + 1])
            else:
                rest = length if diagonal + length <= end else _NEVER
            earlier = left[cell]
            if rest <= length:
                rest = _extended(text, encoded, letter, diagonal, rest, max(0, first - diagonal))
                left[cell] = rest
                if not rest:
                    distances[cell] = min(distances[cell], spent)


def _extended(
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
