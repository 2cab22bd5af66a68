"""Base qualities, and what a mismatch on a base of some quality costs.

On the Phred scale, a chance of p is -10 log10 p. A base's quality is the chance that it is wrong.
As in MAQ (Li, Ruan and Durbin, 2008), a mismatch says that much against a place, and a little more,
since a wrong base could have been another wrong one.
"""

import math

from fmindex._runtime.bits import clamp

PHRED_PER_POINT = 4  # of a score; so five points make a place 100 times less likely
NATS_PER_POINT = PHRED_PER_POINT * math.log(10) / 10
MOST_MAPQ = 60
WITHOUT_QUALITY = 17  # for reads from FASTA: the least at which a mismatch costs in full

_THIS_LETTER = 3  # a half, since a sequencer prefers some errors to others
# However good the base, the sample may have a variant there. A higher limit would make more reads
# sure among near copies, and draw more reads that carry a variant to the wrong copy.
_MOST_PHRED = 28
# What a mismatch loses beside a match. With fewer points, poor reads would fit far copies; with
# more, the reads of another strain would be clipped.
_FEWEST_POINTS, _MOST_POINTS = 3, 5

# Phred+64 runs from `@` (in Solexa's form, from `;`) to about `j`. Read as Phred+33, anything from
# `Y` up is 56 or more, which no sequencer of short reads claims.
_LEAST_PHRED_64, _BEYOND_PHRED_33, _MOST_PHRED_64 = b";Yn"


def is_phred_64(least: int, most: int) -> bool:
    """Can qualities whose bytes have these extremes only be Phred+64?"""
    return least >= _LEAST_PHRED_64 and _BEYOND_PHRED_33 <= most <= _MOST_PHRED_64


def mismatch_phred(quality: int) -> int:
    return min(quality + _THIS_LETTER, _MOST_PHRED)


def mismatch_points(quality: int) -> int:
    """The same in whole points, for the score: 3 up to quality 12, and 5 from 17 on."""
    points = mismatch_phred(quality) // PHRED_PER_POINT
    return _FEWEST_POINTS + clamp(points - _FEWEST_POINTS, _MOST_POINTS - _FEWEST_POINTS)
