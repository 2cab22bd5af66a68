"""Inexact search against a plain dynamic program."""

import oracle
import pytest
from helpers import check, fasta, layout, letters, mutated, piece_of, rows, tricky_text, with_gaps

import fmindex
from fmindex._features.inexact import approximate, seeds, strategy
from fmindex._features.inexact.finder import compile_search
from fmindex._io.alphabet import DNA
from fmindex._runtime.jit import runner


@pytest.fixture(params=["by cost", "any cut", "chosen seeds", "bit filter"])
def method(request, any_kmers, monkeypatch, random):
    """A tiny text is cheapest to check whole, so also force each other way on it."""

    def choose(length, errors, *rest):
        ways = [strategy.PIGEONHOLE, *[strategy.SUFFIX_FILTER] * 2, strategy.HEAD, strategy.TAIL]
        first = random.randint(0, length)
        return strategy.Strategy(1, random.choice(ways if errors else ways[:1]), first)

    def filter_for_edits(length, errors, sigma):
        return strategy.EditFilter(1, random.randint(1, 3))

    if request.param == "bit filter":
        monkeypatch.setattr(strategy, "choose", lambda *_: strategy.Strategy(1, strategy.SCAN))
        monkeypatch.setattr(strategy, "filter_for_edits", filter_for_edits)
        monkeypatch.setattr(approximate, "WIDE", 30)
    elif request.param != "by cost":
        monkeypatch.setattr(strategy, "choose", choose)
        monkeypatch.setattr(strategy, "rare_length", lambda *_: random.randint(1, 12))
        monkeypatch.setattr(strategy, "SCAN_SETUP", random.choice([3000, 10**9, 10**9]))
        effort = 0 if "seeds" in request.param else 10**12  # of choosing a seed
        monkeypatch.setattr(seeds, "effort", lambda pieces, rare: effort * pieces)


def random_search(random, records, alphabet="ACGT", most=4):
    kind = random.choice(["mismatches", "edits"])
    errors = random.randint(1, most)
    text = "".join(records)
    patterns = [piece_of(random, text, 24) + letters(random, 1, alphabet) for _ in range(5)]
    patterns = [
        mutated(random, p, random.randint(0, errors), alphabet, kind == "edits") for p in patterns
    ]
    options = {kind: errors, "sites": random.random() < 0.4}
    options |= {end: random.choice([0, 0, 0, 1, 3, 9, 30]) for end in ("exact_head", "exact_tail")}
    return [p.ljust(errors + 1, alphabet[0]) for p in patterns], options


@pytest.mark.parametrize("seed", range(10))
def test_dna_with_every_option(mode, method, only_asked_text, random, seed):
    records = [with_gaps(random, tricky_text(random, length)) for length in (80, 3, 40)]
    index = fmindex.from_text(fasta(records), alphabet="dna", **layout(random))
    patterns, options = random_search(random, records)
    patterns[0] = mutated(random, patterns[0], 2, "RYSWKMBDHVNX")
    at = random.choice([0, len(patterns[1]) // 2, len(patterns[1])])
    patterns[1] = patterns[1][:at] + "N" * random.randint(0, 6) + patterns[1][at:]
    options |= {name: random.random() < 0.4 for name in ("both_strands", "iupac", "best")}
    check(index, records, patterns, max_hits=random.choice([None, None, None, 0, 1, 4]), **options)


@pytest.mark.parametrize("kind", ["mismatches", "edits"])
def test_bytes_of_two_bits_with_a_table_of_kmers(mode, random, kind):
    text = letters(random, 3000, "wxyz")
    index = fmindex.from_text(text, alphabet="bytes")
    patterns = [mutated(random, text[at : at + 40], 1, "wxyz") for at in (5, 1500, 2960)]
    found = index.search(patterns, sites=True, **{kind: 1})
    assert rows(found) == oracle.search([text], patterns, dna=False, sites=True, **{kind: 1})
    assert set(found.pattern.tolist()) == {0, 1, 2}


@pytest.mark.parametrize("kind", ["every byte", "three bytes", "prose"])
def test_bytes(mode, method, random, kind):
    alphabet = "\0\n\xff" if kind == "three bytes" else "".join(map(chr, range(256)))
    words = "The the then they he she hers and And band \xe9t\xe9 a an , .\n".split(" ")
    text = " ".join(random.choices(words, k=70))
    if kind != "prose":
        text = tricky_text(random, 120, alphabet) + "".join(random.sample(alphabet, len(alphabet)))
    sizes = layout(random) | {"segment_size": random.choice([100, None])}
    index = fmindex.from_text(text.encode("latin-1"), alphabet="bytes", **sizes)
    patterns, options = random_search(random, [text], alphabet + "z", most=3)
    options["best"] = random.random() < 0.3
    found = index.search([pattern.encode("latin-1") for pattern in patterns], **options)
    assert rows(found) == oracle.search([text], patterns, dna=False, **options)


@pytest.mark.parametrize("seed", range(2))
def test_proteins(mode, method, random, seed):
    alphabet = "ACDEFGHIKLMNPQRSTVWY*"
    records = [tricky_text(random, 90, alphabet), alphabet]
    index = fmindex.from_text(fasta(records), **layout(random))
    patterns, options = random_search(random, records, alphabet + "Z", most=2)
    check(index, records, patterns, dna=False, **options)


@pytest.mark.parametrize("seed", range(4))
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


@pytest.mark.parametrize("seed", range(6))
def test_long_patterns_with_many_errors(compiled, method, random, seed):
    unit = tricky_text(random, random.randint(33, 90))
    errors = random.randint(5, 20)
    copies = [mutated(random, unit, random.randint(0, errors), indels=seed % 3) for _ in range(3)]
    records = [copies[0] + letters(random, 30) + copies[1], copies[2]]
    index = fmindex.from_text(fasta(records), segment_size=random.choice([120, None]), overlap=9)
    options = {"edits" if seed % 3 else "mismatches": errors, "sites": seed > 3}
    options |= {end: random.choice([0, 0, 2, 30]) for end in ("exact_head", "exact_tail")}
    check(index, records, [mutated(random, unit, 4, "NNRB")], iupac=True, **options)


@pytest.mark.parametrize("max_hits", [None, 2])
@pytest.mark.parametrize("after", ["", "G", "CAAAA"])
def test_a_valley_longer_than_a_task(compiled, little_room, after, max_hits):
    """The first pattern's run of distance 1 ends in nothing, in a worse hit or in a better."""
    records = ["GG" + "A" * 90 + after + "TTTTGTTTT" + "AT" * 40, "A" * 70]
    index = fmindex.from_text(fasta(records), segment_size=50, overlap=1)
    patterns = ["AAAACAAAA", "ATATCATAT", "AAAA"]
    check(index, records, patterns, edits=2, sites=True, both_strands=True, max_hits=max_hits)


@pytest.mark.parametrize(("head", "tail"), [(3, 3), (4, 3), (99, 0), (0, 7), (2, 3), (6, 0)])
@pytest.mark.parametrize("kind", ["mismatches", "edits"])
def test_exact_ends_that_leave_fewer_letters_than_errors(compiled, method, kind, head, tail):
    records = ["GATTACAGATACAGATCCCACAGATCACATGTATC", "GATAC", "GAACA"]
    options = {kind: 4, "exact_head": head, "exact_tail": tail, "both_strands": True}
    check(fmindex.from_text(fasta(records)), records, ["GATTACA"], **options)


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
    "options",
    [
        {"mismatches": 1, "edits": 1},
        {"edits": -1},
        {"max_hits": 1.5},
        {"exact_head": -1},
        {"exact_tail": "3"},
    ],
)
def test_bad_options(options):
    with pytest.raises(fmindex.OptionError):
        fmindex.from_text("ACGT").search("ACG", **options)


@pytest.mark.parametrize("option", ["both_strands", "iupac"])
def test_options_that_need_dna(option):
    with pytest.raises(fmindex.OptionError, match="needs DNA"):
        fmindex.from_text("abraca").search("aca", **{option: True})


@pytest.mark.parametrize("errors", ["mismatches", "edits"])
def test_the_kernels_compiled_ahead_are_those_of_a_search(monkeypatch, random, errors):
    text = letters(random, 3000)
    index = fmindex.from_text(text)
    monkeypatch.setattr(runner._Form, "fill_cache", lambda form: None)
    monkeypatch.setattr(runner, "forms", {})
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    compile_search(DNA, False, errors == "edits")
    ahead = set(runner.forms)
    runner.forms.clear()
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    index.search(text[:50], **{errors: 2})
    assert len(ahead) >= 4 and ahead <= set(runner.forms)
