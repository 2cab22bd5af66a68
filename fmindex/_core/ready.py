"""Compiling the kernels of an exact query ahead of time."""

import numpy as np

from fmindex._io.patterns import Patterns
from fmindex._runtime.arrays import Strings
from fmindex._runtime.jit import make_ready

from . import scan, search
from .encode import prepare
from .hits import Collector
from .layouts.extract import Walks, extract
from .output import HitWriter, counts_text
from .store.texts import IndexedText


def make_queries_ready(text: IndexedText) -> None:
    """Show each kernel its kind of arguments. None of them runs."""
    none, patterns = np.empty(0, np.int64), Patterns(Strings.of([]))
    queries = prepare(patterns.letters, text.alphabet, make_ready)
    codings = {text.segment_file(n).coding(): n for n in range(text.layout.segment_count)}
    for segment in map(text.segment, codings.values()):
        ranges, _ = search.search_backward(text, segment, queries, run=make_ready)
        search.locate_hits(text, segment, queries, ranges, 1, make_ready)
        if text.layout.compact:
            make_ready(extract, segment, Walks(none, none, none, none), np.empty(0, np.uint8))
    regions, fallback = scan.Regions(none, none, none), np.empty(0, np.int32)
    make_ready(scan.scan, text.packed, queries, regions, fallback, none)
    writer = HitWriter(text.names, None, False, False, make_ready)
    writer.text(patterns, Collector(0).hits(), False, True)
    counts_text(none, make_ready)
