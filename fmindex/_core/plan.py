"""The options of a build, and its *plan*: the size of its segments, its sorter and its workers.

All are chosen so that the build stays within the memory allowed, which is its *budget*.
"""

import re
import warnings
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

from fmindex._io.alphabet import Alphabet
from fmindex._io.text_files import NAMINGS
from fmindex._runtime.errors import OptionError, option, refuse_together, whole_number
from fmindex._runtime.jit import is_disabled
from fmindex._runtime.limits import address_room, memory_room
from fmindex._runtime.report import size_text

from .layouts.layout import Layout, kind_of

DEFAULT_OVERLAP = 200_000  # holds the course's longest pattern
DEFAULT_MEMORY = 3_500_000_000
DEFAULT_SEGMENT = 520_000_000  # a human genome takes six
MAX_SEGMENT = 1_000_000_000  # with its overlap, a segment's positions fit 31 bits
LEAST_MEMORY = 128_000_000
LARGE_TEXT = 16_000_000  # letters; a smaller one is sorted long before any kernel has compiled
OWN_SORTER_FROM = 1 << 20  # letters in a segment; divsufsort takes the smaller ones

_BASE_MEMORY = 95_000_000  # Python, numpy and the buffers of the reader
_COMPILER_MEMORY = 165_000_000
_THREAD_MEMORY = 20_000_000
_SPARE_MEMORY = 60_000_000  # at the most, for the rows on their way from a sorter
_MOST_SORTED = (1 << 30) - 1  # letters whose positions fit the words of our own sorter
_SMALL_SEGMENT = 1 << 24
_MOST_SMALL_FILES = 32  # small segments share files, as each open file takes a descriptor


@dataclass
class BuildOptions:
    """These are the options of a build, checked. The plan chooses a value for any that is None."""

    segment_size: int | None = None
    overlap: int | None = None
    sample_rate: int | None = None
    memory: int | str | None = None
    threads: int | None = None
    alphabet: str | None = None
    sorter: str = "auto"
    compact: bool = False
    names: str = "word"
    only: Sequence[str] = ()  # globs for the files of a folder
    ungap: bool = False
    keep_gaps: bool = False
    drop_samples: bool = False
    field: str | None = None  # of JSON Lines

    @classmethod
    def among(cls, given: Mapping[str, Any]) -> "BuildOptions":
        """Take the options from among a command's arguments, or a call's."""
        return cls(**{each.name: given[each.name] for each in fields(cls) if each.name in given})

    def __post_init__(self) -> None:
        for name, least in ("segment_size", 1), ("overlap", 0), ("sample_rate", 1), ("threads", 1):
            if getattr(self, name) is not None:
                setattr(self, name, whole_number(name, getattr(self, name), least))
        if self.alphabet not in (None, "dna", "letters", "bytes"):
            raise OptionError(
                f"alphabet must be 'dna', 'letters' or 'bytes', not {self.alphabet!r}"
            )
        if self.sorter not in ("auto", "divsufsort"):
            raise OptionError(f"sorter must be 'auto' or 'divsufsort', not {self.sorter!r}")
        if self.names not in NAMINGS:
            raise OptionError(f"names must be one of {', '.join(NAMINGS)}, not {self.names!r}")
        globs = [self.only] if isinstance(self.only, str) else self.only or ()
        if not isinstance(globs, Collection) or not all(isinstance(g, str) for g in globs):
            raise OptionError(f"only must be a glob such as '*.fna', or a list, not {globs!r}")
        self.only = tuple(globs)
        if self.field is not None:
            if not isinstance(self.field, str) or self.alphabet not in (None, "bytes"):
                raise OptionError(
                    f"{option('field', None)} takes a key, and its documents are an index of bytes"
                )
            self.alphabet = "bytes"
        if self.ungap and self.alphabet == "bytes":
            raise OptionError(f"{option('ungap')} is for sequences, and not for an index of bytes")
        refuse_together(vars(self), "ungap", "keep_gaps")
        self.budget = _default_budget() if self.memory is None else parse_memory(self.memory)

    @property
    def compiler_fits(self) -> bool:
        """Tell whether numba, once loaded, would leave half of the budget for the build."""
        return self.budget >= 2 * (_BASE_MEMORY + _COMPILER_MEMORY)

    def threads_that_fit(self, threads: int) -> int:
        """Lower the number of threads until their buffers take at most a tenth of the budget."""
        return max(1, min(threads, self.budget // 10 // _THREAD_MEMORY))


class Plan(NamedTuple):
    """A plan says what a build will store, and how it will go about it."""

    layout: Layout
    workers: int  # segments built at once
    own_sorter: bool  # try our own sorter first; otherwise only divsufsort runs
    compiler_fits: bool  # the budget has room for numba
    helper_fits: bool  # there is memory and a thread for a second process, which compiles ahead


def make_plan(
    alphabet: Alphabet, length: int, records: int, holes: int, options: BuildOptions, threads: int
) -> Plan:
    """Plan the build of a text that has so many letters, records and holes.

    The layout depends on neither the sorter nor the threads, so the stored bytes do not.
    """
    kind = kind_of(options.compact)
    rate = min(options.sample_rate or kind.usual_sample_rate, kind.most_sample_rate)
    overlap = DEFAULT_OVERLAP if options.overlap is None else options.overlap
    compiler_fits = options.compiler_fits
    room = options.budget - _BASE_MEMORY - compiler_fits * _COMPILER_MEMORY
    per_letter = _bytes_per_letter(alphabet.bits, rate) + kind.finishing_bytes(rate)
    per_letter += 80 * holes / length
    most_letters = int((room - min(options.budget // 10, _SPARE_MEMORY)) / per_letter)

    longest = MAX_SEGMENT if alphabet.bits == 2 else MAX_SEGMENT // 4  # up to 4 digits a letter
    if options.segment_size:
        size = min(options.segment_size, longest, length)
    else:
        largest = min(DEFAULT_SEGMENT, max(most_letters - overlap, most_letters // 2))
        if alphabet.bits > 2 and length >= LARGE_TEXT:  # divsufsort takes one core a segment
            largest = min(largest // 2, -(-length // 2), longest)
        size = -(-length // -(-length // largest))
    overlap = min(overlap, size)  # more would only index the same letters a third time
    letters = min(size + overlap, length)
    if letters > most_letters:
        problem = f"segments of {letters:,} letters do not fit in {size_text(options.budget)}"
        remedy = f"allow more memory, or keep segment size and overlap to {most_letters:,} together"
        if options.memory is not None:
            raise OptionError(f"{problem}; {remedy}")
        need = size_text(options.budget + (letters - most_letters) * per_letter)
        _warn(f"{problem}, the default limit, so the build may take up to {need}; {remedy}")
    segments = -(-length // size)
    per_file = 1 if size >= _SMALL_SEGMENT else -(-segments // _MOST_SMALL_FILES)
    layout = kind(
        alphabet.letters,
        alphabet.is_dna,
        length,
        records,
        size,
        overlap,
        rate,
        per_file,
        is_bytes=alphabet.is_bytes,
        wavelet=alphabet.bits > 2,
        compact=bool(options.compact),
    )
    room -= threads * _THREAD_MEMORY
    workers = max(1, min(int(room / (per_letter * letters)), threads, layout.file_count))
    helper_fits = room - workers * per_letter * letters >= _BASE_MEMORY + _COMPILER_MEMORY
    is_worth_it = length >= LARGE_TEXT and size >= OWN_SORTER_FROM
    can_run = alphabet.bits == 2 and letters < _MOST_SORTED and compiler_fits and not is_disabled()
    if length >= LARGE_TEXT and not compiler_fits and options.memory is None:
        _warn(
            f"the compiler does not fit in the {size_text(options.budget)} that this build may "
            "use, so it is slower; free some memory, or raise a limit such as `ulimit -v`"
        )
    own_sorter = options.sorter == "auto" and is_worth_it and can_run
    return Plan(
        layout, workers, own_sorter, compiler_fits, helper_fits and compiler_fits and threads > 1
    )


def _warn(message: str) -> None:
    warnings.warn(message, RuntimeWarning, stacklevel=2)


def parse_memory(memory: int | str) -> int:
    """Turn `800M` or `1.5G` into bytes. Units are decimal: the smaller of their two meanings."""
    found = re.fullmatch(r"(\d{1,18}\.?\d*) ?([KMGT]?)(?:I?B)?", str(memory).strip().upper())
    if not found:
        raise OptionError(f"memory must be a size such as 1G or 800M, not {memory!r}")
    size = int(float(found[1]) * 1000 ** " KMGT".index(found[2] or " "))
    if size < LEAST_MEMORY:
        raise OptionError(f"memory must be at least {LEAST_MEMORY // 10**6}M, not {memory}")
    return size


def _bytes_per_letter(bits: int, sample_rate: int) -> float:
    """Give the memory that divsufsort takes for each letter of a segment.

    Our own sorter takes far less, but may have to hand the segment over to divsufsort.
    """
    text = 1 + bits / 8  # as bytes, and packed
    suffixes = 4
    marks = 1 / 8
    samples = 4 / sample_rate
    bwt = 0.5 if bits == 2 else bits / 8 + (bits > 5)  # a deep wavelet tree takes a byte more
    return text + suffixes + marks + samples + bwt


def _default_budget() -> int:
    """Choose a budget from the memory that is free, for a build that was given no `--memory`."""
    import psutil

    free = psutil.virtual_memory().available
    free = min(free, memory_room(), address_room())
    # In coarse steps, so that a build run again plans the same segments and can resume.
    step = 500_000_000 if free >= 1_250_000_000 else 100_000_000
    return max(LEAST_MEMORY, min(DEFAULT_MEMORY, int(0.8 * free) // step * step))
