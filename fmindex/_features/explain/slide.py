"""A slide is one step of the page: a sentence, and marks on the cells that the step reads."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from fmindex._runtime.report import counted

from .trace import MergeTrace

# The page's legend explains the first five. A slide leaves a "hidden" cell blank, as it is not
# worked out yet, and an "unsampled" cell shows its SA, which the index does not keep.
Look = Literal["read", "counted", "matched", "result", "lost", "hidden", "unsampled"]

_LONGEST_QUOTE = 12
_LONGEST_LIST = 10


class CellMark(NamedTuple):
    """The cells `[start, stop)` of a column get this look. `scenes.py` names the columns."""

    look: Look
    column: str
    start: int
    stop: int


@dataclass
class Slide:
    """The page's script gets these fields as JSON, and shows them."""

    chapter: str
    scene: str  # the id of the tables that are on show
    sentence: str
    formula: str = ""
    marks: list[CellMark] = field(default_factory=list)
    pointers: dict[int, str] = field(default_factory=dict)  # a word to put beside a row
    prefix: int = 0  # letters to underline in the rotations of the matched rows
    # Where the table does not fit the screen, the script keeps these rows and this letter's Occ.
    # With a letter, the first three rows are Occ's row, its checkpoint and the row it leads to.
    rows: list[int] = field(default_factory=list)
    letter: str = ""


def mark(look: Look, column: str, start: int, stop: int | None = None) -> CellMark:
    """Mark a run of cells, or with no `stop` just one."""
    return CellMark(look, column, start, start + 1 if stop is None else stop)


def quoted(letters: str) -> str:
    """Set letters off from the sentence around them, and cut a long run short."""
    if len(letters) > _LONGEST_QUOTE:
        letters = letters[: _LONGEST_QUOTE - 1] + "…"
    return f"“{letters}”"


def some(numbers: list[int], between: str = ", ") -> str:
    """List numbers, less the middle of a long list, so that a sentence fits the screen."""
    words = [str(number) for number in numbers]
    if len(words) > _LONGEST_LIST:
        words[_LONGEST_LIST // 2 : -2] = ["…"]
    return between.join(words) or "none"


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
