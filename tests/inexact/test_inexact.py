"""Inexact search against a plain dynamic program."""

import pytest
from helpers import check, fasta, layout, letters, mutated, piece_of, rows, tricky_text, with_gaps

import fmindex
from fmindex._inexact import strategy


@pytest.fixture(params=["by cost", "any"])
def method(request, monkeypatch, random):
    """A tiny text is cheapest to scan, so also force the index, cut and stopped at random."""

    def choose(length, errors, *rest):
        first = random.randint(1, length - errors) if errors else length
        return strategy.Strategy(1, first, random.randint(1, 12))

    if request.param == "any":
        monkeypatch.setattr(strategy, "choose", choose)


def random_search(random, records, alphabet="ACGT", most=4):
    kind, errors = random.choice(["mismatches", "edits"]), random.randint(1, most)
    text = "".join(records)
    patterns = [piece_of(random, text, 24) + letters(random, 1, alphabet) for _ in range(5)]
    patterns = [
        mutated(random, p, random.randint(0, errors), alphabet, kind == "edits") for p in patterns
    ]
    return [p.ljust(errors + 1, alphabet[0]) for p in patterns], {kind: errors}


@pytest.mark.parametrize("seed", range(20))
def test_dna_with_every_option(mode, method, random, seed):
    records = [with_gaps(random, tricky_text(random, length)) for length in (80, 3, 40)]
    index = fmindex.from_text(fasta(records), alphabet="dna", **layout(random))
    patterns, options = random_search(random, records)
    patterns[0] = mutated(random, patterns[0], 2, "RYSWKMBDHVNX")
    options |= {name: random.random() < 0.4 for name in ("both_strands", "iupac", "best")}
    check(index, records, patterns, max_hits=random.choice([None, None, 4]), **options)


@pytest.mark.parametrize("seed", range(4))
def test_proteins(mode, method, random, seed):
    alphabet = "ACDEFGHIKLMNPQRSTVWY*"
    records = [tricky_text(random, 90, alphabet), alphabet]
    index = fmindex.from_text(fasta(records), **layout(random))
    patterns, options = random_search(random, records, alphabet + "Z", most=2)
    check(index, records, patterns, dna=False, **options)


@pytest.mark.parametrize("seed", range(8))
def test_more_hits_than_a_task_holds(compiled, method, little_room, random, seed):
    records = [tricky_text(random, 150)]
    index = fmindex.from_text(fasta(records), **layout(random))
    patterns, options = random_search(random, records)
    check(index, records, patterns, both_strands=True, best=seed % 3 == 0, **options)


@pytest.mark.parametrize("kind", ["mismatches", "edits"])
def test_as_many_errors_as_can_be(mode, random, kind):
    text = letters(random, 60) + "N" + letters(random, 5)
    index = fmindex.from_text(text, segment_size=25, overlap=2)
    check(index, [text], ["GATTACAGAT", "AAAAAAAAAA"], **{kind: 9})
    with pytest.raises(fmindex.InputError, match="pattern 2 has 9 letters"):
        index.search(["GATTACAGAT", "GATTACAGA"], **{kind: 9})


def test_first_hit_of_a_long_pattern_that_fits_everywhere(compiled):
    index = fmindex.from_text("A" * 600_000)
    assert index.locate("A" * 100_000, mismatches=1, max_hits=2).tolist() == [0, 1]


def test_iupac_alone(mode, random):
    text = with_gaps(random, letters(random, 2000))
    patterns = [mutated(random, piece_of(random, text, 20), 3, "RYSWKMBDHVN") for _ in range(20)]
    index = fmindex.from_text(text, alphabet="dna", segment_size=700, overlap=5)
    check(index, [text], [*patterns, "NNN"], iupac=True, both_strands=True)


@pytest.mark.parametrize(
    ("length", "edits"), [(61, 5), (62, 9), (63, 3), (124, 30), (200, 70), (500, 12)]
)
def test_patterns_of_several_words_against_edlib(compiled, random, length, edits):
    edlib = pytest.importorskip("edlib")
    unit = letters(random, length)
    copies = [mutated(random, unit, random.randint(0, edits + 3), indels=True) for _ in range(4)]
    text = "".join(copy + letters(random, 40) for copy in copies)[:-40]
    expected = []
    for start in range(len(text)):
        found = edlib.align(unit, text[start:], "SHW", "locations", edits)
        if found["editDistance"] >= 0:
            _, size = min((abs(end + 1 - length), end + 1) for _, end in found["locations"])
            expected.append((0, 0, start, start + size, 1, found["editDistance"]))
    assert expected
    assert (
        rows(fmindex.from_text(text, segment_size=900, overlap=50).search(unit, edits=edits))
        == expected
    )


@pytest.mark.parametrize(
    "options", [{"mismatches": 1, "edits": 1}, {"edits": -1}, {"max_hits": 1.5}]
)
def test_bad_options(options):
    with pytest.raises(fmindex.OptionError):
        fmindex.from_text("ACGT").search("ACG", **options)


@pytest.mark.parametrize("option", ["both_strands", "iupac"])
def test_options_that_need_dna(option):
    with pytest.raises(fmindex.OptionError, match="needs DNA"):
        fmindex.from_text("abraca").search("aca", **{option: True})
