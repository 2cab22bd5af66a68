"""The letters of one segment, as the sorters take them."""

from functools import partial

import numpy as np

from fmindex._core.store.stretches import Stretches
from fmindex._core.store.texts import StoredText
from fmindex._runtime.arrays import Array, in_ranges
from fmindex._runtime.threads import Pool

_STEP = 1 << 20  # letters unpacked at once


class SegmentText(Stretches):
    def __init__(self, stored: StoredText, number: int) -> None:
        self.stored, self.sample_rate = stored, stored.layout.sample_rate
        self.start, owned_end, end = stored.layout.bounds(number)
        super().__init__(*stored.gaps(self.start, end)[:2], end - self.start)
        # A lone `$` needs no byte of its own, and 256 letters leave none.
        self.first_byte = np.uint8(len(self.ends) > 1 and len(stored.alphabet.letters) < 256)
        owned = np.clip(owned_end - self.start - self.sources, 0, self.stops - self.sources + 1)
        self.overlap_start = int(owned.sum())  # the first position of the next segment's

    def as_bytes(self, pool: Pool) -> Array:
        """A byte for each letter: 0 for `$`, else `first_byte` + its code."""
        letters, done = np.empty(self.length, np.uint8), 0
        stop = int(self.stops[-1]) + 1
        for piece in pool.map(partial(self._piece, stop), range(0, stop, _STEP)):
            letters[done : done + len(piece)] = piece
            done += len(piece)
        letters[self.ends] = 0
        return letters

    def _piece(self, stop: int, start: int) -> Array:
        """Some stretches, each with one more letter to become its `$`."""
        size = min(_STEP, stop - start)
        letters = self.stored.codes(self.start + start, self.start + start + size) + self.first_byte
        among = slice(self.stops.searchsorted(start), self.sources.searchsorted(start + size))
        starts = (self.sources[among] - start).clip(0)
        stops = (self.stops[among] + 1 - start).clip(0, size)
        return (
            letters if (stops - starts).sum() == size else letters[in_ranges(starts, stops, size)]
        )
