"""A *slide* is one step of the page: a sentence, and marks on the cells that the step reads.

The slides here tell of one index: its tables, the backward search, and the walks to samples.
`story.py` shows them for the whole text and for each segment.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from fmindex._runtime.report import counted

from .trace import HitWalk, IndexTrace, LetterStep, OccReading, interval, times

# The page's legend explains the first five. A slide leaves a "hidden" cell blank, as it is not
# worked out yet, and an "unsampled" cell shows its SA, which the index does not keep.
Look = Literal["read", "counted", "matched", "result", "lost", "hidden", "unsampled"]

_LONGEST_QUOTE = 12
_LONGEST_LIST = 10
_FEW_ROWS = 8  # a longer range, or a longer walk, is shown by its two ends


class CellMark(NamedTuple):
    """The cells `[start, stop)` of a column get this look. `page.py` names the columns."""

    look: Look
    column: str
    start: int
    stop: int


@dataclass
class Slide:
    """The page's script gets these fields as JSON, and shows them."""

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


def hits_at(positions: list[int]) -> str:
    """Say where some hits are, in words that cannot be taken for a count."""
    if not positions:
        return "no hit"
    return f"{'hits at positions' if len(positions) > 1 else 'a hit at position'} {some(positions)}"


def table_slides(trace: IndexTrace) -> Iterator[Slide]:
    """Introduce the tables in the order in which a build makes them."""
    fm = trace.fm
    rows = len(fm.bwt)
    no_c = mark("hidden", "C", 0, len(fm.c_array))
    no_occ = [mark("hidden", f"Occ {letter}", 0, len(fm.checkpoints)) for letter in fm.c_array]
    no_l = mark("hidden", "L", 0, rows)
    all_sa = mark("unsampled", "SA", 0, rows)
    yield Slide(
        "The text gets an end marker, $, which sorts before every letter.",
        "To step, press the buttons below, or the keys ← and →.",
        [mark("result", "text", rows - 1), mark("hidden", "row", 0, rows + 1), no_c],
    )
    yield Slide(
        "Sort the text's rotations, so that those that begin alike stand together; "
        "the suffix array, SA, says where in the text each one starts.",
        f"SA = {some(trace.sa)}",
        [mark("read", "text", 0, rows), mark("result", "SA", 0, rows), all_sa, no_l, no_c, *no_occ],
    )
    yield Slide(
        "A rotation's last letter is the one before its start in the text, "
        "and the column of those, L, is the Burrows-Wheeler transform.",
        f"L = {quoted(fm.bwt)}",
        [mark("result", "L", 0, rows), all_sa, no_c, *no_occ],
    )
    yield Slide(
        "C[x] counts the letters smaller than x, so it is the first row whose first letter, "
        "F, is x.",
        marks=[
            mark("result", "C", 0, len(fm.c_array)),
            *(mark("read", "F", row) for row in fm.c_array.values()),
            all_sa,
            *no_occ,
        ],
        rows=list(fm.c_array.values()),
    )
    yield Slide(
        "Occ(x, row) is how often x occurs in L above the row; to save space it is kept only at "
        f"the checkpoints, the rows that are multiples of {fm.occ_rate}.",
        f"{counted(len(fm.checkpoints), 'checkpoint')} for {rows + 1} rows",
        [all_sa, *(mark("result", f"Occ {x}", 0, len(fm.checkpoints)) for x in fm.c_array)],
    )
    last = fm.bwt[0]
    first = fm.c_array[last]
    yield Slide(
        "LF, for last to first, leads from a row to the one that starts a letter earlier in the "
        "text: the k-th x in L is the k-th x in F, so LF(row) = C[x] + Occ(x, row).",
        f"LF(0) = C[{last}] + Occ({last}, 0) = {first}",
        [mark("read", "L", 0), mark("result", "F", first), all_sa],
        {0: "from", first: "to"},
        rows=[0, first],
    )
    yield Slide(
        f"SA is kept only where it is a multiple of {fm.sample_rate}; these samples, L, C and the "
        "checkpoints are the whole index, and the rest is drawn just for you.",
        f"{counted(len(fm.samples), 'sample')} for {rows} rows",
        [mark("result", "SA", row) for row in fm.samples],
    )


def search_slides(trace: IndexTrace) -> Iterator[Slide]:
    """Take three slides for each letter: the new `low`, the new `high`, and the rows between."""
    rows = range(len(trace.text))
    yield Slide(
        "Backward search takes the pattern from its end; nothing has matched yet, "
        "so it starts with all the rows.",
        f"[low, high) = {interval(rows.start, rows.stop)}",
        [mark("matched", "row", rows.start, rows.stop)],
        _pointers(rows),
        rows=_telling_rows(rows),
    )
    for step in trace.steps:
        if not step.readings:
            yield Slide(
                f"C has no {quoted(step.letter)}, so no row begins with it, "
                "and the pattern does not occur here.",
                "no row is left",
                [mark("read", "C", 0, len(trace.fm.c_array)), mark("lost", "pattern", step.place)],
            )
            return
        for end, occ in zip(["low", "high"], step.readings, strict=True):
            yield _end_slide(trace, step, end, occ)
        rows = step.rows
        yield Slide(
            _range_sentence(trace, step),
            f"[low, high) = {interval(rows.start, rows.stop)}",
            [
                mark("matched", "row", rows.start, rows.stop),
                mark("matched" if rows else "lost", "pattern", step.place, len(trace.pattern)),
            ],
            _pointers(rows),
            prefix=len(trace.pattern) - step.place,
            rows=_telling_rows(rows),
        )


def walk_slides(trace: IndexTrace, each_move: bool) -> Iterator[Slide]:
    """Follow each hit's row to a sample: a move at a time, or else a whole walk at a time."""
    for walk in trace.walks:
        if each_move:
            yield from (_move_slide(trace, row) for row in walk.rows[:-1])
        yield _sample_slide(trace, walk)
    if trace.walks:
        yield Slide(
            f"Every row that begins with {quoted(trace.pattern)} has its position now; "
            "rows go by the alphabet, so the positions are sorted last of all.",
            hits_at(trace.hits),
            [
                *hit_marks("text", trace.hits, len(trace.pattern)),
                *(mark("matched", "row", walk.rows[0]) for walk in trace.walks),
            ],
            {walk.rows[0]: f"at {walk.position}" for walk in trace.walks},
            prefix=len(trace.pattern),
            rows=[walk.rows[0] for walk in trace.walks],
        )


def hit_marks(column: str, hits: list[int], length: int) -> list[CellMark]:
    """Underline the letters of each hit, and ring its first, since hits may overlap."""
    letters = [mark("matched", column, hit, hit + length) for hit in hits]
    return letters + [mark("result", column, hit) for hit in hits]


def _end_slide(trace: IndexTrace, step: LetterStep, end: str, occ: OccReading) -> Slide:
    """Show how one end of the range of rows moves. `end` is its name, low or high."""
    letter = step.letter
    rows = range(*(each.row for each in step.readings))
    source = f"checkpoint {occ.checkpoint_row} holds {occ.stored}"
    if occ.letters:
        source += f", and L has {occ.counted} more"
    slide = Slide(
        f"Each {quoted(letter)} in L above {end} leads to one row that begins with "
        f"{quoted(letter)}, so {end} goes that far past C[{letter}]: {source}.",
        f"new {end}",
        [
            mark("matched", "row", rows.start, rows.stop),
            mark("matched", "pattern", step.place + 1, len(trace.pattern)),
            mark("read", "pattern", step.place),
        ],
        _pointers(rows),
        prefix=len(trace.pattern) - step.place - 1,
    )
    return _with_sum(slide, trace, occ)


def _range_sentence(trace: IndexTrace, step: LetterStep) -> str:
    matched = quoted(trace.pattern[step.place :])
    if not step.rows:
        return f"Low has met high: no row begins with {matched}, so there is no hit here."
    if step.place == 0:
        return (
            f"The whole pattern has matched, and each row that is left is a hit: {matched} occurs "
            f"{times(len(step.rows))}, though we do not yet know where."
        )
    return (
        f"Equal letters keep their order from L to F, so the rows that begin with {matched} "
        f"stand together, and there {'is' if len(step.rows) == 1 else 'are'} {len(step.rows)}."
    )


def _move_slide(trace: IndexTrace, row: int) -> Slide:
    occ = OccReading(trace.fm, trace.fm.bwt[row], row)
    slide = Slide(
        f"Row {row} has no sample, so LF takes its letter of L, {quoted(occ.letter)}, "
        f"to row {occ.next_row}, which starts one letter earlier in the text.",
        f"LF({row})",
        [mark("read", "SA", row), mark("read", "L", row)],
        {row: "from", occ.next_row: "to"},
    )
    return _with_sum(slide, trace, occ)


def _sample_slide(trace: IndexTrace, walk: HitWalk) -> Slide:
    first, last = walk.rows[0], walk.rows[-1]
    if walk.moves:
        sentence = (
            f"Row {last} has the sample {walk.sample}, and the walk went "
            f"{counted(walk.moves, 'letter')} back to reach it, "
            f"so row {first} starts at position {walk.position}."
        )
    else:
        sentence = f"Row {first} has a sample itself, so its position needs no walk."
    pointers = {row: f"move {move}" for move, row in enumerate(walk.rows)}
    if walk.moves > _FEW_ROWS:
        pointers = {last: pointers[last]}
    return Slide(
        sentence,
        f"row {some(walk.rows, ' → ')}: position {walk.sample} + {walk.moves} = {walk.position}",
        [
            mark("matched", "row", first),
            mark("read", "SA", last),
            *hit_marks("text", [walk.position], len(trace.pattern)),
        ],
        pointers | {first: "hit"},
        prefix=len(trace.pattern),
        rows=[last, first],
    )


def _with_sum(slide: Slide, trace: IndexTrace, occ: OccReading) -> Slide:
    """Add to a slide the sum C[letter] + Occ(letter, row), and marks on the cells that it reads."""
    letter = slide.letter = occ.letter
    counted_rows = [row for row, x in enumerate(occ.letters, occ.checkpoint_row) if x == letter]
    terms = f"({occ.stored} + {occ.counted})" if occ.letters else occ.stored
    slide.formula += f" = {occ.formula} + {terms} = {occ.next_row}"
    slide.marks += [
        mark("read", "C", list(trace.fm.c_array).index(letter)),
        mark("read", f"Occ {letter}", occ.checkpoint),
        mark("read", "L", occ.checkpoint_row, occ.row),
        *(mark("counted", "L", row) for row in counted_rows),
        mark("result", "number", occ.next_row),
    ]
    slide.rows = [occ.row, occ.checkpoint_row, occ.next_row, *counted_rows]
    return slide


def _pointers(rows: range) -> dict[int, str]:
    return {rows.start: "low", rows.stop: "high"} if rows else {rows.start: "both"}


def _telling_rows(rows: range) -> list[int]:
    return [*rows, rows.stop] if len(rows) <= _FEW_ROWS else [rows.start, rows.stop]
