"""A short run of the fuzzer. `fuzz.py` says how to make a long one."""

import pytest
from fuzz import fuzz


@pytest.mark.parametrize(
    ("interpreted", "cases"),
    [(False, range(-15, 90)), (True, range(90, 120))],
    ids=["compiled", "interpreted"],
)
def test_wrong_numbers_give_an_answer_or_an_error(tmp_path, interpreted, cases):
    """The cases below 0 are the 15 indexes as they are, on which each command must succeed."""
    reports = "\n".join(fuzz(tmp_path, 0, cases, interpreted))
    assert not reports, reports
