"""fmindex matches"""

from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from fmindex._api.engine import Engine
from fmindex._cli.query import asked_patterns
from fmindex._core.columns import HitTable, name
from fmindex._core.store.stored import open_stored
from fmindex._io.output import open_output
from fmindex._io.table import Cells, write_table
from fmindex._runtime.arrays import Array
from fmindex._runtime.report import Report, counted


def run(args: Namespace, report: Report) -> None:
    engine = Engine(open_stored(Path(args.index)))
    patterns = asked_patterns(args, engine.text.alphabet, report)
    options = {key: getattr(args, key) for key in ("both_strands", "max_hits", "threads")}
    table = HitTable(engine.text.names, None, args.one_based, report)

    def in_pattern(matches: Any, among: Array | slice) -> list[Cells]:
        span = Cells(matches.start[among] + table.base), Cells(matches.end[among])
        return [name(matches.source, matches.pattern[among]), *span]

    with (
        engine.matches(patterns, args.min_length, report, **options) as (search, batches),
        open_output(args.output, args.file, *engine.stored.paths) as out,
    ):
        rows: Iterator[list[Cells]]
        if args.count:
            header, counts = "count", search.counts(batches)
            rows = ([*in_pattern(batch, slice(None)), Cells(each)] for batch, each in counts)
        else:
            header, pieces = "record start end strand", search.hits(batches)
            rows = ([*in_pattern(b, hits.pattern), *table.place(hits)] for b, hits, *_ in pieces)
        write_table(out, f"pattern pattern_start pattern_end {header}", rows, search.pool)
    if search.cut:
        most = counted(args.max_hits, "hit")
        report.warn(f"{search.cut:,} of the matches cut to the first {most}")
    if report.on_terminal:
        report.finish(f"matches: {search.patterns:,}, with {counted(search.hit_count, 'hit')}")
