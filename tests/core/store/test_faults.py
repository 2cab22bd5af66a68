"""Builds and queries that are killed, starved or run at once. Each fault is a real one."""

import errno
import os
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from random import Random

import pytest
from helpers import FMINDEX, PROJECT, contents, letters, run, wait_for, write

import fmindex
from fmindex._core.store.staging import STAGING

on_linux = pytest.mark.skipif(
    sys.platform != "linux", reason="uses Linux's signals, limits or /proc"
)

KILLED = -9 if os.name == "posix" else 1  # the exit status
SEGMENTS = ["--segment-size", "200000", "--overlap", "100", "--threads", "1"]


@pytest.fixture(scope="module")
def text(tmp_path_factory):
    return write(tmp_path_factory.mktemp("long") / "text", letters(Random(1), 6_000_000))


@pytest.fixture(scope="module")
def whole(text):
    """The files of an undisturbed build."""
    run("build", text, text.parent / "idx", *SEGMENTS)
    return contents(text.parent / "idx")


@pytest.fixture
def old(tmp_path):
    """A folder that holds an index already."""
    fmindex.build(write(tmp_path / "old.txt", "GATTACA"), tmp_path / "idx").close()
    return tmp_path / "idx"


def heed_ctrl_c():
    """A test run in the background would pass on that SIGINT is ignored."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


@contextmanager
def started(*args, **options):
    if os.name == "posix":
        options["preexec_fn"] = heed_ctrl_c
    with subprocess.Popen(
        [*FMINDEX, *map(str, args)], cwd=PROJECT, stderr=subprocess.PIPE, **options
    ) as job:
        try:
            yield job
        finally:
            job.kill()


def interrupt_build(text, folder, *options, ctrl_c=False):
    with started("build", text, folder, *SEGMENTS, *options) as job:
        wait_for(lambda: list((folder / STAGING).glob("segment-0002*")))
        job.send_signal(signal.SIGINT) if ctrl_c else job.kill()
        assert job.stderr.read() == b""
        return job.wait()


def limited(kind, size):
    import resource

    return lambda: resource.setrlimit(getattr(resource, kind), (size, size))


@pytest.mark.parametrize("ctrl_c", [False, pytest.param(True, marks=on_linux)])
def test_a_killed_build_resumes(text, whole, old, ctrl_c):
    assert interrupt_build(text, old, ctrl_c=ctrl_c) == (130 if ctrl_c else KILLED)
    assert fmindex.open(old).extract() == "GATTACA"
    finished = {path.name: path.stat().st_ino for path in (old / STAGING).glob("segment-000[01]*")}
    spoiled = next((old / STAGING).glob("segment-0002*"))
    write(spoiled, spoiled.read_bytes().replace(b"\0\0", b"\0\1", 1))
    assert "resuming" in run("build", text, old, *SEGMENTS).err
    assert contents(old) == whole
    assert finished == {name: (old / name).stat().st_ino for name in finished}


def test_a_killed_compact_build_resumes(text, old, tmp_path):
    assert interrupt_build(text, old, "--compact") == KILLED
    assert fmindex.open(old).extract() == "GATTACA"
    assert "resuming" in run("build", text, old, *SEGMENTS, "--compact").err
    run("build", text, tmp_path / "whole", *SEGMENTS, "--compact")
    assert contents(old) == contents(tmp_path / "whole")


@pytest.mark.parametrize("change", ["text", "options"])
def test_another_build_starts_over(text, tmp_path, change):
    interrupt_build(text, tmp_path / "idx")
    with pytest.raises(fmindex.BadIndexError, match="no index here"):
        fmindex.open(tmp_path / "idx")
    other = write(tmp_path / "other", text.read_bytes()[:-1] + b"N") if change == "text" else text
    options = SEGMENTS + ["--sample-rate", "8"] * (change == "options")
    assert "resuming" not in run("build", other, tmp_path / "idx", *options).err
    assert len(contents(tmp_path / "idx")) == 33
    assert fmindex.open(tmp_path / "idx").extract() == other.read_text()


@pytest.mark.parametrize(
    ("compact", "step"),
    [(compact, step) for compact in (False, True) for step in range(7 - compact)],
)
def test_death_before_each_rename(tmp_path, old, compact, step):
    script = (
        "import os, sys, fmindex\n"
        "rename, steps = os.replace, iter(range(int(sys.argv[3]), -1, -1))\n"
        "os.replace = lambda *paths: rename(*paths) if next(steps) else os.kill(os.getpid(), 9)\n"
        f"fmindex.build(*sys.argv[1:3], compact={compact})"
    )
    new = write(tmp_path / "new.txt", "CATTAG")
    assert subprocess.run(
        [sys.executable, "-c", script, new, old, str(step)], cwd=PROJECT
    ).returncode == (-9 if os.name == "posix" else 9)
    assert fmindex.open(old).extract() == "GATTACA"
    assert fmindex.build(write(new, "TAG"), old).extract() == "TAG"
    assert len(contents(old)) == 4


def test_what_is_renamed_into_place_was_synced(tmp_path, old, monkeypatch):
    synced = set()
    placed = []
    sync = os.fsync
    rename = os.replace

    def watched_rename(source, target):
        if Path(target).parent == old:
            assert os.stat(source).st_ino in synced
            placed.append(Path(target).name)
        rename(source, target)

    monkeypatch.setattr(os, "fsync", lambda file: synced.add(os.fstat(file).st_ino) or sync(file))
    monkeypatch.setattr(os, "replace", watched_rename)
    fmindex.build(write(tmp_path / "new.txt", "CATTAG"), old)
    assert sorted(placed) == sorted(contents(old)) and placed[-1] == "fmindex.json"
    assert old.stat().st_ino in synced or os.name == "nt"  # which cannot open a folder


@on_linux
def test_a_failed_write_leaves_the_old_index(text, old):
    before = contents(old)
    said = run("build", text, old, status=1, preexec_fn=limited("RLIMIT_FSIZE", 2_000_000)).err
    assert "cannot write" in said and said.count("\n") == 1
    assert contents(old) == before


@on_linux
def test_a_full_disk(text, whole, tmp_path):
    if subprocess.run(
        ["mount", "-t", "tmpfs", "-o", "size=4m", "tmpfs", tmp_path], capture_output=True
    ).returncode:
        pytest.skip("needs the right to mount a small file system")
    try:
        run("build", "-", tmp_path / "idx", stdin=b"GATTACA")
        assert (
            os.strerror(errno.ENOSPC)
            in run("build", text, tmp_path / "idx", *SEGMENTS, status=1).err
        )
        assert run("query", tmp_path / "idx", "-p", "TA").out == "3\n"
        subprocess.run(["mount", "-o", "remount,size=20m", tmp_path], check=True)
        assert "resuming" in run("build", text, tmp_path / "idx", *SEGMENTS).err
        assert contents(tmp_path / "idx") == whole
    finally:
        subprocess.run(["umount", "--lazy", tmp_path], check=True)


@on_linux
def test_out_of_memory(text, old, tmp_path):
    before = contents(old)
    large = write(tmp_path / "large", text.read_bytes() * 15)
    options = "--sorter", "divsufsort", "--threads", 1, "--memory", "3G"
    said = run(
        "build", large, old, *options, status=1, preexec_fn=limited("RLIMIT_DATA", 300_000_000)
    ).err
    assert "out of memory" in said and "--memory" in said
    assert contents(old) == before


@pytest.mark.parametrize(
    ("name", "remedy"), [("absent/out", "a folder that exists"), ("idx", "name a file")]
)
def test_a_failed_write_names_its_remedy(old, tmp_path, name, remedy):
    assert remedy in run("query", old, "-p", "A", "-o", tmp_path / name, status=1).err


@on_linux
def test_a_link_to_a_folder_that_is_gone(old, tmp_path):
    (tmp_path / "link").symlink_to(tmp_path / "gone")
    with pytest.raises(fmindex.FMIndexError, match="a link to nothing; make its folder"):
        fmindex.build(tmp_path / "old.txt", tmp_path / "link")
    (tmp_path / "gone").mkdir()
    assert fmindex.build(tmp_path / "old.txt", tmp_path / "link").extract() == "GATTACA"


@on_linux
def test_too_many_files_to_open(text, whole):
    query = "query", text.parent / "idx", "-p", "GATTACA"
    assert "ulimit -n" in run(*query, status=1, preexec_fn=limited("RLIMIT_NOFILE", 20)).err
    assert run(*query, preexec_fn=limited("RLIMIT_NOFILE", len(whole) + 20)).out.strip()


@on_linux
def test_a_second_build_is_refused(old, tmp_path):
    with started("build", "-", old, stdin=subprocess.PIPE) as first:
        wait_for(lambda: f" {first.pid} " in open_locks())
        assert "another build is running" in run("build", tmp_path / "old.txt", old, status=1).err
        assert run("query", old, "-p", "TA").out == "3\n"
        first.communicate(b"TATA")
        assert first.returncode == 0
    assert run("query", old, "-p", "TA").out == "0 2\n"


def open_locks():
    with open("/proc/locks") as locks:
        return locks.read()


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot replace or remove a mapped file")
def test_queries_during_rebuilds_see_one_whole_index(old, tmp_path):
    texts = [write(tmp_path / letter, letter * 40) for letter in "AC"]
    held = fmindex.open(old)
    seen = set()
    fmindex.build(texts[0], old, segment_size=10)
    with ThreadPoolExecutor(1) as pool:
        builds = pool.submit(
            lambda: [fmindex.build(texts[i % 2], old, segment_size=10).close() for i in range(40)]
        )
        while not builds.done():
            seen.add(tuple(fmindex.open(old).count_many(["A", "C"])))
        builds.result()
    assert seen == {(40, 0), (0, 40)}
    assert held.locate("TA").tolist() == [3]


def test_no_file_of_the_users_is_touched(old, tmp_path):
    mine = ["notes.txt", "manifest.json", "segment-0000.fmi", "text.fmi", f"{STAGING}/keep.part"]
    (old / STAGING).mkdir()
    for name in mine:
        write(old / name, name)
    fmindex.build(write(old / "text.txt", "TATA"), old)
    assert all((old / name).read_text() == name for name in mine)
    write(tmp_path / "fmindex.json", "{}")
    with pytest.raises(fmindex.FMIndexError, match="not written by fmindex"):
        fmindex.build(old / "text.txt", tmp_path)
    assert (tmp_path / "fmindex.json").read_text() == "{}"


def test_a_damaged_index_can_be_built_again(old, tmp_path):
    before = contents(old)
    for name in before:
        write(old / name, "garbled")
    fmindex.build(tmp_path / "old.txt", old)
    assert contents(old) == before


@on_linux
def test_an_output_file_is_whole_or_absent(old, tmp_path):
    out = write(tmp_path / "out", "earlier")
    patterns = write(tmp_path / "patterns", "A\n" * 1000)
    before = contents(tmp_path)
    run("query", old, "-", "-o", out, stdin=b"A\n" * 600_000 + b"A7\n", status=1)
    assert (
        "cannot write"
        in run(
            "query", old, patterns, "-o", out, status=1, preexec_fn=limited("RLIMIT_FSIZE", 999)
        ).err
    )
    assert "reads that file" in run("query", old, patterns, "-o", patterns, status=2).err
    assert contents(tmp_path) == before
    with started("query", old, "-", "-o", out, stdin=subprocess.PIPE) as job:
        job.stdin.write(b"A\n" * 600_000)  # more than a pipe holds, so the job is under way
        job.kill()
    assert out.read_text() == "earlier"
    run("query", old, "-p", "TA", "-o", out)
    assert out.read_text() == "3\n"


@pytest.mark.parametrize("unbuffered", ["", "1"])
@on_linux
def test_a_failed_write_to_standard_output_is_a_failure(old, tmp_path, unbuffered):
    command = [*FMINDEX, "query", old, "-p", "A"]
    environment = os.environ | {"PYTHONUNBUFFERED": unbuffered}
    for target, limit in ("/dev/full", None), (tmp_path / "out", limited("RLIMIT_FSIZE", 3)):
        with open(target, "wb") as out:
            done = subprocess.run(
                command,
                stdout=out,
                stderr=subprocess.PIPE,
                cwd=PROJECT,
                env=environment,
                preexec_fn=limit,
            )
        assert done.returncode == 1 and b"standard output: cannot write" in done.stderr


@on_linux
def test_ctrl_c_stops_a_long_search_that_shows_progress(text, whole, tmp_path):
    patterns = write(tmp_path / "patterns", (letters(Random(2), 300) + "\n") * 50_000)
    screen, terminal = os.openpty()
    import fcntl
    import struct
    import termios

    fcntl.ioctl(terminal, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
    command = [
        *FMINDEX,
        "query",
        text.parent / "idx",
        patterns,
        "--edits",
        "100",
        "-o",
        tmp_path / "out",
    ]
    with subprocess.Popen(command, cwd=PROJECT, stderr=terminal, preexec_fn=heed_ctrl_c) as job:
        os.close(terminal)
        while b"searching" not in os.read(screen, 4096):
            time.sleep(0.05)
        job.send_signal(signal.SIGINT)
        assert job.wait(30) == 130
    os.close(screen)
    assert list(contents(tmp_path)) == ["patterns"]


@on_linux
def test_nothing_is_writable(text, whole, tmp_path):
    """The install, the home folder and the index are read-only, and the kernels must compile."""
    shutil.copytree(
        PROJECT / "fmindex", tmp_path / "fmindex", ignore=shutil.ignore_patterns("__pycache__")
    )
    shutil.copytree(text.parent / "idx", tmp_path / "idx")
    pattern = text.read_text()[12345:12400]
    write(tmp_path / "patterns", f"{pattern}\n" * 20_000)
    subprocess.run(["chmod", "-R", "a-w", tmp_path], check=True)
    powerless = ["setpriv", "--bounding-set", "-dac_override"] * (os.geteuid() == 0)
    command = [*powerless, *FMINDEX, "query", "idx", "patterns"]
    done = subprocess.run(
        command,
        cwd=tmp_path,
        env={"HOME": str(tmp_path), "PATH": os.environ["PATH"]},
        capture_output=True,
    )
    subprocess.run(["chmod", "-R", "u+w", tmp_path], check=True)
    assert (done.stderr, done.stdout) == (b"", b"12345\n" * 20_000)
    assert not list(tmp_path.rglob("kernels"))
