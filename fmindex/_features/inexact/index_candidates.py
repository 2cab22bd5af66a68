"""The *candidates* that one segment's index gives: positions near which a query may start.

Each piece is found by exact backward search, continued by `backtrack.py`, and located. A query
has a budget, which is what a scan of the segment would cost, and is left to a scan if it runs out.
"""

import numpy as np

from fmindex._core import tasks
from fmindex._core.lanes import LANES, narrow, positions_of, row_weight
from fmindex._core.segment import Segment
from fmindex._core.tasks import TooMuch
from fmindex._runtime.arrays import Array, spread
from fmindex._runtime.jit import run

from . import backtrack, seeds, strategy
from .backtrack import HIGH, LOW, NODE, SEARCH, STEP, Budget, Searches
from .pieces import SearchPlan

_SEEDS_PAY = 3  # choosing them is tried on a query that would cost so many times as much
_STACK = 1 << 17  # nodes
_USUAL_RATE = 16  # of the samples, which the cost of locating assumes


def find_candidates(
    segment: Segment, plan: SearchPlan, time_limit: float
) -> tuple[Array, Array, Array]:
    """Give each candidate's query and position, and flag the queries that are left to a scan."""
    costs = plan.costs
    (searches, starting) = plan.searches
    scan_costs = costs.scan * segment.length + strategy.SCAN_SETUP
    balance = np.where(costs.method == strategy.SCAN, -1, scan_costs)
    row_costs = costs.row + STEP * max(0, min(segment.sample_rate, segment.rows) - _USUAL_RATE) // 2
    budget = Budget(balance.astype(np.int64), row_costs, plan.rare + 2, int(time_limit))
    roots = _roots(segment, plan, searches, starting)
    query = searches.queries[roots[:, SEARCH]]
    rows = np.bincount(query, roots[:, HIGH] - roots[:, LOW], len(balance))
    branching = np.where(plan.cost_with_codes > costs.expected, plan.cost_with_codes, 0)
    likely = np.where(plan.branches, branching, rows * row_costs)
    better, replaced = _cheaper_seeds(segment, plan, budget, likely)
    found = [_follow(segment, plan, searches, budget, roots[~replaced[query]])]
    if replaced.any():
        roots = _roots(segment, plan, better, np.arange(len(better.ends)))
        found.append(_follow(segment, plan, better, budget, roots))
    final = np.concatenate(found)
    scanned = budget.balance < 0
    query, left, low, high = final[~scanned[final[:, SEARCH]], : HIGH + 1].T
    if (high - low).sum() * row_weight(segment) > tasks.MAX_HITS:
        raise TooMuch
    nodes, positions = positions_of(segment, low, high - low)
    return query[nodes], positions - left[nodes], scanned


def _roots(segment: Segment, plan: SearchPlan, searches: Searches, starting: Array) -> Array:
    """Give the nodes to backtrack from: each search after its exact part, if that occurs."""
    plain = plan.exact_parts(searches, starting)
    low, high, left = narrow(segment, plain)
    high[plain.starts == plain.ends] = segment.rows
    left += plain.starts - plan.encoded.offsets[searches.queries[starting]]
    states = np.full(len(left), backtrack.first_states(searches.edits))
    return np.column_stack([starting, left, low, high, states])[low < high]


def _follow(
    segment: Segment, plan: SearchPlan, searches: Searches, budget: Budget, roots: Array
) -> Array:
    """Backtrack, and return the nodes to locate, each with its query in place of its search."""
    stack, out = (np.empty(NODE * nodes, np.int64) for nodes in (_STACK, tasks.MAX_HITS + LANES))
    steps = np.minimum(plan.cost_with_codes, budget.balance).clip(0).sum() / STEP
    args = plan.encoded, searches, budget, roots.ravel(), stack, out
    used = run(backtrack.backtrack, segment, *args, steps=steps)
    if used < 0:
        raise TooMuch
    final = out[:used].reshape(-1, NODE)
    final[:, SEARCH] = searches.queries[final[:, SEARCH]]
    return final


def _cheaper_seeds(
    segment: Segment, plan: SearchPlan, budget: Budget, likely: Array
) -> tuple[Searches, Array]:
    """Choose new seeds where they cost less than is `likely`, and flag those queries.

    A query is given up at once if even its cheapest pieces are past its budget.
    """
    pieces = plan.encoded.limits + 1
    pays = likely > _SEEDS_PAY * seeds.effort(pieces, plan.rare)
    tried = np.flatnonzero(pays & (budget.balance > 0) & (pieces <= seeds.MOST_SEEDS))
    owners = spread(tried, pieces[tried])[0]
    chosen = seeds.cheapest_seeds(segment, plan.encoded, tried, budget.row_costs, plan.rare)
    replaced = np.zeros(len(pieces), bool)
    replaced[tried] = chosen.costs < np.minimum(likely, budget.balance)[tried]
    hopeless = ~replaced & ~plan.branches & (likely > budget.balance)
    budget.balance[tried[hopeless[tried]]] = -1
    kept = replaced[tried[owners]]
    query = tried[owners][kept]
    none = np.zeros(np.count_nonzero(kept), np.int64)
    return Searches(plan.edits, query, chosen.ends[kept], none, chosen.floors[kept], none), replaced
