"""What is stored stays safe: samples, a folder of genomes, a damaged copy, private files."""

import os
import shutil
import time

import pytest
from helpers import PROJECT, contents, letters, run, vcf, write

import fmindex
from fmindex._core.store import checked
from fmindex._core.store.container import Container
from fmindex._core.store.staging import Staging

WITH_SAMPLES = PROJECT / "tests/format3/dna"


@pytest.mark.parametrize("is_damaged", [False, True])
def test_samples_are_replaced_only_if_that_is_asked(tmp_path, is_damaged):
    folder, text = tmp_path / "idx", write(tmp_path / "text", "GATTACA")
    fmindex.open(WITH_SAMPLES).save(folder)
    if is_damaged:
        write(folder / "fmindex.json", "{")
    before = contents(folder)
    assert "--drop-samples" in run("build", text, folder, status=1).err
    with pytest.raises(fmindex.InputError, match="drop_samples=True"):
        fmindex.from_text("GATTACA").save(folder)
    assert contents(folder) == before
    run("build", text, folder, "--drop-samples")
    assert len(contents(folder)) == 4


def test_saving_the_same_samples_again_loses_none(tmp_path):
    for _ in range(2):
        fmindex.open(WITH_SAMPLES).save(tmp_path)
    assert fmindex.open(tmp_path).haplotypes == fmindex.open(WITH_SAMPLES).haplotypes
    fmindex.from_text("GATTACA").save(tmp_path, drop_samples=True)
    assert not fmindex.open(tmp_path).haplotypes


@pytest.mark.parametrize(
    ("texts", "held", "alphabet", "is_refused"),
    [
        (["a"], ">y\nAC\n", None, True),
        (["a/x.fa"], "@y\nAC\n+\nII\n", None, True),
        (["a"], "GATTACA\n", None, True),
        (["a"], "{}\n", "bytes", True),
        (["a"], "{}\n", None, False),
        (["a/x.fa"], "GATTACA\n", None, False),  # a file of patterns, say
        (["b/deep/y"], ">y\nAC\n", None, False),
    ],
)
def test_a_folder_of_texts_is_not_taken_for_the_index(tmp_path, texts, held, alphabet, is_refused):
    for path, content in ("a/x.fa", ">x\nAC\n"), ("b/deep/y", held):
        (tmp_path / path).parent.mkdir(parents=True)
        write(tmp_path / path, content)
    paths = [tmp_path / text for text in texts]
    if is_refused:
        with pytest.raises(fmindex.InputError, match=r"holds deep/y.*name a new folder"):
            fmindex.build(paths, tmp_path / "b", alphabet=alphabet)
        assert list(contents(tmp_path / "b")) == ["deep"]
    index = fmindex.build(paths, tmp_path / ("b/idx" if is_refused else "b"), alphabet=alphabet)
    assert index.count("AC") == 1


@pytest.fixture
def large(tmp_path, monkeypatch, random):
    """An index whose files all count as large."""
    monkeypatch.setattr(checked, "ALWAYS_CHECKED", 0)
    fmindex.build(write(tmp_path / "text", ">c\nGATTACA" + letters(random, 5000)), tmp_path / "idx")
    return tmp_path / "idx"


@pytest.fixture
def verified(monkeypatch):
    """The kinds of the files that have been read whole."""
    kinds, verify = [], Container.verify
    monkeypatch.setattr(
        Container, "verify", lambda file: kinds.append(file.path.name[:4]) or verify(file)
    )
    return kinds


def spoil(path):
    """Change a byte, and set the file's time back."""
    status = path.stat()
    with path.open("r+b") as file:
        file.seek(64)
        byte = file.read(1)[0]
        file.seek(64)
        file.write(bytes([byte ^ 1]))
    if os.name == "posix":
        os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))


def test_a_copy_is_checked_once_and_a_new_index_never(large, verified, tmp_path):
    fmindex.open(large)
    assert not verified
    copy = shutil.copytree(large, tmp_path / "copy")
    time.sleep(0.05)  # for the file system's clock to tick
    for _ in range(3):
        assert fmindex.open(copy).count("GATTACA")
    assert sorted(verified) == ["reco", "segm", "text"]


@pytest.mark.parametrize("kind", ["text", "records", "segment", "variants"])
@pytest.mark.parametrize("is_copy", [False, True])
def test_a_file_that_was_written_to_does_not_answer(large, tmp_path, kind, is_copy):
    fmindex.add_variants(large, write(tmp_path / "v", vcf(["s"], [("c", 3, "T", "C", ["1"])])))
    folder = shutil.copytree(large, tmp_path / "copy") if is_copy else large
    spoil(path := next(folder.glob(f"{kind}*")))
    for _ in range(2):
        with pytest.raises(fmindex.BadIndexError, match=path.name):
            fmindex.open(folder)


@pytest.mark.parametrize("content", ["", "[1]", '{"a": 1}', '{"a": [1, 2, 3, "4"]}', None])
def test_without_its_stamps_an_index_is_checked_and_answers(large, verified, content):
    (large / checked.CHECKED).unlink()
    if content is None:
        (large / checked.CHECKED).mkdir()  # which even root cannot replace
    else:
        write(large / checked.CHECKED, content)
    for _ in range(2):
        assert fmindex.open(large).count("GATTACA")
    assert len(verified) == (6 if content is None else 3)


def test_a_stamp_from_the_tick_of_the_check_does_not_count(large, verified):
    tick = next(large.glob("segment*")).stat().st_ctime_ns
    os.utime(large / checked.CHECKED, ns=(tick, tick))
    fmindex.open(large)
    assert "segm" in verified


def test_what_verify_has_found_is_not_forgotten(large):
    spoil(path := next(large.glob("segment*")))
    checked.note_as_whole(large, {p.name: 1 for p in large.glob("*.fmi")}, [path.name])
    fmindex.open(large)  # as after a disk's own fault
    run("verify", large, status=1)
    with pytest.raises(fmindex.BadIndexError, match=path.name):
        fmindex.open(large)


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX's rights")
@pytest.mark.parametrize("mode", [0o600, 0o640, 0o644])
@pytest.mark.parametrize("change", ["add", "build", "save"])
def test_new_files_are_as_private_as_the_old(large, tmp_path, mode, change):
    group = 54321 if os.geteuid() == 0 else os.getgid()
    for path in large.iterdir():
        os.chown(path, -1, group)
        path.chmod(mode)
    with Staging(large) as staging:
        assert not staging.path.stat().st_mode & 0o044 & ~mode
    if change == "add":
        fmindex.add_variants(large, write(tmp_path / "v", vcf(["s"], [("c", 3, "T", "C", ["1"])])))
    elif change == "build":
        fmindex.build(write(tmp_path / "text", "CATTAG"), large)
    else:
        fmindex.from_text("CATTAG").save(large)
    assert not any(path.stat().st_mode & 0o777 & ~mode for path in large.iterdir())
    assert {path.stat().st_gid for path in large.glob("[!.]*")} == {group}
