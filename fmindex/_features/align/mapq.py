"""Besides its rivals, a candidate is doubted for unseen places, for chance, and as foreign.

An *unseen* place differs from the read within every seed that was followed. So it has at least as
many mismatches as such seeds fit side by side. A candidate's *margin* is the number of points by
which it beats the best score that this leaves to an unseen place.

A margin below 0 means that a better place could exist. That is likely only if the read lies in a
repeat, and differs from the candidate more than the batch's other reads do from theirs.

A *foreign* read comes from something that the text does not hold, and only resembles a part of it.
The batch as a whole tells how likely that is, and so sets a limit to each read's mapping quality.
"""

from typing import NamedTuple

import numpy as np

from fmindex._core.store.texts import IndexedText
from fmindex._runtime.arrays import Array
from fmindex._runtime.jit import run

from .candidates import LEAST_ALONE, Alignments, are_rivals, clip_count
from .queries import MOST_MAPQ, PHRED_PER_POINT, Strands, mismatch_points, query_length
from .seeding import FOLLOWED, Seeds
from .ungapped import CLIP, MATCH, MISMATCH

# Points against an unseen place, since it may well not exist. Raising one makes more reads sure,
# and more of the sure ones wrong. They are set so that simulated reads bear out each band of MAPQ.
_IF_UNIQUE = 12
_IF_WITH_RIVALS = 7
_IF_IN_REPEAT = 3
_IN_REPEAT = 0.2  # the share of a read's seeds that are then common
_LIKELY_MISMATCHES = 3  # each further one adds a point, as it must fall in a seed of its own
_LEAST_FOLLOWED = 0.35  # seeds, below which nothing is ruled out. One with a poor base is 0.6.
_WELL_SEEDED = 4  # seeds, with which a better place outside a repeat is seldom missed
# Reads of the text's own strain differ from it in up to this share of their letters. Twice the
# batch's excess over that is not held against a read. Excusing more would trust wrong copies.
_OWN_STRAIN = 0.025
_EXCUSED = 2
_WHOLE_END = 2  # points less that chance scores for each end of a read that it must not clip

_WHOLE_SEED = 1 << 12  # in `Coverage.shares`
_MISMATCH_POINTS = MATCH - MISMATCH


class Coverage(NamedTuple):
    """The followed seeds of all rounds so far, which tell what places are ruled out."""

    shares: Array  # for each letter of each query, the part that it is of a followed seed
    common: Array  # for each read, as in the `Seeds` of its last round


class Evidence(NamedTuple):
    """All that is known of a batch's reads when their candidates are weighed."""

    strands: Strands
    coverage: Coverage
    candidates: Alignments
    chance_score: int  # that any read has somewhere, before the price of clipping
    differences: float  # for each letter, between the batch's median read and its best candidate


def no_coverage(strands: Strands) -> Coverage:
    return Coverage(np.zeros(len(strands.codes), np.int16), np.zeros(len(strands.offsets) // 2))


def add_seeds(coverage: Coverage, strands: Strands, seeds: Seeds) -> None:
    """Add one round's seeds to the coverage."""
    is_seeded = np.diff(seeds.offsets[::2]) > 0
    coverage.common[is_seeded] = seeds.common[is_seeded]
    run(_cover, strands.qualities, seeds, coverage.shares, steps=4 * len(seeds.start))


def usual_differences(candidates: Alignments) -> float:
    """Estimate in what share of its letters the batch's median read differs from the text."""
    best = candidates.offsets[:-1][np.diff(candidates.offsets) > 0]
    best = best[candidates.score[best] >= LEAST_ALONE]
    lost = candidates.best_possible[best] - candidates.score[best]
    shares = np.sort(lost / (_MISMATCH_POINTS * (candidates.stop[best] - candidates.first[best])))
    return float(shares[len(shares) // 2 :][:1].max(initial=0))


def unseen_points(evidence: Evidence, read: int, c: int) -> tuple[float, int]:
    """Return the score of all unseen places together, less that of `c`; and the margin of `c`."""
    candidates = evidence.candidates
    coverage = evidence.coverage
    start, end = evidence.strands.offsets[2 * read], evidence.strands.offsets[2 * read + 2]
    first, stop = candidates.first[c], candidates.stop[c]
    followed = min(
        _seeds_side_by_side(coverage, start + first, start + stop),
        _seeds_side_by_side(coverage, end - stop, end - first),
    )
    mismatches = int(followed)
    lost = candidates.best_possible[c] - candidates.score[c]
    margin = _MISMATCH_POINTS * mismatches - lost
    if followed < _LEAST_FOLLOWED:
        return float(-margin), margin
    if coverage.common[read] >= _IN_REPEAT:
        excused = _EXCUSED * max(evidence.differences - _OWN_STRAIN, 0) * (stop - first)
        against = _IF_IN_REPEAT + max(margin, min(margin + _MISMATCH_POINTS * excused, 0))
    elif coverage.common[read] or _has_rivals(candidates, read, c):
        against = _IF_WITH_RIVALS + (max(margin, -1) if mismatches >= _WELL_SEEDED else margin)
    else:
        against = _IF_UNIQUE + max(margin, 0)
    return -against - max(mismatches - _LIKELY_MISMATCHES, 0), margin


def chance_points(evidence: Evidence, read: int, c: int) -> int:
    """Return the score that chance gives a read from nowhere in the text, less that of `c`."""
    candidates = evidence.candidates
    clips = clip_count(candidates, c, query_length(evidence.strands, 2 * read))
    return evidence.chance_score - _WHOLE_END * (2 - clips) - (candidates.score[c] - CLIP * clips)


def _has_rivals(candidates: Alignments, read: int, c: int) -> bool:
    for other in range(candidates.offsets[read], candidates.offsets[read + 1]):
        if candidates.score[other] < LEAST_ALONE:
            break
        if other != c and are_rivals(candidates, c, other):
            return True
    return False


def _seeds_side_by_side(coverage: Coverage, start: int, end: int) -> float:
    """Estimate how many followed seeds fit between these letters without overlapping."""
    total = 0
    for i in range(start, end):
        total += coverage.shares[i]
    return total / _WHOLE_SEED


def _cover(qualities: Array, seeds: Seeds, shares: Array) -> None:
    """Give each letter its share of the followed seeds that lie on it.

    A seed with a poor base counts for less, since a place may differ there cheaply.
    """
    for s in range(len(seeds.start)):
        if seeds.use[s] == FOLLOWED:
            start = seeds.start[s]
            length = seeds.length[s]
            poorest = qualities[start]
            for i in range(start, start + length):
                poorest = min(poorest, qualities[i])
            share = _WHOLE_SEED * mismatch_points(poorest) // (_MISMATCH_POINTS * length) + 1
            for i in range(start, start + length):
                shares[i] = max(shares[i], share)


# Limits for reads that may be foreign
#
# Taken alone, a read of a far strain and a foreign read with a far likeness look the same: both are
# *weak*, with many differences or a short match. The batch tells them apart. For each foreign read
# that finds a likeness, many find none. So from the reads without a place we estimate how many of
# the weak ones are foreign, as one does a false discovery rate, and no weak read is surer than
# that.

# The share of foreign reads that are expected to find a likeness: about 2% in a human chromosome.
# In a smaller text, which has fewer repeats too, it falls with the square of the length. Raising it
# keeps more of them unsure, and with them a far strain that is a small part of its sample.
_MOST_LIKENESS = 0.02
_LARGE_TEXT = 50_000_000
# A read is weak if it loses this share of its score, as by differing in one base of twenty, or if
# it is clipped and scores no more than this. Raising either trusts fewer reads in a mixed sample.
_WEAK_LOSS = 0.25
_WEAK_SCORE = 35
# A short likeness is commoner than a long one. So a weak read's limit moves by 1 for every 3 points
# that it scores above or below the usual likeness, up to a bound. A short read has its own scale.
_USUAL_LIKENESS = 40
_POINTS_PER_STEP = 3
_MOST_STEPS = 6
_USUAL_SHARE = 0.7
_STEPS_PER_READ = 35
_LEAST_ODDS = 1e-9  # at which no limit is left


def quality_limits(
    text: IndexedText, lengths: Array, candidates: Alignments, chosen: Array, unplaced: int
) -> Array:
    """Give for each read the most that its mapping quality can be, since it may be foreign."""
    is_placed = chosen >= 0
    limits = np.zeros(len(chosen), np.int64)
    c = chosen[is_placed]
    length = lengths[is_placed]
    score = candidates.score[c]
    aligned = candidates.stop[c] - candidates.first[c]
    strength = PHRED_PER_POINT * (score - (1 - _WEAK_LOSS) * candidates.best_possible[c])
    is_clipped = aligned < length
    strength[is_clipped] = np.minimum(strength, score - _WEAK_SCORE)[is_clipped]

    odds = _odds_of_foreign(text, candidates.record[c], strength <= 0, unplaced)
    if_weak = 10 * np.log10(1 + 1 / odds.clip(_LEAST_ODDS))
    usual = np.minimum(_USUAL_LIKENESS, _USUAL_SHARE * length)
    step = np.minimum(_POINTS_PER_STEP, length / _STEPS_PER_READ)
    steps = ((score - usual) / step).clip(-_MOST_STEPS, _MOST_STEPS)
    limits[is_placed] = (if_weak + steps + strength.clip(0)).clip(0, MOST_MAPQ)
    return limits


def _odds_of_foreign(text: IndexedText, records: Array, is_weak: Array, unplaced: int) -> Array:
    """Give the odds that a weak read is foreign, for a read in each of these records.

    A record that has many is judged as a text of its own, so a virus is not doubted for its host's
    size. It is allowed one foreign read more, since among many records chance favours some.
    """
    in_text = _likenesses(text.layout.length, unplaced) / max(is_weak.sum(), 1)
    _, which = np.unique(records, return_inverse=True)
    lengths = text.record_starts[records + 1] - text.record_starts[records]
    in_record = (_likenesses(lengths, unplaced) + 1) / np.bincount(which, is_weak)[which].clip(1)
    return np.minimum(in_text, in_record)


def _likenesses(letters: int | Array, unplaced: int) -> Array:
    """Estimate how many foreign reads find a likeness in so many letters."""
    return unplaced * _MOST_LIKENESS * np.minimum(letters / _LARGE_TEXT, 1) ** 2
