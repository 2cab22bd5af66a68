"""A trace records what the textbook's classes answer at each step of finding a pattern.

Nothing is searched here. Every range, count and move is asked of an `FMIndex`, so the
terminal's tables and the page show just what those classes do. The phrases in which both tell
of a trace are here too.
"""

from collections.abc import Iterator
from typing import NamedTuple

from fmindex._runtime.report import counted
from fmindex.textbook import FMIndex, SegmentedIndex, suffix_array
from fmindex.textbook._fm_index import SegmentFMIndex, is_too_long, merged_hits


class OccReading:
    """One Occ(letter, row) is a checkpoint's count, plus what is counted in the letters after."""

    def __init__(self, fm: FMIndex, letter: str, row: int) -> None:
        self.letter, self.row = letter, row
        self.checkpoint = row // fm.occ_rate
        self.checkpoint_row = self.checkpoint * fm.occ_rate
        self.stored = fm.checkpoints[self.checkpoint][letter]
        self.letters = fm.bwt[self.checkpoint_row : row]  # of L
        self.total = fm.occ(letter, row)
        self.counted = self.total - self.stored
        self.formula = f"C[{letter}] + Occ({letter}, {row}) = {fm.c_array[letter]}"
        self.next_row = fm.c_array[letter] + self.total


class LetterStep(NamedTuple):
    """One step of backward search puts a letter in front of what has matched."""

    place: int  # of the letter in the pattern
    letter: str
    readings: list[OccReading]  # for `low` and for `high`; none if the text lacks the letter
    rows: range  # that are left after the step


class HitWalk:
    """A walk leads by LF from a hit's row, the first of `rows`, to a sampled row, the last."""

    def __init__(self, fm: FMIndex, row: int) -> None:
        self.position = fm.position(row)
        self.moves = self.position % fm.sample_rate
        self.rows = [row]
        for _ in range(self.moves):
            self.rows.append(fm.lf(self.rows[-1]))
        self.sample = fm.samples[self.rows[-1]]


class IndexTrace:
    """This is one index's work on the pattern, with the text and SA that the index lacks."""

    def __init__(self, fm: FMIndex, text: str, pattern: str) -> None:
        """The text has its `$`. An empty pattern has no steps and no walks."""
        self.fm, self.text, self.pattern = fm, text, pattern
        self.sa = suffix_array(text)
        self.steps = list(_letter_steps(fm, pattern))
        self.walks = [HitWalk(fm, row) for row in self.steps[-1].rows] if pattern else []
        self.hits = sorted(walk.position for walk in self.walks)


class SegmentTrace(IndexTrace):
    """This is one segment's work. `found`, `owned` and `left` are positions in the whole text."""

    def __init__(self, number: int, segment: SegmentFMIndex, whole: IndexTrace) -> None:
        self.name = f"Segment {number}"
        self.start, self.owned_end, self.end = segment.start, segment.owned_end, segment.end
        self.letters = whole.text[self.start : self.end]
        self.share = self.owned_end - self.start  # letters before the overlap
        super().__init__(segment, self.letters + "$", whole.pattern)
        self.found = [self.start + hit for hit in self.hits]
        self.owned = merged_hits([segment], self.pattern) if self.found else []
        self.left = self.found[len(self.owned) :]  # in the overlap, for a later segment to report


class MergeTrace:
    """This is the work of all segments, and how their merged hits compare with the true ones."""

    def __init__(self, whole: IndexTrace, segment_size: int, overlap: int) -> None:
        self.pattern, self.segment_size, self.overlap = whole.pattern, segment_size, overlap
        rates = whole.fm.occ_rate, whole.fm.sample_rate
        index = SegmentedIndex(whole.text, segment_size, overlap, *rates)
        self.parts = [SegmentTrace(*numbered, whole) for numbered in enumerate(index.segments)]
        # `locate` would refuse a pattern that is too long, and here its loss is the lesson.
        self.is_too_long = is_too_long(index, self.pattern)
        self.merged = [hit for part in self.parts for hit in part.owned]
        self.lost = [hit for hit in whole.hits if hit not in self.merged]


def _letter_steps(fm: FMIndex, pattern: str) -> Iterator[LetterStep]:
    """Record each step of the backward search, by searching for that end of the pattern."""
    rows = range(len(fm.bwt))
    for place, letter in reversed(list(enumerate(pattern))):
        ends = [rows.start, rows.stop] if letter in fm.c_array else []
        rows = range(*fm.search(pattern[place:]))
        yield LetterStep(place, letter, [OccReading(fm, letter, row) for row in ends], rows)
        if not rows:
            break


# The terminal and the page say these things in the same words.

PRODUCT_REMEDY = (
    "fmindex query loses no hit, as it also scans the text around each border "
    "for those that run past a segment's end."
)


def interval(start: int, stop: int) -> str:
    return f"[{start}, {stop})"


def times(number: int) -> str:
    return "once" if number == 1 else f"{number} times"


def too_long(merge: MergeTrace) -> str:
    """Say which overlap the pattern needs, and whether the lack of it costs a hit."""
    length = len(merge.pattern)
    outcome = f"loses {counted(len(merge.lost), 'hit')}"
    if not merge.lost:
        outcome = "could lose a hit, though in this text it loses none"
    return (
        f"A pattern of {length} letters needs an overlap of {length - 1}, "
        f"so an overlap of {merge.overlap} {outcome}."
    )


def why_lost(merge: MergeTrace, hit: int) -> str:
    """Say why no segment finds the hit at this position."""
    owner = hit // merge.segment_size
    return (
        f"The hit at {hit} is lost: it covers {interval(hit, hit + len(merge.pattern))}, but "
        f"segment {owner}, which owns it, ends at {merge.parts[owner].end}."
    )
