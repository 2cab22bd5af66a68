"""Aligning simulated and example reads, beside bwa mem."""

import gzip
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from harness import Bench, Missing, execute, fmindex, in_turns, show, tool

PAIRS = 100_000
_EXAMPLES = Path("/usr/share/doc/bowtie2/examples")


def simulated_reads(bench: Bench) -> None:
    genome = bench.chromosome()
    for length in 35, 70, 125:
        files = [bench.work / f"reads-{length}-{mate}.fq" for mate in (1, 2)]
        sizes = "-N", PAIRS, "-1", length, "-2", length
        execute([tool("wgsim"), "-e", 0.02, "-S", 7, *sizes, genome, *files])
        for reads in files[:1], files:
            what = f"{length} bases, {'paired' if len(reads) == 2 else 'single'}"
            if length == 35:
                execute(fmindex("align", bench.index(genome), *reads))  # compiles the kernels
            _compare(bench, what, genome, reads)
            for name, sam in ("fmindex", bench.out), ("bwa", bench.peer_out):
                right, quality = np.array(list(_judged(sam))).T
                sure = quality >= 20
                bands = [
                    (quality >= a) & (quality < b)
                    for a, b in ((1, 10), (10, 20), (20, 30), (30, 61))
                ]
                wrong = ", ".join(
                    f"{1 - right[band].mean():.3%}" if band.any() else "-" for band in bands
                )
                print(
                    f"    {name}: recall {right.mean():.2%}; MAPQ 20 or more: {sure.mean():.2%}"
                    f", {right[sure].mean():.3%} right; wrong from MAPQ 1, 10, 20, 30: {wrong}"
                )


def example_reads(bench: Bench) -> None:
    if not _EXAMPLES.exists():
        raise Missing("apt install bowtie2-examples")
    packed = (_EXAMPLES / "reference/lambda_virus.fa.gz").read_bytes()
    genome = bench.made("lambda.fa", lambda path: path.write_bytes(gzip.decompress(packed)))
    files = [_EXAMPLES / f"reads/reads_{mate}.fq.gz" for mate in (1, 2)]
    for reads in files[:1], files:
        _compare(bench, f"phage lambda, {len(reads)} file(s)", genome, reads)
        for name, sam in ("fmindex", bench.out), ("bwa", bench.peer_out):
            flags = np.array([int(fields[1]) for fields in _primary(sam)])
            mapped, proper = np.mean(flags & 4 == 0), np.mean(flags & 2 > 0)
            print(f"    {name}: mapped {mapped:.2%}, in a proper pair {proper:.2%}")


def _compare(bench: Bench, what: str, genome: Path, reads: list[Path]) -> None:
    ours = partial(
        execute, fmindex("align", bench.index(genome), *reads, "--threads", 2), bench.out
    )
    theirs = partial(
        execute, ["bwa", "mem", "-t", 2, bench.bwa_index(genome), *reads], bench.peer_out
    )
    mine, bwa = in_turns(3, ours, theirs)
    show(what, mine, "bwa mem -t 2", bwa)


def _primary(sam: Path) -> Iterator[list[str]]:
    with sam.open() as file:
        rows = (line.split("\t", 10) for line in file if not line.startswith("@"))
        yield from (fields for fields in rows if not int(fields[1]) & 0x900)


def _judged(sam: Path) -> Iterator[tuple[bool, int]]:
    """Is each read within 20 bases of its origin? wgsim names a fragment's two ends."""
    for name, flag, _, position, quality, *_, letters, _ in _primary(sam):
        first, last = map(int, name.split("_")[-5:-3])
        origin = last - len(letters) + 1 if int(flag) & 16 else first
        yield not int(flag) & 4 and abs(int(position) - origin) <= 20, int(quality)


BENCHMARKS = [simulated_reads, example_reads]
