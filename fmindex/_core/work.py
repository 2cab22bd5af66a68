"""What every way of finding hits shares: its spans, its limit, and what a searcher asks of it."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TypeVar

from fmindex._io.patterns import Patterns
from fmindex._runtime.arrays import Array

from .hits import Hits

POSITION_BITS = 45  # a query and a position make one sort key
MAX_HITS = 1 << 20  # that one task may hold, candidates included; it bounds the memory

AnySpan = TypeVar("AnySpan", bound="Span")


class TooMuch(Exception):
    """A task would pass MAX_HITS, or run too long, and must be split."""


def sort_keys(queries: Array, positions: Array) -> Array:
    """Pack each query and position into one number, which sorts as the pair does.

    One bit is left free. A task with too many queries for that is too much.
    """
    if queries.max(initial=0) >> (62 - POSITION_BITS):
        raise TooMuch
    return (queries << POSITION_BITS) | positions


@dataclass(frozen=True)
class Span:
    """The hits that a task wants: those that start in this part of the stored text."""

    start: int
    stop: int

    @property
    def size(self) -> int:
        return self.stop - self.start

    def cut(self: AnySpan, step: int) -> list[AnySpan]:
        edges = [*range(self.start, self.stop, step), self.stop]
        return [replace(self, start=start, stop=stop) for start, stop in pairwise(edges)]


class Finder(ABC):
    """One way of finding hits: exactly, with errors, or in haplotypes."""

    whole: Span
    first_task = 16  # patterns; later tasks are sized by how the earlier ones went
    # Drops hits that only their neighbours can judge. It sees each task's in output order, and
    # whether those are its patterns' last. With it, hits must be found to be counted.
    thin: Callable[[Patterns, Hits, bool], Hits] | None = None

    def prepared(self, patterns: Patterns, tick: Callable[[], None]) -> Patterns:
        """The patterns as the other methods take them. If that is slow, `tick` shows progress."""
        return patterns

    @abstractmethod
    def find(self, patterns: Patterns, span: Span) -> Hits:
        """The hits in output order. May raise TooMuch."""

    @abstractmethod
    def count(self, patterns: Patterns, span: Span) -> Array:
        """The number of hits of each pattern. May raise TooMuch."""

    @abstractmethod
    def split(self, pattern: Patterns, span: Span, counting: bool) -> list[Span]:
        """Smaller spans, in output order, for one pattern that was too much."""
