"""`extract --regions`, against slices of strings and beside samtools."""

import gzip
import shutil
import subprocess

import oracle
import pytest
from helpers import FORMS, fasta, layout, letters, output, run, with_gaps, write

import fmindex


def extracted(folder, regions, *options):
    """Give each header, with the letters under it."""
    file = write(folder / "regions", regions)
    lines = output(folder, "extract", folder / "idx", "--regions", file, *options)
    entries = "".join(f"{line}\n" for (line,) in lines).split(">")[1:]
    return [(header, "".join(rest)) for header, *rest in map(str.splitlines, entries)]


@pytest.fixture
def folder(tmp_path):
    text = write(tmp_path / "text", ">c\nCCGATTACACC\n>#1\nAAC\n>track\nGGT\n")
    fmindex.build(text, tmp_path / "idx")
    return tmp_path


@pytest.mark.parametrize("seed", range(8))
def test_against_slices(tmp_path, random, seed):
    records = [with_gaps(random, letters(random, length)) for length in (200, 0, 1, 61)]
    text = write(tmp_path / "text", fasta(records))
    fmindex.build(text, tmp_path / "idx", alphabet="dna", **layout(random))
    is_ring = seed % 2
    bed, expected = "", []
    for _ in range(40):
        number = random.randrange(len(records))
        record = records[number]
        start = random.randint(0, len(record) + 1)
        end = start + random.choice([0, 1, 7, 60, 130, 500])
        name, strand = random.choice([".", "=a b", "7"]), random.choice("+--.")
        cells = [f"r{number}", start, end, name, 0, strand, "more"][: random.choice([3, 4, 6, 7])]
        bed += "\t".join(map(str, cells)) + "\n"
        title = f"r{number}:{start + 1}-{end}"
        wanted = (record + record[:start] * (is_ring and start < len(record)))[start:end]
        if cells[5:6] == ["-"]:
            title, wanted = f"{title}/rc", oracle.reverse_complement(wanted)
        expected.append((f"{title} {name}" if cells[3:] and name != "." else title, wanted))
    assert extracted(tmp_path, bed, *["--circular"] * is_ring) == expected


def test_our_own_bed_gives_the_patterns_back(folder):
    patterns = "TGTAATC", "GTT", "GGT", "ACCCCG"
    command = "query", folder / "idx", "--both-strands", "--circular", "--format=bed"
    bed = output(folder, *command, *(f"-p{pattern}" for pattern in patterns))
    assert {row[0] for row in bed} == {"c", "#1", "track"}
    found = extracted(folder, "".join("\t".join(row) + "\n" for row in bed), "--circular")
    assert [each for _, each in found] == [patterns[int(row[3]) - 1] for row in bed]


@pytest.mark.parametrize("form", ["as it is", "CRLF", "blanks", "UTF-16", "gzip members"])
def test_forms_of_a_file(folder, form):
    lines = (
        b'#chrom\tstart\tend\ntrack name="a b"\nbrowser hide all\n#\nc 2 5\nc:3-4\n#1\ntrack:2\n'
    )
    expected = [("c:3-5", "GAT"), ("c:3-4", "GA"), ("#1", "AAC"), ("track:2", "GT")]
    assert extracted(folder, FORMS[form](lines)) == expected


@pytest.mark.parametrize("rows", [1, 40])
@pytest.mark.parametrize(
    "saved",
    [
        "c\t2\t9\tg\t0\t-\n",
        "c  2 9\tg 0\t-\n",
        "c,2,9,g,-\n",
        "c;2.0;9e+00;g;0,5;-;;\n;;\n",
        '"c" 2 9 "g" 0 "-"\n',
        '"c"\t"2"\t"9"\t"g"\t"0"\t"-"\n',
        "c, 2, 9, g, 0, -\n",
    ],
)
def test_bed_as_people_save_it(folder, saved, rows):
    separator = next(each for each in ";,\t " if each in saved)
    header = separator.join(["chrom", "start", "end", "name", "score", "strand"])
    for top in "", f"{header}\n", f"My regions\n\n{header}\n":
        for form in "as it is", "CRLF", "UTF-8 mark", "no last line end":
            content = FORMS[form]((top + saved * rows).encode())
            assert extracted(folder, content) == [("c:3-9/rc g", "TGTAATC")] * rows


@pytest.mark.parametrize("width", [3, 4, 5, 6, 9])
@pytest.mark.parametrize("compact", [False, True])
def test_many_tidy_rows(mode, tmp_path, random, width, compact):
    records = [with_gaps(random, letters(random, length)) for length in (300, 130)]
    fmindex.from_text(fasta(records), alphabet="dna", compact=compact).save(tmp_path / "idx")
    bed, expected = "", []
    for _ in range(60):
        number, start = random.randrange(2), random.randrange(130)
        end = start + random.choice([0, 1, 59, 60, 61, 120])
        name, strand = random.choice([".", "", "a b", "x."]), random.choice(["+", "-", "STR7"])
        cells = [f"r{number}", start, end, name, "-" if width > 5 else strand, strand, 1, 2, 3]
        bed += "\t".join(map(str, cells[:width])) + "\n"
        title, wanted = f"r{number}:{start + 1}-{end}", records[number][start:end]
        if width > 4 and strand == "-":
            title, wanted = f"{title}/rc", oracle.reverse_complement(wanted)
        expected.append((f"{title} {name}" if width > 3 and name[1:] else title, wanted))
    assert extracted(tmp_path, bed) == expected


def test_an_empty_cell_shifts_no_column(folder):
    with pytest.raises(fmindex.InputError, match=r"line 2: .* not '' and '3'"):
        extracted(folder, "c,0,1,5\nc,,3,7\n")


def test_an_end_before_its_start_runs_over_the_origin(folder):
    assert extracted(folder, "c\t9\t3\n", "--circular") == [("c:10-14", "CCCCG")]


@pytest.mark.skipif(not shutil.which("awk"), reason="needs awk")
@pytest.mark.parametrize("top", ["##gff-version 3\n", ""])
def test_gff_is_refused_with_its_remedy(folder, top):
    write(folder / "FILE", top + "c\tme\tgene\t3\t9\t.\t-\t.\tID=g\n")
    said = run("extract", folder / "idx", "--regions", folder / "FILE", status=1).err
    subprocess.run(said.partition("GTF, not BED; convert it with: ")[2], shell=True, cwd=folder)
    assert extracted(folder, (folder / "converted.bed").read_text()) == [
        ("c:3-9/rc gene", "TGTAATC")
    ]


def test_a_pipe_and_an_empty_file(folder):
    command = "extract", folder / "idx", "--regions", "-"
    assert run(*command, "c:1-1", stdin=gzip.compress(b"c:3-3")).out == ">c:3-3\nG\n>c:1-1\nC\n"
    done = run(*command)
    assert not done.out and "holds no region" in done.err


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("x\t0\t1", "no record named 'x'"),
        ("x:1-2", "no record named 'x'"),
        ("chrom\tstart\tend", "whole numbers"),
        ("c\t5\t2", "start <= end"),
        ("c\t-1\t2", "'-1'"),
        ("c\t5", "columns 2 and 3"),
        ("c\t0\t" + "9" * 5000, "whole numbers"),
        ("c\t0.5\t2", "'0.5'"),
    ],
    ids=range(8),
)
def test_a_bad_line_is_named(folder, line, cause):
    with pytest.raises(fmindex.InputError, match=f"regions, line 3: .*{cause}"):
        extracted(folder, f"c\t0\t1\n\n{line}\n")


def test_only_dna_has_a_minus_strand(tmp_path):
    fmindex.build(write(tmp_path / "text", "PEPTIDE"), tmp_path / "idx")
    assert extracted(tmp_path, "seq\t0\t3\t.\t0\t+") == [("seq:1-3", "PEP")]
    with pytest.raises(fmindex.InputError, match="line 1: the minus strand needs DNA"):
        extracted(tmp_path, "seq\t0\t3\t.\t0\t-")


@pytest.mark.skipif(not shutil.which("samtools"), reason="needs samtools")
def test_beside_samtools(tmp_path, random):
    text = write(
        tmp_path / "text.fa", fasta([letters(random, 1_100_000, "ACGT" * 99 + "NRYKMBDHVSW")])
    )
    fmindex.build(text, tmp_path / "idx")
    bed = write(tmp_path / "bed", "r0\t4\t1000001\t.\t0\t-\n")
    theirs = subprocess.check_output(["samtools", "faidx", "-i", text, "r0:5-1000001"])
    assert run("extract", tmp_path / "idx", "--regions", bed).stdout == theirs


def test_a_name_may_hold_blanks(tmp_path):
    fmindex.from_text({"c 1 2": "GATTACA", "c": "TTT"}).save(tmp_path / "idx")
    assert extracted(tmp_path, "c 1 2:2-3\nc 0 2\n") == [("c 1 2:2-3", "AT"), ("c:1-2", "TT")]
