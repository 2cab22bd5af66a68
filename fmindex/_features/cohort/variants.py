"""`Variants` runs the kernels of `alleles.py` and `spelling.py` on the alleles of one shard."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fmindex._core.store.container import Container
from fmindex._core.store.stored import MAX_LENGTH
from fmindex._core.store.texts import StoredText
from fmindex._features.inexact.encoded import Encoded, Windows
from fmindex._runtime.arrays import Array
from fmindex._runtime.bits import count_below
from fmindex._runtime.jit import run

from . import spelling
from .alleles import (
    WORD,
    Alleles,
    bin_edges,
    furthest,
    long_alleles,
    member_type,
    set_width,
    unpack_carriers,
    widen,
)
from .spelling import FirstGroups, Request, Spelling

FLANK = 23  # reference letters on each side of a variant in the index of contexts
SPELLED_LETTERS = 1 << 20  # handed over at once

_GROUPS = 1 << 15  # handed over at once
_SET_BYTES = 1 << 22  # of the sets that are handed over, or unpacked, at once
_FIRST_PATH = 1024  # letters of room for one group; it grows when a window needs more
_STEPS_A_LETTER = 2  # to copy it, and to compare it
_STEPS_A_WINDOW = 5  # about the alleles that are looked at to widen it


class Spelled(NamedTuple):
    codes: Array
    groups: Array  # one row each, with the columns that `spelling.py` names
    sets: Array  # a row for each group, if they were asked for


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


def first_groups(sets: Array) -> FirstGroups:
    return FirstGroups(
        sets.ravel(), np.bitwise_count(sets).sum(axis=1, dtype=np.int64), sets.shape[1]
    )


class Variants:
    def __init__(self, text: StoredText, alleles: Alleles) -> None:
        self.text = text
        self.alleles = alleles
        self.count = len(alleles.starts)
        self.unpacks_text = not text.layout.stores_text
        self.batch_size = max(1, min(_GROUPS, _SET_BYTES // max(4 * alleles.width, 1)))  # of sets

    def before(self, position: int) -> int:
        """Count the alleles that start before a position."""
        return count_below(self.alleles.starts, position)

    def carriers(self, first: int, stop: int) -> Array:
        """Unpack the carriers of these alleles, as a set for each."""
        sets = np.zeros((stop - first, self.alleles.width), np.uint32)
        run(unpack_carriers, self.alleles, first, stop, sets.ravel(), steps=2 * len(sets))
        return sets

    def widen(self, windows: Windows, anchors: Array, chosen: Array) -> None:
        """Widen windows in place, to allow for the chosen members' indels before each seed."""
        lost = np.zeros(WORD * len(chosen), np.int64)
        steps = _STEPS_A_WINDOW * len(anchors)
        run(widen, self.alleles, anchors, chosen, lost, windows, steps=steps)

    def furthest(self, starts: Array, ends: Array, letters: Array) -> Array:
        """Find where in the reference the haplotypes have spelled so many letters past each window.

        Those that have no letter in a window do not count for it.
        """
        stops = ends + letters
        everyone = np.full(self.alleles.width, 0xFFFF_FFFF, np.uint32)
        lost = np.zeros(WORD * len(everyone), np.int64)
        steps = _STEPS_A_WINDOW * len(stops)
        run(furthest, self.alleles, starts, ends, everyone, lost, stops, steps=steps)
        return stops

    def spell(self, request: Request, encoded: Encoded, with_sets: bool) -> Iterator[Spelled]:
        """Yield each distinct way in which the haplotypes spell each window, in bounded batches."""
        width = request.choices.width
        windows = request.windows
        tails = request.tails[windows.queries]
        state = np.zeros(4, np.int64)
        depth = 1 + min(int(request.choices.sizes.max()), self.count)  # a frame for each split
        stack = np.empty(depth * spelling.FRAME, np.int64), np.empty(depth * width, np.uint32)
        path = np.empty(request.lead + _FIRST_PATH, np.int8)
        code_of = self.text.alphabet.codes
        steps = _STEPS_A_LETTER * (windows.stops - windows.starts + tails).sum()
        text = self.text.packed
        needed = 1
        if self.unpacks_text:
            stops = self.furthest(windows.starts, windows.stops, tails)
            text = self.text.packed_around(windows.starts - request.lead, stops)
        while needed:
            state[spelling.LETTERS] = state[spelling.GROUPS] = 0
            codes = np.empty(max(SPELLED_LETTERS, needed), np.int8)
            groups = np.empty((self.batch_size if with_sets else _GROUPS, spelling.GROUP), np.int64)
            sets = np.empty((self.batch_size if with_sets else 0, width), np.uint32)
            out = Spelling(state, *stack, code_of, path, codes, groups.ravel(), sets.ravel())
            needed = run(spelling.spell, text, self.alleles, encoded, request, out, steps=steps)
            if needed > len(path):
                path = np.resize(path, 2 * needed)
            if count := state[spelling.GROUPS]:
                yield Spelled(codes[: state[spelling.LETTERS]], groups[:count], sets[:count])
