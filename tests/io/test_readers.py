"""Reading texts and patterns as people save them, and refusing the rest clearly."""

import bz2
import gzip
import lzma
import re
from contextlib import suppress

import pytest
from helpers import FORMS, write
from hypothesis import given
from hypothesis import strategies as st

import fmindex
from fmindex._io import source
from fmindex._io.alphabet import DNA, Alphabet
from fmindex._io.pattern_files import read_patterns
from fmindex._io.patterns import as_one_pattern
from fmindex._io.regions import TO_THE_END, Excerptable, parse_region
from fmindex._runtime.report import Report

LETTERS = Alphabet("ACK", is_dna=False)


@pytest.fixture(params=[1, 5, 1 << 20])
def block_size(request, monkeypatch):
    monkeypatch.setattr(source, "CHUNK_SIZE", request.param)


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz") / "input"


def records_of(folder, content, **options):
    index = fmindex.build(write(folder / "text.txt", content), folder / "idx", **options)
    return {name: index.extract(record=name) for name, _ in index.records}


def patterns_of(path):
    return [
        (
            batch.names[i].decode() if batch.names else str(batch.first + i + 1),
            batch.letters[i].upper(),
        )
        for batch in read_patterns(path, LETTERS, Report())
        for i in range(len(batch))
    ]


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_texts_in_every_form(tmp_path, block_size, form):
    plain = b"46\t\n" + b"acgu" * 10 + b"\nNNRY.x$\n"
    assert records_of(tmp_path, form(plain), alphabet="dna") == {"seq": "ACGT" * 10 + "NNRY.X"}
    genome = b">a the first > all the others, by far\nAC GT\nnn\n>b\n> c\tx\nNNN\n  >d\nT\n"
    assert records_of(tmp_path, form(genome)) == {"a": "ACGTNN", "b": "", "c": "NNN", "d": "T"}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_patterns_in_every_form(tmp_path, block_size, form):
    def read(content):
        return patterns_of(write(tmp_path / "patterns", form(content)))

    assert read(b"# mine\n2\n3\tTAT\n\n#x\n aga\n") == [("1", b"TAT"), ("2", b"AGA")]
    assert read(b">p one\nAC\nGT\n>e\n>\nk*\n") == [("p", b"ACGT"), ("e", b""), ("3", b"K*")]
    reads = b"@r x\nACGA\n+\n@III\n@s\nGT\n+s\n#>\n@e\n\n+\n\n@w\nAC\nG\n+\nI\n+I\n"
    assert read(reads) == [("r", b"ACGA"), ("s", b"GT"), ("e", b""), ("w", b"ACG")]


@pytest.mark.parametrize(
    ("text", "is_dna"),
    [("NNNN", True), ("AAU", True), ("ACGTACGTAR", True), ("ACGUACGUAR", True),
     ("ACGTACGTR", False), ("AAAAAAAAAAAB", False), ("MKVLAAG*", False)],
)  # fmt: skip
def test_the_alphabet_follows_from_the_letters(text, is_dna):
    index = fmindex.from_text(text)
    assert index.count(text) == (not is_dna or text == "AAU")
    assert index.extract() == (text.replace("U", "T") if is_dna else text)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "no letters"),
        (b">a\n>b\n", "no letters"),
        (b"12\t\xff", "no letters"),
        (b"ACGT\nAC7T\n", "line 2, column 3: the digit '7'"),
        (b"8ACGT", "line 1, column 1: the digit '8'"),
        (b"AC$GT", "column 3: the character '$'"),
        (b"AC\xff\n" + b"\n" * 40 + b"GT", "line 1, column 3: the byte 0xFF"),
        (b">a\nAC$\n>b\nGT\n", "line 2, column 3"),
        (b">a\n" + b"ACGT" * 10 + b">b\nGT\n", "line 2, column 41: the character '>' inside"),
        (b"ACGT\n>b\nGT\n", "line 2, column 1: the character '>'"),
        (b"\nmy gene\n" + b"ACGT" * 50, "line 2, column 5: 'E' is no DNA letter"),
        (b"...", "no letters"),
        (
            b"to be, or",
            "inside the sequence; remove it, or build with alphabet=",
        ),
        (b"\n# mine\nACGT\n", "line 2, column 1: a comment, which only FASTA may have"),
        (b";x\n>a\nAC;GT\n", "line 3, column 3: the character ';'"),
        (b">x\nA\n>y\nC\n>x\nG\n", "line 5: the name 'x' is taken by the record on line 1"),
        (b">" + b"n" * 10_001 + b"\nA\n", "longer than the limit of 10,000"),
        (b">a\x1b[2J\nA\n", "the name holds the byte 0x1B"),
        ("ACGT".encode("utf-16-le"), "byte-order mark"),
        (">a\nAC\n>b\nGT\n".encode("utf-16-le"), "byte-order mark"),
        (b"@r\nAC\nGT\n", "if this is no FASTQ, build with alphabet="),
        (gzip.compress(b"ACGT" * 500)[:-9], "cut off"),
        (bz2.compress(b"ACGT" * 500)[:-9], "cut off"),
        (lzma.compress(b"ACGT" * 500)[:-9], "cut off"),
        (b"PK\x03\x04....", "zip"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_texts(tmp_path, block_size, content, message):
    with pytest.raises(fmindex.InputError, match=rf"text\.txt.*{re.escape(message)}"):
        records_of(tmp_path, content)
    assert not (tmp_path / "idx").exists()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"TAT\nTA GA\n", "line 2: a blank"),
        (b"\n\nTAT\n12\n", "line 4: the digit '1'"),
        (b">p\nAC\nA,C\n", "line 3: the character ','"),
        (b"@r\nACGT\n+\nIIII\nACGT\n", "line 5: expected a FASTQ header"),
        (b"@r\nACGT\n+\nIIIII\n", "line 1: the qualities of 'r'"),
        (b"@q\nA\n+\nI\n@r\nACGT\n+\nII\n", "line 5: the file ends inside 'r'"),
        (b">p\nA\n>" + b"n" * 10_001 + b"\nA\n", "line 3: the name is longer"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_patterns(tmp_path, block_size, content, message):
    with pytest.raises(fmindex.InputError, match=f"patterns.txt, {message}"):
        patterns_of(write(tmp_path / "patterns.txt", content))


@pytest.mark.parametrize(
    "content",
    [b"A" * 9000, b">p\n" + b"AC\n" * 3000, b"@r\n" + b"AC\n" * 3000, b"AC\n" * 3000],
    ids=len,
)
def test_limit_on_pattern_length(tmp_path, monkeypatch, content):
    monkeypatch.setattr(source, "CHUNK_SIZE", 100)
    monkeypatch.setattr(source, "MAX_PATTERN", 1000)
    with pytest.raises(fmindex.InputError, match="limit of 1,000 letters"):
        bomb = write(tmp_path / "bomb", gzip.compress(content))
        list(as_one_pattern(read_patterns(bomb, DNA, Report()), "bomb", 1000))


FRAGMENTS = b"A,c,GT,N,>,@,+,#,\n,\n,\r,\t, ,7,$,-,*,\xff,\xfe,\xc2,\xef\xbb\xbf,\x00,\x1f\x8b,BZh9"
noise = st.binary(max_size=60) | st.lists(st.sampled_from(FRAGMENTS.split(b",")), max_size=30).map(
    b"".join
)


@given(noise)
def test_any_bytes_as_a_text(data):
    with suppress(fmindex.FMIndexError):
        index = fmindex.from_text(data)
        assert len(index.extract()) == len(index) == sum(length for _, length in index.records)


@given(st.sampled_from([b"", b">", b"@"]), noise)
def test_any_bytes_as_patterns(scratch, lead, data):
    with suppress(fmindex.FMIndexError):
        for batch in read_patterns(write(scratch, lead + data), DNA, Report()):
            assert re.fullmatch(rb"[A-Za-z*]*", batch.letters.data.tobytes())


@given(st.text("a:-,{}019", max_size=9) | st.text(max_size=9))
def test_any_text_as_a_region(text):
    with suppress(fmindex.FMIndexError):
        region = parse_region(text, {"a": Excerptable(9, None)}.get)
        assert region.start >= 0 and (region.stop == TO_THE_END or region.stop > region.start)


def test_a_dot_is_an_uncalled_base_only_in_a_read(tmp_path):
    [batch] = read_patterns(write(tmp_path / "patterns", b"@a\nA.T\n+\nIII\n"), DNA, Report())
    assert batch.letters[0] == b"ANT"
    with pytest.raises(fmindex.InputError, match=r"line 2: .*motif"):
        list(read_patterns(write(tmp_path / "patterns", b">a\nA.T\n"), DNA, Report()))
