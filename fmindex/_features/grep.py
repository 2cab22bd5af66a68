"""`--format grep` and `--add line`: the line on which each hit starts, in an index of bytes.

This is Occ again, for one letter in the text itself. The index keeps the number of LFs before
every 512th byte, and the rest are counted from there. So the time follows the hits.
"""

from collections.abc import Iterable, Iterator
from typing import BinaryIO

import numpy as np

from fmindex._core.hits import Hits
from fmindex._core.letters import LETTERS_AT_ONCE, read_ranges
from fmindex._core.store.descriptions import LINE_STEP
from fmindex._core.store.stored import MAX_LENGTH, StoredIndex
from fmindex._core.tasks import Piece
from fmindex._io.table import Cells, write_rows_of
from fmindex._runtime.arrays import Array, portions, unpack_bits
from fmindex._runtime.threads import Pool

_WORDS = LINE_STEP // 32  # of one bit plane, in a step
_AT_ONCE = 1 << 12  # places, each of which takes a few kilobytes while it is counted


class LineFinder:
    """A line finder counts the LFs before a position, and finds the position of the nth."""

    def __init__(self, stored: StoredIndex) -> None:
        self._text = text = stored.reference
        self._counts = stored.descriptions(lines=True).line_feeds(text.layout.length)
        self._code = int(text.alphabet.codes[ord("\n")])

    def numbers(self, hits: Hits) -> Array:
        """Give the line on which each hit starts, from 1 in its record."""
        records, which = np.unique(hits.record, return_inverse=True)
        firsts = self._text.record_starts[records]
        return self._before(firsts[which] + hits.start) - self._before(firsts)[which] + 1

    def bounds(self, records: Array, numbers: Array) -> tuple[Array, Array]:
        """Give where these lines of these records start in the stored text, and where they end."""
        first, last = self._text.record_starts[records], self._text.record_starts[records + 1] - 1
        line_end = self._before(first) + numbers - 1  # its place among all LFs
        start = np.where(numbers > 1, self._position(line_end - 1) + 1, first).clip(first, last)
        return start, self._position(line_end).clip(start, last)

    def _before(self, positions: Array) -> Array:
        counts = self._counts[positions // LINE_STEP]
        for some, starts, found in self._line_feeds(positions // LINE_STEP):
            places = starts + positions[some] % LINE_STEP
            counts[some] += found.searchsorted(places) - found.searchsorted(starts)
        return counts

    def _position(self, places: Array) -> Array:
        """Give the position of each of these LFs, or one past the text if there are fewer."""
        steps = (self._counts.searchsorted(places, "right") - 1).clip(0)
        positions = steps * LINE_STEP
        for some, starts, found in self._line_feeds(steps):
            nth = found.searchsorted(starts) + places[some] - self._counts[steps[some]]
            positions[some] += np.append(found, MAX_LENGTH).take(nth, mode="clip") - starts
        return positions

    def _line_feeds(self, steps: Array) -> Iterator[tuple[slice, Array, Array]]:
        """Lay some of these steps end to end. Yields which, where each starts, and all the LFs."""
        bits = self._text.alphabet.bits
        for first in range(0, len(steps), _AT_ONCE):
            some = slice(first, first + _AT_ONCE)
            distinct, which = np.unique(steps[some], return_inverse=True)
            text = self._text.packed_around(distinct * LINE_STEP, (distinct + 1) * LINE_STEP)
            groups = (distinct[:, None] * _WORDS + np.arange(_WORDS)).ravel()
            words = text.words.reshape(-1, bits).take(groups, 0, mode="clip")
            flags = np.full(len(words), -(self._code >= 0), np.int32)
            for plane in range(bits):
                flags &= words[:, plane] if self._code >> plane & 1 else ~words[:, plane]
            yield some, which * LINE_STEP, np.flatnonzero(unpack_bits(flags))


def write_as_grep(out: BinaryIO, stored: StoredIndex, pieces: Iterable[Piece], pool: Pool) -> None:
    """Write RECORD:LINE:TEXT for each pattern and each line on which it has a hit."""
    finder, text = LineFinder(stored), stored.reference

    def distinct() -> Iterator[tuple[Array, Array]]:
        last = np.full((3, 1), -1)
        for piece, numbers in pool.map(lambda piece: (piece, finder.numbers(piece.hits)), pieces):
            keys = np.stack([piece.patterns.first + piece.hits.pattern, piece.hits.record, numbers])
            is_new = np.diff(keys, prepend=last).any(axis=0)
            last = keys[:, -1:] if len(numbers) else last
            yield piece.hits.record[is_new], numbers[is_new]

    def rows() -> Iterator[list[Cells]]:
        bounded = pool.map(lambda lines: (*lines, *finder.bounds(*lines)), distinct())
        for records, numbers, starts, stops in bounded:
            for some in portions(stops - starts, LETTERS_AT_ONCE):
                lines = read_ranges(text, starts[some], stops[some])
                yield [
                    Cells(records[some], text.names),
                    Cells(numbers[some], before=b":"),
                    Cells(np.arange(len(lines)), lines, before=b":"),
                ]

    write_rows_of(out, [], rows(), pool)
