"""`fmindex build`, which is `build_index.py`. The build itself is in `_core/build.py`."""

from argparse import ArgumentParser, Namespace
from dataclasses import fields
from pathlib import Path

from fmindex._core.plan import BuildOptions
from fmindex._jobs.features import building
from fmindex._runtime.report import Report

from .arguments import add_declared, add_options, add_quiet


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    forms = "plain, course, FASTA or FASTQ file, compressed or not; a folder; or - for a pipe"
    add("texts", metavar="TEXT", nargs="+", help=forms)
    add("index", metavar="INDEX_DIR", help="the index's folder; one that is there is replaced")
    add_declared(parser, fields(BuildOptions))
    add_options(parser, "scheduler")
    add_quiet(parser)


def run(args: Namespace, report: Report) -> None:
    building(args.texts, Path(args.index), BuildOptions.among(vars(args)), args.scheduler, report)
