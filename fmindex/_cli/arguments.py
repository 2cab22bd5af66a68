"""The commands and their options."""

import argparse
import sys
from collections.abc import Callable, Sequence
from typing import NoReturn

from fmindex._runtime.errors import OptionError
from fmindex._version import __version__


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        if message.endswith("--pattern: expected one argument"):
            message += "; join one that starts with a dash to the option, as in --pattern=--x"
        self.exit(2, f"error: {message}\n`{self.prog} --help` shows the usage\n")


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = _Parser(prog="fmindex", description="Find short strings in a very long one.")
    parser.add_argument("--version", action="version", version=f"fmindex {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    words = list(sys.argv[1:] if argv is None else argv)
    for name in words[:1] if words and words[0] in _COMMANDS else _COMMANDS:  # each takes time
        purpose, add_arguments = _COMMANDS[name]
        add_arguments(
            commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        )
    args, rest = parser.parse_known_args(argv)
    if rest:  # only a parser with no subcommands takes options between its positional arguments
        known = argparse.Namespace(command=args.command)
        args = commands.choices[args.command].parse_intermixed_args(words[1:], known)
    if "file" in args and (args.file is None) == (args.pattern is None):
        raise OptionError("give either a file of patterns or -p PATTERN")
    return args


def _number(least: int) -> Callable[[str], int]:
    def convert(text: str) -> int:
        if not (text.isascii() and text.isdigit()) or len(text) > 30 or int(text) < least:
            raise argparse.ArgumentTypeError(f"must be a whole number from {least}, not {text!r}")
        return int(text)

    return convert


def _build(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    forms = "plain, course, FASTA or FASTQ file, compressed or not; a folder; or - for a pipe"
    add("texts", metavar="TEXT", nargs="+", help=forms)
    add(
        "index", metavar="INDEX_DIR", help="the folder for the index; one that is there is replaced"
    )
    add("--segment-size", type=_number(1), metavar="N", help="letters in a segment (up to 520 M)")
    add("--overlap", type=_number(0), metavar="N", help="letters that segments share (200,000)")
    add("--sample-rate", type=_number(1), metavar="N", help="keep every Nth position (16, or 64)")
    add("--memory", metavar="SIZE", help="the most memory to use, as 1G or 800M (3.5G)")
    add(
        "--alphabet",
        choices=["dna", "letters", "bytes"],
        help="how to read the text (by its letters)",
    )
    naming = "name a record by its header's first word or whole line, its file too, or its number"
    add("--names", choices=["word", "line", "file", "number"], default="word", help=naming)
    only = "of a folder, read only the files whose name matches, as '*.fna'; repeatable"
    add("--only", action="append", default=[], metavar="GLOB", help=only)
    add("--ungap", action="store_true", help="drop the gaps of an alignment, - and .")
    add("--compact", action="store_true", help="a far smaller index, and slower to search")
    add("--sorter", choices=["auto", "divsufsort"], default="auto", help="both give one index")
    _running(parser, cluster=True)


def _query(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    _patterns(parser, "PATTERNS")
    add("--join", action="store_true", help="read all lines as one pattern")
    add("--iupac", action="store_true", help="a code such as R matches any of its bases")
    errors = parser.add_mutually_exclusive_group().add_argument
    errors("--mismatches", type=_number(0), metavar="K", help="allow K changed letters")
    errors("--edits", type=_number(0), metavar="K", help="allow K changed, added or lost letters")
    add("--best", action="store_true", help="only each pattern's hits of least distance")
    add("--sites", action="store_true", help="with --edits, one hit for each cluster of starts")
    add("--exact-head", type=_number(0), metavar="N", help="allow no error in the first N letters")
    _tail_and_samples(parser)
    _listing(parser, "pattern")
    forms = ["lines", "tsv", "bed", "counts"]
    add("--format", choices=forms, default="lines", help="of the output (lines)")
    add("--context", type=_number(0), metavar="N", help="in tsv, the hit and N letters each side")
    _running(parser, cluster=True)


def _matches(parser: argparse.ArgumentParser) -> None:
    _patterns(parser, "PATTERNS")
    least = "the fewest letters of a match (20)"
    parser.add_argument("--min-length", type=_number(1), default=20, metavar="N", help=least)
    _listing(parser, "match")
    _running(parser, cluster=False)


def _pcr(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    _patterns(parser, "PRIMERS")
    add("--max-size", type=_number(1), default=4000, metavar="N", help="of a product (4,000)")
    add("--mismatches", type=_number(0), metavar="K", help="allow K changed bases in each primer")
    _tail_and_samples(parser)
    add("--format", choices=["tsv", "bed", "fasta"], default="tsv", help="of the output (tsv)")
    _running(parser, cluster=False)


def _patterns(parser: argparse.ArgumentParser, what: str) -> None:
    """What the commands that search share."""
    add = parser.add_argument
    _index(parser)
    add("file", metavar=what, nargs="?", help="a list, a table, FASTA or FASTQ; - for a pipe")
    add("-p", "--pattern", action="append", help="a pattern, in place of the file; repeatable")
    column = "a table's column of patterns, by header or number from 1; repeatable"
    add("--column", action="append", default=[], metavar="C", help=column)
    add("--name-column", metavar="C", help="a table's column of names")
    add("--one-based", action="store_true", help="count starts from 1 (BED never does)")
    _output(parser)


def _listing(parser: argparse.ArgumentParser, what: str) -> None:
    add = parser.add_argument
    add("--both-strands", action="store_true", help="search the reverse complement too")
    add("--count", action="store_true", help="print the number of hits alone")
    add("--max-hits", type=_number(0), metavar="N", help=f"only each {what}'s first N hits")


def _tail_and_samples(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--exact-tail", type=_number(0), metavar="N", help="allow no error in the last N letters")
    add("--samples", metavar="all|NAME,...", help="search the haplotypes of these samples")


def _info(parser: argparse.ArgumentParser) -> None:
    _index(parser)
    parser.add_argument("--json", action="store_true", help="print it as JSON")


def _extract(parser: argparse.ArgumentParser) -> None:
    _index(parser)
    what = "NAME or NAME:FROM-TO, 1-based and inclusive (everything)"
    parser.add_argument("regions", metavar="REGION", nargs="*", default=[], help=what)
    _output(parser)
    _threads(parser)


def _explain(parser: argparse.ArgumentParser) -> None:
    from fmindex._features.explain.command import add_arguments

    add_arguments(parser)


def _align(parser: argparse.ArgumentParser) -> None:
    _index(parser)
    parser.add_argument(
        "reads", metavar="READS", help="FASTQ or FASTA, compressed or not; - for a pipe"
    )
    parser.add_argument("mates", metavar="MATES", nargs="?", help="their mates, in the same order")
    parser.add_argument("--interleaved", action="store_true", help="each read's mate follows it")
    parser.add_argument(
        "--insert", metavar="MEAN,SD", help="the insert size (learnt from the data)"
    )
    parser.add_argument("--supplementary", action="store_true", help="add split reads' other parts")
    further = "add up to N further places that score nearly as well"
    parser.add_argument("--secondary", type=_number(0), default=0, metavar="N", help=further)
    parser.add_argument("--read-group", metavar="LINE", help=r"as '@RG\tID:run1\tSM:sample1'")
    _output(parser)
    _running(parser, cluster=False)


def _add_variants(parser: argparse.ArgumentParser) -> None:
    _index(parser)
    what = "VCF, compressed or not, or BCF; as one for each chromosome; - for a pipe"
    parser.add_argument("vcfs", metavar="VCF", nargs="+", help=what)
    parser.add_argument("--memory", metavar="SIZE", help="the most memory to use, as 500M (1.4G)")
    _running(parser, cluster=False)


def _index(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("index", metavar="INDEX_DIR", help="the folder of the index")


def _output(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", metavar="FILE", help="write here, whole or not at all")


def _threads(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--threads", type=_number(1), metavar="N", help="(one for each core)")


def _running(parser: argparse.ArgumentParser, cluster: bool) -> None:
    _threads(parser)
    if cluster:
        parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    parser.add_argument("--quiet", action="store_true", help="no progress and no summary")


_COMMANDS = {
    "build": ("index a text", _build),
    "query": ("find patterns in an indexed text", _query),
    "matches": ("find which parts of each pattern occur: its maximal exact matches", _matches),
    "pcr": ("find the products of primer pairs", _pcr),
    "info": ("describe an index", _info),
    "verify": ("check every stored byte against its checksum", _index),
    "extract": ("print regions of the indexed text as FASTA", _extract),
    "explain": ("show the tables and the search, step by step, for a short text", _explain),
    "align": ("align sequencing reads and write SAM", _align),
    "add-variants": ("store the samples of VCFs as differences from the text", _add_variants),
}


def module_of(command: str) -> str:
    feature = {"add-variants": "cohort"}.get(command, command)
    if feature in ("cohort", "align", "explain", "matches", "pcr"):
        return f"fmindex._features.{feature}.command"
    return f"fmindex._cli.{command.replace('verify', 'info')}"
