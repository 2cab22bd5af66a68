"""This module declares the options of `fmindex explain`, checks its input and runs it."""

import os
from argparse import ArgumentParser, Namespace

from fmindex._features.explain.page import page
from fmindex._features.explain.terminal import Detail, index_lines, merge_lines
from fmindex._features.explain.trace import IndexTrace, MergeTrace
from fmindex._io.output import open_output
from fmindex._io.source import chunks
from fmindex._runtime.errors import InputError, OptionError
from fmindex._runtime.report import Report
from fmindex.textbook import FMIndex

from .arguments import whole_number_from

_MOST_LETTERS = 200
_PAGE_RATE = 4  # small enough that a text of a few letters has a second checkpoint and sample
_COMPRESSED = (".gz", ".bgz", ".bz2", ".xz", ".zst")
_OPTIONS_NOTE = (
    "--occ-rate N shows the checkpoints, --sample-rate N the samples, and --segment-size N\n"
    "and --overlap N the segments; -o PAGE.html writes a page that steps through them all"
)


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("text", metavar="TEXT", help="a short text, such as abraca; - for a pipe")
    add("pattern", metavar="PATTERN", nargs="?", help="a pattern to search for")
    for option, least, purpose in [
        ("--occ-rate", 1, "keep Occ at every Nth row, and show how the rest is counted"),
        ("--sample-rate", 1, "keep SA at every Nth position, and show each hit's walk"),
        ("--segment-size", 1, "cut the text into segments of N letters (half the text)"),
        ("--overlap", 0, "letters that segments share (one less than the pattern has)"),
    ]:
        add(option, type=whole_number_from(least), metavar="N", help=purpose)
    purpose = f"write a page that steps through it all; a rate that is not given is {_PAGE_RATE}"
    add("-o", "--output", metavar="PAGE.html", help=purpose)


def run(args: Namespace, report: Report) -> None:
    """Print the tables, or write the page."""
    if args.output is not None:
        _require_page_name(args.output)
    text, pattern = _text_and_pattern(args)
    explanation = _explanation(args, text, pattern)
    with open_output(args.output) as out:
        out.write(explanation.encode())
    options = [args.occ_rate, args.sample_rate, args.segment_size, args.overlap, args.output]
    if all(option is None for option in options):
        report.note(_OPTIONS_NOTE)


def _explanation(args: Namespace, text: str, pattern: str) -> str:
    """Give the page, or else the tables. By default two segments overlap enough to lose no hit."""
    rate = 1 if args.output is None else _PAGE_RATE
    fm = FMIndex(text, args.occ_rate or rate, args.sample_rate or rate)
    whole = IndexTrace(fm, text, pattern)
    segment_size = args.segment_size or len(text) // 2  # the `$` rounds it up
    overlap = max(len(pattern) - 1, 0) if args.overlap is None else args.overlap
    merge = MergeTrace(whole, segment_size, overlap)
    if args.output is not None:
        return page(whole, merge)
    detail = Detail(checkpoints=args.occ_rate is not None, samples=args.sample_rate is not None)
    lines = list(index_lines(whole, detail))
    if args.segment_size is not None or args.overlap is not None:
        lines += merge_lines(merge, detail)
    return "".join(f"{line}\n" for line in lines)


def _text_and_pattern(args: Namespace) -> tuple[str, str]:
    """Return the checked text with its `$`, and the pattern, which is empty if none was given."""
    given = args.text
    if given == "-":
        given = "".join(next(chunks("-")).decode(errors="replace").split())
    text = _letters(given.removesuffix("$"), "the text") + "$"
    pattern = "" if args.pattern is None else _letters(args.pattern, "the pattern")
    # Case never matters, and the tables keep the case that the text was typed in.
    case = str.lower if text.islower() else str.upper
    return case(text), case(pattern)


def _letters(given: str, what: str) -> str:
    if not 0 < len(given) <= _MOST_LETTERS:
        raise InputError(f"{what} must have 1 to {_MOST_LETTERS} letters, and has {len(given)}")
    for place, letter in enumerate(given, 1):
        if not (letter.isascii() and letter.isalpha()) and letter != "*":
            raise InputError(
                f"{what} holds {letter!r} at place {place}; type letters, as in abraca"
            )
    return given


def _require_page_name(path: str) -> None:
    """Refuse a name for the page that says it is something else, such as `slides.pdf`."""
    stem, ending = os.path.splitext(path.lower())
    if ending in _COMPRESSED:
        ending = os.path.splitext(stem)[1]
    if not path or ending not in (".html", ".htm", ""):
        raise OptionError(
            f"-o writes a web page, which {path!r} does not name; "
            "end the name in .html, or save the tables with > in place of -o"
        )
