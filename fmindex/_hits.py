"""Hits, as searches find them, writers print them and the library returns them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ._arrays import Array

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

    def __len__(self) -> int:
        return len(self.start)


def take(hits: Hits, chosen: Array | slice) -> Hits:
    return Hits(*(column[chosen] for column in _columns(hits)))


def concatenate(parts: Sequence[Hits], with_samples: bool) -> Hits:
    none = np.empty(0, np.int64)
    empty = [none, none, none, none, none.astype(np.int8), none] + [none, none] * with_samples
    return Hits(*map(np.concatenate, zip(empty, *map(_columns, parts), strict=True)))


def _columns(hits: Hits) -> list[Array]:
    return [column for column in vars(hits).values() if column is not None]
