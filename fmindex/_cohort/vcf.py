"""Reading a VCF into the alleles that each haplotype carries, as `bcftools consensus` would."""

import re
from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from operator import itemgetter
from typing import Any, NamedTuple

from .._alphabet import IUPAC
from .._errors import InputError, shown
from .._formats.source import FilePath, source_name
from .._report import Report, counted
from .._store.stored import StoredText
from .vcf_source import open_vcf

Allele = tuple[int, int, bytes]  # start and end in the stored text, and the letters put there

_BASES = re.compile(f"[{''.join(IUPAC)}X]+")
_SYMBOLIC = re.compile(r"<.*>|\*|.*[\[\]].*|\..*|.*\.")
_WINDOW = 1 << 14


class Calls(NamedTuple):
    """Copy c of sample s carries an allele if bit `c * len(samples) + s` of its number is set."""

    samples: list[tuple[str, int]]  # name and ploidy
    carriers: dict[Allele, int]


class _Call(NamedTuple):
    position: int
    ref: str
    alt: str
    carriers: int


def read_vcf(path: FilePath, text: StoredText, taken: set[str], report: Report) -> Calls:
    name = source_name(path)
    with open_vcf(path) as vcf:
        samples = list(vcf.header.samples)
        if not samples:
            raise InputError(f"{name}: has no sample, and so no haplotype to add")
        if again := [sample for sample in samples if sample in taken]:
            cause = f"the index holds the sample {again[0]!r} already"
            raise InputError(f"{name}: {cause}; rename it with `bcftools reheader -s`")
        if blank := [sample for sample in samples if " " in sample]:
            report.warn(f"{name}: the sample {blank[0]!r} has a blank, so query with --format tsv")
        reader = _Reader(name, text, len(samples))
        with report.progress("reading", "variants") as advance:
            for line in reader.lines(vcf):
                reader.take(line)
                advance(1)
    carriers, overlapping = _without_overlaps(reader.calls)
    if overlapping:
        report.warn(
            f"{name}: skipped {counted(overlapping, 'overlapping variant')} in the haplotypes "
            "that carry an earlier variant at the same place"
        )
    if reader.uncalled:
        report.warn(f"{name}: skipped {counted(reader.uncalled, 'record')} with no GT field")
    if reader.symbolic:
        kinds = ", ".join(f"{kind}: {n:,}" for kind, n in reader.symbolic.most_common(8))
        report.warn(
            f"{name}: skipped {counted(reader.symbolic.total(), 'symbolic variant')} ({kinds})"
        )
    return Calls(list(zip(samples, reader.ploidies(), strict=True)), carriers)


class _Reader:
    def __init__(self, name: str, text: StoredText, samples: int) -> None:
        self._name, self._text, self._samples = name, text, samples
        self.calls: list[_Call] = []
        self.symbolic: Counter[str] = Counter()
        self.uncalled = 0
        self._copies = 0  # a bit for each copy of each sample that any genotype had
        self._place = ""
        self._window = lru_cache(4)(self._read_window)
        self._bounds = lru_cache(4)(self._record_bounds)
        self._genotypes = lru_cache(1 << 12)(self._parse_genotypes)

    def lines(self, vcf: Any) -> Iterator[str]:
        """As text, which is many times quicker to take apart than pysam's object for a call."""
        try:
            yield from map(str, vcf)
        except (OSError, ValueError) as error:
            where = f"the record after {self._place}" if self._place else "the first record"
            cause = "is malformed or cut off; `bcftools view` tells what is wrong with it"
            raise InputError(f"{self._name}: {where} {cause}") from error

    def ploidies(self) -> list[int]:
        """The most copies that any call gives a sample; two where there is no call."""
        bits = bin(self._copies)[:1:-1]
        return [bits[s :: self._samples].count("1") or 2 for s in range(self._samples)]

    def take(self, line: str) -> None:
        fields = line.rstrip("\n").split("\t", 9)
        self._place = f"{fields[0]}:{fields[1]}"
        ref, alts = fields[3].upper().replace("U", "T"), fields[4].split(",")
        if len(fields) < 10:
            raise self._refusal("the record has no columns for the samples; is the file cut off?")
        position = 0
        # Callers of structural variants often write N for REF, and those are skipped anyway.
        if alts == ["."] or not all(map(_SYMBOLIC.fullmatch, alts)):
            position = self._checked_position(fields[0], int(fields[1]), ref)
        if "GT" not in (keys := fields[8].split(":")):
            self.uncalled += 1
            return
        genotypes = fields[9]
        if len(keys) > 1:
            which = keys.index("GT")
            genotypes = "\t".join(call.split(":")[which] for call in genotypes.split("\t"))
        for number, carriers in self._genotypes(genotypes).items():
            if number > len(alts) or alts == ["."]:
                raise self._refusal(f"a genotype names allele {number}, which ALT lacks")
            alt = alts[number - 1].upper()
            if _BASES.fullmatch(alt):
                self.calls.append(_Call(position, ref, alt.replace("U", "T"), carriers))
            elif _SYMBOLIC.fullmatch(alt):
                self.symbolic[alt[:20] if alt[0] in "<*" else "breakend"] += 1
            else:
                raise self._refusal(f"ALT {alt[:40]!r} is neither bases nor a symbolic allele")

    def _parse_genotypes(self, genotypes: str) -> dict[int, int]:
        """The carriers of each allele but the reference's."""
        carriers: dict[int, int] = {}
        for sample, genotype in enumerate(genotypes.replace("/", "|").split("\t")):
            for copy, allele in enumerate(genotype.lstrip("|").split("|")):
                bit = 1 << (copy * self._samples + sample)
                self._copies |= bit if genotype != "." else 0
                if allele != "0" and allele.isdigit():
                    carriers[int(allele)] = carriers.get(int(allele), 0) | bit
        return carriers

    def _checked_position(self, chrom: str, pos: int, ref: str) -> int:
        first, end = self._bounds(chrom)
        start, stop = first + pos - 1, first + pos - 1 + len(ref)
        if pos < 1 or stop > end:
            raise self._refusal(
                f"outside the record's {end - first:,} letters; is it the same reference?"
            )
        numbers = range(start // _WINDOW, (stop - 1) // _WINDOW + 1)
        ours = "".join(map(self._window, numbers))[start % _WINDOW :][: len(ref)]
        # VCF has no IUPAC codes: for one it holds N, or one of the code's bases.
        if ours != ref and not all(
            a == b or (a not in "ACGTN" and b in IUPAC.get(a, "") + "N")
            for a, b in zip(ours, ref, strict=True)
        ):
            raise self._refusal(
                f"REF is {shown(ref.encode())} but the index has {shown(ours.encode())}; "
                "use the reference that the VCF was called against"
            )
        return start

    def _read_window(self, number: int) -> str:
        stop = min((number + 1) * _WINDOW, self._text.layout.length)
        return self._text.letters(number * _WINDOW, stop).tobytes().decode()

    def _record_bounds(self, chrom: str) -> tuple[int, int]:
        numbers = self._text.record_numbers
        if chrom.encode() in numbers:
            return self._text.record_bounds(numbers[chrom.encode()])
        other = chrom[3:] if chrom.lower().startswith("chr") else f"chr{chrom}"
        hint = "use the reference that the VCF was called against"
        if other.encode() in numbers:
            hint = f"it has {other!r}: mend the 'chr' prefix with `bcftools annotate --rename-chrs`"
        raise self._refusal(f"the index has no record {chrom!r}; {hint}")

    def _refusal(self, cause: str) -> InputError:
        return InputError(f"{self._name}, {self._place}: {cause}")


def _without_overlaps(calls: list[_Call]) -> tuple[dict[Allele, int], int]:
    """In each haplotype the earlier of two overlapping variants wins. Also counts the losers.

    An indel's first base only says where it is. So an indel may begin on the last base of
    the variant before, unless that one was an insertion.
    """
    alleles: dict[Allele, int] = {}
    applied: list[tuple[int, bool, int]] = []  # last base, is it an insertion, carriers
    skipped = 0
    calls.sort(key=itemgetter(0))
    for position, ref, alt, carriers in calls:
        pad, blocked = int(ref[0] == alt[0] and _is_indel(ref, alt)), 0
        applied = [earlier for earlier in applied if earlier[0] >= position]
        for last, is_insertion, theirs in applied:
            if last > position or is_insertion or not pad:
                blocked |= theirs
        skipped += bool(carriers & blocked)
        if carriers := carriers & ~blocked:
            applied.append((position + len(ref) - 1, len(alt) > len(ref), carriers))
            allele = position + pad, position + len(ref), alt[pad:].encode()
            alleles[allele] = alleles.get(allele, 0) | carriers
    return alleles, skipped


def _is_indel(ref: str, alt: str) -> bool:
    """Is one the other with a single run of letters taken out?"""
    short, long = sorted((ref, alt), key=len)
    same = next((i for i, letter in enumerate(short) if letter != long[i]), len(short))
    return len(ref) != len(alt) and long.endswith(short[same:])
