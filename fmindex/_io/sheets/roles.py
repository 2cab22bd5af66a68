"""Which columns of a table hold the patterns, and which their names.

These are the rules of "Which column" in `docs/usage.md`, in their order. When in doubt, they
refuse: a table that is searched by the wrong column gives answers that look right.
"""

import re
from collections.abc import Iterable
from typing import Literal, NamedTuple

from fmindex._io.alphabet import COMPLEMENT
from fmindex._runtime.errors import InputError

TITLE_WORDS = "sequence seq peptide pattern primer oligo guide".split()  # the earliest wins
FORWARD = {"f", "fw", "fwd", "for", "forward", "left", "sense"}
REVERSE = {"r", "rv", "rev", "reverse", "right", "antisense"}
NAME_WORDS = "name", "id"
BASES = b"ACGTUNacgtun"

_WORD = re.compile(r"(?:[A-Z]+(?![a-z])|[A-Z]?[a-z]+)(?:\d+(?!\W*(?:to)?3))?")  # as in `FwdSeq`
_NAME_WORD = re.compile(rb"anti[-_ ]?sense|[a-z]+")
_PROBE = {"p", "probe"}
_SURE_SIDES = {"f", "fwd", "forward", "left"}, {"r", "rev", "reverse", "right"}
_COPY_WORDS = {"rc", "revcomp", "comp", "complement", "complementary"}


class Role(NamedTuple):
    """What a primer's name says of it: `v_1_LEFT_alt2` is a forward primer of the stem `v_1`."""

    side: Literal["forward", "reverse", "probe"] | None
    stem: bytes
    has_alt: bool = False


def role_of(name: bytes) -> Role:
    """Read a primer's name by its last word that is a role. Digits may touch that word."""
    lower = name.lower()
    for found in reversed(list(_NAME_WORD.finditer(lower))):
        word = found[0].translate(None, b"-_ ").decode()
        if word in FORWARD or word in REVERSE or word in _PROBE:
            stem = name[: found.start()].rstrip(b" _-.:(")
            has_alt = b"alt" in lower[found.end() :] or b"alt" in _NAME_WORD.findall(lower)
            if word in _PROBE:
                return Role("probe", stem)
            return Role("forward" if word in FORWARD else "reverse", stem, has_alt)
    return Role(None, name)


def whole_stems(roles: Iterable[Role]) -> set[bytes]:
    """Return the stems that have both a forward and a reverse primer."""
    seen = {(role.side, role.stem) for role in roles}
    return {stem for side, stem in seen if side == "forward" and ("reverse", stem) in seen}


class SheetColumn(NamedTuple):
    number: int  # from 0
    title: str  # its header, if the table has one
    cells: list[bytes]  # in the first rows, less the empty ones
    patterns: list[bytes]  # the letters of those that are patterns

    @property
    def words(self) -> list[str]:
        return words_of(self.title)

    def __str__(self) -> str:
        return f"{self.number + 1} {self.title[:40]!r}" if self.title else str(self.number + 1)


def words_of(title: str) -> list[str]:
    return [word.lower() for word in _WORD.findall(title)]


def share_of_bases(letters: bytes) -> float:
    return 1 - len(letters.translate(None, BASES)) / max(1, len(letters))


def is_candidate(column: SheetColumn, is_dna: bool) -> bool:
    """Rule 1: whether a column may hold patterns. For DNA its cells decide, else its header."""
    are_patterns = 2 * len(column.patterns) > len(column.cells)
    if is_dna:
        return are_patterns and share_of_bases(b"".join(column.patterns)) >= 0.75
    return are_patterns and has_title_word(column)


def has_title_word(column: SheetColumn) -> bool:
    return _rank(column)[0] < len(TITLE_WORDS) and not _is_of_names(column)


def pattern_columns(
    columns: list[SheetColumn], is_dna: bool
) -> tuple[list[SheetColumn], list[SheetColumn]]:
    """Apply rule 2: return the columns to search, and the candidates that are passed over."""
    if len(columns) == 2 and not any(column.title for column in columns):
        first, second = columns
        if share_of_bases(b"".join(first.cells + second.cells)) == 1:
            raise InputError("two sequences in a row; give one a line, or choose with --column")
        is_first = is_candidate(first, is_dna) and not is_candidate(second, is_dna)
        return [first if is_first else second], []
    candidates = _candidates(columns, is_dna)
    if len(candidates) == 1:
        return candidates, []
    titled = [c for c in candidates or columns if not _is_of_names(c) and _rank(c)[1] == 0]
    chosen = pair_among(candidates, columns)
    if not chosen or (titled and not any(column in titled for column in chosen)):
        chosen = _best_titled(titled if chosen or not candidates else candidates)
    if not chosen and len(longer := _not_dwarfed(candidates)) == 1:
        chosen = longer
    if not chosen:
        cause = "several columns may hold the patterns" if candidates else "no column of patterns"
        raise InputError(f"{cause}; choose with --column among {listed(columns)}")
    return chosen, _passed_over(candidates, chosen, columns)


def primer_columns(
    columns: list[SheetColumn], is_dna: bool
) -> tuple[list[SheetColumn], list[SheetColumn]]:
    """Apply rule 2 for PCR, where any two candidates are a pair. The forward one comes first."""
    if len(columns) == 3 and not any(column.title for column in columns):
        _, second, third = columns
        if second.patterns == third.patterns and is_candidate(second, is_dna):
            return [second, third], []  # one primer may serve at both ends, as in RAPD
    candidates = _candidates(columns, is_dna)
    chosen = pair_among(candidates, columns) or pair_among(candidates[1:], columns)
    empty = [column for column in columns if column.title and not column.cells]
    if chosen := chosen or pair_among(candidates + empty, columns):
        return chosen, _passed_over(candidates, chosen, columns)
    primers = _not_dwarfed(candidates)
    if len(primers) <= 2 and len(candidates) > 1:
        return primers, []
    return pattern_columns(columns, is_dna)


def _candidates(columns: list[SheetColumn], is_dna: bool) -> list[SheetColumn]:
    """Return the candidates, less those of names and those that only repeat another.

    Of columns that repeat each other, the one with the best header stays. So do both of a pair
    of headers: the primers of a mutagenesis are each other's reverse complement.
    """
    candidates = [column for column in columns if is_candidate(column, is_dna)]
    candidates = [column for column in candidates if not _is_of_names(column)] or candidates
    if len(columns) == 2 and not any(column.title for column in columns):
        return candidates
    originals: dict[tuple[bytes, ...], int] = {}
    for column in sorted(candidates, key=lambda each: (_is_called_a_copy(each), _rank(each))):
        letters = [pattern.upper() for pattern in column.patterns]
        if is_dna:
            letters = [each.replace(b"U", b"T") for each in letters]
            letters = [min(each, each.translate(COMPLEMENT)[::-1]) for each in letters]
        originals.setdefault(tuple(letters), column.number)
    kept = set(originals.values())
    pair = pair_among(candidates, columns)
    kept |= {column.number for column in pair if column.title and not _is_called_a_copy(column)}
    return [column for column in candidates if column.number in kept]


def _passed_over(
    candidates: list[SheetColumn], chosen: list[SheetColumn], columns: list[SheetColumn]
) -> list[SheetColumn]:
    """Return the candidates to warn of. Under no header, the first column holds the names."""
    return [c for c in candidates if c not in chosen and (c.title or c is not columns[0])]


def _not_dwarfed(candidates: list[SheetColumn]) -> list[SheetColumn]:
    """Leave out the columns too short for primers beside another: they hold names such as ACTB."""
    other = max((min(map(len, column.patterns)) for column in candidates), default=0)
    most_dwarfed = 6 if other >= 15 else 1 if other > 1 else 0
    return [column for column in candidates if max(map(len, column.patterns)) > most_dwarfed]


def pair_among(some: list[SheetColumn], columns: list[SheetColumn]) -> list[SheetColumn]:
    """Return the forward and the reverse primer's column, if `some` hold just one pair."""
    if not any(column.title for column in columns):
        pair = [column for column in columns[1:3] if column in some]
        if len(columns) > 3 and all(column.patterns for column in some):
            pair = [column for column in pair if column in _not_dwarfed(some)]
        return pair if len(pair) == 2 else []
    # The sure words go first, so that `Probe (sense)` does not undo `Forward` and `Reverse`.
    by_sure_words = [[c for c in some if side & {*c.words}] for side in _SURE_SIDES]
    by_any_word = [[c for c in some if _side(c) == side] for side in ("forward", "reverse")]
    for forward, reverse in by_sure_words, by_any_word:
        if len(forward) == len(reverse) == 1 and forward != reverse:
            return forward + reverse
    return []


def _side(column: SheetColumn) -> str | None:
    """Return the role in a header. `For` is one only if no other is: `Rv for qPCR` is reverse."""
    others = [word for word in column.words if word != "for"]
    sides = (role_of(" ".join(words).encode()).side for words in (others, column.words))
    return next(filter(None, sides), None)


def name_column(columns: list[SheetColumn], chosen: list[SheetColumn]) -> SheetColumn | None:
    """Apply rule 3: return the column of names, if any column is left."""
    taken = {column.number for column in chosen}
    others = [column for column in columns if column.number not in taken]
    preferred = [column for word in NAME_WORDS for column in others if word in column.words]
    if not any(column.title for column in columns):
        distinct = [column for column in others if len(set(column.cells)) == len(column.cells)]
        preferred = [column for column in distinct if not all(map(_is_number, column.cells))]
    return next(iter(preferred + others), None)


def asked_column(columns: list[SheetColumn], asked: str, option: str) -> SheetColumn:
    """The column with this header, in any case, or this number."""
    found = [column for column in columns if str(column.number + 1) == asked]
    found = found or [column for column in columns if is_titled(column.title, asked)]
    if len(found) != 1:
        cause = "fits several columns" if found else "fits no column"
        raise InputError(f"{option} {asked!r} {cause}; choose among {listed(columns)}")
    return found[0]


def is_titled(title: str, asked: str) -> bool:
    return bool(title) and title.casefold() == " ".join(asked.lstrip("#").split()).casefold()


def listed(columns: list[SheetColumn]) -> str:
    return ", ".join(map(str, columns[:30])) + (", ..." if len(columns) > 30 else "")


def _best_titled(columns: list[SheetColumn]) -> list[SheetColumn]:
    """The column with the best header; none on a tie, or if no header has one of TITLE_WORDS."""
    ranks = [_rank(column) for column in columns]
    best = min(ranks, default=(len(TITLE_WORDS), 1, 1))
    is_decided = best[0] < len(TITLE_WORDS) and ranks.count(best) == 1
    return [column for column in columns if _rank(column) == best] if is_decided else []


def _rank(column: SheetColumn) -> tuple[int, int, int]:
    """Rank a column's header as a title of patterns, the best lowest.

    What counts is its earliest word of TITLE_WORDS, then whether that comes first, and then whether
    it stands alone.
    """
    words = column.words
    for place, word in enumerate(TITLE_WORDS):
        if word in words:
            return place, int(words[0] != word), int(len(words) > 1)
    return len(TITLE_WORDS), 1, 1


def _is_called_a_copy(column: SheetColumn) -> bool:
    return not _COPY_WORDS.isdisjoint(column.words)


def _is_of_names(column: SheetColumn) -> bool:
    return any(word in column.words for word in NAME_WORDS)


def _is_number(cell: bytes) -> bool:
    return bool(re.fullmatch(rb"[-+]?\d[\d.,]*", cell))
