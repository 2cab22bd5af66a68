"""What the cache's key follows, whose entries it trusts, and how long it keeps them."""

import os
import subprocess
import sys
import time
import zipfile
from types import SimpleNamespace

import pytest
from helpers import PROJECT, write

from fmindex._runtime.jit import cache

KEY = "kernel-" + "0" * 24
OTHER_KEY = "kernel-" + "1" * 24
posix = pytest.mark.skipif(os.name == "nt", reason="needs POSIX owners and modes")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The chosen folder. The two that stand in for it are under `tmp_path` too."""
    for name in "NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "LOCALAPPDATA":
        monkeypatch.setenv(name, str(tmp_path / name))
    monkeypatch.setattr(cache, "_HERE", tmp_path / "package")
    return tmp_path / "NUMBA_CACHE_DIR" / "fmindex"


@pytest.fixture(params=["the cache", "the key's folder", "the file"])
def part(request, folder):
    cache.write(KEY, b"code")
    assert cache.read(KEY) == b"code"
    return [folder, folder / KEY, *(folder / KEY).iterdir()][request.param_index]


def kernel():
    pass


def test_the_key_follows_the_version_and_numbas_settings(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    keys = [cache.key_of(kernel, None)]
    monkeypatch.setenv("NUMBA_NUM_THREADS", "1")
    assert cache.key_of(kernel, None) == keys[0]
    for change in (
        lambda: monkeypatch.setattr(cache, "__version__", "0.1"),
        lambda: monkeypatch.setenv("NUMBA_OPT", "1"),
        lambda: monkeypatch.setenv("NUMBA_CPU_NAME", "generic"),
        lambda: write(tmp_path / ".numba_config.yaml", "loop_vectorize: 0"),
    ):
        change()
        keys.append(cache.key_of(kernel, None))
    assert len(set(keys)) == 5


def test_the_key_follows_the_compiler_in_a_zipped_install(tmp_path):
    def key(changed):
        with zipfile.ZipFile(tmp_path / "install.zip", "w") as archive:
            for path in PROJECT.glob("fmindex/**/*.py"):
                ending = b"# changed" if path.name == changed else b""
                archive.writestr(path.relative_to(PROJECT).as_posix(), path.read_bytes() + ending)
        script = (
            "import sys; sys.path.insert(0, 'install.zip')\n"
            "from fmindex._runtime.jit import cache\n"
            "assert 'install.zip' in cache.__file__; print(cache.key_of(lambda: 1, None))"
        )
        return subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path)

    assert key("helper.py") == (unchanged := key(None))  # it has no bearing on the machine code
    compiler = "runner.py", "compiler.py", "translating.py", "primitives.py", "linker.py"
    assert len({unchanged, *map(key, compiler)}) == 1 + len(compiler)


@posix
def test_code_that_anyone_may_write_is_not_loaded(part):
    part.chmod(0o757)
    assert cache.read(KEY) is None


@posix
def test_an_unsafe_cache_gives_way_to_the_next_folder(folder):
    folder.mkdir(parents=True)
    folder.chmod(0o777)
    cache.write(KEY, b"code")
    assert cache.read(KEY) == b"code" and not list(folder.iterdir())


@posix
@pytest.mark.parametrize(
    ("group", "members", "trusted"),
    [("ada", [], True), ("ada", ["bob"], False), ("lab", [], False)],
)
def test_only_a_private_group_may_write(part, monkeypatch, group, members, trusted):
    monkeypatch.setattr("pwd.getpwuid", lambda _: SimpleNamespace(pw_name="ada", pw_gid=7))
    found = SimpleNamespace(gr_name=group, gr_mem=members, gr_gid=7)
    monkeypatch.setattr("grp.getgrgid", lambda _: found)
    part.chmod(0o775)
    assert bool(cache.read(KEY)) == trusted


@posix
def test_roots_code_is_loaded_and_another_users_is_not(part, monkeypatch):
    is_root = os.geteuid() == 0
    monkeypatch.setattr(os, "geteuid", lambda: 54321)
    assert bool(cache.read(KEY)) == is_root
    if is_root:
        os.chown(part, 12345, -1)
        assert cache.read(KEY) is None


@posix
def test_entries_are_safe_under_any_umask(folder):
    umask = os.umask(0)
    try:
        cache.write(KEY, b"code")
    finally:
        os.umask(umask)
    assert [path.stat().st_mode & 0o022 for path in (folder, *folder.rglob("*"))] == [0, 0, 0]


def test_entries_unused_for_a_month_are_cleared(folder):
    cache.write(KEY, b"code")
    cache.write(OTHER_KEY, b"code")
    (folder / "not ours").mkdir()
    for path in folder.iterdir():
        os.utime(path, (time.time() - 31 * 24 * 3600,) * 2)
    assert cache.read(KEY)
    cache.write(new := "kernel-" + "2" * 24, b"code")
    assert {path.name for path in folder.iterdir()} == {KEY, new, "not ours"}
