"""What a build plans, and what it refuses."""

import pytest
from helpers import fasta, write

import fmindex
from fmindex._core import plan
from fmindex._core.store import packing
from fmindex._io.alphabet import DNA


def planned(length, threads=2, **options):
    return plan.make_plan(DNA, length, 1, 1, plan.BuildOptions(**options), threads)


def test_memory_chooses_segments_and_workers(monkeypatch):
    monkeypatch.setattr(plan, "_default_budget", lambda: plan.DEFAULT_MEMORY)
    roomy, tight = planned(900_000_001), planned(900_000_001, memory="1G")
    assert (roomy.layout.segment_count, roomy.workers) == (2, 1)
    assert planned(3_100_000_025).layout.segment_count == 6
    assert tight.workers * tight.layout.segment_size * 6 < 750e6
    assert planned(900_000_001, threads=1).layout == roomy.layout
    assert planned(10**8, memory="1G", sample_rate=1, segment_size=52_000_000).workers == 1
    with pytest.raises(fmindex.OptionError, match="do not fit"):
        planned(900_000_001, memory="1G", segment_size=500_000_000)


def test_a_helper_compiles_only_with_memory_and_a_thread_to_spare():
    assert planned(900_000_001, memory="3.5G").helper_fits
    assert not planned(900_000_001, memory="3.5G", threads=1).helper_fits
    assert not planned(900_000_001, memory="1G").helper_fits


def test_defaults_fit_the_free_memory(monkeypatch):
    import psutil

    little = psutil.virtual_memory()._replace(available=700_000_000)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: little)
    with pytest.warns(RuntimeWarning, match="compiler does not fit in the 500 MB"):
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
    monkeypatch.setattr(packing, "_HASHES_AT_ONCE", 50_000)
    with pytest.raises(fmindex.InputError, match=r"line 300001: the name 'r7' .* line 15;"):
        fmindex.from_text(fasta(["ACGT"] * 150_000) + ">r7\nA\n")


def test_limit_on_records(monkeypatch):
    monkeypatch.setattr(packing, "MAX_RECORDS", 2)
    with pytest.raises(fmindex.InputError, match="line 5: more records than the limit of 2"):
        fmindex.from_text(fasta("ACG"))
