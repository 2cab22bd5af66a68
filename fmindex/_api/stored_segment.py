"""`Index.segments`: the stored FM-index itself, read in place, in the textbook's words."""

import operator
from bisect import bisect_left, bisect_right
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from fmindex._core.segment import Segment, backward_search, locate, step_back
from fmindex._core.store.texts import IndexedText
from fmindex._io.given import String, given_patterns
from fmindex._runtime.arrays import Array
from fmindex._runtime.errors import InputError, WrongPatternType
from fmindex._runtime.jit import run
from fmindex._runtime.jit.runner import plain

from .calls import LibraryReport, calling

_ROWS_AT_ONCE = 1 << 22  # so that Ctrl-C is heard


class StoredSegment:
    """This is one segment's FM-index. It owns the hits that start from `start` to `owned_end`,
    and indexes the text up to `end`. Positions are those of `Index.locate`.

    A `$` ends the segment, and stands for each record's end and each run of N.

    >>> from fmindex import from_text
    >>> (segment,) = from_text("GATTACA").segments
    >>> segment.bwt(), segment.c_array
    ('ACTGA$TA', {'$': 0, 'A': 1, 'C': 4, 'G': 5, 'T': 6})
    >>> segment.search("TA"), segment.position(6), segment.lf(6), segment.occ("T", 6)
    ((6, 7), 3, 7, 1)
    """

    def __init__(self, _text: IndexedText, _number: int) -> None:
        self._text = _text
        self._number = _number
        self._letters = _text.alphabet.letters
        self._marker = "\N{FULLWIDTH DOLLAR SIGN}" if "$" in self._letters else "$"
        bounds = map(self._without_separators, _text.layout.bounds(_number))
        self.start, self.owned_end, self.end = bounds

    def __repr__(self) -> str:
        return f"<segment {self._number} of an fmindex.Index: {self.start:,} to {self.end:,}>"

    @property
    def rows(self) -> int:
        """This is the number of sorted suffixes, and so the length of the BWT."""
        return self._segment.rows

    @property
    def c_array(self) -> dict[str, int]:
        """For each letter that the segment holds, this is the first row that begins with it."""
        firsts = self._segment.c_array
        held = (code for code in range(len(self._letters)) if firsts[code] < firsts[code + 1])
        return {self._marker: 0} | {self._letters[code]: firsts[code] for code in held}

    def bwt(self, low: int = 0, high: int | None = None) -> str:
        """Give the BWT's letters in the rows from `low` to `high`, or all of them."""
        low = self._row("bwt", low, self.rows)
        high = self.rows if high is None else self._row("bwt", high, self.rows, least=low)
        codes = np.empty(high - low, np.uint8)
        for at in range(0, len(codes), _ROWS_AT_ONCE):
            some = codes[at : at + _ROWS_AT_ONCE]
            run(read_bwt, self._text.segment(self._number), low + at, some, steps=len(some))
        letters = self._text.alphabet.decode(codes).tobytes().decode("latin-1")
        ends = self._end_rows[bisect_left(self._end_rows, low) : bisect_left(self._end_rows, high)]
        cuts = [-1, *(row - low for row in ends), high - low]
        return self._marker.join(letters[one + 1 : other] for one, other in pairwise(cuts))

    def occ(self, letter: str, row: int) -> int:
        """Count how often the letter occurs in the BWT above this row, which may be `rows`."""
        row = self._row("occ", row, self.rows)
        if letter == self._marker:
            return bisect_left(self._end_rows, row)
        is_one = isinstance(letter, str) and len(letter) == 1 and ord(letter) < 256
        if not is_one or (code := self._codes[ord(letter)]) < 0:
            known = self._marker + self._letters
            raise InputError(f"segment.occ(): the letter must be one of {known!r}, not {letter!r}")
        return self._segment.bwt.occ(code, row)

    def lf(self, row: int) -> int:
        """Give C + Occ of this row's letter: the row of the suffix one letter earlier."""
        row = self._row("lf", row, self.rows - 1)
        ends_above = bisect_left(self._end_rows, row)
        if ends_above < len(self._end_rows) and self._end_rows[ends_above] == row:
            return ends_above
        return step_back(self._segment, row)[1]

    def position(self, row: int) -> int:
        """Give the position at which this row's suffix starts, by walking to a sample."""
        row = self._row("position", row, self.rows - 1)
        return self._without_separators(locate(self._segment, row))

    def search(self, pattern: String) -> tuple[int, int]:
        """Give the rows from `low` to `high` that begin with the pattern, the overlap's too."""
        if not (isinstance(pattern, str) and pattern.isascii() and pattern.isalpha()):
            with calling("segment.search"):
                (batch,) = given_patterns([pattern], self._text.alphabet, LibraryReport())
            letters = batch.letters[0]
        else:
            letters = pattern.encode()
        codes: Any = [self._codes[byte] for byte in letters]
        return (0, 0) if -1 in codes else backward_search(self._segment, codes)

    @cached_property
    def _segment(self) -> Segment:
        return plain(self._text.segment(self._number))

    @cached_property
    def _codes(self) -> list[int]:
        return self._text.alphabet.codes.tolist()

    @cached_property
    def _end_rows(self) -> Any:
        return self._text.segment_file(self._number).array("end_rows").data

    def _without_separators(self, position: int) -> int:
        starts = self._text.record_starts.data
        return position - (bisect_right(starts, position, 1, len(starts) - 1) - 1)

    def _row(self, call: str, row: Any, most: int, least: int = 0) -> int:
        try:
            number = operator.index(row)
        except TypeError:
            cause = f"a row must be a whole number, not {row!r}"
            raise WrongPatternType(f"segment.{call}(): {cause}") from None
        if not least <= number <= most:
            raise InputError(f"segment.{call}(): the row must be from {least} to {most}, not {row}")
        return number


def read_bwt(segment: Segment, low: int, codes: Array) -> None:
    for i in range(len(codes)):
        codes[i] = segment.bwt.code_and_occ(low + i)[0]
