"""Verifying windows for hits with mismatches: the Hamming distance, 32 letters at a time."""

from fmindex._core.text import Text, fetch_text, next_stretch
from fmindex._runtime.arrays import Array

from .encoded import Encoded, Windows, mismatches

HIT = 4  # numbers that a hit takes in `out`: window, start, length and distance
AHEAD = 8  # windows; their text is fetched while this one is checked


def find_mismatches(text: Text, encoded: Encoded, windows: Windows, out: Array) -> int:
    """Put the hits in `out`. Returns the part of it used, or -1 if it is too small."""
    used = 0
    for w in range(len(windows.queries)):
        fetch_text(text, windows.starts[min(w + AHEAD, len(windows.starts) - 1)])
        q, end = windows.queries[w], windows.starts[w]
        letter, limit = encoded.offsets[q], encoded.limits[q]
        length, head, tail = encoded.offsets[q + 1] - letter, encoded.heads[q], encoded.tails[q]
        rest = length - tail
        while end < min(windows.stops[w], text.length):
            first, end = next_stretch(text, end)
            for start in range(first, min(windows.stops[w], end - length + 1)):
                distance = mismatches(text, encoded, letter, start, length, limit)
                if distance > limit or mismatches(text, encoded, letter, start, head, 0):
                    continue
                if mismatches(text, encoded, letter + rest, start + rest, tail, 0):
                    continue
                if used == len(out):
                    return -1
                used = put_hit(out, used, w, start, length, distance)
    return used


def put_hit(out: Array, at: int, w: int, start: int, length: int, distance: int) -> int:
    out[at], out[at + 1], out[at + 2], out[at + 3] = w, start, length, distance
    return at + HIT
