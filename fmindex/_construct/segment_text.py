"""The letters of one segment, made ready for sorting."""

from functools import partial

import numpy as np

from .._arrays import Array
from .._store.stored import StoredText, in_gaps
from .._threads import Pool
from .suffix_words import PADDING

_STEP = 1 << 20  # letters unpacked at once


class SegmentText:
    """A segment's letters as the sorters take them. Each gap, and the end, is one `$`."""

    def __init__(self, stored: StoredText, number: int, pool: Pool) -> None:
        start, owned_end, end = stored.layout.bounds(number)
        self.letters = np.zeros(end - start + 1 + PADDING, np.int8)
        owned = owned_end - start
        length, resumes, skips = 0, [np.array([0])], [np.array([0])]
        read = partial(_shortened, stored, start, end)
        for letters, places, dropped in pool.map(read, range(start, end, _STEP)):
            self.letters[length : length + len(letters)] = letters
            resumes.append(length + places)
            skips.append(dropped)
            length += len(letters)
        if not length or self.letters[length - 1]:
            length += 1
        self.length, self.letters = length, self.letters[: length + PADDING]
        self._resumes, self._skipped = np.concatenate(resumes), np.cumsum(np.concatenate(skips))
        # The first place in the shortened text that belongs to the next segment.
        stretch = np.searchsorted(self._resumes + self._skipped, owned, "right") - 1
        stretch_end = np.append(self._resumes, length)[stretch + 1]
        self.overlap_start = int(min(owned - self._skipped[stretch], stretch_end))

    def true_positions(self, positions: Array) -> Array:
        """Undo the shortening of gaps."""
        if len(self._resumes) == 1:
            return positions
        return positions + self._skipped[np.searchsorted(self._resumes, positions, "right") - 1]


def _shortened(stored: StoredText, first: int, end: int, start: int) -> tuple[Array, Array, Array]:
    """A piece with each gap cut to one `$`; where in it letters were dropped, and how many."""
    stop = min(start + _STEP, end)
    letters = stored.codes(start, stop) + np.uint8(1)
    gap_starts, gap_ends, _ = stored.gaps(start, stop)
    if not len(gap_starts):
        return letters, gap_starts, gap_ends
    letters[in_gaps(gap_starts, gap_ends, len(letters))] = 0
    follows_letter = np.append(gap_starts[0] > 0, gap_starts[1:] > gap_ends[:-1])
    if start > first and not len(stored.gaps(start - 1, start)[0]):
        follows_letter[0] = True
    drop_starts = gap_starts + follows_letter
    drop_starts, drop_ends = drop_starts[drop_starts < gap_ends], gap_ends[drop_starts < gap_ends]
    dropped = drop_ends - drop_starts
    if len(dropped):
        letters = letters[~in_gaps(drop_starts, drop_ends, len(letters))]
    return letters, drop_ends - np.cumsum(dropped), dropped
