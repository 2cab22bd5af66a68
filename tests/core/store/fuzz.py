"""A fuzzer for indexes whose checksums are right and whose numbers are wrong.

    python tests/core/store/fuzz.py --seed 7 --count 5000 [--first N] [--interpreted]

A *case* alters one index, and runs each command on it. A command may answer or refuse. It may not
crash, hang or use up the memory. The seed and its number decide a case, so `--first N --count 1`
repeats it. Cases run in a child process; if that dies, another goes on from the next case.

Machine code that reads outside an array mostly gets away with it. Interpreted kernels do not.
"""

import argparse
import faulthandler
import io
import os
import shutil
import subprocess
import sys
import tempfile
import threading
import time
import traceback
import warnings
from contextlib import redirect_stderr, suppress
from importlib.util import find_spec
from pathlib import Path
from random import Random

TESTS = Path(__file__).resolve().parents[2]
sys.path[:0] = [str(TESTS.parent), str(TESTS)]

import numpy as np  # noqa: E402
import psutil  # noqa: E402
from forging import Forgery  # noqa: E402
from helpers import letters, mutated, vcf, write  # noqa: E402

import fmindex  # noqa: E402
from fmindex._cli import main  # noqa: E402
from fmindex._features.cohort import merge, shifts  # noqa: E402
from fmindex._runtime.jit import runner  # noqa: E402

warnings.filterwarnings("ignore", ".*which no hit crosses")

PATIENCE = 120  # seconds for a command, which may have kernels to compile
MOST_MEMORY = 1_500_000_000

# The indexes, and what is run on them


def make_indexes(folder):
    """One of each layout. Beside each lie patterns, reads and a VCF that suit it."""
    random = Random(0)
    amino_acids = "ACDEFGHK"
    unit = letters(random, 50)
    genome = letters(random, 700) + "NNNNR" + unit * 3 + letters(random, 300)
    dna = f">one\n{genome}\n>empty\n>two\nTTAC{mutated(random, genome[:150], 4)}\n>n\nNN\n"
    small = {"segment_size": 500, "overlap": 30, "sample_rate": 4}
    for name, text, options in [
        ("dna", dna, small),
        ("dna-whole", dna, {}),
        ("dna-many", dna, {"segment_size": 40, "overlap": 30, "sample_rate": 2}),
        ("dna-compact", dna, {**small, "compact": True}),
        ("dna-runs", f">one\n{unit * 30}\n>two\nTTAC\n", {"sample_rate": 4, "compact": True}),
        (
            "letters",
            f">one\n{letters(random, 900, amino_acids)}-A\n>two\nKK\n",
            {**small, "keep_gaps": True},
        ),
        ("letters-runs", letters(random, 30, amino_acids) * 40, {**small, "compact": True}),
        ("bytes", letters(random, 900, "abc de\n"), {**small, "alphabet": "bytes"}),
    ]:
        fmindex.build(write(folder / "text", text), folder / name / "index", **options).close()
    for old in TESTS.glob("format[1-3]/*"):
        shutil.copytree(old, folder / f"{old.parent.name}-{old.name}" / "index")
    for home in sorted(filter(Path.is_dir, folder.iterdir())):
        with fmindex.open(home / "index") as index:
            text = index.extract(record=0)
        _make_inputs(home, random, text)
    for name in "dna", "dna-compact", "dna-runs":
        assert _run(["add-variants", folder / name / "index", folder / name / "first.vcf"])[0] == 0
        assert _run(["add-variants", folder / name / "index", folder / name / "two.vcf"])[0] == 0


def _make_inputs(home, random, text):
    def pieces(*lengths):
        usable = "".join(filter(str.isalpha, text))
        starts = (random.randrange(len(usable) - n + 1) for n in lengths if n <= len(usable))
        return [usable[start : start + n] for start, n in zip(starts, lengths, strict=False)]

    def calls(samples, count):
        for pos in sorted(random.sample(range(1, len(text) - 9), count)):
            ref = text[pos - 1 : pos + random.choice([0, 0, 6])]
            alt = ref[0] if len(ref) > 1 else random.choice(["A", ref + "GATTC"])
            genotypes = [random.choice(["0|1", "1|1", "1|0"]) for _ in samples]
            if random.random() < 0.5:  # a rare allele's carriers are a list
                genotypes[1:] = ["0|0"] * len(samples[1:])
            yield "one", pos, ref, alt, genotypes

    write(home / "short", "\n".join([*pieces(4, 8, 14, 25), "TTAC", text.strip("-A")[-3:-1]]))
    write(home / "long", "\n".join(pieces(9, 45, 250)))
    write(home / "inexact", "\n".join(mutated(random, p, 1) for p in pieces(9, 30)))
    if "dna" in home.name:
        reads = [mutated(random, read, 2, indels=True) for read in pieces(40, 60)]
        write(home / "reads", "".join(f">r\n{read}\n" for read in reads))
        for name, samples, count in ("first", [*"stuvwxyzabcdefghi"], 12), ("more", ["new"], 2):
            write(home / f"{name}.vcf", vcf(samples, list(calls(samples, count))))
        write(home / "two.vcf", vcf(["s", "j"], [("two", 2, "T", "TGG", ["1|0", "1"])]))


def commands(home, index, random):
    """Every command and kind of query, with some options left to chance."""
    manifest = Forgery(home / "index").manifest
    is_dna = manifest["reference"]["layout"]["is_dna"]
    has_samples = bool(manifest["cohort"])
    record = "one" if is_dna else fmindex.open(home / "index").records[0].name

    def query(patterns, *options):
        form = random.choice([[], ["--format", "tsv"], ["--format", "bed"], ["--format", "counts"]])
        form += ["--context", "9"] * ("tsv" in form)
        form = [] if "--count" in options else form
        strands = ["--both-strands"] if is_dna and random.random() < 0.3 else []
        return ["query", index, home / patterns, *options, *form, *strands]

    yield ["verify", index]
    yield ["info", index, *random.choice([[], ["--json"]])]
    yield ["extract", index]
    yield ["extract", index, f"{record}:3-500"]
    yield query("short")
    yield query("long")
    yield query(random.choice(["short", "long"]), "--count")
    yield query("inexact", "--mismatches", "2", *random.choice([[], ["--best"], ["--count"]]))
    yield query("inexact", "--edits", "1", *random.choice([[], ["--sites"], ["--iupac"] * is_dna]))
    yield ["matches", index, home / "inexact", "--min-length", "4"]
    if manifest["version"] >= 4:
        yield ["query", index, home / "short", "--format=tsv", "--add=file,description"]
        yield ["query", index, home / "short", "--format=matrix", "--by=file"]
        if manifest["reference"]["layout"].get("is_bytes"):
            yield ["query", index, home / "short", "--format=grep"]
    if has_samples:
        yield ["extract", index, "s#1#one", "s#2#one:5-90", "s#1#two"]
        yield query("inexact", "--samples", "all", *random.choice([[], ["--count"]]))
        yield query("inexact", "--samples", "s", random.choice(["--mismatches", "--edits"]), "1")
    if is_dna:
        yield [
            "pcr",
            index,
            "-pTAC",
            "-pGTA",
            "--format",
            "fasta",
            *["--samples=all"] * has_samples,
        ]
        bam = ["-o", index / "out.bam"] if random.random() < 0.3 and find_spec("pysam") else []
        yield ["align", index, home / "reads", *random.choice([[], ["--interleaved"]]), *bam]
        yield ["add-variants", index, home / "more.vcf"]


def _use_library(folder):
    with suppress(fmindex.FMIndexError), fmindex.open(folder) as index:
        for pattern in "TTAC", "ACD", "abra":
            assert index.count(pattern) >= 0
            index.locate(pattern)
        index.extract(5, 900)
        assert sum(record.length for record in index.records) == len(index)


# The alterations


def alter(forgery, random):
    """Mostly one change, so that no check on opening hides it. Returns what was done."""
    kinds = [_alter_manifest, _alter_table, _alter_length, _alter_values]
    chosen = random.choices(kinds, [4, 1, 2, 13], k=random.choice([1, 1, 1, 2, 3]))
    return "; ".join(kind(forgery, random) for kind in chosen)


def _number(random, near, bits):
    edge = 1 << random.choice([bits - 1, bits - 1, bits - 2, random.randrange(bits)])
    nearby = near + random.choice([-1, 1, random.randint(-40, 40)])
    return random.choice([nearby, nearby, nearby, 0, -1, 2 * near, near // 2, edge - 1, -edge])


def _places(node):
    """Each value in the manifest, as what holds it and its key there."""
    for key in node if isinstance(node, dict) else range(len(node)):
        yield node, key
        if isinstance(node[key], dict | list):
            yield from _places(node[key])


def _alter_manifest(forgery, random):
    places = list(_places(forgery.manifest))
    layouts = [node[key] for node, key in places if key == "layout" and isinstance(node[key], dict)]
    if layouts and random.random() < 0.6:
        node = random.choice(layouts)
        key = random.choice([*node, "is_bytes", "wavelet", "compact"])
        old = node.get(key, False)
    else:
        node, key = random.choice(places)
        old = node[key]
    if random.random() < 0.1:
        new = random.choice([None, [], {}, "", 1.5, True, 10**400])
    elif isinstance(old, bool):
        new = not old
    elif isinstance(old, int):
        new = _number(random, old, random.choice([16, 32, 64]))
    elif isinstance(old, str):
        others = [n[k] for n, k in places if isinstance(n[k], str)]
        new = random.choice([old[1:], old + "Z", "\ud800", "\0\n", random.choice(others)])
    elif isinstance(old, list):
        new = random.choice([[], old[1:], old[::-1], old + old[-1:], old[:1] * len(old)])
    else:
        new = None
    node[key] = new
    return f"manifest {key} = {new!a:.60}"


def _choose_array(forgery, random):
    """Each kind of file is as likely as any other, however many segments there are."""
    kinds = [name.partition(".")[0].partition("-")[0] for name in forgery.arrays]
    of_samples = [
        kind for kind in ("variants", "variants", "variants", "positions") if kind in kinds
    ]
    kind = random.choice([*sorted(set(kinds)), "segment", "segment", *of_samples])
    name = random.choice([name for name in forgery.arrays if name.startswith(kind)])
    arrays = forgery.arrays[name]
    if not arrays:
        arrays.append(np.zeros(1, np.int32))
    number = random.randrange(len(arrays))
    return arrays, number, f"{name} array {number}"


def _alter_table(forgery, random):
    arrays, number, name = _choose_array(forgery, random)
    other = random.randrange(len(arrays))
    how = random.choice(["dropped", "doubled", f"swapped with {other}"])
    if how == "dropped":
        del arrays[number]
    elif how == "doubled":
        arrays.insert(number, arrays[number].copy())
    else:
        arrays[number], arrays[other] = arrays[other], arrays[number]
    return f"{name} {how}"


def _alter_length(forgery, random):
    arrays, number, name = _choose_array(forgery, random)
    old = len(arrays[number])
    new = random.choice([0, 1, max(0, old - 1), old + 1, old // 2, old // 4, 2 * old, 4 * old])
    arrays[number] = np.resize(arrays[number], new)
    return f"{name} resized from {old} to {new}"


def _alter_values(forgery, random):
    arrays, number, name = _choose_array(forgery, random)
    if not len(array := arrays[number]):
        return f"{name} is empty"
    first = random.choice([0, len(array) - 1, *random.choices(range(len(array)), k=3)])
    part = random.choice([array[first : first + 1]] * 3 + [array[first:], array[:-1], array])
    value = _number(random, int(array[first]), 8 * array.itemsize)
    wrapped = np.array(value % (1 << 64), np.uint64).astype(array.dtype)
    how = random.choice(["set", "set", "set", "raised", "shuffled", "random"])
    if how == "set":
        part[:] = wrapped
    elif how == "raised":
        part += wrapped
    elif how == "shuffled":
        part[:] = random.sample(array.tolist(), len(part))
    else:
        part[:] = np.frombuffer(random.randbytes(part.nbytes), array.dtype)
    return f"{name}: {len(part)} of {len(array)} {how} ({first=}, {value=})"


# The child process, which runs the cases


def _run(command):
    """The exit status of a command, and what it said."""
    end_process = os._exit
    os._exit = sys.exit  # a command would end the whole process
    threads = ["--threads", "1"] * (command[0] not in ("info", "verify"))
    try:
        with redirect_stderr(io.StringIO()) as said:
            status = main([*map(str, command), *threads])
    except SystemExit as end:
        status = end.code
    finally:
        os._exit = end_process
    return status, said.getvalue()


def _run_case(folder, seed, number, log):
    random = Random(f"{seed} {number}")
    homes = sorted(path.parent for path in folder.glob("*/short"))
    home = homes[number % len(homes)]
    forgery = Forgery(home / "index")
    change = alter(forgery, random) if number >= 0 else "unaltered"
    index = forgery.save(folder / f"case{number}")
    is_verified = False
    for command in [*commands(home, index, random), ["library"]]:
        words = " ".join(getattr(word, "name", word) for word in command)
        place = f"case {number}, {home.name}, {change}: {words}"
        print(f"{number} {place}", file=log, flush=True)
        faulthandler.dump_traceback_later(PATIENCE, exit=True)
        try:
            if command == ["library"]:
                with redirect_stderr(io.StringIO()):  # a warning is no fault
                    _use_library(index)
                continue
            status, said = _run(command)
            assert not status or (number >= 0 and "error: " in said), said
            assert "out of memory" not in said and "[Errno" not in said, said
            is_verified |= command[0] == "verify" and not status
            assert not (is_verified and "build the index again" in said and ".fmi" in said), said
        except Exception:
            print(f"{place}\n{traceback.format_exc(-4)}", file=sys.stderr, flush=True)
            break
    shutil.rmtree(index, ignore_errors=True)  # Windows keeps a file that is still mapped


class _Strict:
    """An array that refuses a negative subscript too, which Python would count from the end."""

    def __init__(self, view):
        self._view = view
        self.itemsize = view.itemsize

    def __len__(self):
        return len(self._view)

    def __bytes__(self):
        return bytes(self._view)

    def __getitem__(self, at):
        if isinstance(at, slice):
            assert 0 <= at.start <= at.stop <= len(self._view), at
            return _Strict(self._view[at])
        assert at >= 0, at
        return self._view[at]

    def __setitem__(self, at, value):
        assert at >= 0, at
        self._view[at] = value


def _strictly(value, plain=runner.plain):
    return _Strict(plain(value)) if isinstance(value, np.ndarray) else plain(value)


def _watch_memory(end_process=os._exit):
    while psutil.Process().memory_info().rss < MOST_MEMORY:
        time.sleep(0.05)
    os.write(2, b"runaway memory\n")
    end_process(1)


def _work(folder, seed, numbers):
    faulthandler.enable()
    warnings.simplefilter("error", RuntimeWarning)  # numpy's, of an overflow or a division by 0
    threading.Thread(target=_watch_memory, daemon=True).start()
    merge.SHARD_ALLELES = 1  # several shards
    shifts.STEP = 4  # several checkpoints
    if not (folder / "text").exists():
        make_indexes(folder)
    runner.COMPILE_SECONDS = 0
    runner.plain = _strictly
    with open(folder / "log", "w", encoding="utf-8") as log:
        for number in numbers:
            _run_case(folder, seed, number, log)


# The parent


def fuzz(folder, seed, numbers, interpreted):
    """Yields the lines that tell of faults, as they are found. Cases below 0 alter nothing."""
    environment = {**os.environ, "NUMBA_DISABLE_JIT": str(int(interpreted))}
    while numbers:
        log = write(folder / "log", f"{numbers[-1]} before the first case")
        options = f"--seed={seed} --first={numbers[0]} --count={len(numbers)}".split()
        with subprocess.Popen(
            [sys.executable, __file__, *options, "--child", folder],
            env=environment,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
        ) as child:
            yield from (line.decode(errors="replace").rstrip() for line in child.stderr)
        last, _, place = log.read_text("utf-8").splitlines()[-1].partition(" ")
        if child.returncode:
            yield f"{place}\nended the process with status {child.returncode}"
        numbers = range(int(last) + 1, numbers.stop)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--first", type=int, default=0, help="the number of the first case")
    parser.add_argument("--count", type=int, default=1000)
    parser.add_argument("--interpreted", action="store_true", help="check every subscript")
    parser.add_argument("--child", type=Path, help=argparse.SUPPRESS)
    args = parser.parse_args()
    cases = range(args.first, args.first + args.count)
    is_sound = True
    if args.child:
        sys.exit(_work(args.child, args.seed, cases))
    with tempfile.TemporaryDirectory() as scratch:
        for report in fuzz(Path(scratch), args.seed, cases, args.interpreted):
            print(report, flush=True)
            is_sound = False
    print(f"{len(cases)} cases: {'no fault' if is_sound else 'faults, as above'}")
    sys.exit(not is_sound)
