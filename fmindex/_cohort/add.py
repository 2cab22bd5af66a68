"""Adding the samples of a VCF to an index."""

import hashlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from .._alphabet import DNA
from .._arrays import Array, Strings
from .._construct.build import build_part
from .._construct.plan import BuildOptions
from .._errors import InputError, writing_to
from .._formats.source import FilePath
from .._formats.text_reader import TextReader
from .._inexact.distance import Windows
from .._inexact.windows import make_probes
from .._report import Report, counted, size_text
from .._search.work import Batch, Options
from .._store.container import entry_of
from .._store.manifest import Cohort, read_manifest
from .._store.staging import Staging, new_container
from .._store.stored import StoredIndex, open_stored
from .haplotypes import Haplotypes, Indels
from .spelling import START, WINDOW, Request
from .variants import FLANK, Variants, members
from .vcf import Allele, Calls, read_vcf

_FLAGS_AT_ONCE = 1 << 24
_CONTEXT_SAMPLE_RATE = 32


def add_variants(folder: Path, vcf: FilePath, threads: int | None, report: Report) -> None:
    read_manifest(folder)
    with Staging(folder) as staging, writing_to(folder):
        stored = open_stored(folder)
        if not stored.reference.alphabet.is_dna:
            raise InputError(f"{folder}: variants need an index of DNA, and this has other letters")
        old = Haplotypes(stored) if stored.manifest.cohort else None
        earlier = old.samples if old else ()
        calls = read_vcf(vcf, stored.reference, {name for name, _ in earlier}, report)
        samples, variants = (*earlier, *calls.samples), _merged(stored, old, calls)
        added = len(calls.samples)
        del calls

        sites: list[Array] = []
        lengths: list[Array] = []
        reader = TextReader(_contexts(variants, sites, lengths), "the variants' contexts")
        options = BuildOptions(
            overlap=FLANK, sample_rate=_CONTEXT_SAMPLE_RATE, threads=threads, alphabet="dna"
        )
        contexts = build_part(reader, staging, options, None, report)
        haplotypes = sum(ploidy for _, ploidy in samples)
        path = _write(staging, variants, sites, lengths, Indels.of(variants, haplotypes))
        cohort = Cohort(samples, entry_of(path), contexts)
        staging.publish(replace(stored.manifest, cohort=cohort))
    size = sum(entry.size for entry in (cohort.variants, *contexts.files))
    report.finish(
        f"added {counted(added, 'sample')}; the index has {counted(haplotypes, 'haplotype')} "
        f"with {counted(len(variants.starts), 'variant')}, in {size_text(size)}"
    )


def _merged(stored: StoredIndex, old: Haplotypes | None, calls: Calls) -> Variants:
    """The old alleles and the new, each once and in order, with the carriers of both."""
    before: list[Allele] = []
    if old:
        starts, letters = old.variants.starts, old.variants.letters
        ends = (starts + old.variants.spans).tolist()
        before = [(start, ends[i], letters[i]) for i, start in enumerate(starts.tolist())]
    alleles = sorted(calls.carriers.keys() | before if before else calls.carriers)
    count, old_count = len(calls.samples), old.count if old else 0
    bits = [c * count + s for s, (_, ploidy) in enumerate(calls.samples) for c in range(ploidy)]
    size, width = max(bits) // 32 + 1, -(-(old_count + len(bits)) // 32)
    carriers = np.empty((len(alleles), width), np.int32)
    step = max(1, _FLAGS_AT_ONCE // (32 * max(size, width)))
    for first in range(0, len(alleles), step):
        some = alleles[first : first + step]
        numbers = b"".join(calls.carriers.get(a, 0).to_bytes(4 * size, "little") for a in some)
        flags = np.zeros((len(some), 32 * width), np.uint8)
        given = members(np.frombuffer(numbers, np.int32).reshape(-1, size))
        flags[:, old_count : old_count + len(bits)] = given[:, bits]
        carriers[first : first + step] = np.packbits(flags, axis=1, bitorder="little").view(
            np.int32
        )
    if old:
        known = set(before)
        rows = np.fromiter((allele in known for allele in alleles), bool, len(alleles))
        carriers[rows, : old.variants.carriers.shape[1]] |= old.variants.carriers
    starts = np.array([start for start, _, _ in alleles], np.int64)
    spans = np.array([end - start for start, end, _ in alleles], np.int32)
    return Variants(stored.reference, starts, spans, Strings.of([a[2] for a in alleles]), carriers)


def _contexts(variants: Variants, sites: list[Array], lengths: list[Array]) -> Iterator[bytes]:
    """Each way that a variant's carriers spell it with FLANK letters around, end to end.

    A seed found here is only a candidate. So nothing parts the contexts, and N may read as A.
    `sites` and `lengths` receive each context's first allele and its length.
    """
    starts, firsts = np.unique(variants.starts, return_index=True)
    sets = np.bitwise_or.reduceat(variants.carriers, firsts).ravel()
    windows = Windows(np.zeros_like(starts), starts, starts + 1)
    request = Request(windows, sets, np.array([FLANK]), FLANK, False)
    no_probes = make_probes(Batch(Strings.of([]), starts[:0], Options()), DNA)
    for codes, groups, _ in variants.spell(request, no_probes):
        ends = np.append(groups[1:, START], len(codes)) - 1
        sites.append(firsts[groups[:, WINDOW]].astype(np.int32))
        lengths.append((ends - groups[:, START]).astype(np.int32))
        yield DNA.decode(np.delete(codes, ends).clip(0)).tobytes()
    yield b"A"  # with no variant at all there is still a text to index


def _write(
    staging: Staging, variants: Variants, sites: list[Array], lengths: list[Array], indels: Indels
) -> Path:
    letters = variants.letters
    arrays = [variants.starts, variants.spans, letters.lengths.astype(np.int32), letters.data]
    arrays.append(variants.carriers.ravel())
    arrays += [np.concatenate([np.empty(0, np.int32), *pieces]) for pieces in (sites, lengths)]
    arrays += indels
    digest = hashlib.sha256()
    for array in arrays:
        digest.update(np.ascontiguousarray(array).data)
    path = staging.path / f"variants.{digest.hexdigest()[:16]}.fmi"
    with new_container(path) as writer:
        writer.add(*arrays)
    return path
