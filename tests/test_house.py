"""The package is a house of floors, and imports run only downward."""

import ast
from collections import Counter

from helpers import PROJECT

FLOORS = [
    "__main__",
    "_cli __init__",
    "_library _features",
    "_index",
    "_engine _calls",
    "_align _cohort _pcr",
    "_inexact _matches _cluster _context",
    "_search _construct",
    "_store _formats",
    "_fm",
    "_jit",
]  # and all else is the ground floor
FEATURES = {"_align", "_cohort", "_pcr", "_inexact", "_matches", "_cluster"}
FLOOR_OF = {room: -number for number, rooms in enumerate(FLOORS) for room in rooms.split()}
SOURCES = {
    path.relative_to(PROJECT / "fmindex").with_suffix("").parts: ast.parse(path.read_text("utf-8"))
    for path in (PROJECT / "fmindex").rglob("*.py")
}


def imports():
    """Each room of the package with another that it imports."""
    for parts, tree in SOURCES.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom) and node.level == len(parts):
                for name in [node.module] if node.module else [each.name for each in node.names]:
                    yield parts[0], name.partition(".")[0]
            elif isinstance(node, ast.ImportFrom | ast.Import):
                assert "fmindex" not in ast.unparse(node), parts


def test_imports_run_downward():
    rooms = {parts[0] for parts in SOURCES}
    for room, other in set(imports()):
        assert other in rooms, f"{room} imports {other} from the package's root"
        if other in FLOOR_OF and other != room:
            assert FLOOR_OF[other] < FLOOR_OF.get(room, -len(FLOORS)), f"{room} imports {other}"


def test_the_engine_is_the_one_door_to_the_features():
    assert {room for room, other in imports() if other in FEATURES} - FEATURES == {"_engine"}


def test_no_two_classes_have_one_name():
    nodes = (node for tree in SOURCES.values() for node in ast.walk(tree))
    names = Counter(node.name.lstrip("_") for node in nodes if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []
