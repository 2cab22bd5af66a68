"""This finds the memory and the cores that this process may use.

Slurm, systemd and containers set their limits on a Linux control group: the process's own, or
any above it. Version 2 keeps all groups in one tree, and version 1 has a tree for each resource.
All their files are read below `root`, which lets a test give a made-up tree.
"""

import math
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cache

_NO_LIMIT = 1 << 62  # for none, version 1 writes a number near 2**63, and version 2 "max"


def cores(root: str = "") -> int:
    """Count the cores open to this process, or fewer if it has a quota of CPU time."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min([count or 1, *_cpu_quotas(root)])


def memory_room(root: str = "") -> float:
    """Give the bytes that this process may still take before it is killed or held back."""
    room = math.inf
    for group in _groups(root, "memory"):
        stats = dict(re.findall(r"(\w+) (\d+)", _read(f"{group}/memory.stat")))
        limits = _numbers(group, "memory.max", "memory.high", "memory.limit_in_bytes")
        # Version 1 also tells the limit of the groups that a container cannot see.
        limits.append(int(stats.get("hierarchical_memory_limit", _NO_LIMIT)))
        if min(limits) < _NO_LIMIT:
            used = sum(_numbers(group, "memory.current", "memory.usage_in_bytes"))
            for kind in "active_file", "inactive_file":  # cached files give way when room is needed
                used -= int(stats.get(f"total_{kind}", stats.get(kind, 0)))
            room = min(room, max(0, min(limits) - max(0, used)))
    return room


def _numbers(group: str, *names: str) -> list[int]:
    """Read the numbers in those of the group's files that are there and hold one."""
    texts = (_read(f"{group}/{name}").strip() for name in names)
    return [int(text) for text in texts if text.isdecimal()]


def address_room(root: str = "") -> float:
    """Give the bytes that this process may still map, under `ulimit -v` and `ulimit -d`."""
    limits = _read(f"{root}/proc/self/limits")
    status = f"{root}/proc/self/status"
    room = math.inf
    for limit_name, use_name in ("address space", "VmSize"), ("data size", "VmData"):
        limit = re.search(rf"Max {limit_name} +(\d+)", limits)
        if limit and (used := re.search(rf"{use_name}:\s*(\d+) kB", _read(status))):
            room = min(room, max(0, int(limit[1]) - 1024 * int(used[1])))
    return room


@cache  # as each search asks
def _cpu_quotas(root: str) -> list[int]:
    """Give each group's quota in cores, rounded up."""
    quotas = []
    for group in _groups(root, "cpu"):
        words = _read(f"{group}/cpu.max").split()
        words = words or [_read(f"{group}/cpu.cfs_{name}_us") for name in ("quota", "period")]
        with suppress(ValueError):  # "max", or no such file
            quota, period = map(int, words)
            if quota > 0 and period > 0:
                quotas.append(-(-quota // period))
    return quotas


def _groups(root: str, resource: str) -> Iterator[str]:
    """Yield the folders of the groups that govern a resource, from the process's own upward."""
    own = {}  # for each type of file system, the group's path in its tree
    for line in _read(f"{root}/proc/self/cgroup").split("\n"):
        resources, _, path = line.partition(":")[2].partition(":")
        if line.startswith("0::") or resource in resources.split(","):
            own["cgroup" if resources else "cgroup2"] = [name for name in path.split("/") if name]
    for line in _read(f"{root}/proc/self/mountinfo").split("\n"):
        if " - cgroup" not in line:
            continue
        mount, _, system = (part.split(" ") for part in line.partition(" - "))
        kind = system[0]
        options = system[-1].split(",")
        if kind not in own or (kind == "cgroup" and resource not in options):
            continue
        # A container may be shown only a branch of the tree.
        branch = [name for name in _unescaped(mount[3]).split("/") if name]
        below = own[kind][len(branch) :]
        if own[kind][: len(branch)] == branch and ".." not in below:
            for depth in range(len(below), -1, -1):
                yield "/".join([root + _unescaped(mount[4]), *below[:depth]])


def _unescaped(path: str) -> str:
    """Undo the octal in which the list of mounts writes blanks and backslashes."""
    first, *rest = path.split("\\")
    return first + "".join(chr(int(piece[:3], 8)) + piece[3:] for piece in rest)


def _read(path: str) -> str:
    try:
        with open(path, "rb", buffering=0) as file:
            return os.fsdecode(file.read())
    except OSError:
        return ""
