"""A batch of motifs as arrays, each with its *seed*: the part of it that the index searches for."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from fmindex._core.options import SearchOptions
from fmindex._core.store.texts import IndexedText
from fmindex._io.patterns import Patterns
from fmindex._runtime.arrays import Array, offsets_of
from fmindex._runtime.errors import InputError

from .letter_sets import ANYWHERE, LetterSets, SetMaker
from .syntax import LONGEST_SEED, BadMotif, Element, measures, parse

# Costs are in nanoseconds, and bear on speed alone.
STEP = 40  # of backward search
SCAN = 0.7  # a letter of the text
_VERIFY = 400  # a candidate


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
    gaps: Array  # its optional elements
    anchors: Array
    seed: Array  # the seed's first element, counted from the motif's
    seed_size: Array  # 0 if it has none, and the text must be scanned
    least_before: Array  # letters of a match before the seed
    most_before: Array
    is_seed: Array  # whether each hit of the seed is one of the motif


@dataclass(frozen=True)
class Motifs(Patterns):
    """In these patterns `letters` are the motifs as they were written. An empty one has no hit."""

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
    patterns: Patterns, text: IndexedText, options: SearchOptions, of_bytes: LetterSets
) -> Motifs:
    """Parse the patterns if they are motifs. Otherwise each letter is an element."""
    maker = SetMaker(text.alphabet, of_bytes, options.ignore_case)
    of_kind = _of_motifs if options.motif else _of_letters
    elements, outlines = of_kind(patterns, text, options, maker)
    sets = maker.finished()
    outlines.is_seed[:] = (outlines.seed_size == outlines.longest) & (outlines.anchors == 0)
    # The index does not see to it that a member stands after the right code.
    if len(tied := np.flatnonzero(sets.after != ANYWHERE) // sets.alphabet_size):
        places = np.flatnonzero(np.isin(elements.sets, tied))
        outlines.is_seed[elements.offsets.searchsorted(places, "right") - 1] = False
    own: dict[str, Any] = {"sets": sets, "elements": elements, "outlines": outlines}
    return Motifs(**vars(patterns) | own)


def _of_letters(
    patterns: Patterns, text: IndexedText, options: SearchOptions, maker: SetMaker
) -> tuple[Elements, Outlines]:
    """Make each letter an element. The seed is the last ones, or all if no text is stored."""
    letters, lengths = patterns.letters, patterns.letters.lengths
    sets, offsets = letters.data.astype(np.int32), letters.offsets.copy()
    if options.ignore_case:
        for i in np.unique(letters.owners(np.flatnonzero(letters.data > 127))).tolist():
            sets[offsets[i] : offsets[i + 1]] = maker.of_text(letters[i])
    size = lengths.clip(0, LONGEST_SEED if text.layout.stores_text else None)
    seed, none = lengths - size, np.zeros_like(size)
    elements = Elements(offsets, sets, np.ones_like(sets), np.zeros_like(sets))
    return elements, Outlines(lengths, lengths, none, none, seed, size, seed, seed, none.copy())


def _of_motifs(
    patterns: Patterns, text: IndexedText, options: SearchOptions, maker: SetMaker
) -> tuple[Elements, Outlines]:
    """Parse each motif, and choose its seed by how common its letters are in the first segment."""
    parsed = []
    for number, motif in enumerate(patterns.letters.tolist()):
        try:
            parsed.append(parse(motif, text.alphabet.is_bytes, options.circular, maker))
        except BadMotif as error:
            raise InputError(f"{patterns.describe(number)}: {error}") from None
    table = np.array([each for own, _ in parsed for each in own], np.int32).reshape(-1, 3)
    sets, counts = maker.finished(), np.diff(text.segment(0).c_array)
    shares = {n: counts[sets.members(n)].sum() / max(1, counts.sum()) for n in set(table[:, 0])}
    facts = {n: (int(sets.sizes[n]), float(share)) for n, share in shares.items()}
    rows = []
    for own, anchors in parsed:
        seed, size = _cheapest_seed(own, facts, text)
        rows.append((*measures(own), anchors, seed, size, *measures(own[:seed])[:2], 0))
    offsets = offsets_of(np.array([len(own) for own, _ in parsed]))
    return Elements(offsets, *table.T.copy()), Outlines(*np.array(rows, np.int64).T.copy())


def row_cost(text: IndexedText) -> float:
    """Give the cost of locating a row of a seed, and verifying the motif there."""
    return STEP * text.layout.sample_rate / 2 + _VERIFY * (1 if text.layout.stores_text else 50)


def scan_cost(text: IndexedText) -> float:
    """Give the cost of scanning a letter, which a compact index must first extract."""
    return SCAN * (1 if text.layout.stores_text else 50)


def _cheapest_seed(
    elements: list[Element], facts: dict[int, tuple[int, float]], text: IndexedText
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
