"""A batch of motifs as arrays, each with its *seed*: the part of it that the index searches for."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from fmindex._core.options import SearchOptions
from fmindex._core.store.texts import IndexedText
from fmindex._io.patterns import Patterns
from fmindex._runtime.arrays import Array, offsets_of
from fmindex._runtime.errors import InputError, option

from .letter_sets import ANYWHERE, LetterSets, SetMaker
from .syntax import LONGEST_SEED, BadMotif, Element, parse

# Costs are in nanoseconds, and bear on speed alone.
STEP = 40  # of backward search
SCAN = 0.7  # a letter of the text
_VERIFY = 400  # a candidate
_MOST_BITS = 1 << 28  # that `shift_and.py` may keep for one motif


class Elements(NamedTuple):
    """Motif m has the elements from `offsets[m]` to `offsets[m + 1]`."""

    offsets: Array
    sets: Array
    times: Array
    is_optional: Array


class Outlines(NamedTuple):
    """These arrays have an entry for each motif."""

    shortest: Array  # of its matches
    longest: Array
    anchors: Array
    seed: Array  # the seed's first element, counted from the motif's
    seed_size: Array  # 0 if it has none, and the text must be scanned
    least_before: Array  # letters of a match before the seed
    most_before: Array
    is_seed: Array  # whether each hit of the seed is one of the motif


@dataclass(frozen=True)
class Motifs(Patterns):
    """`letters` are the motifs as they were written. An empty one has no hit."""

    sets: LetterSets = field(kw_only=True)
    elements: Elements = field(kw_only=True)
    outlines: Outlines = field(kw_only=True)

    def slice(self, first: int, stop: int) -> Patterns:
        offsets = self.elements.offsets[first : stop + 1]
        own = (column[offsets[0] : offsets[-1]] for column in self.elements[1:])
        return Motifs(
            **vars(super().slice(first, stop)),
            sets=self.sets,
            elements=Elements(offsets - offsets[0], *own),
            outlines=Outlines(*(column[first:stop] for column in self.outlines)),
        )


def compile_motifs(
    patterns: Patterns, text: IndexedText, options: SearchOptions, equal: Array
) -> Motifs:
    """Parse the patterns if they are motifs. Otherwise each letter is an element."""
    maker = SetMaker(text.alphabet, options, equal)
    of_kind = _of_motifs if options.motif else _of_letters
    elements, outlines = of_kind(patterns, text, options, maker)
    sets = maker.finished()
    is_seed = (outlines.seed_size == outlines.longest) & (outlines.anchors == 0)
    if (is_tied := (sets.after != ANYWHERE).reshape(len(sets.sizes), -1).sum(axis=1)).any():
        is_seed &= np.diff(offsets_of(is_tied[elements.sets])[elements.offsets]) == 0
    outlines = outlines._replace(is_seed=is_seed.view(np.uint8))
    own: dict[str, Any] = {"sets": sets, "elements": elements, "outlines": outlines}
    return Motifs(**vars(patterns) | own)


def _of_letters(
    patterns: Patterns, text: IndexedText, options: SearchOptions, maker: SetMaker
) -> tuple[Elements, Outlines]:
    """The seed is a pattern's last letters, or all of it if the index stores no text."""
    letters, lengths = patterns.letters, patterns.letters.lengths
    sets, offsets = letters.data.astype(np.int32), letters.offsets.copy()
    if options.ignore_case:
        for i in np.unique(letters.owners(np.flatnonzero(letters.data > 127))).tolist():
            sets[offsets[i] : offsets[i + 1]] = maker.of_text(letters[i])
    size = lengths.clip(0, LONGEST_SEED if text.layout.stores_text else None)
    seed, none = lengths - size, np.zeros_like(size)
    elements = Elements(offsets, sets, np.ones_like(sets), np.zeros_like(sets))
    return elements, Outlines(lengths, lengths, none, seed, size, seed, seed, none)


def _of_motifs(
    patterns: Patterns, text: IndexedText, options: SearchOptions, maker: SetMaker
) -> tuple[Elements, Outlines]:
    parsed = [_parsed(patterns, i, text, options, maker) for i in range(len(patterns))]
    members = maker.members()
    counts = np.diff(text.segment(0).c_array)[: members.shape[1]]
    shares = (members @ counts + 1) / (counts.sum() + 1)
    facts = list(zip(members.sum(axis=1).tolist(), shares.tolist(), strict=True))
    rows = []
    for own, anchors in parsed:
        seed, size = _cheapest_seed(own, facts, text)
        rows.append((*_lengths(own), anchors, seed, size, *_lengths(own[:seed]), 0))
    table = np.array([each for own, _ in parsed for each in own], np.int32).reshape(-1, 3)
    offsets = offsets_of(np.array([len(own) for own, _ in parsed]))
    return Elements(offsets, *table.T.copy()), Outlines(*np.array(rows, np.int64).T.copy())


def _lengths(elements: list[Element]) -> tuple[int, int]:
    """Give the fewest and the most letters that these elements take."""
    return sum(e.times for e in elements if not e.is_optional), sum(e.times for e in elements)


def _parsed(
    patterns: Patterns, number: int, text: IndexedText, options: SearchOptions, maker: SetMaker
) -> tuple[list[Element], int]:
    try:
        elements, anchors = parse(patterns.letters[number], text.alphabet.is_bytes, maker)
        if anchors and options.circular:
            raise BadMotif(
                f"a ring has no start and no end; drop the anchor, or {option('circular')}"
            )
        gaps, longest = sum(e.is_optional for e in elements), _lengths(elements)[1]
        if (2 * gaps + 20) * longest > _MOST_BITS:
            raise BadMotif(
                f"a motif of {longest:,} letters and {gaps:,} gaps is too large; cut it up"
            )
    except BadMotif as error:
        raise InputError(f"{patterns.describe(number)}: {error}") from None
    return elements, anchors


def row_cost(text: IndexedText) -> float:
    """Give the cost of locating a row of a seed, and verifying the motif there."""
    return STEP * text.layout.sample_rate / 2 + _VERIFY * (1 if text.layout.stores_text else 50)


def scan_cost(text: IndexedText) -> float:
    """Give the cost of scanning a letter, which a compact index must first extract."""
    return SCAN * (1 if text.layout.stores_text else 50)


def _cheapest_seed(
    elements: list[Element], facts: list[tuple[int, float]], text: IndexedText
) -> tuple[int, int]:
    """Give the first and the number of the single letters in a row that cost least to search for.

    `facts` has each set's size, and its share of the text. No letters means that a scan is cheaper.
    """
    rows, locating = text.layout.bounds(0).end, row_cost(text)
    best = rows * scan_cost(text), 0, 0
    for stop in range(len(elements), 0, -1):
        spellings, found, cost = 1, float(rows), 0.0
        for first in range(stop - 1, max(stop - LONGEST_SEED, 0) - 1, -1):
            letter_set, times, is_optional = elements[first]
            size, share = facts[letter_set]
            cost += min(spellings, found) * size * STEP
            if times > 1 or is_optional or cost > best[0]:
                break
            spellings, found = spellings * size, found * share
            best = min(best, (cost + found * locating, first, stop - first))
        if best[0] < LONGEST_SEED * STEP:  # to look on would cost more than it can save
            break
    return best[1:]
