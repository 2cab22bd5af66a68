"""A simulated library as a sequencer delivers it: short inserts, adapters and long indels."""

from pathlib import Path

import numpy as np
from harness import random_bases

READ = 150
ERROR_RATE = 0.005
INSERTS = 45, 400  # evenly spread, so that three in ten are shorter than a read
COVERAGE = 30
_SPACING = 1000  # between variants: by turns a changed base, a deletion and an insertion
_LONGEST_INDEL = 50
# Illumina's TruSeq adapters, as each mate runs into them. Past them a two-colour machine reads G.
_ADAPTERS = b"AGATCGGAAGAGCACACGTCTGAACTCCAGTCA", b"AGATCGGAAGAGCGTCGTGTAGGGAAAGAGTGT"
_COMPLEMENT = bytes.maketrans(b"ACGT", b"TGCA")

Variant = tuple[int, int]  # its position, and the bases that it adds


def write_library(genome: np.ndarray, start: int, stop: int, files: list[Path]) -> list[Variant]:
    """Reads of a haploid donor. As with wgsim, a name holds the fragment's two ends, from 1."""
    random = np.random.default_rng(16)
    donor, origins, variants = _donor(random, genome, start, stop)
    lines: list[list[bytes]] = [[], []]
    for number in range(COVERAGE * len(donor) // (2 * READ)):
        size = random.integers(*INSERTS)
        at = random.integers(len(donor) - size)
        plus = donor[at : at + size]
        strands = [plus, plus.translate(_COMPLEMENT)[::-1]][:: random.choice([1, -1])]
        name = b"X_%d_%d_0_0_%d" % (origins[at] + 1, origins[at + size - 1] + 1, number)
        for mate in 0, 1:
            read = np.frombuffer((strands[mate] + _ADAPTERS[mate]).ljust(READ, b"G"), np.uint8)
            wrong = random.random(READ) < ERROR_RATE * 4 / 3
            read = np.where(wrong, random_bases(random, READ), read[:READ])
            lines[mate].append(b"@%s\n%s\n+\n%s\n" % (name, read.tobytes(), b"?" * READ))
    for file, records in zip(files, lines, strict=True):
        file.write_bytes(b"".join(records))
    return variants


def _donor(
    random: np.random.Generator, genome: np.ndarray, start: int, stop: int
) -> tuple[bytes, np.ndarray, list[Variant]]:
    """Its bases, where each lies in the genome, and its variants."""
    pieces, origins, variants = [], [], []
    for number, at in enumerate(range(start + _SPACING, stop, _SPACING)):
        change = (0, -1, 1)[number % 3] * int(random.integers(1, _LONGEST_INDEL + 1))
        added = random_bases(random, max(change, 0)).tobytes()
        if not change:
            added = genome[at : at + 1].tobytes().translate(_COMPLEMENT)
        pieces += genome[start:at].tobytes(), added
        origins += np.arange(start, at), np.full(len(added), at)
        variants.append((at, change))
        start = at + (max(-change, 0) if change else 1)
    return b"".join(pieces), np.concatenate(origins), variants
