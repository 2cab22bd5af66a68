"""`--longest`: each pattern's overlap with the text, in one row."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from fmindex._core.columns import name_cells
from fmindex._core.hits import Column
from fmindex._core.tasks import Finder
from fmindex._io.patterns import Patterns
from fmindex._io.table import Cells
from fmindex._runtime.arrays import Array
from fmindex._runtime.report import Report

from .maximal import find_spans


class Overlaps(NamedTuple):
    longest: Array  # the letters of each pattern's longest match
    covered: Array  # its letters that lie in any match

    @classmethod
    def of(cls, patterns: int) -> "Overlaps":
        return cls(*np.zeros((2, patterns), np.int64))


COLUMNS = [
    Column("pattern", lambda patterns, _: [name_cells(patterns, np.arange(len(patterns)))]),
    Column("length", lambda patterns, _: [Cells(patterns.letters.lengths)]),
    Column("longest", lambda _, found: [Cells(found.longest)]),
    Column("covered", lambda _, found: [Cells(found.covered)]),
]


def overlaps(
    finder: Finder, batches: Iterable[Patterns], min_length: int, report: Report
) -> Iterator[tuple[Patterns, Overlaps]]:
    """Sum up each pattern's matches. None is located, and none lies inside another."""
    for patterns, (starts, stops) in find_spans(finder, batches, min_length, report):
        owners = patterns.letters.owners(starts)
        found = Overlaps.of(len(patterns))
        np.maximum.at(found.longest, owners, stops - starts)
        np.add.at(found.covered, owners, stops - np.maximum(starts, np.append(0, stops)[:-1]))
        yield patterns, found
