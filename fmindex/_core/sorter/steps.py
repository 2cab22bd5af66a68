"""This file runs the sorter's steps, each on all threads.

The text is read once for each of the six ascents and once for the suffixes with none, or more often
if their words would not fit. Each such *pass* distributes, sorts and induces, and reuses one array.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain, combinations, combinations_with_replacement, pairwise
from threading import get_ident

import numpy as np

from fmindex._runtime.arrays import Array, offsets_of, portions
from fmindex._runtime.jit import run_compiled as run
from fmindex._runtime.threads import Pool

from . import buckets, induce, sorted_rows, ties
from .buckets import NO_ASCENT, Buckets
from .sorted_rows import SegmentText, SortedRows, room_for_rows
from .two_bit import TwoBit, two_bit
from .words import PREFIX

_BUCKET_ROWS = 1 << 15  # at the most on average, so that a bucket is sorted within the cache
_MOST_IN_A_PASS = 1 / 7  # of the rows. The words of one pass are most of the sorter's memory.
_MOST_IN_A_BUCKET = 1 / 64  # of the rows. Each thread needs room for a copy of its bucket.
# Ties may cost so many windows of letters before divsufsort is the better bet. Most are earned as
# words are sorted, so that a text that costs too much shows it early.
_WINDOWS_PER_ROW = 8
_WINDOWS_PER_WORD = 80
_LEAST_STRETCH = 16  # letters from one `$` to the next, on average. With fewer, most keys are tied.
_SPOT_CHECKS = 1 << 15  # places at which a text is looked at for a short period
_LEAST_DISTINCT = 0.7  # of those
_GOLDEN = (5**0.5 - 1) / 2  # times the squares, it scatters places in step with no period

_ASCENTS = [4 * first + second for first, second in combinations(range(4), 2)]
_SLOTS_WITH_NO_ASCENT = sorted(
    int("".join(prefix), 4) for prefix in combinations_with_replacement("3210", PREFIX)
)


class TooRepetitive(Exception):
    """Ordering the ties would take too long, so divsufsort is to take over."""


def sort(text: SegmentText, pool: Pool, advance: Callable[[float], None]) -> SortedRows:
    """Sort a segment's suffixes, but leave the overlap's rows and the lost samples unknown."""
    if text.length < _LEAST_STRETCH * len(text.ends):
        raise TooRepetitive
    letters = two_bit(text, pool)
    if _has_short_period(letters):
        raise TooRepetitive
    sorter = _Sorter(letters, text.sample_rate, pool)
    done = 0
    lost = np.zeros(-(-text.length // text.sample_rate), bool)
    rows = room_for_rows(text)._replace(lost=lost)
    planes = rows.blocks.ravel()
    ends = np.zeros(1, np.int64)
    # The system hands out memory at its first use. All threads wait for that here, not one later.
    parts = (np.array_split(array, pool.ahead) for array in (planes, rows.marks, rows.samples))
    pool.each(lambda part: part.fill(0), chain(*parts))
    to = induce.Destination(
        *sorter.firsts_by_slot(), planes, rows.marks, rows.samples, rows.end_rows, ends, lost
    )
    try:
        for some, filled in sorter.rows():
            count = run(induce.put_in_place, some, filled, to, steps=text.length)
            done += count
            advance(count / text.length)
    except TooRepetitive:
        advance(-done / text.length)
        raise
    rows.end_rows.sort()
    return rows


class _Sorter:
    def __init__(self, text: TwoBit, sample_rate: int, pool: Pool) -> None:
        self._text = text
        self._sample_rate = sample_rate
        self._pool = pool
        self._run = partial(run, steps=text.length)
        letters = ((text.length // _BUCKET_ROWS).bit_length() + 1) // 2
        self._letters = min(max(letters, PREFIX), buckets.MOST_BUCKET_LETTERS)
        self._per_slot = 4 ** (self._letters - PREFIX)  # buckets
        self._pieces = list(pairwise(np.linspace(0, text.length, pool.ahead + 1, dtype=np.int64)))
        sizes, samples = zip(*pool.map(self._count, self._pieces), strict=True)
        self._earlier = np.cumsum([0 * sizes[0], *sizes], axis=0)  # by piece and bucket
        self._sizes = self._earlier[-1]
        self._samples = np.sum(samples, axis=0)
        least = 16 * sorted_rows.TASK_ROWS  # too little memory to be worth saving
        largest = int(self._sizes.max())
        at_ends = 2 * len(text.ends)  # the first bucket also has each `$`, each A$, and so on
        if largest > max(_MOST_IN_A_BUCKET * text.length, least) + at_ends:
            raise TooRepetitive
        room = max(int(_MOST_IN_A_PASS * text.length), largest, min(text.length, least))
        self._words = np.empty(room, np.int64)
        self._windows = _WINDOWS_PER_ROW * text.length
        self._copies: dict[int, Array] = {}  # for each thread

    def firsts_by_slot(self) -> tuple[Array, Array]:
        """Give the first row, and the first sample, of each string of PREFIX letters."""
        return offsets_of(self._sizes)[:: self._per_slot].copy(), offsets_of(self._samples)

    def rows(self) -> Iterator[tuple[induce.Induced, int]]:
        """Yield batches of rows, each with the length of its `bits`. A prefix's come in order."""
        for ascent in *_ASCENTS, NO_ASCENT:
            prefixes = self._buckets_by_prefix(ascent)
            for in_pass in self._groups(np.concatenate(prefixes), len(self._words)):
                starts = np.full(len(self._sizes), -1)  # of this pass's buckets, in `words`
                starts[in_pass] = offsets_of(self._sizes[in_pass])[:-1]
                self._pool.each(partial(self._distribute, ascent, starts), range(len(self._pieces)))
                owns = (prefix[starts[prefix] >= 0] for prefix in prefixes)
                groups = (g for own in owns for g in self._groups(own, sorted_rows.TASK_ROWS))
                sort_group = partial(self._sort, ascent, starts)
                for spent, rows, filled in self._pool.map(sort_group, groups):
                    # Threads spend side by side, and each must find the long copies for itself.
                    self._windows -= min(spent, spent // max(1, self._pool.ahead // 2))
                    yield rows, filled

    def _buckets_by_prefix(self, ascent: int) -> list[Array]:
        """List the buckets that begin with an ascent; for NO_ASCENT, those of each such prefix."""
        numbers = np.arange(len(self._sizes))
        if ascent != NO_ASCENT:
            return [numbers.reshape(16, -1)[ascent]]
        return list(numbers.reshape(4**PREFIX, -1)[_SLOTS_WITH_NO_ASCENT])

    def _count(self, piece: tuple[int, int]) -> tuple[Array, Array]:
        sizes = np.zeros(4**self._letters, np.int32)
        samples = np.zeros(4**PREFIX, np.int32)
        self._run(buckets.count, self._text, *piece, 2 * self._letters, sizes)
        self._run(buckets.count_samples, self._text, *piece, self._sample_rate, samples)
        return sizes, samples

    def _distribute(self, ascent: int, starts: Array, piece: int) -> None:
        cursors = np.where(starts < 0, -1, starts + self._earlier[piece]).astype(np.int32)
        into = Buckets(ascent, 2 * self._letters, cursors, self._words)
        finds = np.empty(buckets.SCAN_ROOM, np.int32)
        self._run(buckets.distribute, self._text, *self._pieces[piece], into, finds)

    def _sort(self, ascent: int, starts: Array, group: Array) -> tuple[int, induce.Induced, int]:
        """Sort some buckets of one prefix, and induce. Also returns what the ties' budget lost."""
        sizes = self._sizes[group]
        words = self._words[starts[group[0]] :][: sizes.sum()]
        before = self._windows
        allowed = before + _WINDOWS_PER_WORD * len(words)
        copies = self._copies.setdefault(get_ident(), np.zeros(ties.COPY_ROOM, np.int32))
        stack = np.empty(ties.STACK, np.int64)
        budget = ties.TieBudget(np.array([allowed]), stack, copies, self._sample_rate)
        spare = np.empty(sizes.max(), np.int64)
        counts = np.empty(2 * buckets.DIGITS, np.int32)
        args = words, offsets_of(sizes), spare, counts, budget
        if not self._run(buckets.sort_buckets, self._text, *args):
            raise TooRepetitive
        slot = group[0] // self._per_slot if ascent == NO_ASCENT else ascent << (2 * (PREFIX - 2))
        queue, rows = induce.room_for(len(words), self._sample_rate)
        filled = self._run(induce.induce, words, slot, ascent != NO_ASCENT, queue, rows)
        return before - int(budget.windows[0]), rows, filled

    def _groups(self, among: Array, most_rows: int) -> Iterator[Array]:
        """Cut a list of buckets into groups of at most so many rows. A larger one stands alone."""
        among = among[self._sizes[among] > 0]
        return (among[some] for some in portions(self._sizes[among], most_rows))


def _has_short_period(text: TwoBit) -> bool:
    """Guess that a text is periodic if the 64 letters at scattered places often repeat."""
    count = min(text.length >> 8, _SPOT_CHECKS)
    places = (np.arange(count) ** 2 * _GOLDEN % 1 * (text.length // 4)).astype(np.int64)
    windows = text.letters[places[:, None] + np.arange(16)]
    return len(set(windows.view("V16").ravel().tolist())) < _LEAST_DISTINCT * count
