"""How a kernel runs. A *kernel* is a hot loop, written as a plain Python function.

It runs as it is, or as machine code, which numba makes once and a cache keeps. The cache is our
own, since a cached `numba.njit` takes ten times as long to start. For both ways to give one
answer, a kernel

- takes numbers, contiguous 1-D arrays and named tuples of them, and returns an int or nothing;
- may call the public methods of those tuples, and functions that it names;
- allocates nothing, raises nothing, and relies on no more than the low 64 bits of a value;
- uses no negative subscript, and gives a slice both its ends;
- clamps what it reads from an index before using it as a subscript, since machine code
  has no bounds checks and a file may be damaged.
"""

from .runner import (
    Call,
    NoMachineCode,
    Runner,
    interpret,
    is_disabled,
    make_ready,
    plain,
    run,
    run_compiled,
)

__all__ = [
    "Call",
    "NoMachineCode",
    "Runner",
    "interpret",
    "is_disabled",
    "make_ready",
    "plain",
    "run",
    "run_compiled",
]
