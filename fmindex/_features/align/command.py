"""fmindex align"""

from argparse import Namespace
from pathlib import Path

from fmindex._api.engine import Engine
from fmindex._core.store.stored import open_stored
from fmindex._runtime.report import Report

_PASSED_ON = "output threads read_group interleaved insert supplementary secondary".split()


def run(args: Namespace, report: Report) -> None:
    options = {name: getattr(args, name) for name in _PASSED_ON}
    Engine(open_stored(Path(args.index))).align(args.reads, args.mates, report, **options)
