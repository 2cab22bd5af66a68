"""Whole builds, beside one call of pydivsufsort and beside the other indexers."""

import filecmp
import gzip
import shutil
import sys
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np
from harness import (
    BACTERIUM,
    Bench,
    Missing,
    Timing,
    bases,
    cut_patterns,
    execute,
    fmindex,
    in_turns,
    random_bases,
    require,
    show,
    show_second_thread,
    show_serial_share,
    tool,
    write_fasta,
)

from fmindex import open as open_index

_ALIGNMENT = Path("/usr/share/microbiomeutil-data/RESOURCES/rRNA16S.gold.NAST_ALIGNED.fasta")
_SORT = """
import sys, time, numpy, pydivsufsort
from concurrent.futures import ThreadPoolExecutor
parts = numpy.array_split(numpy.fromfile(sys.argv[1], numpy.uint8), int(sys.argv[2]))
began = time.perf_counter()
list(ThreadPoolExecutor(len(parts)).map(pydivsufsort.divsufsort, parts))
print(time.perf_counter() - began)
"""


def build(bench: Bench, text: Path, *options: object, name: str = "scratch.idx") -> Timing:
    shutil.rmtree(bench.work / name, ignore_errors=True)
    return execute(fmindex("build", text, bench.work / name, *options))


def sort_only(bench: Bench, text: Path, parts: int = 1, **environment: str) -> Timing:
    execute([sys.executable, "-c", _SORT, text, parts], bench.peer_out, **environment)
    return Timing(float(bench.peer_out.read_text()))


def _require_same_indexes(bench: Bench) -> None:
    ours, judge = bench.work / "scratch.idx", bench.work / "judge.idx"
    same = all(filecmp.cmp(path, judge / path.name, shallow=False) for path in ours.glob("[!.]*"))
    require(same, "the sorters wrote different indexes")


def _beside_one_call(bench: Bench, what: str, text: Path, letters: Path) -> None:
    mine, sort = in_turns(5, partial(build, bench, text), partial(sort_only, bench, letters))
    show(what, mine, "one pydivsufsort call", sort)


def random_text(bench: Bench) -> None:
    _beside_one_call(bench, f"{bench.size:,} random bases", *[bench.random_text()] * 2)


def chromosome(bench: Bench) -> None:
    letters = bases(bench.chromosome())
    text = bench.made("chrX-without-N.txt", letters[letters != ord("N")].tofile)
    _beside_one_call(bench, "chromosome X without N", text, text)


def strains(bench: Bench) -> None:
    def join(path: Path) -> None:
        lines = bench.strains().read_bytes().splitlines()
        path.write_bytes(b"".join(line for line in lines if not line.startswith(b">")))

    _beside_one_call(bench, "100 strains", bench.strains(), bench.made("strains-100.txt", join))


def both_sorters(bench: Bench) -> None:
    for text in bench.chromosome(), bench.strains(), bench.random_text():
        own = build(bench, text)
        general = build(bench, text, "--sorter", "divsufsort", name="judge.idx")
        _require_same_indexes(bench)
        show(
            text.name, own, "--sorter divsufsort", general, f"its peak {general.peak / 1e9:.2f} GB"
        )


def threads(bench: Bench) -> None:
    def job(threads: int, copy: int) -> Timing:
        return build(bench, bench.random_text(), "--threads", threads, name=f"scratch{copy}.idx")

    show_second_thread("build", job)


def serial_share(bench: Bench) -> None:
    for text in bench.random_text(), bench.chromosome():
        build(bench, text)  # compiles what is missing
        shutil.rmtree(folder := bench.work / "scratch.idx")
        show_serial_share(text.name, bench.out, "build", text, folder)


def short_records(bench: Bench) -> None:
    letters = bases(bench.chromosome())
    reads = letters[: len(letters) // 150 * 150].reshape(-1, 150)
    records = {f"read{number}": read for number, read in enumerate(reads)}
    text = bench.made("chrX-in-150s.fa", lambda path: write_fasta(path, records))
    cut, whole = in_turns(5, partial(build, bench, text), partial(build, bench, bench.chromosome()))
    more = f"{cut.seconds / whole.seconds:.2f} times as long"
    show("chromosome X in records of 150", cut, "one record", whole, more)


def million_reads(bench: Bench) -> None:
    letters = bases(bench.chromosome())

    def write(path: Path) -> None:
        reads = cut_patterns(letters, 1_000_000, 100)[0]
        path.write_bytes(b"".join(b">r%d\n%s\n" % (n, r.tobytes()) for n, r in enumerate(reads)))

    texts = bench.made("million-reads.fa", write), bench.chromosome()
    reads, whole = in_turns(5, *(partial(build, bench, text) for text in texts))
    ratio = reads.seconds / 10**8 / (whole.seconds / len(letters))
    show(
        "a million reads of 100",
        reads,
        "chromosome X",
        whole,
        f"{ratio:.2f} times as long a letter",
    )


def source_code(bench: Bench) -> None:
    """The build cuts bytes into two segments, and the peer sorts both halves at once."""
    text = bench.source_code()
    ours = partial(build, bench, text, "--alphabet", "bytes")
    mine, sort = in_turns(5, ours, partial(sort_only, bench, text, parts=2, OMP_NUM_THREADS="1"))
    more = f"{mine.seconds / sort.seconds:.2f} times as long"
    show("30 MB of source code", mine, "pydivsufsort on each half", sort, more)


def tiny_records(bench: Bench) -> None:
    def write(size: int, path: Path) -> None:
        random = np.random.default_rng(size)
        letters = random_bases(random, size).tobytes()
        ends = np.cumsum(random.integers(0, 61, size // 30)).tolist()
        with path.open("wb") as file:
            for number, (start, end) in enumerate(pairwise([0, *ends])):
                file.write(b">%d\n%s\n" % (number, letters[start:end]))

    texts = [bench.made(f"tiny-{n}.fa", partial(write, n)) for n in (170_000_000, 17_000_000)]
    large, small = in_turns(5, *(partial(build, bench, text) for text in texts))
    more = f"{large.seconds / small.seconds:.1f} times as long"
    show("170 M bases in records of 0 to 60", large, "17 M", small, more)


def _bacteria(path: Path) -> None:
    """All the genomes of `ragout-examples`, every third one twice."""
    genomes = sorted(BACTERIUM.parents[2].glob("*/references/*.fasta.gz"))
    if not genomes:
        raise Missing("apt install ragout-examples")
    path.mkdir()
    for number, genome in enumerate(genomes + genomes[::3]):
        (path / f"{number:02}.fa").write_bytes(gzip.decompress(genome.read_bytes()))


def _near_copy(letters: np.ndarray, path: Path) -> None:
    """Two haplotypes that differ by a changed, a lost or an added base in each 100,000 or so."""
    random = np.random.default_rng(2)
    changed, lost, added = random.integers(0, len(letters) - 1000, (3, len(letters) // 300_000))
    copy = letters.copy()
    copy[changed] = random_bases(random, len(changed))
    copy = np.insert(np.delete(copy, lost), added, random_bases(random, len(added)))
    write_fasta(path, {"one": letters, "other": copy})


def long_copies(bench: Bench) -> None:
    whole = bases(bench.chromosome())
    letters = whole[whole != ord("N")][:30_000_000]
    texts = {
        "30 M of chromosome X, twice": bench.made("twice.txt", np.tile(letters, 2).tofile),
        "1 M of it, 64 times": bench.made("64-times.txt", np.tile(letters[-(10**6) :], 64).tofile),
        "30 M of it, and a near copy": bench.made("near.fa", partial(_near_copy, letters)),
        "bacteria, some twice": bench.made("bacteria", _bacteria),
    }
    for what, text in texts.items():
        jobs = [
            partial(build, bench, each, "--names", "number") for each in (bench.chromosome(), text)
        ]
        plain, copies = in_turns(5, *jobs)
        length = sum(record.length for record in open_index(bench.work / "scratch.idx").records)
        more = (
            f"{copies.seconds / length / (plain.seconds / len(whole)):.2f} times as long a letter"
        )
        general = build(
            bench, text, "--names", "number", "--sorter", "divsufsort", name="judge.idx"
        )
        _require_same_indexes(bench)
        show(what, copies, "--sorter divsufsort", general, more)


def repetitive(bench: Bench) -> None:
    size, text = bench.size // 10, bench.work / "repetitive.txt"
    for period in 1, 7, 1000, size // 100:
        np.resize(random_bases(np.random.default_rng(period), period), size).tofile(text)
        general = partial(build, bench, text, "--sorter", "divsufsort", name="judge.idx")
        mine, theirs = in_turns(3, partial(build, bench, text), general)
        show(f"{size:,} bases of period {period:,}", mine, "--sorter divsufsort", theirs)
        _require_same_indexes(bench)


def dense_in_n(bench: Bench) -> None:
    def write(share: float, path: Path) -> None:
        random = np.random.default_rng(1)
        letters = random_bases(random, 17_000_000)
        letters[random.random(len(letters)) < share] = ord("N")
        letters.tofile(path)

    if not _ALIGNMENT.exists():
        raise Missing("apt install microbiomeutil-data")
    texts = {
        f"17 M bases, {share:.0%} N": bench.made(f"n-{share}.txt", partial(write, share))
        for share in (0.06, 0.4)
    }
    for what, text in (texts | {"aligned 16S genes, with their gaps": _ALIGNMENT}).items():
        ours = partial(build, bench, text, "--alphabet", "dna", "--keep-gaps")
        general = partial(ours, "--sorter", "divsufsort", name="judge.idx")
        mine, theirs = in_turns(3, ours, general)
        show(what, mine, "--sorter divsufsort", theirs)
        _require_same_indexes(bench)


def fasta_forms(bench: Bench) -> None:
    plain, letters = bench.random_text(), bases(bench.random_text())
    records = {f"record{i}": part for i, part in enumerate(letters.reshape(-1, 900))}
    forms = {
        "FASTA on one line": bench.made(
            f"line-{bench.size}.fa", lambda path: path.write_bytes(b">seq\n" + letters.tobytes())
        ),
        "FASTA wrapped at 60": bench.as_fasta(plain),
        "the same, gzipped": bench.made(
            f"random-{bench.size}.fa.gz",
            lambda path: execute([tool("bgzip"), "-@2", "-l1", "-c", bench.as_fasta(plain)], path),
        ),
        f"FASTA of {len(records):,} records": bench.made(
            f"records-{bench.size}.fa", lambda path: write_fasta(path, records)
        ),
    }
    base, *timings = in_turns(
        3, *(partial(build, bench, text) for text in [plain, *forms.values()])
    )
    for what, timing in zip(forms, timings, strict=True):
        show(what, timing, "the plain text", base, f"{timing[0] / base[0]:.2f} times as long")


def growth(bench: Bench) -> None:
    sizes = [bench.size // 100, bench.size // 10, bench.size]
    for size in sizes:
        show(f"{size:,} bases", build(bench, bench.random_text(size)))


def other_indexers(bench: Bench) -> None:
    genome, prefix = bench.chromosome(), bench.work / "scratch"
    peers = {
        "bwa index": [tool("bwa"), "index", "-p", prefix, genome],
        "bowtie-build": [tool("bowtie-build"), "--threads", 2, genome, prefix],
    }
    for name, command in peers.items():
        mine, theirs = in_turns(1, partial(build, bench, genome), partial(execute, command))
        show("chromosome X", mine, name, theirs, f"its peak {theirs.peak / 1e9:.2f} GB")


BENCHMARKS = [
    random_text,
    chromosome,
    strains,
    both_sorters,
    threads,
    serial_share,
    short_records,
    million_reads,
    source_code,
    tiny_records,
    long_copies,
    repetitive,
    dense_in_n,
    fasta_forms,
    growth,
    other_indexers,
]
