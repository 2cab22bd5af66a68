"""The options of a search. The commands, the library, `pcr` and Dask all use this one object.

Each is declared once, as a field. Its flag, its check and its line in `help()` follow from that.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import lru_cache
from typing import Any, TypedDict

from fmindex._io.alphabet import ANY_CASE_LETTERS, Alphabet
from fmindex._runtime.errors import OptionError, option, refuse_together, shown, whole_number

_PLAIN = {bool, int, str, bytes, type(None)}  # values that neither change nor hold on to anything
_HUGE = 1 << 46  # no text has so many letters or hits, so a larger number means the same


def declare(default: Any, purpose: str, value: Any = "", least: int | None = None) -> Any:
    """`value` is what `purpose` calls the option's value, or a tuple of all that it may be.

    A whole number has a `least`.
    An option whose default is () may be given several times, and holds each value as bytes.
    """
    return field(default=default, metadata={"purpose": purpose, "value": value, "least": least})


@dataclass(frozen=True)
class SearchOptions:
    both_strands: bool = declare(False, "search the reverse complement too")
    iupac: bool | None = declare(None, "codes such as R match their bases (yes, but not in reads)")
    motif: bool = declare(False, "patterns have classes and gaps, as C-x(2,4)-[ST] or C.{2,4}[ST]")
    mismatches: int = declare(0, "allow K changed letters", "K", least=0)
    edits: int = declare(0, "allow K changed, added or lost letters", "K", least=0)
    best: bool = declare(False, "only each pattern's hits of least distance")
    sites: bool = declare(False, "with edits, one hit for each cluster of starts")
    exact_head: int = declare(0, "allow no error in the first N letters", "N", least=0)
    exact_tail: int = declare(0, "allow no error in the last N letters", "N", least=0)
    circular: bool = declare(False, "every record is a ring, as a plasmid is")
    same: tuple[bytes, ...] = declare((), "these letters match each other, as IL", "LETTERS")
    ignore_case: bool = declare(False, "in bytes, a letter matches both its cases")
    max_hits: int | None = declare(None, "only the first N hits of each", "N", least=0)
    samples: str | tuple[str, ...] | None = declare(
        None, "search the haplotypes of these samples", "all|NAME,..."
    )
    threads: int | None = declare(None, "work on N threads (one for each core)", "N", least=1)
    scheduler: Any = declare(None, "run on this Dask cluster", "ADDRESS")
    ends: bool = True  # not the user's; False spares the work of finding where a hit ends

    @property
    def errors(self) -> int:
        """A hit may have so many mismatches or edits: K."""
        return self.edits or self.mismatches

    @property
    def indels(self) -> bool:
        """Whether an error may also be a letter that is added or lost."""
        return self.edits > 0


@lru_cache(maxsize=256)  # as `replace` takes longer than a small search's kernels
def changed(options: SearchOptions, **changes: Any) -> SearchOptions:
    return replace(options, **changes)


class SearchKeywords(TypedDict, total=False):
    """Type checkers know the options by this, as the library's searches take them."""

    both_strands: bool
    iupac: bool | None
    motif: bool
    mismatches: int | None
    edits: int | None
    best: bool
    sites: bool
    exact_head: int | None
    exact_tail: int | None
    circular: bool
    same: str | bytes | Iterable[str | bytes] | None
    ignore_case: bool
    max_hits: int | None
    samples: str | Iterable[str] | None
    threads: int | None
    scheduler: Any


OPTIONS = {each.name: each for each in fields(SearchOptions) if each.metadata}


def checked_options(
    given: Mapping[str, Any], alphabet: Alphabet, ends: bool = True
) -> SearchOptions:
    """Take the options from among these values, and refuse any that make no sense."""
    if _PLAIN.issuperset(map(type, given.values())):
        return _remembered(alphabet, ends, **given)
    return _checked(alphabet, ends, **given)


def _checked(alphabet: Alphabet, ends: bool, /, **given: Any) -> SearchOptions:
    values: dict[str, Any] = {}
    for name, each in OPTIONS.items():
        value = given.get(name)
        if value is None or (each.default == 0 and not value):
            continue
        if (least := each.metadata["least"]) is not None:
            value = min(whole_number(name, value, least), _HUGE)
        if each.default == ():
            value = _repeated(name, value)
        values[name] = value if each.metadata["value"] else bool(value)
    if not isinstance(values.get("samples", ""), str):
        values["samples"] = tuple(values["samples"])
    if "edits" not in values:
        values.pop("sites", None)
    options = SearchOptions(**values, ends=ends or "sites" in values)  # chosen by their lengths
    if (options.both_strands or options.iupac) and not alphabet.is_dna:
        needs = "of both strands" if options.both_strands else "with IUPAC codes"
        raise OptionError(f"a search {needs} needs DNA, but this index holds other letters")
    refuse_together(values, "mismatches motif same ignore_case", "edits")
    refuse_together(values, "motif same ignore_case", "mismatches")
    refuse_together(values, "circular motif", "samples")
    _check_letter_sets(options, alphabet)
    return options if alphabet.is_bytes else replace(options, ignore_case=False)


_remembered = lru_cache(maxsize=256, typed=True)(_checked)


def _repeated(name: str, given: Any) -> tuple[bytes, ...]:
    """Take one string of single bytes, or several."""
    is_one = isinstance(given, str | bytes) or not isinstance(given, Iterable)
    values = []
    for value in [given] if is_one else given:
        if isinstance(value, str) and value.isascii():
            value = value.encode()
        if not isinstance(value, bytes):
            raise OptionError(f"{name} takes strings of ASCII letters, not {value!r}")
        values.append(value)
    return tuple(values)


def _check_letter_sets(options: SearchOptions, alphabet: Alphabet) -> None:
    if options.same and alphabet.is_dna:
        raise OptionError(f"{option('same', None)} is not for DNA; write a code such as R")
    for group in options.same:
        if len(group) < 2 or (not alphabet.is_bytes and group.translate(None, ANY_CASE_LETTERS)):
            wanted = "two or more letters side by side, such as IL"
            raise OptionError(f"{option('same', None)} takes {wanted}, not {shown(group)}")
