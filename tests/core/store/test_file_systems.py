"""File systems that lack locks or syncs, or lag behind: mocks of Lustre, SMB and NFS."""

import errno
import os
import subprocess
import sys
import threading
import time
from contextlib import ExitStack
from pathlib import Path

import pytest
from helpers import PROJECT, contents, wait_for, write

import fmindex
from fmindex._core.store import locking
from fmindex._core.store.staging import STAGING, OnDisk, Staging
from fmindex._runtime.files import sync

fcntl = pytest.importorskip("fcntl")

ELSEWHERE = "claim-00000000-1-00000000"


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
        "from fmindex._core.store import locking\n"
        "def flock(*args): raise OSError(errno.ENOSYS, 'no locks')\n"
        "fcntl.flock = flock\n"
        "locking.Lock(pathlib.Path(sys.argv[1]))\n"
        "os.kill(os.getpid(), 9)"
    )
    subprocess.run([sys.executable, "-c", script, folder / STAGING], cwd=PROJECT)
    assert list((folder / STAGING).glob("claim-*"))
    assert fmindex.build(text, folder).extract() == "GATTACA"
    assert len(contents(folder)) == 4


@pytest.mark.parametrize("has_locks", [True, False])
def test_another_machines_claim_holds_for_a_minute(text, folder, request, has_locks):
    if not has_locks:
        request.getfixturevalue("no_locks")
    (folder / STAGING).mkdir()
    claim = write(folder / STAGING / ELSEWHERE, "")
    with pytest.raises(fmindex.FMIndexError, match="if it was killed, 60 s"):
        fmindex.build(text, folder)
    os.utime(claim, (time.time() - 61,) * 2)
    assert fmindex.build(text, folder).extract() == "GATTACA"


def test_a_claim_is_kept_fresh(folder, no_locks):
    with ExitStack() as held:
        held.callback(locking.Lock(folder / STAGING, touch_seconds=0.01).release)
        [claim] = (folder / STAGING).glob("claim-*")
        os.utime(claim, (0, 0))
        wait_for(lambda: claim.stat().st_mtime > 0)


def test_a_build_that_lost_its_claim_changes_nothing(folder, no_locks):
    manifest = fmindex.open(folder)._stored.manifest
    with Staging(folder) as staging:
        next(staging.path.glob("claim-*")).rename(staging.path / ELSEWHERE)
        theirs = write(staging.path / "fmindex-0.part", "")
        with pytest.raises(fmindex.FMIndexError, match="another build took the folder"):
            staging.publish(manifest)
    assert theirs.exists()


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


def test_file_numbers_that_never_agree(text, folder, monkeypatch):
    monkeypatch.setattr(os.path, "samestat", lambda first, second: False)
    assert fmindex.build(text, folder).extract() == "GATTACA"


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
