"""Run the benchmarks beside their peers, and check that the answers agree.

python benchmarks/run.py --size 90M                # all but `huge`, on 90 M random bases
python benchmarks/run.py search build.repetitive   # a group, and one benchmark of another
"""

import argparse
import tempfile
from importlib import import_module
from pathlib import Path

from harness import Bench, Missing

GROUPS = [
    "interfaces",
    "course",
    "build",
    "sizes",
    "search",
    "release",
    "compact",
    "anytext",
    "inexact",
    "answers",
    "gaps",
    "align",
    "reads",
    "cohort",
    "growth",
    "cluster",
]


def main() -> None:
    parser = argparse.ArgumentParser(description="Run the benchmarks beside their peers.")
    parser.add_argument("groups", nargs="*", default=GROUPS, help=f"of {', '.join(GROUPS)}, huge")
    parser.add_argument("--size", default="900M", help="bases in the random text (900M)")
    work = Path(tempfile.gettempdir(), "fmindex-benchmarks")
    parser.add_argument("--work", type=Path, default=work, help="keeps texts and peers' indexes")
    args = parser.parse_args()
    args.work.mkdir(parents=True, exist_ok=True)
    size = float(args.size.upper().replace("G", "e9").replace("M", "e6"))
    bench = Bench(args.work.absolute(), int(size))
    for chosen in args.groups:
        group, _, only = chosen.partition(".")
        if group not in [*GROUPS, "huge"]:
            parser.error(f"no group is named {group!r}")
        module = import_module(group)
        for benchmark in module.BENCHMARKS + (getattr(module, "PARTS", []) if only else []):
            if only in ("", benchmark.__name__):
                print(f"{group}.{benchmark.__name__}", flush=True)
                try:
                    benchmark(bench)
                except Missing as missing:
                    print(f"  skipped; to run it: {missing}")


if __name__ == "__main__":
    main()
