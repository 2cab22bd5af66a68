"""File systems that lack locks or syncs, or lag behind: mocks of Lustre, SMB and NFS."""

import errno
import os
import subprocess
import sys
import threading
from pathlib import Path

import pytest
from helpers import PROJECT, contents, write

import fmindex
from fmindex._core.store.staging import STAGING, OnDisk, Staging
from fmindex._runtime.files import sync

fcntl = pytest.importorskip("fcntl")


def failing(name):
    def fail(*args):
        raise OSError(getattr(errno, name), os.strerror(getattr(errno, name)))

    return fail


@pytest.fixture
def text(tmp_path):
    return write(tmp_path / "text", "GATTACA")


@pytest.fixture
def folder(tmp_path):
    fmindex.build(write(tmp_path / "old", "CATTAG"), tmp_path / "idx")
    return tmp_path / "idx"


@pytest.fixture
def no_locks(monkeypatch):
    monkeypatch.setattr(fcntl, "flock", failing("ENOSYS"))


@pytest.mark.parametrize("name", ["ENOSYS", "ENOLCK", "EOPNOTSUPP", "EINVAL"])
def test_builds_keep_apart_without_locks(text, folder, monkeypatch, name):
    monkeypatch.setattr(fcntl, "flock", failing(name))
    with Staging(folder):
        for _ in range(2):
            with pytest.raises(fmindex.FMIndexError, match="another build is running"):
                fmindex.build(text, folder)
    assert fmindex.build(text, folder).extract() == "GATTACA"
    assert len(contents(folder)) == 4


def test_a_killed_build_blocks_nobody_on_its_machine(text, folder, no_locks):
    script = (
        "import errno, fcntl, os, sys, pathlib\n"
        "from fmindex._core.store.staging import Staging\n"
        "def flock(*args): raise OSError(errno.ENOSYS, 'no locks')\n"
        "fcntl.flock = flock\n"
        "held = Staging(pathlib.Path(sys.argv[1])).__enter__()\n"
        "os.kill(os.getpid(), 9)"
    )
    subprocess.run([sys.executable, "-c", script, folder], cwd=PROJECT)
    assert (folder / STAGING / "claim").exists()
    assert fmindex.build(text, folder).extract() == "GATTACA"
    assert len(contents(folder)) == 4


def test_another_machines_claim_holds_until_it_is_removed(text, folder, no_locks):
    (folder / STAGING).mkdir()
    claim = write(folder / STAGING / "claim", "1\nelsewhere\n")
    with pytest.raises(fmindex.FMIndexError, match=r"on another machine, remove .*claim"):
        fmindex.build(text, folder)
    claim.unlink()
    assert fmindex.build(text, folder).extract() == "GATTACA"


@pytest.mark.parametrize("name", ["EINVAL", "ENOTSUP", "ENOSYS"])
def test_no_syncs(text, folder, monkeypatch, name):
    monkeypatch.setattr(os, "fsync", failing(name))
    assert fmindex.build(text, folder).extract() == "GATTACA"


def test_a_sync_that_fails_is_a_failure(text, folder, monkeypatch):
    monkeypatch.setattr(os, "fsync", failing("EIO"))
    with pytest.raises(fmindex.FMIndexError, match="cannot write"):
        fmindex.build(text, folder)
    assert fmindex.open(folder).extract() == "CATTAG"


@pytest.mark.parametrize("name", ["ENOENT", "ESTALE"])
@pytest.mark.parametrize("call", ["stat", "open"])
@pytest.mark.parametrize("file", ["fmindex.json", "text.*", "segment-*"])
def test_a_name_is_wrong_until_its_folder_is_read(folder, monkeypatch, name, call, file):
    remembered = set(folder.glob(file))
    real = getattr(Path, call)
    scan = os.scandir

    def lagging(path, *args, **options):
        return failing(name)() if path in remembered else real(path, *args, **options)

    monkeypatch.setattr(Path, call, lagging)
    monkeypatch.setattr(os, "scandir", lambda at: (at == folder and remembered.clear()) or scan(at))
    assert fmindex.open(folder).extract() == "CATTAG"
    assert not remembered


def test_a_handle_that_stays_stale(folder, monkeypatch):
    monkeypatch.setattr(Path, "open", lambda *args, **options: failing("ESTALE")())
    with pytest.raises(fmindex.FMIndexError, match="try again"):
        fmindex.open(folder)


def test_a_workers_file_shows_late(folder):
    [path] = folder.glob("segment-*")
    entry = OnDisk(folder).entry(path.name)
    hidden = path.rename(folder / "hidden")
    threading.Timer(0.3, hidden.rename, [path]).start()
    assert OnDisk(folder).entry(path.name) == entry


@pytest.mark.parametrize("has_it", [True, False])
def test_macos_is_asked_to_empty_the_drives_cache(tmp_path, monkeypatch, has_it):
    calls = []

    def full_sync(descriptor, command):
        calls.append(command)
        if not has_it:
            raise OSError(errno.ENOTSUP, "not supported")

    with monkeypatch.context() as mac, open(tmp_path / "file", "wb") as file:
        mac.setattr(sys, "platform", "darwin")
        mac.setattr(fcntl, "F_FULLFSYNC", 51, raising=False)
        mac.setattr(fcntl, "fcntl", full_sync)
        mac.setattr(os, "fsync", lambda descriptor: calls.append("fsync"))
        sync(file.fileno())
    assert calls == ([51] if has_it else [51, "fsync"])
