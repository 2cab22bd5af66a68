"""fmindex align"""

from argparse import Namespace
from pathlib import Path

from .._align.aligner import place_reads
from .._align.reads import Read, read_batches
from .._align.sam import SamWriter
from .._arrays import Strings
from .._errors import OptionError
from .._formats.output import open_output
from .._report import Report, counted
from .._store.stored import open_stored
from .._threads import Pool, thread_count


def run(args: Namespace, report: Report) -> None:
    if args.reads == args.mates == "-":
        raise OptionError("only one of READS and MATES can be standard input")
    stored = open_stored(Path(args.index))
    writer = SamWriter(stored, args.read_group)

    def align(reads: list[Read]) -> tuple[int, int, bytes]:
        letters = Strings.of([read.letters for read in reads])
        placed = place_reads(stored.reference, letters, paired=args.mates is not None)
        return len(reads), len(placed.reads), writer.records(reads, placed)

    total = mapped = 0
    with (
        open_output(args.output, args.reads, args.mates, *stored.paths) as out,
        Pool.of(thread_count(args.threads)) as pool,
        report.progress("aligning", "reads") as advance,
    ):
        out.write(writer.header)
        for count, placed, text in pool.map(align, read_batches(args.reads, args.mates)):
            out.write(text)
            total, mapped = total + count, mapped + placed
            advance(count)
    report.finish(f"aligned {mapped:,} of {counted(total, 'read')} ({mapped / max(total, 1):.1%})")
