"""The VCF reader on mangled input: it gives what a plain reading gives, or our own error."""

import csv
import io
import re
from collections import Counter

import numpy as np
import pytest
from helpers import write

import fmindex
from fmindex._features.cohort import vcf as reader
from fmindex._features.cohort.merge import without_overlaps
from fmindex._runtime.spool import Spool

RECORDS = {"c": "GATTACAGGCCTGCATTGCA", "Y": "CCTGCATT"}
HEADER = "##fileformat=VCFv4.4\n#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT s t\n"
BODY = """\
c 1 . G T,GAA . . . GT 1|2 |0|1
c 3 . TTA T . . DP=3 GT:DP 1/1:3 .:0
c 9 . G <DEL> . . SVTYPE=DEL;END=12 DP:GT 7:0|1 7
c 15 . A C,G,T,AA,AC,AG,AT,ACC,ACG,ACT . . . GT 10|9 ./3/0
Y 4 . G a . . . GT 1 .
M 1 . A C . . . GT 1 1
"""
LENIENT = reader.Leniency(unphased=True, skip_symbolic=True)
NOISE = [*"\t\t\n|/.,:;<>*0112ACN #", "", "", "GT", "END=", "\0", "\xe9", "9" * 30, "<DEL>"]


def mangled(random):
    text = (HEADER + BODY).replace(" ", "\t")
    for _ in range(random.choice([1, 1, 2, 4])):
        at = random.randrange(len(HEADER) - 5 if random.random() < 0.9 else 0, len(text))
        text = text[:at] + random.choice(NOISE) + text[at + random.choice([0, 1, 1, 3]) :]
    return text


def plainly(content):
    """The samples, their longest calls, and each copy's changes. Fails on a malformed file."""
    rows = [line.rstrip(" \t").split("\t") for line in content.split("\n") if line.strip(" \t")]
    header, *rows = [row for row in rows if not row[0].startswith("##")]
    longest = Counter()
    variants = []
    has_y = set()
    for chrom, pos, _, ref, alt, _, _, info, keys, *columns in rows:
        if chrom not in RECORDS:
            continue
        pos = int(pos)
        alts = alt.upper().split(",")
        for sample, column in zip(header[9:], columns, strict=True):
            fields = list(zip(keys.split(":"), column.split(":"), strict=False))
            call = next((value for key, value in fields if key == "GT"), ".")
            assert re.fullmatch(r"[/|]?(\d+|\.)([/|](\d+|\.))*", call)
            if (alleles := re.findall(r"\d+|\.", call)) != ["."]:
                longest[chrom, sample] = max(longest[chrom, sample], len(alleles))
            if chrom == "Y" and set(alleles) != {"."}:
                has_y.add(sample)
            for copy, allele in enumerate(alleles):
                if allele != "." and int(allele) and pos:
                    variants.append((chrom, sample, copy, pos, ref, alts[int(allele) - 1], info))
    return header[9:], {k: n for k, n in longest.items() if k[0] != "Y" or k[1] in has_y}, variants


def spelled_plainly(variants):
    """Each changed record of each copy; or None if variants overlap, which other tests judge."""
    texts = {}
    free = {}
    for *key, pos, ref, alt, info in sorted(variants, key=lambda variant: -variant[3]):
        key = tuple(key)
        record = RECORDS[key[0]]
        stop = pos - 1 + len(ref)
        if alt == "<DEL>":
            ends = [int(end) for end in re.findall(r"(?<![^;])END=(\d+)(?![^;])", info)]
            alt = record[pos - 1]
            stop = ends[0] if ends and ends[0] >= pos else stop
        elif alt.isalpha():
            assert ref.upper() in (record[pos - 1 : stop], "N")
        else:
            continue
        if stop > free.get(key, stop):
            return None
        text = texts.get(key, record)
        free[key] = pos - 1
        texts[key] = text[: pos - 1] + alt + text[stop:]
    return {key: text for key, text in texts.items() if text != RECORDS[key[0]]}


def read_vcf(path, text, leniency=LENIENT, **sizes):
    spool = Spool(io.BytesIO, np.uint8)
    return reader.read_vcf(path, text, spool, lambda lines: None, leniency, **sizes)


def spelled_by_reader(read):
    texts = {}
    alleles = without_overlaps(read.calls.between(0, 99), lambda: None)
    for _, start, end, letters, carriers in sorted(alleles, reverse=True):
        chrom, first = ("c", 0) if start <= len(RECORDS["c"]) else ("Y", 21)
        for member in (bit for bit in range(carriers.bit_length()) if carriers >> bit & 1):
            copy, sample = divmod(member, len(read.samples))
            key = chrom, read.samples[sample], copy
            text = texts.get(key, RECORDS[chrom])
            texts[key] = text[: start - first] + letters.decode() + text[end - first :]
    return {key: text for key, text in texts.items() if text != RECORDS[key[0]]}


def compare(path, random, times, **sizes):
    """Returns how many of the files were read."""
    fasta = "".join(f">{name}\n{text}\n" for name, text in RECORDS.items())
    text = fmindex.from_text(fasta)._stored.reference
    accepted = 0
    for _ in range(times):
        content = mangled(random)
        try:
            read = read_vcf(write(path, content), text, **sizes)
        except fmindex.InputError as error:
            assert str(error).startswith(str(path)) and "\n" not in str(error)
            continue
        samples, longest, variants = plainly(content)
        assert read.samples == samples, content
        assert longest == {
            (list(RECORDS)[record], sample): ploidy
            for record, ploidies in read.profiles.items()
            for sample, ploidy in zip(samples, ploidies, strict=True)
            if ploidy > 0
        }, content
        assert spelled_plainly(variants) in (None, spelled_by_reader(read)), content
        accepted += 1
    return accepted


@pytest.mark.parametrize("batch_bytes", [1, 1000])
def test_mangled_files(mode, tmp_path, random, batch_bytes):
    assert 50 < compare(tmp_path / "calls.vcf", random, 400, batch_bytes=batch_bytes) < 350


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("c 1 . G T . . . GT 1", "line 3, c:1: 1 column for 2 samples; is the file cut off"),
        ("c 1 . G T . . . GT 1 1 1", "line 3, c:1: 3 columns for 2 samples"),
        ("c 1 . G T . . . GT 1 1|", "the genotype '1.' of 't' is malformed"),
        ("c 1 . G . . . . GT 0 1", "names an allele that ALT lacks"),
        ("c 1 . G T . . . GT 0 0" + "/0" * 10_000, "more alleles than the limit of 10,000"),
        ("c 1 . G T7 . . . GT 0 1", "ALT 'T7' is neither"),
        ("c -1 . G T . . . GT 0 1", "line 3: POS is '-1'"),
        ("c 21 . N <DEL> . . END=30 GT 0 1", "c:21: outside the record's 20 letters"),
        ("c 1 . G T . . . GT 0 1\n" + HEADER, "line 4: a header among the variants"),
    ],
    ids=range(9),
)
def test_errors_name_the_place_and_the_cause(tmp_path, body, message):
    text = fmindex.from_text(f">c\n{RECORDS['c']}")._stored.reference
    path = write(tmp_path / "calls.vcf", (HEADER + body).replace(" ", "\t"))
    with pytest.raises(fmindex.InputError, match=message):
        read_vcf(path, text)


@pytest.mark.parametrize("separator", "\t,;")
@pytest.mark.parametrize("quoting", [csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
def test_as_a_spreadsheet_saves_it(tmp_path, separator, quoting):
    text = fmindex.from_text("".join(f">{n}\n{t}\n" for n, t in RECORDS.items()))._stored.reference
    rows = [line.split(" ") for line in (HEADER + BODY).splitlines()]
    rows[1:1] = ['##INFO=<ID=DP,Number=1,Type=Integer,Description="Depth; all">'], []
    with open(tmp_path / "saved.vcf", "w", newline="", encoding="utf-16") as file:
        writer = csv.writer(file, delimiter=separator, quoting=quoting)
        writer.writerows(row + [""] * (12 - len(row)) for row in [*rows, []] if row or not quoting)
    read = read_vcf(tmp_path / "saved.vcf", text)
    samples, _, variants = plainly((HEADER + BODY).replace(" ", "\t"))
    assert (read.samples, spelled_by_reader(read)) == (samples, spelled_plainly(variants))


def test_a_sample_s_name_holds_no_control_byte(tmp_path):
    path = write(tmp_path / "calls.vcf", HEADER.replace(" ", "\t").replace("s\t", "s\0x\t"))
    with pytest.raises(fmindex.InputError, match=r"line 2, sample .* the byte 0x00"):
        read_vcf(path, fmindex.from_text("A")._stored.reference)
