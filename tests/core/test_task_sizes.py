"""Tasks are sized by their own work, however many threads share the cores."""

import _thread
import signal
import threading
import time

import numpy as np
import pytest

import fmindex
from fmindex._core import tasks
from fmindex._core.tasks import Finder, Span, Tasks
from fmindex._io.patterns import Patterns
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

    find = split = None


def sizes(finder, threads, count):
    patterns = Patterns(Strings.of([b"A"] * count))
    with Pool(threads) as pool:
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


@pytest.mark.parametrize("options", [{}, {"same": "IL"}, {"circular": True}, {"edits": 1}])
def test_on_one_thread_the_caller_stays_free_to_hear_ctrl_c(monkeypatch, options):
    """A task never ends here, and the interrupt must still reach the caller."""
    released = threading.Event()
    threads = []

    def stuck(method, task):
        threads.append(threading.current_thread())
        _thread.interrupt_main()
        released.wait(60)

    monkeypatch.setenv("NUMBA_DISABLE_JIT", "0")
    monkeypatch.setattr(tasks, "_attempt", stuck)
    index = fmindex.from_text("PEPTIDE")
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            index.count("PEPTIDE" * 1000, threads=1, **options)
    finally:
        released.set()
        signal.signal(signal.SIGINT, before)
    assert len(threads) == 1 and threads[0] is not threading.main_thread()
