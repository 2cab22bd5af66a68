"""fmindex extract"""

import os
from argparse import Namespace
from collections.abc import Iterable
from pathlib import Path

from .._engine import Engine
from .._formats.output import open_output
from .._formats.regions import Region, fasta, parse_region
from .._report import Report
from .._store.stored import open_stored


def run(args: Namespace, report: Report) -> None:
    engine = Engine(open_stored(Path(args.index)))
    names = engine.text.names
    regions: Iterable[tuple[bytes, Region]]
    if args.regions:
        regions = [
            (os.fsencode(text), parse_region(text, engine.sequence)) for text in args.regions
        ]
    else:
        regions = ((names[i], Region(engine.record(i), 0, None)) for i in range(len(names)))
    with open_output(args.output, *engine.stored.paths) as out:
        for title, region in regions:
            name, length = os.fsdecode(title), region.sequence.length
            if region.start and region.start >= length:
                report.warn(f"{name} is empty: the record's positions run from 1 to {length:,}")
            elif (region.stop or 0) > length:
                report.warn(f"{name} reaches past the record's {length:,} letters")
            out.writelines(fasta(title, region))
