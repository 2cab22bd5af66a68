"""`fmindex align`: from sequencing reads to SAM or BAM."""

from argparse import ArgumentParser, Namespace

from fmindex._core.store.stored import open_stored
from fmindex._features.align.job import align_files
from fmindex._runtime.report import Report

from .arguments import add_index, add_options, add_output, add_quiet, whole_number_from


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add_index(parser)
    add("reads", metavar="READS", help="FASTQ or FASTA, compressed or not; - for a pipe")
    add("mates", metavar="MATES", nargs="?", help="their mates, in the same order")
    add("--interleaved", action="store_true", help="each read's mate follows it")
    add("--insert", metavar="MEAN,SD", help="the insert size (learnt from the data)")
    add("--supplementary", action="store_true", help="add split reads' other parts")
    further = "add up to N further places that score nearly as well"
    add("--secondary", type=whole_number_from(0), default=0, metavar="N", help=further)
    add("--read-group", metavar="LINE", help=r"as '@RG\tID:run1\tSM:sample1'")
    add_output(parser)
    add_options(parser, "threads")
    add_quiet(parser)


def run(args: Namespace, report: Report) -> None:
    align_files(
        open_stored(args.index),
        args.reads,
        args.mates,
        report,
        output=args.output,
        threads=args.threads,
        read_group=args.read_group,
        interleaved=args.interleaved,
        insert=args.insert,
        supplementary=args.supplementary,
        secondary=args.secondary,
    )
