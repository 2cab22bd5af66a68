"""`fmindex add-variants`: storing the samples of VCFs as differences from the indexed text."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from fmindex._cli.arguments import add_index, add_options, add_quiet
from fmindex._runtime.report import Report

from .add import add_variants


def add_arguments(parser: ArgumentParser) -> None:
    add_index(parser)
    what = "VCF, compressed or not, or BCF; as one for each chromosome; - for a pipe"
    parser.add_argument("vcfs", metavar="VCF", nargs="+", help=what)
    parser.add_argument("--memory", metavar="SIZE", help="the most memory to use, as 500M (1.4G)")
    add_options(parser, "threads")
    add_quiet(parser)


def run(args: Namespace, report: Report) -> None:
    add_variants(Path(args.index), args.vcfs, args.threads, report, args.memory)
