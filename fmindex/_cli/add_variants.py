"""`fmindex add-variants`: storing the samples of VCFs as differences from the indexed text."""

from argparse import ArgumentParser, Namespace

from fmindex._features.cohort.add import add_variants
from fmindex._runtime.report import Report

from .arguments import add_index, add_options, add_quiet


def add_arguments(parser: ArgumentParser) -> None:
    add_index(parser)
    what = "VCF, compressed or not, or BCF; as one for each chromosome; - for a pipe"
    parser.add_argument("vcfs", metavar="VCF", nargs="+", help=what)
    what = "take the alleles of calls that are not phased with each other in written order"
    parser.add_argument("--unphased", action="store_true", help=what)
    what = "take the reference for a symbolic allele or breakend that cannot be applied"
    parser.add_argument("--skip-symbolic", action="store_true", help=what)
    parser.add_argument("--memory", metavar="SIZE", help="the most memory to use, as 500M (1.4G)")
    add_options(parser, "threads")
    add_quiet(parser)


def run(args: Namespace, report: Report) -> None:
    leniency = {"unphased": args.unphased, "skip_symbolic": args.skip_symbolic}
    add_variants(args.index, args.vcfs, args.threads, report, args.memory, **leniency)
