"""PCR products against plain loops."""

import numpy as np
import oracle
import pytest
from helpers import (
    fasta,
    layout,
    letters,
    mutated,
    output,
    piece_of,
    rows,
    run,
    tricky_text,
    with_gaps,
    write,
)

import fmindex

TEMPLATE = ">t\nAAGATTACATTTTTCCTGCAGAA\n"


def primer(random, records):
    text = (piece_of(random, "".join(records), 7) + "AC").replace("N", "G")
    text = mutated(random, text, random.randint(0, 1), "ACGTRYN")
    return random.choice([text, oracle.reverse_complement(text)])


@pytest.mark.parametrize("seed", range(10))
def test_against_plain_loops(request, any_kmers, tmp_path, random, seed):
    if seed % 4 == 0:
        request.getfixturevalue("little_room")
    units = (tricky_text(random, random.randint(10, 40)) for _ in range(2))
    records = [with_gaps(random, unit + oracle.reverse_complement(unit)) for unit in units]
    pairs = [(primer(random, records), primer(random, records)) for _ in range(3)]
    pairs += [(pairs[0][0],) * 2, (records[0][:6], oracle.reverse_complement(records[0][1:4]))]
    text = write(tmp_path / "text", fasta(records))
    index = fmindex.build(text, tmp_path / "idx", alphabet="dna", **layout(random))
    options = {"mismatches": seed % 2, "exact_tail": random.choice([0, 2])}
    options["max_size"] = random.choice([8, 30, 4000])
    expected = oracle.products(records, pairs, **options)
    assert rows(index.pcr(pairs, **options)) == [(*row[:5], sum(row[5:])) for row in expected]

    sheet = "Name,Reverse,Forward\n" + "".join(f"+{i},{r},{f}\n" for i, (f, r) in enumerate(pairs))
    command = ["pcr", tmp_path / "idx", write(tmp_path / "sheet.csv", sheet), "--one-based"]
    command += [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
    tsv, bed, sequences = [], [], []
    for pair, record, start, end, strand, *distances in expected:
        sign, bases = "+-"[strand < 0], records[record][start:end]
        tsv.append([f"'+{pair}", f"r{record}", start + 1, end, sign, end - start, *distances])
        bed.append([f"r{record}", start, end, f"+{pair}", sum(distances), sign])
        sequences.append([f">+{pair} r{record}:{start + 1}-{end}({sign})"])
        sequences.append([bases if strand > 0 else oracle.reverse_complement(bases)])
    for form, table in {"tsv": tsv, "bed": bed, "fasta": sequences}.items():
        printed = output(tmp_path, *command, "--format", form)[form == "tsv" :]
        assert printed == [list(map(str, row)) for row in table]


@pytest.fixture(scope="module")
def index(tmp_path_factory):
    folder = tmp_path_factory.mktemp("template")
    fmindex.build(write(folder / "text", TEMPLATE), folder / "idx").close()
    return folder / "idx"


@pytest.mark.parametrize(
    ("sheet", "options", "name", "strand"),
    [
        ("id\tA\tB\ng\tGATTACA\tCTGCAGG\n", "", "g", "+"),
        ("id;A;B\ng;GATTACA;CTGCAGG\n", "--column B --column a", "g", "-"),
        ("Name,F,Probe,R\ng,GATTACA,CATTTTTCC,CTGCAGG\n", "", "g", "+"),
        ("a GATTACA CTGCAGG\n", "", "a", "+"),
        ("a GATTACA CTGCAGG 10 500\n", "", "a", "+"),
        ("Name,F,R\ng_R,GATTACA,CTGCAGG\ng_F,CCCC,CCCC\n", "", "g_R", "+"),
        ("Name,Seq,RC\ng_F,GATTACA,TGTAATC\ng_R,CTGCAGG,CCTGCAG\n", "", "g_F", "+"),
        ("Name,Seq,B,C\nf,GATTACA,AAAA,CCCC\nr,CTGCAGG,ACAC,AGAG\n", "", "f", "+"),
        ("16S\tCTGCAGG\tGATTACA\t4000\n", "", "16S", "-"),
        ("GATTACA\tCTGCAGG\n", "", "1", "+"),
        ("f\tGATTACA\nr\tCTGCAGG\n", "", "f", "+"),
        ("a\tGATTACA\nc\tCTGCAGG\n", "", "a", "+"),
        ("GATTACA CTGCAGG\n", "--column 1 --column 2", "1", "+"),
        ("Gene,Sequence\nACTB,GATTACATTTTTCCT\nACTB,CTGCAGGAAAAATGT\n", "", "ACTB", "+"),
        ("Name,Sequence,Pool\nf,GATTACA,A\nr,CTGCAGG,A\n", "", "f", "+"),
        ("Name,Sequence\ng_F,GATTACA\ng_R,CTGCAGG\n", "", "g_F", "+"),
        ("CCCC\nCCCC\n5'-GAT TAC A-3'\nCTGCAGG\n", "", "3", "+"),
    ],
)
def test_forms_of_primers(index, tmp_path, sheet, options, name, strand):
    printed = output(tmp_path, "pcr", index, write(tmp_path / "sheet", sheet), *options.split())
    assert printed[1:] == [[name, "t", "2", "21", strand, "19", "0", "0"]]


@pytest.mark.parametrize(
    ("sheet", "status", "said"),
    [
        ("GATTACA\nCTGCAGG\nGATT\n", 1, "sheet, pattern '3' has no mate"),
        ("Name,Seq\nControls,\na,GATTACA\nb,CTGCAGG\nTargets,\n", 1, "'Controls' has no primer"),
        ("Name,Seq\nControls,\nf,GATTACA\nr,CTGCAGG\n", 0, "1 primer with no mate: 'Controls'"),
        ("Name,Seq,Reverse complement\ng,GATTACA,TGTAATC\n", 1, "'g' has no mate"),
        ("g,GATTACA,GATTACA\n", 0, "1 pair, paired by row"),
        ("27F,GATT\n515F,TTAC\n338R,CTGC\n806R,CAGG\n", 1, "'27F' and '515F' are both forward"),
        ("Name,Seq,Probe\ng,GATTACA,AGATTACAT\n", 1, "several columns"),
        ("Name,Seq,Context\ng,GATTACA,AGATTACAT\n", 0, "columns 2 'Seq', 3 'Context'"),
        ("Name,F,R\ng,GATTACA,\nh,CTGCAGG,NA\n", 0, "warning: 2 pairs with an empty primer"),
        ("Name,A,B,C\ng,GATTACA,CTGCAGG,CATTTTT\n", 1, "choose with --column"),
        ("Name,F,R\ng,GATTACA,CTGCAGG\nh,GATTACA,\n", 0, "warning: 1 pair with an empty primer"),
    ],
)
def test_doubtful_primers(index, tmp_path, sheet, status, said):
    done = run("pcr", index, write(tmp_path / "sheet", sheet), status=status)
    assert said in done.err and bool(done.out) == (not status)


def test_the_librarys_arguments():
    index = fmindex.from_text(TEMPLATE)
    assert index.pcr(["GATTACA", "CTGCAGG"], 10**30).end.tolist() == [21] and not index.pcr([])
    for bad in [("g", "GATTACA", "CTGCAGG")], [("A", "C"), "GT"], {"g": ("A", "C")}, "GATTACA":
        with pytest.raises(fmindex.InputError, match=r"pair|mate"):
            index.pcr(bad)
    with pytest.raises(fmindex.OptionError, match="PCR needs DNA"):
        fmindex.from_text("MKVL").pcr([("MK", "VL")])


def test_primers_in_a_repeat(compiled):
    """Trying every two of their hits would take 10¹⁰ steps."""
    index = fmindex.from_text("GATTACAGTCCTGCAG" * 100_000)
    hits = index.pcr([("GATTACA", "CTGCAGG")], max_size=32)
    assert len(hits) == 199_999 and set((hits.end - hits.start).tolist()) == {16, 32}


# The primers' names, and the pairs that they make: a name, the forward primer and the reverse.
SCHEMES = [
    ("a_F b_F a_R b_R", "a_F:0:2 b_F:1:3"),
    ("v_2_RIGHT v_1_left v_2_LEFT v_1_Right", "v_1_left:1:3 v_2_LEFT:2:0"),
    ("v_LEFT v_LEFT_alt0 v_RIGHT", "v_LEFT:0:2 v_LEFT_alt0:1:2"),
    ("v_F w_F v_R_1 w_R v_R_2", "v_F+v_R_1:0:2 v_F+v_R_2:0:4 w_F:1:3"),
    ("N1-F N1-R N1-P N2-Fw N2-probe N2-Rv", "N1-F:0:1 N2-Fw:3:5"),
    ("ompR-sense p53F ompR-antisense p53R", "ompR-sense:0:2 p53F:1:3"),
    ("1492R a_F 27F a_R other", "a_F:1:3 27F:2:0"),
    ("a_F b_F c_F a_R", "a_F:0:3"),
    ("1492R 27F P1 P2", "1492R:0:1 P1:2:3"),
    ("27F 1492R probe 515F 806R", "27F:0:1 515F:3:4"),
    ("fwd_A fwd_B rev_B rev_A", "fwd_A:0:3 fwd_B:1:2"),
    ("coxF barF1 coxRev barR1", "coxF:0:2 barF1:1:3"),
    ("a_FP b_FP a_RP b_RP", "a_FP:0:2 b_FP:1:3"),
    ("T1 T2 T1 T2", "T1:0:2 T2:1:3"),
    ("MALT1_F1 MALT1_R1 MALT1_F2 MALT1_R2", "MALT1_F1:0:1 MALT1_F2:2:3"),
    ("V_F1 V_R1 V_P1 V_F2 V_R2 V_P2", "V_F1:0:1 V_F2:3:4"),
    ("F R F_alt R_alt", "F+R:0:1 F+R_alt:0:3 F_alt+R:2:1 F_alt+R_alt:2:3"),
]


@pytest.mark.parametrize(("names", "pairs"), SCHEMES, ids=range(len(SCHEMES)))
def test_pairing_by_name(tmp_path, random, little_room, names, pairs):
    names, pairs = names.split(), [pair.split(":") for pair in pairs.split()]
    primers = [letters(random, 5) for _ in names]
    sites = "".join(primers)
    text = 2 * (sites + oracle.reverse_complement(sites))  # so any two primers have products
    fmindex.build(write(tmp_path / "text", text), tmp_path / "idx", alphabet="dna").close()
    sheet = "".join(f"{name}\t{each}\n" for name, each in zip(names, primers, strict=True))
    meant = [(primers[int(forward)], primers[int(reverse)]) for _, forward, reverse in pairs]
    expected = [
        ["seq", str(start), str(end), pairs[pair][0], "0", "+-"[strand < 0]]
        for pair, _, start, end, strand, *_ in oracle.products([text], meant, 4000)
    ]
    sheet = write(tmp_path / "sheet", sheet)
    assert output(tmp_path, "pcr", tmp_path / "idx", sheet, "--format", "bed") == expected


def test_the_summary(index, tmp_path):
    primers = {"a_F": "GATTACA", "b_F": "CCCC", "c_F": "GGGG", "a_P": "TTTT"}
    primers |= {"a_R": "CTGCAGG", "b_R": "CCCC"}
    sheet = "".join(f">{name}\n{each}\n" for name, each in primers.items())
    warning, summary = run("pcr", index, write(tmp_path / "sheet", sheet)).err.splitlines()
    assert warning.startswith("warning:") and "1 primer with no mate: 'c_F'" in warning
    assert summary.startswith(
        "2 pairs, paired by name, without 1 probe ('a_P'): 1 product; no product from 'b_F';"
    )


def test_primers_in_an_array():
    index, primers = fmindex.from_text(TEMPLATE), ["CCCCCCC", "CCCCCCC", "GATTACA", "CTGCAGG"]
    codes = np.frombuffer("".join(primers).encode(), np.uint8)
    strings = [np.array(primers, kind) for kind in (str, bytes, object)]
    for array in codes.reshape(4, 7), *strings:
        for shape in array.shape, (2, 2, *array.shape[1:]):
            hits = index.pcr(array.reshape(shape))
            assert (hits.pattern.tolist(), hits.end.tolist()) == ([1], [21])
    with pytest.raises(fmindex.InputError, match="2-D and uint8"):
        index.pcr(codes)


def test_a_primer_that_binds_everywhere_is_refused(compiled):
    with pytest.raises(fmindex.InputError, match="pattern '2' binds in more than 2,500,000"):
        fmindex.from_text("GATTACAGTC" * 130_000).pcr([("GATTACA", "NNNNNN")])
