"""A segment's text as it is sorted.

A *stretch* is a run of letters between gaps. The *shortened* text is the stretches end to end,
each followed by one `$`.
"""

import numpy as np

from .._arrays import Array, offsets_of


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
        return positions + self.skipped[np.searchsorted(self.ends, positions)]
