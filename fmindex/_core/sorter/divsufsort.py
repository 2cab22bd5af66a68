"""Sorting with pydivsufsort: any alphabet, and no text is slow, but it takes 5 bytes a letter."""

import ctypes
from collections.abc import Callable

import numpy as np

from fmindex._runtime.arrays import Array, pack_bits, pack_planes
from fmindex._runtime.threads import Pool

from . import sorted_rows
from .sorted_rows import SegmentText, SortedRows, room_for_rows

_TASKS_AT_ONCE = 4  # memory is at its fullest here


def divsufsort(text: SegmentText, pool: Pool, advance: Callable[[float], None]) -> SortedRows:
    """Compute a segment's suffix array, and keep from it the BWT and the sampled positions."""
    letters = text.as_bytes(pool)
    sa = _suffix_array_of_257(letters, text.ends) if text.lacks_a_byte else suffix_array(letters)
    rows = room_for_rows(text)
    bits = text.stored.alphabet.bits

    def keep(first: int) -> tuple[Array, Array, Array]:
        """Fill the blocks of some rows. Returns their samples, `$` rows and overlap rows."""
        positions = sa[first : first + sorted_rows.TASK_ROWS]
        bwt, is_end = burrows_wheeler(text, letters, positions)
        marked = is_end | is_sampled(positions, text.sample_rate)
        planes = pack_planes(bwt, bits)
        among = slice(first >> 5, (first >> 5) + len(planes))
        rows.blocks[among, :bits] = planes
        rows.marks[among] = pack_bits(marked, len(planes))
        in_overlap = np.flatnonzero(positions >= text.overlap_start)
        return positions.compress(marked), first + np.flatnonzero(is_end), first + in_overlap

    unfilled = [rows.samples, rows.end_rows, rows.overlap_rows]
    firsts = range(0, text.length, sorted_rows.TASK_ROWS)
    for parts in pool.map(keep, firsts, _TASKS_AT_ONCE):
        for i, part in enumerate(parts):
            unfilled[i][: len(part)], unfilled[i] = part, unfilled[i][len(part) :]
        advance(1 / len(firsts))
    return rows


def suffix_array(letters: Array) -> Array:
    """Compute SA of a text whose last byte is its final `$`.

    pydivsufsort's own function would allocate SA without the huge pages that numpy asks for.
    """
    from pydivsufsort.dll import libdivsufsort as library

    sa = np.empty(len(letters), np.int32)
    sa[0] = len(letters) - 1  # that `$` sorts first
    # OpenMP would take every core, and hang in a forked child. The setting is this thread's own.
    threads = getattr(library, "omp_get_max_threads", lambda: 0)()
    set_threads = getattr(library, "omp_set_num_threads", lambda count: None)  # some have no OpenMP
    set_threads(1)
    try:
        if library.divsufsort(letters.ctypes, sa[1:].ctypes, ctypes.c_int32(len(letters) - 1)):
            raise MemoryError
    finally:
        set_threads(threads)
    return sa


def burrows_wheeler(text: SegmentText, letters: Array, sa: Array) -> tuple[Array, Array]:
    """Give BWT[i] = T[SA[i] - 1] for a part of SA: as codes, and as a flag for each `$`."""
    bwt = letters.take(sa - 1, mode="wrap")
    is_end = (bwt if text.first_byte else sa) == 0
    if text.lacks_a_byte:
        is_end[bwt == 0] |= np.isin(sa[bwt == 0] - 1, text.ends)
    return (bwt - text.first_byte) * ~is_end, is_end


def is_sampled(positions: Array, rate: int) -> Array:
    return positions // rate * rate == positions  # numpy's `%` is slower


def _suffix_array_of_257(codes: Array, ends: Array) -> Array:
    """Compute SA for 256 letters and `$`, which are one more than a byte holds.

    Two rare neighbours share a byte, and a second byte after it tells them apart. That keeps the
    order of all suffixes, and those that start at a second byte are dropped afterwards.
    """
    counts = np.bincount(codes[:: 1 + (len(codes) >> 20)], minlength=256)
    lower = 1 + int(np.argmin(counts[1:-1] + counts[2:]))
    shared = np.flatnonzero((codes == lower) | (codes == lower + 1))
    letters = codes + (codes <= lower)
    letters[ends] = 0
    letters = np.insert(letters, shared + 1, codes[shared] - lower)
    order = suffix_array(letters)
    done = 0
    seconds = np.append(shared + 1 + np.arange(len(shared)), len(letters))
    for first in range(0, len(order), sorted_rows.TASK_ROWS):
        some = order[first : first + sorted_rows.TASK_ROWS]
        earlier = seconds.searchsorted(some)
        kept = (some - earlier)[seconds[earlier] != some]
        order[done : done + len(kept)] = kept
        done += len(kept)
    return order[:done]
