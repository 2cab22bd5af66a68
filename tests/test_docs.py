"""The commands that the docs show give the output shown. Their Python examples run as doctests."""

import doctest
import re
import shlex

import pytest
from helpers import PROJECT, run

import fmindex

ALL_PAGES = sorted(PROJECT.glob("docs/*.md"))
PAGES = [page for page in ALL_PAGES if "```console" in page.read_text("utf-8")]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_console_examples(page, tmp_path):
    if page.name == "samples.md":
        pytest.importorskip("pysam")
    session = "".join(re.findall(r"```console\n(.*?)```", page.read_text("utf-8"), re.DOTALL))
    for example in session.split("$ fmindex ")[1:]:
        command, _, shown = example.partition("\n")
        words = [tmp_path if word == "idx" else word for word in shlex.split(command)]
        assert run(*words).out == shown


@pytest.mark.parametrize("public", [fmindex.Index, fmindex.Hits])
def test_the_examples_of_a_public_class(public):
    """pytest passes them over, as the classes give `fmindex` as their module."""
    runner = doctest.DocTestRunner()
    for example in doctest.DocTestFinder().find(public, module=False, globs={}):
        runner.run(example)
    assert not runner.failures and runner.tries


@pytest.mark.parametrize("page", [PROJECT / "README.md", *ALL_PAGES], ids=lambda page: page.name)
def test_links_and_paths_lead_somewhere(page):
    text = page.read_text("utf-8")
    for file, anchor in re.findall(r"\]\((?!http)([^#)\s]*)#?([^)\s]*)\)", text):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
    for path in re.findall(r"`(_[a-z]+/[a-z_/]*(?:\.py)?)`", text):
        assert "__pycache__" in path or (PROJECT / "fmindex" / path).exists()


def test_the_guide_names_functions_where_they_are():
    guide = (PROJECT / "docs/how-it-works.md").read_text("utf-8").replace("*", "")
    rows = re.findall(r"\| `(?:\w+\.)?(\w+)` \| \[?`(_[\w/]+\.py)`", guide)
    assert len(rows) > 20
    for name, file in rows:
        assert f"def {name}(" in (PROJECT / "fmindex" / file).read_text("utf-8")
