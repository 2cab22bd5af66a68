"""Which candidates are kept, and what a read must score to be placed.

Scores here include the price of clipping, so a match of 30 in the middle of a read scores 20.
Lowering a threshold places more reads, and more of them by chance or by a far likeness.
"""

import numpy as np

from fmindex._core.store.texts import IndexedText
from fmindex._runtime.arrays import Array

from .alignments import Alignments, are_one_place, are_rivals
from .seeding import seed_length
from .ungapped import CLIP

LEAST_ALONE = 30 + 2 * CLIP  # of a read with no help from its mate; bwa too asks for a match of 30
LEAST_PART = 30 + CLIP  # of a further part of a split read
_LEAST_KEPT = 18 + 2 * CLIP  # enough beside a mate, where chance has only some hundred places
_LEAST_SHARE = 0.6  # of its length that a short read must score instead, if that is beyond chance
_SHORT_BEYOND_SEED, _ANCHOR_BEYOND_SEED = 3, 4  # letters more than a seed that are beyond chance

# Raising these lets more candidates bear on MAPQ and on pairing, and takes longer in repeats.
CONTENDER = 35  # points below a read's best
MOST_CANDIDATES = 256  # for each read


def least_alone(text: IndexedText, lengths: Array) -> Array:
    """What reads of these lengths must score to be placed without a mate's help."""
    letters = (lengths * _LEAST_SHARE).astype(np.int64).clip(seed_length(text) + _SHORT_BEYOND_SEED)
    return np.minimum(letters + CLIP, LEAST_ALONE)


def least_anchor(text: IndexedText) -> int:
    """What the better mate of a proper pair must score for both to be placed."""
    return max(seed_length(text) + _ANCHOR_BEYOND_SEED + 2 * CLIP, _LEAST_KEPT)


def rank_contenders(tried: Alignments, count: int, order: Array) -> int:
    """List the candidates that come near the best, or fit another part of the read. Counts them."""
    best, kept = 0, 0
    for c in range(count):
        best = c if is_before(tried, c, best) else best
    for c in range(count):
        is_near = tried.score[c] >= max(tried.score[best] - CONTENDER, _LEAST_KEPT)
        is_part = tried.score[c] >= LEAST_PART and not are_rivals(tried, c, best)
        if (is_near or is_part) and (c == best or not are_one_place(tried, c, best)):
            order[kept] = c
            kept += 1
    _sort(tried, order[0:kept])
    return min(kept, MOST_CANDIDATES)


def is_before(tried: Alignments, a: int, b: int) -> bool:
    """By score, and then by place."""
    if tried.score[a] != tried.score[b]:
        return tried.score[a] > tried.score[b]
    if tried.diagonal[a] != tried.diagonal[b]:
        return tried.diagonal[a] < tried.diagonal[b]
    return tried.minus[a] < tried.minus[b]


def _sort(tried: Alignments, order: Array) -> None:
    """Shell's sort, since a kernel cannot call numpy's."""
    step = len(order)
    while step > 1:
        step = (step // 3) | 1
        for unsorted in range(step, len(order)):
            c, at = order[unsorted], unsorted
            while at >= step and is_before(tried, c, order[at - step]):
                order[at] = order[at - step]
                at -= step
            order[at] = c
