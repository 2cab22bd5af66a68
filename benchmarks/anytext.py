"""Texts that are not DNA: prose and code beside PyPI's fm-index, proteins, and motifs."""

import gzip
import pickle
import re
from functools import partial
from pathlib import Path
from random import Random

import numpy as np
from build import build
from harness import (
    Bench,
    Missing,
    bases,
    clocked,
    execute,
    in_turns,
    require,
    show,
    size_of,
    tool,
    write_fasta,
)
from harness import fmindex as command
from search import one_at_a_time, pypi_index

import fmindex

_GCIDE = Path("/usr/share/dictd/gcide.dict.dz")
# Roughly the share of each amino acid in known proteins, in tenths of a percent.
_AMINO_ACIDS = dict(
    zip(
        b"LAGVESIKRDTPNQFYMHCW",
        (97, 83, 71, 69, 67, 66, 59, 58, 55, 55, 53, 47, 41, 39, 39, 29, 24, 23, 14, 11),
        strict=True,
    )
)


def dictionary(bench: Bench) -> None:
    if not _GCIDE.exists():
        raise Missing("apt install dict-gcide")
    text = bench.made("gcide.txt", lambda p: p.write_bytes(gzip.decompress(_GCIDE.read_bytes())))
    _beside_pypi(bench, text)


def source_code(bench: Bench) -> None:
    _beside_pypi(bench, bench.source_code())


def _beside_pypi(bench: Bench, text: Path) -> None:
    data, peers = text.read_bytes(), []
    ours = partial(build, bench, text, "--alphabet", "bytes")
    theirs = partial(clocked, lambda: peers.insert(0, pypi_index(data.decode("latin-1"))))
    mine, other = in_turns(3, ours, theirs)
    peer = peers[0]
    show("build", mine, "fm-index", other, f"its pickle {len(pickle.dumps(peer)) / len(data):.2f}")
    starts = np.random.default_rng(1).integers(0, len(data) - 20, 100_000)
    patterns = [p.decode() for start in starts if (p := data[start : start + 20]).isascii()]
    for options in [], ["--compact"]:
        folder = bench.index(text, "--alphabet", "bytes", *options)
        index, size = fmindex.open(folder), f"{size_of(folder) / len(data):.2f} bytes a letter"
        require(index.count_many(patterns).tolist() == list(map(peer.count, patterns)), "counts")
        many, one, other = in_turns(
            5,
            partial(clocked, index.count_many, patterns),
            *(partial(one_at_a_time, each.count, patterns) for each in (index, peer)),
        )
        many = many._replace(seconds=many.seconds / len(patterns))
        show(" ".join(["count_many, a pattern", *options]), many, "fm-index", other, size)
        show(" ".join(["one count", *options]), one, "fm-index", other)


def _proteins(bench: Bench, count: int) -> Path:
    def write(path: Path) -> None:
        shares = np.array([*_AMINO_ACIDS.values()]) / sum(_AMINO_ACIDS.values())
        acids = np.random.default_rng(1).choice([*_AMINO_ACIDS], (count, 360), p=shares)
        write_fasta(path, {f"P{i:05}": row for i, row in enumerate(acids.astype(np.uint8))})

    return bench.made(f"proteins-{count}.fa", write)


def proteins(bench: Bench) -> None:
    for options in [], ["--compact"]:
        timing = build(bench, _proteins(bench, 100_000), *options)
        size = size_of(bench.work / "scratch.idx") / 36e6
        show(
            " ".join(["100,000 proteins of 360", *options]),
            timing,
            more=f"{size:.2f} bytes a letter",
        )


def _motif(random: Random) -> str:
    """Make one like PROSITE's: 5 to 12 residues and classes, with gaps between some."""
    acids, parts = bytes(_AMINO_ACIDS).decode(), []
    for _ in range(random.randint(5, 12)):
        some, least = "".join(random.sample(acids, random.randint(2, 6))), random.randint(1, 6)
        parts.append(random.choices([some[0], f"[{some}]", f"[^{some[:2]}]"], [9, 9, 1])[0])
        gaps = "", f".{{{least}}}", f".{{{least},{least + random.randint(1, 8)}}}"
        parts.append(random.choices(gaps, [6, 3, 1])[0])
    return "".join(parts[:-1])


def many_motifs(bench: Bench) -> None:
    text, random, file = _proteins(bench, 28_000), Random(1), bench.work / "motifs.txt"
    motifs = [_motif(random) for _ in range(200)]
    file.write_text("\n".join(motifs))
    named = bench.work / "motifs.fa"
    named.write_text("".join(f">{i}\n{motif}\n" for i, motif in enumerate(motifs, 1)))
    words = "query", bench.index(text), file, "--motif", "--format=bed", "--threads=2"
    ours = partial(execute, command(*words), bench.out)
    ours()
    [mine] = in_turns(3, ours)
    peer = [tool("seqkit"), "locate", "-j", 2, "-r", "-P", "--bed", "-f", named, text]
    other = execute(peer, bench.peer_out)
    found, theirs = ({*path.read_bytes().splitlines()} for path in (bench.out, bench.peer_out))
    require(theirs <= found, "seqkit finds more")  # it leaves out a hit that lies within another
    show("200 motifs in 10 M amino acids", mine, "seqkit locate -r", other, f"{len(found):,} hits")


def _scan(expression: re.Pattern[bytes], text: bytes) -> list[tuple[int, int]]:
    spans = [(-1, -1)]
    while found := expression.search(text, spans[-1][0] + 1):
        spans.append(found.span())
    return spans[1:]


def single_motifs(bench: Bench) -> None:
    """Each is one call, beside a scan of the text in memory with `re`."""
    proteins, chromosome, code = _proteins(bench, 28_000), bench.chromosome(), bench.source_code()
    records = re.sub(rb">P\d+", b"\n", proteins.read_bytes().replace(b"\n", b""))
    cases = [
        (
            bench.index(proteins),
            records,
            "N[^P][ST][^P] C.{2,4}C.{3}[LIVMFYWC].{8}H.{3,5}H W.{0,50}W [AG].{4}GK[ST] RGD L.{5}",
        ),
        (
            bench.index(chromosome),
            bases(chromosome).tobytes(),
            "TTGACA.{15,19}TATAAT [ACGT]{20}.GGC A{8,30} GC.{0,100}GCGCGCGC",
        ),
        (
            bench.index(code, "--alphabet", "bytes"),
            code.read_bytes(),
            "^def.[a-z_]{1,30}\\( [0-9]{4}-[0-9]{2} .{100}$ @.{0,9}z",
        ),
    ]
    for folder, text, motifs in cases:
        index = fmindex.open(folder)
        for motif in motifs.split():
            scan = partial(_scan, re.compile(motif.encode(), re.MULTILINE))
            hits = len(index.search(motif, motif=True, threads=2))
            ours = partial(clocked, index.search, motif, motif=True, threads=2)
            mine, other = in_turns(3, ours, partial(clocked, scan, text))
            show(motif, mine, "re", other, f"{hits:,} hits")


def equal_letters_in_a_repeat(bench: Bench) -> None:
    text = bench.made("repeat.fa", lambda path: path.write_text(">r\nMI" + "L" * 2_000_000))
    words = "query", bench.index(text), "-p", "L" * 10_000, "--threads=2"
    jobs = [partial(execute, command(*words, *more), bench.out) for more in ([], ["--same=IL"])]
    jobs[0](), jobs[1]()
    plain, mine = in_turns(3, *jobs)
    require(len(bench.out.read_bytes().split()) == 1_990_002, "hits")
    show("--same IL, 10,000 L in 2 M", mine, "without it", plain)


BENCHMARKS = [
    dictionary,
    source_code,
    proteins,
    many_motifs,
    single_motifs,
    equal_letters_in_a_repeat,
]
