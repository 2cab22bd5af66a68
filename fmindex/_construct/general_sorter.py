"""Sorting with pydivsufsort: any alphabet, and no text is slow, but it takes 5 bytes a letter."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import numpy as np

from .._threads import Pool
from . import sorted_rows
from .segment_text import SegmentText
from .sorted_rows import Run, packed_run

_RUNS_AT_ONCE = 4  # memory is at its fullest here


def divsufsort(text: SegmentText, pool: Pool) -> Iterator[Run]:
    import pydivsufsort

    letters, step, rate = text.as_bytes(pool), sorted_rows.RUN_ROWS, text.sample_rate
    last = np.array([text.length - 1], np.int32)  # the last `$`, which is known to sort first
    try:
        with _without_openmp(pydivsufsort.dll.libdivsufsort):
            others = pydivsufsort.divsufsort(letters[:-1]) if text.length > 1 else last[:0]
    except Exception as error:  # it reports a failed allocation as a bare Exception
        raise MemoryError from error

    def run(first: int) -> Run:
        positions = others[max(first - 1, 0) : first + step - 1]
        positions = positions if first else np.append(last, positions)
        before = letters.take(positions - 1)
        is_end = (before if text.first_byte else positions) == 0
        marked = is_end | (positions // rate * rate == positions)
        samples = positions[np.flatnonzero(marked)]
        in_overlap = np.flatnonzero(positions >= text.overlap_start)
        codes, bits = before - text.first_byte, text.stored.alphabet.bits
        return packed_run(bits, first, codes, is_end, marked, samples, in_overlap)

    return pool.map(run, range(0, text.length, step), _RUNS_AT_ONCE)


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
