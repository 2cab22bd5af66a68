"""Only the haplotypes that a file states are stored. What else is refused, and what allows it."""

import re
from collections import defaultdict

import pytest
from helpers import contents, run, write
from test_haplotypes import spelled
from test_vcf import read_vcf
from test_vcf_fields import bcftools, needs_bcftools

import fmindex
from fmindex._features.cohort.vcf import Leniency

TEXT = "GATTACAGG"
FASTA = "".join(f">{name}\n{TEXT}\n" for name in ("c", "chrd", "Y"))
HEADER = """\
##fileformat=VCFv4.2
##contig=<ID=c>
##contig=<ID=chrc>
##contig=<ID=chrd>
##contig=<ID=d>
##contig=<ID=Y>
##INFO=<ID=END,Number=1,Type=Integer,Description="">
##FORMAT=<ID=GT,Number=1,Type=String,Description="">
##FORMAT=<ID=DP,Number=1,Type=Integer,Description="">
##FORMAT=<ID=PS,Number=1,Type={},Description="">
#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT s t
"""


@pytest.fixture(params=["vcf", pytest.param("bcf", marks=needs_bcftools)])
def calls(request, tmp_path):
    def written(*lines, name="calls", ps_type="Integer"):
        content = HEADER.format(ps_type) + "".join(line + "\n" for line in lines)
        path = write(tmp_path / name, content.replace(" ", "\t"))
        return write(path, bcftools("view", "-Ou", path)) if request.param == "bcf" else path

    return written


@pytest.fixture
def folder(tmp_path):
    fmindex.build(write(tmp_path / "text.fa", FASTA), tmp_path / "idx").close()
    return tmp_path / "idx"


def states_its_phase(lines):
    """Are any two heterozygous calls of a sample in a record phased with each other?"""
    phases = defaultdict(list)
    for line in lines:
        chrom, *_, keys, s, t = line.split()
        for sample, column in enumerate([s, t]):
            call = dict(zip(keys.split(":"), column.split(":"), strict=False))
            if len(set(re.split("[/|]", call["GT"].replace(".", "0")))) > 1:
                phases[chrom, sample].append(None if "/" in call["GT"] else call.get("PS", "."))
    return all(len(p) == 1 or (len(set(p)) == 1 and None not in p) for p in phases.values())


def test_unphased_calls_in_any_order(mode, calls, random):
    text = fmindex.from_text(FASTA)._stored.reference
    outcomes = []
    for _ in range(30):
        ps_type = random.choice(["Integer", "String"])
        names = [".", "0", "7", "300", "2000000000"] + ["PATMAT", "HOMVAR"] * (ps_type == "String")
        usual = random.choice(names)
        lines = []
        for position in random.sample([2, 5, 7], 3) * 2:
            keys = random.choice(["GT:PS", "GT:DP:PS"] + ["GT"] * (usual == "."))
            columns = []
            for _ in "st":
                call, *rest = random.choices("0012.", k=random.choice([1, 2, 2, 3]))
                call += "".join(random.choice("||||||||||/") + allele for allele in rest)
                ps = usual if random.random() < 0.9 else random.choice(names)
                fields = [{"GT": call, "DP": "9", "PS": ps}[key] for key in keys.split(":")]
                columns.append(":".join(fields).removesuffix(":." * (random.random() < 0.5)))
            chrom = random.choice(["c", "chrd"])
            lines.append(f"{chrom} {position} . A C,G . . . {keys} {' '.join(columns)}")
        path = calls(*lines, ps_type=ps_type)
        sizes = {"batch_bytes": random.choice([1, 500, 10_000])}
        outcomes.append(states_its_phase(lines))
        if outcomes[-1]:
            read_vcf(path, text, Leniency(), **sizes)
        else:
            with pytest.raises(fmindex.InputError, match=r"of '[st]' is heteroz.*unphased=True"):
                read_vcf(path, text, Leniency(), **sizes)
    assert 3 < sum(outcomes) < 27


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("c 5 . A C . . . GT 0|0 0/1", "c:5: .* of 't' is heterozygous.*--unphased"),
        ("c 2 . A <INV> . . END=6 GT 1|0 0|0", "c:2: .*'<INV>'.*--skip-symbolic"),
        ("c 2 . A C,A[c:8[ . . . GT 1|1 2|2", "c:2: .*--skip-symbolic"),
        ("c 0 . N .[c:5[ . . . GT 1|1 0|0", "c:0: .*--skip-symbolic"),
        ("c 2 . A <DEL> . . . GT 1|1 0|0", "no END after POS and no SVLEN.*--skip-symbolic"),
        ("c 2 . G <DEL> . . END=5 GT 0|0 0|0", "c:2: REF is 'G' but the index has 'A'"),
        ("c 2 . G <*> . . . GT 0|0 0|0", "c:2: REF is 'G'"),
        ("chrc 2 . A C . . . GT 1|1 0|0", "no record 'chrc'; it has 'c'"),
        ("d 2 . A C . . . GT 1|1 0|0", "no record 'd'; it has 'chrd'"),
    ],
)
def test_a_refusal_leaves_the_index_as_it_was(folder, calls, line, said):
    before = contents(folder)
    first = calls("Y 2 . A C . . . GT 1 1", name="first")
    with pytest.raises(fmindex.InputError) as caught:
        fmindex.add_variants(folder, [first, calls("c 7 . A T . . . GT 0|0 0|1", line)])
    assert re.search(said.replace("--", "").replace("-", "."), str(caught.value))
    assert contents(folder) == before


def test_a_file_with_no_genotype_is_refused(folder, calls):
    with pytest.raises(fmindex.InputError, match="no line has a GT"):
        fmindex.add_variants(folder, calls("c 2 . A C . . . DP 3 4"))


def test_the_options_that_say_what_is_meant(folder, calls):
    path = calls("c 2 . A C . . . GT 0/1 0/0", "c 5 . A T,<INV> . . END=8 GT 1/0 2/2")
    run("add-variants", folder, path, "--unphased", "--skip-symbolic")
    found = spelled(folder)
    assert [found[f"{name}#c"] for name in ("s#1", "s#2", "t#1")] == [
        "GATTTCAGG",
        "GCTTACAGG",
        TEXT,
    ]


@pytest.mark.filterwarnings("ignore:.*skipped")
def test_what_needs_no_option(folder, calls):
    lines = "c 2 . N C,<INV> . . . GT 1/1 0/1", "c 5 . A *,<*>,<NON_REF> . . . GT 1|2 3|3"
    fmindex.add_variants(folder, calls(*lines)).close()
    found = spelled(folder)
    assert [found[f"{name}#c"] for name in ("s#1", "t#1")] == ["GCTTACAGG", TEXT]


@pytest.mark.parametrize("missing", [".", "./."])
@pytest.mark.parametrize("order", [1, -1])
def test_a_y_with_no_call_has_no_copy(folder, calls, missing, order):
    def copies():
        with fmindex.open(folder) as index:
            hits = index.search(["ACAGG"], samples="all")
            found = [f"{index.haplotypes[h]}#Y" for h in hits.haplotype[hits.record == 2]]
        assert found == [name for name in spelled(folder) if name.endswith("Y")]
        return found

    on_y = calls(f"Y 2 . A C . . . GT 0 {missing}", f"Y 3 . T C . . . GT . {missing}", name="y")
    for path in [on_y, calls("c 2 . A C . . . GT 0|1 0|1")][::order]:
        fmindex.add_variants(folder, path).close()
    assert copies() == ["s#1#Y"]
    fmindex.add_variants(folder, calls("Y 2 . A C . . . GT . 1")).close()
    assert copies() == ["s#1#Y", "t#1#Y"]
