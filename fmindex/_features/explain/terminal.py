"""A trace is printed for the terminal as lines of text and tables."""

from collections.abc import Iterator, Sequence
from textwrap import wrap
from typing import NamedTuple

from fmindex._runtime.report import counted

from .trace import PRODUCT_REMEDY, IndexTrace, MergeTrace, interval, times, too_long, why_lost

_WIDTH = 88  # of a paragraph


class Detail(NamedTuple):
    """This says which of the two savings are shown. Without one, its whole table is used."""

    checkpoints: bool
    samples: bool


def index_lines(trace: IndexTrace, detail: Detail, where: str = "") -> Iterator[str]:
    """Give one index's tables, and then its search if there is a pattern."""
    yield from _rotations(trace)
    yield from _checkpoints(trace) if detail.checkpoints else _whole_occ(trace)
    if detail.samples:
        yield from _samples(trace)
    if not trace.pattern:
        return
    yield from _search(trace)
    if detail.checkpoints and trace.steps[0].readings:
        yield from _readings(trace)
    if detail.samples and trace.walks:
        yield from _walks(trace)
    if trace.hits:
        source = "The walks give" if detail.samples else "The SA of those rows gives"
        how_often = times(len(trace.hits))
        yield f"{trace.pattern} occurs {how_often}{where}. {source}: {_listed(trace.hits)}"
    else:
        yield f"No row is left, so {trace.pattern} does not occur{where}."


def merge_lines(merge: MergeTrace, detail: Detail) -> Iterator[str]:
    """Give the segments, the index and the search of each, and the merge."""
    after_search = [""] if merge.pattern else []
    yield from after_search
    yield from _segments(merge)
    for part in merge.parts:
        yield from _heading(f"{part.name}, whose position 0 is the text's position {part.start}")
        yield from index_lines(part, detail, " in this segment")
        yield from after_search
    if merge.pattern:
        yield from _merge(merge)


def _rotations(trace: IndexTrace) -> Iterator[str]:
    text = trace.text
    fm = trace.fm
    yield f"Text  {text}"
    yield f"BWT   {fm.bwt}"
    yield ""
    yield "The sorted rotations. SA is where each starts in the text, F is its first letter,"
    yield "and L, its last, is the BWT. LF is the row of the rotation that starts with that L."
    rows = [
        (row, start, text[start], text[start:] + text[:start], fm.bwt[row], fm.lf(row))
        for row, start in enumerate(trace.sa)
    ]
    yield from _table(["row", "SA", "F", "rotation", "L", "LF"], rows)
    yield "C[x] is the first row whose F is x."
    yield from _table(["x", *fm.c_array], [["C[x]", *fm.c_array.values()]])


def _whole_occ(trace: IndexTrace) -> Iterator[str]:
    fm = trace.fm
    yield "Occ(x, row) is how often x occurs in L above that row."
    rows = [
        [row, fm.bwt[row : row + 1], *(fm.occ(letter, row) for letter in fm.c_array)]
        for row in range(len(fm.bwt) + 1)
    ]
    yield from _table(["row", "L", *fm.c_array], rows)


def _checkpoints(trace: IndexTrace) -> Iterator[str]:
    fm = trace.fm
    yield from _paragraph(
        "Occ(x, row) is how often x occurs in L above that row. It is stored only at the "
        f"checkpoints, the rows that are multiples of {fm.occ_rate}: "
        f"{len(fm.checkpoints)} of its {len(fm.bwt) + 1} rows."
    )
    rows = []
    for number, counts in enumerate(fm.checkpoints):
        row = number * fm.occ_rate
        rows.append([row, *counts.values(), fm.bwt[row : row + fm.occ_rate]])
    yield from _table(["row", *fm.c_array, "L from there"], rows)


def _samples(trace: IndexTrace) -> Iterator[str]:
    fm = trace.fm
    yield from _paragraph(
        f"SA is stored only at the samples, the positions that are multiples of {fm.sample_rate}: "
        f"{len(fm.samples)} of its {len(fm.bwt)} rows."
    )
    yield from _table(["row", "SA"], list(fm.samples.items()))


def _search(trace: IndexTrace) -> Iterator[str]:
    rows = [["", "", "", "", interval(0, len(trace.text))]]
    for step in trace.steps:
        letter = step.letter
        sums = [f"{occ.formula} + {occ.total}" for occ in step.readings]
        outcome = [*sums, interval(step.rows.start, step.rows.stop)]
        if not sums:
            outcome = [f"no {letter} in the text", "", "none"]
        rows.append([letter, trace.pattern[step.place :], *outcome])
    yield f"Backward search for {trace.pattern}. The rows [low, high) start with what has matched."
    yield from _table(["letter", "matched", "low", "high", "rows"], rows)


def _readings(trace: IndexTrace) -> Iterator[str]:
    yield "Each Occ is the count at a checkpoint, plus the letter's count in L from there on."
    rows = []
    for occ in (occ for step in trace.steps for occ in step.readings):
        name = f"Occ({occ.letter}, {occ.row})"
        the_sum = f"{occ.stored} + {occ.counted} = {occ.total}"
        rows.append([name, f"row {occ.checkpoint_row}", occ.letters or "-", the_sum])
    yield from _table(["Occ", "checkpoint", "L from there", "stored + counted"], rows)


def _walks(trace: IndexTrace) -> Iterator[str]:
    yield "Each row that is left walks by LF to a sample. A move goes one letter back in the text."
    rows = [
        [" -> ".join(map(str, walk.rows)), f"{walk.sample} + {walk.moves} = {walk.position}"]
        for walk in trace.walks
    ]
    yield from _table(["rows of the walk", "sample + moves"], rows)


def _segments(merge: MergeTrace) -> Iterator[str]:
    yield from _heading("The same text in segments")
    yield from _paragraph(
        f"A segment owns up to {counted(merge.segment_size, 'letter')}, and also covers an overlap "
        f"of up to {merge.overlap}, shown after the |. Each has an index of its own."
    )
    rows = []
    for number, part in enumerate(merge.parts):
        spans = interval(part.start, part.owned_end), interval(part.start, part.end)
        rows.append([number, *spans, f"{part.letters[: part.share]}|{part.letters[part.share :]}"])
    yield from _table(["segment", "owns", "covers", "letters"], rows)


def _merge(merge: MergeTrace) -> Iterator[str]:
    yield from _heading("The merge")
    yield from _paragraph(
        "A segment adds its start to its hits, and owns those that start before its overlap. "
        "It leaves the others to a later segment, so none is reported twice."
    )
    rows = [
        [number, part.start, *map(_listed, [part.found, part.owned, part.left])]
        for number, part in enumerate(merge.parts)
    ]
    yield from _table(["segment", "start", "finds", "owns", "leaves"], rows)
    yield f"The merged hits of {merge.pattern}: {_listed(merge.merged)}"
    if merge.is_too_long:
        yield ""
        yield from _paragraph(too_long(merge))
        for hit in merge.lost:
            yield why_lost(merge, hit)
        yield from _paragraph(PRODUCT_REMEDY)


def _listed(numbers: list[int]) -> str:
    return " ".join(map(str, numbers)) or "none"


def _heading(title: str) -> list[str]:
    return [title, "=" * len(title), ""]


def _paragraph(sentences: str) -> list[str]:
    return wrap(sentences, _WIDTH)


def _table(head: Sequence[object], rows: Sequence[Sequence[object]]) -> Iterator[str]:
    cells = [[str(cell) for cell in row] for row in [head, *rows]]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    yield ""
    for row in cells:
        yield ("  " + "  ".join(map(str.rjust, row, widths))).rstrip()
    yield ""
