"""Running the sorter's steps, each on all threads."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import combinations, combinations_with_replacement, pairwise

import numpy as np

from ..._arrays import Array, offsets_of
from ..._jit import run
from ..._threads import Pool
from .. import sorted_rows
from ..segment_text import SegmentText
from ..sorted_rows import SortedRows, room_for_rows
from . import buckets, induce, radix, ties
from .buckets import NO_RISE, Part
from .two_bit import TwoBit, two_bit
from .words import HEAD

_BUCKET_ROWS = 1 << 15  # at the most on average, so that a bucket is sorted within the cache
_MOST_IN_A_PART = 1 / 7  # of the rows. The words of one part are most of the sorter's memory.
_MOST_IN_A_BUCKET = 1 / 64  # of the rows. Each thread needs room for a copy of its bucket.
_WINDOWS_PER_ROW = 40  # that ties may cost, before divsufsort is the better bet
_PROBES = 1 << 15  # places at which a text is looked at for a short period
_LEAST_DISTINCT = 0.7  # of those
_GOLDEN = (5**0.5 - 1) / 2  # its multiples spread evenly, and fall in step with no period

_RISES = [4 * first + second for first, second in combinations(range(4), 2)]
_SLOTS_WITH_NO_RISE = sorted(
    int("".join(head), 4) for head in combinations_with_replacement("3210", HEAD)
)


class TooRepetitive(Exception):
    """Our own sorter gives up."""


def sort(
    text: SegmentText, lost: Array, pool: Pool, advance: Callable[[float], None]
) -> SortedRows:
    """`lost` gets a flag for each sample whose row is left open. No overlap row is filled in."""
    letters = two_bit(text, pool)
    if _has_short_period(letters):
        raise TooRepetitive
    sorter, done = _Sorter(letters, text.sample_rate, pool), 0
    rows = room_for_rows(text)
    planes, ends = rows.blocks.ravel(), np.zeros(1, np.int64)
    places = induce.Places(
        *sorter.firsts_by_slot(), planes, rows.marks, rows.samples, rows.end_rows, ends, lost
    )
    try:
        for some, filled in sorter.rows():
            count = run(induce.put_in_place, some, filled, places, steps=text.length)
            done += count
            advance(count / text.length)
    except TooRepetitive:
        advance(-done / text.length)
        raise
    rows.end_rows.sort()
    return rows


class _Sorter:
    def __init__(self, text: TwoBit, sample_rate: int, pool: Pool) -> None:
        self._text, self._sample_rate, self._pool = text, sample_rate, pool
        self._run = partial(run, steps=text.length)
        letters = ((text.length // _BUCKET_ROWS).bit_length() + 1) // 2
        self._letters = min(max(letters, HEAD), buckets.MOST_BUCKET_LETTERS)
        self._per_slot = 4 ** (self._letters - HEAD)  # buckets
        self._pieces = list(pairwise(np.linspace(0, text.length, pool.ahead + 1, dtype=np.int64)))
        sizes, samples = zip(*pool.map(self._count, self._pieces), strict=True)
        self._earlier = np.cumsum([0 * sizes[0], *sizes], axis=0)  # by piece and bucket
        self._sizes, self._samples = self._earlier[-1], np.sum(samples, axis=0)
        least = 16 * sorted_rows.TASK_ROWS  # too little memory to be worth saving
        largest = int(self._sizes.max())
        if largest > max(_MOST_IN_A_BUCKET * text.length, least):
            raise TooRepetitive
        room = max(int(_MOST_IN_A_PART * text.length), largest, min(text.length, least))
        self._words = np.empty(room, np.int64)
        self._windows = _WINDOWS_PER_ROW * text.length

    def firsts_by_slot(self) -> tuple[Array, Array]:
        """The first row and the first sample of the suffixes that begin with each slot."""
        return offsets_of(self._sizes)[:: self._per_slot].copy(), offsets_of(self._samples)

    def rows(self) -> Iterator[tuple[induce.Rows, int]]:
        """Those of each head come in order."""
        for rise in *_RISES, NO_RISE:
            heads = self._buckets_by_head(rise)
            for part in self._groups(np.concatenate(heads), len(self._words)):
                starts = np.full(len(self._sizes), -1)  # of the part's buckets, in `words`
                starts[part] = offsets_of(self._sizes[part])[:-1]
                list(self._pool.map(partial(self._deal, rise, starts), range(len(self._pieces))))
                owns = (head[starts[head] >= 0] for head in heads)
                groups = (g for own in owns for g in self._groups(own, sorted_rows.TASK_ROWS))
                sort_group = partial(self._sort, rise, starts)
                for spent, rows, filled in self._pool.map(sort_group, groups):
                    self._windows -= spent
                    yield rows, filled

    def _buckets_by_head(self, rise: int) -> list[Array]:
        """For the one head that is this rise, or for each head that has none."""
        numbers = np.arange(len(self._sizes))
        if rise != NO_RISE:
            return [numbers.reshape(16, -1)[rise]]
        return list(numbers.reshape(4**HEAD, -1)[_SLOTS_WITH_NO_RISE])

    def _count(self, piece: tuple[int, int]) -> tuple[Array, Array]:
        sizes, samples = np.zeros(4**self._letters, np.int32), np.zeros(4**HEAD, np.int32)
        self._run(buckets.count, self._text, *piece, 2 * self._letters, sizes)
        self._run(buckets.count_samples, self._text, *piece, self._sample_rate, samples)
        return sizes, samples

    def _deal(self, rise: int, starts: Array, piece: int) -> None:
        cursors = np.where(starts < 0, -1, starts + self._earlier[piece]).astype(np.int32)
        part = Part(rise, 2 * self._letters, cursors, self._words)
        sifted = np.empty(buckets.SIFT_ROOM, np.int32)
        self._run(buckets.deal, self._text, *self._pieces[piece], part, sifted)

    def _sort(self, rise: int, starts: Array, group: Array) -> tuple[int, induce.Rows, int]:
        """Some buckets of one head. Also returns the windows that ties cost."""
        sizes, allowed = self._sizes[group], self._windows
        words = self._words[starts[group[0]] :][: sizes.sum()]
        budget = ties.Budget(np.array([allowed]), np.empty(ties.STACK, np.int64))
        spare, counts = np.empty(sizes.max(), np.int64), np.empty(2 * radix.DIGITS, np.int32)
        room = radix.Room(spare, counts, budget)
        if not self._run(radix.sort_buckets, self._text, words, offsets_of(sizes), room):
            raise TooRepetitive
        slot = group[0] // self._per_slot if rise == NO_RISE else rise << 2 * (HEAD - 2)
        queue, rows = induce.room_for(len(words), self._sample_rate)
        filled = self._run(induce.induce, words, slot, rise != NO_RISE, queue, rows)
        return allowed - int(budget.windows[0]), rows, filled

    def _groups(self, among: Array, most_rows: int) -> Iterator[Array]:
        """Runs of buckets with at most so many rows, but for a larger bucket on its own."""
        among = among[self._sizes[among] > 0]
        start, firsts = 0, offsets_of(self._sizes[among])
        while start < len(among):
            stop = max(int(firsts.searchsorted(firsts[start] + most_rows, "right")) - 1, start + 1)
            yield among[start:stop]
            start = stop


def _has_short_period(text: TwoBit) -> bool:
    """Spot it at no cost: do the 64 letters at scattered places repeat?"""
    count = min(text.length >> 8, _PROBES)
    places = (np.arange(count) * _GOLDEN % 1 * (text.length // 4)).astype(np.int64)
    windows = text.letters[places[:, None] + np.arange(16)]
    return len(set(windows.view("V16").ravel().tolist())) < _LEAST_DISTINCT * count
