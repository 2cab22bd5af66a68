"""What adding samples writes, and what it leaves as it is."""

import json
import os
import subprocess
from functools import partial

import pytest
from helpers import FMINDEX, PROJECT, contents, fasta, letters, run, vcf, wait_for, write

import fmindex
from fmindex._core.store.staging import STAGING
from fmindex._features.cohort import merge
from fmindex._features.cohort.vcf import read_vcf


@pytest.fixture
def records(tmp_path, random):
    records = [letters(random, 300) for _ in range(4)]
    fmindex.build(write(tmp_path / "text", fasta(records)), tmp_path / "idx").close()
    return records


def deletions(records, number, genotypes):
    text = records[number]
    return [
        (f"r{number}", at + 1, text[at : at + 2], text[at], genotypes) for at in range(0, 290, 9)
    ]


def add(folder, samples, lines):
    return fmindex.add_variants(folder / "idx", write(folder / "calls.vcf", vcf(samples, lines)))


def shards(folder):
    cohort = json.loads((folder / "idx/fmindex.json").read_bytes())["cohort"]
    return {(shard["first_record"], shard["stop_record"]): shard for shard in cohort["shards"]}


def test_only_the_shards_of_a_file_s_records_are_written(compiled, monkeypatch, tmp_path, records):
    monkeypatch.setattr(merge, "SHARD_ALLELES", 40)
    add(tmp_path, ["a"], deletions(records, 0, ["1"]) + deletions(records, 3, ["1"]))
    before = shards(tmp_path)
    assert list(before) == [(0, 1), (3, 4)]
    inodes = {path: path.stat().st_ino for path in tmp_path.glob("idx/variants.*")}
    add(tmp_path, ["b", "a"], deletions(records, 1, ["0|1", "0|1"]))
    assert list(shards(tmp_path)) == [(0, 1), (1, 2), (3, 4)]
    assert inodes == {path: path.stat().st_ino for path in inodes}
    index = add(tmp_path, ["c"], deletions(records, 3, ["1"]))
    after = shards(tmp_path)
    assert after[0, 1] == before[0, 1] and after[3, 4]["alleles"] == before[3, 4]["alleles"]
    names = [f"{haplotype}#r{number}" for haplotype in index.haplotypes for number in range(4)]
    lacking = {"a#2#r0", "a#2#r3"}
    shorter = {n for n in names if n not in lacking and len(index.extract(record=n)) == 300 - 33}
    assert shorter == {"a#1#r0", "a#1#r3", "a#2#r1", "b#2#r1", "c#1#r3"}
    assert index.count_many([records[0], records[2]], samples="all").tolist() == [3, 5]


def test_small_records_share_a_shard(compiled, tmp_path, records):
    for number in 2, 0, 3:
        add(tmp_path, ["a"], deletions(records, number, ["1"]))
    assert list(shards(tmp_path)) == [(0, 4)]


def test_the_order_of_lines_changes_no_byte(compiled, monkeypatch, tmp_path, random, records):
    lines = [line for number in range(4) for line in deletions(records, number, ["0|1", "1"])]
    add(tmp_path, ["a", "b"], lines)
    expected = contents(tmp_path / "idx")
    monkeypatch.setattr("fmindex._features.cohort.add.read_vcf", partial(read_vcf, batch_bytes=500))
    monkeypatch.setattr(merge, "SORTED_BYTES", 3000)
    monkeypatch.setattr(merge, "PIECE_BYTES", 500)
    fmindex.build(tmp_path / "text", tmp_path / "idx", drop_samples=True).close()
    add(tmp_path, ["a", "b"], random.sample(lines, len(lines)))
    assert contents(tmp_path / "idx") == expected


def test_more_members_than_16_bits_hold(monkeypatch, tmp_path, records):
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")  # its kernels would be compiled for it alone
    pools = ["|".join("0" * 9_999 + "1")] * 7
    index = add(tmp_path, [*"abcdefg"], deletions(records, 0, pools)[:1])
    hits = index.search(records[0][:1] + records[0][2:30], samples="all")
    assert hits.haplotype.tolist() == list(range(9_999, 70_000, 10_000))


def test_only_samples_take_a_plain_text_past_format_2(tmp_path):
    manifest = tmp_path / "idx/fmindex.json"
    fmindex.build(write(tmp_path / "text", "GATTACA"), tmp_path / "idx").close()
    assert json.loads(manifest.read_bytes())["version"] == 2
    add(tmp_path, ["a"], [("seq", 3, "T", "C", ["1"])])
    assert json.loads(manifest.read_bytes())["version"] == 3


def test_info_sums_the_samples_up(compiled, tmp_path, records):
    samples = [f"s{number}" for number in range(300)]
    add(tmp_path, samples, deletions(records, 0, ["0|1"] * 300))
    facts = json.loads(run("info", tmp_path / "idx", "--json").out)
    assert (facts["samples"], facts["haplotypes"], facts["variants"]) == (samples, 600, 33)
    lines = [line.split() for line in run("info", tmp_path / "idx").out.splitlines()]
    assert "samples 300: s0, s1, s2, ..., s299 (--json lists all)".split() in lines
    assert ["bytes", "per", "variant", f"{facts['variant_bytes'] / 33:.1f}"] in lines


def test_memory(tmp_path, records):
    path = write(tmp_path / "calls.vcf", vcf(["a"], deletions(records, 0, ["1"])))
    with pytest.raises(fmindex.OptionError, match="at least 300M"):
        fmindex.add_variants(tmp_path / "idx", path, memory="200M")
    assert "such as 1G" in run("add-variants", tmp_path / "idx", path, "--memory=x", status=2).err
    assert "33 variants" in run("add-variants", tmp_path / "idx", path, "--memory", "300M").err


def test_a_kill_leaves_the_old_index_whole(compiled, tmp_path, records):
    """The command is killed when all its files are written, and only the manifest is to come."""
    add(tmp_path, ["a"], deletions(records, 0, ["1"])).close()
    before = contents(tmp_path / "idx")
    folder = tmp_path / "idx"
    path = write(tmp_path / "more.vcf", vcf(["b"], deletions(records, 0, ["1"])))
    program = (
        "import sys, time, fmindex; from fmindex._core.store.staging import Staging\n"
        "Staging.publish = lambda *_: time.sleep(600)\n"
        "fmindex.add_variants(*sys.argv[1:])"
    )
    with subprocess.Popen([FMINDEX[0], "-c", program, folder, path], cwd=PROJECT) as process:
        try:
            wait_for(lambda: any((folder / STAGING).glob("ploidy.*")))
        finally:
            process.kill()
    assert {name: (folder / name).read_bytes() for name in before} == before
    assert fmindex.add_variants(folder, path).haplotypes == ["a#1", "b#1"]
    assert STAGING not in os.listdir(folder)
