"""The letters of patterns that the index lacks: IUPAC codes, and those that match nothing.

A code matches any of its bases, unless N stands for a base that was not called: in reads, and in a
pattern of nothing but N. There each code is replaced by Z, so no finder needs to know this rule.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from fmindex._io.alphabet import ANY_BASE, Alphabet
from fmindex._io.patterns import Patterns
from fmindex._runtime.arrays import Array, Strings
from fmindex._runtime.errors import option
from fmindex._runtime.report import Report, counted

from .options import SearchOptions


@dataclass(frozen=True)
class Degenerate(Patterns):
    """Some of these patterns may hold codes that match."""

    def slice(self, first: int, stop: int) -> Patterns:
        return Degenerate(**vars(super().slice(first, stop)))


class OddLetters:
    """It settles which codes match, and gathers the one warning about the letters that cannot."""

    def __init__(
        self, alphabet: Alphabet, options: SearchOptions, find: Callable[[Patterns], Array]
    ) -> None:
        """`find` gives the places of such letters among the letters of some patterns."""
        self._alphabet, self._options, self._find = alphabet, options, find
        self._count, self._first, self._remedy = 0, "", ""

    def settled(self, patterns: Patterns) -> Patterns:
        """Give the patterns with only the codes that match, as `Degenerate` if there are any."""
        alphabet, letters = self._alphabet, patterns.letters
        if alphabet.is_bytes or (self._options.errors and not alphabet.is_dna):
            return patterns  # another text may well have such a letter
        if not len(odd := self._find(patterns)):
            return patterns
        owners = letters.owners(odd)
        is_code = alphabet.sets(alphabet.is_dna)[letters.data[odd]] != 0
        matches = is_code & self._take_codes(patterns, odd, owners)
        if not matches.all():
            first = matches.argmin()
            place = f"{chr(letters.data[odd[first]])!r} in {patterns.describe(int(owners[first]))}"
            self._first = self._first or place
            self._count += len(np.unique(owners[~matches]))
        if len(uncalled := odd[is_code & ~matches]):
            self._remedy = f"; with {option('iupac')}, a code matches any of its bases"
            data = letters.data.copy()
            data[uncalled] = ord("Z")
            patterns = replace(patterns, letters=Strings(data, letters.offsets))
        return Degenerate(**vars(patterns)) if matches.any() else patterns

    def _take_codes(self, patterns: Patterns, odd: Array, owners: Array) -> Array | bool:
        """Tell for each odd letter whether codes match in its pattern."""
        if self._options.iupac is not None or patterns.are_reads:
            return bool(self._options.iupac)
        if self._options.motif:
            motifs = (patterns.letters[owner] for owner in owners.tolist())
            return np.array([bool(each.strip(ANY_BASE + b"0123456789(){},-")) for each in motifs])
        is_n = np.isin(patterns.letters.data[odd], list(ANY_BASE))
        return (np.bincount(owners[is_n], minlength=len(patterns)) < patterns.letters.lengths)[
            owners
        ]

    def warn(self, report: Report) -> None:
        if self._count:
            outcome = "each such letter is a mismatch" if self._options.errors else "so no hit"
            report.warn(
                f"{counted(self._count, 'pattern')} with a letter that the index cannot match, "
                f"{outcome} (first: {self._first}){self._remedy}"
            )
