"""A shard is written in bounded memory: its alleles, then their contexts and checkpoints."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import numpy as np

from fmindex._core.build import build_part
from fmindex._core.options import SearchOptions
from fmindex._core.plan import BuildOptions, make_plan
from fmindex._core.store.container import Entry
from fmindex._core.store.staging import OnDisk
from fmindex._core.store.texts import StoredText
from fmindex._features.inexact.encoded import Batch, Windows, encode_patterns
from fmindex._io.alphabet import DNA
from fmindex._io.text_files import lone_text
from fmindex._runtime.arrays import Array, Strings, offsets_of
from fmindex._runtime.bits import count_below
from fmindex._runtime.report import Report
from fmindex._runtime.spool import Spool, SpooledStrings

from .alleles import (
    WORD,
    Alleles,
    as_flags,
    bin_edges,
    bins_of,
    carrier_sets,
    member_type,
    set_width,
    sets_at_once,
    stored_alleles,
)
from .manifest import ShardFiles
from .merge import AlleleBatch
from .shard import FLANK, PADDING
from .shifts import checkpoint_rows
from .spelling import START, WINDOW, Request, spell

_REMEMBERED_BYTES = 1 << 24  # of the latest sets of carriers, which later alleles may share
_SET_BYTES = 150  # that Python spends on remembering one, besides its bits
LEAST_CONTEXTS = 1 << 20  # letters in a segment, unless there are fewer in all
NARROW = 1 << 31  # numbers below this are stored as int32

Tick = Callable[[int], None]


class ShardWriter:
    """This writes one shard. Call `write_alleles`, then `write_positions`, then `finish`."""

    def __init__(self, text: StoredText, files: OnDisk, scratches: ExitStack) -> None:
        self._text = text
        self._files = files
        self._scratch = lambda: scratches.enter_context(files.scratch())
        self._sites = self._spool(np.int64)
        self._offsets = self._spool(np.int64)
        self._contexts = self._spool(np.uint8)

    def write_alleles(self, members: Array, batches: Iterator[AlleleBatch], tick: Tick) -> None:
        """Write the file of the alleles and their carriers."""
        starts, ends, carriers = (self._spool(np.int64) for _ in range(3))
        letters = SpooledStrings(self._scratch)
        sets = _Carriers(self._spool(member_type(len(members))), self._spool(np.uint32), members)
        for batch in filter(None, batches):
            keys, their_carriers = zip(*batch, strict=True)
            starts.append([start for start, _, _ in keys])
            ends.append([end for _, end, _ in keys])
            letters.append(Strings.of([word for _, _, word in keys]))
            carriers.append(sets.places(their_carriers))
            tick(len(batch))
        self._count = len(starts)
        self._members = len(members)
        first, last = (int(starts.read(at, 1)[0]) if starts else 0 for at in (0, len(starts) - 1))
        bins = self._spool(np.int64)
        bins.append(bins_of(bin_edges(first, last, len(starts))[0], ends.pieces()))
        alleles = starts, ends, letters.offsets, letters.letters
        arrays = members, *alleles, carriers, sets.lists, sets.sets, bins
        self._variants = write_arrays(self._files, "variants", *arrays)

    def write_positions(self, tick: Tick) -> None:
        """Write the contexts' sites and the checkpoints. The contexts' letters wait in a spool."""
        file = self._files.read(self._variants.name)
        shifts = self._spool(np.int64)
        alleles = stored_alleles(file, self._count)
        self._offsets.append([0])
        first = 0
        while first < self._count:  # in batches that end between two sites
            last = min(first + sets_at_once(alleles), self._count) - 1
            stop = count_below(alleles.starts, int(alleles.starts[last]) + 1)
            self._spell_contexts(alleles, first, stop)
            file.drop_pages()
            tick(stop - first)
            first = stop
        for row in checkpoint_rows(alleles, self._text.record_starts, self._members):
            shifts.append(row)
            file.drop_pages()
        arrays = np.array([len(self._sites)]), self._sites, self._offsets, shifts
        self._positions = write_arrays(self._files, "positions", *arrays)

    def _spell_contexts(self, alleles: Alleles, first: int, stop: int) -> None:
        """Spool each way in which a variant's carriers spell it, with FLANK letters around.

        A seed found there is only a candidate. So nothing parts the contexts, and N may read as A.
        """
        sites, firsts = np.unique(alleles.starts[first:stop], return_index=True)
        choices = np.bitwise_or.reduceat(carrier_sets(alleles, first, stop), firsts).ravel()
        sites = sites.astype(np.int64)
        choice = np.arange(len(sites), dtype=np.int32)
        windows = Windows(np.zeros_like(sites), sites, sites + 1)
        zero = np.zeros(1, np.int64)
        request = Request(windows, choice, choices, alleles.width, zero + FLANK, zero, FLANK)
        anything = encode_patterns(Batch(Strings.of([b""]), zero, SearchOptions()), DNA)
        for codes, groups, _ in spell(self._text, alleles, anything, request, with_sets=False):
            ends = np.append(groups[1:, START], len(codes)) - 1
            self._sites.append(sites[groups[:, WINDOW]])
            self._offsets.append(len(self._contexts) + np.cumsum(ends - groups[:, START]))
            self._contexts.append(DNA.decode(np.delete(codes, ends).clip(0)))

    def finish(self, records: range, options: BuildOptions, report: Report) -> ShardFiles:
        """Index the contexts, and return the shard's entry for the manifest.

        They get as many segments as the reference has there, so workers can share both alike.
        """
        self._contexts.append([ord("A")])
        length = len(self._contexts) - 1 + PADDING
        positions = int(np.diff(self._text.record_starts[[records.start, records.stop]])[0])
        segments = round(positions / self._text.layout.segment_size)
        parts = max(1, min(segments, length // LEAST_CONTEXTS))
        fitting = make_plan(DNA, length, 1, 1, options, 1).layout.segment_size
        sized = replace(options, segment_size=min(fitting, -(-length // parts)))
        text = lone_text((p.tobytes() for p in self._contexts.pieces()), "the variants' contexts")
        files = self._variants, self._positions, build_part(text, self._files, sized, report)
        return ShardFiles(records.start, records.stop, self._count, *files)

    def _spool(self, dtype: Any) -> Spool:
        return Spool(self._scratch, dtype)


class _Carriers:
    """This writes the lists and the sets of carriers that `alleles.py` describes."""

    def __init__(self, lists: Spool, sets: Spool, members: Array) -> None:
        self.lists = lists
        self.sets = sets
        self._width = set_width(len(members))
        self._known: dict[bytes, int] = {}

    def places(self, carriers: tuple[int, ...]) -> list[int]:
        """Store the carriers that are new, and return where each allele's are.

        A list is chosen if it takes about half the room of a set, or less.
        """
        size = 4 * self._width
        known = self._known
        if len(known) * (size + _SET_BYTES) > _REMEMBERED_BYTES:
            known.clear()
        places = []
        rare = []
        counts = []
        common = list[bytes]()
        listed = len(self.lists)
        rows = len(self.sets) // self._width
        for number in carriers:
            if (bits := number.to_bytes(size, "little")) not in known:
                if (count := number.bit_count()) <= self._width:
                    known[bits] = 2 * listed
                    listed = listed + 1 + count
                    rare.append(bits)
                    counts.append(count)
                else:
                    known[bits] = 2 * (rows + len(common)) + 1
                    common.append(bits)
            places.append(known[bits])
        words = np.frombuffer(b"".join(rare), np.uint32)
        used = np.flatnonzero(words)  # the others are not unpacked, as most are empty
        which, bit = np.nonzero(as_flags(words[used, None]))
        members = used[which] % self._width * WORD + bit
        self.lists.append(np.insert(members, offsets_of(np.array(counts, np.int64))[:-1], counts))
        self.sets.append(np.frombuffer(b"".join(common), np.uint32))
        return places


def write_arrays(files: OnDisk, kind: str, *arrays: Array | Spool) -> Entry:
    """Write arrays into a file that is named by their hash. Spools go as int32 if they fit."""
    digest = hashlib.sha256()
    for array in arrays:
        digest.update(b"%d:" % len(array))
        for piece in array.pieces() if isinstance(array, Spool) else [array]:
            digest.update(np.ascontiguousarray(piece).data)
    name = f"{kind}.{digest.hexdigest()[:16]}.fmi"
    with files.writing(name) as writer:
        for array in arrays:
            writer.add_pieces(_narrowed(array) if isinstance(array, Spool) else [array])
    return files.entry(name)


def _narrowed(spool: Spool) -> Iterator[Array]:
    fits = all(piece.dtype == np.int64 and abs(piece).max() < NARROW for piece in spool.pieces())
    return (piece.astype(np.int32) if fits else piece for piece in spool.pieces())
