"""`fmindex pcr`: the products of primer pairs."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from functools import partial
from itertools import chain

import numpy as np

from fmindex._core import columns as table
from fmindex._core.columns import Column
from fmindex._core.hits import Hits
from fmindex._core.letters import Rows, in_portions, matched
from fmindex._core.store.stored import open_stored
from fmindex._core.tasks import Finder
from fmindex._features.matrix import groups_by, write_matrix
from fmindex._features.pcr.primers import paired
from fmindex._features.pcr.products import pcr_options, products
from fmindex._io.output import open_output
from fmindex._io.patterns import Patterns
from fmindex._io.table import Cells
from fmindex._jobs.features import searching
from fmindex._jobs.hit_table import added_column
from fmindex._runtime.errors import OptionError
from fmindex._runtime.report import Report

from .arguments import add_options, add_patterns, add_summaries, require_formats, whole_number_from
from .query import asked_patterns

_MORE_COLUMNS = [
    Column("length", lambda _, hits: [Cells(hits.end - hits.start)]),
    Column("forward_distance", lambda _, hits: [Cells(hits.forward_distance)]),
    Column("reverse_distance", lambda _, hits: [Cells(hits.distance - hits.forward_distance)]),
]


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add_patterns(parser, "PRIMERS")
    size = "of a product (4,000)"
    add("--max-size", type=whole_number_from(1), default=4000, metavar="N", help=size)
    forms = ["tsv", "bed", "fasta", "matrix"]
    add("--format", choices=forms, default="tsv", help="of the output (tsv)")
    add_summaries(parser)
    add_options(parser, "mismatches", "exact_tail", "circular", "samples", "threads")


def run(args: Namespace, report: Report) -> None:
    if len(args.column) > 2:
        raise OptionError("give --column for the forward primers, and at most once more")
    require_formats(args, add="tsv", by="matrix")
    stored = open_stored(args.index)
    primers = asked_patterns(args, stored.reference.alphabet, report, in_pairs=True)
    options = pcr_options(vars(args), stored.reference.alphabet)
    pairs = paired(primers, report)
    counts = np.zeros(len(pairs.members), np.int64)

    def rows() -> Iterator[Rows]:
        for some in products(search, pairs, args.max_size):
            np.add.at(counts, some.pattern, 1)
            yield pairs.named, some

    with (
        searching(stored, options, report) as search,
        open_output(args.output, args.file, *stored.paths) as out,
    ):
        if args.format == "tsv":
            places = table.place_columns(search.finder, int(args.one_based))
            columns = [table.pattern_column("pair"), *places, *_MORE_COLUMNS]
            columns += [added_column(stored, name) for name in args.add]
            table.write_table(out, columns, rows(), search.pool)
        elif args.format == "matrix":
            groups = groups_by(args.by, stored, 2 * options.errors, args.samples)
            last = [(pairs.named, search.finder.no_hits(), len(counts))]
            complete = ((named, some, int(some.pattern[-1])) for named, some in rows() if len(some))
            write_matrix(out, "pair", groups, chain(complete, last), search.pool)
        elif args.format == "bed":
            table.write_bed(out, search.finder, rows(), report)
        else:
            fasta = Column("fasta", partial(_as_fasta, search.finder))
            table.write_table(out, [fasta], in_portions(rows()), search.pool, header=False)
    report.finish(pairs.summary(counts))


def _as_fasta(finder: Finder, pairs: Patterns, hits: Hits) -> list[Cells]:
    """Give the parts of `>PAIR RECORD:FROM-TO(STRAND)`, and the product's letters under that."""
    record, *rest = table.record_column(finder, is_guarded=False).cells(pairs, hits)
    return [
        table.name_cells(pairs, hits.pattern, is_guarded=False)._replace(before=b">"),
        record._replace(before=b" "),
        *rest,
        Cells(hits.start + 1, before=b":"),
        Cells(hits.end, before=b"-"),
        table.STRAND.cells(pairs, hits)[0]._replace(before=b"("),
        Cells(np.arange(len(hits)), matched(finder.read, hits), before=b")\n"),
    ]
