"""What every kind of search takes and gives."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np

from .._alphabet import COMPLEMENT, Alphabet
from .._arrays import Array, Strings
from .._errors import OptionError, whole_number
from .._hits import Hits

POSITION_BITS = 45  # a query and a position make one sort key
MAX_HITS = 1 << 20  # that one task may hold, candidates included; it bounds the memory


class TooMuch(Exception):
    """A task would pass MAX_HITS, or run too long, and must be split."""


@dataclass(frozen=True)
class Options:
    both_strands: bool = False
    iupac: bool = False
    errors: int = 0  # K
    edits: bool = False  # are the errors edits, or mismatches?
    best: bool = False
    sites: bool = False
    exact_head: int = 0  # letters of the pattern that take no error
    exact_tail: int = 0
    max_hits: int | None = None
    ends: bool = True  # False spares the work of finding where an inexact hit ends

    @classmethod
    def checked(
        cls,
        alphabet: Alphabet,
        ends: bool,
        *,
        both_strands: bool = False,
        iupac: bool = False,
        mismatches: int | None = None,
        edits: int | None = None,
        best: bool = False,
        sites: bool = False,
        exact_head: int | None = None,
        exact_tail: int | None = None,
        max_hits: int | None = None,
    ) -> "Options":
        if mismatches and edits:
            raise OptionError("mismatches and edits exclude each other; choose one")
        if (both_strands or iupac) and not alphabet.is_dna:
            needs = "a search of both strands" if both_strands else "a search with IUPAC codes"
            raise OptionError(f"{needs} needs DNA, but this index holds other letters")
        errors = whole_number("edits" if edits else "mismatches", edits or mismatches or 0, 0)
        if max_hits is not None:
            max_hits = min(whole_number("max_hits", max_hits, 0), 1 << 62)
        return cls(
            both_strands=bool(both_strands),
            iupac=bool(iupac),
            errors=errors,
            edits=bool(edits),
            best=bool(best),
            sites=bool(sites and edits),
            exact_head=min(whole_number("exact_head", exact_head or 0, 0), 1 << POSITION_BITS),
            exact_tail=min(whole_number("exact_tail", exact_tail or 0, 0), 1 << POSITION_BITS),
            max_hits=max_hits,
            ends=ends,
        )


class Span(NamedTuple):
    """The hits wanted: those that start in this part of the stored text, in these haplotypes."""

    start: int
    stop: int
    haplotypes: tuple[int, ...] = ()


@dataclass(frozen=True)
class Batch:
    """Patterns, each with the errors allowed in it."""

    letters: Strings
    limits: Array
    options: Options
    minus_strands: int = 0  # so many of the last are reverse complements; see `stranded`

    def __len__(self) -> int:
        return len(self.letters)

    @property
    def is_exact(self) -> bool:
        return not self.options.iupac and not self.limits.any()

    def slice(self, first: int, stop: int) -> "Batch":
        return Batch(self.letters.slice(first, stop), self.limits[first:stop], self.options)

    def stranded(self) -> "Batch":
        """A *query* for each pattern and strand: of n patterns, 2n - 1 - p is p's minus strand."""
        if not self.options.both_strands:
            return self
        data, offsets = self.letters.data, self.letters.offsets
        minus = np.frombuffer(data.tobytes().translate(COMPLEMENT), np.uint8)[::-1]
        letters = Strings(
            np.append(data, minus), np.append(offsets, 2 * len(data) - offsets[-2::-1])
        )
        limits = np.append(self.limits, self.limits[::-1])
        return Batch(letters, limits, replace(self.options, both_strands=False), len(self))

    def pattern_and_strand(self, queries: Array) -> tuple[Array, Array]:
        minus = queries >= len(self)
        return np.minimum(queries, 2 * len(self) - 1 - queries), 1 - 2 * minus.view(np.int8)

    def per_pattern(self, query_counts: Array) -> Array:
        if self.options.both_strands:
            return query_counts[: len(self)] + query_counts[len(self) :][::-1]
        return query_counts


class Found(NamedTuple):
    """Hits of queries in the stored text, in any order."""

    query: Array
    start: Array
    length: Array
    distance: Array

    @classmethod
    def joined(cls, parts: Sequence["Found"]) -> "Found":
        if not parts:
            return cls(*[np.empty(0, np.int64)] * 4)
        return parts[0] if len(parts) == 1 else cls(*map(np.concatenate, zip(*parts, strict=True)))


class Space(Protocol):
    """Something to search in: the reference, or a cohort's haplotypes."""

    alphabet: Alphabet

    @property
    def whole(self) -> Span: ...

    def find(self, batch: Batch, span: Span) -> Hits:
        """The hits in output order. May raise TooMuch."""

    def count(self, batch: Batch, span: Span) -> Array:
        """The number of hits of each pattern. May raise TooMuch."""

    def split(self, batch: Batch, span: Span, counting: bool) -> list[Span]:
        """Smaller spans, in output order, for one pattern that was too much."""
