"""fmindex build"""

from argparse import Namespace
from dataclasses import fields
from pathlib import Path

from fmindex._api.engine import build
from fmindex._core.plan import BuildOptions
from fmindex._runtime.report import Report


def run(args: Namespace, report: Report) -> None:
    options = BuildOptions(
        **{field.name: getattr(args, field.name) for field in fields(BuildOptions)}
    )
    build(args.texts, Path(args.index), options, args.scheduler, report)
