from itertools import groupby

import numpy as np
import pytest

from fmindex._core.sorter import sorted_rows
from fmindex._runtime.arrays import pack_planes
from fmindex._runtime.threads import Pool


@pytest.mark.parametrize("rows", [1, 31, 32, 33, 96, 500])
@pytest.mark.parametrize("bits", [2, 5])
def test_runs_are_counted_across_blocks_and_tasks(monkeypatch, random, rows, bits):
    monkeypatch.setattr(sorted_rows, "_RUN_STEP", 3)
    letters = ["$", 0, 0, 1, 2**bits - 1]
    bwt = [x for x in random.choices(letters, k=rows) for _ in range(random.randint(1, 4))][:rows]
    codes = np.array([0 if letter == "$" else letter for letter in bwt], np.uint8)
    end_rows = np.array([row for row in range(rows) if bwt[row] == "$"], np.int32)
    planes = pack_planes(codes, bits, rows // 32 + 1)
    assert sorted_rows.count_runs(planes, rows, end_rows, Pool(0)) == len(list(groupby(bwt)))
