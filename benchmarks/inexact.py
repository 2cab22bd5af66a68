"""Inexact search on the chromosome X sample, both strands, as whole processes."""

import signal
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec

import numpy as np
from harness import (
    PROJECT,
    Bench,
    Missing,
    Timing,
    bases,
    bowtie,
    bowtie_hits,
    clocked,
    cut_patterns,
    execute,
    fmindex,
    in_turns,
    our_hits,
    random_bases,
    require,
    show,
    tool,
    write_fasta,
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
        mine, other = in_turns(3, _query(bench, index, "-p", pattern), peer)
        rows = [line.split() for line in bench.peer_out.read_bytes().splitlines()[1:]]
        theirs = [(0, b"%d%s" % (int(r[4]) - 1, r[3])) for r in rows if b"N" not in r[6]]
        require(our_hits(bench.out) == sorted(theirs), "seqkit disagrees")
        show(pattern, mine, "seqkit locate -d", other, f"{len(theirs):,} hits")


def some_codes(bench: Bench) -> None:
    text = bench.chromosome()
    patterns = cut_patterns(bases(text), 1_000_000, 50)[0]
    plain = bench.pattern_file(patterns).replace(bench.work / "plain.txt")
    patterns[::1000, 25] = ord("N")
    files = bench.pattern_file(patterns), plain
    mine, other = in_turns(5, *(_query(bench, bench.index(text), f, "--count") for f in files))
    show("1 M x 50, a code in every 1,000th", mine, "with none", other)


def sites_on_rings(bench: Bench) -> None:
    one_letter = bench.made("poly-a.txt", lambda path: path.write_bytes(b"A" * 10_000_000))
    for text, pattern in (bench.chromosome(), "GATTACAG"), (one_letter, "A" * 20):
        words = bench.index(text), "-p", pattern, "--edits=2", "--sites", "--count"
        mine, other = (_query(bench, *words, *more)() for more in (["--circular"], []))
        more = f"{mine.peak / other.peak:.2f} times its memory"
        show(f"--sites --circular, {pattern} in {text.stem}", mine, "on a line", other, more)


def long_pattern_on_rings(bench: Bench) -> None:
    random = np.random.default_rng(1)
    contigs = {f"c{i}": random_bases(random, 6000) for i in range(11_000)}
    index = bench.index(bench.made("contigs.fa", partial(write_fasta, records=contigs)))
    arcs = [np.roll(contigs[f"c{i}"], 10)[: 20 if i else 5000].tobytes() for i in range(1000)]
    (file := bench.work / "patterns.txt").write_bytes(b"\n".join(arcs))
    for errors in "--edits=0", "--edits=2":
        jobs = [_query(bench, index, file, errors, *more) for more in ([], ["--circular"])]
        other, mine = in_turns(3, *jobs)
        require(all(bench.out.read_bytes().splitlines()), "a pattern has no hit")
        show(f"1 of 5,000 and 999 of 20 on 11,000 rings, {errors}", mine, "on lines", other)


def ctrl_c(bench: Bench) -> None:
    """Each search would take minutes on its one thread, and is interrupted three times."""
    text = bench.chromosome()
    index, letters = bench.index(text), bases(text)
    file = bench.pattern_file(cut_patterns(letters, 20_000, 7)[0])
    for options in [], ["--edits=2", "--sites", "--circular"], ["--motif"]:
        command = [
            *map(str, fmindex("query", index, file, "--both-strands", "--threads=1", *options))
        ]
        waits = []
        for seconds in 0.7, 1.3, 2.1:
            heed = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
            with subprocess.Popen(
                command, cwd=PROJECT, stdout=subprocess.DEVNULL, preexec_fn=heed
            ) as job:
                time.sleep(seconds)
                job.send_signal(signal.SIGINT)
                waits.append(clocked(job.wait))
            require(job.returncode == 130, "the search was not interrupted")
        show(" ".join(["the longest wait after Ctrl-C", *options]), max(waits))


def _query(bench: Bench, *args: object) -> Callable[[], Timing]:
    """The job, after one run of it that leaves its kernels compiled."""
    job = partial(execute, fmindex("query", *args, "--both-strands", "--threads", 2), bench.out)
    job()
    return job


BENCHMARKS = [
    mismatches,
    edits,
    many_edits,
    runs_of_n,
    some_codes,
    sites_on_rings,
    long_pattern_on_rings,
    ctrl_c,
]
