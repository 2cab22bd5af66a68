"""Read alignment, judged by pysam and by the reads' known origins."""

import gzip
import shutil
import subprocess
import sys
from random import Random

import oracle
import pytest
from helpers import fasta, letters, mutated, piece_of, run, tricky_text, with_gaps, write

import fmindex
from fmindex._cli import align as command
from fmindex._cli import parse
from fmindex._features.align import reads as reader
from fmindex._runtime.report import Report

pysam = pytest.importorskip("pysam")

_random = Random(1)
REPEAT = letters(_random, 150)
RECORDS = [
    letters(_random, 9000) + REPEAT + letters(_random, 3000) + "NRN" + letters(_random, 3000),
    "",
    letters(_random, 2000) + REPEAT + letters(_random, 2000) + "AC" * 1500,
]


@pytest.fixture(scope="module")
def genome(tmp_path_factory):
    folder = tmp_path_factory.mktemp("genome")
    fmindex.build(write(folder / "all.fa", fasta(RECORDS)), folder / "idx")
    fmindex.build(folder / "all.fa", folder / "cut", segment_size=3000, overlap=0, sample_rate=5)
    write(folder / "genome.fa", fasta(RECORDS).replace(">r1\n\n", ""))
    return folder


MIXED = "".join(chr(40 + i % 30) for i in range(400))


def fastq(reads, suffix="", qualities=MIXED):
    return "".join(
        f"@q{i}{suffix} x\n{read}\n+\n{qualities[: len(read)]}\n" for i, read in enumerate(reads)
    )


def align(index, folder, *mates, options=(), qualities=MIXED, genome=RECORDS):
    files = [
        write(folder / f"{i}.fq", gzip.compress(fastq(m, f"/{i}", qualities).encode()))
        for i, m in enumerate(mates, 1)
    ]
    words = ["align", index, *files, "-o", folder / "out.sam", *options]
    command.run(parse(list(map(str, words))), Report())
    with pysam.AlignmentFile(folder / "out.sam") as sam:
        records = list(sam)
    given_reads = [read for pair in zip(*mates, strict=True) for read in pair]
    for record, read in zip(records, given_reads, strict=True):
        as_aligned = oracle.reverse_complement(read) if record.is_reverse else read
        assert (record.query_sequence or "") == as_aligned
        assert record.is_unmapped or record.get_tag("AS") == rescored(record, genome)
    return records


def rescored(record, genome=RECORDS):
    """Check NM and MD against the genome, and work the score out again."""
    reference = genome[int(record.reference_name[1:])]
    score = 0
    differences = 0
    assert (
        record.get_reference_sequence().upper()
        == reference[record.reference_start : record.reference_end]
    )
    for i, position in record.get_aligned_pairs(matches_only=True):
        pair = record.query_sequence[i] + reference[position]
        quality = record.query_qualities[i]
        mismatch = -2 if quality < 13 else -3 if quality < 17 else -4
        score += -1 if pair.strip("ACGT") else 1 if pair[0] == pair[1] else mismatch
        differences += pair[0] != pair[1] or pair[0] not in "ACGT"
    gaps = [length for kind, length in record.cigartuples if kind in (1, 2)]
    assert record.get_tag("NM") == differences + sum(gaps)
    return score - sum(min(6 + gap, 24 + gap // 8) for gap in gaps)


def simulated_pairs(random, text, count, changes=2):
    starts = [random.randrange(len(text) - 400) for _ in range(count)]
    fragments = [text[start : start + random.randint(280, 320)] for start in starts]
    first = [mutated(random, fragment[:70], changes, indels=True) for fragment in fragments]
    second = [
        mutated(random, oracle.reverse_complement(f)[:70], changes, indels=True) for f in fragments
    ]
    return starts, first, second


def test_each_kind_of_read(mode, genome, tmp_path, random):
    text = RECORDS[0]
    cases = [
        (text[100:170], 0, 100, "70M"),
        (oracle.reverse_complement(text[200:235]), 16, 200, "35M"),
        (text[1000:1300], 0, 1000, "300M"),
        (text[300:340] + text[345:385], 0, 300, "5D"),
        (text[400:440] + "GAG" + text[440:480], 0, 400, "3I"),
        ("N" * 20 + text[500:560], 0, 500, "20S60M"),
        (text[12110:12190], 0, 12110, "80M"),
        (text[-50:] + RECORDS[2][:20], 0, len(text) - 50, "50M20S"),
        (text[-20:] + RECORDS[2][:50], 0, 0, "20S50M"),
    ]
    unplaced = [letters(random, 70), "ACGT", "", "N" * 50]
    records = align(
        genome / "idx",
        tmp_path,
        [case[0] for case in cases] + unplaced + [REPEAT[20:90], "CA" * 30],
    )
    for record, (_, flag, start, cigar) in zip(records, cases, strict=False):
        assert (record.flag, record.reference_start) == (flag, start)
        assert cigar in record.cigarstring and record.mapping_quality >= 20
    assert [record.flag for record in records[len(cases) : -2]] == [4] * 4
    assert [(record.mapping_quality, record.cigarstring) for record in records[-2:]] == [
        (0, "70M"),
        (0, "60M"),
    ]


def test_pairs(mode, genome, tmp_path, random):
    text = RECORDS[0]
    starts, first, second = simulated_pairs(random, text[:8000], 30, changes=1)
    seedless = "".join("N" if i % 8 == 7 else base for i, base in enumerate(text[4230:4300]))
    first += [text[8800:8870], text[4000:4070], text[5000:5070], text[100:170]]
    second += map(
        oracle.reverse_complement, [text[9030:9100], seedless, "N" * 70, RECORDS[2][500:570]]
    )
    records = align(
        genome / "idx", tmp_path, first, second, options=["--read-group", r"@RG\tID:g\tSM:me"]
    )
    for start, a, b in zip(starts, records[::2], records[1::2], strict=False):
        assert (a.flag, b.flag, a.query_name, a.get_tag("RG")) == (99, 147, b.query_name, "g")
        assert abs(a.reference_start - start) <= 8
        assert (a.next_reference_start, b.next_reference_start) == (
            b.reference_start,
            a.reference_start,
        )
        assert a.template_length == -b.template_length == b.reference_end - a.reference_start
    in_repeat, rescued, lost, elsewhere = records[-7::2]
    assert in_repeat.reference_start == 9030 and in_repeat.mapping_quality >= 20
    assert (rescued.flag, rescued.reference_start) == (147, 4230)
    assert (lost.flag, lost.reference_start, records[-4].flag) == (133, 5000, 73)
    assert (elsewhere.flag, elsewhere.next_reference_name, elsewhere.template_length) == (
        145,
        "r0",
        0,
    )


def test_output_depends_on_neither_threads_nor_segments(
    compiled, genome, tmp_path, random, monkeypatch
):
    monkeypatch.setattr(reader, "BATCH_READS", 200)
    _, first, second = simulated_pairs(random, RECORDS[0], 1010, changes=3)
    first += [mutated(random, "CA" * 35, number % 2) for number in range(8)]
    second += ["TG" * 35] * 8
    records = align(genome / "idx", tmp_path, first, second, options=["--threads", 1])
    assert sum(record.is_proper_pair for record in records) > 0.98 * len(records)
    alone = (tmp_path / "out.sam").read_bytes()
    align(genome / "cut", tmp_path, first, second, options=["--threads", 4])
    assert (tmp_path / "out.sam").read_bytes() == alone


# A batch can afford to locate a seed's hits in the second record, but not in the first.
SATELLITES = ["AC" * 510_000, "AG" * 1500]


@pytest.fixture(scope="module")
def satellites(tmp_path_factory):
    folder = tmp_path_factory.mktemp("satellites")
    path = write(folder / "genome.fa", fasta(SATELLITES))
    fmindex.build(path, folder / "idx", segment_size=300_000, overlap=0, sample_rate=5).close()
    return folder / "idx"


def test_a_batch_that_cannot_afford_all_hits(mode, satellites, tmp_path):
    reads = ["CA" * 30, "TG" * 31, "AC" * 32, "GA" * 30]
    for record in align(satellites, tmp_path, reads, genome=SATELLITES):
        assert (record.mapping_quality, record.get_tag("AS")) == (0, record.query_length)


def test_odd_reads_on_odd_records(compiled, tmp_path, random):
    """Short records, runs of N and repeats: whatever is written must agree with the genome."""
    records = [with_gaps(random, tricky_text(random, random.randrange(1, 600))) for _ in range(40)]
    write(tmp_path / "all.fa", fasta(records))
    text = "".join(records)
    pieces = [text[:90], text[-90:], *(piece_of(random, text, 190) for _ in range(600))]
    reads = [mutated(random, piece, len(piece) // 25, indels=True) for piece in pieces]
    reads += [read[:70] + letters(random, 40) + read[-70:] for read in reads[:200]]
    reads += [read[:45] + read[-45:] for read in reads[:200]]
    reads = [random.choice([str, oracle.reverse_complement])(read) for read in reads]
    outputs = set()
    for options in {}, {"segment_size": 700, "overlap": 9, "sample_rate": 3}, {"compact": True}:
        fmindex.build(tmp_path / "all.fa", tmp_path / "idx", **options)
        found = align(tmp_path / "idx", tmp_path, reads[::2], reads[1::2], genome=records)
        assert sum(not record.is_unmapped for record in found) > 0.75 * len(reads)
        outputs.add((tmp_path / "out.sam").read_bytes())
    assert len(outputs) == 1


@pytest.mark.skipif(
    not (shutil.which("samtools") and shutil.which("bcftools")), reason="needs both"
)
def test_planted_variants_are_called(compiled, genome, tmp_path, random):
    text = RECORDS[0]
    other = "C" if text[2000] == "A" else "A"
    donor = text[:2000] + other + text[2001:4000] + text[4003:6000] + "GATC" + text[6000:12000]
    align(genome / "idx", tmp_path, *simulated_pairs(random, donor, 2500, changes=0)[1:])
    script = (
        "samtools sort -o s.bam out.sam && samtools flagstat s.bam >/dev/null && "
        'samtools calmd s.bam "$0" >/dev/null && '
        'bcftools mpileup -f "$0" s.bam 2>/dev/null | bcftools call -mv --ploidy 1 | grep -v "^#"'
    )
    done = subprocess.run(
        ["sh", "-c", script, genome / "genome.fa"], cwd=tmp_path, capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")
    calls = [line.split("\t") for line in done.stdout.splitlines()]
    calls = [call for call in calls if float(call[5]) >= 20]
    found = [(round(int(call[1]), -2), len(call[4]) - len(call[3])) for call in calls]
    assert found == [(2000, 0), (4000, -3), (6000, 4)]


@pytest.mark.parametrize("size", [1, 7, 17, 30, 50, 70])
def test_long_gaps_stand_leftmost(compiled, genome, tmp_path, random, size):
    text = RECORDS[0]
    starts = range(1000, 8000, 500)
    deleted = [text[at - 40 : at] + text[at + size : at + size + 110] for at in starts]
    inserted = [text[at - 40 : at] + letters(random, size) + text[at : at + 40] for at in starts]
    reads = deleted + inserted
    reads[::2] = map(oracle.reverse_complement, reads[::2])
    records = align(genome / "idx", tmp_path, reads)
    for i, record in enumerate(records):
        at = starts[i % len(starts)]
        kind = "DI"[i >= len(starts)]
        before, gap, _ = (length for _, length in record.cigartuples)
        assert (record.reference_start, gap) == (at - 40, size) and record.mapping_quality >= 30
        assert kind in record.cigarstring and record.get_tag("NM") == size
        moved = text[at - 40 :] if kind == "D" else record.query_sequence
        assert moved[before - 1] != moved[before + size - 1]


def best_score(read, text):
    """Gotoh's algorithm on the whole table, with a price for clipping."""
    never = [-999] * (len(text) + 1)
    best = -999
    above = never
    inserting = never
    for i, letter in enumerate(read):
        inserting = [max(a - 7, b - 1) for a, b in zip(above, inserting, strict=True)]
        row = [-999]
        deleting = -999
        for j, other in enumerate(text):
            matching = max(above[j], -5 if i else 0) + (1 if letter == other else -4)
            deleting = max(row[j] - 7, deleting - 1)
            row.append(max(matching, deleting, inserting[j + 1]))
            best = max(best, matching - 5 * (i + 1 < len(read)))
        above = row
    return best


def test_scores_are_nearly_always_the_best_possible(compiled, genome, tmp_path, random):
    text = RECORDS[0]
    starts = range(100, 8100, 40)
    reads = [mutated(random, text[at : at + 100], 3, indels=True) for at in starts]
    records = align(genome / "idx", tmp_path, reads, qualities="I" * 200)
    shortfalls = [
        best_score(read, text[at - 10 : at + 110])
        - (record.get_tag("AS") - 5 * record.cigarstring.count("S"))
        for at, read, record in zip(starts, reads, records, strict=True)
    ]
    assert min(shortfalls) == 0 and max(shortfalls) <= 10
    assert shortfalls.count(0) >= 0.97 * len(reads)


def test_mates_that_run_into_the_adapter(mode, genome, tmp_path, random):
    adapter = letters(random, 100)
    fragments = [RECORDS[0][100 * size :][:size] for size in range(40, 80, 3)]
    first = [(fragment + adapter)[:100] for fragment in fragments]
    second = [(oracle.reverse_complement(fragment) + adapter)[:100] for fragment in fragments]
    for i, record in enumerate(align(genome / "idx", tmp_path, first, second)):
        assert record.is_proper_pair and record.mapping_quality >= 40
        assert abs(record.reference_start - 100 * len(fragments[i // 2])) <= 8


def test_a_clipped_read_in_a_repeat_stays_unsure(compiled, genome, tmp_path, random):
    (record,) = align(genome / "idx", tmp_path, [REPEAT[30:90] + letters(random, 90)])
    assert (record.is_unmapped, record.mapping_quality) == (False, 0)


def test_outward_mates_and_a_given_size(compiled, genome, tmp_path):
    text = RECORDS[0]
    starts = range(100, 5000, 100)
    first = [oracle.reverse_complement(text[at : at + 70]) for at in starts]
    second = [text[at + 2930 + at % 7 :][:70] for at in starts]
    second[0] = "".join("N" if i % 8 == 7 else base for i, base in enumerate(second[0]))
    for options, flags in [
        ([], {83, 163}),
        (["--insert", "3000,20"], {83, 163}),
        (["--insert", "500,20"], {81, 161, 89, 165}),
    ]:
        records = align(genome / "idx", tmp_path, first, second, options=options)
        assert {record.flag for record in records} == flags


def test_split_reads(mode, genome, tmp_path):
    split = RECORDS[0][500:590] + oracle.reverse_complement(RECORDS[2][700:760])
    reads = write(tmp_path / "split.fq", fastq([split, RECORDS[0][100:200]]))
    (alone, _) = align(genome / "idx", tmp_path, [split, RECORDS[0][100:200]])
    assert alone.mapping_quality == 60 and not alone.has_tag("SA")
    words = ["align", genome / "idx", reads, "--supplementary", "-o", tmp_path / "parts.sam"]
    command.run(parse(list(map(str, words))), Report())
    with pysam.AlignmentFile(tmp_path / "parts.sam") as sam:
        primary, other, whole = sam
    assert (primary.flag, other.flag, whole.flag) == (0, 2064, 0) and not whole.has_tag("SA")
    assert (other.reference_name, other.reference_start) == ("r2", 700)
    assert other.get_tag("AS") == rescored(other)
    assert primary.get_tag("SA") == f"r2,701,-,{other.cigarstring},60,0;"
    assert other.get_tag("SA") == f"r0,501,+,{alone.cigarstring},60,0;"


def test_a_code_differs_even_from_itself(compiled, genome, tmp_path):
    (record,) = align(genome / "idx", tmp_path, [RECORDS[0][12110:12190]])
    assert (record.get_tag("NM"), record.get_tag("MD")) == (3, "40N0R0N37")


def test_bam_and_gzip_hold_the_same(genome, tmp_path):
    reads = write(tmp_path / "reads.fq", fastq([RECORDS[0][100:170], "ACGT", ""]))
    plain = run("align", genome / "idx", reads).out
    assert plain.startswith("@HD\tVN:1.6\tGO:query\n")
    for name in "x.bam", "x.sam.gz":
        run("align", genome / "idx", reads, "-o", tmp_path / name)
    assert gzip.decompress((tmp_path / "x.sam.gz").read_bytes()).decode() == plain
    with pysam.AlignmentFile(tmp_path / "x.bam") as bam:
        assert bam.is_bam
        assert str(bam.header) + "".join(f"{r.to_string()}\n" for r in bam) == plain


def test_bam_is_whole_or_absent(genome, tmp_path, monkeypatch):
    reads = write(tmp_path / "reads.fq", "@a\nACGT\n+\nII")
    out = tmp_path / "x.bam"
    assert "ends inside" in run("align", genome / "idx", reads, "-o", out, status=1).err
    monkeypatch.setitem(sys.modules, "pysam", None)
    with pytest.raises(fmindex.FMIndexError, match="writing BAM needs pysam"):
        command.run(parse(["align", str(genome / "idx"), str(reads), "-o", str(out)]), Report())
    assert list(tmp_path.iterdir()) == [reads]


@pytest.mark.parametrize(
    "options",
    [
        *(["--read-group", line] for line in ["ID:x", r"@RG\tSM:x", r"@RG\tID:a\tID:b"]),
        ["--read-group", "@RG\\tID:x\n@CO\\tXX:y"],
        *(["--insert", size, "--interleaved"] for size in ["400", "0,5", "9,-1", "nan,1", "a,b"]),
        ["--insert", "400,50"],
        ["--interleaved", "mates.fq"],
    ],
)
def test_bad_options(genome, options):
    assert options[0] in run("align", genome / "idx", "-", *options, status=2).err


@pytest.mark.parametrize(
    ("text", "status", "message"),
    [
        (">*\nACGT\n", 1, "SAM forbids"),
        ("abraca", 1, "only to DNA"),
        (">chr1:1-4(+)\nACGT\n", 0, "warning: "),
    ],
)
def test_odd_references(tmp_path, text, status, message):
    fmindex.build(write(tmp_path / "text", text), tmp_path / "idx")
    reads = write(tmp_path / "reads.fq", fastq(["ACGT"]))
    assert message in run("align", tmp_path / "idx", reads, status=status).err
