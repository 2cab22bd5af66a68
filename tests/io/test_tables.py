"""Patterns as people keep them: in tables, and pasted from papers."""

import csv
import io
import time
from itertools import chain, repeat

import pytest
from helpers import FORMS, letters, run, write

import fmindex
from fmindex._io import source
from fmindex._io.alphabet import DNA, Alphabet
from fmindex._io.pattern_files import HowToRead, read_patterns
from fmindex._runtime.report import Report

PROTEIN = Alphabet("ACK", is_dna=False)


@pytest.fixture
def read(tmp_path, monkeypatch):
    def read(content, block_size=1 << 20, alphabet=DNA, columns=(), names=None):
        path = write(tmp_path / "patterns", content)
        report = Report(warnings=True, notes=True)
        monkeypatch.setattr(source, "CHUNK_SIZE", block_size)
        return [
            (batch.names[i].decode() if batch.names else None, batch.letters[i].decode())
            for batch in read_patterns(path, alphabet, report, HowToRead(columns, names))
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
        ("1\tgrna\n2\tcat\n", [("1", "grna"), ("2", "cat")]),
        ("7\tGATT\nACA\n", [(None, "GATT"), (None, "ACA")]),
        ("4\tGATT\nx\tACA\n", [("4", "GATT"), ("x", "ACA")]),
        ("8\tsequence\n3\tcat\n", [(None, "sequence"), (None, "cat")]),
        ("rat\t\n\tcat\ndog \t\n", [(None, "rat"), (None, "cat"), (None, "dog")]),
        ("\tsequence\n0\tGATT\n", [("GATT", "GATT")]),
        (
            "primer F,GTGYCAGCMGCC\nprimer R,AC\n",
            [("primer F", "GTGYCAGCMGCC"), ("primer R", "AC")],
        ),
        ("seq1\tMKV\nseq_b\tRRY\n", [("seq1", "MKV"), ("seq_b", "RRY")]),
        ("id,pattern\nprimer 1,MKV\n", [("primer 1", "MKV")]),
        ("A1,GATT\nB1,\n,CC\n", [("A1", "GATT"), ("B1", ""), ("3", "CC")]),
        ('"x"\n"GATT"\n"CC"\n', [(None, "GATT"), (None, "CC")]),
        (b"4\tGATT\xff2\tCC\xff", [(None, "GATT"), (None, "CC")]),
        ("Sequence\nGATT\n", [(None, "GATT")]),
        ('# mine, "old\nf1,GATT\n', [("f1", "GATT")]),
        ("name,sequence\n", []),
        ("Name,Forward,Reverse\n", []),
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
    for alphabet in DNA, PROTEIN:
        assert read(content, alphabet=alphabet) == read(content, 11, alphabet) == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("GATT\tTACA\n", "line 1: several columns"),
        ("GATTACAGAY,GATTACAGAT\n", "line 1: several columns"),
        ("My primers,\nf,GATT\n", "line 1: a title with no header"),
        ("Name,Probe,Flank\ng,GATT,CCGGATT\n", "line 1: several .* --column among 1 'Name', 2 'Pr"),
        ("Name,Primer 1,Primer 2\ng,GATT,CCGG\n", "line 1: several columns"),
        ("Id,Outer F,Outer R,Inner F,Inner R\ng,GATT,CCGG,ATTA,CGGA\n", "line 1: several"),
        ("g,400,GATT,CCGG\n", "line 1: several columns .* among 1, 2, 3, 4"),
        ("Name,Tm\nf,58\n", "line 1: no column of patterns"),
        ("GAT TAC A\n", "line 1: a blank"),
        ("GAT TYC\n", "line 1: a blank"),
        ("f1 GATT\nr1 CC GG\n", "line 1: the digit"),
        ("f1 GATT\n" * 200 + "r1 CC GG\n", "line 201: not 2 cells"),
        ("f,GA7T\nr,CCGG\np,ATTA\n", "line 1: the digit '7'"),
        ("GAT[TC]ACA\n", "line 1: the character '.'"),
        ("GAT/iSp18/ACA\n", "line 1: the character '/'"),
        ("f1,GATT\nTACA\n", "line 2: too few cells"),
        ("name,sequence\nf,GA7T\n", "line 2: the digit '7'"),
        ("name\tsequence\n1\tfwd\tGATTACA\n", "line 2: more cells than the header"),
        ('name,sequence,note\nf,GATT,"x\nr,TACA,"y"\n', "line 2: a cell opens with a quote"),
        ("GATT,\nTACA,\n", "line 1: the character ','"),
        ("GATT\nf,TACA\n", "line 1: several columns"),
        ("7\tGATTACA\n7\tGA", "line 2: the file ends after 2 of 7 letters"),
        (b"7\tGATTACA\xff7\tGA", "line 1: the file ends after 2 of 7"),
        ("7\tGATTACA\n" * 200 + "7\tGA", "line 201: the file ends"),
        ("Gene,Primer sequence\nCAT,F: GATTACA\n", "line 2: the character ':'"),
        ("Name,Forward,Reverse,Probe\np,GATTACA,CCTGCAT,ACGGT\n", "line 1: several"),
        ("Name,Guide,Context\np,GATTACA,CCGATTACACC\n", "line 1: several"),
        ("5'-GA\u00b7T-3'\n".encode("latin-1"), "line 1: this is not UTF-8"),
        (b"5\x81\x66-GAT-3\x81\x66\n", "line 1: this is not UTF-8"),
        ("5'-GAT-3'".encode("utf-16-le"), "line 1: .*needs a byte-order mark"),
        ("5'-GAT\nTACA-3'\n", "line 1: the digit '5'"),
        ("3'-GAT-5'\n", "line 1: .* from its 5' end"),
        ("5'-\u0410GT-3'\n", "line 1: the character '\u0410'"),
    ],
)
def test_bad_tables(read, content, message):
    with pytest.raises(fmindex.InputError, match=f"patterns, {message}"):
        read(content)


PAIR = [("p_F", "GATTACA"), ("p_R", "CCTGCAT")]
ONE = [("p", "GATTACA")]
SHEETS = [
    ("Name,Primer F,Primer R|p,GATTACA,CCTGCAT", PAIR),
    ("Gene,Reverse (5'-3'),Forward (5'-3'),Size|p,CCTGCAT,GATTACA,120", PAIR),
    ("Assay,FwdPrimer,RevPrimer|p,GATTACA,CCTGCAT", PAIR),
    ("Gene,Primer sequence|CAT,GATTACA", [("CAT", "GATTACA")]),
    ("Name,Site|BstYI,RGATCY", [("BstYI", "RGATCY")]),
    ("Gene,Sequence|none,|p,GATTACA", [("none", ""), *ONE]),
    (",Barcode|p,GATTACA", ONE),
    ("Primers for PCR,|Barcode,Primer|GATTACA,p", ONE),
    ("Guide,Oligo|A,GATTACA", [("A", "GATTACA")]),
    ("Primer name,Oligo,Dir|p,GAATTC,F|h,GGATCC,R", [("p", "GAATTC"), ("h", "GGATCC")]),
    ("id,left_seq,right_seq|p,GATTACA,CCTGCAT", PAIR),
    ("Gene,F,R|p,GATTACA,CCTGCAT", PAIR),
    ("p,GATTACA,CCTGCAT", PAIR),
    ("p,GATTACA,CCTGCAT,10,500", PAIR),
    ("Name,Fw,Rv|p,GATTACA,CCTGCAT", PAIR),
    ("Name,Anti-sense,Sense|p,CCTGCAT,GATTACA", PAIR),
    ("Name,For,Rv for qPCR|p,GATTACA,CCTGCAT", PAIR),
    ("Name,27F,R2|p,GATTACA,CCTGCAT", PAIR),
    ("name,f_rc,r_rc,f,r|p,TGTAATC,ATGCAGG,GATTACA,CCTGCAT", PAIR),
    ("Name,Forward,Reverse|p,GATTACA,TGTAATC", [("p_F", "GATTACA"), ("p_R", "TGTAATC")]),
    ("Name,Forward,Reverse complement|p,GATTACA,TGTAATC", ONE),
    ("Name,Other strand,Sequence|p,TGTAATC,GATTACA", ONE),
    ("p,GATTACA,TGTAATC", ONE),
    ("Name,DNA,RNA|p,GATTACA,gauuaca", ONE),
    ("Name,Sequence,A(260)|p,GATTACA,1", ONE),
    ("Gene,Target|ACTB,GATTACAGATTACAGG", [("ACTB", "GATTACAGATTACAGG")]),
    ("Sequence,Code,Name|GATTACA,p,|CCGG,A2,h", [*ONE, ("h", "CCGG")]),
    ("Forward,Reverse|GATTACA,CCTGCAT", [("GATTACA_F", "GATTACA"), ("GATTACA_R", "CCTGCAT")]),
    ("Name,Fwd,Rev|p,GATTACA,CCTGCAT|h,CCGG,", [*PAIR, ("h_F", "CCGG"), ("h_R", "")]),
    ("Guide,Target sequence|p,GATTACA", ONE),
    ("sgRNA,Spacer,Gene,sgRNA strand|p,GATTACA,TP53,+", ONE),
    ("Name,Tag|p,GATTACA", ONE),
    ("name,Mutant,count|p,GATTACA,4", ONE),
    ("Well,Sequence,Name|A1,GATTACA,p", ONE),
    ("Name,Sequence,PAM,Note|p,GATTACA,TGG,NA", ONE),
    ("#Tm,name,sequence|58,p,GATTACA", ONE),
    ("p,GATTACA,58", ONE),
    ("GATTACA,p", ONE),
    ("v,2,9,p,1,+,GATTACA|v,9,16,h,2,-,CCGG", [*ONE, ("h", "CCGG")]),
    ("AvaI,CYCGRG|p,GATTACA", [("AvaI", "CYCGRG"), *ONE]),
    ("Name,Sequence|#1,GATTACA|#2_b,CCGG", [("#1", "GATTACA"), ("#2_b", "CCGG")]),
    ("#1,GATTACA|#2,CCGG", [("#1", "GATTACA"), ("#2", "CCGG")]),
    ("name,site|p,/56-FAM/GA^TT/ZEN/A*C+A(2/6)/3IABkFQ/", ONE),
]
PEPTIDES = [
    "Peptide,Gene|PEPTIDEK,p",
    "Protein ID,Modified sequence,Sequence,Sequence length|p,PEPT[+80]IDEK,PEPTIDEK,8",
    "Peptide list,March|Name,Stripped.Sequence|p,K.PEPT[+79.966]IDEK.Q",
    "# peptide list, mine|p,PEPTIDEK",
    "#gene,peptide|p,-.PEPT(UniMod:21)IDEK.-",
    "p,PEPTIDEK",
    "PEPTIDEK,p",
    "Gene,SEQUENCE|p,PEPTIDEK",
    "Gene,PEPTIDE|p,PEPTIDEK",
    "Sequence,PEP,Name|PEPTIDEK,0.1,p",
]


def saved(table):
    """Rows are split by `|` here."""
    rows = [row.split(",") for row in table.split("|")]
    for separator in "\t,;":
        for quoting in [csv.QUOTE_MINIMAL] + [csv.QUOTE_ALL] * (not table.startswith("# ")):
            csv.writer(file := io.StringIO(), delimiter=separator, quoting=quoting).writerows(rows)
            yield file.getvalue()
        yield "".join(separator.join([*row, "", ""]) + "\n" for row in [[], *rows, []])
    if all(cell and " " not in cell for row in rows for cell in row):
        yield "".join("  ".join(row) + "\n" for row in rows)


@pytest.mark.parametrize(("table", "expected"), SHEETS, ids=lambda value: str(value)[:40])
def test_which_column(read, table, expected):
    for content in saved(table):
        assert read(content) == read(content, 7) == expected, content


@pytest.mark.parametrize("table", PEPTIDES)
def test_which_column_of_peptides(read, table):
    for content in saved(table):
        assert read(content, alphabet=PROTEIN) == [("p", "PEPTIDEK")], content


@pytest.mark.parametrize("name", ["peptide_", "Peptide ", "my seq ", "seq_"])
def test_names_that_are_like_a_header(read, name):
    expected = [(f"{name}a", "MKV"), (f"{name}b", "LLE")]
    assert read(f"{name}a,MKV\n{name}b,LLE\n", alphabet=PROTEIN) == expected


@pytest.mark.parametrize("table", ["Gene,Epitope\nTP53,MKV\n", "TP53,MKV,GAPDH\n"])
def test_peptides_with_no_known_header_need_a_column(read, table):
    with pytest.raises(fmindex.InputError, match="--column"):
        read(table, alphabet=PROTEIN)
    assert read(table, alphabet=PROTEIN, columns=["2"]) == [("TP53", "MKV")]


def test_columns_that_are_asked_for(read):
    table = "Name,Probe,Flank,Well\np,GATTACA,CCTGCAT,A1\n"
    assert read(table, columns=["PROBE"]) == ONE
    assert read(table, columns=["3", "2"], names="well") == [
        ("A1_1", "CCTGCAT"),
        ("A1_2", "GATTACA"),
    ]
    assert read("n,R,F\np,CCTGCAT,GATTACA\n", columns=["r", "f"]) == PAIR[::-1]
    assert read("GATT\tTACA\n", columns=["1", "2"]) == [("1_1", "GATT"), ("1_2", "TACA")]
    for content, columns, message in [
        (table, ["Spacer"], "'Spacer' fits no column; choose among 1 'Name', 2 'Probe', 3 'Flank'"),
        (table, ["5"], "fits no column"),
        ("Sequence\nGATT\n", ["Sequence"], "not a table"),
    ]:
        with pytest.raises(fmindex.InputError, match=message):
            read(content, columns=columns)


def test_the_user_is_told_what_was_read(read, capsys):
    read("Name,Sequence\n#old,CCGG\np,GAT*TACA\n")
    said = capsys.readouterr().err.splitlines()
    assert said[0].endswith("patterns from column 2 'Sequence'; names from column 1 'Name'")
    for line, words in zip(said[1:], ["line 2", "GAT*TACA"], strict=True):
        assert line.startswith("warning:") and words in line


def test_marks_in_a_list(read, capsys):
    content = "#1 first batch\n/5Phos/GATT\nC*C*T+G\n5'-/5Biosg/ AC GT-3'\n"
    assert [pattern for _, pattern in read(content)] == ["GATT", "CCTG", "ACGT"]
    assert "from 3 sequences" in capsys.readouterr().err
    assert read("C*C*T\n") == [(None, "CCT")] and read(">p\nC*CT\n") == [("p", "CCT")]
    assert read("MK*\nK.MKVLE.Q\n", alphabet=PROTEIN) == [(None, "MK*"), (None, "MKVLE")]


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
        text = file.getvalue()
        size = random.choice([5, 1000])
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
    monkeypatch.setattr(source, "MAX_PATTERN", 20_000)
    monkeypatch.setattr(source, "CHUNK_SIZE", 1000)
    blocks = chain([start], repeat(b"n" * 1000, 50), iter(lambda: pytest.fail("read on"), 0))
    monkeypatch.setattr(source, "chunks", lambda path: blocks)
    with pytest.raises(fmindex.InputError, match="longer than the limit"):
        list(read_patterns("x", DNA, Report()))


def test_long_qualities_are_no_name(read):
    assert read("@r\n" + "A" * 50_000 + "\n+\n" + "@" * 50_000, 1000) == [("r", "A" * 50_000)]


def test_a_pasted_primer_as_an_option(tmp_path):
    run("build", "-", tmp_path, stdin=b"CCGATTACACC")
    assert run("query", tmp_path, "-p", "5'-GAT TAC A-3'", "-p", "5`CCG3`").out == "2\n0\n"


def test_lines_that_only_seem_of_one_width(read):
    assert [pattern for _, pattern in read("ACGTA\nAC\nGT\n")] == ["ACGTA", "AC", "GT"]
    assert [pattern for _, pattern in read("2\tAC\nGATT\n2\tGT\n")] == ["AC", "GATT", "GT"]


@pytest.mark.parametrize(
    "table",
    [
        "Name,Peptide" + ",Peptide count" * 3000 + "\np,MKVLE" + ",12" * 3000,
        "Name,Peptide\np,MKVLE\n" + "#old peptide 1,a note\n" * 20_000,
    ],
    ids=["wide", "commented"],
)
def test_finding_a_header_takes_linear_time(read, table):
    """Comparing every column or comment with every other would take minutes."""
    began = time.process_time()
    assert read(table, alphabet=PROTEIN) == [("p", "MKVLE")]
    assert time.process_time() - began < 20


@pytest.mark.parametrize("table", ["PEPTIDE,alpha\nGAMMA,beta\n", "PEPTIDE\nGAMMA\n"])
def test_a_peptide_that_is_like_a_title(read, table):
    assert [letters for _, letters in read(table, alphabet=PROTEIN)] == ["PEPTIDE", "GAMMA"]


def test_patterns_that_only_0xff_parts_may_be_any_number(read, monkeypatch, random):
    monkeypatch.setattr(source, "MAX_PATTERN", 100)
    monkeypatch.setattr(source, "_FIRST_BYTES", 50)
    patterns = [letters(random, random.randint(1, 9)) for _ in range(200)]
    content = "".join(f"{len(each)}\t{each}\xff" for each in patterns).encode("latin-1")
    assert read(content, 20) == [(None, each) for each in patterns]


def test_one_column_may_give_the_patterns_and_their_names(read):
    assert read("Gene,Oligo\np,GATT\n", columns=["2"], names="2") == [("GATT", "GATT")]
