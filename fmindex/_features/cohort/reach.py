"""How far a stretch of a haplotype may reach in the reference, for deletions make it longer there.

Each kernel counts in `lost` the letters that each member has lost, and leaves it all zeros.
"""

from fmindex._features.inexact.encoded import Windows
from fmindex._runtime.arrays import Array

from .alleles import (
    Alleles,
    add_to_carriers,
    first_reaching,
    growth,
    letter_count,
    next_reaching,
    previous_reaching,
)


def widen(alleles: Alleles, seeds: Array, chosen: Array, lost: Array, windows: Windows) -> None:
    """Widen windows so that they hold the anchor of a hit's first letter in any haplotype.

    Each window comes as it would be with no indel between that letter and the seed's anchor.
    """
    for w in range(len(seeds)):
        seed = seeds[w]
        edge = first = unshifted = windows.starts[w]
        allele, gained, most = first_reaching(alleles, seed), 0, 0
        while allele < len(alleles.starts) and alleles.starts[allele] <= seed:
            allele = next_reaching(alleles, allele + 1, seed)
        while allele > first_reaching(alleles, edge):
            allele = previous_reaching(alleles, allele - 1, edge, first_reaching(alleles, edge))
            if edge < alleles.ends[allele] <= seed:
                change = growth(alleles, allele)
                first, gained = min(first, alleles.starts[allele]), gained + max(change, 0)
                if change < 0:
                    most = max(most, add_to_carriers(alleles, allele, -change, chosen, lost))
                    edge = unshifted - most
        windows.starts[w] = min(first, edge, seed)
        windows.stops[w] = min(windows.stops[w] + gained, seed + 1)
        _forget(lost, most)


def furthest(
    alleles: Alleles, starts: Array, positions: Array, chosen: Array, lost: Array, stops: Array
) -> None:
    """Move each stop on, until every haplotype has as many letters from its position as before.

    A haplotype is left out if one allele covers all from before the start up to the position.
    """
    for i in range(len(positions)):
        position, most = positions[i], 0
        allele = first_reaching(alleles, position)
        while allele < len(alleles.starts) and alleles.starts[allele] < stops[i] + most:
            loss = alleles.ends[allele] - position
            if alleles.starts[allele] >= position:
                loss = alleles.ends[allele] - alleles.starts[allele] - letter_count(alleles, allele)
            if loss > 0 and alleles.starts[allele] >= starts[i]:
                most = max(most, add_to_carriers(alleles, allele, loss, chosen, lost))
            allele = next_reaching(alleles, allele + 1, position)
        stops[i] += most
        _forget(lost, most)


def _forget(lost: Array, most: int) -> None:
    for member in range(len(lost) if most else 0):
        lost[member] = 0
