"""The library in other processes: pickled, forked and spawned."""

import multiprocessing
import os
import pickle
import subprocess
import sys

import pytest
from helpers import PROJECT, letters, write

import fmindex


def test_a_stored_index_pickles_as_its_path(tmp_path, monkeypatch, random):
    text = letters(random, 50_000)
    monkeypatch.chdir(tmp_path)
    index = fmindex.build(write(tmp_path / "text", text), "idx")
    assert index.count("GATTA") == text.count("GATTA")
    monkeypatch.chdir(PROJECT)
    pickled = pickle.dumps(index)
    assert len(pickled) < 500 and pickle.loads(pickled).extract() == text
    fmindex.build(write(tmp_path / "text", text[:-1]), tmp_path / "idx")
    with pytest.raises(fmindex.BadIndexError, match="idx: another index has replaced"):
        pickle.loads(pickled)


def test_an_index_in_memory_pickles_whole():
    index = fmindex.from_text(">a\nAACC\n>b\nGGTACC", segment_size=4)
    assert index.count("ACC") == 2
    again = pickle.loads(pickle.dumps(index))
    assert (again.locate("ACC").tolist(), again.records) == ([1, 7], index.records)


UPGRADE = [sys.executable, "-m", "fmindex.upgrade"]
SCRIPT = """
import multiprocessing, sys, fmindex

def work(index, folder):
    built = fmindex.build(sys.argv[2], folder, threads=2)
    in_memory = fmindex.from_text(open(sys.argv[2]).read())
    return [each.count("GATTA") for each in (index, built, in_memory)]

if __name__ == "__main__":
    index = fmindex.build(sys.argv[2], "idx")
    ours = work(index, "idx0")
    with multiprocessing.get_context(sys.argv[1]).Pool(2) as pool:
        theirs = pool.starmap_async(work, [(index, "idx1"), (index, "idx2")]).get(60)
    print(*{*ours, *theirs[0], *theirs[1]})
"""


@pytest.mark.parametrize("method", multiprocessing.get_all_start_methods())
def test_builds_and_searches_in_a_child(tmp_path, random, method):
    text = letters(random, 200_000)
    command = [sys.executable, write(tmp_path / "job.py", SCRIPT), method, "text"]
    write(tmp_path / "text", text)
    environment = os.environ | {"PYTHONPATH": str(PROJECT)}
    said = subprocess.check_output(command, cwd=tmp_path, env=environment, timeout=120)
    assert int(said) == text.count("GATTA")


@pytest.mark.skipif(sys.platform != "linux", reason="counts threads in /proc")
def test_the_general_sorter_starts_no_thread(random):
    script = (
        "import os, sys, fmindex, numpy, time; before = os.listdir('/proc/self/task')\n"
        "fmindex.from_text(sys.stdin.read())\n"
        "for _ in range(500):  # OpenMP's threads stay for good, and the linker's is just ending\n"
        "    time.sleep(0.01 * (os.listdir('/proc/self/task') != before))\n"
        "assert os.listdir('/proc/self/task') == before"
    )
    text = letters(random, 200_000).encode()
    assert subprocess.run([sys.executable, "-c", script], input=text, cwd=PROJECT).returncode == 0


@pytest.mark.parametrize("release", ["eb07114", "d6faf36", "71a97fd"])
def test_the_pickles_of_a_release_load(tmp_path, monkeypatch, release):
    """These files stand for users' pickles. Never write them again."""
    data = (PROJECT / f"tests/pickles/{release}.pickle").read_bytes()
    if release != "71a97fd":
        old = write(tmp_path / "old", data + pickle.dumps("one more"))
        monkeypatch.setenv("PYTHONPATH", str(PROJECT))
        subprocess.run([*UPGRADE, old, old], cwd=tmp_path, check=True)  # with no index at hand
        data = old.read_bytes()
        assert data.endswith(pickle.dumps("one more"))
    assert b"fmindex._" not in data
    monkeypatch.chdir(PROJECT)
    things = pickle.loads(data)
    assert things["index"].locate("ACC").tolist() == [1, 15]
    assert things["compact"].locate("be").tolist() == [3, 17]
    assert things["records"] == things["index"].records == [("a", 11), ("b", 7)]
    assert type(things["records"][0]) is fmindex.Record
    hits = things["hits"]
    assert type(hits) is fmindex.Hits and hits.haplotype is hits.pattern_start is None
    assert hits.start.tolist() == [1, 0, 4, 1, 0, 4] and hits.strand.tolist()[:3] == [1, -1, 1]
    assert type(things["error"]) is fmindex.InputError
    for index in things["stored"].values():
        assert index.count("GATTACA") == 3 and "s#1" in index.haplotypes


@pytest.mark.parametrize("content", [b"", b"GATTACA", pickle.dumps([1, 2])[:-2]])
def test_what_is_no_pickle_is_not_upgraded(tmp_path, content):
    old = write(tmp_path / "old", content)
    done = subprocess.run([*UPGRADE, old, old], cwd=PROJECT, capture_output=True)
    assert done.returncode == 1 and done.stderr.startswith(b"error: ")
    assert old.read_bytes() == content


def test_importing_adds_no_module_that_is_not_there():
    script = (
        "import sys, fmindex; assert not {'fmindex._index', 'fmindex.upgrade'} & {*sys.modules}"
    )
    assert subprocess.run([sys.executable, "-c", script], cwd=PROJECT).returncode == 0
