"""The banded check and its twin by diagonals, each against the whole table of edit distances."""

import numpy as np
import pytest
from helpers import mutated
from kernel_cases import DNA, LETTERS, hits, random_case

from fmindex._features.inexact import band, diagonals
from fmindex._features.inexact.encoded import Windows
from fmindex._features.inexact.windows import find_edits
from fmindex._runtime.jit import interpret


@pytest.mark.parametrize("alphabet", [DNA, LETTERS])
@pytest.mark.parametrize(("longest", "most_errors"), [(8, 3), (40, 6), (100, 35)])
def test_the_band_gives_each_start_its_distance(random, alphabet, longest, most_errors):
    for _ in range(12):
        case = random_case(random, alphabet, random.choice([20, 400]), longest, most_errors)
        case = case._replace(text=mutated(random, case.text, random.randint(0, 2), "-"))
        expected = hits(case, edits=True)
        # Narrow windows put hits at the band's edges, and the whole text takes several bands.
        spans = [(at, at + 1) for at in random.sample(sorted(expected), min(5, len(expected)))]
        spans += [(0, len(case.text)), sorted(random.sample(range(len(case.text)), 2))]
        windows = Windows(np.zeros(len(spans), np.int64), *np.array(spans).T.copy())
        words = band.words_in_band(band.most_starts(case.limit), case.limit)
        room = band.Band(*(np.empty(size, np.int64) for size in (words, words, 16)))
        out = np.empty(4 * len(spans) * len(case.text), np.int64)
        left, distances = np.empty((2, band.most_starts(case.limit) + 2 * case.limit + 2), np.int64)
        args = case.packed(), case.encoded(), windows
        used = interpret(find_edits, *args, room, distances, out)
        found = out[:used].reshape(-1, 4)[:, [0, 1, 3]].tolist()
        assert sorted(found) == [
            [window, start, distance]
            for window, (low, high) in enumerate(spans)
            for start, distance in expected.items()
            if low <= start < high
        ]
        twin = np.empty_like(out)
        filled = interpret(find_edits, *args, diagonals.DiagonalTable(left), distances, twin)
        assert twin[:filled].tolist() == out[:used].tolist()
