"""`--motif`, against Python's `re`."""

import re
import warnings
from collections import Counter

import oracle
import pytest
from helpers import layout, letters, output, rows, tricky_text, with_gaps, write

import fmindex
from fmindex._features.motifs import compiled as motifs
from fmindex._features.motifs import letter_sets, shift_and

ALPHABETS = {
    "dna": ["ACGT", "AT"],
    "letters": ["CE", "CDEFHIKLP"],
    "bytes": ["ab\n", "aAbB.]^- \n\\"],
}


def some_motif(random, kind, alphabet, has_anchors):
    """Give a motif, and a regular expression that means the same."""
    is_prosite = kind != "bytes" and random.random() < 0.5
    everything = set(alphabet) - {"\n"} | set("ACGT" * (kind == "dna"))
    escape = re.escape if kind == "bytes" else str
    written, plain = [], ""
    for number in range(count := random.choice([1, 2, 3, 5, 8])):
        some = "".join(random.sample(alphabet, random.randint(1, len(alphabet) - 1)))
        none_of = "{%s}" % some if is_prosite else f"[^{escape(some)}]"  # noqa: UP031
        choices = [(escape(some[0]), some[0])] * 2 + [(f"[{escape(some)}]", some)]
        choices += [(none_of, everything - set(some)), ("x" if is_prosite else ".", everything)]
        choices += [(code, oracle.CODES[code]) for code in "RW" * (kind == "dna")]
        element, members = random.choice(choices)
        least = max(
            random.choice([0, 0, 1, 1, 1, 1, 2, 3, 70 * (random.random() < 0.2)]),
            int(number == count // 2),
        )
        most = least + random.choice([0, 0, 0, 1, 2, 5, 40])
        counts = f"{least},{most}" if least < most else f"{least}"
        short = {"1": "", "0,1": "?"}.get(counts)
        written.append(
            element
            + (short if short is not None else f"({counts})" if is_prosite else f"{{{counts}}}")
        )
        plain += f"[\1{re.escape(''.join(sorted(members)))}]{{{counts}}}"
    start, end = (has_anchors and random.random() < 0.15 for _ in range(2))
    motif = "^" * start + "".join(written) + "$" * end
    if is_prosite:
        motif = "<" * start + "-".join(written) + ">" * end + "." * (count > 1)
    return motif, "^" * start + plain + "$" * end


def search(records, expressions, both_strands=False, circular=False):
    def hits(text, expression):
        for start in range(len(text)):
            stop = len(text) + start * circular
            if found := expression.match(text * 2, start, stop):
                yield found.span()

    found = []
    for number, expression in enumerate(re.compile(each, re.MULTILINE) for each in expressions):
        for record, text in enumerate(records):
            own = [(start, -1, end) for start, end in hits(text, expression)]
            for start, end in (
                hits(oracle.reverse_complement(text), expression) if both_strands else ()
            ):
                own.append((-end % len(text), 1, -end % len(text) + end - start))
            found += [
                (number, record, start, end, -strand, 0) for start, strand, end in sorted(own)
            ]
    return found


@pytest.mark.parametrize("seed", range(14))
@pytest.mark.parametrize("kind", ALPHABETS)
def test_against_re(request, mode, monkeypatch, only_asked_text, random, kind, seed):
    if seed % 3 == 0:
        request.getfixturevalue("little_room")
    if seed % 4:  # a tiny text is cheapest to scan, so have the index used
        monkeypatch.setattr(motifs, "SCAN", 1e4)
    if mode == "interpreted":
        monkeypatch.setattr(shift_and, "TILE", random.choice([7, 64]))
    alphabet = random.choice(ALPHABETS[kind])
    records = [tricky_text(random, length, alphabet) for length in (5, 0, 90, 1, 33)]
    records = [with_gaps(random, text) for text in records] if kind == "dna" else records
    sizes = layout(random) | {"segment_size": random.choice([5, 33, 100, None])}
    index = fmindex.from_text(
        {f"r{i}": text for i, text in enumerate(records)}, alphabet=kind, **sizes
    )
    options = {
        "circular": random.random() < 0.4,
        "both_strands": kind == "dna" and random.random() < 0.7,
    }
    count = 2 if mode == "interpreted" else random.choice([3, 11])
    pairs = [some_motif(random, kind, alphabet, not options["circular"]) for _ in range(count)]
    written, expressions = zip(*pairs, strict=True)
    expected = search(records, expressions, **options)
    assert rows(index.search(written, motif=True, **options)) == expected, written
    counts = Counter(hit[0] for hit in expected)
    assert index.count_many(written, motif=True, **options).tolist() == [
        counts[i] for i in range(count)
    ]


def test_wide_gaps_and_long_counts_across_tiles(compiled, random):
    text = letters(random, 40_000, "ACDEFGHIKLMNPQRSTVWY")
    index = fmindex.from_text(text)
    for motif in "WC.{0,10000}HH", "W.{10000}C", "[^W]{70,300}C", "CC.{0,900}W.{5000,6000}MM":
        expected = [each.span(1) for each in re.finditer(f"(?=({motif}))", text)]
        hits = index.search(motif, motif=True)
        assert expected and list(zip(hits.start, hits.end, strict=True)) == expected


@pytest.mark.parametrize(
    ("text", "motif", "options", "starts"),
    [
        ("MKCAACPK", "c-X(2)-c", {}, [2]),
        ("MKCAACPK", "C..C.", {}, [2]),
        ("MKCAACPK", "[A-C]{3}", {}, [2, 3]),
        ("MKIAKLP*", "K-L-{I}", {"same": "IL"}, [1, 4]),
        ("MKIAKLP*", "P[*]>", {}, [6]),
        ("GATTACA", "A[YG]N", {}, [1, 4]),
        ("GATTACA", "x(6)", {}, [0, 1]),
        ("GATTACA", "N(6)", {"iupac": True}, [0, 1]),
        (b"Cat x(2) <cut>", r"c[a-z]t", {"ignore_case": True}, [0, 10]),
        (b"Cat x(2) <cut>", r"x\(\2\) <", {}, [4]),
        (b"a]b-c}", r"[]-][b-c]}?", {}, [1, 3]),
        ("CAFÉ café".encode(), "f?é.?", {"ignore_case": True}, [2, 3, 8, 9]),
    ],
)
def test_examples(text, motif, options, starts):
    index = fmindex.from_text(text, alphabet="bytes" if isinstance(text, bytes) else None)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert index.locate(motif, motif=True, **options).tolist() == starts


def test_only_a_letter_that_each_hit_needs_gets_the_warning():
    index = fmindex.from_text("MKCAACPK")
    with pytest.warns(UserWarning, match="1 pattern .*'W' in pattern 4"):
        assert index.count_many(["K[CW]", "KW?C", "K{W}", "KxW"], motif=True).tolist() == [
            1,
            1,
            1,
            0,
        ]
    with pytest.warns(UserWarning, match="iupac=True"):
        assert fmindex.from_text("GATTACA").count("N(2,3)", motif=True) == 0


@pytest.mark.parametrize(
    ("motif", "message"),
    [
        *((motif, "a count with a limit") for motif in ("CA*C", "CA+")),
        *((motif, "no groups") for motif in ("C(A|P)", "(CA){2}", "C(2)(3)")),
        *((motif, "no letter") for motif in ("A?", "A(0)", "<", "A{0,3}C?")),
        *((motif, "a class is written") for motif in ("C[AP", "C[]", "C{2,}", "[G>]")),
        *((motif, "remove it") for motif in ("C--A", "C A", "C-", "CA??", "C2", "C\\.")),
        ("C|A", "alternative"),
        ("C>A", "only last"),
        ("Cx(4,2)C", "smaller number first"),
        ("Cx(10001)C", "10,000"),
        ("Cx(" + "9" * 5000 + ")C", "10,000"),
        ("[C-A]", "bad range"),
        ("Cx(0,10000)" * 200, "too large"),
    ],
    ids=lambda value: value[:20],
)
def test_motifs_that_are_refused(motif, message):
    with pytest.raises(fmindex.InputError, match=f"pattern 2: .*{message}"):
        fmindex.from_text("MKCAACPK").search(["C", motif], motif=True)


@pytest.mark.parametrize(
    ("motif", "options", "message"),
    [
        ("[éè]", {}, "several bytes"),
        ("é?a", {}, "several bytes"),
        ("a\\", {}, "place 2"),
        ("^a", {"circular": True}, "a ring has no start"),
        ("ab", {"edits": 1}, "motif=True and edits="),
        ("ab", {"mismatches": 1}, "motif=True and mismatches="),
        ("ab", {"samples": "all"}, "motif=True and samples="),
    ],
)
def test_what_else_is_refused(motif, options, message):
    with pytest.raises(fmindex.FMIndexError, match=message):
        fmindex.from_text("abc", alphabet="bytes").search(motif, motif=True, **options)


def test_context_is_read_on_the_hits_strand(tmp_path):
    fmindex.build(write(tmp_path / "text", "CCTGTAATCGG"), tmp_path / "idx")
    command = "query", tmp_path / "idx", "-pGAT{1,3}x", "--motif", "--both-strands", "--format=tsv"
    assert output(tmp_path, *command, "--context=2")[1][2:] == [
        "4",
        "9",
        "-",
        "0",
        "CC",
        "GATTA",
        "CA",
    ]


def test_each_character_matches_just_its_cases_of_as_many_bytes(compiled):
    """Beside the cased characters, the text has every mix of their bytes."""
    cased = [chr(i) for i in range(0x80, 0x20000) if chr(i).lower() != chr(i).upper()]
    words = {character.encode() for character in cased}
    for cases in letter_sets._cases().values():
        words |= {
            a[:i] + b[i:j] + a[j:] for a in cases for b in cases for i in (1, 2) for j in (i + 1, 4)
        }
    index = fmindex.from_text(b" ".join(sorted(words)), alphabet="bytes")
    kinds = Counter((word.decode(errors="replace").casefold(), len(word)) for word in words)
    expected = [kinds[character.casefold(), len(character.encode())] for character in cased]
    assert index.count_many(cased, ignore_case=True).tolist() == expected
    assert expected[cased.index("é")] == 2 and expected[cased.index("Σ")] == 3
