"""The package is a house of floors, and imports run only downward."""

import ast
import shutil
import subprocess
import sys
from collections import Counter
from graphlib import TopologicalSorter

from helpers import PROJECT

# From the top
FLOORS = [
    "__main__ upgrade",
    "_cli",
    "__init__",
    "_api",
    "_jobs",
    "_features",
    "_core textbook",
    "_io",
    "_runtime",
]
FLOOR_OF = {room: number for number, rooms in enumerate(FLOORS) for room in rooms.split()}
PACKAGE = PROJECT / "fmindex"
SOURCES = {
    path.relative_to(PACKAGE).with_suffix("").parts: ast.parse(path.read_text("utf-8"))
    for path in PACKAGE.rglob("*.py")
}


def floor(parts):
    return FLOOR_OF.get(parts[0], len(FLOORS))


def imports(nodes_of=ast.walk):
    """Each module of the package, with one that it imports."""
    for parts, tree in SOURCES.items():
        for node in nodes_of(tree):
            if isinstance(node, ast.Import):
                assert "fmindex" not in ast.unparse(node), parts
            elif isinstance(node, ast.ImportFrom):
                named = node.module.split(".") if node.module else []
                if node.level or named[0] == "fmindex":
                    module = (*parts[: -node.level], *named) if node.level else tuple(named[1:])
                    yield from ((parts, (*module, each.name)) for each in node.names)


def test_imports_run_downward():
    assert [(one, other) for one, other in imports() if floor(other) < floor(one)] == []


def file_of(name):
    """The file that holds a module, or something in one."""
    candidates = (
        parts
        for end in range(len(name), -1, -1)
        for parts in (name[:end], (*name[:end], "__init__"))
    )
    return next(parts for parts in candidates if parts in SOURCES)


def test_no_circle_of_imports():
    """Those inside functions count, and those for types."""
    graph = TopologicalSorter()
    for one, other in imports():
        graph.add(one, file_of(other))
    assert len(list(graph.static_order())) > 150  # it raises CycleError, and names the files


def test_only_its_own_command_imports_a_feature_before_it_is_used():
    at_the_top = {one for one, other in imports(lambda tree: tree.body) if other[0] == "_features"}
    commands = {("_cli", name) for name in "add_variants align explain matches pcr".split()}
    assert {one for one in at_the_top if one[0] != "_features"} <= commands


def test_the_courses_commands_need_no_feature(tmp_path):
    without = shutil.ignore_patterns("_features", "textbook", "__pycache__")
    shutil.copytree(PACKAGE, tmp_path / "fmindex", ignore=without)
    samples = PROJECT / "samples"
    for script, *args in [
        ("build_index.py", samples / "long1.txt", "idx", "--segment-size=500"),
        ("query.py", "idx", samples / "search1.txt"),
    ]:
        shutil.copy(PROJECT / script, tmp_path)
        command = [sys.executable, "-X", "importtime", script, *args]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, check=True)
        assert b"_features" not in done.stderr  # as an installed copy might lend them
    assert done.stdout == (samples / "expected1.txt").read_bytes()


def test_no_two_files_have_one_name_unless_they_play_one_role():
    names = Counter(parts[-1] for parts in SOURCES)
    assert {name for name, count in names.items() if count > 1} <= {"__init__", "finder"}


def test_no_two_classes_have_one_name():
    nodes = (node for tree in SOURCES.values() for node in ast.walk(tree))
    names = Counter(node.name.lstrip("_") for node in nodes if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []
