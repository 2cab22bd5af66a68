"""What is stored stays safe: samples, a folder of genomes, a damaged copy, private files."""

import pytest
from helpers import PROJECT, contents, run, write

import fmindex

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
