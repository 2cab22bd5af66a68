"""The letters of one segment, as they are sorted.

A *stretch* is a run of letters between gaps. The sorters see the stretches end to end, each
followed by one `$`, and count positions in that shortened text.
"""

from functools import partial

import numpy as np

from .._arrays import Array, offsets_of
from .._store.texts import StoredText, in_gaps
from .._threads import Pool

_STEP = 1 << 20  # letters unpacked at once


class SegmentText:
    def __init__(self, stored: StoredText, number: int) -> None:
        self.stored, self.sample_rate = stored, stored.layout.sample_rate
        self.start, owned_end, end = stored.layout.bounds(number)
        gap_starts, gap_ends, _ = stored.gaps(self.start, end)
        starts, stops = np.append(0, gap_ends), np.append(gap_starts, end - self.start)
        kept = starts < stops
        kept[0] |= not kept.any()  # with no letter at all there is still a `$`
        self.sources, self._stops = starts[kept], stops[kept]  # counted from `start`
        offsets = offsets_of(self._stops - self.sources + 1)
        self.length, self.ends = int(offsets[-1]), offsets[1:] - 1  # where each `$` is
        self._skipped = self.sources - offsets[:-1]
        self.first_byte = np.uint8(len(self.ends) > 1)  # a lone `$` needs no byte of its own
        owned = np.clip(owned_end - self.start - self.sources, 0, np.diff(offsets))
        self.overlap_start = int(owned.sum())  # the first position of the next segment's

    def true_positions(self, positions: Array) -> Array:
        """Undo the shortening of gaps."""
        if not self._skipped[-1]:
            return positions
        return positions + self._skipped[np.searchsorted(self.ends, positions)]

    def as_bytes(self, pool: Pool) -> Array:
        """A byte for each letter: 0 for `$`, else `first_byte` + its code."""
        letters, done = np.empty(self.length, np.uint8), 0
        stop = int(self._stops[-1]) + 1
        for piece in pool.map(partial(self._piece, stop), range(0, stop, _STEP)):
            letters[done : done + len(piece)] = piece
            done += len(piece)
        letters[self.ends] = 0
        return letters

    def _piece(self, stop: int, start: int) -> Array:
        """Some stretches, each with one more letter to become its `$`."""
        size = min(_STEP, stop - start)
        letters = self.stored.codes(self.start + start, self.start + start + size) + self.first_byte
        among = slice(self._stops.searchsorted(start), self.sources.searchsorted(start + size))
        starts = (self.sources[among] - start).clip(0)
        stops = (self._stops[among] + 1 - start).clip(0, size)
        return letters if (stops - starts).sum() == size else letters[in_gaps(starts, stops, size)]
