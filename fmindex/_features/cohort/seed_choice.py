"""Choosing the seeds of a search in haplotypes.

Of n pieces of a query with K errors, one has at most K // n, and so has any part of that piece.
K + 1 exact pieces are quickest to find. Where those would be too short to be rare, there are
fewer and longer ones, with errors. Where even pieces are common, as in a repeat, the optimal seed
solver of `_inexact/seeds.py` cuts the query elsewhere.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fmindex._core.segment import Segment
from fmindex._features.inexact import seeds as solver
from fmindex._features.inexact.batch import Batch
from fmindex._features.inexact.encoded import Encoded
from fmindex._features.inexact.weights import Scale
from fmindex._runtime.arrays import Array, spread

from .variants import FLANK

SEED = FLANK + 1  # the longest string that is sure to lie within one context
_EXACT, _WITH_ERRORS = 14, 18  # letters that make a seed rare in a genome
_TRIES = 4  # places in a piece; each costs a count, and may spare many windows
_RARE = 4  # hits; a seed with more is worth trying to replace
_HIT_NANOSECONDS = 4000  # to locate a seed, and to spell its window until no group is left


def choose_seeds(
    queries: Batch, encoded: Encoded, segment: Segment, count: Callable[[Batch], Array]
) -> tuple[Array, Array, Batch]:
    """For each seed, its query and where in that it starts; and the seeds to search for.

    The solver goes by one `segment`, and `count` by all that will be searched.
    """
    scale = Scale(encoded, queries.options.iupac)
    query, starts, ends, errors = _pieces(queries, encoded, scale)
    sizes = np.minimum(ends - starts, SEED - errors * queries.options.edits)
    trials = starts + (ends - starts - sizes) * np.arange(_TRIES)[:, None] // (_TRIES - 1)
    worth = np.array([scale.worth(t + sizes, query) - scale.worth(t, query) for t in trials])
    offsets, least = (
        trials[worth.argmax(axis=0), np.arange(len(query))],
        np.full(len(query), np.inf),
    )

    def seeds(which: Array | slice, places: Array, sizes: Array) -> Batch:
        letters = queries.letters.substrings(queries.letters.offsets[query[which]] + places, sizes)
        options = replace(queries.options, exact_head=0, exact_tail=0, ends=False)
        return Batch(letters, errors[which], options)

    # The solver cuts a query into K + 1 exact pieces, of plain bases.
    pieces, lengths = np.bincount(query, minlength=len(queries)), queries.letters.lengths
    is_even = (pieces == queries.limits + 1) & (pieces > 1) & (pieces <= solver.MOST_SEEDS)
    can_solve = is_even & (scale.worth(lengths) == lengths)
    has_choice = (ends - starts > sizes) & (errors == 0)
    for number, (trial, its_worth) in enumerate(zip(trials, worth, strict=True)):
        is_open = has_choice & (least > _RARE) & (its_worth >= _EXACT)
        if len(open_ := np.flatnonzero(is_open if number else is_open | can_solve[query])):
            counts = count(seeds(open_, trial[open_], sizes[open_]))
            offsets[open_] = np.where(counts < least[open_], trial[open_], offsets[open_])
            least[open_] = np.minimum(counts, least[open_])

    hits = np.bincount(query, np.where(can_solve[query], least, 0), len(queries))
    tried = (hits - pieces) * _HIT_NANOSECONDS > solver.effort(pieces, _EXACT)
    if len(among := np.flatnonzero(tried[query])):
        places, solved = _solved(segment, encoded, np.flatnonzero(tried), query[among])
        fewer = np.bincount(query[among], count(seeds(among, places, solved)), len(queries)) < hits
        is_better = fewer[query[among]]
        offsets[among[is_better]], sizes[among[is_better]] = places[is_better], solved[is_better]
    return query, offsets, seeds(slice(None), offsets, sizes)


def _solved(segment: Segment, encoded: Encoded, tried: Array, query: Array) -> tuple[Array, Array]:
    """The starts and sizes of the pieces of some queries. `query` has that of each piece.

    The solver ends a piece once it is rare in its segment. There is more text than that, so each
    is lengthened as far as the piece before it allows.
    """
    costs = np.full(len(encoded.limits), _HIT_NANOSECONDS)
    ends = solver.cheapest_seeds(segment, encoded, tried, costs, _EXACT, SEED).ends
    before = np.append(0, ends[:-1] * (np.diff(query) == 0))
    starts = np.maximum(before, ends - SEED)
    return starts, ends - starts


def _pieces(queries: Batch, encoded: Encoded, scale: Scale) -> tuple[Array, Array, Array, Array]:
    """For each piece: its query, its start and end in that, and the errors that it may have."""
    lengths, limits = queries.letters.lengths, queries.limits
    worth = scale.worth(lengths)
    allowed = limits // (worth // _WITH_ERRORS).clip(1)
    is_inexact = (worth < _EXACT * (limits + 1)) & (3 * allowed < np.minimum(worth, SEED))
    allowed *= is_inexact
    pieces = limits // (allowed + 1) + 1
    # An exact end that is rare, or no worse than an exact piece, is the only seed needed.
    head, tail = scale.worth(encoded.heads), worth - scale.worth(lengths - encoded.tails)
    enough = np.where(is_inexact, _EXACT, (worth // pieces).clip(1, SEED))
    by_end = (np.maximum(head, tail) >= enough) & (limits > 0)
    query, number = spread(np.zeros_like(pieces), np.where(by_end, 1, pieces) * (lengths > 0))

    edges = number + np.arange(2)[:, None]
    by_worth = scale.letters(query, edges * worth[query] // pieces[query])
    by_worth[1] = np.where(edges[1] == pieces[query], scale.stops[query], by_worth[1])
    edges = np.where((worth > limits)[query], by_worth, edges * lengths[query] // pieces[query])
    end = np.where(head > tail, [0 * lengths, encoded.heads], [lengths - encoded.tails, lengths])
    starts, ends = np.where(by_end[query], end[:, query], edges)
    return query, starts, ends, (allowed * ~by_end)[query]
