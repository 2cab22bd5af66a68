"""fmindex add-variants"""

from argparse import Namespace
from pathlib import Path

from .._cohort.add import add_variants
from .._errors import OptionError
from .._report import Report


def run(args: Namespace, report: Report) -> None:
    if args.vcfs.count("-") > 1:
        raise OptionError("standard input can be read only once; give - for one VCF at most")
    add_variants(Path(args.index), args.vcfs, args.threads, report)
