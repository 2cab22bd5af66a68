"""A BCF gives the index that its VCF gives; a mangled one gives an index or our own error."""

import re
import shutil
import subprocess
from itertools import product

import pytest
from helpers import contents, write
from test_vcf import BODY, RECORDS, read_vcf

import fmindex
from fmindex._features.cohort.add import add_variants
from fmindex._runtime.report import Report

pytestmark = pytest.mark.skipif(not shutil.which("bcftools"), reason="needs bcftools")

HEADER = """\
##fileformat=VCFv4.2
##contig=<ID=M>
##contig=<ID=Y,length=8>
##FILTER=<ID=low,Description="Not ,ID=GT,IDX=1, in \\"quotes\\"">
##INFO=<ID=DP,Number=1,Type=Integer,Description="">
##FORMAT=<ID=DP,Number=1,Type=Integer,Description="">
##INFO=<ID=AF,Number=A,Type=Float,Description="">
##INFO=<ID=SVTYPE,Number=1,Type=String,Description="">
##INFO=<ID=DB,Number=0,Type=Flag,Description="">
##INFO=<ID=END,Number=1,Type=Integer,Description="">
##INFO=<ID=SVLEN,Number=.,Type=Integer,Description="">
##FORMAT=<ID=GT,Number=1,Type=String,Description="">
##contig=<ID=c>
"""
MANY = ",".join("T" + "".join(word) for word in product("ACGT", repeat=4))  # so GT takes 16 bits
MORE = f"""\
c 20 a-name-of-over-fifteen-letters A A{"C" * 300} 9 low AF=0.5;DB GT 1 ./.
Y 1 . C <DUP>,<DEL> . . DB;SVLEN=.,-2 GT 2 1
Y 5 . C . . . . GT 0|0|0 0
Y 6 . A <CN0> . . SVLEN=70000 GT 0 1
Y 7 . T {MANY} . . . GT 256|130 0
Y 8 . T G . . . DP 3 4
"""
BODY = BODY.replace("|0|1", "0|1").replace("DP:GT 7:0|1 7", "DP:GT 7:0|1 7:.")
COLUMNS = "#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT s t\n"
FASTA = "".join(f">{name}\n{text}\n" for name, text in RECORDS.items())


def converted(path, *options):
    command = ["bcftools", "view", "--no-version", *options, path]
    return subprocess.run(command, capture_output=True, check=True).stdout


@pytest.fixture
def plain(tmp_path):
    return write(tmp_path / "calls.vcf", HEADER + (COLUMNS + BODY + MORE).replace(" ", "\t"))


@pytest.mark.parametrize("options", [["-Ob"], ["-Ou"], ["-Ob", "--drop-genotypes"]])
def test_the_same_index_as_from_the_vcf(compiled, tmp_path, plain, options):
    text = write(tmp_path / "text", FASTA)
    indexes = []
    for name, form in ("calls.bcf", options), ("calls.txt", options[1:]):
        fmindex.build(text, tmp_path / "idx", drop_samples=True).close()
        path = write(tmp_path / name, converted(plain, *form))
        add_variants(tmp_path / "idx", [path], 1, Report(), unphased=True, skip_symbolic=True)
        indexes.append(contents(tmp_path / "idx"))
    assert indexes[0] == indexes[1]


def test_keys_with_no_number_count_in_the_header_s_order(tmp_path, plain):
    data = converted(plain, "-Ou")
    text = fmindex.from_text(FASTA)._stored.reference
    size = int.from_bytes(data[5:9], "little")
    header = re.sub(rb",IDX=\d+>", b">", data[9 : 9 + size])
    bare = data[:5] + len(header).to_bytes(4, "little") + header + data[9 + size :]
    reads = [read_vcf(path, text) for path in (plain, write(tmp_path / "bare", bare))]
    ours, theirs = ([(*c[:4], c[4].rstrip(b"\0")) for c in r.calls.between(0, 99)] for r in reads)
    assert ours == theirs and len(ours) > 10


def test_mangled_files(tmp_path, random, plain):
    data = converted(plain, "-Ou")
    text = fmindex.from_text(FASTA)._stored.reference
    first = 9 + int.from_bytes(data[5:9], "little")
    refused = 0
    for _ in range(600):
        changed = bytearray(data)
        for _ in range(random.choice([1, 1, 3])):
            at = random.choice([random.randrange(len(data)), first + random.randrange(400)])
            changed[at] = random.choice([0, 0x11, 0x7F, 0x80, 0xF7, 0xFF, random.randrange(256)])
        try:
            read_vcf(write(tmp_path / "calls.bcf", changed), text)
        except fmindex.InputError as error:
            assert str(error).startswith(str(tmp_path)) and "\n" not in str(error)
            refused += 1
    assert 100 < refused < 550


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (lambda data: data[:-1], "cut off"),
        (lambda data: data + b"\0", "cut off"),
        (lambda data: data[:20], "cut off"),
        (lambda data: b"BCF\2\1" + data[5:], "another version"),
        (lambda data: data.replace(b"\x21\x04\x07", b"\x21\x04\x09"), "c:1: the genotype of 's'"),
    ],
)
def test_errors(tmp_path, plain, change, said):
    path = write(tmp_path / "calls.bcf", change(converted(plain, "-Ou")))
    with pytest.raises(fmindex.InputError, match=said):
        read_vcf(path, fmindex.from_text(FASTA)._stored.reference)
