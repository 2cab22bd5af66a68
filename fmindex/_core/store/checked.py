"""Each file of an index is checked whole once after it was copied or written to.

Reading a gigabyte is too much for each query, and little for once. So a hidden file beside the
manifest keeps the *stamp* that each file had when it was last found whole, as Git's index does.
Where that file cannot be written, the check is made each time.
"""

import json
import os
import time
from collections.abc import Iterable, Mapping
from contextlib import suppress
from itertools import accumulate
from pathlib import Path

from fmindex._runtime.files import replacing

from .container import Container, Stamp

CHECKED = ".fmindex-checked"
ALWAYS_CHECKED = 1 << 24  # bytes, smallest files first: a few milliseconds' worth
_TICK_SECONDS = 0.02  # of the clock by which a local disk dates its files


def check_once(folder: Path, files: Mapping[str, Container], wanted: Iterable[str]) -> None:
    """Refuse a damaged one among the wanted files, unless it is large and as last found whole."""
    large = _large_ones({name: file.size for name, file in files.items()})
    known = read_stamps(folder) if large else {}
    doubtful = sorted(n for n in wanted if n not in large or known.get(n) != files[n].stamp)
    for name in doubtful:
        files[name].verify()
    if found := {name: files[name].stamp for name in doubtful if name in large}:
        write_stamps(folder, {name: found.get(name) or known.get(name) for name in large})


def note_as_whole(folder: Path, sizes: Mapping[str, int], written: list[str]) -> None:
    """Spare the first query its check of the files that were just written, among all these."""
    large = _large_ones(sizes)
    stamps = read_stamps(folder) | {name: Stamp.of(os.stat(folder / name)) for name in written}
    if large:
        time.sleep(_TICK_SECONDS)  # see `read_stamps`
    write_stamps(folder, {name: stamps.get(name) for name in large})


def read_stamps(folder: Path) -> dict[str, Stamp | None]:
    """Read the stamps of the files that were found whole.

    One that is as late as this list does not count: a write in the same tick would not show in it.
    """
    path = folder / CHECKED
    with suppress(OSError, ValueError, TypeError, AttributeError, RecursionError):
        if path.is_file():
            written = path.stat().st_mtime_ns
            listed = json.loads(path.read_bytes()).items()
            stamps = ((name, Stamp(*fields)) for name, fields in listed if fields)
            return {name: stamp for name, stamp in stamps if stamp.changed < written}
    return {}


def write_stamps(folder: Path, stamps: Mapping[str, Stamp | None]) -> None:
    with suppress(OSError):
        if not stamps:
            (folder / CHECKED).unlink()
            return
        rights = min(os.stat(folder / name).st_mode for name in stamps)
        with replacing(folder / CHECKED, rights, is_synced=False) as file:
            file.write(json.dumps(stamps).encode())


def _large_ones(sizes: Mapping[str, int]) -> list[str]:
    """Name the files that are left once the smallest have used up ALWAYS_CHECKED."""
    names = sorted(sizes, key=sizes.__getitem__)
    totals = accumulate(map(sizes.__getitem__, names))
    return [name for name, total in zip(names, totals, strict=True) if total > ALWAYS_CHECKED]
