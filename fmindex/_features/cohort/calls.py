"""From the variants that a VCF gives each haplotype to the alleles that it keeps."""

import pickle
import sys
from array import array
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator
from heapq import merge
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from fmindex._runtime.spool import Spool

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

SORTED_BYTES = 1 << 24  # of calls that are sorted in memory
PIECE_BYTES = 1 << 16  # of a run, that are read back at once
# Each shard reads back the pieces that it touches. So even a small file is cut into about as many
# pieces as there can be shards, unless that leaves too few calls in each.
_PIECES = 64
_LEAST_CALLS = 16
_CALL_BYTES = 200  # that Python spends on a call, besides its letters and its carriers

# These are plain tuples, as there are millions. Carriers have a bit for each member.
Carried = tuple[int, int, bytes, bool, bytes]  # the fields of a `Change`, and its carriers
Allele = tuple[int, int, int, bytes, int]  # the start of its REF; start, end, letters, carriers


class Change(NamedTuple):
    """A variant, as the stretch of the stored text that its REF covers."""

    start: int
    stop: int
    letters: bytes  # those of ALT, less the pad
    has_pad: bool  # the first base of an indel only says where it is, and stays as it was

    @classmethod
    def replacing(cls, start: int, ref: bytes, alt: bytes) -> "Change":
        has_pad = ref[0] == alt[0] and _is_indel(ref, alt)
        return cls(start, start + len(ref), alt[has_pad:], has_pad)


class _Run(NamedTuple):
    """Calls in order, in pieces."""

    lasts: "array[int]"  # the start of each piece's last call
    offsets: "array[int]"  # of each piece in the spool, and the end of the last


class SortedCalls:
    """One file's calls, by start and then as they came: an external merge sort.

    A file that is in order makes a single run.
    """

    def __init__(self, spool: Spool) -> None:
        """The spool of bytes serves all files, one after another."""
        self._spool, self._bytes = spool, 0
        self._waiting: list[Carried] = []
        self._runs: list[_Run] = []

    def extend(self, calls: list[Carried]) -> None:
        self._waiting += calls
        self._bytes += sum(_CALL_BYTES + len(call[2]) + len(call[4]) for call in calls)
        if self._bytes >= SORTED_BYTES:
            self.flush()

    def flush(self) -> None:
        if not (calls := sorted(self._waiting, key=itemgetter(0))):
            return
        if not self._runs or calls[0][0] < self._runs[-1].lasts[-1]:
            self._runs.append(_Run(array("q"), array("q", [len(self._spool)])))
        step = max(1, len(calls) * PIECE_BYTES // self._bytes)
        step = min(step, max(_LEAST_CALLS, len(calls) // _PIECES))
        for first in range(0, len(calls), step):
            piece = calls[first : first + step]
            self._spool.append(np.frombuffer(zstd.compress(pickle.dumps(piece), 1), np.uint8))
            self._runs[-1].lasts.append(piece[-1][0])
            self._runs[-1].offsets.append(len(self._spool))
        self._waiting, self._bytes = [], 0

    def between(self, start: int, stop: int) -> Iterable[Carried]:
        return merge(*(self._read(run, start, stop) for run in self._runs), key=itemgetter(0))

    def _read(self, run: _Run, start: int, stop: int) -> Iterator[Carried]:
        for piece in range(bisect_left(run.lasts, start), len(run.lasts)):
            packed = self._spool.read(
                run.offsets[piece], run.offsets[piece + 1] - run.offsets[piece]
            )
            calls = pickle.loads(zstd.decompress(packed.data))
            yield from (call for call in calls if start <= call[0] < stop)
            if run.lasts[piece] >= stop:
                return


def without_overlaps(calls: Iterable[Carried], lose: Callable[[], None]) -> Iterator[Allele]:
    """In each haplotype the earlier of two overlapping variants wins. `lose` hears of the others.

    An indel may have its pad on the last base of the variant before, unless that one was
    an insertion.
    """
    # The carriers of the variants so far, by their stop and whether they are insertions. So a line
    # of many ALTs makes only two entries.
    applied: dict[tuple[int, bool], int] = {}
    for start, stop, letters, has_pad, carriers in calls:
        kept = wanted = int.from_bytes(carriers, "little")
        applied = {key: theirs for key, theirs in applied.items() if key[0] > start}
        for (their_stop, is_insertion), theirs in applied.items():
            if their_stop > start + 1 or is_insertion or not has_pad:
                kept &= ~theirs
        if kept != wanted:
            lose()
        if kept:
            key = stop, has_pad + len(letters) > stop - start
            applied[key] = applied.get(key, 0) | kept
            yield start, start + has_pad, stop, letters, kept


def _is_indel(ref: bytes, alt: bytes) -> bool:
    """Is one the other with a single run of letters taken out?"""
    short, long = sorted((ref, alt), key=len)
    same = next((i for i, letter in enumerate(short) if letter != long[i]), len(short))
    return len(ref) != len(alt) and long.endswith(short[same:])
