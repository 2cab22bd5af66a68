"""Reads from something that the text does not hold, which only resemble a part of it.

Taken alone, a read of a far strain and a foreign read with a far likeness look the same: both are
*weak*, with many differences or a short match. The batch tells them apart. For each foreign read
that finds a likeness, many find none. So from the reads without a place we estimate how many of the
weak ones are foreign, as one does a false discovery rate, and no weak read is surer than that.
"""

import numpy as np

from fmindex._core.store.texts import IndexedText
from fmindex._runtime.arrays import Array

from .alignments import Alignments
from .qualities import MOST_MAPQ, PHRED_PER_POINT

# The share of foreign reads that are expected to find a likeness: about 2% in a human chromosome.
# In a smaller text, which has fewer repeats too, it falls with the square of the length. Raising it
# keeps more of them unsure, and with them a far strain that is a small part of its sample.
_MOST_LIKENESS, _LARGE_TEXT = 0.02, 50_000_000
# A read is weak if it loses this share of its score, as by differing in one base of twenty, or if
# it is clipped and scores no more than this. Raising either trusts fewer reads in a mixed sample.
_WEAK_LOSS, _WEAK_SCORE = 0.25, 35
# A short likeness is commoner than a long one. So a weak read's limit moves by 1 for every 3 points
# that it scores above or below the usual likeness, up to a bound. A short read has its own scale.
_USUAL_LIKENESS, _POINTS_PER_STEP, _MOST_STEPS = 40, 3, 6
_USUAL_SHARE, _STEPS_PER_READ = 0.7, 35
_LEAST_ODDS = 1e-9  # at which no limit is left


def quality_limits(
    text: IndexedText, lengths: Array, candidates: Alignments, chosen: Array, unplaced: int
) -> Array:
    """For each read, the most that its mapping quality can be."""
    is_placed, limits = chosen >= 0, np.zeros(len(chosen), np.int64)
    c, length = chosen[is_placed], lengths[is_placed]
    score, aligned = candidates.score[c], candidates.stop[c] - candidates.first[c]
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
    """For a weak read in each of these records.

    A record that has many is judged as a text of its own, so a virus is not doubted for its host's
    size. It is allowed one foreign read more, since among many records chance favours some.
    """
    in_text = _likenesses(text.layout.length, unplaced) / max(is_weak.sum(), 1)
    _, which = np.unique(records, return_inverse=True)
    lengths = text.record_starts[records + 1] - text.record_starts[records]
    in_record = (_likenesses(lengths, unplaced) + 1) / np.bincount(which, is_weak)[which].clip(1)
    return np.minimum(in_text, in_record)


def _likenesses(letters: int | Array, unplaced: int) -> Array:
    """How many foreign reads are expected to find a likeness in so many letters."""
    return unplaced * _MOST_LIKENESS * np.minimum(letters / _LARGE_TEXT, 1) ** 2
