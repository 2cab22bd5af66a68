"""Whole alignments: single reads among pairs, and what a failed job leaves in a pipe."""

import gzip
import os
from concurrent.futures import ThreadPoolExecutor

import oracle
import pytest
from helpers import letters, write

import fmindex
from fmindex._features.align.job import compile_aligner
from fmindex._runtime.jit import runner

BGZF_END = bytes.fromhex("1b0003000000000000000000")


def test_single_reads_among_pairs_get_the_lines_that_they_get_apart(tmp_path, random):
    genome = letters(random, 3000)
    index = fmindex.from_text(genome + genome[:400])
    records = {}
    for number in range(20):
        piece = genome[100 * number :][:300] if number % 9 else letters(random, 300)
        reads = [piece[:50], oracle.reverse_complement(piece)[:50]][: random.choice([1, 2])]
        records[f"r{number}"] = [f"@r{number}\n{read}\n" for read in reads]

    def lines(sizes, **options):
        text = "".join("".join(each) for each in records.values() if len(each) in sizes)
        out = tmp_path / "out.sam"
        index.align(write(tmp_path / "reads", text), output=out, secondary=1, **options)
        return [line.split("\t") for line in out.read_text().splitlines() if line[0] != "@"]

    apart = lines([1]) + lines([2], interleaved=True)
    together = lines([1, 2], interleaved=True)
    assert together == sorted(apart, key=lambda line: int(line[0][1:]))
    assert all(int(flag) & 1 == len(records[name]) - 1 for name, flag, *_ in together)
    with pytest.warns(UserWarning, match="no two neighbours have one name"):
        lines([1], interleaved=True)


def test_the_kernels_compiled_ahead_are_those_of_a_job(tmp_path, monkeypatch, random):
    genome = letters(random, 3000)
    index = fmindex.from_text(genome)
    ahead = []
    monkeypatch.setattr(runner._Form, "fill_cache", lambda form: ahead.append(form))
    monkeypatch.setattr(runner, "forms", {})
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    compile_aligner(False, True)
    expected = set(runner.forms)
    assert len(ahead) > 10 and ahead[0].kernel.__name__ == "write_rows"
    runner.forms.clear()
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    reads = write(tmp_path / "reads", f"@r\n{genome[:100]}\n+\n{'I' * 100}\n" * 2)
    index.align(reads, output=tmp_path / "out.sam", interleaved=True)
    assert expected <= set(runner.forms)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs a named pipe")
@pytest.mark.parametrize("name", ["pipe.bam", "pipe.sam.gz"])
@pytest.mark.parametrize("threads", [1, 2])
def test_only_a_whole_stream_has_the_end_marker(tmp_path, name, threads):
    if name.endswith(".bam"):
        pytest.importorskip("pysam")
    index = fmindex.from_text("GATTACA")
    pipe = tmp_path / name
    os.mkfifo(pipe)
    good = "@read\nACGT\n+\nIIII\n"
    with ThreadPoolExecutor(1) as reader:
        got = reader.submit(pipe.read_bytes)
        index.align(write(tmp_path / "reads", good), output=pipe, threads=threads)
        assert got.result().endswith(BGZF_END) and b"read" in gzip.decompress(got.result())
        got = reader.submit(pipe.read_bytes)
        with pytest.raises(fmindex.InputError, match="ends inside"):
            index.align(write(tmp_path / "reads", good + "@cut\n"), output=pipe, threads=threads)
        assert not got.result().endswith(BGZF_END)
