"""A large build compiles ahead of time the kernels that follow its sort, and those of a query.

A kernel is compiled for the types of its arguments. So each is shown empty or tiny arguments of
the right types through `make_ready`, which fills the cache of machine code and runs nothing.
"""

import numpy as np

from fmindex._io.patterns import Patterns
from fmindex._runtime.arrays import Strings
from fmindex._runtime.jit import make_ready
from fmindex._runtime.threads import Pool

from . import scan, search
from .hit_lines import HitWriter, counts_text
from .hits import no_hits
from .kmers import prepend_each_letter
from .lanes import Candidates, locate_rows, narrow
from .layouts.compact import Walks, extract
from .layouts.samples import Samples
from .segment import Segment
from .sorter.lost_samples import find_lost_samples
from .store.texts import IndexedText
from .text import prepare


def make_queries_ready(text: IndexedText) -> None:
    """Compile the kernels of an exact query in an index like this one."""
    none = np.empty(0, np.int64)
    patterns = Patterns(Strings.of([]))
    queries = prepare(patterns.letters, text.alphabet, make_ready)
    found = Candidates(none, none, none)
    codings = {text.segment_file(n).coding(): n for n in range(text.layout.segment_count)}
    for segment in map(text.segment, codings.values()):
        ranges = narrow(segment, queries, run=make_ready)
        make_ready(search.count_rows, segment, ranges, none, none)
        make_ready(locate_rows, text.packed, segment, queries, ranges, none, found)
        if not text.layout.stores_text:
            make_ready(extract, segment, Walks(none, none, none, none), np.empty(0, np.uint8))
    regions = scan.Regions(none, none, none)
    make_ready(scan.scan, text.packed, queries, regions, 0, np.empty(0, np.int32), none)
    writer = HitWriter(text.names, None, False, False, make_ready)
    writer.text(no_hits(), 0, 0, False)
    counts_text(none, make_ready)


def make_finishing_ready(segment: Segment, own_sorter: bool) -> None:
    """Compile the kernels that find the lost samples and the k-mers of a segment like this one."""
    if own_sorter:
        samples = segment.samples
        assert isinstance(samples, Samples)
        lost, ends = np.arange(3) == 1, np.array([segment.rows - 1])
        segment = segment._replace(overlap_rows=segment.overlap_rows.copy())  # it is written to
        find_lost_samples(segment, samples, lost, ends, Pool(0), make_ready)
    make_ready(prepend_each_letter, segment, segment.c_array, segment.c_array, (0, 0))
