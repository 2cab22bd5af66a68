"""The arguments that several commands share."""

from argparse import ArgumentParser, ArgumentTypeError, BooleanOptionalAction, Namespace
from collections.abc import Callable
from functools import partial

from fmindex._core.options import OPTIONS
from fmindex._runtime.errors import OptionError


def whole_number_from(least: int) -> Callable[[str], int]:
    def convert(text: str) -> int:
        if not (text.isascii() and text.isdigit()) or len(text) > 30 or int(text) < least:
            raise ArgumentTypeError(f"must be a whole number from {least}, not {text!r}")
        return int(text)

    return convert


def add_options(parser: ArgumentParser, *names: str) -> None:
    """Add a flag for each of these options of a search, as `_core/options.py` declares it."""
    for name in names:
        about = OPTIONS[name].metadata
        flag = "--" + name.replace("_", "-")
        if not about["value"]:  # one that is None by default has a `--no-` too
            action = BooleanOptionalAction if OPTIONS[name].default is None else "store_true"
            parser.add_argument(flag, action=action, help=about["purpose"])
        elif OPTIONS[name].default == ():
            purpose = f"{about['purpose']}; repeatable"
            parser.add_argument(flag, action="append", metavar=about["value"], help=purpose)
        else:
            kind = str if about["least"] is None else whole_number_from(about["least"])
            parser.add_argument(flag, type=kind, metavar=about["value"], help=about["purpose"])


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


def add_summaries(parser: ArgumentParser) -> None:
    """Add the groups of a matrix, and the further columns of a table."""
    groups = ["file", "record", "distance", "sample"]
    parser.add_argument("--by", choices=groups, help="a matrix's columns (file, or else record)")
    more = "in tsv, more columns: file, description, line"
    names = partial(str.split, sep=",")
    parser.add_argument(
        "--add", type=names, action="extend", default=[], metavar="COLUMN,...", help=more
    )


def require_formats(args: Namespace, **formats: str) -> None:
    """Refuse each of these options that is given without its format."""
    for name, needed in formats.items():
        value = getattr(args, name)
        if value not in (None, []) and value is not False and args.format != needed:
            raise OptionError(f"--{name} needs --format {needed}")


def add_index(parser: ArgumentParser) -> None:
    parser.add_argument("index", metavar="INDEX_DIR", help="the folder of the index")


def add_output(parser: ArgumentParser) -> None:
    parser.add_argument("-o", "--output", metavar="FILE", help="write here, whole or not at all")


def add_quiet(parser: ArgumentParser) -> None:
    parser.add_argument("--quiet", action="store_true", help="no progress and no summary")
