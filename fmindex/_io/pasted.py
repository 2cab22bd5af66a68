"""A pattern may be pasted from a paper, an order form or a search engine's table.

Such a one has *marks*, which stand for no letter and are dropped. What is left must be letters.
"""

import re

from fmindex._runtime.errors import option

from .alphabet import ANY_CASE_LETTERS
from .source import MAX_PATTERN, describe_byte

MAX_REPEAT = 10_000  # copies

# Each set ends with the single bytes that Windows and older Macs write, as escapes stand for them.
_APOSTROPHE = (
    "['`\u00b4\u02b9-\u02ca\u0384\u2018-\u201b\u2032\u2035\ua78c\uff07\udc91\udc92\udcb4\udcd5]"
)
_DASH = "[-\u00ad\u2010-\u2015\u2043\u2212\ufe58\ufe63\uff0d\udc96\udc97\udcd0]"
_BLANKS = re.compile("[\\s\u200b\ufeff\udca0\udcca]+")
_FIVE_PRIME = re.compile(f"5{_APOSTROPHE}{_DASH}*")
_THREE_PRIME = re.compile(f"{_APOSTROPHE}3{_DASH}*")  # backwards, to match from the end
_MARKS = re.compile(
    rb"""
      \A/5[^/]*/ | /3[^/]*/\Z | /ZEN/    # a label or a quencher: /56-FAM/GATT/ZEN/ACA
    | \(-?\d+/-?\d+\)                    # how far away an enzyme cuts: GAAGAC(2/6)
    | (?<=.)\^                           # or where: GA^TTAC. At the start, a motif's may be meant
    """,
    re.VERBOSE | re.IGNORECASE,
)

_DYE = rb"""(?:
      [56]?-?(?:FAM|HEX|JOE|TET|ROX|TAMRA) | VIC | NED | PET | ABY | JUN | TAM | FITC | Flc
    | Cy-?\d(?:\.5)? | Cyanine-?\d(?:\.5)? | (?:Texas-?Red|TxRd|TEX)\d* | Yakima-?Yellow
    | (?:ATTO|Alexa(?:Fluor)?|AF|Quasar|CAL-?Fluor[a-z]*|LC(?:Red)?)-?\d{3}N?
    | BHQ-?\d? | BBQ(?:-?650)? | MGB(?:-?(?:NFQ|EQ))? | NFQ(?:-?MGB)? | QSY\d* | Eclipse | Dabcyl
    | IBFQ | IBRQ | IABkFQ | Iowa-?Black(?:-?[FR]Q)? | Biotin | Btn | Phos | AmC\d+
)"""
_DYES = re.compile(
    rb"-?(?:\[%(dye)s\]|\(%(dye)s\))-? | \A%(dye)s- | -%(dye)s\Z" % {b"dye": _DYE},
    re.VERBOSE | re.IGNORECASE,
)
_DNA_MARKS = b"^*+"  # a cut, a phosphorothioate bond, and a locked base
_REPEAT = re.compile(
    rb"%(code)s%(count)s | \(%(code)s\d{1,9}\) | \(%(code)s+\)(?:\d{1,9}|%(count)s)"  # N(6), (CAG)5
    % {b"code": rb"[ACGTUNRYSWKMBDHVI]", b"count": rb"(?:\(\d{1,9}\)|\[\d{1,9}\]|\{\d{1,9}\})"},
    re.VERBOSE | re.IGNORECASE,
)
_LENGTH = re.compile(
    rb"(?:(?<![N)])\(\d{1,9}\)|[(\[]\d{1,9}[ -]?(?:nt|bp|mer|bases)[)\]])\Z", re.IGNORECASE
)

# A bracket may hold another: M(Oxidation (M))
_BRACKET = re.compile(rb"\((?:[^()]|\([^()]*\))*\)|\[(?:[^][]|\[[^][]*\])*\]|\{[^{}]*\}")
_NEIGHBOUR = rb"(?:[A-Za-z*_-]|\[[A-Z*-]+\])"
_NEIGHBOURS = re.compile(rb"%s\.([^.]+)\.%s" % (_NEIGHBOUR, _NEIGHBOUR))  # K.PEPTIDE.Q
_LEAST_RESIDUES = 5  # between neighbours; G.GK.S is a motif
_OF_A_MOTIF = re.compile(
    rb"[Xx].\d+(?:[-, ]+\d*)?. | .?.(?:[Xx]\d+|\d[-,]\d|\^?\w-\w). | .?\{[\d, ]*\}", re.VERBOSE
)
_MODIFIED = b"\n"  # stands for a modification while the ends are read; no pattern has one
_TERMINI = re.compile(rb"\An\n|c\n+\Z")  # n[43]PEP, PEPc[17]
_DASHES = re.compile(rb"\A\n+-|-\n+\Z")  # [+42]-PEP, PEP-[Amidated]


def bare_primer(given: bytes, in_cell: bool) -> bytes:
    """Return what stands between the ends of `5'-GAT TAC A-3'`, less blanks.

    A line that lacks either end stays as it is. A cell shows where it ends, so it needs neither.
    """
    text = _BLANKS.sub("", given.decode(errors="surrogateescape"))
    start, end = _FIVE_PRIME.match(text), _THREE_PRIME.match(text[::-1])
    if not (in_cell or (start and end)):
        return given
    bare = text[start.end() if start else 0 : len(text) - (end.end() if end else 0)]
    return bare.encode(errors="surrogateescape")


def without_marks(text: bytes, is_dna: bool) -> bytes:
    """Return the letters that a pattern stands for: marks are dropped, and repeats written out.

    A bracket that is neither stays, for the caller to refuse. So do marks with no letter.
    """
    letters = _MARKS.sub(b"", text)
    return (_bases(letters) if is_dna else _residues(letters)) or text


def fault_in(letters: bytes, remedy: str) -> str | None:
    """Tell what is wrong with a pattern whose marks are gone, and what to do; None if nothing."""
    as_motif = f"if this is a motif, give {option('motif')}"
    if not (others := letters.translate(None, ANY_CASE_LETTERS)):
        is_motif = b"x" in letters and letters.replace(b"x", b"").isupper()
        return f"a small x among capitals; {as_motif}" if is_motif else None
    if letters.decode(errors="ignore").encode() != letters:
        return "this is not UTF-8; save the file as UTF-8"
    at = max(letters.find(0), 0) if 0 in others else letters.index(others[0])
    if letters.startswith(b"3") and b"5" in others:
        remedy = "write a primer from its 5' end, as in 5'-GATTACA-3'"
    elif letters[at] in b"[({.-<>^$?":
        remedy = f"write out the letters that it stands for, or {as_motif}"
    return f"{describe_byte(letters[at:])} among the letters; {remedy}"


def _bases(text: bytes) -> bytes:
    """Read DNA. A last round bracket must be its length, unless it repeats an N."""
    text = _DYES.sub(b"", text)
    if not (length := _LENGTH.search(text)):
        return _written_out(text)
    letters = _written_out(_DYES.sub(b"", text[: length.start()]))
    return letters if len(letters) == _number_in(length[0]) else letters + length[0]


def _written_out(text: bytes) -> bytes:
    """Write out each repeat of DNA that is within the limits, and drop DNA's own marks."""
    room = MAX_PATTERN

    def copies(repeat: re.Match[bytes]) -> bytes:
        nonlocal room
        unit = repeat[0].translate(None, b"()[]{}0123456789")
        count = _number_in(repeat[0])
        room -= count * len(unit)
        return unit * count if count <= MAX_REPEAT and room >= 0 else repeat[0]

    return _REPEAT.sub(copies, text).translate(None, _DNA_MARKS)


def _number_in(text: bytes) -> int:
    return int(re.sub(rb"\D", b"", text))


def _residues(text: bytes) -> bytes:
    """Drop a peptide's modifications, its neighbours and the marks at its ends."""
    outside = _BRACKET.sub(b"", text)
    is_in_capitals = re.sub(rb"(?<![A-Za-z])n|c(?![A-Za-z])", b"", outside).isupper()

    def kept(bracket: re.Match[bytes]) -> bytes:
        is_mark = re.search(rb"[\da-z]" if is_in_capitals else rb"\d", bracket[0])
        is_motif = _OF_A_MOTIF.fullmatch(text, max(0, bracket.start() - 1), bracket.end())
        return _MODIFIED if is_mark and not is_motif else bracket[0]

    peptide = _BRACKET.sub(kept, text)
    found = _NEIGHBOURS.fullmatch(peptide)
    if found and len(found[1].replace(_MODIFIED, b"")) >= _LEAST_RESIDUES:
        peptide = found[1]
    if peptide.startswith(b"_") and peptide.endswith(b"_"):
        peptide = peptide[1:-1]
    if is_in_capitals:  # among small letters, `n` and `c` are residues
        peptide = _TERMINI.sub(_MODIFIED, peptide)
    return _DASHES.sub(b"", peptide).replace(_MODIFIED, b"")
