"""What an inexact search takes and gives."""

from dataclasses import dataclass
from typing import NamedTuple

from fmindex._core.work import POSITION_BITS
from fmindex._runtime.arrays import Array, Strings
from fmindex._runtime.errors import OptionError, whole_number


@dataclass(frozen=True)
class Options:
    iupac: bool = False
    errors: int = 0  # K
    edits: bool = False  # are the errors edits, or mismatches?
    best: bool = False
    sites: bool = False
    exact_head: int = 0  # letters of the pattern that take no error
    exact_tail: int = 0
    ends: bool = True  # False spares the work of finding where a hit ends


def checked_options(
    ends: bool,
    iupac: bool = False,
    mismatches: int | None = None,
    edits: int | None = None,
    best: bool = False,
    sites: bool = False,
    exact_head: int | None = None,
    exact_tail: int | None = None,
) -> Options:
    if mismatches and edits:
        raise OptionError("mismatches and edits exclude each other; choose one")
    errors = whole_number("edits" if edits else "mismatches", edits or mismatches or 0, 0)
    head = min(whole_number("exact_head", exact_head or 0, 0), 1 << POSITION_BITS)
    tail = min(whole_number("exact_tail", exact_tail or 0, 0), 1 << POSITION_BITS)
    sites = bool(sites and edits)  # a site is chosen by its length, so it needs its end
    return Options(bool(iupac), errors, bool(edits), bool(best), sites, head, tail, ends or sites)


@dataclass(frozen=True)
class Batch:
    """Queries, each with the errors allowed in it."""

    letters: Strings
    limits: Array
    options: Options
    minus_strands: int = 0  # so many of the last are reverse complements

    def __len__(self) -> int:
        return len(self.letters)

    @property
    def is_exact(self) -> bool:
        return not self.options.iupac and not self.limits.any()


class Verified(NamedTuple):
    """Hits of queries in the stored text, in any order."""

    query: Array
    start: Array
    length: Array
    distance: Array
