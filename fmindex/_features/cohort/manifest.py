"""The cohort's part of the manifest lists its samples, and the files of their alleles."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from fmindex._core.store.container import Entry
from fmindex._core.store.stored import (
    MANIFEST,
    MAX_LENGTH,
    Part,
    StoredIndex,
    checking_manifest,
    parse_entry,
    parse_part,
    require,
)
from fmindex._runtime.errors import BadIndexError, spelled

SampleList = tuple[tuple[str, int], ...]  # each name, and its most haplotypes in any record


@dataclass(frozen=True)
class ShardFiles:
    """A shard's files hold all samples' alleles in some neighbouring records."""

    first_record: int
    stop_record: int
    alleles: int
    variants: Entry
    positions: Entry
    contexts: Part

    @property
    def files(self) -> tuple[Entry, ...]:
        return self.variants, self.positions, *self.contexts.files


@dataclass(frozen=True)
class Cohort:
    """A cohort is some samples, stored as their differences from the reference."""

    samples: SampleList
    ploidy: Entry
    shards: tuple[ShardFiles, ...]

    @property
    def files(self) -> tuple[Entry, ...]:
        return self.ploidy, *(entry for shard in self.shards for entry in shard.files)


@contextmanager
def cohort_json(stored: StoredIndex) -> Iterator[dict[str, Any]]:
    """Give the manifest's part on the samples. A fault in parsing it means a damaged manifest."""
    if stored.manifest.cohort is None:
        adding = spelled("`fmindex add-variants`", "fmindex.add_variants")
        raise BadIndexError(f"{stored.name}: holds no samples; see {adding}")
    with checking_manifest(os.path.join(stored.name, MANIFEST)):
        require(stored.reference.layout.is_dna)
        yield stored.manifest.cohort


def read_cohort(stored: StoredIndex) -> Cohort:
    records = stored.reference.layout.records
    shards = []
    done = 0
    with cohort_json(stored) as content:
        for shard in content["shards"]:
            first, stop, alleles = shard["first_record"], shard["stop_record"], shard["alleles"]
            require(all(type(number) is int for number in (first, stop, alleles)))
            require(done <= first < stop <= records and 0 <= alleles <= MAX_LENGTH)
            files = parse_entry(shard["variants"]), parse_entry(shard["positions"])
            shards.append(ShardFiles(first, stop, alleles, *files, parse_contexts(shard)))
            done = stop
        require(shards)
        return Cohort(parse_samples(content), parse_entry(content["ploidy"]), tuple(shards))


def parse_samples(content: dict[str, Any]) -> SampleList:
    samples = tuple((name, ploidy) for name, ploidy in content["samples"])
    require(all(type(name) is str and type(n) is int and 0 < n < 1 << 15 for name, n in samples))
    names = {name.encode(errors="surrogateescape") for name, _ in samples}
    require(0 < len(samples) == len(names))
    return samples


def parse_contexts(content: dict[str, Any]) -> Part:
    contexts = parse_part(content["contexts"])
    require(contexts.layout.is_dna)
    return contexts
