"""For the library and the commands alike, this chooses the finder and connects the cluster.

A feature is imported only when it is asked for, so the course's two commands load none.
"""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fmindex._core.options import SearchOptions
from fmindex._core.search import ExactFinder
from fmindex._core.store.stored import StoredIndex
from fmindex._core.tasks import Finder, Searcher, Segments
from fmindex._io.patterns import Patterns
from fmindex._runtime.errors import writing_to
from fmindex._runtime.jit import is_disabled
from fmindex._runtime.report import Report
from fmindex._runtime.threads import Pool, Workers, thread_count

if TYPE_CHECKING:
    from fmindex._core.plan import BuildOptions
    from fmindex._features.cohort.haplotypes import Haplotypes
    from fmindex._io.regions import Excerptable


@contextmanager
def searching(stored: StoredIndex, options: SearchOptions, report: Report) -> Iterator[Searcher]:
    """Give a searcher with its threads, and with the finder that the options call for."""
    threads = thread_count(options.threads)
    # Python hears Ctrl-C only between kernels, so the caller runs none, unless for a debugger.
    pool = Pool.of(threads) if is_disabled() else Pool(threads)
    ahead: AbstractContextManager[None] = nullcontext()
    if options.errors and threads > 1:
        from fmindex._features.inexact.finder import compiling_ahead

        ahead = compiling_ahead(stored.reference, options)
    with connect(options.scheduler, stored) as workers, pool, ahead:
        segments = Segments(stored.reference, workers)
        if workers:
            options = replace(options, scheduler=None)  # which they could not be sent
        finder: Finder
        if options.samples is not None:
            from fmindex._features.cohort.finder import HaplotypeFinder

            finder = HaplotypeFinder(segments, options, pool, haplotypes_of(stored))
        elif options.motif or options.same or options.ignore_case:
            from fmindex._features.motifs.finder import MotifFinder

            finder = MotifFinder(segments, options, pool)
        elif options.errors:
            finder = _inexact(segments, options, pool)
        else:
            finder = ExactFinder(segments, options, pool)
            finder.for_codes = _for_codes
        if options.circular:
            from fmindex._features.rings.finder import RingFinder

            finder = RingFinder(finder)
        yield Searcher(finder, report)


def _inexact(segments: Segments, options: SearchOptions, pool: Pool) -> Finder:
    from fmindex._features.inexact.finder import InexactFinder

    return InexactFinder(segments, options, pool)


def _for_codes(exact: Finder, patterns: Patterns) -> tuple[Finder, Patterns]:
    finder = _inexact(exact.segments, exact.options, exact.pool)
    return finder, finder.prepared(patterns, lambda: None)


def building(
    texts: list[str], folder: Path, options: "BuildOptions", scheduler: Any, report: Report
) -> StoredIndex:
    """Build an index, here or on a cluster."""
    from fmindex._core.build import build_index, summary

    with connect(scheduler) as workers:
        stored = build_index(texts, folder, options, workers, report)
    report.finish(summary(stored))
    return stored


def saving(stored: StoredIndex, folder: Path, drop_samples: bool) -> None:
    from fmindex._core.store.staging import Staging

    with Staging(folder) as staging, writing_to(folder):
        if not drop_samples:
            staging.refuse_to_lose_samples(stored.manifest.cohort)
        for name, file in stored.files.items():
            staging.files.copy(name, file)
        staging.publish(stored.manifest)


def has_samples(stored: StoredIndex) -> bool:
    return stored.manifest.cohort is not None


def haplotypes_of(stored: StoredIndex) -> "Haplotypes":
    from fmindex._features.cohort.haplotypes import Haplotypes

    return stored.shared(Haplotypes)


def sequence_named(stored: StoredIndex, name: str, often: bool = True) -> "Excerptable | None":
    """Look up a record, or a haplotype of one. Say whether names will be looked up `often`."""
    key = name.encode(errors="surrogateescape")
    if (record := stored.reference.record_number(key, often)) is not None:
        return stored.reference.record(record)
    return haplotypes_of(stored).sequence(key) if has_samples(stored) else None


def connect(
    scheduler: Any, stored: StoredIndex | None = None
) -> AbstractContextManager[Workers | None]:
    """Give the workers of a Dask scheduler, if an address or a client was given."""
    if scheduler is None:
        return nullcontext()
    from fmindex._features.cluster import cluster

    return cluster(scheduler, stored)
