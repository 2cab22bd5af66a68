"""A wrong keyword or type names the public call and the argument."""

import re
import warnings
from contextlib import nullcontext

import numpy as np
import oracle
import pytest
from helpers import letters, run, vcf, write

import fmindex
from fmindex import InputError, OptionError
from fmindex._core.options import OPTIONS, SearchKeywords

INDEX = fmindex.from_text("GATTACA")
CASES = [
    *(
        (getattr(INDEX, call), ["A"], options, kind, f"Index.{call}()", next(iter(options)))
        for call in ("count", "count_many", "locate", "search")
        for options, kind in [
            ({"mismatch": 1}, TypeError),
            ({"ends": False}, TypeError),
            ({"edits": "1"}, OptionError),
            ({"max_hits": np.arange(3)}, OptionError),
            ({"threads": 1.5}, OptionError),
        ]
    ),
    (INDEX.search, ["A"], {"samples": 1}, TypeError, "Index.search()", "samples"),
    (INDEX.search, [5], {}, TypeError, "Index.search()", "patterns"),
    (INDEX.count_many, [None], {}, TypeError, "Index.count_many()", "patterns"),
    (INDEX.count_many, [[5]], {}, TypeError, "Index.count_many()", "pattern"),
    (INDEX.search, [np.zeros(3)], {}, InputError, "Index.search()", "patterns"),
    (INDEX.count, [["A"]], {}, InputError, "Index.count()", "pattern"),
    (INDEX.locate, [None], {}, InputError, "Index.locate()", "pattern"),
    (INDEX.extract, ["seq"], {}, OptionError, "Index.extract()", "start"),
    (INDEX.extract, [], {"record": b"seq"}, OptionError, "Index.extract()", "record"),
    (INDEX.extract, [], {"name": "seq"}, TypeError, "Index.extract()", "name"),
    (fmindex.open, [5], {}, TypeError, "fmindex.open()", "index_dir"),
    (fmindex.build, [None, "idx"], {}, TypeError, "fmindex.build()", "text"),
    (fmindex.build, ["text", b"idx"], {}, TypeError, "fmindex.build()", "index_dir"),
    (fmindex.build, ["text", "idx"], {"memory": []}, OptionError, "fmindex.build()", "memory"),
    (fmindex.from_text, [5], {}, InputError, "fmindex.from_text()", "text"),
    (fmindex.from_text, ["A"], {"overlap": "1"}, OptionError, "fmindex.from_text()", "overlap"),
]


@pytest.mark.parametrize(("call", "args", "options", "kind", "name", "argument"), CASES)
def test_the_error_names_the_call_and_the_argument(call, args, options, kind, name, argument):
    with pytest.raises(kind, match=f"^{re.escape(name)}.*{argument}"):
        call(*args, **options)


def test_a_warning_stands_at_the_caller():
    with pytest.warns(UserWarning, match="its length") as caught:
        assert fmindex.from_text("3 thequickbrownfox").locate("fox").tolist() == [13]
    assert caught[0].filename == __file__
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for text in "GAT TAC A", ">p\nMKV LE\n", " banana \nsplit\n":
            fmindex.from_text(text)


def test_a_nul_in_a_path(tmp_path):
    (tmp_path / "text").write_text("GATTACA")
    for text, folder in ("text", "i\0dx"), ("te\0xt", "idx"):
        with pytest.raises(fmindex.FMIndexError, match=r"(?i)nul"):
            fmindex.build(tmp_path / text, tmp_path / folder)


class Seq:
    """As Biopython's: it iterates over its letters."""

    def __init__(self, letters):
        self._letters = letters

    def __bytes__(self):
        return self._letters.encode()

    def __iter__(self):
        return iter(self._letters)


class SeqRecord:
    def __init__(self, letters):
        self.seq = Seq(letters)

    def __iter__(self):
        return iter(self.seq)


@pytest.mark.parametrize("kind", [Seq, SeqRecord, lambda letters: bytearray(letters.encode())])
def test_a_sequence_object_is_one_string(kind):
    index = fmindex.from_text(kind("CCGATTACACC"))
    assert index.count(kind("CC")) == 2 and index.locate(kind("GATT")).tolist() == [2]
    assert index.count_many(kind("GATT")).tolist() == [1]
    assert index.search([kind("GATT"), kind("CC")]).to_dict()["start"].tolist() == [2, 0, 9]


def test_a_data_frame_is_refused():
    class DataFrame(dict):
        columns = ("tag",)

    with pytest.raises(InputError, match="give its column"):
        INDEX.count_many(DataFrame(tag=["GATT"]))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: INDEX.count("NN"), "iupac=True"),
        (lambda: INDEX.locate("GAXT"), "'X' in pattern 1"),
        (lambda: INDEX.search(["GA", "NN"], mismatches=1), "is a mismatch"),
        (lambda: INDEX.count_many({"a": "GATT"}), "values"),
        (lambda: fmindex.from_text("nanana"), 'alphabet="letters"'),
        (lambda: fmindex.from_text("README.md"), "fmindex.build"),
    ],
)
def test_a_likely_slip_gives_a_warning_at_the_caller(call, words):
    with pytest.warns(UserWarning, match=words) as caught:
        call()
    assert {warning.filename for warning in caught} == {__file__}


def test_what_is_no_slip_gives_no_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert INDEX.count("ggg") == 0 and INDEX.count("GAYT", iupac=True) == 1
        assert INDEX.count_many({"A": 3}, max_hits=2).tolist() == [2]
        for text in "TATATAGA", "ACGUN", ">a\nANNA":
            fmindex.from_text(text)
        fmindex.from_text("nanana", alphabet="dna")


def test_a_build_warns_as_the_command_does(tmp_path):
    (tmp_path / "text1").write_text("3\nGATTACA")
    with pytest.warns(UserWarning, match="gives its length as 3"):
        fmindex.build(tmp_path / "text1", tmp_path / "idx")
    with pytest.raises(InputError, match=r"to index that file, use fmindex\.build"):
        fmindex.from_text(str(tmp_path / "text1"))


def test_align_is_the_command(tmp_path, random):
    bases = letters(random, 2000)
    index = fmindex.build(write(tmp_path / "text", bases), tmp_path / "idx")
    reads = write(tmp_path / "1.fa", f">r\n{bases[500:600]}\n")
    mates = write(tmp_path / "2.fa", f">r\n{oracle.reverse_complement(bases[800:900])}\n")
    index.align(reads, mates, output=tmp_path / "out.sam", insert=(400, 50), read_group="@RG\tID:a")
    options = "--insert", "400,50", "--read-group", r"@RG\tID:a"
    sam = run("align", tmp_path / "idx", reads, mates, *options).stdout
    assert (tmp_path / "out.sam").read_bytes() == sam and b"\t99\tseq\t501\t" in sam
    with pytest.raises(OptionError, match=r"^Index.align\(\).*insert"):
        index.align(reads, mates, insert=400)


def test_add_variants_opens_the_index_anew(tmp_path):
    fmindex.build(write(tmp_path / "text", ">c\nGATTACA"), tmp_path / "idx").close()
    calls = write(
        tmp_path / "v.vcf", vcf(["s"], [("c", 3, "T", "C", ["1"]), ("M", 1, "A", "C", ["1"])])
    )
    with pytest.warns(UserWarning, match="no record 'M'"):
        assert fmindex.add_variants(tmp_path / "idx", [calls]).count("GACT", samples="all") == 1
    with pytest.raises(OptionError, match="one VCF or more"):
        fmindex.add_variants(tmp_path / "idx", [])


@pytest.mark.parametrize(
    ("call", "text", "options", "remedy"),
    [
        ("from_text", "GAT7ACA", {}, {"alphabet": "bytes"}),
        ("from_text", ">a 1\nAC\n>a 2\nGT", {}, {"names": "line"}),
        ("from_text", "GA--TTACA", {}, {"ungap": True}),
        ("from_text", "GATE", {"alphabet": "dna"}, {"alphabet": "letters"}),
        ("count", "NNN", {}, {"iupac": True}),
    ],
)
def test_a_remedy_is_in_the_librarys_words_and_works(call, text, options, remedy):
    call = fmindex.from_text if call == "from_text" else fmindex.from_text("GATTACA").count
    ((keyword, value),) = remedy.items()
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        with pytest.raises((fmindex.FMIndexError, UserWarning)) as said:
            call(text, **options)
        assert f"{keyword}={value!r}".replace("'", '"') in str(said.value)
        assert call(text, **options | remedy)


def test_no_error_of_the_library_names_a_flag_or_a_command(tmp_path):
    index = fmindex.from_text("GATTACA")
    for call in [
        lambda: fmindex.open(tmp_path / "none"),
        lambda: fmindex.build(write(tmp_path / "t", "AC"), tmp_path, ungap=True, alphabet="bytes"),
        lambda: index.count("AC[GT]"),
        lambda: index.count("AC", samples="all"),
        lambda: index.align("a", "b", interleaved=True),
        lambda: index.align("a", insert=(400, 50)),
        lambda: index.align("a", read_group="x"),
    ]:
        with pytest.raises(fmindex.FMIndexError) as said:
            call()
        assert not re.search("--|`fmindex|MATES", str(said.value))


@pytest.mark.parametrize("text", ["CCGATTACACCAGCAG", "MKPEPTIDEKCXXC"])
@pytest.mark.filterwarnings("ignore:dropped the marks")
def test_the_library_reads_a_pattern_as_the_command_does(tmp_path, text):
    index = fmindex.build(write(tmp_path / "text", text), tmp_path / "idx")
    for given in "C*CAG", "5'-GAT TAC A-3'", "(CAG)2", "GATT\n", "K.PEPT[+80]IDE.K", "CxxC", "A C":
        said = run("query", tmp_path / "idx", "-p", given, "--count", status=None)
        for count in index.count, lambda pattern: index.count_many([pattern])[0]:
            with pytest.raises(InputError) if said.returncode else nullcontext():
                assert f"{count(given)}\n" == said.out


@pytest.mark.parametrize(
    "kind",
    [
        lambda each: each,
        lambda each: tuple(text.encode() for text in each),
        iter,
        lambda each: np.array(each),
        lambda each: np.array([text.encode() for text in each]),
        lambda each: np.array(each, object),
        lambda each: pytest.importorskip("pandas").Series(each),
        lambda each: pytest.importorskip("pandas").Series(each, dtype="category"),
        lambda each: pytest.importorskip("pyarrow").array(["A", *each])[1:],
        lambda each: pytest.importorskip("pyarrow").chunked_array([each[:3], [], each[3:]]),
        lambda each: pytest.importorskip("pyarrow").array(each).dictionary_encode(),
        lambda each: pytest.importorskip("polars").Series(each),
    ],
)
@pytest.mark.parametrize("others", [[], ["", "é"]])
def test_many_patterns_in_any_container(monkeypatch, random, kind, others):
    monkeypatch.setattr("fmindex._io.given.BATCH_PATTERNS", 7)
    monkeypatch.setattr("fmindex._io.given.BATCH_LETTERS", 20)
    text = letters(random, 300, "abé")
    patterns = [letters(random, random.randint(1, 5), "ab") for _ in range(30)] + others
    counts = fmindex.from_text(text, alphabet="bytes").count_many(kind(patterns))
    assert counts.tolist() == [len(re.findall(f"(?={p})", text)) if p else 0 for p in patterns]


@pytest.mark.parametrize("library", ["pandas.Series", "polars.Series", "pyarrow.array"])
def test_a_null_is_refused_with_its_row(library):
    module, kind = library.split(".")
    column = getattr(pytest.importorskip(module), kind)(["GATT", None])
    with pytest.raises(InputError, match="pattern 2 is null"):
        fmindex.from_text("GATTACA").count_many(column)


def test_type_checkers_know_every_option():
    assert list(SearchKeywords.__annotations__) == list(OPTIONS)
