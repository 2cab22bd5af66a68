"""The two lists of dependencies agree, and resolve where numba's wheels end."""

import re
import sys

import pytest
from helpers import PROJECT
from packaging.requirements import Requirement

LINES = (PROJECT / "requirements.txt").read_text().splitlines()
REQUIRED = [line for line in LINES if line and not line.startswith(("#", "--"))]


def test_only_the_test_tools_are_not_dependencies_of_the_package():
    project = pytest.importorskip("tomllib").loads((PROJECT / "pyproject.toml").read_text())
    assert sorted(REQUIRED) == sorted([*project["project"]["dependencies"], "hypothesis", "pytest"])


@pytest.mark.parametrize(
    ("system", "machine", "python", "versions"),
    [
        ("darwin", "x86_64", "3.13", ["0.62.1"]),
        ("darwin", "x86_64", "3.14", []),
        ("darwin", "arm64", "3.14", ["0.62.1", "0.63"]),
        ("linux", "x86_64", "3.10", ["0.62.1", "0.63"]),
    ],
)
def test_numba_is_asked_for_only_where_it_has_wheels(system, machine, python, versions):
    place = {"sys_platform": system, "platform_machine": machine, "python_version": python}
    asked = [r for r in map(Requirement, REQUIRED) if not r.marker or r.marker.evaluate(place)]
    ranges = [each.specifier for each in asked if each.name == "numba"]
    allowed = [v for v in ("0.62.1", "0.63") if ranges and all(v in each for each in ranges)]
    assert allowed == versions
    assert any(each.name == "llvmlite" for each in asked) == bool(versions)


def test_every_imported_package_is_declared():
    project = pytest.importorskip("tomllib").loads((PROJECT / "pyproject.toml").read_text())
    extras = project["project"]["optional-dependencies"]
    lines = [*project["project"]["dependencies"], *extras["bam"], *extras["cluster"]]
    declared = {Requirement(line).name.split(".")[0] for line in lines}
    source = "".join(path.read_text("utf-8") for path in PROJECT.glob("fmindex/**/*.py"))
    found = re.findall(
        r"^ *(?:import (\w+)[\w.]*(?: as \w+)?$|from (\w+)\S* import )", source, re.M
    )
    imported = set(map("".join, found)) - sys.stdlib_module_names
    optional = {"compression", "typing_extensions"}  # for Python 3.14, and for type checkers
    imported.remove("fmindex")
    assert "llvmlite" in imported and imported - declared <= optional
