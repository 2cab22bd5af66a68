"""`fmindex matches`: which parts of each pattern occur?"""

from argparse import ArgumentParser, Namespace
from functools import partial
from types import SimpleNamespace

from fmindex._core.columns import Column, name_cells, place_columns, write_table
from fmindex._core.options import checked_options
from fmindex._core.store.stored import open_stored
from fmindex._features.matches.longest import COLUMNS, overlaps
from fmindex._features.matches.maximal import find_matches
from fmindex._io.output import open_output
from fmindex._io.table import Cells
from fmindex._jobs.features import searching
from fmindex._runtime.errors import OptionError
from fmindex._runtime.report import Report, counted

from .arguments import add_options, add_patterns, whole_number_from
from .query import asked_patterns


def add_arguments(parser: ArgumentParser) -> None:
    add_patterns(parser, "PATTERNS")
    least = "the fewest letters of a match (20)"
    number = whole_number_from(1)
    parser.add_argument("--min-length", type=number, default=20, metavar="N", help=least)
    parser.add_argument("--count", action="store_true", help="print the number of hits alone")
    longest = "a row for each pattern: its longest match, and its letters in any"
    parser.add_argument("--longest", action="store_true", help=longest)
    add_options(parser, "both_strands", "max_hits", "threads")


def run(args: Namespace, report: Report) -> None:
    if args.longest and (args.count or args.max_hits is not None):
        raise OptionError("--longest lists no hits, so it excludes --count and --max-hits")
    stored = open_stored(args.index)
    patterns = asked_patterns(args, stored.reference.alphabet, report)
    options = checked_options(vars(args), stored.reference.alphabet)
    base = int(args.one_based)
    columns = [  # each takes some matches, and their hits or counts
        Column("pattern", lambda m, hits: [name_cells(m.source, m.pattern[hits.pattern])]),
        Column("pattern_start", lambda m, hits: [Cells(m.start[hits.pattern] + base)]),
        Column("pattern_end", lambda m, hits: [Cells(m.end[hits.pattern])]),
    ]
    with (
        searching(stored, options, Report()) as search,
        open_output(args.output, args.file, *stored.paths) as out,
    ):
        matches = find_matches(search.finder, patterns, args.min_length, report)
        if args.longest:
            found = overlaps(search.finder, patterns, args.min_length, report)
            write_table(out, COLUMNS, found, search.pool)
        elif args.count:
            count = Column("count", lambda _, counts: [Cells(counts.hits)])
            each = partial(SimpleNamespace, pattern=slice(None))  # all matches have a row
            rows = ((some, each(hits=counts)) for some, counts in search.counts(matches))
            write_table(out, [*columns, count], rows, search.pool)
        else:
            columns += place_columns(search.finder, base)
            write_table(out, columns, search.hits(matches), search.pool)
    if search.cut:
        most = counted(args.max_hits, "hit")
        report.warn(f"{search.cut:,} of the matches cut to the first {most}")
    if report.on_terminal and not args.longest:
        report.finish(f"matches: {search.patterns:,}, with {counted(search.hit_count, 'hit')}")
