"""fmindex build"""

from argparse import Namespace
from dataclasses import fields
from pathlib import Path

from .._construct.build import build_index
from .._construct.plan import BuildOptions
from .._engine import connect
from .._report import Report


def run(args: Namespace, report: Report) -> None:
    options = BuildOptions(
        **{field.name: getattr(args, field.name) for field in fields(BuildOptions)}
    )
    with connect(args.scheduler) as workers:
        build_index(args.text, Path(args.index), options, workers, report)
