"""fmindex pcr"""

from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from fmindex._api.engine import Engine
from fmindex._cli.query import asked_patterns, names
from fmindex._core.columns import HitTable, name, strand
from fmindex._core.hits import Hits
from fmindex._core.letters import in_portions, matched
from fmindex._core.store.stored import open_stored
from fmindex._io.output import open_output
from fmindex._io.table import Cells, write_table
from fmindex._runtime.arrays import Array
from fmindex._runtime.errors import OptionError
from fmindex._runtime.report import Report

_HEADER = "pair record start end strand length forward_distance reverse_distance"


def run(args: Namespace, report: Report) -> None:
    if len(args.column) > 2:
        raise OptionError("give --column for the forward primers, and at most once more")
    engine = Engine(open_stored(Path(args.index)))
    primers = asked_patterns(args, engine.text.alphabet, report, in_pairs=True)
    options = {
        key: getattr(args, key) for key in ("mismatches", "exact_tail", "samples", "threads")
    }

    def rows(hits: Hits, forward: Array) -> Iterator[list[Cells]]:
        np.add.at(counts, hits.pattern, 1)
        if args.format == "tsv":
            more = hits.end - hits.start, forward, hits.distance - forward
            yield [name(pairs.named, hits.pattern), *table.place(hits), *map(Cells, more)]
        elif args.format == "bed":
            yield table.bed(pairs.named, hits)
        else:
            yield from map(fasta, in_portions(hits, 0))

    def fasta(hits: Hits) -> list[Cells]:
        return [
            name(pairs.named, hits.pattern, is_guarded=False)._replace(before=b">"),
            *table.record(hits, is_guarded=False, before=b" "),
            Cells(hits.start + 1, before=b":"),
            Cells(hits.end, before=b"-"),
            strand(hits)._replace(before=b"("),
            Cells(np.arange(len(hits)), matched(engine.read, hits), before=b")\n"),
        ]

    with (
        engine.products(primers, args.max_size, report, **options) as (pairs, products, pool),
        open_output(args.output, args.file, *engine.stored.paths) as out,
    ):
        counts = np.zeros(len(pairs.members), np.int64)
        table = HitTable(*names(engine, args), args.one_based, report)
        tables = (columns for some in products for columns in rows(*some))
        write_table(out, _HEADER if args.format == "tsv" else "", tables, pool)
    report.finish(pairs.summary(counts))
