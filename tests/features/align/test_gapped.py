"""The gapped aligner, against a plain dynamic program that tries every gap at every place."""

from itertools import pairwise

import numpy as np
import pytest
from helpers import letters, mutated, tricky_text

import fmindex
from fmindex._features.align.extension import inputs_around
from fmindex._features.align.gapped import FAR, NEAR, align_with_gaps, new_path
from fmindex._features.align.queries import both_strands
from fmindex._io.records import laid_out
from fmindex._runtime.jit import run

CLIP = -5  # the points here are those that docs/align.md gives, for good bases


def points(a, b):
    return -1 if "N" in (a, b) else 1 if a == b else -4


def gap(length):
    return -6 - length if length <= 20 else -24 - length // 8


def best_score(read, text):
    """`table[i, j]` is the best score of an alignment that ends with read[i] beside text[j]."""
    table = np.full((len(read), len(text)), -np.inf)
    gaps = np.array([0, *map(gap, range(1, len(read) + len(text)))])
    for i, j in np.ndindex(table.shape):
        before = CLIP if i else 0
        if i and j:
            deleting = table[i - 1, :j] + gaps[:j][::-1]
            inserting = table[:i, j - 1] + gaps[:i][::-1]
            before = max(before, deleting.max(), inserting.max())
        table[i, j] = before + points(read[i], text[j])
    return max(table[-1].max(), table.max() + CLIP)


def score_of(blocks, read, text):
    """Score an alignment, and check that exactly one gap lies between each two of its blocks."""
    score = CLIP * (blocks[0][0] > 0) + CLIP * (blocks[-1][1] < len(read))
    for first, stop, diagonal in blocks:
        assert 0 <= diagonal + first < diagonal + stop <= len(text)
        score += sum(points(read[i], text[diagonal + i]) for i in range(first, stop))
    for (_, stop, diagonal), (first, _, following) in pairwise(blocks):
        assert following != diagonal and first - stop == max(diagonal - following, 0)
        score += gap(abs(following - diagonal))
    return score


def kernel(inputs, diagonal, radius, path, out):
    out[0], out[1] = align_with_gaps(inputs, 0, 0, diagonal, radius, path)


def aligned(read, text, diagonal, radius):
    """Return the score, and each block's first letter, stop and diagonal, from left to right."""
    index = fmindex.from_text(text, alphabet="dna")._stored.reference
    strands = both_strands(laid_out([(b"r", read.encode(), b"I" * len(read))], [1]))
    inputs = inputs_around(index, strands, np.array([0]), np.array([len(text)]))
    path = new_path(len(read))
    out = np.zeros(2, np.int64)
    run(kernel, inputs, diagonal, radius, path, out, steps=len(read))
    score, count = out.tolist()
    return score, np.transpose([path.first, path.stop, path.diagonal])[:count][::-1].tolist()


def with_gap(random, sequence, at, shift):
    """Delete so many letters or, if `shift` is negative, insert them."""
    return sequence[:at] + letters(random, max(-shift, 0)) + sequence[at + max(shift, 0) :]


@pytest.mark.parametrize("shift", [1, 2, 5, 16, 17, 20, 21, 60, 250, -1, -3, -16, -21, -40])
@pytest.mark.parametrize("side", ["left", "right"])
def test_one_gap_is_found_from_either_side(compiled, random, shift, side):
    text = letters(random, 170 + max(shift, 0))
    read = with_gap(random, text[10:-10], 75, shift)
    read = read[:12] + "N" + read[13:-12] + min({*"ACGT"} - {read[-12]}) + read[-11:]
    diagonal = 10 if side == "left" else 10 + shift
    score, blocks = aligned(read, text, diagonal, NEAR if abs(shift) <= NEAR else FAR)
    assert score == score_of(blocks, read, text) == best_score(read, text)
    assert [block[2] for block in blocks] == [10, 10 + shift]


@pytest.mark.parametrize("shifts", [(3, 4), (-2, -5), (6, -2), (-1, 9)])
def test_two_gaps_and_a_clipped_end(mode, random, shifts):
    text = letters(random, 200)
    read = with_gap(random, with_gap(random, text[10:160], 95, shifts[1]), 45, shifts[0])
    read += text[160:180].translate(str.maketrans("ACGT", "CGTA"))
    score, blocks = aligned(read, text, 10, NEAR)
    assert score == score_of(blocks, read, text) == best_score(read, text)
    assert len(blocks) >= 3


@pytest.mark.parametrize("shift", [2, -2])
def test_a_gap_in_a_repeat_lies_as_far_left_as_it_can(mode, random, shift):
    left = letters(random, 39) + "G"
    right = "G" + letters(random, 39)
    read = left + "AC" * (6 - shift // 2) + right
    _, blocks = aligned(read, left + "AC" * 6 + right, 0, NEAR)
    assert blocks == [[0, 40, 0], [40 + max(-shift, 0), len(read), shift]]


def test_no_gap_is_sought_beyond_the_radius_or_in_a_perfect_read(mode, random):
    text = letters(random, 200)
    assert aligned(text[10:110], text, 10, FAR)[1] == []
    _, blocks = aligned(text[10:60] + text[61 + NEAR : 130], text, 10, NEAR)
    assert all(abs(diagonal - 10) <= NEAR for _, _, diagonal in blocks)


def test_any_alignment_has_its_score_and_none_beats_the_best(compiled, random):
    """The aligner tries only a few diagonals, so among many errors it may miss the best."""
    found = 0
    for _ in range(40):
        text = random.choice([letters, tricky_text])(random, 120)
        start = random.choice([0, 20, 40])
        read = mutated(random, text[start : start + 80], random.randint(2, 8), indels=True)
        score, blocks = aligned(read, text, start, random.choice([3, NEAR, FAR]))
        if blocks:
            assert score == score_of(blocks, read, text) <= best_score(read, text)
            found += len(blocks) > 1
    assert found >= 10
