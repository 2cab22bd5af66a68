"""A VCF is read into the variants that each haplotype carries, as `bcftools consensus` would.

A file that does not state its haplotypes is refused, unless `Leniency` says how to take it. What is
left out is counted for a warning.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from fmindex._core.store.texts import StoredText
from fmindex._io.alphabet import IUPAC
from fmindex._io.source import FilePath
from fmindex._runtime.arrays import Array, offsets_of
from fmindex._runtime.errors import InputError, option, shown
from fmindex._runtime.report import counted
from fmindex._runtime.spool import Spool

from . import genotypes
from .merge import Change, SortedCalls
from .ploidy import ABSENT, NO_CALL, Source
from .vcf_source import FIXED_COLUMNS, Line, Vcf, open_vcf, place_of

_BASES = re.compile(b"[%bX]+" % "".join(IUPAC).encode())
_SYMBOLIC = re.compile(rb"\*|.*[\[\]].*|\..*|.*\.|[A-Z]*<.*>[A-Z]*", re.IGNORECASE)
_END = re.compile(rb"(?:^|;)END=(\d{1,18})(?:;|$)")
_SVLEN = re.compile(rb"(?:^|;)SVLEN=([^;]*)")
_DELETION = re.compile(rb"<(DEL(:.*)?|CN0)>", re.IGNORECASE)
_NO_SEQUENCE = b"*", b"<*>", b"<NON_REF>"  # ALTs that state no change of their own
_Y_NAMES = b"Y", b"chrY"
_MAX_DIGITS = 18  # of a position, so that it fits 64 bits
_MAX_SPAN = (1 << 31) - 1  # letters that one stored allele can replace
_WINDOW = 1 << 12  # letters of the reference that are unpacked at once to check REF
_BATCH_BYTES = 1 << 20  # of lines whose genotypes are read at once
_FIELD_BYTES = 200  # about, that Python spends on a line's fields
_SVLEN_FIRST = (4, 4)  # the version of VCF from which an allele's SVLEN comes before END
_NAMED = 8  # records that one warning lists

# What a warning counts, and its text.
_OVERLAP = "overlapping variant", "skipped {} in the haplotypes that carry an earlier one there"
_NO_GT = "line", "skipped {} with no GT field"
_TELOMERE = "line", "skipped {} with POS 0, which is a telomere"
_NOT_APPLIED = "symbolic variant", "skipped {}"
_OTHER_END = "line", "END disagrees with a deletion's own SVLEN on {}; SVLEN was taken"

_OTHER_REFERENCE = "use the reference that the VCF was called against"
_NOT_PHASED = (
    "is heterozygous, and not phased with an earlier one in this record (one has a /, or their PS "
    "differ), so its haplotypes are unknown; phase the calls, or give {} to take the alleles in "
    "written order"
)


class Leniency(NamedTuple):
    """These options let a file pass which does not state all of its haplotypes."""

    unphased: bool = False  # take the alleles of unphased calls in written order
    skip_symbolic: bool = False  # take the reference for a symbolic allele that cannot be applied


@dataclass
class Contents(Source):
    """In one VCF's carriers, copy c of sample s is member `c * len(samples) + s`."""

    calls: SortedCalls
    sizes: Counter[int] = field(default_factory=Counter)  # the calls in each record
    lacking: Counter[bytes] = field(default_factory=Counter)  # lines, by the name the index lacks
    tally: Counter[tuple[str, str]] = field(default_factory=Counter)  # by the warning for them

    def count_overlap(self) -> None:
        self.tally[_OVERLAP] += 1

    def warnings(self, text: StoredText) -> Iterator[str]:
        if self.lacking:
            yield f"skipped {counted(self.lacking.total(), 'line')}, for {self.lacks(text)}"
        for (noun, warning), count in self.tally.items():
            yield warning.format(counted(count, noun))

    def lacks(self, text: StoredText) -> str:
        """Say which of the file's records the index lacks, and how to rename them."""
        names = list(self.lacking)
        listed = ", ".join(map(shown, names[:_NAMED])) + ", ..." * (len(names) > _NAMED)
        remedy = "`bcftools annotate --rename-chrs` renames the VCF's"
        return (
            f"the index has no record {listed}; its first is {shown(text.names[0])}, and {remedy}"
        )


def read_vcf(
    path: FilePath,
    text: StoredText,
    spool: Spool,
    tick: Callable[[int], None],
    leniency: Leniency,
    batch_bytes: int = _BATCH_BYTES,
) -> Contents:
    """Read a VCF or BCF, and put its calls in a spool of bytes.

    `tick` hears of each batch of lines, which has about `batch_bytes`.
    """
    with open_vcf(path) as vcf:
        reader = _Reader(vcf, text, spool, leniency)
        batch: list[Line] = []
        size = 0
        for line in vcf.lines:
            batch.append(line)
            size += _FIELD_BYTES + sum(map(len, line[1]))
            if size >= batch_bytes:
                reader.take(batch)
                tick(len(batch))
                batch, size = [], 0
        reader.take(batch)
    return reader.finish()


class _Site(NamedTuple):
    """A site is a VCF's line in a record that the index has."""

    line: int
    pos: int
    record: int
    ref: bytes
    alts: list[bytes]
    info: bytes
    keys: list[bytes]  # of FORMAT
    columns: bytes  # the samples'


class _Reader:
    """This reads one file's lines, a batch at a time."""

    def __init__(self, vcf: Vcf, text: StoredText, spool: Spool, leniency: Leniency) -> None:
        self._vcf = vcf
        self._text = text
        self._leniency = leniency
        longest = np.full(len(vcf.samples), NO_CALL if vcf.has_genotypes else 1, np.int16)
        self._found = Contents(vcf.name, vcf.samples, longest, {}, SortedCalls(spool))
        self._phases: dict[int, Array] = {}  # for each record, each sample's so far
        self._has_gt = False
        self._window = lru_cache(4)(partial(_read_window, text))
        self._bounds = lru_cache(4)(text.record_bounds)
        self._overruled: _Site | None = None  # the last line whose END gave way to an SVLEN

    def take(self, batch: list[Line]) -> None:
        sites = [site for number, fields in batch if (site := self._site(number, fields))]
        if not sites:
            return
        carriers = self._carriers(sites)
        calls = []
        alts = [(site, number) for site in sites for number in range(len(site.alts))]
        for row in np.flatnonzero(carriers.any(axis=1)).tolist():
            if change := self._call(*alts[row]):
                calls.append((*change, carriers[row].tobytes()))
                self._found.sizes[alts[row][0].record] += 1
        self._found.calls.extend(calls)

    def finish(self) -> Contents:
        found = self._found
        if found.tally[_NO_GT] and not self._has_gt:
            raise InputError(
                f"{found.name}: no line has a GT field, so nothing says which alleles the samples "
                "have; call their genotypes, as `bcftools call` does"
            )
        for record in map(self._text.record_numbers.get, _Y_NAMES):
            if record in self._phases:
                found.profiles[record][self._phases[record] == genotypes.ALL_MISSING] = ABSENT
        for profile in found.profiles.values():
            np.maximum(found.longest, profile, out=found.longest)
        found.calls.flush()
        return found

    def _site(self, number: int, fields: list[bytes]) -> _Site | None:
        if fault := self._fault_in(fields):
            raise InputError(f"{place_of(self._vcf.name, number)}: {fault}")
        chrom, pos, _, ref, alt, _, _, info, *rest = fields
        if (record := self._text.record_numbers.get(chrom)) is None:
            if chrom not in self._found.lacking:
                self._check_chr_prefix(number, chrom)
            self._found.lacking[chrom] += 1
            return None
        alts = [] if alt == b"." else alt.split(b",")
        keys, columns = rest if self._vcf.has_genotypes else (b"GT", b"1" if alts else b"0")
        site = _Site(number, int(pos), record, _as_dna(ref), alts, info, keys.split(b":"), columns)
        if b"GT" in site.keys:
            self._has_gt = True
        else:
            self._found.tally[_NO_GT] += 1
        if not site.pos:
            self._found.tally[_TELOMERE] += 1
        elif site.ref != b"N" or any(map(_may_lack_its_padding, alts)):
            self._check_ref(site)  # callers of structural variants often write N for any REF
        return site

    def _check_chr_prefix(self, number: int, chrom: bytes) -> None:
        bare = chrom[3:] if chrom.lower().startswith(b"chr") else chrom
        for name in (prefix + bare for prefix in (b"", b"chr", b"Chr", b"CHR")):
            if name in self._text.record_numbers:
                raise InputError(
                    f"{place_of(self._vcf.name, number)}: the index has no record {shown(chrom)}; "
                    f"it has {shown(name)}: mend the 'chr' prefix with `bcftools annotate "
                    "--rename-chrs`"
                )

    def _fault_in(self, fields: list[bytes]) -> str | None:
        if fields[0].startswith((b"##", b"#CHROM")):
            return "a header among the variants; give each VCF as a file of its own"
        needed = len(FIXED_COLUMNS) + (1 if self._vcf.has_genotypes else -1)
        if len(fields) < needed:
            return "too few columns, which TABs must part; is the file cut off?"
        if len(fields) > len(FIXED_COLUMNS) and not self._vcf.has_genotypes:
            return "a sample's column, but the header has no sample; name it in the #CHROM line"
        if not fields[1].isdigit() or len(fields[1]) > _MAX_DIGITS:
            return f"POS is {shown(fields[1])}, but must be a position, in digits"
        return None if fields[3] else "REF is empty, but must be the reference's bases"

    def _carriers(self, sites: list[_Site]) -> Array:
        """Give a row of bits for each ALT of these sites, and note the ploidies and the phases."""
        first_alts = offsets_of(np.array([len(site.alts) for site in sites]))
        records, rows = np.unique([site.record for site in sites], return_inverse=True)
        gt, ps = (np.array([_field_of(site, key) for site in sites]) for key in (b"GT", b"PS"))
        samples = len(self._vcf.samples)
        lines = genotypes.VcfLines(gt, ps, first_alts, rows, samples, not self._leniency.unphased)
        none = np.full(samples, genotypes.ALL_MISSING)
        earlier = np.array([self._phases.get(record, none) for record in records.tolist()])
        try:
            carries, ploidies, phases = genotypes.read_genotypes(
                [site.columns for site in sites], self._vcf.is_binary, lines, earlier
            )
        except genotypes.BadGenotype as bad:
            raise self._bad_genotype(sites[bad.line], bad) from None
        phases = phases.astype(np.min_scalar_type(phases.max()))  # a byte each, with no PS
        for record, longest, phase in zip(records.tolist(), ploidies, phases, strict=True):
            self._found.profiles[record] = np.maximum(self._found.profiles.get(record, 0), longest)
            self._phases[record] = phase.copy()
        return np.packbits(carries, axis=1, bitorder="little")

    def _bad_genotype(self, site: _Site, bad: genotypes.BadGenotype) -> InputError:
        samples = self._vcf.samples
        call = "the genotype"
        if not self._vcf.is_binary:
            if len(columns := site.columns.split(b"\t")) != len(samples):
                cause = f"{counted(len(columns), 'column')} for {counted(len(samples), 'sample')}"
                is_short = len(columns) < len(samples)
                hint = "is the file cut off?" if is_short else "mend the #CHROM line"
                return self._refusal(site, f"{cause}; {hint}")
            call += f" {shown(columns[bad.sample].split(b':')[_field_of(site, b'GT')])}"
        cause = {
            genotypes.MALFORMED: "is malformed; write it as 0|1, 1/1, 1 or .",
            genotypes.NO_SUCH_ALLELE: f"names an allele that ALT lacks, which has {len(site.alts)}",
            genotypes.MORE_COPIES: f"has more alleles than the limit of {genotypes.MAX_PLOIDY:,}",
            genotypes.NOT_PHASED: _NOT_PHASED.format(option("unphased")),
        }[bad.outcome]
        return self._refusal(site, f"{call} of {samples[bad.sample]!r} {cause}")

    def _call(self, site: _Site, number: int) -> Change | None:
        """Work out what an ALT that someone carries does to the stored text, if anything."""
        alt = site.alts[number]
        if _BASES.fullmatch(bases := _as_dna(alt)):
            if not site.pos:
                return None
            return Change.replacing(self._start(site, len(site.ref)), site.ref, bases)
        if not _SYMBOLIC.fullmatch(alt):
            raise self._refusal(site, f"ALT {shown(alt)} is neither bases nor a symbolic allele")
        is_deletion = site.pos and _DELETION.fullmatch(alt)
        if is_deletion and (letters := self._deleted(site, number)):
            start = self._start(site, 1)
            stop = min(start + 1 + letters, self._bounds(site.record)[1])
            if stop - start > _MAX_SPAN:
                raise self._refusal(site, f"<DEL> is over {_MAX_SPAN:,} bases; split it in two")
            return Change(start, stop, b"", has_padding=True)
        if not self._leniency.skip_symbolic and alt.upper() not in _NO_SEQUENCE:
            cause = "has no END after POS and no SVLEN" if is_deletion else "is not spelled out"
            raise self._refusal(
                site,
                f"a sample carries the ALT {shown(alt)}, which {cause}; write its bases in REF and "
                f"ALT, or give {option('skip_symbolic')} to search the reference in its place",
            )
        self._found.tally[_NOT_APPLIED] += 1
        return None

    def _deleted(self, site: _Site, number: int) -> int:
        """Count the letters that a <DEL> takes after POS: by END, else by SVLEN, else by REF.

        One END cannot tell several ALTs apart, and VCF 4.4 derives it from SVLEN. In those two
        cases an allele's own SVLEN comes first, and END should be that of the longest.
        """
        values = found[1].split(b",") if (found := _SVLEN.search(site.info)) else []
        svlens = list(map(_as_length, values))
        is_own = len(svlens) == len(site.alts)
        svlens *= len(site.alts) if len(svlens) == 1 else 1  # a single one serves all ALTs
        svlen = svlens[number] if number < len(svlens) else None
        given = _END.search(site.info)
        by_end = int(given[1]) - site.pos if given else -1
        if svlen and is_own and (len(site.alts) > 1 or self._vcf.version >= _SVLEN_FIRST):
            if given and by_end != max(filter(None, svlens)) and site is not self._overruled:
                self._found.tally[_OTHER_END] += 1
                self._overruled = site
            return svlen
        if by_end >= 0:
            return by_end
        return len(site.ref) - 1 if svlen is None else svlen

    def _start(self, site: _Site, length: int) -> int:
        """Find where a site with so many letters starts in the stored text."""
        first, end = self._bounds(site.record)
        if first + site.pos - 1 + length > end:
            cause = f"outside the record's {end - first:,} letters"
            raise self._refusal(site, f"{cause}; {_OTHER_REFERENCE}")
        return first + site.pos - 1

    def _check_ref(self, site: _Site) -> None:
        ref = site.ref
        start = self._start(site, len(site.ref))
        numbers = range(start // _WINDOW, (start + len(ref) - 1) // _WINDOW + 1)
        offset = start % _WINDOW
        ours = b"".join(map(self._window, numbers))[offset : offset + len(ref)]
        # VCF has no IUPAC codes: for one it holds N, or one of the code's bases.
        if ours != ref and not all(
            a == b or (a not in "ACGTN" and b in IUPAC.get(a, "") + "N")
            for a, b in zip(map(chr, ours), map(chr, ref), strict=True)
        ):
            cause = f"REF is {shown(ref)} but the index has {shown(ours)}"
            raise self._refusal(site, f"{cause}; {_remedy_for_ref(site, ours)}")

    def _refusal(self, site: _Site, cause: str) -> InputError:
        chrom = self._text.names[site.record].decode(errors="replace")
        return InputError(f"{place_of(self._vcf.name, site.line)}, {chrom}:{site.pos}: {cause}")


def _field_of(site: _Site, key: bytes) -> int:
    return site.keys.index(key) if key in site.keys else genotypes.NO_FIELD


def _may_lack_its_padding(alt: bytes) -> bool:
    """Beside a REF of N, could this ALT be an insertion's new bases without the base before?"""
    bases = _as_dna(alt)
    return len(bases) > 1 and not bases.startswith(b"N") and bool(_BASES.fullmatch(bases))


def _remedy_for_ref(site: _Site, ours: bytes) -> str:
    """Say how to mend a REF that is not `ours`. Callers often write N for a base that they know."""
    if any(theirs not in (base, ord("N")) for base, theirs in zip(ours, site.ref, strict=True)):
        return _OTHER_REFERENCE
    command = "bcftools norm --check-ref s --do-not-normalize -f REFERENCE.fa"
    first = "\nIf an insertion's ALT has only the new letters, first put an N before them"
    return f"write the bases in place of N, as `{command}` does" + first * (site.ref == b"N")


def _as_length(svlen: bytes) -> int | None:
    """Read one value of SVLEN, if it is given. Up to VCF 4.3, a deletion's is negative."""
    digits = svlen.lstrip(b"+-")
    return int(digits) if digits.isdigit() and len(digits) <= _MAX_DIGITS else None


def _read_window(text: StoredText, number: int) -> bytes:
    return text.letters(number * _WINDOW, min((number + 1) * _WINDOW, text.layout.length)).tobytes()


def _as_dna(letters: bytes) -> bytes:
    return letters.upper().replace(b"U", b"T")
