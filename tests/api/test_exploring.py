"""The library as people explore it: stored segments, help, some of the hits, and saving."""

import inspect
import pydoc
import re

import numpy as np
import oracle
import pytest
from helpers import PROJECT, contents, fasta, layout, letters, piece_of, run, with_gaps, write

import fmindex


def plain_rows(records, segment):
    """Each suffix's position and the letter before it, in sorted order; and the suffixes."""
    text = "".join(record + ">" for record in records)
    places = [(at - text.count(">", 0, at), letter) for at, letter in enumerate(text)]
    start, _, end = segment._text.layout.bounds(segment._number)
    kept = []
    for stretch in re.finditer("[^>NR]+", text[start:end]):
        kept += [*places[start + stretch.start() : start + stretch.end()]]
        kept.append((places[start + stretch.end()][0], "$"))
    short = "".join(letter for _, letter in kept)
    order = sorted(range(len(short)), key=lambda at: short[at:])
    return [kept[at][0] for at in order], "".join(short[at - 1] for at in order), short, order


@pytest.mark.parametrize("alphabet", ["ACGT", "DEFHIKLM"])
@pytest.mark.parametrize("seed", range(8))
def test_a_stored_segment_equals_a_plain_sort(random, alphabet, seed):
    records = [letters(random, 20, alphabet) * random.choice([1, 9]), "", alphabet]
    if alphabet == "ACGT":
        records[0] = with_gaps(random, records[0])
    kind = "dna" if alphabet == "ACGT" else "letters"
    index = fmindex.from_text(fasta(records), alphabet=kind, **layout(random))
    assert [s.start for s in index.segments[1:]] == [s.owned_end for s in index.segments[:-1]]
    assert (index.segments[0].start, index.segments[-1].end) == (0, len(index))
    for segment in index.segments[:12]:
        positions, bwt, text, order = plain_rows(records, segment)
        if not bwt:  # it holds no letter, but still a `$`
            assert segment.bwt() == "$"
            continue
        assert (segment.rows, segment.bwt(), segment.bwt(1, 2)) == (len(bwt), bwt, bwt[1:2])
        assert segment.c_array == {x: sum(y < x for y in bwt) for x in sorted(set(bwt))}
        assert [segment.position(row) for row in range(segment.rows)] == positions
        for row, x in enumerate(bwt):
            assert segment.lf(row) == sum(y < x for y in bwt) + bwt[:row].count(x)
            assert segment.occ(x, row + 1) == bwt[: row + 1].count(x)
        pattern = piece_of(random, alphabet + records[0], 3).replace("R", "N")
        rows = [row for row, at in enumerate(order) if text.startswith(pattern, at)]
        assert list(range(*segment.search(pattern.lower()))) == rows


@pytest.mark.parametrize("folder", ["format1/dna", "format1/letters", "format2/bytes-compact"])
def test_the_segments_of_earlier_formats(folder):
    index = fmindex.open(PROJECT / "tests" / folder)
    pattern = index.extract(0, 2)
    found = [
        at
        for segment in index.segments
        for at in map(segment.position, range(*segment.search(pattern)))
        if at < segment.owned_end
    ]
    assert sorted(found) == index.locate(pattern).tolist()


def test_a_dollar_among_bytes_is_told_from_the_end():
    (segment,) = fmindex.from_text("$a$", alphabet="bytes").segments
    assert (segment.bwt(), segment.occ("$", 4)) == ("$a\uff04$", 2)


def test_a_bad_row_or_letter_is_refused():
    (segment,) = fmindex.from_text("GATTACA").segments
    for call, *args in [
        ("lf", 8), ("lf", -1), ("position", 8), ("position", 1.0), ("occ", "A", 9), ("occ", "N", 0),
        ("occ", "AC", 0), ("occ", 65, 0), ("bwt", 3, 2), ("bwt", 0, 9), ("search", 5),
    ]:  # fmt: skip
        with pytest.raises(fmindex.FMIndexError, match=rf"segment\.{call}\(\)"):
            getattr(segment, call)(*args)
    assert (segment.search(""), segment.search("AN")) == ((0, 8), (0, 0))


@pytest.mark.parametrize("name", ["count", "count_many", "locate", "search"])
def test_help_explains_each_keyword(name):
    method = getattr(fmindex.from_text("GATTACA"), name)
    keywords = [*inspect.signature(method).parameters.values()][1:]
    assert len(keywords) > 10 and all(f" {k.name}=" in pydoc.getdoc(method) for k in keywords)
    assert repr(method("TT", **{k.name: k.default for k in keywords})) == repr(method("TT"))


def test_some_of_the_hits():
    hits = fmindex.from_text("GATTACATC").search(["GAT", "A"], both_strands=True)
    assert hits[hits.strand < 0].start.tolist() == [6, 2, 3, 7]
    assert hits[::-3].start.tolist() == hits[[7, 4, 1]].start.tolist() == [7, 3, 6]
    assert len(hits[[]]) == 0 and hits[:1].haplotype is None
    for wrong in 0, "start", np.ones((8, 1), bool):
        with pytest.raises(TypeError, match="a slice, a mask"):
            hits[wrong]


@pytest.mark.parametrize("options", [{}, {"compact": True, "segment_size": 9}])
def test_saving_gives_the_files_of_a_build(tmp_path, options):
    text = ">a\nGATTACANNGATC\n>b\nCCGT\n"
    fmindex.build(write(tmp_path / "seq.fa", text), tmp_path / "built", **options).close()
    fmindex.from_text("MKVLE").save(tmp_path / "saved")
    fmindex.from_text(text, **options).save(tmp_path / "saved")
    assert contents(tmp_path / "saved") == contents(tmp_path / "built")
    with pytest.raises(fmindex.InputError, match=r"from_text\(text\)\.save"):
        fmindex.build({"a": "GATTACA"}, tmp_path / "saved")


def test_a_stored_index_is_saved_with_its_samples(tmp_path):
    fmindex.open(PROJECT / "tests/format3/dna").save(tmp_path)
    assert run("verify", tmp_path).out.startswith("ok") and fmindex.open(tmp_path).haplotypes


def test_one_count_on_both_strands(random):
    text = letters(random, 500)
    index = fmindex.from_text(text, segment_size=200, overlap=3)
    for pattern in [piece_of(random, text, 6) for _ in range(30)] + ["AT", "GATC"]:
        expected = len(oracle.search([text], [pattern], both_strands=True))
        assert index.count(pattern.lower().replace("t", "u"), both_strands=True) == expected
