"""Indexes whose checksums are right and whose numbers are wrong: a case of each kind."""

import shutil

import numpy as np
import pytest
from forging import Forgery
from helpers import PROJECT, contents, run, vcf, write

import fmindex

DNA = PROJECT / "tests/format2/dna"  # records of 625, 0 and 4 letters, and one sample


def value(kind, number, at, new):
    def change(forgery):
        forgery.file(kind)[number][at] = new

    return change


def arrays(kind, **new):
    """`a3=[1, 2]` replaces array 3."""

    def change(forgery):
        file = forgery.file(kind)
        for key, values in new.items():
            file[int(key[1:])] = np.array(list(values), file[int(key[1:])].dtype)

    return change


def layout(**new):
    return lambda forgery: forgery.manifest["reference"]["layout"].update(new)


def samples(*new):
    return lambda forgery: forgery.manifest["cohort"].update(samples=new)


def use_all(folder):
    index = fmindex.open(folder)
    return index.records, index.search(["GCTTACA", "TTAGGC"], samples="all")


WRONG = {
    "a negative record start": (value("records", 0, 0, -9), "starts"),
    "records out of order": (value("records", 0, 1, 630), "starts"),
    "records past the end": (value("records", 0, -1, 1 << 40), "starts"),
    "a name past the end": (value("records", 1, 1, 1 << 40), "names"),
    "an empty name": (value("records", 1, 1, 0), "names"),
    "a TAB in a name": (value("records", 2, 1, 9), "names"),
    "a name twice": (arrays("records", a1=[0, 1, 2, 3], a2=b"aba"), "names"),
    "a huge name": (arrays("records", a1=[0, 1, 2, 20_002], a2=b"ab" * 10_001), "names"),
    "no hole": (arrays("records", a3=[], a4=[], a5=[]), "holes"),
    "a hole before the text": (value("records", 3, 0, -1), "holes"),
    "a hole that ends before it starts": (value("records", 4, 0, 2), "holes"),
    "holes that overlap": (value("records", 4, 0, 300), "holes"),
    "a hole past the end": (value("records", 4, -1, 1 << 40), "holes"),
    "more segments than are stored": (layout(segment_size=20, segments_per_file=16), "segments"),
    "more rows than letters": (layout(overlap=0), "arrays"),
    "no letter": (layout(records=632), "manifest"),
    "samples of other letters": (layout(is_dna=False), "manifest"),
    "no sample": (samples(), "manifest"),
    "a sample twice": (samples(["s", 1], ["s", 1]), "manifest"),
    "a sample with no name in bytes": (samples(["\ud800", 2]), "manifest"),
    "a ploidy past 16 bits": (samples(["s", 1 << 15]), "manifest"),
    "another ploidy": (samples(["s", 3]), "ploidies"),
    "an allele before the text": (value("variants", 0, 0, -1), "alleles"),
    "an allele past its record": (value("variants", 1, 0, 627), "alleles"),
    "a negative span": (value("variants", 1, 0, -1), "alleles"),
    "alleles out of order": (arrays("variants", a0=[629, 1]), "alleles"),
    "a negative count of letters": (arrays("variants", a2=[-1, 2], a3=b"A"), "alleles"),
    "letters that are not stored": (value("variants", 2, 0, 99), "wrong size"),
    "a context of no allele": (value("variants", 5, 0, 99), "contexts"),
    "a context too long": (value("variants", 6, 0, 999), "contexts"),
    "no such profile": (value("variants", 12, 0, 99), "ploidies"),
}


def shard(**new):
    return lambda forgery: forgery.manifest["cohort"]["shards"][0].update(new)


def cohort(**new):
    return lambda forgery: forgery.manifest["cohort"].update(new)


WRONG_IN_FORMAT_3 = {
    "no shard": (cohort(shards=[]), "manifest"),
    "a shard past the records": (shard(stop_record=4), "manifest"),
    "more alleles than are stored": (shard(alleles=9), "wrong size"),
    "an allele outside its shard": (shard(stop_record=1), "alleles"),
    "another ploidy": (samples(["s", 3], ["t", 1]), "ploidies"),
    "no such profile": (value("ploidy", 1, 0, 99), "ploidies"),
    "a member of no sample": (value("variants", 0, 0, 9 << 16), "members"),
    "a member twice": (value("variants", 0, 1, 0), "members"),
    "an allele before the text": (value("variants", 1, 0, -1), "alleles"),
    "alleles out of order": (value("variants", 1, 1, 0), "alleles"),
    "an allele that ends before it starts": (value("variants", 2, 1, 0), "alleles"),
    "an allele past its record": (value("variants", 2, 0, 627), "alleles"),
    "letters that are not stored": (value("variants", 3, -1, 99), "alleles"),
    "a list that is not stored": (value("variants", 5, 0, 98), "alleles"),
    "a set that is not stored": (value("variants", 5, 0, 99), "alleles"),
    "too few bins": (arrays("variants", a8=[]), "wrong size"),
    "a context outside the text": (value("positions", 1, -1, 999), "contexts"),
    "a context too long": (value("positions", 2, -1, 999), "contexts"),
    "too few shifts": (arrays("positions", a3=[0]), "wrong size"),
}


@pytest.fixture(scope="module")
def format_3(tmp_path_factory):
    folder = shutil.copytree(DNA, tmp_path_factory.mktemp("new") / "idx")
    calls = vcf(["t"], [("one", 9, "ATT", "A", ["1"])])
    fmindex.add_variants(folder, write(folder.parent / "calls.vcf", calls)).close()
    return folder


def test_an_unaltered_forgery_is_the_index(tmp_path, format_3):
    assert contents(Forgery(DNA).save(tmp_path / "old")) == contents(DNA)
    assert contents(Forgery(format_3).save(tmp_path / "new")) == contents(format_3)


@pytest.mark.parametrize(("change", "said"), WRONG.values(), ids=WRONG)
def test_a_wrong_number_is_refused(tmp_path, change, said, index=DNA):
    change(forgery := Forgery(index))
    with pytest.raises(fmindex.BadIndexError, match=f"{said}.*; copy or build the index again"):
        use_all(forgery.save(tmp_path / "idx"))


@pytest.mark.parametrize(("change", "said"), WRONG_IN_FORMAT_3.values(), ids=WRONG_IN_FORMAT_3)
def test_a_wrong_number_of_format_3_is_refused(tmp_path, format_3, change, said):
    test_a_wrong_number_is_refused(tmp_path, change, said, format_3)


@pytest.mark.parametrize("case", ["a name twice", "more rows than letters", "a context too long"])
def test_verify_does_not_wait_for_first_use(tmp_path, case):
    change, said = WRONG[case]
    change(forgery := Forgery(DNA))
    assert f"its {said} do not fit" in run("verify", forgery.save(tmp_path / "idx"), status=1).err


def test_verify_adds_up_the_shifts_again(tmp_path, format_3):
    value("positions", 3, 0, 1 << 30)(forgery := Forgery(format_3))
    assert "its shifts do not fit" in run("verify", forgery.save(tmp_path / "idx"), status=1).err


@pytest.mark.parametrize(("number", "new"), [(7, 99), (8, 9 << 45), (9, 5), (10, 1 << 62)])
def test_the_old_lists_of_indels_are_not_relied_on(tmp_path, number, new):
    value("variants", number, -1, new)(forgery := Forgery(DNA))
    hits = use_all(forgery.save(tmp_path / "idx"))[1].to_dict()
    assert all(np.array_equal(hits[name], own) for name, own in use_all(DNA)[1].to_dict().items())


def test_repeated_rows_of_the_overlap_make_no_count_negative(mode, tmp_path):
    forgery = Forgery(DNA)
    forgery.file("segment")[8] = np.repeat(np.arange(400, dtype=np.int32), 9)
    assert fmindex.open(forgery.save(tmp_path / "idx")).count("GATTACA") == 0
