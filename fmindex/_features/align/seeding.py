"""Stage 2 finds *seeds*: short parts of a read whose exact matches tell where it may belong.

Seeds start at even steps along each strand. One that occurs too often grows until it is rare, so
a read in a repeat is led to the copies most like it. These are the adaptive seeds of Kiełbasa and
others, "Adaptive seeds tame genomic sequence comparison" (2011), but grown at both ends and by
several letters at once.

Most reads need only a few seeds, so there are three *rounds*, each for the reads that the one
before left unresolved:

    QUICK     ------ ------ ------ ------    side by side; only the very rare are located
    USUAL     ------  ------  ------         overlapping, and grown where they are common
                  ------  ------  ------
    THOROUGH  at every third letter; some common ones are located too
"""

import math
from typing import NamedTuple

import numpy as np

from fmindex._core import search
from fmindex._core.store.texts import IndexedText
from fmindex._core.text import Queries, window
from fmindex._runtime.arrays import Array, offsets_of
from fmindex._runtime.bits import low_bits
from fmindex._runtime.jit import run

from .queries import Strands, query_length

QUICK, USUAL, THOROUGH = ROUNDS = range(3)
IGNORED, LOCATED, SAMPLED = range(3)  # what becomes of a seed: none, all or some hits are located

# Each of these finds more copies of a repeat if it is raised, and takes longer.
RARE = 48  # hits with which a seed is *rare*, and need not grow
_RARE_LETTERS = 7000  # a short read has few seeds, so they are rare up to this over its length,
_RARE_AT_MOST = 200  # but never with more hits than this
_RARE_IF_QUICK = 8
_MOST_HITS = 500  # of a seed that cannot grow; a sample stands for more
# Among relatives no seed may be rare, so the last round locates some with up to so many hits.
_THOROUGH_COMMON = 6
_THOROUGH_HITS = 1500

# Shorter or closer seeds fit between more errors, and bring more hits to locate.
_SHORT_READ = 50  # letters; a read with fewer gets shorter seeds
_SHORTER_SEEDS = 2  # by so many letters
_STEPS_IN_SHORT_READ = 8  # its seeds lie closer too, since one error spoils more of them
_LEAST_STEP = 2
_THOROUGH_LENGTH = 17  # at most
_THOROUGH_STEP = 3  # at most; the two find every match of 19, as bwa does
_GROWTH = 6, 10, 16, 32, 64  # letters, step by step; smaller steps would each take a search
_MOST_GROUPS = 32  # groups of segments that are told apart


class Seeds(NamedTuple):
    """Query q has the seeds from `offsets[q]` to `offsets[q + 1]`."""

    offsets: Array
    common: Array  # for each read, the fraction of its seeds that began with over RARE hits
    query: Array
    start: Array  # in the codes of all queries
    length: Array  # 0 for a seed that holds an N
    rare: Array  # the most hits with which it counts as rare
    hits: Array
    groups: Array  # a bit for each group of segments in which it has any
    use: Array


def seed_length(text: IndexedText) -> int:
    """Give the k at which about one k-mer in 100 occurs by chance: 19 for a human genome."""
    return max(10, (text.layout.length.bit_length() + 7) // 2)


def find_seeds(text: IndexedText, strands: Strands, is_unresolved: Array, effort: int) -> Seeds:
    """Put a round's seeds on the unresolved reads, count hits, and choose which to locate."""
    letters = np.diff(strands.offsets)
    length, counts, rare = _spacing(seed_length(text), letters, effort)
    offsets = offsets_of(counts * (np.repeat(is_unresolved, 2) & (letters >= length)))
    seeds = Seeds(offsets, np.empty(len(is_unresolved)), *np.empty((7, offsets[-1]), np.int64))
    run(_lay_out, strands, length, rare, seeds, steps=len(seeds.start))
    seeds.hits[:], seeds.groups[:] = _count(text, as_queries(strands, seeds, slice(None)))
    common = np.bincount(seeds.query[seeds.hits > RARE] // 2, minlength=len(is_unresolved))
    seeds.common[:] = common / np.diff(offsets[::2]).clip(1)
    if effort != QUICK:
        _grow_common(text, strands, seeds)
    _choose(effort, seeds)
    return seeds


def _spacing(usual_length: int, letters: Array, effort: int) -> tuple[Array, Array, Array]:
    """Give for each query the length of its seeds, their number, and the hits of a rare one."""
    length = usual_length - _SHORTER_SEEDS * (letters < _SHORT_READ)
    if effort == QUICK:
        return length, letters // length, np.full_like(letters, _RARE_IF_QUICK)
    widest_step = length // 2 + 3  # so that neighbours overlap by about a third
    if effort == THOROUGH:
        length = length.clip(0, _THOROUGH_LENGTH)
        widest_step = _THOROUGH_STEP
    spare = letters - length
    step = np.clip(np.rint(spare / _STEPS_IN_SHORT_READ), _LEAST_STEP, widest_step)
    rare = (_RARE_LETTERS // letters.clip(1)).clip(RARE, _RARE_AT_MOST)
    return length, 1 + np.ceil(spare / step).astype(np.int64), rare


def _lay_out(strands: Strands, lengths: Array, rare: Array, seeds: Seeds) -> None:
    """Spread each query's seeds evenly, from its first letter to its last."""
    for query in range(len(seeds.offsets) - 1):
        first = seeds.offsets[query]
        count = seeds.offsets[query + 1] - seeds.offsets[query]
        letters = query_length(strands, query)
        length = lengths[query]
        for nth in range(count):
            start = strands.offsets[query] + nth * (letters - length) // max(count - 1, 1)
            seeds.query[first + nth] = query
            seeds.start[first + nth] = start
            has_n = window(strands.unknown, 1, start, 0) & low_bits(length)
            seeds.length[first + nth] = 0 if has_n else length
            seeds.rare[first + nth] = rare[query]


def _grow_common(text: IndexedText, strands: Strands, seeds: Seeds) -> None:
    """Lengthen the common seeds until they are rare, or until they would have no hit left."""
    growing = np.flatnonzero(seeds.hits > seeds.rare)
    unknown = np.flatnonzero(strands.codes < 0)
    for more in _GROWTH:
        if not len(growing):
            break
        first, stop = (strands.offsets[seeds.query[growing] + side] for side in (0, 1))
        length = np.minimum(seeds.length[growing] + more, stop - first)
        start = (seeds.start[growing] - more // 2).clip(first, stop - length)
        has_no_n = unknown.searchsorted(start) == unknown.searchsorted(start + length)
        length *= has_no_n & (length > seeds.length[growing])  # an empty seed has no hit
        hits, groups = _count(text, Queries(strands.codes, strands.words, start, start + length))
        lives = hits > 0
        grown = growing[lives]
        seeds.start[grown] = start[lives]
        seeds.length[grown] = length[lives]
        seeds.hits[grown] = hits[lives]
        seeds.groups[grown] = groups[lives]
        growing = growing[hits > seeds.rare[growing]]


def _choose(effort: int, seeds: Seeds) -> None:
    """Mark each rare seed to be located, and a common one only if it is its query's rarest.

    If even that has too many, sample them, unless the other strand has a rarer seed. The last round
    also locates the rarest common seed in each of several parts of a query.
    """
    seeds.use[:] = LOCATED * ((seeds.length > 0) & (seeds.hits <= seeds.rare))
    if effort != QUICK:
        rarest = rarest_seeds(seeds, seeds.hits > 0, seeds.query)
        query, hits = seeds.query[rarest], seeds.hits[rarest]
        fewest = np.full(len(seeds.offsets), np.inf)
        fewest[query] = hits
        seeds.use[rarest[hits <= fewest[query ^ 1]]] = SAMPLED
        seeds.use[rarest[hits <= _MOST_HITS]] = LOCATED
    if effort == THOROUGH:
        first = seeds.offsets[seeds.query]
        part_size = np.diff(seeds.offsets)[seeds.query] // _THOROUGH_COMMON + 1
        part = first + (np.arange(len(first)) - first) // part_size
        is_common = (seeds.hits > seeds.rare) & (seeds.hits <= _THOROUGH_HITS)
        seeds.use[rarest_seeds(seeds, is_common, part)] = LOCATED


def rarest_seeds(seeds: Seeds, is_eligible: Array, owners: Array) -> Array:
    """Find among each owner's eligible seeds the first that has the fewest hits. Owners ascend."""
    eligible = np.flatnonzero(is_eligible)
    firsts = np.flatnonzero(np.diff(owners[eligible], prepend=-1))
    return np.minimum.reduceat(seeds.hits[eligible] * len(owners) + eligible, firsts) % len(owners)


def _count(text: IndexedText, seeds: Queries) -> tuple[Array, Array]:
    """Count each seed's hits, and set a bit for each group of segments that has any."""
    hits, groups = np.zeros((2, len(seeds.starts)), np.int64)
    for bit, group in enumerate(segment_groups(text)):
        found = search.count(text, group, seeds, math.inf)
        hits += found
        groups |= np.minimum(found, 1) << bit
    return hits, groups


def segment_groups(text: IndexedText) -> list[range]:
    """Deal the segments into groups, so that locating can skip those that counted no hit."""
    count = text.layout.segment_count
    size = -(-count // _MOST_GROUPS)
    return [range(first, min(first + size, count)) for first in range(0, count, size)]


def as_queries(strands: Strands, seeds: Seeds, chosen: Array | slice) -> Queries:
    starts = seeds.start[chosen]
    return Queries(strands.codes, strands.words, starts, starts + seeds.length[chosen])
