"""Verifying windows for hits with edits: a banded, bit-parallel table of edit distances.

The plain way fills the table a cell at a time. Here cell (i, j) is the least distance between the
query from its letter i on, and any substring of the text that starts at j. That is the usual table
mirrored, since we want starts and not ends: it is filled from the last row up and from right to
left, and row 0 holds the answers. Two known tricks make it fast.

Neighbouring cells differ by at most one, so a row is kept as two bits a cell, and a few operations
on words give the next: Myers, "A fast bit-vector algorithm for approximate string matching based
on dynamic programming" (1999). His bits run along the pattern; ours run along the text.

A hit with K edits strays at most K cells from its diagonal, so only that band is filled: Ukkonen,
"Algorithms for approximate string matching" (1985). Ours slides left after each *stage* of rows. A
cell outside it counts as one more than its neighbour inside, the cost of a true if poor alignment.
"""

from typing import NamedTuple

from fmindex._core.text import Text, window
from fmindex._runtime.arrays import Array
from fmindex._runtime.bits import clamp, low_bits, popcount

from .encoded import SET_BITS, Encoded, has_sets

CELLS = 62  # in one word: a sum of two must fit 63 bits
STAGE = 16  # rows. More would spare reading the text, but widen the band by as many cells.
_ALL = (1 << CELLS) - 1


class Band(NamedTuple):
    """This is one row of the band, as Myers's two vectors of differences.

    Bit b of word w is the cell `CELLS * w + b + 1` places left of the band's right edge.
    """

    plus: Array  # the cells that are one more than the cell to their right
    minus: Array  # those that are one less
    letters: Array  # of the word in hand: the cells that match each set, or the text's planes

    def fill(
        self, text: Text, encoded: Encoded, q: int, first: int, stop: int, end: int, out: Array
    ) -> bool:
        """Write the distances of the starts from `first` to `stop` to `out`, from entry K + 1 on.

        The text ends at `end`. Returns False, and writes nothing, if none is within the limit K.
        """
        distance = _fill(text, encoded, q, first, stop, end, self)
        cells = stop - first + encoded.limits[q]
        for cell in range(0 if distance < 0 else cells):
            out[cells + encoded.limits[q] - cell] = distance
            word, bit = cell // CELLS, cell % CELLS
            distance += ((self.plus[word] >> bit) & 1) - ((self.minus[word] >> bit) & 1)
        return distance >= 0


def words_in_band(starts: int, limit: int) -> int:
    return (starts + 2 * limit + STAGE + CELLS - 2) // CELLS


def most_starts(limit: int) -> int:
    """Give the most starts in one band. A wider one can less often be given up early."""
    return 8 * limit + 4 * CELLS - STAGE + 1


def _fill(text: Text, encoded: Encoded, q: int, first: int, stop: int, end: int, band: Band) -> int:
    """Work up to row 0, for the starts from `first` to `stop` and a text that ends at `end`.

    Returns the cell at the right edge, or -1 as soon as no cell is within the limit.
    """
    letter = encoded.offsets[q + 1]
    limit = encoded.limits[q]
    words = words_in_band(stop - first, limit)
    corner = 0
    for word in range(words):
        band.plus[word] = band.minus[word] = 0
    while letter > encoded.offsets[q]:
        edge = stop - 1 + limit + letter - encoded.offsets[q]
        rows = min(STAGE, letter - encoded.offsets[q])
        rose, fell = low_bits(rows), 0
        for word in range(words):
            inside = _read(text, encoded, edge - word * CELLS, end, band.letters)
            rose, fell = _stage(encoded, letter, rows, inside, band, word, rose, fell)
        corner += rows + _slide(band, words, rows)
        letter -= rows
        if not _has_cell_below(band, words, corner - limit):
            return -1
    return corner


def _read(text: Text, encoded: Encoded, edge: int, end: int, letters: Array) -> int:
    """Take the text of the word that ends at `edge`. Returns its cells that lie before `end`."""
    inside = _ALL & ~low_bits(clamp(edge - end, CELLS))
    if has_sets(encoded):
        low, high = _backwards(text, edge, 0), _backwards(text, edge, 1)
        letters[0] = 0
        for code in range(SET_BITS):
            cells = (low ^ ((code & 1) - 1)) & (high ^ ((code >> 1) - 1)) & inside
            for others in range(1 << code):
                letters[(1 << code) + others] = letters[others] | cells
    else:
        for plane in range(len(encoded.planes)):
            letters[plane] = _backwards(text, edge, plane)
    return inside


def _backwards(text: Text, edge: int, plane: int) -> int:
    """Read one plane of the CELLS codes before `edge`, the last in the lowest bit."""
    bits = len(text.planes)
    position = clamp(edge - CELLS, text.length - 1)
    first = reversed_bits(window(text.words, bits, position, plane))
    second = reversed_bits(window(text.words, bits, position + 32, plane))
    return (first << (CELLS - 32) | second >> (64 - CELLS)) >> clamp(CELLS - edge, CELLS)


def reversed_bits(word: int) -> int:
    """Put the 32 bits of a word in the opposite order."""
    word = ((word >> 1) & 0x5555_5555) | ((word & 0x5555_5555) << 1)
    word = ((word >> 2) & 0x3333_3333) | ((word & 0x3333_3333) << 2)
    word = ((word >> 4) & 0x0F0F_0F0F) | ((word & 0x0F0F_0F0F) << 4)
    word = ((word >> 8) & 0x00FF_00FF) | ((word & 0x00FF_00FF) << 8)
    return (word >> 16) | ((word & 0xFFFF) << 16)


def _stage(
    encoded: Encoded,
    letter: int,
    rows: int,
    inside: int,
    band: Band,
    word: int,
    rose: int,
    fell: int,
) -> tuple[int, int]:
    """Take one word through the rows before `letter`.

    `rose` and `fell` have a bit for each row: how the cell right of the word changed in it.
    Returns the same of the word's own last cell.
    """
    # In Myers's letters, `plus` and `minus` are Pv and Mv, `grew` and `shrank` Ph and Mh.
    plus, minus = band.plus[word], band.minus[word]
    last_rose, last_fell = 0, 0
    for row in range(rows):
        equal = _equal(encoded, encoded.wanted[letter - 1 - row], inside, band.letters)
        along = equal | minus
        equal |= (fell >> row) & 1
        across = (((equal & plus) + plus) ^ plus) | equal
        grew, shrank = (minus | ~(across | plus)) & _ALL, plus & across
        last_rose |= (grew >> (CELLS - 1)) << row
        last_fell |= (shrank >> (CELLS - 1)) << row
        grew, shrank = (grew << 1) | ((rose >> row) & 1), (shrank << 1) | ((fell >> row) & 1)
        plus, minus = (shrank | ~(along | grew)) & _ALL, grew & along
    band.plus[word], band.minus[word] = plus, minus
    return last_rose, last_fell


def _equal(encoded: Encoded, wanted: int, inside: int, letters: Array) -> int:
    """Mark the cells of the word in hand whose letter of the text matches `wanted`."""
    if has_sets(encoded):
        return letters[wanted]
    for plane in range(len(encoded.planes)):
        inside &= letters[plane] ^ (((wanted >> plane) & 1) - 1)
    return inside if wanted >= 0 else 0


def _slide(band: Band, words: int, cells: int) -> int:
    """Move the band to the left. Returns how much more its new edge is than its old."""
    leaving = low_bits(cells)
    change = popcount(band.plus[0] & leaving) - popcount(band.minus[0] & leaving)
    plus, minus = leaving, 0
    for done in range(words):
        word = words - 1 - done
        old_plus, old_minus = band.plus[word], band.minus[word]
        band.plus[word] = (old_plus >> cells) | (plus << (CELLS - cells))
        band.minus[word] = (old_minus >> cells) | (minus << (CELLS - cells))
        plus, minus = old_plus & leaving, old_minus & leaving
    return change


def _has_cell_below(band: Band, words: int, excess: int) -> bool:
    """Tell whether a cell is `excess` or more below the right edge. Only local minima can be."""
    for word in range(words):
        plus, minus = band.plus[word], band.minus[word]
        bottoms = minus & ~(minus >> 1) if popcount(minus) >= excess else 0
        while bottoms:
            so_far = bottoms ^ (bottoms - 1)
            if popcount(minus & so_far) - popcount(plus & so_far) >= excess:
                return True
            bottoms &= bottoms - 1
        if excess <= 0:
            return True
        excess += popcount(plus) - popcount(minus)
    return False
