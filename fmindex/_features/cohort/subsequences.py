"""Subsequences of haplotypes, or *excerpts*, are read at each haplotype's own coordinates.

A position here counts from the start of the stored text, as if no earlier record had an indel. So
a letter of the reference that a member keeps is at its position there plus the member's shift.
"""

from typing import NamedTuple

import numpy as np

from fmindex._core.letters import read_ranges
from fmindex._core.store.stored import MAX_LENGTH
from fmindex._features.inexact.encoded import Windows
from fmindex._features.inexact.windows import merged
from fmindex._io.regions import Excerptable
from fmindex._runtime.arrays import Array, Strings, offsets_of
from fmindex._runtime.bits import clamp, count_below
from fmindex._runtime.jit import run

from .alleles import (
    Alleles,
    carries,
    first_ending_from,
    length_change,
    letter_count,
    next_ending_from,
)
from .shard import Shard
from .shifts import Checkpoints

_STEPS_AN_ALLELE = 4  # to see whether a member carries it
_LETTERS_AN_ALLELE = 40  # about, in a large cohort


class Excerpts(NamedTuple):
    """Each excerpt is some letters of one member's copy of a record."""

    members: Array
    record_starts: Array
    record_ends: Array
    starts: Array  # `place` cuts both off at the copy's end
    stops: Array
    # What `place` finds: the alleles to apply, the shift before those, and the reference needed.
    first_alleles: Array
    stop_alleles: Array
    shifts: Array
    lows: Array
    highs: Array


def whole_copy(shard: Shard, haplotype: int, record: int) -> Excerptable:
    """Give a haplotype's copy of a record. A compact index caches none of its reference."""

    def placed(start: int, stop: int) -> Excerpts:
        return _placed(shard, *np.array([[haplotype], [record], [start], [stop]]))

    def letters(start: int, stop: int) -> Array:
        excerpts = placed(start, stop)
        low, high = int(excerpts.lows[0]), int(excerpts.highs[0])
        reference = shard.text.letters(low, high) if low < high else np.empty(0, np.uint8)
        return _spliced(shard, excerpts, reference, -excerpts.lows).data

    end = placed(MAX_LENGTH, MAX_LENGTH)
    return Excerptable(int(end.stops[0] - end.record_starts[0]), letters)


def read_copies(
    shard: Shard, haplotypes: Array, records: Array, starts: Array, stops: Array
) -> Strings:
    """Read many excerpts. Those that overlap in the reference share one reading of it."""
    excerpts = _placed(shard, haplotypes, records, starts, stops)
    _, lows, highs = merged([Windows(np.zeros_like(starts), excerpts.lows, excerpts.highs)])
    reference = read_ranges(shard.text, lows, highs)
    moves = np.append(0, reference.offsets[:-1] - lows)
    return _spliced(
        shard, excerpts, reference.data, moves[lows.searchsorted(excerpts.lows, "right")]
    )


def _placed(
    shard: Shard, haplotypes: Array, records: Array, starts: Array, stops: Array
) -> Excerpts:
    """Find where excerpts lie. Starts and stops count from the record's start, and are clipped."""
    firsts, ends = shard.text.record_starts[records], shard.text.record_starts[records + 1] - 1
    starts, stops = (firsts + each.clip(0, MAX_LENGTH) for each in (starts, stops))
    found = np.empty((5, len(starts)), np.int64)
    excerpts = Excerpts(shard.member_of[haplotypes], firsts, ends, starts, stops, *found)
    checkpoints = shard.checkpoints
    walks = checkpoints.step // 2 + (stops - starts) // _LETTERS_AN_ALLELE
    steps = walks.clip(0, shard.entry.alleles).sum()
    run(place, shard.alleles, checkpoints, excerpts, steps=steps)
    return excerpts


def _spliced(shard: Shard, excerpts: Excerpts, reference: Array, moves: Array) -> Strings:
    """Put the excerpts' letters together from the reference and the alleles.

    A position of the reference plus an excerpt's move is that letter's place in `reference`.
    """
    offsets = offsets_of(excerpts.stops - excerpts.starts)
    letters = np.full(offsets[-1], ord("N"), np.uint8)  # which stays only if the index is damaged
    alleles = (excerpts.stop_alleles - excerpts.first_alleles).sum()
    args = shard.alleles, excerpts, reference, moves, offsets, letters
    run(splice, *args, steps=len(letters) / 2 + _STEPS_AN_ALLELE * alleles)
    return Strings(letters, offsets)


def place(alleles: Alleles, checkpoints: Checkpoints, excerpts: Excerpts) -> None:
    """Find where each excerpt lies among the alleles and in the reference."""
    for i in range(len(excerpts.members)):
        member = excerpts.members[i]
        low = excerpts.record_starts[i]
        high = excerpts.record_ends[i]
        first, last = count_below(alleles.starts, low), count_below(alleles.starts, high + 1)
        start, stop = excerpts.starts[i], excerpts.stops[i]
        allele, shift = _checkpoint_before(alleles, checkpoints, member, first, last, start)
        allele, shift = _walk(alleles, member, allele, last, shift, start)
        excerpts.first_alleles[i] = allele
        excerpts.shifts[i] = shift
        needed = min(start - shift, alleles.starts[allele] if allele < last else high)
        allele, shift = _walk(alleles, member, allele, last, shift, stop)
        if allele == last:
            stop = min(stop, max(high + shift, low))
        excerpts.starts[i], excerpts.stops[i] = min(start, stop), stop
        excerpts.stop_alleles[i] = min(allele + 1, last)
        excerpts.lows[i], excerpts.highs[i] = max(needed, low), min(stop - shift, high)


def _checkpoint_before(
    alleles: Alleles, checkpoints: Checkpoints, member: int, first: int, last: int, position: int
) -> tuple[int, int]:
    """Return the allele and the member's shift at a record's last checkpoint up to a position.

    If there is no such checkpoint, they are the record's first allele and 0.
    """
    allele = first
    shift = 0
    step = checkpoints.step
    low, high = first // step + 1, (last + step - 1) // step
    while low < high:
        row = (low + high) >> 1
        stored = 0
        if member < checkpoints.members:
            stored = checkpoints.shifts[row * checkpoints.members + member]
        kept = _next_kept(alleles, member, row * step)
        stored = clamp(stored + kept, kept + len(alleles.letters)) - kept
        if kept + stored <= position:
            allele = row * step
            shift = stored
            low = row + 1
        else:
            high = row
    return allele, shift


def _next_kept(alleles: Alleles, member: int, allele: int) -> int:
    """Give an allele's start, or the end of an earlier one of this member's that covers it."""
    position = alleles.starts[allele]
    earlier = first_ending_from(alleles, position)
    while earlier < allele:
        if alleles.ends[earlier] > position and carries(alleles, earlier, member):
            position = alleles.ends[earlier]
        earlier = next_ending_from(alleles, earlier + 1, position)
    return position


def _walk(
    alleles: Alleles, member: int, allele: int, last: int, shift: int, position: int
) -> tuple[int, int]:
    """Pass the alleles that lie wholly before a position. Returns the next, and the shift there."""
    while allele < last and alleles.starts[allele] + shift < position:
        is_astride = alleles.starts[allele] + shift + letter_count(alleles, allele) > position
        if (is_astride or length_change(alleles, allele) != 0) and carries(alleles, allele, member):
            if is_astride:
                break
            shift += length_change(alleles, allele)
        allele += 1
    return allele, shift


def splice(
    alleles: Alleles, excerpts: Excerpts, reference: Array, moves: Array, offsets: Array, out: Array
) -> None:
    """Write each excerpt: the reference up to the member's next allele, that allele, and so on."""
    for i in range(len(excerpts.members)):
        start = excerpts.starts[i]
        stop = excerpts.stops[i]
        shift = excerpts.shifts[i]
        done = start
        at = offsets[i] - start
        for allele in range(excerpts.first_alleles[i], excerpts.stop_alleles[i]):
            if carries(alleles, allele, excerpts.members[i]):
                begin = alleles.starts[allele] + shift
                end = begin + letter_count(alleles, allele)
                source = alleles.offsets[allele]
                _copy(reference, moves[i] - shift, out, at, done, min(begin, stop))
                _copy(alleles.letters, source - begin, out, at, max(begin, done), min(end, stop))
                done = max(done, end)
                shift = shift + length_change(alleles, allele)
        _copy(reference, moves[i] - shift, out, at, done, stop)


def _copy(source: Array, move: int, out: Array, at: int, start: int, stop: int) -> None:
    for position in range(max(start, -move), min(stop, len(source) - move)):
        out[at + position] = source[move + position]
