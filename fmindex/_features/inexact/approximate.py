"""Search with mismatches, edits or IUPAC codes in some segments of a text: filter, then verify.

The plain way checks the pattern at every position. A *filter* rules out most positions first, and
never a hit. K errors cannot touch all of K + 1 pieces, so each hit holds one piece exactly: the
pigeonhole filter of Wu and Manber, "Fast text searching: allowing errors" (1992). The index finds
the pieces (`index_candidates.py`), and `verify` checks a *window* of starts around each. Where
the index would not help, `scanning.py` filters the text itself.
"""

import numpy as np

from fmindex._core import work
from fmindex._core.store.texts import IndexedText
from fmindex._core.work import Span, TooMuch

from . import band, strategy
from .batch import Batch, Verified
from .encoded import Encoded, Windows, encode_patterns
from .index_candidates import find_candidates
from .pieces import SearchPlan
from .scanning import filtered
from .windows import merged, verify

_TASK_NANOSECONDS = 1e9  # of expected work; more than this is split, for Ctrl-C's sake
SCAN_NANOSECONDS = 1e8  # the same for a scan, whose parts cost little more than the whole
_WORST_CASE = 4  # verifying may take so many times as long at worst, since most checks end early


def find(text: IndexedText, segments: range, queries: Batch) -> Verified:
    """The hits whose starts these segments own."""
    layout, lengths = text.layout, queries.letters.lengths
    encoded, sigma = encode_patterns(queries, text.alphabet), _sigma(text, segments)
    plan = SearchPlan(text, queries, encoded, sigma)
    patience = left = _patience(text, segments, queries, plan)
    if plan.costs.expected.sum() * len(segments) > patience:
        raise TooMuch
    slack = queries.limits * queries.options.edits
    parts, held = [], 0
    for number in segments:
        start, owned_end, end = layout.bounds(number)
        query, starts, scanned = find_candidates(text.segment(number), plan, patience)
        # The index cannot see a hit that runs past the segment's end, nor one of a scanned query.
        unseen = end - lengths - slack + 1 if end < layout.length - 1 else owned_end
        unseen = np.where(scanned, start, unseen).clip(start)
        direct = np.flatnonzero((unseen < owned_end) & (lengths > 0))
        lows = np.append(starts - slack[query], unseen[direct])
        highs = np.append(starts + slack[query] + 1, np.full(len(direct), owned_end))
        parts.append(Windows(np.append(query, direct), lows.clip(start), highs.clip(0, owned_end)))
        held += len(lows)
        left -= (plan.costs.scan[direct] * (owned_end - unseen[direct])).sum()
        if held > work.MAX_HITS or left < 0:
            raise TooMuch
    return _hits_in(text, queries, encoded, merged(parts), sigma, patience)


def scan(text: IndexedText, segments: range, queries: Batch, span: Span) -> Verified:
    real = np.flatnonzero(queries.letters.lengths)
    windows = Windows(real, np.full(len(real), span.start), np.full(len(real), span.stop))
    encoded = encode_patterns(queries, text.alphabet)
    is_narrow = span.stop - span.start <= band.most_starts(int(queries.limits.max()))
    patience = np.inf if is_narrow else SCAN_NANOSECONDS
    return _hits_in(text, queries, encoded, windows, _sigma(text, segments), patience)


def _patience(text: IndexedText, segments: range, queries: Batch, plan: SearchPlan) -> float:
    """The nanoseconds that a step of this task may take.

    One pattern in one segment can only be split into scans, which may cost far more.
    """
    if len(queries) - queries.minus_strands > 1 or len(segments) > 1:
        return _TASK_NANOSECONDS
    start, owned_end, _ = text.layout.bounds(segments.start)
    return max(_TASK_NANOSECONDS, float(plan.costs.scan.sum()) * (owned_end - start)) / 3


def _sigma(text: IndexedText, segments: range) -> float:
    """The effective alphabet size: one over the chance that two letters are the same, rounded."""
    counts = np.diff(text.segment(segments.start).c_array).astype(float)
    return float(max(2, round(counts.sum() ** 2 / max(1, (counts**2).sum()))))


def _hits_in(
    text: IndexedText,
    queries: Batch,
    encoded: Encoded,
    windows: Windows,
    sigma: float,
    patience: float,
) -> Verified:
    longest = queries.letters.lengths + queries.limits
    packed = text.packed_around(windows.starts, windows.stops + longest[windows.queries])
    windows = filtered(packed, encoded, windows, queries.options.edits, sigma)
    widths, q = windows.stops - windows.starts, windows.queries
    worst = strategy.worst_check(widths, longest[q], queries.limits[q], queries.options.edits)
    if worst > _WORST_CASE * patience:
        raise TooMuch
    return verify(packed, queries, encoded, windows, work.MAX_HITS)[0]
