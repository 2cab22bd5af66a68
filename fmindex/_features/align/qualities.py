"""FASTQ writes a base's quality as a byte: the Phred score plus 33 or, in old files, plus 64.

SAM and the aligner take Phred+33. A file does not say which it has, so its first reads decide that
for all of it, before any is aligned. If later ones contradict them, the file is refused.
"""

from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np

from fmindex._io.records import NO_QUALITIES, Reads, take
from fmindex._runtime.arrays import Array, in_ranges
from fmindex._runtime.errors import InputError

PHRED_33 = 33
_PHRED_64 = 64
# Phred+64 runs from `@` (in Solexa's form, from `;`) to about `j`. Read as Phred+33, anything from
# `Y` up is 56 or more, which no sequencer of short reads claims.
_LEAST_PHRED_64, _BEYOND_PHRED_33, _MOST_PHRED_64 = b";Yn"
_BATCHES_AHEAD = 8  # at most. A run's first reads may all be poor, which fits both encodings.

Batches = Iterator[Sequence[list[Reads]]]  # each has some chunks of reads from each file


def as_phred_33(batches: Batches, files: list[str], extremes: Array) -> Batches:
    """Yield the batches, with the qualities converted in each file that can only be Phred+64.

    `extremes` has each file's least and greatest quality so far, and changes as batches are read.
    """
    ahead = []
    for batch in batches:
        ahead.append(batch)
        if len(ahead) == _BATCHES_AHEAD or not _may_be_phred_64(extremes).any():
            break
    converts = _are_phred_64(extremes)
    batches = chain(iter(ahead), batches)
    del ahead  # so that those batches are freed once they are aligned
    for batch in batches:
        if (has_changed := _are_phred_64(extremes) != converts).any():
            side = has_changed.argmax()
            raise InputError(
                f"{files[side]}: its first reads were taken as Phred+{64 if converts[side] else 33}"
                ", which later qualities contradict; align each run by itself, or first convert "
                "the reads in Phred+64, as `seqtk seq -Q64 -V` does"
            )
        sides = zip(batch, converts, strict=True)
        yield [list(map(_converted, chunks)) if is_64 else chunks for chunks, is_64 in sides]


def _may_be_phred_64(extremes: Array) -> Array:
    least, most = extremes.T
    return (least >= _LEAST_PHRED_64) & (least <= most) & (most <= _MOST_PHRED_64)


def _are_phred_64(extremes: Array) -> Array:
    """Tell which files are Phred+64. Mates come from one run, so one may settle it for both."""
    may_be = _may_be_phred_64(extremes)
    return may_be & (may_be & (extremes[:, 1] >= _BEYOND_PHRED_33)).any()


def _converted(reads: Reads) -> Reads:
    """Turn Phred+64 into Phred+33. Solexa's scores below 0 become 0."""
    given = take(reads, reads.qualities != NO_QUALITIES)
    is_quality = in_ranges(given.qualities, given.qualities + given.length, len(reads.data))
    lower = reads.data.clip(_PHRED_64) - (_PHRED_64 - PHRED_33)
    return reads._replace(data=np.where(is_quality, lower, reads.data))
