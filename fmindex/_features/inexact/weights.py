"""How much each letter of a query tells: a base all, N nothing, and other codes a part.

Queries are cut by weight and not by length, which keeps a piece from being all N.
"""

import numpy as np

from fmindex._runtime.arrays import Array, offsets_of

from .encoded import Encoded, has_sets

WHOLE = 4  # the weight of a letter that matches one code, or none
_OF_SET = np.array([(WHOLE, WHOLE, 2, 1, 0)[codes.bit_count()] for codes in range(16)])


def weights_of(encoded: Encoded, first: int, stop: int) -> Array:
    wanted = encoded.wanted[first:stop]
    return _OF_SET[wanted] if has_sets(encoded) else np.full(len(wanted), WHOLE)


class Scale:
    """Converts between letters and their *worth*: the plain letters that would tell as much.

    Both are counted from the start of a query.
    """

    def __init__(self, encoded: Encoded, iupac: bool) -> None:
        self._offsets, self._sums = encoded.offsets, None
        lengths = np.diff(encoded.offsets)
        # Each query's letters from `starts` to `stops` are what is left without N at its ends.
        self.starts, self.stops = np.zeros_like(lengths), lengths
        if iupac and np.any(encoded.wanted & (encoded.wanted - 1)):
            self._sums = sums = offsets_of(weights_of(encoded, 0, len(encoded.wanted)))
            firsts, edges = encoded.offsets[:-1], sums[encoded.offsets]
            self.stops = (np.searchsorted(sums, edges[1:]) - firsts).clip(0)
            starts = np.searchsorted(sums, edges[:-1], "right") - 1 - firsts
            self.starts = starts.clip(0, self.stops)

    def worth(self, letters: Array, queries: Array | slice = slice(-1)) -> Array:
        """Of so many first letters of these queries, or of each."""
        if self._sums is None:
            return letters
        firsts = self._offsets[queries]
        return (self._sums[firsts + letters] - self._sums[firsts]) // WHOLE

    def letters(self, queries: Array, worth: Array) -> Array:
        """The fewest first letters of these queries that are worth so much."""
        if self._sums is None:
            return worth
        firsts = self._offsets[queries]
        letters = np.searchsorted(self._sums, self._sums[firsts] + WHOLE * worth) - firsts
        return letters.clip(self.starts[queries], self.stops[queries])
