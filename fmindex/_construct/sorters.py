"""Two ways to sort a segment's suffixes. Both hand over the same rows, in runs.

The text has one byte a letter (0 for `$`, else 1 + code), and PADDING zeros follow it.
"""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .._arrays import Array, offsets_of
from .._jit import run
from .._threads import Pool
from . import suffix_words

Result = TypeVar("Result")

RUN_ROWS = 1 << 18  # small enough to stay in the cache from the sort to the fill
_PIECE_LETTERS = 1 << 23
_WORK_PER_ROW = 48  # tie-breaking may cost this much before divsufsort is the better bet
_HEAD_START = 3  # per letter of the segment: a genome's first bucket, AAAAAA, is its hardest


class Rows(NamedTuple):
    first: int
    positions: Array  # this run of the suffix array
    before: Array  # the letter before each position: this run of the BWT


class TooRepetitive(Exception):
    """The bucket sorter gives up."""


def divsufsort(text: Array, use: Callable[[Rows], Result], pool: Pool) -> Iterator[Result]:
    """The general sorter: any alphabet, and no text is slow."""
    import pydivsufsort

    try:
        with _without_openmp(pydivsufsort.dll.libdivsufsort):
            suffix_array = pydivsufsort.divsufsort(text[: -suffix_words.PADDING].view(np.uint8))
    except Exception as error:  # it reports a failed allocation as a bare Exception
        raise MemoryError from error

    def use_run(first: int) -> Result:
        positions = suffix_array[first : first + RUN_ROWS]
        return use(Rows(first, positions, text.take(positions - 1)))

    return pool.map(use_run, range(0, len(suffix_array), RUN_ROWS))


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


def bucket_sort(text: Array, use: Callable[[Rows], Result], pool: Pool) -> Iterator[Result]:
    """The quick sorter for four letters; see `suffix_words.py`.

    It takes half of the buckets at a time, so it needs no more memory than divsufsort.
    """
    length = len(text) - suffix_words.PADDING
    if length > suffix_words.POSITION_MASK or _mostly_repeats(text):
        raise TooRepetitive
    pieces = list(pairwise([*range(0, length, _PIECE_LETTERS), length]))
    sizes = np.array(list(pool.map(partial(_count, text), pieces)))  # by piece and bucket
    first_rows = offsets_of(sizes.sum(axis=0))
    capacity = length // 2 + length // 50 + 1
    if np.diff(first_rows).max() > capacity:
        raise TooRepetitive
    words = np.empty(capacity + 8 * len(pieces), np.int64)
    credit = _HEAD_START * length

    def scatter(buckets: range, piece: int) -> None:
        wanted = np.zeros(suffix_words.BUCKETS, np.int8)
        wanted[buckets.start : buckets.stop] = 1
        ends = first_rows[:-1] - first_rows[buckets.start] + sizes[:piece].sum(axis=0)
        ends[wanted == 0] = capacity + 8 * piece
        run(suffix_words.scatter, text, *pieces[piece], ends, wanted, words, steps=length)

    def finish(offset: int, buckets: range) -> tuple[int, list[Result]]:
        """Sort some buckets and use their rows. Returns the credit that this gained."""
        first = int(first_rows[buckets.start])
        bounds = first_rows[buckets.start : buckets.stop + 1] - first
        some = words[first - offset :][: bounds[-1]]
        for start, stop in pairwise(bounds.tolist()):
            some[start:stop].sort()
        earned, stack = _WORK_PER_ROW * len(some), np.empty(3 << 16, np.int64)
        budget = credit + earned
        work = run(suffix_words.break_ties, text, some, bounds, stack, budget, steps=length)
        if work > budget:
            raise TooRepetitive
        runs = (_rows(first + i, some[i : i + RUN_ROWS]) for i in range(0, len(some), RUN_ROWS))
        return earned - work, [use(rows) for rows in runs]

    for half in _group_buckets(first_rows, range(suffix_words.BUCKETS), capacity):
        list(pool.map(partial(scatter, half), range(len(pieces))))
        groups = _group_buckets(first_rows, half, RUN_ROWS)
        for gained, results in pool.map(partial(finish, int(first_rows[half.start])), groups):
            credit += gained
            yield from results


def _count(text: Array, piece: tuple[int, int]) -> Array:
    sizes = np.zeros(suffix_words.BUCKETS, np.int64)
    run(suffix_words.count_buckets, text, *piece, sizes, steps=len(text))
    return sizes


def _rows(first: int, words: Array) -> Rows:
    positions, before = np.empty(len(words), np.int32), np.empty(len(words), np.int8)
    run(suffix_words.unpack, words, positions, before, steps=len(words))
    return Rows(first, positions, before)


def _group_buckets(first_rows: Array, buckets: range, most_rows: int) -> Iterator[range]:
    """Runs of buckets with at most `most_rows` rows, but for a larger bucket on its own."""
    start = buckets.start
    while start < buckets.stop:
        fitting = int(np.searchsorted(first_rows, first_rows[start] + most_rows, "right")) - 1
        stop = min(max(fitting, start + 1), buckets.stop)
        yield range(start, stop)
        start = stop


def _mostly_repeats(text: Array) -> bool:
    """Spot a short period at no cost: do 64-letter words from scattered places repeat?"""
    places = np.random.default_rng(0).integers(
        0, len(text) - suffix_words.PADDING, min(len(text) >> 8, 1 << 15)
    )
    return len({text[place : place + 64].tobytes() for place in places}) < 0.75 * len(places)
