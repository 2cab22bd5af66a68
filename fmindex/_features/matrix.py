"""`--format matrix`: a row for each pattern, and a column of counts for each group of hits."""

from collections.abc import Callable, Iterable, Iterator
from typing import BinaryIO, NamedTuple

import numpy as np

from fmindex._core.columns import name_cells
from fmindex._core.hit_lines import counts_text
from fmindex._core.hits import Hits
from fmindex._core.store.stored import StoredIndex
from fmindex._io.patterns import Patterns
from fmindex._io.table import Cells, text_of, write_rows_of
from fmindex._runtime.arrays import Array, Strings
from fmindex._runtime.errors import InputError, OptionError
from fmindex._runtime.threads import Pool

MAX_GROUPS = 100_000
_CELLS_AT_ONCE = 1 << 18


class Groups(NamedTuple):
    names: Strings
    of: Callable[[Hits], Array]  # gives each hit's group


def groups_by(by: str | None, stored: StoredIndex, most_errors: int, samples: str | None) -> Groups:
    """Group hits by their file, record, distance or sample. Files are the default, if several."""
    if by is None:
        has_files = stored.manifest.reference.descriptions and len(stored.descriptions().labels) > 1
        by = "file" if has_files else "record"
    if by == "file":
        files = stored.descriptions()
        groups = Groups(files.labels, lambda hits: files.file_of(hits.record))
    elif by == "record":
        groups = Groups(stored.reference.names, lambda hits: hits.record)
    elif by == "distance":
        names = [b"%d" % distance for distance in range(min(most_errors, MAX_GROUPS) + 1)]
        groups = Groups(Strings.of(names), lambda hits: hits.distance)
    else:
        groups = _by_sample(stored, samples)
    if len(groups.names) > MAX_GROUPS:
        cause = f"--by {by} gives more groups than the limit of {MAX_GROUPS:,}"
        raise InputError(f"{stored.name}: {cause}; choose another, or another --format")
    return groups


def _by_sample(stored: StoredIndex, samples: str | None) -> Groups:
    if samples is None:
        raise OptionError("--by sample needs --samples")
    from .cohort.haplotypes import Haplotypes

    haplotypes = stored.shared(Haplotypes)
    chosen = np.unique(haplotypes.sample_of[haplotypes.choose(samples)])
    names = [haplotypes.samples[sample][0].encode(errors="surrogateescape") for sample in chosen]
    group_of = chosen.searchsorted(haplotypes.sample_of)
    return Groups(Strings.of(names), lambda hits: group_of[hits.haplotype])


def write_matrix(
    out: BinaryIO,
    corner: str,
    groups: Groups,
    pieces: Iterable[tuple[Patterns, Hits, int]],
    pool: Pool,
) -> None:
    """Count hits as they stream by. Each piece tells how many of its patterns have all theirs."""
    width = len(groups.names)

    def counted() -> Iterator[tuple[Cells, Array]]:
        first, held = 0, np.zeros(width, np.int64)  # a pattern that may get more, and its counts
        for patterns, hits, complete in pieces:
            group = groups.of(hits)
            while first < complete:
                stop = min(complete, first + max(1, _CELLS_AT_ONCE // width))
                own = slice(*hits.pattern.searchsorted([first, stop]))
                cells = (hits.pattern[own] - first) * width + group[own]
                counts = np.bincount(cells, minlength=(stop - first) * width)
                counts[:width] += held
                yield name_cells(patterns, np.arange(first, stop)), counts
                first, held = stop, np.zeros_like(held)
            np.add.at(held, group[hits.pattern.searchsorted(first) :], 1)
            first %= max(1, len(patterns))

    def row(some: tuple[Cells, Array]) -> list[Cells]:
        counts = Strings.of_lines(bytes(counts_text(some[1], width=width)))
        return [some[0], Cells(np.arange(len(counts)), counts)]

    names = text_of([Cells(np.arange(width), groups.names, is_guarded=True)])
    headers = [corner, *names.decode(errors="surrogateescape").split("\n")[:-1]]
    write_rows_of(out, headers, pool.map(row, counted()), pool)
