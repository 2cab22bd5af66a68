"""Narrowing wide windows with `bit_filter.py`, so that little of them is left to verify."""

from itertools import pairwise

import numpy as np

from fmindex._core import work
from fmindex._core.text import Text
from fmindex._core.work import TooMuch
from fmindex._runtime.arrays import Array, offsets_of, pack_planes
from fmindex._runtime.jit import run

from . import bit_filter, strategy
from .encoded import SET_BITS, Encoded, Windows, has_sets
from .weights import WHOLE, weights_of
from .windows import merged

WIDE = 1 << 13  # starts; to check fewer costs less than to set up a filter


def filtered(text: Text, encoded: Encoded, windows: Windows, edits: bool, sigma: float) -> Windows:
    """Windows that hold the same hits."""
    is_wide = windows.stops - windows.starts >= WIDE
    if not is_wide.any():
        return windows
    parts = [Windows(*(column[~is_wide] for column in windows))]
    for q, start, stop in zip(*(column[is_wide].tolist() for column in windows), strict=True):
        if edits and encoded.limits[q]:
            starts, stops = _for_edits(text, encoded, q, start, stop, sigma)
        else:
            starts, stops = _for_mismatches(text, encoded, q, start, stop)
        parts.append(Windows(np.full(len(starts), q), starts.clip(start), stops.clip(0, stop)))
        if len(starts) and sum(len(part.starts) for part in parts) > 2 * work.MAX_HITS:
            raise TooMuch
    return merged(parts)


def _for_mismatches(text: Text, encoded: Encoded, q: int, start: int, stop: int) -> list[Array]:
    weights, limit = weights_of(encoded, *encoded.offsets[q : q + 2]), int(encoded.limits[q])
    length = len(weights)
    worth = weights.copy()
    worth[encoded.heads[q] : length - encoded.tails[q]] //= 1 + (limit > 0)
    most = min(int(np.count_nonzero(weights)), strategy.filtered_letters(limit))
    offsets = np.argsort(-worth - (weights > 0), kind="stable")[:most]
    groups = np.array([start >> 5, -(-min(stop, text.length - length + 1) // 32)])
    room, count = np.empty(bit_filter.tile_room(limit), np.uint32), max(0, groups[1] - groups[0])
    out = np.empty(2 * min(count, work.MAX_HITS), np.int64)
    args = encoded, q, offsets, groups, room, out
    used = run(bit_filter.filter_mismatches, text, *args, steps=count * min(most, 2 * limit + 8))
    if used < 0:
        raise TooMuch
    return [out[0:used:2], out[1:used:2]]


def _for_edits(
    text: Text, encoded: Encoded, q: int, start: int, stop: int, sigma: float
) -> list[Array]:
    """Of n parts of the query, one has at most K // n edits. Look for a piece of each part."""
    letter, limit = int(encoded.offsets[q]), int(encoded.limits[q])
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
    planes = SET_BITS if has_sets(encoded) else len(encoded.planes) + 1
    spare = np.zeros(bit_filter.PIECE - len(wanted), wanted.dtype)
    words = pack_planes(np.append(spare, wanted), planes).astype(np.int64)
    return np.append(words, (1 << len(spare)) - 1) * bit_filter.HALVES
