"""What `--circular`, `--same`, `--ignore-case`, `--windows` and `--cigar` cost.

Each is timed beside the same job without it, and the ratio stands beside its target.
"""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from harness import (
    Bench,
    Timing,
    bases,
    clocked,
    cut_patterns,
    execute,
    fmindex,
    in_turns,
    random_bases,
    require,
    show,
    write_fasta,
)
from numpy.lib.stride_tricks import sliding_window_view

import fmindex as library

Job = Callable[[], Timing]

_AMINO_ACIDS = np.frombuffer(b"LAGVESIKRDTPNQFYMHCW", np.uint8)
# Roughly the share of each in known proteins, in tenths of a percent.
_SHARES = np.array([97, 83, 71, 69, 67, 66, 59, 58, 55, 55, 53, 47, 41, 39, 39, 29, 24, 23, 14, 11])
_COMPLEMENT = bytes.maketrans(b"ACGT", b"TGCA")
_ROUNDS = 5


def _show_ratio(what: str, job: Job, beside: str, plain: Job, target: float) -> None:
    job()  # so that no round compiles
    plain()
    ours, theirs = in_turns(_ROUNDS, job, plain)
    ratio = f"{ours.seconds / theirs.seconds:.2f} times as long; the target is at most {target}"
    show(what, ours, more=f"{beside} | {theirs.seconds:.3g} s | {ratio}")


def _show_option(bench: Bench, what: str, words: list[object], option: str, target: float) -> None:
    """Time a command with the option, whose output is left in `out`, and without it."""
    job = partial(execute, fmindex(*words, option), bench.out)
    plain = partial(execute, fmindex(*words), bench.peer_out)
    _show_ratio(f"{what}, {option}", job, "without it", plain, target)


def rings(bench: Bench) -> None:
    """The plasmids have 2,000 to 10,000 random bases. One pattern in ten runs over an origin."""
    random = np.random.default_rng(1)
    plasmids = [random_bases(random, size) for size in random.integers(2000, 10_000, 10_000)]
    named = {f"p{number}": plasmid for number, plasmid in enumerate(plasmids)}
    index = bench.index(bench.made("plasmids.fa", partial(write_fasta, records=named)))

    def arcs(count: int, length: int) -> np.ndarray:
        rows = []
        for number in range(count):
            plasmid = plasmids[number % len(plasmids)]
            start = random.integers(len(plasmid) - length) if number % 10 else -(length // 2)
            rows.append(plasmid[np.arange(start, start + length)])
        return np.array(rows)

    for count, length, options in [
        (2, 20, []),
        (1000, 20, []),
        (100_000, 30, []),
        (1000, 20, ["--mismatches=2"]),
        (1000, 23, ["--edits=2", "--sites"]),
    ]:
        words = ["query", index, bench.pattern_file(arcs(count, length)), "--both-strands"]
        what = " ".join([f"{count:,} patterns of {length} in 10,000 plasmids", *options])
        _show_option(bench, what, [*words, *options], "--circular", 1.5)
        require(all(bench.out.read_bytes().splitlines()), "a pattern has no hit")

    primers = []
    for product in arcs(100, 500):
        primers += product[:20].tobytes(), product[-20:].tobytes().translate(_COMPLEMENT)[::-1]
    file = bench.work / "primers.txt"
    file.write_bytes(b"\n".join(primers))
    words = ["pcr", index, file, "--mismatches=1", "--format=bed"]
    _show_option(bench, "pcr of 100 pairs --mismatches=1", words, "--circular", 1.5)
    products = [len(path.read_bytes().splitlines()) for path in (bench.out, bench.peer_out)]
    require(products == [100, 90], "products")


def peptides(bench: Bench) -> None:
    """The proteins have 560 random amino acids, and the peptides 7 to 25."""
    random = np.random.default_rng(1)
    proteins = random.choice(_AMINO_ACIDS, (20_000, 560), p=_SHARES / _SHARES.sum())
    named = {f"P{number:05}": protein for number, protein in enumerate(proteins)}
    index = bench.index(bench.made("proteome.fa", partial(write_fasta, records=named)))
    places = random.integers([0, 0, 7], [20_000, 535, 26], (100_000, 3))
    patterns = [proteins[row, at : at + length].tobytes() for row, at, length in places]
    what = "100,000 peptides in 20,000 proteins"
    _show_equal_letters(bench, what, index, patterns, "--same=IL", same="IL")
    respelt = [pattern.replace(b"I", b"L") for pattern in patterns]
    require(library.open(index).count_many(respelt, same="IL").all(), "a peptide has no hit")


def phrases(bench: Bench) -> None:
    """A phrase is 20 bytes of a line, from the start of a word."""
    text = bench.source_code()
    index = bench.index(text, "--alphabet", "bytes")
    code = text.read_bytes()
    starts = np.random.default_rng(1).integers(1, len(code) - 20, 3_000_000).tolist()
    cut = (code[at : at + 20] for at in starts if code[at - 1 : at] == b" ")
    patterns = [each for each in cut if each[:1].isalpha() and len(each.splitlines()[0]) == 20]
    require(len(patterns) >= 100_000, "too few phrases")
    what = "100,000 phrases in 30 MB of source code"
    _show_equal_letters(bench, what, index, patterns[:100_000], "--ignore-case", ignore_case=True)
    counts = library.open(index).count_many(patterns[:20], ignore_case=True)
    lower = library.from_text(code[:3_000_000].lower(), alphabet="bytes")
    require((counts >= lower.count_many([p.lower() for p in patterns[:20]])).all(), "counts")


def _show_equal_letters(
    bench: Bench, what: str, folder: Path, patterns: list[bytes], option: str, **keyword: object
) -> None:
    """The patterns are spelt as in the text, so that the plain search has its hits to find too."""
    file = bench.work / "patterns.txt"
    file.write_bytes(b"\n".join(patterns))
    _show_option(bench, what, ["query", folder, file], option, 3)
    index = library.open(folder)
    for method in index.search, index.count_many:
        plain = partial(clocked, method, patterns)
        job = partial(plain, **keyword)
        _show_ratio(f"the same by {method.__name__}", job, "without it", plain, 3)


def windows(bench: Bench) -> None:
    """The command is timed whole, and `count_many` on an array that is ready."""
    text = bench.chromosome()
    folder = bench.index(text)
    index = library.open(folder)
    for length, size, mismatches in (10_000_000, 24, 0), (100_000, 36, 1):
        gene = bases(text)[20_000_000:][:length]
        file = bench.work / "gene.fa"
        write_fasta(file, {"gene": gene})
        rows = np.ascontiguousarray(sliding_window_view(gene, size))
        options = f"--windows={size}", f"--mismatches={mismatches}", "--count"
        job = partial(execute, fmindex("query", folder, file, *options), bench.out)
        plain = partial(clocked, index.count_many, rows, mismatches=mismatches)
        _show_ratio(" ".join([f"{length:,} bases of chrX", *options]), job, "count_many", plain, 2)
        counts = index.count_many(rows, mismatches=mismatches)
        require(np.array_equal(np.fromfile(bench.out, np.int64, sep="\n"), counts), "counts")


def cigars(bench: Bench) -> None:
    """Guides are cut from anywhere in the chromosome, so some lie in repeats, with many hits."""
    text = bench.chromosome()
    index = bench.index(text)
    for count, length, options in [
        (100_000, 30, []),
        (1000, 23, ["--mismatches=3"]),
        (1000, 23, ["--edits=2"]),
        (1000, 23, ["--edits=2", "--sites"]),
    ]:
        guides = bench.pattern_file(cut_patterns(bases(text), count, length)[0])
        words = ["query", index, guides, "--both-strands", "--format=tsv", *options]
        what = " ".join([f"{count:,} patterns of {length} in chrX", *options])
        _show_option(bench, what, words, "--cigar", 2)
        with bench.out.open("rb") as ours, bench.peer_out.open("rb") as plain:
            pairs = zip(ours, plain, strict=True)
            require(all(a.rpartition(b"\t")[0] == b[:-1] for a, b in pairs), "the other columns")


BENCHMARKS = [rings, peptides, phrases, windows, cigars]
