"""A batch of reads, and the scoring of the places where they may belong."""

from typing import NamedTuple

import numpy as np

from .._arrays import Array, Strings, offsets_of, pack_planes
from .._fm.backward import Queries
from .._fm.packed_text import SPARE_GROUPS
from .._jit import run
from .._search.work import Batch, Options
from .._store.stored import IndexedText
from . import scoring
from .reads import MAX_READ
from .scoring import BAND, CLIP, GAP_EXTEND, GAP_OPEN, NEVER, WIDTH, Places, Reference, Room
from .seeds import Anchors, seed_length

TEXT_BITS = 36  # a query, a text position and a place in a read share one sort key

_READ_BITS = MAX_READ.bit_length()
_GAPPED_TRIES = 10  # for each read
_CONTENDER = 35  # points below a read's best that a place can be and still bear on the choice
_MOST_PLACES = 256  # for each read


class Alignments(NamedTuple):
    start: Array  # within the record
    end: Array
    score: Array
    differences: Array
    cigar_and_md: list[bytes]


def take(places: Places, chosen: Array) -> Places:
    return Places(*(column[chosen] for column in places))


def new_places(query: Array, record: Array, diagonal: Array) -> Places:
    return Places(query, record, diagonal, *np.zeros((3, len(query)), np.int64))


class Scorer:
    """Of n reads, query r is read r, and query 2n - 1 - r is its reverse complement."""

    def __init__(self, text: IndexedText, reads: Strings) -> None:
        self.text, self.lengths = text, reads.lengths
        self._batch = Batch(reads, np.zeros(len(reads), np.int64), Options(both_strands=True))
        self.letters = self._batch.stranded().letters
        codes, offsets = text.alphabet.encode(self.letters.data), self.letters.offsets
        words = pack_planes(codes, 2, len(codes) // 32 + SPARE_GROUPS).ravel()
        self.queries = Queries(codes, words, np.array(offsets[:-1]), np.array(offsets[1:]))
        # A read needs bwa's score of 30; a short one less, but more than chance gives.
        self.least_scores = np.clip(self.lengths * 3 // 5, min(seed_length(text) + 3, 30), 30)
        self._reference = Reference(text.packed, text.record_starts, text.gap_letters)
        self._longest = longest = int(self.lengths.max())
        rows = np.empty((2, WIDTH + 1), np.int32)
        ways, steps = np.empty(longest * WIDTH, np.int8), np.empty(3 * longest + WIDTH, np.int8)
        self._room = Room(np.empty(longest + 2 * BAND, np.int8), rows[0], rows[1], ways, steps)

    def reads_of(self, places: Places) -> Array:
        return self._batch.pattern_and_strand(places.query)[0]

    def on_minus(self, places: Places) -> Array:
        return places.query >= len(self.lengths)

    def from_anchors(self, anchors: Anchors) -> Places:
        """One place for each diagonal and record that has an anchor."""
        record_starts = self.text.record_starts[self.text.record_of(anchors.position)]
        overhang = (record_starts - anchors.diagonal).clip(0)
        keys = np.sort(
            (anchors.query << TEXT_BITS | anchors.diagonal + overhang) << _READ_BITS | overhang
        )
        keys = keys[np.diff(keys, prepend=-1) > 0]
        start = keys >> _READ_BITS & (1 << TEXT_BITS) - 1
        diagonal = start - (keys & (1 << _READ_BITS) - 1)
        return new_places(keys >> TEXT_BITS + _READ_BITS, self.text.record_of(start), diagonal)

    def score(self, places: Places) -> Places:
        """Score each place without gaps, and then the likeliest to gain by them with gaps."""
        whole, reads = np.empty(len(places.query), bool), self.reads_of(places)
        args = self._reference, self.queries, places
        run(scoring.score_ungapped, *args, self._room, whole, steps=len(whole) * self._longest / 2)
        best = self.best_scores(places)[reads]
        may_gain = places.score < self.lengths[reads] + GAP_OPEN + GAP_EXTEND
        # A real gap cuts the ungapped alignment short, unless it lies near an end.
        worth = np.where(whole, places.score >= best + CLIP, 3 * (places.score - 2 * CLIP) >= best)
        hopeful = np.flatnonzero(may_gain & worth)
        chosen = hopeful[ranks(reads[hopeful], places.score[hopeful]) < _GAPPED_TRIES]
        run(
            scoring.score_gapped,
            *args,
            chosen,
            self._room,
            steps=len(chosen) * self._longest * WIDTH,
        )
        return places

    def best_scores(self, places: Places) -> Array:
        best = np.full(len(self.lengths), NEVER)
        np.maximum.at(best, self.reads_of(places), places.score)
        return best

    def contenders(self, places: Places) -> tuple[Places, Array]:
        """The distinct places that matter, by read, and where each read's places start."""
        reads = self.reads_of(places)
        floor = np.maximum(self.best_scores(places) - _CONTENDER, self.least_scores + CLIP)
        places = take(places, places.score >= floor[reads])
        key = places.query << TEXT_BITS + 1 | places.diagonal + places.shift + 2 * MAX_READ
        order = np.lexsort((places.diagonal, -places.score, key))
        places = take(places, order[np.diff(key[order], prepend=-1) > 0])
        reads = self.reads_of(places)
        kept = np.flatnonzero(ranks(reads, places.score) < _MOST_PLACES)
        kept = kept[np.argsort(reads[kept], kind="stable")]
        return take(places, kept), offsets_of(np.bincount(reads[kept], minlength=len(self.lengths)))

    def describe(self, places: Places) -> Alignments:
        letters = int(self.lengths[self.reads_of(places)].sum())
        facts = np.empty((len(places.query), 4), np.int64)
        out = np.empty(12 * letters + 4 * WIDTH * len(facts), np.uint8)
        args = self.queries, self.letters.data.view(np.int8), places, self._room, facts.ravel(), out
        used = run(scoring.describe, self._reference, *args, steps=2 * letters)
        start, end, score, differences = facts.T
        first = self.text.record_starts[places.record]
        return Alignments(
            start - first, end - first, score, differences, out[:used].tobytes().splitlines()
        )


def ranks(reads: Array, scores: Array) -> Array:
    """Each item's rank by score among those of its read, from 0."""
    order = np.argsort(reads << 32 | (1 << 30) - scores, kind="stable")
    result = np.empty_like(order)
    firsts = offsets_of(np.bincount(reads))
    result[order] = np.arange(len(order)) - firsts[reads[order]]
    return result
