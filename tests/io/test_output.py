"""Output files: compressed as they are named, whole or absent, and leaving nothing behind."""

import bz2
import errno
import gzip
import lzma
import os
import shutil
import subprocess
import sys
import time
from itertools import pairwise

import pytest
from helpers import PROJECT, contents, letters, run, write

import fmindex
from fmindex._io.output import open_output


def unzstd(data):
    if not shutil.which("zstd"):
        name = "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd"
        return pytest.importorskip(name).decompress(data)
    return subprocess.run(["zstd", "-d"], input=data, capture_output=True, check=True).stdout


UNPACK = {
    ".gz": gzip.decompress,
    ".bgz": gzip.decompress,
    ".GZ": gzip.decompress,
    ".bz2": bz2.decompress,
    ".xz": lambda data: lzma.decompress(data, lzma.FORMAT_XZ),
    ".zst": unzstd,
    ".gz.txt": bytes,
}


def refuse(*args, **options):
    """Fail as a call that the file system lacks. With no `link`, no file can grow nameless."""
    raise OSError(errno.EINVAL, "Invalid argument")


@pytest.fixture(params=["nameless", "named"])
def partial(request, monkeypatch):
    if request.param == "named":
        monkeypatch.setattr(os, "link", refuse)


@pytest.mark.parametrize("size", [0, 1_200_000])
@pytest.mark.parametrize("suffix", UNPACK)
def test_the_same_bytes_however_they_are_written(tmp_path, random, suffix, size):
    data = letters(random, size, "0123 ").encode()
    packed = set()
    for pieces in 1, 500:
        cuts = sorted(random.randint(0, size) for _ in range(pieces - 1))
        with open_output(str(tmp_path / f"{pieces}{suffix}")) as out:
            out.writelines(data[start:stop] for start, stop in pairwise([0, *cuts, size]))
        packed.add((tmp_path / f"{pieces}{suffix}").read_bytes())
    [only] = packed
    assert UNPACK[suffix](only) == data


@pytest.mark.parametrize("command", ["query", "extract", "align"])
def test_each_command_compresses(tmp_path, random, command):
    bases = letters(random, 300)
    fmindex.build(write(tmp_path / "text", bases), tmp_path / "idx")
    reads = [write(tmp_path / "reads", f"@r\n{bases[50:150]}\n+\n{100 * 'I'}\n")] * (
        command != "extract"
    )
    run(command, tmp_path / "idx", *reads, "-o", tmp_path / "out.gz")
    packed = (tmp_path / "out.gz").read_bytes()
    assert packed[12:14] == b"BC"
    assert gzip.decompress(packed) == run(command, tmp_path / "idx", *reads).stdout


@pytest.mark.skipif(not shutil.which("tabix"), reason="needs tabix")
def test_tabix_can_index_a_gz(tmp_path, random):
    fmindex.build(write(tmp_path / "text", "C" * 20_000 + "A"), tmp_path / "idx")
    run("query", tmp_path / "idx", "-p", "C", "--format", "bed", "-o", bed := tmp_path / "a.bed.gz")
    assert subprocess.run(["tabix", "-p", "bed", bed], capture_output=True).stderr == b""
    rows = subprocess.check_output(["tabix", bed, "seq:19999-30000"]).decode().splitlines()
    assert [row.split()[1] for row in rows] == ["19998", "19999"]
    with open_output(str(tmp_path / "noise.gz")) as out:
        out.write(noise := random.randbytes(200_000))
    assert subprocess.check_output(["bgzip", "-dc", tmp_path / "noise.gz"]) == noise


def test_cram_is_refused_and_bam_takes_any_threads(tmp_path):
    fmindex.build(write(tmp_path / "text", "GATTACA"), tmp_path / "idx")
    align = "align", tmp_path / "idx", write(tmp_path / "reads", ">r\nGATT\n"), "-o"
    assert "samtools view -C" in run(*align, tmp_path / "out.cram", status=2).err
    assert not (tmp_path / "out.cram").exists()
    pytest.importorskip("pysam")
    run(*align, tmp_path / "out.bam", "--threads", 10**20)
    assert gzip.decompress((tmp_path / "out.bam").read_bytes()).startswith(b"BAM")


def test_gzip_without_the_quick_library(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "zlib_ng.zlib_ng", None)
    with open_output(str(tmp_path / "out.gz")) as out:
        out.write(b"0 2\n")
    assert gzip.decompress((tmp_path / "out.gz").read_bytes()) == b"0 2\n"


@pytest.mark.parametrize("name", ["out", "out.gz"])
def test_whole_or_not_at_all(tmp_path, partial, name):
    path = write(tmp_path / name, "earlier")
    path.chmod(0o640)
    mode = path.stat().st_mode
    with pytest.raises(KeyboardInterrupt), open_output(str(path)) as out:
        out.write(bytes(3_000_000))
        raise KeyboardInterrupt
    assert contents(tmp_path) == {name: b"earlier"}
    with open_output(str(path)) as out:
        out.write(b"later")
    assert list(contents(tmp_path)) == [name] and path.stat().st_mode == mode
    assert path.read_bytes() != b"earlier"


def die_writing(path, setup=""):
    script = (
        f"import os, sys; from fmindex._io import output; {setup}\n"
        "with output.open_output(sys.argv[1]): os._exit(9)"
    )
    assert subprocess.run([sys.executable, "-c", script, path], cwd=PROJECT).returncode == 9


def test_a_killed_job_leaves_nothing(tmp_path):
    try:
        os.close(os.open(tmp_path, os.O_TMPFILE | os.O_WRONLY))
    except (AttributeError, OSError):
        pytest.skip("needs O_TMPFILE")
    die_writing(tmp_path / "out")
    assert not contents(tmp_path)


def test_the_next_job_clears_only_what_is_abandoned(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "link", refuse)
    die_writing(tmp_path / "killed", "os.link = lambda *_, **__: os.close(-1)")
    assert len(contents(tmp_path)) == 1
    elsewhere = ".fmindex-00000000-1-00000000.part"
    mine = ".fmindex-notes.part"
    write(tmp_path / elsewhere, "")
    for name in mine, ".fmindex-00000000-2-00000000.part":
        os.utime(write(tmp_path / name, ""), (time.time() - 8 * 24 * 3600,) * 2)
    with open_output(str(tmp_path / "first")), open_output(str(tmp_path / "second")):
        pass
    assert set(contents(tmp_path)) == {elsewhere, mine, "first", "second"}


def test_a_file_system_without_syncs_or_links(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "fsync", refuse)
    monkeypatch.setattr(os, "link", refuse)
    with open_output(str(tmp_path / "out")) as out:
        out.write(b"0 2\n")
    assert contents(tmp_path) == {"out": b"0 2\n"}


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/fd")
def test_on_windows_an_invalid_argument_is_a_closed_pipe(tmp_path, monkeypatch):
    reading, writing = os.pipe()
    with open(reading), open(writing, "w"), open(tmp_path / "file", "w") as file:
        for system, descriptor, expected in (
            ("win32", writing, BrokenPipeError),
            ("win32", file.fileno(), fmindex.FMIndexError),
            ("linux", writing, fmindex.FMIndexError),
        ):
            monkeypatch.setattr(sys, "platform", system)
            with pytest.raises(expected), open_output(f"/dev/fd/{descriptor}"):
                raise OSError(errno.EINVAL, "Invalid argument")
