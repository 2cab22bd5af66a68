"""`--context`: the columns with each hit's letters, and with those on each side of it."""

import numpy as np

from fmindex._core.columns import Column
from fmindex._core.hits import Hits
from fmindex._core.letters import as_on_strands, matched
from fmindex._core.tasks import Finder
from fmindex._io.table import Cells
from fmindex._runtime.arrays import Strings

_ESCAPED = b"\\\t\n\r"


def context_columns(finder: Finder, margin: int) -> list[Column]:
    """Give what stands before each hit, the hit, and what follows it, all as read on its strand."""
    margin = min(margin, 1 << 60)

    def beside(hits: Hits, side: int) -> Strings:
        starts = np.where(hits.strand == side, hits.end, hits.start - margin)
        return as_on_strands(finder.read(hits, starts, starts + margin), hits.strand)

    def cells(letters: Strings) -> list[Cells]:
        escapes = _ESCAPED if finder.segments.text.alphabet.is_bytes else b""
        return [Cells(np.arange(len(letters)), letters, is_guarded=True, escapes=escapes)]

    return [
        Column("before", lambda _, hits: cells(beside(hits, -1))),
        Column("match", lambda _, hits: cells(matched(finder.read, hits))),
        Column("after", lambda _, hits: cells(beside(hits, 1))),
    ]
