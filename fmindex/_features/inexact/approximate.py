"""Search with mismatches, edits or IUPAC codes in some segments of a text: filter, then verify.

The plain way checks the pattern at every position. A *filter* rules out most positions first, and
never a hit. K errors cannot touch all of K + 1 pieces, so each hit holds one piece exactly: the
pigeonhole filter of Wu and Manber, "Fast text searching: allowing errors" (1992). The index finds
the pieces (`index_candidates.py`), and `verify` checks a *window* of starts around each. Where
the index would not help, `bit_filter.py` filters the text itself.
"""

from itertools import pairwise

import numpy as np

from fmindex._core import tasks
from fmindex._core.search import segments_of
from fmindex._core.store.texts import IndexedText
from fmindex._core.tasks import Span, TooMuch
from fmindex._core.text import Text
from fmindex._runtime.arrays import Array, offsets_of, pack_planes
from fmindex._runtime.jit import run

from . import band, bit_filter, strategy
from .encoded import SET_BITS, Batch, Encoded, Verified, Windows, encode_patterns, has_sets
from .index_candidates import find_candidates
from .pieces import WHOLE, SearchPlan, plan_for, weights_of
from .windows import merged, verify

_TASK_NANOSECONDS = 1e9  # of expected work; more than this is split, for Ctrl-C's sake
SCAN_NANOSECONDS = 1e8  # the same for a scan, whose parts cost little more than the whole
_WORST_CASE = 4  # verifying may take so many times as long at worst, since most checks end early

WIDE = 1 << 13  # starts; to check fewer costs less than to set up a filter


def find(text: IndexedText, segments: range, queries: Batch) -> Verified:
    """Find the hits whose starts these segments own."""
    layout = text.layout
    encoded = encode_patterns(queries, text.alphabet)
    codes = text.alphabet.encode(queries.letters.data)
    sigma = _sigma(text, segments)
    plan = plan_for(text, queries, encoded, codes, sigma)
    time_limit = left = _time_limit(text, segments, queries, plan)
    if plan.total_cost * len(segments) > time_limit:
        raise TooMuch
    parts: list[Windows] = []
    held = 0
    for number, segment in zip(segments, segments_of(text, segments), strict=True):
        start, owned_end, end = layout.bounds(number)
        query, starts, scanned = find_candidates(segment, plan, encoded, codes, time_limit)
        slack = plan.slack[query]
        lows, highs = np.maximum(starts - slack, start), np.minimum(starts + slack + 1, owned_end)
        parts.append(Windows(query, lows, highs))
        held += len(query)
        # The index cannot see a hit that runs past the segment's end, nor one of a scanned query.
        is_last = end == layout.length - 1
        if np.count_nonzero(scanned) or not (is_last or end - plan.longest + 1 >= owned_end):
            unseen = owned_end if is_last else end - queries.lengths - plan.slack + 1
            unseen = np.where(scanned, start, unseen).clip(start)
            direct = np.flatnonzero((unseen < owned_end) & (queries.lengths > 0))
            parts.append(Windows(direct, unseen[direct], np.full(len(direct), owned_end)))
            held += len(direct)
            left -= (plan.costs.scan[direct] * (owned_end - unseen[direct])).sum()
        if held > tasks.MAX_HITS or left < 0:
            raise TooMuch
    return _hits_in(text, queries, encoded, merged(parts), sigma, time_limit)


def scan(text: IndexedText, segments: range, queries: Batch, span: Span) -> Verified:
    """Find the hits that start in this span, in the text itself and not in the index."""
    real = np.flatnonzero(queries.lengths)
    windows = Windows(real, np.full(len(real), span.start), np.full(len(real), span.stop))
    encoded = encode_patterns(queries, text.alphabet)
    is_narrow = span.stop - span.start <= band.most_starts(int(queries.limits.max()))
    time_limit = np.inf if is_narrow else SCAN_NANOSECONDS
    return _hits_in(text, queries, encoded, windows, _sigma(text, segments), time_limit)


def _time_limit(text: IndexedText, segments: range, queries: Batch, plan: SearchPlan) -> float:
    """Give the nanoseconds that filtering or verifying may take before the task is split.

    One pattern in one segment can only be split into scans, which may cost far more.
    """
    if len(queries) - queries.minus_strands > 1 or len(segments) > 1:
        return _TASK_NANOSECONDS
    start, owned_end, _ = text.layout.bounds(segments.start)
    return max(_TASK_NANOSECONDS, float(plan.costs.scan.sum()) * (owned_end - start)) / 3


def _sigma(text: IndexedText, segments: range) -> float:
    """Give the effective alphabet size: one over the chance that two letters are the same."""
    counts = [b - a for a, b in pairwise(text.segment(segments.start).c_array.tolist())]
    return float(max(2, round(sum(counts) ** 2 / max(1, sum(n * n for n in counts)))))


def _hits_in(
    text: IndexedText,
    queries: Batch,
    encoded: Encoded,
    windows: Windows,
    sigma: float,
    time_limit: float,
) -> Verified:
    """Filter the windows and verify what is left, or raise TooMuch if that could take too long."""
    longest = queries.lengths + queries.limits
    packed = text.packed_around(windows.starts, windows.stops + longest[windows.queries])
    windows = _filtered(packed, encoded, windows, queries.options.indels, sigma)
    widths = windows.stops - windows.starts
    q = windows.queries
    worst = strategy.worst_check(widths, longest[q], queries.limits[q], queries.options.indels)
    if worst > _WORST_CASE * time_limit:
        raise TooMuch
    return verify(packed, queries, encoded, windows, tasks.MAX_HITS)[0]


def _filtered(text: Text, encoded: Encoded, windows: Windows, edits: bool, sigma: float) -> Windows:
    """Narrow the wide windows with a bit-parallel filter. They still hold the same hits."""
    is_wide = windows.stops - windows.starts >= WIDE
    if not np.count_nonzero(is_wide):
        return windows
    parts = [Windows(*(column[~is_wide] for column in windows))]
    for q, start, stop in zip(*(column[is_wide].tolist() for column in windows), strict=True):
        if edits and encoded.limits[q]:
            starts, stops = _filtered_for_edits(text, encoded, q, start, stop, sigma)
        else:
            starts, stops = _filtered_for_mismatches(text, encoded, q, start, stop)
        parts.append(Windows(np.full(len(starts), q), starts.clip(start), stops.clip(0, stop)))
        if len(starts) and sum(len(part.starts) for part in parts) > 2 * tasks.MAX_HITS:
            raise TooMuch
    return merged(parts)


def _filtered_for_mismatches(
    text: Text, encoded: Encoded, q: int, start: int, stop: int
) -> list[Array]:
    """Give the starts and stops of the windows where query `q` may have a hit with mismatches."""
    weights = weights_of(encoded, *encoded.offsets[q : q + 2])
    limit = int(encoded.limits[q])
    length = len(weights)
    worth = weights.copy()
    worth[encoded.heads[q] : length - encoded.tails[q]] //= 1 + (limit > 0)
    most = min(int(np.count_nonzero(weights)), strategy.filtered_letters(limit))
    offsets = np.argsort(-worth - (weights > 0), kind="stable")[:most]
    groups = np.array([start >> 5, -(-min(stop, text.length - length + 1) // 32)])
    room = np.empty(bit_filter.tile_room(limit), np.uint32)
    count = max(0, groups[1] - groups[0])
    out = np.empty(2 * min(count, tasks.MAX_HITS), np.int64)
    args = encoded, q, offsets, groups, room, out
    used = run(bit_filter.filter_mismatches, text, *args, steps=count * min(most, 2 * limit + 8))
    if used < 0:
        raise TooMuch
    return [out[0:used:2], out[1:used:2]]


def _filtered_for_edits(
    text: Text, encoded: Encoded, q: int, start: int, stop: int, sigma: float
) -> list[Array]:
    """Give the starts and stops of the windows where query `q` may have a hit with edits.

    Of n parts of the query, one has at most K // n edits. So we look for a piece of each part.
    """
    letter = int(encoded.offsets[q])
    limit = int(encoded.limits[q])
    sums = offsets_of(weights_of(encoded, letter, encoded.offsets[q + 1]))
    parts = strategy.filter_for_edits(int(sums[-1]) // WHOLE, limit, sigma).parts
    edges = np.searchsorted(sums, np.arange(parts + 1) * sums[-1] // max(parts, 1))
    if not parts or min(bit_filter.PIECE, np.diff(edges).min()) <= limit // parts:
        return [np.array([start]), np.array([stop])]
    room = np.empty(bit_filter.LANE_ROOM, np.int64)
    # A match that ends in group g + n, for a piece that ends in the query's group n, belongs to
    # a hit that starts within K letters of group g, or of the 31 letters before it.
    first = (start - limit) >> 5
    passed = np.zeros(((stop + limit + 31) >> 5) + 1 - first, bool)
    for low, high in pairwise(edges.tolist()):
        size = min(bit_filter.PIECE, high - low)
        end = low + size + int(np.argmax(sums[low + size : high + 1] - sums[low : high + 1 - size]))
        piece = _planes(encoded, encoded.wanted[letter + end - size : letter + end])
        args = piece, size, limit // parts, first + ((end - 1) >> 5), room, passed.view(np.uint8)
        run(bit_filter.filter_edits, text, *args, steps=16 * len(passed) + 100 * bit_filter.LANES)
    changes = 32 * (first + np.flatnonzero(np.diff(passed, prepend=False, append=False)))
    return [changes[0::2] - 31 - limit, changes[1::2] + limit]


def _planes(encoded: Encoded, wanted: Array) -> Array:
    """Pack a piece of a query into the form that `bit_filter.filter_edits` takes."""
    planes = SET_BITS if has_sets(encoded) else len(encoded.planes) + 1
    spare = np.zeros(bit_filter.PIECE - len(wanted), wanted.dtype)
    words = pack_planes(np.append(spare, wanted), planes).astype(np.int64)
    return np.append(words, (1 << len(spare)) - 1) * bit_filter.HALVES
