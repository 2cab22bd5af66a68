"""For the library and the commands alike, this chooses the finder and connects the cluster.

A feature is imported only when it is asked for, so the course's two commands load none.
"""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fmindex._core.hits import Hits
from fmindex._core.odd_letters import Degenerate
from fmindex._core.options import SearchOptions
from fmindex._core.search import ExactFinder
from fmindex._core.store.stored import StoredIndex
from fmindex._core.tasks import Finder, Searcher, Segments, Span
from fmindex._io.patterns import Patterns
from fmindex._runtime.arrays import Array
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
    with connect(options.scheduler, stored) as workers, pool:
        segments = Segments(stored.reference, workers)
        options = replace(options, scheduler=None)  # which workers could not be sent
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
            finder = _ExactUnlessDegenerate(segments, options, pool)
        if options.circular:
            from fmindex._features.rings.finder import RingFinder

            finder = RingFinder(finder)
        yield Searcher(finder, report)


def _inexact(segments: Segments, options: SearchOptions, pool: Pool) -> Finder:
    from fmindex._features.inexact.finder import InexactFinder

    return InexactFinder(segments, options, pool)


class _ExactUnlessDegenerate(ExactFinder):
    """It passes a batch with IUPAC codes to the inexact finder, which is only then imported."""

    def find(self, patterns: Patterns, span: Span) -> Hits:
        finder, patterns = self._for(patterns)
        return finder.find(patterns, span)

    def count(self, patterns: Patterns, span: Span) -> Array:
        finder, patterns = self._for(patterns)
        return finder.count(patterns, span)

    def split(self, pattern: Patterns, span: Span, counting: bool) -> list[Span]:
        finder, pattern = self._for(pattern)
        return finder.split(pattern, span, counting)

    def is_brief(self, patterns: Patterns) -> bool:
        return super().is_brief(patterns) and not isinstance(patterns, Degenerate)

    def _for(self, patterns: Patterns) -> tuple[Finder, Patterns]:
        if not isinstance(patterns, Degenerate):
            return ExactFinder(self.segments, self.options, self.pool), patterns
        finder = _inexact(self.segments, self.options, self.pool)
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
