"""This file opens the stored haplotypes: their names, the records of each, and their shards."""

from bisect import bisect_right
from collections.abc import Iterable
from functools import cached_property, partial
from typing import Any

import numpy as np

from fmindex._core.store.stored import StoredIndex
from fmindex._io.regions import Excerptable
from fmindex._runtime.arrays import Array, Strings
from fmindex._runtime.errors import InputError

from .manifest import read_cohort
from .old_formats import OldShard
from .ploidy import NO_CALL, UNKNOWN, Ploidy, samples_and_copies, stored_ploidy
from .shard import Shard
from .subsequences import read_copies, whole_copy

_NAMED = 5  # samples that an error lists


class Haplotypes:
    """The haplotypes of an index are numbered sample by sample."""

    def __init__(self, stored: StoredIndex) -> None:
        self.text = text = stored.reference
        self._name = stored.name
        self.shards: list[Shard]
        if stored.manifest.version < 3:
            old = OldShard(stored)
            self.samples, self.shards, self._ploidy = old.samples, [old], old.ploidy
        else:
            cohort = read_cohort(stored)
            self.samples = cohort.samples
            self.shards = [Shard(stored, entry, self.samples) for entry in cohort.shards]
            file = stored.files[cohort.ploidy.name]
            self._ploidy = partial(stored_ploidy, file, 0, self.samples, text.layout.records)
        self.sample_of, self._copy_of = samples_and_copies(self.samples)  # of each haplotype
        self.count = len(self.sample_of)
        # The records between two shards have no allele, and are searched with the one before.
        later = [int(text.record_starts[shard.records.start]) for shard in self.shards[1:]]
        self.borders = [0, *later, text.layout.length]

    def check(self) -> None:
        """Make now the checks that otherwise wait until a part is first used."""
        _ = self.ploidy
        for shard in self.shards:
            shard.check()

    def facts(self, stored: StoredIndex) -> dict[str, Any]:
        """Give what `fmindex info` tells of the samples."""
        of_reference = set(stored.manifest.reference.files)
        size = sum(entry.size for entry in stored.manifest.files if entry not in of_reference)
        variants = sum(shard.entry.alleles for shard in self.shards)
        return {
            "samples": [name for name, _ in self.samples],
            "haplotypes": self.count,
            "variants": variants,
            "variant_bytes": size,
            "bytes_per_variant": round(size / variants, 1) if variants else None,
        }

    def shard_at(self, position: int) -> Shard:
        return self.shards[bisect_right(self.borders, position) - 1]

    @cached_property
    def ploidy(self) -> Ploidy:
        return self._ploidy()

    def present(self, profiles: Array, haplotypes: Array) -> Array:
        """Tell, in a row for each of these profiles, which of these haplotypes have its records."""
        calls = self.ploidy.profiles[profiles].take(self.sample_of[haplotypes], axis=1)
        has_copy = self._copy_of[haplotypes].astype(np.int16) < calls
        return has_copy | (calls == NO_CALL) | (calls == UNKNOWN)

    @cached_property
    def prefixes(self) -> Strings:
        names = [f"{name}#{i + 1}#" for name, ploidy in self.samples for i in range(ploidy)]
        return Strings.of([name.encode(errors="surrogateescape") for name in names])

    def choose(self, samples: str | Iterable[str]) -> Array:
        """Give in stored order the haplotypes of `all`, of `NAME,NAME` or of a list of names."""
        known = self._sample_numbers
        if isinstance(samples, str):
            if samples == "all":
                return np.arange(self.count)
            samples = [samples] if samples in known else samples.split(",")
        wanted = set(samples)
        if unknown := [name for name in wanted if name not in known]:
            fault = f"has no sample {min(unknown, key=str)!r}"
            raise InputError(f"{self._name}: {fault}; {self._listed()}")
        if not wanted:
            raise InputError(f"{self._name}: no sample was named; {self._listed()}")
        return np.flatnonzero(np.isin(self.sample_of, [known[name] for name in wanted]))

    def sequence(self, name: bytes) -> Excerptable | None:
        """Find the copy that `SAMPLE#HAPLOTYPE#RECORD` names. Either name may hold a # itself."""
        cuts = [at + 1 for at, byte in enumerate(name) if byte == ord("#")]
        numbers = self._haplotype_numbers
        for haplotype, cut in sorted((numbers[name[:c]], c) for c in cuts if name[:c] in numbers):
            record = self.text.record_numbers.get(name[cut:])
            if record is None:
                continue
            if self.present(self.ploidy.profile_of[[record]], np.array([haplotype])).all():
                shard = self.shard_at(self.text.record_starts[record])
                return whole_copy(shard, haplotype, record)
        return None

    def read(self, haplotypes: Array, records: Array, starts: Array, stops: Array) -> Strings:
        """Read these letters of each haplotype's copy of a record, less any that lie outside it."""
        columns = haplotypes, records, starts, stops
        shards = np.searchsorted(self.borders, self.text.record_starts[records], "right") - 1
        parts = [
            read_copies(self.shards[number], *(column[shards == number] for column in columns))
            for number in np.unique(shards).tolist()
        ]
        if len(parts) <= 1:
            return parts[0] if parts else Strings.of([])
        return Strings.joined(parts).take(np.argsort(np.argsort(shards, kind="stable")))

    def _listed(self) -> str:
        """Tell a user of the command or of the library which samples there are."""
        names = ", ".join(repr(name) for name, _ in self.samples[:_NAMED])
        if len(self.samples) <= _NAMED:
            return f"it has {names}"
        return f"it has {names}, ...: `fmindex info --json` and `Index.haplotypes` list all"

    @cached_property
    def _sample_numbers(self) -> dict[str, int]:
        return {name: number for number, (name, _) in enumerate(self.samples)}

    @cached_property
    def _haplotype_numbers(self) -> dict[bytes, int]:
        return {self.prefixes[number]: number for number in range(self.count)}
