"""Which primers are pairs: the columns of a table say so, or the names, or else the order."""

import re
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from fmindex._io.patterns import NO_PATTERNS, Patterns
from fmindex._io.sheets.headers import ROLE_OF
from fmindex._runtime.arrays import Array, Strings
from fmindex._runtime.errors import InputError, shown
from fmindex._runtime.report import Report, counted

_MOST_LISTED = 200  # names in one message; a tiling scheme for a virus has fewer

_Pair = tuple[int, int, bytes]  # the places of its forward and its reverse primer, and its name

_WORD = re.compile(rb"(?i:anti[-_ ]?sense|[a-z]+)")
_LAST_CAPITAL = re.compile(rb"(?<=[a-z])[A-Z][A-Za-z]{0,8}(?=\d*\Z)")  # the F of `coxintF1`
_JOINS = b" _-.:()"


class Role(NamedTuple):
    """A primer's name says this of it: `v_1_LEFT_alt2` is a forward primer of the stem `v_1`."""

    side: str | None  # forward, reverse or probe
    stem: bytes
    has_alt: bool = False


def role_of(name: bytes) -> Role:
    """Read a primer's name by its last word that is a role."""
    words = list(_WORD.finditer(name))
    for word in [*words[-1:], *_LAST_CAPITAL.finditer(name), *reversed(words)]:
        if side := ROLE_OF.get(word[0].lower().translate(None, _JOINS).decode()):
            before, after = name[: word.start()], name[word.end() :]
            stem = before.rstrip(_JOINS) or re.split(rb"(?i)[-_ .]alt\d*\Z", after)[0].strip(_JOINS)
            is_alternate = bool(before) and b"alt" in after.lower()
            return Role(side, stem, is_alternate or b"alt" in _WORD.findall(name.lower()))
    return Role(None, name)


def _whole_stems(roles: list[Role]) -> set[bytes]:
    """Return the stems that have both a forward and a reverse primer."""
    seen = {(role.side, role.stem) for role in roles}
    return {stem for side, stem in seen if side == "forward" and ("reverse", stem) in seen}


class PrimerPairs(NamedTuple):
    """These are the pairs to amplify with. Alternates make a primer a member of several."""

    primers: Patterns  # each once, in the order in which the pairs first need them
    members: Array  # a row for each pair: its forward and its reverse primer's place in `primers`
    named: Patterns  # each pair's name, with no letters
    how: str  # they were paired, for the summary

    def summary(self, counts: Array) -> str:
        """Say how the primers were paired, and which pairs have a count of no products."""
        said = f"{counted(len(counts), 'pair')}, {self.how}: {counted(counts.sum(), 'product')}"
        assert self.named.names is not None
        barren = [self.named.names[pair] for pair in np.flatnonzero(counts == 0).tolist()]
        return f"{said}; no product from {_listed(barren)}" if barren else said


def paired(batches: Iterable[Patterns], report: Report) -> PrimerPairs:
    """Pair these primers, and warn of those that can give no product."""
    batches = list(batches) or [NO_PATTERNS]
    letters = [primer for batch in batches for primer in batch.letters.tolist()]
    names = [
        batch.names[i] if batch.names else b"%d" % (batch.first + i + 1)
        for batch in batches
        for i in range(len(batch))
    ]
    file = batches[-1].file
    if batches[-1].are_pairs:
        pairs, how = _two_by_two(list(range(len(names))), names), "paired by row"
    else:
        pairs, how = _by_names(Patterns(Strings.of(letters), Strings.of(names), 0, file), report)
    lacking = [name for one, other, name in pairs if not (letters[one] and letters[other])]
    if lacking:
        report.warn(
            f"{counted(len(lacking), 'pair')} with an empty primer, so no product "
            f"(first: {shown(lacking[0])})"
        )
    places: dict[int, int] = {}
    members = [places.setdefault(primer, len(places)) for pair in pairs for primer in pair[:2]]
    used, their_names = (Strings.of([each[i] for i in places]) for each in (letters, names))
    return PrimerPairs(
        Patterns(used, their_names, 0, file),
        np.array(members, np.int64).reshape(-1, 2),
        Patterns(Strings.of([b""] * len(pairs)), Strings.of([name for _, _, name in pairs])),
        how,
    )


def _by_names(given: Patterns, report: Report) -> tuple[list[_Pair], str]:
    """Pair the primers of a list, and say how that was done."""
    assert given.names is not None
    names = given.names.tolist()
    roles = list(map(role_of, names))
    primers = [i for i, role in enumerate(roles) if role.side != "probe"]
    are_probes = [role.side == "probe" for role in roles]
    has_probes = are_probes[::2] != are_probes[1::2]  # and not two primers named P1 and P2
    if _whole_stems(roles) or (has_probes and primers and _are_mates(primers, roles)):
        return _by_roles(names, roles, given.file, report)
    places = defaultdict(list)
    for place, name in enumerate(names):
        places[name].append(place)
    if all(len(each) == 2 for each in places.values()):
        return [(one, other, name) for name, (one, other) in places.items()], "paired by name"
    remedy = "give each forward primer with its reverse"
    remedy += ", or name them as NAME_F and NAME_R" if given.file else ""
    for i in range(len(names)):
        if not given.letters[i] and given.file:  # a heading between rows would shift the pairs
            raise InputError(f"{given.describe(i)} has no primer; fill or remove its row")
        if i % 2 and roles[i].side == roles[i - 1].side and roles[i].side not in (None, "probe"):
            cause = f"and {shown(names[i])} are both {roles[i].side}, but are taken two by two"
            raise InputError(f"{given.describe(i - 1)} {cause}; {remedy}")
    if len(names) % 2:
        cause = "has no mate, as primers are taken two by two"
        raise InputError(f"{given.describe(len(names) - 1)} {cause}; {remedy}")
    return _two_by_two(list(range(len(names))), names), "paired two by two"


def _by_roles(
    names: list[bytes], roles: list[Role], file: str | None, report: Report
) -> tuple[list[_Pair], str]:
    """Pair primers of which some stem has both roles, and say how that was done."""
    primers = [i for i, role in enumerate(roles) if role.side != "probe"]
    probes = [name for name, role in zip(names, roles, strict=True) if role.side == "probe"]
    left_out = f", without {counted(len(probes), 'probe')} ({_listed(probes)})" if probes else ""
    stems = [roles[primer].stem for primer in primers]
    is_in_order = _are_mates(primers, roles) and stems[::2] == stems[1::2]
    if is_in_order and not any(role.has_alt for role in roles):
        return _two_by_two(primers, names), f"paired two by two, as their names agree{left_out}"

    whole = _whole_stems(roles)
    pairs = _within_stems(names, roles, whole)
    how = "paired by name"
    left_over = [i for i in primers if not roles[i].side or roles[i].stem not in whole]
    with_role = [i for i in left_over if roles[i].side]
    if with_role and _are_mates(with_role, roles):
        for one, other, _ in _two_by_two(with_role, names):
            forward, reverse = (one, other) if roles[one].side == "forward" else (other, one)
            pairs.append((forward, reverse, names[forward]))
        how += f", but two by two for {_listed([names[i] for i in with_role])}"
        left_over = [i for i in left_over if not roles[i].side]
    if left_over:
        report.warn(
            f"{file}: left out {counted(len(left_over), 'primer')} with no mate: "
            f"{_listed([names[i] for i in left_over])}; name mates alike, as NAME_F and NAME_R"
        )
    return sorted(pairs), how + left_out


def _within_stems(names: list[bytes], roles: list[Role], stems: set[bytes]) -> list[_Pair]:
    """Pair each forward primer of these stems with each reverse primer of its stem."""
    reverses = defaultdict(list)
    for primer, role in enumerate(roles):
        if role.side == "reverse":
            reverses[role.stem].append(primer)
    pairs = []
    for forward, role in enumerate(roles):
        if role.side == "forward" and role.stem in stems:
            mates = reverses[role.stem]
            for reverse in mates:
                ending = b"+" + names[reverse] if len(mates) > 1 else b""
                pairs.append((forward, reverse, names[forward] + ending))
    return pairs


def _two_by_two(primers: list[int], names: list[bytes]) -> list[_Pair]:
    """Pair neighbours. The first of each two counts as forward, and names the pair."""
    return [(a, b, names[a]) for a, b in zip(primers[::2], primers[1::2], strict=True)]


def _are_mates(primers: list[int], roles: list[Role]) -> bool:
    """Tell whether taking these primers two by two gives each a mate of the other role."""
    sides = [roles[primer].side for primer in primers]
    return all({*sides[i : i + 2]} == {"forward", "reverse"} for i in range(0, len(sides), 2))


def _listed(names: list[bytes]) -> str:
    more = len(names) - _MOST_LISTED
    return ", ".join(map(shown, names[:_MOST_LISTED])) + (f" and {more:,} more" if more > 0 else "")
