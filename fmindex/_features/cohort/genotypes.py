"""The samples' genotypes are nearly all of a VCF or a BCF, so kernels read them.

One kernel reads them as text and one as BCF's numbers. Both note who carries each ALT, each
sample's ploidy, and whether its heterozygous calls are phased with each other.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fmindex._runtime.arrays import Array
from fmindex._runtime.jit import run

NO_FIELD = 1 << 30  # as the number of a field that FORMAT lacks: no column has so many
MAX_PLOIDY = 10_000  # far above that of any pooled sample, and it fits 16 bits

# How a kernel ends.
DONE, WRONG_COLUMNS, MALFORMED, NO_SUCH_ALLELE, MORE_COPIES, NOT_PHASED = range(6)
# A sample's *phase* in a record sums up its calls so far: all are missing; none is heterozygous;
# one is, and unphased; or all that are lie in one phase set, which is _NO_PS or a greater number.
ALL_MISSING, _HOMOZYGOUS, _UNPHASED, _NO_PS = range(4)

_TAB, _LINE_END, _COLON, _DOT, _SLASH, _BAR, _ZERO, _NINE = b"\t\n:./|09"
_BYTES_A_STEP = 4  # a step of a kernel is about one call, such as 0|1 and its TAB
_HUGE_ALLELE = 1 << 32  # where a run of digits stops growing
_PHASE_SETS = (1 << 32) - 5  # so many are told apart: a prime, with which a phase fits 32 bits


class VcfLines(NamedTuple):
    """The kernels need to know this of some lines, besides their samples' columns."""

    gt_fields: Array  # for each line, which field of a column is GT
    ps_fields: Array  # and which is PS
    first_alts: Array  # for each line, the number of its first ALT among all; then their count
    records: Array  # for each line, its row in the ploidies and the phases
    samples: int
    needs_phase: int  # 0 if unphased calls are to be taken in written order


class Genotypes(NamedTuple):
    """The kernels write what they find to these arrays."""

    carries: Array  # a flag for each ALT, copy and sample
    copies: int  # that `carries` has room for
    ploidies: Array  # the longest call, for each record and sample
    phases: Array  # for each record and sample
    place: Array  # the line and the sample that were read last


@dataclass
class BadGenotype(Exception):
    outcome: int
    line: int
    sample: int


def read_genotypes(
    columns: list[bytes], is_bcf: bool, lines: VcfLines, phases: Array
) -> tuple[Array, Array, Array]:
    """Read some lines' calls, after earlier ones that left these `phases`.

    Returns `carries`, `ploidies` and `phases`, each with a row for every ALT or record.
    """
    kernel, line_end = (read_bcf_calls, b"") if is_bcf else (read_text_calls, b"\n")
    data = np.frombuffer(line_end.join([*columns, b""]), np.int8)
    copies = 2
    while True:
        carries = np.zeros((lines.first_alts[-1], copies * lines.samples), np.int8)
        ploidies = np.zeros(phases.shape, np.int16)
        later = phases.astype(np.uint32)
        place = np.zeros(2, np.int64)
        out = Genotypes(carries.ravel(), copies, ploidies.ravel(), later.ravel(), place)
        outcome = run(kernel, data, lines, out, steps=len(data) / _BYTES_A_STEP)
        if outcome == DONE:
            return carries, ploidies, later
        if outcome != MORE_COPIES or copies == MAX_PLOIDY:
            raise BadGenotype(outcome, *place.tolist())
        copies = min(2 * copies, MAX_PLOIDY)


def read_text_calls(text: Array, lines: VcfLines, out: Genotypes) -> int:
    """Read the samples' columns of a VCF's lines. Returns DONE, or what stopped the reading."""
    at = 0
    for line in range(len(lines.records)):
        out.place[0] = line
        alts = lines.first_alts[line], lines.first_alts[line + 1]
        gt_field, ps_field = lines.gt_fields[line], lines.ps_fields[line]
        row = lines.records[line] * lines.samples
        for sample in range(lines.samples):
            out.place[1] = sample
            column = at
            has_gt, at = _field(text, column, gt_field)  # a column may leave out its last fields
            if has_gt and _is_twice_zero(text, at):  # as most calls are
                _note_call(out, row + sample, 2, True)
                at += 3
            elif has_gt:
                at += _separates_alleles(text[at])  # VCF 4.4 may give the first allele's phase
                ploidy = first = 0
                is_known = is_heterozygous = has_slash = False
                while True:
                    is_known |= text[at] != _DOT
                    allele, at = _allele(text, at)
                    fault = _note_allele(lines, out, alts, sample, ploidy, allele)
                    if fault:
                        return fault
                    first = first if ploidy else allele
                    is_heterozygous |= allele != first
                    ploidy += 1
                    if not _separates_alleles(text[at]):
                        break
                    has_slash |= text[at] == _SLASH
                    at += 1
                if not _ends_field(text[at]):
                    return MALFORMED
                _note_call(out, row + sample, ploidy, is_known)
                if is_heterozygous and lines.needs_phase:
                    has_ps, ps = _field(text, column, ps_field)
                    phase = _named_phase_set(text, ps, len(text)) if has_ps else _NO_PS
                    if not _note_phase(out, row + sample, _UNPHASED if has_slash else phase):
                        return NOT_PHASED
            while not _ends_column(text[at]):
                at += 1
            if (text[at] == _LINE_END) != (sample == lines.samples - 1):
                return WRONG_COLUMNS
            at += 1
    return DONE


def read_bcf_calls(data: Array, lines: VcfLines, out: Genotypes) -> int:
    """Read the calls of each line of a BCF, as `Bcf` lays them out. Returns as for text.

    Each sample has equally many numbers. Allele a is 2 * (a + 1), or one more if it is phased with
    the one before. A missing allele is 0 or 1, and negative numbers fill up a short call.
    """
    at = 0
    for line in range(len(lines.records)):
        out.place[0] = line
        alts = lines.first_alts[line], lines.first_alts[line + 1]
        row = lines.records[line] * lines.samples
        size, width = _integer(data, at, 4), _integer(data, at + 4, 4)
        ps_size, ps_width = _integer(data, at + 8, 4), _integer(data, at + 12, 4)
        calls = at + 16
        phase_sets = calls + lines.samples * width
        at = phase_sets + lines.samples * ps_width
        for sample in range(lines.samples):
            call = calls + sample * width
            if size == 1 and width == 2 and (data[call] >> 1 == 1) & (data[call + 1] >> 1 == 1):
                _note_call(out, row + sample, 2, True)  # 0|0, as most calls are
                continue
            out.place[1] = sample
            ploidy = first = 0
            is_known = is_heterozygous = has_slash = False
            while ploidy * size < width:
                number = _integer(data, call + ploidy * size, size)
                if number < 0:
                    break
                is_known |= number > 1
                allele = max((number >> 1) - 1, 0)
                fault = _note_allele(lines, out, alts, sample, ploidy, allele)
                if fault:
                    return fault
                first = first if ploidy else allele
                is_heterozygous |= allele != first
                has_slash |= (ploidy > 0) & (number & 1 == 0)
                ploidy += 1
            _note_call(out, row + sample, ploidy, is_known)
            if is_heterozygous and lines.needs_phase:
                ps = phase_sets + sample * ps_width
                if ps_size:  # which is negative where it is missing
                    phase = _NO_PS + 1 + max(_integer(data, ps, ps_size), -1)
                else:
                    phase = _named_phase_set(data, ps, ps + ps_width)
                if not _note_phase(out, row + sample, _UNPHASED if has_slash else phase):
                    return NOT_PHASED
    return DONE


def _note_allele(
    lines: VcfLines, out: Genotypes, alts: tuple[int, int], sample: int, copy: int, allele: int
) -> int:
    """Note that a sample's copy has this allele of a line. Returns DONE, or why it cannot."""
    if not 0 <= allele <= alts[1] - alts[0]:
        return MALFORMED if allele < 0 else NO_SUCH_ALLELE
    if copy == out.copies:
        return MORE_COPIES
    if allele:
        out.carries[((alts[0] + allele - 1) * out.copies + copy) * lines.samples + sample] = 1
    return DONE


def _note_call(out: Genotypes, cell: int, ploidy: int, is_known: bool) -> None:
    """Note a call's length, and whether it has an allele that is not missing."""
    if ploidy > out.ploidies[cell] and (ploidy > 1 or is_known):  # a bare `.` is no call
        out.ploidies[cell] = ploidy
    if out.phases[cell] == ALL_MISSING and is_known:
        out.phases[cell] = _HOMOZYGOUS


def _note_phase(out: Genotypes, cell: int, phase: int) -> bool:
    """Note a heterozygous call's phase, and tell whether it is phased with all earlier ones."""
    earlier = out.phases[cell]
    out.phases[cell] = phase
    return earlier == _HOMOZYGOUS or earlier == phase != _UNPHASED


def _named_phase_set(text: Array, at: int, stop: int) -> int:
    """Give the phase for a PS that is text: by its value if it is a number, and else by a hash."""
    if at == stop or text[at] == _DOT:
        return _NO_PS
    number = 0
    while at < stop and text[at] and not _ends_field(text[at]):
        base = 10 if _ZERO <= text[at] <= _NINE else 257
        number = (base * number + ((text[at] - _ZERO) & 0xFF)) % _PHASE_SETS
        at += 1
    return _NO_PS + 1 + number


def _field(text: Array, at: int, number: int) -> tuple[bool, int]:
    """Tell whether the column at `at` has this field, and where that starts or the column ends."""
    while number and not _ends_column(text[at]):
        number -= text[at] == _COLON
        at += 1
    return number == 0, at


def _allele(text: Array, at: int) -> tuple[int, int]:
    """Read an allele's number, and return it and its end. A `.` gives 0, and no digit gives -1."""
    if text[at] == _DOT:
        return 0, at + 1
    number = -1
    while _ZERO <= text[at] <= _NINE:
        number = min(10 * max(number, 0) + text[at] - _ZERO, _HUGE_ALLELE)
        at += 1
    return number, at


def _integer(data: Array, at: int, size: int) -> int:
    """Read a signed number of `size` bytes, the lowest of which comes first."""
    number = int(data[at + size - 1])
    for i in range(size - 2, -1, -1):
        number = (number << 8) | (data[at + i] & 0xFF)
    return number


def _is_twice_zero(text: Array, at: int) -> bool:
    is_pair = text[at] == _ZERO and _separates_alleles(text[at + 1]) and text[at + 2] == _ZERO
    return is_pair and _ends_field(text[at + 3])


def _ends_field(byte: int) -> bool:
    return (byte == _COLON) | _ends_column(byte)


def _ends_column(byte: int) -> bool:
    return (byte == _TAB) | (byte == _LINE_END)


def _separates_alleles(byte: int) -> bool:
    return (byte == _BAR) | (byte == _SLASH)
