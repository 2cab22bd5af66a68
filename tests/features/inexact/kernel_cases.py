"""Small cases for the inexact kernels, with their distances worked out the plain way."""

from typing import NamedTuple

import numpy as np
from helpers import mutated, tricky_text

from fmindex._core.text import SPARE_GROUPS, Text
from fmindex._features.inexact.encoded import Encoded
from fmindex._runtime.arrays import pack_planes

DNA = "ACGT"  # codes of two bits, which patterns take as sets
LETTERS = "DEFHIKLM"  # codes of three bits


class Case(NamedTuple):
    alphabet: str
    text: str  # `-` is a gap
    pattern: str  # in DNA, N matches any base
    limit: int

    def packed(self):
        bits = (len(self.alphabet) - 1).bit_length()
        codes = np.array([max(self.alphabet.find(letter), 0) for letter in self.text], np.uint8)
        gaps = np.flatnonzero([letter == "-" for letter in self.text])
        words = pack_planes(codes, bits, len(codes) // 32 + SPARE_GROUPS + 1).ravel()
        return Text(tuple(range(bits)), len(codes), words, gaps, gaps + 1)

    def encoded(self):
        if self.alphabet == DNA:
            bits = 2
            wanted = [15 if c == "N" else 1 << DNA.index(c) for c in self.pattern]
        else:
            bits = 3
            wanted = [LETTERS.find(c) for c in self.pattern]
        wanted = np.array(wanted, np.uint8 if bits == 2 else np.int16)
        words = pack_planes(wanted, 4, len(wanted) // 32 + SPARE_GROUPS).ravel()
        columns = [0, len(wanted)], [self.limit], [0], [0]
        return Encoded(tuple(range(bits)), *map(np.array, columns), wanted, words)


def random_case(random, alphabet, text_length, longest, most_errors):
    """The text holds spoilt copies of the pattern, also at both its ends."""
    limit = random.randint(1, most_errors)
    pattern = tricky_text(random, random.randint(limit + 1, longest), alphabet)
    first, middle, last = (
        mutated(random, pattern, random.randint(0, limit + 1), alphabet, random.random() < 0.5)
        for _ in range(3)
    )
    text = first + tricky_text(random, text_length, alphabet) + middle + last
    odd = "N" if alphabet == DNA else "Z"
    return Case(alphabet, text, mutated(random, pattern, random.randint(0, 1), odd), limit)


def mismatches(pattern, text):
    return sum(wanted not in (letter, "N") for wanted, letter in zip(pattern, text, strict=True))


def edit_distances(pattern, text):
    """For each start, the least distance between the pattern and what follows up to any end."""
    row = [0] * (len(text) + 1)
    for done, wanted in enumerate(reversed(pattern), 1):
        below = row
        row = [done] * (len(text) + 1)
        for j in reversed(range(len(text))):
            changed = below[j + 1] + (wanted not in (text[j], "N"))
            row[j] = min(changed, below[j] + 1, row[j + 1] + 1)
    return row[:-1]


def hits(case, edits):
    """The distance of each start that is within the limit."""
    found = {}
    offset = 0
    length = len(case.pattern)
    for stretch in case.text.split("-"):
        if edits:
            distances = edit_distances(case.pattern, stretch)
        else:
            starts = range(len(stretch) - length + 1)
            distances = [mismatches(case.pattern, stretch[i : i + length]) for i in starts]
        found |= {offset + i: d for i, d in enumerate(distances) if d <= case.limit}
        offset += len(stretch) + 1
    return found
