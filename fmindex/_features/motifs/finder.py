"""The way of finding the hits of motifs, and of patterns in which some letters match each other.

The index finds each motif's seed (`spellings.py`), and the rest is verified on the text around
(`shift_and.py`). A motif with no rare seed is verified at every position, which is a scan.
"""

from collections.abc import Callable

import numpy as np

from fmindex._core import tasks
from fmindex._core.hits import Found, Hits
from fmindex._core.lanes import NEVER, Ranges, positions_of, row_weight, usual_stop
from fmindex._core.options import SearchOptions
from fmindex._core.search import count_rows, merge, per_pattern
from fmindex._core.store.texts import IndexedText
from fmindex._core.tasks import Finder, Segments, Span, TooMuch
from fmindex._features.inexact.encoded import Verified, Windows
from fmindex._features.inexact.windows import merged
from fmindex._io.patterns import Patterns
from fmindex._runtime.arrays import Array, joined
from fmindex._runtime.jit import run
from fmindex._runtime.threads import Pool

from .compiled import Motifs, Outlines, compile_motifs, row_cost, scan_cost
from .letter_sets import sets_of_bytes
from .shift_and import verify_motifs
from .spellings import compare_the_rest, spellings_in
from .syntax import NEEDED

_TASK_NANOSECONDS = 2e8  # of verifying at worst; more is split, for Ctrl-C's sake
_ELEMENT = 0.01  # nanoseconds that an element adds to a scan at worst, for each letter of the text


class MotifFinder(Finder):
    """This finder serves the options `motif`, `same` and `ignore_case`."""

    def __init__(self, segments: Segments, options: SearchOptions, pool: Pool) -> None:
        super().__init__(segments, options, pool)
        self._sets = sets_of_bytes(segments.text.alphabet, options)
        self.first_task = 4 if options.motif else 1024

    def prepared(self, patterns: Patterns, tick: Callable[[], None]) -> Patterns:
        return compile_motifs(patterns, self.segments.text, self.options, self._sets)

    def odd_letters(self, patterns: Patterns) -> Array:
        data, alphabet = patterns.letters.data, self.segments.text.alphabet
        is_odd = (alphabet.codes < 0 if alphabet.is_dna else self._sets.sizes == 0)[data]
        if not self.options.motif:
            return np.flatnonzero(is_odd)
        found = NEEDED.finditer(data.tobytes())
        needed = np.array([each.start() for each in found if each[1]], int)
        return needed[is_odd[needed]]

    def longest(self, patterns: Patterns) -> Array:
        assert isinstance(patterns, Motifs)
        return patterns.outlines.longest * (patterns.letters.lengths > 0)

    def find(self, patterns: Patterns, span: Span) -> Hits:
        found = joined([found for found, _ in self._search(patterns, span, counting=False)])
        places = Found(found.query, found.start)
        return merge(self.segments.text, len(patterns), places, found.length, found.distance)

    def count(self, patterns: Patterns, span: Span) -> Array:
        counts = [
            counted + np.bincount(found.query, minlength=len(counted))
            for found, counted in self._search(patterns, span, counting=True)
        ]
        return per_pattern(np.sum(counts, axis=0), len(patterns))

    def split(self, pattern: Patterns, span: Span, counting: bool) -> list[Span]:
        assert isinstance(pattern, Motifs)
        cost = scan_cost(self.segments.text) + _ELEMENT * len(pattern.elements.sets)
        return self.segments.split(span, min(4 * tasks.MAX_HITS, int(_TASK_NANOSECONDS / cost)))

    def _search(self, motifs: Patterns, span: Span, counting: bool) -> list[tuple[Verified, Array]]:
        """Give each share's hits, and for each query the number of those that were only counted."""
        assert isinstance(motifs, Motifs)
        fits = motifs.outlines.shortest < self.segments.text.layout.length
        queries = np.flatnonzero(fits & (motifs.letters.lengths > 0))
        if self.options.both_strands:
            queries = np.append(queries, 2 * len(motifs) - 1 - queries)
        return self.segments.search(span, _in_segments, motifs, queries, counting, scan=_scan)


def _scan(
    text: IndexedText, segments: range, motifs: Motifs, queries: Array, counting: bool, span: Span
) -> tuple[Verified, Array]:
    windows = _starting(motifs, queries, np.full(len(queries), span.start), span.stop)
    hits = verify_motifs(text, motifs, windows, span, tasks.MAX_HITS + 1)[0]
    return hits, np.zeros(2 * len(motifs), np.int64)


def _in_segments(
    text: IndexedText, segments: range, motifs: Motifs, queries: Array, counting: bool
) -> tuple[Verified, Array]:
    """Find the hits that these segments own. If `counting`, most are counted and not listed."""
    of = Outlines(*(np.append(each, each[::-1]) for each in motifs.outlines))  # of each query
    counts = np.zeros(2 * len(motifs), np.int64)
    seeded = queries[of.seed_size[queries] > 0]
    hits, windows, room = [], [], tasks.MAX_HITS
    for number in segments:
        segment, (start, owned_end, end) = text.segment(number), text.layout.bounds(number)
        stop = usual_stop(segment, not counting) if text.layout.stores_text else NEVER
        query, low, high, left = spellings_in(segment, motifs, seeded, stop)
        counted = np.zeros_like(query)
        if counting:  # count and empty the ranges in which each row is a hit
            ranges = Ranges(low, high, left + 1 - of.is_seed[query])
            run(count_rows, segment, ranges, counted, np.tile(counted, 2), steps=len(query))
        # Locate the other rows, unless a query has so many that a scan is quicker.
        rows = np.bincount(query, high - low, len(counts))
        is_scanned = (of.seed_size == 0) | (rows * row_cost(text) > (end - start) * scan_cost(text))
        np.add.at(counts, query, counted * ~is_scanned[query])
        sizes = (high - low) * ~is_scanned[query]
        if (room := room - int(sizes.sum()) * row_weight(segment)) < 0:
            raise TooMuch
        branch, at = positions_of(segment, low, sizes)
        query, left, at = query[branch], left[branch], at - left[branch]
        if steps := int(left.sum()):
            args = text.packed, motifs.sets, motifs.elements, query, left, at
            run(compare_the_rest, *args, steps=steps)
        is_hit = of.is_seed[query] > 0
        own = np.flatnonzero(is_hit & (start <= at) & (at < owned_end))
        hits.append(Verified(query[own], at[own], of.longest[query[own]], np.zeros_like(own)))
        windows.append(_around_seeds(of, query[~is_hit], at[~is_hit]))
        # The index cannot see a hit that runs past the segment's end, nor one of a scanned query.
        unseen = end - of.longest[queries] + 1 if end < text.layout.length - 1 else owned_end
        unseen = np.where(is_scanned[queries], start, unseen).clip(start)
        some = unseen < owned_end
        windows.append(_starting(motifs, queries[some], unseen[some], owned_end))
    whole = merged(windows)
    elements = np.diff(motifs.elements.offsets)
    costs = scan_cost(text) + _ELEMENT * np.append(elements, elements[::-1])
    if (whole.stops - whole.starts) @ costs[whole.queries] > 2 * _TASK_NANOSECONDS:
        raise TooMuch
    owned = Span(text.layout.bounds(segments[0]).start, owned_end)
    return joined([*hits, verify_motifs(text, motifs, whole, owned, tasks.MAX_HITS + 1)[0]]), counts


def _around_seeds(of: Outlines, queries: Array, positions: Array) -> Windows:
    """Give the windows that hold each query's hits with its seed at this position."""
    least, most = of.least_before[queries], of.most_before[queries]
    is_plus = queries < len(of.seed) // 2
    firsts = positions + np.where(is_plus, -most, of.seed_size[queries] + least)
    return Windows(queries, firsts.clip(0), firsts + most - least + 1)


def _starting(motifs: Motifs, queries: Array, firsts: Array, stop: int) -> Windows:
    """Give the windows that hold each query's hits with these starts."""
    motif = np.minimum(queries, 2 * len(motifs) - 1 - queries)
    shortest, longest = (each[motif] * (motif != queries) for each in motifs.outlines[:2])
    return Windows(queries, firsts + shortest, stop + longest)
