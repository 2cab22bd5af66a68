"""A whole build: pack the text, then build the segments that are not finished yet."""

import hashlib
import io
from collections.abc import Callable, Iterator
from concurrent.futures import as_completed
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._errors import BadIndexError, writing_to
from .._formats.source import BLOCK_SIZE, FilePath, source_name, text_blocks, unpacked
from .._formats.text_reader import TextReader
from .._jit import interpret, run
from .._report import Report, counted
from .._store.container import Container, Entry, Writer, entry_of, intact_entry
from .._store.layout import Layout
from .._store.manifest import FORMAT_VERSION, Manifest, Part, read_manifest
from .._store.segment_file import segment_arrays
from .._store.staging import Staging, new_container
from .._store.stored import StoredIndex, map_files
from .._store.texts import StoredText
from .._threads import Pool, Workers, thread_count
from .fill import build_segment
from .pack import PackedText
from .pack_bytes import PackedBytes, RawText
from .plan import LEAST_MEMORY, BuildOptions, Plan, make_plan
from .segment_text import SegmentText
from .spool import Scratch


class FileJob(NamedTuple):
    """One file of segments to build: all that a thread, or another machine, needs to know."""

    plan: Plan
    number: int
    text: Path
    records: Path
    target: Path


def build_index(
    text: FilePath, folder: Path, options: BuildOptions, workers: Workers | None, report: Report
) -> StoredIndex:
    with Staging(folder) as staging, writing_to(folder):
        if workers:
            options.budget = min(
                options.budget, max(LEAST_MEMORY, workers.memory or options.budget)
            )
            workers.check_sees(staging.path)
        reader = _reader(
            unpacked(text, any_format=options.alphabet == "bytes"), source_name(text), options
        )
        manifest = Manifest(build_part(reader, staging, options, workers, report))
        with suppress(BadIndexError):
            if cohort := read_manifest(folder).cohort:
                samples = counted(len(cohort.samples), "sample")
                report.warn(f"{folder} held {samples}, which the new index lacks; add them again")
        staging.publish(manifest)
        return map_files(folder, manifest)


def build_part(
    reader: TextReader | RawText,
    staging: Staging,
    options: BuildOptions,
    workers: Workers | None,
    report: Report,
) -> Part:
    """Put a text and its segments into the staging folder."""
    threads = options.threads_that_fit(thread_count(options.threads))
    with Pool.of(threads) as pool:
        with ExitStack() as scratches:
            packed = _packed(
                reader,
                options,
                lambda: scratches.enter_context(staging.scratch()),
                pool,
                report,
            )
            plan = _plan_for(packed, options, threads)
            text, records, *targets = (staging.path / n for n in _file_names(packed, plan.layout))
            staging.discard_all_but({target.name for target in targets})
            # Other machines must see these two at once. Here they can reach the disk later.
            with new_container(text, sync=bool(workers)) as writer:
                packed.write_text(writer)
            with new_container(records, sync=bool(workers)) as writer:
                packed.write_records(writer)
        jobs = [FileJob(plan, n, text, records, path) for n, path in enumerate(targets)]
        _build_files(jobs, pool, workers, report)
    kept = [text, records, *targets][plan.layout.compact :]
    return Part(plan.layout, tuple(map(entry_of, kept)))


def build_in_memory(text: bytes, options: BuildOptions) -> tuple[StoredIndex, bool]:
    """Also tells whether blanks were dropped from letters that are not FASTA."""
    with Pool(0) as pool:
        raw = (text[i : i + BLOCK_SIZE] for i in range(0, len(text), BLOCK_SIZE))
        reader = _reader(raw, "the text", options)
        packed = _packed(reader, options, io.BytesIO, pool, Report())
        plan = _plan_for(packed, options, 1)
        names = _file_names(packed, plan.layout)
        files = [_in_memory(packed.write_text), _in_memory(packed.write_records)]
        stored = StoredText(plan.layout, *files)
        for number in range(plan.layout.file_count):
            files.append(_in_memory(_write_segments, stored, plan, number, pool, _ignore))
    del names[: plan.layout.compact], files[: plan.layout.compact]  # the text
    entries = (Entry(name, file.size, file.crc32) for name, file in zip(names, files, strict=True))
    manifest = Manifest(Part(plan.layout, tuple(entries)))
    index = StoredIndex(None, manifest, dict(zip(names, files, strict=True)))
    if isinstance(packed, PackedBytes) or isinstance(reader, RawText):
        return index, False
    return index, packed.dropped_blanks and not reader.is_fasta


def _reader(raw: Iterator[bytes], name: str, options: BuildOptions) -> TextReader | RawText:
    return RawText(raw, name) if options.alphabet == "bytes" else TextReader(text_blocks(raw), name)


def _packed(
    reader: TextReader | RawText,
    options: BuildOptions,
    scratch: Scratch,
    pool: Pool,
    report: Report,
) -> PackedText | PackedBytes:
    if isinstance(reader, RawText):
        return PackedBytes(reader, scratch, pool, report)
    return PackedText(reader, options.alphabet, scratch, pool, report)


def _ignore(letters: float) -> None:
    pass


def build_file(job: FileJob, pool: Pool, advance: Callable[[float], None] = _ignore) -> None:
    stored = StoredText(job.plan.layout, Container.map(job.text), Container.map(job.records))
    with new_container(job.target) as writer:
        _write_segments(stored, job.plan, job.number, pool, advance, writer)


def _build_files(jobs: list[FileJob], pool: Pool, workers: Workers | None, report: Report) -> None:
    """Each lane builds one file at a time, and shares `pool` for the steps inside a segment."""
    plan, layout = jobs[0].plan, jobs[0].plan.layout
    waiting = [job for job in jobs if not intact_entry(job.target)]
    segments = sum(len(layout.segments_in_file(job.number)) for job in waiting)
    if finished := layout.segment_count - segments:
        report.note(f"resuming: {finished:,} of {layout.segment_count:,} segments are finished")
    queue = iter(waiting)

    def work(lane: int) -> None:
        for job in queue:
            pool.check()
            if workers:
                workers.build(lane, build_file, job)
                advance(len(layout.segments_in_file(job.number)) * layout.segment_size)
            else:
                build_file(job, pool, advance)

    count = workers.count if workers else plan.workers
    total = segments * layout.segment_size
    with report.progress("indexing", "letters", total) as advance, Pool(count) as lanes:
        for lane in as_completed([lanes.submit(work, lane) for lane in range(count)]):
            lane.result()


def _write_segments(
    stored: StoredText,
    plan: Plan,
    file: int,
    pool: Pool,
    advance: Callable[[float], None],
    writer: Writer,
) -> None:
    size = plan.layout.segment_size
    steps = pool if size >= 1 << 18 else Pool(0)  # a small segment is not worth handing over
    runner = run if plan.compiler_fits else interpret
    runs = []
    for number in plan.layout.segments_in_file(file):
        pool.check()
        text = SegmentText(stored, number)
        segment, its_runs = build_segment(
            text, plan.own_sorter, runner, steps, lambda x: advance(x * size)
        )
        writer.add(*segment_arrays(segment))
        runs.append(its_runs)
        del segment
    writer.add(np.array(runs, np.int64))


def _plan_for(packed: PackedText | PackedBytes, options: BuildOptions, threads: int) -> Plan:
    return make_plan(packed.alphabet, packed.length, packed.records, packed.gaps, options, threads)


def _file_names(packed: PackedText | PackedBytes, layout: Layout) -> list[str]:
    """Names that follow from the contents: a file with the right name can be used again."""
    digest = hashlib.sha256(packed.digest + repr((FORMAT_VERSION, layout)).encode()).hexdigest()
    kinds = ["text", "records", *(f"segment-{n:04}" for n in range(layout.file_count))]
    return [f"{kind}.{digest[:16]}.fmi" for kind in kinds]


def _in_memory(write: Callable[..., None], *args: object) -> Container:
    file = io.BytesIO()
    writer = Writer(file)
    write(*args, writer)
    writer.finish()
    return Container(np.frombuffer(file.getvalue(), np.uint8), "the index")
