"""Turning windows where a query may start into its hits."""

from collections.abc import Sequence

import numpy as np

from .._alphabet import Alphabet
from .._arrays import Array, pack_planes
from .._fm.packed_text import SPARE_GROUPS, Text
from .._jit import run
from .._search.work import POSITION_BITS, Batch, Found, TooMuch
from . import distance
from .distance import Probes, Windows


def make_probes(queries: Batch, alphabet: Alphabet) -> Probes:
    sets = alphabet.sets(queries.options.iupac).take(queries.letters.data)
    codes = len(alphabet.letters)
    narrow = sets.astype(np.uint8) if codes <= 8 else sets
    words = pack_planes(narrow, codes, len(sets) // 32 + SPARE_GROUPS).reshape(-1)
    return Probes(queries.letters.offsets, np.array(queries.limits, np.int64), sets, words, codes)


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
    lengths, most = queries.letters.lengths, int(queries.limits.max())
    starts = int((windows.stops - windows.starts).sum())
    letters = starts + int(lengths[windows.queries].sum())
    out = np.empty(distance.HIT * min(starts, most_hits), np.int64)
    edits = queries.options.edits and most > 0
    if edits:
        blocks = int(lengths.max()) // distance.BLOCK + 1
        equal = np.empty(blocks << len(text.planes), np.int64)
        room = distance.Column(equal, *np.empty((3, blocks), np.int64))
        used = run(distance.find_edits, text, probes, windows, room, out, steps=letters * blocks)
    else:
        steps = 3 * starts + letters / 8
        used = run(distance.find_mismatches, text, probes, windows, out, steps=steps)
    if used < 0:
        raise TooMuch
    if edits and queries.options.ends:
        furthest = np.empty(2 * most + 3, np.int64)
        steps = used / distance.HIT * (most**2 + int(lengths.max()))
        run(distance.find_lengths, text, probes, windows.queries, furthest, out[:used], steps=steps)
    window, start, length, distances = out[:used].reshape(-1, distance.HIT).T.copy()
    return Found(windows.queries[window], start, length, distances), window
