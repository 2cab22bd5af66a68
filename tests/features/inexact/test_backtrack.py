"""Backtracking alone, against the definition of the suffix filter."""

import numpy as np
import pytest
from kernel_cases import DNA, LETTERS, edit_distances, hits, mismatches, random_case

import fmindex
from fmindex._features.inexact import backtrack
from fmindex._runtime.jit import interpret


def cut_case(random, alphabet):
    """A case, and where each of its K + 1 pieces ends."""
    case = random_case(random, alphabet, 60, 14, 3)
    ends = [*sorted(random.sample(range(1, len(case.pattern)), case.limit)), len(case.pattern)]
    return case._replace(text=case.text + alphabet), ends


def candidates(case, ends, edits):
    """For each row that a search finds: its piece, its position, and the query's letters left."""
    segment = fmindex.from_text(case.text)._stored.reference.segment(0)
    pieces = np.arange(len(ends))
    none = np.zeros(len(ends), np.int64)
    searches = backtrack.Searches(
        edits, none, np.array(ends), pieces, none, none if edits else pieces
    )
    budget = backtrack.Budget(np.array([10**12]), np.array([0]), rare=99, total=10**12)
    roots = [[s, end, 0, segment.rows, backtrack.first_states(edits)] for s, end in enumerate(ends)]
    stack, out = np.empty((2, 10**5), np.int64)
    args = segment, case.encoded(), searches, budget, np.ravel(roots), stack, out
    nodes = out[: interpret(backtrack.backtrack, *args)].reshape(-1, backtrack.NODE).tolist()
    sa = sorted(range(len(case.text) + 1), key=lambda position: case.text[position:])
    return [(s, sa[row], left) for s, left, low, high, _ in nodes for row in range(low, high)]


@pytest.mark.parametrize("alphabet", [DNA, LETTERS])
def test_with_mismatches_it_finds_what_the_suffix_filter_passes(random, alphabet):
    for _ in range(25):
        case, ends = cut_case(random, alphabet)
        expected = []
        for s, end in enumerate(ends):
            for at in range(len(case.text) - end + 1):
                firsts = reversed([0, *ends[:s]])
                spent = [
                    mismatches(case.pattern[i:end], case.text[at + i : at + end]) for i in firsts
                ]
                if spent[-1] == s and all(errors <= most for most, errors in enumerate(spent)):
                    expected.append((s, at, 0))
        assert sorted(candidates(case, ends, edits=False)) == expected
        assert hits(case, edits=False).keys() <= {at for _, at, _ in expected}


@pytest.mark.parametrize("alphabet", [DNA, LETTERS])
def test_with_edits_it_misses_no_hit_and_keeps_to_its_errors(random, alphabet):
    for _ in range(25):
        case, ends = cut_case(random, alphabet)
        found = candidates(case, ends, edits=True)
        for start in hits(case, edits=True):
            assert any(abs(at - left - start) <= case.limit for _, at, left in found)
        distances = [edit_distances(case.pattern[:end], case.text + "$") for end in ends]
        assert all(distances[s][at] <= s for s, at, _ in found)
