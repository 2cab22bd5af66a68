"""A whole build: pack the text, plan its segments, and write those that are not finished yet.

`build_segments` in `segments.py` is the algorithm itself.
"""

import gc
import hashlib
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import as_completed
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fmindex._io.inputs import seems_an_input, text_files
from fmindex._io.text_files import TextFile
from fmindex._runtime.arrays import Array, offsets_of, unpack_planes
from fmindex._runtime.errors import BadIndexError, writing_to
from fmindex._runtime.jit import NoMachineCode, interpret, run
from fmindex._runtime.report import Report, counted
from fmindex._runtime.threads import Pool, Workers, thread_count

from .kmers import kmer_table
from .layouts.blocks import Blocks, with_checkpoints
from .layouts.digits import coded
from .layouts.layout import Layout, segment_arrays
from .layouts.samples import Samples
from .layouts.thin_samples import thin_samples
from .layouts.wavelet import Wavelet, wavelet_tree
from .plan import LEAST_MEMORY, BuildOptions, Plan, make_plan
from .segment import Segment
from .sorter.divsufsort import divsufsort
from .sorter.sorted_rows import SegmentText, SortedRows, count_runs, ranked_samples
from .store.packing import PackedBytes, PackedText
from .store.staging import InMemory, OnDisk, Staging
from .store.stored import PLAIN_VERSION, Manifest, Part, StoredIndex, map_files, read_manifest
from .store.texts import StoredText

_LEAST_SHARED = 1 << 18  # letters; a smaller segment's steps are not worth handing to threads


class FileJob(NamedTuple):
    """One file of segments to build: all that a thread, or another machine, needs to know."""

    plan: Plan
    number: int
    files: OnDisk | InMemory
    text: str
    records: str
    target: str


Advance = Callable[[float], None]


def build_index(
    paths: list[str],
    folder: Path,
    options: BuildOptions,
    workers: Workers | None,
    report: Report,
    on_plan: Callable[[Plan], None],
) -> StoredIndex:
    texts = text_files(paths, folder, options, report)
    if seems_an_input(folder, paths):
        cause = "holds other files, which are not indexed: the last name is the index's folder"
        report.warn(f"{folder} {cause}")
    with Staging(folder) as staging, writing_to(folder):
        if workers:
            options.budget = min(
                options.budget, max(LEAST_MEMORY, workers.memory or options.budget)
            )
            workers.check_sees(staging.path)
        manifest = Manifest(build_part(texts, staging, options, report, workers, on_plan))
        with suppress(BadIndexError):
            if cohort := read_manifest(folder).cohort:
                samples = counted(len(cohort.samples), "sample")
                report.warn(f"{folder} held {samples}, which the new index lacks; add them again")
        staging.publish(manifest)
        return map_files(folder, manifest)


def build_in_memory(texts: list[TextFile], options: BuildOptions, report: Report) -> StoredIndex:
    part = build_part(texts, files := InMemory(), options, report)
    return StoredIndex(None, Manifest(part), {e.name: files.read(e.name) for e in part.files})


def build_part(
    texts: Sequence[TextFile],
    place: Staging | OnDisk | InMemory,
    options: BuildOptions,
    report: Report,
    workers: Workers | None = None,
    on_plan: Callable[[Plan], None] = lambda plan: None,
) -> Part:
    """Read the texts as one, and write its files and those of its segments."""
    threads = options.threads_that_fit(thread_count(options.threads))
    files = place.files if isinstance(place, Staging) else place
    with Pool.of(threads) as pool:
        with ExitStack() as scratches:
            packer = PackedBytes if options.alphabet == "bytes" else PackedText
            scratch = lambda: scratches.enter_context(files.scratch())  # noqa: E731
            packed = packer(texts, options, scratch, pool, report)
            sizes = packed.length, packed.records, packed.gaps
            plan = make_plan(packed.alphabet, *sizes, options, threads)
            on_plan(plan)
            text, records, *targets = _file_names(packed.digest, plan.layout)
            if isinstance(place, Staging):
                place.discard_all_but(set(targets))
            # Other machines must see these two at once. Here they can reach the disk later.
            with files.writing(text, sync=bool(workers)) as writer:
                packed.write_text(writer)
            with files.writing(records, sync=bool(workers)) as writer:
                packed.write_records(writer)
        jobs = [FileJob(plan, n, files, text, records, target) for n, target in enumerate(targets)]
        _build_files(jobs, pool, workers, report)
    kept = [records, *targets] if plan.layout.compact else [text, records, *targets]
    return Part(plan.layout, tuple(map(files.entry, kept)))


def build_file(job: FileJob, pool: Pool, advance: Advance = lambda segments: None) -> None:
    layout, runs = job.plan.layout, []
    text = StoredText(layout, job.files.read(job.text), job.files.read(job.records))
    pool = pool if layout.segment_size >= _LEAST_SHARED else Pool(0)
    with job.files.writing(job.target) as writer:
        numbers = layout.segments_in_file(job.number)
        for segment, its_runs in build_segments(text, numbers, job.plan, pool, advance):
            writer.add(*segment_arrays(segment))
            runs.append(its_runs)
            del segment
        writer.add(np.array(runs, np.int64))


def _build_files(jobs: list[FileJob], pool: Pool, workers: Workers | None, report: Report) -> None:
    """Each builder takes one file at a time, and shares `pool` for the steps inside a segment."""
    plan, layout = jobs[0].plan, jobs[0].plan.layout
    waiting = [job for job in jobs if not job.files.is_finished(job.target)]
    segments = sum(len(layout.segments_in_file(job.number)) for job in waiting)
    if finished := layout.segment_count - segments:
        report.note(f"resuming: {finished:,} of {layout.segment_count:,} segments are finished")
    queue, size = iter(waiting), layout.segment_size

    def advance(segments: float) -> None:
        pool.check()
        show(segments * size)

    def work(builder: int) -> None:
        for job in queue:
            if workers:
                workers.build(builder, build_file, job)
                advance(len(layout.segments_in_file(job.number)))
            else:
                build_file(job, pool, advance)

    count = workers.count if workers else plan.workers
    with report.progress("indexing", "letters", segments * size) as show, Pool(count) as builders:
        for builder in as_completed([builders.submit(work, number) for number in range(count)]):
            builder.result()


def _file_names(contents: bytes, layout: Layout) -> list[str]:
    """Names that follow from the contents: a file with the right name can be used again."""
    digest = hashlib.sha256(contents + repr((PLAIN_VERSION, layout)).encode()).hexdigest()
    kinds = ["text", "records", *(f"segment-{n:04}" for n in range(layout.file_count))]
    return [f"{kind}.{digest[:16]}.fmi" for kind in kinds]


# Building segments: from a packed text to the arrays of `_fm/segment.py`.

_STEP = 1 << 18  # samples or rows that one task takes


def build_segments(
    text: StoredText, numbers: range, plan: Plan, pool: Pool, advance: Advance
) -> Iterator[tuple[Segment, int]]:
    """The build: split the text into overlapping segments, and for each make SA, BWT, C, Occ
    every 32 rows and the samples of SA. With each segment come the runs in its BWT."""
    for number in numbers:
        letters = SegmentText(text, number)  # its own letters, and the overlap with the next
        rows = sort_suffixes(letters, plan, pool, advance)  # SA, kept as the BWT and some positions
        runs = count_runs(rows.blocks[:, : text.alphabet.bits], letters.length, rows.end_rows, pool)
        bwt, totals = bwt_with_occ(letters, rows, pool)
        c_array = (len(rows.end_rows) + offsets_of(totals)).astype(np.int32)  # each `$` is first
        samples = ranked_samples(rows.marks, rows.samples)
        yield _finished(letters, rows, c_array, bwt, samples, plan, pool), runs
        del rows, bwt, samples  # the next sort needs the room


def sort_suffixes(text: SegmentText, plan: Plan, pool: Pool, advance: Advance) -> SortedRows:
    """With our own sorter; or with divsufsort, if the text is small, repetitive or no DNA."""
    if plan.own_sorter:
        from .sorter.steps import TooRepetitive, sort

        try:
            return sort(text, pool, advance)
        except (TooRepetitive, NoMachineCode):
            pass
        gc.collect()  # the error's traceback holds the sorter's memory
    return divsufsort(text, pool, advance)


def bwt_with_occ(text: SegmentText, rows: SortedRows, pool: Pool) -> tuple[Blocks | Wavelet, Array]:
    """The BWT with its checkpoints, and how often each code occurs in it."""
    bits, planes = text.stored.alphabet.bits, rows.blocks
    if bits == 2:
        return with_checkpoints(planes, text.length, rows.end_rows, pool)

    def count(first: int) -> Array:
        codes = unpack_planes(planes[first >> 5 : (first + _STEP) >> 5])[: text.length - first]
        return np.bincount(codes, minlength=2**bits)

    totals = np.sum(list(pool.map(count, range(0, text.length, _STEP))), axis=0)
    totals[0] -= len(rows.end_rows)
    may_be_runs = text.stored.layout.compact
    return wavelet_tree(planes, text.length, rows.end_rows, totals, may_be_runs, pool), totals


def _finished(
    text: SegmentText,
    rows: SortedRows,
    c_array: Array,
    bwt: Blocks | Wavelet,
    samples: Samples,
    plan: Plan,
    pool: Pool,
) -> Segment:
    """Add what takes LF to make: the samples that the sorter left open, and the k-mers."""
    layout, planes = text.stored.layout, text.stored.alphabet.planes
    sizes = 0, text.overlap_start, text.length, text.length, text.sample_rate, 0
    segment = Segment(planes, *sizes, c_array, bwt, samples, c_array, rows.overlap_rows)
    if rows.lost is not None:
        from .sorter.lost_samples import Walker

        walker = Walker(segment, samples, rows.lost, pool)
        rows.overlap_rows[:] = walker.overlap_rows(text.overlap_start)
        samples = walker.all_samples(text.ends)
    kmers = kmer_table(segment, layout, pool, run if plan.compiler_fits else interpret)
    if not layout.compact:
        list(pool.map(partial(_restore, text, samples), range(0, len(samples.positions), _STEP)))
        return segment._replace(samples=samples, kmers=kmers)
    segment = segment._replace(
        samples=thin_samples(text, samples, rows.end_rows, pool), kmers=kmers
    )
    if isinstance(bwt, Blocks):
        return segment._replace(
            bwt=coded(rows.blocks[:, :2], text.length, rows.end_rows, True, pool)
        )
    return segment


def _restore(text: SegmentText, samples: Samples, first: int) -> None:
    """The sorter saw each run of N as one `$`, so its positions fall short of the text's."""
    positions = samples.positions[first : first + _STEP]
    positions[:] = text.true_positions(positions)
