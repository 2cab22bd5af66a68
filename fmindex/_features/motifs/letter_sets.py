"""The sets of the text's letters that the elements of motifs match. Each set has a number."""

from collections import defaultdict
from functools import cache
from typing import NamedTuple

import numpy as np

from fmindex._core.options import SearchOptions
from fmindex._io.alphabet import Alphabet
from fmindex._runtime.arrays import Array

LINE_END = 256  # the set of LF in bytes, and else empty. Set b below it is what byte b matches.
ANYWHERE = -1
_LAST_CASED = 0x1E943  # no later character has two cases


class LetterSets(NamedTuple):
    """Each set has an entry in `codes` and in `after` for each letter of the alphabet."""

    codes: Array  # its members first, and then the other codes
    after: Array  # the code that must stand before each member, or ANYWHERE
    sizes: Array
    alphabet_size: int

    def members(self, number: int) -> Array:
        first = number * self.alphabet_size
        return self.codes[first : first + self.sizes[number]]


def sets_of_bytes(alphabet: Alphabet, options: SearchOptions) -> LetterSets:
    """Give the sets up to LINE_END, which all patterns share.

    Groups are not merged: with DB and NB, a B matches D and N, but D does not match N.
    """
    letters = np.frombuffer(alphabet.letters.encode("latin-1"), np.uint8)
    if alphabet.is_dna:
        matches = alphabet.sets(options.iupac is not False)[:, None] >> np.arange(4) & 1 > 0
    else:
        folded, equal = np.arange(256), np.eye(256, dtype=bool)
        if options.ignore_case or not alphabet.is_bytes:
            folded[ord("a") : ord("z") + 1] -= ord("a") - ord("A")
        for group in options.same:
            equal[np.ix_(folded[list(group)], folded[list(group)])] = True
        matches = equal[folded][:, folded[letters]]
    codes = np.argsort(~np.vstack([matches, letters == ord("\n")]), axis=1, kind="stable").ravel()
    sizes = np.append(matches.sum(axis=1), ord("\n") in letters)
    after = np.full(len(codes), ANYWHERE, np.int16)
    return LetterSets(codes.astype(np.uint8), after, sizes, len(letters))


class SetMaker:
    """A set maker adds the sets of one batch of motifs to those of the bytes."""

    def __init__(self, alphabet: Alphabet, of_bytes: LetterSets, ignore_case: bool) -> None:
        self._alphabet, self._of_bytes, self._ignore_case = alphabet, of_bytes, ignore_case
        self._codes = set(range(len(alphabet.letters)))
        self._sets = [of_bytes[:3]]
        self.of_class, self._of_cases = cache(self._set_of_class), cache(self._sets_of_cases)

    def _set_of_class(self, letters: bytes, is_negated: bool) -> int:
        """Give the set of these letters, or of all others but LF."""
        listed = [*letters, LINE_END] if is_negated else letters
        codes = {code for each in listed for code in self._of_bytes.members(each).tolist()}
        return self._added(dict.fromkeys(self._codes - codes if is_negated else codes, ANYWHERE))

    def of_text(self, text: bytes) -> list[int]:
        """Give a set for each byte. If case is ignored, those of a character take all its cases."""
        if text.isascii() or not self._ignore_case:
            return list(text)
        sets: list[int] = []
        for character in text.decode(errors="surrogateescape"):
            own = character.encode(errors="surrogateescape")
            cases = _cases().get((character.casefold(), len(own)), ())
            sets += self._of_cases(cases) if len(cases) > 1 else own
        return sets

    def _sets_of_cases(self, cases: tuple[bytes, ...]) -> list[int]:
        """Give a set for each byte of these characters.

        Their bytes must not mix: D0 A0 and D1 80 are the two Cyrillic Rs, but D0 80 is no R.
        """
        sets: list[dict[int, int]] = [{} for _ in cases[0]]
        for case in cases:
            if min(codes := self._alphabet.codes[list(case)].tolist()) >= 0:
                for members, code, after in zip(sets, codes, [ANYWHERE, *codes], strict=False):
                    members[code] = after if members.get(code, after) == after else ANYWHERE
        return list(map(self._added, sets))

    def _added(self, members: dict[int, int]) -> int:
        """Add a set, and give its number. `members` has the code that must stand before each."""
        entries = members | dict.fromkeys(self._codes - set(members), ANYWHERE)
        columns = np.array([*entries], np.uint8), np.array([*entries.values()], np.int16)
        self._sets.append((*columns, np.array([len(members)])))
        return LINE_END + len(self._sets) - 1

    def finished(self) -> LetterSets:
        codes, after, sizes = map(np.concatenate, zip(*self._sets, strict=True))
        return LetterSets(codes, after, sizes, len(self._codes))


@cache
def _cases() -> dict[tuple[str, int], tuple[bytes, ...]]:
    """Group the characters beyond ASCII by their folded case, and by their bytes in UTF-8."""
    groups: dict[tuple[str, int], tuple[bytes, ...]] = defaultdict(tuple)
    for character in map(chr, range(0x80, _LAST_CASED + 1)):
        if character.lower() != character.upper():
            groups[character.casefold(), len(character.encode())] += (character.encode(),)
    return dict(groups)
