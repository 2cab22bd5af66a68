"""Which haplotypes a VCF gives, and how they are spelled. The judge is `bcftools consensus`."""

import shutil
import subprocess

import oracle
import pytest
from helpers import contents, fasta, letters, piece_of, run, vcf, write

import fmindex
from fmindex._features.cohort.add import add_variants
from fmindex._runtime.report import Report

needs_bcftools = pytest.mark.skipif(not shutil.which("bcftools"), reason="needs bcftools")


def bcftools(*args):
    command = ["bcftools", *map(str, args)]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def with_ends(content):
    """Turn an ALT written as <DEL>:12 into <DEL> with END=12."""
    rows = [line.split("\t") for line in content.splitlines()]
    for row in rows:
        if len(row) > 4 and ":" in row[4]:
            row[4], end = row[4].split(":")
            row[7] = f"END={end}"
    return "".join("\t".join(row) + "\n" for row in rows)


def sites_only(calls):
    lines = vcf([], [(*call, []) for call in calls]).splitlines()
    return "".join("\t".join(line.split("\t")[:8]) + "\n" for line in lines)


def spelled(folder):
    """Each record of each haplotype that `extract` gives."""
    index = fmindex.open(folder)
    found = {}
    for name in (f"{h}#{record.name}" for h in index.haplotypes for record in index.records):
        try:
            found[name] = index.extract(record=name)
        except fmindex.InputError as error:
            assert "no record" in str(error)
    return found


def random_site(random, text, start):
    base = text[start]
    size = random.choice([1, 1, 2, 5, 45])
    other = random.choice("ACGT".replace(base, ""))
    return random.choice(
        [
            (base, other),
            (base, f"{other},{base}{letters(random, size)}"),
            (base, base + letters(random, size)),
            (text[start : start + 1 + size], base),
            (text[start : start + 1 + size], other + letters(random, random.choice([0, 1, 4]))),
            (random.choice([base, "N"]), f"<DEL>:{start + 1 + size}"),
        ]
    )


def random_calls(random, records, samples):
    """Lines in order, and each sample's longest call in each record."""
    calls = []
    longest = {}
    for number, text in enumerate(records):
        ploidies = [random.choice([0, 1, 1, 2, 2, 3]) for _ in samples]
        for start in sorted(random.choices(range(len(text)), k=len(text) // 6)) if text else ():
            ref, alt = random_site(random, text, start)
            alleles = "001." + "2" * ("," in alt)
            genotypes = []
            for sample, ploidy in zip(samples, ploidies, strict=True):
                call = random.choices(alleles, k=max(0, ploidy - (random.random() < 0.1)))
                genotypes.append(random.choice("/|").join(call) or ".")
                if genotypes[-1] != ".":
                    longest[sample, number] = max(longest.get((sample, number), 0), len(call))
            calls.append((f"r{number}", start + 1, ref, alt, genotypes))
    return calls, longest


@needs_bcftools
@pytest.mark.parametrize("seed", range(8))
def test_haplotypes_are_those_of_bcftools(compiled, any_sizes, tmp_path, random, seed):
    records = [letters(random, size) for size in (600, 30, 5, 200)]
    samples = ["a", "b", "c"]
    reference = write(tmp_path / "text.fa", fasta(records))
    folder = tmp_path / "idx"
    fmindex.build(reference, folder)
    calls, longest = random_calls(random, records, samples)
    whole = write(tmp_path / "whole.vcf", with_ends(vcf(samples, calls)))
    bcftools("view", whole, "-Oz", "-o", tmp_path / "whole.gz")
    bcftools("index", tmp_path / "whole.gz")

    expected = {}
    for sample in samples:
        most = max(longest.get((sample, number), 0) for number in range(len(records))) or 2
        for copy in range(1, most + 1):
            theirs = bcftools(
                "consensus", "-f", reference, "-s", sample, "-H", copy, tmp_path / "whole.gz"
            )
            for number, entry in enumerate(theirs.split(">")[1:]):
                if copy <= longest.get((sample, number), most):
                    expected[f"{sample}#{copy}#r{number}"] = "".join(entry.split()[1:])

    files = [whole]
    if seed % 2:  # a file for each record, in any order, and in one call or several
        files = [tmp_path / f"r{number}.vcf" for number in random.sample(range(4), 4)]
        for path in files:
            write(path, with_ends(vcf(samples, [call for call in calls if call[0] == path.stem])))
    if seed % 4 > 1:
        for path in files:
            bcftools("view", path, "-Ob", "-o", path.with_suffix(".bcf"))
        files = [path.with_suffix(".bcf") for path in files]
    cut = random.randint(1, len(files))
    for some in filter(None, [files[:cut], files[cut:]]):
        add_variants(folder, some, 1, Report(), unphased=True, skip_symbolic=True)
    assert spelled(folder) == expected

    index = fmindex.open(folder)
    names = list(expected)
    texts = list(expected.values())
    patterns = ["AC", *(piece_of(random, random.choice(texts), 60).ljust(3, "A") for _ in range(5))]
    for options in {"both_strands": True}, {"edits": 1}:
        rows = oracle.search(texts, patterns, **options)
        hits = index.search(patterns, samples="all", **options)
        found = zip(hits.pattern, hits.haplotype, hits.record, hits.start, strict=True)
        assert [(p, f"{index.haplotypes[h]}#r{r}", start) for p, h, r, start in found] == [
            (row[0], names[row[1]], row[2]) for row in rows
        ]
        counts = [sum(row[0] == number for row in rows) for number in range(len(patterns))]
        assert index.count_many(patterns, samples="all", **options).tolist() == counts


C = "GATTACAGG"
Y = "CCTGCATT"


@pytest.fixture
def folder(tmp_path):
    fmindex.build(write(tmp_path / "text", f">c\n{C}\n>Y\n{Y}\n"), tmp_path / "idx")
    return tmp_path / "idx"


def on_c(*genotypes):
    return "c", 3, "T", "C", genotypes


def on_y(*genotypes):
    return "Y", 4, "G", "A", genotypes


def add(folder, samples, *calls, **options):
    path = write(folder.parent / "calls.vcf", with_ends(vcf(samples, calls)))
    add_variants(folder, [path], 1, Report(warnings=True), **options)


@pytest.mark.parametrize(
    ("calls", "in_c", "in_y"),
    [
        ([on_c("0|1"), on_y("1")], 2, 1),
        ([on_c("0|1"), on_y("0"), on_y("./.")], 2, 2),
        ([on_c("0|1"), on_y("0"), on_y(".")], 2, 1),
        ([on_c("0/0/0"), on_y(".")], 3, 0),
        ([on_c("1"), on_y("./.")], 1, 0),
        ([on_c("./."), on_y("1")], 2, 1),
        ([on_c("1")], 1, 1),
        ([on_c(".")], 2, 2),
        ([on_c("|0|1"), on_y("/1")], 2, 1),
    ],
)
def test_ploidy(mode, folder, calls, in_c, in_y):
    add(folder, ["s"], *calls)
    names = [f"s#{i + 1}#{name}" for name, n in (("c", in_c), ("Y", in_y)) for i in range(n)]
    assert sorted(spelled(folder)) == sorted(names)
    index = fmindex.open(folder)
    assert index.count_many(["CAGG", "CATT"], samples="all").tolist() == [in_c, in_y]
    assert len(index.haplotypes) == max(in_c, in_y)


def test_a_later_file_changes_how_many_haplotypes_a_sample_has(folder):
    add(folder, ["none", "grows", "last"], on_y(".", "1", "0|1"))
    add(folder, ["grows", "none"], on_c("0|1", "1"))
    assert spelled(folder) == {
        "none#1#c": "GACTACAGG",
        "grows#1#c": C,
        "grows#1#Y": "CCTACATT",
        "grows#2#c": "GACTACAGG",
        "last#1#c": C,
        "last#1#Y": Y,
        "last#2#c": C,
        "last#2#Y": "CCTACATT",
    }


@pytest.mark.parametrize(
    ("pos", "ref", "alt", "left"),
    [
        (2, "A", "<DEL>:5", "GACAGG"),
        (2, "N", "<del>:5", "GACAGG"),
        (2, "A", "<DEL>:50", "GA"),
        (9, "G", "<DEL>:50", C),
        (2, "ATT", "<DEL>", "GAACAGG"),
        (2, "A", "<DEL>", C),
        (4, "T", "<DEL>:2", C),
    ],
)
def test_symbolic_deletions(folder, pos, ref, alt, left):
    content = with_ends(vcf(["s"], [("c", pos, ref, alt, ["1"])]))
    add_variants(
        folder, [write(folder.parent / "calls.vcf", content)], 1, Report(), skip_symbolic=left == C
    )
    assert spelled(folder) == {"s#1#c": left, "s#1#Y": Y}
    assert fmindex.open(folder).count(left, samples="all") == 1


@pytest.mark.parametrize(
    ("alt", "info", "left"),
    [
        ("<DEL>", "SVLEN=3", "GACAGG"),
        ("<DEL>", "SVTYPE=DEL;SVLEN=-3", "GACAGG"),
        ("<DEL>", "SVLEN=1;END=5", "GACAGG"),
        ("<DUP>,<DEL>", "SVLEN=1,3", "GACAGG"),
        ("<CN2>,<CN0>", "SVLEN=3", "GACAGG"),
        ("<DEL:ME:ALU>", "CIEND=0,2;END=5", "GACAGG"),
        ("<CN0>", "END=5", "GACAGG"),
        ("<DEL>", "SVLEN=.;XSVLEN=3", C),
        ("<DELETED>", "END=5", C),
        ("<CN2>", "END=5", C),
    ],
)
def test_other_spellings_of_a_deletion(folder, alt, info, left):
    content = vcf(["s"], [("c", 2, "A", alt, [str(1 + alt.count(","))])])
    content = content.replace(".\tGT", f"{info}\tGT")
    add_variants(
        folder, [write(folder.parent / "calls.vcf", content)], 1, Report(), skip_symbolic=left == C
    )
    assert spelled(folder) == {"s#1#c": left, "s#1#Y": Y}


def test_what_is_skipped_is_counted(folder, capsys):
    calls = [("c", 0, "N", ".[c:5[", ["1"]), ("c", 0, "N", "A", ["1"]), on_c("1")]
    calls += [("c", 6, "C", "C<ctg1>", ["1"]), ("c", 10, "N", "]c:1].", ["1"])]
    add(folder, ["s"], *calls, ("M", 1, "A", "C", ["1|1"]), skip_symbolic=True)
    assert spelled(folder) == {"s#1#c": "GACTACAGG", "s#1#Y": Y}
    said = capsys.readouterr().err
    assert "skipped 2 lines with POS 0" in said
    assert "skipped 3 symbolic variants" in said
    assert "skipped 1 line, for the index has no record 'M'" in said


def test_sites_only(folder, tmp_path):
    first = write(tmp_path / "mine.c.vcf", sites_only([("c", 3, "T", "C,G"), ("c", 5, "A", ".")]))
    second = write(tmp_path / "mine.Y.vcf", sites_only([("Y", 4, "G", "A")]))
    run("add-variants", folder, first, second, "-", stdin=sites_only([]).encode())
    assert spelled(folder) == {
        "mine#1#c": "GACTACAGG",
        "mine#1#Y": "CCTACATT",
        "stdin#1#c": C,
        "stdin#1#Y": Y,
    }
    assert "rename" in run("add-variants", folder, first.rename(tmp_path / ".vcf"), status=1).err
    assert "only once" in run("add-variants", folder, "-", "-", status=2).err


def test_a_file_of_other_records_is_refused_only_if_nothing_is_left(folder, tmp_path):
    other = write(tmp_path / "m.vcf", vcf(["s"], [("M", 1, "A", "C", ["1"])]))
    known = write(tmp_path / "c.vcf", vcf(["s"], [on_c("1")]))
    assert run("add-variants", folder, other, status=1).err.count("\n") == 1
    assert "warning: " in run("add-variants", folder, other, known).err
    assert spelled(folder) == {"s#1#c": "GACTACAGG", "s#1#Y": Y}


def test_the_same_sample_and_record_twice_is_refused(folder, tmp_path):
    first = write(tmp_path / "first.vcf", vcf(["s", "t"], [on_c("0|0", "."), on_y("1", "1")]))
    second = write(tmp_path / "second.vcf", vcf(["t", "s"], [on_c("1", "1|1")]))
    before = contents(folder)
    message = "has calls of the sample 's' in 'c' already"
    with pytest.raises(fmindex.InputError, match=f"second.vcf: .*first.vcf {message}"):
        add_variants(folder, [first, second], 1, Report())
    assert contents(folder) == before
    add_variants(folder, [first], 1, Report())
    with pytest.raises(fmindex.InputError, match=f"the index {message}"):
        add_variants(folder, [second], 1, Report())


@needs_bcftools
def test_the_remedies_work(folder, tmp_path):
    def refusal(*paths):
        with pytest.raises(fmindex.InputError) as caught:
            add_variants(folder, paths, 1, Report())
        return str(caught.value)

    prefixed = write(tmp_path / "prefixed.vcf", vcf(["s"], [("chrc", 3, "T", "C", ["1"])]))
    assert "it has 'c': mend the 'chr' prefix with `bcftools annotate" in refusal(prefixed)
    first = tmp_path / "first.vcf"
    names = write(tmp_path / "names", "chrc c\n")
    write(first, bcftools("annotate", "--rename-chrs", names, prefixed))
    second = write(tmp_path / "second.vcf", vcf(["s"], [("c", 1, "G", "T", ["1"])]))
    assert all(f"`bcftools {tool}" in refusal(first, second) for tool in ("concat", "reheader -s"))
    joined = write(tmp_path / "joined.vcf", bcftools("concat", first, second))
    renamed = write(tmp_path / "t.vcf", bcftools("reheader", "-s", write(names, "t\n"), second))
    add_variants(folder, [joined, renamed], 1, Report())
    assert spelled(folder) == {"s#1#c": "TACTACAGG", "s#1#Y": Y, "t#1#c": "TATTACAGG", "t#1#Y": Y}


@needs_bcftools
def test_bcf_with_latin_1_in_its_header_and_bcf_of_sites_only(folder, tmp_path):
    called = vcf(["s"], [on_c("1")]).replace("Genotype", "G\u00e9notype").encode("latin-1")
    for name, content in ("called", called), ("t", sites_only([("Y", 4, "G", "A")])):
        bcftools("view", write(tmp_path / "calls.vcf", content), "-Ob", "-o", tmp_path / name)
        add_variants(folder, [tmp_path / name], 1, Report())
    assert spelled(folder) == {"s#1#c": "GACTACAGG", "s#1#Y": Y, "t#1#c": C, "t#1#Y": "CCTACATT"}


def test_records_that_agree_share_their_ploidies(tmp_path):
    fmindex.build(write(tmp_path / "text", fasta(["ACGT"] * 300)), tmp_path / "idx")
    samples = [f"s{number}" for number in range(300)]
    add(tmp_path / "idx", samples, *((f"r{n}", 1, "A", ".", ["0|0"] * 300) for n in range(300)))
    sizes = {path.name.split(".")[0]: path.stat().st_size for path in tmp_path.glob("idx/*")}
    assert sizes["fmindex"] < 15_000 and sizes["ploidy"] + sizes["variants"] < 5000
