"""Stage 6 traces the chosen alignments again, to give SAM's CIGAR, MD and NM."""

from typing import NamedTuple

import numpy as np

from fmindex._core.store.texts import IndexedText
from fmindex._core.text import code_at
from fmindex._io.table import Names, put, put_number
from fmindex._runtime.arrays import Array
from fmindex._runtime.bits import trailing_zeros
from fmindex._runtime.jit import run

from .candidates import Alignments
from .choice import Lines
from .extension import inputs_around
from .gapped import FAR, Path, align_with_gaps, new_path
from .queries import Strands, query_length
from .ungapped import Inputs, differences, next_hole

_M, _I, _D, _S, _CARET, _A, _N = b"MIDS^AN"
_ACGT = int.from_bytes(b"ACGT", "little")
# Matches pay for each gap, which bounds the bytes that a letter of the read can bring.
_CIGAR_BYTES = 4
_MD_BYTES = 16


class Descriptions(NamedTuple):
    """Each line has a CIGAR, an MD tag and an edit distance, unless its read is unmapped."""

    cigars: Names
    mds: Names
    distances: Array


def describe(
    text: IndexedText, strands: Strands, candidates: Alignments, lines: Lines
) -> Descriptions:
    lengths = np.diff(strands.offsets)[2 * lines.read]
    count = len(lengths)
    letters = int(lengths.sum())
    longest = int(lengths.max())
    cigars, mds = (
        Names(np.empty(size * letters + 2 * FAR * count, np.uint8), np.zeros(count + 1, np.int64))
        for size in (_CIGAR_BYTES, _MD_BYTES)
    )
    found = Descriptions(cigars, mds, np.zeros(count, np.int64))
    diagonals = candidates.diagonal[lines.candidate[lines.candidate >= 0]]
    inputs = inputs_around(text, strands, diagonals, diagonals + longest)
    run(_describe, inputs, candidates, lines, new_path(longest), found, steps=letters / 2)
    return found


def _describe(
    inputs: Inputs, candidates: Alignments, lines: Lines, path: Path, found: Descriptions
) -> None:
    for line in range(len(lines.read)):
        c = lines.candidate[line]
        if c < 0:
            found.cigars.offsets[line + 1] = found.cigars.offsets[line]
            found.mds.offsets[line + 1] = found.mds.offsets[line]
            continue
        query = 2 * lines.read[line] + candidates.minus[c]
        diagonal = candidates.diagonal[c]
        if candidates.gapped[c]:
            record = candidates.record[c]
            _, stretches = align_with_gaps(
                inputs, query, record, diagonal, candidates.band[c], path
            )
        else:
            stretches = 1
            path.diagonal[0] = diagonal
            path.first[0] = candidates.start[c] - diagonal
            path.stop[0] = candidates.end[c] - diagonal
        _put_cigar(path, stretches, query_length(inputs.strands, query), found.cigars, line)
        found.distances[line] = _put_md(inputs, query, path, stretches, found.mds, line)


def _put_cigar(path: Path, stretches: int, length: int, cigars: Names, line: int) -> None:
    out = cigars.letters
    at = _put_operation(out, cigars.offsets[line], path.first[stretches - 1], _S)
    for stretch in range(stretches - 1, -1, -1):
        at = _put_operation(out, at, path.stop[stretch] - path.first[stretch], _M)
        shift = _shift_after(path, stretch)
        at = _put_operation(out, at, abs(shift), _D if shift > 0 else _I)
    cigars.offsets[line + 1] = _put_operation(out, at, length - path.stop[0], _S)


def _shift_after(path: Path, stretch: int) -> int:
    """Count the letters that are deleted after this stretch; inserted ones count as negative."""
    return path.diagonal[stretch - 1] - path.diagonal[stretch] if stretch else 0


def _put_operation(out: Array, at: int, count: int, operation: int) -> int:
    return put(out, put_number(out, at, count), operation) if count else at


def _put_md(inputs: Inputs, query: int, path: Path, stretches: int, mds: Names, line: int) -> int:
    """Write a line's MD tag, and return its edit distance.

    An ambiguity code differs from everything, itself included.
    """
    text = inputs.text
    out = mds.letters
    at = mds.offsets[line]
    same = 0
    distance = 0
    for stretch in range(stretches - 1, -1, -1):
        diagonal = path.diagonal[stretch]
        done = path.first[stretch]
        stop = path.stop[stretch]
        hole = next_hole(text, diagonal)
        for word in range(path.first[stretch], stop, 32):
            different, _ = differences(inputs, hole, query, diagonal, word, stop)
            while different:
                i = word + trailing_zeros(different)
                different &= different - 1
                at = put_number(out, at, same + i - done)
                at = put(out, at, _letter_at(inputs, diagonal + i))
                same = 0
                done = i + 1
                distance = distance + 1
        shift = _shift_after(path, stretch)
        same = same + stop - done
        distance = distance + abs(shift)
        if shift > 0:
            at = put(out, put_number(out, at, same), _CARET)
            same = 0
            for position in range(diagonal + stop, diagonal + stop + shift):
                at = put(out, at, _letter_at(inputs, position))
    mds.offsets[line + 1] = put_number(out, at, same)
    return distance


def _letter_at(inputs: Inputs, position: int) -> int:
    text = inputs.text
    hole = next_hole(inputs.text, position)
    if hole == len(text.hole_starts) or position < text.hole_starts[hole]:
        return (_ACGT >> (8 * code_at(text, position))) & 0xFF
    letter = inputs.hole_letters[hole]
    return letter if letter >= _A else _N  # MD has no way to write a `-`
