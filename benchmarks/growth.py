"""Cohorts that are large in one way, each beside a plain twin. Their times should stay close."""

import shutil
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from harness import (
    Bench,
    Timing,
    cut_patterns,
    execute,
    fmindex,
    in_turns,
    random_bases,
    require,
    write_fasta,
)

SAMPLES = [f"s{number}" for number in range(100)]
CONTIGS, CONTIG_LENGTH = 20_000, 300
CHROMOSOME_LENGTH = 3_000_000
DELETED = range(300_000, 2_700_000)
_OTHER_BASE = dict(zip("ACGT", "CGTA", strict=True))


def _letters(length: int) -> np.ndarray:
    return random_bases(np.random.default_rng(length), length)


def _reference(bench: Bench, records: int, length: int) -> Path:
    rows = _letters(records * length).reshape(records, length)
    named = {f"c{number}": row for number, row in enumerate(rows)}
    return bench.made(f"growth-{records}x{length}.fa", partial(write_fasta, records=named))


def _write_vcf(path: Path, samples: list[str], lines: Iterable[str]) -> None:
    columns = "#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT".split() + samples
    path.write_text("\n".join(["##fileformat=VCFv4.2", "\t".join(columns), *lines, ""]))


def _substitution(record: int, start: int, base: int, calls: Iterable[str]) -> str:
    site = f"c{record}\t{start + 1}\t.\t{chr(base)}\t{_OTHER_BASE[chr(base)]}\t.\t.\t.\tGT"
    return "\t".join([site, *calls])


def _added(index: Path, vcfs: list[Path], folder: Path) -> Timing:
    """Add these files to a copy of an index, and return the time of that."""
    shutil.rmtree(folder, ignore_errors=True)
    shutil.copytree(index, folder)
    return execute(fmindex("add-variants", folder, *vcfs))


def _cohort(bench: Bench, reference: Path, name: str, lines: Iterable[str]) -> Path:
    vcf = bench.made(f"growth-{name}.vcf", partial(_write_vcf, samples=SAMPLES, lines=lines))
    folder = bench.work / f"growth-{name}.idx"
    _added(bench.index(reference), [vcf], folder)
    return folder


def _contigs(bench: Bench, name: str, missing: str) -> Path:
    """Build a cohort with a variant in each contig, where a tenth of the calls are `missing`."""

    def lines() -> Iterator[str]:
        random = np.random.default_rng(1)
        middle = CONTIG_LENGTH // 2
        for record, base in enumerate(_letters(CONTIGS * CONTIG_LENGTH)[middle::CONTIG_LENGTH]):
            calls = random.choice([missing, "0|1", "0|0"], len(SAMPLES), p=[0.1, 0.2, 0.7])
            yield _substitution(record, middle, base, calls.tolist())

    return _cohort(bench, _reference(bench, CONTIGS, CONTIG_LENGTH), name, lines())


def _chromosome(bench: Bench, has_deletion: bool) -> Path:
    """Build a cohort with a variant every 50 bases. Only the first sample carries none of them."""

    def lines() -> Iterator[str]:
        random = np.random.default_rng(2)
        letters = _letters(CHROMOSOME_LENGTH)
        for start in range(25, CHROMOSOME_LENGTH, 50):
            calls = random.choice(["0|1", "0|0"], len(SAMPLES) - 1, p=[0.1, 0.9])
            yield _substitution(0, start, letters[start], ["0|0", *calls.tolist()])
        if has_deletion:
            site = f"c0\t{DELETED.start}\t.\tN\t<DEL>\t.\t.\tEND={DELETED.stop}\tGT"
            yield "\t".join([site, "1|0", *["0|0"] * (len(SAMPLES) - 1)])

    name = "deletion" if has_deletion else "no-deletion"
    return _cohort(bench, _reference(bench, 1, CHROMOSOME_LENGTH), name, lines())


def _queries(bench: Bench, query: list[object], twin: list[object]) -> list[Timing]:
    """Time two queries in all samples. Their outputs are left in `out` and `peer_out`."""
    jobs = [
        partial(execute, fmindex("query", *args, "--samples", "all"), out)
        for args, out in ((query, bench.out), (twin, bench.peer_out))
    ]
    return in_turns(3, *jobs)


def _show(what: str, ours: Timing, twin: str, plain: Timing, most: float) -> None:
    ratio = f"{ours.seconds / plain.seconds:.2f} times as long, of at most {most}"
    print(f"  {what} | {ours.seconds:.3g} s | {twin} | {plain.seconds:.3g} s | {ratio}", flush=True)


def bare_dots(bench: Bench) -> None:
    patterns = bench.pattern_file(cut_patterns(_letters(CONTIGS * CONTIG_LENGTH), 200, 40, 1)[0])
    options = [patterns, "--mismatches", 1]
    bare = _contigs(bench, "bare-dots", ".")
    paired = _contigs(bench, "paired-dots", "./.")
    ours, plain = _queries(bench, [bare, *options], [paired, *options])
    require(bench.out.read_bytes() == bench.peer_out.read_bytes(), "the hits with bare dots")
    _show(f"{CONTIGS:,} contigs, a tenth of the calls a bare `.`", ours, "with `./.`", plain, 3)


def long_deletion(bench: Bench) -> None:
    patterns = bench.pattern_file(cut_patterns(_letters(CHROMOSOME_LENGTH), 500, 40)[0])
    options = [patterns, "--format", "tsv", "--context", 10]
    deleted = _chromosome(bench, has_deletion=True)
    whole = _chromosome(bench, has_deletion=False)
    ours, plain = _queries(bench, [deleted, *options], [whole, *options])
    found, expected = (
        [row for row in out.read_bytes().splitlines() if b"\ts0#1#" not in row]
        for out in (bench.out, bench.peer_out)
    )
    require(found == expected, "the hits in the haplotypes that lack the deletion")
    _show(f"a deletion of {len(DELETED):,} bases, --context 10", ours, "without it", plain, 3)


def many_files(bench: Bench) -> None:
    """Add a VCF for each isolate, with five of the variants that they share."""
    letters = _letters(CHROMOSOME_LENGTH)

    def write(folder: Path) -> None:
        random = np.random.default_rng(3)
        folder.mkdir()
        for number in range(3000):
            starts = 100 * np.sort(random.choice(CHROMOSOME_LENGTH // 100, 5, replace=False))
            lines = (_substitution(0, start, letters[start], ["1"]) for start in starts)
            _write_vcf(folder / f"{number:04}.vcf", [f"isolate{number}"], lines)

    vcfs = sorted(bench.made("growth-isolates", write).iterdir())
    index = bench.index(_reference(bench, 1, CHROMOSOME_LENGTH))
    folder = bench.work / "growth-isolates.idx"
    few, many = in_turns(3, *(partial(_added, index, some, folder) for some in (vcfs[:300], vcfs)))
    execute(
        fmindex(
            "query", folder, "-p", letters[1:41].tobytes().decode(), "--samples", "all", "--count"
        ),
        bench.out,
    )
    require(int(bench.out.read_text()) == len(vcfs), "the hits of letters that no isolate changes")
    _show(f"add-variants, {len(vcfs):,} files", many, "300 files", few, 12)


def many_threads(bench: Bench) -> None:
    patterns = bench.pattern_file(cut_patterns(_letters(CHROMOSOME_LENGTH), 100_000, 40, 1)[0])
    query = [_chromosome(bench, has_deletion=False), patterns, "--mismatches", 1, "--count"]
    ours, plain = _queries(bench, [*query, "--threads", 32], [*query, "--threads", 2])
    require(bench.out.read_bytes() == bench.peer_out.read_bytes(), "the counts on 32 threads")
    _show("a mismatch in samples, --threads 32", ours, "--threads 2", plain, 1.5)


BENCHMARKS = [bare_dots, long_deletion, many_files, many_threads]
