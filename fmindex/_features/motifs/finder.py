"""The way of finding hits where some letters match each other. It follows `_core/search.py`."""

from string import ascii_lowercase

import numpy as np

from fmindex._core import tasks
from fmindex._core.hits import Found, Hits
from fmindex._core.lanes import positions_of, row_weight
from fmindex._core.options import SearchOptions
from fmindex._core.search import merge
from fmindex._core.segment import Segment
from fmindex._core.store.texts import IndexedText
from fmindex._core.tasks import Finder, Segments, Span, TooMuch
from fmindex._io.alphabet import Alphabet
from fmindex._io.patterns import Patterns
from fmindex._runtime.arrays import Array, joined, offsets_of
from fmindex._runtime.jit import run
from fmindex._runtime.threads import Pool

from .spellings import Branches, Spellable, Trials, branch_backward, compare, count_whole

_NEVER = 1 << 62  # letters that must have matched, for a search that may not end early


class SameFinder(Finder):
    """It takes `same` and `ignore_case`."""

    first_task = 1024

    def __init__(self, segments: Segments, options: SearchOptions, pool: Pool) -> None:
        super().__init__(segments, options, pool)
        self._matches = _matching_codes(segments.text.alphabet, options)
        self._codes = np.nonzero(self._matches)[1].copy(), offsets_of(self._matches.sum(axis=1))

    def find(self, patterns: Patterns, span: Span) -> Hits:
        found = joined([found for found, _ in self._search(patterns, span, counting=False)])
        lengths = patterns.letters.lengths[found.query]
        return merge(self.segments.text, len(patterns), found, lengths)

    def count(self, patterns: Patterns, span: Span) -> Array:
        total = np.zeros(len(patterns), np.int64)
        for found, counts in self._search(patterns, span, counting=True):
            total += counts + np.bincount(found.query, minlength=len(total))
        return total

    def split(self, pattern: Patterns, span: Span, counting: bool) -> list[Span]:
        return self.segments.split(span, tasks.MAX_HITS)

    def odd_letters(self, patterns: Patterns) -> Array:
        return np.flatnonzero(np.diff(self._codes[1])[patterns.letters.data] == 0)

    def _search(self, patterns: Patterns, span: Span, counting: bool) -> list[tuple[Found, Array]]:
        letters = patterns.letters
        table = self._matches.view(np.uint8).ravel()
        spellable = Spellable(letters.data, letters.offsets, *self._codes, table)
        if self.segments.is_scanned(span):
            return self.segments.search(span, _scan, spellable, span)
        return self.segments.search(span, _in_segments, spellable, counting)


def _matching_codes(alphabet: Alphabet, options: SearchOptions) -> Array:
    """Make the table that says whether a byte of a pattern matches a code of the text.

    Groups are not merged: with DB and NB, a B matches D and N, but D does not match N.
    """
    folded = np.arange(256)
    if options.ignore_case or not alphabet.is_bytes:
        folded[list(ascii_lowercase.encode())] -= ord("a") - ord("A")
    equal = np.eye(256, dtype=bool)
    for group in options.same:
        members = folded[list(group)]
        equal[np.ix_(members, members)] = True
    letters = list(alphabet.letters.encode("latin-1"))
    matches = np.zeros((256, 256), bool)
    matches[:, : len(letters)] = equal[np.ix_(folded, folded[letters])]
    return matches


def _in_segments(
    text: IndexedText, segments: range, patterns: Spellable, counting: bool
) -> tuple[Found, Array]:
    """Find the hits that these segments own. If `counting`, most are counted and not listed."""
    lengths = np.diff(patterns.offsets)
    counts = np.zeros(len(lengths), np.int64)
    parts, room = [], tasks.MAX_HITS
    for number in segments:
        segment = text.segment(number)
        branches = _branches(text, segment, patterns)
        if counting:
            run(count_whole, segment, branches, counts, steps=len(branches.low))
        sizes = branches.high - branches.low
        if (room := room - int(sizes.sum()) * row_weight(segment)) < 0:
            raise TooMuch
        branch, positions = positions_of(segment, branches.low, sizes)
        owners, left = branches.pattern[branch], branches.left[branch]
        starts = positions - left
        is_owned = (segment.start <= starts) & (starts < segment.owned_end)
        parts.append(Found(owners[is_owned & (left == 0)], starts[is_owned & (left == 0)]))
        # The text settles the branches that ended early, and the hits too long for the overlap.
        early = is_owned & (left > 0)
        trials = [Trials(owners[early], starts[early], starts[early] + 1, left[early])]
        start, owned_end, end = text.layout.bounds(number)
        if end < text.layout.length - 1:
            long = np.flatnonzero(end - lengths + 1 < owned_end)
            firsts = (end - lengths[long] + 1).clip(start)
            trials.append(Trials(long, firsts, np.full(len(long), owned_end), lengths[long]))
        parts.append(_compared(text, patterns, joined(trials)))
    return joined(parts), counts


def _branches(text: IndexedText, segment: Segment, patterns: Spellable) -> Branches:
    """Search backward. Most searches need little room, so more is made only at need."""
    enough = segment.rows.bit_length() // len(segment.planes) + 3  # so that chance leaves no row
    if not text.layout.stores_text or row_weight(segment) > 1:
        enough = _NEVER
    room = 4 * len(patterns.offsets)
    while True:
        live, new, out = (Branches(*columns) for columns in np.empty((3, 4, room), np.int64))
        args = segment, patterns, enough, live, new, out
        if (ended := run(branch_backward, *args, steps=4 * len(patterns.letters))) >= 0:
            return Branches(*(column[:ended] for column in out))
        if room > tasks.MAX_HITS:
            raise TooMuch
        room *= 4


def _scan(
    text: IndexedText, segments: range, patterns: Spellable, span: Span
) -> tuple[Found, Array]:
    """Try the patterns at every start of a span."""
    lengths = np.diff(patterns.offsets)
    real = np.flatnonzero(lengths)
    starts, stops = np.full(len(real), span.start), np.full(len(real), span.stop)
    found = _compared(text, patterns, Trials(real, starts, stops, lengths[real]))
    return found, np.zeros_like(lengths)


def _compared(text: IndexedText, patterns: Spellable, trials: Trials) -> Found:
    starts = int((trials.stop - trials.first).sum())
    found = Found(*np.empty((2, min(starts, tasks.MAX_HITS)), np.int64))
    if not starts:
        return found
    packed = text.packed_around(trials.first, trials.stop + trials.length)
    count = run(compare, packed, patterns, trials, *found, steps=starts + int(trials.length.sum()))
    if count < 0:
        raise TooMuch
    return Found(found.query[:count].copy(), found.start[:count].copy())
