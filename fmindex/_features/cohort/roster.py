"""The samples that an index holds and those of some VCFs, as one list with their ploidies."""

from typing import NamedTuple

import numpy as np

from fmindex._core.store.manifest import SampleList
from fmindex._core.store.texts import StoredText
from fmindex._runtime.arrays import Array
from fmindex._runtime.errors import InputError, shown

from .haplotypes import Haplotypes
from .ploidy import NO_CALL, Ploidy, member_keys
from .vcf import Contents


class _Source(NamedTuple):
    """The stored samples, or those of one file."""

    name: str
    samples: Array  # their numbers in the roster
    calls: dict[int, Array]  # as `Ploidy.of` takes them, for these samples


class Roster:
    def __init__(self, text: StoredText, old: Haplotypes | None) -> None:
        self._text = text
        self._sources: list[_Source] = []
        self._numbers: dict[str, int] = {}
        # Each of these arrays has a place for each sample, but may end early or have room to spare.
        self._longest = np.empty(0, np.int16)
        self._calls: dict[int, Array] = {}  # for each record, those of all sources so far
        if old:
            samples = self._enrol([name for name, _ in old.samples], old.ploidy.longest)
            self._take(_Source("the index", samples, old.ploidy.calls()))

    def add(self, vcf: Contents) -> Array:
        """Returns the keys of the members in the file's sets of carriers."""
        longest = np.full(len(vcf.samples), NO_CALL if vcf.has_genotypes else 1, np.int16)
        for calls in vcf.ploidies.values():
            np.maximum(longest, calls, out=longest)
        source = _Source(vcf.name, self._enrol(vcf.samples, longest), vcf.ploidies)
        self._take(source)
        copies, samples = np.divmod(np.arange(len(longest) * int(longest.max())), len(longest))
        return member_keys(source.samples[samples], copies)

    def merged(self) -> tuple[SampleList, Ploidy]:
        count = len(self._numbers)
        calls = {record: _with_room(its, count)[:count] for record, its in self._calls.items()}
        ploidy = Ploidy.of(self._longest[:count], calls, self._text.layout.records)
        return tuple(zip(self._numbers, ploidy.most.tolist(), strict=True)), ploidy

    def _enrol(self, names: list[str], longest: Array) -> Array:
        """The numbers of these samples, of which the new ones come after all others."""
        numbers = np.array([self._numbers.setdefault(name, len(self._numbers)) for name in names])
        self._longest = _with_room(self._longest, len(self._numbers))
        self._longest[numbers] = np.maximum(self._longest[numbers], longest)
        return numbers

    def _take(self, source: _Source) -> None:
        """Note a source's calls. Only one source may have calls of a sample in a record."""
        none = np.empty(0, np.int16)
        for record, calls in sorted(source.calls.items()):
            known = _with_room(self._calls.get(record, none), len(self._numbers))
            earlier = known[source.samples]
            if (twice := (earlier != NO_CALL) & (calls != NO_CALL)).any():
                raise self._repeated(source, int(source.samples[twice].min()), record)
            known[source.samples] = earlier + calls
            self._calls[record] = known
        self._sources.append(source)

    def _repeated(self, new: _Source, sample: int, record: int) -> InputError:
        earlier = next(
            source
            for source in self._sources
            if record in source.calls and source.calls[record][source.samples == sample].any()
        )
        return InputError(
            f"{new.name}: {earlier.name} has calls of the sample {list(self._numbers)[sample]!r} "
            f"in {shown(self._text.names[record])} already\nIf it is another sample, rename "
            "it (`bcftools reheader -s`; with no sample column, rename the file). Else index its "
            "files and join them (`bcftools concat -a`), and add that to an index that lacks them"
        )


def _with_room(calls: Array, samples: int) -> Array:
    """Lengthen an array to hold so many samples. It at least doubles, so that this is rare."""
    if len(calls) >= samples:
        return calls
    longer = np.full(max(samples, 2 * len(calls)), NO_CALL, np.int16)
    longer[: len(calls)] = calls
    return longer
