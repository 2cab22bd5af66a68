"""Choosing among a read's places, or a pair's, and saying how sure the choice is.

A score is a log-likelihood: five points are one mismatch, which makes a place about a
hundred times less likely. The mapping quality is the share of all the likelihood that lies
elsewhere, on the Phred scale.
"""

import math
from typing import NamedTuple

from .._arrays import Array
from .scoring import BAND, NEVER, Places

NATS_PER_POINT = 0.92
UNPAIRED = -13  # points for mates that lie apart: about as likely as any one wrong place
MOST_QUALITY = 60


class Inserts(NamedTuple):
    """The lengths of a library's fragments, whose mates face each other."""

    mean: float
    deviation: float
    shortest: int
    longest: int


class Choices(NamedTuple):
    """Read r has the places from `offsets[r]` to `offsets[r + 1]`."""

    offsets: Array
    lengths: Array
    unseen: Array  # for each read, a score that stands for the places that seeding missed
    minus: Array  # for each place, 1 on the minus strand
    weights: Array  # for each place, its likelihood; `choose_pairs` weighs in the mate's
    place: Array  # the answer for each read: its place or -1, and the mapping quality
    quality: Array


def choose_single(places: Places, choices: Choices) -> None:
    for read in range(len(choices.place)):
        _weigh(places, choices, read)
        _rate(places, choices, read, _unseen(places, choices, read))


def choose_pairs(places: Places, choices: Choices, inserts: Inserts, support: Array) -> None:
    """Reads 2i and 2i + 1 are mates. `support` is room for a number for each place."""
    apart = _likelihood(UNPAIRED)
    for read in range(0, len(choices.place), 2):
        totals = _weigh(places, choices, read), _weigh(places, choices, read + 1)
        unseen = _unseen(places, choices, read), _unseen(places, choices, read + 1)
        first, middle, stop = (
            choices.offsets[read],
            choices.offsets[read + 1],
            choices.offsets[read + 2],
        )
        for p in range(first, stop):
            support[p] = apart * (totals[int(p < middle)] + unseen[int(p < middle)])
        best = apart
        for a in range(first, middle):
            for b in range(middle, stop):
                length = _fragment(places, choices, read, a, b)
                if inserts.shortest <= length <= inserts.longest:
                    fit = math.exp(-0.5 * ((length - inserts.mean) / inserts.deviation) ** 2)
                    support[a] += fit * choices.weights[b]
                    support[b] += fit * choices.weights[a]
                    if fit * choices.weights[a] * choices.weights[b] > best:
                        best = fit * choices.weights[a] * choices.weights[b]
                        choices.place[read], choices.place[read + 1] = a, b
        for p in range(first, stop):
            choices.weights[p] *= support[p]
        # Beside a mate's known place, rescue has looked; so an unseen place has an unseen mate.
        _rate(places, choices, read, unseen[0] * (unseen[1] + apart * totals[1]))
        _rate(places, choices, read + 1, unseen[1] * (unseen[0] + apart * totals[0]))


def _fragment(places: Places, choices: Choices, read: int, a: int, b: int) -> int:
    """The length of the fragment that two places imply; NEVER unless they face each other."""
    if choices.minus[a] == choices.minus[b] or places.record[a] != places.record[b]:
        return NEVER
    if choices.minus[a]:
        return places.diagonal[a] + choices.lengths[read] - places.diagonal[b]
    return places.diagonal[b] + choices.lengths[read + 1] - places.diagonal[a]


def _likelihood(points: float) -> float:
    return math.exp(NATS_PER_POINT * min(max(points, -200), 200))


def _top_score(places: Places, choices: Choices, read: int) -> int:
    top = NEVER
    for p in range(choices.offsets[read], choices.offsets[read + 1]):
        top = max(top, places.score[p])
    return top


def _unseen(places: Places, choices: Choices, read: int) -> float:
    return _likelihood(choices.unseen[read] - _top_score(places, choices, read))


def _weigh(places: Places, choices: Choices, read: int) -> float:
    """Give each place its likelihood beside the best one's, and choose that. Returns the sum."""
    top, total, most = _top_score(places, choices, read), 0.0, 0.0
    choices.place[read] = -1
    for p in range(choices.offsets[read], choices.offsets[read + 1]):
        # Ties fall evenly among a repeat's copies, and the same way in every run.
        lot = (places.diagonal[p] % 1009 + 1) * (read % 1013 + 389) % 1021
        choices.weights[p] = weight = _likelihood(places.score[p] - top + lot * 1e-7)
        total += weight
        if weight > most:
            most, choices.place[read] = weight, p
    return total


def _rate(places: Places, choices: Choices, read: int, elsewhere: float) -> None:
    chosen, here = choices.place[read], 0.0
    choices.quality[read] = 0
    if chosen < 0:
        return
    for p in range(choices.offsets[read], choices.offsets[read + 1]):
        near = abs(places.diagonal[p] - places.diagonal[chosen]) <= BAND
        if p == chosen or (
            near and places.gapped[chosen] and choices.minus[p] == choices.minus[chosen]
        ):
            here += choices.weights[p]  # the two sides of a gap are one place
        else:
            elsewhere += choices.weights[p]
    if elsewhere < 0.9 * here:  # else it is a tie, which is 0 by custom
        wrong = max(elsewhere / (here + elsewhere), 1e-9)
        choices.quality[read] = min(MOST_QUALITY, int(-10 * math.log10(wrong)))
