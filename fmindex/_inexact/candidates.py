"""Search with mismatches, edits or IUPAC codes in some segments of a text.

The index only proposes windows where a hit may start, and must miss none. `verify` then
decides, on the text itself. As in exact search, a segment answers for the starts it owns.
"""

from typing import NamedTuple

import numpy as np

from .._arrays import Array, spread
from .._fm.backward import Queries
from .._fm.segment import LANES, Segment
from .._jit import run
from .._search import exact, work
from .._search.work import Batch, Found, Span, TooMuch
from .._store.stored import IndexedText
from . import backtrack, strategy
from .backtrack import HIGH, LEFT, LOW, QUERY, STATE, Pieces
from .distance import Probes, Windows
from .windows import make_probes, merged, verify

_TASK_NANOSECONDS = 1e9  # of expected work; more than this is split, for Ctrl-C's sake
_MOST_STEPS = 30_000_000


class _Searches(NamedTuple):
    """One search for each piece of each query that goes through the index."""

    pieces: Pieces
    query: Array
    number: Array
    exact_part: Queries
    has_sets: Array  # the piece holds an IUPAC code, so plain backward search cannot take it
    stop: Array


def find(text: IndexedText, segments: range, queries: Batch) -> Found:
    layout, lengths = text.layout, queries.letters.lengths
    probes = make_probes(queries, text.alphabet)
    cost, first_piece, reach = _strategies(text, queries).T
    if cost.sum() * len(segments) > _TASK_NANOSECONDS / (1 if len(queries) > 2 else 4):
        raise TooMuch
    searches = _searches(text, queries, probes, first_piece, reach)
    slack = queries.limits * queries.options.edits
    parts, held, compared = [], 0, 0
    for number in segments:
        start, owned_end, end = layout.bounds(number)
        query, starts = _candidates(text.segment(number), searches, int(cost.sum()))
        # The index cannot see a hit that runs past the segment's end, nor one of a scanned query.
        unseen = end - lengths - slack + 1 if end < layout.length - 1 else owned_end
        unseen = np.where(first_piece > 0, unseen, start)
        direct = np.flatnonzero((unseen < owned_end) & (lengths > 0))
        lows = np.append(starts - slack[query], unseen[direct])
        highs = np.append(starts + slack[query] + 1, np.full(len(direct), owned_end))
        parts.append(Windows(np.append(query, direct), lows.clip(start), highs.clip(0, owned_end)))
        held += len(lows)
        compared += int(lengths[query].sum())  # letters, should every candidate be a hit
        if held > work.MAX_HITS or compared > 8 * _TASK_NANOSECONDS:
            raise TooMuch
    windows = merged(parts)
    letters = (windows.stops - windows.starts + (lengths * (slack > 0))[windows.queries]).sum()
    if letters * strategy.scan_cost(int(queries.limits.max())) > _TASK_NANOSECONDS:
        raise TooMuch
    return _hits_in(text, queries, probes, windows)


def scan(text: IndexedText, queries: Batch, span: Span) -> Found:
    real = np.flatnonzero(queries.letters.lengths)
    windows = Windows(real, np.full(len(real), span.start), np.full(len(real), span.stop))
    probes = make_probes(queries, text.alphabet)
    return _hits_in(text, queries, probes, windows)


def _hits_in(text: IndexedText, queries: Batch, probes: Probes, windows: Windows) -> Found:
    longest = (queries.letters.lengths + queries.limits)[windows.queries]
    packed = text.packed_around(windows.starts, windows.stops + longest)
    return verify(packed, queries, probes, windows, work.MAX_HITS)[0]


def _strategies(text: IndexedText, queries: Batch) -> Array:
    kinds, which = np.unique(queries.letters.lengths << 32 | queries.limits, return_inverse=True)
    rest = queries.options.edits, text.layout.bounds(0).end, len(text.alphabet.letters)
    chosen = [strategy.choose(*divmod(kind, 1 << 32), *rest) for kind in kinds.tolist()]
    return np.array(chosen).astype(np.int64)[which]


def _searches(
    text: IndexedText, queries: Batch, probes: Probes, first: Array, reach: Array
) -> _Searches:
    offsets, lengths, limits = queries.letters.offsets, queries.letters.lengths, queries.limits
    query, number = spread(np.zeros_like(limits), np.where(first > 0, limits + 1, 1))
    first_end = np.where(first > 0, first, lengths)[query]
    ends = first_end + number * (lengths[query] - first_end) // np.maximum(limits[query], 1)
    ends += offsets[query]
    starts = np.append(0, ends[:-1])
    numbers = np.repeat(number.astype(np.int32), ends - starts)
    pieces = Pieces(offsets, probes.sets, numbers, queries.options.edits)

    codes = text.alphabet.encode(queries.letters.data)
    odd = np.flatnonzero(codes < 0)
    has_sets, usable = np.zeros(len(query), bool), first[query] > 0
    has_sets[np.searchsorted(ends, odd, "right")] = True
    usable[np.searchsorted(ends, odd[probes.sets[odd] == 0], "right")] = False
    query, number, starts, ends, has_sets = (
        a[usable] for a in (query, number, starts, ends, has_sets)
    )
    exact_part = Queries(codes, probes.words, np.where(has_sets, ends, starts), ends)
    return _Searches(
        pieces, query, number, exact_part, has_sets, ends - offsets[query] - reach[query]
    )


def _candidates(segment: Segment, searches: _Searches, cost: int) -> tuple[Array, Array]:
    """Queries, and the places where each would start if the rest of it had no gap."""
    low, high, left = exact.narrow(segment, searches.exact_part)
    high[searches.has_sets] = segment.rows
    left += searches.exact_part.starts - searches.pieces.starts[searches.query]
    roots = np.column_stack([searches.query, left, low, high, searches.number, searches.stop])
    stack = np.empty(STATE << 17, np.int64)
    out = np.empty(STATE * (work.MAX_HITS + LANES), np.int64)
    steps = cost / 20 + 20 * np.count_nonzero(searches.has_sets)
    args = searches.pieces, roots[low < high].ravel(), stack, out, _MOST_STEPS
    used = run(backtrack.backtrack, segment, *args, steps=steps)
    final = out[: max(used, 0)].reshape(-1, STATE)
    sizes = final[:, HIGH] - final[:, LOW]
    if used < 0 or sizes.sum() * max(1, segment.sample_rate // 64) > work.MAX_HITS:
        raise TooMuch
    states, positions = exact.locate(segment, final[:, LOW], sizes)
    return final[states, QUERY], positions - final[states, LEFT]
