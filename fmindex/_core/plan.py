"""A build has options, and a *plan*: the size of its segments, its sorter and its workers.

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
from .options import declare

ALPHABETS = "dna", "letters", "bytes"
SORTERS = "auto", "divsufsort"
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
    """Each option is declared here, with its flag's help. The plan chooses any that is None."""

    segment_size: int | None = declare(None, "letters in a segment (equal, up to 520 M)", "N", 1)
    overlap: int | None = declare(None, "letters that segments share (200,000)", "N", 0)
    sample_rate: int | None = declare(None, "keep every Nth position (16; 64 if compact)", "N", 1)
    memory: int | str | None = declare(None, "the most memory to use, as 1G or 800M (3.5G)", "SIZE")
    threads: int | None = declare(None, "work on N threads (one for each core)", "N", 1)
    alphabet: str | None = declare(None, "how to read the text (guessed by its letters)", ALPHABETS)
    names: str = declare("word", "name a record by its first word, line, file or number", NAMINGS)
    only: Sequence[str] = declare((), "in a folder, read only files named so, as '*.fna'", "GLOB")
    ungap: bool = declare(False, "drop the gaps of an alignment, - and .")
    keep_gaps: bool = declare(False, "have them keep their place, and match nothing")
    field: str | None = declare(None, "read JSON Lines; a record is this key's string", "NAME")
    drop_samples: bool = declare(False, "replace an index though it holds samples")
    compact: bool = declare(False, "a far smaller index, and slower to search")
    sorter: str = declare("auto", "which suffix sorter to use; the index is the same", SORTERS)

    @classmethod
    def among(cls, given: Mapping[str, Any]) -> "BuildOptions":
        """Take the options from among a command's arguments, or a call's."""
        return cls(**{each.name: given[each.name] for each in fields(cls) if each.name in given})

    def __post_init__(self) -> None:
        for each in fields(self):
            name, given, values = each.name, getattr(self, each.name), each.metadata["value"]
            if given is not None and each.metadata["least"] is not None:
                setattr(self, name, whole_number(name, given, each.metadata["least"]))
            if isinstance(values, tuple) and given not in (each.default, *values):
                raise OptionError(f"{name} must be one of {', '.join(values)}, not {given!r}")
        globs = [self.only] if isinstance(self.only, str) else self.only or ()
        if not isinstance(globs, Collection) or not all(isinstance(g, str) for g in globs):
            raise OptionError(f"only must be a glob such as '*.fna', or a list, not {globs!r}")
        self.only = tuple(globs)
        if self.field is not None:
            if not isinstance(self.field, str) or self.alphabet not in (None, "bytes"):
                cause = "takes a key, and its documents are an index of bytes"
                raise OptionError(f"{option('field', None)} {cause}")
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
    room_left = room - workers * per_letter * letters
    helper_fits = compiler_fits and threads > 1 and room_left >= _BASE_MEMORY + _COMPILER_MEMORY
    is_worth_it = length >= LARGE_TEXT and size >= OWN_SORTER_FROM
    can_run = alphabet.bits == 2 and letters < _MOST_SORTED and compiler_fits and not is_disabled()
    if length >= LARGE_TEXT and not compiler_fits and options.memory is None:
        _warn(
            f"the compiler does not fit in the {size_text(options.budget)} that this build may "
            "use, so it is slower; free some memory, or raise a limit such as `ulimit -v`"
        )
    own_sorter = options.sorter == "auto" and is_worth_it and can_run
    return Plan(layout, workers, own_sorter, compiler_fits, helper_fits)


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

    free = min(psutil.virtual_memory().available, memory_room(), address_room())
    # In coarse steps, so that a build run again plans the same segments and can resume.
    step = 500_000_000 if free >= 1_250_000_000 else 100_000_000
    return max(LEAST_MEMORY, min(DEFAULT_MEMORY, int(0.8 * free) // step * step))
