"""How many haplotypes each sample has in each record."""

from typing import NamedTuple

import numpy as np

from .._arrays import Array, spread

NO_CALL = 0
UNKNOWN = -1  # there were calls, but format 1 did not keep their length
_USUAL = 2  # for a sample with no call at all


class Ploidy(NamedTuple):
    """Most records agree on every sample, so they share a *profile*: each sample's longest call."""

    longest: Array  # each sample's longest call anywhere, or NO_CALL
    profile_of: Array  # each record
    profiles: Array

    @classmethod
    def of(cls, longest: Array, calls: dict[int, Array], records: int) -> "Ploidy":
        """`calls` has the profile of each record, but for those with no call."""
        numbers = {np.zeros(len(longest), np.int16).tobytes(): 0}
        profile_of = np.zeros(records, np.int32)
        for record, profile in sorted(calls.items()):
            profile_of[record] = numbers.setdefault(profile.tobytes(), len(numbers))
        profiles = np.frombuffer(b"".join(numbers), np.int16).reshape(len(numbers), -1)
        return cls(longest, profile_of, profiles)

    @property
    def most(self) -> Array:
        """Each sample's haplotypes, in the records where it has the most."""
        return np.where(self.longest == NO_CALL, _USUAL, self.longest).astype(np.int64)

    def calls(self) -> dict[int, Array]:
        """The inverse of `of`."""
        called = np.flatnonzero(self.profile_of).tolist()
        return {record: self.profiles[self.profile_of[record]] for record in called}

    def present(self, profile: int) -> Array:
        """A flag for each haplotype: does it have the records of this profile?"""
        sample, copy = samples_and_copies(self.most)
        calls = self.profiles[profile, sample]
        return (copy < calls) | (calls == NO_CALL) | (calls == UNKNOWN)


def samples_and_copies(most: Array) -> tuple[Array, Array]:
    """For each haplotype in stored order: its sample, and which of that sample's it is."""
    return spread(np.zeros_like(most), most)
