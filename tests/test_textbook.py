"""The textbook's definitions against even plainer ones."""

import oracle
import pytest
from helpers import letters, run
from hypothesis import given
from hypothesis import strategies as st

import fmindex
from fmindex import textbook


@given(st.text("ab !", max_size=40), st.text("ab", min_size=1, max_size=4))
def test_definitions(text, pattern):
    rotations = sorted(range(len(text) + 1), key=lambda i: text[i:])
    bwt = textbook.bwt(text + "$")
    assert textbook.suffix_array(text + "$") == rotations
    assert bwt == "".join((text + "$")[i - 1] for i in rotations)
    assert textbook.inverse_bwt(bwt) == text + "$"
    assert [rotations[row] for row in textbook.lf(bwt)] == [(i - 1) % len(bwt) for i in rotations]
    assert [rotations[row] for row in textbook.psi(bwt)] == [(i + 1) % len(bwt) for i in rotations]
    assert "".join(letter * count for letter, count in textbook.run_lengths(bwt)) == bwt
    assert textbook.count(bwt, pattern) == len(oracle.scan(text, pattern))


@pytest.mark.parametrize("alphabet", ["A", "ACGT"])
def test_100_000_letters(random, alphabet):
    text = letters(random, 100_000, alphabet) + "$"
    assert textbook.inverse_bwt(textbook.bwt(text)) == text


@pytest.mark.parametrize("call", [("bwt", "banana"), ("bwt", "a$a$"), ("inverse_bwt", "ba$")])
def test_bad_input(call):
    with pytest.raises(fmindex.FMIndexError):
        getattr(textbook, call[0])(call[1])


def test_explain():
    out = run("explain", "abraca", "ACA").out
    assert "3   3  a   aca$abr  r   6" in out
    assert "C[c] + Occ(c, 1) = 5 + 0  C[c] + Occ(c, 4) = 5 + 1  [5, 6)" in out
    assert out.endswith("aca occurs once. The SA of those rows gives: 3\n")
    assert "does not occur" in run("explain", "-", "ax", stdin=b"abraca$\n").out
    assert "place 3" in run("explain", "ab1", status=1).err
