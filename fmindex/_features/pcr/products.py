"""Joining the hits of primers into products.

A product begins with one primer of a pair on the plus strand, and ends with the other on the minus
strand. The plain way tries every two hits. But the hits that may end a product lie side by side
once they are sorted, so two binary searches find them.

    5' --GATTACA>-----------------3'
    3' -----------------<GGACGTC--5'
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from fmindex._core import tasks
from fmindex._core.hits import Hits, concatenate, run_starts, take
from fmindex._core.options import SearchOptions, checked_options
from fmindex._core.tasks import Searcher
from fmindex._io.alphabet import Alphabet
from fmindex._runtime.arrays import Array, offsets_of, portions, spread
from fmindex._runtime.errors import InputError, OptionError, whole_number

from .primers import PrimerPairs

MAX_PRIMER_HITS = 2_500_000  # a pair's hits are joined in memory, and this bounds it


@dataclass(frozen=True, eq=False)
class Products(Hits):
    """In these hits `pattern` is the pair, and `distance` is the sum of both primers'."""

    forward_distance: Array = field(kw_only=True)


def pcr_options(given: Mapping[str, Any], alphabet: Alphabet) -> SearchOptions:
    """Primers are searched on both strands, and their codes always match."""
    if not alphabet.is_dna:
        raise OptionError("PCR needs DNA, but this index holds other letters")
    return checked_options({**given, "both_strands": True, "iupac": True}, alphabet)


def products(search: Searcher, pairs: PrimerPairs, max_size: int) -> Iterator[Products]:
    """Search for the primers, and join their hits as soon as a pair has all of its own."""
    max_size = min(whole_number("max_size", max_size, 1), 1 << tasks.POSITION_BITS)
    needs = np.maximum.accumulate(pairs.members.max(axis=1))  # the last primer, up to each pair
    last_pair = np.zeros(len(pairs.primers), np.int64)  # that each primer is a member of
    np.maximum.at(last_pair, pairs.members.ravel(), np.arange(pairs.members.size) // 2)
    counts = np.zeros(len(pairs.primers), np.int64)
    held: list[Hits] = []  # the hits that pairs still to come need
    done = 0
    text = search.finder.segments.text
    rings = np.diff(text.record_starts) - 1 if search.finder.options.circular else None
    for piece in search.hits([pairs.primers]):
        patterns, hits, _, closes = piece
        own = counts[patterns.first : patterns.first + len(patterns)]
        own += np.bincount(hits.pattern, minlength=len(own))
        for primer in (own > MAX_PRIMER_HITS).nonzero()[0].tolist():
            raise InputError(
                f"{patterns.describe(primer)} binds in more than {MAX_PRIMER_HITS:,} places, the "
                "limit for a primer; make it longer or less degenerate, or search with fewer "
                "mismatches or in fewer samples"
            )
        held.append(piece.numbered())
        finished = patterns.first + (len(patterns) if closes else 0)  # primers
        if (complete := int(needs.searchsorted(finished))) > done:
            held = [concatenate(held)]
            for some in _pair_by_pair(held[0], pairs.members[done:complete], done):
                yield from _joined(some, max_size, rings)
            done = complete
            if done < len(needs):
                held = [take(held[0], last_pair[held[0].pattern] >= done)]


def _pair_by_pair(hits: Hits, members: Array, first_pair: int) -> Iterator[Hits]:
    """Give each pair its primers' hits. `pattern` is twice the pair, plus 1 for the reverse."""
    starts = hits.pattern.searchsorted(members)
    counts = hits.pattern.searchsorted(members, "right") - starts
    counts *= counts.all(axis=1, keepdims=True)  # one primer alone gives no product
    for some in portions(counts.sum(axis=1), tasks.MAX_HITS):
        if counts[some].any():
            member, chosen = spread(starts[some].ravel(), counts[some].ravel())
            yield replace(take(hits, chosen), pattern=member + 2 * (first_pair + some.start))


def _joined(hits: Hits, max_size: int, rings: Array | None) -> Iterator[Products]:
    """Join the hits of some pairs. If the records are rings, `rings` has their lengths."""
    if rings is not None:  # a product over the origin ends at a hit's place in the second turn
        again = take(hits, (hits.strand < 0) & (hits.end <= max_size))
        turn = rings[again.record]
        hits = concatenate([hits, replace(again, start=again.start + turn, end=again.end + turn)])
    hits, starts, ends, limits = _on_one_line(hits)
    if rings is not None:
        limits = np.minimum(limits, starts + rings[hits.record])
    is_reverse = hits.pattern % 2 == 1
    firsts, lasts = (hits.strand > 0).nonzero()[0], (hits.strand < 0).nonzero()[0]
    # `firsts[i]` begins a product with each of `lasts[low[i] : low[i] + sizes[i]]`. So that those
    # are of the other primer, the `lasts` of reverse primers move to a second copy of the line.
    lasts, line = lasts[np.argsort(is_reverse[lasts], kind="stable")], ends.max() + 1
    own, other = line * is_reverse[lasts], line * ~is_reverse[firsts]
    last_starts, last_ends = starts[lasts] + own, ends[lasts] + own
    low = last_starts.searchsorted(starts[firsts] + other)
    low = np.maximum(low, last_ends.searchsorted(ends[firsts] + other))
    furthest = np.minimum(starts + max_size, limits)[firsts]
    sizes = np.maximum(last_ends.searchsorted(furthest + other, "right") - low, 0)
    # Products of one start are ordered by their ends, so they must come in one portion.
    edges = np.concatenate([run_starts(starts[firsts]).nonzero()[0], [len(firsts)]])
    for some in portions(np.add.reduceat(sizes, edges[:-1]), tasks.MAX_HITS):
        chosen = slice(edges[some.start], edges[some.stop])
        owners, partners = spread(low[chosen], sizes[chosen])
        first, last = firsts[chosen][owners], lasts[partners]
        order = np.lexsort([is_reverse[first], ends[last], starts[first]])
        yield _products(take(hits, first[order]), take(hits, last[order]))


def _on_one_line(hits: Hits) -> tuple[Hits, Array, Array, Array]:
    """Sort the hits, and lay each pair's records end to end.

    Returns each hit's start and end on that line, and where the last hit of its record ends.
    """
    keys = [hits.record, *([] if hits.haplotype is None else [hits.haplotype]), hits.pattern // 2]
    order = np.lexsort([hits.start, *keys])
    is_new = run_starts(*(key[order] for key in keys))
    hits, group = take(hits, order), is_new.cumsum() - 1
    offsets = offsets_of(np.maximum.reduceat(hits.end, is_new.nonzero()[0]))
    return hits, offsets[group] + hits.start, offsets[group] + hits.end, offsets[group + 1]


def _products(first: Hits, last: Hits) -> Products:
    is_plus = first.pattern % 2 == 0
    columns = first.to_dict()
    columns["pattern"], columns["end"] = first.pattern // 2, last.end
    columns["strand"] = 2 * is_plus.view(np.int8) - 1
    columns["distance"] = first.distance + last.distance
    return Products(**columns, forward_distance=np.where(is_plus, first.distance, last.distance))
