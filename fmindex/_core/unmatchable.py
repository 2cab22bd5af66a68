"""The one warning about the patterns with a letter that the index cannot match."""

from collections import deque
from concurrent.futures import Future

import numpy as np

from fmindex._io.alphabet import Alphabet
from fmindex._io.patterns import Patterns
from fmindex._runtime.arrays import Array
from fmindex._runtime.report import Report, counted
from fmindex._runtime.threads import Pool


class Unmatchable:
    """`is_fatal` says that such a letter leaves its pattern no hit."""

    def __init__(self, alphabet: Alphabet, iupac: bool = False, is_fatal: bool = True) -> None:
        self._alphabet, self._iupac, self._is_fatal = alphabet, iupac, is_fatal
        self._count, self._first, self._remedy = 0, "", ""
        self._waiting: deque[tuple[Patterns, Future[Array]]] = deque()

    def look_at(self, patterns: Patterns, pool: Pool) -> None:
        alphabet = self._alphabet
        if alphabet.is_bytes or not (alphabet.is_dna or self._is_fatal):
            return  # another text may well have that letter
        looking = pool.submit(alphabet.unmatchable, patterns.letters.data, self._iupac)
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
