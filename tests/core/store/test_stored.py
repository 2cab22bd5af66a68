"""Stored indexes: those of earlier releases, damaged ones, and positions past 32 bits."""

import json
import shutil
from contextlib import suppress
from dataclasses import replace

import numpy as np
import oracle
import pytest
from helpers import PROJECT, contents, letters, run, vcf, write
from hypothesis import given
from hypothesis import strategies as st

import fmindex
from fmindex._core.hit_lines import HitWriter
from fmindex._core.hits import Hits
from fmindex._core.options import SearchOptions
from fmindex._core.store import stored
from fmindex._core.store.container import MAGIC, Container
from fmindex._runtime.arrays import Strings, read_only

FORMAT_1 = PROJECT / "tests/format1"


def test_an_index_of_format_1_opens_whole():
    """These folders stand for users' indexes. Never build them again."""
    for name in "dna", "letters":
        assert run("verify", FORMAT_1 / name).out.startswith("ok")
    index = fmindex.open(FORMAT_1 / "dna")
    records = ["GATTACA" * 3 + "NNNR" + "ACGTACGGTTCAGGATCCAT" * 30, "", "TTAC"]
    assert index.records == [("one", 625), ("empty", 0), ("two", 4)]
    assert [index.extract(record=number) for number in range(3)] == records
    for pattern in "A", "TTAC", "ACAGATT", "CATACGTACGGTTCAGGATCCATAC":
        assert index.locate(pattern).tolist() == oracle.scan("".join(records), pattern)
        assert index.count(pattern) == len(oracle.scan("".join(records), pattern))
    assert index.haplotypes == ["s#1", "s#2", "t#1"]
    assert index.extract(0, 12, "s#1#one") == "GCTTAGATTACA"
    hits = index.search("TACCCGGGT", samples="all", both_strands=True)
    assert (hits.haplotype.tolist(), hits.start.tolist()) == ([1, 2], [28, 28])
    assert fmindex.open(FORMAT_1 / "letters").locate("abra").tolist() == [0, 7]


@pytest.mark.parametrize("ending", ["", "-compact"])
def test_an_index_of_format_2_opens_whole(ending):
    """Nor these. Between them they hold every coding of the BWT."""
    dna, raw = (PROJECT / f"tests/format2/{name}{ending}" for name in ("dna", "bytes"))
    assert run("verify", dna).out.startswith("ok") and run("verify", raw).out.startswith("ok")
    index = fmindex.open(dna)
    text = "GATTACA" * 3 + "NNNR" + "ACGTACGGTTCAGGATCCAT" * 30 + "TTAC"
    assert (index.records, index.extract()) == ([("one", 625), ("empty", 0), ("two", 4)], text)
    for pattern in "A", "TTAC", "CATACGTACGGTTCAGGATCCATAC":
        assert index.locate(pattern).tolist() == oracle.scan(text, pattern)
        assert index.count(pattern) == len(oracle.scan(text, pattern))
    assert (index.extract(0, 4, "s#2#one"), index.extract(record="s#1#two")) == ("GCTT", "TTAGGC")
    hits = index.search(["GCTTACA", "TTAGGC"], samples="all")
    assert (hits.haplotype.tolist(), hits.record.tolist()) == ([1, 0], [0, 2])
    index = fmindex.open(raw)
    data = bytes(range(256)) + b"To be, or not to be.\n" * 40
    assert index.extract().encode(errors="surrogateescape") == data
    for pattern in b"\0\1", b"\xffT", b"o be", b"or not to be.\nTo be, or":
        assert index.locate(pattern).tolist() == oracle.scan(data, pattern)


def test_an_index_of_format_3_opens_whole():
    """Nor this. It has two shards, each with members of its own, and both lists and sets."""
    assert run("verify", PROJECT / "tests/format3/dna").out.startswith("ok")
    index = fmindex.open(PROJECT / "tests/format3/dna")
    assert index.haplotypes == ["s#1", "s#2", "t#1", "u#1", "u#2"]
    starts = [index.extract(0, 8, f"{name}#one") for name in index.haplotypes]
    assert starts == ["GATTAGAT", "GCTTAGAT", "GATTAGAT", "GATTACAG", "GATTACAG"]
    twos = [index.extract(record=f"{name}#two") for name in ("s#1", "t#1", "u#1", "u#2")]
    assert twos == ["TTAGGC", "TTAC", "TTAC", "TTAGGC"]
    hits = index.search(["ACGTAGGCGG", "TTAGGC"], samples="all")
    assert (hits.haplotype.tolist(), hits.record.tolist()) == ([1, 0, 4], [0, 2, 2])
    assert (hits.start.tolist(), hits.reference_start.tolist()) == ([23, 0, 0], [25, 0, 0])


def test_an_index_of_format_4_opens_whole():
    """Nor these, of two genomes with a sample, and of documents."""
    dna, documents = (PROJECT / "tests/format4" / name for name in ("dna", "documents"))
    assert run("verify", dna).out.startswith("ok") and run("verify", documents).out.startswith("ok")
    table = fmindex.open(dna).table("TTAC", add="file,description", samples="all")
    assert [table[name].tolist() for name in ("record", "file", "description")] == [
        ["s#1#one", "s#1#three"],
        ["a", "b"],
        ["the first", ""],
    ]
    table = fmindex.open(documents).table("cat", add=["description", "line"])
    assert table["record"].tolist() == ["d.jsonl#1", "d.jsonl#3"]
    assert (table["description"].tolist(), table["line"].tolist()) == (['{"id":7}', ""], [301, 1])


@pytest.mark.parametrize("old", ["format1/letters", "format2/bytes", "format3/dna"])
def test_what_an_earlier_format_lacks_needs_a_new_build(old):
    with pytest.raises(fmindex.InputError, match="build it again"):
        fmindex.open(PROJECT / "tests" / old).table("A", add="line" if "bytes" in old else "file")


@pytest.fixture(params=["format1/dna", "format2/dna-compact", "format3/dna"])
def folder(request, tmp_path):
    return shutil.copytree(PROJECT / "tests" / request.param, tmp_path / "idx")


@pytest.mark.parametrize("folder", ["format1/dna"], indirect=True)
def test_an_index_of_format_1_takes_more_samples(folder, tmp_path):
    def state():
        facts = json.loads(run("info", folder, "--json").out)
        assert facts["bytes"] == sum(path.stat().st_size for path in folder.iterdir())
        index = fmindex.open(folder)
        names = [f"{name}#{record}" for name in ("s#1", "s#2", "t#1") for record in ("one", "two")]
        return facts["format_version"], {name: index.extract(record=name) for name in names}

    version, spelled = state()
    assert version == 1
    on_two = write(tmp_path / "two.vcf", vcf(["u", "t"], [("two", 1, "T", "G", ["1", "."])]))
    on_one = write(tmp_path / "one.vcf", vcf(["u", "s"], [("one", 1, "G", "C", ["0|1", "."])]))
    run("add-variants", folder, on_two, on_one)
    assert state() == (3, spelled)
    assert run("query", folder, "-p", "GTAC", "--samples", "u").out.count("#two") == 1
    again = write(tmp_path / "again.vcf", vcf(["s"], [("one", 1, "G", "C", ["1"])]))
    assert "'s' in 'one' already" in run("add-variants", folder, again, status=1).err
    assert run("verify", folder).out.startswith("ok")


HARMS = {
    "missing": lambda path: path.unlink(),
    "empty": lambda path: path.write_bytes(b""),
    "cut off": lambda path: path.write_bytes(path.read_bytes()[:-1]),
    "too long": lambda path: path.write_bytes(path.read_bytes() + b"\n"),
    "zeroed": lambda path: path.write_bytes(bytes(path.stat().st_size)),
}


@pytest.mark.parametrize("harm", HARMS.values(), ids=HARMS)
def test_each_harmed_file_is_named(folder, harm):
    for name, content in contents(folder).items():
        harm(folder / name)
        with pytest.raises(fmindex.BadIndexError, match=name):
            fmindex.open(folder)
        write(folder / name, content)


def test_every_byte_is_under_a_checksum(folder):
    files = contents(folder)
    for name in stored.MANIFEST, min(name for name in files if name.startswith("segment")):
        for at in range(0, len(files[name]), 3):
            changed = bytearray(files[name])
            changed[at] ^= 0x2A
            write(folder / name, changed)
            with pytest.raises(fmindex.BadIndexError, match=name):
                fmindex.open(folder)
        write(folder / name, files[name])


def test_verify_names_every_damaged_file(folder):
    names = sorted(path.name for path in folder.glob("*.fmi"))
    for name in names:
        data = bytearray((folder / name).read_bytes())
        data[64] ^= 1
        write(folder / name, data)
    said = run("verify", folder, status=1).err
    assert all(name in said for name in names)


@pytest.mark.parametrize("seed", range(45))
def test_garbled_arrays_never_crash_or_hang(mode, monkeypatch, tmp_path, random, seed):
    """A large file is not verified on opening. Interpreted, any stray subscript would raise."""
    monkeypatch.setattr(Container, "verify", lambda file: None)
    text = letters(random, 1500, random.choice(["ACGT", "ACGT", "ABCDEFGH"]))
    text = text[:30] * 50 if seed % 3 == 2 else text  # which is coded as runs
    fmindex.build(
        write(tmp_path / "text", text),
        tmp_path / "idx",
        segment_size=800,
        overlap=20,
        compact=seed % 3 > 0,
    ).close()
    path = random.choice([*tmp_path.glob("idx/segment*"), *tmp_path.glob("idx/text*")])
    data = bytearray(path.read_bytes())
    for _ in range(random.choice([1, 10, 300])):
        data[random.randrange(64, len(data) - 200)] = random.choice(
            [0, 127, 128, 255, random.randrange(256)]
        )
    write(path, data)
    patterns = [text[start : start + random.choice([3, 12, 60])] for start in range(0, 1400, 90)]
    with suppress(fmindex.BadIndexError):
        index = fmindex.open(tmp_path / "idx")
        assert len(index.extract()) == len(text)
        for options in {}, {"mismatches": 1}, {"edits": 1}:
            assert len(index.count_many(patterns[:6], **options)) == 6
            assert index.search(patterns, **options).end.max(initial=0) <= len(text) + 60


def rewrite_manifest(folder, change):
    content = json.loads((folder / stored.MANIFEST).read_bytes())
    del content["crc32"]
    change(content)
    write(folder / stored.MANIFEST, stored._with_checksum(content))


def test_a_newer_format_is_told_apart(folder):
    rewrite_manifest(folder, lambda content: content.update(version=5))
    assert "version 5 is newer" in run("query", folder, "-p", "A", status=1).err


@pytest.mark.parametrize("lead", ["../", "idx/../../", "/"])
def test_a_manifest_cannot_point_outside(folder, lead):
    def change(content):
        entry = content["reference"]["files"][0]
        shutil.copy(folder / entry[0], folder.parent)
        entry[0] = (f"{folder.parent}/" if lead == "/" else lead) + entry[0]

    rewrite_manifest(folder, change)
    with pytest.raises(fmindex.BadIndexError, match=r"fmindex\.json"):
        fmindex.open(folder)


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    return shutil.copytree(FORMAT_1 / "letters", tmp_path_factory.mktemp("fuzz") / "idx")


values = (
    st.none()
    | st.integers(-2, 40)
    | st.integers()
    | st.text("AB$", max_size=3)
    | st.lists(st.integers())
)


@given(st.sampled_from(list(stored.Layout.__annotations__)), values)
def test_any_layout_gives_an_answer_or_an_error(scratch, key, value):
    shutil.copy(FORMAT_1 / "letters" / stored.MANIFEST, scratch)
    rewrite_manifest(scratch, lambda content: content["reference"]["layout"].update({key: value}))
    with suppress(fmindex.FMIndexError):
        assert len(fmindex.open(scratch).count_many(["abra", "a"])) == 2


@given(st.binary(max_size=80))
def test_any_bytes_as_a_stored_file(scratch, data):
    write(scratch / stored.MANIFEST, data)
    with pytest.raises(fmindex.BadIndexError):
        fmindex.open(scratch)
    with pytest.raises(fmindex.BadIndexError):
        Container(np.frombuffer(MAGIC + data, np.uint8), "file").array(0, np.int32)


@pytest.mark.parametrize("start", [2**31 - 128, 2**32 - 128, 2**32 + 2**20])
def test_positions_past_32_bits(mode, random, start):
    """Move two real segments far into a text whose other pages are never touched."""
    from fmindex._core import search
    from fmindex._core.text import prepare
    from fmindex._features.inexact import approximate
    from fmindex._features.inexact.encoded import Batch

    text = letters(random, 255)
    moved = fmindex.from_text(text, segment_size=128, overlap=8)._stored.reference
    segments = range(start // 128, start // 128 + 2)
    moved._segments = {
        n: moved.segment(i)._replace(start=128 * n, owned_end=128 * n + 128)
        for i, n in enumerate(segments)
    }
    moved.layout = replace(moved.layout, length=start + 256)
    words = np.zeros(start // 16 + len(moved.packed.words), np.int32)
    words[start // 16 :] = moved.packed.words
    holes = [read_only(holes + start) for holes in moved.packed[3:]]
    moved.packed = type(moved.packed)((0, 1), start + 256, read_only(words), *holes)

    patterns = Strings.of([text[a:b].encode() for a, b in ((5, 60), (110, 150), (200, 255))])
    queries = prepare(patterns, moved.alphabet)
    expected = [start + 5, start + 110, start + 200]
    assert sorted(search.find(moved, segments, queries, 1000).start) == expected
    assert search.count(moved, segments, queries, 1000).tolist() == [1, 1, 1]
    for errors in "mismatches", "edits":
        found = approximate.find(
            moved, segments, Batch(patterns, np.full(3, 2), SearchOptions(**{errors: 2}))
        )
        assert sorted(found.start[found.distance == 0]) == expected
    assert moved.letters(start + 120, start + 140).tobytes().decode() == text[120:140]

    zeros = np.zeros(3, np.int64)
    starts = np.array(expected)
    hits = Hits(zeros, zeros, starts, starts, np.ones(3, np.int8), zeros)
    writer = HitWriter(moved.names, None, False, False)
    assert bytes(writer.text(hits, 0, 1, False)).split() == [b"%d" % s for s in expected]
