"""An index keeps its files open, and may have more of them than the limits allow."""

import pytest
from helpers import contents, run, vcf, write

import fmindex

resource = pytest.importorskip("resource")


def limits(soft, hard):
    return lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (soft, hard))


@pytest.fixture
def folder(tmp_path):
    fmindex.build(
        write(tmp_path / "text", "GATTACA" * 99), tmp_path / "idx", segment_size=9
    ).close()
    return tmp_path / "idx"


@pytest.fixture
def calls(tmp_path):
    return write(tmp_path / "calls.vcf", vcf(["s"], [("seq", 1, "G", "C", ["0|1"])]))


def test_a_low_soft_limit_is_raised(folder, calls, tmp_path):
    low = limits(20, 200)
    run("add-variants", folder, calls, preexec_fn=low)
    query = "query", folder, "-p", "GAT", "--samples", "all", "--count"
    run(*query, "-o", tmp_path / "out", preexec_fn=low)
    assert (tmp_path / "out").read_text() == "197\n"


def test_a_low_hard_limit_is_named(folder):
    said = run("query", folder, "-p", "GAT", status=1, preexec_fn=limits(20, 30)).err
    assert "ulimit -n" in said and "hard limit of 30" in said


def test_samples_that_would_make_the_index_unopenable_are_refused(monkeypatch, folder, calls):
    before = contents(folder)
    monkeypatch.setattr(resource, "getrlimit", lambda kind: (len(before) + 10,) * 2)
    with pytest.raises(fmindex.FMIndexError, match=r"too many to open.*\n.*`ulimit -n` to \d+;"):
        fmindex.add_variants(folder, calls)
    assert before.items() <= contents(folder).items()
