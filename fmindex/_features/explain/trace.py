"""A trace records what the textbook's classes answer at each step of finding a pattern.

Nothing is searched here. Every range, count and move is asked of an `FMIndex`, so the
terminal's tables and the page show just what those classes do. The phrases in which both tell
of a trace are here too.
"""

from collections.abc import Iterable
from typing import NamedTuple

from fmindex._runtime.report import counted
from fmindex.textbook import FMIndex, SegmentedIndex, suffix_array
from fmindex.textbook._fm_index import SegmentFMIndex, is_too_long, merged_hits


class OccReading(NamedTuple):
    """One Occ(letter, row) is a checkpoint's count, plus what is counted in the letters after."""

    row: int
    checkpoint_row: int
    stored: int
    letters: str  # of L, from the checkpoint's row to just above `row`
    total: int

    @property
    def counted(self) -> int:
        return self.total - self.stored


class LetterStep(NamedTuple):
    """One step of backward search puts a letter in front of what has matched."""

    place: int  # of the letter in the pattern
    letter: str
    readings: list[OccReading]  # for `low` and for `high`; none if the text lacks the letter
    rows: range  # that are left after the step


class HitWalk(NamedTuple):
    """A walk leads by LF from a hit's row, the first of `rows`, to a sampled row, the last."""

    rows: list[int]
    sample: int
    position: int

    @property
    def moves(self) -> int:
        return len(self.rows) - 1


class IndexTrace(NamedTuple):
    """This is one index's work on the pattern, with the text and SA that the index lacks."""

    fm: FMIndex
    text: str  # with its `$`
    sa: list[int]
    pattern: str
    steps: list[LetterStep]
    walks: list[HitWalk]

    @property
    def hits(self) -> list[int]:
        return sorted(walk.position for walk in self.walks)


class SegmentTrace(NamedTuple):
    """This is one segment's work. Its hits are positions in the whole text."""

    segment: SegmentFMIndex
    trace: IndexTrace
    found: list[int]
    owned: list[int]
    left: list[int]  # in the overlap, for a later segment to report


class MergeTrace(NamedTuple):
    """This is the work of all segments, and how their merged hits compare with the true ones."""

    segment_size: int
    overlap: int
    parts: list[SegmentTrace]
    merged: list[int]
    is_too_long: bool
    lost: list[int]


def trace_index(fm: FMIndex, text: str, pattern: str) -> IndexTrace:
    """Follow the search and the walks in the index of `text`. An empty pattern has neither."""
    steps = _letter_steps(fm, pattern)
    walks = [_walk(fm, row) for row in steps[-1].rows] if steps else []
    return IndexTrace(fm, text, suffix_array(text), pattern, steps, walks)


def trace_merge(whole: IndexTrace, segment_size: int, overlap: int) -> MergeTrace:
    """Cut the same text into segments at the same rates, and follow the pattern through them."""
    index = SegmentedIndex(
        whole.text, segment_size, overlap, whole.fm.occ_rate, whole.fm.sample_rate
    )
    parts = [_trace_segment(segment, whole) for segment in index.segments]
    # `locate` would refuse a pattern that is too long, and here its loss is the lesson.
    merged = merged_hits(index.segments, whole.pattern) if whole.pattern else []
    lost = [hit for hit in whole.hits if hit not in merged]
    return MergeTrace(segment_size, overlap, parts, merged, is_too_long(index, whole.pattern), lost)


def read_occ(fm: FMIndex, letter: str, row: int) -> OccReading:
    """Ask for Occ(letter, row), and note the checkpoint that it starts from."""
    number = row // fm.occ_rate
    checkpoint_row = number * fm.occ_rate
    stored = fm.checkpoints[number][letter]
    return OccReading(row, checkpoint_row, stored, fm.bwt[checkpoint_row:row], fm.occ(letter, row))


def _letter_steps(fm: FMIndex, pattern: str) -> list[LetterStep]:
    """Record each step of the backward search, by searching for that end of the pattern."""
    steps = []
    rows = range(len(fm.bwt))
    for place, letter in reversed(list(enumerate(pattern))):
        ends = [rows.start, rows.stop] if letter in fm.c_array else []
        readings = [read_occ(fm, letter, row) for row in ends]
        rows = range(*fm.search(pattern[place:]))
        steps.append(LetterStep(place, letter, readings, rows))
        if not rows:
            break
    return steps


def _walk(fm: FMIndex, row: int) -> HitWalk:
    """Record the walk from a row. It takes as many moves as its position lies past a sample."""
    position = fm.position(row)
    rows = [row]
    for _ in range(position % fm.sample_rate):
        rows.append(fm.lf(rows[-1]))
    return HitWalk(rows, fm.samples[rows[-1]], position)


def _trace_segment(segment: SegmentFMIndex, whole: IndexTrace) -> SegmentTrace:
    trace = trace_index(segment, whole.text[segment.start : segment.end] + "$", whole.pattern)
    found = [segment.start + hit for hit in trace.hits]
    owned = merged_hits([segment], whole.pattern) if found else []
    return SegmentTrace(segment, trace, found, owned, [hit for hit in found if hit not in owned])


# The terminal and the page say these things in the same words.

PRODUCT_REMEDY = (
    "fmindex query loses no hit, as it also scans the text around each border "
    "for those that run past a segment's end."
)


def listed(numbers: Iterable[int]) -> str:
    return " ".join(map(str, numbers)) or "none"


def interval(start: int, stop: int) -> str:
    return f"[{start}, {stop})"


def times(number: int) -> str:
    return "once" if number == 1 else f"{number} times"


def too_long(merge: MergeTrace, pattern: str) -> str:
    """Say which overlap the pattern needs, and whether the lack of it costs a hit."""
    outcome = f"loses {counted(len(merge.lost), 'hit')}"
    if not merge.lost:
        outcome = "could lose a hit, though in this text it loses none"
    return (
        f"A pattern of {len(pattern)} letters needs an overlap of {len(pattern) - 1}, "
        f"so an overlap of {merge.overlap} {outcome}."
    )


def why_lost(merge: MergeTrace, pattern: str, hit: int) -> str:
    """Say why no segment finds the hit at this position."""
    owner = hit // merge.segment_size
    return (
        f"The hit at {hit} is lost: it covers {interval(hit, hit + len(pattern))}, but "
        f"segment {owner}, which owns it, ends at {merge.parts[owner].segment.end}."
    )
