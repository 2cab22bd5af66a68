"""These functions give an `Index`: `build`, `add_variants`, `open`, `from_text`."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal

from fmindex._core.store.stored import open_stored
from fmindex._io.given import String, encoded, is_string
from fmindex._io.source import FilePath
from fmindex._jobs.features import building
from fmindex._runtime.errors import InputError

from .calls import LibraryReport, calling, file_paths, folder_path, report_for, slip_in_text
from .index import Index


@calling("fmindex.build")
def build(
    text: FilePath | Iterable[FilePath],
    index_dir: FilePath,
    *,
    segment_size: int | None = None,
    overlap: int | None = None,
    sample_rate: int | None = None,
    memory: int | str | None = None,
    threads: int | None = None,
    alphabet: Literal["dna", "letters", "bytes"] | None = None,
    compact: bool = False,
    names: Literal["word", "line", "file", "number"] = "word",
    only: str | Sequence[str] = (),
    ungap: bool = False,
    keep_gaps: bool = False,
    field: str | None = None,
    drop_samples: bool = False,
    sorter: Literal["auto", "divsufsort"] = "auto",
    scheduler: Any = None,
    quiet: bool = True,
) -> Index:
    """Index a file, a folder or a list of them into `index_dir`, as `fmindex build` does.

    `scheduler` is a Dask client or a scheduler's address. `quiet=False` prints progress,
    warnings and the summary to standard error; otherwise warnings are Python's.
    """
    from fmindex._core.plan import BuildOptions

    if isinstance(text, Mapping) and not all(map(_is_a_file, text)):
        cause = "text is a mapping, but must name files"
        remedy = "to store texts that are in memory, use fmindex.from_text(text).save(index_dir)"
        raise InputError(f"fmindex.build(): {cause}; {remedy}")
    paths = file_paths("fmindex.build", "text", text), folder_path("fmindex.build", index_dir)
    return Index(building(*paths, BuildOptions.among(locals()), scheduler, report_for(quiet)))


def _is_a_file(name: object) -> bool:
    return isinstance(name, str | bytes | os.PathLike) and os.path.exists(name)


@calling("fmindex.add_variants")
def add_variants(
    index_dir: FilePath,
    vcfs: FilePath | Iterable[FilePath],
    *,
    unphased: bool = False,
    skip_symbolic: bool = False,
    memory: int | str | None = None,
    threads: int | None = None,
    quiet: bool = True,
) -> Index:
    """Store the samples of VCFs, as `fmindex add-variants` does, and open the index anew."""
    from fmindex._features.cohort import add

    call = "fmindex.add_variants"
    folder, paths = folder_path(call, index_dir), file_paths(call, "vcfs", vcfs)
    leniency = {"unphased": unphased, "skip_symbolic": skip_symbolic}
    add.add_variants(folder, paths, threads, report_for(quiet), memory, **leniency)
    return open(folder)


def open(index_dir: FilePath) -> Index:
    """Memory-map a stored index. It keeps answering even if the folder is rebuilt."""
    return Index(open_stored(folder_path("fmindex.open", index_dir)))


@calling("fmindex.from_text")
def from_text(
    text: String | Mapping[str, String] | Sequence[String],
    *,
    segment_size: int | None = None,
    overlap: int | None = None,
    sample_rate: int | None = None,
    alphabet: Literal["dna", "letters", "bytes"] | None = None,
    compact: bool = False,
    names: Literal["word", "line", "file", "number"] = "word",
    ungap: bool = False,
    keep_gaps: bool = False,
) -> Index:
    """Index a string in memory. It is read as a file would be, so it may be FASTA.

    A mapping gives a record for each name, and a list gives records named from 1.

    >>> from_text("mississippi").locate("ssi").tolist()
    [2, 5]
    >>> from_text({"a": "AACC", "b": "GGTACC"}).records
    [Record(name='a', length=4), Record(name='b', length=6)]
    """
    from fmindex._core.build import build_in_memory
    from fmindex._core.plan import BuildOptions
    from fmindex._io.inputs import given_records, given_text

    options = BuildOptions.among(locals() | {"threads": 1})
    report = LibraryReport()
    if isinstance(text, list | tuple):
        text = {str(number): each for number, each in enumerate(text, 1)}
    if isinstance(text, Mapping):
        return Index(build_in_memory(given_records(text, alphabet == "bytes"), options, report))
    if not is_string(text):
        wanted = "str, bytes, a sequence, a list or a mapping"
        cause = f"text must be {wanted}, not {type(text).__name__}"
        raise InputError(f"fmindex.from_text(): {cause}; to index a file, use fmindex.build")
    data = encoded(text, "the text", alphabet == "bytes")
    try:
        stored = build_in_memory(given_text(data), options, report)
    except InputError:
        if slip := slip_in_text(data, taken_for_dna=False):
            raise InputError(f"fmindex.from_text(): {slip}") from None
        raise
    if slip := slip_in_text(data, alphabet is None and stored.reference.alphabet.is_dna):
        report.warn(slip)
    return Index(stored)
