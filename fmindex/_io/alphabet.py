"""Inside the index, a small number stands for each letter. That is its *code*."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import accumulate

import numpy as np

from fmindex._runtime.arrays import Array, read_only

LETTERS = b"*ABCDEFGHIJKLMNOPQRSTUVWXYZ"
ANY_CASE_LETTERS = LETTERS + LETTERS[1:].lower()
GAP_MARKS = b"-."  # in any alphabet they keep their place, and match nothing
MAX_NAME = 10_000  # bytes in the name of a record, pattern or read
SEPARATOR = b">"  # ends each record in the stored text; like an N, it matches nothing
NO_CODE = -1

# An item for each bit of a code. A tuple's length is compiled in, which DNA's speed needs. An
# array's is not, so that one kernel serves all larger alphabets.
Planes = tuple[int, ...] | Array

IUPAC = {
    **{"A": "A", "C": "C", "G": "G", "T": "T", "U": "T", "N": "ACGT"},
    **{"R": "AG", "Y": "CT", "S": "CG", "W": "AT", "K": "GT", "M": "AC"},
    **{"B": "CGT", "D": "AGT", "H": "ACT", "V": "ACG"},
}
DNA_LETTERS = "".join(IUPAC).encode() + b"X"
NO_EVIDENCE = bytes(set(range(256)) - set(LETTERS)) + b"X"  # of whether a text is DNA
ANY_BASE = b"NnIi"
_PATTERN_CODES = {**IUPAC, "I": "ACGT"}  # inosine pairs with any base
COMPLEMENT = bytes.maketrans(
    b"ACGTURYKMBDHVacgturykmbdhv",
    b"TGCAAYRMKVHDBtgcaayrmkvhdb",
)


@dataclass(frozen=True)
class Alphabet:
    """These are the letters that an index can match. A letter's code is its place in `letters`."""

    letters: str
    is_dna: bool
    is_bytes: bool = False  # then `letters` are bytes, as Latin-1, and each matches only itself

    @property
    def name(self) -> str:
        return "dna" if self.is_dna else "bytes" if self.is_bytes else "letters"

    @property
    def bits(self) -> int:
        """One code takes so many bits: 2 for up to four letters, 5 for all 27, 8 for all bytes."""
        return max(2, (len(self.letters) - 1).bit_length())

    @cached_property
    def planes(self) -> Planes:
        return (0, 1) if self.bits == 2 else np.arange(self.bits)

    @cached_property
    def codes(self) -> Array:
        """Each byte has this code, or NO_CODE if it matches nothing. Letters have either case."""
        codes = np.full(256, NO_CODE, np.int16 if self.is_bytes else np.int8)
        if self.is_bytes:
            codes[list(map(ord, self.letters))] = range(len(self.letters))
            return codes
        for code, letter in enumerate(self.letters):
            for same in "TU" if self.is_dna and letter == "T" else letter:
                codes[[ord(same), ord(same.lower())]] = code
        return codes

    def encode(self, letters: Array) -> Array:
        """Give the code of each letter, or NO_CODE for one that the alphabet lacks."""
        if self.is_bytes:
            return self.codes.take(letters)
        return np.frombuffer(bytearray(letters.data).translate(self.codes.tobytes()), np.int8)

    def decode(self, codes: Array) -> Array:
        """Give the letter of each code."""
        table = self.letters.encode("latin-1").ljust(256, b"?")
        return np.frombuffer(bytearray(codes.data).translate(table), np.uint8)

    def lacking(self, letters: Array) -> Array:
        """Give the places of the letters that are not the alphabet's own, such as IUPAC codes."""
        if len(letters) >= 1024 and has_only(letters, self.letters.encode()):
            return np.empty(0, np.int64)
        return (self.encode(letters) < 0).nonzero()[0]

    @lru_cache(maxsize=16)  # noqa: B019, as an alphabet holds nothing large
    def sets(self, iupac: bool) -> Array:
        """Give for each byte the codes that it matches in a pattern: bit c stands for code c."""
        sets = np.array([0 if code < 0 else 1 << code for code in self.codes.tolist()], np.int32)
        for letter, bases in _PATTERN_CODES.items() if iupac else ():
            sets[[ord(letter), ord(letter.lower())]] = sum(sets[ord(base)] for base in bases)
        return read_only(sets)


DNA = Alphabet("ACGT", is_dna=True)


def has_only(letters: Array, wanted: bytes) -> bool:
    """Tell whether all letters are among a few, in either case, far sooner than a look-up does."""
    upper = letters & 0xDF
    counts = (int(np.count_nonzero(upper == letter & 0xDF)) for letter in wanted)
    return len(letters) in accumulate(counts)  # which stops as soon as all are counted


def looks_like_dna(counts: Array) -> bool:
    """Tell DNA from other text, given how often each upper-case byte occurs."""
    a, c, g, t, u, n = (int(counts[letter]) for letter in b"ACGTUN")
    nucleotides = a + c + g + t + u + n
    masked = int(counts[ord("X")])
    letters = int(counts[list(LETTERS)].sum())
    all_bases = all((a, c, g, t + u))
    return nucleotides == letters or (all_bases and 10 * nucleotides >= 9 * (letters - masked))


def seems_dna(sample: bytes) -> bool:
    """Tell DNA from other text by a few of its letters, which need not hold all four bases."""
    letters = sample.upper().translate(None, NO_EVIDENCE)
    return 10 * len(letters.translate(None, b"ACGTUN")) <= len(letters)
