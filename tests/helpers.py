"""Making inputs, and running the commands."""

import bz2
import gzip
import lzma
import subprocess
import sys
import time
from pathlib import Path
from unittest import mock

import oracle

from fmindex._cli import parse
from fmindex._runtime import errors
from fmindex._runtime.report import Report

PROJECT = Path(__file__).resolve().parents[1]
FMINDEX = [sys.executable, "-m", "fmindex"]

FORMS = {
    "as it is": lambda b: b,
    "CRLF": lambda b: b.replace(b"\n", b"\r\n"),
    "CR": lambda b: b.replace(b"\n", b"\r"),
    "no last line end": bytes.rstrip,
    "blanks": lambda b: b"\n \n" + b.replace(b"\n", b" \t\n\n"),
    "no-break spaces": lambda b: b.replace(b"\n", "\u00a0\n".encode()),
    "UTF-8 mark": lambda b: b"\xef\xbb\xbf" + b,
    "UTF-16": lambda b: b.decode().encode("utf-16"),
    "UTF-16, big-endian": lambda b: b"\xfe\xff" + b.decode().encode("utf-16-be"),
    "0xFF": lambda b: b.rstrip() + b"\xff",
    "0xFF as a letter": lambda b: b.rstrip() + "\u00ff\n".encode(),
    "0xFF replaced": lambda b: b + "\ufffd".encode(),
    "gzip members": lambda b: gzip.compress(b[:5]) + gzip.compress(b[5:]) + gzip.compress(b""),
    "bzip2": bz2.compress,
    "xz of UTF-16": lambda b: lzma.compress(b.decode().encode("utf-16")),
}


def run(*args, stdin=b"", status=0, **options):
    """Run a command. No outcome may be a traceback."""
    command = [*FMINDEX, *map(str, args)]
    done = subprocess.run(command, input=stdin, capture_output=True, cwd=PROJECT, **options)
    done.out, done.err = done.stdout.decode(errors="replace"), done.stderr.decode(errors="replace")
    done.err = done.err.replace("\r\n", "\n")  # messages end their lines as the platform does
    assert "Traceback" not in done.err and "TypingError" not in done.err, done.err
    assert status is None or done.returncode == status, done.err
    return done


def output(folder, *args):
    """What a command prints, as rows of cells. It runs in this process, which is quicker."""
    with mock.patch.object(errors, "in_command", True):
        args = parse([*map(str, args), "-o", str(folder / "out")])
        args.run(args, Report())
    return [
        row.split("\t") for row in (folder / "out").read_bytes().decode("latin-1").split("\n")[:-1]
    ]


def write(path, content):
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def letters(random, length, alphabet="ACGT"):
    return "".join(random.choices(alphabet, k=length))


def tricky_text(random, length, alphabet="ACGT"):
    """Random, periodic, of one letter, or made of changed copies."""
    kind = random.choice(["random", "random", "periodic", "one letter", "copies"])
    if kind == "random":
        return letters(random, length, alphabet)
    unit = letters(random, {"periodic": random.randint(2, 7), "copies": 40}.get(kind, 1), alphabet)
    text = (unit * length)[:length]
    return mutated(random, text, length // 30, alphabet) if kind == "copies" else text


def mutated(random, text, changes, alphabet="ACGT", indels=False):
    for _ in range(changes):
        at = random.randrange(len(text))
        new = random.choice([0, 1, 1, 2] if indels and len(text) > 1 else [1])
        text = text[:at] + letters(random, new, alphabet) + text[at + 1 :]
    return text


def with_gaps(random, text):
    for _ in range(random.choice([0, 0, 1, 4]) if text else 0):
        at, gap = random.randrange(len(text)), "N" * random.choice([1, 1, 2, 40])
        text = text[:at] + gap + random.choice(["", "", "R"]) + text[at:]
    return text


def piece_of(random, text, most):
    start = random.randrange(len(text))
    return text[start : start + random.randint(1, most)]


def fasta(records):
    return "".join(f">r{number}\n{text}\n" for number, text in enumerate(records))


def layout(random):
    return {
        "segment_size": random.choice([1, 3, 16, 33, 100, 100, None, None]),
        "overlap": random.choice([0, 1, 7, 40, None]),
        "sample_rate": random.choice([1, 2, 5, 16, 1000]),
        "compact": random.random() < 0.4,
    }


def rows(hits):
    columns = hits.pattern, hits.record, hits.start, hits.end, hits.strand, hits.distance
    return list(zip(*(column.tolist() for column in columns), strict=True))


def check(index, records, patterns, dna=True, **options):
    expected = oracle.search(records, patterns, dna=dna, **options)
    assert rows(index.search(patterns, **options)) == expected
    counts = [sum(row[0] == number for row in expected) for number in range(len(patterns))]
    assert index.count_many(patterns, **options).tolist() == counts


def contents(folder):
    return {path.name: path.is_file() and path.read_bytes() for path in folder.iterdir()}


def vcf(samples, calls):
    """`calls` are (CHROM, POS, REF, ALT, genotypes)."""
    names = "\t".join(
        ["#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT", *samples]
    )
    lines = ["##fileformat=VCFv4.2", '##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype">']
    lines.append('##INFO=<ID=END,Number=1,Type=Integer,Description="End">')
    lines += [f"##contig=<ID={chrom}>" for chrom in dict.fromkeys(call[0] for call in calls)]
    lines.append(names)
    for chrom, pos, ref, alt, genotypes in calls:
        lines.append("\t".join([chrom, str(pos), ".", ref, alt, ".", ".", ".", "GT", *genotypes]))
    return "\n".join(lines) + "\n"


def wait_for(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.002)
