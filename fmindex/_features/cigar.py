"""`--cigar` adds a column that shows where each hit's mismatches and gaps fall.

The plain way fills the table of edit distances between the pattern and the hit, and walks back
from its last cell. A cell's value never falls along a *diagonal*, so it is enough to know how far
each diagonal gets with 0, 1, 2 ... edits: Ukkonen, "Algorithms for approximate string matching"
(1985). The walk back takes a gap only where it must, which leaves gaps as far left as they can be.
"""

from typing import NamedTuple

import numpy as np

from fmindex._core.columns import Column
from fmindex._core.hits import Hits
from fmindex._core.letters import matched
from fmindex._core.tasks import Finder
from fmindex._io.patterns import Patterns
from fmindex._io.table import Cells, Names, put, put_number
from fmindex._runtime.arrays import Array, Strings
from fmindex._runtime.jit import run

MATCH, MISMATCH, INSERTION, DELETION = b"=XID"
_NOWHERE = -(1 << 30)


class Alignable(NamedTuple):
    """These are hits to align, and the rules to align them by."""

    patterns: Names
    letters: Names  # of each hit, on its strand
    pattern: Array
    distance: Array
    matches: Array  # entry 256 a + b says whether a in a pattern matches b in the text
    head: int
    tail: int
    indels: bool


def cigar_column(finder: Finder) -> Column:
    """Give the column `cigar`."""
    options, alphabet = finder.options, finder.segments.text.alphabet
    codes = alphabet.codes
    matches = (codes[:, None] == codes) & (codes >= 0)
    if alphabet.is_dna:  # a code that is not to match has become a Z
        matches = (alphabet.sets(True)[:, None] & alphabet.sets(False)) != 0
    rules = matches.view(np.uint8).ravel(), options.exact_head, options.exact_tail, options.indels

    def cells(patterns: Patterns, hits: Hits) -> list[Cells]:
        if not hits.distance.any():
            lengths, which = np.unique(hits.end - hits.start, return_inverse=True)
            return [Cells(which, Strings.of([b"%d=" % length for length in lengths]))]
        letters = matched(finder.read, hits)
        both = (Names(each.data, each.offsets) for each in (patterns.letters, letters))
        alignable = Alignable(next(both), next(both), hits.pattern, hits.distance, *rules)
        most = int(hits.distance.max())
        furthest = np.empty((most + 1) ** 2 if options.indels else 0, np.int32)
        steps = np.empty(int(letters.lengths.max()) + most, np.uint8)
        size = (len(str(len(steps))) + 1) * int((2 * hits.distance + 1).sum())
        out = Names(np.empty(size, np.uint8), np.zeros(len(hits) + 1, np.int64))
        run(write_cigars, alignable, furthest, steps, out, steps=len(letters.data) + size)
        return [Cells(np.arange(len(hits)), Strings(out.letters[: out.offsets[-1]], out.offsets))]

    return Column("cigar", cells)


def write_cigars(hits: Alignable, furthest: Array, steps: Array, out: Names) -> None:
    """Align each hit, and write each run of equal steps as its length and its letter."""
    for hit in range(len(hits.pattern)):
        left = _walk_back(hits, hit, furthest, steps)
        at = out.offsets[hit]
        while left:
            first = left
            while left and steps[left - 1] == steps[first - 1]:
                left -= 1
            at = put(out.letters, put_number(out.letters, at, first - left), steps[first - 1])
        out.offsets[hit + 1] = at


def _walk_back(hits: Alignable, hit: int, furthest: Array, steps: Array) -> int:
    """Put a hit's steps in `steps`, from the last to the first. Returns how many there are."""
    ours, theirs = hits.patterns.offsets[hits.pattern[hit]], hits.letters.offsets[hit]
    rows = hits.patterns.offsets[hits.pattern[hit] + 1] - ours
    columns = hits.letters.offsets[hit + 1] - theirs
    edits = hits.distance[hit]
    head = hits.head if edits else rows  # an exact hit is all head
    tail = hits.tail if edits else 0
    i, j = rows - head - tail, columns - head - tail
    ours, theirs = ours + head, theirs + head
    if hits.indels:
        _fill(hits, ours, theirs, i, j, edits, furthest)
    count = _put_matches(steps, 0, tail)
    while i > 0 or j > 0:
        if i > 0 and j > 0 and _is_match(hits, ours + i - 1, theirs + j - 1):
            step = MATCH
        elif not hits.indels or (j > 0 and 0 <= i - 1 <= _reach(furthest, edits - 1, j - i)):
            step = MISMATCH
        elif j == 0 or 0 <= i - 1 <= _reach(furthest, edits - 1, j - i + 1):
            step = INSERTION
        else:
            step = DELETION
        i -= step != DELETION
        j -= step != INSERTION
        edits -= step != MATCH
        count = put(steps, count, step)
    return _put_matches(steps, count, head)


def _fill(
    hits: Alignable, ours: int, theirs: int, rows: int, columns: int, edits: int, furthest: Array
) -> None:
    """Find how many of the pattern's letters each diagonal aligns, with fewer than `edits`.

    On diagonal d, those stand against d more letters of the text.
    """
    for spent in range(edits):
        for diagonal in range(-spent, spent + 1):
            changed = _reach(furthest, spent - 1, diagonal) + 1 if spent else 0
            inserted = _reach(furthest, spent - 1, diagonal + 1) + 1
            deleted = _reach(furthest, spent - 1, diagonal - 1)
            last = min(rows, columns - diagonal)
            i = min(max(changed, inserted, deleted), last)
            if i < max(0, -diagonal):
                i = _NOWHERE
            while 0 <= i < last and _is_match(hits, ours + i, theirs + i + diagonal):
                i += 1
            furthest[spent * spent + spent + diagonal] = i


def _reach(furthest: Array, spent: int, diagonal: int) -> int:
    """Look up a diagonal. The rows of `furthest` have 1, 3, 5 ... cells, for 0, 1, 2 ... edits."""
    return furthest[spent * spent + spent + diagonal] if abs(diagonal) <= spent else _NOWHERE


def _is_match(hits: Alignable, ours: int, theirs: int) -> bool:
    return hits.matches[256 * hits.patterns.letters[ours] + hits.letters.letters[theirs]] != 0


def _put_matches(steps: Array, at: int, count: int) -> int:
    for i in range(at, at + count):
        steps[i] = MATCH
    return at + count
