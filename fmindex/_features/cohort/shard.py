"""A *shard* holds all samples' alleles in some neighbouring records, with their contexts.

Adding a chromosome writes only its own shard. So a shard numbers the haplotypes that it knows of
by itself, as its *members*. Any other haplotype is the reference there.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fmindex._core.store.stored import StoredIndex
from fmindex._runtime.arrays import Array, offsets_of
from fmindex._runtime.jit import run

from . import shifts
from .alleles import Alleles, are_sound, stored_alleles
from .manifest import SampleList, ShardFiles
from .ploidy import samples_and_copies_of
from .shifts import Checkpoints, checkpoint_rows

FLANK = 23  # reference letters on each side of a variant in the index of contexts
PADDING = 2  # after the last context: an A, so that there is a text to index, and the separator


class ContextSites(NamedTuple):
    """A *context* is a variant with its flanks. Each has a place in two texts."""

    positions: Array  # of each one's variant in the reference
    offsets: Array  # of each in the text of the contexts, and the end of the last


class Shard:
    """Each array of a stored shard is checked when it is first used, and none is copied."""

    can_stay = True  # as it is, when other records get samples

    def __init__(self, stored: StoredIndex, entry: ShardFiles, samples: SampleList) -> None:
        self.text = stored.reference
        self.entry = entry
        self._most = np.array([most for _, most in samples])
        self.records = range(entry.first_record, entry.stop_record)
        self.contexts = entry.contexts.open(stored.files)
        self.files = [stored.files[each.name] for each in entry.files]
        self._variants, self._positions = self.files[:2]

    def check(self) -> None:
        """Make now the checks that otherwise wait, and one that only `verify` makes."""
        self.contexts.check()
        _ = self.sites, self.haplotypes
        stored, members, _ = self.checkpoints
        for number, row in enumerate(self._checkpoint_rows()):
            is_right = np.array_equal(row, stored[number * members : (number + 1) * members])
            self._positions.require(is_right, "shifts")

    @cached_property
    def members(self) -> Array:
        """Each member has a key of its sample and copy, as `ploidy.member_keys` joins them."""
        return self._variants.array(0, np.int64)

    @cached_property
    def haplotypes(self) -> Array:
        """This lists each member's haplotype, or -1 if it has none, and then all the others."""
        samples, copies = samples_and_copies_of(self.members)
        self._variants.require(((samples >= 0) & (samples < len(self._most))).all(), "members")
        theirs = np.where(
            copies < self._most[samples], offsets_of(self._most)[samples] + copies, -1
        )
        times = np.bincount(theirs[theirs >= 0], minlength=self._most.sum())
        self._variants.require(times.max() <= 1, "members")
        return np.append(theirs, np.flatnonzero(times == 0))

    @cached_property
    def member_of(self) -> Array:
        """This gives each haplotype's place in `haplotypes`."""
        return np.argsort(self.haplotypes)[np.count_nonzero(self.haplotypes < 0) :]

    @cached_property
    def alleles(self) -> Alleles:
        alleles = self._alleles()
        bounds = self.text.record_starts[self.records.start : self.records.stop + 1]
        is_sound = run(are_sound, alleles, bounds, steps=len(alleles.starts))
        self._variants.require(is_sound, "alleles")
        return alleles

    @cached_property
    def sites(self) -> ContextSites:
        sites = positions, offsets = self._sites()
        letters = self.contexts.layout.length - PADDING
        self._positions.require(_rises(positions, self.text.layout.length - 1), "contexts")
        self._positions.require(_rises(offsets, letters), "contexts")
        self._positions.require(offsets[0] == 0 and offsets[-1] == letters, "contexts")
        return sites

    @cached_property
    def checkpoints(self) -> Checkpoints:
        rows, members = -(-self.entry.alleles // shifts.STEP), len(self.members)
        return Checkpoints(self._shifts(rows * members), members, shifts.STEP)

    def record_sizes(self) -> dict[int, int]:
        """Count the alleles in each record that has any."""
        records = self.text.record_of(self.alleles.starts)
        return dict(np.transpose(np.unique(records, return_counts=True)).tolist())

    def _alleles(self) -> Alleles:
        return stored_alleles(self._variants, self.entry.alleles)

    def _sites(self) -> ContextSites:
        (count,) = self._positions.array(0, np.int64, 1).tolist()
        numbers = self._positions.numbers
        return ContextSites(numbers(1, count), numbers(2, count + 1))

    def _shifts(self, count: int) -> Array:
        return self._positions.numbers(3, count)

    def _checkpoint_rows(self) -> Iterator[Array]:
        return checkpoint_rows(self.alleles, self.text.record_starts, len(self.members))


def _rises(numbers: Array, most: int) -> bool:
    """Do these numbers never fall, and lie from 0 to `most`?"""
    is_inside = not len(numbers) or (numbers[0] >= 0 and int(numbers[-1]) <= most)
    return bool(is_inside and (numbers[:-1] <= numbers[1:]).all())
