"""`--cigar`, against the whole table of edit distances."""

from itertools import groupby

import oracle
import pytest
from helpers import fasta, layout, mutated, output, piece_of, run, tricky_text, vcf, write

import fmindex
from fmindex._core import letters


def steps_of(pattern, text, indels, iupac):
    """Walk back from the table's last cell, and take a gap only where nothing else is as good."""

    def differs(i, j):
        return text[j] != pattern[i] and not (iupac and text[j] in oracle.CODES.get(pattern[i], ""))

    if not indels:
        return "".join("=X"[differs(i, i)] for i in range(len(pattern)))
    table = [[i + j for j in range(len(text) + 1)] for i in range(len(pattern) + 1)]
    for i in range(len(pattern)):
        for j in range(len(text)):
            gap = min(table[i][j + 1], table[i + 1][j]) + 1
            table[i + 1][j + 1] = min(table[i][j] + differs(i, j), gap)
    i, j, steps = len(pattern), len(text), ""
    while i or j:
        if i and j and table[i][j] == table[i - 1][j - 1] + differs(i - 1, j - 1):
            step = "=X"[differs(i - 1, j - 1)]
        else:
            step = "I" if i and table[i][j] == table[i - 1][j] + 1 else "D"
        i, j, steps = i - (step != "D"), j - (step != "I"), step + steps
    return steps


def check(table, patterns, head=0, tail=0, indels=False, iupac=False):
    assert table[0][-1] == "cigar"
    for cells in table[1:]:
        row = dict(zip(table[0], cells, strict=True))
        pattern, text = patterns[int(row["pattern"]) - 1], row["match"]
        steps = "=" * len(pattern)
        if head + tail < len(pattern):
            middles = (each[head : len(each) - tail] for each in (pattern, text))
            steps = "=" * head + steps_of(*middles, indels, iupac) + "=" * tail
        assert row["cigar"] == "".join(f"{len([*same])}{step}" for step, same in groupby(steps))
        assert len(steps) - steps.count("=") == int(row["distance"])


@pytest.mark.parametrize("seed", range(20))
def test_against_the_whole_table(mode, monkeypatch, tmp_path, random, seed):
    monkeypatch.setattr(letters, "LETTERS_AT_ONCE", random.choice([50, 1 << 22]))
    kind = random.choice(["dna", "dna", "dna", "letters", "bytes"])
    alphabet = {"dna": "ACGT", "letters": "EFHIK", "bytes": "aAbB."}[kind]
    records = [tricky_text(random, length, alphabet) for length in (60, 4, 25)]
    named = {f"r{number}": text for number, text in enumerate(records)}
    fmindex.from_text(named, alphabet=kind, **layout(random)).save(tmp_path / "idx")
    errors = random.choice([1, 2, 3, 6])
    indels = seed % 4 > 0
    iupac = kind == "dna" and random.random() < 0.4
    head, tail = random.choices([0, 0, 0, 1, 3], k=2)
    pieces = [piece_of(random, records[0] * 2, 25).ljust(2 * errors + 1, "A") for _ in range(4)]
    patterns = [
        mutated(random, p, random.randint(0, errors), alphabet + "NR", indels) for p in pieces
    ]
    flags = [f"--{'edits' if indels else 'mismatches'}={errors}", "--format=tsv", "--context=0"]
    flags += [f"--exact-head={head}", f"--exact-tail={tail}", *["--iupac"] * (iupac and seed % 2)]
    flags += ["--no-iupac"] * (not iupac)
    flags += ["--both-strands"] * (kind == "dna")
    flags += [flag for flag in ("--sites", "--circular") if random.random() < 0.4]
    command = "query", tmp_path / "idx", *(f"-p{pattern}" for pattern in patterns), *flags
    table = output(tmp_path, *command, "--cigar")
    check(table, patterns, head, tail, indels, iupac)
    assert [row[:-1] for row in table] == output(tmp_path, *command)


@pytest.mark.parametrize(
    ("pattern", "option", "cigars"),
    [
        ("gauuaca", "--mismatches=1", ["7="]),
        ("GANTACA", "--mismatches=1", ["7="]),
        ("GAXTACA", "--mismatches=1", ["2=1X4="]),
        ("GAITACA", "--iupac", ["7="]),
        ("TGTAAATC", "--edits=1", ["3=1I4="]),
        ("TGTATC", "--edits=1", ["3=1D3="]),
        ("TTTTTTT", "--edits=1", []),
    ],
)
def test_examples(tmp_path, pattern, option, cigars):
    fmindex.build(write(tmp_path / "text", "CCCCGATTACACCCC"), tmp_path / "idx")
    command = "query", tmp_path / "idx", "--both-strands", "--format=tsv", "--cigar"
    assert [row[-1] for row in output(tmp_path, *command, "-p", pattern, option)[1:]] == cigars


def test_in_haplotypes(tmp_path):
    fmindex.build(write(tmp_path / "text", fasta(["CCCCGATTACAGGCCC"])), tmp_path / "idx")
    calls = write(tmp_path / "calls.vcf", vcf(["s"], [("r0", 8, "T", "TG", ["0|1"])]))
    fmindex.add_variants(tmp_path / "idx", calls)
    command = "query", tmp_path / "idx", "-pGATTACAGG", "--samples=all", "--edits=1", "--sites"
    table = output(tmp_path, *command, "--format=tsv", "--cigar")
    assert [row[-1] for row in table] == ["cigar", "9=", "4=1D5="]


def test_it_needs_its_table(tmp_path):
    assert "--format tsv" in run("query", tmp_path, "-pA", "--cigar", status=2).err
