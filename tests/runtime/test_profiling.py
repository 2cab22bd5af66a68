"""A command ends abruptly, to save time, but not under a profiler."""

import pstats
import subprocess
import sys

from helpers import PROJECT, write


def test_cprofile_gets_its_profile(tmp_path):
    profiler = [sys.executable, "-m", "cProfile", "-o", tmp_path / "profile"]
    job = [PROJECT / "build_index.py", write(tmp_path / "text", "GATTACA"), tmp_path / "idx"]
    subprocess.run([*profiler, *job], check=True, capture_output=True)
    profile = pstats.Stats(str(tmp_path / "profile")).get_stats_profile()
    assert "make_plan" in profile.func_profiles
