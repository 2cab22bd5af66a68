"""The build, from the top down: read the text, cut it into overlapping segments, index each one.

`build_segment` is the assignment's algorithm: SA, BWT, Occ every 32 rows, C and the samples of SA.
The functions above it see that a killed build spoils nothing, and that it goes on where it stopped.
"""

import gc
import hashlib
from collections.abc import Callable, Sequence
from concurrent.futures import as_completed
from contextlib import AbstractContextManager, ExitStack, nullcontext
from dataclasses import asdict
from pathlib import Path
from random import Random
from threading import Semaphore
from typing import IO, NamedTuple

import numpy as np

from fmindex._io.alphabet import Alphabet
from fmindex._io.inputs import text_files
from fmindex._io.text_files import TextFile, lone_text
from fmindex._runtime.arrays import Array, offsets_of
from fmindex._runtime.errors import writing_to
from fmindex._runtime.jit import NoMachineCode, interpret, plain, run
from fmindex._runtime.jit.helper import Helper
from fmindex._runtime.report import Report, counted, size_text
from fmindex._runtime.threads import Pool, Workers, thread_count

from .kmers import kmer_table
from .layouts.blocks import BLOCKS
from .layouts.layout import Layout
from .layouts.protocols import Bwt
from .layouts.samples import ranked_samples
from .plan import LARGE_TEXT, LEAST_MEMORY, BuildOptions, Plan, make_plan
from .segment import Segment
from .sorter.divsufsort import divsufsort
from .sorter.sorted_rows import SegmentText, SortedRows, count_runs
from .store.packing import PackedBytes, PackedText
from .store.staging import InMemory, OnDisk, Staging
from .store.stored import PLAIN_VERSION, Manifest, Part, StoredIndex, is_index_file, map_files
from .store.texts import IndexedText, StoredText

Advance = Callable[[float], None]  # hears how many segments, or what part of one, have been done

_LEAST_SHARED = 1 << 18  # letters; a smaller segment's steps are not worth handing to threads


class FileJob(NamedTuple):
    """A job tells a thread, or another machine, all that it needs to build one file of segments."""

    plan: Plan
    number: int
    files: OnDisk | InMemory
    text: str
    records: str
    target: str


def build_index(
    paths: list[str], folder: Path, options: BuildOptions, workers: Workers | None, report: Report
) -> StoredIndex:
    """Index these files. An index that the folder holds is replaced once the new one is whole."""
    texts = text_files(paths, folder, is_index_file, options, report)
    with Helper() as helper, Staging(folder) as staging, writing_to(folder):
        if not options.drop_samples:
            staging.refuse_to_lose_samples()
        if workers:
            on_a_worker = max(LEAST_MEMORY, workers.memory or options.budget)
            options.budget = min(options.budget, on_a_worker)
            workers.check_sees(staging.path)
        manifest = Manifest(build_part(texts, staging, options, report, workers, helper))
        staging.publish(manifest)
        stored = map_files(folder, manifest)
        helper.wait()
    if stored.reference.layout.length >= LARGE_TEXT and options.compiler_fits:
        from .ready import make_queries_ready

        make_queries_ready(stored.reference)  # so that the first query is a quick one
    return stored


def build_in_memory(texts: list[TextFile], options: BuildOptions, report: Report) -> StoredIndex:
    files = InMemory()
    part = build_part(texts, files, options, report)
    return StoredIndex(None, Manifest(part), {e.name: files.read(e.name) for e in part.files})


def build_part(
    texts: Sequence[TextFile],
    place: Staging | OnDisk | InMemory,
    options: BuildOptions,
    report: Report,
    workers: Workers | None = None,
    helper: Helper | None = None,
) -> Part:
    """Read the texts as one and pack it, plan its segments, and have their files written."""
    threads = options.threads_that_fit(thread_count(options.threads))
    files = place.files if isinstance(place, Staging) else place
    with Pool.of(threads) as pool:
        with ExitStack() as scratches:

            def scratch() -> IO[bytes]:
                return scratches.enter_context(files.scratch())

            packer = PackedBytes if options.alphabet == "bytes" else PackedText
            packed = packer(texts, options, scratch, pool, report)
            sizes = packed.length, packed.records, packed.holes
            plan = make_plan(packed.alphabet, *sizes, options, threads)
            layout = plan.layout
            if helper and plan.helper_fits and layout.length >= LARGE_TEXT:
                helper.start(compile_ahead, layout.alphabet, layout.compact, plan.own_sorter)
            text, records, *targets = _file_names(packed.digest, layout)
            if isinstance(place, Staging):
                place.discard_all_but(set(targets))
            # Other machines must see these two at once. Here they can reach the disk later.
            with files.writing(text, sync=bool(workers)) as writer:
                packed.write_text(writer)
            with files.writing(records, sync=bool(workers)) as writer:
                packed.write_records(writer)
            kept = [text, records, *targets] if layout.stores_text else [records, *targets]
            if packed.descriptions:
                kept.append(packed.descriptions.name())
                with files.writing(kept[-1], sync=False) as writer:
                    packed.descriptions.write(writer)
        jobs = [FileJob(plan, n, files, text, records, target) for n, target in enumerate(targets)]
        _build_files(jobs, pool, workers, report)
    return Part(layout, tuple(map(files.entry, kept)))


def _build_files(jobs: list[FileJob], pool: Pool, workers: Workers | None, report: Report) -> None:
    """Build the unfinished files. Each builder takes one at a time, and all share `pool`.

    The plan says how many may sort at once. There is one spare builder, so that the next sort can
    start while a segment is being written: that sort needs the segment's memory only later.
    """
    plan = jobs[0].plan
    layout = plan.layout
    waiting = [job for job in jobs if not job.files.is_finished(job.target)]
    segments = sum(len(layout.segments_in_file(job.number)) for job in waiting)
    if finished := layout.segment_count - segments:
        report.note(f"resuming: {finished:,} of {layout.segment_count:,} segments are finished")
    queue = iter(waiting)
    turn = Semaphore(plan.workers)

    def advance(segments: float) -> None:
        pool.check()
        show(segments * layout.segment_size)

    def work(builder: int) -> None:
        for job in queue:
            if workers:
                workers.build(builder, build_file, job)
                advance(len(layout.segments_in_file(job.number)))
            else:
                build_file(job, pool, advance, turn)

    count = workers.count if workers else plan.workers + (pool.ahead > 1)
    progress = report.progress("indexing", "letters", segments * layout.segment_size)
    with progress as show, Pool(count) as builders:
        for builder in as_completed([builders.submit(work, number) for number in range(count)]):
            builder.result()


def build_file(
    job: FileJob,
    pool: Pool,
    advance: Advance = lambda segments: None,
    turn: AbstractContextManager[object] | None = None,
) -> None:
    """Build some segments, and write their arrays just as they lie in memory."""
    layout = job.plan.layout
    text = StoredText(layout, job.files.read(job.text), job.files.read(job.records))
    pool = pool if layout.segment_size >= _LEAST_SHARED else Pool(0)
    runs = []
    with job.files.writing(job.target) as writer:
        for number in layout.segments_in_file(job.number):
            with turn or nullcontext():
                segment, its_runs = build_segment(text, number, job.plan, pool, advance)
            writer.add(*layout.arrays(segment))
            runs.append(its_runs)
            del segment  # the next sort needs the room
        writer.add(np.array(runs, np.int64))


def build_segment(
    text: StoredText, number: int, plan: Plan, pool: Pool, advance: Advance
) -> tuple[Segment, int]:
    """Make the FM-index of one segment. Also returns the runs in its BWT, which `info` shows."""
    layout = plan.layout
    letters = SegmentText(text, number)  # its own letters, and the overlap with the next
    rows = sort_suffixes(letters, plan, pool, advance)  # SA, and from it the BWT
    coding = layout.coding if layout.wavelet else BLOCKS  # the quickest, for LF below
    bwt = coding.build(rows.blocks, letters.length, rows.end_rows, pool)  # Occ
    c_array = first_rows(bwt, letters.length, len(rows.end_rows), text.alphabet.bits)  # C
    samples = ranked_samples(rows.marks, rows.samples)  # the samples of SA
    segment = Segment(
        planes=text.alphabet.planes,
        start=0,  # until it is loaded, positions count from the segment's own start
        owned_end=letters.overlap_start,
        length=letters.length,
        rows=letters.length,
        sample_rate=layout.sample_rate,
        kmer_length=1,
        c_array=c_array,
        bwt=bwt,
        samples=samples,
        kmers=c_array,  # C is the table of k-mers for k = 1
        overlap_rows=rows.overlap_rows,
    )
    # LF works from here on, and gives the rest.
    if rows.lost is not None:
        from .sorter.lost_samples import find_lost_samples

        samples = find_lost_samples(segment, samples, rows.lost, letters.ends, pool)
    kmers = kmer_table(segment, layout, pool, run if plan.compiler_fits else interpret)
    stored_samples = layout.stored_samples(samples, letters, rows.end_rows, pool)
    if coding is not layout.coding:
        bwt = layout.coding.build(rows.blocks, letters.length, rows.end_rows, pool)
    runs = count_runs(rows.blocks[:, : text.alphabet.bits], letters.length, rows.end_rows, pool)
    return segment._replace(bwt=bwt, samples=stored_samples, kmers=kmers), runs


def sort_suffixes(text: SegmentText, plan: Plan, pool: Pool, advance: Advance) -> SortedRows:
    """Sort with our own sorter; or with divsufsort, if the text is small, periodic or no DNA."""
    if plan.own_sorter:
        from .sorter.steps import TooRepetitive, sort

        try:
            return sort(text, pool, advance)
        except (TooRepetitive, NoMachineCode):
            pass
        gc.collect()  # the error's traceback holds the sorter's memory
    return divsufsort(text, pool, advance)


def first_rows(bwt: Bwt, rows: int, ends: int, bits: int) -> Array:
    """Compute C: before a code's first row come the `ends` rows of `$`, and all smaller codes."""
    occ = plain(bwt).occ
    totals = np.array([occ(code, rows) for code in range(2**bits)])
    return (ends + offsets_of(totals)).astype(np.int32)


def compile_ahead(alphabet: Alphabet, compact: bool, own_sorter: bool) -> None:
    """Compile the kernels that follow the sort. On a first run, a second process does so."""
    from .ready import make_finishing_ready, make_queries_ready

    make_finishing_ready(miniature(alphabet, compact=False).segment(0), own_sorter)
    make_queries_ready(miniature(alphabet, compact))


def miniature(alphabet: Alphabet, compact: bool) -> IndexedText:
    """Build a tiny index. Its arrays have the types of a large one's, so both share kernels."""
    letters = alphabet.letters + "".join(Random(0).choices(alphabet.letters, k=1000))
    options = BuildOptions(memory=LEAST_MEMORY, threads=1, alphabet=alphabet.name, compact=compact)
    texts = lone_text(iter([letters.encode("latin-1")]), "the text")
    return build_in_memory(texts, options, Report()).reference


def summary(stored: StoredIndex) -> str:
    """Say what was indexed, and how large the index is."""
    layout = stored.reference.layout
    packed = stored.reference.packed
    letters = f"{len(layout.letters)} different ones" if layout.is_bytes else layout.letters
    kind = "DNA" if layout.is_dna else f"alphabet {layout.alphabet.name!r}, {letters}"
    if hidden := int((packed.hole_ends - packed.hole_starts).sum()) - layout.records:
        what = "N or other codes" if layout.is_dna else "gaps"
        kind += f"; {hidden:,} {what}, which no hit touches"
    return (
        f"indexed {counted(layout.length - layout.records, 'letter')} ({kind}) in "
        f"{counted(layout.records, 'record')}: {counted(layout.segment_count, 'segment')}, "
        f"{size_text(stored.size)}"
    )


def _file_names(contents: bytes, layout: Layout) -> list[str]:
    """Name the files after their contents, so that one with the right name can be used again."""
    fields = ", ".join(f"{name}={value!r}" for name, value in asdict(layout).items())
    digest = hashlib.sha256(contents + f"({PLAIN_VERSION}, Layout({fields}))".encode()).hexdigest()
    kinds = ["text", "records", *(f"segment-{n:04}" for n in range(layout.file_count))]
    return [f"{kind}.{digest[:16]}.fmi" for kind in kinds]
