"""Patterns come in batches, as arrays, whether from a file or from a caller."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from fmindex._runtime.arrays import Array, Strings
from fmindex._runtime.errors import shown

from . import source

BATCH_PATTERNS = 1 << 14
BATCH_LETTERS = 1 << 22


@dataclass(frozen=True)
class Patterns:
    """These are consecutive patterns, of letters only unless the index is one of bytes."""

    letters: Strings
    names: Strings | None = None  # without names, patterns go by their number from 1
    first: int = 0  # how many patterns came before these
    file: str | None = None
    are_pairs: bool = False  # for PCR: a table has put each forward primer before its reverse
    are_reads: bool = False  # FASTQ or windows, in which an N is a base that was not called
    lines: Array | None = None  # of motifs: where each stands in the file

    def __len__(self) -> int:
        return len(self.letters)

    def slice(self, first: int, stop: int) -> "Patterns":
        names = None if self.names is None else self.names.slice(first, stop)
        lines = None if self.lines is None else self.lines[first:stop]
        letters = self.letters.slice(first, stop)
        kinds = self.are_pairs, self.are_reads
        return Patterns(letters, names, self.first + first, self.file, *kinds, lines)

    def describe(self, number: int) -> str:
        """Name the place of one of these patterns, for a message."""
        if self.lines is not None and self.file:
            return f"{self.file}, line {self.lines[number]}"
        name = self.first + number + 1 if self.names is None else shown(self.names[number])
        return f"{self.file}, pattern {name}" if self.file else f"pattern {name}"


NO_PATTERNS = Patterns(Strings.of([]))


def as_one_pattern(batches: Iterable[Patterns], name: str, longest: int) -> Iterator[Patterns]:
    """Join all the letters into one pattern, which may have `longest`."""
    letters = bytearray()
    for batch in batches:
        letters += batch.letters.data.data
        if len(letters) > longest:
            raise source.too_long(f"{name}, joined", longest)
    if letters:
        yield Patterns(Strings.of([bytes(letters)]))


def numbered(batch: Patterns, first: int, file: str | None, longest: int) -> Patterns:
    """Place a batch among all patterns, and give a record with no name its number."""
    if (batch.first, batch.file) != (first, file):
        batch = replace(batch, first=first, file=file)
    if len(batch.letters.data) > longest:
        for number in np.flatnonzero(batch.letters.lengths > longest).tolist():
            raise source.too_long(batch.describe(number), longest)
    if batch.names is not None and not batch.names.lengths.all():
        names = [batch.names[i] or b"%d" % (first + i + 1) for i in range(len(batch))]
        return replace(batch, names=Strings.of(names))
    return batch


def strings_of(rows: Array) -> Strings:
    return Strings(np.ascontiguousarray(rows).reshape(-1), np.arange(len(rows) + 1) * rows.shape[1])
