"""`--windows`, against the same search for a file that spells each window out."""

import tracemalloc

import numpy as np
import pytest
from helpers import fasta, layout, output, run, tricky_text, with_gaps, write

import fmindex
from fmindex._features import tiling
from fmindex._io.patterns import Patterns
from fmindex._runtime.arrays import Strings
from fmindex._runtime.report import Report

OPTIONS = [
    "",
    "--count --both-strands",
    "--count --mismatches=1 --circular",
    "--format=tsv --one-based --context=2",
    "--format=bed --edits=1 --sites --both-strands",
    "--format=counts --max-hits=2 --mismatches=1 --best",
]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("options", OPTIONS)
def test_against_windows_spelt_out(request, monkeypatch, tmp_path, random, options, seed):
    if seed == 0:
        request.getfixturevalue("little_room")
    monkeypatch.setattr(tiling, "BATCH_PATTERNS", random.choice([1, 7, 1000]))
    records = [with_gaps(random, tricky_text(random, length)) for length in (50, 3, 20)]
    text = write(tmp_path / "text", fasta(records))
    fmindex.build(text, tmp_path / "idx", alphabet="dna", **layout(random))
    size = random.choice([2 if "=1" in options else 1, 5, 12])
    genes = [records[0][-20:], "A", records[2][:size], records[2][:16].lower()]
    names = ["=gene", "b", "c:1", "d"] if seed else ["1", "2", "3", "4"]
    named = list(zip(names, genes, strict=True))
    given = "".join(f">{name}\n{gene}\n" if seed else f"{gene}\n" for name, gene in named)
    spelt = "".join(
        f">{name}:{at + ('one-based' in options)}\n{gene[at : at + size]}\n"
        for name, gene in named
        for at in range(len(gene) - size + 1)
    )
    command = "query", tmp_path / "idx", *options.split()
    as_in_windows = [] if "--iupac" in options else ["--no-iupac"]
    expected = output(tmp_path, *command, write(tmp_path / "windows", spelt), *as_in_windows)
    genes = write(tmp_path / "genes", given)
    assert output(tmp_path, *command, genes, f"--windows={size}") == expected


def test_windows_of_bytes(mode, tmp_path):
    fmindex.build(write(tmp_path / "text", "to be, To be"), tmp_path / "idx", alphabet="bytes")
    command = "query", tmp_path / "idx", "-pto b", "--windows=3", "--format=counts"
    assert output(tmp_path, *command)[1:] == [["1:0", "seq", "1"], ["1:1", "seq", "2"]]


@pytest.mark.parametrize("size", [8, 10**25])
def test_a_short_pattern_gives_a_warning_and_no_window(tmp_path, size):
    fmindex.build(write(tmp_path / "text", "GATTACA"), tmp_path / "idx")
    genes = write(tmp_path / "genes.fa", ">a\nGATTACA\n>b\n")
    done = run("query", tmp_path / "idx", genes, "--windows", size, "--count")
    assert not done.out
    assert "warning: 2 patterns shorter than" in done.err and "genes.fa, pattern 'a'" in done.err


def test_a_window_has_a_letter(tmp_path):
    assert "from 1" in run("query", tmp_path, "-pA", "--windows=0", status=2).err


def test_windows_stream():
    gene = Patterns(Strings(np.zeros(10**7, np.uint8), np.array([0, 10**7])))
    tracemalloc.start()
    try:
        count = sum(map(len, tiling.windows_of([gene], 20, 0, Report())))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert count == 10**7 - 19 and peak < 10**7


@pytest.mark.parametrize("content", [">p\n" + "GATT\n" * 500, "GATT" * 500])
def test_a_record_may_be_longer_than_a_pattern(tmp_path, monkeypatch, content):
    monkeypatch.setattr("fmindex._io.source.MAX_PATTERN", 100)
    monkeypatch.setattr("fmindex._io.source.CHUNK_SIZE", 100)
    fmindex.from_text("GATTGA").save(tmp_path / "idx")
    patterns = write(tmp_path / "patterns", content)
    counts = output(tmp_path, "query", tmp_path / "idx", patterns, "--windows=4", "--count")
    assert counts == ([["1"], ["1"], ["1"], ["0"]] * 500)[:-3]
