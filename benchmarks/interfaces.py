"""Each feature as a command, as one call and as a batch, beside its plain twin or a peer.

Each benchmark gives rows, and `worst_first` prints them all, sorted by how far each is from the
most that it should take.
"""

import json
import os
import subprocess
import sys
import sysconfig
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial, wraps
from pathlib import Path
from typing import NamedTuple

import numpy as np
from harness import (
    PROJECT,
    Bench,
    Missing,
    Timing,
    bases,
    cut_patterns,
    execute,
    fmindex,
    in_turns,
    require,
    tool,
)
from release import RELEASE, earlier, shared_index

Job = Callable[[], Timing]

# Two versions cannot share a process. Each has its own, and times each expression that it is sent.
_CALLER = """
import sys, time, timeit, warnings, numpy as np, fmindex
warnings.simplefilter("ignore")
exec(sys.argv[1])
for line in sys.stdin:
    began = time.perf_counter()
    eval(line)
    times = max(1, int(0.03 / (time.perf_counter() - began)))
    seconds = timeit.timeit(line, number=times, globals=globals()) / times
    print(seconds, flush=True)
"""
OPTIONS = {
    "exact": "",
    "both strands": "both_strands=True",
    "a mismatch": "mismatches=1",
    "an edit": "edits=1",
    "a ring": "circular=True",
}


class Row(NamedTuple):
    what: str
    ours: float
    twin: str
    theirs: float
    most: float  # times as long as the twin

    def __str__(self) -> str:
        ratio = f"{self.ours / self.theirs:.2f} times as long (at most {self.most:.3g})"
        return f"  {self.what} | {self.ours:.3g} s | {self.twin} | {self.theirs:.3g} s | {ratio}"


def row(what: str, ours: Job, twin: str, theirs: Job, most: float, rounds: int = 3) -> Row:
    in_turns(1, ours, theirs)  # these compile, and map the pages
    mine, other = in_turns(rounds, ours, theirs)
    return Row(what, mine.seconds, twin, other.seconds, most)


@contextmanager
def library(setup: str, tree: Path = PROJECT) -> Iterator[Callable[[str], Job]]:
    """Give a function that turns an expression into a job, which times it after `setup`."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    environment = os.environ | {"PYTHONPATH": str(tree)}
    command = [sys.executable, "-c", _CALLER, setup]
    with subprocess.Popen(command, cwd=tree, env=environment, **pipes) as caller:

        def call(expression: str) -> Timing:
            print(expression, file=caller.stdin, flush=True)
            return Timing(float(caller.stdout.readline()))

        yield lambda expression: partial(call, expression)


def command(*args: object, out: Path | None = None) -> Job:
    return partial(execute, fmindex(*args), out)


def written(bench: Bench, name: str, lines: Iterator[bytes]) -> Path:
    return bench.made(name, lambda path: path.write_bytes(b"".join(lines)))


def source_files(bench: Bench) -> Path:
    """A folder with 30 MB of this Python's library."""

    def copy(folder: Path) -> None:
        folder.mkdir()
        size = 0
        for number, file in enumerate(sorted(Path(sysconfig.get_path("stdlib")).rglob("*.py"))):
            size += (folder / f"{number:05}.py").write_bytes(file.read_bytes())
            if size >= 30_000_000:
                break

    return bench.made("source-files", copy)


def small_calls(bench: Bench) -> Iterator[Row]:
    text, old = bench.chromosome(), earlier(bench)
    index = shared_index(bench, text)
    letters = bases(text)
    many = [bytes(each).decode() for each in cut_patterns(letters, 100, 30)[0]]
    start = letters.tobytes().index(many[1].encode())
    reverse = bytes(letters[start + 200 : start + 222][::-1]).translate(
        bytes.maketrans(b"ACGT", b"TGCA")
    )
    setup = f"index = fmindex.open({str(index)!r}); many = {many}; one = many[1]\n"
    setup += "coded = [p[:9] + 'N' + p[10:] for p in many]; index.search(many * 9)"
    calls = {f"search of one, {name}": f"search([one], {each})" for name, each in OPTIONS.items()}
    calls |= {
        "search of one, a code": "search(coded[1:2], iupac=True)",
        "count of one, a mismatch": "count(one, mismatches=1)",
        "locate of one, both strands": "locate(one, both_strands=True)",
        "matches of one": "matches([one])",
        "pcr of one pair": f"pcr([(one, {reverse})])",
        "search of 100, exact": "search(many)",
        "search of 100, a mismatch": "search(many, mismatches=1)",
        "search of 100, codes": "search(coded, iupac=True)",
    }
    with library(setup) as ours, library(setup, old) as theirs:
        for what, call in calls.items():
            yield row(what, ours(f"index.{call}"), RELEASE, theirs(f"index.{call}"), 1 / 4, 7)


def first_hits(bench: Bench) -> Iterator[Row]:
    np.save(file := bench.work / "six.npy", cut_patterns(bases(bench.chromosome()), 1000, 6)[0])
    index = bench.index(bench.chromosome())
    with library(f"index = fmindex.open({str(index)!r}); six = np.load({str(file)!r})") as call:
        first, every = call("index.search(six, max_hits=1)"), call("index.search(six)")
        yield row("max_hits=1, 1,000 x 6", first, "all their hits", every, 1 / 10, 1)


def source_code(bench: Bench) -> Iterator[Row]:
    index = bench.index(source_files(bench), "--alphabet", "bytes")
    setup = f"index = fmindex.open({str(index)!r}); p = 'class Handler'; index.count_many([p] * 99)"
    with library(setup) as call:
        files = call("np.unique(index.search(p).record)")
        yield row(
            "the files that hold one pattern", files, "one count", call("index.count(p)"), 15, 7
        )
        table = call("index.table(p, add='line')")
        yield row("its table with lines", table, "its table", call("index.table(p)"), 3, 7)


def containers(bench: Bench) -> Iterator[Row]:
    text = bench.random_text()
    np.save(file := bench.work / "patterns.npy", cut_patterns(bases(text), 1_000_000, 100)[0])
    setup = f"""
import pandas, pyarrow
index, matrix = fmindex.open({str(bench.index(text))!r}), np.load({str(file)!r})
S = matrix.view("S100").ravel(); U = S.astype("U100"); strings = U.tolist()
series, arrow = pandas.Series(strings), pyarrow.array(strings)"""
    kinds = {"a list of str": "strings", "pandas": "series", "Arrow": "arrow"}
    with library(setup) as call:
        for what, name in (kinds | {"numpy's S": "S", "numpy's U": "U"}).items():
            ours, plain = call(f"index.count_many({name})"), call("index.count_many(matrix)")
            yield row(f"1 M x 100 as {what}", ours, "uint8", plain, 1.5)


def files_of_patterns(bench: Bench) -> Iterator[Row]:
    text = bench.random_text()
    patterns = cut_patterns(bases(text), 1_000_000, 100)[0]
    query = partial(command, "query", bench.index(text))
    listed = query(bench.pattern_file(patterns), out=bench.peer_out)
    for what, header, form, most in [
        ("FASTA", b"", b">p%d\n%s\n", 1.6),
        ("CSV", b"Name,Sequence\n", b"p%d,%s\n", 4),
        ("quoted CSV", b'"Name","Sequence"\n', b'"p%d","%s"\n', 5),
    ]:
        lines = (form % (number, each.tobytes()) for number, each in enumerate(patterns))
        (file := bench.work / "patterns.table").write_bytes(header + b"".join(lines))
        yield row(f"1 M x 100 as {what}", query(file, out=bench.out), "a list", listed, most)
        require(bench.out.read_bytes() == bench.peer_out.read_bytes(), what)


def regions(bench: Bench) -> Iterator[Row]:
    text = bench.chromosome()
    name = text.open("rb").readline()[1:].split()[0]
    starts = cut_patterns(bases(text), 500_000, 1)[1].tolist()
    rows = (
        b"%s\t%d\t%d\tr%d\t0\t%c\n" % (name, max(0, at - 50 - at % 151), at, at, b"+-"[at % 2])
        for at in starts
    )
    bed = written(bench, "regions.bed", rows)
    plain = command("extract", bench.index(text), "--regions", bed, out=bench.out)
    bedtools = [tool("bedtools"), "getfasta", "-s", "-tab", "-fi", text, "-bed", bed]
    yield row(
        "extract, 500,000 rows", plain, "bedtools", partial(execute, bedtools, bench.peer_out), 1
    )
    ours = [b"".join(each.split(b"\n")[1:]) for each in bench.out.read_bytes().split(b">")[1:]]
    require(ours == bench.peer_out.read_bytes().upper().split()[1::2], "bedtools disagrees")
    compact = command("extract", bench.index(text, "--compact"), "--regions", bed)
    yield row("the same, --compact", compact, "the default layout", plain, 3)
    setup = f"index = fmindex.open({str(bench.index(text))!r})\n"
    setup += f"starts, ends = np.loadtxt({str(bed)!r}, int, usecols=(1, 2)).T"
    with library(setup) as call:
        yield row(
            "extract_many of them", call("index.extract_many(starts, ends)"), "extract", plain, 1
        )


def summaries(bench: Bench) -> Iterator[Row]:
    genomes = Path("/usr/share/doc/ragout/examples")
    if not genomes.exists():
        raise Missing("apt install ragout-examples")
    index = bench.index(genomes, "--only", "*.fasta.gz", "--names", "file")
    letters = bases(bench.strains(1))
    for count, length in (100, 20), (200_000, 20), (1000, 7):
        query = partial(
            command, "query", index, bench.pattern_file(cut_patterns(letters, count, length)[0])
        )
        counts = query("--format=counts")
        yield row(f"matrix, {count:,} x {length}", query("--format=matrix"), "counts", counts, 1.3)
    added = query("--format=tsv", "--add=file,description")
    yield row("--add file,description", added, "tsv", query("--format=tsv"), 2)


def documents(bench: Bench) -> Iterator[Row]:
    texts = [file.read_text("utf-8", "replace") for file in sorted(source_files(bench).iterdir())]
    whole = written(bench, "documents.txt", map(str.encode, texts))
    build = partial(command, "build")
    plain = build(whole, bench.work / "scratch.idx", "--alphabet=bytes")
    for what, size in ("source files", 1 << 30), ("500 bytes", 500):
        parts = (text[at : at + size] for text in texts for at in range(0, len(text), size))
        lines = (
            json.dumps({"id": n, "text": part}).encode() + b"\n" for n, part in enumerate(parts)
        )
        ours = build(
            written(bench, f"documents-{size}.jsonl", lines),
            bench.work / "scratch.idx",
            "--field=text",
        )
        yield row(f"build of documents, {what}", ours, "one file", plain, 1.3)


def lines(bench: Bench) -> Iterator[Row]:
    """The text is 1 GB: the source files 34 times, and the rare string is in one of them."""

    def repeated(folder: Path) -> None:
        folder.mkdir()
        code = b"".join(file.read_bytes() for file in sorted(source_files(bench).iterdir()))
        for copy in range(34):
            (folder / f"{copy:02}.py").write_bytes(code)

    folder = bench.made("source-1G", repeated)
    rare = "class _SendfileFallbackProtocol"
    peer = partial(execute, [tool("rg"), "-nF", "-j2", rare, folder], bench.peer_out)
    for layout in [], ["--compact"]:
        index = bench.index(folder, "--alphabet", "bytes", *layout)
        ours = command("query", index, "-p", rare, "--format=grep", out=bench.out)
        yield row(f"grep in 1 GB {' '.join(layout)}", ours, "ripgrep", peer, 1)
        theirs = bench.peer_out.read_text().replace(f"{folder}/", "").splitlines()
        require(bench.out.read_text().splitlines() == sorted(theirs), "ripgrep disagrees")
        with library(f"index = fmindex.open({str(index)!r})") as call:
            table = call(f"index.table({rare!r}, add='line')")
            yield row(f"its lines in the library {' '.join(layout)}", table, "ripgrep", peer, 1)


def first_runs(bench: Bench) -> Iterator[Row]:
    text, old = bench.chromosome(), earlier(bench)
    index = shared_index(bench, text)
    primers = bench.pattern_file(cut_patterns(bases(text), 100, 22)[0])
    reads = cut_patterns(bases(text), 10_000, 150, changes=2)[0]
    reads = written(
        bench, "few.fa", (b">%d\n%s\n" % (n // 2, r.tobytes()) for n, r in enumerate(reads))
    )

    def cold(tree: Path, *args: object) -> Timing:
        with bench.nothing_compiled():
            return execute(fmindex(*args), tree=tree)

    for what, args in [
        ("primers with mismatches", ["query", index, primers, "--mismatches=2", "--both-strands"]),
        ("primers with edits", ["query", index, primers, "--edits=2", "--both-strands"]),
        ("align", ["align", index, reads, "--interleaved"]),
    ]:
        ours, theirs = in_turns(1, partial(cold, PROJECT, *args), partial(cold, old, *args))
        yield Row(f"a first run of {what}", ours.seconds, RELEASE, theirs.seconds, 1 / 1.5)


TABLES = [
    small_calls,
    first_hits,
    source_code,
    containers,
    files_of_patterns,
    regions,
    summaries,
    documents,
    lines,
    first_runs,
]


def printing(*tables: Callable[[Bench], Iterator[Row]]) -> Callable[[Bench], None]:
    @wraps(tables[0])
    def benchmark(bench: Bench) -> None:
        rows = [each for table in tables for each in table(bench)]
        print(*sorted(rows, key=lambda r: -r.ours / r.theirs / r.most), sep="\n", flush=True)

    return benchmark


def worst_first(bench: Bench) -> None:
    printing(*TABLES)(bench)


BENCHMARKS = [worst_first]
PARTS = list(map(printing, TABLES))  # each may be run alone, by its name
