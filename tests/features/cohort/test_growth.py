"""Cohorts that are large in one way give right answers, for about the work of a plain twin.

Work is counted in lines of Python that run, which no load on the machine changes.
"""

import sys
import threading
from contextlib import contextmanager
from itertools import product

import oracle
import pytest
from helpers import fasta, letters, vcf, write

import fmindex

OTHER = dict(zip("ACGT", "CGTA", strict=True))


@contextmanager
def counting(counts, module="fmindex._features.cohort"):
    """Append the number of lines that run meanwhile in a package or module, on any thread."""
    counts.append(0)

    def trace(frame, event, argument):
        counts[-1] += event == "line"
        return trace if frame.f_globals.get("__name__", "").startswith(module) else None

    before = sys.gettrace(), threading.gettrace()
    sys.settrace(trace)
    threading.settrace(trace)
    try:
        yield
    finally:
        sys.settrace(before[0])
        threading.settrace(before[1])


@pytest.fixture
def interpreted(monkeypatch):
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")


def built(folder, records, **options):
    folder.mkdir()
    fmindex.build(write(folder / "text", fasta(records)), folder / "idx", **options).close()
    return folder / "idx"


def cohort(folder, records, samples, calls, **options):
    index = built(folder, records, **options)
    return fmindex.add_variants(index, write(folder / "calls.vcf", vcf(samples, calls)))


def test_bare_dots_in_many_contigs(interpreted, tmp_path, random):
    records = [letters(random, 40) for _ in range(1000)]
    samples = [f"s{number}" for number in range(12)]
    called = [random.choices(["0|1", "0|0", None], k=len(samples)) for _ in records]
    counts = []
    for missing in "./.", ".":
        calls = [
            (f"r{number}", 1, text[0], OTHER[text[0]], [call or missing for call in its_calls])
            for number, (text, its_calls) in enumerate(zip(records, called, strict=True))
        ]
        index = cohort(tmp_path / f"dots{len(missing)}", records, samples, calls)
        with counting(counts, "fmindex._features.cohort.part_search"):
            assert index.count(records[7][5:], samples="all") == 2 * len(samples)
    assert counts[1] < 2 * counts[0]


@pytest.mark.parametrize("compact", [False, True])
def test_under_a_long_deletion(interpreted, tmp_path, random, compact):
    text = letters(random, 15_000)
    calls = [("r0", at + 1, text[at], OTHER[text[at]], ["0|1"]) for at in range(0, 15_000, 6)]
    deletion = "r0", 100, text[99:14_900], text[99], ["1|0"]
    changed = "".join(letter if at % 6 else OTHER[letter] for at, letter in enumerate(text))
    patterns = [changed[at : at + 30] for at in (9000, 12_300, 14_400)]
    searching = []
    reading = []
    for number, lines in enumerate([calls, [*calls, deletion]]):
        index = cohort(tmp_path / str(number), [text], ["s"], lines, compact=compact)
        index.count(text[:30], samples="all")  # the first search checks all alleles
        with counting(searching):
            assert index.search(patterns, samples="all").start.tolist() == [9000, 12_300, 14_400]
        with counting(reading):
            assert index.extract(12_300, 12_330, "s#2#r0") == patterns[1]
    assert searching[1] < 3 * searching[0]
    assert reading[1] < 3 * reading[0]


@pytest.mark.parametrize("compact", [False, True])
def test_long_deletions_that_nest_and_cross(
    compiled, any_sizes, only_asked_text, tmp_path, random, compact
):
    text = letters(random, 1500)
    samples = [f"s{number}" for number in range(6)]
    variants = {sample: [] for sample in samples}
    for own in variants.values():
        at = random.randrange(20)
        while at < len(text) - 1:
            size = random.choice([100, 250, 700]) if random.random() < 0.03 else 0
            ref = text[at : at + 1 + (size or random.choice([0, 0, 3]))]
            alt = ref[0] if len(ref) > 1 else random.choice([OTHER[ref], ref + "GA"])
            own.append((at, ref, alt))
            at += len(ref) + random.randrange(12)
    calls = [
        ("r0", at + 1, ref, alt, [str(int(other == sample)) for other in samples])
        for sample in samples
        for at, ref, alt in variants[sample]
    ]
    index = cohort(tmp_path / "nested", [text], samples, calls, compact=compact)
    texts = [oracle.spell(text, variants[sample])[0] for sample in samples]
    for sample, own in zip(samples, texts, strict=True):
        for at in range(0, len(own) - 30, 13):
            assert index.extract(at, at + 30, f"{sample}#1#r0") == own[at : at + 30]
    everywhere = [own[at : at + 30] for own in texts for at in range(0, len(own) - 30, 7)]
    for patterns, options in (everywhere, {}), (random.sample(everywhere, 8), {"edits": 1}):
        hits = index.search(patterns, samples="all", **options)
        found = list(zip(hits.pattern, hits.haplotype, hits.start, strict=True))
        assert found == [row[:3] for row in oracle.search(texts, patterns, **options)]


@pytest.mark.parametrize("each", ["isolate", "contig"])
def test_many_files(interpreted, tmp_path, each):
    counts = []
    for files in 20, 200:
        index = built(tmp_path / str(files), ["GATTACA"] * (files if each == "contig" else 1))
        paths = [tmp_path / f"{number}.vcf" for number in range(files)]
        for number, path in enumerate(paths):
            sample, record = (0, number) if each == "contig" else (number, 0)
            write(path, vcf([f"s{sample}"], [(f"r{record}", 3, "T", "C", ["1"])]))
        with counting(counts):
            added = fmindex.add_variants(index, paths)
        assert added.count("GACTACA", samples="all") == files
    assert 0 < counts[1] < 11 * counts[0]


def test_many_alleles_on_a_line(compiled, tmp_path):
    counts = []
    for alleles in 50, 500:
        alts = ["T" + "".join(word) for word in product("ACGT", repeat=5)][:alleles]
        samples = [f"s{number}" for number in range(alleles)]
        line = "r0", 3, "T", ",".join(alts), [str(number + 1) for number in range(alleles)]
        index = built(tmp_path / str(alleles), ["GATTACA"])
        path = write(tmp_path / "calls.vcf", vcf(samples, [line]))
        with counting(counts, "fmindex._features.cohort.merge"):
            added = fmindex.add_variants(index, path)
        assert added.extract(record=f"{samples[-1]}#1#r0") == f"GA{alts[-1]}TACA"
    assert 0 < counts[1] < 11 * counts[0]
