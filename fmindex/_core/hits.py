"""Hits, as searches find them, writers print them and the library returns them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from fmindex._runtime.arrays import Array

if TYPE_CHECKING:
    from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Hits:
    """Arrays with one entry a hit, ordered by pattern, haplotype, record, start and strand."""

    pattern: NDArray[np.int64]  # its place among the patterns, from 0
    record: NDArray[np.int64]  # its place in `Index.records`
    start: NDArray[np.int64]  # within the record; 0-based, on the forward strand
    end: NDArray[np.int64]  # exclusive
    strand: NDArray[np.int8]  # 1 or -1
    distance: NDArray[np.int64]
    haplotype: NDArray[np.int64] | None = None  # with samples: its place in `Index.haplotypes`
    reference_start: NDArray[np.int64] | None = None  # with samples
    pattern_start: NDArray[np.int64] | None = None  # of a maximal match, within its pattern
    pattern_end: NDArray[np.int64] | None = None

    def __len__(self) -> int:
        return len(self.start)

    def to_dict(self) -> dict[str, Array]:
        """The arrays by name, as `pandas.DataFrame` takes them."""
        return {name: column for name, column in vars(self).items() if column is not None}


def take(hits: Hits, chosen: Array | slice) -> Hits:
    return Hits(**{name: column[chosen] for name, column in hits.to_dict().items()})


class Collector:
    """Joins hits as they come, so that each part's memory serves for the next.

    Fresh memory is dear, and a column that stays zero takes none.
    """

    def __init__(self, expected: int, more: Sequence[str] = ()) -> None:
        """`more` are the optional columns that the hits have."""
        names = "pattern", "record", "start", "end", "distance", *more
        self._columns: dict[str, Array] = {name: np.zeros(expected, np.int64) for name in names}
        self._columns["strand"], self._count = np.zeros(expected, np.int8), 0

    def add(self, hits: Hits, first_pattern: int = 0) -> None:
        start, self._count = self._count, self._count + len(hits)
        for name, column in self._columns.items():
            if self._count > len(column):
                self._columns[name] = np.zeros(2 * self._count, column.dtype)
                _copy(column[:start], self._columns[name][:start])
            _copy(getattr(hits, name), self._columns[name][start : self._count])
        self._columns["pattern"][start : self._count] += first_pattern

    def hits(self) -> Hits:
        return take(Hits(**self._columns), slice(self._count))


def concatenate(parts: Sequence[Hits]) -> Hits:
    names = parts[0].to_dict()
    return Hits(**{name: np.concatenate([getattr(p, name) for p in parts]) for name in names})


def _copy(values: Array, zeros: Array) -> None:
    if len(values) and (values[-1] or values.any()):
        zeros[:] = values
