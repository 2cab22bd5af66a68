"""`--windows K`: each pattern is replaced by its *windows*, or stretches of K letters."""

from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fmindex._io.patterns import BATCH_LETTERS, BATCH_PATTERNS, Patterns, strings_of
from fmindex._io.source import MAX_PATTERN
from fmindex._io.table import COLON, Names, put, put_name, put_number
from fmindex._runtime.arrays import Array, Strings, offsets_of
from fmindex._runtime.jit import run
from fmindex._runtime.report import Report, counted

_OFFSET_WIDTH = 12  # a colon, and the digits of an offset


def windows_of(
    batches: Iterable[Patterns], size: int, base: int, report: Report
) -> Iterator[Patterns]:
    """Cut the windows a batch at a time, so that a whole chromosome's take little memory."""
    done = short = 0
    first_short = ""
    for patterns in batches:
        letters = patterns.letters
        counts = (letters.lengths - min(size, MAX_PATTERN + 1) + 1).clip(0)
        if not counts.all():
            short += int(np.count_nonzero(counts == 0))
            first_short = first_short or patterns.describe(int(counts.argmin()))
        numbers = range(patterns.first + 1, patterns.first + len(patterns) + 1)
        names = patterns.names or Strings.of([b"%d" % number for number in numbers])
        step = max(1, min(BATCH_PATTERNS, BATCH_LETTERS // (size + int(names.lengths.max()))))
        firsts = offsets_of(counts)  # the number of each pattern's first window
        for first in range(0, firsts[-1], step):
            windows = np.arange(first, min(first + step, firsts[-1]))
            owners = firsts.searchsorted(windows, "right") - 1
            offsets = windows - firsts[owners]
            rows = sliding_window_view(letters.data, size)[letters.offsets[owners] + offsets]
            named = _WindowNames(names, owners, offsets + base)
            yield Patterns(strings_of(rows), named, done, patterns.file, are_reads=True)
            done += len(windows)
    if short:
        report.warn(
            f"{counted(short, 'pattern')} shorter than {counted(size, 'letter')}, so no window "
            f"(first: {first_short})"
        )


class _WindowNames(Strings):
    """Each is `NAME:OFFSET`. They are written out only if read, and most outputs read none."""

    def __init__(self, names: Strings, owners: Array, places: Array) -> None:
        self._names = names
        self._owners = owners
        self._places = places

    def __len__(self) -> int:
        return len(self._owners)

    def slice(self, first: int, stop: int) -> Strings:
        return _WindowNames(self._names, self._owners[first:stop], self._places[first:stop])

    @cached_property
    def data(self) -> Array:  # type: ignore[override]
        return self._written.data

    @cached_property
    def offsets(self) -> Array:  # type: ignore[override]
        return self._written.offsets

    @cached_property
    def _written(self) -> Strings:
        size = int(self._names.lengths[self._owners].sum()) + _OFFSET_WIDTH * len(self)
        out = Names(np.empty(size, np.uint8), np.zeros(len(self) + 1, np.int64))
        names = Names(self._names.data, self._names.offsets)
        run(write_names, names, self._owners, self._places, out, steps=size / 8)
        return Strings(out.letters[: out.offsets[-1]], out.offsets)


def write_names(names: Names, owners: Array, places: Array, out: Names) -> None:
    for i in range(len(owners)):
        at = put_name(out.letters, out.offsets[i], names, owners[i])
        out.offsets[i + 1] = put_number(out.letters, put(out.letters, at, COLON), places[i])
