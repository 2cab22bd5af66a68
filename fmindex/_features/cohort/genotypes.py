"""Reading the samples' calls, which are nearly all of a VCF or a BCF."""

from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np

from fmindex._runtime.arrays import Array, spread
from fmindex._runtime.jit import run

NO_GT = 1 << 30  # as the number of the GT field: no column has so many, so none has a call
MAX_PLOIDY = 10_000  # far above that of any pooled sample, and it fits 16 bits

# How `read_genotypes` ends.
DONE, TOO_FEW_COLUMNS, TOO_MANY_COLUMNS, MALFORMED, NO_SUCH_ALLELE, MORE_COPIES = range(6)

_TAB, _LINE_END, _COLON, _DOT, _SLASH, _BAR, _ZERO, _NINE = b"\t\n:./|09"
_BYTES_A_STEP = 4  # a step of the kernel is about one call, such as 0|1 and its TAB
_HUGE_ALLELE = 1 << 32  # where a run of digits stops growing


class Lines(NamedTuple):
    gt_fields: Array  # for each line, which field of a column is GT
    first_alts: Array  # for each line, the number of its first ALT among all; then their count
    records: Array  # for each line, its row in the ploidies
    samples: int


class Genotypes(NamedTuple):
    carries: Array  # a flag for each ALT, copy and sample
    ploidies: Array  # the longest call, for each record and sample
    copies: int  # that `carries` has room for
    place: Array  # the line and the sample that were read last


@dataclass
class BadGenotype(Exception):
    outcome: int
    line: int
    sample: int


def of_text(columns: list[bytes], lines: Lines) -> tuple[Array, Array]:
    """Read the calls of a VCF's lines into the `carries` and `ploidies` of `Genotypes`."""
    text = np.frombuffer(b"\n".join([*columns, b""]), np.int8)
    copies = 2
    ploidies = np.zeros((lines.records.max() + 1, lines.samples), np.int16)
    while True:
        carries = np.zeros((lines.first_alts[-1], copies * lines.samples), np.int8)
        out = Genotypes(carries.ravel(), ploidies.ravel(), copies, np.zeros(2, np.int64))
        outcome = run(read_genotypes, text, lines, out, steps=len(text) / _BYTES_A_STEP)
        if outcome == DONE:
            return carries, ploidies
        if outcome != MORE_COPIES or copies == MAX_PLOIDY:
            raise BadGenotype(outcome, *out.place.tolist())
        copies = min(2 * copies, MAX_PLOIDY)


def of_bcf(columns: list[bytes], lines: Lines) -> tuple[Array, Array]:
    """Read the calls of a BCF's lines into the `carries` and `ploidies` of `Genotypes`.

    A line has the size of its numbers in one byte, and then the numbers.

    Each sample has equally many. Allele a is 2 * (a + 1), or one more if it is phased. A missing
    allele is 0 or 1, and negative numbers fill up a short call.
    """
    samples = lines.samples
    alts = np.diff(lines.first_alts)
    copies = [(len(line) - 1) // (line[0] * samples) for line in columns]
    if max(copies) > MAX_PLOIDY:
        raise BadGenotype(MORE_COPIES, copies.index(max(copies)), 0)
    carries = np.zeros((lines.first_alts[-1], max(copies) * samples), bool)
    ploidies = np.zeros((lines.records.max() + 1, samples), np.int16)
    stop = 0
    kinds = zip((line[0] for line in columns), copies, lines.records.tolist(), strict=True)
    for (size, ploidy, record), alike in groupby(kinds):
        first, stop = stop, stop + len(list(alike))
        if not ploidy:
            continue
        data = b"".join(memoryview(line)[1:] for line in columns[first:stop])
        numbers = np.frombuffer(data, f"<i{size}").reshape(-1, samples, ploidy)
        alleles = np.stack([numbers[:, :, copy] for copy in range(ploidy)], axis=1) >> 1  # a + 1
        if (too_high := alleles.max(axis=(1, 2)) > alts[first:stop] + 1).any():
            line = int(too_high.argmax())
            raise BadGenotype(NO_SUCH_ALLELE, first + line, int(alleles[line].max(axis=0).argmax()))
        highest = alleles.max(axis=0)
        longest = ((highest >= 0) * np.arange(1, ploidy + 1)[:, None]).max(axis=0)
        longest[(longest == 1) & (highest[0] == 0)] = 0  # a bare `.` is no call
        ploidies[record] = np.maximum(ploidies[record], longest)
        owner, wanted = spread(np.full(stop - first, 2), alts[first:stop])
        wanted = wanted.clip(0, np.iinfo(alleles.dtype).max).astype(alleles.dtype)
        rows = carries[lines.first_alts[first] : lines.first_alts[stop], : ploidy * samples]
        np.equal(alleles.reshape(stop - first, -1)[owner], wanted[:, None], out=rows)
    return carries, ploidies


def read_genotypes(text: Array, lines: Lines, out: Genotypes) -> int:
    """Read the calls in `text`, and return DONE or what stopped the reading.

    `text` has the samples' columns of each line, with its line end.
    """
    samples = lines.samples
    at = 0
    for line in range(len(lines.records)):
        first_alt = lines.first_alts[line]
        alts = lines.first_alts[line + 1] - first_alt
        gt_field = lines.gt_fields[line]
        first_ploidy = lines.records[line] * samples
        for sample in range(samples):
            out.place[0] = line
            out.place[1] = sample
            field = 0
            while field < gt_field and not _ends_column(text[at]):
                field += text[at] == _COLON
                at += 1
            if field == gt_field:  # a column may leave out its last fields
                at += _separates_alleles(text[at])  # VCF 4.4 may give the first allele's phase
                is_missing = text[at] == _DOT
                copy = 0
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
                    if not _separates_alleles(text[at]):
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
    """Read an allele's number, and return it and its end. A `.` gives 0, and no digit gives -1."""
    if text[at] == _DOT:
        return 0, at + 1
    number = -1
    while _ZERO <= text[at] <= _NINE:
        number = min(10 * max(number, 0) + text[at] - _ZERO, _HUGE_ALLELE)
        at += 1
    return number, at


def _ends_column(byte: int) -> bool:
    return (byte == _TAB) | (byte == _LINE_END)


def _separates_alleles(byte: int) -> bool:
    return (byte == _BAR) | (byte == _SLASH)
