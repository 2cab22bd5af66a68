"""What a build plans, and that it stores the same whichever sorter ran."""

import oracle
import pytest
from helpers import contents, fasta, letters, mutated, with_gaps, write

import fmindex
from fmindex._alphabet import DNA
from fmindex._construct import fill, names, pack, plan, segment_text, sorters


@pytest.fixture
def small_steps(monkeypatch):
    """Take a small text through all that a large one meets."""
    monkeypatch.setattr(plan, "BUCKET_SORT_FROM", 0)
    monkeypatch.setattr(fill, "BUCKET_SORT_FROM", 0)
    monkeypatch.setattr(sorters, "RUN_ROWS", 1000)
    monkeypatch.setattr(sorters, "_PIECE_LETTERS", 3000)
    monkeypatch.setattr(pack, "PIECE_LETTERS", 256)


TEXTS = {
    "random": lambda r: letters(r, 9000),
    "changed copies": lambda r: mutated(r, letters(r, 900) * 8, 300),
    "runs of A": lambda r: "".join(letters(r, 30) + "A" * r.randint(0, 40) for _ in range(150)),
    "short records": lambda r: fasta(letters(r, r.randint(0, 30), "AAAC") for _ in range(500)),
    "gaps": lambda r: fasta(with_gaps(r, letters(r, 300)) for _ in range(20)),
    "two letters": lambda r: letters(r, 5000, "EF"),
}


@pytest.mark.parametrize("kind", TEXTS)
def test_bucket_sorter_writes_the_same_bytes(
    mode, small_steps, monkeypatch, tmp_path, random, kind
):
    text = write(tmp_path / "text", TEXTS[kind](random))
    options = {"segment_size": 5000, "overlap": 99}
    fmindex.build(text, tmp_path / "judge", sorter="divsufsort", threads=1, **options)
    monkeypatch.setattr(sorters, "_WORK_PER_ROW", 10**6)
    monkeypatch.setattr(sorters, "_mostly_repeats", lambda text: False)
    monkeypatch.delattr(sorters, "divsufsort")
    fmindex.build(text, tmp_path / "quick", threads=3, **options)
    assert contents(tmp_path / "quick") == contents(tmp_path / "judge")


def test_repeats_longer_than_one_round_of_comparing(
    compiled, small_steps, monkeypatch, tmp_path, random
):
    text = write(tmp_path / "text", "C".join([letters(random, 17_000)] * 3))
    fmindex.build(text, tmp_path / "judge", sorter="divsufsort")
    monkeypatch.setattr(sorters, "_WORK_PER_ROW", 10**6)
    monkeypatch.delattr(sorters, "divsufsort")
    fmindex.build(text, tmp_path / "quick")
    assert contents(tmp_path / "quick") == contents(tmp_path / "judge")


@pytest.mark.parametrize("period", [1, 3, 20_000])
def test_repetitive_text_goes_to_divsufsort(
    compiled, small_steps, monkeypatch, tmp_path, random, period
):
    text = write(tmp_path / "text", letters(random, period) * (100_000 // period))
    fmindex.build(text, tmp_path / "judge", sorter="divsufsort")
    calls, general = [], sorters.divsufsort
    monkeypatch.setattr(sorters, "divsufsort", lambda *args: calls.append(1) or general(*args))
    fmindex.build(text, tmp_path / "auto")
    assert calls
    assert contents(tmp_path / "auto") == contents(tmp_path / "judge")


def test_gaps_across_the_pieces_of_a_segment(compiled, small_steps, monkeypatch, random):
    monkeypatch.setattr(fill, "_STEP", 1 << 15)
    monkeypatch.setattr(segment_text, "_STEP", 1 << 15)
    text = letters(random, 4 << 15)
    for start, length in (32_760, 20), (65_536, 3), (98_300, 4), (100_000, 2000):
        text = text[:start] + "N" * length + text[start + length :]
    index = fmindex.from_text(text, segment_size=101_000, overlap=3000)
    assert index.locate("AC").tolist() == oracle.scan(text, "AC")
    assert index.count("G") == text.count("G")
    assert index.extract() == text


def planned(length, threads=2, **options):
    return plan.make_plan(DNA, length, 1, 1, plan.BuildOptions(**options), threads)


def test_memory_chooses_segments_and_workers(monkeypatch):
    monkeypatch.setattr(plan, "_default_budget", lambda: plan.DEFAULT_MEMORY)
    roomy, tight = planned(900_000_001), planned(900_000_001, memory="1G")
    assert (roomy.layout.segment_count, roomy.workers) == (4, 2)
    assert tight.workers * tight.layout.segment_size * 6 < 750e6
    assert planned(900_000_001, threads=1).layout == roomy.layout
    with pytest.raises(fmindex.OptionError, match="do not fit"):
        planned(900_000_001, memory="1G", segment_size=500_000_000)


def test_defaults_fit_the_free_memory(monkeypatch):
    import psutil

    little = psutil.virtual_memory()._replace(available=700_000_000)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: little)
    chosen = planned(900_000_001)
    assert chosen.workers * chosen.layout.segment_size * 6 < 500e6


@pytest.mark.parametrize(
    ("given", "size"), [("1G", 10**9), ("800m", 8e8), ("1.5 GB", 15e8), (10**9, 10**9)]
)
def test_memory_sizes(given, size):
    assert plan.parse_memory(given) == size


@pytest.mark.parametrize(
    "options",
    [{"memory": "lots"}, {"memory": "5K"}, {"segment_size": 0}, {"overlap": -1}, {"sorter": "x"}],
)
def test_bad_options(tmp_path, options):
    with pytest.raises(fmindex.OptionError):
        fmindex.build(write(tmp_path / "text", "ACGT"), tmp_path / "idx", **options)
    assert not (tmp_path / "idx").exists()


def test_twin_names_far_apart(monkeypatch):
    monkeypatch.setattr(names, "_HASHES_AT_ONCE", 50_000)
    with pytest.raises(fmindex.InputError, match=r"line 300001: the name 'r7' .* line 15;"):
        fmindex.from_text(fasta(["ACGT"] * 150_000) + ">r7\nA\n")


def test_limit_on_records(monkeypatch):
    monkeypatch.setattr(names, "MAX_RECORDS", 2)
    with pytest.raises(fmindex.InputError, match="line 5: more records than the limit of 2"):
        fmindex.from_text(fasta("ACG"))
