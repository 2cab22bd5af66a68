"""`fmindex build`, which is `build_index.py`. The build itself is in `_core/build.py`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from fmindex._core.plan import BuildOptions
from fmindex._io.text_files import NAMINGS
from fmindex._jobs.features import building
from fmindex._runtime.report import Report

from .arguments import add_options, add_quiet, whole_number_from


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    forms = "plain, course, FASTA or FASTQ file, compressed or not; a folder; or - for a pipe"
    add("texts", metavar="TEXT", nargs="+", help=forms)
    add("index", metavar="INDEX_DIR", help="the index's folder; one that is there is replaced")
    for flag, least, purpose in [
        ("--segment-size", 1, "letters in a segment (default: equal parts of up to 520 M)"),
        ("--overlap", 0, "letters that segments share (default: 200,000)"),
        ("--sample-rate", 1, "keep every Nth position (default: 16; 64 with --compact)"),
    ]:
        add(flag, type=whole_number_from(least), metavar="N", help=purpose)
    add("--memory", metavar="SIZE", help="the most memory to use, as 1G or 800M (default: 3.5G)")
    reading = "how to read the text (default: guessed from its letters)"
    add("--alphabet", choices=["dna", "letters", "bytes"], help=reading)
    naming = "name a record by its header's first word or whole line, its file too, or its number"
    add("--names", choices=NAMINGS, default="word", help=naming)
    only = "of a folder, read only the files whose name matches, as '*.fna'; repeatable"
    add("--only", action="append", default=[], metavar="GLOB", help=only)
    add("--ungap", action="store_true", help="drop the gaps of an alignment, - and .")
    add("--keep-gaps", action="store_true", help="have them keep their place, and match nothing")
    add("--field", metavar="NAME", help="read JSON Lines; each string under this key is a record")
    add("--drop-samples", action="store_true", help="replace an index though it holds samples")
    add("--compact", action="store_true", help="a far smaller index, and slower to search")
    sorter = "which suffix sorter to use; the index is the same"
    add("--sorter", choices=["auto", "divsufsort"], default="auto", help=sorter)
    add_options(parser, "threads", "scheduler")
    add_quiet(parser)


def run(args: Namespace, report: Report) -> None:
    building(args.texts, Path(args.index), BuildOptions.among(vars(args)), args.scheduler, report)
