"""A sample's *ploidy* is its number of haplotypes, which may differ from record to record."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fmindex._core.store.container import Container
from fmindex._core.store.texts import StoredText
from fmindex._runtime.arrays import Array, spread
from fmindex._runtime.errors import InputError, shown

from .manifest import SampleList

NO_CALL = 0
UNKNOWN = -1  # there were calls, but format 1 did not keep their length
ABSENT = -2  # the sample has no copy of the record: it is a Y, and all calls there are missing
_COPY_BITS = 16  # of a member's key
_USUAL = 2  # for a sample with no call at all


class Ploidy(NamedTuple):
    """A record's *profile* has each sample's ploidy there: its longest call. Most share one."""

    longest: Array  # each sample's longest call anywhere, or NO_CALL
    profile_of: Array  # each record
    profiles: Array

    @classmethod
    def of(cls, longest: Array, calls: dict[int, Array], records: int) -> "Ploidy":
        """Gather the distinct profiles. `calls` has that of each record that has any call."""
        numbers = {np.zeros(len(longest), np.int16).tobytes(): 0}
        profile_of = np.zeros(records, np.int32)
        for record, profile in sorted(calls.items()):
            profile_of[record] = numbers.setdefault(profile.tobytes(), len(numbers))
        profiles = np.frombuffer(b"".join(numbers), np.int16).reshape(len(numbers), -1)
        return cls(longest, profile_of, profiles)

    @property
    def most(self) -> Array:
        """Each sample has so many haplotypes in the records where it has the most."""
        return np.where(self.longest == NO_CALL, _USUAL, self.longest).astype(np.int64)

    def calls(self) -> dict[int, Array]:
        """Give the profile of each record that has any call, as `of` takes them."""
        called = np.flatnonzero(self.profile_of).tolist()
        return {record: self.profiles[self.profile_of[record]] for record in called}


@dataclass
class Source:
    """A source of samples is the index as it stands, or one VCF."""

    name: str
    samples: list[str]
    longest: Array  # as in `Ploidy`, for these samples
    profiles: dict[int, Array]  # of each record that has any line


def joined_ploidy(sources: list[Source], numbers: dict[str, int], text: StoredText) -> Ploidy:
    """Join the sources' samples under these numbers. Only one may call a sample in a record."""
    longest = np.zeros(len(numbers), np.int16)
    profiles: dict[int, Array] = defaultdict(lambda: np.zeros_like(longest))
    for source in sources:
        samples = np.array([numbers[name] for name in source.samples])
        longest[samples] = np.maximum(longest[samples], source.longest)
        for record, calls in sorted(source.profiles.items()):
            earlier = profiles[record][samples]
            if (twice := _has_calls(earlier) & _has_calls(calls)).any():
                name = source.samples[twice.argmax()]
                first = next(each for each in sources if _calls_sample(each, name, record))
                raise InputError(
                    f"{source.name}: {first.name} has calls of the sample {name!r} in "
                    f"{shown(text.names[record])} already\nIf it is another sample, rename it "
                    "(`bcftools reheader -s`; with no sample column, rename the file). Else index "
                    "its files and join them (`bcftools concat -a`), and add that to an index that "
                    "lacks them"
                )
            stays = _has_calls(earlier) | (calls == NO_CALL)
            profiles[record][samples] = np.where(stays, earlier, calls)
    return Ploidy.of(longest, profiles, text.layout.records)


def _has_calls(profile: Array) -> Array:
    return (profile != NO_CALL) & (profile != ABSENT)


def _calls_sample(source: Source, name: str, record: int) -> bool:
    has_line = name in source.samples and record in source.profiles
    return has_line and bool(_has_calls(source.profiles[record])[source.samples.index(name)])


def samples_and_copies(samples: SampleList) -> tuple[Array, Array]:
    """Give for each haplotype in stored order its sample, and which of that sample's it is."""
    most = np.array([most for _, most in samples])
    return spread(np.zeros_like(most), most)


def member_keys(samples: Array, copies: Array) -> Array:
    """Give haplotypes keys that stay the same if an earlier sample gains or loses copies."""
    return (samples.astype(np.int64) << _COPY_BITS) | copies


def samples_and_copies_of(keys: Array) -> tuple[Array, Array]:
    return keys >> _COPY_BITS, keys & ((1 << _COPY_BITS) - 1)


def stored_ploidy(file: Container, first: int, samples: SampleList, records: int) -> Ploidy:
    """Read and check the ploidies in array `first` of a file and the two after it."""
    longest = file.array(first, np.int16, len(samples))
    profile_of = file.array(first + 1, np.int32, records)
    count = len(file.array(first + 2, np.int16)) // len(samples)
    profiles = file.array(first + 2, np.int16, count * len(samples)).reshape(count, len(samples))
    ploidy = Ploidy(longest, profile_of, profiles)
    file.require(ploidy.most.tolist() == [most for _, most in samples], "ploidies")
    file.require(profile_of.min() >= 0 and profile_of.max() < count, "ploidies")
    return ploidy
