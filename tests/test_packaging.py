"""The two lists of dependencies agree, and resolve where numba's wheels end."""

import pytest
from helpers import PROJECT
from packaging.requirements import Requirement

LINES = (PROJECT / "requirements.txt").read_text().splitlines()
REQUIRED = [line for line in LINES if line and not line.startswith("#")]


def test_only_the_test_tools_are_not_dependencies_of_the_package():
    project = pytest.importorskip("tomllib").loads((PROJECT / "pyproject.toml").read_text())
    assert sorted(REQUIRED) == sorted([*project["project"]["dependencies"], "hypothesis", "pytest"])


@pytest.mark.parametrize(
    ("system", "machine", "capped"),
    [("darwin", "x86_64", True), ("darwin", "arm64", False), ("linux", "x86_64", False)],
)
def test_numba_is_held_back_only_on_an_intel_mac(system, machine, capped):
    place = {"sys_platform": system, "platform_machine": machine}
    numba = [each for each in map(Requirement, REQUIRED) if each.name == "numba"]
    ranges = [each.specifier for each in numba if not each.marker or each.marker.evaluate(place)]
    assert all("0.62.1" in allowed for allowed in ranges)
    assert any("0.63" not in allowed for allowed in ranges) == capped
