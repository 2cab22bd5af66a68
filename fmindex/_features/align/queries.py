"""A batch's reads on both strands, as codes. A *query* is one strand of one read."""

from typing import NamedTuple

import numpy as np

from fmindex._core.text import SPARE_GROUPS
from fmindex._io.alphabet import DNA, NO_CODE
from fmindex._io.records import NO_QUALITIES, Reads
from fmindex._runtime.arrays import Array, offsets_of, pack_bits, pack_planes
from fmindex._runtime.jit import run

from .qualities import WITHOUT_QUALITY, is_phred_64

_PHRED_33, _PHRED_64 = 33, 64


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
    if is_phred_64(qualities.min(initial=127), qualities.max(initial=0)):
        qualities -= _PHRED_64
    else:
        qualities -= _PHRED_33
    groups = len(codes) // 32 + SPARE_GROUPS
    words = pack_planes(codes, 2, groups).ravel()
    return Strands(codes, words, pack_bits(codes < 0, groups), qualities, offsets)


def _encode(reads: Reads, code_of: Array, offsets: Array, codes: Array, qualities: Array) -> None:
    """The qualities stay bytes of FASTQ."""
    for read in range(len(reads.name)):
        letters, first, last = reads.letters[read], offsets[2 * read], offsets[2 * read + 2] - 1
        for i in range(reads.length[read]):
            codes[first + i] = code = code_of[reads.data[letters + i]]
            codes[last - i] = NO_CODE if code == NO_CODE else 3 - code
        given = reads.qualities[read]
        if given == NO_QUALITIES:
            for i in range(first, last + 1):
                qualities[i] = WITHOUT_QUALITY + _PHRED_33
        else:
            for i in range(reads.length[read]):
                qualities[first + i] = qualities[last - i] = reads.data[given + i]
