"""A job finishes though numba or LLVM cannot start, and the library outlives Ctrl-C."""

import os
import subprocess
import sys

import numpy as np
import pytest
from helpers import FMINDEX, PROJECT, write

STARTS = range(5, 16_000_000, 16_000)


@pytest.fixture(scope="module")
def course(tmp_path_factory):
    """A text that is large enough for our own sorter, and 1,000 patterns that occur once each."""
    folder = tmp_path_factory.mktemp("course")
    codes = np.random.default_rng(1).bytes(16_100_000)
    text = codes.translate(b"ACGT" * 64)
    patterns = b"".join(text[start : start + 200] + b"\n" for start in STARTS)
    return write(folder / "text", text), write(folder / "patterns", patterns)


@pytest.fixture
def start(tmp_path):
    """Runs a process in `tmp_path`, whose modules hide installed ones, with a cache of its own."""
    paths = {
        "PYTHONPATH": f"{tmp_path}{os.pathsep}{PROJECT}",
        "NUMBA_CACHE_DIR": str(tmp_path / "c"),
    }

    def start(*command, **options):
        options |= {"cwd": tmp_path, "env": os.environ | paths, "timeout": 300}
        done = subprocess.run(command, capture_output=True, text=True, **options)
        assert done.returncode == 0, done.stderr
        return done

    return start


def finishes_with_one_warning(start, course, cause, **options):
    build = start(*FMINDEX, "build", course[0], "idx", "--quiet", "--threads", "2", **options)
    query = start(*FMINDEX, "query", "idx", course[1], "--quiet", "--threads", "2", **options)
    assert query.stdout.split() == list(map(str, STARTS))
    (warning,) = build.stderr.splitlines()
    assert warning.startswith("warning: ") and cause in warning
    assert len(query.stderr.splitlines()) <= 1


def test_numba_does_not_import(start, course, tmp_path):
    write(tmp_path / "numba.py", "raise ImportError('Numba needs another NumPy')")
    finishes_with_one_warning(start, course, "Numba needs another NumPy")


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limit on address space")
def test_a_tight_limit_on_address_space(start, course):
    import resource

    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (350_000_000,) * 2)

    finishes_with_one_warning(start, course, "ulimit -v", preexec_fn=limit)


LIBRARY = """
import os, signal, sys, time, warnings, numpy
from fmindex._runtime.jit import run

def first(values):
    return values[0]
def last(values):
    return values[len(values) - 1]

{before}
with warnings.catch_warnings(record=True) as heard:
    warnings.simplefilter("always")
    assert [run(kernel, numpy.arange(3, 9), steps=1e9) for kernel in (first, last)] == [3, 8]
print([str(warning.message) for warning in heard])
"""


def library(start, before=""):
    """The warnings that two large calls give."""
    return eval(start(sys.executable, "-c", LIBRARY.format(before=before)).stdout)


def test_numba_is_switched_off_by_its_file(start, tmp_path):
    pytest.importorskip("yaml")
    write(tmp_path / ".numba_config.yaml", "disable_jit: 1")
    (warning,) = library(start)
    assert "disable_jit" in warning


def test_a_warm_cache_needs_llvm_but_not_numba(start):
    breaking = "sys.modules['{}'] = None".format
    assert library(start) == []
    assert library(start, breaking("numba.core")) == []
    (warning,) = library(start, breaking("llvmlite.binding"))
    assert "llvmlite" in warning


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's prctl")
def test_a_warm_cache_where_executable_memory_is_denied(start):
    denying = "import ctypes; failed = ctypes.CDLL(None).prctl(65, 1, 0, 0, 0)"  # PR_SET_MDWE
    if start(sys.executable, "-c", f"{denying}; print(failed)").stdout.strip() != "0":
        pytest.skip("needs Linux 6.3")
    assert library(start) == []
    (warning,) = library(start, denying)
    assert "executable memory" in warning


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limit on address space")
def test_llvm_is_not_started_without_room(start):
    tight = """
import atexit, psutil, resource
resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + 200_000_000,) * 2)
atexit.register(lambda: os._exit("llvmlite" in sys.modules))
sys.stdout.reconfigure(line_buffering=True)
"""
    (warning,) = library(start, tight)
    assert "ulimit -v" in warning


@pytest.mark.skipif(os.name == "nt", reason="needs pthread_kill")
@pytest.mark.parametrize("moment", ["numba.core.cpu", "numba.cpython.mathimpl"])
def test_ctrl_c_in_numbas_import_or_first_compile(start, tmp_path, moment):
    interrupted = f"""
import threading
class CtrlC:
    def find_spec(name, *_):
        if name == {moment!r}:
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.meta_path.insert(0, CtrlC)
try:
    run(first, numpy.arange(3), steps=1e9)
    sys.exit("not interrupted")
except KeyboardInterrupt:
    pass
"""
    assert library(start, interrupted) == []
    assert len(list(tmp_path.glob("c/fmindex/*/*"))) == 2
