"""Reading the text off the BWT: LF passes its letters from right to left."""

from typing import NamedTuple

from fmindex._core.lanes import LANES
from fmindex._core.segment import Segment, fetch_row, step_back
from fmindex._runtime.arrays import Array


class Walks(NamedTuple):
    """Each starts at a row, passes over some letters, and writes the next ones leftward."""

    rows: Array  # used up
    skips: Array
    lengths: Array
    stops: Array  # in the output


def extract(segment: Segment, walks: Walks, codes: Array) -> None:
    """LANES walks take turns."""
    for first in range(0, len(walks.rows), LANES):
        stop, longest = min(first + LANES, len(walks.rows)), 0
        for w in range(first, stop):
            longest = max(longest, walks.skips[w] + walks.lengths[w])
        for steps in range(longest):
            for w in range(first, stop):
                written = steps - walks.skips[w]
                if written < walks.lengths[w]:
                    code, walks.rows[w] = step_back(segment, walks.rows[w])
                    fetch_row(segment, walks.rows[w])
                    if written >= 0:
                        codes[walks.stops[w] - 1 - written] = code
