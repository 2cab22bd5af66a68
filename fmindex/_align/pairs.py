"""What mates add: the library's insert size, and the rescue of a mate beside its partner."""

import numpy as np

from .._arrays import Array
from .._jit import run
from . import scoring
from .choice import Choices, Inserts
from .places import Scorer, new_places, ranks, take
from .scoring import Places

_ASSUMED = Inserts(400.0, 200.0, 1, 1200)  # when too few pairs are sure to learn from
_FEWEST_PAIRS = 10
_LONGEST_FRAGMENT = 10_000
_SURE = 20  # mapping quality
_DEVIATIONS = 4.5
_RESCUES = 24  # places of a read beside which its mate is sought
_RESCUE_MARGIN = 11  # points below the read's best


def estimate_inserts(scorer: Scorer, places: Places, choices: Choices) -> Inserts:
    """Learn from the pairs whose mates are each sure alone, less the outliers."""
    sure = np.flatnonzero((choices.quality.reshape(-1, 2) >= _SURE).all(axis=1))
    a, b = (take(places, choices.place[2 * sure + mate]) for mate in (0, 1))
    facing = (a.record == b.record) & (scorer.on_minus(a) != scorer.on_minus(b))
    ends = a.diagonal + scorer.lengths[2 * sure], b.diagonal + scorer.lengths[2 * sure + 1]
    lengths = np.where(scorer.on_minus(a), ends[0] - b.diagonal, ends[1] - a.diagonal)
    lengths = lengths[facing & (lengths > 0) & (lengths <= _LONGEST_FRAGMENT)]
    if len(lengths) < _FEWEST_PAIRS:
        return _ASSUMED
    low, high = np.percentile(lengths, [25, 75])
    lengths = lengths[(lengths >= low - 2 * (high - low)) & (lengths <= high + 2 * (high - low))]
    mean, deviation = float(lengths.mean()), max(float(lengths.std()), 4.0)
    reach = _DEVIATIONS * deviation
    return Inserts(mean, deviation, max(1, int(mean - reach)), int(mean + reach))


def rescue(scorer: Scorer, places: Places, inserts: Inserts) -> Places:
    """Places for mates, beside those good places of their partners that have none in reach."""
    reads, lengths = scorer.reads_of(places), scorer.lengths
    good = places.score >= scorer.best_scores(places)[reads] - _RESCUE_MARGIN
    anchors = take(places, good & (ranks(reads, places.score) < _RESCUES))
    reads, minus = scorer.reads_of(anchors), scorer.on_minus(anchors)
    mates = reads ^ 1
    query = np.where(minus, mates, 2 * len(lengths) - 1 - mates)
    read_end, mate_start = anchors.diagonal + lengths[reads], anchors.diagonal - lengths[mates]
    first = np.where(minus, read_end - inserts.longest, mate_start + inserts.shortest)
    stop = first + inserts.longest - inserts.shortest + 1
    first = np.maximum(first, scorer.text.record_starts[anchors.record])
    stop = np.minimum(stop, scorer.text.record_starts[anchors.record + 1] - lengths[mates])

    known = np.sort(_key(places.query, places.diagonal))
    lacking = np.searchsorted(known, _key(query, first)) == np.searchsorted(
        known, _key(query, stop)
    )
    wanted = lacking & (first < stop) & (lengths[mates] > 0)
    found = new_places(query[wanted], anchors.record[wanted], first[wanted])
    steps = int((stop - first)[wanted].sum()) * 3
    run(
        scoring.best_diagonals, scorer.text.packed, scorer.queries, found, stop[wanted], steps=steps
    )
    beyond_chance = 2 * found.score >= lengths[mates[wanted]]
    return scorer.score(take(found, beyond_chance))


def _key(query: Array, diagonal: Array) -> Array:
    return (query << 40) + diagonal
