"""The commands that the docs show give the output shown. Their Python examples run as doctests."""

import re
import shlex

import pytest
from helpers import PROJECT, run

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
