"""From seeds to diagonals, against a plain scan."""

import numpy as np
import oracle
import pytest
from helpers import letters, mutated, piece_of, write

import fmindex
from fmindex._core.store.stored import open_stored
from fmindex._features.align import locating, seeding
from fmindex._features.align.queries import both_strands
from fmindex._io.records import laid_out


@pytest.mark.parametrize("effort", seeding.ROUNDS)
@pytest.mark.parametrize("options", [{}, {"segment_size": 500, "overlap": 3}, {"compact": True}])
def test_no_hit_of_a_followed_seed_is_lost(compiled, tmp_path, random, effort, options):
    unit = letters(random, 150)
    text = "".join(mutated(random, unit, 6) + letters(random, 100) for _ in range(7))
    fmindex.build(write(tmp_path / "text", text), tmp_path / "idx", **options)
    index = open_stored(tmp_path / "idx").reference
    reads = [mutated(random, piece_of(random, text, 90), 2, indels=True) for _ in range(60)]
    reads += [letters(random, 20) + text[:40], text[-40:] + letters(random, 20)]
    records = [(b"r", read.encode(), b"I" * len(read)) for read in reads]
    strands = both_strands(laid_out(records, range(len(reads))))

    found = seeding.find_seeds(index, strands, np.ones(len(reads), bool), effort)
    seeded = locating.find_diagonals(index, strands, found)

    queries = [strand for read in reads for strand in (read, oracle.reverse_complement(read))]
    expected = [set() for _ in queries]
    for s in np.flatnonzero(found.use == seeding.LOCATED):
        query = found.query[s]
        skip = found.start[s] - strands.offsets[found.query[s]]
        seed = queries[query][skip : skip + found.length[s]]
        expected[query] |= {at - skip for at in range(len(text)) if text.startswith(seed, at)}
    assert sum(map(len, expected)) > len(reads)
    diagonals = np.split(seeded.diagonals, seeded.offsets[1:-1])
    assert [each.tolist() for each in diagonals] == list(map(sorted, expected))
