"""Running the sorter's steps, each on all threads."""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise

import numpy as np

from ..._arrays import Array, offsets_of
from ..._jit import run
from ..._threads import Pool
from .. import sorted_rows
from ..segment_text import SegmentText
from ..sorted_rows import Run, packed_run
from . import buckets, radix, ties
from .buckets import Part
from .two_bit import TwoBit, two_bit

_BUCKET_ROWS = 1 << 15  # at the most on average, so that a bucket is sorted within the cache
_MOST_IN_A_PART = 1 / 7  # of the rows. The words of one part are most of the sorter's memory.
_MOST_IN_A_BUCKET = 1 / 64  # of the rows. Each thread needs room for a copy of its bucket.
_WINDOWS_PER_ROW = 40  # that ties may cost, before divsufsort is the better bet
_PROBES = 1 << 15  # places at which a text is looked at for a short period
_LEAST_DISTINCT = 0.7  # of those
_GOLDEN = (5**0.5 - 1) / 2  # its multiples spread evenly, and fall in step with no period


class TooRepetitive(Exception):
    """Our own sorter gives up."""


def sort(text: SegmentText, lost: Array, pool: Pool) -> Iterator[Run]:
    """The rows, in order. `lost` gets a flag for each sample whose row is left open."""
    letters = two_bit(text, pool)
    if _has_short_period(letters):
        raise TooRepetitive
    sorter = _Sorter(letters, text.sample_rate, lost, pool)
    for part in sorter.parts():
        yield from sorter.sort(part)


class _Sorter:
    def __init__(self, text: TwoBit, sample_rate: int, lost: Array, pool: Pool) -> None:
        self._text, self._sample_rate, self._lost, self._pool = text, sample_rate, lost, pool
        letters = ((text.length // _BUCKET_ROWS).bit_length() + 1) // 2
        self._letters = min(max(letters, 2), buckets.MOST_BUCKET_LETTERS)
        self._pieces = list(pairwise(np.linspace(0, text.length, pool.ahead + 1, dtype=np.int64)))
        self._sizes = np.array(list(pool.map(self._count, self._pieces)))  # by piece and bucket
        self._first_rows = offsets_of(self._sizes.sum(axis=0))
        least = 16 * sorted_rows.RUN_ROWS  # too little memory to be worth saving
        largest = int(np.diff(self._first_rows).max())
        if largest > max(_MOST_IN_A_BUCKET * text.length, least):
            raise TooRepetitive
        room = max(int(_MOST_IN_A_PART * text.length), largest, min(text.length, least))
        self._words = np.empty(room, np.int64)
        self._windows = _WINDOWS_PER_ROW * text.length

    def parts(self) -> Iterator[range]:
        """The buckets that share two letters, or as many of those as there is room for."""
        count = 4 ** (self._letters - 2)
        for first in range(0, 16 * count, count):
            yield from self._groups(range(first, first + count), len(self._words))

    def sort(self, part: range) -> Iterator[Run]:
        list(self._pool.map(partial(self._deal, part), range(len(self._pieces))))
        groups = self._groups(part, sorted_rows.RUN_ROWS)
        for spent, rows in self._pool.map(partial(self._sort_buckets, part), groups):
            self._windows -= spent
            yield rows

    def _count(self, piece: tuple[int, int]) -> Array:
        sizes = np.zeros(4**self._letters, np.int32)
        run(buckets.count, self._text, *piece, 2 * self._letters, sizes, steps=self._text.length)
        return sizes

    def _deal(self, part: range, piece: int) -> None:
        own = slice(part.start, part.stop)
        cursors = self._first_rows[own] - self._first_rows[part.start]
        cursors = (cursors + self._sizes[:piece, own].sum(axis=0)).astype(np.int32)
        room = Part(2 * self._letters, part.start, cursors, self._words)
        args = *self._pieces[piece], room, np.empty(buckets.SIFT_ROOM, np.int32)
        run(buckets.deal, self._text, *args, steps=self._text.length)

    def _sort_buckets(self, part: range, some: range) -> tuple[int, Run]:
        """Returns the windows that ties cost, and the rows."""
        first = int(self._first_rows[some.start])
        bounds = self._first_rows[some.start : some.stop + 1] - first
        words, size = self._words[first - self._first_rows[part.start] :], int(bounds[-1])
        allowed = self._windows
        budget = ties.Budget(np.array([allowed]), np.empty(ties.STACK, np.int64))
        spare = np.empty(np.diff(bounds).max(), np.int64)
        room = radix.Room(spare, np.empty(3 * radix.DIGITS, np.int32), budget)
        before, marked = np.empty(size, np.uint8), np.empty(size, bool)
        rows = radix.Rows(self._sample_rate, before, marked, np.empty(size, np.int32), self._lost)
        args = self._text, words, bounds, room, rows
        samples = run(radix.sort_buckets, *args, steps=self._text.length)
        if samples < 0:
            raise TooRepetitive
        packed = packed_run(
            2, first, before - 1, before == 0, marked, rows.samples[:samples], bounds[:0]
        )
        return allowed - int(budget.windows[0]), packed

    def _groups(self, among: range, most_rows: int) -> Iterator[range]:
        """Runs of buckets with at most so many rows, but for a larger bucket on its own."""
        start, first_rows = among.start, self._first_rows
        while start < among.stop:
            fitting = int(first_rows.searchsorted(first_rows[start] + most_rows, "right")) - 1
            stop = min(max(fitting, start + 1), among.stop)
            if first_rows[start] < first_rows[stop]:
                yield range(start, stop)
            start = stop


def _has_short_period(text: TwoBit) -> bool:
    """Spot it at no cost: do the 64 letters at scattered places repeat?"""
    count = min(text.length >> 8, _PROBES)
    places = (np.arange(count) * _GOLDEN % 1 * (text.length // 4)).astype(np.int64)
    windows = text.letters[places[:, None] + np.arange(16)]
    return len(set(windows.view("V16").ravel().tolist())) < _LEAST_DISTINCT * count
