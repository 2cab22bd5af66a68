"""`fmindex extract`: regions of the indexed text, as FASTA."""

import os
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np

from fmindex._core.letters import as_on_strands, read_records
from fmindex._core.store.stored import open_stored
from fmindex._core.store.texts import StoredText
from fmindex._io.alphabet import COMPLEMENT
from fmindex._io.output import open_output
from fmindex._io.regions import (
    PIECE,
    AskedRegions,
    Region,
    as_fasta,
    parse_region,
    pieces_of,
    wrapped,
)
from fmindex._jobs.features import sequence_named
from fmindex._runtime.arrays import Array, Strings, portions, spans
from fmindex._runtime.report import Report
from fmindex._runtime.threads import Pool, thread_count

from .arguments import add_index, add_options, add_output

Task = Callable[[], bytes | memoryview]  # makes a piece of the output

_FEW_REGIONS = 16  # so few are read one by one, which needs no kernel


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
    typed = [(os.fsencode(name), parse_region(name, look_up), False) for name in args.regions]
    asked: Iterable[AskedRegions] = [AskedRegions.of(typed)]
    if args.region_file is not None:
        from fmindex._features.region_files import RegionReader

        reader = RegionReader(args.region_file, look_up, text.alphabet.is_dna, args.circular)
        asked = chain(reader.regions(report), asked)
    tasks = (task for some in asked for task in _tasks(text, some, args.circular, report))
    with (
        open_output(args.output, args.region_file, *stored.paths) as out,
        Pool.of(thread_count(args.threads)) as pool,
    ):
        is_asked = typed or args.region_file is not None
        out.writelines(pool.map(lambda task: task(), tasks if is_asked else _everything(text)))


def _tasks(
    text: StoredText, regions: AskedRegions, circular: bool, report: Report
) -> Iterator[Task]:
    """Print short regions within the reference many at a time, and each other one alone."""
    known = np.array([(each.record, each.length) for each in regions.sequences], np.int64)
    records, lengths = known.reshape(-1, 2)[regions.which].T
    sizes = regions.stops - regions.starts
    is_alone = (records < 0) | (regions.starts >= lengths) | (regions.stops > lengths)
    is_alone |= (regions.stops < 0) | (sizes > PIECE // 16) | (len(sizes) <= _FEW_REGIONS)

    def several(some: slice) -> memoryview:
        letters = read_records(text, records[some], regions.starts[some], regions.stops[some])
        letters = as_on_strands(letters, np.where(regions.is_minus[some], -1, 1).astype(np.int8))
        return _printed(text, regions.titles.slice(some.start, some.stop), letters)

    for some in portions(np.where(is_alone, PIECE + 1, sizes + 1), PIECE):
        if is_alone[some.start]:
            title, region, is_minus = regions.row(some.start)
            yield from _region(text, title, _fitted(title, region, circular, report), is_minus)
        else:
            yield partial(several, some)


def _fitted(title: bytes, region: Region, circular: bool, report: Report) -> Region:
    """Let a region go round its ring, and warn if its record does not have all of it."""
    length = region.sequence.length
    if circular and region.stop is not None:
        region = region._replace(sequence=region.sequence.once_round_from(region.start))
    name = os.fsdecode(title)
    if region.start and region.start >= length:
        report.warn(f"{name} is empty: the record's positions run from 1 to {length:,}")
    elif (region.stop or 0) > region.sequence.length:
        fault = "is cut to one turn of" if circular else "reaches past"
        report.warn(f"{name} {fault} the record's {length:,} letters")
    return region


def _region(text: StoredText, title: bytes, region: Region, is_minus: bool) -> Iterator[Task]:
    """Print one region of any length, piece by piece: as FASTA, or bytes as they are."""

    def letters_of(piece: range) -> Array:
        if not is_minus:
            return region.sequence.letters(piece.start, piece.stop)
        mirror = region.start + region.stop_within
        forward = region.sequence.letters(mirror - piece.stop, mirror - piece.start)
        return np.frombuffer(forward.tobytes().translate(COMPLEMENT), np.uint8)[::-1]

    def printed(piece: range, header: bytes) -> bytes:
        if not piece:
            return header
        return letters_of(piece).tobytes() if is_bytes else header + wrapped(letters_of(piece))

    is_bytes = text.layout.is_bytes
    for number, piece in enumerate(pieces_of(region)):
        yield partial(printed, piece, b"" if number or is_bytes else b">%s\n" % title)


def _everything(text: StoredText) -> Iterator[Task]:
    """Print every record. Short ones are unpacked many at a time."""
    starts = text.record_starts

    def several(some: slice) -> memoryview:
        bounds = starts[some.start : some.stop + 1]
        letters = text.letters(int(bounds[0]), int(bounds[-1]))
        records = spans(letters, bounds[:-1] - bounds[0], bounds[1:] - bounds[0] - 1)
        return _printed(text, text.names.slice(some.start, some.stop), records)

    for some in portions(np.diff(starts), PIECE):
        if some.stop - some.start > _FEW_REGIONS:
            yield partial(several, some)
            continue
        for record in range(some.start, some.stop):
            yield from _region(
                text, text.names[record], Region(text.record(record), 0, None), False
            )


def _printed(text: StoredText, titles: Strings, letters: Strings) -> memoryview:
    return letters.data.data if text.layout.is_bytes else as_fasta(titles, letters)
