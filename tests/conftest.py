import gc
import os
import sys
from random import Random

import numpy as np
import pytest
from hypothesis import settings

from fmindex._core import tasks
from fmindex._core.layouts.compact import CompactLayout
from fmindex._core.layouts.layout import Layout
from fmindex._core.store.texts import StoredText
from fmindex._features.cohort import alleles, merge, shard_writer, shifts
from fmindex._runtime import errors
from fmindex._runtime.jit import runner

# Hundreds of commands are started. Each would else compile our source, and start BLAS's threads.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.dont_write_bytecode = False
gc.set_threshold(100_000)  # numba makes many objects, and little garbage

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=200
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def no_earlier_failure():
    """One kernel that fails to compile must not leave all later tests to the interpreter."""
    runner._failures.clear()


@pytest.fixture(autouse=True)
def as_the_library():
    """A command that ran in this process must not have later errors name its flags."""
    errors.in_command = False


@pytest.fixture(params=["interpreted", "compiled"])
def mode(request, monkeypatch):
    """Run the kernels one way, whatever the size of the work."""
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1" if request.param == "interpreted" else "0")
    monkeypatch.setattr(runner, "COMPILE_SECONDS", 0)
    return request.param


@pytest.fixture
def compiled(monkeypatch):
    monkeypatch.setattr(runner, "COMPILE_SECONDS", 0)


@pytest.fixture
def random(request):
    """Seeded by the test's name and parameters."""
    return Random(request.node.name)


@pytest.fixture
def any_kmers(request, monkeypatch):
    """Give a tiny index a table of k-mers, as a large one has: for DNA, with k from 1 to 5."""
    random = Random(f"k-mers of {request.node.name}")

    def room(layout, rows):
        codes = 2**layout.alphabet.bits
        k = random.choice([1, 2, 3, 3, 4, 5] if layout.segment_count < 20 else [1, 3])
        return min(4 * (codes + 1) * codes ** (k - 1), 12_000 // layout.segment_count)

    for layout in Layout, CompactLayout:
        monkeypatch.setattr(layout, "room_for_kmers", room)


@pytest.fixture
def only_asked_text(monkeypatch):
    """Make each letter wrong that a search has not asked `packed_around` for."""
    packed_around = StoredText.packed_around

    def spoiled(self, starts, stops):
        text = packed_around(self, starts, stops)
        words = text.words.reshape(-1, len(text.planes))
        unasked = np.ones(32 * len(words), bool)
        for start, stop in zip(starts.clip(0), stops.clip(0), strict=True):
            unasked[start:stop] = False
        flips = np.packbits(unasked, bitorder="little").view(np.int32)
        return text._replace(words=(words ^ flips[:, None]).ravel())

    monkeypatch.setattr(StoredText, "packed_around", spoiled)


@pytest.fixture
def little_room(monkeypatch):
    """Make small searches split into tasks, as huge ones do."""
    monkeypatch.setattr(tasks, "MAX_HITS", 24)


@pytest.fixture
def any_sizes(request, any_kmers, monkeypatch):
    """Give a small cohort several shards, checkpoints, runs and lots, as a large one has."""
    random = Random(f"sizes of {request.node.name}")
    for module, name, small in [
        (merge, "SORTED_BYTES", 1000),
        (merge, "PIECE_BYTES", 500),
        (merge, "SHARD_ALLELES", 1),
        (merge, "LOT_BYTES", 1000),
        (shard_writer, "LEAST_CONTEXTS", 200),
        (shard_writer, "NARROW", 0),
        (shifts, "STEP", random.choice([1, 3, 10])),
        (alleles, "_SET_BYTES", 40),
    ]:
        if random.random() < (0.2 if name == "NARROW" else 0.7):
            monkeypatch.setattr(module, name, small)
