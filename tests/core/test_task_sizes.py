"""Tasks are sized by their own work, however many threads share the cores."""

import _thread
import math
import signal
import threading
import time
import weakref

import numpy as np
import pytest
from helpers import letters

import fmindex
from fmindex._core import tasks
from fmindex._core.tasks import Finder, Span, Tasks
from fmindex._io.patterns import Patterns
from fmindex._runtime import threads
from fmindex._runtime.arrays import Strings
from fmindex._runtime.limits import cores
from fmindex._runtime.threads import Pool


class Waiting(Finder):
    """A finder whose tasks do no work, but wait as if for their turn on a core."""

    whole = Span(0, 1)
    first_task = 1

    def __init__(self, seconds):
        self.seconds = seconds

    def count(self, patterns, span):
        time.sleep(self.seconds)
        return np.zeros(len(patterns), np.int64)

    def is_small(self, patterns):
        return False

    find = split = None


def sizes(finder, size, count):
    patterns = Patterns(Strings.of([b"A"] * count))
    with Pool(size) as pool:
        finder.pool = pool
        done = Tasks(finder, lambda _: None).run([patterns], counting=True)
        return [len(task.patterns) for task, _ in done]


def test_waiting_does_not_keep_tasks_small():
    found = sizes(Waiting(0.15), 32, 100)
    assert sum(found) == 100
    assert max(found) > 1


def test_few_small_tasks_start_however_many_threads_there_are():
    found = sizes(Waiting(0), 32, 5000)
    assert sum(found) == 5000
    assert found.count(1) <= 2 * cores() + 1


OPTIONS = [{}, {"same": "IL"}, {"circular": True}, {"edits": 1}, {"mismatches": 1}]


@pytest.mark.parametrize("options", OPTIONS)
def test_a_small_search_takes_threads_only_once_it_proves_long(monkeypatch, options):
    submitted = []
    submit = Pool.submit
    monkeypatch.setattr(Pool, "submit", lambda *args: submitted.append(1) or submit(*args))
    index = fmindex.from_text("PEPTIDE" * 20)
    submitted.clear()
    alone = index.search(["TIDEPEP", "EPT"], **options)
    assert not submitted and np.count_nonzero(alone.distance == 0) >= 39
    for allowed in 0, 5, 50:
        monkeypatch.setattr(threads, "BRIEF_STEPS", allowed)
        moved = index.search(["TIDEPEP", "EPT"], **options)
        assert submitted and repr(moved.to_dict()) == repr(alone.to_dict())
        submitted.clear()


@pytest.mark.parametrize("options", OPTIONS)
def test_on_one_thread_the_caller_stays_free_to_hear_ctrl_c(monkeypatch, options):
    """One short pattern has very many hits. Its task never ends, but the interrupt must come."""
    released = threading.Event()
    stuck_in = []

    def stuck(method, task):
        stuck_in.append(threading.current_thread())
        _thread.interrupt_main()
        released.wait(60)

    monkeypatch.setenv("NUMBA_DISABLE_JIT", "0")
    monkeypatch.setattr(threads, "BRIEF_STEPS", 500)
    monkeypatch.setattr(tasks, "_attempt", stuck)
    index = fmindex.from_text("PEPTIDE" * 1000)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            index.search("PEPTIDE", threads=1, **options)
    finally:
        released.set()
        signal.signal(signal.SIGINT, before)
    assert len(stuck_in) == 1 and stuck_in[0] is not threading.main_thread()
    assert threads.allowance.steps == math.inf


def test_a_closed_index_lets_go_of_its_files(tmp_path, random):
    """Its segments were kept flat for the kernels, and its plans for later searches."""
    fmindex.from_text(letters(random, 300), segment_size=100).save(tmp_path / "idx")
    with fmindex.open(tmp_path / "idx") as index:
        assert len(index.search("ACG")) < len(index.search("ACG", mismatches=1))
        text = index._stored.reference
        held = [weakref.ref(each) for each in (text, text.segment(0).kmers, text.packed.words)]
        del text
    assert [each() for each in held] == [None] * 3
