"""What Dask adds: n workers of one thread on this machine, beside n local threads."""

import filecmp
from functools import partial

from build import build
from harness import Bench, Missing, bases, cut_patterns, execute, fmindex, in_turns, require, show


def overhead(bench: Bench) -> None:
    try:
        from distributed import LocalCluster
    except ImportError:
        raise Missing("pip install distributed") from None
    text = bench.random_text()
    file = bench.pattern_file(cut_patterns(bases(text), 1_000_000, 100)[0])
    query = fmindex("query", bench.index(text), file)
    for count in 1, 2:
        settings = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
        with LocalCluster(n_workers=count, **settings) as cluster:
            remote, local = ["--scheduler", cluster.scheduler_address], ["--threads", count]
            there, here = in_turns(
                1, *(partial(build, bench, text, *how) for how in (remote, local))
            )
            show(f"build, {count} worker(s)", there, "local threads", here)
            ways = (remote, bench.out), (local, bench.peer_out)
            there, here = in_turns(3, *(partial(execute, [*query, *how], out) for how, out in ways))
            require(filecmp.cmp(bench.out, bench.peer_out, shallow=False), "the cluster's output")
            show(f"1 M x 100, {count} worker(s)", there, "local threads", here)


BENCHMARKS = [overhead]
