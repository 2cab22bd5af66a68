"""The commands that the docs show give the output shown. Their Python examples run as doctests."""

import doctest
import re
import shlex

import pytest
from helpers import PROJECT, run

import fmindex

PAGES = [
    page for page in sorted(PROJECT.glob("docs/*.md")) if "```console" in page.read_text("utf-8")
]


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
