"""Adding simulated haplotypes of the chromosome X sample, and searching in them."""

import json
import os
import shutil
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
    tool,
)

import fmindex as library

DIFFERENCES = 0.001  # of its bases, in each haplotype
PRIVATE = 0.3  # of a haplotype's variants; each of the others is in a third of the haplotypes
INDELS = 0.1
SAMPLES, SITES = 1000, 30_000  # of the wide cohort
COUNTS = {
    0: (200_000, 200_000, 20_000),
    2: (2000, 2000, 500),
    5: (10, 2000, 500),
    10: (1, 500, 500),
}


def write_vcf(letters: np.ndarray, haplotypes: int, path: Path) -> None:
    """One haploid sample for each haplotype."""
    random, each = np.random.default_rng(haplotypes), int(DIFFERENCES * len(letters))
    shared, private = int(3 * each * (1 - PRIVATE)), int(each * PRIVATE) * haplotypes
    carriers = np.vstack(
        [
            random.random((shared, haplotypes)) < 1 / 3,
            np.eye(haplotypes, dtype=bool)[random.integers(0, haplotypes, private)],
        ]
    )
    random.shuffle(carriers)
    places = np.sort(
        random.choice(np.flatnonzero(letters[:-20] != ord("N")), len(carriers), replace=False)
    )
    calls = np.full((len(carriers), 2 * haplotypes), ord("\t"), np.uint8)
    calls[:, 1::2] = ord("0") + carriers
    _write_calls(letters, places, calls, haplotypes, random, path)


def write_wide_vcf(letters: np.ndarray, path: Path) -> None:
    """Diploid samples. As in a population, the chance of an allele count k goes with 1 / k."""
    random = np.random.default_rng(SAMPLES)
    places = np.sort(random.choice(np.flatnonzero(letters[:-20] != ord("N")), SITES, replace=False))
    calls = np.tile(np.frombuffer(b"\t0|0", np.uint8), (SITES, SAMPLES))
    for row in calls:
        count = int((2 * SAMPLES) ** random.random())
        row[1::2][random.choice(2 * SAMPLES, count, replace=False)] = ord("1")
    _write_calls(letters, places, calls, SAMPLES, random, path)


def _write_calls(
    letters: np.ndarray,
    places: np.ndarray,
    calls: np.ndarray,
    samples: int,
    random: np.random.Generator,
    path: Path,
) -> None:
    """A random variant at each place. `calls` has the text of its samples' columns."""
    sizes = random.geometric(0.4, len(places)).clip(1, 15) * (random.random(len(places)) < INDELS)
    text = letters.tobytes()
    with path.open("wb") as file:
        file.write(b"##fileformat=VCFv4.2\n##contig=<ID=X>\n")
        file.write(b'##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype">\n')
        file.write(b"#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT")
        file.write(b"".join(b"\ts%d" % i for i in range(samples)) + b"\n")
        for at, size, call in zip(places.tolist(), sizes.tolist(), calls, strict=True):
            ref = alt = text[at : at + 1]
            if not size:
                alt = b"ACGT".replace(ref, b"")[at % 3 :][:1]
            elif at % 2:
                ref = text[at : at + 1 + size]
            else:
                alt += random_bases(random, size).tobytes()
            file.write(b"X\t%d\t.\t%s\t%s\t.\t.\t.\tGT%s\n" % (at + 1, ref, alt, call.tobytes()))


def _cohort_index(bench: Bench, haplotypes: int) -> library.Index:
    text = bench.chromosome()
    letters, folder = bases(text), bench.work / f"cohort-{haplotypes}.idx"
    vcf = bench.made(f"cohort-{haplotypes}.vcf", partial(write_vcf, letters, haplotypes))
    shutil.rmtree(folder, ignore_errors=True)
    shutil.copytree(bench.index(text), folder)
    timing = execute(fmindex("add-variants", folder, vcf))
    execute(fmindex("info", folder, "--json"), bench.out)
    facts = json.loads(bench.out.read_text())
    share = facts["variant_bytes"] / (haplotypes * len(letters) * 61 / 60)
    size = f"{facts['variant_bytes'] / 1e6:.1f} MB, {share:.2%} of the FASTA"
    stored = f"{facts['variants']:,} variants in {size}"
    show(f"add-variants, {haplotypes} haplotypes", timing, more=stored)
    return library.open(folder)


def searches(bench: Bench) -> None:
    indexes = [_cohort_index(bench, haplotypes) for haplotypes in (50, 5)]
    spelled = [np.frombuffer(i.extract(record="s0#1#X").encode(), np.uint8) for i in indexes]
    for edits, counts in COUNTS.items():
        for length, count in zip((40, 200, 2000), counts, strict=True):
            options = {"samples": "all", "edits": edits, "threads": 2}
            jobs, listing = [], []
            for index, letters in zip(indexes, spelled, strict=True):
                patterns, starts = cut_patterns(letters, count, length, edits)
                own = index.search(patterns[:200], **options | {"samples": "s0"})
                require(np.isin(starts[:200], own.start).all(), "an origin is missing")
                jobs.append(partial(clocked, index.count_many, patterns, **options))
                listing.append(partial(clocked, index.search, patterns[: count // 10], **options))
            ways = [("counting", jobs, count), ("listing", listing, count // 10)]
            for how, runs, number in ways[: 1 if edits else 2]:
                many, few = in_turns(1 if edits else 5, *runs)
                at_50, at_5 = (timing.seconds / number * 1e6 for timing in (many, few))
                each = f"{at_50:.3g} us a pattern at 50, {at_5:.3g} at 5"
                what = f"{how} {number:,} x {length}, {edits} edits"
                show(what, many, more=f"{each}: {many[0] / few[0]:.2f} times as long")


def wide_cohort(bench: Bench) -> None:
    text, folder = bench.chromosome(), bench.work / "cohort-wide.idx"
    vcf = bench.made("cohort-wide.vcf", partial(write_wide_vcf, bases(text)))

    def add() -> Timing:
        shutil.rmtree(folder, ignore_errors=True)
        shutil.copytree(bench.index(text), folder, copy_function=os.link)
        return execute(fmindex("add-variants", folder, vcf))

    add()  # the first run may compile
    ours, theirs = in_turns(3, add, partial(execute, [tool("bcftools"), "view", vcf]))
    execute(fmindex("info", folder, "--json"), bench.out)
    facts = json.loads(bench.out.read_text())
    require(facts["haplotypes"] == 2 * SAMPLES, "haplotypes are missing")
    stored = f"{facts['variant_bytes'] / 1e6:.1f} MB stored"
    show(
        f"add-variants, {SAMPLES:,} samples x {SITES:,} sites",
        ours,
        "bcftools view",
        theirs,
        stored,
    )

    query = fmindex("query", folder, "--samples", "all", "--max-hits", 1, "-p", "A")
    (first,) = in_turns(3, partial(execute, query, bench.out))
    require(bench.out.read_text().startswith("s0#1#X:"), "the first hit is not s0's")
    show(f"the first A in {2 * SAMPLES:,} haplotypes", first)


BENCHMARKS = [wide_cohort, searches]
