"""Limits, read from mock trees of control groups."""

import os

import psutil
import pytest

from fmindex._core import plan
from fmindex._core.plan import BuildOptions
from fmindex._io.alphabet import DNA
from fmindex._runtime import limits, threads
from fmindex._runtime.threads import thread_count

NONE = 9223372036854771712
V2 = "30 24 0:26 / /cg rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate\n"


def v1(branch="/"):
    return "".join(
        f"31 24 0:27 {branch} /cg/{name} rw - cgroup cgroup rw,{name}\n"
        for name in ("cpuset", "cpu,cpuacct", "memory")
    )


# The process's groups, the mounts, the files under /cg, and the memory and the cores of 64.
CASES = {
    "no groups": ("", "", {}, None, 64),
    "no limits": ("0::/a\n", V2, {"a/memory.max": "max", "a/cpu.max": "max 100000"}, None, 64),
    "a container": ("0::/\n", V2, {"memory.max": 900, "cpu.max": "150000 100000"}, 900, 2),
    "systemd": (
        "0::/user.slice/a:b\\x2d.scope\n",
        V2,
        {
            "user.slice/a:b\\x2d.scope/memory.high": 700,
            "user.slice/a:b\\x2d.scope/memory.max": 800,
            "user.slice/a:b\\x2d.scope/cpu.max": "800000 100000",
            "user.slice/cpu.max": "20000 100000",
            "system.slice/memory.max": 1,
        },
        700,
        1,
    ),
    "Slurm limits the job, not the task": (
        "0::/slurm/job_7/step_0/task_0\n",
        V2,
        {"slurm/job_7/memory.max": 500, "slurm/job_7/step_0/task_0/memory.max": "max"},
        500,
        64,
    ),
    "Slurm, version 1 beside an empty version 2": (
        "5:cpuset:/other\n4:memory:/slurm/job_7/step_0\n3:cpu,cpuacct:/slurm\n0::/\n",
        v1() + V2.replace("/cg", "/cg/unified"),
        {
            "memory/memory.limit_in_bytes": NONE,
            "memory/slurm/job_7/memory.limit_in_bytes": 600,
            "cpu,cpuacct/slurm/cpu.cfs_quota_us": 300000,
            "cpu,cpuacct/slurm/cpu.cfs_period_us": 100000,
            "cpu,cpuacct/cpu.cfs_quota_us": -1,
            "cpu,cpuacct/cpu.cfs_period_us": 100000,
        },
        600,
        3,
    ),
    "version 1, no limit": ("4:memory:/\n", v1(), {"memory/memory.limit_in_bytes": NONE}, None, 64),
    "a container sees a branch": (
        "4:memory:/pod 1/box/inner\n",
        v1("/pod\\0401/box"),
        {"memory/inner/memory.limit_in_bytes": 400, "memory/memory.limit_in_bytes": 450},
        400,
        64,
    ),
    "a limit above the branch": (
        "4:memory:/pod/box\n",
        v1("/pod/box"),
        {"memory/memory.stat": "cache 5\nhierarchical_memory_limit 300"},
        300,
        64,
    ),
    "what the group uses, less its cache of files": (
        "0::/job/task\n",
        V2,
        {
            "job/memory.max": 900,
            "job/memory.current": 700,
            "job/memory.stat": "anon 450\nfile 250\nshmem 50\nactive_file 120\ninactive_file 80",
            "job/task/memory.max": 500,
            "job/task/memory.current": 10,
        },
        400,
        64,
    ),
    "the same in version 1": (
        "4:memory:/\n",
        v1(),
        {
            "memory/memory.limit_in_bytes": 900,
            "memory/memory.usage_in_bytes": 700,
            "memory/memory.stat": "active_file 1\ntotal_active_file 100\ntotal_inactive_file 50",
        },
        350,
        64,
    ),
    "another's branch": ("4:memory:/b\n", v1("/a"), {"memory/memory.limit_in_bytes": 1}, None, 64),
    "outside the namespace": ("0::/../b\n", V2, {"memory.max": 1}, None, 64),
    "rubbish": ("0::/\n?\n", V2, {"memory.max": "?", "cpu.max": "1 0"}, None, 64),
}


@pytest.fixture
def tree(tmp_path, monkeypatch):
    def make(groups, mounts, files):
        named = {"proc/self/cgroup": groups, "proc/self/mountinfo": mounts}
        for name, content in (named | {f"cg/{k}": f"{v}\n" for k, v in files.items()}).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(content)
        return str(tmp_path)

    if os.name == "nt":
        pytest.skip("needs POSIX file names")
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: range(64), raising=False)
    return make


@pytest.mark.parametrize("case", CASES)
def test_limits(tree, case):
    *system, memory, cores = CASES[case]
    root = tree(*system)
    assert (limits.memory_room(root), limits.cores(root)) == (memory or float("inf"), cores)


def test_the_defaults_follow_the_limits(tree, monkeypatch):
    root = tree("0::/job\n", V2, {"job/memory.max": 400_000_000, "job/cpu.max": "300000 100000"})
    monkeypatch.setattr(threads, "cores", lambda: limits.cores(root))
    monkeypatch.setattr(plan, "memory_room", lambda: limits.memory_room(root))
    assert (thread_count(None), thread_count(8)) == (3, 8)
    assert 200_000_000 <= BuildOptions().budget < 400_000_000


@pytest.mark.parametrize(
    ("data", "space", "room"),
    [("unlimited", "unlimited", float("inf")), ("unlimited", 9000, 3880), (3000, 9000, 952)],
)
def test_room_under_ulimit(tree, tmp_path, data, space, room):
    root = tree("", "", {})
    listed = f"Max data size   {data}   unlimited\nMax address space   {space}   unlimited\n"
    (tmp_path / "proc/self/limits").write_text(listed)
    (tmp_path / "proc/self/status").write_text("VmSize:\t   5 kB\nVmData:\t   2 kB\n")
    assert limits.address_room(root) == room


def test_a_chosen_segment_size_keeps_to_the_default_limit_or_warns(monkeypatch, recwarn):
    def planned(size):
        return plan.make_plan(DNA, 3 * 10**9, 1, 1, BuildOptions(segment_size=size), 16)

    plenty = psutil.virtual_memory()._replace(available=10**12)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: plenty)
    for room in "memory_room", "address_room":
        monkeypatch.setattr(plan, room, lambda: float("inf"))
    assert [planned(size).workers for size in (100_000_000, 500_000_000)] == [4, 1] and not recwarn
    with pytest.warns(RuntimeWarning, match=r"3\.5 GB.*up to 5\.\d+ GB.*segment size"):
        large = planned(900_000_000)
    assert (large.layout.segment_size, large.workers) == (900_000_000, 1)
