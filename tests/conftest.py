from random import Random

import pytest
from hypothesis import settings

from fmindex._jit import runner
from fmindex._search import work

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=200
)
settings.load_profile("seeded")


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
def little_room(monkeypatch):
    """Make small searches split into tasks, as huge ones do."""
    monkeypatch.setattr(work, "MAX_HITS", 24)
