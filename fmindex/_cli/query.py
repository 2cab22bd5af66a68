"""fmindex query"""

import os
from argparse import Namespace
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from fmindex._api.engine import Engine
from fmindex._core.by_record import by_record
from fmindex._core.columns import HitTable, name
from fmindex._core.letters import context, in_portions
from fmindex._core.output import HitWriter, counts_text
from fmindex._core.store.stored import open_stored
from fmindex._core.tasks import Piece
from fmindex._io.alphabet import Alphabet
from fmindex._io.given import given_patterns
from fmindex._io.lines import AskedColumns, Cleaner
from fmindex._io.output import open_output
from fmindex._io.patterns import Patterns, joined, read_patterns
from fmindex._io.source import source_name
from fmindex._io.table import Cells
from fmindex._runtime.arrays import Strings
from fmindex._runtime.errors import OptionError
from fmindex._runtime.report import Report, counted

_PASSED_ON = (
    "both_strands iupac mismatches edits best sites exact_head exact_tail max_hits samples "
    "threads scheduler"
).split()


def run(args: Namespace, report: Report) -> None:
    if args.count and args.format != "lines":
        raise OptionError(f"--count gives one number a line, so it excludes --format {args.format}")
    if args.context is not None and args.format != "tsv":
        raise OptionError("--context adds columns to a table of hits, so it needs --format tsv")
    engine = Engine(open_stored(Path(args.index)))
    patterns = asked_patterns(args, engine.text.alphabet, report)
    if args.join:
        patterns = joined(patterns, source_name(args.file or "-p"))
    options = {name: getattr(args, name) for name in _PASSED_ON}
    searching = engine.searcher(report, ends=args.format in ("tsv", "bed"), **options)
    with (
        searching as search,
        open_output(args.output, args.file, *engine.stored.paths) as out,
    ):
        if args.count:
            out.writelines(counts_text(counts) for _, counts in search.counts(patterns))
        elif args.format == "lines":
            writer = HitWriter(*names(engine, args), args.one_based, args.both_strands)
            parts = (part for piece in search.hits(patterns) for part in writer.parts(*piece))
            out.writelines(search.pool.map(lambda part: writer.text(*part), parts))
        else:
            from fmindex._core.columns import HitTable
            from fmindex._io.table import write_table

            table = HitTable(*names(engine, args), args.one_based, report)
            write_table(out, *query_table(engine, table, search.hits(patterns), args), search.pool)
    if search.cut:
        most = counted(args.max_hits, "hit")
        report.warn(f"{counted(search.cut, 'pattern')} cut to the first {most}")
    if report.on_terminal:
        report.finish(f"{counted(search.patterns, 'pattern')}, {counted(search.hit_count, 'hit')}")


def asked_patterns(
    args: Namespace, alphabet: Alphabet, report: Report, in_pairs: bool = False
) -> Iterator[Patterns]:
    """Those of `-p`, or of the file."""
    if (args.column or args.name_column) and (args.pattern or alphabet.is_bytes):
        raise OptionError("--column and --name-column need a table: no -p, and no index of bytes")
    if not args.pattern:
        columns = AskedColumns(args.column, args.name_column, in_pairs)
        return read_patterns(args.file, alphabet, report, columns)
    cleaner, given = Cleaner("-p", alphabet.is_dna), list(map(os.fsencode, args.pattern))
    given = given if alphabet.is_bytes else list(map(cleaner.pattern, given))
    for warning in cleaner.warnings():
        report.warn(warning)
    return given_patterns(given, alphabet)


def names(engine: Engine, args: Namespace) -> tuple[Strings, Strings | None]:
    return engine.text.names, None if args.samples is None else engine.haplotypes.prefixes


# The tables of `fmindex query`: `--format tsv`, `bed` and `counts`, and `--context`.


def query_table(
    engine: Engine, table: HitTable, pieces: Iterable[Piece], args: Namespace
) -> tuple[str, Iterator[list[Cells]]]:
    """Its header and its rows."""
    if args.format == "bed":
        return "", (table.bed(patterns, hits) for patterns, hits, *_ in pieces)
    if args.format == "counts":
        return "pattern record count", (
            [name(patterns, pattern), *table.record_or_star(haplotype, record), Cells(hits)]
            for patterns, (pattern, haplotype, record, hits) in by_record(pieces)
        )
    header = "pattern record start end strand distance"
    if args.samples is not None:
        header += " reference_start"
    if args.context is None:
        return header, (table.tsv(patterns, hits) for patterns, hits, *_ in pieces)
    return f"{header} before match after", _with_context(engine, table, pieces, args.context)


def _with_context(
    engine: Engine, table: HitTable, pieces: Iterable[Piece], margin: int
) -> Iterator[list[Cells]]:
    for piece in pieces:
        for hits in in_portions(piece.hits, margin):
            cells = context(engine.read, hits, margin, engine.text.layout.is_bytes)
            letters = (Cells(np.arange(len(hits)), each, is_guarded=True) for each in cells)
            yield [*table.tsv(piece.patterns, hits), *letters]
