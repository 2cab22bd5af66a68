"""`--alphabet bytes`, against `bytes.find`."""

import codecs
import gzip
import json
from pathlib import Path

import numpy as np
import oracle
import pytest
from helpers import PROJECT, layout, piece_of, run, write

import fmindex

PROSE = Path(PROJECT, "docs/how-it-works.md").read_bytes()
TEXTS = {
    "all 256": lambda r: bytes(r.sample(range(256), 256)) + r.randbytes(400),
    "skewed": lambda r: bytes(min(255, int(r.expovariate(0.5))) for _ in range(600)),
    "marks": lambda r: bytes(r.choices(b"\x00$>\xff", k=300)),
    "one byte": lambda r: b"\xff" * 70,
    "prose": lambda r: PROSE[r.randrange(3000) :][:900],
}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", TEXTS)
def test_against_find(mode, any_kmers, random, kind, seed):
    text, options = TEXTS[kind](random), layout(random)
    options["segment_size"] = options["segment_size"] and max(options["segment_size"], 33)
    index = fmindex.from_text(text, alphabet="bytes", **options)
    patterns = [piece_of(random, text, random.choice([2, 8, 150])) for _ in range(15)]
    patterns += [pattern + random.randbytes(1) for pattern in patterns] + [text, text + b">"]
    expected = [oracle.scan(text, pattern) for pattern in patterns]
    assert [index.locate(pattern).tolist() for pattern in patterns] == expected
    assert index.search(patterns).start.tolist() == [at for each in expected for at in each]
    assert index.count_many(patterns).tolist() == list(map(len, expected))
    assert index.extract().encode(errors="surrogateescape") == text
    assert index.extract(5, 42, "seq").encode(errors="surrogateescape") == text[5:42]
    assert (len(index), index.records, index.count(b"")) == (len(text), [("seq", len(text))], 0)


def test_a_str_is_utf_8_and_nothing_is_unpacked():
    index = fmindex.from_text("\ufeffÉté, été \udcff", alphabet="bytes")
    assert [index.locate(p).tolist() for p in ("é", "\ufeff", "\udcff", "t\xe9,")] == [
        [6, 10, 13], [0], [16], [5]
    ]  # fmt: skip
    assert index.count(index.extract(4, 7)) == 1
    assert index.count_many(np.frombuffer(b", \xc3\xa9", np.uint8).reshape(2, 2)).tolist() == [1, 3]
    packed = gzip.compress(b"text")
    assert len(fmindex.from_text(packed, alphabet="bytes")) == len(packed)
    for call in index.count, lambda text: fmindex.from_text(text, alphabet="bytes"):
        with pytest.raises(fmindex.InputError, match="UTF-8"):
            call("\ud800")


def test_the_commands(tmp_path):
    text = b"\xef\xbb\xbf>a\r\n# \x1b[2J\tb\rc \r" + bytes(range(256)) * 5000
    run("build", write(tmp_path / "text", gzip.compress(text)), tmp_path, "--alphabet", "bytes")
    assert run("extract", tmp_path).stdout == text
    assert run("extract", tmp_path, "seq:4-7", "seq:2-2").stdout == b">a\r\n\xbb"
    lines = b"\xef\xbb\xbf>\r\n\n# \x1b\nb\rc\nB\rC\n \r"
    assert run("query", tmp_path, "-", stdin=lines).out.split("\n")[1:] == [
        "",
        "7",
        "14",
        "",
        "17",
        "",
    ]
    for saved in codecs.BOM_UTF8 + b">a\n", ">a\r\n".encode("utf-16"):
        assert run("query", tmp_path, "-", stdin=saved).out == "3\n"
    assert run("query", tmp_path, "-", "--join", stdin=b"# \r\n\x1b[\n").out == "7\n"
    assert run("query", tmp_path, "-p", "J\tb", "--format", "bed").out == "seq\t12\t15\t1\t0\t+\n"
    assert run("info", tmp_path).out.replace("\n", "").isprintable()
    assert json.loads(run("info", tmp_path, "--json").out)["alphabet"] == "bytes"
    for option in "--both-strands", "--iupac":
        assert "needs DNA" in run("query", tmp_path, "-p", "A", option, status=2).err
    assert "DNA" in run("align", tmp_path, "-", status=1).err
    assert "is empty" in run("build", "-", tmp_path, "--alphabet", "bytes", status=1).err
