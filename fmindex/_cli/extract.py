"""fmindex extract"""

import os
from argparse import Namespace
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from fmindex._api.engine import Engine
from fmindex._core.store.stored import open_stored
from fmindex._io.output import open_output
from fmindex._io.regions import PIECE, Region, Sequence, parse_region, pieces_of, wrapped
from fmindex._runtime.report import Report
from fmindex._runtime.threads import Pool, thread_count

Task = Callable[[], bytes]  # makes a piece of the output

_FEW_REGIONS = 16


def run(args: Namespace, report: Report) -> None:
    engine = Engine(open_stored(Path(args.index)))
    look_up = partial(engine.sequence, often=len(args.regions) > _FEW_REGIONS)
    regions = [(text, parse_region(text, look_up)) for text in args.regions]
    for name, region in regions:
        length = region.sequence.length
        if region.start and region.start >= length:
            report.warn(f"{name} is empty: the record's positions run from 1 to {length:,}")
        elif (region.stop or 0) > length:
            report.warn(f"{name} reaches past the record's {length:,} letters")
    tasks = (task for name, each in regions for task in _region(engine, os.fsencode(name), each))
    with (
        open_output(args.output, *engine.stored.paths) as out,
        Pool.of(thread_count(args.threads)) as pool,
    ):
        out.writelines(pool.map(lambda task: task(), tasks if regions else _everything(engine)))


def _region(engine: Engine, title: bytes, region: Region) -> Iterator[Task]:
    """As FASTA; but bytes come as they are."""

    def text(sequence: Sequence, piece: range, header: bytes) -> bytes:
        if not piece:
            return header
        letters = sequence.letters(piece.start, piece.stop)
        return letters.tobytes() if is_bytes else header + wrapped(letters)

    is_bytes = engine.text.layout.is_bytes
    for number, piece in enumerate(pieces_of(region)):
        yield partial(text, region.sequence, piece, b"" if number or is_bytes else b">%s\n" % title)


def _everything(engine: Engine) -> Iterator[Task]:
    """Short records are unpacked many at a time."""
    text, starts, first = engine.text, engine.text.record_starts, 0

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
            yield from _region(engine, text.names[first], Region(engine.record(first), 0, None))
        first = max(stop, first + 1)
