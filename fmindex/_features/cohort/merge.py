"""Which shards to write, and merging the alleles of the old ones and of the files for each."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from heapq import merge
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from fmindex._runtime.arrays import Array

from .alleles import WORD, as_flags, as_set, set_width
from .calls import Allele
from .shard import Shard

# Records share a shard up to so many alleles, or up to this share of all. Each shard is one more
# index to search and four more files to open, but is written anew whole.
SHARD_ALLELES, _SHARE = 1 << 13, 1 / 64
LOT_BYTES = 1 << 23  # of alleles that are put in order at once
_ALLELE_BYTES = 300  # that Python spends on one, besides its carriers

Lot = list[tuple[tuple[int, int, bytes], int]]  # each allele's start, end and letters; its carriers


class Stream(NamedTuple):
    """The alleles of an old shard or of a file, in order of their REF's start."""

    members: Array  # the key of each bit in their carriers
    alleles: Iterable[Allele]


def plan(old: Sequence[Shard], new: Counter[int]) -> tuple[list[Shard], list[range]]:
    """From the new alleles in each record: the shards that stay, and the records of the others."""
    sizes, records = Counter(new), np.array(sorted(new))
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
    kept, written = [], []
    for group in groups:
        if len(shards := [shard for _, shard in group if shard]) == len(group):
            kept += shards
        else:
            written.append(range(group[0][0].start, group[-1][0].stop))
    return kept, written if groups else [range(1)]  # a search needs one, even if it is empty


def stream_of(shard: Shard, start: int, stop: int) -> Stream:
    """The alleles of an old shard between two records' starts."""

    def alleles() -> Iterator[Allele]:
        variants, (starts, ends, offsets, letters, *_) = shard.variants, shard.variants.alleles
        low, high = (variants.before(position) for position in (start, stop))
        for first in range(low, high, variants.lot):
            lot = slice(first, min(first + variants.lot, high))
            places = starts[lot], ends[lot], offsets[lot], offsets[1:][lot]
            sets = variants.carriers(lot.start, lot.stop) & everyone
            for (begin, end, a, b), row in zip(np.transpose(places).tolist(), sets, strict=True):
                yield begin, begin, end, letters[a:b].tobytes(), int.from_bytes(row, "little")

    everyone = as_set(shard.haplotypes[: len(shard.members)] >= 0)
    return Stream(shard.members, alleles())


def merged(streams: Sequence[Stream]) -> tuple[Array, Iterator[Lot]]:
    """The members of all streams; and every allele once and in order, with all its carriers."""
    numbers: dict[int, int] = {}
    targets = [
        [numbers.setdefault(key, len(numbers)) for key in s.members.tolist()] for s in streams
    ]
    width = set_width(len(numbers))
    renumbered = (_renumbered(s.alleles, t, width) for s, t in zip(streams, targets, strict=True))
    size = 1 + LOT_BYTES // (_ALLELE_BYTES + 4 * width)
    return np.array(list(numbers), np.int64), _lots(merge(*renumbered, key=itemgetter(0)), size)


def _renumbered(alleles: Iterable[Allele], targets: list[int], width: int) -> Iterable[Allele]:
    """Bit i of the carriers becomes bit `targets[i]`. Most often that is a shift, or nothing."""
    if targets == list(range(targets[0], targets[0] + len(targets))):
        return ((*a[:4], a[4] << targets[0]) for a in alleles) if targets[0] else alleles
    places, size = np.array(targets), 4 * set_width(len(targets))

    def moved(carriers: int) -> int:
        flags = np.zeros(WORD * width, np.uint8)
        given = np.frombuffer(carriers.to_bytes(size, "little"), np.uint8)
        flags[places] = as_flags(given[None])[0, : len(places)]
        return int.from_bytes(as_set(flags), "little")

    return ((*allele[:4], moved(allele[4])) for allele in alleles)


def _lots(alleles: Iterable[Allele], size: int) -> Iterator[Lot]:
    """No allele starts before its REF, so those that start before the latest REF are complete."""
    waiting: dict[tuple[int, int, bytes], int] = {}
    latest = 0
    for ref_start, start, end, letters, carriers in alleles:
        if len(waiting) >= size and ref_start > latest:
            yield [(key, waiting.pop(key)) for key in sorted(waiting) if key[0] < ref_start]
        key, latest = (start, end, letters), ref_start
        waiting[key] = waiting[key] | carriers if key in waiting else carriers
    yield sorted(waiting.items())
