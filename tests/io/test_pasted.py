"""Repeats and marks: what a pattern stands for, and which brackets are refused."""

import pytest
from helpers import letters, write

import fmindex
from fmindex._io.alphabet import DNA, Alphabet
from fmindex._io.pattern_files import read_patterns
from fmindex._runtime.report import Report

PROTEIN = Alphabet("ACK", is_dna=False)
LAYOUTS = "{}\n", ">p\n{}\n", "Name\tSequence\np\t{}\n"


def read(folder, content, alphabet):
    batches = read_patterns(write(folder / "patterns", content), alphabet, Report())
    return [batch.letters[i].decode() for batch in batches for i in range(len(batch))]


@pytest.mark.parametrize(
    "form", ["N(%d)", "N[%d]", "N{%d}", "(N%d)", "(N)%d", "(CAG)%d", "(ca){%d}"]
)
def test_a_repeat_is_written_out(tmp_path, random, form):
    unit = "".join(filter(str.isalpha, form.replace("%d", "")))
    for count in 1, 6, 10_000:
        before, after = letters(random, random.choice([0, 9])), letters(random, 3)
        expected = before + unit * count + after
        for layout in LAYOUTS:
            given = before + form % count + after
            assert read(tmp_path, layout.format(given), DNA) == [expected]
            assert read(tmp_path, layout.format(f"{given}({len(expected)})"), DNA) == [expected]


@pytest.mark.parametrize(
    "given",
    """GATTAAA(7) GATTAAA[7nt] GATTA{3} GAT(2)A[3] FAM-GATTAAA-TAMRA 5'-6-FAM-GATTAAA-BHQ-1-3'
    5'-GATT(A)3-3' GATTAAA(7)/3Phos/ GATTAAA(2/6)
    (10/15)GATTAAA(-5/-1) [6FAM]GATTAAA[BHQ1] (Cy5)GAT[BHQ-2]TAAA [Phos]G*A*T+TAAA""".split(),
)
def test_marks_of_dna(tmp_path, given):
    for layout in LAYOUTS:
        assert read(tmp_path, layout.format(given), DNA) == ["GATTAAA"]


@pytest.mark.parametrize(
    "given",
    """AACN(5,7)GT AACN{5,7}GT AACN(5-7) AAC(N5-7) AACN(10001)GT (CAG)10001 AAC[N6] AAC(6N) GA[AT]C
    GA[at] GAT[5mC]A GAT[5mC]
    [dT]GA GAx(3)C GA[AT]{2}C GAT(Nx6) GAN(6nt) (6)GAT A.GATT.C GATTA(3) GAxxTC
    [ox]GATT GA.TC""".split(),
)
def test_brackets_that_stand_for_bases_are_refused(tmp_path, given):
    with pytest.raises(fmindex.InputError, match=r"line 1: .* among .*motif"):
        read(tmp_path, given + "\n", DNA)


def test_repeats_cannot_fill_the_memory(tmp_path):
    for given in f"({'AC' * 50_000})10000", f"N({'9' * 5000})":
        with pytest.raises(fmindex.InputError, match="line 1"):
            read(tmp_path, given, DNA)


@pytest.mark.parametrize(
    "given",
    [
        *"""n[43]NAMCK NAMCKc[17] [+42.0106]-NAMCK NAMCK-[Amidated] [K].NAMCK.[W] [-].NAMCK.[KR]
        NAM(ox)CK NAM[Oxidation]C[160]K K.n[43]NAM[147]CKc[17].- _(ac)NAMCK_ NAM{+15.99}CK
        NAM(+15,99)CK
        NAMCK[Label:13C(6)15N(2)] [Acetyl][+1]-NAMCK""".split(),
        "_NAM(Oxidation (M))CK_",
        "_[Acetyl (Protein N-term)]NAMCK_",
    ],
)
def test_marks_of_peptides(tmp_path, given):
    for layout in LAYOUTS:
        assert read(tmp_path, layout.format(given), PROTEIN) == ["NAMCK"]


def test_among_small_letters_n_and_c_are_residues(tmp_path):
    assert read(tmp_path, "n[+1]mkc[+57]\n", PROTEIN) == ["nmkc"]


@pytest.mark.parametrize(
    "given",
    """CxxC G.GK.S C-x(2)-C ^MK M[a-z]K Cx(2)C CX(2,4)C CX[3]C C(X3)C CA{3}K CA(2,4)K EQ[ML]K
    eq[ml]k N{P}S (GS)3""".split(),
)
def test_brackets_that_stand_for_residues_are_refused(tmp_path, given):
    with pytest.raises(fmindex.InputError, match=r"line 1: .* among .*motif"):
        read(tmp_path, given + "\n", PROTEIN)
