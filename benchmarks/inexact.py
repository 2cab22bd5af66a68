"""Inexact search on the chromosome X sample, both strands, as whole processes."""

from functools import partial

from harness import (
    Bench,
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
)

# Patterns for each length and number of edits: fewer where one takes longer.
EDIT_COUNTS = {40: {2: 20_000, 5: 1000, 10: 10}, 200: dict.fromkeys((2, 5, 10), 20_000)}
EDIT_COUNTS[2000] = dict.fromkeys((2, 5, 10), 5000)


def mismatches(bench: Bench) -> None:
    text = bench.chromosome()
    index, theirs, letters = bench.index(text), bench.bowtie_index(text), bases(text)
    for length, count in (100, 300_000), (23, 20_000):
        for errors in 1, 2, 3:
            file = bench.pattern_file(cut_patterns(letters, count, length, errors)[0])
            options = "--mismatches", errors, "--both-strands", "--threads", 2
            ours = partial(execute, fmindex("query", index, file, *options), bench.out)
            peer = partial(execute, bowtie(theirs, file, "-v", errors), bench.peer_out)
            ours()
            mine, other = in_turns(1, ours, peer)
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
    for length, counts in EDIT_COUNTS.items():
        for errors, count in counts.items():
            patterns, starts = cut_patterns(letters, count, length, errors)
            options = "--edits", errors, "--both-strands", "--threads", 2
            command = fmindex("query", index, bench.pattern_file(patterns), *options)
            timing = min(execute(command, bench.out) for _ in range(2))
            lines = zip(starts, bench.out.read_bytes().splitlines(), strict=True)
            require(
                all(b" %d+" % start in b" " + line for start, line in lines), "an origin is missing"
            )
            each = f"{timing.seconds / count * 1e3:.3g} ms a pattern"
            show(f"{count:,} x {length}, {errors} edits", timing, more=each)


BENCHMARKS = [mismatches, edits]
