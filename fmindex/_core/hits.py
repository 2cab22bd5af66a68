"""Hits, as searches find them, writers print them and the library returns them."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeVar

import numpy as np

from fmindex._runtime.arrays import Array

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

    from fmindex._io.table import Cells


@dataclass(frozen=True, eq=False)
class Hits:
    """Each array has an entry for each hit, by pattern, haplotype, record, start and strand."""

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

    def __getitem__(self, chosen: slice | ArrayLike) -> Hits:
        """Take some of the hits: by a slice, by a mask, or by their numbers.

        >>> from fmindex import from_text
        >>> hits = from_text("TATATAGA").search(["TAT", "A"])
        >>> hits[hits.pattern == 1].start.tolist(), len(hits[:3])
        ([1, 3, 5, 7], 3)
        """
        if isinstance(chosen, slice):
            return take(self, chosen)
        numbers = np.asarray(chosen)
        if numbers.ndim != 1 or (len(numbers) and numbers.dtype.kind not in "biu"):
            raise TypeError(
                "Hits takes a slice, a mask or a list of numbers, as in hits[:1]; "
                "its arrays are attributes, as in hits.start"
            )
        return take(self, numbers if len(numbers) else slice(0))

    def to_dict(self) -> dict[str, Array]:
        """Give the arrays by name, as `pandas.DataFrame` takes them."""
        return {name: column for name, column in vars(self).items() if column is not None}


Hits.__module__ = "fmindex"  # so that pickles name its public path


class Found(NamedTuple):
    """These are hits before the merge: of queries, in the stored text, and in any order."""

    query: Array
    start: Array


class Column(NamedTuple):
    """A column of a table of hits. `cells` takes patterns and their hits, and may give parts."""

    header: str
    cells: Callable[[Any, Any], list[Cells]]


AnyHits = TypeVar("AnyHits", bound=Hits)
_RUN = 64  # hits in order, on average, from which merging beats sorting
_FEW_HITS = 256  # to sort so many by several keys takes less time than to make one
_AMPLE = 1 << 23  # hits; up to so many, room grows fast, which spares copies and costs no memory


def no_hits() -> Hits:
    none = np.empty(0, np.int64)
    return Hits(none, none, none, none, none.astype(np.int8), none)


def take(hits: AnyHits, chosen: Array | slice) -> AnyHits:
    return type(hits)(**{name: a[chosen] for name, a in vars(hits).items() if a is not None})


def sequence_keys(hits: Hits) -> list[Array]:
    """Give the columns that tell which pattern was found in which record or haplotype."""
    return [column for column in (hits.pattern, hits.haplotype, hits.record) if column is not None]


def in_order(hits: Hits) -> Hits:
    """Sort hits into output order. Those of one start and strand go by their ends."""
    if len(hits) < 2:
        return hits
    keys = [*sequence_keys(hits), hits.start, hits.strand < 0, hits.end - hits.start]
    sizes = [int(key.max()) + 1 for key in keys] if len(hits) > _FEW_HITS else []
    if not sizes or math.prod(sizes) >> 62 or hits.start.min() < 0:
        return take(hits, np.lexsort(keys[::-1]))
    key = np.ravel_multi_index(tuple(keys), sizes)  # one number sorts far sooner than several
    is_sorted = (key[:-1] <= key[1:]).all()
    return hits if is_sorted else take(hits, np.argsort(key, kind=quickest_sort(key)))


def run_starts(*keys: Array) -> Array:
    """Flag the first entry, and each that differs from the one before it in any of the keys."""
    flags = np.zeros(len(keys[0]), bool)
    flags[:1] = True
    for key in keys:
        flags[1:] |= key[1:] != key[:-1]
    return flags


def quickest_sort(keys: Array) -> Literal["stable", "quicksort"]:
    """Choose numpy's stable sort, which merges, if the keys come in long ascending runs."""
    if len(keys) < _RUN:
        return "quicksort"
    return "stable" if np.count_nonzero(keys[1:] < keys[:-1]) < len(keys) // _RUN else "quicksort"


def collected(parts: Iterable[Hits], like: Callable[[], Hits], expected: int = 0) -> Hits:
    """Join hits as they come, so that each part's memory serves for the next.

    The result has the arrays of `like()`, and room is made for so many hits as are `expected`.
    Fresh memory is dear, and a column that stays zero takes none.
    """
    parts = iter(parts)
    firsts = list(islice(parts, 2))
    if len(firsts) == 1 and type(firsts[0]) is Hits and firsts[0].haplotype is None:
        return firsts[0]
    columns: dict[str, Array] = {
        name: np.zeros(expected, each.dtype) for name, each in like().to_dict().items()
    }
    count = 0
    for hits in chain(firsts, parts):
        start, count = count, count + len(hits)
        for name, column in columns.items():
            if count > len(column):
                columns[name] = np.zeros(max(2 * count, min(16 * count, _AMPLE)), column.dtype)
                _copy(column[:start], columns[name][:start])
            _copy(getattr(hits, name), columns[name][start:count])
    return take(Hits(**columns), slice(count))


def concatenate(parts: Sequence[Hits]) -> Hits:
    if len(parts) == 1:
        return parts[0]
    names = parts[0].to_dict()
    return Hits(**{name: np.concatenate([getattr(p, name) for p in parts]) for name in names})


def _copy(values: Array, zeros: Array) -> None:
    if len(values) and (values[-1] or values.any()):
        zeros[:] = values
