"""`fmindex extract`: regions of the indexed text, as FASTA."""

import os
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain
from pathlib import Path

from fmindex._api.features import sequence_named
from fmindex._core.store.stored import open_stored
from fmindex._core.store.texts import StoredText
from fmindex._io.output import open_output
from fmindex._io.regions import PIECE, Asked, Excerptable, Region, parse_region, pieces_of, wrapped
from fmindex._runtime.report import Report
from fmindex._runtime.threads import Pool, thread_count

from .arguments import add_index, add_options, add_output

Task = Callable[[], bytes]  # makes a piece of the output

_FEW_REGIONS = 16


def add_arguments(parser: ArgumentParser) -> None:
    add_index(parser)
    what = "NAME or NAME:FROM-TO, 1-based and inclusive (everything)"
    parser.add_argument("regions", metavar="REGION", nargs="*", default=[], help=what)
    listed = "BED, or one region a line; - for a pipe"
    parser.add_argument("--regions", dest="region_file", metavar="FILE", help=listed)
    add_output(parser)
    add_options(parser, "circular", "threads")


def run(args: Namespace, report: Report) -> None:
    stored = open_stored(Path(args.index))
    text = stored.reference
    often = len(args.regions) > _FEW_REGIONS or args.region_file is not None
    look_up = partial(sequence_named, stored, often=often)
    regions: Iterable[Asked] = [
        Asked(os.fsencode(name), parse_region(name, look_up)) for name in args.regions
    ]
    if args.region_file is not None:
        from fmindex._features.region_files import read_regions

        listed = read_regions(args.region_file, look_up, text.alphabet.is_dna, report)
        regions = chain(listed, regions)
    tasks = (task for each in regions for task in _asked(text, each, args.circular, report))
    with (
        open_output(args.output, args.region_file, *stored.paths) as out,
        Pool.of(thread_count(args.threads)) as pool,
    ):
        out.writelines(pool.map(lambda task: task(), tasks if regions else _everything(text)))


def _asked(text: StoredText, asked: Asked, circular: bool, report: Report) -> Iterator[Task]:
    """Print a region on its strand, and warn if its record does not have all of it."""
    title, region = asked.title, asked.region
    length = region.sequence.length
    if circular and region.stop is not None:
        region = region._replace(sequence=region.sequence.once_round_from(region.start))
    name = os.fsdecode(title)
    if region.start and region.start >= length:
        report.warn(f"{name} is empty: the record's positions run from 1 to {length:,}")
    elif (region.stop or 0) > region.sequence.length:
        fault = "is cut to one turn of" if circular else "reaches past"
        report.warn(f"{name} {fault} the record's {length:,} letters")
    if asked.is_minus:
        from fmindex._features.region_files import reverse_complement

        title, region = title + b"/rc", reverse_complement(region)
    return _region(text, title + b" " + asked.name if asked.name else title, region)


def _region(text: StoredText, title: bytes, region: Region) -> Iterator[Task]:
    """Print a region as FASTA, or bytes as they are."""

    def piece_text(sequence: Excerptable, piece: range, header: bytes) -> bytes:
        if not piece:
            return header
        letters = sequence.letters(piece.start, piece.stop)
        return letters.tobytes() if is_bytes else header + wrapped(letters)

    is_bytes = text.layout.is_bytes
    for number, piece in enumerate(pieces_of(region)):
        yield partial(
            piece_text, region.sequence, piece, b"" if number or is_bytes else b">%s\n" % title
        )


def _everything(text: StoredText) -> Iterator[Task]:
    """Short records are unpacked many at a time."""
    starts = text.record_starts
    first = 0

    def several(first: int, stop: int) -> bytes:
        if text.layout.is_bytes:
            return text.without_separators(int(starts[first]), int(starts[stop])).tobytes()
        letters = text.letters(int(starts[first]), int(starts[stop]))
        offsets = (starts[first : stop + 1] - starts[first]).tolist()
        return b"".join(
            b">%s\n%s" % (text.names[first + i], wrapped(letters[offsets[i] : offsets[i + 1] - 1]))
            for i in range(stop - first)
        )

    while first < text.layout.records:
        stop = int(starts.searchsorted(starts[first] + PIECE, "right")) - 1
        if stop > first + 1:
            yield partial(several, first, stop)
        else:
            yield from _region(text, text.names[first], Region(text.record(first), 0, None))
        first = max(stop, first + 1)
