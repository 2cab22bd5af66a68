"""The sets of the text's letters that the elements of motifs match. Each set has a number."""

from collections import defaultdict
from functools import cache
from string import ascii_lowercase
from typing import NamedTuple

import numpy as np

from fmindex._core.options import SearchOptions
from fmindex._io.alphabet import Alphabet
from fmindex._runtime.arrays import Array

LINE_END = 256  # the set of LF in bytes, and else empty. Set b below it is what byte b matches.
ANYWHERE = -1
_LAST_CASED = 0x1E943  # no later character has two cases


class LetterSets(NamedTuple):
    """Each set has `alphabet_size` entries in `codes` and in `after`."""

    codes: Array  # its members first, and then the alphabet's other codes
    after: Array  # the code that must stand before each member, or ANYWHERE
    sizes: Array
    alphabet_size: int


class SetMaker:
    """It numbers the sets of one batch of motifs."""

    def __init__(self, alphabet: Alphabet, options: SearchOptions, equal: Array) -> None:
        """`equal` is the table of `equal_letters`."""
        self._alphabet, self._equal = alphabet, equal
        self._has_cases = options.ignore_case
        self._line_end = (np.arange(256) == alphabet.codes[ord("\n")]) & alphabet.is_bytes
        self._rows = [(self._line_end, np.full(256, ANYWHERE))]
        self._numbers: dict[object, int] = {}

    def of_class(self, letters: bytes, is_negated: bool) -> int:
        """Give the set of these letters, or of all others but LF."""
        if (key := (letters, is_negated)) not in self._numbers:
            members = self._equal[list(letters)].sum(axis=0) > 0
            members = ~(members | self._line_end) if is_negated else members
            self._add(key, members, np.full(256, ANYWHERE))
        return self._numbers[key]

    def of_text(self, text: bytes) -> list[int]:
        """Give a set for each byte. If case is ignored, those of a character take all its cases."""
        if text.isascii() or not self._has_cases:
            return list(text)
        sets: list[int] = []
        for character in text.decode(errors="surrogateescape"):
            own = character.encode(errors="surrogateescape")
            cases = _cases().get((character.casefold(), len(own)), ())
            sets += [self._of_cases(cases, i) for i in range(len(own))] if len(cases) > 1 else own
        return sets

    def _of_cases(self, cases: tuple[bytes, ...], i: int) -> int:
        """Give the set of byte i of these characters.

        Their bytes must not mix: D0 A0 and D1 80 are the two Cyrillic Rs, but D0 80 is no R.
        """
        if (key := (cases, i)) not in self._numbers:
            members, after = np.zeros(256, bool), np.full(256, ANYWHERE)
            for case in cases:
                codes = self._alphabet.codes[list(case)]
                if codes.min() >= 0:
                    is_tied = i > 0 and (not members[codes[i]] or after[codes[i]] == codes[i - 1])
                    after[codes[i]] = codes[i - 1] if is_tied else ANYWHERE
                    members[codes[i]] = True
            self._add(key, members, after)
        return self._numbers[key]

    def _add(self, key: object, members: Array, after: Array) -> None:
        self._numbers[key] = LINE_END + len(self._rows)
        self._rows.append((members, after))

    def members(self) -> Array:
        """Give the table that says whether a set holds a code."""
        rows = np.vstack([self._equal, *(row for row, _ in self._rows)])
        return rows[:, : len(self._alphabet.letters)]

    def finished(self) -> LetterSets:
        members = self.members()
        order = np.argsort(~members, axis=1, kind="stable")
        after = np.full(order.shape, ANYWHERE, np.int16)
        after[LINE_END:] = np.take_along_axis(
            np.array([row for _, row in self._rows]), order[LINE_END:], 1
        )
        return LetterSets(
            order.astype(np.uint8).ravel(), after.ravel(), members.sum(axis=1), members.shape[1]
        )


def equal_letters(alphabet: Alphabet, options: SearchOptions) -> Array:
    """Make the table that says whether a byte of a pattern matches a code of the text.

    Groups are not merged: with DB and NB, a B matches D and N, but D does not match N.
    """
    if alphabet.is_dna:
        return (
            alphabet.sets(options.iupac is not False)[:, None] >> np.arange(256).clip(0, 4)
        ) & 1 > 0
    folded = np.arange(256)
    if options.ignore_case or not alphabet.is_bytes:
        folded[list(ascii_lowercase.encode())] -= ord("a") - ord("A")
    equal = np.eye(256, dtype=bool)
    for group in options.same:
        members = folded[list(group)]
        equal[np.ix_(members, members)] = True
    letters = list(alphabet.letters.encode("latin-1"))
    matches = np.zeros((256, 256), bool)
    matches[:, : len(letters)] = equal[np.ix_(folded, folded[letters])]
    return matches


@cache
def _cases() -> dict[tuple[str, int], tuple[bytes, ...]]:
    """Group the characters beyond ASCII by their folded case, and by their bytes in UTF-8."""
    groups: dict[tuple[str, int], tuple[bytes, ...]] = defaultdict(tuple)
    for character in map(chr, range(0x80, _LAST_CASED + 1)):
        if character.lower() != character.upper():
            groups[character.casefold(), len(character.encode())] += (character.encode(),)
    return dict(groups)
