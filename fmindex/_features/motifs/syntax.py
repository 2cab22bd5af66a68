"""Reading a motif, in PROSITE's spelling or a regular expression's, into its elements.

An *element* is a set of letters with a count. It takes so many letters or, if it is *optional*, up
to so many. So `C-x(2,4)-[ST]` is C, any letter, any letter, up to 2 of any letter, and S or T.
"""

import re
from typing import NamedTuple

from fmindex._io.alphabet import ANY_CASE_LETTERS
from fmindex._runtime.errors import option, shown

from .letter_sets import SetMaker

MOST_COUNT = 10_000
LONGEST_SEED = 64  # letters. A count up to this is written out, so that a seed may hold it.
AT_START, AT_END = 1, 2  # the bits of a motif's anchors
_MOST_BITS = 1 << 28  # that `shift_and.py` may keep for one motif

_CHARACTER = rb"[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}"
_COUNT = rb"(?P<count>\?|\{\d+(?:,\d+)?\}%b)?"
_IN_LETTERS = re.compile(
    rb"(?:(?P<any>[xX.])|(?P<plain>[A-Za-z])|\[(?P<not>\^)?(?P<class>[A-Za-z*-]+)\]"
    rb"|\{(?P<none>[A-Za-z*]+)\})" + _COUNT % rb"|\(\d+(?:,\d+)?\)" + rb"(?:-(?=.))?"
)
_IN_BYTES = re.compile(
    rb"(?:(?P<any>\.)|\[(?P<not>\^|(?!\^))(?P<class>(?:\\.|[^\\])(?:\\.|[^]\\])*)\]"
    + rb"|(?:\\|(?![\[\\^$*+?|(){]))(?P<plain>%b|.))" % _CHARACTER
    + _COUNT % b"",
    re.DOTALL,
)
_IN_CLASS = re.compile(rb"\\?(.)(?:-\\?(.))?", re.DOTALL)
# In letters, the first group is a letter that each hit needs, which no bracket or count excuses.
NEEDED = re.compile(rb"\[[^]]*\]|\{[^}]*\}|[xX]|[A-Za-z](?=\?|[({]0+[,)}])|([A-Za-z])")
_REMEDIES = {
    b"*+": "give a count with a limit, such as {1,50}",
    b"|": "give each alternative as a motif of its own",
    b"()": "a motif has no groups, and a count such as {2,4} follows one element",
    b"[]{}": "a class is written [ST] or [^P], and a count {3} or {2,4}",
    b"<>^$": "a start may stand only first, and an end only last",
}


class BadMotif(Exception):
    """The message says what is wrong with a motif, and what to do."""


class Element(NamedTuple):
    letter_set: int
    times: int
    is_optional: bool


def parse(
    motif: bytes, is_bytes: bool, on_rings: bool, sets: SetMaker
) -> tuple[list[Element], int]:
    """Give a motif's elements and its anchors."""
    if not is_bytes and b"-" in re.sub(rb"\[[^]]*\]", b"", motif):
        motif = motif.removesuffix(b".")  # PROSITE's full stop
    starts, ends = ((b"^",), (b"$",)) if is_bytes else ((b"^", b"<"), (b"$", b">"))
    at = int(motif.startswith(starts))
    anchors = AT_START * at
    elements: list[Element] = []
    while at < len(motif) and motif[at:] not in ends:
        if not (found := (_IN_BYTES if is_bytes else _IN_LETTERS).match(motif, at)):
            byte = motif[at : at + 1]
            remedy = next((text for key, text in _REMEDIES.items() if byte in key), "remove it")
            plain = ", or put \\ before it" * is_bytes
            cause = f"{shown(byte)} cannot stand at place {at + 1} of a motif"
            raise BadMotif(f"{cause}; {remedy}{plain}")
        least, most = _counts(found["count"])
        for letter_set in _sets(found, is_bytes, sets):
            needed = [1] * least if least <= LONGEST_SEED else [least]
            elements += [Element(letter_set, times, False) for times in needed]
            elements += [Element(letter_set, most - least, True)] * (most > least)
        at = found.end()
    anchors |= AT_END * (at < len(motif))
    shortest, longest, gaps = measures(elements)
    if motif and not shortest:
        raise BadMotif("this motif matches even where there is no letter; make it need one")
    if anchors and on_rings:
        raise BadMotif(f"a ring has no start and no end; drop the anchor, or {option('circular')}")
    if (2 * gaps + 20) * longest > _MOST_BITS:
        raise BadMotif(f"a motif of {longest:,} letters and {gaps:,} gaps is too large; cut it up")
    return elements, anchors


def measures(elements: list[Element]) -> tuple[int, int, int]:
    """Give the fewest and the most letters that these elements take, and how many are optional."""
    gaps = [each.times for each in elements if each.is_optional]
    longest = sum(each.times for each in elements)
    return longest - sum(gaps), longest, len(gaps)


def _counts(count: bytes | None) -> tuple[int, int]:
    """Give the fewest and the most times that an element stands."""
    if count is None or count == b"?":
        return int(count is None), 1
    numbers = [int(digits.lstrip(b"0")[:9] or 0) for digits in count[1:-1].split(b",")]
    if max(numbers) > MOST_COUNT:
        raise BadMotif(f"the count {shown(count)} is past the limit of {MOST_COUNT:,}; lower it")
    if numbers[0] > numbers[-1]:
        raise BadMotif(f"the count {shown(count)} falls; write the smaller number first")
    return numbers[0], numbers[-1]


def _sets(found: re.Match[bytes], is_bytes: bool, sets: SetMaker) -> list[int]:
    """Give an element's set, or one for each byte of a character."""
    if found["any"]:
        return [sets.of_class(b"", True)]
    if (found["class"] or found["count"]) and re.search(_CHARACTER, found[0]):
        raise BadMotif(
            f"{shown(found[0])} holds a character of several bytes, but a class or a count takes "
            "one byte; give each spelling as a motif of its own"
        )
    if found["plain"]:
        return sets.of_text(found["plain"])
    letters = b""
    for first, last in _IN_CLASS.findall(found["class"] or found["none"]):
        members = bytes(range(first[0], (last or first)[0] + 1))
        if not members or (not is_bytes and members.translate(None, ANY_CASE_LETTERS)):
            raise BadMotif(f"{shown(found[0])} has a bad range; write one such as [A-F]")
        letters += members
    return [sets.of_class(letters, bool(found["not"]) or not found["class"])]
