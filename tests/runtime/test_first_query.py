"""A large build leaves the exact query's kernels ready."""

import os

from helpers import letters, run, write


def test_the_first_query_links_and_does_not_compile(tmp_path, random):
    block = letters(random, 1_000_000)
    text = "".join(block[i:] + block[:i] for i in range(0, 17_000, 1000))
    cache = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    run("build", write(tmp_path / "text", text), tmp_path / "idx", "--threads", 2, env=cache)
    assert len(list(tmp_path.glob("cache/*/note-*"))) == 1  # the helper got to its end
    entries = set(tmp_path.glob("cache/*/*"))
    patterns = write(tmp_path / "patterns", f"{block[50_000:50_100]}\n" * 100_000)
    expected = " ".join(str(50_000 + 999_000 * i) for i in range(17))
    for options, line in ([], expected), (["--count"], "17"):
        environment = cache | {"PYTHONPROFILEIMPORTTIME": "1"}
        done = run("query", tmp_path / "idx", patterns, *options, env=environment)
        assert set(done.out.splitlines()) == {line}
        assert "llvmlite" in done.err and "numba" not in done.err
    assert set(tmp_path.glob("cache/*/*")) == entries
