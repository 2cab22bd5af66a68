"""Matching a motif against the text itself, at many starts at once.

The plain way tries each start in turn, and backtracks at each gap. Here a *vector* has a bit for
each position of a *tile* of the text. From the last element to the first, one shift and one AND
keep the positions from which the rest of the motif matches:

    text             C A A C A C
    C                1 0 0 1 0 1
    x(0,1) C         1 0 1 1 1 1
    A x(0,1) C       0 1 1 0 1 0

It is Shift-And with classes and bounded gaps, as in Navarro and Raffinot, "Fast and simple
character classes and bounded gaps pattern matching" (2003). Their bits run along the motif, and
ours along the text. For the minus strand, a tile holds the text's reverse complement.
"""

from typing import NamedTuple

import numpy as np

from fmindex._core.search import pattern_and_strand
from fmindex._core.store.texts import IndexedText
from fmindex._core.tasks import Span
from fmindex._core.text import Text
from fmindex._features.inexact.band import reversed_bits
from fmindex._features.inexact.encoded import HIT, Verified, Windows, put_hit
from fmindex._features.inexact.windows import filled
from fmindex._io.alphabet import SEPARATOR
from fmindex._runtime.arrays import Array
from fmindex._runtime.bits import WORD, clamp, count_below, low_bits, trailing_zeros
from fmindex._runtime.jit import run

from .compiled import Elements, Motifs, Outlines
from .letter_sets import ANYWHERE, LINE_END, LetterSets
from .syntax import AT_END, AT_START, MOST_COUNT

TILE = 1 << 14  # starts; the vectors of so many stay in the processor's first cache
_SLOTS = 256  # sets whose vectors are kept
_SEPARATOR = SEPARATOR[0]
# A tile's vectors, after its 8 planes. Each optional element then has two: the positions from which
# the elements after it match, and those of its own letters.
_LETTERS, _EDGES, _TERM, _ALIVE, _SPARE, _RUN, _LONGER_RUN, _OPTIONAL = range(8, 16)


class Gaps(NamedTuple):
    """These arrays have an entry for each optional element of a motif, the last one first."""

    before: Array  # the fewest letters of a match before it
    times: Array
    read: Array  # the position up to which `_optional_letters` has read
    best: Array  # the last one so far from which the rest matches


class Tile(NamedTuple):
    """This is the room that the kernel works in. Widths are in words of 32 positions."""

    size: int  # starts
    vectors: Array
    width: int  # of a vector
    slots: Array  # each has a part of one set's vector
    slot_width: int
    in_slots: Array  # for each slot: its set, and the word at which it begins
    gaps: Gaps


def verify_motifs(
    text: IndexedText, motifs: Motifs, windows: Windows, span: Span, most_hits: int
) -> tuple[Verified, Array]:
    """Give the hits in the windows that start in the span, and the window of each.

    On the minus strand a window holds the ends of hits, since that is where the motif begins.
    """
    if not len(windows.queries):
        return Verified(*[windows.queries] * 4), windows.queries
    elements, outlines = motifs.elements, motifs.outlines
    motif, strand = pattern_and_strand(windows.queries, len(motifs))
    longest, widths = outlines.longest[motif], windows.stops - windows.starts
    packed = text.packed_around(
        windows.starts - 1 - longest * (strand < 0), windows.stops + 1 + longest * (strand > 0)
    )
    slack = int((longest - outlines.shortest[motif]).max())
    tile = _room(int(longest.max()), slack, int(outlines.gaps[motif].max()))
    out = np.empty(HIT * min(int(widths.sum()), most_hits + slack), np.int64)
    steps = ((widths + longest) / 32 + 4) @ (np.diff(elements.offsets)[motif].clip(0, 50) + 10)
    args = motifs.sets, elements, outlines, windows, span.start, span.stop, tile, out
    used = run(match_motifs, packed, text.hole_letters, *args, steps=steps)
    window, start, length, distance = filled(out, used).T.copy()
    return Verified(windows.queries[window], start, length, distance), window


def _room(longest: int, slack: int, gaps: int) -> Tile:
    """Make a tile for motifs with up to so many letters, optional letters and optional elements."""
    size = max(TILE, slack)  # each tile reads on for so many letters, which should not be most
    width = (size + longest) // 32 + 8
    slot_width = 2 * ((size + slack + MOST_COUNT) // 32 + 8)
    vectors = np.empty((_OPTIONAL + 2 * gaps) * width + MOST_COUNT, np.uint32)
    slots = np.empty((_SLOTS + 1) * slot_width, np.uint32)
    in_slots, of_gaps = np.empty(2 * _SLOTS, np.int64), Gaps(*np.empty((4, gaps), np.int64))
    return Tile(size, vectors, width, slots, slot_width, in_slots, of_gaps)


def match_motifs(
    text: Text,
    hole_letters: Array,
    sets: LetterSets,
    elements: Elements,
    outlines: Outlines,
    windows: Windows,
    first_start: int,
    stop_start: int,
    tile: Tile,
    out: Array,
) -> int:
    """Put the windows' hits in `out`, and return the part used, or -1 if it is too small."""
    used = 0
    for w in range(len(windows.queries)):
        m = min(windows.queries[w], 2 * len(outlines.seed) - 1 - windows.queries[w])
        sign = 1 if m == windows.queries[w] else -1
        last = min(windows.stops[w], text.length)
        for first in range(windows.starts[w], last, tile.size):
            # Bit i stands for `origin + sign * i`. A word is left before the first start.
            size = min(tile.size, last - first)
            origin = (first & ~31) - 32 if sign > 0 else ((first + size) | 31) + 33
            low = first - origin if sign > 0 else origin - (first + size - 1)
            words = ((low + size + outlines.longest[m]) >> 5) + 1
            _load(text, hole_letters, origin, sign, words, tile)
            gaps = _match(text, sets, elements, outlines, m, low, low + size, tile)
            alive = _vector(tile, _ALIVE, 0)
            for word in range(low >> 5, ((low + size - 1) >> 5) + 1 if gaps >= 0 else 0):
                bits = alive[word] & WORD
                while bits:
                    bit = 32 * word + trailing_zeros(bits)
                    bits &= bits - 1
                    if low <= bit < low + size:
                        length = outlines.shortest[m] + _optional_letters(tile, gaps, bit)
                        start = origin + bit if sign > 0 else origin - bit - length
                        if first_start <= start < stop_start:
                            if used == len(out):
                                return -1
                            used = put_hit(out, used, w, start, length, 0)
    return used


def _vector(tile: Tile, number: int, word: int) -> Array:
    return tile.vectors[number * tile.width + word : len(tile.vectors)]


def _load(text: Text, hole_letters: Array, origin: int, sign: int, words: int, tile: Tile) -> None:
    """Copy the text's planes, and mark where it has letters, and where records end."""
    bits = len(text.planes)
    low = origin if sign > 0 else origin - 32 * words
    first, stop = max(0, -low >> 5), min(words, ((text.length - low) >> 5) + 1)  # within the text
    for plane in range(bits):
        stored = text.words[((low >> 5) + first) * bits + plane : len(text.words)]
        vector = _vector(tile, plane, first if sign > 0 else words - stop)
        for w in range(stop - first if sign > 0 else 0):
            vector[w] = stored[w * bits] & WORD
        for w in range(stop - first if sign < 0 else 0):
            vector[stop - first - 1 - w] = reversed_bits(stored[w * bits] & WORD) ^ WORD
    letters, edges = _vector(tile, _LETTERS, 0), _vector(tile, _EDGES, 0)
    for w in range(words):
        letters[w], edges[w] = WORD, 0
    hole = count_below(text.hole_ends, low + 1) - 1  # first comes what lies before the text
    start, end, is_edge = low, 0, True
    while start < low + 32 * words:
        first = max(0, start - origin if sign > 0 else origin - end)
        stop = min(32 * words, end - origin if sign > 0 else origin - start)
        for w in range(first >> 5, (stop + 31) >> 5):
            inside = low_bits(clamp(stop - 32 * w, 32)) & ~low_bits(clamp(first - 32 * w, 32))
            letters[w] &= inside ^ WORD
            edges[w] |= inside * is_edge
        hole += 1
        if hole == len(hole_letters):
            break
        start, end = text.hole_starts[hole], text.hole_ends[hole]
        is_edge = hole_letters[hole] == _SEPARATOR
    for slot in range(_SLOTS):
        tile.in_slots[2 * slot] = -1


def _match(
    text: Text,
    sets: LetterSets,
    elements: Elements,
    outlines: Outlines,
    m: int,
    low: int,
    high: int,
    tile: Tile,
) -> int:
    """Find the bits from `low` to `high` at which motif m starts, and leave them in _ALIVE.

    Returns how many optional elements it has, or -1 as soon as no start is left.
    """
    first_start = low
    low, high = low + outlines.shortest[m], high + outlines.longest[m]  # where the rest may start
    first, count = low >> 5, (high >> 5) + 1 - (low >> 5)
    alive, spare, gaps = _ALIVE, _SPARE, 0
    ends = _vector(tile, alive, first)
    for w in range(count):
        ends[w] = WORD
    if outlines.anchors[m] & AT_END:
        _compare(text, sets, LINE_END, first, count, tile, ends)
    for e in range(elements.offsets[m + 1] - 1, elements.offsets[m] - 1, -1):
        times, is_optional = elements.times[e] + 0, elements.is_optional[e]
        low -= 0 if is_optional else times
        first, count = low >> 5, (high >> 5) + 1 - (low >> 5)
        high -= times
        run = _in_set(text, sets, elements.sets[e], first, count, tile)
        if is_optional:
            _copy(_vector(tile, alive, first), _vector(tile, _OPTIONAL + 2 * gaps, first), count)
            _copy(run, _vector(tile, _OPTIONAL + 2 * gaps + 1, first), count)
            tile.gaps.before[gaps], tile.gaps.times[gaps] = low - first_start, times
            tile.gaps.read[gaps] = -1
            gaps += 1
        # `run` marks where `size` letters of the set follow, so a count takes log(count) steps.
        # One or two optional steps of each size reach all numbers up to it.
        size, longer = 1, _RUN
        while times:
            steps = 2 - (times & 1) if is_optional else times & 1
            for _ in range(steps):
                after, before = _vector(tile, alive, first), _vector(tile, spare, first)
                if not _shift_and(after, size, run, WORD * is_optional, before, count):
                    return -1
                alive, spare = spare, alive
            times = (times - steps) >> 1
            if times:
                _shift_and(run, size, run, 0, _vector(tile, longer, 0), count)
                run, size, longer = _vector(tile, longer, 0), 2 * size, _RUN + _LONGER_RUN - longer
    starts = _vector(tile, _ALIVE, first)
    _copy(_vector(tile, alive, first), starts, count)
    if outlines.anchors[m] & AT_START:
        edges = _vector(tile, _RUN, 0)
        _compare(text, sets, LINE_END, first - 1, count + 1, tile, edges)
        for w in range(count):
            starts[w] &= (edges[w] >> 31 | edges[w + 1] << 1) & WORD
    return gaps


def _shift_and(bits: Array, shift: int, mask: Array, kept: int, out: Array, count: int) -> int:
    """Move the bits back, mask them, and add those that are `kept`. Returns 0 if none is left."""
    ahead, skip = bits[shift >> 5 : len(bits)], shift & 31
    left = 0
    for w in range(count):
        word = ((ahead[w] >> skip | ahead[w + 1] << (32 - skip)) & mask[w]) | (bits[w] & kept)
        out[w] = word
        left |= word
    return left


def _copy(vector: Array, out: Array, count: int) -> None:
    for w in range(count):
        out[w] = vector[w]


def _in_set(text: Text, sets: LetterSets, number: int, first: int, count: int, tile: Tile) -> Array:
    """Give these words of a set's vector. Some before them are kept too, for the next elements."""
    slot = number % _SLOTS
    vector = tile.slots[slot * tile.slot_width : len(tile.slots)]
    if tile.in_slots[2 * slot] != number or tile.in_slots[2 * slot + 1] > first:
        begin = max(1, first - count - 4)
        _compare(text, sets, number, begin, first + count - begin, tile, vector)
        tile.in_slots[2 * slot], tile.in_slots[2 * slot + 1] = number, begin
    return vector[first - tile.in_slots[2 * slot + 1] : len(vector)]


def _compare(
    text: Text, sets: LetterSets, number: int, first: int, count: int, tile: Tile, out: Array
) -> None:
    """Mark the positions whose letter is in a set. For a large set, take those that are not.

    The set LINE_END also has what lies between records.
    """
    letters, term = _vector(tile, _LETTERS, first), _vector(tile, _TERM, 0)
    size = sets.sizes[number]
    is_large = size > max(4, sets.alphabet_size // 2)
    for w in range(count):
        out[w] = letters[w] & (WORD * is_large)
    if number == LINE_END:
        _copy(_vector(tile, _EDGES, first), out, count)
    for i in range(size if is_large else 0, sets.alphabet_size if is_large else size):
        entry = sets.alphabet_size * number + i
        code, after = sets.codes[entry], sets.after[entry]
        _copy(letters, term, count)
        for plane in range(len(text.planes)):
            vector, flip = _vector(tile, plane, first), WORD * (1 - ((code >> plane) & 1))
            for w in range(count):
                term[w] &= vector[w] ^ flip
            if after != ANYWHERE:
                vector, flip = _vector(tile, plane, first - 1), WORD * (1 - ((after >> plane) & 1))
                for w in range(count):
                    term[w] &= ((vector[w] >> 31 | vector[w + 1] << 1) & WORD) ^ flip
        for w in range(count):
            out[w] ^= term[w]


def _optional_letters(tile: Tile, count: int, start: int) -> int:
    """Count the letters that the optional elements take in the longest match from this start.

    Each takes as many as still let the rest match. A later start never takes it less far, so each
    element reads on from where it last stopped, and reads no position twice.
    """
    gaps, taken = tile.gaps, 0
    for gap in range(count - 1, -1, -1):
        rest = _vector(tile, _OPTIONAL + 2 * gap, 0)
        own = _vector(tile, _OPTIONAL + 2 * gap + 1, 0)
        first = start + gaps.before[gap] + taken
        at = max(first, gaps.read[gap])
        while True:
            if (rest[at >> 5] >> (at & 31)) & 1:
                gaps.best[gap] = at
            if at == first + gaps.times[gap] or not (own[at >> 5] >> (at & 31)) & 1:
                break
            at += 1
        gaps.read[gap] = at
        taken += gaps.best[gap] - first
    return taken
