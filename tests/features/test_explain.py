"""The tables of `explain` are read back, and held against sorting and a scan."""

import argparse
import gzip
import os
import re

import oracle
import pytest
from helpers import PROJECT, run
from hypothesis import given
from hypothesis import strategies as st

import fmindex
from fmindex._cli import explain as command
from fmindex._runtime.report import Report

# Graders diff this, so no byte of it may change.
RELEASED = """\
Text  aba$
BWT   ab$a

The sorted rotations. SA is where each starts in the text, F is its first letter,
and L, its last, is the BWT. LF is the row of the rotation that starts with that L.

  row  SA  F  rotation  L  LF
    0   3  $      $aba  a   1
    1   2  a      a$ab  b   3
    2   0  a      aba$  $   0
    3   1  b      ba$a  a   2

C[x] is the first row whose F is x.

     x  $  a  b
  C[x]  0  1  3

Occ(x, row) is how often x occurs in L above that row.

  row  L  $  a  b
    0  a  0  0  0
    1  b  0  1  0
    2  $  0  1  1
    3  a  1  1  1
    4     1  2  1

Backward search for ba. The rows [low, high) start with what has matched.

  letter  matched                       low                      high    rows
                                                                       [0, 4)
       a        a  C[a] + Occ(a, 0) = 1 + 0  C[a] + Occ(a, 4) = 1 + 2  [1, 3)
       b       ba  C[b] + Occ(b, 1) = 3 + 0  C[b] + Occ(b, 3) = 3 + 1  [3, 4)

ba occurs once. The SA of those rows gives: 1
"""
TEXTS = st.sampled_from(["a", "ab", "acgt"]).flatmap(lambda x: st.text(x, min_size=1, max_size=30))
PATTERNS = st.text("a", min_size=1, max_size=4) | st.text("abc", min_size=1, max_size=4)
SIZES = st.integers(1, 6) | st.integers(1, 40) | st.integers(1, 10**20)


@pytest.fixture(scope="module")
def explain(tmp_path_factory):
    """Give a function that runs the command in this process, which is quicker."""
    path = tmp_path_factory.mktemp("explain") / "out"
    parser = argparse.ArgumentParser()
    command.add_arguments(parser)

    def printed(*words):
        with path.open("wb") as file:
            stdout = os.dup(1)
            os.dup2(file.fileno(), 1)
            try:
                command.run(parser.parse_args(map(str, words)), Report())
            finally:
                os.dup2(stdout, 1)
                os.close(stdout)
        return path.read_text()

    return printed


def table(out, head):
    """Find the rows of the first table whose head matches, as lists of cells."""
    found = re.search(rf"^ +{head}\n((?:.+\n)+)", out, re.MULTILINE)
    return [re.split(" {2,}", line.strip()) for line in found[1].splitlines()] if found else []


def numbers(cell):
    return [int(number) for number in re.findall(r"\d+", cell)]


def sorted_suffixes(text):
    return sorted(range(len(text) + 1), key=lambda position: text[position:])


def test_with_no_option_the_output_is_the_released_one():
    done = run("explain", "aba", "BA")
    assert done.out == RELEASED
    for option in "--occ-rate", "--sample-rate", "--segment-size", "--overlap", "-o PAGE.html":
        assert option in done.err


def test_the_options_are_not_named_to_one_who_uses_them():
    assert run("explain", "aba", "ba", "--overlap", 0).err == ""


@pytest.mark.parametrize(
    "stdin", [b"ab\na$\n", gzip.compress(b"aba", mtime=0), "aba".encode("utf-16")]
)
def test_the_text_may_come_through_a_pipe(stdin):
    assert run("explain", "-", "ba", stdin=stdin).out == RELEASED


@given(TEXTS, PATTERNS, SIZES)
def test_each_occ_is_a_checkpoint_and_the_letters_after_it(explain, text, pattern, rate):
    out = explain(text, pattern, "--occ-rate", rate)
    bwt = "".join((text + "$")[position - 1] for position in sorted_suffixes(text))
    alphabet = sorted(set(bwt))
    assert [row[: len(alphabet) + 1] for row in table(out, "row .* L from there")] == [
        [str(row), *(str(bwt[:row].count(letter)) for letter in alphabet)]
        for row in range(0, len(bwt) + 1, rate)
    ]
    expected = []
    for letter, cell in re.findall(r"\+ Occ\((.), (\d+)\)", out):
        row = int(cell)
        checkpoint = row - row % rate
        stored = bwt[:checkpoint].count(letter)
        after = bwt[checkpoint:row]
        total = f"{stored} + {after.count(letter)} = {bwt[:row].count(letter)}"
        expected.append([f"Occ({letter}, {row})", f"row {checkpoint}", after or "-", total])
    assert table(out, "Occ +checkpoint .*") == expected
    assert bool(expected) == (pattern[-1] in text)


@given(TEXTS, PATTERNS, SIZES)
def test_each_hit_walks_to_a_sample(explain, text, pattern, rate):
    out = explain(text, pattern, "--sample-rate", rate)
    sa = sorted_suffixes(text)
    samples = [[str(row), str(at)] for row, at in enumerate(sa) if at % rate == 0]
    assert table(out, "row +SA") == samples
    hits = []
    for rows, total in table(out, "rows of the walk .*"):
        sample, moves, hit = numbers(total)
        assert (sample % rate, moves) == (0, hit % rate)
        assert [sa[row] for row in numbers(rows)] == list(range(hit, sample - 1, -1))
        hits.append(hit)
    assert sorted(hits) == oracle.scan(text, pattern)


@given(TEXTS, PATTERNS, SIZES, SIZES.map(lambda size: size - 1))
def test_each_hit_is_owned_once_or_shown_as_lost(explain, text, pattern, size, overlap):
    out = explain(text, pattern, "--segment-size", size, "--overlap", overlap)
    starts = range(0, len(text), size)
    pieces = [text[start : start + size + overlap] for start in starts]
    assert re.findall(r"^Text  (.*)\$", out, re.MULTILINE) == [text, *pieces]
    rows = table(out, "segment +start .*")
    merged = []
    for start, piece, (_, _, finds, owns, leaves) in zip(starts, pieces, rows, strict=True):
        found = [start + hit for hit in oracle.scan(piece, pattern)]
        assert numbers(finds) == numbers(owns) + numbers(leaves) == found
        assert numbers(owns) == [hit for hit in found if hit < start + size]
        merged += numbers(owns)
    assert numbers(re.search("The merged hits of .*", out)[0]) == merged
    lost = [int(hit) for hit in re.findall(r"The hit at (\d+) is lost", out)]
    assert sorted(merged + lost) == oracle.scan(text, pattern)
    assert ("needs an overlap" in out) == (len(pattern) > overlap + 1 and len(starts) > 1)


def test_the_product_finds_the_hit_that_is_shown_as_lost(explain):
    out = explain("banana", "nana", "--segment-size", 3, "--overlap", 2)
    assert "The hit at 2 is lost: it covers [2, 6), but segment 0, which owns it, ends at 5." in out
    assert "scans the text around each border" in out
    assert fmindex.from_text("banana", segment_size=3, overlap=2).locate("nana").tolist() == [2]


def test_the_docs_quote_the_end_of_the_output(explain):
    page = (PROJECT / "docs" / "explain.md").read_text("utf-8")
    examples = re.findall(r"fmindex explain (.*)\n\n```text\n([^`]*)```", page)
    assert examples
    for words, shown in examples:
        assert explain(*words.split()).endswith(shown)


@pytest.mark.parametrize(
    ("words", "segments"),
    [
        (["ana", "--segment-size", 2], ["ba|na", "na|na", "na|s", "s|"]),
        (["ana", "--overlap", 1], ["bana|n", "nas|"]),
        (["--segment-size", 4], ["bana|", "nas|"]),
    ],
)
def test_one_option_of_the_segments_is_enough(explain, words, segments):
    assert [row[-1] for row in table(explain("bananas", *words), "segment +owns .*")] == segments


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        (["ab", "--occ-rate", "0"], 2, "--occ-rate: must be a whole number from 1"),
        (["ab", "--sample-rate", "1.5"], 2, "--sample-rate: must be a whole number from 1"),
        (["ab", "--segment-size", "0"], 2, "--segment-size: must be a whole number from 1"),
        (["ab", "--overlap", "-1"], 2, "--overlap: must be a whole number from 0"),
        (["ab", "-o", "no/tables.txt"], 2, "end the name in .html"),
        (["ab", "-o", "no/slides.pdf.gz"], 2, "end the name in .html"),
        (["ab", "-o", ""], 2, "end the name in .html"),
        (["ab", "-o", "no/such/page.html"], 1, "cannot write"),
        (["<b>", "-o", "-"], 1, "the text holds '<' at place 1"),
        (["ab1"], 1, "the text holds '1' at place 3"),
        (["ab", ""], 1, "the pattern must have 1 to 200 letters"),
        (["a" * 201], 1, "and has 201"),
    ],
)
def test_what_is_refused(words, status, message):
    done = run("explain", *words, status=status)
    assert message in done.err
    assert done.out == ""
