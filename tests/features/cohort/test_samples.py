"""Search in samples against a scan of haplotypes that are spelled out."""

import gzip
from argparse import Namespace
from contextlib import nullcontext
from itertools import pairwise, product

import numpy as np
import oracle
import pytest
from helpers import (
    FORMS,
    contents,
    fasta,
    layout,
    letters,
    mutated,
    piece_of,
    rows,
    run,
    vcf,
    write,
)

import fmindex
from fmindex._core import tasks
from fmindex._features.cohort import part_search, seed_windows, spelling
from fmindex._features.cohort.add import add_variants
from fmindex._features.inexact import seeds
from fmindex._jobs import features
from fmindex._runtime.report import Report


def add(folder, samples, calls):
    add_variants(folder / "idx", [write(folder / "calls.vcf", vcf(samples, calls))], 1, Report())


def random_allele(random, text, start):
    kind = random.choice(["substitution"] * 3 + ["insertion", "deletion", "complex"])
    size = random.choice([1, 1, 2, 5, 45])
    ref = text[start : start + {"substitution": 1, "insertion": 1}.get(kind, 1 + size)]
    other = random.choice([base for base in "ACGT" if base != ref[0]])
    alt = {"insertion": ref + letters(random, size), "deletion": ref[0], "substitution": other}
    return ref, alt.get(kind, other + letters(random, random.choice([0, 1, 4]), "ACGTACGTN"))


def random_cohort(random, folder, spacing, ploidies, **options):
    """Build an index with samples. Returns each haplotype's records, with their origins."""
    records = [
        letters(random, 160, random.choice(["ACGT", "ACGT", "AC"])),
        "",
        "ACGT" + letters(random, 40),
    ]
    records[0] = records[0][:70] + random.choice(["", "NNN"]) + records[0][70:]
    options = options or layout(random)
    fmindex.build(write(folder / "text", fasta(records)), folder / "idx", **options)
    carried = [[[] for _ in records] for _ in range(sum(ploidies))]
    calls = []
    for number, text in enumerate(records):
        free = [0] * len(carried)
        for start in sorted(random.choices(range(len(text)), k=len(text) // spacing)):
            ref, alt = random_allele(random, text, start)
            share = random.choice([0.1, 0.5, 1])
            has = [free[h] <= start and random.random() < share for h in range(len(carried))]
            for h in (h for h in range(len(carried)) if has[h]):
                carried[h][number].append((start, ref, alt))
                free[h] = start + len(ref)
            copies = iter(has)
            genotypes = ["|".join(str(int(next(copies))) for _ in range(n)) for n in ploidies]
            calls.append((f"r{number}", start + 1, ref, alt, genotypes))
    samples = [f"s{i}" for i in range(len(ploidies))]
    first = random.randint(1, len(ploidies))
    for lot in slice(first), slice(first, None):
        if samples[lot]:
            add(folder, samples[lot], [(*call[:4], call[4][lot]) for call in calls])
    return [list(map(oracle.spell, records, each)) for each in carried]


def check(index, haplotypes, patterns, chosen, samples, **options):
    places = [(h, record) for h in chosen for record in range(3)]
    found = oracle.search([haplotypes[h][r][0] for h, r in places], patterns, **options)
    hits = index.search(patterns, samples=samples, **options)
    assert rows(hits) == [(row[0], places[row[1]][1], *row[2:]) for row in found]
    assert hits.haplotype.tolist() == [places[row[1]][0] for row in found]
    origins = [haplotypes[h][r][1] for h, r in places]
    assert hits.reference_start.tolist() == [origins[row[1]][row[2]] for row in found]
    counts = [sum(row[0] == number for row in found) for number in range(len(patterns))]
    assert index.count_many(patterns, samples=samples, **options).tolist() == counts


def pieces(random, haplotypes, count, most):
    texts = [text for each in haplotypes for text, _ in each if text]
    return [piece_of(random, random.choice(texts), most) for _ in range(count)]


@pytest.mark.parametrize("seed", range(10))
def test_exact(mode, any_sizes, tmp_path, random, seed):
    ploidies = [2, 1, 3] + [2] * 16 * (seed == 0)
    haplotypes = random_cohort(random, tmp_path, random.choice([1, 4, 20]), ploidies)
    index = fmindex.open(tmp_path / "idx")
    patterns = pieces(random, haplotypes, 6, 8) + pieces(random, haplotypes, 20, 120)
    check(index, haplotypes, patterns, range(len(haplotypes)), "all", both_strands=seed % 2)
    check(index, haplotypes, patterns[4:9], [0, 1, 3, 4, 5], "s2,s0", max_hits=7)
    for name, each in zip(index.haplotypes, haplotypes, strict=True):
        for number, (text, _) in enumerate(each):
            start, end = sorted(random.choices(range(len(text) + 1), k=2))
            assert index.extract(record=f"{name}#r{number}") == text
            assert index.extract(start, end, f"{name}#r{number}") == text[start:end]


@pytest.mark.parametrize("seed", range(10))
def test_the_letters_around_hits(mode, any_sizes, only_asked_text, tmp_path, random, seed):
    haplotypes = random_cohort(random, tmp_path, random.choice([1, 4, 20]), [2, 1, 2])
    wanted = []
    for _ in range(300):
        start = random.randint(-20, 260)
        stop = start + random.choice([0, 1, 2, 9, 50, 1 << 60])
        wanted.append((random.randrange(5), random.choice([0, 0, 1, 2]), start, stop))
    read = features.haplotypes_of(fmindex.open(tmp_path / "idx")._stored).read(*np.array(wanted).T)
    expected = [haplotypes[h][r][0][max(a, 0) : max(b, 0)] for h, r, a, b in wanted]
    assert [read[number].decode() for number in range(len(read))] == expected


@pytest.mark.parametrize("seed", range(10))
def test_inexact(mode, any_sizes, tmp_path, random, seed):
    haplotypes = random_cohort(random, tmp_path, random.choice([2, 6]), [2, 1])
    errors = random.randint(1, 3)
    kind = ["mismatches", "edits"][seed % 2]
    patterns = [p.ljust(8, "A") for p in pieces(random, haplotypes, 4, 70)]
    patterns = [mutated(random, p, errors, "ACGTACGTR", kind == "edits") for p in patterns]
    options = {name: random.random() < 0.4 for name in ("both_strands", "iupac", "best", "sites")}
    options |= {end: random.choice([0, 0, 2, 12, 30]) for end in ("exact_head", "exact_tail")}
    at = random.choice([0, len(patterns[0]) // 2, len(patterns[0])])
    patterns[0] = patterns[0][:at] + "N" * 5 + patterns[0][at + 5 :]
    check(
        fmindex.open(tmp_path / "idx"),
        haplotypes,
        patterns,
        range(3),
        "all",
        **{kind: errors},
        **options,
    )


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"mismatches": 1},
        {"edits": 1},
        {"edits": 1, "sites": True, "both_strands": True},
        {"edits": 1, "sites": True, "exact_tail": 1, "max_hits": 9},
    ],
)
def test_with_little_room(compiled, little_room, monkeypatch, tmp_path, random, options):
    monkeypatch.setattr(spelling, "SPELLED_LETTERS", 50)
    haplotypes = random_cohort(random, tmp_path, 4, [2, 2])
    patterns = ["AC", "CAC", *(p.ljust(4, "C") for p in pieces(random, haplotypes, 4, 40))]
    check(fmindex.open(tmp_path / "idx"), haplotypes, patterns, range(4), "all", **options)


@pytest.mark.parametrize("seed", range(12))
def test_guides_whose_seeds_have_errors(compiled, tmp_path, random, seed):
    haplotypes = random_cohort(random, tmp_path, random.choice([3, 12]), [2, 1])
    errors = random.randint(1, 5)
    kind = ["mismatches", "edits"][seed % 2]
    texts = [each[0][0].ljust(60, "A") for each in haplotypes]
    guides = [
        text[random.randrange(len(text) - 45) :][: random.choice([12, 23, 45])] for text in texts
    ]
    guides = [mutated(random, guide, errors, "ACGTACGTN", kind == "edits") for guide in guides]
    options = {kind: errors, "iupac": True, "exact_tail": random.choice([0, 3])}
    check(
        fmindex.open(tmp_path / "idx"), haplotypes, [*guides, "NNNANNN"], range(3), "all", **options
    )


@pytest.mark.parametrize("seed", range(6))
def test_patterns_that_lie_partly_in_a_repeat(compiled, monkeypatch, tmp_path, random, seed):
    """Even pieces would be common, so the solver cuts them."""
    repeat = letters(random, 70)
    solved = []
    solve = seeds.cheapest_seeds
    text = "".join(repeat + letters(random, 30) for _ in range(12))
    fmindex.build(write(tmp_path / "text", fasta([text, "", "A"])), tmp_path / "idx").close()
    sites = [(at, *random_allele(random, text, at)) for at in range(5, len(text) - 50, 50)]
    carried = [random.sample(sites, len(sites) // 2) for _ in range(2)]
    genotypes = ["|".join(str(int(site in each)) for each in carried) for site in sites]
    calls = [("r0", at + 1, *site, [gt]) for (at, *site), gt in zip(sites, genotypes, strict=True)]
    add(tmp_path, ["s"], calls)
    haplotypes = [[oracle.spell(text, sorted(each)), ("", []), ("A", [0])] for each in carried]
    monkeypatch.setattr(seeds, "cheapest_seeds", lambda *args: solved.append(1) or solve(*args))
    errors = 1 + seed // 2
    kind = ["mismatches", "edits"][seed % 2]
    own = haplotypes[0][0][0]
    starts = random.sample(range(len(own) - 60), 6)
    patterns = [mutated(random, own[at : at + 60], errors, indels=seed % 2) for at in starts]
    check(fmindex.open(tmp_path / "idx"), haplotypes, patterns, range(2), "all", **{kind: errors})
    assert solved


@pytest.mark.parametrize("seed", range(8))
def test_only_the_text_asked_for_is_read(
    compiled, only_asked_text, monkeypatch, tmp_path, random, seed
):
    haplotypes = random_cohort(random, tmp_path, random.choice([3, 10, 30]), [2, 2])
    index = fmindex.open(tmp_path / "idx")
    asked = features.haplotypes_of(index._stored).text.packed_around
    text = Namespace(layout=Namespace(stores_text=False), packed=None, packed_around=asked)
    monkeypatch.setattr(part_search, "spell", lambda _, *args: spelling.spell(text, *args))
    for pattern in pieces(random, haplotypes, 12, 60):
        check(index, haplotypes, [pattern.ljust(2, "A")], range(4), "all", edits=seed % 2)


class EachSegmentApart:
    """In place of a cluster with many workers."""

    def __init__(self, stored, random):
        self._stored = stored
        self._random = random

    def search(self, segments, task, *args):
        cuts = self._random.sample(segments, min(len(segments), 4))
        edges = sorted({segments.start, *cuts, segments.stop})
        return [task(self._stored, range(*share), *args) for share in pairwise(edges)]


@pytest.mark.parametrize("seed", range(12))
def test_each_part_finds_its_own_hits(compiled, any_sizes, monkeypatch, tmp_path, random, seed):
    monkeypatch.setattr(seed_windows, "_LEAST_BEYOND", 1)
    spacing = random.choice([2, 6, 20])
    haplotypes = random_cohort(random, tmp_path, spacing, [2, 1, 2], segment_size=20 + seed)
    workers = lambda _, stored: nullcontext(EachSegmentApart(stored, random))  # noqa: E731
    monkeypatch.setattr(features, "connect", workers)
    options = [{}, {"mismatches": 2}, {"edits": 2}, {"edits": 1, "sites": True}][seed % 4]
    index = fmindex.open(tmp_path / "idx")
    for pattern in pieces(random, haplotypes, 5, 120):
        patterns = [mutated(random, pattern.ljust(8, "A"), seed % 4 // 2, indels=True)]
        check(index, haplotypes, patterns, range(5), "all", both_strands=seed % 3, **options)


def test_max_hits_stops_early(compiled, monkeypatch, tmp_path, random):
    text = letters(random, 50_000)
    spelled = []
    fmindex.build(write(tmp_path / "text", text), tmp_path / "idx")
    add(tmp_path, [f"s{i}" for i in range(100)], [("seq", 9, text[8], "N", ["0|1"] * 100)])

    def watched(*args):
        for lot in spelling.spell(*args):
            spelled.append(len(lot[0]))
            yield lot

    monkeypatch.setattr(part_search, "spell", watched)
    monkeypatch.setattr(spelling, "SPELLED_LETTERS", 400)
    monkeypatch.setattr(tasks, "MAX_HITS", 500)
    index = fmindex.open(tmp_path / "idx")
    options = {"samples": "all", "max_hits": 1, "threads": 1}
    assert index.search("A", **options).start.tolist() == [text.index("A")]
    assert index.count_many(["A", ""], **options).tolist() == [1, 0]
    assert 0 < sum(spelled) < len(text)


def test_a_long_insertion_and_a_long_deletion(compiled, tmp_path, random):
    text = letters(random, 9000)
    inserted = letters(random, 5000)
    fmindex.build(write(tmp_path / "text", text), tmp_path / "idx")
    calls = [
        ("seq", 100, text[99], text[99] + inserted, ["1|0"]),
        ("seq", 200, text[199:6000], text[199], ["1|1"]),
    ]
    add(tmp_path, ["s"], calls)
    patterns = [inserted[3000:3100], text[195:200] + text[6000:6050], text[3000:3050]]
    hits = fmindex.open(tmp_path / "idx").search(patterns, samples=["s"])
    assert [row[::2][:2] for row in rows(hits)] == [(0, 3100), (1, 5195), (1, 195)]
    assert hits.reference_start.tolist() == [99, 195, 195]


@pytest.fixture
def small(tmp_path):
    fmindex.build(write(tmp_path / "text", ">chr1\nACGTACGGTTCAGGATCCAT\n"), tmp_path / "idx")
    return tmp_path


def test_odd_calls_through_the_commands(small):
    pysam = pytest.importorskip("pysam")
    calls = [
        ("chr1", 2, "C", "T,<INV>", ["1/2", "./1"]),
        ("chr1", 5, "A", "C", ["0|0", "1"]),
        ("chr1", 5, "A", "AGG", ["0|0", "1"]),  # may follow a substitution of its first base
        ("chr1", 9, "TTC", "T", ["1|1", "0|0"]),
        ("chr1", 10, "T", "G,*", ["1|2", "0|1"]),
    ]
    plain = write(small / "calls.vcf", vcf(["=a", "b"], calls))
    with (
        pysam.VariantFile(plain) as source,
        pysam.VariantFile(small / "c", "wb", header=source.header) as bcf,
    ):
        for record in source:
            bcf.write(record)
    said = run("add-variants", small / "idx", small / "c", "--skip-symbolic", "--unphased").err
    assert "skipped 1 overlapping variant " in said
    assert "skipped 2 symbolic variants" in said
    names = ["=a#1#chr1", "=a#2#chr1:1-11", "b#1#chr1:1-9", "b#2#chr1:1-11"]
    spelled = run("extract", small / "idx", *names).out.split()[1::2]
    assert spelled == ["ATGTACGGTAGGATCCAT", "ACGTACGGTAG", "ACGTCGGCG", "ATGTACGGTGC"]
    table = run(
        "query", small / "idx", "-p", "GTAG", "--samples", "=a", "--format", "tsv", "--one-based"
    )
    assert table.out.splitlines()[:2] == [
        "pattern\trecord\tstart\tend\tstrand\tdistance\treference_start",
        "1\t'=a#1#chr1\t8\t11\t+\t0\t8",
    ]
    assert run("query", small / "idx", "-p", "GGTTC").out == "6\n"
    assert "2: =a, b" in run("info", small / "idx").out
    assert run("verify", small / "idx").out.startswith("ok")


@pytest.mark.parametrize(
    ("sample", "call", "message"),
    [
        ("t", ("chr1", 3, "T", "G", ["0|0"]), "chr1:3: REF is 'T' but the index has 'G'"),
        ("t", ("chr1", 20, "TA", "T", ["1|0"]), "chr1:20: outside"),
        ("t", ("1", 3, "G", "T", ["1|0"]), "no record '1'; it has 'chr1'"),
        ("t", ("chr1", 3, "G", "T", ["2|0"]), "chr1:3: the genotype '2.0' of 't' names an"),
        ("t", ("chr1", 3, "G", "T", ["x"]), "line 6, chr1:3: the genotype 'x' of 't' is mal"),
        ("s", ("chr1", 3, "G", "T", ["1|0"]), "sample 's' in 'chr1' already"),
    ],
)
def test_refusals_leave_the_index_as_it_was(small, sample, call, message):
    add(small, ["s"], [("chr1", 1, "A", "C", ["1|0"])])
    before = contents(small / "idx")
    with pytest.raises(fmindex.InputError, match=message):
        add(small, [sample], [call])
    assert contents(small / "idx") == before


CALLS = [("chr1", 1, "A", "C", ["1|0"]), ("chr1", 5, "N", "<*>", ["0|1"])]


@pytest.mark.parametrize("form", ["CRLF", "UTF-8 mark", "UTF-16", "gzip members", "xz of UTF-16"])
def test_a_vcf_in_other_forms(small, form):
    content = FORMS[form](vcf(["s"], CALLS).encode() + b"\n \n")
    add_variants(small / "idx", [write(small / "calls", content)], 1, Report())
    index = fmindex.open(small / "idx")
    assert [index.extract(0, 6, f"s#{copy}#chr1") for copy in "12"] == ["CCGTAC", "ACGTAC"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "not a VCF"),
        (b"ACGT\n", "not a VCF"),
        (vcf(["s", "s"], []).encode(), "two samples are named 's'"),
        (vcf(["Jos\u00e9"], CALLS).encode("latin-1"), "not UTF-8"),
        (vcf(["s"], CALLS).encode() + b"chr1\t7\t.\tG\tT\t.\t.\t.", "cut off"),
        (gzip.compress(vcf(["s"], CALLS).encode())[:-9], "cut off"),
    ],
    ids=range(6),
)
def test_bad_vcf_files(small, content, message):
    assert message in run("add-variants", small / "idx", "-", stdin=content, status=1).err


def test_a_bgzipped_vcf_cut_between_blocks(small):
    pysam = pytest.importorskip("pysam")
    pysam.tabix_compress(write(small / "calls", vcf(["s"], CALLS)), small / "whole")
    cut = write(small / "cut", (small / "whole").read_bytes()[:-28])
    assert "cut off" in run("add-variants", small / "idx", cut, status=1).err


def test_samples_without_variants_and_unknown_samples(small):
    with pytest.raises(fmindex.BadIndexError, match="no samples"):
        fmindex.open(small / "idx").search("A", samples="all")
    add(small, ["s"], [])
    index = fmindex.open(small / "idx")
    assert index.count_many(["GGTTC", "A"], samples="all").tolist() == [2, 10]
    with pytest.raises(fmindex.InputError, match="no sample 't'"):
        index.search("A", samples="s,t")


@pytest.mark.parametrize("errors", [{}, {"mismatches": 1}, {"edits": 1}])
@pytest.mark.parametrize("samples", [None, "all"])
def test_an_empty_pattern_has_no_hit_with_any_options(small, samples, errors):
    add(small, ["s"], [("chr1", 1, "A", "C", ["1|0"])])
    index = fmindex.open(small / "idx")
    for iupac, strands, best, most in product([False, True], repeat=4):
        options = {"iupac": iupac, "both_strands": strands, "best": best, **errors}
        options |= {"samples": samples, "max_hits": 1 if most else None}
        assert not len(index.search([""], **options))
        assert index.count_many(["", ""], **options).tolist() == [0, 0]
        assert set(index.search(["", "GGTTC", ""], **options).pattern) == {1}
