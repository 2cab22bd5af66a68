"""Maximal matches against plain loops."""

from collections import Counter

import oracle
import pytest
from helpers import (
    fasta,
    layout,
    letters,
    mutated,
    output,
    piece_of,
    run,
    tricky_text,
    with_gaps,
    write,
)

import fmindex
from fmindex._features.matches import maximal

COLUMNS = "pattern pattern_start pattern_end record start end strand".split()


def rows(hits):
    return list(zip(*(getattr(hits, column).tolist() for column in COLUMNS), strict=True))


def chimera(random, records, alphabet):
    """Changed pieces of the text, and letters that it may lack."""
    pieces = [piece_of(random, "".join(records), 60) for _ in range(random.randint(1, 3))]
    pieces += [letters(random, random.choice([0, 0, 5]), alphabet)]
    return mutated(random, "".join(pieces), random.randint(0, 3), alphabet, indels=True)


@pytest.mark.parametrize("seed", range(16))
def test_against_plain_loops(any_kmers, monkeypatch, random, seed):
    monkeypatch.setattr(maximal, "_WIDE", random.choice([8, 512]))
    monkeypatch.setattr(maximal, "_TASK_LETTERS", random.choice([90, 10_000]))
    kind = ["dna", "dna", "letters", "bytes"][seed % 4]
    alphabet = {"dna": "ACGT", "letters": "EFILMPQ", "bytes": "ab c\0"}[kind]
    records = [tricky_text(random, random.randint(20, 120), alphabet) for _ in range(2)]
    both = kind == "dna" and seed % 8 < 4
    if kind == "dna":
        records = [with_gaps(random, text) for text in records]
    patterns = [chimera(random, records, alphabet + "X") for _ in range(3)] + ["", records[0]]
    if both:
        patterns.append(oracle.reverse_complement(patterns[0]) + patterns[1])
    index = fmindex.from_text(
        dict(zip("ab", records, strict=True)), alphabet=kind, **layout(random)
    )
    for least in 1, 2, 3, 4, random.randint(5, 12), random.randint(13, 130):
        options = {"both_strands": both, "max_hits": random.choice([None, None, 0, 1, 2, 99])}
        expected = oracle.matches(records, patterns, least, **options)
        assert rows(index.matches(patterns, least, **options)) == expected


@pytest.mark.parametrize("options", [{}, {"segment_size": 9000, "overlap": 50, "compact": True}])
def test_a_long_pattern_takes_steps_in_proportion(compiled, monkeypatch, random, options):
    text = letters(random, 40_000)
    reach = maximal._reach
    steps = []

    def counting(text, queries, least):
        steps.append(sum(queries.ends - (found := reach(text, queries, least))))
        return found

    monkeypatch.setattr(maximal, "_reach", counting)
    index = fmindex.from_text(text, **options)
    for typos in [], [12_345], list(range(100, 40_000, 100)):
        pattern = list(text)
        edges = [-1, *typos, len(text)]
        for at in typos:
            pattern[at] = "A" if text[at] != "A" else "C"
        steps.clear()
        hits = index.matches("".join(pattern))
        assert hits.pattern_start.tolist() == hits.start.tolist() == [e + 1 for e in edges[:-1]]
        assert hits.pattern_end.tolist() == edges[1:]
        assert sum(steps) < 5 * len(text) and len(steps) < 100


@pytest.mark.parametrize("least", [1, 3, 4, 5, 60])
def test_a_match_stays_whole_however_short_the_least_length(mode, random, least):
    text = letters(random, 30_000)  # so many that k is 4
    hits = fmindex.from_text(text).matches(text[1000:1060], min_length=least)
    assert rows(hits) == [(0, 0, 60, 0, 1000, 1060, 1)]


def test_the_command(mode, little_room, tmp_path, random):
    records = [letters(random, 150, "AAC"), letters(random, 60)]
    patterns = [chimera(random, records, "ACGTN") for _ in range(4)] + ["AAG"]
    fmindex.build(write(tmp_path / "text", fasta(records)), tmp_path / "idx", segment_size=70)
    file = write(tmp_path / "patterns", "".join(f">={i}\n{p}\n" for i, p in enumerate(patterns)))
    command = "matches", tmp_path / "idx", file, "--min-length", 2, "--both-strands"
    expected = oracle.matches(records, patterns, 2, both_strands=True)
    assert output(tmp_path, *command, "--one-based") == [COLUMNS] + [
        list(map(str, [f"'={p}", first + 1, last, f"r{r}", start + 1, end, "+-"[strand < 0]]))
        for p, first, last, r, start, end, strand in expected
    ]
    counts = Counter((f"'={p}", str(first), str(last)) for p, first, last, *_ in expected)
    assert output(tmp_path, *command, "--count") == [[*COLUMNS[:3], "count"]] + [
        [*match, str(count)] for match, count in counts.items()
    ]


def test_what_is_refused_and_warned_of(tmp_path):
    index = fmindex.build(write(tmp_path / "text", "MKVLMKV"), tmp_path / "idx")
    done = run("matches", tmp_path / "idx", "-p", "WMKV", "--min-length", 2, "--max-hits", 1)
    assert done.out.splitlines()[1:] == ["1\t1\t4\tseq\t0\t3\t+"] and "cut to" in done.err
    assert len(index.matches([])) == len(index.matches("MKV", 10**30)) == 0
    for options in {"min_length": 0}, {"both_strands": True}:
        with pytest.raises(fmindex.OptionError, match=r"Index\.matches"):
            index.matches("MKV", **options)
