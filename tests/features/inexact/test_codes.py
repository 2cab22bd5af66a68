"""IUPAC codes match by default, but where N is a base that was not called."""

import warnings

import pytest
from helpers import check, layout, letters, mutated, output, piece_of, rows, vcf, with_gaps, write

import fmindex
from fmindex._features.inexact import approximate

TEXT = "CCGATTACAGGGACTACA"


@pytest.mark.parametrize("iupac", [None, True, False])
@pytest.mark.parametrize("seed", range(4))
def test_patterns_with_and_without_codes_side_by_side(request, compiled, random, iupac, seed):
    if seed % 2:
        request.getfixturevalue("little_room")
    text = with_gaps(random, letters(random, 150))
    pieces = [piece_of(random, text, 9).ljust(3, "A") for _ in range(9)]
    patterns = [mutated(random, piece, random.randint(0, 1), "RYNX") for piece in pieces]
    index = fmindex.from_text(text, alphabet="dna", **layout(random))
    options = {"both_strands": random.random() < 0.5, "mismatches": seed // 3}
    check(index, [text], [*patterns, "NNN"], iupac=iupac, **options)


def test_only_the_patterns_with_a_code_leave_the_exact_search(monkeypatch):
    seen, find = [], approximate.find
    monkeypatch.setattr(approximate, "find", lambda *args: seen.append(len(args[2])) or find(*args))
    hits = fmindex.from_text(TEXT).search(["GATT", "GAYT", "TACA"])
    assert hits.start.tolist() == [2, 2, 11, 5, 14]
    assert seen == [1]


def test_one_pattern_and_its_warnings():
    index = fmindex.from_text(TEXT)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert index.count("GAYT") == index.count("gait", both_strands=True) == 2
        assert index.locate("GAYT").tolist() == [2, 11]
        assert index.count("NN", iupac=True) == 17
        assert rows(index.matches("GATTNCAGG", min_length=4))[0][2:4] == (2, 6)
    for pattern, options in ("GAYT", {"iupac": False}), ("NN", {}):
        with pytest.warns(UserWarning, match="1 pattern .* in pattern 1.*iupac=True"):
            assert index.count(pattern, **options) == 0
    with pytest.warns(UserWarning, match=r"1 pattern .*'E' in pattern 2\)$"):
        assert index.count_many(["GAYT", "GAYE"]).tolist() == [2, 0]


@pytest.mark.parametrize("samples", [[], ["--samples=all"]])
def test_in_reads_and_windows_a_code_is_a_mismatch(tmp_path, samples):
    fmindex.build(write(tmp_path / "text", f">c\n{TEXT}"), tmp_path / "idx")
    fmindex.add_variants(
        tmp_path / "idx", write(tmp_path / "v", vcf(["s"], [("c", 1, "C", "T", ["1"])]))
    )
    read = write(tmp_path / "read", "@r\nGANTACAG\n+\nIIIIIIII\n")
    command = "query", tmp_path / "idx", "--mismatches=1", "--format=tsv", "--cigar", *samples
    for given in [read], ["-pGANTACAG", "--windows=8"]:
        assert output(tmp_path, *command, *given)[1][-1] == "2=1X5="
        assert output(tmp_path, *command, *given, "--iupac")[1][-1] == "8="
    counts = output(tmp_path, "query", tmp_path / "idx", "-pGAYT", "-pGATT", "--count", *samples)
    assert counts == [["2"], ["1"]]
