"""Adding the samples of VCFs sorts their calls on disk, and writes the shards that they touch."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from fmindex._core.plan import BuildOptions
from fmindex._core.store.container import more_open_files, most_open_files
from fmindex._core.store.staging import OnDisk, Staging
from fmindex._core.store.stored import (
    SAMPLES_VERSION,
    Manifest,
    as_json,
    open_stored,
    read_manifest,
)
from fmindex._io.source import FilePath
from fmindex._runtime.bits import count_below
from fmindex._runtime.errors import FMIndexError, InputError, OptionError, option, writing_to
from fmindex._runtime.report import Report, counted, size_text
from fmindex._runtime.spool import Spool
from fmindex._runtime.threads import thread_count

from .haplotypes import Haplotypes
from .manifest import Cohort, ShardFiles
from .merge import Stream, merged, plan_shards, stream_of, without_overlaps
from .ploidy import Source, joined_ploidy, member_keys
from .shard import FLANK
from .shard_writer import ShardWriter, write_arrays
from .vcf import Leniency, read_vcf

_DEFAULT_MEMORY = 1_400_000_000
_LEAST_MEMORY = 300_000_000
_COMPILER_MEMORY = 165_000_000  # a build with little memory does without it, but this job cannot
_CONTEXT_SAMPLE_RATE = 32
_OTHER_FILES = 10  # that any query has open besides its index


def add_variants(
    folder: Path,
    vcfs: Sequence[FilePath],
    threads: int | None,
    report: Report,
    memory: int | str | None = None,
    *,
    unphased: bool = False,
    skip_symbolic: bool = False,
) -> None:
    """Store the samples of these VCFs in the index. After a refusal, it is as it was."""
    if not vcfs or vcfs.count("-") > 1:
        raise OptionError("give one VCF or more; standard input, -, can be read only once")
    options = _context_options(memory, thread_count(threads))
    read_manifest(folder)
    with Staging(folder) as staging, writing_to(folder), staging.files.scratch() as scratch:
        addition = _Addition(folder, staging.files, report)
        added = addition.read(
            vcfs, Spool(lambda: scratch, np.uint8), Leniency(unphased, skip_symbolic)
        )
        manifest, cohort = addition.write(options)
        manifest = replace(manifest, cohort=as_json(cohort), version=SAMPLES_VERSION)
        _require_openable(folder, manifest)
        del addition  # Windows cannot remove the old samples' files while they are mapped
        staging.publish(manifest)
    haplotypes = counted(sum(most for _, most in cohort.samples), "haplotype")
    variants = counted(sum(shard.alleles for shard in cohort.shards), "variant")
    size = size_text(sum(entry.size for entry in set(cohort.files)))
    report.finish(
        f"added {counted(added, 'sample')}; the index has {haplotypes} with {variants}, in {size}"
    )


def _require_openable(folder: Path, manifest: Manifest) -> None:
    """Refuse to replace an index by one that has more files than a process may open."""
    files = len(set(manifest.files))
    if (most := most_open_files()) is not None and files + _OTHER_FILES > most:
        cause = f"with these samples it would have {files} files, too many to open"
        raise FMIndexError(f"{folder}: {cause}, so it stays as it was\n{more_open_files(files)}")


def _context_options(memory: int | str | None, threads: int | None) -> BuildOptions:
    """Set the options for indexing the contexts, which is the step that takes the most memory."""
    options = BuildOptions(None, FLANK, _CONTEXT_SAMPLE_RATE, memory, threads, "dna", compact=True)
    if memory is None:
        options.budget = min(max(options.budget, _LEAST_MEMORY), _DEFAULT_MEMORY)
    elif options.budget < _LEAST_MEMORY:
        raise OptionError(f"to add variants, memory must be at least 300M, not {memory}")
    return replace(
        options, memory=options.budget - (0 if options.compiler_fits else _COMPILER_MEMORY)
    )


class _Addition:
    """One run of `add-variants` reads all the VCFs, and then writes the shards."""

    def __init__(self, folder: Path, files: OnDisk, report: Report) -> None:
        self._stored = stored = open_stored(folder)
        self._text = stored.reference
        self._files = files
        self._report = report
        if not self._text.alphabet.is_dna:
            cause = "variants need an index of DNA, and this has other letters"
            remedy = f"if it is DNA, build it with {option('alphabet', 'dna')}"
            raise InputError(f"{folder}: {cause}; {remedy}")
        self._old_shards = []
        self._sources: list[Source] = []
        if stored.manifest.cohort is not None:
            old = Haplotypes(stored)
            self._old_shards = old.shards
            names = [name for name, _ in old.samples]
            self._sources = [Source("the index", names, old.ploidy.longest, old.ploidy.calls())]

    def read(self, paths: Sequence[FilePath], spool: Spool, leniency: Leniency) -> int:
        """Read the VCFs, spool their calls, and return the number of their samples."""
        with self._progress("reading") as tick:
            self._vcfs = vcfs = [read_vcf(p, self._text, spool, tick, leniency) for p in paths]
        self._sources += vcfs
        if not any(vcf.profiles for vcf in vcfs):
            for vcf in (vcf for vcf in vcfs if vcf.lacking):
                raise InputError(f"{vcf.name}: nothing to add, for {vcf.lacks(self._text)}")
        samples = {sample: vcf.name for vcf in vcfs for sample in vcf.samples}
        if blank := next((sample for sample in samples if " " in sample), None):
            advice = f"the sample {blank!r} has a blank, so give `fmindex query` its --format tsv"
            self._report.warn(f"{samples[blank]}: {advice}")
        return len(samples)

    def write(self, options: BuildOptions) -> tuple[Manifest, Cohort]:
        """Write the changed shards and the ploidies. Returns the old manifest and new cohort."""
        names = dict.fromkeys(name for source in self._sources for name in source.samples)
        self._numbers = {name: number for number, name in enumerate(names)}
        ploidy = joined_ploidy(self._sources, self._numbers, self._text)
        sizes: Counter[int] = Counter()
        for vcf in self._vcfs:
            sizes.update(vcf.sizes)
        kept, written = plan_shards(self._old_shards, sizes)
        for shard in self._old_shards:
            for file in shard.files[:1] if shard not in kept else ():
                file.verify()  # or damage would get a right checksum in the new file
        shards = [shard.entry for shard in kept] + [self._write(r, options) for r in written]
        for vcf in self._vcfs:
            for warning in vcf.warnings(self._text):
                self._report.warn(f"{vcf.name}: {warning}")
        samples = tuple(zip(names, ploidy.most.tolist(), strict=True))
        arrays = ploidy.longest, ploidy.profile_of, ploidy.profiles.ravel()
        shards.sort(key=lambda shard: shard.first_record)
        entry = write_arrays(self._files, "ploidy", *arrays)
        return self._stored.manifest, Cohort(samples, entry, tuple(shards))

    def _write(self, records: range, options: BuildOptions) -> ShardFiles:
        """Write one shard for these records, from the old shards' alleles and the files'."""
        start, stop = self._text.record_starts[[records.start, records.stop]].tolist()
        streams = []
        total = 0
        for shard in self._old_shards:
            if shard.records.start < records.stop and records.start < shard.records.stop:
                low, high = (count_below(shard.alleles.starts, at) for at in (start, stop))
                if low < high:
                    streams.append(stream_of(shard, low, high))
                total += high - low
        for vcf in self._vcfs:
            if count := sum(size for record, size in vcf.sizes.items() if record in records):
                samples = np.array([self._numbers[name] for name in vcf.samples])
                members = member_keys(samples, np.arange(vcf.longest.max())[:, None]).ravel()
                alleles = without_overlaps(vcf.calls.between(start, stop), vcf.count_overlap)
                streams.append(Stream(members, alleles))
            total += count
        with ExitStack() as scratches:
            writer = ShardWriter(self._text, self._files, scratches)
            with self._progress("storing", total) as tick:
                writer.write_alleles(*merged(streams), tick)
            with self._progress("spelling contexts", total) as tick:
                writer.write_positions(tick)
            return writer.finish(records, options, self._report)

    @contextmanager
    def _progress(self, label: str, total: int | None = None) -> Iterator[Callable[[int], None]]:
        def tick(variants: int) -> None:
            advance(variants)
            self._text.forget()
            for file in self._stored.files.values():
                file.drop_pages()

        with self._report.progress(label, "variants", total) as advance:
            yield tick
