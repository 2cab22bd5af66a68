"""The package is a house of floors, and imports run only downward."""

import ast
import shutil
import subprocess
import sys
from collections import Counter

from helpers import PROJECT

# From the top. A feature's `command.py` is a part of the command line.
FLOORS = [
    "__main__ upgrade",
    "_cli",
    "__init__",
    "_api",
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
    is_command = parts[0] == "_features" and parts[-1] == "command"
    return FLOOR_OF.get("_cli" if is_command else parts[0], len(FLOORS))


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


def test_a_face_imports_a_feature_only_to_use_it_or_to_name_its_types():
    at_the_top = imports(lambda tree: tree.body)
    assert {one[0] for one, other in at_the_top if other[0] == "_features"} == {"_features"}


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
    assert {name for name, count in names.items() if count > 1} <= {"__init__", "command", "finder"}


def test_no_two_classes_have_one_name():
    nodes = (node for tree in SOURCES.values() for node in ast.walk(tree))
    names = Counter(node.name.lstrip("_") for node in nodes if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []
