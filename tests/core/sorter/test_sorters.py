"""Our own sorter must write the same bytes as divsufsort, on texts that are hard for it."""

import numpy as np
import oracle
import pytest
from helpers import contents, fasta, letters, mutated, tricky_text, with_gaps, write

import fmindex
from fmindex._core import build, plan
from fmindex._core.sorter import lost_samples, sorted_rows, steps, ties, two_bit
from fmindex._runtime.jit.runner import plain
from fmindex._runtime.threads import Pool


@pytest.fixture
def small_steps(monkeypatch):
    """Take a small text through all that a large one meets."""
    monkeypatch.setattr(plan, "LARGE_TEXT", 0)
    monkeypatch.setattr(plan, "OWN_SORTER_FROM", 0)
    monkeypatch.setattr(plan, "is_disabled", lambda: False)
    monkeypatch.setattr(sorted_rows, "TASK_ROWS", 64)
    monkeypatch.setattr(steps, "_BUCKET_ROWS", 10)
    monkeypatch.setattr(lost_samples, "_TASK_STEPS", 1000)
    monkeypatch.setattr(lost_samples, "_NEAR", 20)
    monkeypatch.setattr(Pool, "lot_size", 256)
    monkeypatch.setattr(lost_samples, "_NOTED", 16)


@pytest.fixture
def agree(small_steps, monkeypatch, tmp_path):
    def agree(text, **options):
        path = write(tmp_path / "text", text)
        fmindex.build(path, tmp_path / "judge", sorter="divsufsort", threads=1, **options)
        monkeypatch.setattr(steps, "_WINDOWS_PER_ROW", 10**9)
        monkeypatch.setattr(steps, "_MOST_IN_A_BUCKET", 1)
        monkeypatch.setattr(steps, "_LEAST_DISTINCT", 0)
        monkeypatch.setattr(steps, "_LEAST_STRETCH", 0)
        monkeypatch.delattr(build, "divsufsort")
        fmindex.build(path, tmp_path / "own", threads=3, **options)
        assert contents(tmp_path / "own") == contents(tmp_path / "judge")

    return agree


def strains(random, length, copies):
    genome = letters(random, length)
    return [mutated(random, genome, random.randint(0, 3), indels=True) for _ in range(copies)]


TEXTS = {
    "random": lambda r: letters(r, 3000),
    "strains": lambda r: fasta(strains(r, 300, 10)),
    "strains end to end": lambda r: "".join(strains(r, 200, 15)),
    "equal records": lambda r: fasta([letters(r, r.choice([1, 20, 90]))] * 25),
    "one block twice": lambda r: letters(r, 1000) * 2,
    "runs of A": lambda r: "".join(letters(r, 9) + "A" * r.randint(0, 70) for _ in range(50)),
    "short records": lambda r: fasta(
        "A" + letters(r, r.randint(0, 30), "AAAC") for _ in range(150)
    ),
    "gaps": lambda r: fasta(with_gaps(r, strain) for strain in strains(r, 150, 15)),
    "mostly N": lambda r: letters(r, 900, "ACGTNNNNNN") + "N" * 1500 + "ACGT",
    "repeats": lambda r: fasta(with_gaps(r, tricky_text(r, 200)) for _ in range(8)),
    "falling letters": lambda r: fasta(
        "".join(base * r.randint(0, 3) for base in "TGCA" * r.randint(1, 3)) + "A"
        for _ in range(150)
    ),
    "two letters": lambda r: letters(r, 2000, "EF"),
}


def some_options(random, kind):
    return {
        "alphabet": "letters" if kind == "two letters" else "dna",
        "segment_size": random.choice([None, None, 1100, 257]),
        "overlap": random.choice([0, 1, 99, None]),
        "sample_rate": random.choice([1, 2, 5, 16, 16, 100, 10**9]),
        "compact": random.random() < 0.3,
    }


@pytest.mark.parametrize("kind", TEXTS)
def test_the_same_bytes(mode, agree, random, kind):
    agree(TEXTS[kind](random), **some_options(random, kind))


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("kind", TEXTS)
def test_the_same_bytes_again(compiled, agree, random, kind, seed):
    agree(TEXTS[kind](random), **some_options(random, kind))


@pytest.mark.parametrize(("task_rows", "bucket_rows"), [(1024, 10), (1 << 18, 1 << 15)])
def test_long_stretches(compiled, agree, monkeypatch, random, task_rows, bucket_rows):
    """Far from a `$`, suffixes are dealt a quicker way. A large task induces in several lots."""
    monkeypatch.setattr(sorted_rows, "TASK_ROWS", task_rows)
    monkeypatch.setattr(steps, "_BUCKET_ROWS", bucket_rows)
    agree(fasta(with_gaps(random, strain) for strain in strains(random, 60_000, 4)))


@pytest.mark.parametrize("kind", ["twice", "many times", "contigs twice", "nearly", "nested"])
def test_long_copies_need_no_divsufsort(compiled, monkeypatch, tmp_path, random, kind):
    """Short repeats with other left contexts make each twin meet the other."""
    repeats = [letters(random, 30) for _ in range(20)]
    unit = "".join(letters(random, 20) + random.choice(repeats) for _ in range(3000))
    text = {
        "twice": unit * 2,
        "many times": unit[:20_000] * 15,
        "contigs twice": fasta([unit[at : at + 700] for at in range(0, len(unit), 700)] * 2),
        "nearly": fasta([unit, mutated(random, unit, 20, indels=True), unit[999:] + "N" + unit]),
        "nested": (unit[:9000] * 3 + unit[:40_000]) * 3 + unit[:5000],
    }[kind]
    monkeypatch.setattr(plan, "LARGE_TEXT", 0)
    monkeypatch.setattr(plan, "OWN_SORTER_FROM", 0)
    fmindex.build(write(tmp_path / "text", text), tmp_path / "judge", sorter="divsufsort")
    monkeypatch.delattr(build, "divsufsort")
    fmindex.build(tmp_path / "text", tmp_path / "own")
    assert contents(tmp_path / "own") == contents(tmp_path / "judge")


@pytest.mark.parametrize(("rate", "gap"), [(1, ""), (5, "N"), (16, ""), (1000, "")])
def test_long_exact_repeats_are_walked_from_posts(compiled, agree, monkeypatch, random, rate, gap):
    walks, portions = [], lost_samples.portions
    monkeypatch.setattr(lost_samples, "portions", lambda *a: walks.append(a[0]) or portions(*a))
    unit = letters(random, 30_000)
    agree(unit * 4 + gap + unit[:777] + gap + unit, sample_rate=rate)
    assert 0 < walks[0].max() <= ties.SPACING + rate


@pytest.mark.parametrize("period", [1, 3, 50, 500])
def test_a_short_period_goes_to_divsufsort(
    compiled, small_steps, monkeypatch, tmp_path, random, period
):
    monkeypatch.setattr(sorted_rows, "TASK_ROWS", 5120)
    monkeypatch.setattr(Pool, "lot_size", 1 << 13)
    text = write(tmp_path / "text", letters(random, period) * (300_000 // period))
    fmindex.build(text, tmp_path / "judge", sorter="divsufsort")
    calls, general = [], build.divsufsort
    monkeypatch.setattr(build, "divsufsort", lambda *args: calls.append(1) or general(*args))
    monkeypatch.setattr(steps, "_LEAST_DISTINCT", 0.7 * (period > 50))  # the other two ways out
    fmindex.build(text, tmp_path / "auto")
    assert calls
    assert contents(tmp_path / "auto") == contents(tmp_path / "judge")


@pytest.mark.parametrize("kind", ["two in five are N", "an alignment with its gaps"])
def test_a_text_dense_in_n_goes_to_divsufsort_before_any_work(
    compiled, small_steps, monkeypatch, tmp_path, random, kind
):
    columns = letters(random, 400, "ACGT" + "N" * 8)
    text = {
        "two in five are N": letters(random, 30_000, "ACGT" * 3 + "N" * 8),
        "an alignment with its gaps": fasta(mutated(random, columns, 9) for _ in range(70)),
    }[kind]
    path = write(tmp_path / "text", text)
    fmindex.build(path, tmp_path / "judge", alphabet="dna", sorter="divsufsort")
    monkeypatch.delattr(steps, "two_bit")  # our own sorter's first step
    fmindex.build(path, tmp_path / "auto", alphabet="dna")
    assert contents(tmp_path / "auto") == contents(tmp_path / "judge")


def test_a_comparison_pays_for_each_end_that_it_passes():
    """Otherwise no budget would stop the ties of a text that has only a part dense in N."""

    def cost(text):
        stored = fmindex.from_text(text * 2, alphabet="dna")._stored.reference
        packed = two_bit.two_bit(sorted_rows.SegmentText(stored, 0), Pool(0))
        budget = ties.TieBudget(np.zeros(1, np.int64), None, None, 16)
        assert ties._compare(plain(packed), 0, len(text), 0, 300, budget)[0] == 300
        return -budget.windows[0]

    assert cost("ACN" * 200) > 30 * cost("ACG" * 200)


def test_gaps_across_the_pieces_of_a_segment(compiled, monkeypatch, random):
    monkeypatch.setattr(Pool, "lot_size", 1 << 13)
    text = letters(random, 4 << 15)
    for start, length in (32_760, 20), (65_536, 3), (98_300, 4), (100_000, 2000):
        text = text[:start] + "N" * length + text[start + length :]
    index = fmindex.from_text(text, segment_size=101_000, overlap=3000)
    assert index.locate("AC").tolist() == oracle.scan(text, "AC")
    assert index.count("G") == text.count("G")
    assert index.extract() == text
