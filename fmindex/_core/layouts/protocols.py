"""The core is written on these protocols, and so knows no coding of the BWT or of the samples.

A new coding of the BWT is a file with a named tuple that is a `Bwt`, and a `Coding` that builds
and loads it. One line of a layout's `coding` then chooses it.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

from fmindex._io.alphabet import Planes
from fmindex._runtime.arrays import Array
from fmindex._runtime.threads import Pool


class Bwt(Protocol):
    """A BWT answers rank queries on its letters. Kernels call the first four methods."""

    def occ(self, code: int, row: int, /) -> int:
        """Count how often a code occurs in the BWT above a row."""

    def occ_pair(self, code: int, low: int, high: int, /) -> tuple[int, int]:
        """Give Occ of a code at two rows, which is quicker than two calls if they are close."""

    def code_and_occ(self, row: int, /) -> tuple[int, int]:
        """Give the code in a row, and how often it occurs above that row."""

    def fetch(self, row: int, /) -> None:
        """Start to fetch into the cache what Occ will read for a row."""

    @property
    def step_weight(self) -> float:
        """Say how many times as long as in `Blocks` the interpreter takes for a step of LF."""

    def arrays(self, rows: int, /) -> dict[str, Array]:
        """Give the arrays to store for a BWT of so many rows, by their names."""


class SampledSA(Protocol):
    """A sampled suffix array keeps the positions of some rows, which are *marked*."""

    def is_marked(self, row: int) -> bool: ...

    def number(self, row: int) -> int:
        """Count the marked rows above a row. That rank is the number of its sample."""

    def position(self, number: int) -> int:
        """Give the sample with this number: a position, counted from the segment's start."""

    # Each of these starts to fetch into the cache what one of the three above will read.
    def fetch_mark(self, row: int) -> None: ...
    def fetch_number(self, row: int) -> None: ...
    def fetch_position(self, number: int) -> None: ...

    def arrays(self) -> dict[str, Array]:
        """Give the arrays to store, by their names."""


class StoredArrays(Protocol):
    """A coding loads its arrays from this. `require` refuses the file if a condition is false."""

    def array(self, name: str, length: int | None = ..., dtype: Any = ...) -> Array: ...
    def require(self, condition: object) -> None: ...


class Coding(NamedTuple):
    """A coding says how one kind of `Bwt` is built and loaded."""

    names: str  # of its arrays, in the order in which they are stored
    build: Callable[[Array, int, Array, Pool], Bwt]  # from bit planes, rows, and the rows of `$`
    load: Callable[[StoredArrays, int, Planes], Bwt]


class ShortenedText(Protocol):
    """A sorter sees a segment's text with one `$` in place of each run of N."""

    letters: int  # before it was shortened
    length: int
    ends: Array  # where each `$` is

    def true_positions(self, positions: Array) -> Array: ...
