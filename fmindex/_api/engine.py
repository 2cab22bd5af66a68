"""An open index with every way to work on it. The library and the commands both call this."""

from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fmindex._core.hits import Hits
from fmindex._core.search import ExactFinder
from fmindex._core.single import SingleSearch
from fmindex._core.store.stored import StoredIndex
from fmindex._core.tasks import Finder, Searcher, Segments, Unmatchable
from fmindex._io.alphabet import Alphabet
from fmindex._io.patterns import Patterns
from fmindex._io.regions import Sequence
from fmindex._runtime.arrays import Array, Strings
from fmindex._runtime.errors import BadIndexError, OptionError, whole_number
from fmindex._runtime.report import Report, counted, size_text
from fmindex._runtime.threads import Pool, Workers, thread_count

if TYPE_CHECKING:
    from fmindex._core.plan import BuildOptions, Plan
    from fmindex._features.cohort.haplotypes import Haplotypes
    from fmindex._features.matches.maximal import Matches
    from fmindex._features.pcr.primers import PrimerPairs
    from fmindex._features.pcr.products import Products


def connect(
    scheduler: Any, stored: StoredIndex | None = None
) -> AbstractContextManager[Workers | None]:
    """The workers of a Dask scheduler, given by its address or a client; or none."""
    if scheduler is None:
        return nullcontext()
    from fmindex._features.cluster import cluster

    return cluster(scheduler, stored)


def build(
    texts: list[str], folder: Path, options: "BuildOptions", scheduler: Any, report: Report
) -> StoredIndex:
    from fmindex._core.build import build_index
    from fmindex._core.plan import LARGE_TEXT
    from fmindex._core.ready import make_queries_ready
    from fmindex._runtime.jit.helper import Helper

    def on_plan(plan: "Plan") -> None:
        """On a first run, a helper compiles the later kernels while this process sorts."""
        layout = plan.layout
        if layout.length >= LARGE_TEXT and plan.helper_fits:
            helper.start(_compile_ahead, layout.alphabet, layout.compact, plan.own_sorter)

    with connect(scheduler) as workers, Helper() as helper:
        stored = build_index(texts, folder, options, workers, report, on_plan)
        helper.wait()
    layout = stored.reference.layout
    if layout.length >= LARGE_TEXT and options.compiler_fits:
        make_queries_ready(stored.reference)  # so that the first query is a quick one
    letters = f"{len(layout.letters)} different ones" if layout.is_bytes else layout.letters
    kind = "DNA" if layout.is_dna else f"alphabet {layout.alphabet.name!r}, {letters}"
    packed = stored.reference.packed
    if hidden := int((packed.gap_ends - packed.gap_starts).sum()) - layout.records:
        kind += (
            f"; {hidden:,} {'N or other codes' if layout.is_dna else 'gaps'}, which no hit touches"
        )
    report.finish(
        f"indexed {counted(layout.length - layout.records, 'letter')} ({kind}) in "
        f"{counted(layout.records, 'record')}: {counted(layout.segment_count, 'segment')}, "
        f"{size_text(stored.size)}"
    )
    return stored


def _compile_ahead(alphabet: Alphabet, compact: bool, own_sorter: bool) -> None:
    from fmindex._core.ready import make_finishing_ready, make_queries_ready, miniature

    make_finishing_ready(alphabet, own_sorter)
    make_queries_ready(miniature(alphabet, compact))


def add_variants(
    folder: Path, vcfs: list[str], threads: int | None, memory: int | str | None, report: Report
) -> None:
    from fmindex._features.cohort import add

    if not vcfs or vcfs.count("-") > 1:
        raise OptionError("give one VCF or more; standard input, -, can be read only once")
    add.add_variants(folder, vcfs, thread_count(threads), report, memory)


class Engine:
    def __init__(self, stored: StoredIndex) -> None:
        self.stored, self.text = stored, stored.reference
        self.single = SingleSearch(self.text)

    @cached_property
    def haplotypes(self) -> "Haplotypes":
        if not self.stored.manifest.cohort:
            raise BadIndexError(f"{self.stored.name}: holds no samples; see `fmindex add-variants`")
        from fmindex._features.cohort.haplotypes import Haplotypes

        return self.stored.shared(Haplotypes)

    @contextmanager
    def searcher(
        self,
        report: Report,
        *,
        both_strands: bool = False,
        max_hits: int | None = None,
        samples: str | Iterable[str] | None = None,
        threads: int | None = None,
        scheduler: Any = None,
        ends: bool = True,
        **inexact: Any,
    ) -> Iterator[Searcher]:
        """With the finder that the options call for. A feature is imported only if it is used."""
        alphabet, threads = self.text.alphabet, thread_count(threads)
        if (both_strands or inexact.get("iupac")) and not alphabet.is_dna:
            needs = "a search of both strands" if both_strands else "a search with IUPAC codes"
            raise OptionError(f"{needs} needs DNA, but this index holds other letters")
        if max_hits is not None:
            max_hits = min(whole_number("max_hits", max_hits, 0), 1 << 62)
        options, odd = None, Unmatchable(alphabet)
        if samples is not None or any(inexact.values()):
            from fmindex._features.inexact.encoded import checked_options

            options = checked_options(ends, **inexact)
            odd = Unmatchable(alphabet, options.iupac, is_fatal=not options.errors)
        chosen = None if samples is None else self.haplotypes.choose(samples)
        # A task that may take long gets a thread even if it is the only one, for Ctrl-C's sake.
        make_pool = Pool if options or scheduler is not None else Pool.of
        with connect(scheduler, self.stored) as workers, make_pool(threads) as pool:
            segments = Segments(self.text, workers)
            finder: Finder = ExactFinder(segments, both_strands)
            if options and chosen is not None:
                from fmindex._features.cohort.finder import HaplotypeFinder

                in_reference = segments, both_strands, options, pool
                finder = HaplotypeFinder(in_reference, self.haplotypes, chosen, max_hits)
            elif options and (options.errors or options.iupac):
                from fmindex._features.inexact.finder import InexactFinder

                finder = InexactFinder(segments, both_strands, options, pool)
            yield Searcher(finder, max_hits, odd, pool, report)

    @contextmanager
    def matches(
        self, patterns: Iterable[Patterns], least: int, report: Report, **options: Any
    ) -> Iterator[tuple[Searcher, Iterator["Matches"]]]:
        """The patterns' maximal matches, and the searcher that gives their hits."""
        from fmindex._features.matches.maximal import find_matches

        least, both = min(whole_number("min_length", least, 1), 1 << 40), options["both_strands"]
        with self.searcher(Report(), **options) as search:
            yield search, find_matches(self.text, patterns, least, both, search.pool, report)

    @contextmanager
    def products(
        self, batches: Iterable[Patterns], max_size: int, report: Report, **options: Any
    ) -> Iterator[tuple["PrimerPairs", Iterator["Products"], Pool]]:
        """The pairs that these primers make, and their products."""
        from fmindex._features.pcr.primers import paired
        from fmindex._features.pcr.products import products

        if not self.text.alphabet.is_dna:
            raise OptionError("PCR needs DNA, but this index holds other letters")
        max_size = whole_number("max_size", max_size, 1)
        pairs = paired(batches, report)
        with self.searcher(report, both_strands=True, iupac=True, **options) as search:
            yield pairs, products(search.hits([pairs.primers]), pairs, max_size), search.pool

    def read(self, hits: Hits, starts: Array, stops: Array) -> Strings:
        """For each hit, these letters of its record or haplotype, less any that lie outside."""
        if hits.haplotype is None:
            from fmindex._core.letters import read_reference

            return read_reference(self.text, hits, starts, stops)
        return self.haplotypes.read(hits.haplotype, hits.record, starts, stops)

    def align(self, reads: str, mates: str | None, report: Report, **options: Any) -> None:
        from fmindex._features.align.job import align_files

        align_files(self.stored, reads, mates, report, **options)

    def check_numbers(self) -> None:
        """Refuse whatever another command would refuse later."""
        self.text.check()
        if self.stored.manifest.cohort:
            self.haplotypes.check()

    def sequence(self, name: str, often: bool = True) -> Sequence | None:
        """A record, or a haplotype of one, by its name."""
        key = name.encode(errors="surrogateescape")
        if (record := self.text.record_number(key, often)) is not None:
            return self.record(record)
        return self.haplotypes.sequence(key) if self.stored.manifest.cohort else None

    def record(self, number: int) -> Sequence:
        first, end = self.text.record_bounds(number)
        return Sequence(end - first, lambda a, b: self.text.letters(first + a, first + b))
