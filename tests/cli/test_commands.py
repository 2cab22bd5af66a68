"""The commands, as whole processes."""

import json
import os
import shutil
import subprocess
import sys

import oracle
import pytest
from helpers import FMINDEX, PROJECT, letters, run, write

import fmindex
from fmindex._cli import parse, query
from fmindex._io import table
from fmindex._runtime.report import Report

GENOME = ">a first\nAACCnnGAATTC\n>=b:1\nGGTACC\n"


@pytest.fixture(scope="module")
def index(tmp_path_factory):
    folder = tmp_path_factory.mktemp("genome") / "idx"
    said = run("build", "-", folder, "--segment-size", 7, stdin=GENOME.encode())
    assert said.out == ""
    assert (
        "18 letters (DNA; 2 N or other codes, which no hit touches) in 2 records: 3 segments"
        in said.err
    )
    return folder


@pytest.mark.parametrize("name", ["1", "2"])
def test_the_samples_through_the_two_scripts(tmp_path, name):
    def script(name, *args):
        command = [sys.executable, PROJECT / name, *args]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, check=True).stdout

    text, search, expected = (
        PROJECT / f"samples/{kind}{name}.txt" for kind in ("long", "search", "expected")
    )
    script("build_index.py", text, "idx/")
    assert script("query.py", "idx/", search) == expected.read_bytes()
    bases = text.read_bytes().split()[1].decode("latin-1")
    patterns = [
        line.split()[1].rstrip(b"\xff").decode() for line in search.read_bytes().splitlines()
    ]
    assert expected.read_text().splitlines() == [
        " ".join(map(str, oracle.scan(bases, p))) for p in patterns
    ]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("", "a:1 =b:1:3\na:6\n\n"),
        ("--one-based", "a:2 =b:1:4\na:7\n\n"),
        ("--count", "2\n1\n0\n"),
        ("--count --both-strands --max-hits 2", "2\n2\n0\n"),
        ("--both-strands", "a:1+ =b:1:0- =b:1:3+\na:6+ a:6-\n\n"),
        ("--max-hits 1", "a:1\na:6\n\n"),
        ("--join", "\n"),
        (
            "--format bed --one-based",
            "a\t1\t4\t@p\t0\t+\n=b:1\t3\t6\t@p\t0\t+\na\t6\t12\tq\t0\t+\n",
        ),
        (
            "--format tsv --one-based",
            "pattern\trecord\tstart\tend\tstrand\tdistance\n"
            "'@p\ta\t2\t4\t+\t0\n'@p\t'=b:1\t4\t6\t+\t0\nq\ta\t7\t12\t+\t0\n",
        ),
    ],
)
def test_output_forms(index, options, expected):
    done = run("query", index, *options.split(), "-", stdin=b">@p\nACC\n>q\nGAATTC\n>none\n")
    assert done.out == expected
    assert ("warning: 1 pattern cut" in done.err) if "max-hits" in options else not done.err


@pytest.mark.parametrize("form", ["lines", "bed"])
def test_output_in_many_pieces(mode, little_room, monkeypatch, tmp_path, random, form):
    text, patterns = letters(random, 400, "AAC"), ["A", "G", "CC", "ACA", "G", "C"]
    fmindex.build(write(tmp_path / "text", text), tmp_path / "idx", segment_size=150)
    monkeypatch.setattr(table, "TEXT_BYTES", 150)
    words = [
        tmp_path / "idx",
        *(f"-p{p}" for p in patterns),
        "-o",
        tmp_path / "out",
        "--format",
        form,
    ]
    query.run(parse(["query", *map(str, words)]), Report())
    found = [oracle.scan(text, pattern) for pattern in patterns]
    lines = [" ".join(map(str, starts)) for starts in found]
    bed = [f"seq\t{s}\t{s + len(patterns[i])}\t{i + 1}\t0\t+" for i in range(6) for s in found[i]]
    assert (tmp_path / "out").read_text().splitlines() == (lines if form == "lines" else bed)


@pytest.mark.parametrize("name", ["#1", "track2"])
def test_a_bed_row_that_reads_as_a_comment(tmp_path, name):
    fmindex.build(write(tmp_path / "text", f">tiger\nGATT\n>{name}\nACCA\n"), tmp_path)
    done = run("query", tmp_path, "-p", "A", "-p", "CC", "--format", "bed")
    assert done.err.startswith("warning:") and done.err.count("\n") == 1 and name in done.err
    assert done.out.count(name) == 3
    assert run("query", tmp_path, "-p", "TT", "--format", "bed").err == ""
    assert run("query", tmp_path, "-p", "A", "--format", "tsv").err == ""


def test_warnings(index, tmp_path):
    said = run("query", index, "-p", "AXA", "-p", "ACC", "-p", "nn", "--quiet").err
    assert said.startswith("warning: 2 patterns with a letter") and said.count("\n") == 1
    assert "--iupac" in said and "--iupac" not in run("query", index, "-p", "AEA").err
    assert run("query", index, "-p", "ANC", "-p", "acu", "--iupac").err == ""
    assert "holds no pattern" in run("query", index, "-", stdin=b"\n").err
    said = run("build", "-", tmp_path, "--quiet", stdin=b"9\nACGT\xff").err
    assert said.startswith("warning: standard input gives its length as 9 but holds 4")


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        ("query IDX", 2, "either a file"),
        ("query IDX x -p A", 2, "either a file"),
        ("query IDX -p A --max-hits x", 2, "whole number"),
        ("query IDX -p AC --edits 1 --mismatches 1", 2, "exclude each other"),
        ("query IDX -p A --count --format bed", 2, "--count"),
        ("query IDX -p A --nope", 2, "--nope"),
        ("build x y --memory much", 2, "1G or 800M"),
        ("query IDX absent.txt", 1, "absent.txt: cannot read: No such file"),
        ("query IDX -p A --edits 1", 1, "must be fewer"),
        ("query IDX -p A,C", 1, "pattern 1: the character ','"),
        ("query IDX -p A -o absent/out", 1, "absent/out: cannot write"),
        ("query absent -p A", 1, "absent: no such folder"),
        ("query tests -p A", 1, "no index here"),
        ("build README.md README.md", 1, "needs a folder"),
        ("extract IDX c:1-2", 1, "no record named 'c'"),
        ("extract IDX a:5-2", 1, "FROM <= TO"),
    ],
)
def test_errors_are_short_and_clear(index, words, status, message):
    done = run(*(index if word == "IDX" else word for word in words.split()), status=status)
    assert message in done.err and done.err.count("\n") <= 2 and not done.out


def test_info_and_verify(index):
    facts = json.loads(run("info", index, "--json").out)
    keys = "letters", "records", "segments", "format_version"
    assert [facts[key] for key in keys] == [18, 2, 3, 4]
    assert facts["bytes"] == sum(path.stat().st_size for path in index.iterdir())
    assert "bytes per letter" in run("info", index).out
    assert run("verify", index).out.startswith("ok")


def test_extract(index):
    assert run("extract", index).out == ">a\nAACCNNGAATTC\n>=b:1\nGGTACC\n"
    done = run("extract", index, "a:4-7", "=b:1", "=b:1:5", "{=b:1}:-2", "a:12-1,000")
    assert done.out.split()[1::2] == ["CNNG", "GGTACC", "CC", "GG", "C"]
    assert done.err.startswith("warning: a:12-1,000 reaches past")


@pytest.mark.skipif(not shutil.which("samtools"), reason="needs samtools")
def test_extract_equals_samtools(tmp_path, random):
    genome = write(tmp_path / "g.fa", ">x\n" + letters(random, 500, "ACGTACGTACGTNR") + "\n")
    fmindex.build(genome, tmp_path / "idx", alphabet="dna")
    regions = ["x", "x:1-60", "x:2-122", "x:440", "x:499-700", "x:600-700"]
    theirs = subprocess.run(["samtools", "faidx", genome, *regions], capture_output=True).stdout
    assert run("extract", tmp_path / "idx", *regions).stdout == theirs


def test_a_closed_pipe_ends_quietly(tmp_path):
    fmindex.build(write(tmp_path / "text", "A" * 300_000), tmp_path / "idx")
    command = [*FMINDEX, "query", tmp_path / "idx", "-p", "A"]
    with subprocess.Popen(
        command, cwd=PROJECT, stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as job:
        assert job.stdout.read(6) == b"0 1 2 "
        job.stdout.close()
        assert (job.stderr.read(), job.wait()) == (b"", 0)


def test_a_small_query_never_imports_the_compiler(index):
    said = run("query", index, "-p", "ACC", env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}).err
    assert "numpy" in said
    assert not any(name in said for name in ("numba", "tqdm", "xopen", "divsufsort", "psutil"))


def test_the_library_is_silent(tmp_path, capfd):
    index = fmindex.build(write(tmp_path / "text", b"9\nACGT\xff"), tmp_path / "idx")
    assert len(index.search(["N", "A"], max_hits=0)) == 0
    assert capfd.readouterr() == ("", "")
    fmindex.build(tmp_path / "text", tmp_path / "idx", quiet=False)
    assert "warning:" in capfd.readouterr().err


def test_a_pattern_that_starts_with_a_dash(tmp_path):
    run("build", "-", tmp_path, "--alphabet", "bytes", stdin=b"ls --x")
    assert "--pattern=--x" in run("query", tmp_path, "-p", "--x", status=2).err
    assert run("query", tmp_path, "--pattern=--x").out == "3\n"


def test_the_summary_counts_what_no_hit_touches(tmp_path):
    said = run("build", "-", tmp_path, stdin=b">a\nACGTNNNACGTACGTACGTRACGT.\n>b\n>c\nN").err
    assert "26 letters (DNA; 6 N or other codes, which no hit touches) in 3 records" in said
    assert "(DNA) in" in run("build", "-", tmp_path, stdin=b">a\nACGT\n>b\n").err


def test_info_lists_the_records(tmp_path):
    fmindex.build(write(tmp_path / "text", ">=a b\nACGTN\n>empty\n>c\nG\n"), tmp_path / "idx")
    assert run("info", tmp_path / "idx", "--records").out == "=a\t5\nempty\t0\nc\t1\n"
