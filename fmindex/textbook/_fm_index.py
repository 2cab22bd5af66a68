"""The assignment, whole: an FM-index with checkpoints and samples, and a text in segments.

The index is that of Ferragina and Manzini, "Opportunistic data structures with applications"
(2000). For `banana$`, with both rates 4, it keeps C and these:

    row            0   1   2   3   4   5   6
    bwt            a   n   n   b   $   a   a
    checkpoints    no letter yet   1 a, 1 b, 2 n     Occ, at rows 0 and 4
    samples                        0   4             SA, where it is a multiple of 4
"""

from collections import Counter

from fmindex._runtime.errors import InputError, whole_number

from ._checks import require_letter, require_row, require_string
from ._definitions import c_array, suffix_array


class FMIndex:
    """An FM-index counts and locates patterns in a text that ends in `$`, and keeps no text.

    It keeps `bwt`, `c_array`, the `checkpoints` of Occ at every `occ_rate`th row, and the
    `samples` of SA at every `sample_rate`th position. Larger rates make it smaller and slower.

    >>> small = FMIndex("banana$", occ_rate=4, sample_rate=4)
    >>> small.checkpoints[1], small.samples
    ({'$': 0, 'a': 1, 'b': 1, 'n': 2}, {4: 0, 5: 4})
    >>> small.count("ana"), small.locate("ana")
    (2, [1, 3])
    """

    def __init__(self, text: str, occ_rate: int = 32, sample_rate: int = 16) -> None:
        self.occ_rate = whole_number("occ_rate", occ_rate, 1)
        self.sample_rate = whole_number("sample_rate", sample_rate, 1)
        sa = suffix_array(require_string("text", text))
        self.bwt = "".join(text[position - 1] for position in sa)
        self.c_array = c_array(self.bwt)

        # Checkpoint k says how often each letter occurs in the BWT above row k * occ_rate.
        self.checkpoints: list[dict[str, int]] = []
        seen: Counter[str] = Counter()
        for row in range(0, len(self.bwt) + 1, self.occ_rate):
            self.checkpoints.append({letter: seen[letter] for letter in self.c_array})
            seen.update(self.bwt[row : row + self.occ_rate])

        # Sampling by position, and not by row, is what keeps every walk short.
        self.samples = {
            row: position for row, position in enumerate(sa) if position % self.sample_rate == 0
        }

    def occ(self, letter: str, row: int) -> int:
        """Count the letter in `bwt[:row]`: take a checkpoint, and read under `occ_rate` letters."""
        row = require_row(row, len(self.bwt) + 1)
        number = row // self.occ_rate
        stored = self.checkpoints[number].get(require_letter(letter), 0)
        return stored + self.bwt.count(letter, number * self.occ_rate, row)

    def lf(self, row: int) -> int:
        """Return the row of the suffix that starts one letter before this row's."""
        letter = self.bwt[require_row(row, len(self.bwt))]
        return self.c_array[letter] + self.occ(letter, row)

    def search(self, pattern: str) -> tuple[int, int]:
        """Find the rows `[low, high)` that begin with the pattern, by backward search."""
        if "$" in require_string("pattern", pattern)[:-1]:  # nothing follows the text's end
            return 0, 0
        low, high = 0, len(self.bwt)
        for letter in reversed(pattern):
            if letter not in self.c_array:
                return 0, 0
            low = self.c_array[letter] + self.occ(letter, low)
            high = self.c_array[letter] + self.occ(letter, high)
        return low, high

    def position(self, row: int) -> int:
        """Work out SA[row]: walk with LF to a sampled row, and add the number of moves."""
        row = require_row(row, len(self.bwt))
        moves = 0
        while row not in self.samples:
            row = self.lf(row)
            moves += 1
        return self.samples[row] + moves

    def count(self, pattern: str) -> int:
        """Count the pattern's hits. Each of its letters costs two Occ, however long the text is."""
        low, high = self.search(pattern)
        return high - low

    def locate(self, pattern: str) -> list[int]:
        """List where the pattern starts, ascending. Each hit costs under `sample_rate` moves."""
        low, high = self.search(pattern)
        return sorted(self.position(row) for row in range(low, high))


class SegmentFMIndex(FMIndex):
    """This is the FM-index of `text[start:end]`. It owns the hits that start before `owned_end`."""

    def __init__(
        self, text: str, start: int, size: int, overlap: int, occ_rate: int, sample_rate: int
    ) -> None:
        self.start = start
        self.owned_end = min(start + size, len(text))
        self.end = min(start + size + overlap, len(text))
        super().__init__(text[start : self.end] + "$", occ_rate, sample_rate)


class SegmentedIndex:
    """A segmented index cuts a text into pieces that overlap, and keeps an FMIndex of each.

    Each of the `segments` gets its own `$`, so the text needs none. A segment counts positions
    from its own `start`, and its letters from `owned_end` to `end` are the overlap.

    >>> whole = SegmentedIndex("banana", segment_size=3, overlap=2)
    >>> [segment.bwt for segment in whole.segments], whole.locate("ana")
    (['nnb$aa', 'an$a'], [1, 3])
    """

    def __init__(
        self, text: str, segment_size: int, overlap: int, occ_rate: int = 32, sample_rate: int = 16
    ) -> None:
        self.segment_size = whole_number("segment_size", segment_size, 1)
        self.overlap = whole_number("overlap", overlap, 0)
        text = require_string("text", text).removesuffix("$")
        if "$" in text:
            raise InputError(f"the text has '$' at position {text.index('$')}; only its end may")
        self.segments = [
            SegmentFMIndex(text, start, self.segment_size, self.overlap, occ_rate, sample_rate)
            for start in range(0, max(len(text), 1), self.segment_size)
        ]

    def count(self, pattern: str) -> int:
        """Count the pattern's hits. They are located, since a hit's position tells its owner."""
        return len(self.locate(pattern))

    def locate(self, pattern: str) -> list[int]:
        """List where the pattern starts, ascending. One too long for the overlap is refused."""
        if is_too_long(self, require_string("pattern", pattern)):
            raise InputError(
                f"a pattern of {len(pattern)} letters could cross a border unseen, as the overlap "
                f"is {self.overlap}; build the index with overlap={len(pattern) - 1} or more"
            )
        if "$" in pattern:  # a segment's end marker is no letter of the text
            return []
        return merged_hits(self.segments, pattern)


def is_too_long(index: SegmentedIndex, pattern: str) -> bool:
    """Tell whether a hit that starts at a segment's last owned letter would outrun the overlap."""
    return len(index.segments) > 1 and len(pattern) - 1 > index.overlap


def merged_hits(segments: list[SegmentFMIndex], pattern: str) -> list[int]:
    """Join the hits that each segment owns. None comes twice, and they are already in order."""
    hits = []
    for segment in segments:
        found = [segment.start + position for position in segment.locate(pattern)]
        hits += [position for position in found if position < segment.owned_end]
    return hits
