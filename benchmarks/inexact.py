"""Inexact search on the chromosome X sample, both strands, as whole processes."""

import sys
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec

from harness import (
    Bench,
    Missing,
    Timing,
    bases,
    bowtie,
    bowtie_hits,
    cut_patterns,
    execute,
    fmindex,
    in_turns,
    our_hits,
    require,
    show,
    tool,
)

# Patterns, their length, and the edits.
EDIT_JOBS = [(100_000, 150, 4), (30_000, 150, 8), (500, 23, 3), (1000, 40, 5), (5000, 2000, 10)]
EDIT_JOBS += [(1, 50_000, 2), (1, 500_000, 2)]

# Sassy in its quickest mode for this job. An N would match anything, so the text is cut there.
SASSY = """
import sys, numpy, sassy
letters = open(sys.argv[1], "rb").read().partition(b"\\n")[2].replace(b"\\n", b"")
is_base = numpy.frombuffer(letters, "u1") != ord("N")
edges = numpy.flatnonzero(numpy.diff(is_base, prepend=False, append=False)).reshape(-1, 2).tolist()
patterns, texts = open(sys.argv[2], "rb").read().split(), [letters[a:b] for a, b in edges]
searcher = sassy.Searcher("iupac")
for hit in searcher.search_many(patterns, texts, int(sys.argv[3]), 2, "batch_patterns"):
    print(hit.pattern_idx, hit.strand, edges[hit.text_idx][0] + hit.text_start)
"""


def mismatches(bench: Bench) -> None:
    text = bench.chromosome()
    index, theirs, letters = bench.index(text), bench.bowtie_index(text), bases(text)
    for length, count in (100, 300_000), (23, 20_000):
        for errors in 1, 2, 3:
            file = bench.pattern_file(cut_patterns(letters, count, length, errors)[0])
            ours = _query(bench, index, file, "--mismatches", errors)
            peer = partial(execute, bowtie(theirs, file, "-v", errors), bench.peer_out)
            mine, other = in_turns(3, ours, peer)
            hits = our_hits(bench.out)
            require(hits == bowtie_hits(bench.peer_out, strands=True), "bowtie disagrees")
            show(
                f"{count:,} x {length}, K = {errors}",
                mine,
                "bowtie -a -v K",
                other,
                f"{len(hits):,} hits",
            )


def edits(bench: Bench) -> None:
    text = bench.chromosome()
    index, letters = bench.index(text), bases(text)
    for count, length, errors in EDIT_JOBS:
        patterns, starts = cut_patterns(letters, count, length, errors)
        ours = _query(bench, index, bench.pattern_file(patterns), "--edits", errors)
        [timing] = in_turns(3, ours)
        hits = set(our_hits(bench.out))
        origins = {(number, b"%d+" % start) for number, start in enumerate(starts)}
        require(origins <= hits, "an origin is missing")
        show(f"{count:,} x {length:,}, {errors} edits", timing, more=f"{len(hits):,} hits")


def many_edits(bench: Bench) -> None:
    if not find_spec("sassy"):
        raise Missing("pip install sassy-rs")
    text = bench.chromosome()
    file = bench.pattern_file(cut_patterns(bases(text), 20, 40, 10)[0])
    peer = partial(execute, [sys.executable, "-c", SASSY, text, file, 10], bench.peer_out)
    mine, other = in_turns(3, _query(bench, bench.index(text), file, "--edits", 10), peer)
    theirs = set(bowtie_hits(bench.peer_out, strands=True))  # one start for each site
    require(theirs and theirs <= set(our_hits(bench.out)), "Sassy finds more")
    show("20 x 40, 10 edits", mine, "Sassy", other)


def runs_of_n(bench: Bench) -> None:
    text = bench.chromosome()
    index, letters = bench.index(text), bases(text)
    plain = cut_patterns(letters, 1, 20)[0].tobytes().decode()
    for pattern in plain + "N" * 12, plain[:10] + "N" * 12 + plain[10:], "CCANNNNNNNNNTGG":
        command = [tool("seqkit"), "locate", "-j", 2, "-d", "-p", pattern, text]
        peer = partial(execute, command, bench.peer_out)
        mine, other = in_turns(3, _query(bench, index, "-p", pattern, "--iupac"), peer)
        rows = [line.split() for line in bench.peer_out.read_bytes().splitlines()[1:]]
        theirs = [(0, b"%d%s" % (int(r[4]) - 1, r[3])) for r in rows if b"N" not in r[6]]
        require(our_hits(bench.out) == sorted(theirs), "seqkit disagrees")
        show(pattern, mine, "seqkit locate -d", other, f"{len(theirs):,} hits")


def _query(bench: Bench, *args: object) -> Callable[[], Timing]:
    """The job, after one run of it that leaves its kernels compiled."""
    job = partial(execute, fmindex("query", *args, "--both-strands", "--threads", 2), bench.out)
    job()
    return job


BENCHMARKS = [mismatches, edits, many_edits, runs_of_n]
