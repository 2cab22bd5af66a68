"""fmindex add-variants"""

from argparse import Namespace
from pathlib import Path

from fmindex._api.engine import add_variants
from fmindex._runtime.report import Report


def run(args: Namespace, report: Report) -> None:
    add_variants(Path(args.index), args.vcfs, args.threads, args.memory, report)
