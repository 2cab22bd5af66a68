"""Matrices, added columns, lines, documents and the library's tables, against plain loops."""

import json
import shutil
import subprocess
from collections import Counter

import numpy as np
import oracle
import pytest
from helpers import (
    FORMS,
    PROJECT,
    fasta,
    layout,
    letters,
    output,
    piece_of,
    run,
    tricky_text,
    write,
)

import fmindex
from fmindex._features import grep, matrix
from fmindex._io import source


@pytest.fixture
def genomes(tmp_path, random):
    """Each record's file, name, description and letters, in an index of three files."""
    records = []
    (tmp_path / "in").mkdir()
    for file in "a", "=b", "c":
        own = [
            (
                file,
                f"{file}{i}",
                random.choice(["", "=1+1", "a\tb  é", '"q']),
                tricky_text(random, 60),
            )
            for i in range(random.randint(1, 3))
        ]
        form = "@{1}  {2} \n{3}\n+\n" + "I" * 60 + "\n" if file == "c" else ">{1} {2}\n{3}\n"
        write(tmp_path / f"in/{file}.fa", "".join(form.format(*record) for record in own))
        records += own
    fmindex.build(tmp_path / "in", tmp_path / "idx", alphabet="dna", **layout(random))
    return sorted(records)


def guarded(text):
    return "'" * text.startswith(tuple('=+-@"')) + text


@pytest.mark.parametrize("seed", range(8))
def test_a_matrix_and_added_columns(request, monkeypatch, tmp_path, random, genomes, seed):
    if seed % 2:
        request.getfixturevalue("little_room")
        monkeypatch.setattr(matrix, "_CELLS_AT_ONCE", 5)
    texts = [text for *_, text in genomes]
    patterns = [piece_of(random, random.choice(texts), 8) + "AC" for _ in range(6)] + ["GC" * 40]
    hits = oracle.search(texts, patterns, mismatches=1, both_strands=True)
    command = "query", tmp_path / "idx", *(f"-p{p}" for p in patterns), "--both-strands"
    command += ("--mismatches=1",)
    for by, groups, group_of in [
        ([], ["=b", "a", "c"], lambda hit: genomes[hit[1]][0]),
        (["--by=record"], [record[1] for record in genomes], lambda hit: genomes[hit[1]][1]),
        (["--by=distance"], ["0", "1"], lambda hit: str(hit[5])),
    ]:
        counts = Counter((hit[0], group_of(hit)) for hit in hits)
        rows = [[str(p + 1), *(str(counts[p, each]) for each in groups)] for p in range(7)]
        printed = output(tmp_path, *command, "--format=matrix", *by)
        assert printed == [["pattern", *map(guarded, groups)], *rows]
    printed = output(tmp_path, *command, "--format=tsv", "--add=description,file")
    cells = [[cell.encode("latin-1").decode() for cell in row[6:]] for row in printed]
    described = ((genomes[hit[1]][2].replace("\t", "\\t"), genomes[hit[1]][0]) for hit in hits)
    assert cells == [["description", "file"], *([*map(guarded, row)] for row in described)]


@pytest.mark.parametrize("seed", range(4))
def test_the_librarys_table_is_the_commands(tmp_path, random, genomes, seed):
    patterns = {f"p{i}": piece_of(random, genomes[0][3], 9) + "ACG" for i in range(4)}
    file = write(tmp_path / "p.fa", "".join(f">{n}\n{p}\n" for n, p in patterns.items()))
    options = {"edits": 1, "context": seed, "windows": [None, 4][seed % 2], "add": "file"}
    flags = [f"--{name}={value}" for name, value in options.items() if value is not None]
    header, *rows = output(
        tmp_path, "query", tmp_path / "idx", file, *flags, "--format=tsv", "--cigar"
    )
    table = fmindex.open(tmp_path / "idx").table(patterns, cigar=True, **options)
    assert list(table) == header
    ours = [list(map(str, row)) for row in zip(*table.values(), strict=True)]
    assert ours == [[cell.removeprefix("'") for cell in row] for row in rows]


@pytest.mark.parametrize("library", ["pandas", "polars"])
@pytest.mark.parametrize("patterns", [[], ["GG"], ["k"]])
def test_a_table_makes_a_data_frame(library, patterns):
    index = fmindex.from_text(["é\tk\\", "k"], alphabet="bytes")
    table = index.table(patterns, context=2, add=["line", "description"])
    frame = pytest.importorskip(library).DataFrame(table)
    expected = [["1", "1"], ["1", "2"], ["\\xa9\t", ""]] if patterns == ["k"] else [[], [], []]
    assert [list(frame[name]) for name in ("pattern", "record", "before")] == expected


def test_products_by_file_and_by_distance(tmp_path, little_room):
    amplicon = "AAGATTACATTTTTCCTGCAGAA"
    texts = {"a": amplicon * 30, "b": "CCCC", "c": amplicon.replace("GATT", "GCTT")}
    for name, text in texts.items():
        write(tmp_path / f"{name}.fa", f">{name}1\n{text}\n")
    fmindex.build(sorted(tmp_path.glob("*.fa")), tmp_path / "idx")
    sheet = write(
        tmp_path / "s", "Name,F,R\nx,GGGGGGG,CTGCAGG\ng,GATTACA,CTGCAGG\ny,GGGGGGG,CCCCCCC\n"
    )
    command = "pcr", tmp_path / "idx", sheet, "--mismatches=1", "--max-size=19"
    rows = "pair a b c|x 0 0 0|g 30 0 1|y 0 0 0", "pair 0 1 2|x 0 0 0|g 30 1 0|y 0 0 0"
    for by, expected in zip(["file", "distance"], rows, strict=True):
        printed = output(tmp_path, *command, "--format=matrix", "--by", by)
        assert printed == [row.split() for row in expected.split("|")]
    assert output(tmp_path, *command, "--add=file")[-1][-1] == "c"


def test_hits_by_sample(tmp_path):
    command = "query", PROJECT / "tests/format3/dna", "-pTTAGGC", "-pGATTA", "--samples=u,s"
    hits = Counter((row[0], row[1][0]) for row in output(tmp_path, *command, "--format=tsv"))
    rows = [[pattern, str(hits[pattern, "s"]), str(hits[pattern, "u"])] for pattern in "12"]
    printed = output(tmp_path, *command, "--format=matrix", "--by=sample")
    assert printed == [["pattern", "s", "u"], *rows] and hits["1", "u"]


def test_options_that_do_not_fit(tmp_path, monkeypatch):
    fmindex.from_text(fasta(["AC", "GT"])).save(tmp_path / "idx")
    monkeypatch.setattr(matrix, "MAX_GROUPS", 1)
    for flags, message in [
        ("--format=matrix", "limit of 1"),
        ("--format=matrix --by=sample", "needs --samples"),
        ("--by=file", "needs --format matrix"),
        ("--add=file", "needs --format tsv"),
        ("--format=tsv --add=size", "not 'size'"),
        ("--format=grep", "index of bytes"),
    ]:
        with pytest.raises(fmindex.FMIndexError, match=message):
            output(tmp_path, "query", tmp_path / "idx", "-pA", *flags.split())


@pytest.mark.parametrize("seed", range(12))
def test_lines_against_a_plain_loop(request, monkeypatch, tmp_path, random, seed):
    if seed % 2:
        request.getfixturevalue("little_room")
        monkeypatch.setattr(grep, "_AT_ONCE", 3)
    alphabet = ["ab\n", "ab" * 300 + "\n", "\tab\r\n", "ab"][seed % 4]
    texts = [letters(random, random.choice([0, 5, 511, 512, 1300]), alphabet) for _ in range(3)]
    texts.append("abba")
    options = layout(random) | {"segment_size": random.choice([None, 700])}
    fmindex.from_text(texts, alphabet="bytes", **options).save(tmp_path / "idx")
    patterns = ["abbab", "b\na", "\nb", "abbab"]
    numbers, lines = [], {}
    for pattern, record, start, *_ in oracle.search(texts, patterns, dna=False):
        numbers.append(number := texts[record].count("\n", 0, start) + 1)
        line = texts[record].split("\n")[number - 1]
        lines[pattern, record, number] = f"{record + 1}:{number}:{line}"
    command = "query", tmp_path / "idx", *(f"-p{p}" for p in patterns)
    assert ["\t".join(row) for row in output(tmp_path, *command, "--format=grep")] == [
        *lines.values()
    ]
    assert [
        int(row[6]) for row in output(tmp_path, *command, "--format=tsv", "--add=line")[1:]
    ] == numbers


@pytest.mark.skipif(not shutil.which("grep"), reason="needs grep")
def test_lines_beside_grep(tmp_path):
    folder = PROJECT / "fmindex/textbook"
    fmindex.build(folder, tmp_path, alphabet="bytes", only="*.py")
    names = sorted(path.name for path in folder.glob("*.py"))
    theirs = subprocess.check_output(["grep", "-nF", "row", *names], cwd=folder)
    assert run("query", tmp_path, "-prow", "--format=grep").stdout == theirs


@pytest.mark.parametrize("form", ["as it is", "CRLF", "CR", "no last line end", "UTF-16", "bzip2"])
def test_documents_and_their_patterns(tmp_path, monkeypatch, random, form):
    monkeypatch.setattr(source, "CHUNK_SIZE", 50)
    texts = [letters(random, random.randrange(30), 'a"\\\n\0é\u00a0\U0001f600') for _ in range(20)]
    others = [random.choice([{}, {"id": 2**70, "m": {"text": ["é\t"]}}]) for _ in texts]
    lines = [
        json.dumps({"text": t} | o, ensure_ascii=len(t) % 2)
        for t, o in zip(texts, others, strict=True)
    ]
    file = write(tmp_path / "d.jsonl", FORMS[form]("\n\n".join(lines).encode() + b"\n"))
    index = fmindex.build(file, tmp_path / "idx", field="text")
    assert [name for name, _ in index.records] == [f"d.jsonl#{2 * i + 1}" for i in range(20)]
    assert index.extract_many([0] * 20, [999] * 20, range(20)) == texts
    table = index.table("a", add="description")
    found = zip(table["record"], table["description"], strict=True)
    for name, description in found:
        assert json.loads(description or "{}") == others[int(name.partition("#")[2]) // 2]
    counts = output(tmp_path, "query", tmp_path / "idx", file, "--field=text", "--format=matrix")
    assert [row[0] for row in counts[1:]] == [str(2 * i + 1) for i in range(20)]
    assert [row[i + 1] != "0" for i, row in enumerate(counts[1:])] == list(map(bool, texts))
    assert "--field" in run("query", tmp_path / "idx", file, status=1).err


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (b'{"text": "a"', "no JSON object"),
        (b'["text"]', "not one JSON object"),
        (b'{"text": "a"} {"text": "b"}', "not one JSON object"),
        (b'{"text": null, "body": "a"}', "no string under the key 'text'.*'body'"),
        (b'{"text": "a", "text": "b"}', "stands twice"),
        (b'{"text": "\xe9"}', "not UTF-8"),
        (b'{"text": "a", "b": %s}' % (b"[" * 300 + b"]" * 300), "deeper than the limit"),
        (b"[" * 1_000_000, "deeper than the limit"),
    ],
    ids=range(8),
)
def test_a_bad_line_of_json_is_named(tmp_path, line, cause):
    file = write(tmp_path / "d", b'{"text": "a"}\n\n' + line)
    with pytest.raises(fmindex.InputError, match=f"d, line 3: .*{cause}"):
        fmindex.build(file, tmp_path / "idx", field="text")


def test_a_search_never_reads_the_descriptions(tmp_path, genomes):
    [path] = tmp_path.glob("idx/descriptions*")
    data = bytearray(path.read_bytes())
    data[70] ^= 1
    write(path, data)
    index = fmindex.open(tmp_path / "idx")
    assert len(index.table(genomes[0][3])["start"])
    with pytest.raises(fmindex.BadIndexError, match=path.name):
        index.table("A", add="file")


def test_the_courses_text_has_nothing_to_add(tmp_path):
    index = fmindex.build(write(tmp_path / "long.txt", b"7\nGATTACA\xff"), tmp_path / "idx")
    assert json.loads((tmp_path / "idx/fmindex.json").read_bytes())["version"] == 2
    assert index.table("GATT", add="description")["description"].tolist() == [""]


def test_a_long_description_is_kept_whole(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "CHUNK_SIZE", 7001)
    long = "some  words" * 20_000
    index = fmindex.build(write(tmp_path / "t", f">a {long} \nAC\n>b x\nAC\n"), tmp_path / "idx")
    assert index.table("AC", add="description")["description"].tolist() == [long, "x"]


@pytest.mark.parametrize("seed", range(6))
def test_the_longest_matches(tmp_path, random, seed):
    text = tricky_text(random, 200)
    index = fmindex.from_text(text, alphabet="dna", **layout(random))
    patterns = [piece_of(random, text, 12) + piece_of(random, text, 12) for _ in range(8)] + [""]
    least, both = random.randint(1, 9), bool(seed % 2)
    expected = []
    for number, pattern in enumerate(patterns, 1):
        strands = text + "|" + oracle.reverse_complement(text) * both
        ends = range(len(pattern) + 1)
        found = [
            range(a, b) for a in ends for b in ends if b - a >= least and pattern[a:b] in strands
        ]
        row = number, len(pattern), max(map(len, found), default=0), len(set().union(*found))
        expected.append(list(map(str, row)))
    table = index.longest_matches(patterns, least, both_strands=both)
    assert [list(map(str, row)) for row in zip(*table.values(), strict=True)] == expected
    index.save(tmp_path / "idx")
    flags = [f"--min-length={least}", "--longest", *["--both-strands"] * both]
    printed = output(
        tmp_path, "matches", tmp_path / "idx", *(f"--pattern={p}" for p in patterns), *flags
    )
    assert printed == [list(table), *expected]


@pytest.mark.parametrize("folder", ["format3/dna", "format2/dna-compact"])
def test_extracting_many(random, folder):
    index = fmindex.open(PROJECT / "tests" / folder)
    records = random.choices(["one", "two", 0, np.int64(2), "s#1#one", None], k=40)
    starts = [random.randrange(700) for _ in records]
    ends = [start + random.choice([0, 9, 10**15]) for start in starts]
    each = list(map(index.extract, starts, ends, records))
    assert index.extract_many(np.array(starts), ends, records) == each
    assert index.extract_many([1], [4], "one") == ["ATT"] and index.extract_many([], []) == []
    for bad in ([1], [0], "one"), ([0], [1, 2], "one"), ([0.5], [1], "one"), ([0], [1], "x"):
        with pytest.raises(fmindex.FMIndexError):
            index.extract_many(*bad)
