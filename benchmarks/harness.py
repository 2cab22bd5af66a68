"""What all benchmarks share: their inputs, their peers, and timing in turns."""

import gzip
import os
import shutil
import statistics
import subprocess
import sys
import sysconfig
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple
from unittest import mock

import numpy as np

PROJECT = Path(__file__).resolve().parents[1]
sys.path[:0] = [str(PROJECT), str(PROJECT / "samples")]

from generate import write_text  # noqa: E402

CHROMOSOME_X = Path("/usr/share/doc/smalt/test/data/hs37chrXtrunc.fa.gz")
BACTERIUM = Path("/usr/share/doc/ragout/examples/S.Aureus/references/N315.fasta.gz")
ROUND_SECONDS = 20
_BASES = np.frombuffer(b"ACGT", np.uint8)
_PACKAGES = {"wgsim": "samtools", "bowtie-build": "bowtie", "bgzip": "tabix", "rg": "ripgrep"}
# As on a user's machine, Python may cache its bytecode and buffer its output.
_UNSET = "PYTHONDONTWRITEBYTECODE", "PYTHONUNBUFFERED"
_CLOCKING_TASKS = """
import os, pathlib, sys, time
from fmindex._cli import main
from fmindex._runtime.threads import Pool
seconds, submit = [], Pool.submit
def clocking(pool, function, *args):
    def task():
        began = time.thread_time()
        try:
            return function(*args)
        finally:
            seconds.append(time.thread_time() - began)
    return submit(pool, task) if pool._threads > 1 else submit(pool, function, *args)
Pool.submit, os._exit = clocking, lambda status: None  # so that `main` returns
status = main(sys.argv[2:])
pathlib.Path(sys.argv[1]).write_text(str(1 - sum(seconds) / time.process_time()))
sys.exit(status)
"""


class Missing(Exception):
    """A peer or a data set is not installed. The message says how to get it."""


class Timing(NamedTuple):
    seconds: float
    peak: int = 0  # resident bytes


def fmindex(*args: object) -> list[object]:
    return [sys.executable, "-m", "fmindex", *args]


def tool(name: str) -> str:
    if not shutil.which(name):
        raise Missing(f"apt install {_PACKAGES.get(name, name)}")
    return name


def execute(
    command: Sequence[object], out: Path | None = None, tree: Path = PROJECT, **environment: str
) -> Timing:
    """Run a whole process, with the fmindex of `tree`.

    A small process starts it, or the peak would count this one's memory.
    """
    starter = (
        "import os, sys, time; began = time.perf_counter()\n"
        "_, status, usage = os.wait4(os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ), 0)\n"
        "print('\\n', time.perf_counter() - began, usage.ru_maxrss, file=sys.stderr)\n"
        "sys.exit(status != 0)"
    )
    kept = {name: value for name, value in os.environ.items() if name not in _UNSET}
    with open(out or os.devnull, "wb") as file:
        done = subprocess.run(
            [sys.executable, "-S", "-c", starter, *map(str, command)],
            stdout=file,
            stderr=subprocess.PIPE,
            cwd=tree,
            env=kept | {"PYTHONPATH": str(tree)} | environment,
        )
    if done.returncode:
        raise RuntimeError(f"{command} failed: {done.stderr.decode()[-2000:]}")
    seconds, kilobytes = done.stderr.split()[-2:]
    return Timing(float(seconds), 1024 * int(kilobytes))


def clocked(function: Callable[..., object], *args: Any, **options: Any) -> Timing:
    began = time.perf_counter()
    function(*args, **options)
    return Timing(time.perf_counter() - began)


def in_turns(rounds: int, *jobs: Callable[[], Timing]) -> list[Timing]:
    """Each job's median. They alternate, so that a busy spell of the machine slows all alike.

    After three rounds, none begins once ROUND_SECONDS have passed.
    """
    began, done = time.monotonic(), []
    while len(done) < rounds and (len(done) < 3 or time.monotonic() - began < ROUND_SECONDS):
        done.append([job() for job in jobs])
    runs = zip(*done, strict=True)
    return [
        Timing(statistics.median(t.seconds for t in ts), max(t.peak for t in ts)) for ts in runs
    ]


def show(
    what: str, ours: Timing, peer: str = "", theirs: Timing | None = None, more: str = ""
) -> None:
    cells = [what, f"{ours.seconds:.3g} s", f"{ours.peak / 1e9:.2f} GB" if ours.peak else ""]
    if theirs:
        cells += [
            peer,
            f"{theirs.seconds:.3g} s",
            f"{theirs.seconds / ours.seconds:.2f} times as fast",
        ]
    print("  " + " | ".join(cell for cell in [*cells, more] if cell), flush=True)


def show_second_thread(what: str, job: Callable[[int, int], Timing]) -> None:
    """`job(threads, copy)`. Two copies of one thread each show what two cores can give at best."""

    def two_copies() -> Timing:
        with ThreadPoolExecutor(2) as pool:
            return max(pool.map(partial(job, 1), range(2)))

    two, one, both = in_turns(5, partial(job, 2, 0), partial(job, 1, 0), two_copies)
    gain, best = one.seconds / two.seconds, 2 * one.seconds / both.seconds
    more = f"{gain / best:.2f} of the gain of two processes, {best:.2f}"
    show(f"{what}, 2 threads", two, "1 thread", one, more)


def show_serial_share(what: str, out: Path, *args: object) -> None:
    """The share of a command's processor time that is not in its pool's tasks; and Amdahl's law."""
    execute([sys.executable, "-c", _CLOCKING_TASKS, out, *args, "--threads", 2])
    serial = float(out.read_text())
    gains = (f"{1 / (serial + (1 - serial) / n):.1f} times as fast on {n}" for n in (2, 8, 32))
    print(f"  {what} | {serial:.1%} serial | {' | '.join(gains)}", flush=True)


def require(agreed: object, what: str) -> None:
    if not agreed:
        raise AssertionError(f"wrong answer: {what}")


class Bench:
    """Makes each input once, and keeps it in the work folder."""

    def __init__(self, work: Path, size: int) -> None:
        self.work, self.size = work, size
        self.out, self.peer_out = work / "ours.out", work / "theirs.out"
        self._built: set[Path] = set()

    def made(self, name: str, make: Callable[[Path], object]) -> Path:
        path = self.work / name
        if not path.exists():
            make(self.work / "partial")
            (self.work / "partial").rename(path)
        return path

    @contextmanager
    def nothing_compiled(self) -> Iterator[None]:
        """Meanwhile, commands have a kernel cache of their own, which starts empty."""
        with (
            TemporaryDirectory(dir=self.work) as cache,
            mock.patch.dict(os.environ, NUMBA_CACHE_DIR=cache),
        ):
            yield

    def source_code(self) -> Path:
        """30 MB of this Python's library."""

        def write(path: Path) -> None:
            code = bytearray()
            for file in sorted(Path(sysconfig.get_path("stdlib")).rglob("*.py")):
                code += file.read_bytes()
                if len(code) >= 30_000_000:
                    break
            path.write_bytes(code[:30_000_000])

        return self.made("source-code.txt", write)

    def random_text(self, size: int | None = None) -> Path:
        length = size or self.size
        return self.made(f"random-{length}.txt", lambda path: write_text(path, length))

    def as_fasta(self, text: Path) -> Path:
        if text.suffix == ".fa":
            return text
        return self.made(f"{text.stem}.fa", lambda path: write_fasta(path, {"seq": bases(text)}))

    def chromosome(self) -> Path:
        if not CHROMOSOME_X.exists():
            raise Missing("apt install smalt-examples")
        return self.made(
            "chrX.fa", lambda p: p.write_bytes(gzip.decompress(CHROMOSOME_X.read_bytes()))
        )

    def strains(self, count: int = 100) -> Path:
        """Copies of S. aureus N315, each with 0.1% of its bases changed."""
        if not BACTERIUM.exists():
            raise Missing("apt install ragout-examples")

        def write(path: Path) -> None:
            letters = (
                gzip.decompress(BACTERIUM.read_bytes()).partition(b"\n")[2].replace(b"\n", b"")
            )
            genome, random = np.frombuffer(letters.upper(), np.uint8), np.random.default_rng(1)
            records = {f"strain{number}": genome.copy() for number in range(count)}
            for strain in records.values():
                at = random.integers(0, len(genome), len(genome) // 1000)
                codes = np.searchsorted(_BASES, strain[at]) + random.integers(1, 4, len(at))
                strain[at] = _BASES[codes % 4]
            write_fasta(path, records)

        return self.made(f"strains-{count}.fa", write)

    def index(self, text: Path, *options: object) -> Path:
        """Built afresh in each run, so that it is this code's."""
        folder = self.work / f"{text.stem}{''.join(map(str, options))}.idx"
        if folder not in self._built:
            execute(fmindex("build", text, folder, *options))
            self._built.add(folder)
        return folder

    def bowtie_index(self, text: Path) -> Path:
        prefix, builder = self.work / f"{text.stem}.bowtie", tool("bowtie-build")
        if not Path(f"{prefix}.rev.2.ebwt").exists():
            execute([builder, "--threads", 2, self.as_fasta(text), prefix])
        return prefix

    def bwa_index(self, text: Path) -> Path:
        prefix, bwa = self.work / f"{text.stem}.bwa", tool("bwa")
        if not Path(f"{prefix}.sa").exists():
            execute([bwa, "index", "-p", prefix, self.as_fasta(text)])
        return prefix

    def pattern_file(self, patterns: np.ndarray) -> Path:
        path = self.work / "patterns.txt"
        np.column_stack([patterns, np.full(len(patterns), ord("\n"), np.uint8)]).tofile(path)
        return path


def bases(text: Path) -> np.ndarray:
    """The letters of a course file, or of a FASTA file with one record."""
    if text.suffix == ".fa":
        return np.frombuffer(
            text.read_bytes().partition(b"\n")[2].replace(b"\n", b"").upper(), np.uint8
        )
    data = np.asarray(np.memmap(text, np.uint8, "r"))
    return data[data[:32].tobytes().index(b"\t") + 1 : -1]


def size_of(*paths: Path) -> int:
    """Of files, and of the files in folders."""
    return sum(size_of(*path.iterdir()) if path.is_dir() else path.stat().st_size for path in paths)


def write_fasta(path: Path, records: dict[str, np.ndarray], width: int = 60) -> None:
    with path.open("wb") as file:
        for name, letters in records.items():
            full = len(letters) // width
            lines = np.full((full, width + 1), ord("\n"), np.uint8)
            lines[:, :width] = letters[: full * width].reshape(full, width)
            file.writelines(
                [f">{name}\n".encode(), lines.data, letters[full * width :].tobytes(), b"\n"]
            )


def cut_patterns(
    letters: np.ndarray, count: int, length: int, changes: int = 0
) -> tuple[np.ndarray, np.ndarray]:
    """Patterns from random places without N, with up to so many changes each; and the places."""
    random = np.random.default_rng([count, length, changes])
    starts = random.integers(0, len(letters) - length, count + count // 4 + 10)
    patterns = np.lib.stride_tricks.sliding_window_view(letters, length)[starts]
    clean = np.flatnonzero((patterns != ord("N")).all(axis=1))[:count]
    patterns = patterns[clean]
    for _ in range(changes):
        patterns[np.arange(count), random.integers(0, length, count)] = random_bases(random, count)
    return patterns, starts[clean]


def random_bases(random: np.random.Generator, shape: Any) -> np.ndarray:
    return _BASES[random.integers(0, 4, shape, np.uint8)]


def our_hits(path: Path) -> list[tuple[int, bytes]]:
    lines = path.read_bytes().splitlines()
    return sorted((number, hit) for number, line in enumerate(lines) for hit in line.split())


def bowtie_hits(path: Path, strands: bool = False) -> list[tuple[int, bytes]]:
    """From output with the columns read, strand and position."""
    with path.open("rb") as file:
        return sorted(
            (int(read), at + strand * strands) for read, strand, at in map(bytes.split, file)
        )


def bowtie(index: Path, patterns: Path, *options: object) -> list[object]:
    return [
        tool("bowtie"),
        "-p",
        2,
        "-r",
        "-a",
        "--suppress",
        "3,5,6,7,8",
        *options,
        "-x",
        index,
        patterns,
    ]
