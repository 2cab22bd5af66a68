"""A compact index stores no text, so what a job needs of it is extracted from the BWT.

A *walk* starts at an anchor, which is a position whose row is stored, and LF passes the letters
before it from right to left.
"""

import mmap
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fmindex._core.lanes import LANES
from fmindex._core.segment import Segment, fetch_row, step_back
from fmindex._core.store.container import Container
from fmindex._core.store.texts import IndexedText, Stretches
from fmindex._core.text import SPARE_GROUPS, Text
from fmindex._runtime.arrays import Array, offsets_of, pack_planes, spread
from fmindex._runtime.jit import run

from .layout import CompactLayout
from .thin_samples import ThinSamples

CHUNK = 512  # letters that are unpacked together, and then kept
_LOT = 1024  # chunks that are unpacked in one call
_MOST_KNOWN = 4096  # segments whose stretches are kept


class Walks(NamedTuple):
    """A walk starts at a row, skips some letters, and writes the next ones from right to left."""

    rows: Array  # `extract` overwrites them
    skips: Array
    lengths: Array
    stops: Array  # in the output


class CompactText(IndexedText):
    """A compact index stores no letters, so this text extracts them from the BWT when asked."""

    def __init__(self, layout: CompactLayout, files: Sequence[Container]) -> None:
        super().__init__(layout, files)
        self._known_stretches: dict[int, Stretches] = {}
        self._is_whole = False

    def check(self) -> None:
        super().check()
        for number in range(self.layout.segment_count):
            self._stretches(number)

    def codes(self, start: int, stop: int) -> Array:
        """Extract these codes and keep none, so that a whole text passes in bounded memory."""
        return self._extracted(np.array([start]), np.array([stop]))

    def packed_around(self, starts: Array, stops: Array) -> Text:
        """Extract the chunks that these ranges touch, and keep them. Threads need no lock."""
        text, chunks, begun, done = self._kept
        if not self._is_whole:
            wanted = _covered(
                np.asarray(starts) // CHUNK, -(-np.asarray(stops) // CHUNK), len(done)
            )
            missing = wanted[~done[wanted]]
            lots = [missing[first : first + _LOT] for first in range(0, len(missing), _LOT)]
            for passed_over in begun, done:  # at first, leave to other threads what they began
                for lot in lots:
                    if len(lot := lot[~passed_over[lot]]):
                        begun[lot] = True
                        chunks[lot] = self._packed_chunks(lot)
                        done[lot] = True
            self._is_whole |= len(wanted) == len(done)
        return text

    def forget(self) -> None:
        vars(self).pop("_kept", None)
        self._is_whole = False

    @cached_property
    def _kept(self) -> tuple[Text, Array, Array, Array]:
        """Make room for all of the packed text. Only the pages in use take memory.

        Returns it as a text and as chunks, and flags for the chunks that are begun and done.
        """
        count = -(-self.layout.length // CHUNK)
        words = CHUNK // 32 * self.alphabet.bits  # in a chunk
        size = 4 * (count * words + SPARE_GROUPS * self.alphabet.bits)
        room = np.frombuffer(mmap.mmap(-1, size, access=mmap.ACCESS_COPY), np.int32)
        begun, done = np.zeros((2, count), bool)
        chunks = room[: count * words].reshape(count, -1)
        kept = self.packed._replace(words=room), chunks, begun, done
        return vars(self).setdefault("_kept", kept)  # two threads that come at once get the same

    def _packed_chunks(self, chunks: Array) -> Array:
        apart = np.diff(chunks) > 1
        firsts, lasts = chunks[np.append(True, apart)], chunks[np.append(apart, True)]
        codes = self._extracted(firsts * CHUNK, (lasts + 1) * CHUNK)
        return pack_planes(codes, self.alphabet.bits).reshape(len(chunks), -1)

    def _extracted(self, starts: Array, stops: Array) -> Array:
        """Extract the codes of ascending ranges, and lay them end to end. An N holds 0."""
        offsets = offsets_of(stops - starts)
        size = self.layout.segment_size
        codes = np.zeros(offsets[-1], np.uint8)
        touched = _covered(starts // size, -(-stops // size), self.layout.segment_count)
        for number in touched.tolist():
            segment = self.segment(number)
            start, end = segment.start, segment.owned_end
            lows, highs = starts.clip(start, end) - start, stops.clip(start, end) - start
            walks = self._walks(number, lows, highs, offsets[:-1] + start - starts)
            run(extract, segment, walks, codes, steps=int((walks.skips + walks.lengths).sum()))
        return codes

    def _walks(self, number: int, starts: Array, stops: Array, shifts: Array) -> Walks:
        """Plan the walks for ranges of a segment: cut them at each `$`, and then at its anchors.

        A letter's place in the output is its position plus its range's shift.
        """
        segment = self.segment(number)
        stretches = self._stretches(number)
        samples = segment.samples
        assert isinstance(samples, ThinSamples)
        first = stretches.stops.searchsorted(starts, "right")
        counts = (stretches.sources.searchsorted(stops) - first).clip(0) * (starts < stops)
        owner, stretch = spread(first, counts)
        skipped = stretches.skipped[stretch]
        step = samples.anchor_step
        starts = np.maximum(starts[owner], stretches.sources[stretch]) - skipped
        stops = np.minimum(stops[owner], stretches.stops[stretch]) - skipped
        piece, cell = spread(starts // step, -(-stops // step) - starts // step)
        starts = np.maximum(starts[piece], cell * step)
        stops = np.minimum(stops[piece], (cell + 1) * step)
        end = stretches.ends[stretch[piece]]
        anchor = np.minimum((cell + 1) * step, end)
        rows = np.where(
            anchor < end, samples.anchors[anchor // step], samples.end_anchors[stretch[piece]]
        )
        rows = rows.astype(np.int64).clip(0, segment.rows)
        return Walks(rows, anchor - stops, stops - starts, stops + (skipped + shifts[owner])[piece])

    def _stretches(self, number: int) -> Stretches:
        if stretches := self._known_stretches.get(number):
            return stretches
        start, _, end = self.layout.bounds(number)
        segment = self.segment(number)
        stretches = Stretches(*self.holes(start, end)[:2], end - start)
        file = self.segment_file(number)
        file.require(stretches.length == segment.rows)
        file.array("end_anchors", len(stretches.ends))
        if len(self._known_stretches) < _MOST_KNOWN:
            self._known_stretches[number] = stretches
        return stretches


def _covered(starts: Array, stops: Array, count: int) -> Array:
    """List the numbers below `count` that lie in any of the ranges, in ascending order."""
    starts, stops = starts.clip(0, count), stops.clip(0, count)
    order = np.argsort(starts, kind="stable")
    starts, stops = starts[order], np.maximum.accumulate(stops[order])
    starts[1:] = np.maximum(starts[1:], stops[:-1])
    return spread(starts, (stops - starts).clip(0))[1]


def extract(segment: Segment, walks: Walks, codes: Array) -> None:
    """Write the codes that the walks pass. They take turns, so their waits for memory overlap."""
    for first in range(0, len(walks.rows), LANES):
        stop = min(first + LANES, len(walks.rows))
        longest = 0
        for w in range(first, stop):
            longest = max(longest, walks.skips[w] + walks.lengths[w])
        for steps in range(longest):
            for w in range(first, stop):
                written = steps - walks.skips[w]
                if written < walks.lengths[w]:
                    code, walks.rows[w] = step_back(segment, walks.rows[w])
                    fetch_row(segment, walks.rows[w])
                    if written >= 0:
                        codes[walks.stops[w] - 1 - written] = code
