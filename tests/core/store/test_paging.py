"""A few patterns ask the system for small pages, and anything more for huge ones."""

import pytest
from helpers import letters, write

import fmindex
from fmindex._core.store import container

SPARING = ["MADV_RANDOM", "MADV_NORMAL"]


@pytest.fixture
def opened(tmp_path, monkeypatch, random):
    """An index that counts as large, its text, and the advice that its text's file gets."""
    text = letters(random, 3000)
    heard = []
    index = fmindex.build(write(tmp_path / "text", text), tmp_path / "idx")
    stored = index._stored
    stored.reference.paging = container.Paging(list(stored.files.values()), large_bytes=0)

    def advise(file, advice):
        heard.extend([advice] * file.path.name.startswith("text"))

    monkeypatch.setattr(container.Container, "advise", advise)
    return index, text, heard


def test_the_first_patterns_are_sparing_and_later_ones_not(opened):
    index, text, heard = opened
    assert index.locate(text[70:100]).tolist() == [70] and heard == SPARING
    assert [index.count(text[70:100]) for _ in range(60)] == [1] * 60
    assert (
        heard.count("MADV_HUGEPAGE") == 1
        and "MADV_RANDOM" not in heard[heard.index("MADV_HUGEPAGE") :]
    )


@pytest.mark.parametrize("kind", ["a batch", "many hits", "mismatches"])
def test_larger_searches_get_huge_pages(opened, kind):
    index, text, heard = opened
    patterns = {"a batch": [text[:30]] * 100, "many hits": ["A"]}.get(kind, [text[:30]])
    assert len(index.search(patterns, mismatches=int(kind == "mismatches")))
    assert heard.count("MADV_HUGEPAGE") == 1 and heard[-1] != "MADV_RANDOM"
