"""Reads and mates, from files in each form to batches."""

import re
from contextlib import suppress
from itertools import chain

import pytest
from helpers import letters, write
from hypothesis import given
from hypothesis import strategies as st

from fmindex import InputError, from_text
from fmindex._features.align import reads as reader
from fmindex._io import source


def fastq(*names, qualities="IIII"):
    return "".join(f"@{name}\nACGT\n+\n{qualities}\n" for name in names)


def read(folder, *texts, interleaved=False, warn=pytest.fail):
    """The name, letters, qualities and line of each read."""
    first, second, *_ = [write(folder / f"{i}.fq", t) for i, t in enumerate(texts, 1)] + [None]
    found = []
    for assemble in reader.read_batches(first, second, interleaved, warn):
        batch = assemble().reads
        data = batch.data.tobytes().decode("latin-1")
        for name, name_length, start, length, qualities, line in zip(*batch[1:], strict=True):
            quality = data[qualities:][:length] if qualities >= 0 else None
            found.append((data[name:][:name_length], data[start:][:length], quality, line))
    return found


@pytest.mark.parametrize("form", ["regular", "mixed", "fasta"])
@pytest.mark.parametrize("block", [37, 500, 1 << 20])
def test_any_layout_across_blocks_and_batches(mode, tmp_path, monkeypatch, random, form, block):
    monkeypatch.setattr(source, "CHUNK_SIZE", block)
    monkeypatch.setattr(reader, "BATCH_READS", 16)
    texts = ["", ""]
    expected = []
    for number in range(2 * 41):
        bases = letters(random, random.randrange(40))
        name = f"r{number // 2}"
        quality = "".join(random.choices("@+#I", k=len(bases)))
        record = f"@{name} x\n{bases}\n+\n{quality}\n"
        if form == "fasta":
            record = f">{name} x\n{bases[:9]}\n;comment\n{bases[9:]}\n"
            quality = None
        elif form == "mixed" and len(bases) > 30:
            record = f"@{name}\n{bases[:9]} \n{bases[9:]}\n+\n{quality[:5]}\n{quality[5:]}\n\n"
        expected.append((name, bases, quality, texts[number % 2].count("\n") + 1))
        texts[number % 2] += record
    assert read(tmp_path, *texts) == expected
    assert read(tmp_path, texts[0]) == expected[::2]


@pytest.mark.parametrize("text", ["@a\nA.T\n+\nIII\n", "@a\nA.\nT\n+\nIII\n", ";x\n>a\nA.T\n"])
def test_a_dot_is_an_uncalled_base(tmp_path, text):
    assert read(tmp_path, text)[0][1] in ("A.T", "ANT")


@pytest.mark.parametrize(
    ("first", "second", "name"),
    [
        *((f"q{a}", f"q{b}", "q") for a, b in [("/1", "/2"), ("/1", "/3"), ("/1", ""), ("", "")]),
        *((f"q{a}", f"q{b}", "q") for a, b in [(".1", ".2"), (".1", ".3"), ("_1", "_2")]),
        *((name, name, name) for name in ["q.1", "q_1", "q/3"]),
        ("q.1/1", "q.1/2", "q.1"),
    ],
)
def test_names_of_mates(mode, tmp_path, first, second, name):
    apart = read(tmp_path, fastq(first), fastq(second))
    together = read(tmp_path, fastq(first, second), interleaved=True)
    assert [each[0] for each in apart + together] == [name] * 4


def test_names_of_single_reads(tmp_path):
    found = read(tmp_path, fastq("a/1", "b/2", "c/3", "d.1", "e_1"))
    assert [each[0] for each in found] == ["a", "b", "c/3", "d.1", "e_1"]


@pytest.mark.parametrize(
    ("given", "written"),
    [("Bhhh", "#III"), (";@hl", "!!IM"), ("IIII", "IIII"), ("#hhh", "#hhh"), ("~~~~", "~~~~")],
)
def test_phred_64_becomes_phred_33(mode, tmp_path, given, written):
    assert [each[2] for each in read(tmp_path, fastq("a", "b", qualities=given))] == [written] * 2


@pytest.mark.parametrize("block", [37, 1 << 20])
@pytest.mark.parametrize(
    ("files", "written"),
    [
        ([["BBBB"] * 50 + ["hhhh"] + ["BBBB"] * 200], {"####", "IIII"}),
        ([["hhhh"] * 50 + ["#III"] + ["hhhh"] * 200], {"hhhh", "#III"}),
        ([["hhhh"] * 200, ["BBBB"] * 200], {"IIII", "####"}),
        ([["hhhh"] * 200, ["5555"] * 200], {"IIII", "5555"}),
    ],
)
def test_a_file_has_one_encoding(tmp_path, monkeypatch, block, files, written):
    monkeypatch.setattr(source, "CHUNK_SIZE", block)
    monkeypatch.setattr(reader, "BATCH_READS", 16)
    texts = ["".join(fastq("a", qualities=each) for each in file) for file in files]
    assert {each[2] for each in read(tmp_path, *texts)} == written


@pytest.mark.parametrize(("first", "last"), [("hhhh", "#III"), ("BBBB", "hhhh")])
def test_late_qualities_that_contradict_are_refused(tmp_path, monkeypatch, first, last):
    monkeypatch.setattr(source, "CHUNK_SIZE", 37)
    monkeypatch.setattr(reader, "BATCH_READS", 16)
    with pytest.raises(InputError, match=r"1\.fq: its first reads were taken as Phred"):
        read(tmp_path, fastq(*"a" * 300, qualities=first) + fastq("b", qualities=last))


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        ([fastq("a", "a@b")], "1.fq, line 5: 'a@b' is no name for SAM"),
        ([">\nACGT\n"], "line 1: '' is no name"),
        ([fastq("a", qualities="I\x7fII")], "quality outside"),
        ([f"@a\n{'A' * 5000}\n+\n{'I' * 5000}\n"], "limit of 4,095"),
        ([">a\n" + "ACGT\n" * 2000], "limit of 4,095"),
        ([">a\nAC1T\n"], "line 2: the digit"),
        ([";x\nACGT\n"], "line 2: expected a FASTA header"),
        (["ACGT\n"], "expected a FASTQ header"),
        ([fastq("a") + "@b\nAC"], "line 5: the file ends inside 'b'"),
        (["@a\nACGT\nIIII\n" + fastq("b")], "line 1: 'a' has no line '+'"),
        (["@a\nACGT\n@III\n" + fastq("b")], "line 3: 'III' has no line '+'"),
        ([fastq("a", "b"), fastq("a", "c")], "2.fq, line 5: 'c' is out of step with 'b'"),
        ([fastq("a_1"), fastq("a_3")], "'a_3' is out of step with 'a_1'"),
        ([fastq("a", "b"), fastq("a")], "1.fq, line 5: 'b' has no mate"),
        ([fastq("a"), fastq("a", "b")], "2.fq, line 5: 'b' has no mate"),
        ([fastq("a"), ""], "1.fq, line 1: 'a' has no mate"),
    ],
    ids=range(16),
)
def test_bad_reads(tmp_path, texts, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(tmp_path, *texts)


def test_single_reads_among_mates(mode, tmp_path, monkeypatch, random):
    monkeypatch.setattr(source, "CHUNK_SIZE", 50)
    monkeypatch.setattr(reader, "BATCH_READS", 16)
    names = []
    expected = []
    for number in range(300):
        endings = random.choice([[""], ["/1"], ["/2"], ["", ""], ["/1", "/2"], [".1", ".2"]])
        names += [f"r{number}{ending}" for ending in endings]
        expected += [(f"r{number}", len(endings) == 2)] * len(endings)
    names += ["run.1", "run.2", "run.2"]
    expected += [("run.1", False), ("run.2", True), ("run.2", True)]
    found = []
    for assemble in reader.read_batches(write(tmp_path / "r", fastq(*names)), None, True, print):
        batch, has_mate = assemble()
        assert has_mate.sum() % 2 == 0
        for start, length, is_mate in zip(batch.name, batch.name_length, has_mate, strict=True):
            found.append((batch.data[start:][:length].tobytes().decode(), is_mate))
    assert found == expected


@pytest.mark.parametrize("block", [7, 100, 1 << 20])
@pytest.mark.parametrize("is_tidy", [True, False])
def test_records_of_two_lines(tmp_path, monkeypatch, random, block, is_tidy):
    monkeypatch.setattr(source, "CHUNK_SIZE", block)
    text = ""
    expected = []
    for number in range(60):
        bases = letters(random, random.randrange(9))
        quality = "@" * len(bases) if number % 20 in (11, 12, 15) else None
        expected.append((f"r{number}", bases, quality, text.count("\n") + 1))
        text += f"@r{number} x\n{bases}\n" + ("" if quality is None else f"+\n{quality}\n")
        text += "" if is_tidy else random.choice(["", "", "\n", "# note\n"])
    assert read(tmp_path, text) == expected
    assert from_text(text).records == [(name, len(bases)) for name, bases, *_ in expected]


@given(
    st.lists(
        st.sampled_from([b"@r\n", b">r\n", b"ACGT\n", b"+\n", b"IIII\n", b"\n"])
        | st.binary(max_size=4)
    )
)
def test_any_bytes_as_reads(tmp_path_factory, parts):
    with suppress(InputError):
        for _, bases, quality, _ in read(tmp_path_factory.getbasetemp(), b"".join(parts), warn=str):
            assert quality is None or len(quality) == len(bases)


@pytest.mark.parametrize(
    ("start", "piece"), [(b">r\n", b"A" * 99 + b"\n"), (b">r\n", b"A"), (b"@r\n", b"A")]
)
def test_an_endless_read_is_refused_early(monkeypatch, start, piece):
    monkeypatch.setattr(source, "MAX_PATTERN", 10_000)
    monkeypatch.setattr(source, "CHUNK_SIZE", 1000)
    monkeypatch.setattr(source, "_FIRST_BYTES", 1000)
    chunks = chain([start], [piece * 1000] * 30, iter(lambda: pytest.fail("read on"), 0))
    monkeypatch.setattr(source, "chunks", lambda path: chunks)
    with pytest.raises(InputError, match=r"line [12]: .*longer than the limit"):
        list(reader.read_batches("x", None, False, pytest.fail))
