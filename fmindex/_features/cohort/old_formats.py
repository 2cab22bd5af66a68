"""The samples of index formats 1 and 2 are read as one shard. No other code knows their arrays."""

from functools import cached_property

import numpy as np

from fmindex._core.store.stored import StoredIndex, parse_entry
from fmindex._runtime.arrays import Array, offsets_of

from .alleles import Alleles, as_flags, bin_edges, bins_of, long_alleles, set_width
from .manifest import ShardFiles, cohort_json, parse_contexts, parse_samples
from .ploidy import UNKNOWN, Ploidy, member_keys, samples_and_copies, stored_ploidy
from .shard import ContextSites, Shard


class OldShard(Shard):
    """All alleles lie in one file, each with a set of carriers.

    There are no bins or checkpoints, so those are made on first use. The lists of each haplotype's
    indels, arrays 7 to 10, are not needed.
    """

    can_stay = False

    def __init__(self, stored: StoredIndex) -> None:
        with cohort_json(stored) as content:
            self.samples = parse_samples(content)
            file, contexts = parse_entry(content["variants"]), parse_contexts(content)
        self._version = stored.manifest.version
        alleles = len(stored.files[file.name].array(0, np.int64))
        entry = ShardFiles(0, stored.reference.layout.records, alleles, file, file, contexts)
        super().__init__(stored, entry, self.samples)

    @cached_property
    def members(self) -> Array:
        return member_keys(*samples_and_copies(self.samples))

    def ploidy(self) -> Ploidy:
        records = self.text.layout.records
        alleles = self.alleles
        if self._version == 2:
            return stored_ploidy(self._variants, 11, self.samples, records)
        # Format 1 kept each sample's longest call. Where a sample carries an allele, it had calls.
        changed, firsts = np.unique(self.text.record_of(alleles.starts), return_index=True)
        carries = as_flags(np.bitwise_or.reduceat(alleles.sets.reshape(-1, alleles.width), firsts))
        called = np.maximum.reduceat(carries, offsets_of(self._most)[:-1], axis=1)
        calls = dict(zip(changed.tolist(), UNKNOWN * called.astype(np.int16), strict=True))
        return Ploidy.of(self._most.astype(np.int16), calls, records)

    def _alleles(self) -> Alleles:
        file = self._variants
        count = self.entry.alleles
        width = set_width(len(self.members))
        file.verify()
        starts = file.array(0, np.int64)
        spans, lengths = (file.array(number, np.int32, count) for number in (1, 2))
        letters = file.array(3, np.uint8, int(lengths.sum()))
        ends = starts + spans
        sets = file.array(4, np.uint32, count * width)
        carriers = 2 * np.arange(count) + 1
        first, last = starts[[0, -1]].tolist() if count else (0, 0)
        file.require(0 <= first <= last < self.text.layout.length, "alleles")
        edges, shift = bin_edges(first, last, count)
        arrays = starts, ends, offsets_of(lengths), letters, carriers, np.empty(0, np.uint16), sets
        bins = bins_of(edges, [ends])
        return Alleles(*arrays, bins, long_alleles(starts, ends), first, shift, width)

    def _sites(self) -> ContextSites:
        alleles = self._variants.array(5, np.int32)
        starts = self.alleles.starts
        self._variants.require(((alleles >= 0) & (alleles < len(starts))).all(), "contexts")
        return ContextSites(
            starts[alleles], offsets_of(self._variants.array(6, np.int32, len(alleles)))
        )

    def _shifts(self, count: int) -> Array:
        return np.concatenate([np.empty(0, np.int64), *self._checkpoint_rows()])
