"""What is left out of a VCF, and how the user is told."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

from fmindex._core.store.texts import StoredText
from fmindex._runtime.errors import shown
from fmindex._runtime.report import counted

_NAMED = 8  # kinds or records that one warning lists


@dataclass
class Skipped:
    """The counts of what was left out of one file, or overruled in it."""

    records: Counter[bytes] = field(default_factory=Counter)  # lines, by the name the index lacks
    symbolic: Counter[str] = field(default_factory=Counter)  # by kind
    uncalled: int = 0
    at_zero: int = 0
    overlapping: int = 0
    other_ends: int = 0  # lines whose END gave way to a deletion's own SVLEN

    def count_overlap(self) -> None:
        self.overlapping += 1

    def warnings(self, text: StoredText) -> Iterator[str]:
        if self.records:
            lines = counted(self.records.total(), "line")
            yield f"skipped {lines}, for {lacking_records(list(self.records), text)}"
        if self.overlapping:
            yield (
                f"skipped {counted(self.overlapping, 'overlapping variant')} in the haplotypes "
                "that carry an earlier variant at the same place"
            )
        if self.uncalled:
            yield f"skipped {counted(self.uncalled, 'line')} with no GT field"
        if self.at_zero:
            yield f"skipped {counted(self.at_zero, 'line')} with POS 0, which is a telomere"
        if self.other_ends:
            yield (
                f"END disagrees with a deletion's own SVLEN on {counted(self.other_ends, 'line')}; "
                "SVLEN was taken, as VCF 4.4 defines it"
            )
        if self.symbolic:
            kinds = ", ".join(f"{kind}: {n:,}" for kind, n in self.symbolic.most_common(_NAMED))
            yield f"skipped {counted(self.symbolic.total(), 'symbolic variant')} ({kinds})"


def lacking_records(names: list[bytes], text: StoredText) -> str:
    """Say that the index lacks these records, and what it may call them instead."""
    listed = ", ".join(map(shown, names[:_NAMED])) + ", ..." * (len(names) > _NAMED)
    for name in names:
        other = name[3:] if name.lower().startswith(b"chr") else b"chr" + name
        if other in text.record_numbers:
            remedy = "mend the 'chr' prefix with `bcftools annotate --rename-chrs`"
            return f"the index has no record {listed}; it has {shown(other)}: {remedy}"
    remedy = "`bcftools annotate --rename-chrs` renames the VCF's"
    return f"the index has no record {listed}; its first is {shown(text.names[0])}, and {remedy}"
