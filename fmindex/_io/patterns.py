"""Patterns come in batches, as arrays, whether from a file or from a caller."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from dataclasses import dataclass, replace

import numpy as np

from fmindex._runtime.arrays import Array, Strings
from fmindex._runtime.errors import shown
from fmindex._runtime.report import Report, counted
from fmindex._runtime.threads import Pool

from . import source
from .alphabet import Alphabet

BATCH_PATTERNS = 1 << 14
BATCH_LETTERS = 1 << 22


@dataclass(frozen=True)
class Patterns:
    """A run of consecutive patterns, of letters only unless the index is one of bytes."""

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


class Unmatchable:
    """It gathers the one warning about patterns with a letter that the index cannot match."""

    def __init__(
        self, alphabet: Alphabet, places: Callable[[Array], Array], is_fatal: bool
    ) -> None:
        """`places` finds such letters. `is_fatal` says that one leaves its pattern no hit."""
        self._alphabet, self._places, self._is_fatal = alphabet, places, is_fatal
        self._count, self._first, self._remedy = 0, "", ""
        self._waiting: deque[tuple[Patterns, Future[Array]]] = deque()

    def look_at(self, patterns: Patterns, pool: Pool) -> None:
        alphabet = self._alphabet
        if alphabet.is_bytes or not (alphabet.is_dna or self._is_fatal):
            return  # another text may well have that letter
        looking = pool.submit(self._places, patterns.letters.data)
        self._waiting.append((patterns, looking))
        while self._waiting and self._waiting[0][1].done():
            self._take_note()

    def _take_note(self) -> None:
        patterns, looking = self._waiting.popleft()
        letters, alphabet, odd = patterns.letters, self._alphabet, looking.result()
        if not len(odd):
            return
        owners = letters.owners(odd)
        self._count += len(np.unique(owners))
        place = patterns.describe(int(owners[0]))
        self._first = self._first or f"{chr(letters.data[odd[0]])!r} in {place}"
        if alphabet.is_dna and alphabet.sets(True)[letters.data[odd]].any():
            self._remedy = "; with --iupac, a code matches any of its bases"

    def warn(self, report: Report) -> None:
        while self._waiting:
            self._take_note()
        if self._count:
            outcome = "so no hit" if self._is_fatal else "each such letter is a mismatch"
            report.warn(
                f"{counted(self._count, 'pattern')} with a letter that the index cannot match, "
                f"{outcome} (first: {self._first}){self._remedy}"
            )
