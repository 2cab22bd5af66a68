"""The process that compiles beside a build: it works once, and never outlives its parent."""

import os
import subprocess
import sys

import psutil
import pytest
from helpers import PROJECT, wait_for, write

JOBS = """
import os, pathlib, time
def job(seconds):
    pathlib.Path(f"pid{os.getpid()}").touch()
    time.sleep(seconds)
"""
SCRIPT = """
import glob, os, time, jobs
from fmindex._runtime.jit import cache, helper
print("with no guard, this runs once", flush=True)
cache.write("first-" + "0" * 24, b"")
with helper.Helper() as beside:
    beside.start(jobs.job, {seconds})
    while not glob.glob("pid*"):
        time.sleep(0.01)
    {then}
"""


@pytest.fixture
def helpers_of(tmp_path):
    """Runs a script, and gives the ids of all helpers so far."""

    def helpers_of(seconds, then):
        write(tmp_path / "jobs.py", JOBS)
        script = write(tmp_path / "script.py", SCRIPT.format(seconds=seconds, then=then))
        paths = {"PYTHONPATH": str(PROJECT), "NUMBA_CACHE_DIR": str(tmp_path)}
        options = {"cwd": tmp_path, "env": os.environ | paths, "timeout": 100}
        done = subprocess.run([sys.executable, script], capture_output=True, **options)
        assert len(done.stdout.splitlines()) == 1
        return [int(path.name[3:]) for path in tmp_path.glob("pid*")]

    return helpers_of


def is_running(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_a_job_is_done_once(helpers_of):
    assert [len(helpers_of(0, "beside.wait()")) for _ in range(2)] == [1, 1]


@pytest.mark.parametrize("end", ["raise KeyboardInterrupt", "os._exit(9)"])
def test_it_ends_with_its_parent(helpers_of, tmp_path, end):
    (pid,) = helpers_of(600, end)
    wait_for(lambda: not is_running(pid))
    assert not list(tmp_path.glob("fmindex/note-*"))
