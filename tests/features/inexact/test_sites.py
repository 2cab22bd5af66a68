"""Sites are the same whichever way round a genome is written."""

import oracle
import pytest
from helpers import check, fasta, layout, mutated, piece_of, rows, tricky_text, with_gaps

import fmindex
from fmindex._core import tasks


def test_a_site_with_two_pams_is_one_on_either_strand():
    options = {"iupac": True, "edits": 2, "exact_tail": 3, "sites": True, "both_strands": True}
    text = "TTGATTACAGGAGGAGTT"
    for written, site in (text, (2, 11, 1, 1)), (oracle.reverse_complement(text), (7, 16, -1, 1)):
        assert rows(fmindex.from_text(written).search("GATTACANGG", **options)) == [(0, 0, *site)]


@pytest.mark.parametrize("room", [12, tasks.MAX_HITS])
@pytest.mark.parametrize("seed", range(20))
def test_the_minus_strand_mirrors_the_plus_strand(compiled, monkeypatch, random, room, seed):
    monkeypatch.setattr(tasks, "MAX_HITS", room)
    texts = [tricky_text(random, n, random.choice(["AT", "ACGT"])) for n in (70, 30)]
    errors = random.randint(1, 4)
    patterns = [piece_of(random, texts[0], 14).ljust(errors + 4, "T") for _ in range(3)]
    patterns = [oracle.reverse_complement(mutated(random, p, 2, indels=True)) for p in patterns]
    records = [with_gaps(random, text) for text in texts]
    options = {end: random.choice([0, 0, 2]) for end in ("exact_head", "exact_tail")}
    options |= {"edits": errors, "sites": True, "both_strands": True, "best": seed % 7 == 0}
    index = fmindex.from_text(fasta(records), alphabet="dna", **layout(random))
    check(index, records, patterns, **options)
