"""Sorting with pydivsufsort: any alphabet, and no text is slow, but it takes 5 bytes a letter."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import numpy as np

from .._arrays import Array, pack_bits, pack_planes
from .._threads import Pool
from . import sorted_rows
from .segment_text import SegmentText
from .sorted_rows import SortedRows, room_for_rows

_TASKS_AT_ONCE = 4  # memory is at its fullest here


def divsufsort(text: SegmentText, pool: Pool, advance: Callable[[float], None]) -> SortedRows:
    import pydivsufsort

    letters, step, rate = text.as_bytes(pool), sorted_rows.TASK_ROWS, text.sample_rate
    last = np.array([text.length - 1], np.int32)  # the last `$`, which is known to sort first
    try:
        with _without_openmp(pydivsufsort.dll.libdivsufsort):
            others = pydivsufsort.divsufsort(letters[:-1]) if text.length > 1 else last[:0]
    except Exception as error:  # it reports a failed allocation as a bare Exception
        raise MemoryError from error

    rows, bits = room_for_rows(text), text.stored.alphabet.bits

    def pack(first: int) -> tuple[Array, Array, Array]:
        """Fills some blocks, and returns their part of each list."""
        positions = others[max(first - 1, 0) : first + step - 1]
        positions = positions if first else np.append(last, positions)
        before = letters.take(positions - 1)
        is_end = (before if text.first_byte else positions) == 0
        marked = is_end | (positions // rate * rate == positions)
        planes = pack_planes((before - text.first_byte) * ~is_end, bits)
        among = slice(first >> 5, (first >> 5) + len(planes))
        rows.blocks[among, :bits], rows.marks[among] = planes, pack_bits(marked, len(planes))
        ends, in_overlap = np.flatnonzero(is_end), np.flatnonzero(positions >= text.overlap_start)
        return positions[np.flatnonzero(marked)], first + ends, first + in_overlap

    unfilled = [rows.samples, rows.end_rows, rows.overlap_rows]
    firsts = range(0, text.length, step)
    for parts in pool.map(pack, firsts, _TASKS_AT_ONCE):
        for i, part in enumerate(parts):
            unfilled[i][: len(part)], unfilled[i] = part, unfilled[i][len(part) :]
        advance(1 / len(firsts))
    return rows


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
