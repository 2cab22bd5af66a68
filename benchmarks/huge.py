"""A text of more than 2^32 letters, with hits planted past 2^31 and 2^32. Needs 11 GB of disk."""

import shutil

import numpy as np
from build import build
from harness import Bench, bases, cut_patterns, execute, fmindex, random_bases, require, show

from generate import write_text  # isort: skip (harness puts it on the path)

SIZE = 4_400_000_000
PLANTED = [1000, 2**31 - 50, 2**31 + 12_345, 2**32 - 50, 2**32 + 54_321, SIZE - 100]


def past_32_bits(bench: Bench) -> None:
    text, index = bench.work / "huge.txt", bench.work / "huge.idx"
    write_text(text, SIZE)
    pattern = random_bases(np.random.default_rng(3), 100).tobytes()
    with text.open("r+b") as file:
        for position in PLANTED:
            file.seek(len(f"{SIZE}\t") + position)
            file.write(pattern)
    show(f"build, {bench.size:,}", build(bench, bench.random_text()))
    show(f"build, {SIZE:,}", build(bench, text, name=index.name))
    for options in [], ["--mismatches", 2], ["--edits", 2, "--best"]:
        execute(fmindex("query", index, "-p", pattern.decode(), *options), bench.out)
        require(
            list(map(int, bench.out.read_text().split())) == PLANTED, f"planted hits, {options}"
        )
    for letters, folder in (
        (bases(bench.random_text()), bench.index(bench.random_text())),
        (bases(text), index),
    ):
        patterns, starts = cut_patterns(letters, 1_000_000, 100)
        command = fmindex("query", folder, bench.pattern_file(patterns))
        timing = min(execute(command, bench.out) for _ in range(3))
        require(bench.out.read_text().split() == list(map(str, starts)), "not where they were cut")
        show(f"1 M x 100 in {len(letters):,}", timing)
    text.unlink()
    shutil.rmtree(index)


BENCHMARKS = [past_32_bits]
