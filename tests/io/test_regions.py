"""Regions, by a table and with samtools as the judge."""

import shutil
import subprocess
from random import Random

import numpy as np
import pytest
from helpers import letters, run, write

import fmindex
from fmindex._io.regions import TO_THE_END, Excerptable, as_fasta, parse_region
from fmindex._runtime.arrays import Strings

NAMES = ["c", "c:1-5", "d:e", "d:e:2", "HLA:01:02", "{b}", "{x", "y}", "1"]
RECORDS = {name: letters(Random(name), 2500) for name in NAMES}


def look_up(name):
    if name in RECORDS:
        return Excerptable(2500, lambda a, b: np.frombuffer(RECORDS[name][a:b].encode(), np.uint8))
    return None


def ours(region):
    try:
        found = parse_region(region, look_up)
    except fmindex.FMIndexError:
        return None
    part = found.sequence.letters(found.start, None if found.stop == TO_THE_END else found.stop)
    return bytes(as_fasta(Strings.of([found.title]), Strings.of([part.tobytes()])))


@pytest.mark.parametrize(
    ("region", "name", "start", "stop"),
    [
        ("c:1-1k", "c", 0, 1000),
        ("c:1,001-1.5K", "c", 1000, 1500),
        ("c:2e3", "c", 1999, None),
        ("c:0.000002M-1G", "c", 1, None),
        ("c:-7", "c", 0, 7),
        ("c:7-", "c", 6, None),
        ("c:", "c", 0, None),
        ("c:0-5", "c", 0, 0),
        ("c:3-1e999999999", "c", 2, None),
        ("{c}:1-5", "c", 0, 5),
        ("{c:1-5}", "c:1-5", 0, None),
        ("c:1-5:2-3", "c:1-5", 1, 3),
        ("HLA:01:02", "HLA:01:02", 0, None),
        ("{{b}}", "{b}", 0, None),
    ],
)
def test_spellings(region, name, start, stop):
    assert "".join(ours(region).decode().split("\n")[1:]) == RECORDS[name][start:stop]


@pytest.mark.parametrize(
    "region", ["c:1-5", "c:5-4", "c:k", "c:1-5x", "c:\u0663", "{c", "", "e:1", "c:" + "1" * 5000]
)
def test_refusals(region):
    assert ours(region) is None


def spelling(random):
    def number():
        parts = (
            ["", "", "", "", "", "", "+", "-", " ", ","],
            ["", "0", "1", "2", "5", "07", "42", "1,2", "1,200", "2500", "2501"],
            ["", "", "", "", "", ".", ".5", ".001", ".0012", ","],
            ["", "", "", "", "", "", "k", "K", "m", "G", "e", "e1", "E+2", "e-1", "kb", " ", ",9"],
        )
        return "".join(map(random.choice, parts))

    name = random.choice([*NAMES, "c", "c", "c", "e", ""])
    name = random.choice(["{}"] * 8 + ["{{{}}}"] * 3 + ["{{{}", "{}}}"]).format(name)
    noise = "".join(random.choices("012-,.ke+: ", k=random.randint(0, 4)))
    both = f":{number()}-{number()}"
    return name + random.choice(["", f":{number()}", both, both, both, f":{noise}"])


@pytest.mark.skipif(not shutil.which("samtools"), reason="needs samtools")
def test_generated_spellings_equal_samtools(tmp_path, random, count=300):
    genome = write(tmp_path / "g.fa", "".join(f">{n}\n{text}\n" for n, text in RECORDS.items()))
    taken = 0
    for region in (spelling(random) for _ in range(count)):
        theirs = subprocess.run(["samtools", "faidx", genome, "--", region], capture_output=True)
        assert ours(region) == (None if theirs.returncode else theirs.stdout), region
        taken += not theirs.returncode
    assert count // 4 < taken < count * 3 // 4


def test_the_command_explains_itself(tmp_path):
    fmindex.build(write(tmp_path / "g.fa", ">c\nGATTACA\n>c:1-5\nCC\n"), tmp_path / "idx")
    said = run("extract", tmp_path / "idx", "c:1-5", status=1).err
    assert "'{c:1-5}'" in said and "'{c}:1-5'" in said and said.count("\n") == 1
    done = run("extract", tmp_path / "idx", "{c:1-5}", "{c}:1-5", "c:0-5")
    assert done.out == ">{c:1-5}\nCC\n>{c}:1-5\nGATTA\n>c:0-5\n"
    assert done.err == "warning: c:0-5 is empty: the record's positions run from 1 to 7\n"
