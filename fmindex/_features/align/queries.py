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
from fmindex._io.records import NO_QUALITIES, Reads, take
from fmindex._runtime.arrays import Array, Strings, offsets_of, pack_bits, pack_planes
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

_CODES = np.append(DNA.codes, np.where(DNA.codes == NO_CODE, NO_CODE, 3 - DNA.codes)).tobytes()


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
    data, _, _, letters, length, given, _ = take(reads, np.arange(len(reads.name)).repeat(2))
    minus = np.arange(len(length)) % 2
    encoded = on_strands(data, letters, length, minus, _CODES)
    codes = encoded.data.view(np.int8)
    has_none = given == NO_QUALITIES
    written = on_strands(data, np.where(has_none, letters, given), length, minus)
    qualities = written.data.view(np.int8) - PHRED_33
    if has_none.any():
        qualities[has_none.repeat(length)] = WITHOUT_QUALITY
    groups = len(codes) // 32 + SPARE_GROUPS
    words = pack_planes(codes, 2, groups).ravel()
    return Strands(codes, words, pack_bits(codes < 0, groups), qualities, encoded.offsets)


def on_strands(
    data: Array, starts: Array, lengths: Array, minus: Array, tables: bytes = b""
) -> Strings:
    """Copy these ranges of bytes, each backwards if its `minus` is 1.

    If there are `tables`, their first half translates a plus strand, and the second a minus one.
    """
    offsets = offsets_of(lengths)
    out = np.empty(offsets[-1], np.uint8)
    args = data, starts, minus, np.frombuffer(tables, np.uint8), offsets, out
    run(_copy, *args, steps=len(out) / 16)
    return Strings(out, offsets)


def _copy(
    data: Array, starts: Array, minus: Array, tables: Array, offsets: Array, out: Array
) -> None:
    for each in range(len(starts)):
        copy = out[offsets[each] : offsets[each + 1]]
        start = starts[each]
        if minus[each]:
            for i in range(len(copy)):
                copy[len(copy) - 1 - i] = data[start + i]
        else:
            for i in range(len(copy)):
                copy[i] = data[start + i]
        table = 256 * minus[each]
        for i in range(len(copy) if len(tables) else 0):
            copy[i] = tables[table + copy[i]]


def mismatch_phred(quality: int) -> int:
    """Give the Phred penalty of a mismatch on a base of this quality."""
    return min(quality + _THIS_LETTER, _MOST_PHRED)


def mismatch_points(quality: int) -> int:
    """Give the points that a mismatch loses beside a match: 3 up to quality 12, 5 from 17 on."""
    points = mismatch_phred(quality) // PHRED_PER_POINT
    return _FEWEST_POINTS + clamp(points - _FEWEST_POINTS, _MOST_POINTS - _FEWEST_POINTS)
