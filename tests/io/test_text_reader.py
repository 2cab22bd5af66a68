"""Texts against a plain reading of the rules, however they are cut into blocks."""

import io
import re
import shutil
import subprocess
import threading
from contextlib import nullcontext
from itertools import chain, repeat

import pytest
from helpers import letters, run, write

import fmindex
from fmindex._core.plan import BuildOptions
from fmindex._core.store import packing
from fmindex._core.store.packing import PackedText
from fmindex._io import source
from fmindex._io.text_files import TextFiles, lone_text
from fmindex._io.text_reader import TextReader
from fmindex._runtime.report import Report
from fmindex._runtime.threads import Pool


def plain_reading(text):
    """The records, and whether blanks stood between letters; None for a text to refuse."""
    lines = [line.strip() for line in text.split("\n") if line.strip()]
    uncommented = [line for line in lines if line[0] not in ";#"]
    is_fasta = bool(uncommented) and uncommented[0][0] == ">"
    records = [] if is_fasta else [["seq", ""]]
    blanks = False
    for line in uncommented if is_fasta else lines:
        if is_fasta and line[0] == ">":
            records.append([[*line[1:].split(), "seq"][0], ""])
        elif re.fullmatch(r"[A-Za-z*. \t-]+", line):
            records[-1][1] += "".join(line.split())
            blanks |= len(line.split()) > 1 and not is_fasta
        else:
            return None
    return records, blanks


def test_mangled_texts(random):
    pieces = [*"AcGTNEx*-.;#>  \t\n\n\n", "\n>", "\n;", "\n #", "ACGT" * 10, "ACGT\n", "!"]
    accepted = 0
    for _ in range(3000):
        text = random.choice(["", ">a\n", "; b >\n>a;\n", ">" + "a" * 40 + "\n"])
        text += "".join(random.choices(pieces, k=random.randrange(12)))
        size = random.choice([1, 2, 7, 1000])
        blocks = (text[i : i + size].encode() for i in range(0, len(text), size))
        try:
            reader = TextReader(blocks, lambda line=None: "x", takes_gaps=True)
            read = list(reader.pieces(Pool(0)))
        except fmindex.InputError:
            assert plain_reading(text) is None, text
            continue
        names = [name.decode() or "seq" for _, each in read for name in each.names.tolist()]
        texts = b"".join(piece for piece, _ in read).decode().split(">")[:-1]
        records = [list(record) for record in zip(names, texts, strict=True)]
        assert (records, reader.line_with_blanks is not None) == plain_reading(text), text
        accepted += 1
    assert accepted > 500


@pytest.mark.parametrize(
    ("text", "is_dna"),
    [("GAT------TACA...", True), ("A-.", True), ("GATXXXXXXTACA", True), ("AAXX", False),
     ("MKTAYGC" + "X" * 60, False), ("ACGTACGTR" + "-" * 9, False), ("MKV--LE.MK.", False)],
)  # fmt: skip
def test_gaps_and_masks_keep_their_place(tmp_path, text, is_dna):
    said = run("build", "-", tmp_path, "--keep-gaps", stdin=text.encode()).err
    assert ("(DNA" in said) == is_dna
    index = fmindex.open(tmp_path)
    assert index.extract() == text
    for word in re.findall("[ACGT]+" if is_dna else "[A-Z]+", text):
        assert index.locate(word).tolist() == [m.start() for m in re.finditer(f"(?={word})", text)]


def test_no_hit_touches_a_gap():
    index = fmindex.from_text("MKV-LE.MK", keep_gaps=True)
    assert index.count_many(["VL", "VEL", "EM", "EEM"]).tolist() == [0, 0, 0, 0]
    assert not len(index.search(["KVELE", "LEEMK"], mismatches=1).start)


@pytest.mark.parametrize(
    ("text", "refusal"),
    [(b"the quick fox", "line 1: blanks.*bytes.*letters"), (b">p\nMKV LE\n", None),
     (b"GAT TAC A", None), (b"6 abraca $", None), (b">p q\n MKV \t\n LE\n", None),
     (b">p\nMKV.LE.", None), (b">a\nAC\n--GT", "line 3, column 1: .*ungap.*keep_gaps"),
     (b"50\nGATTACA", "length as 50 but holds 7 .* cut off"), (b"8\tGATTACA\n", "cut off")],
)  # fmt: skip
@pytest.mark.filterwarnings("error")
def test_a_text_is_read_whole_or_refused(text, refusal):
    with pytest.raises(fmindex.InputError, match=refusal) if refusal else nullcontext():
        assert len(fmindex.from_text(text))


@pytest.mark.parametrize("text", [b"50\nGATTACA\xff", b"3\nGATTACA", b"8\nGATTACA$"])
def test_another_wrong_length_loses_nothing(text):
    with pytest.warns(UserWarning, match="gives its length"):
        assert fmindex.from_text(text).extract() == "GATTACA"


@pytest.mark.skipif(not shutil.which("sed"), reason="needs sed")
@pytest.mark.parametrize(
    "text",
    ["ORIGIN\n   1 mkvlaagpet dl\n  13 fg\n//\n", ">p1\n mkvlaagpet dl  12\n fg    14\n//\n"],
)
def test_the_command_that_strips_numbers(tmp_path, text):
    said = run("build", write(tmp_path / "my text", text), tmp_path / "idx", status=1).err
    subprocess.run(said.partition("with: ")[2], shell=True, cwd=tmp_path, check=True)
    index = fmindex.build(tmp_path / "stripped.txt", tmp_path / "idx")
    assert index.extract() == "MKVLAAGPETDLFG"


def test_an_endless_name_is_refused():
    blocks = chain([b">a\nAC\n>"], repeat(b"n" * 1000, 99), iter(lambda: pytest.fail("read on"), 0))
    with pytest.raises(fmindex.InputError, match="line 3: the name is longer"):
        list(TextFiles(lone_text(blocks, "x"), "word").pieces(Pool(0)))


def test_inosine_is_n():
    index = fmindex.from_text("CCGATTACACCGATCACA")
    assert index.search(["GATiACA"], iupac=True).start.tolist() == [2, 11]
    assert index.search(["TGTIATC"], iupac=True, both_strands=True).start.tolist() == [2, 11]
    assert index.count("GATIACA", iupac=False) == 0


@pytest.mark.parametrize("threads", [1, 2])
def test_wrapped_texts_on_threads(tmp_path, monkeypatch, random, threads):
    """Two short lines, together as wide as the others, must not upset the count of lines."""
    monkeypatch.setattr(source, "CHUNK_SIZE", 700)
    monkeypatch.setattr(packing, "PIECE_LETTERS", 256)
    lines = [letters(random, 9, "ACGTacgtN") for _ in range(900)]
    lines[400] = "ACGT\nACGT"
    lines[700] = "NNNN..RRR"
    text = "\n".join([">a", *lines[:600], ">b", *lines[600:]])
    index = fmindex.build(write(tmp_path / "text", text), tmp_path / "idx", threads=threads)
    records, _ = plain_reading(text)
    assert [index.extract(record=name) for name, _ in records] == [r.upper() for _, r in records]
    with pytest.raises(fmindex.InputError, match="line 904, column 1: the digit"):
        fmindex.build(write(tmp_path / "text", text + "\n7"), tmp_path / "idx", threads=threads)


def test_one_thread_starts_no_other(monkeypatch):
    monkeypatch.setattr(threading.Thread, "start", lambda self: pytest.fail("a second thread"))
    packed = PackedText(
        lone_text(iter([b"ACGT" * 9] * 9), "x"), BuildOptions(), io.BytesIO, Pool.of(1), Report()
    )
    assert packed.length == 4 * 9 * 9 + 1


def test_a_header_may_have_any_length():
    blocks = [b">a first", *[b" word" * 999] * 40, b"\nAC\n>b", b" " * 99_999, b"\nGT"]
    read = list(TextFiles(lone_text(iter(blocks), "x"), "word").pieces(Pool(0)))
    assert b"".join(piece for piece, _ in read) == b"AC>GT>"
    said = b"".join(each.rest + b"|".join([b"", *each.texts.tolist()]) for _, each in read)
    assert said == b"|a first" + b" word" * 999 * 40 + b"|b"
