"""The kernel that reads the samples' columns of VCF lines, which are nearly all of a VCF."""

from typing import NamedTuple

from .._arrays import Array

NO_GT = 1 << 30  # as the number of the GT field: no column has so many, so none has a call
MAX_PLOIDY = 10_000  # far above that of any pooled sample, and it fits 16 bits

# How `read_genotypes` ends.
DONE, TOO_FEW_COLUMNS, TOO_MANY_COLUMNS, MALFORMED, NO_SUCH_ALLELE, MORE_COPIES = range(6)

_TAB, _LINE_END, _COLON, _DOT, _SLASH, _BAR, _ZERO, _NINE = b"\t\n:./|09"
_HUGE_ALLELE = 1 << 32  # where a run of digits stops growing


class Lines(NamedTuple):
    text: Array  # the samples' columns of each line, with its line end
    gt_fields: Array  # for each line, which field of a column is GT
    first_alts: Array  # for each line, the number of its first ALT among all; then their count
    records: Array  # for each line, its row in `Genotypes.ploidies`
    samples: int


class Genotypes(NamedTuple):
    carries: Array  # a flag for each ALT, copy and sample
    ploidies: Array  # the longest call, for each record and sample
    copies: int  # that `carries` has room for
    place: Array  # the line and the sample that were read last


def read_genotypes(lines: Lines, out: Genotypes) -> int:
    """Returns how it ended."""
    text, samples, at = lines.text, lines.samples, 0
    for line in range(len(lines.records)):
        first_alt = lines.first_alts[line]
        alts = lines.first_alts[line + 1] - first_alt
        gt_field, first_ploidy = lines.gt_fields[line], lines.records[line] * samples
        for sample in range(samples):
            out.place[0], out.place[1], field = line, sample, 0
            while field < gt_field and not _ends_column(text[at]):
                field += text[at] == _COLON
                at += 1
            if field == gt_field:  # a column may leave out its last fields
                at += _parts_alleles(text[at])  # VCF 4.4 may give the first allele's phase
                is_missing, copy = text[at] == _DOT, 0
                while True:
                    allele, at = _allele(text, at)
                    if allele < 0:
                        return MALFORMED
                    if allele > alts:
                        return NO_SUCH_ALLELE
                    if copy == out.copies:
                        return MORE_COPIES
                    if allele:
                        row = (first_alt + allele - 1) * out.copies + copy
                        out.carries[row * samples + sample] = 1
                    copy += 1
                    if not _parts_alleles(text[at]):
                        break
                    at += 1
                if copy > out.ploidies[first_ploidy + sample] and (copy > 1 or not is_missing):
                    out.ploidies[first_ploidy + sample] = copy
                if text[at] != _COLON and not _ends_column(text[at]):
                    return MALFORMED
                while not _ends_column(text[at]):
                    at += 1
            if (text[at] == _LINE_END) != (sample == samples - 1):
                return TOO_FEW_COLUMNS if text[at] == _LINE_END else TOO_MANY_COLUMNS
            at += 1
    return DONE


def _allele(text: Array, at: int) -> tuple[int, int]:
    """The number here, and its end. A missing allele is the reference's 0; anything else, -1."""
    if text[at] == _DOT:
        return 0, at + 1
    number = -1
    while _ZERO <= text[at] <= _NINE:
        number = min(10 * max(number, 0) + text[at] - _ZERO, _HUGE_ALLELE)
        at += 1
    return number, at


def _ends_column(byte: int) -> bool:
    return (byte == _TAB) | (byte == _LINE_END)


def _parts_alleles(byte: int) -> bool:
    return (byte == _BAR) | (byte == _SLASH)
