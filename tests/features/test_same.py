"""`--same` and `--ignore-case`, against a plain loop over every start."""

import warnings
from collections import Counter
from string import ascii_letters

import pytest
from helpers import layout, mutated, output, piece_of, rows, run, tricky_text, write

import fmindex
from fmindex._features.motifs import compiled as motifs


def search(records, patterns, same=(), ignore_case=False, circular=False, max_hits=None, gaps=""):
    def folded(text):
        return "".join(x.upper() if ignore_case and x in ascii_letters else x for x in text)

    def is_same(ours, theirs):
        in_a_group = any(ours in group and theirs in group for group in map(folded, same))
        return theirs not in gaps and (ours == theirs or in_a_group)

    found = []
    for number, pattern in enumerate(map(folded, patterns)):
        hits = []
        for record, text in enumerate(map(folded, records)):
            for start in range(len(text)):
                rest = text[start:] + (text[:start] if circular else "")
                if 0 < len(pattern) <= len(rest) and all(map(is_same, pattern, rest)):
                    hits.append((number, record, start, start + len(pattern), 1, 0))
        found += hits[:max_hits]
    return found


def some_case(request, random, alphabet, groups):
    """Make records, and patterns that are cut from them and then spelt otherwise."""
    if random.random() < 0.3:
        request.getfixturevalue("little_room")
    if random.random() < 0.7:  # a tiny text is cheapest to scan, so have the index used
        request.getfixturevalue("monkeypatch").setattr(motifs, "SCAN", 1e4)
    records = [tricky_text(random, length, alphabet) for length in (3, 0, 120, 1, 40)]
    patterns = [""]
    for _ in range(random.choice([2, 12])):
        piece = piece_of(random, random.choice(records[2::2]) * 2, random.choice([3, 12, 60]))
        piece = mutated(random, piece, random.choice([0, 0, 1]), alphabet).replace("-", "E")
        spellings = (next((group for group in groups if x in group), x) for x in piece)
        patterns.append("".join(map(random.choice, spellings)))
    options = {"circular": random.random() < 0.3, "max_hits": random.choice([None, None, 2])}
    return records, patterns, options


def check(random, kind, records, patterns, expected, **options):
    named = {f"r{number}": text for number, text in enumerate(records)}
    index = fmindex.from_text(named, alphabet=kind, keep_gaps=kind == "letters", **layout(random))
    assert rows(index.search(patterns, **options)) == expected
    counts = Counter(hit[0] for hit in expected)
    found = index.count_many(patterns, **options).tolist()
    assert found == [counts[number] for number in range(len(patterns))]


@pytest.mark.parametrize("seed", range(24))
def test_letters_against_a_plain_loop(request, only_asked_text, random, seed):
    alphabet = random.choice(["IL", "IE", "ILK*", "ILDNBEKQ", "ILDNEKQ" * 5 + "-"])
    same = random.choice([["IL"], ["ilj", "KQ"], ["DB", "NB", "L*"], ["ILDNEKQ"]])
    records, patterns, options = some_case(request, random, alphabet, [g.upper() for g in same])
    patterns[1] = patterns[1].lower()
    expected = search(records, patterns, same, ignore_case=True, gaps="-", **options)
    check(random, "letters", records, patterns, expected, same=same, **options)


@pytest.mark.parametrize("seed", range(24))
def test_bytes_against_a_plain_loop(request, only_asked_text, random, seed):
    alphabet = random.choice(["aA", "ab", "aAzZ@`[{", "aAbB \t\n\0>$"])
    groups = ["aA", "bB", "zZ", " \t", "@`", "[{"]
    records, patterns, options = some_case(request, random, alphabet, groups)
    options |= random.choice([{}, {}, {"same": [" \t", "aZ"]}])
    options["ignore_case"] = "same" not in options or random.random() < 0.5
    check(random, "bytes", records, patterns, search(records, patterns, **options), **options)


def test_among_single_bytes_only_ascii_letters_have_two_cases(mode):
    index = fmindex.from_text(bytes(range(256)), alphabet="bytes")
    counts = index.count_many([bytes([byte]) for byte in range(256)], ignore_case=True)
    assert counts.tolist() == [1 + (chr(byte) in ascii_letters) for byte in range(256)]


def test_time_follows_the_spellings_that_the_text_has(mode, random):
    text = "".join(random.choices("aA", k=400))
    index = fmindex.from_text(text, alphabet="bytes", compact=True)
    assert index.count("a" * 100, ignore_case=True) == 301


def test_a_long_pattern_in_a_repeat(compiled, little_room, random):
    text = "".join(random.choices("IL", k=3200)) + "K" + "L" * 3001
    index = fmindex.from_text(text, segment_size=2000, overlap=10)
    assert index.locate("I" * 3000, same="IL").tolist() == [*range(201), 3201, 3202]


def test_a_letter_that_the_text_lacks_matches_through_its_group():
    index = fmindex.from_text("MKPEPTIDE")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert index.count("PEPTLDE", same="IL") == index.count("TJD", same=[b"IJ"]) == 1
    with pytest.warns(UserWarning, match="'W' in pattern 1"):
        assert index.count("LW", same="IL") == 0


def test_ignore_case_changes_nothing_outside_bytes():
    assert fmindex.from_text("GATTACA").count("tgt", ignore_case=True, both_strands=True) == 1


def test_context_shows_the_texts_own_letters(tmp_path):
    fmindex.build(write(tmp_path / "text", "MKPEPTIDEK"), tmp_path / "idx")
    command = "query", tmp_path / "idx", "-pTLDEQ", "--same=IL", "--same=KQ", "--format=tsv"
    assert output(tmp_path, *command, "--context=1")[1][6:] == ["P", "TIDEK", ""]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("GATTACA", {"same": "AG"}, "a code such as R"),
        ("PEPTIDE", {"same": "IL", "edits": 1}, "same= and edits="),
        ("PEPTIDE", {"ignore_case": True, "mismatches": 1}, "ignore_case=True and mismatches="),
        ("PEPTIDE", {"same": "I"}, "two or more letters"),
        ("PEPTIDE", {"same": ["I", "L"]}, "such as IL"),
        ("PEPTIDE", {"same": "I=L"}, "'I=L'"),
        ("PEPTIDE", {"same": "éè"}, "ASCII"),
        ("PEPTIDE", {"same": True}, "ASCII"),
        ("PEPTIDE", {"same": "IL", "samples": "all"}, "samples"),
    ],
)
def test_what_is_refused(text, options, message):
    with pytest.raises(fmindex.FMIndexError, match=message):
        fmindex.from_text(text).count("TA", **options)


def test_a_refusal_is_bad_usage(tmp_path):
    fmindex.build(write(tmp_path / "text", "GATTACA"), tmp_path / "idx")
    assert "a code" in run("query", tmp_path / "idx", "-pA", "--same=AG", status=2).err
