"""A text in several files, in folders, in FASTQ and in a mapping."""

import gzip
import os
import sys

import pytest
from helpers import contents, letters, run, write

import fmindex
from fmindex._io import source, text_files


def files(folder, texts):
    for name, text in texts.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        write(folder / name, text)
    return [folder / name for name in texts]


def records(index):
    return [(record.name, index.extract(record=i)) for i, record in enumerate(index.records)]


def random_file(random, number):
    """Its text, and its records' headers and letters. A plain one has no header."""
    form = random.choice(["plain", "course", "fasta", "fasta", "fastq"])
    if form in ("plain", "course"):
        text = letters(random, random.randint(1, 90))
        whole = f"{len(text)}\t{text}\xff" if form == "course" else text[:9] + "\n" + text[9:]
        return whole.encode("latin-1"), [(None, text)]
    some = [
        (
            f"r{number}.{i}" + random.choice(["", " of  it\t", " é$"]),
            letters(random, length, "ACGTN"),
        )
        for i, length in enumerate(random.choices([0, 1, 40, 200], k=random.randint(1, 3)))
    ]
    if form == "fastq":
        text = "".join(f"@{h}\n{s}\n+\n{letters(random, len(s), '#@>;I')}\n" for h, s in some)
    else:
        text = "".join(f">{h}\n{s[:30]}\n{s[30:]}\n" for h, s in some) + random.choice(["", "$"])
    return text.replace("\n", random.choice(["\n", "\r\n"])).encode(), some


@pytest.mark.parametrize("names", ["word", "line", "file", "number"])
@pytest.mark.parametrize("small", [50, 1 << 18])
def test_any_mix_of_forms(tmp_path, monkeypatch, random, names, small):
    monkeypatch.setattr(text_files, "_SMALL_FILE", small)
    monkeypatch.setattr(source, "CHUNK_SIZE", min(small, 1000) // 7)
    expected = []
    texts = {}
    for number in range(60):
        text, some = random_file(random, number)
        is_packed = random.random() < 0.3
        texts[f"in/f{number:02}.fa" + ".gz" * is_packed] = (
            gzip.compress(text) if is_packed else text
        )
        for header, text in some:
            word = header and header.split()[0]
            label = f"f{number:02}"
            name = header and {
                "word": word,
                "line": "_".join(header.split()),
                "file": f"{label}#{word}",
                "number": str(len(expected) + 1),
            }
            expected.append((name[names] if header else label, text))
    files(tmp_path, texts)
    assert records(fmindex.build(tmp_path / "in", tmp_path / "idx", names=names)) == expected


def test_labels_and_order_in_a_folder(tmp_path):
    names = ["a b%.txt", "a.FA.GZ", "a/z.fq", "a0.fa.fa", "é.fna.xz", "Z", ".hidden", ".git/x"]
    files(tmp_path / "in", dict.fromkeys(names, "ACGT"))
    index = fmindex.build([tmp_path / "in"], tmp_path / "idx")
    assert [r.name for r in index.records] == ["Z", "a%20b%25.txt", "a", "a/z", "a0.fa", "é"]


@pytest.mark.skipif(sys.platform == "win32", reason="needs links and named pipes")
def test_links_are_followed_and_pipes_are_not_read(tmp_path):
    files(tmp_path, {"in/a": "A", "out/b": "C"})
    (tmp_path / "in/ring").symlink_to(tmp_path / "in")
    (tmp_path / "in/more").symlink_to(tmp_path / "out")
    os.mkfifo(tmp_path / "in/pipe")
    assert records(fmindex.build(tmp_path / "in", tmp_path / "idx")) == [
        ("a", "A"),
        ("more/b", "C"),
    ]
    (tmp_path / "in/broken").symlink_to(tmp_path / "gone")
    with pytest.raises(fmindex.InputError, match="broken: cannot read"):
        fmindex.build(tmp_path / "in", tmp_path / "idx")


@pytest.mark.parametrize("inside", [".", "idx"])
def test_an_index_inside_the_folder_is_not_read(tmp_path, inside):
    files(tmp_path, {"notes": "buy milk", "sub/fmindex.json": "mine"})
    for _ in range(2):
        with fmindex.build(tmp_path, tmp_path / inside, alphabet="bytes") as index:
            assert records(index) == [("notes", "buy milk"), ("sub/fmindex.json", "mine")]


def test_a_forgotten_folder_harms_no_file(tmp_path):
    given = files(tmp_path, {"a.fa": ">a\nAC\n", "b.fa": ">b\nGT\n"})
    before = contents(tmp_path)
    assert "needs a folder" in run("build", *given, status=1).err
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("bad", "said"),
    [
        (">x\nAC\nG7\n", "b.fa, line 3, column 2: the digit"),
        ("ACGT\nACEACGTACGT\n", "b.fa, line 2, column 3: 'E' is no DNA letter"),
        ("\n@x\nAC\n+\nII\n@y\nAE\n+\nII\n", "b.fa, line 7: 'E' is no DNA letter"),
        ("\n@x\nAC\n+\nI\n", "b.fa, line 2: the file ends inside 'x'.*alphabet=.bytes"),
        ("", "b.fa: holds no letters"),
        (">x\1\nAC\n", "b.fa, line 1: the name holds"),
        (gzip.compress(b"ACGT", mtime=0)[:-3], "b.fa: "),
    ],
)
def test_a_bad_file_is_named_and_the_old_index_stays(tmp_path, bad, said):
    given = files(tmp_path, {"a.fa": ">a\n" + "ACGT\n" * 9, "b.fa": bad, "c.fa": ">c\nGATC"})
    fmindex.build(given[0], tmp_path / "idx").close()
    before = contents(tmp_path / "idx")
    with pytest.raises(fmindex.InputError, match=said):
        fmindex.build(given, tmp_path / "idx")
    assert contents(tmp_path / "idx") == before


@pytest.mark.parametrize(
    ("texts", "naming"),
    [
        ({"a": ">c one\nA\n>c two\nC\n"}, "line"),
        ({"a": ">c one\nA\n", "b": ">c  one \nC\n"}, "file"),
        ({"a": "@c\nA\n+\nI\n@c\nC\n+\nI\n"}, "number"),
        ({"a": "A", "b": ">a\nC"}, "file"),
        ({"x/a": ">c\nA\n", "y/a": ">c\nC\n"}, "file"),
    ],
)
def test_the_remedy_for_twins_works(tmp_path, texts, naming):
    given = files(tmp_path, texts)
    with pytest.raises(
        fmindex.InputError, match=rf"on line 1( of .*a)?; build with names=.{naming}.$"
    ):
        fmindex.build(given, tmp_path / "idx")
    assert len(fmindex.build(given, tmp_path / "idx", names=naming).records) == 2


def test_a_file_given_twice(tmp_path):
    with pytest.raises(fmindex.InputError, match="is the file given twice"):
        fmindex.build(2 * files(tmp_path, {"a": ">c\nA\n"}), tmp_path / "idx")


@pytest.mark.parametrize("alphabet", [None, "bytes"])
def test_plain_files_of_one_label_take_their_folders(tmp_path, alphabet):
    given = files(tmp_path, {"a/in/x": "A", "b/in/x": "C", "b/x.fa": "G", "b/y": "T"})
    index = fmindex.build(given, tmp_path / "idx", alphabet=alphabet)
    assert [r.name for r in index.records] == ["a/in/x", "b/in/x", f"{tmp_path.name}/b/x", "y"]
    with pytest.raises(fmindex.InputError, match=r"'x' is taken .*rename one"):
        fmindex.build(files(tmp_path, {"x": "A", "x.fa": "C"}), tmp_path / "i", alphabet=alphabet)


@pytest.mark.parametrize(
    ("second", "names"), [("n1", "s1/c#n0 s1/c#n1 s2/c#n1"), ("n2", "c#n0 c#n1 c#n2")]
)
def test_fasta_of_one_label_takes_its_folders_only_at_need(tmp_path, second, names):
    files(tmp_path, {"s1/c.fa": ">n0\nA\n>n1\nC\n", "s2/c.fa": f">{second}\nG\n"})
    index = fmindex.build([tmp_path / "s1", tmp_path / "s2"], tmp_path / "idx", names="file")
    assert [record.name for record in index.records] == names.split()


STRAYS = {
    "README.md": "# Data\nSee the catalog\n",
    "LICENSE": "Free for all uses\n",
    "a.fa.fai": "1\t7\t8\t7\t8\n",
    "a.fa.amb": "7 1 0\n",
    "a.fa.bwt": b"\3\0\0\0\xff",
    "a.dict": "@HD\tVN:1.0\n@SQ\tSN:a\tLN:7\n",
    "a.gff.gz": gzip.compress(b"##sequence-region a 1 7\n" * 999 + b"a\t.\tgene\n##FASTA\n>a\nA"),
    "notes.docx": b"PK\3\4",
    "a.tbl": ">Feature a\n1\t7\tgene\n",
    "cite.bib": "@article{x,\n  year = 2000}\n",
    "done": "",
}


@pytest.mark.parametrize("sequence", ["GATTACA", "MKVLEQW"])
@pytest.mark.parametrize("stray", STRAYS)
def test_what_tools_leave_beside_sequences_is_skipped(tmp_path, stray, sequence):
    texts = {"a.fa": f"; mine\n>a\n{sequence}\n", "b.fq": f"@b\n{sequence}\n+\nIIIIIII\n"}
    texts |= {"c": f"7\t{sequence}\xff".encode("latin-1"), stray: STRAYS[stray]}
    files(tmp_path / "in", texts)
    with pytest.warns(UserWarning, match=f"skipped 1 file .*{stray}"):
        index = fmindex.build(tmp_path / "in", tmp_path / "idx")
    assert records(index) == [(name, sequence) for name in "abc"]
    assert len(fmindex.build(tmp_path / "in", tmp_path / "idx", alphabet="bytes").records) == 4


@pytest.mark.parametrize(
    "bad", [">b\nGA7T\n", "@b\nGAT\n+\nI\n", gzip.compress(b">b\nA", mtime=0)[:-3]]
)
def test_a_broken_file_in_a_folder_is_not_skipped(tmp_path, bad):
    files(tmp_path / "in", {"a.fa": ">a\nACGT\n", "b.fa": bad})
    with pytest.raises(fmindex.InputError, match=r"b\.fa"):
        fmindex.build(tmp_path / "in", tmp_path / "idx")


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        ("LOCUS       a   7 bp    DNA\nORIGIN\n", "GenBank"),
        (gzip.compress(b"ID   X1; SV 1; 7 BP.\n", mtime=0), "EMBL"),
        (gzip.compress(b"BAM\1", mtime=0), "BAM"),
        (b"\x43\x27\x41\x1a", "2bit"),
        (b"\x04\x22\x4d\x18", "lz4"),
        ("# STOCKHOLM 1.0\na GATT\n", "Stockholm"),
        ("ORIGIN\n  1 gattacagat tacagattac\n 21 gatt\n//\n", "numbered"),
    ],
    ids=lambda value: str(value)[:9],
)
def test_sequences_in_another_format_are_not_skipped(tmp_path, content, kind):
    files(tmp_path / "in", {"a.fa": ">a\nACGT\n", "b": content})
    with pytest.raises(fmindex.InputError, match=rf"b[:,] .*{kind}.*\n.*only="):
        fmindex.build(tmp_path / "in", tmp_path / "idx")
    assert len(fmindex.build(tmp_path / "in", tmp_path / "idx", only="*.fa")) == 4


def test_genes_beside_their_proteins(tmp_path):
    files(tmp_path / "in", {"x/a.fna": ">g\nGATTACA\n", "x/a.faa": ">p\nMKVLE\n", "b.ffn": "CC"})
    with pytest.raises(fmindex.InputError, match=r"ffn is DNA, and .*a\.faa is not.*only.*alph"):
        fmindex.build(tmp_path / "in", tmp_path / "idx").close()
    done = run("build", tmp_path / "in", tmp_path / "idx", "--only", "*.fna", "--only", "b.*")
    assert "warning" not in done.err
    assert records(fmindex.open(tmp_path / "idx")) == [("b.ffn", "CC"), ("g", "GATTACA")]
    assert records(fmindex.build(tmp_path / "in", tmp_path / "i", only="x/*aa")) == [("p", "MKVLE")]
    with pytest.raises(fmindex.InputError, match=r"no file's name matches \*\.fq"):
        fmindex.build(tmp_path / "in", tmp_path / "idx", only=["*.fq"])


def test_the_folder_of_the_index_is_no_part_of_the_text(tmp_path):
    files(tmp_path, {"in/a/x.fa": ">x\nAC\n", "in/idx/old.fa": ">old\nAC\n"})
    assert records(fmindex.build(tmp_path / "in", tmp_path / "in/idx")) == [("x", "AC")]
    (tmp_path / "in/idx/old.fa").unlink()
    again = fmindex.build(sorted(tmp_path.glob("in/*")), tmp_path / "in/idx")
    assert records(again) == [("x", "AC")]


@pytest.mark.parametrize("alphabet", ["ACGTN", "MKVLEQ"])
def test_an_alignment(tmp_path, monkeypatch, random, alphabet):
    monkeypatch.setattr(source, "CHUNK_SIZE", 50)
    texts = [letters(random, 200, alphabet + "--."), "----", alphabet]
    (path,) = files(tmp_path, {"a.fa": "".join(f">{i}\n{t}\n" for i, t in enumerate(texts))})
    with pytest.raises(fmindex.InputError, match=r"line 2, column .*ungap=True.*keep_gaps=True"):
        fmindex.build(path, tmp_path / "a")
    kept = fmindex.build(path, tmp_path / "a", keep_gaps=True)
    assert [text for _, text in records(kept)] == texts
    found = [text for _, text in records(fmindex.build(path, tmp_path / "b", ungap=True))]
    assert found == [text.replace("-", "").replace(".", "") for text in texts]
    assert "--ungap" in run("build", path, tmp_path, "--ungap", "--alphabet=bytes", status=2).err


def test_a_given_alphabet_holds_for_all_files(tmp_path):
    given = files(tmp_path, {"a": "3\nGANT", "b": "MKV LE"})
    with pytest.warns(UserWarning, match="gives its length as 3"):
        assert fmindex.build(given, tmp_path / "idx", alphabet="letters").count("AN") == 1


def test_a_short_first_record_does_not_make_a_file_dna(tmp_path):
    given = files(tmp_path, {"a": ">a\nGAT\n>b\nMKVLEQW\n", "b": ">c\nXXXX\n", "c": ">d\nMKV\n"})
    assert fmindex.build(given, tmp_path / "idx").count("MKV") == 2


@pytest.mark.parametrize("compact", [False, True])
@pytest.mark.parametrize("letters", [b">\0", bytes(range(256))], ids=len)
def test_files_as_bytes(tmp_path, random, letters, compact):
    texts = {
        f"{i:02}": bytes(random.choices(letters[:3] * 200 + letters, k=i % 5 * 30))
        for i in range(40)
    }
    texts["all"] = letters * 2
    files(tmp_path / "in", texts)
    options = {"alphabet": "bytes", "compact": compact, "segment_size": 1500, "overlap": 3}
    index = fmindex.build(tmp_path / "in", tmp_path / "idx", **options)
    whole = b"".join(texts.values())
    patterns = [whole[at : at + random.randint(1, 9)] for at in range(0, len(whole), 17)]
    hits = index.search(patterns)
    assert list(zip(hits.pattern, hits.record, hits.start, strict=True)) == [
        (p, r, at)
        for p, pattern in enumerate(patterns)
        for r, text in enumerate(texts.values())
        for at in range(len(text))
        if text.startswith(pattern, at)
    ]
    assert index.extract(25, 700).encode(errors="surrogateescape") == whole[25:700]
    assert run("extract", tmp_path / "idx").stdout == whole


def test_other_names_make_other_files(tmp_path):
    """The files' names follow from their contents, so that an old one is never taken for new."""
    seen = set()
    for number, texts in enumerate(
        [{"a": "xy", "b": "z"}, {"a": "x", "b": "yz"}, {"c": "x", "d": "yz"}]
    ):
        fmindex.build(files(tmp_path, texts), tmp_path / str(number), alphabet="bytes")
        seen |= set(contents(tmp_path / str(number)))
    assert len(seen) == 1 + 3 * 3 + 2  # the first two have one file of descriptions


def test_a_mapping():
    given = {"a b": "aaCC", "empty": "", "c": bytearray(b"GG\nTA")}
    assert records(fmindex.from_text(given)) == [("a b", "AACC"), ("empty", ""), ("c", "GGTA")]
    assert records(fmindex.from_text({"x": ">é"}, alphabet="bytes")) == [("x", ">é")]
    for bad in {}, {"": "A"}, {1: "A"}, {"a": 1}, {"a\tb": "A"}, {"a": ">b\nA"}, {"a": "A7"}:
        with pytest.raises(fmindex.InputError, match="record"):
            fmindex.from_text(bad)


def test_a_stray_file_that_is_named_is_told(tmp_path):
    files(tmp_path, {"a/x.fa": ">x\nAC\n", "b/y.fa": ">y\nAC\n", "b/y.fa.fai": "y\t2\t3\n"})
    with pytest.raises(fmindex.InputError, match=r"y\.fa\.fai, line 1.*\n.*leave it out"):
        fmindex.build(sorted(tmp_path.glob("b/*")), tmp_path / "idx")


def test_the_first_twins_are_named_whatever_their_hashes(tmp_path):
    reads = "".join(f"@r{number}\nA\n+\nI\n" for number in range(500))
    with pytest.raises(fmindex.InputError, match="b, line 1: the name 'r0' is taken"):
        fmindex.build(files(tmp_path, {"a": reads, "b": reads}), tmp_path / "idx")
