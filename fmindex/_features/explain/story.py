"""The story puts the slides in a lecture's order: one index, then segments, then their merge."""

from collections.abc import Iterator

from fmindex._runtime.report import counted

from . import slides
from .slides import Slide, hit_marks, hits_at, mark, quoted, some
from .trace import (
    PRODUCT_REMEDY,
    IndexTrace,
    MergeTrace,
    SegmentTrace,
    interval,
    too_long,
    why_lost,
)

_MOST_MOVES = 1000  # nobody steps through more, so then each walk gets just one slide


def story(whole: IndexTrace, merge: MergeTrace) -> Iterator[tuple[str, str, Iterator[Slide]]]:
    """Give each chapter's title, the id of the scene that `page.py` draws for it, and its slides.

    With no pattern, the slides show the indexes alone.
    """
    moves = sum(walk.moves for trace in [whole, *merge.parts] for walk in trace.walks)
    each_move = moves <= _MOST_MOVES
    yield "The index", "whole", slides.table_slides(whole)
    if whole.pattern:
        yield "Backward search", "whole", slides.search_slides(whole)
        yield "Walks to samples", "whole", slides.walk_slides(whole, each_move)
    yield "Segments", "cut", _cut_slides(merge)
    for number, part in enumerate(merge.parts):
        yield part.name, f"segment-{number}", _segment_slides(part, each_move)
    if whole.pattern:
        yield "The merge", "merge", _merge_slides(merge)
    if merge.is_too_long:
        yield "Too short an overlap", "merge", _loss_slides(merge)


def _cut_slides(merge: MergeTrace) -> Iterator[Slide]:
    owned = []
    shared = []
    for number, part in enumerate(merge.parts):
        owned.append(mark("result", f"segment {number}", 0, part.share))
        shared.append(mark("result", f"segment {number}", part.share, len(part.letters)))
    yield Slide(
        "A long text is too large to sort at once, so it is cut into segments, "
        "each of which owns the hits that start in its share.",
        f"segment size {merge.segment_size}: {counted(len(merge.parts), 'segment')}",
        owned,
    )
    if len(merge.parts) == 1:
        sentence = "This text fits one segment, so it has no border and needs no overlap."
    elif merge.overlap == 0:
        sentence = "These segments have no overlap, so none sees a hit that crosses a border."
    else:
        sentence = (
            "Each segment also covers an overlap with what follows it, so it sees the whole of "
            f"any hit of up to {merge.overlap + 1} letters that it owns."
        )
    length = f"; the pattern has {counted(len(merge.pattern), 'letter')}" if merge.pattern else ""
    yield Slide(sentence, f"overlap {merge.overlap}{length}", shared)


def _segment_slides(part: SegmentTrace, each_move: bool) -> Iterator[Slide]:
    yield Slide(
        f"{part.name} gets a $ and an index of its own, which counts positions from 0.",
        f"it covers {interval(part.start, part.end)} of the text, "
        f"and owns {interval(part.start, part.owned_end)}",
        [mark("read", "text", 0, len(part.text))],
    )
    if part.pattern:
        yield from slides.search_slides(part)
        yield from slides.walk_slides(part, each_move)


def _merge_slides(merge: MergeTrace) -> Iterator[Slide]:
    pattern = merge.pattern
    count = len(merge.parts)
    for number, part in enumerate(merge.parts):
        column = f"segment {number}"
        formula = f"start {part.start} + ({some(part.hits)}) = {hits_at(part.found)}"
        yield Slide(
            _ownership(part),
            formula if part.found else "",
            [
                mark("hidden", "owned", number + 1, count),
                mark("hidden", "merged", 0),
                *hit_marks(column, [hit - part.start for hit in part.owned], len(pattern)),
                *(mark("lost", column, hit - part.start) for hit in part.left),
                mark("result", "owned", number),
            ],
        )
    if merge.merged:
        sentence = (
            f"The segments' own hits, one list after another, are the merged hits of "
            f"{quoted(pattern)}; each start has just one owner, so no hit comes twice."
        )
    else:
        sentence = f"No segment owns a hit of {quoted(pattern)}, so the merged list is empty."
    yield Slide(
        sentence,
        f"merged: {hits_at(merge.merged)}",
        [
            mark("read", "owned", 0, count),
            *hit_marks("text", merge.merged, len(pattern)),
            mark("result", "merged", 0),
        ],
    )


def _ownership(part: SegmentTrace) -> str:
    border = part.owned_end
    if not part.found:
        return f"{part.name} found no hit, so it adds none."
    if not part.left:
        return f"{part.name} keeps all that it found, as it owns the starts before {border}."
    return (
        f"{part.name} owns only the starts before {border}, so it leaves "
        f"{hits_at(part.left)} to a later segment, which owns what starts there."
    )


def _loss_slides(merge: MergeTrace) -> Iterator[Slide]:
    pattern = merge.pattern
    yield Slide(
        too_long(merge),
        f"lost: {hits_at(merge.lost)}",
        [mark("lost", "text", hit) for hit in merge.lost],
    )
    for hit in merge.lost:
        owner = hit // merge.segment_size
        segment = merge.parts[owner]
        yield Slide(
            why_lost(merge, hit),
            f"{hit} + {len(pattern)} > {segment.end}",
            [
                mark("read", f"segment {owner}", hit - segment.start, segment.end - segment.start),
                mark("matched", "text", hit, hit + len(pattern)),
                mark("lost", "text", segment.end, hit + len(pattern)),
            ],
        )
    hits = sorted(merge.merged + merge.lost)
    yield Slide(
        PRODUCT_REMEDY, f"with the scan: {hits_at(hits)}", hit_marks("text", hits, len(pattern))
    )
