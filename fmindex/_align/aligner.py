"""From a batch of reads to the place of each."""

from typing import NamedTuple

import numpy as np

from .._arrays import Array, Strings
from .._jit import run
from .._store.stored import IndexedText
from . import choice
from .choice import Choices, Inserts
from .pairs import estimate_inserts, rescue
from .places import Alignments, Scorer, take
from .scoring import MATCH, MISMATCH, Places
from .seeds import Seeds, find_anchors, seed_length

# Points by which a place that seeding missed is less likely to exist than to be possible.
_UNSEEN_IF_UNIQUE, _UNSEEN_IN_REPEAT = 12, 3


class Placed(NamedTuple):
    """One entry for each read that has a place."""

    reads: Array
    record: Array
    minus: Array
    quality: Array
    alignments: Alignments
    inserts: Inserts | None


def place_reads(text: IndexedText, reads: Strings, paired: bool) -> Placed:
    scorer = Scorer(text, reads)
    anchors, seeds = find_anchors(text, scorer.queries)
    places, offsets = scorer.contenders(scorer.score(scorer.from_anchors(anchors)))
    unseen = _unseen_scores(scorer, seeds, np.diff(offsets))
    choices, inserts = _choices(scorer, places, offsets, unseen), None
    run(choice.choose_single, places, choices, steps=3 * len(places.query))
    if paired:
        inserts = estimate_inserts(scorer, places, choices)
        more = rescue(scorer, places, inserts)
        places, offsets = scorer.contenders(Places(*map(np.append, places, more)))
        choices, counts = _choices(scorer, places, offsets, unseen), np.diff(offsets)
        steps = 6 * len(places.query) + int(counts[::2] @ counts[1::2])
        run(choice.choose_pairs, places, choices, inserts, np.empty(len(places.query)), steps=steps)
    placed = np.flatnonzero(choices.place >= 0)
    chosen = take(places, choices.place[placed])
    alignments = scorer.describe(chosen)
    return Placed(
        placed, chosen.record, scorer.on_minus(chosen), choices.quality[placed], alignments, inserts
    )


def _choices(scorer: Scorer, places: Places, offsets: Array, unseen: Array) -> Choices:
    minus, answers = scorer.on_minus(places).view(np.int8), np.empty((2, len(unseen)), np.int64)
    return Choices(offsets, scorer.lengths, unseen, minus, np.empty(len(minus)), *answers)


def _unseen_scores(scorer: Scorer, seeds: Seeds, places: Array) -> Array:
    """How well each read might fit somewhere that no seed led to.

    Such a place differs from the read within every seed that was followed up, so it has
    about as many mismatches as such seeds fit side by side, on the strand where fewer do.
    """
    edges = np.bincount(seeds.start, minlength=len(scorer.queries.codes) + 1)
    edges -= np.bincount(seeds.start + seeds.length, minlength=len(edges))
    covered = np.append(0, np.cumsum(np.cumsum(edges) > 0))
    covered = covered[scorer.queries.ends] - covered[scorer.queries.starts]
    count = np.bincount(seeds.query, minlength=len(covered))
    total = np.bincount(seeds.query, seeds.length, len(covered))
    differences = covered * count // np.maximum(total, 1)
    differences = np.minimum(differences, differences[::-1])[: len(places)]
    doubt = np.where((places > 1) | (differences == 0), _UNSEEN_IN_REPEAT, _UNSEEN_IF_UNIQUE)
    possible = scorer.lengths + (MISMATCH - MATCH) * differences - doubt * (differences > 0)
    return np.maximum(possible, seed_length(scorer.text) - 2.0)
