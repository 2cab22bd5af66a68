"""Patterns as people keep them: in tables, and pasted from papers."""

import csv
import io
from itertools import chain, repeat

import pytest
from helpers import FORMS, letters, run, write

import fmindex
from fmindex._formats import source
from fmindex._formats.patterns import read_patterns


@pytest.fixture
def read(tmp_path, monkeypatch):
    def read(content, block_size=1 << 20):
        monkeypatch.setattr(source, "BLOCK_SIZE", block_size)
        return [
            (batch.names[i].decode() if batch.names else None, batch.letters[i].decode())
            for batch in read_patterns(write(tmp_path / "patterns", content))
            for i in range(len(batch))
        ]

    return read


@pytest.mark.parametrize(
    "table",
    [
        "f\tGATTACA\nr\tCCGG\n",
        "\tf\tGATTACA\n\tr\tCCGG\n",
        "sep=;\nf;GATTACA;\n;;\nr ; CC GG\n",
        ";;\n;Name;Sequence\n;f;GATTACA\n;r;CCGG\n",
        "Primer list, March\n\nName,Oligo\nf,GATTACA\nName,Oligo\nr,CCGG\n",
        "Primer order,2024,\nName,Tm,Seq\nf,1,GATTACA\n,2,\nr,3,CCGG\n",
        "Primer list,\nName,Guide\nf,GATTACA\nr,CCGG\n",
        "Primer\tSequence (5'-3')\nf\t5'-GAT TAC A-3'\nr\t5'-CCGG\n",
        "Sequence Name,Sequence,GC,Tag\nf,GATTACA\nr,CCGG\n",
        "primer_id,primer_seq\nf,GATTACA\nr,CCGG,a note\n",
        "SEQUENCE;name\nGATTACA;f\nCCGG;r\n",
        ",sequence\nf,GATTACA\nr,CCGG\n",
        '"Name" , "Seq\n(5 to 3)","Note"\n"f","GATT\nACA","a ""b"",\n#c"\nr,CCGG,"hot" start\n',
        "# mine\n#name,sequence\nf,GATTACA\n# x,y\nr,CCGG\n",
        "; by hand\n>f\n;old\nGATT\nACA\n>r\n5'-CC GG-3'\n",
    ],
)
def test_tables_in_every_form(read, table):
    for form in FORMS.values():
        for size in 3, 1 << 20:
            assert read(form(table.encode()), size) == [("f", "GATTACA"), ("r", "CCGG")]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("101\tGATTACA\n3\tCCG\n", [("101", "GATTACA"), ("3", "CCG")]),
        ("7\tGATTACA\n03\tCCG\n", [(None, "GATTACA"), (None, "CCG")]),
        ("1\tpattern\n2\tcat\n", [("1", "pattern"), ("2", "cat")]),
        ("7\tGATT\nACA\n", [(None, "GATT"), (None, "ACA")]),
        ("4\tGATT\nx\tACA\n", [("4", "GATT"), ("x", "ACA")]),
        ("8\tsequence\n3\tcat\n", [(None, "sequence"), (None, "cat")]),
        ("seq\t\n\tcat\ndog \t\n", [(None, "seq"), (None, "cat"), (None, "dog")]),
        ("\tsequence\n0\tGATT\n", [("0", "GATT")]),
        (
            "primer F,GTGYCAGCMGCC\nprimer R,AC\n",
            [("primer F", "GTGYCAGCMGCC"), ("primer R", "AC")],
        ),
        ("seq1\tMKV\nseq_b\tLLE\n", [("seq1", "MKV"), ("seq_b", "LLE")]),
        ("id,pattern\nprimer 1,MKV\n", [("primer 1", "MKV")]),
        ("A,GATT\nB,\n,CC\n", [("A", "GATT"), ("B", ""), ("3", "CC")]),
        ("name,sequence\n", []),
        ('name,seq\nx,"' + "AC" * 100_000 + '"\n', [("x", "AC" * 100_000)]),
        (
            "5'-GAT\tTAC A-3'\n5\u2032\u2013CCG\u20133\u2032\n5\u2019 AC 3\u2019",
            [(None, "GATTACA"), (None, "CCG"), (None, "AC")],
        ),
        ("x,5\u2019\u2013GA\u00a0T\u20133\u2019".encode("cp1252"), [("x", "GAT")]),
        ("x,5\u2019\u2013GA\u00a0T\u20133\u2019".encode("mac_roman"), [("x", "GAT")]),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_names_and_lengths(read, content, expected):
    assert read(content) == read(content, 11) == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("GATT\tTACA\n", "line 1: two sequences"),
        ("Forward,Reverse\nGATTACAGAY,GATTACAGAT\n", "line 2: a sequence in place of a name"),
        ("My primers,\nf,GATT\n", "line 1: a title with no header"),
        ("f,GATT,58\n", "line 1: more than two columns"),
        ("f,GATT\nTACA\n", "line 2: too few cells"),
        ("Name,Bases\nf,GATT\n", "line 1: the header names no column"),
        ("name,sequence\nf,GA7T\n", "line 2: the digit '7'"),
        ("name\tsequence\n1\tfwd\tGATT\n", "line 2: more cells than the header"),
        ('name,sequence,note\nf,GATT,"x\nr,TACA,"y"\n', "line 2: a cell opens with a quote"),
        ("GATT,\nTACA,\n", "line 1: the character ','"),
        ("GATT\nf,TACA\n", "line 2: the character ','"),
        ("5'-GAT\nTACA-3'\n", "line 1: the digit '5'"),
        ("3'-GAT-5'\n", "line 1: .* from its 5' end"),
        ("5'-\u0410GT-3'\n", "line 1: the character '\u0410'"),
    ],
)
def test_bad_tables(read, content, message):
    with pytest.raises(fmindex.InputError, match=f"patterns, {message}"):
        read(content)


def test_mangled_tables(read, random):
    """A written table reads back. One change to it is refused, or leaves the other rows whole."""
    for _ in range(400):
        rows = [
            (f"p{i}" + random.choice(["", " x", ",y", ';"z']), letters(random, 12))
            for i in range(6)
        ]
        notes = ["", "58,5", 'a "b"', "c;\nd", "\t"]
        table = [("Name", "Note", "Sequence")] + [(n, random.choice(notes), p) for n, p in rows]
        quoting = random.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
        csv.writer(
            file := io.StringIO(), delimiter=random.choice("\t,;"), quoting=quoting
        ).writerows(table)
        text, size = file.getvalue(), random.choice([5, 1000])
        assert read(text, size) == rows
        at = random.randrange(len(text))
        text = text[:at] + random.choice([*'\t,;"\n #A7\0', ""]) + text[at + random.randrange(2) :]
        try:
            found = read(text, size)
        except fmindex.InputError:
            continue
        assert len({pattern for _, pattern in rows} - {pattern for _, pattern in found}) <= 2, text


@pytest.mark.parametrize("form", ["lines", "course", "fasta", "fastq"])
def test_mangled_lists(read, random, form):
    layout = {
        "lines": "{1}\n",
        "course": "9\t{1}\n",
        "fasta": ">{0}\n{1}\n",
        "fastq": "@{0}\n{1}\n+\nIIIIIIIII\n",
    }[form]
    for _ in range(400):
        patterns = [letters(random, 9) for _ in range(6)]
        text = "".join(layout.format(f"p{i}", pattern) for i, pattern in enumerate(patterns))
        assert [pattern for _, pattern in read(text)] == patterns
        at = random.randrange(1, len(text))
        text = (
            text[:at] + random.choice([*'\t,;"\n #A7>@+\0', ""]) + text[at + random.randrange(2) :]
        )
        try:
            found = read(text)
        except fmindex.InputError:
            continue
        assert found == read(text, 5)
        assert len(set(patterns) - {pattern for _, pattern in found}) <= 2, text


@pytest.mark.parametrize(
    "start",
    [
        b">",
        b"; x\n> ",
        b">a\nAC\n>",
        b"@",
        b"@a\nAC\n+\nII\n@",
        b"name,seq\n",
        b'name,seq\n"',
        b"seq,name\nAC,",
        b"f,AC\n" * 200,
    ],
    ids=len,
)
def test_an_endless_name_is_refused(monkeypatch, start):
    blocks = chain([start], repeat(b"n" * 1000, 50), iter(lambda: pytest.fail("read on"), 0))
    monkeypatch.setattr(source, "blocks", lambda path: blocks)
    with pytest.raises(fmindex.InputError, match="the name is longer"):
        list(read_patterns("x"))


def test_long_qualities_are_no_name(read):
    assert read("@r\n" + "A" * 50_000 + "\n+\n" + "@" * 50_000, 1000) == [("r", "A" * 50_000)]


def test_a_pasted_primer_as_an_option(tmp_path):
    run("build", "-", tmp_path, stdin=b"CCGATTACACC")
    assert run("query", tmp_path, "-p", "5'-GAT TAC A-3'", "-p", "5`CCG3`").out == "2\n0\n"


def test_lines_that_only_seem_of_one_width(read):
    assert [pattern for _, pattern in read("ACGTA\nAC\nGT\n")] == ["ACGTA", "AC", "GT"]
    assert [pattern for _, pattern in read("2\tAC\nGATT\n2\tGT\n")] == ["AC", "GATT", "GT"]
