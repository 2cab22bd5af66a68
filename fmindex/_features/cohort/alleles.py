"""Alleles and their carriers are stored in the form in which kernels read them.

An *allele* replaces the reference from its start to its end with other letters; either side may
be empty. Its carriers are *members* of its shard: haplotypes, in the shard's own numbering. Most
alleles are rare, so their carriers are a list. The others' are a *set*: a bit for each member,
in a row of 32-bit words. Neighbours often have the same carriers, and then share them.

    carriers[allele]    2 * i        lists:  ... | count | member | member | ...   from place i
                        2 * i + 1    sets:   row i

The kernels here find the alleles near a position, read their carriers, and bound how much of the
reference a stretch of any haplotype can span.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from fmindex._core.store.container import Container
from fmindex._core.store.stored import MAX_LENGTH
from fmindex._features.inexact.encoded import Windows
from fmindex._runtime.arrays import Array
from fmindex._runtime.bits import clamp, count_below, popcount, trailing_zeros
from fmindex._runtime.jit import run

WORD = 32  # members in one word of a set
NEAR = 32  # alleles; one is *long* if it extends to the start of the one so many places later
_ALLELES_A_BIN = 4  # at least, on average. Part of the index format
_MOST_SETS = 1 << 15  # that are handed over, or unpacked, at once
_SET_BYTES = 1 << 22  # of those sets
_STEPS_A_WINDOW = 5  # about the alleles that are looked at to widen it


class Alleles(NamedTuple):
    """A shard's alleles are in order of start, then end, then letters."""

    starts: Array
    ends: Array
    offsets: Array  # of each allele's letters
    letters: Array
    carriers: Array
    lists: Array
    sets: Array
    bins: Array  # for each 2 ** bin_shift positions from `origin`, the first to end there or later
    long: Array  # the long alleles, which are not stored but found on opening
    origin: int
    bin_shift: int
    width: int  # words in a set


def stored_alleles(file: Container, count: int) -> Alleles:
    """Map the alleles of a variants file in place. `are_sound` tells if kernels may use them."""
    members = len(file.array(0, np.int64))
    starts, ends, carriers = (file.numbers(number, count) for number in (1, 2, 5))
    offsets = file.numbers(3, count + 1)
    letters = file.array(4, np.uint8)
    lists = file.array(6, member_type(members))
    sets = file.array(7, np.uint32)
    first, last = starts[[0, -1]].tolist() if count else (0, 0)
    file.require(0 <= first <= last <= MAX_LENGTH, "alleles")
    edges, shift = bin_edges(first, last, count)
    bins = file.numbers(8, len(edges))
    arrays = starts, ends, offsets, letters, carriers, lists, sets, bins
    return Alleles(*arrays, long_alleles(starts, ends), edges.start, shift, set_width(members))


def sets_at_once(alleles: Alleles) -> int:
    return max(1, min(_MOST_SETS, _SET_BYTES // max(4 * alleles.width, 1)))


def everyone(alleles: Alleles) -> Array:
    return np.full(alleles.width, 0xFFFF_FFFF, np.uint32)


def set_width(members: int) -> int:
    return -(-members // WORD)


def member_type(members: int) -> type:
    """Choose the type of the numbers in a list of carriers, for a shard with so many members."""
    return np.uint16 if members <= 1 << 16 else np.uint32


def bin_edges(first: int, last: int, count: int) -> tuple[range, int]:
    """Return where the bins of so many alleles begin, and the logarithm of a bin's width.

    `first` and `last` are the starts of the first allele and of the last.
    """
    shift = ((last - first) * _ALLELES_A_BIN // max(count, 1)).bit_length()
    return range(first, last + 1, 1 << shift), shift


def bins_of(edges: range, ends: Iterable[Array]) -> Array:
    """Find for each bin the first allele that ends in it or later. `ends` come in batches."""
    places = np.arange(edges.start, edges.stop, edges.step)
    bins = np.zeros(len(places), np.int64)
    latest_end = 0
    for batch in ends:
        latest_ends = np.maximum.accumulate(np.maximum(batch, latest_end))
        bins += np.searchsorted(latest_ends, places)
        latest_end = latest_ends.max(initial=latest_end)
    return bins


def long_alleles(starts: Array, ends: Array) -> Array:
    return np.flatnonzero(ends[:-NEAR] >= starts[NEAR:])


def as_sets(flags: Array) -> Array:
    """Turn flags, one for each member, into a set; or rows of flags into rows of sets."""
    packed = np.packbits(flags, axis=-1, bitorder="little")
    sets = np.zeros((*flags.shape[:-1], set_width(flags.shape[-1])), np.uint32)
    sets.view(np.uint8)[..., : packed.shape[-1]] = packed
    return sets


def as_flags(sets: Array) -> Array:
    """Undo `as_sets`, but for the flags that fill up a set's last word."""
    return np.unpackbits(np.ascontiguousarray(sets).view(np.uint8), axis=-1, bitorder="little")


# Checking alleles, finding them by position, and reading their carriers


def are_sound(alleles: Alleles, record_starts: Array) -> int:
    """Are the alleles in order, each within one of these records, with letters and carriers?

    The other kernels rely on it. They clamp what they read from `bins` and `lists`.
    """
    record = 0
    previous = record_starts[0]
    rows = len(alleles.sets) // max(alleles.width, 1)
    for allele in range(len(alleles.starts)):
        start = alleles.starts[allele]
        end = alleles.ends[allele]
        where = alleles.carriers[allele]
        if not previous <= start <= end < record_starts[len(record_starts) - 1]:
            return 0
        while record_starts[record + 1] <= start:
            record += 1
        if not record_starts[record] < end < record_starts[record + 1]:
            return 0  # an insertion, too, must follow a letter
        if not 0 <= alleles.offsets[allele] <= alleles.offsets[allele + 1] <= len(alleles.letters):
            return 0
        if not 0 <= where >> 1 < (rows if where & 1 else len(alleles.lists)) or not alleles.width:
            return 0
        previous = start
    return 1


def first_ending_from(alleles: Alleles, position: int) -> int:
    """Give an allele before which none ends at `position` or later."""
    which = clamp((position - alleles.origin) >> alleles.bin_shift, len(alleles.bins) - 1)
    return clamp(alleles.bins[which], len(alleles.starts))


def next_ending_from(alleles: Alleles, allele: int, position: int) -> int:
    """Give `allele`, or a later one if all that are skipped end before `position`.

    Under a long deletion, `first_ending_from` gives that deletion, and all the alleles that it
    covers would follow.
    """
    if not _is_far_before(alleles, allele, position):
        return allele
    near = count_below(alleles.starts, position) - NEAR
    i = count_below(alleles.long, allele)
    while i < len(alleles.long) and alleles.long[i] < near:
        if alleles.ends[alleles.long[i]] >= position:
            return alleles.long[i]
        i += 1
    return near


def _previous_ending_from(alleles: Alleles, allele: int, position: int) -> int:
    """Give `allele`, or an earlier one if all that are skipped end before `position`."""
    if not _is_far_before(alleles, allele, position):
        return allele
    first = first_ending_from(alleles, position)
    i = count_below(alleles.long, allele + 1) - 1
    while i >= 0 and alleles.long[i] > first:
        if alleles.ends[alleles.long[i]] >= position:
            return alleles.long[i]
        i -= 1
    return first


def _is_far_before(alleles: Alleles, allele: int, position: int) -> bool:
    """Tell whether this allele, and each before it, must be long to end at `position`."""
    return allele + NEAR < len(alleles.starts) and alleles.starts[allele + NEAR] < position


def letter_count(alleles: Alleles, allele: int) -> int:
    return alleles.offsets[allele + 1] - alleles.offsets[allele]


def length_change(alleles: Alleles, allele: int) -> int:
    """Give how much longer an allele makes a haplotype. That is 0 unless it is an *indel*."""
    return letter_count(alleles, allele) - (alleles.ends[allele] - alleles.starts[allele])


def carrier_set(alleles: Alleles, allele: int) -> Array:
    """Give an allele's carriers as a set, which is empty if they are stored as a list."""
    where = alleles.carriers[allele]
    width = alleles.width if where & 1 else 0
    return alleles.sets[(where >> 1) * width : (where >> 1) * width + width]


def carrier_list(alleles: Alleles, allele: int) -> Array:
    """Give an allele's carriers as a list, which is empty if they are stored as a set."""
    where = alleles.carriers[allele]
    if where & 1:
        return alleles.lists[0:0]
    first = (where >> 1) + 1
    return alleles.lists[first : min(first + alleles.lists[first - 1], len(alleles.lists))]


def listed(alleles: Alleles, members: Array, i: int) -> int:
    """Read member `i` of a list, kept within a set's width in case the index is damaged."""
    return min(members[i], WORD * alleles.width - 1)


def has(group: Array, member: int) -> int:
    return (group[member // WORD] >> (member % WORD)) & 1


def carries(alleles: Alleles, allele: int, member: int) -> bool:
    words = carrier_set(alleles, allele)
    members = carrier_list(alleles, allele)
    found = has(words, member) if member < WORD * len(words) else 0
    for i in range(len(members)):
        found |= members[i] == member
    return found != 0


def carriers_in(alleles: Alleles, allele: int, group: Array) -> int:
    """Count the members of `group` that carry the allele. It may be wider than a stored set."""
    words = carrier_set(alleles, allele)
    members = carrier_list(alleles, allele)
    count = 0
    for word in range(len(words)):
        count += popcount(words[word] & group[word])
    for i in range(len(members)):
        count += has(group, listed(alleles, members, i))
    return count


def move_carriers(alleles: Alleles, allele: int, group: Array, carriers: Array) -> int:
    """Make `carriers` the members of `group` that carry the allele, and take them out of that.

    Returns their number.
    """
    words = carrier_set(alleles, allele)
    members = carrier_list(alleles, allele)
    count = 0
    for word in range(len(words)):
        bits = group[word] & words[word]
        carriers[word] = bits
        group[word] ^= bits
        count += popcount(bits)
    for word in range(len(words), len(carriers)):
        carriers[word] = 0
    for i in range(len(members)):
        member = listed(alleles, members, i)
        bit = has(group, member)
        carriers[member // WORD] |= bit << (member % WORD)
        group[member // WORD] ^= bit << (member % WORD)
        count += bit
    return count


def add_to_carriers(alleles: Alleles, allele: int, amount: int, chosen: Array, sums: Array) -> int:
    """Add `amount` to the sum of each chosen carrier, and maybe of other carriers.

    Returns the largest of the sums that it changed.
    """
    words = carrier_set(alleles, allele)
    members = carrier_list(alleles, allele)
    most = 0
    for word in range(len(words)):
        bits = words[word] & chosen[word]
        while bits:
            member = WORD * word + trailing_zeros(bits)
            sums[member] += amount
            most = max(most, sums[member])
            bits = bits & (bits - 1)
    for i in range(len(members)):
        member = listed(alleles, members, i)
        sums[member] += amount
        most = max(most, sums[member])
    return most


def carrier_sets(alleles: Alleles, first: int, stop: int) -> Array:
    """Unpack the carriers of these alleles, as a set for each."""
    groups = np.tile(everyone(alleles), stop - first)
    sets = np.empty_like(groups)
    run(_unpack_carriers, alleles, first, groups, sets, steps=2 * (stop - first))
    return sets.reshape(-1, alleles.width)


def _unpack_carriers(alleles: Alleles, first: int, groups: Array, sets: Array) -> None:
    for row in range(len(sets) // alleles.width):
        start, stop = row * alleles.width, (row + 1) * alleles.width
        move_carriers(alleles, first + row, groups[start:stop], sets[start:stop])


# Bounding what a stretch of a haplotype spans in the reference, where deletions make it longer
#
# Each kernel counts in `lost` the letters that each member has lost, and leaves it all zeros.


def widen(alleles: Alleles, seeds: Array, chosen: Array, windows: Windows) -> None:
    """Widen windows to hold the anchor of a hit's first letter, whatever indels lie between.

    `spelling.py` says what a letter's anchor is. Each window comes as it would be with no indel
    between that letter and the seed's anchor.
    """
    lost = np.zeros(WORD * len(chosen), np.int64)
    run(_widen, alleles, seeds, chosen, lost, windows, steps=_STEPS_A_WINDOW * len(seeds))


def _widen(alleles: Alleles, seeds: Array, chosen: Array, lost: Array, windows: Windows) -> None:
    for w in range(len(seeds)):
        seed = seeds[w]
        edge = first = unshifted = windows.starts[w]
        allele = first_ending_from(alleles, seed)
        gained = 0
        most = 0
        while allele < len(alleles.starts) and alleles.starts[allele] <= seed:
            allele = next_ending_from(alleles, allele + 1, seed)
        while allele > first_ending_from(alleles, edge):
            allele = _previous_ending_from(alleles, allele - 1, edge)
            if edge < alleles.ends[allele] <= seed:
                change = length_change(alleles, allele)
                first = min(first, alleles.starts[allele])
                gained = gained + max(change, 0)
                if change < 0:
                    most = max(most, add_to_carriers(alleles, allele, -change, chosen, lost))
                    edge = unshifted - most
        windows.starts[w] = min(first, edge, seed)
        windows.stops[w] = min(windows.stops[w] + gained, seed + 1)
        _clear(lost, most)


def furthest(alleles: Alleles, starts: Array, ends: Array, letters: Array) -> Array:
    """Find where in the reference the haplotypes have spelled so many letters past each window.

    That is further by the most letters that any of them deletes there. One that has no letter in
    a window does not count for it.
    """
    stops = ends + letters
    args = starts, ends, everyone(alleles), np.zeros(WORD * alleles.width, np.int64), stops
    run(_furthest, alleles, *args, steps=_STEPS_A_WINDOW * len(stops))
    return stops


def _furthest(
    alleles: Alleles, starts: Array, positions: Array, chosen: Array, lost: Array, stops: Array
) -> None:
    for i in range(len(positions)):
        position = positions[i]
        most = 0
        allele = first_ending_from(alleles, position)
        while allele < len(alleles.starts) and alleles.starts[allele] < stops[i] + most:
            loss = alleles.ends[allele] - position
            if alleles.starts[allele] >= position:
                loss = -length_change(alleles, allele)
            if loss > 0 and alleles.starts[allele] >= starts[i]:
                most = max(most, add_to_carriers(alleles, allele, loss, chosen, lost))
            allele = next_ending_from(alleles, allele + 1, position)
        stops[i] += most
        _clear(lost, most)


def _clear(lost: Array, most: int) -> None:
    for member in range(len(lost) if most else 0):
        lost[member] = 0
