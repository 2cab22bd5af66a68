"""The library searches for one exact pattern here, in a few microseconds.

One pattern has no others to take turns with, so its kernels are the plain `backward_search` and
`locate`. Their arguments are made once, and used again for each pattern. Whatever does not suit
this short cut goes to `search.py`, as a *batch* of one pattern, which takes over ten times as long.
"""

from typing import cast

import numpy as np

from fmindex._io.alphabet import COMPLEMENT
from fmindex._runtime.arrays import Array
from fmindex._runtime.jit import Call

from .hits import Hits
from .search import in_records
from .segment import Segment, backward_search, locate, owned_rows
from .store.texts import IndexedText
from .text import Text, code_at, next_stretch

# Past these, a batch is quicker in spite of its fixed cost.
_MOST_LETTERS = 1 << 14
_MOST_STEPS = 1 << 13  # of LF, to locate the rows of one segment
_MOST_SEGMENTS = 64
_TAIL = 40  # letters of a long pattern that most often leave one row at most
_TOO_MANY = -1


def count_one(text: Text, segment: Segment, codes: Array, length: Array) -> int:
    """Count the hits of the pattern `codes[: length[0]]` that the segment owns."""
    pattern = codes[0 : length[0]]
    is_settled, start = _by_its_tail(text, segment, pattern)
    if is_settled:
        return int(segment.start <= start < segment.owned_end)
    low, high = backward_search(segment, pattern)
    return owned_rows(segment, low, high)


def locate_one(text: Text, segment: Segment, codes: Array, length: Array, starts: Array) -> int:
    """Put the hits that the segment owns into `starts`. Returns how many, or _TOO_MANY."""
    pattern = codes[0 : length[0]]
    is_settled, starts[0] = _by_its_tail(text, segment, pattern)
    if is_settled:
        return int(segment.start <= starts[0] < segment.owned_end)
    low, high = backward_search(segment, pattern)
    if high - low > len(starts):
        return _TOO_MANY
    found = 0
    for row in range(low, high):
        starts[found] = locate(segment, row)
        found += starts[found] < segment.owned_end
    return found


def _by_its_tail(text: Text, segment: Segment, pattern: Array) -> tuple[bool, int]:
    """Search for a long pattern's last letters. If they occur once, compare the rest with the text.

    Returns whether that settled the search, and the start of the one hit, or -1 if there is none.
    """
    rest = len(pattern) - _TAIL
    if rest < segment.sample_rate or not len(text.words):
        return False, -1
    low, high = backward_search(segment, pattern[rest : len(pattern)])
    if high - low != 1:
        return low >= high, -1
    start = locate(segment, low) - rest
    first, end = next_stretch(text, max(start, 0))
    is_hit = first == start and end >= start + rest
    for i in range(rest if is_hit else 0):
        is_hit &= code_at(text, start + i) == pattern[i]
    return True, start if is_hit else -1


class _Calls:
    """These are the kernels with their arguments, for each segment. One thread may use them."""

    def __init__(self, text: IndexedText) -> None:
        codes = np.zeros(_MOST_LETTERS, np.uint8)
        length = np.zeros(1, np.int64)
        self.codes, self.length = codes.data, length.data
        self.starts = np.empty(max(1, _MOST_STEPS // max(32, text.layout.sample_rate)), np.int64)
        segments = map(text.segment, range(text.layout.segment_count))
        args = [(text.packed, segment, codes, length) for segment in segments]
        self.counting = [Call(count_one, *each, steps=50) for each in args]
        self.locating = [Call(locate_one, *each, self.starts, steps=60) for each in args]


class SingleSearch:
    """A single search finds the exact hits of one pattern at a time.

    Each method gives None for a pattern that a batch should take: a long, common or bad one.
    """

    def __init__(self, text: IndexedText) -> None:
        self._text = text
        self._has_records = text.layout.records > 1
        self._codes = text.alphabet.codes.astype(np.uint8).tobytes()
        self._unmatchable = np.flatnonzero(text.alphabet.codes < 0).astype(np.uint8).tobytes()
        if not text.layout.is_bytes:
            self._unmatchable += b"x"  # which may be a motif's, so a batch must judge it
        self._idle: list[_Calls] = []
        self._longest = _MOST_LETTERS if text.layout.segment_count <= _MOST_SEGMENTS else 0
        if text.layout.segment_count > 1:  # a longer pattern needs a scan of the borders
            self._longest = min(text.layout.overlap + 1, self._longest)

    def count(self, pattern: object) -> int | None:
        if (calls := self._calls_for(pattern)) is None:
            return None
        count = 0
        for call in calls.counting if calls.length[0] else ():
            count += call.run()
        self._idle.append(calls)
        return count

    def count_on_both(self, pattern: object) -> int | None:
        """Count the hits on both strands."""
        if not self._text.layout.is_dna or (plus := self.count(pattern)) is None:
            return None
        letters = pattern.encode() if isinstance(pattern, str) else cast(bytes, pattern)
        minus = self.count(letters.translate(COMPLEMENT)[::-1])
        return None if minus is None else plus + minus

    def locate(self, pattern: object) -> Array | None:
        """Give the hits' starts in ascending order, counted with the records laid end to end."""
        starts = self._positions(pattern)
        if starts is not None and self._has_records:
            starts -= self._text.record_of(starts)  # a separator follows each record
        return starts

    def search(self, pattern: object) -> Hits | None:
        if (positions := self._positions(pattern)) is None:
            return None
        length = len(pattern.encode() if isinstance(pattern, str) else cast(bytes, pattern))
        record, start = in_records(self._text, positions)
        zeros = np.zeros(len(start), np.int64)
        return Hits(zeros, record, start, start + length, (zeros + 1).astype(np.int8), zeros.copy())

    def _positions(self, pattern: object) -> Array | None:
        """Give the hits' positions in the stored text, in ascending order."""
        if (calls := self._calls_for(pattern)) is None:
            return None
        starts = calls.starts[:0].copy()
        for call in calls.locating if calls.length[0] else ():
            if (found := call.run()) == _TOO_MANY:
                break
            if found:
                new = calls.starts[:found]
                starts = np.append(starts, new) if len(starts) else new.copy()
        else:
            found = 0
        self._idle.append(calls)
        if len(starts) > 1:
            starts.sort()
        return None if found == _TOO_MANY else starts

    def _calls_for(self, pattern: object) -> _Calls | None:
        """Take idle calls and put the pattern's codes in them, or give None if it needs a batch.

        In an index of bytes, a pattern with a byte that the text lacks gets the length 0.
        """
        if isinstance(pattern, str):
            try:
                pattern = pattern.encode()
            except UnicodeError:
                return None
        if not isinstance(pattern, bytes) or not 0 < (length := len(pattern)) <= self._longest:
            return None
        codes = pattern.translate(self._codes, self._unmatchable)
        if len(codes) < length:
            if not self._text.layout.is_bytes:  # a batch gives the error or the warning
                return None
            codes, length = b"", 0
        try:
            calls = self._idle.pop()
        except IndexError:
            if self._text.paging.is_fresh:  # only a batch takes care to read little
                return None
            calls = _Calls(self._text)
        calls.codes[:length], calls.length[0] = codes, length
        return calls
