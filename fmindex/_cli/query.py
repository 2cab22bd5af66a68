"""`fmindex query`, which is `query.py`. The search itself is in `_core/search.py`."""

import os
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from typing import BinaryIO

from fmindex._core.hit_lines import HitWriter, counts_text
from fmindex._core.options import OPTIONS, checked_options
from fmindex._core.store.stored import StoredIndex, open_stored
from fmindex._core.tasks import Finder, Piece
from fmindex._io.alphabet import Alphabet
from fmindex._io.output import open_output
from fmindex._io.pattern_files import MAX_WINDOWED, HowToRead, read_patterns
from fmindex._io.patterns import Patterns, as_one_pattern
from fmindex._io.source import MAX_PATTERN, source_name
from fmindex._jobs.features import searching
from fmindex._runtime.errors import OptionError, refuse_together
from fmindex._runtime.report import Report, counted

from .arguments import add_options, add_patterns, add_summaries, require_formats, whole_number_from


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add_patterns(parser, "PATTERNS")
    add("--join", action="store_true", help="read all lines as one pattern")
    windows = "search each pattern's stretches of K letters in its place"
    add("--windows", type=whole_number_from(1), metavar="K", help=windows)
    add("--count", action="store_true", help="print the number of hits alone")
    forms = ["lines", "tsv", "bed", "counts", "matrix", "grep"]
    add("--format", choices=forms, default="lines", help="of the output (lines)")
    context = "in tsv, the hit and N letters each side"
    add("--context", type=whole_number_from(0), metavar="N", help=context)
    add("--cigar", action="store_true", help="in tsv, where the mismatches and gaps fall")
    add_summaries(parser)
    add_options(parser, *OPTIONS)


def run(args: Namespace, report: Report) -> None:
    require_formats(args, count="lines", context="tsv", cigar="tsv", add="tsv", by="matrix")
    refuse_together(vars(args), "motif", "windows cigar join")
    stored = open_stored(args.index)  # maps the files, and reads nearly nothing of them
    text = stored.reference
    options = checked_options(vars(args), text.alphabet, ends=args.format in ("tsv", "bed"))
    longest = MAX_WINDOWED if args.windows else MAX_PATTERN
    patterns = asked_patterns(args, text.alphabet, report, longest=longest)
    if args.join:
        patterns = as_one_pattern(patterns, source_name(args.file or "-p"), longest)
    if args.windows:
        from fmindex._features.tiling import windows_of

        patterns = windows_of(patterns, args.windows, int(args.one_based), report)
    with (
        searching(stored, options, report) as search,
        open_output(args.output, args.file, *stored.paths) as out,
    ):
        if args.count:
            out.writelines(counts_text(counts) for _, counts in search.counts(patterns))
        elif args.format == "lines":
            haplotypes = search.finder.prefixes
            writer = HitWriter(text.names, haplotypes, args.one_based, args.both_strands)
            parts = (part for piece in search.hits(patterns) for part in writer.parts(*piece))
            out.writelines(search.pool.map(lambda part: writer.text(*part), parts))
        else:
            _write_table(out, stored, search.finder, search.hits(patterns), args, report)
    if search.cut:
        most = counted(args.max_hits, "hit")
        report.warn(f"{counted(search.cut, 'pattern')} cut to the first {most}")
    if report.on_terminal:
        report.finish(f"{counted(search.patterns, 'pattern')}, {counted(search.hit_count, 'hit')}")


def asked_patterns(
    args: Namespace, alphabet: Alphabet, report: Report, in_pairs: bool = False, longest: int = 0
) -> Iterator[Patterns]:
    """Read the patterns of `-p`, or of the file."""
    has_field = args.field is not None
    if (args.column or args.name_column) and (args.pattern or alphabet.is_bytes or has_field):
        raise OptionError("--column and --name-column need a table: no -p, --field or bytes")
    if args.pattern and has_field:
        raise OptionError("--field needs a file of JSON Lines, not -p")
    are_motifs = vars(args).get("motif", False)
    if not args.pattern:
        how = HowToRead(args.column, args.name_column, in_pairs, are_motifs, args.field, longest)
        return read_patterns(args.file, alphabet, report, how)
    from fmindex._io.given import given_patterns

    return given_patterns(list(map(os.fsencode, args.pattern)), alphabet, report, are_motifs)


def _write_table(
    out: BinaryIO,
    stored: StoredIndex,
    finder: Finder,
    pieces: Iterator[Piece],
    args: Namespace,
    report: Report,
) -> None:
    """Write any format but the default."""
    from fmindex._core import columns as table

    if args.format == "counts":
        table.write_counts_by_record(out, finder, pieces)
    elif args.format == "bed":
        table.write_bed(out, finder, ((piece.patterns, piece.hits) for piece in pieces), report)
    elif args.format == "grep":
        from fmindex._features.grep import write_as_grep

        write_as_grep(out, stored, pieces, finder.pool)
    elif args.format == "matrix":
        from fmindex._features.matrix import groups_by, write_matrix

        groups = groups_by(args.by, stored, finder.options.errors, args.samples)
        complete = ((p.patterns, p.hits, len(p.patterns) * p.closes) for p in pieces)
        write_matrix(out, "pattern", groups, complete, finder.pool)
    else:
        from fmindex._jobs.hit_table import hit_table

        asked = int(args.one_based), args.context, args.cigar, args.add
        table.write_table(out, *hit_table(stored, finder, pieces, *asked), finder.pool)
