"""A batch's reads are encoded for the kernels: both strands as codes, with their qualities.

A *query* is one strand of one read.

The qualities set what a mismatch costs. On the Phred scale, a chance of p is -10 log10 p, and a
base's quality is the chance that it is wrong. As in MAQ (Li, Ruan and Durbin, 2008), a mismatch
makes a locus less likely by that much, and a little more, since a wrong base could have been
another wrong one.
"""

import math
from typing import NamedTuple

import numpy as np

from fmindex._core.text import SPARE_GROUPS
from fmindex._io.alphabet import DNA, NO_CODE
from fmindex._io.records import NO_QUALITIES, Reads
from fmindex._runtime.arrays import Array, offsets_of, pack_bits, pack_planes
from fmindex._runtime.bits import clamp
from fmindex._runtime.jit import run

from .qualities import PHRED_33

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
_FEWEST_POINTS = 3
_MOST_POINTS = 5


class Strands(NamedTuple):
    """Query 2r is read r, and query 2r + 1 is its reverse complement."""

    codes: Array
    words: Array  # the codes as bit planes
    unknown: Array  # a third plane, set for a letter that is not A, C, G or T
    qualities: Array  # of each letter, on the Phred scale
    offsets: Array  # where each query starts in all four


def query_length(strands: Strands, query: int) -> int:
    return strands.offsets[query + 1] - strands.offsets[query]


def both_strands(reads: Reads) -> Strands:
    offsets = offsets_of(np.repeat(reads.length, 2))
    codes, qualities = np.empty((2, offsets[-1]), np.int8)
    run(_encode, reads, DNA.codes, offsets, codes, qualities, steps=len(codes) / 16)
    qualities -= PHRED_33
    groups = len(codes) // 32 + SPARE_GROUPS
    words = pack_planes(codes, 2, groups).ravel()
    return Strands(codes, words, pack_bits(codes < 0, groups), qualities, offsets)


def _encode(reads: Reads, code_of: Array, offsets: Array, codes: Array, qualities: Array) -> None:
    """Write each read's codes and qualities on both strands. The qualities stay bytes of FASTQ."""
    for read in range(len(reads.name)):
        letters = reads.letters[read]
        first = offsets[2 * read]
        last = offsets[2 * read + 2] - 1
        for i in range(reads.length[read]):
            codes[first + i] = code = code_of[reads.data[letters + i]]
            codes[last - i] = NO_CODE if code == NO_CODE else 3 - code
        given = reads.qualities[read]
        if given == NO_QUALITIES:
            for i in range(first, last + 1):
                qualities[i] = WITHOUT_QUALITY + PHRED_33
        else:
            for i in range(reads.length[read]):
                qualities[first + i] = qualities[last - i] = reads.data[given + i]


def mismatch_phred(quality: int) -> int:
    """Give the Phred penalty of a mismatch on a base of this quality."""
    return min(quality + _THIS_LETTER, _MOST_PHRED)


def mismatch_points(quality: int) -> int:
    """Give the points that a mismatch loses beside a match: 3 up to quality 12, 5 from 17 on."""
    points = mismatch_phred(quality) // PHRED_PER_POINT
    return _FEWEST_POINTS + clamp(points - _FEWEST_POINTS, _MOST_POINTS - _FEWEST_POINTS)
