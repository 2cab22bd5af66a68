"""Each *part* of the reference, which is some segments with their alleles, is searched apart.

A hit belongs to the part that holds the *anchor* of its first letter, which is that letter's place
in the reference (see `spelling.py`). So none is found twice.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np

from fmindex._core import tasks
from fmindex._core.hits import Hits, concatenate, no_hits, take
from fmindex._core.search import pattern_and_strand, per_pattern
from fmindex._core.store.stored import MAX_LENGTH
from fmindex._core.tasks import Span, TooMuch
from fmindex._core.text import SPARE_GROUPS, Text
from fmindex._features.inexact.encoded import Batch, Windows, encode_patterns
from fmindex._features.inexact.windows import verify
from fmindex._runtime.arrays import Array, pack_planes, read_only, spread
from fmindex._runtime.jit import run

from .alleles import WORD, as_sets
from .haplotypes import Haplotypes
from .seed_windows import Seeding
from .shard import Shard
from .shifts import OwnStarts, SharedHits, lift_over
from .spelling import SIZE, Request, spell

_WINDOW = 192  # letters; a narrow window has few variants, so many haplotypes share its work
_WINDOWS_AT_ONCE = 1 << 14
_STEPS_A_HIT = 100  # about, from a checkpoint


@dataclass(frozen=True, eq=False)
class HaplotypeSpan(Span):
    """A task wants the hits that start in this span of the reference, in these haplotypes."""

    haplotypes: Array

    @property
    def size(self) -> int:
        return (self.stop - self.start) * len(self.haplotypes)


class PartSearch:
    """This searches for one task's queries in one part of the reference."""

    def __init__(
        self,
        haplotypes: Haplotypes,
        segments: range,
        queries: Batch,
        span: HaplotypeSpan,
        check: Callable[[], None] = lambda: None,
    ) -> None:
        """`check` is called often, and raises an error once nobody waits for the answer."""
        self._haplotypes, self._segments, self._span = haplotypes, segments, span
        self._text = haplotypes.text
        self._check = check
        self._queries = queries
        self._patterns = len(queries) - queries.minus_strands
        self._encoded = encode_patterns(queries, self._text.alphabet)
        self._is_chosen = np.zeros(haplotypes.count + 1, bool)  # the last is for -1, or none
        self._is_chosen[span.haplotypes] = True

    def count(self) -> Array:
        """Count each pattern's hits. The counting may stop once all counts are past `max_hits`."""
        counts = np.zeros(len(self._queries), np.int64)
        most = self._queries.options.max_hits
        is_empty = self._queries.lengths[: self._patterns] == 0
        for _, shared in self._shared_hits(with_sets=False):
            np.add.at(counts, shared.query, shared.size)
            if most is not None and (is_empty | (per_pattern(counts, self._patterns) > most)).all():
                break
        return per_pattern(counts, self._patterns)

    def find(self) -> Hits:
        """Find the hits in all chosen haplotypes, in output order."""
        total = 0
        parts = [no_haplotype_hits()]
        for shard, shared in self._shared_hits(with_sets=True):
            total += int(shared.size.sum())
            if total > tasks.MAX_HITS and self._patterns * self._span.size > 1:
                raise TooMuch
            parts.append(self._lifted_over(shard, shared))
        return in_output_order(parts)

    def _shared_hits(self, with_sets: bool) -> Iterator[tuple[Shard, SharedHits]]:
        lengths = self._queries.lengths
        slack = self._encoded.limits * self._queries.options.indels
        tails = np.maximum(lengths - 1 + slack, 0)
        for shard, possible in self._windows():
            for batch in _narrow(possible, np.maximum(lengths, _WINDOW)):
                windows, choice, choices = self._by_record(shard, batch)
                request = Request(windows, choice, choices.ravel(), choices.shape[1], tails, slack)
                for spelled in spell(self._text, shard.alleles, self._encoded, request, with_sets):
                    self._check()
                    yield shard, self._verified(windows, *spelled)

    def _windows(self) -> Iterator[tuple[Shard, Windows]]:
        """Yield where hits may start: near the seeds, or anywhere if those are too common."""
        layout = self._text.layout
        haplotypes = self._haplotypes
        start = max(self._span.start, self._segments.start * layout.segment_size)
        is_last = self._segments.stop == layout.segment_count
        stop = self._span.stop if is_last else self._segments.stop * layout.segment_size
        stop = min(self._span.stop, stop)
        real = np.flatnonzero(self._queries.lengths)
        if start >= stop or not len(real):
            return
        spans = [Span(max(a, start), min(b, stop)) for a, b in pairwise(haplotypes.borders)]
        parts = [part for part in zip(haplotypes.shards, spans, strict=True) if part[1].size > 0]
        try:
            seeding = Seeding(haplotypes, self._segments, self._queries, self._encoded)
            found = [seeding.windows(shard, span, self._chosen(shard)) for shard, span in parts]
        except TooMuch:
            if self._patterns > 1:  # apart, only those with common seeds need every window
                raise
            ones = np.ones_like(real)
            found = [Windows(real, span.start * ones, span.stop * ones) for _, span in parts]
        for (shard, _), windows in zip(parts, found, strict=True):
            if len(windows.starts):
                yield shard, windows

    def _chosen(self, shard: Shard) -> Array:
        """Give the chosen haplotypes as a set of this shard's members."""
        return as_sets(self._is_chosen[shard.haplotypes])

    def _by_record(self, shard: Shard, windows: Windows) -> tuple[Windows, Array, Array]:
        """Cut windows where records end, and give each the chosen members that have its record.

        Windows with no such member are dropped. Each other has the number of its set of members.
        """
        first, last = map(self._text.record_of, (windows.starts, windows.stops - 1))
        w, record = spread(first, last + 1 - first)
        profiles = self._haplotypes.ploidy.profile_of[record]
        profiles, choice = np.unique(profiles, return_inverse=True)
        present = as_sets(self._haplotypes.present(profiles, shard.haplotypes))
        choices = present & self._chosen(shard)
        kept = np.asarray(choices.any(axis=1))[choice]
        bounds = self._text.record_starts
        w, record = w[kept], record[kept]
        starts = np.maximum(windows.starts[w], bounds[record])
        stops = np.minimum(windows.stops[w], bounds[record + 1])
        return Windows(windows.queries[w], starts, stops), choice[kept].astype(np.int32), choices

    def _verified(self, windows: Windows, codes: Array, groups: Array, sets: Array) -> SharedHits:
        """Find the hits in each group's letters, as in any text."""
        words = pack_planes(codes.clip(0), 2, len(codes) // 32 + 1 + SPARE_GROUPS).ravel()
        no_base = np.flatnonzero(codes < 0)
        text = Text((0, 1), len(codes), *map(read_only, (words, no_base, no_base + 1)))
        window, first, origin, in_window, size = groups[:, : SIZE + 1].T.copy()
        possible = Windows(windows.queries[window], first, first + in_window)
        found, group = verify(text, self._queries, self._encoded, possible, len(codes), likely=True)
        found = found._replace(start=found.start - first[group] + origin[group])
        return SharedHits(*found, windows.starts[window[group]], size[group], group, sets.ravel())

    def _lifted_over(self, shard: Shard, shared: SharedHits) -> Hits:
        """Give each hit once for each haplotype that has it, in that one's own coordinates."""
        order = np.argsort(shared.window_start, kind="stable")
        hits = SharedHits._make([*(column[order] for column in shared[:-1]), shared.sets])
        record = self._text.record_of(hits.window_start)
        chosen = self._chosen(shard)
        own = OwnStarts(np.empty_like(hits.start), *np.empty((2, hits.size.sum()), np.int64))
        shifts = np.empty(WORD * len(chosen), np.int64)
        args = hits, self._text.record_starts[record], chosen, shifts, own
        steps = _STEPS_A_HIT * len(hits.start) + len(own.starts)
        run(lift_over, shard.alleles, shard.checkpoints, *args, steps=steps)

        pattern, strand = pattern_and_strand(hits.query, self._patterns)
        starts = own.starts.clip(0, MAX_LENGTH)  # which only a damaged index passes
        each = partial(np.repeat, repeats=hits.size)
        places = each(pattern), each(record), starts, starts + each(hits.length), each(strand)
        in_reference = each(own.in_reference.clip(0, MAX_LENGTH))
        return Hits(*places, each(hits.distance), shard.haplotypes[own.members], in_reference)


def no_haplotype_hits() -> Hits:
    none = no_hits()
    return replace(none, haplotype=none.start, reference_start=none.start)


def in_output_order(parts: list[Hits]) -> Hits:
    """Join hits, and order them by pattern, haplotype, record, start and strand."""
    hits = concatenate(parts)
    assert hits.haplotype is not None
    owner = hits.pattern << 32 | hits.haplotype
    return take(hits, np.lexsort((2 * hits.start + (hits.strand < 0), hits.record, owner)))


def _narrow(windows: Windows, widths: Array) -> Iterator[Windows]:
    """Cut windows so that none is wider than its query's width, and yield them in batches."""
    widths = widths[windows.queries]
    ends = np.cumsum(-(-(windows.stops - windows.starts) // widths))
    for first in range(0, int(ends[-1]), _WINDOWS_AT_ONCE):
        numbers = np.arange(first, min(first + _WINDOWS_AT_ONCE, ends[-1]))
        w = np.searchsorted(ends, numbers, "right")
        stops = windows.stops[w] - (ends[w] - 1 - numbers) * widths[w]
        yield Windows(windows.queries[w], np.maximum(stops - widths[w], windows.starts[w]), stops)
