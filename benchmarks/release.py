"""The library's searches, beside those of an earlier release, which comes from git."""

import json
import os
import subprocess
import sys
import tarfile
from contextlib import ExitStack
from functools import partial
from io import BytesIO
from pathlib import Path

import numpy as np
from course import query
from harness import (
    PROJECT,
    Bench,
    Missing,
    Timing,
    bases,
    cut_patterns,
    execute,
    fmindex,
    in_turns,
    require,
    show,
)

RELEASE = "71a97fd"
PATTERNS = 1_000_000
# Two versions cannot share a process. Each has its own, and makes one timed call for each line.
_CALLER = """
import json, sys, time, zlib, numpy, fmindex
folder, file, name, options = sys.argv[1:]
call, patterns = getattr(fmindex.open(folder), name), numpy.load(file)
for _ in sys.stdin:
    began = time.perf_counter()
    found = call(patterns, threads=2, **json.loads(options))
    seconds = time.perf_counter() - began
    columns = found.to_dict().values() if hasattr(found, "to_dict") else [found]
    print(seconds, sum(zlib.crc32(numpy.array(c, numpy.int64)) for c in columns), flush=True)
    del found, columns
"""


def earlier(bench: Bench) -> Path:
    def unpack(path: Path) -> None:
        done = subprocess.run(["git", "-C", PROJECT, "archive", RELEASE], capture_output=True)
        if done.returncode:
            raise Missing("git fetch --unshallow")
        with tarfile.open(fileobj=BytesIO(done.stdout)) as archive:
            archive.extractall(path)

    return bench.made(RELEASE, unpack)


def shared_index(bench: Bench, text: Path, *options: object) -> Path:
    """The earlier release builds it, so that both can read it."""
    name, tree = f"{text.stem}{''.join(map(str, options))}.{RELEASE}", earlier(bench)
    return bench.made(name, lambda path: execute(fmindex("build", text, path, *options), tree=tree))


def compare(
    bench: Bench, what: str, index: Path, patterns: np.ndarray, name: str, **options: object
) -> None:
    """Both sides read the same stored index, and must give the same answer."""
    np.save(file := bench.work / "patterns.npy", patterns)
    command = [sys.executable, "-c", _CALLER, index, file, name, json.dumps(options)]
    answers = set()

    def call(caller: subprocess.Popen) -> Timing:
        print(file=caller.stdin, flush=True)
        seconds, checksum = caller.stdout.readline().split()
        answers.add(checksum)
        return Timing(float(seconds))

    with ExitStack() as callers:
        jobs = []
        for tree in PROJECT, earlier(bench):
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
            environment = os.environ | {"PYTHONPATH": str(tree)}
            caller = subprocess.Popen(command, cwd=tree, env=environment, **pipes)
            jobs.append(partial(call, callers.enter_context(caller)))
        in_turns(2, *jobs)  # these compile, and map the pages
        ours, theirs = in_turns(11, *jobs)
    require(len(answers) == 1, f"{RELEASE} disagrees")
    show(f"{name}, {what}", ours, RELEASE, theirs)


def short_patterns(bench: Bench) -> None:
    text = bench.random_text()
    patterns = cut_patterns(bases(text), PATTERNS, 24)[0]
    eight = shared_index(bench, text, "--segment-size", -(-(bench.size + 1) // 8))
    compare(bench, "1 M x 24", shared_index(bench, text), patterns, "count_many")
    compare(bench, "1 M x 24", shared_index(bench, text), patterns, "search")
    compare(bench, "1 M x 24, 8 segments", eight, patterns, "count_many")
    compare(
        bench, "1 M x 24, --compact", shared_index(bench, text, "--compact"), patterns, "count_many"
    )


def many_hits(bench: Bench) -> None:
    text = bench.chromosome()
    patterns = cut_patterns(bases(text), 200_000, 24)[0]
    compare(bench, "200,000 x 24 in chromosome X", shared_index(bench, text), patterns, "search")


def other_searches(bench: Bench) -> None:
    text = bench.random_text()
    patterns = cut_patterns(bases(text), PATTERNS, 150)[0]
    compare(bench, "1 M x 150", shared_index(bench, text), patterns, "search")
    text = bench.chromosome()
    patterns = cut_patterns(bases(text), 50_000, 150, changes=3)[0]
    for name, options in [
        ("search", {"mismatches": 3}),
        ("search", {"edits": 4}),
        ("matches", {"max_hits": 10}),
    ]:
        what = f"50,000 x 150 in chromosome X, {options}"
        compare(bench, what, shared_index(bench, text), patterns, name, **options)
    text = bench.source_code()
    patterns = cut_patterns(np.fromfile(text, np.uint8), 300_000, 20)[0]
    index = shared_index(bench, text, "--alphabet", "bytes")
    compare(bench, "300,000 x 20 in source code", index, patterns, "count_many")


def commands(bench: Bench) -> None:
    def both(what: str, rounds: int, command: list[object]) -> None:
        tree = earlier(bench)
        old = [tree / "query.py" if part == PROJECT / "query.py" else part for part in command]
        ours = partial(execute, command, bench.out)
        theirs = partial(execute, old, bench.peer_out, tree)
        in_turns(1, ours, theirs)
        mine, other = in_turns(rounds, ours, theirs)
        lines = [
            [line for line in file.read_bytes().splitlines() if not line.startswith(b"@PG")]
            for file in (bench.out, bench.peer_out)
        ]
        require(lines[0] == lines[1], f"{RELEASE} disagrees")
        show(what, mine, RELEASE, other)

    text = bench.random_text()
    file = bench.pattern_file(cut_patterns(bases(text), 1000, 200)[0])
    both("query.py, 1,000 x 200", 21, query(shared_index(bench, text), file))
    both("build_index.py", 3, fmindex("build", text, bench.work / "scratch.idx"))
    text, reads = bench.chromosome(), bench.work / "reads.fa"
    patterns = cut_patterns(bases(text), 200_000, 150, changes=2)[0]
    reads.write_bytes(b"".join(b">%d\n%s\n" % (n, p.tobytes()) for n, p in enumerate(patterns)))
    both(
        "align, 200,000 x 150 to chromosome X",
        5,
        fmindex("align", shared_index(bench, text), reads),
    )


BENCHMARKS = [short_patterns, many_hits, other_searches, commands]
