"""Telling the system how much of a mapped index to read from the disk at each touch.

A batch touches most of the index. It is quickest with *huge pages*, which are read megabytes at
a time and spare many address look-ups. One pattern touches a few dozen places, and should read
only those. So the first few touches of a large index read one small page each.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from .container import Container

_FEW_TOUCHES = 1000
_LARGE_BYTES = 1 << 24


class Paging:
    """Only speed depends on it, so threads may share it with no lock."""

    def __init__(self, files: Sequence[Container]) -> None:
        self._files, self._is_sparing = files, False
        is_large = sum(file.size for file in files if file.is_mapped) >= _LARGE_BYTES
        self._touches: float = 0 if is_large else _FEW_TOUCHES
        self._is_huge = False

    @property
    def is_fresh(self) -> bool:
        return self._touches < _FEW_TOUCHES

    def expect(self, touches: float) -> None:
        self._touches += touches
        if not self.is_fresh and not self._is_huge:
            self._is_huge = True
            self._advise("MADV_NORMAL", "MADV_HUGEPAGE")

    def expect_any(self) -> None:
        """For a search that does not say what it will touch."""
        if not self._is_sparing:
            self.expect(math.inf)

    @contextmanager
    def sparing(self, touches: float) -> Iterator[None]:
        """For a search that does: so many places at first, and later what it tells `expect`."""
        self.expect(touches)
        if not self.is_fresh:
            yield
            return
        self._is_sparing = True
        self._advise("MADV_RANDOM")
        try:
            yield
        finally:
            self._is_sparing = False
            self._advise("MADV_NORMAL")

    def _advise(self, *names: str) -> None:
        for file in self._files:
            for name in names:
                file.advise(name)
