"""The bit-parallel filters alone, against plain distances."""

import numpy as np
import pytest
from kernel_cases import DNA, LETTERS, edit_distances, hits, random_case

from fmindex._features.inexact import approximate, bit_filter
from fmindex._runtime.jit import interpret, run


@pytest.mark.parametrize("alphabet", [DNA, LETTERS])
def test_the_filter_for_mismatches_passes_just_the_groups_with_a_hit(random, alphabet):
    for _ in range(20):
        case = random_case(random, alphabet, random.choice([50, 50, 50, 9000]), 20, 5)
        starts = len(case.text) - len(case.pattern) + 1
        offsets = np.array(random.sample(range(len(case.pattern)), len(case.pattern)))
        groups = np.array([0, -(-starts // 32)])
        out = np.empty(2 * starts, np.int64)
        room = np.empty(bit_filter.tile_room(case.limit), np.uint32)
        args = case.packed(), case.encoded(), 0, offsets, groups, room, out
        windows = out[: interpret(bit_filter.filter_mismatches, *args)].reshape(-1, 2).tolist()
        expected = hits(case, edits=False).keys()
        assert expected <= {at for low, high in windows for at in range(low, high)}
        ends = {at for low, high in windows for at in (low, high - 1) if at < starts}
        assert ends <= expected


@pytest.mark.parametrize("alphabet", [DNA, LETTERS])
def test_the_filter_for_edits_passes_just_the_groups_where_a_match_ends(compiled, random, alphabet):
    for _ in range(20):
        case = random_case(random, alphabet, random.choice([50, 2500]), bit_filter.PIECE, 6)
        encoded = case.encoded()
        first = random.randint(0, 1)
        passed = np.zeros(max(len(case.text) // 32 - first, 0), np.uint8)
        piece = approximate._planes(encoded, encoded.wanted), len(case.pattern), case.limit
        room = np.empty(bit_filter.LANE_ROOM, np.int64)
        run(bit_filter.filter_edits, case.packed(), *piece, first, room, passed, steps=1)
        by_end = edit_distances(case.pattern[::-1], case.text[::-1])[::-1]
        for group, has_passed in enumerate(passed, first):
            has_match = min(by_end[32 * group : 32 * group + 32]) <= case.limit
            # In group 0 a match may also begin with what the filter reads before the text.
            assert has_passed == has_match or (group == 0 and has_passed)
