"""A pattern as it is pasted from a paper, an order form or a search engine's table."""

import re

from .source import MAX_PATTERN

MAX_REPEAT = 10_000  # copies

_APOSTROPHE = (
    "['`\u00b4\u02b9\u02bb\u02bc\u02c8\u02ca\u0384\u2018\u2019\u201b\u2032\u2035\ua78c\uff07]"
)
_DASH = "[-\u00ad\u2010-\u2015\u2043\u2212\ufe58\ufe63\uff0d]"
_BLANKS = re.compile("[\\s\u200b\ufeff]+")
_FIVE_PRIME = re.compile(f"5{_APOSTROPHE}{_DASH}*")
_THREE_PRIME = re.compile(f"{_APOSTROPHE}3{_DASH}*")  # backwards, to match from the end
_MARKS = re.compile(
    rb"""
      \A/5[^/]*/ | /3[^/]*/\Z | /ZEN/    # a label or a quencher: /56-FAM/GATT/ZEN/ACA
    | \^                                 # where an enzyme cuts: GA^TTAC
    | \(-?\d+/-?\d+\)                    # or how far away: GAAGAC(2/6)
    """,
    re.VERBOSE | re.IGNORECASE,
)
# A bracket may hold another: M(Oxidation (M))
BRACKET = re.compile(rb"\((?:[^()]|\([^()]*\))*\)|\[(?:[^][]|\[[^][]*\])*\]|\{[^{}]*\}")

_BACKBONE_MARKS = b"*+"  # in DNA: a phosphorothioate bond, and a locked base
_CODE = rb"[ACGTUNRYSWKMBDHVI]"
_COUNT = rb"(?:\(\d{1,9}\)|\[\d{1,9}\]|\{\d{1,9}\})"
_REPEAT = re.compile(
    rb"%(code)s%(count)s | \(%(code)s\d{1,9}\) | \(%(code)s+\)(?:\d{1,9}|%(count)s)"
    % {b"code": _CODE, b"count": _COUNT},  # N(6), (N6), (CAG)5
    re.VERBOSE | re.IGNORECASE,
)
_LENGTH = re.compile(rb"[(\[{](\d{1,9})[ -]?(?:nt|bp|mer|bases)?[)\]}]\Z", re.IGNORECASE)
_LIKE_BASES = re.compile(
    rb"""
      \A(?:\d+(?:[-,.:~ ]+|to|[\x80-\xff]+))?\d*[ ,-]*(?:nt|bp|mer|bases)?\Z  # a count, or a range
    | \A[^A-Za-z]*(?:%(upper)s[^A-Za-z]*)+\Z                                  # [N6], (N5-7), [AT]
    | \A[^A-Za-z]*(?:%(lower)s[^A-Za-z]*)+\Z
    | [dmr][ACGTUI](?![a-z]) | [Mm]e-?C | (?<![A-Za-z]{2})[Xx]\d | \d[Xx] | [Pp]oly  # [5mC], (Nx6)
    """
    % {b"upper": _CODE, b"lower": _CODE.lower()},
    re.VERBOSE,
)
_INNER_LABEL = re.compile(rb"BHQ-?\d|Cy\d|[-+]\d[\d.]*")

_NEIGHBOUR = rb"(?:[A-Za-z*_-]|\[[A-Z*-]+\])"
_NEIGHBOURS = re.compile(rb"%s\.([^.]+)\.%s" % (_NEIGHBOUR, _NEIGHBOUR))  # K.PEPTIDE.Q
_MOTIF_GAP = re.compile(rb"[Xx].\d+(?:[-, ]+\d*)?.|.?.(?:[Xx]\d+|\d[-,]\d).|.?\{[\d, ]*\}")
_MODIFIED = b"\n"  # stands for a modification while the ends are read; no pattern has one
_TERMINI = re.compile(rb"\An\n|c\n+\Z")  # n[43]PEP, PEPc[17]
_DASHES = re.compile(rb"\A\n+-|-\n+\Z")  # [+42]-PEP, PEP-[Amidated]


def bare_primer(given: bytes, in_cell: bool = False) -> bytes:
    """What stands between the ends of `5'-GAT TAC A-3'`, less blanks.

    A line that lacks either end stays as it is. A table's cell shows where its pattern ends, so it
    needs neither.

    A table's cell shows where its pattern ends, so it needs neither.
    """
    text = _BLANKS.sub("", decoded(given))
    start, end = _FIVE_PRIME.match(text), _THREE_PRIME.match(text[::-1])
    if not (in_cell or (start and end)):
        return given
    return text[start.end() if start else 0 : len(text) - (end.end() if end else 0)].encode()


def without_marks(text: bytes, is_dna: bool) -> bytes:
    """Return the letters that a pattern stands for: marks are dropped, and repeats written out.

    A bracket that is neither stays, for the caller to refuse. So do marks with no letter.
    """
    letters = _MARKS.sub(b"", text)
    return (_bases(letters) if is_dna else _residues(letters)) or text


def _bases(text: bytes) -> bytes:
    """Read DNA, in which a last bracket is the pattern's length if it fits, and else a repeat."""
    text = _without_labels(text)
    if length := _LENGTH.search(text):
        letters = _written_out(_without_labels(text[: length.start()]))
        if len(letters) == int(length[1]):
            return letters
    return _written_out(text)


def _without_labels(text: bytes) -> bytes:
    """Drop the dyes and notes at the ends of DNA, as in `[6FAM]GATTACA[BHQ1]`.

    Inside it, most brackets are bases by another name, so only the well-known labels go.
    """
    if not any(opening in text for opening in b"(["):
        return text
    shape = BRACKET.sub(lambda bracket: b" " * len(bracket[0]), text)
    first, stop = len(shape) - len(shape.lstrip()), len(shape.rstrip())

    def kept(bracket: re.Match[bytes]) -> bytes:
        inside = bracket[0][1:-1]
        is_at_end = not first < bracket.start() < stop
        is_label = is_at_end and _may_be_mark(inside) and not _LIKE_BASES.search(inside)
        return b"" if is_label or _INNER_LABEL.fullmatch(inside) else bracket[0]

    return BRACKET.sub(kept, text)


def _written_out(text: bytes) -> bytes:
    """Write out each repeat of DNA that is within the limits, and drop `*` and `+`."""
    room = MAX_PATTERN

    def copies(repeat: re.Match[bytes]) -> bytes:
        nonlocal room
        unit = repeat[0].translate(None, b"()[]{}0123456789")
        count = int(re.sub(rb"\D", b"", repeat[0]))
        room -= count * len(unit)
        return unit * count if count <= MAX_REPEAT and room >= 0 else repeat[0]

    return _REPEAT.sub(copies, text).translate(None, _BACKBONE_MARKS)


def _residues(text: bytes) -> bytes:
    """Drop a peptide's modifications, its neighbours and the marks at its ends."""
    outside = BRACKET.sub(b"", text)
    is_in_capitals = re.sub(rb"(?<![A-Za-z])n|c(?![A-Za-z])", b"", outside).isupper()

    def kept(bracket: re.Match[bytes]) -> bytes:
        inside = bracket[0][1:-1]
        is_mark = _may_be_mark(inside) if is_in_capitals else re.search(rb"\d", inside)
        is_gap = _MOTIF_GAP.fullmatch(text, max(0, bracket.start() - 1), bracket.end())
        return _MODIFIED if is_mark and not is_gap else bracket[0]

    peptide = BRACKET.sub(kept, text)
    if found := _NEIGHBOURS.fullmatch(peptide):
        peptide = found[1]
    if peptide.startswith(b"_") and peptide.endswith(b"_"):
        peptide = peptide[1:-1]
    if is_in_capitals:  # among small letters, `n` and `c` are residues
        peptide = _TERMINI.sub(_MODIFIED, peptide)
    return _DASHES.sub(b"", peptide).replace(_MODIFIED, b"")


def _may_be_mark(inside: bytes) -> bool:
    """Tell whether a bracket holds a digit or a small letter, which a choice of letters lacks."""
    return bool(re.search(rb"[\da-z]", inside))


def decoded(given: bytes) -> str:
    """Decode UTF-8, or else the code page in which Windows or an older Mac saves a spreadsheet."""
    try:
        return given.decode()
    except UnicodeDecodeError:
        return given.decode("mac_roman" if b"3\xd5" in given else "cp1252", "replace")
