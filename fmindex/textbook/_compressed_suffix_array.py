"""The compressed suffix array: the FM-index's sibling, which walks the text forward with Ψ.

Grossi and Vitter, "Compressed suffix arrays and suffix trees with applications to text indexing
and string matching" (2000), found that Ψ compresses. Sadakane, "New text indexing
functionalities of the compressed suffix arrays" (2003), made it replace the text. As is usual
in practice, this one has a single level of samples where the papers have several.

    row            0   1   2   3   4   5   6      for banana$
    first letter   $   a   a   a   b   n   n
    SA             6   5   3   1   0   4   2
    Ψ              4   0   5   6   3   1   2      the row of the suffix one letter later
    gap                3   5   1   4   5   1      from the Ψ before, modulo 7

Ψ ascends within each first letter, so in a long text most gaps are small and take a few bits.
"""

from array import array
from bisect import bisect_left, bisect_right
from itertools import pairwise

from fmindex._runtime.errors import whole_number

from ._checks import require_string
from ._definitions import c_array, psi, suffix_array


class CompressedSuffixArray:
    """Counts, locates and extracts from Ψ and samples alone. The text must end in `$`.

    A larger `sample_rate` makes it smaller and slower: one Ψ in so many is kept whole, and
    one position in so many is kept with its row.

    >>> csa = CompressedSuffixArray("banana$", sample_rate=4)
    >>> csa.count("ana"), csa.locate("ana"), csa.extract(1, 4)
    (2, [1, 3], 'ana')
    """

    def __init__(self, text: str, sample_rate: int = 32) -> None:
        self._rate = rate = whole_number("sample_rate", sample_rate, 1)
        sa = suffix_array(require_string("text", text))
        bwt = "".join(text[position - 1] for position in sa)
        self._length = length = len(text)

        # Letter number i begins the rows from `_first_rows[i]` to `_first_rows[i + 1]`.
        first_rows = c_array(bwt)
        self._letters, self._first_rows = "".join(first_rows), [*first_rows.values(), length]

        # Ψ in blocks of `rate` rows: the first value whole, and then the code of each gap.
        values, codes = psi(bwt), bytearray()
        self._block_firsts, self._block_offsets = array("I", values[::rate]), array("I", [0])
        for row in range(0, length, rate):
            codes += _encode([(b - a) % length for a, b in pairwise(values[row : row + rate])])
            self._block_offsets.append(len(codes))
        self._codes = bytes(codes)

        # Every `rate`th position is sampled: SA by row for locate, its inverse for extract.
        rows = [row for row in range(length) if sa[row] % rate == 0]
        self._sampled_rows = array("I", rows)
        self._sa_samples = array("I", [sa[row] for row in rows])
        self._inverse_sa_samples = array("I", sorted(rows, key=sa.__getitem__))

    def count(self, pattern: str) -> int:
        """How often the pattern occurs. Each of its letters costs two binary searches in Ψ."""
        return len(self._rows(pattern))

    def locate(self, pattern: str) -> list[int]:
        """Where the pattern starts, ascending. Each hit costs under `sample_rate` steps of Ψ."""
        return sorted(map(self._position, self._rows(pattern)))

    def extract(self, start: int = 0, end: int | None = None) -> str:
        """`text[start:end]`, read off the first letters of rows from the sample before `start`."""
        start = whole_number("start", start, 0)
        end = self._length if end is None else min(whole_number("end", end, start), self._length)
        if start >= end:
            return ""
        sample = start // self._rate
        row, letters = self._inverse_sa_samples[sample], []
        for _ in range(sample * self._rate, end):
            letters.append(self._letters[bisect_right(self._first_rows, row) - 1])
            row = self._psi(row)
        return "".join(letters[start - sample * self._rate :])

    def _rows(self, pattern: str) -> range:
        """Backward search: the rows of cP are those that begin with c and whose Ψ is a row of P."""
        rows = range(self._length)
        if "$" in require_string("pattern", pattern)[:-1]:  # Ψ would lead on to the text's start
            return range(0)
        for letter in reversed(pattern):
            number = self._letters.find(letter)
            if number < 0 or not rows:
                return range(0)
            among = range(self._first_rows[number], self._first_rows[number + 1])
            low = bisect_left(among, rows.start, key=self._psi)
            high = bisect_left(among, rows.stop, key=self._psi)
            rows = among[low:high]
        return rows

    def _position(self, row: int) -> int:
        """SA[row]: follow Ψ to a sampled row, and subtract the steps. After `$` comes 0."""
        steps = 0
        while True:
            sample = bisect_right(self._sampled_rows, row) - 1
            if self._sampled_rows[sample] == row:
                return (self._sa_samples[sample] - steps) % self._length
            row, steps = self._psi(row), steps + 1

    def _psi(self, row: int) -> int:
        """The first Ψ of the row's block, plus the gaps from there to the row."""
        block, within = divmod(row, self._rate)
        codes = self._codes[self._block_offsets[block] : self._block_offsets[block + 1]]
        return (self._block_firsts[block] + sum(_decode(codes, within))) % self._length


def _encode(gaps: list[int]) -> bytes:
    """Elias's gamma code: each number in binary, after a 0 for each of its digits but one.

    >>> f"{_encode([5, 1, 1])[0]:08b}"  # 00101, 1, 1, and a 0 to fill the byte
    '00101110'
    """
    bits = "".join("0" * (gap.bit_length() - 1) + f"{gap:b}" for gap in gaps)
    return bytes(int(bits[at : at + 8].ljust(8, "0"), 2) for at in range(0, len(bits), 8))


def _decode(codes: bytes, count: int) -> list[int]:
    """The first `count` gaps. The zeros in front of each tell how long it is.

    >>> _decode(bytes([0b00101110]), 2)
    [5, 1]
    """
    bits, at, gaps = "".join(f"{byte:08b}" for byte in codes), 0, []
    for _ in range(count):
        zeros = bits.index("1", at) - at
        gaps.append(int(bits[at + zeros : at + 2 * zeros + 1], 2))
        at += 2 * zeros + 1
    return gaps
