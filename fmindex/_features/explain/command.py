"""fmindex explain: the textbook's tables for a short text, and a search through them."""

import argparse
from collections.abc import Iterator, Sequence

from ... import textbook
from ..._errors import InputError
from ..._formats.output import open_output
from ..._formats.source import blocks
from ..._report import Report

_MOST_LETTERS = 200


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("text", metavar="TEXT", help="a short text, such as abraca")
    parser.add_argument("pattern", metavar="PATTERN", nargs="?", help="a pattern to search for")


def run(args: argparse.Namespace, report: Report) -> None:
    given = args.text
    if given == "-":
        given = "".join(next(blocks("-")).decode(errors="replace").split())
    text = _letters(given.removesuffix("$"), "the text") + "$"
    pattern = None if args.pattern is None else _letters(args.pattern, "the pattern")
    # Case never matters, and the tables keep the case that the text was typed in.
    case = str.lower if text.islower() else str.upper
    text = case(text)
    lines = [*_tables(text), *(_search(text, case(pattern)) if pattern else ())]
    with open_output(None) as out:
        out.write("".join(f"{line}\n" for line in lines).encode())


def _letters(given: str, what: str) -> str:
    if not 0 < len(given) <= _MOST_LETTERS:
        raise InputError(f"{what} must have 1 to {_MOST_LETTERS} letters, and has {len(given)}")
    for place, letter in enumerate(given, 1):
        if not (letter.isascii() and letter.isalpha()) and letter != "*":
            raise InputError(
                f"{what} holds {letter!r} at place {place}; type letters, as in abraca"
            )
    return given


def _tables(text: str) -> Iterator[str]:
    bwt, starts = textbook.bwt(text), textbook.suffix_array(text)
    c_array, occ, lf = textbook.c_array(bwt), textbook.occ(bwt), textbook.lf(bwt)
    yield f"Text  {text}"
    yield f"BWT   {bwt}"
    yield ""
    yield "The sorted rotations. SA is where each starts in the text, F is its first letter,"
    yield "and L, its last, is the BWT. LF is the row of the rotation that starts with that L."
    rows = [(r, s, text[s], text[s:] + text[:s], bwt[r], lf[r]) for r, s in enumerate(starts)]
    yield from _table(["row", "SA", "F", "rotation", "L", "LF"], rows)
    yield "C[x] is the first row whose F is x."
    yield from _table(["x", *c_array], [["C[x]", *c_array.values()]])
    yield "Occ(x, row) is how often x occurs in L above that row."
    counts = [[r, bwt[r : r + 1], *(occ[x][r] for x in occ)] for r in range(len(bwt) + 1)]
    yield from _table(["row", "L", *occ], counts)


def _search(text: str, pattern: str) -> Iterator[str]:
    bwt = textbook.bwt(text)
    c_array, occ = textbook.c_array(bwt), textbook.occ(bwt)
    low, high = 0, len(bwt)
    steps = [["", "", "", "", f"[{low}, {high})"]]
    for i, x in reversed(list(enumerate(pattern))):
        if x not in c_array:
            steps.append([x, pattern[i:], f"no {x} in the text", "", "none"])
            high = low
            break
        sums = [f"C[{x}] + Occ({x}, {row}) = {c_array[x]} + {occ[x][row]}" for row in (low, high)]
        low, high = (c_array[x] + occ[x][row] for row in (low, high))
        steps.append([x, pattern[i:], *sums, f"[{low}, {high})"])
        if low == high:
            break
    yield f"Backward search for {pattern}. The rows [low, high) start with what has matched."
    yield from _table(["letter", "matched", "low", "high", "rows"], steps)
    positions = sorted(textbook.suffix_array(text)[low:high])
    if positions:
        listed = " ".join(map(str, positions))
        times = "once" if len(positions) == 1 else f"{len(positions)} times"
        yield f"{pattern} occurs {times}. The SA of those rows gives: {listed}"
    else:
        yield f"No row is left, so {pattern} does not occur."


def _table(head: Sequence[object], rows: Sequence[Sequence[object]]) -> Iterator[str]:
    cells = [[str(cell) for cell in row] for row in [head, *rows]]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    yield ""
    for row in cells:
        yield ("  " + "  ".join(map(str.rjust, row, widths))).rstrip()
    yield ""
