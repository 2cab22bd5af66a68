"""Exact search against a plain scan."""

import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import oracle
import pytest
from helpers import (
    PROJECT,
    check,
    fasta,
    layout,
    letters,
    mutated,
    output,
    piece_of,
    rows,
    tricky_text,
    with_gaps,
    write,
)

import fmindex
from fmindex._core import scan, search
from fmindex._core.search import ExactFinder
from fmindex._core.tasks import Finder
from fmindex._runtime.threads import Pool


def some_patterns(random, records, alphabet="ACGT"):
    text = "".join(records)
    found = [piece_of(random, text, random.choice([3, 12, 70, 400])) for _ in range(12)]
    return found + [mutated(random, p, 1, alphabet) for p in found] + [text, text + alphabet[0]]


@pytest.mark.parametrize("seed", range(25))
def test_dna_with_records_and_gaps(mode, any_kmers, random, seed):
    records = [
        with_gaps(random, tricky_text(random, random.choice([0, 1, 31, 150]))) for _ in range(3)
    ]
    records[random.randrange(3)] += "A"
    index = fmindex.from_text(fasta(records), alphabet="dna", **layout(random))
    options = {"both_strands": random.random() < 0.4, "max_hits": random.choice([None, None, 0, 3])}
    check(index, records, some_patterns(random, records), **options)


@pytest.mark.parametrize("seed", range(12))
def test_first_hits_of_common_patterns(compiled, monkeypatch, random, seed):
    """G and C are common too, but come only after the part that is scanned."""
    settled, scan_for_first = [], scan.scan_for_first
    monkeypatch.setattr(
        scan, "scan_for_first", lambda *a: settled.append(scan_for_first(*a)) or settled[-1]
    )
    records = ["N" * 900 + with_gaps(random, letters(random, 1500, "AT")), letters(random, 1500)]
    sizes = {"segment_size": random.choice([1700, 2500, None])}
    index = fmindex.from_text(fasta(records), **layout(random) | sizes)
    patterns = ["A", "G", "C", "AT", "TTA", "GC", records[1][:9]]
    for circular in False, True:
        most, both = random.choice([0, 1, 2, 7]), random.random() < 0.5
        every = rows(index.search(patterns, both_strands=both, circular=circular))
        first = index.search(patterns, both_strands=both, circular=circular, max_hits=most)
        by_pattern = ([row for row in every if row[0] == p] for p in range(len(patterns)))
        assert rows(first) == [row for each in by_pattern for row in each[:most]]
        check(index, records, patterns, both_strands=both, max_hits=most)
    assert any(len(found.query) for found in settled)


@pytest.mark.parametrize("alphabet", ["B", "EF", "LMNO", "ABCDEFG", "*ABCDEFGHIJKLMNOPQRSTUVWXYZ"])
@pytest.mark.parametrize("seed", range(3))
def test_other_alphabets(mode, any_kmers, random, alphabet, seed):
    records = [tricky_text(random, 200, alphabet), alphabet]
    index = fmindex.from_text(fasta(records), alphabet="letters", **layout(random))
    check(index, records, [*some_patterns(random, records, alphabet), "Z"], dna=False)


@pytest.mark.parametrize("text", ["GATTACAGGCTTAACCGATCA", "ACACACACACACACACACACA", "A" * 21])
@pytest.mark.parametrize(
    ("size", "overlap"), [(1, 0), (4, 0), (4, 1), (5, 5), (7, 3), (20, 2), (21, 9)]
)
def test_every_substring_on_every_side_of_every_border(mode, text, size, overlap):
    index = fmindex.from_text(text, segment_size=size, overlap=overlap)
    check(index, [text], sorted({text[i:j] for j in range(len(text) + 1) for i in range(j)}))


@pytest.mark.parametrize("seed", range(12))
def test_more_hits_than_a_task_holds(mode, any_kmers, little_room, random, seed):
    records = [with_gaps(random, tricky_text(random, 120)) for _ in range(2)]
    index = fmindex.from_text(fasta(records), alphabet="dna", **layout(random))
    patterns = ["A", records[0][:2], "GATTACA", records[1][5:40], "T"]
    check(index, records, patterns, both_strands=seed % 2, max_hits=random.choice([None, 1, 30]))


def test_superblocks_and_the_kmer_table(mode, monkeypatch, random):
    """Large enough for both, with many suffixes that are shorter than a k-mer."""
    monkeypatch.setattr(Pool, "lot_size", 32)
    records = [letters(random, random.choice([2, 9, 700])) for _ in range(500)]
    index = fmindex.from_text(fasta(records))
    ends = [record[-random.randint(1, 6) :] + "A" * random.randint(2, 4) for record in records[:40]]
    check(index, records, ends + [piece_of(random, "".join(records), 60) + "T" for _ in range(40)])


def test_long_pattern_in_periodic_text(compiled):
    text = "ACG" * 100_000
    index = fmindex.from_text(text, segment_size=70_000, overlap=100)
    assert index.locate(text[:200_000]).tolist() == list(range(0, 100_001, 3))
    assert index.count(text[:199_999] + "T") == 0


def test_a_pattern_longer_than_the_overlap_scans_only_borders(monkeypatch, little_room, random):
    monkeypatch.delattr(scan, "scan_span")
    text = letters(random, 3000)
    assert fmindex.from_text(text, segment_size=1000, overlap=5).locate(text[20:300]).tolist() == [
        20
    ]


def test_a_count_locates_nothing_where_samples_are_far_apart(monkeypatch, random):
    monkeypatch.delattr(search, "locate_rows")
    monkeypatch.delattr(search, "locate")
    text = letters(random, 3000)
    assert fmindex.from_text(text, sample_rate=10**9).count_many([text[2000:2200]]).tolist() == [1]


def test_locate_lays_records_end_to_end(random):
    records = [letters(random, length) for length in (30, 0, 1, 50)]
    index = fmindex.from_text(fasta(records))
    assert index.locate("a").tolist() == oracle.scan("".join(records), "A")
    for start, end in (0, 81), (30, 31), (29, 32), (31, 31), (70, 500), (90, 95):
        assert index.extract(start, end) == "".join(records)[start:end]


def test_a_record_by_its_name(random):
    records = [letters(random, random.randint(0, 9)) for _ in range(120)]
    index = fmindex.from_text(fasta(records))
    for number in random.sample(range(120), 40):
        assert index.extract(record=f"r{number}") == records[number]
        assert index._stored.reference.record_number(b"r%d" % number, often=False) == number
        with pytest.raises(fmindex.InputError, match="has no record"):
            index.extract(record=random.choice(["", "r", f"s{number}", "r120"]))


def test_patterns_in_every_form():
    index = fmindex.from_text("TATATAGA")
    array = np.frombuffer(b"TATagaCCC", np.uint8).reshape(3, 3)
    for patterns in (
        ["TAT", b"aga", "CCC"],
        iter(["UAU", "AGA", ""]),
        array,
        np.array(["TAT", "AGA", "N"]),
    ):
        assert index.count_many(patterns).tolist() == [2, 1, 0]
    assert index.count_many("TAT").tolist() == [2]
    assert len(index.search([])) == len(index.count_many([])) == 0
    assert index.locate("TAT").dtype == index.count_many([]).dtype == np.int64


@pytest.mark.parametrize("patterns", [["TA T"], ["T7"], ["TÄ"], [5], np.zeros(3, np.uint8)])
def test_bad_patterns_are_refused(patterns):
    with pytest.raises(fmindex.InputError):
        fmindex.from_text("TATATAGA").search(patterns)


def test_threads_share_an_index(mode, random):
    text = letters(random, 3000)
    patterns = [piece_of(random, text, 9) for _ in range(40)]
    with fmindex.from_text(text, segment_size=500) as index, ThreadPoolExecutor(4) as pool:
        found = [hits.tolist() for hits in pool.map(index.locate, patterns)]
    assert found == [oracle.scan(text, pattern) for pattern in patterns]
    with pytest.raises(fmindex.FMIndexError, match="closed"):
        index.count("A")


@pytest.mark.parametrize("options", [{}, {"mismatches": 1}])
def test_a_task_with_more_patterns_than_a_sort_key_holds(compiled, monkeypatch, tmp_path, options):
    monkeypatch.setattr(Finder, "first_task", 1 << 20)
    monkeypatch.setattr(ExactFinder, "first_task", 1 << 20)
    fmindex.build(write(tmp_path / "text", "GATTACA"), tmp_path / "idx")
    patterns = write(tmp_path / "patterns", "GAT\n" * 140_000)
    flags = [f"--{name}={value}" for name, value in options.items()]
    found = output(tmp_path, "query", tmp_path / "idx", patterns, "--both-strands", *flags)
    hits = oracle.search(["GATTACA"], ["GAT"], both_strands=True, **options)
    line = " ".join(f"{start}{'+-'[strand < 0]}" for _, _, start, _, strand, _ in hits)
    assert found == [[line]] * 140_000


def test_a_few_patterns_take_the_plain_loops_in_the_callers_thread(tmp_path, monkeypatch):
    """So a student's breakpoints there are hit, as under `make demo`."""
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    fmindex.build(PROJECT / "samples/long1.txt", tmp_path / "idx", segment_size=500, overlap=50)
    entered = set()
    sys.setprofile(lambda frame, event, _: entered.add((frame.f_code.co_name, event)))
    try:
        found = output(tmp_path, "query", tmp_path / "idx", PROJECT / "samples/search1.txt")
    finally:
        sys.setprofile(None)
    assert [row[0] for row in found] == (PROJECT / "samples/expected1.txt").read_text().splitlines()
    assert {("backward_search", "call"), ("locate", "call")} <= entered
    assert not {("search_in_lanes", "call"), ("locate_in_lanes", "call")} & entered
