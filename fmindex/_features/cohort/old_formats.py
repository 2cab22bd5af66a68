"""The samples of formats 1 and 2, as one shard. No other code knows their arrays.

They have a set for every allele, and no bins or checkpoints, so those are made on first use.
Their lists of each haplotype's indels, arrays 7 to 10, are not needed.
"""

from functools import cached_property

import numpy as np

from fmindex._core.store.container import Container
from fmindex._core.store.manifest import OldCohort, ShardFiles
from fmindex._core.store.texts import IndexedText
from fmindex._runtime.arrays import Array, offsets_of

from .alleles import Alleles, as_flags, bin_edges, bins_of, long_alleles, set_width
from .ploidy import UNKNOWN, Ploidy, member_keys, samples_and_copies, stored_ploidy
from .shard import ContextSites, Shard


class OldShard(Shard):
    can_stay = False

    def __init__(
        self, text: IndexedText, files: dict[str, Container], cohort: OldCohort, most: Array
    ) -> None:
        file, self._samples = files[cohort.variants.name], cohort.samples
        size = 0, text.layout.records, len(file.array(0, np.int64))
        entry = ShardFiles(*size, cohort.variants, cohort.variants, cohort.contexts)
        super().__init__(text, files, entry, most)

    @cached_property
    def members(self) -> Array:
        return member_keys(*samples_and_copies(self._most))

    def ploidy(self, version: int) -> Ploidy:
        records, alleles = self.text.layout.records, self.variants.alleles
        if version == 2:
            return stored_ploidy(self._variants, 11, self._samples, records)
        # Format 1 kept each sample's longest call. Where a sample carries an allele, it had calls.
        changed, firsts = np.unique(self.text.record_of(alleles.starts), return_index=True)
        carries = as_flags(np.bitwise_or.reduceat(alleles.sets.reshape(-1, alleles.width), firsts))
        called = np.maximum.reduceat(carries, offsets_of(self._most)[:-1], axis=1)
        calls = dict(zip(changed.tolist(), UNKNOWN * called.astype(np.int16), strict=True))
        return Ploidy.of(self._most.astype(np.int16), calls, records)

    def _alleles(self) -> Alleles:
        file, count, width = self._variants, self.entry.alleles, set_width(len(self.members))
        file.verify()
        starts = file.array(0, np.int64)
        spans, lengths = (file.array(number, np.int32, count) for number in (1, 2))
        letters, ends = file.array(3, np.uint8, int(lengths.sum())), starts + spans
        sets, carriers = file.array(4, np.uint32, count * width), 2 * np.arange(count) + 1
        first, last = starts[[0, -1]].tolist() if count else (0, 0)
        file.require(0 <= first <= last < self.text.layout.length, "alleles")
        edges, shift = bin_edges(first, last, count)
        arrays = starts, ends, offsets_of(lengths), letters, carriers, np.empty(0, np.uint16), sets
        bins = bins_of(edges, [ends])
        return Alleles(*arrays, bins, long_alleles(starts, ends), first, shift, width)

    def _sites(self) -> ContextSites:
        alleles, starts = self._variants.array(5, np.int32), self.variants.alleles.starts
        self._variants.require(((alleles >= 0) & (alleles < len(starts))).all(), "contexts")
        return ContextSites(
            starts[alleles], offsets_of(self._variants.array(6, np.int32, len(alleles)))
        )

    def _shifts(self, count: int) -> Array:
        return np.concatenate([np.empty(0, np.int64), *self._checkpoint_rows()])
