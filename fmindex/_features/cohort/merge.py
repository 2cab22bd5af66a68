"""The calls of VCFs and the alleles of old shards are merged into the alleles of new shards.

Each file's calls are sorted on disk, and those that overlap an earlier one in a haplotype are
dropped. Then the records are dealt into shards. For each shard that must be written, the alleles of
all sources are merged in order, with their carriers renumbered.
"""

import pickle
import sys
from array import array
from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from heapq import merge
from itertools import pairwise
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from fmindex._runtime.arrays import Array
from fmindex._runtime.spool import Spool

from .alleles import WORD, as_flags, as_sets, carrier_sets, set_width, sets_at_once
from .shard import Shard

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
    """A variant replaces the stretch of the stored text that its REF covers."""

    start: int
    stop: int
    letters: bytes  # those of ALT, less the padding base
    has_padding: bool  # VCF's padding base before an indel, which stays as it was

    @classmethod
    def replacing(cls, start: int, ref: bytes, alt: bytes) -> "Change":
        has_padding = ref[0] == alt[0] and _is_indel(ref, alt)
        return cls(start, start + len(ref), alt[has_padding:], has_padding)


class SortedCalls:
    """An external merge sort puts one file's calls in order of start, and then as they came.

    A *run* is some calls in order, stored in compressed pieces. A sorted file makes a single run.
    """

    def __init__(self, spool: Spool) -> None:
        """The spool of bytes serves all files, one after another."""
        self._spool = spool
        self._bytes = 0
        self._waiting: list[Carried] = []
        self._runs: list[int] = []  # the first piece of each
        self._lasts = array("q")  # the start of each piece's last call
        self._offsets = array("q", [len(spool)])  # of each piece, and the end of the last

    def extend(self, calls: list[Carried]) -> None:
        self._waiting += calls
        self._bytes += sum(_CALL_BYTES + len(call[2]) + len(call[4]) for call in calls)
        if self._bytes >= SORTED_BYTES:
            self.flush()

    def flush(self) -> None:
        if not (calls := sorted(self._waiting, key=itemgetter(0))):
            return
        if not self._runs or calls[0][0] < self._lasts[-1]:
            self._runs.append(len(self._lasts))
        step = max(1, len(calls) * PIECE_BYTES // self._bytes)
        step = min(step, max(_LEAST_CALLS, len(calls) // _PIECES))
        for first in range(0, len(calls), step):
            piece = calls[first : first + step]
            self._spool.append(np.frombuffer(zstd.compress(pickle.dumps(piece), 1), np.uint8))
            self._lasts.append(piece[-1][0])
            self._offsets.append(len(self._spool))
        self._waiting, self._bytes = [], 0

    def between(self, start: int, stop: int) -> Iterable[Carried]:
        runs = pairwise([*self._runs, len(self._lasts)])
        return merge(*(self._read(*run, start, stop) for run in runs), key=itemgetter(0))

    def _read(self, low: int, high: int, start: int, stop: int) -> Iterator[Carried]:
        for piece in range(bisect_left(self._lasts, start, low, high), high):
            at, end = self._offsets[piece : piece + 2]
            calls = pickle.loads(zstd.decompress(self._spool.read(at, end - at).data))
            yield from (call for call in calls if start <= call[0] < stop)
            if self._lasts[piece] >= stop:
                return


def without_overlaps(calls: Iterable[Carried], lose: Callable[[], None]) -> Iterator[Allele]:
    """Turn calls into alleles, keeping in each haplotype the earlier of two that overlap.

    `lose` is called for each variant that some haplotype loses so.

    An indel may have its padding base on the last base of the variant before, unless that one was
    an insertion.
    """
    # The carriers of the variants so far, by their stop and whether they are insertions. So a line
    # of many ALTs makes only two entries.
    applied: dict[tuple[int, bool], int] = {}
    for start, stop, letters, has_padding, carriers in calls:
        kept = wanted = int.from_bytes(carriers, "little")
        applied = {key: theirs for key, theirs in applied.items() if key[0] > start}
        for (their_stop, is_insertion), theirs in applied.items():
            if their_stop > start + 1 or is_insertion or not has_padding:
                kept &= ~theirs
        if kept != wanted:
            lose()
        if kept:
            key = stop, has_padding + len(letters) > stop - start
            applied[key] = applied.get(key, 0) | kept
            yield start, start + has_padding, stop, letters, kept


def _is_indel(ref: bytes, alt: bytes) -> bool:
    """Is one of REF and ALT the other with a single run of letters taken out?"""
    short, long = sorted((ref, alt), key=len)
    same = next((i for i, letter in enumerate(short) if letter != long[i]), len(short))
    return len(ref) != len(alt) and long.endswith(short[same:])


# Choosing the shards to write, and merging the alleles for each

# Records share a shard up to so many alleles, or up to this share of all. Each shard is one more
# index to search and four more files to open, but is written anew whole.
SHARD_ALLELES = 1 << 13
_SHARE = 1 / 64
LOT_BYTES = 1 << 23  # of alleles that are put in order at once
_ALLELE_BYTES = 300  # that Python spends on one, besides its carriers

# Each allele's start, end and letters, and its carriers.
AlleleBatch = list[tuple[tuple[int, int, bytes], int]]


class Stream(NamedTuple):
    """A stream has the alleles of an old shard or of a file, in order of their REF's start."""

    members: Array  # the key of each bit in their carriers
    alleles: Iterable[Allele]


def plan_shards(old: Sequence[Shard], new: Counter[int]) -> tuple[list[Shard], list[range]]:
    """Return the old shards that stay, and the records of each shard that must be written.

    `new` counts the new alleles in each record.
    """
    sizes = Counter(new)
    records = np.array(sorted(new))
    units: list[tuple[range, int, Shard | None]] = []  # that can be dealt into shards, and sizes
    for shard in old:
        first, stop = np.searchsorted(records, [shard.records.start, shard.records.stop])
        if first == stop and shard.can_stay and shard.entry.alleles:
            units.append((shard.records, shard.entry.alleles, shard))
        else:
            sizes.update(shard.record_sizes())
    units += [(range(record, record + 1), size, None) for record, size in sizes.items()]
    room = limit = max(SHARD_ALLELES, _SHARE * sum(size for _, size, _ in units))
    groups: list[list[tuple[range, Shard | None]]] = []
    for its_records, size, unchanged in sorted(units, key=lambda unit: unit[0].start):
        if size > room or not groups:
            groups.append([])
            room = limit
        groups[-1].append((its_records, unchanged))
        room -= size
    kept = []
    written = []
    for group in groups:
        if len(shards := [shard for _, shard in group if shard]) == len(group):
            kept += shards
        else:
            written.append(range(group[0][0].start, group[-1][0].stop))
    return kept, written if groups else [range(1)]  # a search needs one, even if it is empty


def stream_of(shard: Shard, low: int, high: int) -> Stream:
    """Stream the alleles of an old shard, from number `low` up to `high`."""

    def alleles() -> Iterator[Allele]:
        starts, ends, offsets, letters, *_ = shard.alleles
        for first in range(low, high, size := sets_at_once(shard.alleles)):
            batch = slice(first, min(first + size, high))
            places = starts[batch], ends[batch], offsets[batch], offsets[1:][batch]
            sets = carrier_sets(shard.alleles, batch.start, batch.stop) & everyone
            for (begin, end, a, b), row in zip(np.transpose(places).tolist(), sets, strict=True):
                yield begin, begin, end, letters[a:b].tobytes(), int.from_bytes(row, "little")

    everyone = as_sets(shard.haplotypes[: len(shard.members)] >= 0)
    return Stream(shard.members, alleles())


def merged(streams: Sequence[Stream]) -> tuple[Array, Iterator[AlleleBatch]]:
    """Return the members of all streams, and each allele once, in order, with its carriers."""
    numbers: dict[int, int] = {}
    targets = [
        [numbers.setdefault(key, len(numbers)) for key in s.members.tolist()] for s in streams
    ]
    width = set_width(len(numbers))
    renumbered = (_renumbered(s.alleles, t, width) for s, t in zip(streams, targets, strict=True))
    size = 1 + LOT_BYTES // (_ALLELE_BYTES + 4 * width)
    return np.array(list(numbers), np.int64), _batches(merge(*renumbered, key=itemgetter(0)), size)


def _renumbered(alleles: Iterable[Allele], targets: list[int], width: int) -> Iterable[Allele]:
    """Move bit i of each allele's carriers to bit `targets[i]`. Most often a shift does that."""
    if targets == list(range(targets[0], targets[0] + len(targets))):
        return ((*a[:4], a[4] << targets[0]) for a in alleles) if targets[0] else alleles
    places = np.array(targets)
    size = 4 * set_width(len(targets))

    def moved(carriers: int) -> int:
        flags = np.zeros(WORD * width, np.uint8)
        given = np.frombuffer(carriers.to_bytes(size, "little"), np.uint8)
        flags[places] = as_flags(given)[: len(places)]
        return int.from_bytes(as_sets(flags), "little")

    return ((*allele[:4], moved(allele[4])) for allele in alleles)


def _batches(alleles: Iterable[Allele], size: int) -> Iterator[AlleleBatch]:
    """Join equal alleles, and yield them in sorted batches of about `size`.

    No allele starts before its REF, so those that start before the latest REF are complete.
    """
    waiting: dict[tuple[int, int, bytes], int] = {}
    latest = 0
    for ref_start, start, end, letters, carriers in alleles:
        if len(waiting) >= size and ref_start > latest:
            yield [(key, waiting.pop(key)) for key in sorted(waiting) if key[0] < ref_start]
        key = (start, end, letters)
        latest = ref_start
        waiting[key] = waiting[key] | carriers if key in waiting else carriers
    yield sorted(waiting.items())
