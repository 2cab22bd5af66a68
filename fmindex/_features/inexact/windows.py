"""Turning windows where a query may start into its hits."""

from collections.abc import Sequence

import numpy as np

from fmindex._core.search import total
from fmindex._core.tasks import POSITION_BITS, TooMuch, sort_keys
from fmindex._core.text import Text, fetch_text, next_stretch
from fmindex._runtime.arrays import Array, joined
from fmindex._runtime.jit import run

from .band import Band, most_starts, words_in_band
from .diagonals import DiagonalTable, find_ends, list_ends
from .encoded import (
    AHEAD,
    HIT,
    SET_BITS,
    Batch,
    Encoded,
    Verified,
    Windows,
    find_mismatches,
    put_hit,
)
from .sites import best_of_each

_CELLS_AT_ONCE = 1 << 20
_ROWS_A_CELL = 2  # of a band, that take about as long as one edit on one diagonal


def merged(parts: Sequence[Windows]) -> Windows:
    """Merge windows into ones that hold the same starts, are in order, and do not touch."""
    queries, starts, stops = joined(parts)
    kept = starts < stops
    keys = sort_keys(queries[kept], 0)
    starts, stops = keys + starts[kept], keys + stops[kept]
    starts.sort()
    stops.sort()
    is_apart = np.empty(len(keys) + 1, bool)  # before each window, and after the last
    is_apart[0] = is_apart[-1] = True
    is_apart[1:-1] = starts[1:] > stops[:-1]
    starts, stops = starts[is_apart[:-1]], stops[is_apart[1:]]
    positions = (1 << POSITION_BITS) - 1
    return Windows(starts >> POSITION_BITS, starts & positions, stops & positions)


def verify(
    text: Text,
    queries: Batch,
    encoded: Encoded,
    windows: Windows,
    most_hits: int,
    likely: bool = False,
) -> tuple[Verified, Array]:
    """Give the hits in the windows, and the window of each. Say if most are `likely` to hit."""
    starts = total(windows.stops - windows.starts)
    letters = total(queries.lengths[windows.queries])
    out = np.empty(HIT * min(starts, most_hits), np.int64)
    if queries.options.indels and np.count_nonzero(queries.limits):
        used = _find_edits(text, encoded, windows, out, likely, starts, letters)
        hits = _with_ends(text, queries, encoded, windows, filled(out, used))
    else:
        steps = 4 * starts + letters / 8
        hits = filled(out, run(find_mismatches, text, encoded, windows, out, steps=steps))
    window, start, length, distances = hits.T.copy()
    return Verified(windows.queries[window], start, length, distances), window


def filled(out: Array, used: int) -> Array:
    """Give a line for each hit that a kernel has put in `out`."""
    if used < 0:
        raise TooMuch
    return out[:used].reshape(-1, HIT)


def _find_edits(
    text: Text,
    encoded: Encoded,
    windows: Windows,
    out: Array,
    likely: bool,
    starts: int,
    letters: int,
) -> int:
    """Verify by the band or by diagonals, whichever is cheaper, and return the part of `out` used.

    `starts` and `letters` are the totals over all the windows and their queries.
    """
    most = int(encoded.limits.max())
    cells = (starts + most * len(windows.starts)) * (most + 1)
    distances = np.empty(most_starts(most) + 2 * most + 2, np.int64)
    table: Band | DiagonalTable
    if likely and _ROWS_A_CELL * cells < letters:
        table, steps = DiagonalTable(np.empty_like(distances)), 4 * cells + letters // 8
    else:
        words = words_in_band(most_starts(most), most)
        table = Band(*(np.empty(size, np.int64) for size in (words, words, 1 << SET_BITS)))
        steps = (starts + letters) * (1 + most // 16)
    return run(find_edits, text, encoded, windows, table, distances, out, steps=steps)


def find_edits(
    text: Text,
    encoded: Encoded,
    windows: Windows,
    table: Band | DiagonalTable,
    distances: Array,
    out: Array,
) -> int:
    """Put the windows' hits in `out`, and return the part used, or -1 if it is too small.

    Each hit gets the query's own length, and exact ends are not heeded: `_with_ends` sees to both.
    """
    used = 0
    for w in range(len(windows.queries)):
        q = windows.queries[w]
        end = windows.starts[w]
        length = encoded.offsets[q + 1] - encoded.offsets[q]
        limit = encoded.limits[q]
        fetch_text(text, windows.starts[min(w + AHEAD, len(windows.starts) - 1)] + length)
        while end < min(windows.stops[w], text.length):
            begin, end = next_stretch(text, end)
            last = min(windows.stops[w], end - length + limit + 1)
            for first in range(begin, last, most_starts(limit)):
                stop = min(last, first + most_starts(limit))
                may_hit = table.fill(text, encoded, q, first, stop, end, distances)
                for start in range(first, stop if may_hit else first):
                    distance = distances[start - first + limit + 1]
                    if distance <= limit:
                        if used == len(out):
                            return -1
                        used = put_hit(out, used, w, start, length, distance)
    return used


def _with_ends(
    text: Text, queries: Batch, encoded: Encoded, windows: Windows, hits: Array
) -> Array:
    """Give hits with edits their true lengths, and drop those that break an exact end."""
    most = int(queries.limits.max())
    options = queries.options
    has_exact_ends = bool(options.exact_head or options.exact_tail)
    if not len(hits) or not (options.ends or has_exact_ends):
        return hits
    furthest = np.empty(2 * most + 3, np.int64)
    parts = []
    steps = 4 * most**2 + int(queries.lengths.max()) // 8  # for each hit
    if options.sites and queries.minus_strands:
        is_minus = windows.queries[hits[:, 0]] >= len(queries) - queries.minus_strands
        minus = hits[is_minus]
        hits = hits[~is_minus]
        lot = max(1, _CELLS_AT_ONCE // (2 * most + 1))
        for first in range(0, len(minus), lot):
            parts.append(
                _by_end(text, encoded, windows, minus[first : first + lot], furthest, steps)
            )
    args = windows.queries, has_exact_ends or not options.sites, furthest, hits.ravel()
    used = run(find_ends, text, encoded, *args, steps=steps * len(hits))
    return np.concatenate([filled(hits.ravel(), used), *parts])


def _by_end(
    text: Text, encoded: Encoded, windows: Windows, hits: Array, furthest: Array, steps: int
) -> Array:
    """Turn a hit for each start into one for each end, as `sites.py` needs on the minus strand.

    Other windows may give the same end, with another start.
    """
    most = int(encoded.limits.max())
    (window, start, length, _) = hits.T.copy()
    distances = np.full((len(hits), 2 * most + 1), most + 1)
    args = windows.queries[window], start, furthest, distances.ravel()
    run(list_ends, text, encoded, *args, steps=steps * len(hits))
    hit, cell = np.nonzero(distances <= most)
    window = window[hit]
    start = start[hit]
    shift = cell - most
    distance = distances[hit, cell]
    best = best_of_each([window, start + length[hit] + shift], distance, shift)
    return np.column_stack([window, start, length[hit] + shift, distance])[best]
