"""Sorting with pydivsufsort: any alphabet, and no text is slow, but it takes 5 bytes a letter."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import numpy as np

from fmindex._runtime.arrays import Array, pack_bits, pack_planes
from fmindex._runtime.threads import Pool

from . import sorted_rows
from .sorted_rows import SegmentText, SortedRows, room_for_rows

_TASKS_AT_ONCE = 4  # memory is at its fullest here


def divsufsort(text: SegmentText, pool: Pool, advance: Callable[[float], None]) -> SortedRows:
    """Compute a segment's suffix array, and keep from it the BWT and the sampled positions."""
    letters = text.as_bytes(pool)
    step = sorted_rows.TASK_ROWS
    rate = text.sample_rate
    last = np.array([text.length - 1], np.int32)  # the last `$`, which is known to sort first
    lacks_a_byte = len(text.ends) > 1 and not text.first_byte
    sa = _sorted_257(letters, text.ends) if lacks_a_byte else _sorted(letters[:-1])
    rows = room_for_rows(text)
    bits = text.stored.alphabet.bits

    def pack(first: int) -> tuple[Array, Array, Array]:
        """Fill the blocks of some rows. Returns their samples, `$` rows and overlap rows."""
        # `sa` lacks the last `$`, so row r is `sa[r - 1]`.
        positions = sa[max(first - 1, 0) : first + step - 1]
        positions = positions if first else np.append(last, positions)
        bwt = letters.take(positions - 1)  # BWT[i] = T[SA[i] - 1]
        is_end = (bwt if text.first_byte else positions) == 0
        if lacks_a_byte:
            is_end[bwt == 0] |= np.isin(positions[bwt == 0] - 1, text.ends)
        marked = is_end | (positions // rate * rate == positions)  # numpy's `%` is slower
        planes = pack_planes((bwt - text.first_byte) * ~is_end, bits)
        among = slice(first >> 5, (first >> 5) + len(planes))
        rows.blocks[among, :bits] = planes
        rows.marks[among] = pack_bits(marked, len(planes))
        ends = np.flatnonzero(is_end)
        in_overlap = np.flatnonzero(positions >= text.overlap_start)
        return positions[np.flatnonzero(marked)], first + ends, first + in_overlap

    unfilled = [rows.samples, rows.end_rows, rows.overlap_rows]
    firsts = range(0, text.length, step)
    for parts in pool.map(pack, firsts, _TASKS_AT_ONCE):
        for i, part in enumerate(parts):
            unfilled[i][: len(part)], unfilled[i] = part, unfilled[i][len(part) :]
        advance(1 / len(firsts))
    return rows


def _sorted(letters: Array) -> Array:
    """Have libdivsufsort compute the suffix array."""
    import pydivsufsort

    try:
        with _without_openmp(pydivsufsort.dll.libdivsufsort):
            return pydivsufsort.divsufsort(letters) if len(letters) else np.empty(0, np.int32)
    except Exception as error:
        if type(error) is Exception:  # so it reports a failed allocation
            raise MemoryError from error
        raise


def _sorted_257(codes: Array, ends: Array) -> Array:
    """The same for 256 letters and `$`, which are one more than a byte holds.

    Two rare neighbours share a byte, and a second byte after it tells them apart. That keeps the
    order of all suffixes, and those that start at a second byte are dropped afterwards.
    """
    counts = np.bincount(codes[:: 1 + (len(codes) >> 20)], minlength=256)
    lower = 1 + int(np.argmin(counts[1:-1] + counts[2:]))
    shared = np.flatnonzero((codes == lower) | (codes == lower + 1))
    letters = codes + (codes <= lower)
    letters[ends] = 0
    letters = np.insert(letters, shared + 1, codes[shared] - lower)
    order = _sorted(letters[:-1])
    done = 0
    seconds = np.append(shared + 1 + np.arange(len(shared)), len(letters))
    for first in range(0, len(order), sorted_rows.TASK_ROWS):
        some = order[first : first + sorted_rows.TASK_ROWS]
        earlier = seconds.searchsorted(some)
        kept = (some - earlier)[seconds[earlier] != some]
        order[done : done + len(kept)] = kept
        done += len(kept)
    return order[:done]


@contextmanager
def _without_openmp(library: Any) -> Iterator[None]:
    """OpenMP would take every core whatever was asked, and wait for ever in a forked child.

    The setting is the calling thread's own. Some builds of the library have no OpenMP.
    """
    with ExitStack() as stack:
        with suppress(AttributeError):
            stack.callback(library.omp_set_num_threads, library.omp_get_max_threads())
            library.omp_set_num_threads(1)
        yield
