"""`count` and `locate` of one pattern take a short way, and must answer as a batch does."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import oracle
import pytest
from helpers import fasta, layout, letters, mutated, piece_of, rows, tricky_text, with_gaps

import fmindex
from fmindex._core import single


@pytest.mark.parametrize("seed", range(20))
def test_against_a_scan(mode, any_kmers, monkeypatch, random, seed):
    monkeypatch.setattr(single, "_MOST_STEPS", 640)
    monkeypatch.setattr(single, "_TAIL", 6)
    monkeypatch.setattr(single, "_MOST_LETTERS", 64)
    alphabet = "ACGT" if seed % 4 else "ABCDEFG"
    records = [
        tricky_text(random, random.choice([1, 40, 300]), alphabet) for _ in range(seed % 3 + 1)
    ]
    records = [with_gaps(random, record) for record in records] if seed % 4 else records
    index = fmindex.from_text(
        fasta(records), alphabet="dna" if seed % 4 else "letters", **layout(random)
    )
    firsts = np.cumsum([0, *map(len, records)])
    for _ in range(30):
        pattern = piece_of(random, "".join(records), random.choice([3, 30, 100]))
        pattern = mutated(random, pattern, random.choice([0, 0, 1]), alphabet)
        expected = [firsts[r[1]] + r[2] for r in oracle.search(records, [pattern], dna=seed % 4)]
        given = random.choice([pattern, pattern.lower(), pattern.encode()])
        count, starts = index.count(given), index.locate(given)
        assert (type(count), starts.dtype, starts.flags.writeable) == (int, np.int64, True)
        assert (count, starts.tolist()) == (len(expected), expected)
        alone, batch = (
            index.search(random.choice([given, [given]])),
            index.search([given], threads=1),
        )
        assert rows(alone) == oracle.search(records, [pattern], dna=seed % 4)
        assert [a.dtype for a in alone.to_dict().values()] == [
            a.dtype for a in batch.to_dict().values()
        ]


def test_an_answer_outlives_the_next_call():
    index = fmindex.from_text("TATATAGA")
    answers = [index.locate(pattern) for pattern in ("TAT", "G", "C", "", bytearray(b"AG"))]
    assert [starts.tolist() for starts in answers] == [[0, 2], [6], [], [], [5]]


@pytest.mark.parametrize("pattern", ["TA T", "T7", "TÄ", b"T\xc4", 5, None, ["TA"]])
@pytest.mark.parametrize("call", ["count", "locate"])
def test_bad_patterns_are_refused(call, pattern):
    with pytest.raises(fmindex.InputError):
        getattr(fmindex.from_text("TATATAGA"), call)(pattern)


def test_many_threads_at_once(compiled, random):
    text = letters(random, 20_000)
    index = fmindex.from_text(text, segment_size=7000)
    patterns = [piece_of(random, text, 40).ljust(5, "A") for _ in range(3000)]
    with ThreadPoolExecutor(8) as pool:
        found = list(pool.map(lambda p: (index.count(p), index.locate(p).tolist()), patterns))
    assert found == [(len(s), s) for s in (oracle.scan(text, pattern) for pattern in patterns)]
