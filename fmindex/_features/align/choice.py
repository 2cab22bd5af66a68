"""Stage 5 chooses among a read's candidates, or a pair's, and gives the mapping quality.

The mapping quality is -10 log10 of the chance that the choice is wrong: Li, Ruan and Durbin,
"Mapping short DNA sequencing reads and calling variants using mapping quality scores" (2008).
We take a score as a log-likelihood. That chance is then the share of all likelihood that lies with
other candidates for the same part of the read (*alternatives*), with loci that no seed led to, or
with the read's coming from nowhere in the text. `mapq.py` weighs the last two.

Each read's primary alignment is first chosen as for a single-end read, and then revised with its
mate's. Last, its lines of SAM are listed: primary, supplementary if it is split, and secondary.
"""

import math
from typing import NamedTuple

import numpy as np

from fmindex._runtime.arrays import Array
from fmindex._runtime.jit import run

from .candidates import LEAST_PART, Alignments, are_alternatives, are_one_locus
from .mapq import Evidence, chance_points, missed_points
from .mates import InsertSizes, fragment_length
from .queries import MOST_MAPQ, NATS_PER_POINT, PHRED_PER_POINT, query_length
from .ungapped import NO_SCORE

# Points for mates that lie apart: three mismatches on good bases. With fewer, a sure mate would
# not settle a repeat; with more, the mates across a rearrangement would be drawn to a poorer place.
_APART = -22
_CHANCE_BESIDE_MATE = 9  # the score that chance gives a read within some hundred letters
_LEAST_FIT = 0.005  # of a proper fragment: real libraries have longer tails than the normal curve
_TIE = 0.9  # odds of a wrong choice, from which MAPQ is 0 by custom
# A read that loses more than this share of its score is from another strain. There a mismatch is no
# surprise, however good the base: at one in ten, a point says 0.7 of what it usually does. Raising
# either makes more such reads sure, and more of them wrong.
_OTHER_STRAIN = 0.25
_POINT_IN_OTHER_STRAIN = 0.7


class Choices(NamedTuple):
    """Each read has one primary alignment. Likelihoods are relative to its best candidate's."""

    candidate: Array  # for each read; -1 for none
    mapq: Array
    margin: Array  # the points by which its best candidate beats any missed locus
    missed: Array  # the likelihood of all the places that seeding missed
    nowhere: Array  # the likelihood that it has no place in the text
    weights: Array  # for each candidate, its likelihood


def choose_single_end(evidence: Evidence) -> Choices:
    """Choose each read's likeliest candidate, with no regard to its mate."""
    reads = len(evidence.candidates.offsets) - 1
    count = int(evidence.candidates.offsets[-1])
    integers = np.full(reads, -1), np.zeros(reads, np.int64), np.full(reads, NO_SCORE)
    choices = Choices(*integers, np.zeros(reads), np.ones(reads), np.empty(count))
    run(_choose_single_end, evidence, choices, steps=3 * count + len(evidence.strands.codes) / 16)
    return choices


def choose_paired(evidence: Evidence, inserts: InsertSizes, choices: Choices) -> None:
    """Revise the primary alignments and the MAPQs of mates, by the fit of their insert size."""
    counts = np.diff(evidence.candidates.offsets)
    support = np.zeros_like(choices.weights)
    steps = 6 * len(choices.weights) + int(counts[::2] @ counts[1::2])
    run(_choose_paired, evidence, inserts, choices, support, steps=steps)


def _choose_single_end(evidence: Evidence, choices: Choices) -> None:
    candidates = evidence.candidates
    for read in range(len(choices.candidate)):
        if candidates.offsets[read] < candidates.offsets[read + 1]:
            chosen = choices.candidate[read] = _weigh(evidence, read, choices.weights)
            points, choices.margin[read] = missed_points(evidence, read, chosen)
            choices.missed[read] = likelihood(points)
            choices.nowhere[read] = likelihood(chance_points(evidence, read, chosen))
            elsewhere = choices.missed[read] + choices.nowhere[read]
            choices.mapq[read] = mapq_of(candidates, choices.weights, read, chosen, elsewhere)


def _weigh(evidence: Evidence, read: int, weights: Array) -> int:
    """Fill in the likelihoods of a read's candidates. Returns the likeliest."""
    candidates = evidence.candidates
    first, stop = candidates.offsets[read], candidates.offsets[read + 1]
    lost = candidates.best_possible[first] - candidates.score[first]
    is_near = lost <= _OTHER_STRAIN * query_length(evidence.strands, 2 * read)
    for c in range(first, stop):
        weights[c] = candidates.score[c] + _tie_breaker(candidates, c, read)
        if is_near:
            weights[c] -= candidates.extra_phred[c] / PHRED_PER_POINT
        else:
            weights[c] *= _POINT_IN_OTHER_STRAIN
    chosen = _greatest(weights, first, stop)
    best = weights[chosen]
    for c in range(first, stop):
        weights[c] = likelihood(weights[c] - best)
    return chosen


def _tie_breaker(candidates: Alignments, c: int, read: int) -> float:
    """Give a tiny score that spreads ties evenly over a repeat's copies, alike in every run."""
    return (candidates.diagonal[c] % 1009 + 1) * (read % 1013 + 389) % 1021 * 1e-7


def _choose_paired(
    evidence: Evidence, inserts: InsertSizes, choices: Choices, support: Array
) -> None:
    """Choose for both mates of each pair, and give each its mapping quality.

    A candidate's `support` is its likelihood, times that of all that its mate could then do. The
    mate with the better score chooses by support, and the other then chooses beside it.
    """
    candidates = evidence.candidates
    offsets = evidence.candidates.offsets
    chosen = choices.candidate
    for read in range(0, len(chosen), 2):
        if chosen[read] < 0 or chosen[read + 1] < 0:
            continue
        for a in range(offsets[read], offsets[read + 1]):
            for b in range(offsets[read + 1], offsets[read + 2]):
                fit = _fit(candidates, inserts, a, b)
                support[a] += fit * choices.weights[b]
                support[b] += fit * choices.weights[a]
        for one in range(read, read + 2):
            unpaired = _apart_or_nowhere(candidates, choices, one ^ 1)
            for c in range(offsets[one], offsets[one + 1]):
                support[c] = (support[c] + unpaired) * choices.weights[c]
        leader = read + int(candidates.score[chosen[read + 1]] > candidates.score[chosen[read]])
        chosen[leader] = _greatest(support, offsets[leader], offsets[leader + 1])
        chosen[leader ^ 1] = _best_beside(candidates, inserts, choices, leader)
        most = _most_mapq(evidence, inserts, choices, read)
        for one in range(read, read + 2):
            choices.mapq[one] = min(_mapq_in_pair(evidence, choices, support, one), most)


def _most_mapq(evidence: Evidence, inserts: InsertSizes, choices: Choices, read: int) -> int:
    """Give the most that the mapping quality of this read and of its mate can be.

    Mates that both run into the adapter hold the same letters, which must not count twice.
    """
    a = choices.candidate[read]
    b = choices.candidate[read + 1]
    strands = evidence.strands
    shorter = min(query_length(strands, 2 * read), query_length(strands, 2 * read + 2))
    if 0 < fragment_length(evidence.candidates, inserts.outward, a, b) < shorter:
        return (choices.mapq[read] + choices.mapq[read + 1]) // 2
    return MOST_MAPQ


def _fit(candidates: Alignments, inserts: InsertSizes, a: int, b: int) -> float:
    """Give the likelihood of the fragment between two mates, as a share of the usual one's."""
    length = fragment_length(candidates, inserts.outward, a, b)
    if not inserts.shortest <= length <= inserts.longest:
        return 0.0
    deviations = (length - inserts.mean) / inserts.deviation
    return max(math.exp(-0.5 * deviations * deviations), _LEAST_FIT)


def _apart_or_nowhere(candidates: Alignments, choices: Choices, read: int) -> float:
    """Give the likelihood that a read lies apart from its mate, or nowhere in the text."""
    total = choices.missed[read]
    for c in range(candidates.offsets[read], candidates.offsets[read + 1]):
        total += choices.weights[c]
    return likelihood(_APART) * total + choices.nowhere[read]


def _best_beside(
    candidates: Alignments, inserts: InsertSizes, choices: Choices, leader: int
) -> int:
    """Choose a candidate for the mate of read `leader`, whose own is chosen already."""
    mate = leader ^ 1
    chosen = choices.candidate[mate]
    best = likelihood(_APART)
    for c in range(candidates.offsets[mate], candidates.offsets[mate + 1]):
        together = choices.weights[c] * _fit(candidates, inserts, choices.candidate[leader], c)
        if together > best:
            chosen = c
            best = together
    return chosen


def _mapq_in_pair(evidence: Evidence, choices: Choices, support: Array, read: int) -> int:
    """Give the mapping quality of a read whose mate has a place too.

    Rescue has looked beside the mate's candidates, so a missed locus has a missed mate too.

    That mate counts for no more than the chosen one, so a poor mate takes nothing from a read.
    """
    candidates = evidence.candidates
    c = choices.candidate[read]
    mate = read ^ 1
    its_mate = choices.missed[mate] + _apart_or_nowhere(candidates, choices, mate)
    its_mate = min(its_mate, support[c] / choices.weights[c])
    elsewhere = (choices.missed[read] + choices.nowhere[read]) * its_mate
    by_chance = chance_points(evidence, read, c) - evidence.chance_score + _CHANCE_BESIDE_MATE
    elsewhere += support[c] * likelihood(by_chance)
    return mapq_of(candidates, support, read, c, elsewhere)


def mapq_of(candidates: Alignments, weights: Array, read: int, c: int, elsewhere: float) -> int:
    """Give the MAPQ of candidate `c`. `elsewhere` is the likelihood of loci not listed."""
    for other in range(candidates.offsets[read], candidates.offsets[read + 1]):
        if other != c and are_alternatives(candidates, other, c):
            elsewhere += weights[other]
    if elsewhere >= _TIE * weights[c]:
        return 0
    wrong = max(elsewhere / (weights[c] + elsewhere), 1e-9)
    return min(MOST_MAPQ, int(-10 * math.log10(wrong)))


def likelihood(points: float) -> float:
    """Turn points into a likelihood, bounded so that a product of three is still a float."""
    return math.exp(NATS_PER_POINT * min(max(points, -250), 250))


def _greatest(values: Array, first: int, stop: int) -> int:
    best = first
    for i in range(first, stop):
        best = i if values[i] > values[best] else best
    return best


# Listing a read's lines

SECONDARY = 256  # in the FLAG of SAM
SUPPLEMENTARY = 2048
MOST_PARTS = 4  # of a split read
# A secondary line has at least this share of the primary one's score, as in minimap2. Lowering it
# lists further relatives, of which the seeds find ever fewer.
_NEARLY_AS_WELL = 0.8


class Lines(NamedTuple):
    """Each read of a batch has a primary line of SAM, then any supplementary, then secondary."""

    read: Array
    candidate: Array  # -1 for an unmapped read
    mapq: Array
    kind: Array  # 0, SUPPLEMENTARY or SECONDARY


def list_lines(
    evidence: Evidence, choices: Choices, most: tuple[int, int], others: Alignments
) -> Lines:
    """List each read's primary line, the best for the rest of the read, and secondary ones.

    `most` bounds a read's parts, and its secondary lines. Those come from `others`, in which the
    candidates of `evidence` have their own numbers.
    """
    room = most[0] * len(choices.candidate) + np.diff(others.offsets).clip(0, most[1]).sum()
    lines = np.empty((4, room), np.int64)
    steps = most[0] * len(choices.weights) + room
    count = run(_list_lines, evidence, choices, most, others, Lines(*lines), steps=steps)
    return Lines(*lines[:, :count])


def _list_lines(
    evidence: Evidence, choices: Choices, most: tuple[int, int], others: Alignments, lines: Lines
) -> int:
    candidates = evidence.candidates
    count = 0
    for read in range(len(choices.candidate)):
        first = count
        count = _put_line(lines, count, read, choices.candidate[read], choices.mapq[read], 0)
        if choices.candidate[read] < 0:
            continue
        for c in range(candidates.offsets[read], candidates.offsets[read + 1]):
            if count - first == most[0] or candidates.score[c] < LEAST_PART:
                break
            taken = 0
            for line in range(first, count):
                taken |= are_alternatives(candidates, c, lines.candidate[line])
            if not taken:
                points = max(missed_points(evidence, read, c)[0], chance_points(evidence, read, c))
                elsewhere = likelihood(points) * choices.weights[c]
                mapq = mapq_of(candidates, choices.weights, read, c, elsewhere)
                count = _put_line(lines, count, read, c, mapq, SUPPLEMENTARY)
        full = count + most[1]
        for c in range(others.offsets[read], others.offsets[read + 1]):
            if count < full and _is_secondary(others, c, lines.candidate[first:count]):
                count = _put_line(lines, count, read, c, 0, SECONDARY)
    return count


def _put_line(lines: Lines, line: int, read: int, c: int, mapq: int, kind: int) -> int:
    lines.read[line] = read
    lines.candidate[line] = c
    lines.mapq[line] = mapq
    lines.kind[line] = kind
    return line + 1


def _is_secondary(candidates: Alignments, c: int, listed: Array) -> bool:
    primary = listed[0]
    if candidates.score[c] < _NEARLY_AS_WELL * candidates.score[primary]:
        return False
    for line in range(len(listed)):
        if are_one_locus(candidates, c, listed[line]):
            return False
    return are_alternatives(candidates, c, primary)
