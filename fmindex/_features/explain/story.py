"""The story puts the slides in a lecture's order: one index, then segments, then their merge."""

from collections.abc import Iterator
from functools import partial

from fmindex._runtime.report import counted

from .slides import (
    Slide,
    hit_marks,
    hits_at,
    mark,
    quoted,
    search_slides,
    some,
    table_slides,
    walk_slides,
)
from .trace import (
    PRODUCT_REMEDY,
    IndexTrace,
    MergeTrace,
    SegmentTrace,
    interval,
    too_long,
    why_lost,
)

# Each slide names its *scene*: the tables that `page.py` draws for it.
WHOLE = "whole"
CUT = "cut"
MERGE = "merge"

_MOST_MOVES = 1000  # nobody steps through more, so then each walk gets just one slide


def segment_scene(number: int) -> str:
    return f"segment-{number}"


def story(whole: IndexTrace, merge: MergeTrace) -> Iterator[Slide]:
    """Give all of the page's slides. With no pattern, they show the indexes alone."""
    traces = [whole, *(part.trace for part in merge.parts)]
    each_move = sum(walk.moves for trace in traces for walk in trace.walks) <= _MOST_MOVES
    yield from table_slides(whole, WHOLE)
    if whole.pattern:
        yield from search_slides(whole, "Backward search", WHOLE)
        yield from walk_slides(whole, "Walks to samples", WHOLE, each_move)
    yield from _cut_slides(merge, whole.pattern)
    for number, part in enumerate(merge.parts):
        yield from _segment_slides(number, part, each_move)
    if whole.pattern:
        yield from _merge_slides(merge, whole.pattern)
    if merge.is_too_long:
        yield from _loss_slides(merge, whole.pattern)


def _cut_slides(merge: MergeTrace, pattern: str) -> Iterator[Slide]:
    slide = partial(Slide, "Segments", CUT)
    owned = []
    shared = []
    for number, part in enumerate(merge.parts):
        size = part.segment.owned_end - part.segment.start
        owned.append(mark("result", f"segment {number}", 0, size))
        shared.append(mark("result", f"segment {number}", size, len(part.trace.text) - 1))
    yield slide(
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
    length = f"; the pattern has {counted(len(pattern), 'letter')}" if pattern else ""
    yield slide(sentence, f"overlap {merge.overlap}{length}", shared)


def _segment_slides(number: int, part: SegmentTrace, each_move: bool) -> Iterator[Slide]:
    chapter = f"Segment {number}"
    scene = segment_scene(number)
    segment = part.segment
    yield Slide(
        chapter,
        scene,
        f"Segment {number} gets a $ and an index of its own, which counts positions from 0.",
        f"it covers {interval(segment.start, segment.end)} of the text, "
        f"and owns {interval(segment.start, segment.owned_end)}",
        [mark("read", "text", 0, len(part.trace.text))],
    )
    if part.trace.pattern:
        yield from search_slides(part.trace, chapter, scene)
        yield from walk_slides(part.trace, chapter, scene, each_move)


def _merge_slides(merge: MergeTrace, pattern: str) -> Iterator[Slide]:
    slide = partial(Slide, "The merge", MERGE)
    count = len(merge.parts)
    for number, part in enumerate(merge.parts):
        start = part.segment.start
        column = f"segment {number}"
        formula = f"start {start} + ({some(part.trace.hits)}) = {hits_at(part.found)}"
        yield slide(
            _ownership(number, part),
            formula if part.found else "",
            [
                mark("hidden", "owned", number + 1, count),
                mark("hidden", "merged", 0),
                *hit_marks(column, [hit - start for hit in part.owned], len(pattern)),
                *(mark("lost", column, hit - start) for hit in part.left),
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
    yield slide(
        sentence,
        f"merged: {hits_at(merge.merged)}",
        [
            mark("read", "owned", 0, count),
            *hit_marks("text", merge.merged, len(pattern)),
            mark("result", "merged", 0),
        ],
    )


def _ownership(number: int, part: SegmentTrace) -> str:
    border = part.segment.owned_end
    if not part.found:
        return f"Segment {number} found no hit, so it adds none."
    if not part.left:
        return f"Segment {number} keeps all that it found, as it owns the starts before {border}."
    return (
        f"Segment {number} owns only the starts before {border}, so it leaves "
        f"{hits_at(part.left)} to a later segment, which owns what starts there."
    )


def _loss_slides(merge: MergeTrace, pattern: str) -> Iterator[Slide]:
    slide = partial(Slide, "Too short an overlap", MERGE)
    yield slide(
        too_long(merge, pattern),
        f"lost: {hits_at(merge.lost)}",
        [mark("lost", "text", hit) for hit in merge.lost],
    )
    for hit in merge.lost:
        owner = hit // merge.segment_size
        segment = merge.parts[owner].segment
        yield slide(
            why_lost(merge, pattern, hit),
            f"{hit} + {len(pattern)} > {segment.end}",
            [
                mark("read", f"segment {owner}", hit - segment.start, segment.end - segment.start),
                mark("matched", "text", hit, hit + len(pattern)),
                mark("lost", "text", segment.end, hit + len(pattern)),
            ],
        )
    hits = sorted(merge.merged + merge.lost)
    yield slide(
        PRODUCT_REMEDY,
        f"with the scan: {hits_at(hits)}",
        hit_marks("text", hits, len(pattern)),
    )
