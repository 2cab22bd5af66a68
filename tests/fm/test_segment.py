"""Occ, LF and locate on a real segment, held against the textbook."""

import numpy as np
import pytest
from helpers import letters

import fmindex
from fmindex import textbook
from fmindex._fm import segment as kernels
from fmindex._jit.block import plain
from fmindex._search import exact


@pytest.mark.parametrize("alphabet", ["ACGT", "EFG", "ABCDEFGHIJKLMNOPQRST"])
@pytest.mark.parametrize("length", [30, 31, 32, 255, 40_000])
def test_arrays_equal_the_textbooks(compiled, random, alphabet, length):
    text = alphabet + letters(random, length - len(alphabet), alphabet)
    text_of = fmindex.from_text(text)._engine.text
    stored = text_of.segment(0)
    real, bwt = plain(stored), textbook.bwt(text + "$")
    c_array, occ, lf = textbook.c_array(bwt), textbook.occ(bwt), textbook.lf(bwt)
    assert list(real.c_array[: len(alphabet)]) == [c_array[letter] for letter in alphabet]
    assert list(getattr(real.bwt, "digits", real.bwt).end_rows) == [bwt.index("$")]
    for row in [*range(0, len(bwt), 1 + length // 2000), len(bwt)]:
        for code, letter in enumerate(alphabet):
            assert real.bwt.occ(code, row) == occ[letter][row]
        if row < len(bwt) and bwt[row] != "$":
            assert kernels.step_back(real, row) == (alphabet.index(bwt[row]), lf[row])
            assert kernels.lf(real, alphabet.index(bwt[row]), row) == lf[row]
    assert text_of.segment_file(0).runs() == len(textbook.run_lengths(bwt))
    _, positions = exact.locate(stored, np.array([0]), np.array([length + 1]))
    assert positions.tolist() == textbook.suffix_array(text + "$")
