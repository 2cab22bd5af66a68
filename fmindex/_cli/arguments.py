"""Several commands share these arguments."""

from argparse import ArgumentParser, ArgumentTypeError, BooleanOptionalAction, Namespace
from collections.abc import Callable, Iterable
from dataclasses import Field
from functools import partial
from pathlib import Path
from typing import Any

from fmindex._core.options import OPTIONS
from fmindex._runtime.errors import OptionError


def whole_number_from(least: int) -> Callable[[str], int]:
    def convert(text: str) -> int:
        if not (text.isascii() and text.isdigit()) or len(text) > 30 or int(text) < least:
            raise ArgumentTypeError(f"must be a whole number from {least}, not {text!r}")
        return int(text)

    return convert


def add_options(parser: ArgumentParser, *names: str) -> None:
    """Add a flag for each of these options of a search."""
    add_declared(parser, (OPTIONS[name] for name in names))


def add_declared(parser: ArgumentParser, options: Iterable[Field[Any]]) -> None:
    """Add a flag for each option, as `declare` of `_core/options.py` has described it."""
    for each in options:
        value, purpose, least = (each.metadata[key] for key in ("value", "purpose", "least"))
        add = partial(parser.add_argument, "--" + each.name.replace("_", "-"), help=purpose)
        if not value:  # one that is None by default has a `--no-` too
            add(action=BooleanOptionalAction if each.default is None else "store_true")
        elif isinstance(value, tuple):
            add(choices=value, default=each.default)
        elif each.default == ():
            add(action="append", metavar=value, help=f"{purpose}; repeatable")
        else:
            add(type=str if least is None else whole_number_from(least), metavar=value)


def add_patterns(parser: ArgumentParser, what: str) -> None:
    """Add what every command that searches takes: the index, the patterns and the output."""
    add = parser.add_argument
    add_index(parser)
    add("file", metavar=what, nargs="?", help="a list, a table, FASTA or FASTQ; - for a pipe")
    add("-p", "--pattern", action="append", help="a pattern, in place of the file; repeatable")
    column = "a table's column of patterns, by header or number from 1; repeatable"
    add("--column", action="append", default=[], metavar="C", help=column)
    add("--name-column", metavar="C", help="a table's column of names")
    add("--field", metavar="NAME", help="read JSON Lines; each string under this key is a pattern")
    add("--one-based", action="store_true", help="count starts from 1 (BED never does)")
    add_output(parser)
    add_quiet(parser)


def add_summaries(parser: ArgumentParser) -> None:
    """Add the groups of a matrix, and the further columns of a table."""
    add, groups = parser.add_argument, ["file", "record", "distance", "sample"]
    add("--by", choices=groups, help="a matrix's columns (file, or else record)")
    more = "in tsv, more columns: file, description, line"
    names = partial(str.split, sep=",")
    add("--add", type=names, action="extend", default=[], metavar="COLUMN,...", help=more)


def require_formats(args: Namespace, **formats: str) -> None:
    """Refuse each of these options that is given without its format."""
    for name, needed in formats.items():
        value = getattr(args, name)
        if value not in (None, []) and value is not False and args.format != needed:
            raise OptionError(f"--{name} needs --format {needed}")


def add_index(parser: ArgumentParser) -> None:
    parser.add_argument("index", metavar="INDEX_DIR", type=Path, help="the folder of the index")


def add_output(parser: ArgumentParser) -> None:
    parser.add_argument("-o", "--output", metavar="FILE", help="write here, whole or not at all")


def add_quiet(parser: ArgumentParser) -> None:
    parser.add_argument("--quiet", action="store_true", help="no progress and no summary")
