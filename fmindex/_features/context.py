"""`--context`: the columns with each hit's letters, and with those on each side of it."""

import numpy as np

from fmindex._core.columns import Column
from fmindex._core.hits import Hits
from fmindex._core.letters import as_on_strands, matched
from fmindex._core.tasks import Finder
from fmindex._io.table import Cells
from fmindex._runtime.arrays import Strings

_ESCAPES = dict(zip(b"\\\t\n\r", b"\\tnr", strict=True))


def context_columns(finder: Finder, margin: int) -> list[Column]:
    """Give what stands before each hit, the hit, and what follows it, all as read on its strand."""
    margin = min(margin, 1 << 60)

    def beside(hits: Hits, side: int) -> Strings:
        starts = np.where(hits.strand == side, hits.end, hits.start - margin)
        return as_on_strands(finder.read(hits, starts, starts + margin), hits.strand)

    def cells(letters: Strings) -> list[Cells]:
        if finder.segments.text.alphabet.is_bytes:
            letters = escaped(letters)
        return [Cells(np.arange(len(letters)), letters, is_guarded=True)]

    return [
        Column("before", lambda _, hits: cells(beside(hits, -1))),
        Column("match", lambda _, hits: cells(matched(finder.read, hits))),
        Column("after", lambda _, hits: cells(beside(hits, 1))),
    ]


def escaped(texts: Strings) -> Strings:
    """Write out the bytes that would end a cell or a row, and those that are not UTF-8."""
    data, places = texts.data.copy(), np.flatnonzero(np.isin(texts.data, list(_ESCAPES)))
    for byte, letter in _ESCAPES.items():
        data[places[texts.data[places] == byte]] = letter
    offsets = texts.offsets + places.searchsorted(texts.offsets)
    texts = Strings(np.insert(data, places, ord("\\")), offsets)
    if data.max(initial=0) < 0x80:
        return texts
    # No text holds an LF now, so one can stand between them while they are decoded together.
    lines = np.insert(texts.data, offsets[1:-1], ord("\n")).tobytes()
    return Strings.of(lines.decode(errors="backslashreplace").encode().split(b"\n"))
