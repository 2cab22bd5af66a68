"""A compact index holds no text, and must give back all that the default one does."""

import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from helpers import (
    check,
    fasta,
    layout,
    letters,
    mutated,
    piece_of,
    run,
    tricky_text,
    with_gaps,
    write,
)

import fmindex
from fmindex._core.layouts import compact, run_blocks, wide_blocks
from fmindex._runtime.arrays import unpack_planes
from fmindex._runtime.threads import Pool


def coding(index):
    return index._stored.reference.segment_file(0).coding()


@pytest.mark.parametrize("seed", range(20))
def test_any_window_of_the_text(mode, random, seed):
    lengths = random.choices([0, 1, 31, 300, 700], k=4)
    records = [
        "A" * (i == 2) + with_gaps(random, tricky_text(random, n)) for i, n in enumerate(lengths)
    ]
    options = layout(random) | {"compact": True, "segment_size": random.choice([33, 600, None])}
    index = fmindex.from_text(fasta(records), alphabet="dna", **options)
    text = "".join(records)
    assert index.extract() == text
    for _ in range(8):
        start = random.randrange(len(text))
        end = start + random.choice([1, 40, 600])
        assert index.extract(start, end) == text[start:end]


def test_only_the_ranges_asked_for_are_unpacked(compiled, monkeypatch, random):
    monkeypatch.setattr(compact, "_LOT", 3)
    text = letters(random, 40_000)
    stored = fmindex.from_text(text, compact=True, segment_size=15_000)._stored.reference

    def read(start, stop):
        words = stored.packed_around(np.array([stop - 5, start]), np.array([stop, stop - 1])).words
        return "".join("ACGT"[code] for code in unpack_planes(words.reshape(-1, 2)))

    seen = read(14_000, 16_000)
    assert seen[14_000:16_000] == text[14_000:16_000] and set(seen[:13_000]) == {"A"}
    with ThreadPoolExecutor(4) as pool:
        assert {each[:40_000] for each in pool.map(read, [-9] * 4, [50_000] * 4)} == {text}
    stored.forget()
    assert read(14_000, 16_000) == seen


def test_threads_that_race_to_make_room_share_it(random):
    stored = fmindex.from_text(letters(random, 2000), compact=True)._stored.reference
    make_room = type(stored)._kept.func  # from Python 3.12 on, no lock keeps a second call out
    assert make_room(stored) is make_room(stored) is stored._kept


@pytest.mark.parametrize("alphabet", ["ACGT", "EFGHIKLMN"])
@pytest.mark.parametrize(
    ("copies", "expected"), [(1, "wide blocks"), (150, "runs"), (3000, "runs")]
)
def test_the_build_chooses_the_smaller_coding(
    compiled, monkeypatch, random, alphabet, copies, expected
):
    """Past a superblock and past the pieces of a build, with runs of every length."""
    for module in run_blocks, wide_blocks:
        monkeypatch.setattr(module, "TASK_DIGITS", 1 << 15)
    monkeypatch.setattr(Pool, "lot_size", 1 << 9)
    genome = alphabet + letters(random, 90_000 // copies, alphabet)
    strains = [mutated(random, genome, random.random() < 0.2, alphabet) for _ in range(copies)]
    records = ["".join(strains[i::40]) for i in range(40)]
    index = fmindex.from_text(fasta(records), compact=True)
    assert coding(index) == expected
    assert index.extract() == "".join(records)
    patterns = [piece_of(random, genome, 60).ljust(7, alphabet[0]) for _ in range(8)]
    check(index, records, patterns, dna=alphabet == "ACGT")


def test_info_tells_the_layout_the_runs_and_the_parts(tmp_path, random):
    text = write(tmp_path / "text", letters(random, 300_000))
    facts = {}
    for name, options in ("default", []), ("compact", ["--compact"]):
        run("build", text, tmp_path / name, *options)
        facts[name] = json.loads(run("info", tmp_path / name, "--json").out)
        assert facts[name]["layout"] == name and run("verify", tmp_path / name).out.startswith("ok")
        assert 0 < facts[name]["bytes"] - sum(facts[name]["parts"].values()) < 3000
    assert facts["compact"]["runs"] == facts["default"]["runs"] == pytest.approx(225_000, 0.01)
    assert facts["compact"]["parts"]["text"] == 0 and facts["compact"]["bytes_per_letter"] < 0.38
    assert not list(tmp_path.glob("compact/text*"))
    assert "bytes of anchors" in run("info", tmp_path / "compact").out
