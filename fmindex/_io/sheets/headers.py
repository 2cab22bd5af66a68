"""This tells what a header says of its column, and which of a table's first rows is the header."""

import re
from collections import Counter
from collections.abc import Sequence

from fmindex._io.lines import Cleaner, is_letters

from .rows import Row

TITLE_WORDS = {*"sequence seq peptide pattern primer oligo probe guide sgrna grna spacer".split()}
NAME_WORDS = "name", "id"
ROLE_OF = {
    **dict.fromkeys("f fp fw fwd for forward left sense".split(), "forward"),
    **dict.fromkeys("r rp rv rev reverse right antisense".split(), "reverse"),
    **dict.fromkeys(["p", "probe"], "probe"),
}
NO_VALUE = b"", b"NA", b"TBD"  # R writes NA in an empty cell
LONGEST_GENE = 6  # letters; a cell of so few may be a name such as CAT, though all are bases

_WORD = re.compile(rb"(?i:s?gRNA|anti[-_ ]?sense)|[A-Z]+(?![a-z])|[A-Z]?[a-z]+")  # as in `FwdSeq`
_BASES = b"ACGTUNacgtun"
_CODES = _BASES + b"RYSWKMBDHVIryswkmbdhvi"
_MOTIF_SIGNS = re.compile(rb"[({][\d,]+[)}]|[-.?<>^$(){}\[\]x]")
_LONGEST_HEADER = 200  # bytes that are looked at


def words_of(header: bytes) -> list[str]:
    words = _WORD.findall(header[:_LONGEST_HEADER])
    return [word.translate(None, b"-_ ").decode().lower() for word in words]


def is_title(header: bytes, cleaner: Cleaner) -> bool:
    """Tell whether a header says that its column holds patterns."""
    words = {word.removesuffix("s") for word in words_of(header)}
    has_title_word = bool(words & TITLE_WORDS) or (cleaner.are_motifs and "motif" in words)
    return has_title_word and words.isdisjoint(NAME_WORDS)


def role_in(header: bytes) -> str | None:
    """Tell whether a header is a probe's, or a forward or a reverse primer's."""
    words = words_of(header)
    roles = {ROLE_OF[word] for word in words if word in ROLE_OF and word not in ("for", "p")}
    if "probe" in roles or len(roles) == 1:  # as `Probe (sense)`, or `Rv for qPCR`
        return "probe" if "probe" in roles else roles.pop()
    return "forward" if "for" in words[:1] + words[-1:] and not roles else None


def is_called(header: bytes, asked: str) -> bool:
    """Tell whether this is the header that the user has asked for, in any case."""
    one, other = (" ".join(text.lstrip("#").split()) for text in (shown_as(header), asked))
    return bool(one) and one.casefold() == other.casefold()


def shown_as(header: bytes) -> str:
    return " ".join(header.decode(errors="replace").lstrip("#").split())


def letters_in(cell: bytes, cleaner: Cleaner) -> bytes:
    """Give a cell less its blanks and marks, and a motif less its signs too."""
    letters = cleaner.letters(cell, in_cell=True)
    return _MOTIF_SIGNS.sub(b"", letters) if cleaner.are_motifs else letters


def is_mostly_bases(letters: bytes) -> bool:
    return bool(letters) and 4 * len(letters.translate(None, _BASES)) <= len(letters)


def is_of_codes(letters: bytes) -> bool:
    return letters.isupper() and not letters.translate(None, _CODES)


def seems_a_pattern(cell: bytes, cleaner: Cleaner) -> bool:
    """Tell whether a cell is like DNA, even with a typing error; or else, letters in capitals."""
    letters = b"" if cell in NO_VALUE else letters_in(cell, cleaner)
    if not cleaner.is_dna:
        return is_letters(letters) and letters.isupper()
    is_a_word = len(letters) <= LONGEST_GENE and letters.istitle() and len(letters) > 1  # `Count`
    letters = letters.upper() if letters.islower() and len(letters) > len("gene") else letters
    return (is_mostly_bases(letters) and not is_a_word) or is_of_codes(letters)


def is_sequence(cell: bytes, cleaner: Cleaner) -> bool:
    """Tell whether a cell is DNA beyond doubt."""
    letters = letters_in(cell, cleaner)
    return cleaner.is_dna and len(letters) > LONGEST_GENE and is_mostly_bases(letters)


def is_list_header(first: bytes, below: list[bytes], cleaner: Cleaner) -> bool:
    """Tell whether the first line of a list is a title, and no pattern."""
    if not is_title(first, cleaner) or any(is_sequence(word, cleaner) for word in first.split()):
        return False
    cases = {_case(letters_in(line, cleaner)) for line in below}
    return cleaner.is_dna or (bool(cases) and _case(first) not in cases)


def find_header(rows: list[Row], asked: Sequence[str], cleaner: Cleaner) -> Row | None:
    """Find the header among the rows above the first pattern. Any others there are titles.

    It is the row with a header that was asked for; or the last with `Name`, or with a word that we
    know above the patterns; or the last with other text there.
    """
    plain = [row for row in rows if not row.is_comment]
    column = _fullest_column(plain, asked, cleaner)
    best, found = 0, None
    for row in (row for row in rows if row.cells[1:]):
        cells = row.cells if column is None else [row.cell(column)]
        if row.is_comment and len(row.filled) < len(plain[-1].filled):
            continue
        if any(is_called(cell, name) for cell in row.cells for name in asked):
            return row
        is_data = row.cells[0].isdigit() or any(is_sequence(cell, cleaner) for cell in row.cells)
        is_wide = len(row.filled) > 1 or not row.cells[0]  # a title has its first cell alone
        is_known = not is_data and (
            any(shown_as(cell).lower() in NAME_WORDS for cell in row.cells)
            or any(_is_heading(cell, row, plain[-1], cleaner) for cell in cells)
        )
        if column is None and is_wide and not row.is_comment:  # no column shows where rows begin
            return row if is_known else found
        if not (is_known or row.is_comment) and (is_data or seems_a_pattern(cells[0], cleaner)):
            break
        has_text = column is not None and cells[0] not in NO_VALUE and not row.is_comment
        if (is_known or has_text) and is_wide + is_known >= best:
            best, found = is_wide + is_known, row
    return found


def _fullest_column(rows: list[Row], asked: Sequence[str], cleaner: Cleaner) -> int | None:
    """Give the column with the most letters of patterns, among any asked for by their numbers."""
    numbers = {int(name) - 1 for name in asked if name.isdecimal()}
    sizes: Counter[int] = Counter()
    wide = [row for row in rows if row.filled[1:]]
    for row in wide[len(wide) // 2 :]:  # which lie below any header
        for column, cell in enumerate(row.cells):
            if (column in numbers or not numbers) and seems_a_pattern(cell, cleaner):
                sizes[column] += len(cell)
    return max(sizes, key=sizes.__getitem__, default=None)


def _is_heading(cell: bytes, row: Row, last: Row, cleaner: Cleaner) -> bool:
    """Tell whether a cell is a title or a primer's role. PEPTIDE may also be a peptide."""
    if cell == b"PEPTIDE":
        return row is not last and list(map(_case, row.cells)) != list(map(_case, last.cells))
    return is_title(cell, cleaner) or (cleaner.is_dna and bool(role_in(cell)))


def _case(text: bytes) -> tuple[bool, bool]:
    return text.isupper(), text.islower()
