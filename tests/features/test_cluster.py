"""Real `dask scheduler` and `dask worker` processes, on the loopback address."""

import asyncio
import ctypes
import logging
import operator
import os
import pickle
import shutil
import socket
import subprocess
import sys
import time
import warnings
from contextlib import ExitStack
from random import Random

import psutil
import pytest
from helpers import FMINDEX, PROJECT, contents, letters, piece_of, rows, run, vcf, wait_for, write

import fmindex
from fmindex._core.store.staging import STAGING
from fmindex._jobs.features import connect

distributed = pytest.importorskip("distributed")
if sys.platform == "win32" and hasattr(ctypes.cdll.ntdll, "wine_get_version"):
    pytest.skip("under Wine, Dask waits for ever to set its clock", allow_module_level=True)

SEGMENTS = ["--segment-size", "200000", "--overlap", "50"]


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Cluster:
    def __init__(self, stack, workers, options=("--no-nanny",)):
        self._stack = stack
        self._options = options
        port = free_port()
        self.address = f"tcp://127.0.0.1:{port}"
        self.scheduler = self._start("scheduler", "--port", port)
        self.client = stack.enter_context(distributed.Client(self.address, set_as_default=False))
        self.workers = [self.add_worker() for _ in range(workers)]
        self.client.wait_for_workers(workers, timeout=60)

    def add_worker(self, *prefix):
        return self._start("worker", self.address, "--nthreads", 1, *self._options, prefix=prefix)

    def _start(self, *words, prefix=()):
        local = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
        command = [*prefix, sys.executable, "-m", "dask", *map(str, words), *local]
        environment = os.environ | {"PYTHONPATH": str(PROJECT)}
        process = subprocess.Popen(command, env=environment, cwd="/", stderr=subprocess.DEVNULL)
        self._stack.enter_context(process)
        self._stack.callback(process.kill)
        return process


@pytest.fixture
def cluster():
    with ExitStack() as stack:
        yield Cluster(stack, 2)


@pytest.fixture
def small():
    """One worker with a nanny, and too little memory to risk mapping any index."""
    with ExitStack() as stack:
        yield Cluster(stack, 1, ("--memory-limit", "300MB"))


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr("fmindex._features.cluster.client._WAIT_SECONDS", 2)


@pytest.fixture(scope="module")
def text(tmp_path_factory):
    path = write(tmp_path_factory.mktemp("long") / "text", letters(Random(1), 4_000_000))
    run("build", path, path.parent / "idx", *SEGMENTS)
    return path


def start(cluster, *args, **options):
    command = [*FMINDEX, *map(str, args), "--scheduler", cluster.address]
    return subprocess.Popen(command, cwd=PROJECT, stderr=subprocess.PIPE, **options)


def test_the_same_bytes_as_a_local_run(cluster, text, tmp_path, random):
    index = tmp_path / "idx"
    bases = text.read_text()
    run("build", text, os.path.relpath(index, PROJECT), *SEGMENTS, "--scheduler", cluster.address)
    assert contents(index) == contents(text.parent / "idx")
    patterns = [piece_of(random, bases, 200).ljust(30, "A") for _ in range(20)]
    patterns += [bases[1_999_900:2_000_100], bases[:40] + "GG" + bases[40:60]]
    patterns += [bases[-20:] + bases[:20], bases[500:520] + "NNB" + bases[523:540]]
    file = write(tmp_path / "patterns", "\n".join(patterns))
    calls = [("seq", 40, bases[39], bases[39] + "GG", ["0|1"])]
    run("add-variants", index, write(tmp_path / "calls.vcf", vcf(["s"], calls)))
    for options in (
        "",
        "--count",
        "--format tsv --add file,description",
        "--edits 2 --both-strands --format tsv",
        "--samples all --mismatches 1",
        "--circular --both-strands --format tsv",
        "--circular --edits 1 --format tsv --cigar",
        "--edits 2 --both-strands --sites --exact-head 2 --exact-tail 3 --format tsv",
        "--samples all --edits 1 --sites --exact-tail 2 --count",
    ):
        local = run("query", index, file, *options.split())
        remote = run("query", index, file, *options.split(), "--scheduler", cluster.address)
        assert (remote.out, remote.err) == (local.out, "") and local.out.strip()
    opened = fmindex.open(index)
    assert rows(opened.search(patterns, scheduler=cluster.client)) == rows(opened.search(patterns))
    assert (opened.locate("A", scheduler=cluster.client) == opened.locate("A")).all()


def test_a_compact_index_of_bytes(cluster, tmp_path, random):
    data = random.randbytes(3000) * 2
    options = {"alphabet": "bytes", "compact": True, "segment_size": 1000, "overlap": 9}
    fmindex.build(write(tmp_path / "text", data), tmp_path / "here", **options)
    index = fmindex.build(
        tmp_path / "text", tmp_path / "there", scheduler=cluster.client, **options
    )
    assert contents(tmp_path / "there") == contents(tmp_path / "here")
    for more in {}, {"mismatches": 1}:
        hits = index.search([data[:5], data[990:1050]], scheduler=cluster.client, **more)
        assert hits.start.tolist() == [0, 3000, 990, 3990]


def test_each_worker_keeps_to_its_own_segments(cluster, text):
    index = fmindex.open(text.parent / "idx")

    def where(stored, segments):
        return os.getpid(), list(segments)

    with connect(cluster.client, index._stored) as workers:
        shares = workers.search(range(20), where)
        assert workers.search(range(12, 13), where) == [(shares[1][0], [12])]
    assert {process for process, _ in shares} == {worker.pid for worker in cluster.workers}
    assert [share for _, share in shares] == [list(range(10)), list(range(10, 20))]


def mapped(process, folder):
    return any(str(folder) in area.path for area in process.memory_maps())


def test_a_small_worker_maps_the_index_apart(small, text, tmp_path):
    bases = text.read_text()
    index = fmindex.open(text.parent / "idx")
    [worker] = map(psutil.Process, small.client.run(os.getpid).values())
    patterns = [bases[i : i + 30] for i in range(0, 4_000_000, 99_999)]
    for options in {}, {"edits": 2}:
        found = index.search(patterns, scheduler=small.client, **options)
        assert rows(found) == rows(index.search(patterns, **options))
    assert len(index.locate("A", scheduler=small.client)) == bases.count("A")  # in several tasks
    wait_for(lambda: not worker.children())
    with connect(small.client, index._stored) as workers:
        [child] = worker.children()
        if sys.platform == "linux":
            assert mapped(child, text.parent) and not mapped(worker, text.parent)
        child.kill()
        assert workers.search(range(3), operator.is_) == [False]  # by a new child
    wait_for(lambda: not worker.children())


@pytest.mark.skipif(sys.platform != "linux", reason="reads the workers' memory maps")
def test_workers_hold_an_index_only_while_its_job_lasts(cluster, tmp_path):
    folder = tmp_path / "idx"
    workers = [psutil.Process(each.pid) for each in cluster.workers]
    old = fmindex.build(write(tmp_path / "text", "GATTACA"), folder)
    assert old.count("A", scheduler=cluster.client) == 3
    wait_for(lambda: not any(mapped(worker, folder) for worker in workers))
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with start(cluster, "query", folder, "-", **pipes) as killed:
        wait_for(lambda: all(mapped(worker, folder) for worker in workers))
        killed.kill()
    wait_for(lambda: not any(mapped(worker, folder) for worker in workers))
    with start(cluster, "query", folder, "-", **pipes) as job:
        wait_for(lambda: all(mapped(worker, folder) for worker in workers))
        fmindex.build(write(tmp_path / "text", "CATTAG"), folder)
        assert job.communicate(b"A\n") == (b"1 4 6\n", b"")
    wait_for(lambda: not any(mapped(worker, folder) for worker in workers))
    with pytest.raises(fmindex.FMIndexError, match="was replaced"):
        old.count("A", scheduler=cluster.client)
    assert fmindex.open(folder).count("A", scheduler=cluster.client) == 2


def test_a_worker_refuses_a_damaged_file(cluster, small, text, tmp_path):
    """The damage comes after the client has checked the index, so only a worker can find it."""
    shutil.copytree(text.parent / "idx", tmp_path / "idx")
    index = fmindex.open(tmp_path / "idx")
    segment = min((tmp_path / "idx").glob("segment-*"))
    with segment.open("r+b") as file:
        file.seek(segment.stat().st_size // 2)
        file.write(bytes(4096))
    for each in cluster, small:  # the small one maps it in a child process
        with pytest.raises(fmindex.BadIndexError, match=rf"^worker .*{segment.name}.*damaged"):
            index.count("GATTACA", scheduler=each.client)


def test_workers_that_stay_paused_or_are_gone(cluster, text, impatient):
    def pause(dask_worker):
        dask_worker.memory_manager.memory_pause_fraction = 0.0

    def paused():
        return sum(
            cluster.client.run(lambda dask_worker: dask_worker.status.name == "paused").values()
        )

    index = fmindex.open(text.parent / "idx")
    names = list(cluster.client.nthreads())
    cluster.client.run(pause, workers=names[:1])
    wait_for(lambda: paused() == 1)
    assert index.count("GATTACA", scheduler=cluster.client) == text.read_text().count("GATTACA")
    cluster.client.run(pause)
    wait_for(lambda: paused() == 2)
    with pytest.raises(fmindex.FMIndexError, match=r"paused.*--memory-limit"):
        index.count("GATTACA", scheduler=cluster.client)
    for worker in cluster.workers:
        worker.kill()
    with pytest.raises(fmindex.FMIndexError, match="has no worker"):
        index.count("GATTACA", scheduler=cluster.client)


def test_a_build_keeps_under_the_workers_own_thresholds(small):
    def settle(dask_worker, pause, terminate):
        import dask

        dask_worker.memory_manager.memory_pause_fraction = pause
        dask.config.set({"distributed.worker.memory.terminate": terminate})

    for *shares, megabytes in (
        (0.8, 0.95, 190),
        (0.6, 0.95, 130),
        (False, 0.9, 220),
        (False, False, 250),
    ):
        small.client.run(settle, pause=shares[0], terminate=shares[1])
        with connect(small.client) as workers:
            assert workers.memory == megabytes * 10**6


def test_a_task_that_outgrows_each_worker(small):
    def greedy(job, pool):
        held = b"A" * 400_000_000
        time.sleep(60)
        return held

    with connect(small.client) as workers, pytest.raises(fmindex.FMIndexError, match="died 4"):
        workers.build(0, greedy, None)


def test_dask_says_nothing_to_the_user(cluster, text, tmp_path):
    """Dask warns of a task over 10 MB."""
    file = write(tmp_path / "patterns", text.read_text() * 3)
    done = run("query", text.parent / "idx", file, "--scheduler", cluster.address)
    assert (done.out, done.err) == ("\n", "")
    index = fmindex.open(text.parent / "idx")
    log = logging.getLogger("distributed.client")
    for scheduler in cluster.client, cluster.address:
        with warnings.catch_warnings(record=True) as heard:
            warnings.simplefilter("always", UserWarning)
            before = list(warnings.filters), list(log.filters)
            assert index.count(file.read_text(), scheduler=scheduler) == 0
            assert (heard, warnings.filters, log.filters) == ([], *before)


def test_a_task_does_not_carry_the_index(cluster, text, monkeypatch):
    sizes = []
    submit = cluster.client.submit

    def weighed(task, *given, **options):
        if given:
            sizes.append(len(pickle.dumps(task)))
        return submit(task, *given, **options)

    monkeypatch.setattr(cluster.client, "submit", weighed)
    fmindex.open(text.parent / "idx").count_many(["GATTACA"], scheduler=cluster.client)
    assert len(sizes) == 4 and max(sizes) < 1500


def test_results_that_take_long_to_fetch(cluster, text, monkeypatch):
    """Dask fetches the results of several threads together, so none of them may give up."""
    gather = cluster.client._gather_remote

    async def slowly(*args):
        await asyncio.sleep(1.6)  # the client looks at its workers three times meanwhile
        return await gather(*args)

    monkeypatch.setattr(cluster.client, "_gather_remote", slowly)
    bases = text.read_text()
    starts = range(0, 100_000, 1000)
    patterns = [bases[at : at + 40] for at in starts]
    hits = fmindex.open(text.parent / "idx").search(patterns, scheduler=cluster.client, threads=4)
    assert hits.start.tolist() == list(starts)


def test_a_worker_dies_in_a_build(cluster, text, tmp_path):
    with start(cluster, "build", text, tmp_path, *SEGMENTS) as job:
        wait_for(lambda: list((tmp_path / STAGING).glob("segment-0002*")))
        cluster.workers[0].kill()
        assert job.poll() is None
        assert job.wait(120) == 0, job.stderr.read()
    assert contents(tmp_path) == contents(text.parent / "idx")


def test_a_worker_dies_in_a_search_of_samples(cluster, text, tmp_path):
    """Each pattern lies across the border of the two workers' parts, and one across a deletion."""
    bases = text.read_text()
    index = tmp_path / "idx"
    at = 2_000_000
    shutil.copytree(text.parent / "idx", index)
    calls = [("seq", at - 9, bases[at - 10 : at + 5000], bases[at - 10], ["0|1"])]
    fmindex.add_variants(index, write(tmp_path / "calls.vcf", vcf(["s"], calls))).close()
    patterns = [bases[at - 12 : at - 9] + bases[at + 5000 : at + 5200], bases[at - 1 : at + 99]]
    expected = f"s#2#seq:{at - 12}\ns#1#seq:{at - 1}\n"
    opened = fmindex.open(index)
    hits = opened.search(patterns, samples="all", scheduler=cluster.client)
    assert (hits.haplotype.tolist(), hits.start.tolist()) == ([1, 0], [at - 12, at - 1])
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    wait_for(lambda: not any(cluster.client.has_what().values()))
    with start(cluster, "query", index, "-", "--samples", "all", **pipes) as job:
        wait_for(lambda: all(cluster.client.has_what().values()))  # each holds its lease
        cluster.workers[0].kill()
        assert job.communicate("\n".join(patterns).encode())[0].decode() == expected


@pytest.mark.parametrize("victim", ["worker", "scheduler"])
def test_death_in_a_query(cluster, text, tmp_path, victim):
    bases = text.read_text()
    out = tmp_path / "out"
    file = write(
        tmp_path / "patterns", "\n".join(bases[i : i + 40] for i in range(0, 3_999_000, 9))
    )
    with (
        out.open("wb") as sink,
        start(cluster, "query", text.parent / "idx", file, stdout=sink) as job,
    ):
        wait_for(lambda: out.stat().st_size, 120)
        if victim == "scheduler":
            cluster.client.close()
        (cluster.workers[1] if victim == "worker" else cluster.scheduler).kill()
        assert job.poll() is None
        said = job.communicate(timeout=120)[1].decode()
    if victim == "worker":
        assert out.read_text().split() == [str(i) for i in range(0, 3_999_000, 9)], said
    else:
        assert job.returncode == 1 and said.count("\n") == 1, said


def test_an_unreachable_scheduler(text):
    address = f"tcp://127.0.0.1:{free_port()}"
    said = run(
        "query", text.parent / "idx", "-p", "A", "--scheduler", address, status=1, timeout=60
    ).err
    assert f"{address}: cannot reach" in said and said.count("\n") == 1


def test_a_worker_that_cannot_see_the_folder(cluster, text, tmp_path):
    """Its own mount namespace hides the folder from one worker."""
    hiding = ["unshare", "-rm", "sh", "-c", 'mount -t tmpfs tmpfs "$0" && exec "$@"', tmp_path]
    if sys.platform != "linux" or subprocess.run([*hiding, "true"], capture_output=True).returncode:
        pytest.skip("needs mount namespaces")
    cluster.add_worker(*hiding)
    cluster.client.wait_for_workers(3, timeout=60)
    run("build", "-", tmp_path / "idx", stdin=b"GATTACA")
    for words in ("build", text, tmp_path / "idx"), ("query", tmp_path / "idx", "-p", "A"):
        said = run(*words, "--scheduler", cluster.address, status=1).err
        assert "cannot see" in said and said.count("\n") == 1


def test_without_dask(text, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(fmindex.FMIndexError, match="extra `cluster`"):
        fmindex.open(text.parent / "idx").count("A", scheduler="tcp://127.0.0.1:1")


def test_equal_letters_and_motifs(cluster, tmp_path, random):
    text = write(tmp_path / "text", letters(random, 3000, "ILPK"))
    index = fmindex.build(text, tmp_path / "idx", segment_size=500, overlap=4)
    patterns = ["LLP", "KILLIPL"]
    expected = rows(index.search(patterns, same="IL"))
    assert expected == rows(index.search(patterns, same="IL", scheduler=cluster.address))
    assert {row[0] for row in expected} == {0, 1}
    options = {"patterns": ["K-{K}(2,9)-PPP", "I.L", "<x(3)"], "motif": True}
    expected = rows(index.search(**options))
    assert expected == rows(index.search(**options, scheduler=cluster.address))
    assert {row[0] for row in expected} == {0, 1, 2}
