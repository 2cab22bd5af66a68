"""`Index`: what a program may ask of an index."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from itertools import chain
from operator import length_hint
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fmindex._core.hits import Hits, collected
from fmindex._core.options import SearchKeywords, checked_options
from fmindex._core.single import SingleSearch
from fmindex._core.store.stored import StoredIndex
from fmindex._core.tasks import Piece, Searcher
from fmindex._io.given import GivenPatterns, String, given_patterns, is_string
from fmindex._io.patterns import NO_PATTERNS, Patterns
from fmindex._io.source import FilePath
from fmindex._jobs.features import haplotypes_of, has_samples, saving, searching, sequence_named
from fmindex._runtime.arrays import portions
from fmindex._runtime.errors import (
    FMIndexError,
    InputError,
    OptionError,
    refuse_together,
    whole_number,
)
from fmindex._runtime.report import Report

from .calls import (
    LibraryReport,
    calling,
    check_search,
    checked_ranges,
    file_path,
    folder_path,
    primers_of,
    report_for,
    slip_in_patterns,
    with_options,
)
from .pickles import state_of, stored_from

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from fmindex._features.matches.maximal import Matches

    from .stored_segment import StoredSegment


class Record(NamedTuple):
    name: str
    length: int


class _Opened(NamedTuple):
    stored: StoredIndex
    single: SingleSearch


class Index:
    """This is the FM-index that `build`, `open` and `from_text` give. Threads may share it."""

    def __init__(self, _stored: StoredIndex) -> None:
        self._open: _Opened | None = _Opened(_stored, SingleSearch(_stored.reference))
        self._folder = _stored.folder and _stored.folder.absolute()

    def __getstate__(self) -> dict[str, Any]:
        """A stored index pickles as its path, and one in memory whole."""
        return state_of(self._stored, self._folder)

    def __setstate__(self, state: dict[str, Any]) -> None:
        Index.__init__(self, stored_from(state))

    def __enter__(self) -> Index:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __len__(self) -> int:
        """Count the letters of the text."""
        layout = self._stored.reference.layout
        return layout.length - layout.records

    def __repr__(self) -> str:
        return f"<fmindex.Index {f'of {len(self):,} letters' if self._open else 'closed'}>"

    def close(self) -> None:
        """Let go of the mapped files. Searches under way still finish."""
        self._open = None
        vars(self).pop("segments", None)

    @cached_property
    def records(self) -> list[Record]:
        """List the records, each with its name and its length.

        >>> from fmindex import from_text
        >>> from_text(">a\\nAACC\\n>b\\nGGTACC").records
        [Record(name='a', length=4), Record(name='b', length=6)]
        """
        text = self._stored.reference
        names = (name.decode(errors="surrogateescape") for name in text.record_numbers)
        return list(map(Record, names, (np.diff(text.record_starts) - 1).tolist()))

    @cached_property
    def haplotypes(self) -> list[str]:
        """Name each haplotype that `add-variants` stored, as `SAMPLE#HAPLOTYPE`."""
        samples = haplotypes_of(self._stored).samples if has_samples(self._stored) else ()
        return [f"{name}#{i + 1}" for name, ploidy in samples for i in range(ploidy)]

    @cached_property
    def segments(self) -> list[StoredSegment]:
        """These are the stored FM-indexes, each with its BWT, C, Occ, LF and positions."""
        from .stored_segment import StoredSegment

        text = self._stored.reference
        return [StoredSegment(text, number) for number in range(text.layout.segment_count)]

    def save(self, index_dir: FilePath, *, drop_samples: bool = False) -> None:
        """Store the index in a folder, as a build would have.

        An index that is there is replaced; if it holds other samples, only with `drop_samples`.
        """
        folder = folder_path("Index.save", index_dir)
        with calling("Index.save"):
            saving(self._stored, folder, drop_samples)

    @with_options
    def count(self, pattern: String, **options: Unpack[SearchKeywords]) -> int:
        """Count a pattern's hits. An exact count takes O(m), however many there are.

        >>> from fmindex import from_text
        >>> from_text("TATATAGA").count("TAT")
        2
        """
        count = None
        if not options:
            count = self._opened.single.count(pattern)
        elif options.keys() == {"both_strands"}:
            single = self._opened.single
            count = (single.count_on_both if options["both_strands"] else single.count)(pattern)
        if count is not None:
            return count
        return int(self._counts("Index.count", [pattern], options)[0])

    @with_options
    def count_many(
        self, patterns: GivenPatterns, **options: Unpack[SearchKeywords]
    ) -> NDArray[np.int64]:
        """Count the hits of each pattern: str, bytes, or the rows of an array of ASCII.

        >>> from fmindex import from_text
        >>> from_text("TATATAGA").count_many(["TAT", "CC", "A"]).tolist()
        [2, 0, 4]
        """
        return self._counts("Index.count_many", patterns, options)

    @with_options
    def locate(self, pattern: String, **options: Unpack[SearchKeywords]) -> NDArray[np.int64]:
        """Give every start of a pattern, ascending, with the records laid end to end.

        >>> from fmindex import from_text
        >>> from_text(">a\\nAACC\\n>b\\nGGTACC").locate("ACC").tolist()
        [1, 7]
        """
        if not options and (found := self._opened.single.locate(pattern)) is not None:
            return found
        if options.get("samples") is not None:
            raise OptionError("locate gives positions in the reference; use search for samples")
        starts = self._stored.reference.record_starts
        with self._searching("Index.locate", [pattern], options, ends=False) as (search, batches):
            parts = (piece.hits for piece in search.hits(batches))
            return np.concatenate(
                [hits.start + starts[hits.record] - hits.record for hits in parts]
            )

    @with_options
    def search(self, patterns: GivenPatterns, **options: Unpack[SearchKeywords]) -> Hits:
        """Find every hit of every pattern.

        >>> from fmindex import from_text
        >>> hits = from_text("AACGGGGG").search(["GTT", "CGC"], both_strands=True, mismatches=1)
        >>> hits.pattern.tolist(), hits.start.tolist(), hits.strand.tolist()
        ([0, 1, 1, 1, 1, 1], [0, 1, 2, 3, 4, 5], [-1, -1, 1, -1, -1, -1])
        """
        one = patterns[0] if type(patterns) is list and len(patterns) == 1 else patterns
        if not options and (found := self._opened.single.search(one)) is not None:
            return found
        with self._searching("Index.search", patterns, options) as (search, batches):
            expected = 1 if is_string(patterns) else length_hint(patterns)
            parts = map(Piece.numbered, search.hits(batches))
            return collected(parts, search.finder.no_hits, expected + expected // 16)

    @with_options
    def table(
        self,
        patterns: GivenPatterns | Mapping[Any, String],
        *,
        context: int | None = None,
        cigar: bool = False,
        windows: int | None = None,
        add: str | Iterable[str] = (),
        one_based: bool = False,
        **options: Unpack[SearchKeywords],
    ) -> dict[str, NDArray[Any]]:
        """Give the columns of `query --format tsv` by name. A mapping's keys name its patterns.

        >>> from fmindex import from_text
        >>> table = from_text(">a first\\nCCGATTACA").table({"p": "GATT"}, add=["description"])
        >>> [table[name].tolist() for name in ("pattern", "record", "start", "description")]
        [['p'], ['a'], [2], ['first']]
        """
        from fmindex._jobs.hit_table import as_arrays, hit_table

        base, stored = int(bool(one_based)), self._stored
        with self._searching("Index.table", patterns, options, is_named=True) as (search, batches):
            refuse_together(
                {**options, "cigar": cigar, "windows": windows}, "motif", "cigar windows"
            )
            if windows is not None:
                from fmindex._features.tiling import windows_of

                batches = windows_of(
                    batches, whole_number("windows", windows, 1), base, LibraryReport()
                )
            context = None if context is None else whole_number("context", context, 0)
            added = add.split(",") if isinstance(add, str) else list(add)
            columns, rows = hit_table(
                stored, search.finder, search.hits(batches), base, context, cigar, added
            )
            return as_arrays(columns, chain(rows, [(NO_PATTERNS, search.finder.no_hits())]))

    def longest_matches(
        self,
        patterns: GivenPatterns | Mapping[Any, String],
        min_length: int = 20,
        *,
        both_strands: bool = False,
        threads: int | None = None,
    ) -> dict[str, NDArray[Any]]:
        """Give the columns of `matches --longest` by name. A mapping's keys name its patterns.

        >>> from fmindex import from_text
        >>> from_text("CCGATTACACC").longest_matches(["GATTACG", "GGGG"], 4)["longest"].tolist()
        [6, 0]
        """
        from fmindex._features.matches.longest import COLUMNS, Overlaps, overlaps
        from fmindex._jobs.hit_table import as_arrays

        call, given = "Index.longest_matches", {"both_strands": both_strands, "threads": threads}
        with self._searching(call, patterns, given, Report(), is_named=True) as (search, batches):
            rows = overlaps(search.finder, batches, min_length, Report())
            return as_arrays(COLUMNS, chain(rows, [(NO_PATTERNS, Overlaps.of(0))]))

    def matches(
        self,
        patterns: GivenPatterns,
        min_length: int = 20,
        *,
        both_strands: bool = False,
        max_hits: int | None = None,
        threads: int | None = None,
    ) -> Hits:
        """Find the hits of each part of a pattern that occurs, and lies in no longer such part.

        >>> from fmindex import from_text
        >>> hits = from_text("CCGATTACACC").matches("CGATTGCACC", min_length=4)
        >>> hits.pattern_start.tolist(), hits.pattern_end.tolist(), hits.start.tolist()
        ([0, 6], [5, 10], [1, 7])
        """
        from fmindex._features.matches.maximal import find_matches, no_matches

        given = {"both_strands": both_strands, "max_hits": max_hits, "threads": threads}
        with self._searching("Index.matches", patterns, given, Report()) as (search, batches):
            pieces = search.hits(find_matches(search.finder, batches, min_length, Report()))
            parts = (cast("Matches", piece.patterns).placed(piece.hits) for piece in pieces)
            return collected(parts, no_matches)

    def pcr(
        self,
        pairs: Iterable[Iterable[String]] | GivenPatterns,
        max_size: int = 4000,
        *,
        mismatches: int | None = None,
        exact_tail: int | None = None,
        circular: bool = False,
        samples: str | Iterable[str] | None = None,
        threads: int | None = None,
    ) -> Hits:
        """Find the products of each pair of primers. In the hits, `pattern` is the pair's place.

        >>> from fmindex import from_text
        >>> hits = from_text("AAGATTACATTTTTCCTGCAGAA").pcr([("GATTACA", "CTGCAGG")])
        >>> hits.start.tolist(), hits.end.tolist(), hits.strand.tolist()
        ([2], [21], [1])
        """
        from fmindex._features.pcr.primers import paired
        from fmindex._features.pcr.products import pcr_options, products

        given = {"mismatches": mismatches, "exact_tail": exact_tail, "samples": samples}
        check_search("Index.pcr", pairs, given)
        alphabet = self._stored.reference.alphabet
        report = LibraryReport()
        with calling("Index.pcr"):
            options = pcr_options(given | {"circular": circular, "threads": threads}, alphabet)
            primers = paired(given_patterns(primers_of(pairs), alphabet, report), report)
            with searching(self._stored, options, report) as search:
                return collected(products(search, primers, max_size), search.finder.no_hits)

    def extract(
        self,
        start: int = 0,
        end: int | None = None,
        record: str | int | None = None,
        *,
        circular: bool = False,
    ) -> str:
        """Give the letters from `start` to `end` of a record, given by its name or its number.

        With no record, positions are those of `locate`. As in a slice, `end` may be too large.
        With `circular`, an `end` past the record's goes on into its start, for one turn at most.
        Bytes are decoded so that `.encode(errors="surrogateescape")` gives them back.

        >>> from fmindex import from_text
        >>> from_text(">a\\nAACC\\n>b\\nggNacc").extract(1, 4, record="b")
        'GNA'
        """
        with calling("Index.extract"):
            start = whole_number("start", start, 0)
            goes_round = circular and end is not None
            end = 1 << 62 if end is None else whole_number("end", end, start)
            if goes_round and record is None:
                if self._stored.reference.layout.records > 1:
                    raise OptionError("each record is a ring of its own; say which with record=")
                record = 0
            if not (record is None or isinstance(record, str)):
                record = whole_number("record", record, 0)
        text = self._stored.reference
        if record is None:
            first, stop = (text.stored_position(min(at, len(self))) for at in (start, end))
            return _decoded(text.without_separators(first, stop))
        if isinstance(record, str):
            sequence = sequence_named(self._stored, record)
        else:
            sequence = text.record(record) if record < text.layout.records else None
        if not sequence:
            raise InputError(f"{self._stored.name}: has no record {record!r}")
        if goes_round:
            sequence = sequence.once_round_from(start)
        end = min(end, sequence.length)
        return _decoded(sequence.letters(start, end)) if start < end else ""

    def extract_many(
        self,
        starts: ArrayLike,
        ends: ArrayLike,
        records: Iterable[str | int] | str | int | None = None,
    ) -> list[str]:
        """Give what `extract` gives for each start, end and record. One record may serve all.

        >>> from fmindex import from_text
        >>> from_text({"a": "AACC", "b": "GGTACC"}).extract_many([0, 2], [2, 5], ["a", "b"])
        ['AA', 'TAC']
        """
        from fmindex._core.letters import LETTERS_AT_ONCE, read_records

        text = self._stored.reference
        with calling("Index.extract_many"):
            starts, ends, names = checked_ranges(starts, ends, records)
        known = {name: self._record_number(name) for name in set(names)}
        numbers = np.fromiter(map(known.__getitem__, names), np.int64, len(names))
        found: list[str] = []
        for some in portions((ends - starts).clip(0, text.layout.length), LETTERS_AT_ONCE):
            ours = numbers[some].clip(0)
            letters = read_records(
                text,
                ours,
                starts[some],
                np.where(numbers[some] < 0, 0, ends[some]).clip(starts[some]),
            )
            found += [each.decode(errors="surrogateescape") for each in letters.tolist()]
        for i in np.flatnonzero(numbers < 0).tolist():  # of a haplotype, or across records
            found[i] = self.extract(starts[i], ends[i], names[i])
        return found

    def align(
        self,
        reads: FilePath,
        mates: FilePath | None = None,
        *,
        output: FilePath | None = None,
        threads: int | None = None,
        read_group: str | None = None,
        interleaved: bool = False,
        insert: tuple[float, float] | str | None = None,
        supplementary: bool = False,
        secondary: int = 0,
        quiet: bool = True,
    ) -> None:
        """Align reads as `fmindex align` does, into the file `output`, or to standard output."""
        from fmindex._features.align.job import align_files

        reads = file_path("Index.align", "reads", reads)
        mates = None if mates is None else file_path("Index.align", "mates", mates)
        output = None if output is None else file_path("Index.align", "output", output)
        with calling("Index.align"):
            align_files(
                self._stored,
                reads,
                mates,
                report_for(quiet),
                output=output,
                threads=threads,
                read_group=read_group,
                interleaved=interleaved,
                insert=insert,
                supplementary=supplementary,
                secondary=secondary,
            )

    def _record_number(self, record: Any) -> int:
        """Give the number of a record of the reference, or -1 for anything else."""
        text = self._stored.reference
        if isinstance(record, str):
            return text.record_numbers.get(record.encode(errors="surrogateescape"), -1)
        if record is None:
            return 0 if text.layout.records == 1 else -1
        return record if type(record) is int and 0 <= record < text.layout.records else -1

    def _counts(self, call: str, patterns: Any, options: SearchKeywords) -> NDArray[np.int64]:
        with self._searching(call, patterns, options) as (search, batches):
            return np.concatenate([np.empty(0, np.int64), *(c for _, c in search.counts(batches))])

    @contextmanager
    def _searching(
        self,
        call: str,
        patterns: Any,
        given: Mapping[str, Any],
        report: Report | None = None,
        ends: bool = True,
        is_named: bool = False,
    ) -> Iterator[tuple[Searcher, Iterator[Patterns]]]:
        """Check a call's arguments, and give its searcher and its patterns."""
        check_search(call, patterns, given)
        names, warnings, stored = None, LibraryReport(), self._stored
        if is_named and isinstance(patterns, Mapping):
            names, patterns = list(map(str, patterns)), list(patterns.values())
        elif slip := slip_in_patterns(patterns):
            warnings.warn(slip)
        alphabet = stored.reference.alphabet
        with calling(call):
            options = checked_options(given, alphabet, ends)
            with searching(stored, options, report or warnings) as search:
                are_motifs = bool(given.get("motif"))
                yield search, given_patterns(patterns, alphabet, warnings, are_motifs, names)

    @property
    def _opened(self) -> _Opened:
        if (opened := self._open) is None:
            raise FMIndexError("the index is closed")
        return opened

    @property
    def _stored(self) -> StoredIndex:
        return self._opened.stored


def _decoded(letters: NDArray[np.uint8]) -> str:
    return letters.tobytes().decode(errors="surrogateescape")


Index.__module__ = Record.__module__ = "fmindex"  # so that pickles name their public paths
