"""A segment's text as it is sorted.

A *stretch* is a run of letters between gaps. The *shortened* text is the stretches end to end,
each followed by one `$`.
"""

from functools import cached_property

import numpy as np

from fmindex._runtime.arrays import Array, offsets_of


class Stretches:
    def __init__(self, gap_starts: Array, gap_ends: Array, letters: int) -> None:
        """The gaps, like `sources` and `stops`, are counted from the segment's start."""
        starts, stops = np.append(0, gap_ends), np.append(gap_starts, letters)
        kept = starts < stops
        kept[0] |= not kept.any()  # with no letter at all there is still a `$`
        self.letters, self.sources, self.stops = letters, starts[kept], stops[kept]
        offsets = offsets_of(self.stops - self.sources + 1)
        self.length, self.ends = int(offsets[-1]), offsets[1:] - 1  # where each `$` is
        self.skipped = self.sources - offsets[:-1]  # letters dropped before each stretch

    def true_positions(self, positions: Array) -> Array:
        """Undo the shortening."""
        if not self.skipped[-1]:
            return positions
        shift, guide = self.guide
        stretch = guide[positions >> shift]
        later = np.flatnonzero(self.ends[stretch] < positions)
        stretch[later] = self.ends.searchsorted(positions[later])
        return positions + self.skipped[stretch]

    @cached_property
    def guide(self) -> tuple[int, Array]:
        """A shift, and for every 2**shift positions the stretch of the first, and so of most."""
        shift = max(6, (self.length // len(self.ends)).bit_length() - 6)
        return shift, self.ends.searchsorted(np.arange(0, self.length, 1 << shift)).astype(np.int32)
