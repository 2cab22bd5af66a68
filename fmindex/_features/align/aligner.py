"""The aligner takes a batch of reads through its stages, and gives the alignments of each.

The outline and the scores are those of Li, "Aligning sequence reads, clone sequences and assembly
contigs with BWA-MEM" (2013): seed, extend, rescue mates, choose. Each stage says how it differs.
These four run in up to three rounds, each with more seeds, for the reads that are still
*unresolved*: those for which a better locus may yet be found.
"""

from typing import NamedTuple

import numpy as np

from fmindex._core.store.texts import IndexedText
from fmindex._io.records import Reads
from fmindex._runtime.arrays import Array

from .candidates import (
    MOST_CANDIDATES,
    SUBOPTIMAL,
    Alignments,
    joined_candidates,
    least_alone,
    least_in_pair,
)
from .choice import MOST_PARTS, Choices, Lines, choose_paired, choose_single_end, list_lines
from .cigar_md import Descriptions, describe
from .extension import score_candidates
from .locating import Diagonals, find_diagonals
from .mapq import Evidence, add_seeds, mapq_caps, no_evidence, usual_differences
from .mates import BESIDE_BEST_TOO, WHERE_MISSING, InsertSizes, are_proper, learn_inserts, rescue
from .queries import both_strands
from .seeding import QUICK, ROUNDS, USUAL, find_seeds

_UNIQUE_MAPQ = 20  # the mapping quality from which a pair tells of the insert size
_NO_INSERTS = InsertSizes(0, 0.0, 0.0, 1, 0)  # with which no pair is proper
# A read or pair is *resolved*, and needs no more seeds, if it beats any missed locus by so many
# points. More would find more alternatives, and take longer.
_RESOLVED_IF_QUICK = 10
_RESOLVED = 0
_MOST_CLIPPED = 25  # letters of a resolved read. So many more could be a part of their own.


class Settings(NamedTuple):
    paired: bool
    insert_size: tuple[float, float] | None  # mean and deviation
    supplementary: bool
    secondary: int


class Aligned(NamedTuple):
    """These are a batch's alignments, with all that is needed to write them as SAM."""

    candidates: Alignments
    lines: Lines
    descriptions: Descriptions
    paired: bool
    inserts: InsertSizes


def align(text: IndexedText, reads: Reads, settings: Settings) -> Aligned:
    """Align a batch of reads. If they are paired, reads 2i and 2i + 1 are mates."""
    strands = both_strands(reads)
    is_unresolved = np.ones(len(reads.name), bool)
    inserts = _NO_INSERTS
    evidence = no_evidence(text, strands)
    for effort in ROUNDS:
        seeds = find_seeds(text, strands, is_unresolved, effort)
        add_seeds(evidence, seeds)
        evidence = _extend(text, evidence, find_diagonals(text, strands, seeds))
        choices = choose_single_end(evidence)
        if settings.paired:
            is_sure = np.repeat(choices.mapq.reshape(-1, 2).min(axis=1) >= _UNIQUE_MAPQ, 2)
            sure = choices.candidate[is_sure]
            inserts = learn_inserts(evidence.candidates, sure, settings.insert_size)
            needs = np.where(choices.margin < _RESOLVED_IF_QUICK, BESIDE_BEST_TOO, WHERE_MISSING)
            rescued = rescue(text, strands, evidence.candidates, inserts, needs * is_unresolved)
            evidence = _extend(text, evidence, rescued)
            choices = choose_single_end(evidence)
            choose_paired(evidence, inserts, choices)
        chosen = choices.candidate
        is_proper = are_proper(evidence.candidates, inserts, chosen, _of_mate(chosen))
        is_unresolved &= ~_are_resolved(reads, evidence.candidates, choices, is_proper, effort)
        if settings.paired:
            is_unresolved |= _of_mate(is_unresolved)
        if not is_unresolved.any():
            break

    candidates = evidence.candidates
    _unmap_poor(text, reads, candidates, chosen, is_proper)
    is_unmapped = chosen < 0
    if settings.paired:  # an unmapped read with a mapped mate is no contaminant
        is_unmapped &= _of_mate(is_unmapped)
    limits = mapq_caps(text, reads.length, candidates, chosen, is_unmapped.sum())
    limits = np.maximum(limits, _of_mate(limits) * is_proper) * (chosen >= 0)
    if settings.secondary:  # sought only now, so that asking for them changes no other line
        may_have_more = (chosen >= 0) & (choices.margin < SUBOPTIMAL)
        diagonals = find_diagonals(text, strands, find_seeds(text, strands, may_have_more, USUAL))
        others = score_candidates(text, strands, diagonals, candidates)
        candidates = joined_candidates(candidates, others)
    most = MOST_PARTS if settings.supplementary else 1, min(settings.secondary, MOST_CANDIDATES)
    lines = list_lines(evidence, choices, most, candidates)
    np.minimum(lines.mapq, limits[lines.read], out=lines.mapq)
    descriptions = describe(text, strands, candidates, lines)
    return Aligned(candidates, lines, descriptions, settings.paired, inserts)


def _extend(text: IndexedText, evidence: Evidence, diagonals: Diagonals) -> Evidence:
    candidates = score_candidates(text, evidence.strands, diagonals, evidence.candidates)
    return evidence._replace(candidates=candidates, differences=usual_differences(candidates))


def _are_resolved(
    reads: Reads, candidates: Alignments, choices: Choices, is_proper: Array, effort: int
) -> Array:
    """Tell for each read whether it needs no more seeds.

    A proper pair's margins add up, since rescue has looked beside each mate's candidates.

    Among relatives, a read with a gap needs every round: its few rare seeds may all lie on the
    gap's short side, where a hit looks like chance.
    """
    chosen = choices.candidate
    is_whole = reads.length - (candidates.stop[chosen] - candidates.first[chosen]) <= _MOST_CLIPPED
    enough = _RESOLVED_IF_QUICK if effort == QUICK else _RESOLVED
    together = is_proper & (choices.margin + _of_mate(choices.margin) >= enough)
    if effort == QUICK:
        together &= is_whole
    else:
        is_whole &= candidates.gapped[chosen] == 0
    return together | (is_whole & (choices.margin >= enough))


def _unmap_poor(
    text: IndexedText, reads: Reads, candidates: Alignments, chosen: Array, is_proper: Array
) -> None:
    """Mark as unmapped each read that scores too little, alone and in its pair."""
    scores = candidates.score[chosen]
    is_held_by_pair = is_proper & (np.maximum(scores, _of_mate(scores)) >= least_in_pair(text))
    chosen[(scores < least_alone(text, reads.length)) & ~is_held_by_pair] = -1


def _of_mate(values: Array) -> Array:
    """Give each read its mate's value. The last of an odd number of reads keeps its own."""
    return values[np.minimum(np.arange(len(values)) ^ 1, len(values) - 1)]
