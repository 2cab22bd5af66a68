"""Read alignment, judged by pysam and by the reads' known origins."""

import gzip
import shutil
import subprocess
from contextlib import suppress
from random import Random

import oracle
import pytest
from helpers import fasta, letters, mutated, run, write
from hypothesis import given
from hypothesis import strategies as st

import fmindex
from fmindex._align import reads as reader
from fmindex._cli import align as command
from fmindex._cli.arguments import parse
from fmindex._report import Report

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


def fastq(reads, suffix=""):
    qualities = "".join(chr(40 + i % 30) for i in range(400))
    return "".join(
        f"@q{i}{suffix} x\n{read}\n+\n{qualities[: len(read)]}\n" for i, read in enumerate(reads)
    )


def align(index, folder, *mates, options=()):
    files = [
        write(folder / f"{i}.fq", gzip.compress(fastq(m, f"/{i}").encode()))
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
        assert record.is_unmapped or record.get_tag("AS") == rescored(record)
    return records


def rescored(record):
    """Check NM and MD against the genome, and work the score out again."""
    reference, score, differences = RECORDS[int(record.reference_name[1:])], 0, 0
    assert (
        record.get_reference_sequence().upper()
        == reference[record.reference_start : record.reference_end]
    )
    for i, position in record.get_aligned_pairs(matches_only=True):
        pair = record.query_sequence[i] + reference[position]
        score += -1 if pair.strip("ACGT") else 1 if pair[0] == pair[1] else -4
        differences += pair[0] != pair[1] or pair == "NN"
    gaps = [length for kind, length in record.cigartuples if kind in (1, 2)]
    assert record.get_tag("NM") == differences + sum(gaps)
    return score - 6 * len(gaps) - sum(gaps)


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
    records = align(genome / "idx", tmp_path, first, second, options=["--threads", 1])
    assert sum(record.is_proper_pair for record in records) > 0.98 * len(records)
    alone = (tmp_path / "out.sam").read_bytes()
    align(genome / "cut", tmp_path, first, second, options=["--threads", 4])
    assert (tmp_path / "out.sam").read_bytes() == alone


@pytest.mark.skipif(
    not (shutil.which("samtools") and shutil.which("bcftools")), reason="needs both"
)
def test_planted_variants_are_called(compiled, genome, tmp_path, random):
    text = RECORDS[0]
    other = "C" if text[2000] == "A" else "A"
    donor = text[:2000] + other + text[2001:4000] + text[4003:6000] + "GATC" + text[6000:]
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
    found = [(round(int(call[1]), -2), len(call[4]) - len(call[3])) for call in calls]
    assert found == [(2000, 0), (4000, -3), (6000, 4)]


@pytest.mark.parametrize(
    ("reads", "mates", "message"),
    [
        ("@a@b\nACGT\n+\nIIII\n", None, "1.fq, line 1: 'a@b' is no name for SAM"),
        ("@a\nACGT\n+\nI\x7fII\n", None, "quality outside"),
        (f"@a\n{'A' * 5000}\n+\n{'I' * 5000}\n", None, "limit of 4,095"),
        (">a\nACGT\n", None, "expected a FASTQ header"),
        (
            fastq("AC"),
            fastq("AC").replace("q1", "q2"),
            "2.fq, line 5: 'q2' is out of step with 'q1'",
        ),
        (fastq("AC"), fastq("A"), "1.fq, line 5: 'q1' has no mate"),
        (fastq("A"), fastq("AC"), "2.fq, line 5: 'q1' has no mate"),
    ],
    ids=range(7),
)
def test_bad_reads(genome, tmp_path, reads, mates, message):
    files = [write(tmp_path / f"{i}.fq", text) for i, text in enumerate([reads, mates], 1) if text]
    assert message in run("align", genome / "idx", *files, status=1).err


@pytest.mark.parametrize(
    "line", ["ID:x", r"@RG\tSM:x", "@RG\\tID:x\n@CO\\tXX:y", r"@RG\tID:a\tID:b"]
)
def test_bad_read_groups(genome, line):
    assert "--read-group" in run("align", genome / "idx", "-", "--read-group", line, status=2).err


@pytest.mark.parametrize(
    ("text", "message"), [(">a,b\nACGT\n", "SAM forbids"), ("abraca", "only to DNA")]
)
def test_bad_references(tmp_path, text, message):
    fmindex.build(write(tmp_path / "text", text), tmp_path / "idx")
    assert message in run("align", tmp_path / "idx", "-", status=1).err


@given(
    st.lists(
        st.sampled_from([b"@r\n", b"ACGT\n", b"+\n", b"IIII\n", b"\n"]) | st.binary(max_size=4)
    )
)
def test_any_bytes_as_reads(genome, parts):
    with suppress(fmindex.FMIndexError):
        for batch in reader.read_batches(write(genome / "noise", b"".join(parts)), None):
            assert all(len(read.letters) == len(read.qualities) for read in batch)


def test_mates_as_fastq_dump_names_them(tmp_path):
    files = [write(tmp_path / mate, fastq("AC", f".{mate}")) for mate in "12"]
    assert [read.name for read in next(reader.read_batches(*files))] == [b"q0", b"q0", b"q1", b"q1"]
