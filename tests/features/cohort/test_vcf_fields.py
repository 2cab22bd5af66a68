"""A deletion's length, quotes that belong to a field, and the remedies for what is refused."""

import re
import shutil
import subprocess
import warnings

import pytest
from helpers import write

import fmindex

needs_bcftools = pytest.mark.skipif(not shutil.which("bcftools"), reason="needs bcftools")

TEXT = "GATTACAGG"
HEADER = """\
##fileformat=VCFv{version}
##contig=<ID=c>
##contig=<ID=d>
##INFO=<ID=END,Number=1,Type=Integer,Description="">
##INFO=<ID=SVLEN,Number=.,Type=Integer,Description="">
##FORMAT=<ID=GT,Number=1,Type=String,Description="">
#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT s
"""


@pytest.fixture
def folder(tmp_path):
    fmindex.build(
        write(tmp_path / "text.fa", f">c\n{TEXT}\n>d\n{TEXT}\n"), tmp_path / "idx"
    ).close()
    return tmp_path


def calls(folder, *lines, version="4.2", name="calls.vcf"):
    content = HEADER.format(version=version) + "\n".join(lines) + "\n"
    return write(folder / name, content.replace(" ", "\t"))


def bcftools(*args):
    return subprocess.run(["bcftools", *map(str, args)], capture_output=True, check=True).stdout


def added(folder, path):
    """Add a file, and return each haplotype's record `c`, and the warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        with fmindex.add_variants(folder / "idx", path) as index:
            texts = [index.extract(record=f"{name}#c") for name in index.haplotypes]
    return texts, [str(warning.message) for warning in caught if warning.category is UserWarning]


def refusal(folder, *paths):
    with pytest.raises(fmindex.InputError) as caught:
        fmindex.add_variants(folder / "idx", paths)
    return str(caught.value)


def advised(message, tool):
    """Return the arguments of the bcftools command that a message gives."""
    return re.search(f"`bcftools ({tool}[^`]*)`", message)[1].split()


@pytest.mark.parametrize("form", ["vcf", pytest.param("bcf", marks=needs_bcftools)])
@pytest.mark.parametrize(
    ("version", "alt", "info", "lost", "warns"),
    [
        ("4.2", "<DEL>,<DEL>", "END=7;SVLEN=-3,-5", (3, 5), False),
        ("4.4", "<DEL>,<CN0>", "END=8;SVLEN=5,3", (5, 3), True),
        ("4.2", "<DEL>,<DEL>", "SVLEN=3,5", (3, 5), False),
        ("4.2", "<DEL>,<DEL>", "END=7;SVLEN=3,.", (3, 5), True),
        ("4.2", "<DEL>,<DEL>", "END=7;SVLEN=.,5", (5, 5), False),
        ("4.4", "<DEL>,<DEL>", "END=7;SVLEN=3", (5, 5), False),
        ("4.3", "<DEL>", "END=7;SVLEN=-3", (0, 5), False),
        ("4.4", "<DEL>", "END=7;SVLEN=3", (0, 3), True),
        ("4.5", "<DEL>", "END=7;SVLEN=-3", (0, 3), True),
        ("4.4", "<DEL>", "END=7;SVLEN=5", (0, 5), False),
        ("4.4", "<DEL>", "END=7;SVLEN=.", (0, 5), False),
        ("4.4", "<DEL>", "END=7", (0, 5), False),
    ],
)
def test_which_of_end_and_svlen_comes_first(folder, form, version, alt, info, lost, warns):
    genotype = "1|2" if "," in alt else "0|1"
    path = calls(folder, f"c 2 . A {alt} . . {info} GT {genotype}", version=version)
    if form == "bcf":
        path = write(folder / "calls.bcf", bcftools("view", "-Ob", path))
    texts, said = added(folder, path)
    assert texts == [TEXT[:2] + TEXT[2 + count :] for count in lost]
    assert len(said) == warns
    assert all("END disagrees" in message and "on 1 line;" in message for message in said)


@pytest.mark.parametrize(
    ("name", "info"),
    [('"x', "."), ('"', "."), ('"x', 'NOTE="a"'), ('"x"y', "."), ('x"', '"open'), ('"x"', '"a;b"')],
)
def test_a_quote_may_be_part_of_a_field(folder, name, info):
    path = calls(folder, f"c 2 {name} A C . . {info} GT 1|0", "c 9 . G T . . . GT 0|1")
    assert added(folder, path) == (["GCTTACAGG", "GATTACAGT"], [])


@needs_bcftools
def test_the_remedy_for_an_insertion_whose_ref_is_n(folder):
    message = refusal(folder, calls(folder, "c 2 . N CCC . . . GT 1"))
    assert "line 8, c:2: REF is 'N' but the index has 'A'" in message
    assert "put an N before" in message
    command = advised(message.replace("REFERENCE.fa", ""), "norm")
    mended = bcftools(*command, folder / "text.fa", calls(folder, "c 2 . N NCCC . . . GT 1"))
    assert added(folder, write(folder / "mended.vcf", mended)) == (["GACCCTTACAGG"], [])


def test_n_stands_for_the_base_before_an_insertion(folder):
    assert added(folder, calls(folder, "c 2 . N NCCC . . . GT 1")) == (["GACCCTTACAGG"], [])


@pytest.mark.parametrize("ref", ["C", "NC"])
def test_another_base_in_ref_means_another_reference(folder, ref):
    assert "use the reference" in refusal(folder, calls(folder, f"c 2 . {ref} G . . . GT 1"))


@needs_bcftools
def test_the_remedy_for_two_files_that_share_several_records(folder):
    paths = [folder / "first.bcf", folder / "second.bcf"]
    for path, site in zip(paths, ["9 . G T", "2 . A AC"], strict=True):
        plain = calls(folder, *(f"{record} {site} . . . GT 1" for record in "cd"))
        bcftools("index", write(path, bcftools("view", "-Ob", plain)))
    joined = bcftools(*advised(refusal(folder, *paths), "concat"), *paths)
    assert added(folder, write(folder / "joined.vcf", joined)) == (["GACTTACAGT"], [])


def test_an_unknown_sample_is_told_which_there_are(folder):
    index = fmindex.add_variants(folder / "idx", calls(folder, "c 2 . A C . . . GT 1"))
    with pytest.raises(fmindex.InputError, match=r"no sample 't'; it has 's'$"):
        index.count("A", samples="t")
