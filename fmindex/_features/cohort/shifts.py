"""Liftover: a haplotype's own coordinates are those of the reference, moved by its indels.

Its *shift* is the letters that it has inserted so far in a record, less those it has deleted. As
with Occ, there are checkpoints: every member's shift before each 2,048th allele. The rest is added
up when needed.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fmindex._runtime.arrays import Array
from fmindex._runtime.bits import count_below, trailing_zeros
from fmindex._runtime.jit import run

from .alleles import WORD, Alleles, add_to_carriers, carries, everyone, length_change, letter_count

STEP = 2048  # alleles from one checkpoint to the next. Part of the index format


class Checkpoints(NamedTuple):
    shifts: Array  # a row for each checkpoint
    members: int  # in a row
    step: int


class SharedHits(NamedTuple):
    """Each of these hits is shared by a group of a shard's members."""

    query: Array
    start: Array  # in a haplotype that has no indel before the window
    length: Array
    distance: Array
    window_start: Array
    size: Array  # of the group
    group: Array  # its row in `sets`
    sets: Array


class OwnStarts(NamedTuple):
    """Hits have these starts in the members that have them, counted from the record's start."""

    in_reference: Array  # for each shared hit
    members: Array  # for each shared hit, all that have it
    starts: Array  # for each of those


def checkpoint_rows(alleles: Alleles, record_starts: Array, members: int) -> Iterator[Array]:
    """Work out the members' shifts at each checkpoint in turn."""
    chosen = everyone(alleles)
    shifts = np.zeros(WORD * alleles.width, np.int64)
    for allele in range(0, len(alleles.starts), STEP):
        record = np.searchsorted(record_starts, int(alleles.starts[allele]), "right") - 1
        first = int(count_below(alleles.starts, record_starts[record]))
        if first > allele - STEP:
            shifts[:] = 0
        first = max(first, allele - STEP)
        run(add_length_changes, alleles, first, allele, chosen, shifts, steps=allele - first)
        yield shifts[:members].copy()


def add_length_changes(
    alleles: Alleles, first: int, stop: int, chosen: Array, shifts: Array
) -> None:
    """Add the indels among the alleles from `first` to `stop` to their carriers' shifts."""
    for allele in range(first, stop):
        if length_change(alleles, allele):
            add_to_carriers(alleles, allele, length_change(alleles, allele), chosen, shifts)


def lift_over(
    alleles: Alleles,
    checkpoints: Checkpoints,
    hits: SharedHits,
    record_starts: Array,
    chosen: Array,
    shifts: Array,
    out: OwnStarts,
) -> None:
    """Give each hit to each of its members, in that one's own coordinates. Windows must ascend."""
    used = 0
    width = len(chosen)
    record_start = -1
    first = 0
    done = 0
    for hit in range(len(hits.start)):
        if record_starts[hit] != record_start:
            record_start = record_starts[hit]
            first = count_below(alleles.starts, record_start)
            done = -1
        stop = count_below(alleles.starts, hits.window_start[hit])
        if done < max(first, (stop - 1) // checkpoints.step * checkpoints.step):
            done = _from_checkpoint(checkpoints, first, stop, shifts)
        add_length_changes(alleles, done, stop, chosen, shifts)
        done = stop
        start = hits.start[hit]
        member = 0
        for word in range(width):
            bits = hits.sets[hits.group[hit] * width + word]
            while bits:
                member = WORD * word + trailing_zeros(bits)
                out.members[used] = member
                out.starts[used] = start - record_start + shifts[member]
                used = used + 1
                bits = bits & (bits - 1)
        # The members of a group have the same alleles here, so any one will do.
        out.in_reference[hit] = _in_reference(alleles, stop, member, start) - record_start


def _from_checkpoint(checkpoints: Checkpoints, first: int, stop: int, shifts: Array) -> int:
    """Set the shifts of a record's `first` allele, or of a later checkpoint. Returns its allele."""
    row = (stop - 1) // checkpoints.step
    stored = checkpoints.members if row * checkpoints.step > first else 0
    for member in range(stored):
        shifts[member] = checkpoints.shifts[row * stored + member]
    for member in range(stored, len(shifts)):
        shifts[member] = 0
    return max(first, row * checkpoints.step)


def _in_reference(alleles: Alleles, allele: int, member: int, position: int) -> int:
    """Undo a member's indels from this allele on. An inserted letter gives the one before it."""
    while allele < len(alleles.starts) and alleles.starts[allele] <= position:
        if length_change(alleles, allele) and carries(alleles, allele, member):
            if position < alleles.starts[allele] + letter_count(alleles, allele):
                return min(position, alleles.ends[allele] - 1)
            position -= length_change(alleles, allele)
        allele += 1
    return position
