"""Turning windows where a query may start into its hits."""

from collections.abc import Sequence

import numpy as np

from .._arrays import Array
from .._fm.packed_text import Text
from .._jit import run
from .._search.work import POSITION_BITS, Batch, Found, TooMuch
from . import band, ends, hamming
from .hamming import HIT
from .probes import SET_BITS, Probes, Windows


def merged(parts: Sequence[Windows]) -> Windows:
    """The same starts, in windows that are in order and do not touch."""
    queries, starts, stops = map(np.concatenate, zip(*parts, strict=True))
    base = queries[starts < stops] << POSITION_BITS
    starts, stops = np.sort(base + starts[starts < stops]), np.sort(base + stops[starts < stops])
    apart = np.flatnonzero(starts[1:] > stops[:-1])
    starts, stops = np.append(starts[:1], starts[apart + 1]), np.append(stops[apart], stops[-1:])
    positions = (1 << POSITION_BITS) - 1
    return Windows(starts >> POSITION_BITS, starts & positions, stops & positions)


def verify(
    text: Text, queries: Batch, probes: Probes, windows: Windows, most_hits: int
) -> tuple[Found, Array]:
    """The hits in the windows, and the window of each."""
    starts = int((windows.stops - windows.starts).sum())
    letters = int(queries.letters.lengths[windows.queries].sum())
    out = np.empty(HIT * min(starts, most_hits), np.int64)
    if queries.options.edits and queries.limits.any():
        used = _with_edits(text, queries, probes, windows, out, steps=starts + letters)
    else:
        steps = 4 * starts + letters / 8
        used = run(hamming.find_mismatches, text, probes, windows, out, steps=steps)
    if used < 0:
        raise TooMuch
    window, start, length, distances = out[:used].reshape(-1, HIT).T.copy()
    return Found(windows.queries[window], start, length, distances), window


def _with_edits(
    text: Text, queries: Batch, probes: Probes, windows: Windows, out: Array, steps: int
) -> int:
    most, options = int(queries.limits.max()), queries.options
    words = band.words_in_band(band.most_starts(most), most)
    room = band.Band(*(np.empty(size, np.int64) for size in (words, words, 1 << SET_BITS)))
    used = run(band.find_edits, text, probes, windows, room, out, steps=steps * (1 + most // 16))
    has_exact_ends = bool(options.exact_head or options.exact_tail)
    if used > 0 and (options.ends or has_exact_ends):
        furthest = np.empty(2 * most + 3, np.int64)
        steps = used // HIT * (4 * most**2 + int(queries.letters.lengths.max()) // 8)
        args = windows.queries, has_exact_ends or not options.sites, furthest, out[:used]
        used = run(ends.find_ends, text, probes, *args, steps=steps)
    return used
