"""Cutting each query into pieces as `strategy.py` chose, and listing the searches from them.

A letter's *weight* is its information content: a base has all, N none, and other IUPAC codes a
part. Queries are cut by weight and not by length, which keeps a piece from being all N.
"""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from fmindex._core.hits import run_starts
from fmindex._core.store.texts import IndexedText
from fmindex._runtime.arrays import Array, offsets_of, spread

from . import seeds, strategy
from .backtrack import MOST_EDITS, Searches
from .encoded import Batch, Encoded, has_sets
from .strategy import HEAD, PIGEONHOLE, SCAN, SUFFIX_FILTER, TAIL

_MOST_DOUBLINGS = 20  # of a cost, for the codes within a query; far fewer already pass a scan
_KEPT_LETTERS = 1 << 12  # of a batch whose plan is kept
_KEPT_PLANS = 128  # for each text

WHOLE = 4  # the weight of a letter that matches one code, or none
_OF_SET = np.array([(WHOLE, WHOLE, 2, 1, 0)[codes.bit_count()] for codes in range(16)])


class Costs(NamedTuple):
    """These are the filter that `strategy.py` chose for each query, and costs in nanoseconds."""

    expected: Array
    method: Array
    first_piece: Array
    row: Array  # to locate one and check it
    scan: Array  # for each letter of the text


class ExactParts(NamedTuple):
    """These are the parts that searches begin with, which have no error and no IUPAC code."""

    searches: Array
    starts: Array  # among the letters of all queries
    ends: Array
    before: Array  # the letters of its own query before each


class SearchPlan:
    """A plan says how a batch of queries is cut and searched for, in every segment alike.

    It follows from where the queries' codes stand, and not from their other letters.
    """

    def __init__(
        self, queries: Batch, encoded: Encoded, codes: Array, rows: int, sigma: float
    ) -> None:
        self._encoded = encoded
        self.edits = queries.options.indels
        self.rare = strategy.rare_length(rows, sigma)
        self._scale = scale = Scale(encoded, queries.options.iupac)
        self._lengths = queries.lengths
        self._worth = scale.worth(self._lengths)
        self._degenerate = np.concatenate([[-1], (codes < 0).nonzero()[0]])
        self.slack = encoded.limits * self.edits  # letters by which a hit's start may be off
        self.longest = int((self._lengths + self.slack).max())
        self.costs = costs = self._costs(rows, sigma)
        self.total_cost = float(costs.expected.sum())
        self.is_scanned = costs.method == SCAN
        # Each bit that a code leaves open may double the branches.
        open_bits = 2 * np.maximum(scale.stops - scale.starts - self._worth, 0)
        self.cost_with_codes = costs.expected * 2.0 ** np.minimum(open_bits, _MOST_DOUBLINGS)
        # Backtracking leaves these queries far fewer rows than their exact parts have.
        is_short_tail = (costs.method == TAIL) & (encoded.tails < self.rare)
        self.branches = (costs.method == SUFFIX_FILTER) | is_short_tail
        self.branching_cost = self.cost_with_codes * (open_bits > 0)
        self.seeds_cost = seeds.effort(encoded.limits + 1, self.rare)
        self.searches, starting = self._searches()
        self.exact_parts = self.exact_parts_of(self.searches, starting)

    def _costs(self, rows: int, sigma: float) -> Costs:
        encoded = self._encoded
        worth = self._worth
        heads = self._scale.worth(encoded.heads)
        tails = worth - self._scale.worth(self._lengths - encoded.tails)
        columns = np.array([worth, encoded.limits, heads, tails])
        order = np.lexsort(columns)
        columns = columns[:, order]
        is_new = run_starts(*columns)
        kinds = np.empty_like(order)
        kinds[order] = is_new.cumsum() - 1
        table = [
            (
                *strategy.choose(length, errors, head, tail, self.edits, rows, sigma),
                strategy.LOCATE + strategy.check_cost(length, errors, self.edits),
                strategy.scan_cost(length, errors, self.edits, sigma),
            )
            for length, errors, head, tail in columns[:, is_new].T.tolist()
        ]
        expected, method, first, row, scan = np.array(table).T[:, kinds]
        method = np.where(worth > encoded.limits, method, SCAN).astype(np.int64)
        return Costs(expected, method, first.astype(np.int64), row.astype(np.int64), scan)

    def _searches(self) -> tuple[Searches, Array]:
        """Give an entry for each piece of each query, and those from which a search starts."""
        encoded = self._encoded
        scale = self._scale
        costs = self.costs
        pieces = np.where(costs.method == HEAD, 1, encoded.limits + 1) * ~self.is_scanned
        query, number = spread(0 * pieces, pieces)
        method = costs.method[query]
        limit = encoded.limits[query]
        first = costs.first_piece[query]
        start, stop = scale.starts[query], scale.stops[query]
        ends = first + number * (self._worth[query] - first) // np.maximum(limit, 1)
        ends = scale.letters(query, ends)
        ends = np.where(method == TAIL, (self._lengths - encoded.tails)[query], ends)
        ends = np.where(method == HEAD, encoded.heads[query], np.where(number == limit, stop, ends))
        ends = np.minimum(np.maximum(ends, start), stop)

        most_errors = number
        least_errors = number * (method != TAIL)
        if self.edits:  # past a rare piece, what is left is repeats, which errors hardly thin out
            most_errors = np.minimum(number, MOST_EDITS) * (method != PIGEONHOLE)
            least_errors = 0 * number
        before = np.arange(len(ends)) - 1 - most_errors
        starts = np.where(number > most_errors, ends[np.maximum(before, 0)], start)
        starting = ((method != TAIL) | (number == limit)).nonzero()[0]
        return Searches(self.edits, query, ends, most_errors, starts, least_errors), starting

    def exact_parts_of(self, searches: Searches, among: Array) -> ExactParts:
        firsts = self._encoded.offsets[searches.queries[among]]
        pieces = np.where(
            searches.most_errors[among], searches.ends[among - 1], searches.starts[among]
        )
        ends = firsts + searches.ends[among]
        last_code = self._degenerate[self._degenerate.searchsorted(ends) - 1]
        starts = np.maximum(firsts + pieces, last_code + 1)
        return ExactParts(among, starts, ends, starts - firsts)


_plans: WeakKeyDictionary[IndexedText, dict[object, SearchPlan]] = WeakKeyDictionary()


def plan_for(
    text: IndexedText, queries: Batch, encoded: Encoded, codes: Array, sigma: float
) -> SearchPlan:
    """Make a plan. That takes longer than a small search, so the plans of those are kept."""
    rows = text.layout.bounds(0).end
    if len(codes) > _KEPT_LETTERS:
        return SearchPlan(queries, encoded, codes, rows, sigma)
    is_odd = codes < 0
    arrays = encoded.offsets, encoded.limits, is_odd, queries.letters.data[is_odd]
    key = queries.options, queries.minus_strands, sigma, *(each.tobytes() for each in arrays)
    plans = _plans.setdefault(text, {})
    if len(plans) > _KEPT_PLANS:
        plans.clear()
    return plans.get(key) or plans.setdefault(key, SearchPlan(queries, encoded, codes, rows, sigma))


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
        firsts = encoded.offsets[:-1]
        # Each query's letters from `starts` to `stops` are what is left without N at its ends.
        self.starts, self.stops = 0 * firsts, encoded.offsets[1:] - firsts
        if iupac and np.count_nonzero(encoded.wanted & (encoded.wanted - 1)):
            self._sums = sums = offsets_of(weights_of(encoded, 0, len(encoded.wanted)))
            edges = sums[encoded.offsets]
            self.stops = np.maximum(sums.searchsorted(edges[1:]) - firsts, 0)
            starts = sums.searchsorted(edges[:-1], "right") - 1 - firsts
            self.starts = np.minimum(starts, self.stops)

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
        letters = self._sums.searchsorted(self._sums[firsts] + WHOLE * worth) - firsts
        return np.minimum(np.maximum(letters, self.starts[queries]), self.stops[queries])
