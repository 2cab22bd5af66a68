"""A large file's checksum is zlib's, whichever library works it out."""

import sys
import tracemalloc
import zlib

import numpy as np
import pytest

import fmindex
from fmindex._core.store import container
from fmindex._core.store.staging import OnDisk

LIBRARIES = "isal.isal_zlib", "zlib_ng.zlib_ng"


@pytest.mark.parametrize("lacking", range(3))
def test_a_large_file(tmp_path, monkeypatch, lacking):
    for name in LIBRARIES[:lacking]:
        monkeypatch.setitem(sys.modules, name, None)
    monkeypatch.setattr(container, "_quick_crc32", container._quick_crc32.__wrapped__)
    path = tmp_path / "file"
    array = np.random.default_rng(1).integers(1 << 62, size=1_000_001)
    container._quick_crc32()  # an import must not count as the writer's memory
    tracemalloc.start()
    with OnDisk(path.parent).writing(path.name) as writer:
        writer.add(array[:3], array)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < array.nbytes / 4  # so it was not copied
    data = path.read_bytes()
    assert container.intact_entry(path) == ("file", len(data), zlib.crc32(data[:-4]))
    container.Container.map(path).verify()
    path.write_bytes(data[:999] + bytes([data[999] ^ 1]) + data[1000:])
    assert container.intact_entry(path) is None
    with pytest.raises(fmindex.BadIndexError, match="checksum"):
        container.Container.map(path).verify()
