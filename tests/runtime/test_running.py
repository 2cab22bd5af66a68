"""How kernels run in new processes, whatever state the cache is in."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
import pytest
from helpers import PROJECT, write

from fmindex._runtime.bits import eight_bytes, leading_zeros, popcount
from fmindex._runtime.jit import Call, run

SCRIPT = """
import sys, numpy
from fmindex._runtime.jit import cache, linker, run

FACTOR = {factor}
def scaled(value):
    return FACTOR * value
def total(values):
    result = 0
    for i in range(len(values)):
        result += scaled(values[i])
    return result

{change}
answer = [run(total, numpy.arange(100_000), steps={steps}) for _ in range({calls})][-1]
assert answer == FACTOR * sum(range(100_000))
print(*(name for name in ("numba", "llvmlite") if name in sys.modules))
"""
COMPILED = "numba llvmlite"
LINKED = "llvmlite"
INTERPRETED = ""


@pytest.fixture
def job(tmp_path):
    """Runs a kernel in a new process, and tells which way it ran."""

    def job(steps=1e9, calls=1, factor=3, change="", **environment):
        script = SCRIPT.format(steps=steps, calls=calls, factor=factor, change=change)
        environment = {"NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_DISABLE_JIT": "0"} | environment
        done = subprocess.run(
            [sys.executable, "-c", script],
            cwd=PROJECT,
            env=os.environ | environment,
            capture_output=True,
            text=True,
        )
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout.strip()

    return job


def entries(folder):
    return sorted(folder.glob("fmindex/*/*"))


def test_a_kernel_compiles_once(job, tmp_path):
    assert [job(steps=1), job(steps=20_000)] == [INTERPRETED, INTERPRETED]
    assert not entries(tmp_path)
    assert [job(), job(), job(steps=20_000), job(steps=1)] == [COMPILED, LINKED, LINKED, ""]
    for switch, way in ("1", INTERPRETED), ("2", INTERPRETED), ("false", LINKED), ("00", LINKED):
        assert job(NUMBA_DISABLE_JIT=switch) == way


def test_many_small_calls_are_a_large_job(job):
    assert job(steps=1, calls=2000) == COMPILED


SLOW = "import time; time.thread_time = iter(numpy.arange(0, 99, {})).__next__".format


def test_a_kernel_that_was_far_underrated_is_compiled_for_the_next_time(job):
    assert [job(steps=6000, change=SLOW(5)) for _ in range(2)] == [COMPILED, LINKED]


def test_an_argument_can_make_each_step_count_for_more(job):
    slow = "class Slow(int): step_weight = {}\ndef other(_): pass\nrun(other, Slow(), steps=3000)"
    assert [job(steps=1, change=slow.format(n)) for n in (1, 30)] == [INTERPRETED, COMPILED]


def test_kernels_that_are_each_a_small_job_add_up(job):
    first = "def other(): pass\nrun(other, steps=50_000)"
    assert [job(steps=40_000), job(steps=40_000, change=first)] == [INTERPRETED, COMPILED]


def test_a_job_that_did_without_the_compiler_does_so_on_a_slower_day(job):
    ways = [job(steps=30_000, change=SLOW(seconds)) for seconds in (0.4, 0.1, 0.16, 0.8, 5)]
    assert ways == [INTERPRETED] * 4 + [COMPILED]


def test_two_processes_fill_the_cache_at_once(job, tmp_path):
    with ThreadPoolExecutor(2) as pool:
        assert COMPILED in pool.map(lambda _: job(), range(2))
    assert len(entries(tmp_path)) == 1 and job() == LINKED


def test_a_damaged_entry_is_made_again(job, tmp_path):
    job()
    (entry,) = entries(tmp_path)
    good = entry.read_bytes()
    for damaged in good[:-1], good[:300] + bytes(64) + good[364:]:
        write(entry, damaged)
        assert job() == COMPILED
    assert job() == LINKED


def test_an_entry_that_cannot_be_written(job, tmp_path):
    job()
    (entry,) = entries(tmp_path)
    entry.unlink()
    (entry / "in the way").mkdir(parents=True)
    assert job() == COMPILED and entries(tmp_path) == [entry]


@pytest.mark.parametrize(
    "other",
    [
        {"factor": 4},
        {"change": "cache._tools = lambda: ['a later numba']"},
        {"change": "triple = linker.processor()[0]; linker.processor = lambda: (triple, '', '')"},
    ],
    ids=["a helper's constant", "numba", "the processor"],
)
def test_entries_stand_side_by_side(job, tmp_path, other):
    assert [job(), job(**other), job(), job(**other)] == [COMPILED, COMPILED, LINKED, LINKED]
    assert len(entries(tmp_path)) == 2


def test_where_linking_fails_numba_runs_a_large_job(job):
    job()
    lacking = "read = cache.read; cache.read = lambda k: read(k).replace(b'\\n', b' absent\\n', 1)"
    assert job(change=lacking) == COMPILED
    assert job(change=lacking, steps=20_000) == LINKED  # tried, and then interpreted


class Inner(NamedTuple):
    widths: tuple[int, ...]
    scale: float
    flag: bool
    small: np.ndarray


def mixed(inner, data, flags, reals):
    part = data[1:9]
    flags[0] = inner.flag
    reals[0] = inner.scale * inner.small[0]
    reals[1] = popcount(eight_bytes(part, 0)) + leading_zeros(len(inner.widths))
    return inner.small[1] + data[0] + len(part)


def test_every_kind_of_argument(mode):
    inner = Inner((0, 1, 2), 0.5, True, np.array([-3, -128], np.int8))
    flags = np.zeros(1, bool)
    reals = np.zeros(2)
    data = np.frombuffer(b"\xff" + b"\x03" * 8, np.uint8)
    assert run(mixed, inner, data, flags, reals, steps=1) == -128 + 255 + 8
    assert flags.tolist() == [True] and reals.tolist() == [-1.5, 16 + 62]
    with pytest.raises(TypeError, match="contiguous"):
        run(mixed, inner, data[::2], flags, reals, steps=1)


def double(values):
    values[0] *= 2


def test_a_call_can_be_run_again(mode):
    values = np.ones(1, np.int32)
    call = Call(double, values, steps=1)
    assert [call.run() for _ in range(5)] == [0] * 5 and values[0] == 32


class Counter(NamedTuple):
    counts: np.ndarray

    def tally(self, code):
        return self.counts[code]


def second_tally(counter):
    return counter.tally(1)


class Read(NamedTuple):
    tally: int


def test_our_methods_do_not_hide_the_fields_of_a_users_tuples(compiled):
    import numba

    assert run(second_tally, Counter(np.array([5, 7])), steps=1) == 7
    assert numba.njit(lambda read: read.tally + 1)(Read(2)) == 3


def first_and_last(numbers):
    return numbers[0] + numbers[len(numbers) - 1]


def test_an_array_that_came_unaligned(mode):
    numbers = np.frombuffer(b"?" + np.array([300, 0, -7]).tobytes(), np.int64, offset=1)
    assert not numbers.flags.aligned and run(first_and_last, numbers, steps=1) == 293
