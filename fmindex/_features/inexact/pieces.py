"""Cutting each query into pieces as `strategy.py` chose, and listing the searches from them.

A letter's *weight* is its information content: a base has all, N none, and other IUPAC codes a
part. Queries are cut by weight and not by length, which keeps a piece from being all N.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from fmindex._core.store.texts import IndexedText
from fmindex._core.text import Queries
from fmindex._runtime.arrays import Array, offsets_of, spread

from . import strategy
from .backtrack import MOST_EDITS, Searches
from .encoded import Batch, Encoded, has_sets
from .strategy import HEAD, PIGEONHOLE, SCAN, SUFFIX_FILTER, TAIL

_MOST_DOUBLINGS = 20  # of a cost, for the codes within a query; far fewer already pass a scan

WHOLE = 4  # the weight of a letter that matches one code, or none
_OF_SET = np.array([(WHOLE, WHOLE, 2, 1, 0)[codes.bit_count()] for codes in range(16)])


class Costs(NamedTuple):
    """These are the filter that `strategy.py` chose for each query, and costs in nanoseconds."""

    expected: Array
    method: Array
    first_piece: Array
    row: Array  # to locate one and check it
    scan: Array  # for each letter of the text


class SearchPlan:
    """A plan says how a batch of queries is cut and searched for, in every segment alike."""

    def __init__(self, text: IndexedText, queries: Batch, encoded: Encoded, sigma: float) -> None:
        self.encoded = encoded
        self.edits = queries.options.indels
        self.rare = strategy.rare_length(text.layout.bounds(0).end, sigma)
        self._scale = scale = Scale(encoded, queries.options.iupac)
        self._lengths = queries.letters.lengths
        self._worth = scale.worth(self._lengths)
        self.costs = self._costs(text.layout.bounds(0).end, sigma)
        # Each bit that a code leaves open may double the branches.
        open_bits = 2 * (scale.stops - scale.starts - self._worth)
        self.cost_with_codes = self.costs.expected * 2.0 ** open_bits.clip(0, _MOST_DOUBLINGS)
        codes = text.alphabet.encode(queries.letters.data)
        self._degenerate = np.append(-1, np.flatnonzero(codes < 0))
        self._codes = codes.astype(np.uint8)

    def _costs(self, rows: int, sigma: float) -> Costs:
        encoded = self.encoded
        worth = self._worth
        heads = self._scale.worth(encoded.heads)
        tails = worth - self._scale.worth(self._lengths - encoded.tails)
        columns = np.array([worth, encoded.limits, heads, tails])
        order = np.lexsort(columns)
        is_new = np.diff(columns[:, order], prepend=-1).any(axis=0)
        kinds = np.empty_like(order)
        kinds[order] = np.cumsum(is_new) - 1
        table = [
            (
                *strategy.choose(length, errors, head, tail, self.edits, rows, sigma),
                strategy.LOCATE + strategy.check_cost(length, errors, self.edits),
                strategy.scan_cost(length, errors, self.edits, sigma),
            )
            for length, errors, head, tail in columns[:, order[is_new]].T.tolist()
        ]
        expected, method, first, row, scan = np.array(table).T[:, kinds]
        method = np.where(worth > encoded.limits, method, SCAN).astype(np.int64)
        return Costs(expected, method, first.astype(np.int64), row.astype(np.int64), scan)

    @cached_property
    def searches(self) -> tuple[Searches, Array]:
        """Give an entry for each piece of each query, and those from which a search starts."""
        encoded = self.encoded
        scale = self._scale
        costs = self.costs
        pieces = np.where(costs.method == HEAD, 1, encoded.limits + 1) * (costs.method != SCAN)
        query, number = spread(np.zeros_like(pieces), pieces)
        method = costs.method[query]
        limit = encoded.limits[query]
        first = costs.first_piece[query]
        start, stop = scale.starts[query], scale.stops[query]
        ends = first + number * (self._worth[query] - first) // np.maximum(limit, 1)
        ends = scale.letters(query, ends)
        ends = np.where(method == TAIL, (self._lengths - encoded.tails)[query], ends)
        ends = np.where(method == HEAD, encoded.heads[query], np.where(number == limit, stop, ends))
        ends = ends.clip(start, stop)

        most_errors = number
        least_errors = number * (method != TAIL)
        if self.edits:  # past a rare piece, what is left is repeats, which errors hardly thin out
            most_errors = np.minimum(number, MOST_EDITS) * (method != PIGEONHOLE)
            least_errors = 0 * number
        before = np.arange(len(ends)) - 1 - most_errors
        starts = np.where(number > most_errors, ends[before.clip(0)], start)
        starting = np.flatnonzero((method != TAIL) | (number == limit))
        return Searches(self.edits, query, ends, most_errors, starts, least_errors), starting

    def exact_parts(self, searches: Searches, among: Array) -> Queries:
        """Give the part that each search begins with, which has no error and no IUPAC code."""
        firsts = self.encoded.offsets[searches.queries[among]]
        pieces = np.where(
            searches.most_errors[among], searches.ends[among - 1], searches.starts[among]
        )
        ends = firsts + searches.ends[among]
        last_code = self._degenerate[np.searchsorted(self._degenerate, ends) - 1]
        starts = np.maximum(firsts + pieces, last_code + 1)
        return Queries(self._codes, self.encoded.words, starts, ends)

    @property
    def branches(self) -> Array:
        """Flag the queries whose backtracking leaves far fewer rows than their exact parts have."""
        method = self.costs.method
        encoded = self.encoded
        return (method == SUFFIX_FILTER) | ((method == TAIL) & (encoded.tails < self.rare))


def weights_of(encoded: Encoded, first: int, stop: int) -> Array:
    wanted = encoded.wanted[first:stop]
    return _OF_SET[wanted] if has_sets(encoded) else np.full(len(wanted), WHOLE)


class Scale:
    """A scale converts between the length of a query's prefix and its effective length.

    That is called its *worth*: the number of bases that hold as much information.
    """

    def __init__(self, encoded: Encoded, iupac: bool | None) -> None:
        self._offsets = encoded.offsets
        self._sums = None
        lengths = np.diff(encoded.offsets)
        # Each query's letters from `starts` to `stops` are what is left without N at its ends.
        self.starts, self.stops = np.zeros_like(lengths), lengths
        if iupac and np.any(encoded.wanted & (encoded.wanted - 1)):
            self._sums = sums = offsets_of(weights_of(encoded, 0, len(encoded.wanted)))
            firsts = encoded.offsets[:-1]
            edges = sums[encoded.offsets]
            self.stops = (np.searchsorted(sums, edges[1:]) - firsts).clip(0)
            starts = np.searchsorted(sums, edges[:-1], "right") - 1 - firsts
            self.starts = starts.clip(0, self.stops)

    def worth(self, letters: Array, queries: Array | slice = slice(-1)) -> Array:
        """Give the worth of so many first letters of these queries, or by default of each."""
        if self._sums is None:
            return letters
        firsts = self._offsets[queries]
        return (self._sums[firsts + letters] - self._sums[firsts]) // WHOLE

    def letters(self, queries: Array, worth: Array) -> Array:
        """Give the fewest first letters of these queries that are worth so much."""
        if self._sums is None:
            return worth
        firsts = self._offsets[queries]
        letters = np.searchsorted(self._sums, self._sums[firsts] + WHOLE * worth) - firsts
        return letters.clip(self.starts[queries], self.stops[queries])
