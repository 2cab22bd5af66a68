"""`fmindex extract`: regions of the indexed text, as FASTA."""

import os
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain

import numpy as np

from fmindex._core.letters import as_on_strands, read_records
from fmindex._core.store.stored import open_stored
from fmindex._core.store.texts import StoredText
from fmindex._io.output import open_output
from fmindex._io.regions import PIECE, TO_THE_END, AskedRegions, Region, as_fasta, parse_region
from fmindex._jobs.features import sequence_named
from fmindex._runtime.arrays import Array, Strings, portions, spans
from fmindex._runtime.report import Report
from fmindex._runtime.threads import Pool, thread_count

from .arguments import add_index, add_options, add_output

Task = Callable[[], memoryview]  # makes a piece of the output

_FEW_REGIONS = 16  # so few are read one by one, which spares a kernel


def add_arguments(parser: ArgumentParser) -> None:
    add_index(parser)
    what = "NAME or NAME:FROM-TO, 1-based and inclusive (everything)"
    parser.add_argument("regions", metavar="REGION", nargs="*", default=[], help=what)
    listed = "BED, or one region a line; - for a pipe"
    parser.add_argument("--regions", dest="region_file", metavar="FILE", help=listed)
    add_output(parser)
    add_options(parser, "circular", "threads")


def run(args: Namespace, report: Report) -> None:
    stored = open_stored(args.index)
    text = stored.reference
    often = len(args.regions) > _FEW_REGIONS or args.region_file is not None
    look_up = partial(sequence_named, stored, often=often)
    typed = [parse_region(name, look_up) for name in args.regions]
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
    is_alone |= (sizes < 0) | (sizes > PIECE // 16) | (len(sizes) <= _FEW_REGIONS)

    def several(some: slice) -> memoryview:
        letters = read_records(text, records[some], regions.starts[some], regions.stops[some])
        titles = regions.titles.slice(some.start, some.stop)
        return _printed(text, titles, letters, regions.is_minus[some])

    for some in portions(np.where(is_alone, PIECE + 1, sizes + 1), PIECE):
        if is_alone[some.start]:
            yield from _region(text, _fitted(regions.row(some.start), circular, report))
        else:
            yield partial(several, some)


def _fitted(region: Region, circular: bool, report: Report) -> Region:
    """Let a region go round its ring, and warn if its record does not have all of it."""
    name, length = os.fsdecode(region.title), region.sequence.length
    if circular and region.stop != TO_THE_END:
        region = region._replace(sequence=region.sequence.once_round_from(region.start))
    if region.start and region.start >= length:
        report.warn(f"{name} is empty: the record's positions run from 1 to {length:,}")
    elif region.stop > region.sequence.length:
        fault = "is cut to one turn of" if circular else "reaches past"
        report.warn(f"{name} {fault} the record's {length:,} letters")
    return region


def _region(text: StoredText, region: Region) -> Iterator[Task]:
    """Print one region of any length, piece by piece."""
    title, sequence, start, stop, is_minus = region
    stop = stop if 0 <= stop < sequence.length else sequence.length

    def piece(done: int) -> memoryview:
        size = min(PIECE, stop - start - done)
        first = stop - done - size if is_minus else start + done
        data = sequence.letters(first, first + size) if size > 0 else np.empty(0, np.uint8)
        letters = Strings(data, np.array([0, len(data)]))
        return _printed(text, Strings.of([b"" if done else title]), letters, np.array([is_minus]))

    return (partial(piece, done) for done in range(0, max(1, stop - start), PIECE))


def _everything(text: StoredText) -> Iterator[Task]:
    """Print every record. Short ones are unpacked many at a time."""

    def several(some: slice) -> memoryview:
        bounds = text.record_starts[some.start : some.stop + 1]
        letters = text.letters(int(bounds[0]), int(bounds[-1]))
        records = spans(letters, bounds[:-1] - bounds[0], bounds[1:] - bounds[0] - 1)
        return _printed(text, text.names.slice(some.start, some.stop), records, np.zeros(0))

    for some in portions(np.diff(text.record_starts), PIECE):
        if some.stop - some.start > 1:
            yield partial(several, some)
        else:
            yield from _region(text, Region(text.names[some.start], text.record(some.start)))


def _printed(text: StoredText, titles: Strings, letters: Strings, is_minus: Array) -> memoryview:
    """Give these letters on their strands: as FASTA, or bytes as they are."""
    letters = as_on_strands(letters, np.where(is_minus, -1, 1).astype(np.int8))
    return letters.data.data if text.layout.is_bytes else as_fasta(titles, letters)
