"""Plain, slow answers to test against. Nothing here comes from the package."""

import re

CODES = {"R": "AG", "Y": "CT", "S": "CG", "W": "AT", "K": "GT", "M": "AC", "N": "ACGT"}
CODES |= {"B": "CGT", "D": "AGT", "H": "ACT", "V": "ACG"}
PAIRS = dict(zip("ACGTRYSWKMBDHVNX", "TGCAYRSWMKVHDBNX", strict=True))


def reverse_complement(pattern):
    return "".join(PAIRS[letter] for letter in reversed(pattern))


def scan(text, pattern):
    found, at = [], text.find(pattern)
    while at >= 0:
        found.append(at)
        at = text.find(pattern, at + 1)
    return found


def _matches(wanted, letter, iupac):
    return letter == wanted or (iupac and letter in CODES.get(wanted, ""))


def _with_mismatches(text, pattern, limit, iupac):
    if not limit and not iupac:
        yield from ((start, start + len(pattern), 0) for start in scan(text, pattern))
        return
    for start in range(len(text) - len(pattern) + 1):
        distance = sum(not _matches(p, text[start + i], iupac) for i, p in enumerate(pattern))
        if distance <= limit:
            yield start, start + len(pattern), distance


def _with_edits(text, pattern, limit, iupac):
    for start in range(len(text)):
        column, ends = list(range(len(pattern) + 1)), []
        for length, letter in enumerate(text[start : start + len(pattern) + limit], 1):
            before, column = column, [length]
            for i, wanted in enumerate(pattern):
                changed = before[i] + (not _matches(wanted, letter, iupac))
                column.append(min(changed, before[i + 1] + 1, column[i] + 1))
            ends.append((column[-1], abs(length - len(pattern)), length))
            if min(column) > limit:
                break
        distance, _, length = min(ends)
        if distance <= limit:
            yield start, start + length, distance


def search(
    records, patterns, *, dna=True, both_strands=False, iupac=False, mismatches=0, edits=0,
    best=False, max_hits=None,
):  # fmt: skip
    """Rows of (pattern, record, start, end, strand, distance), in output order."""
    find, rows = _with_edits if edits else _with_mismatches, []
    for number, pattern in enumerate(patterns):
        strands = {1: pattern} | ({-1: reverse_complement(pattern)} if both_strands else {})
        found = [
            (number, record, stretch.start() + start, stretch.start() + end, strand, distance)
            for record, text in enumerate(records)
            for stretch in re.finditer("[ACGT]+" if dna else ".+", text)
            for strand, query in strands.items()
            for start, end, distance in find(stretch.group(), query, edits or mismatches, iupac)
        ]
        found.sort(key=lambda row: (row[1], row[2], -row[4]))
        least = min((row[5] for row in found), default=0)
        rows += [row for row in found if not best or row[5] == least][:max_hits]
    return rows


def spell(reference, variants):
    """A haplotype and each letter's reference position, from sorted (start, REF, ALT)."""
    letters, origins, done = [], [], 0
    for start, ref, alt in variants:
        letters += reference[done:start] + alt
        origins += range(done, start)
        origins += [start + min(i, len(ref) - 1) for i in range(len(alt))]
        done = start + len(ref)
    return "".join(letters) + reference[done:], [*origins, *range(done, len(reference))]
