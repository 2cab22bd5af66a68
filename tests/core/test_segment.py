"""Occ, LF and locate on a real segment, held against the textbook."""

import numpy as np
import pytest
from helpers import fasta, letters, mutated, piece_of, tricky_text

import fmindex
from fmindex import textbook
from fmindex._core import segment as kernels
from fmindex._core.lanes import NEVER, narrow, positions_of
from fmindex._core.text import prepare
from fmindex._runtime.arrays import Strings
from fmindex._runtime.jit.runner import plain


@pytest.mark.parametrize("alphabet", ["ACGT", "EFG", "ABCDEFGHIJKLMNOPQRST"])
@pytest.mark.parametrize("length", [30, 31, 32, 255, 40_000])
def test_arrays_equal_the_textbooks(compiled, random, alphabet, length):
    text = alphabet + letters(random, length - len(alphabet), alphabet)
    text_of = fmindex.from_text(text)._stored.reference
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
    _, positions = positions_of(stored, np.array([0]), np.array([length + 1]))
    assert positions.tolist() == textbook.suffix_array(text + "$")


@pytest.mark.parametrize("compact", [False, True])
@pytest.mark.parametrize("alphabet", ["ACGT", "DEFHIKLMPQ"])
@pytest.mark.parametrize("copies", [1, 40])
def test_the_lanes_equal_the_plain_loops(mode, random, compact, alphabet, copies):
    """In every layout: blocks, wide blocks, runs and a wavelet tree; full and thin samples."""
    unit = letters(random, 4000 // copies, alphabet)
    records = [unit * copies, tricky_text(random, 50, alphabet)]
    sizes = {"segment_size": 3000, "overlap": 30, "sample_rate": random.choice([1, 5, 16])}
    text = fmindex.from_text(fasta(records), compact=compact, **sizes)._stored.reference
    assert (text.segment_file(0).coding() == "runs") == (compact and copies > 1)
    patterns = [mutated(random, piece_of(random, unit, 12), i % 2, alphabet) for i in range(150)]
    queries = prepare(Strings.of([pattern.encode() for pattern in patterns]), text.alphabet)
    for segment in map(text.segment, range(2)):
        low, high, _ = narrow(segment, queries, NEVER)
        for q, (start, end) in enumerate(zip(queries.starts, queries.ends, strict=True)):
            rows = kernels.backward_search(plain(segment), queries.codes[start:end].tolist())
            assert range(*rows) == range(low[q], high[q])
        rows = np.array(random.sample(range(segment.rows), 150))
        positions = positions_of(segment, rows, np.ones_like(rows))[1].tolist()
        assert positions == [kernels.locate(plain(segment), row) for row in rows.tolist()]


def test_a_slower_coding_weighs_more_in_the_choice_to_compile(random):
    def weight(text, **options):
        return fmindex.from_text(text, **options)._stored.reference.segment(0).step_weight

    dna, protein = letters(random, 300), letters(random, 300, "ACDEFGHIKLMNPQRSTVWY")
    assert 1 == weight(dna) < weight(dna, compact=True) < weight(protein)
    assert 3 * weight(protein) < weight(protein * 50, compact=True)
