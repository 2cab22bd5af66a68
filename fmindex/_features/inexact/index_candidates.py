"""The *candidates* that one segment's index gives: positions near which a query may start.

Each piece is found by exact backward search, continued by `backtrack.py`, and located. A query
has a budget, which is what a scan of the segment would cost, and is left to a scan if it runs out.
"""

from functools import partial

import numpy as np

from fmindex._core import tasks
from fmindex._core.lanes import LANES, narrow, positions_of, row_weight
from fmindex._core.search import total
from fmindex._core.segment import Segment
from fmindex._core.tasks import TooMuch
from fmindex._core.text import Queries
from fmindex._runtime.arrays import Array
from fmindex._runtime.jit import run
from fmindex._runtime.threads import allowance

from . import backtrack, seeds, strategy
from .backtrack import HIGH, LEFT, LOW, NODE, SEARCH, STATES, STEP, Budget, Searches
from .encoded import Encoded
from .pieces import ExactParts, SearchPlan

_SEEDS_PAY = 3  # choosing them is tried on a query that would cost so many times as much
_STACK = 1 << 17  # nodes
_USUAL_RATE = 16  # of the samples, which the cost of locating assumes


def find_candidates(
    segment: Segment, plan: SearchPlan, encoded: Encoded, codes: Array, time_limit: float
) -> tuple[Array, Array, Array]:
    """Give each candidate's query and position, and flag the queries that are left to a scan."""
    balance = (plan.costs.scan * segment.length + strategy.SCAN_SETUP).astype(np.int64)
    balance[plan.is_scanned] = -1
    walk = max(0, min(segment.sample_rate, segment.rows) - _USUAL_RATE)
    # In a repeat, backtracking takes far more than its guess, so it must heed the allowance itself.
    time_limit = min(time_limit, allowance.steps * STEP / segment.step_weight)
    budget = Budget(balance, plan.costs.row + STEP * walk // 2, plan.rare + 2, int(time_limit))

    def roots_of(parts: ExactParts) -> Array:
        """Give the nodes to backtrack from: each search after its exact part, if that occurs."""
        queries = Queries(codes.astype(np.uint8), encoded.words, parts.starts, parts.ends)
        ranges = narrow(segment, queries)
        ranges.high[parts.starts == parts.ends] = segment.rows
        roots = np.empty((len(parts.starts), NODE), np.int64)
        roots[:, SEARCH], roots[:, LEFT] = parts.searches, parts.before + ranges.left
        roots[:, LOW], roots[:, HIGH] = ranges.low, ranges.high
        roots[:, STATES] = backtrack.first_states(plan.edits)
        return roots[ranges.low < ranges.high]

    roots = roots_of(plan.exact_parts)
    query = plan.searches.queries[roots[:, SEARCH]]
    rows = np.bincount(query, roots[:, HIGH] - roots[:, LOW], len(balance))
    likely = np.where(plan.branches, plan.branching_cost, rows * budget.row_costs)
    follow = partial(_follow, segment, plan, encoded, budget)
    if np.count_nonzero(pays := likely > _SEEDS_PAY * plan.seeds_cost):
        better, replaced = _cheaper_seeds(segment, plan, encoded, budget, likely, pays)
        others = roots_of(plan.exact_parts_of(better, np.arange(len(better.ends))))
        final = np.vstack([follow(plan.searches, roots[~replaced[query]]), follow(better, others)])
    else:
        final = follow(plan.searches, roots)
    if np.count_nonzero(scanned := balance < 0):
        final = final[~scanned[final[:, SEARCH]]]
    sizes = final[:, HIGH] - final[:, LOW]
    if total(sizes) * row_weight(segment) > tasks.MAX_HITS:
        raise TooMuch
    nodes, positions = positions_of(segment, final[:, LOW], sizes)
    return final[:, SEARCH][nodes], positions - final[:, LEFT][nodes], scanned


def _follow(
    segment: Segment,
    plan: SearchPlan,
    encoded: Encoded,
    budget: Budget,
    searches: Searches,
    roots: Array,
) -> Array:
    """Backtrack, and return the nodes to locate, each with its query in place of its search."""
    most = min(tasks.MAX_HITS, budget.total // strategy.LOCATE) + LANES
    stack, out = np.empty(NODE * _STACK, np.int64), np.empty(NODE * most, np.int64)
    steps = total(np.maximum(np.minimum(plan.cost_with_codes, budget.balance), 0)) / STEP
    args = encoded, searches, budget, roots.ravel(), stack, out
    used = run(backtrack.backtrack, segment, *args, steps=steps) if len(roots) else 0
    if used < 0:
        raise TooMuch
    final = out[:used].reshape(-1, NODE)
    final[:, SEARCH] = searches.queries[final[:, SEARCH]]
    return final


def _cheaper_seeds(
    segment: Segment, plan: SearchPlan, encoded: Encoded, budget: Budget, likely: Array, pays: Array
) -> tuple[Searches, Array]:
    """Choose new seeds for the queries where that `pays`, and flag those that get cheaper ones.

    A query is given up at once if even its cheapest pieces are past its budget.
    """
    pieces = encoded.limits + 1
    tried = np.flatnonzero(pays & (budget.balance > 0) & (pieces <= seeds.MOST_SEEDS))
    owners = tried.repeat(pieces[tried])
    chosen = seeds.cheapest_seeds(segment, encoded, tried, budget.row_costs, plan.rare)
    replaced = np.zeros(len(pieces), bool)
    replaced[tried] = chosen.costs < np.minimum(likely, budget.balance)[tried]
    hopeless = ~replaced & ~plan.branches & (likely > budget.balance)
    budget.balance[tried[hopeless[tried]]] = -1
    kept = replaced[owners]
    none = np.zeros(np.count_nonzero(kept), np.int64)
    ends, floors = chosen.ends[kept], chosen.floors[kept]
    return Searches(plan.edits, owners[kept], ends, none, floors, none), replaced
