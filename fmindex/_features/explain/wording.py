"""The terminal and the page say these things in the same words."""

from collections.abc import Iterable

from fmindex._runtime.report import counted

from .trace import MergeTrace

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
