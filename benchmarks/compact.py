"""`--compact`: its size, and what that costs, beside the default layout and the peers."""

import filecmp
from functools import partial
from pathlib import Path

from build import build
from course import query
from harness import (
    Bench,
    Missing,
    Timing,
    bases,
    bowtie,
    clocked,
    cut_patterns,
    execute,
    in_turns,
    require,
    show,
    size_of,
    tool,
)
from harness import fmindex as command
from search import PATTERNS, Peer, compare

import fmindex

# sdsl-lite's FM-index and its compressed suffix array on Ψ, each with its default parameters.
_SDSL_INDEXES = "csa_wt", "csa_sada"
# Builds one of them once, then prints its bytes, the hits and the seconds of locating.
_SDSL = r"""
#include <chrono>
#include <fstream>
#include <iostream>
#include <omp.h>
#include <sdsl/suffix_arrays.hpp>
int main(int, char **argv) {
    sdsl::INDEX<> index;
    if (!sdsl::load_from_file(index, argv[2])) {
        sdsl::cache_config scratch(true, argv[4]);
        sdsl::construct(index, argv[1], scratch, 1);
        sdsl::store_to_file(index, argv[2]);
    }
    std::vector<std::string> patterns;
    std::ifstream file(argv[3]);
    for (std::string line; std::getline(file, line);) patterns.push_back(line);
    sdsl::INDEX<> copies[2];  // one for each thread, as csa_sada searches with a buffer of its own
    for (auto &copy : copies) sdsl::load_from_file(copy, argv[2]);
    long hits = 0;
    auto began = std::chrono::steady_clock::now();
#pragma omp parallel for num_threads(2) schedule(dynamic, 256) reduction(+ : hits)
    for (size_t i = 0; i < patterns.size(); i++)
        hits += sdsl::locate(copies[omp_get_thread_num()], patterns[i]).size();
    std::chrono::duration<double> taken = std::chrono::steady_clock::now() - began;
    std::cout << sdsl::size_in_bytes(index) << " " << hits << " " << taken.count();
}
"""


def builds(bench: Bench) -> None:
    for text in bench.random_text(), bench.chromosome(), bench.strains():
        compact = partial(build, bench, text, "--compact", name="judge.idx")
        mine, default = in_turns(3, compact, partial(build, bench, text))
        each = size_of(bench.work / "judge.idx") / len(fmindex.open(bench.work / "judge.idx"))
        more = f"its peak {default.peak / 1e9:.2f} GB; {each:.3f} bytes a base"
        show(text.name, mine, "the default layout", default, more)


def strains(bench: Bench) -> None:
    for count in 10, 30, 100, 300:
        folder = bench.index(bench.strains(count), "--compact", "--sample-rate", 256)
        size, letters = size_of(folder), len(fmindex.open(folder))
        print(f"  {count} strains | {size / 1e6:.3g} MB | {size / letters:.4f} bytes a base")


def searches(bench: Bench) -> None:
    text = bench.random_text()
    folders = bench.index(text, "--compact"), bench.index(text)
    patterns = cut_patterns(bases(text), PATTERNS, 100)[0]
    compare("1 M x 100", fmindex.open(folders[0]), Peer(bench, text), patterns)
    file = bench.pattern_file(cut_patterns(bases(text), 1000, 200)[0])
    jobs = {
        "1,000 x 200": lambda folder: query(folder, file),
        "extract 1,000 bases": lambda folder: command("extract", folder, "seq:500001-501000"),
        "extract everything": lambda folder: command("extract", folder),
    }
    for what, job in jobs.items():
        outs = bench.out, bench.peer_out
        mine, default = in_turns(15, *map(partial(partial, execute), map(job, folders), outs))
        require(filecmp.cmp(*outs, shallow=False), "the layouts disagree")
        show(what, mine, "the default layout", default)


def size_against_speed(bench: Bench) -> None:
    """On chromosome X without N, for the chart."""
    letters = bases(bench.chromosome())
    letters = letters[letters != ord("N")]
    text = bench.made("chrX-without-N.txt", letters.tofile)
    fasta = bench.made("chrX-without-N.fa", lambda p: p.write_bytes(b">x\n" + letters.tobytes()))
    patterns = cut_patterns(letters, PATTERNS // 5, 100)[0]
    file, sizes, jobs = bench.pattern_file(patterns), {}, {}
    for options in [], ["--compact"], ["--compact", "--sample-rate", 256]:
        name, folder = " ".join(["fmindex", *map(str, options)]), bench.index(fasta, *options)
        index = fmindex.open(folder)
        hits = len(index.search(patterns))
        sizes[name], jobs[name] = size_of(folder), partial(clocked, index.search, patterns)
    peer = Peer(bench, fasta)
    peer.load(patterns)
    sizes["AvxWindowFmIndex"] = size_of(bench.work / f"{fasta.stem}.awfmi")
    jobs["AvxWindowFmIndex"] = partial(clocked, peer.locate)
    prefix = bench.bowtie_index(fasta)
    sizes["bowtie"] = size_of(*bench.work.glob(f"{prefix.name}.?.ebwt"))
    jobs["bowtie"] = partial(execute, bowtie(prefix, file, "-v", 0, "--norc", "--mm"))

    def sdsl(kind: str) -> Timing:
        stored = bench.work / f"chrX.{kind}"
        execute([_sdsl(bench, kind), text, stored, file, bench.work], bench.peer_out)
        size, found, seconds = bench.peer_out.read_text().split()
        require(int(found) == hits, f"sdsl-lite's {kind} disagrees")
        sizes[f"sdsl-lite {kind}"] = int(size)
        return Timing(float(seconds))

    jobs |= {f"sdsl-lite {kind}": partial(sdsl, kind) for kind in _SDSL_INDEXES}
    for name, timing in zip(jobs, in_turns(3, *jobs.values()), strict=True):
        rate = len(patterns) / timing.seconds
        print(f"  {name} | {sizes[name] / len(letters):.3f} bytes a base | {rate:,.0f} patterns/s")


def sample_rates(bench: Bench) -> None:
    """For the chart of the assignment's trade-off: size against the time to locate."""
    patterns = cut_patterns(bases(bench.chromosome()), PATTERNS // 20, 24)[0]
    rates = [2**power for power in range(9)]
    folders = [bench.index(bench.chromosome(), "--sample-rate", rate) for rate in rates]
    indexes = [fmindex.open(folder) for folder in folders]
    (hits,) = {len(index.search(patterns)) for index in indexes}
    timings = in_turns(5, *(partial(clocked, index.search, patterns) for index in indexes))
    for rate, folder, timing in zip(rates, folders, timings, strict=True):
        size, each = size_of(folder) / len(indexes[0]), 1e9 * timing.seconds / hits
        print(f"  rate {rate} | {size:.2f} bytes a base | {each:.0f} ns a hit, of {hits:,}")


def _sdsl(bench: Bench, kind: str) -> Path:
    if not Path("/usr/include/sdsl").exists():
        raise Missing("apt install libsdsl-dev")
    source = bench.made("sdsl-index.cpp", lambda path: path.write_text(_SDSL))
    flags = "-O3 -DNDEBUG -march=native -fopenmp -lsdsl -ldivsufsort -ldivsufsort64".split()
    compiler = [tool("g++"), source, f"-DINDEX={kind}", *flags]
    return bench.made(f"sdsl-{kind}", lambda path: execute([*compiler, "-o", path]))


BENCHMARKS = [builds, strains, searches, size_against_speed, sample_rates]
