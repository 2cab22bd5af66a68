"""The textbook's definitions against even plainer ones."""

import pickle

import oracle
import pytest
from helpers import letters
from hypothesis import given
from hypothesis import strategies as st

import fmindex
from fmindex import textbook


@given(st.text("ab !", max_size=40), st.text("ab", min_size=1, max_size=4))
def test_definitions(text, pattern):
    rotations = sorted(range(len(text) + 1), key=lambda i: text[i:])
    bwt = textbook.bwt(text + "$")
    assert textbook.suffix_array(text + "$") == rotations
    assert bwt == "".join((text + "$")[i - 1] for i in rotations)
    assert textbook.inverse_bwt(bwt) == text + "$"
    assert [rotations[row] for row in textbook.lf(bwt)] == [(i - 1) % len(bwt) for i in rotations]
    assert [rotations[row] for row in textbook.psi(bwt)] == [(i + 1) % len(bwt) for i in rotations]
    assert "".join(letter * count for letter, count in textbook.run_lengths(bwt)) == bwt
    assert textbook.count(bwt, pattern) == len(oracle.scan(text, pattern))


@pytest.mark.parametrize("alphabet", ["A", "ACGT"])
def test_100_000_letters(random, alphabet):
    text = letters(random, 100_000, alphabet) + "$"
    assert textbook.inverse_bwt(textbook.bwt(text)) == text


@pytest.mark.parametrize("call", [("bwt", "banana"), ("bwt", "a$a$"), ("inverse_bwt", "ba$")])
def test_bad_input(call):
    with pytest.raises(fmindex.FMIndexError):
        getattr(textbook, call[0])(call[1])


@given(st.text("ab !é", max_size=60), st.text("abz$", max_size=4), st.integers(1, 70), st.data())
def test_the_compressed_suffix_array_agrees_with_a_scan(text, other, sample_rate, data):
    text += "$"
    csa = textbook.CompressedSuffixArray(text, sample_rate=sample_rate)
    end = data.draw(st.integers(0, len(text)))
    start = data.draw(st.integers(0, end))
    assert csa.extract(start, end) == text[start:end]
    assert (csa.extract(), csa.extract(start, 99), csa.extract(99)) == (text, text[start:], "")
    for pattern in text[start:end], text[start : start + 2], other, "$" + text[0]:
        expected = [at for at in range(len(text)) if text.startswith(pattern, at)]
        assert (csa.count(pattern), csa.locate(pattern)) == (len(expected), expected)


def test_the_compressed_suffix_array_is_small(random):
    text = letters(random, 100_000)
    pickled = pickle.dumps(textbook.CompressedSuffixArray(text + "$", sample_rate=64))
    assert len(pickled) < 0.9 * len(text)
    csa = pickle.loads(pickled)
    assert csa.locate(text[500:506]) == oracle.scan(text, text[500:506])
    assert csa.extract(99_900) == text[99_900:] + "$"


@pytest.mark.parametrize("args", [("",), ("ab",), ("a$b$",), (None,), ("a$", 0), ("a$", 1.5)])
def test_a_bad_compressed_suffix_array(args):
    with pytest.raises(fmindex.FMIndexError):
        textbook.CompressedSuffixArray(*args)


@pytest.mark.parametrize(
    "call",
    [("count", b"a"), ("locate", 1), *(("extract", *e) for e in [(-1, 2), (3, 2), ("0",)])],
)
def test_a_bad_question_to_a_compressed_suffix_array(call):
    with pytest.raises(fmindex.FMIndexError):
        getattr(textbook.CompressedSuffixArray("banana$"), call[0])(*call[1:])


TEXTS = st.sampled_from(["A", "AC", "ACGT"]).flatmap(lambda abc: st.text(abc, max_size=40))
SIZES = st.integers(1, 6) | st.integers(1, 50) | st.integers(1, 10**20)


@given(st.text("ab !é", max_size=40), st.text("abz$", max_size=4), SIZES, SIZES, st.data())
def test_the_fm_index_agrees_with_a_scan(text, other, occ_rate, sample_rate, data):
    index = textbook.FMIndex(text + "$", occ_rate=occ_rate, sample_rate=sample_rate)
    sa = sorted(range(len(text) + 1), key=lambda position: text[position:])
    text += "$"
    assert [index.position(row) for row in range(len(text))] == sa
    assert [sa[index.lf(row)] for row in range(len(text))] == [(at - 1) % len(text) for at in sa]
    for row in range(len(text) + 1):
        assert index.occ("a", row) == sum(text[at - 1] == "a" for at in sa[:row])
    start = data.draw(st.integers(0, len(text)))
    for pattern in text[start:], text[start : start + 2], other, "$" + text[0]:
        expected = [at for at in range(len(text)) if text.startswith(pattern, at)]
        assert (index.count(pattern), index.locate(pattern)) == (len(expected), expected)


@given(TEXTS.filter(len), SIZES, SIZES.map(lambda size: size - 1), SIZES, SIZES, st.data())
def test_segments_agree_with_a_scan_and_the_product(
    text, segment_size, overlap, occ_rate, sample_rate, data
):
    sizes = {"segment_size": segment_size, "overlap": overlap, "sample_rate": sample_rate}
    whole = textbook.SegmentedIndex(text, occ_rate=occ_rate, **sizes)
    product = fmindex.from_text(text, alphabet="dna", **sizes)
    assert [textbook.inverse_bwt(segment.bwt) for segment in whole.segments] == [
        text[start : start + segment_size + overlap] + "$"
        for start in range(0, len(text), segment_size)
    ]
    start = data.draw(st.integers(0, len(text) - 1))
    other = data.draw(st.text("ACGT", min_size=1, max_size=4))
    for pattern in text[start], text[start : start + overlap + 1], text[start:], other:
        expected = oracle.scan(text, pattern)
        assert product.locate(pattern).tolist() == expected
        if len(pattern) > overlap + 1 and segment_size < len(text):
            with pytest.raises(fmindex.FMIndexError, match=f"overlap={len(pattern) - 1} or more"):
                whole.locate(pattern)
        else:
            assert (whole.count(pattern), whole.locate(pattern)) == (len(expected), expected)


@pytest.mark.parametrize(("occ_rate", "checkpoints"), [(16, 65), (32, 33)])
def test_the_classes_keep_only_what_they_say(random, occ_rate, checkpoints):
    text = letters(random, 1023)
    index = textbook.FMIndex(text + "$", occ_rate=occ_rate, sample_rate=8)
    kept = {name for name, value in vars(index).items() if not isinstance(value, int)}
    assert kept == {"bwt", "c_array", "checkpoints", "samples"}
    assert len(index.checkpoints) == checkpoints
    assert sorted(index.samples.values()) == list(range(0, 1024, 8))
    whole = textbook.SegmentedIndex(text, segment_size=400, overlap=20, occ_rate=occ_rate)
    assert text[:30].encode() not in pickle.dumps(whole)


def test_no_end_marker_of_a_segment_is_found():
    whole = textbook.SegmentedIndex("banana$", segment_size=3, overlap=2)
    assert (whole.locate("an$"), whole.locate("$"), whole.locate("ana")) == ([], [], [1, 3])
    assert textbook.SegmentedIndex("", segment_size=3, overlap=2).locate("a") == []


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: textbook.FMIndex("banana"), "must end in"),
        (lambda: textbook.FMIndex(b"a$"), "must be a str"),
        (lambda: textbook.FMIndex("a$", occ_rate=0), "occ_rate"),
        (lambda: textbook.FMIndex("a$", sample_rate=1.5), "sample_rate"),
        (lambda: textbook.FMIndex("a$").count(b"a"), "must be a str"),
        (lambda: textbook.FMIndex("a$").occ("aa", 1), "one character"),
        (lambda: textbook.FMIndex("a$").occ("a", 3), "from 0 to 2"),
        (lambda: textbook.FMIndex("a$").lf(-1), "from 0 to 1"),
        (lambda: textbook.FMIndex("a$").position(1.0), "from 0 to 1"),
        (lambda: textbook.SegmentedIndex("a$b", 1, 1), "position 1"),
        (lambda: textbook.SegmentedIndex("ab", 0, 1), "segment_size"),
        (lambda: textbook.SegmentedIndex("ab", 1, -1), "overlap"),
        (lambda: textbook.SegmentedIndex("", 1, 1, occ_rate=0), "occ_rate"),
        (lambda: textbook.SegmentedIndex("ab", 1, 1).locate(None), "must be a str"),
    ],
)
def test_a_bad_argument_is_named(call, message):
    with pytest.raises(fmindex.FMIndexError, match=message):
        call()
