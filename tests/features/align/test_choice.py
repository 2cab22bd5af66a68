"""Reads as real runs have them: of a far strain, with poor bases, in repeats, from elsewhere."""

from random import Random

import oracle
import pytest
from helpers import fasta, letters, write

import fmindex
from fmindex._features.align import mapq

pysam = pytest.importorskip("pysam")
pytestmark = pytest.mark.usefixtures("compiled")

GENOME = letters(Random(2), 30_000)
minus = oracle.reverse_complement


def changed(random, text, share):
    return "".join(other(base, random) if random.random() < share else base for base in text)


def other(base, random=None):
    return (random.choice if random else min)("ACGT".replace(base, ""))


def changed_at(text, *places):
    return "".join(other(base) if i in places else base for i, base in enumerate(text))


def align(folder, records, *files, **options):
    """A read is its letters, or its letters and its qualities."""
    paths = []
    for number, reads in enumerate(files):
        reads = [(read, "I" * len(read)) if isinstance(read, str) else read for read in reads]
        lines = (f"@q{i}\n{read}\n+\n{quality}\n" for i, (read, quality) in enumerate(reads))
        paths.append(write(folder / f"{number}.fq", "".join(lines)))
    with fmindex.build(write(folder / "all.fa", fasta(records)), folder / "idx") as index:
        index.align(*paths, output=folder / "out.sam", **options)
    with pysam.AlignmentFile(folder / "out.sam") as sam:
        return list(sam)


def last_pair(folder, read, mate, *records, **options):
    """The lines of one pair, after 30 plain ones with inserts of 300 to 360."""
    starts = range(100, 3100, 100)
    reads = [GENOME[at : at + 100] for at in starts] + [read]
    mates = [minus(GENOME[at + 200 + at // 50 :][:100]) for at in starts] + [minus(mate)]
    return align(folder, [GENOME, *records], reads, mates, **options)[60:]


def is_sure(line, start, record="r0"):
    origin = (line.reference_start or 0) - line.query_alignment_start
    return line.mapping_quality >= 20 and line.reference_name == record and abs(origin - start) < 9


@pytest.mark.parametrize(("share", "least"), [(0.05, 1), (0.10, 0.99), (0.15, 0.9)])
def test_a_far_strain_is_sure(tmp_path, random, share, least):
    starts = range(0, 29_000, 100)
    lines = align(tmp_path, [GENOME], [changed(random, GENOME[at:][:150], share) for at in starts])
    assert sum(map(is_sure, lines, starts)) >= least * len(starts)


@pytest.fixture
def as_a_chromosome(monkeypatch):
    """Have GENOME count as a large text. A real one would need 50 M bases."""
    monkeypatch.setattr(mapq, "_LARGE_TEXT", len(GENOME))


def test_a_far_likeness_is_unsure_among_foreign_reads(as_a_chromosome, tmp_path, random):
    reads = [GENOME[500:600], changed_at(GENOME[900:1000], *range(20, 100, 9))]
    assert [line.mapping_quality >= 40 for line in align(tmp_path, [GENOME], reads)] == [True] * 2
    own, alike, *rest = align(tmp_path, [GENOME], reads + [letters(random, 100) for _ in range(50)])
    assert is_sure(own, 500) and alike.reference_start == 900 and alike.mapping_quality < 10
    assert all(line.is_unmapped for line in rest)


def test_a_far_virus_is_sure_beside_its_host(as_a_chromosome, tmp_path, random):
    virus = letters(random, 1000)
    reads = [changed_at(virus[at : at + 100], *range(20, 100, 9)) for at in range(900)]
    reads += [changed_at(GENOME[900:1000], *range(20, 100, 9))]
    lines = align(tmp_path, [GENOME, virus], reads + [letters(random, 100) for _ in range(3000)])
    assert all(is_sure(lines[at], at, "r1") for at in range(900))
    assert lines[900].reference_start == 900 and lines[900].mapping_quality < 20


@pytest.mark.parametrize("good", [0, 12, 20])
def test_a_poor_mate_takes_nothing_from_its_partner(tmp_path, random, good):
    read = changed_at(GENOME[9000:9100], *range(15, 100, 12))
    mate = letters(random, 100 - good) + GENOME[20_000 : 20_000 + good]
    (alone,) = align(tmp_path, [GENOME], [read])
    first, second = last_pair(tmp_path, read, mate)
    assert is_sure(first, 9000) and first.mapping_quality >= alone.mapping_quality
    assert second.is_unmapped


def test_a_sure_mate_settles_a_repeat(tmp_path):
    """Another copy has both of the read's variants."""
    read = changed_at(GENOME[9000:9100], 30, 60)
    first, second = last_pair(tmp_path, read, GENOME[9230:9330], read)
    assert is_sure(first, 9000) and is_sure(second, 9230)


def test_mates_that_hold_the_same_letters_count_once(tmp_path):
    """Another copy of a short fragment happens to go on as the adapter does, for two letters."""
    piece = GENOME[9000:9050]
    after, before = (changed_at(GENOME[at : at + 50], *range(50)) for at in (9050, 8950))
    copy = GENOME[8950:8998] + before[-2:] + piece + after[:2] + GENOME[9052:9100]
    lines = last_pair(tmp_path, piece + after, before + piece, copy, insert=(200, 100))
    assert all(line.is_proper_pair and line.mapping_quality < 15 for line in lines)


def test_mates_too_poor_alone_are_placed_together(tmp_path, random):
    read = GENOME[9000:9022] + letters(random, 78)
    mate = letters(random, 80) + GENOME[9310:9330]
    assert all(line.is_unmapped for line in align(tmp_path, [GENOME], [read, mate]))
    first, second = last_pair(tmp_path, read, mate)
    assert is_sure(first, 9000) and is_sure(second, 9230) and first.is_proper_pair


@pytest.mark.parametrize(("poor", "good"), ["#I", "Bh"], ids=["Phred+33", "Phred+64"])
def test_a_mismatch_on_a_poor_base_says_little(tmp_path, poor, good):
    piece = GENOME[500:600]
    copy = changed_at(piece, 30)
    tailed = changed_at(GENOME[900:1000], *range(70, 100, 4))
    reads = [
        (piece, good * 100),
        (piece, good * 30 + poor + good * 69),
        (changed_at(GENOME[700:800], 50), good * 50 + poor + good * 49),
        (tailed, good * 100),
        (tailed, good * 70 + poor * 30),
        (minus(tailed), poor * 30 + good * 70),
    ]
    sure, unsure, scored, *tails = align(tmp_path, [GENOME, copy], reads)
    assert is_sure(sure, 500) and unsure.reference_name == "r0" and unsure.mapping_quality < 10
    assert scored.get_tag("AS") == 99 - 2
    assert [line.cigarstring for line in tails] == ["70M30S", "100M", "100M"]


def test_the_best_of_many_relatives(tmp_path, random):
    """Only gaps tell a read's own record from the others."""
    kin = [changed(random, GENOME[:300], 0.03) for _ in range(150)]
    reads = [each[20:70] + each[72:200] + "T" + each[200:270] for each in kin]
    lines = align(tmp_path, kin, reads)
    assert [line.reference_name for line in lines] == [f"r{i}" for i in range(len(kin))]


def test_each_band_holds_no_more_wrong_reads_than_it_claims(tmp_path, random):
    """A family of repeats, and bases that are wrong as often as their qualities say."""
    text = "".join(changed(random, GENOME[:400], 0.015) for _ in range(30))
    starts = [random.randrange(len(text) - 60) for _ in range(4000)]
    reads = []
    for start in starts:
        qualities = random.choices([7, 15, 25, 35], [1, 2, 3, 6], k=60)
        bases = zip(text[start:], qualities, strict=False)
        read = "".join(changed(random, base, 10 ** (-quality / 10)) for base, quality in bases)
        reads.append((read, "".join(chr(33 + quality) for quality in qualities)))
    bands = {0: [], 10: [], 20: []}
    for line, start in zip(align(tmp_path, [text], reads), starts, strict=True):
        is_wrong = abs(line.reference_start - line.query_alignment_start - start) > 20
        bands[min(line.mapping_quality // 10 * 10, 20)].append(is_wrong)
    assert len(bands[20]) > 500 and len(bands[10]) > 100
    assert all(sum(wrong) <= len(wrong) * 10 ** (-least / 10) for least, wrong in bands.items())


def test_secondary_lines(tmp_path):
    piece = GENOME[500:600]
    copies = [changed_at(piece, 20, 70), minus(changed_at(piece, 50)), changed_at(piece, 9, 44, 80)]
    records = [GENOME, *copies, changed_at(piece, *range(20, 80, 10))]
    reads = [piece, GENOME[900:1000], "ACGT"]
    plain = align(tmp_path, records, reads)
    for most, places in (1, ["r2"]), (2, ["r2", "r1"]), (10**30, ["r2", "r1", "r3"]):
        lines = align(tmp_path, records, reads, secondary=most)
        further = lines[1:-2]
        assert [lines[0], *lines[-2:]] == plain
        assert [line.reference_name for line in further] == places
        assert [line.flag for line in further] == [272, 256, 256][:most]
        assert [line.get_tag("NM") for line in further] == [1, 2, 3][:most]
        assert {(line.mapping_quality, line.cigarstring) for line in further} == {(0, "100M")}
        assert [line.query_sequence for line in further] == [minus(piece), piece, piece][:most]
        assert all(list(line.query_qualities) == [40] * 100 for line in further)
    with pytest.raises(fmindex.FMIndexError, match="secondary"):
        align(tmp_path, records, reads, secondary=-1)


def test_secondary_lines_of_a_repeat_beside_a_sure_mate(tmp_path):
    read = GENOME[9000:9100]
    mate = GENOME[9230:9330]
    plain = last_pair(tmp_path, read, mate, *[read] * 20)
    first, *further, second = last_pair(tmp_path, read, mate, *[read] * 20, secondary=50)
    assert [first, second] == plain and is_sure(first, 9000)
    assert sorted(line.reference_id for line in further) == list(range(1, 21))
    mates = {(line.flag, line.next_reference_name, line.next_reference_start) for line in further}
    assert mates == {(256 + 97, "r0", 9230)}


def test_a_secondary_line_is_no_part_of_a_split_read(tmp_path):
    read = GENOME[500:590] + GENOME[7000:7060]
    lines = align(tmp_path, [GENOME, GENOME[480:590]], [read], supplementary=True, secondary=3)
    assert [line.flag for line in lines] == [0, 2048, 256]
    assert [line.get_tag("SA").count(";") for line in lines[:2]] == [1, 1]
    assert not lines[2].has_tag("SA")


def test_a_clip_hides_no_mismatches(tmp_path):
    """The other record lacks the read's end, which costs more points than the five mismatches."""
    read = GENOME[500:650]
    records = [changed_at(read, *range(20, 120, 20)), read[:126]]
    (line,) = align(tmp_path, records, [read])
    assert (line.reference_name, line.cigarstring) == ("r0", "150M")


def test_relatives_that_only_the_short_side_of_a_gap_tells_apart(tmp_path, random):
    kin = [changed(random, GENOME[:300], 0.01) for _ in range(300)]
    reads = [changed(random, each[20:50] + each[51:270], 0.02) for each in kin]
    lines = align(tmp_path, kin, reads)
    right = [line.reference_id == i for i, line in enumerate(lines) if line.mapping_quality >= 20]
    assert len(right) > 100 and right.count(False) <= 2
