"""The hot loops. Each is a plain Python function that runs as it is, or compiled by numba.

Loading the compiler takes longer than a small search does, so `run` interprets kernels
until the work is large enough to pay for it. For both ways to give one answer, a kernel

- takes numbers, 1-D arrays and named tuples of them, and allocates nothing;
- does arithmetic on signed arrays only, and keeps every value within 63 bits;
- uses no negative subscript;
- clamps what it reads from an index before using it as a subscript, since compiled code
  has no bounds checks and a file may be damaged.
"""

import time
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

Result = TypeVar("Result")

SECONDS_PER_STEP = 2e-6  # one interpreted step: a rank query, or work of that size
patience = 0.5  # seconds of interpreting still allowed: about what loading the compiler costs
on_compile: Callable[[], None] | None = None  # called before a kernel is compiled afresh


def expect(steps: float) -> bool:
    """Announce work to come. Returns whether kernels run compiled from now on."""
    global patience
    if steps * SECONDS_PER_STEP >= patience:
        patience = 0
    return patience <= 0


def run(kernel: Callable[..., Result], *args: Any, steps: float) -> Result:
    """Call `kernel(*args)`, compiled or not. `steps` is a rough estimate of its work."""
    global patience
    if expect(steps):
        from .compiler import call

        return call(kernel, args, on_compile)
    began = time.perf_counter()
    result = kernel(*map(_plain, args))
    patience -= time.perf_counter() - began
    return result


def _plain(value: Any) -> Any:
    """Swap arrays for memoryviews, which yield Python ints: quicker, and they never wrap."""
    if isinstance(value, np.ndarray):
        return value.data
    if hasattr(value, "_make"):
        return value._make(map(_plain, value))
    return value
