"""Short stretches of many haplotypes are spelled at once, from the reference and its alleles.

Each letter of a haplotype has an *anchor* in the reference: its own position if it comes from
there, else its allele's start. A *group* is a set of haplotypes that agree so far. A group is split
at each allele that only some of it carry, and dropped once its letters rule out a hit.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fmindex._core.store.texts import StoredText
from fmindex._core.text import Text, copy_codes
from fmindex._features.inexact.encoded import Encoded, Windows
from fmindex._io.alphabet import DNA, NO_CODE
from fmindex._runtime.arrays import Array
from fmindex._runtime.bits import eight_bytes, popcount
from fmindex._runtime.jit import run

from .alleles import (
    Alleles,
    carriers_in,
    first_ending_from,
    furthest,
    letter_count,
    move_carriers,
    next_ending_from,
    sets_at_once,
)

_STRIDE = 64  # reference letters to spell before looking whether a hit is still possible
SPELLED_LETTERS = 1 << 20  # handed over at once
_MOST_GROUPS = 1 << 15  # handed over at once
_FIRST_PATH = 1024  # letters of room for one group; it grows when a window needs more
_STEPS_A_LETTER = 2  # to copy it, and to compare it

# A group is a *frame* of numbers, on the stack and then among the finished groups.
FRAME = 11
# Its letters start at ORIGIN in the reference, and once it is finished at START in `codes`.
# IN_WINDOW counts those whose anchor is in its WINDOW, and is -1 until all of those are spelled.
WINDOW, START, ORIGIN, IN_WINDOW, SIZE = range(5)
# The rest say how far it has been spelled, and how far `_may_hit` has compared it with its query.
_POSITION, _ALLELE, _SPELLED, _CHECKED, _ERRORS, _DIAGONAL = range(5, FRAME)
# Where `_spell` stopped, so that it can go on.
NEXT_WINDOW, DEPTH, LETTERS, GROUPS = range(4)


class Request(NamedTuple):
    """For each window, spell the letters whose anchor is in it, and `tails[query]` more."""

    windows: Windows
    choice: Array  # for each window, the row of `choices` that holds the members to spell
    choices: Array  # sets of members
    width: int  # of a set
    tails: Array
    slack: Array  # for each query, the insertions and deletions that a hit may have
    lead: int = 0  # reference letters to put in front


class Spelling(NamedTuple):
    """The stack and the buffers of `_spell`, and the groups that it has finished."""

    state: Array
    stack: Array
    stacked_sets: Array  # of each frame
    code_of: Array  # each letter
    path: Array  # the codes of the group in hand, of which the groups below share a part
    codes: Array  # finished groups' codes, each followed by NO_CODE
    groups: Array
    sets: Array  # of the finished groups, unless it is empty


def spell(
    text: StoredText, alleles: Alleles, encoded: Encoded, request: Request, with_sets: bool
) -> Iterator[tuple[Array, Array, Array]]:
    """Yield each distinct way in which the haplotypes spell each window, in bounded batches.

    A batch is the `codes`, the `groups` and the `sets` of a `Spelling`, the last two in rows.
    """
    windows, _, choices, width, tails, _, lead = request
    tails = tails[windows.queries]
    state = np.zeros(4, np.int64)
    members = np.bitwise_count(choices).reshape(-1, width).sum(axis=1).max()
    depth = 1 + min(int(members), len(alleles.starts))  # a frame for each split
    stack = np.empty(depth * FRAME, np.int64), np.empty(depth * width, np.uint32)
    path = np.empty(lead + _FIRST_PATH, np.int8)
    steps = _STEPS_A_LETTER * (windows.stops - windows.starts + tails).sum()
    packed = text.packed
    if not text.layout.stores_text:
        stops = furthest(alleles, windows.starts, windows.stops, tails)
        packed = text.packed_around(windows.starts - lead, stops)
    room = sets_at_once(alleles) if with_sets else _MOST_GROUPS
    needed = 1
    while needed:
        state[LETTERS] = state[GROUPS] = 0
        codes = np.empty(max(SPELLED_LETTERS, needed), np.int8)
        groups = np.empty((room, FRAME), np.int64)
        sets = np.empty((room * with_sets, width), np.uint32)
        out = Spelling(state, *stack, DNA.codes, path, codes, groups.ravel(), sets.ravel())
        needed = run(_spell, packed, alleles, encoded, request, out, steps=steps)
        if needed > len(path):
            path = np.resize(path, 2 * needed)
        if count := state[GROUPS]:
            yield codes[: state[LETTERS]], groups[:count], sets[:count]


def _spell(text: Text, alleles: Alleles, encoded: Encoded, request: Request, out: Spelling) -> int:
    """Walk right from each window's start, and split the haplotypes at each allele.

    Groups are disjoint, so there are never more of them than haplotypes. Returns 0 when all
    is done, and else the letters that it needs room for, in `path` and `codes`, to go on.
    """
    state = out.state
    width = request.width
    while state[DEPTH] or state[NEXT_WINDOW] < len(request.windows.starts):
        if not state[DEPTH]:
            _begin(text, alleles, request, state[NEXT_WINDOW], out)
            state[NEXT_WINDOW] += 1
            state[DEPTH] = 1
        top = state[DEPTH] - 1
        frame, group = _frame(out, top), _set(out, top, width)
        q = request.windows.queries[frame[WINDOW]]
        if not _may_hit(encoded, q, request.slack[q], out.path, frame):
            state[DEPTH] -= 1
            continue
        position = frame[_POSITION]
        if frame[IN_WINDOW] < 0:
            horizon = request.windows.stops[frame[WINDOW]]
        else:
            wanted = frame[IN_WINDOW] + request.tails[q]
            horizon = position + wanted - frame[_SPELLED]
            if horizon <= position:
                is_full = state[GROUPS] * FRAME == len(out.groups)
                if is_full or state[LETTERS] + wanted >= len(out.codes):
                    return wanted + 1
                _emit(out, frame, group, wanted)
                continue
            horizon = min(horizon, position + _STRIDE)
        allele, carriers = _next_allele(alleles, frame, group, horizon)
        stop = max(position, alleles.starts[allele] if carriers else horizon)
        needed = frame[_SPELLED] + stop - position
        needed += letter_count(alleles, allele) if carriers else 0
        if needed > len(out.path):
            return needed
        _copy(text, position, stop, out.path, frame[_SPELLED])
        frame[_POSITION] = stop
        frame[_ALLELE] = allele + 1 if carriers else allele
        frame[_SPELLED] += stop - position
        if carriers:
            if carriers < frame[SIZE]:
                _split(alleles, allele, out, top, width)
            _apply(alleles, allele, out, _frame(out, state[DEPTH] - 1))
        elif frame[IN_WINDOW] < 0:
            frame[IN_WINDOW] = frame[_SPELLED]
    return 0


def _frame(out: Spelling, depth: int) -> Array:
    return out.stack[depth * FRAME : (depth + 1) * FRAME]


def _set(out: Spelling, depth: int, width: int) -> Array:
    return out.stacked_sets[depth * width : (depth + 1) * width]


def _begin(text: Text, alleles: Alleles, request: Request, w: int, out: Spelling) -> None:
    frame = out.stack
    start = request.windows.starts[w]
    for field in range(FRAME):
        frame[field] = 0
    frame[WINDOW] = w
    frame[_POSITION] = frame[ORIGIN] = start
    frame[_ALLELE] = first_ending_from(alleles, start)
    frame[IN_WINDOW] = -1
    frame[_SPELLED] = request.lead
    first = request.choice[w] * request.width
    for word in range(request.width):
        out.stacked_sets[word] = request.choices[first + word]
        frame[SIZE] += popcount(request.choices[first + word])
    _copy(text, start - request.lead, start, out.path, 0)


def _copy(text: Text, start: int, stop: int, path: Array, at: int) -> None:
    if start < 0 or stop > text.length:
        for i in range(stop - start):
            path[at + i] = NO_CODE
    copy_codes(text, max(start, 0), min(stop, text.length), path, at + max(-start, 0))


def _next_allele(alleles: Alleles, frame: Array, group: Array, horizon: int) -> tuple[int, int]:
    """Find the next allele that some of the group carry, and return it and how many do.

    If there is none before `horizon`, return the first allele from there on, and 0.
    """
    allele = frame[_ALLELE]
    position = frame[_POSITION]
    while allele < len(alleles.starts) and alleles.starts[allele] < horizon:
        if alleles.starts[allele] >= position or alleles.ends[allele] > position:
            carriers = carriers_in(alleles, allele, group)
            if carriers:
                return allele, carriers
            allele += 1
        else:
            allele = next_ending_from(alleles, allele + 1, position)
    return allele, 0


def _split(alleles: Alleles, allele: int, out: Spelling, top: int, width: int) -> None:
    """Move the allele's carriers to a new frame."""
    others = _frame(out, top)
    carriers = _frame(out, top + 1)
    for field in range(FRAME):
        carriers[field] = others[field]
    size = move_carriers(alleles, allele, _set(out, top, width), _set(out, top + 1, width))
    carriers[SIZE] = size
    others[SIZE] -= size
    out.state[DEPTH] += 1


def _apply(alleles: Alleles, allele: int, out: Spelling, frame: Array) -> None:
    """Add an allele's letters to a group's, and move on to the allele's end."""
    if alleles.starts[allele] < frame[_POSITION]:  # it began before the window did
        frame[ORIGIN] = alleles.ends[allele]
    else:
        for i in range(alleles.offsets[allele], alleles.offsets[allele + 1]):
            out.path[frame[_SPELLED]] = out.code_of[alleles.letters[i]]
            frame[_SPELLED] += 1
    frame[_POSITION] = alleles.ends[allele]


def _emit(out: Spelling, frame: Array, group: Array, length: int) -> None:
    """Move the group on top of the stack to the finished ones."""
    number = out.state[GROUPS]
    first = frame[START] = out.state[LETTERS]
    for field in range(FRAME):
        out.groups[number * FRAME + field] = frame[field]
    for word in range(len(group) if len(out.sets) else 0):
        out.sets[number * len(group) + word] = group[word]
    for i in range(length):
        out.codes[first + i] = out.path[i]
    out.codes[first + length] = NO_CODE
    out.state[LETTERS] = first + length + 1
    out.state[GROUPS] = number + 1
    out.state[DEPTH] -= 1


# Ruling out hits in a group's letters while they are still being spelled
#
# The query is cut into k-mers. By the pigeonhole principle, each that occurs nowhere near the
# possible starts takes an error. A k-mer's *diagonal* is its place in the group's letters less that
# in the query. It lies among the starts, or up to the query's `slack` outside them.

_KMER = 8  # letters. They seldom match by chance, and with a byte each they make one word
_ONES = 0x0101_0101_0101_0101


def _may_hit(encoded: Encoded, q: int, slack: int, path: Array, frame: Array) -> bool:
    """Compare the query's next k-mers with a group's letters, and tell whether a hit is possible.

    Most k-mers have the diagonal of the one before, so it is tried first.
    """
    starts = frame[IN_WINDOW]
    if starts <= 0:
        return starts < 0
    last = starts - 1 + slack
    letters = min(encoded.offsets[q + 1] - encoded.offsets[q], frame[_SPELLED] - last)
    limit = encoded.limits[q]
    checked, errors, diagonal = frame[_CHECKED], frame[_ERRORS], frame[_DIAGONAL]
    while errors <= limit and checked + _KMER <= letters:
        codes, known = _kmer(encoded, encoded.offsets[q] + checked)
        if (eight_bytes(path, checked + diagonal) ^ codes) & known:
            other = -min(checked, slack)
            while other <= last and (eight_bytes(path, checked + other) ^ codes) & known:
                other += 1
            errors, diagonal = (errors, other) if other <= last else (errors + 1, diagonal)
        checked += _KMER
    frame[_CHECKED], frame[_ERRORS], frame[_DIAGONAL] = checked, errors, diagonal
    return errors <= limit


def _kmer(encoded: Encoded, letter: int) -> tuple[int, int]:
    """Return a k-mer's codes, a byte each, and a mask of the bits that a match must share.

    Those are the bits that are the same for all bases that a letter matches. So an N may pass for
    a base, and an IUPAC code for too many. That only rules out less.
    """
    sets = eight_bytes(encoded.wanted, letter)
    a = sets & _ONES
    c = (sets >> 1) & _ONES
    g = (sets >> 2) & _ONES
    t = (sets >> 3) & _ONES
    may_be_1, may_be_0 = (c | t) | ((g | t) << 1), (a | g) | ((a | c) << 1)
    return may_be_1, may_be_1 ^ may_be_0
