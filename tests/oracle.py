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


def _fits(text, start, pattern, iupac):
    letters = text[start : start + len(pattern)]
    return len(letters) == len(pattern) and all(
        _matches(wanted, letter, iupac) for wanted, letter in zip(pattern, letters, strict=True)
    )


def _with_mismatches(text, head, middle, tail, limit, iupac):
    pattern = head + middle + tail
    if not limit and not iupac:
        yield from ((start, start + len(pattern), 0) for start in scan(text, pattern))
        return
    for start in range(len(text) - len(pattern) + 1):
        distance = sum(not _matches(p, text[start + i], iupac) for i, p in enumerate(pattern))
        end = start + len(pattern)
        ends = (start, head), (end - len(tail), tail)
        if distance <= limit and all(_fits(text, *each, iupac) for each in ends):
            yield start, end, distance


def _with_edits(text, head, middle, tail, limit, iupac):
    for start in range(len(text)):
        if not _fits(text, start, head, iupac):
            continue
        column, ends, first = list(range(len(middle) + 1)), [], start + len(head)
        for length, letter in enumerate([*text[first : first + len(middle) + limit], None]):
            if column[-1] <= limit and _fits(text, first + length, tail, iupac):
                ends.append((column[-1], abs(length - len(middle)), length))
            if letter is None or min(column) > limit:
                break
            before, column = column, [length + 1]
            for i, wanted in enumerate(middle):
                changed = before[i] + (not _matches(wanted, letter, iupac))
                column.append(min(changed, before[i + 1] + 1, column[i] + 1))
        if ends:
            distance, _, length = min(ends)
            yield start, first + length + len(tail), distance


def _valleys(hits, length):
    at = {start: (start, end, distance) for start, end, distance in hits}
    for start, end, distance in at.values():
        if distance == 0:
            yield start, end, distance
        elif start - 1 not in at or at[start - 1][2] > distance:
            stop = start
            while stop in at and at[stop][2] == distance:
                stop += 1
            if stop not in at or at[stop][2] > distance:
                run = [at[each] for each in range(start, stop)]
                yield min(run, key=lambda hit: abs(hit[1] - hit[0] - length))


def search(
    records, patterns, *, dna=True, both_strands=False, iupac=None, mismatches=0, edits=0,
    best=False, sites=False, exact_head=0, exact_tail=0, max_hits=None,
):  # fmt: skip
    """Rows of (pattern, record, start, end, strand, distance), in output order."""

    def find(text, parts):
        limit = (edits or mismatches) if parts[1] else 0
        codes = iupac
        if iupac is None:
            codes = dna and set("".join(parts)) != {"N"} and bool(set("".join(parts)) & set(CODES))
        hits = (_with_edits if edits else _with_mismatches)(text, *parts, limit, codes)
        return _valleys(hits, len("".join(parts))) if sites and edits else hits

    def on_minus_strand(text, parts):
        if sites and edits:  # the mirror image of the plus strand's in the reverse complement
            mirrored = find(reverse_complement(text), parts)
            return [(len(text) - end, len(text) - start, d) for start, end, d in mirrored]
        return find(text, [reverse_complement(part) for part in reversed(parts)])

    rows, strands = [], {1: find, -1: on_minus_strand} if both_strands else {1: find}
    for number, pattern in enumerate(patterns):
        cut = max(exact_head, len(pattern) - exact_tail)
        parts = [pattern[:exact_head], pattern[exact_head:cut], pattern[cut:]]
        found = [
            (number, record, stretch.start() + start, stretch.start() + end, strand, distance)
            for record, text in enumerate(records)
            for stretch in re.finditer("[ACGT]+" if dna else "(?s).+", text)
            for strand, on_strand in strands.items()
            for start, end, distance in on_strand(stretch.group(), parts)
        ]
        found.sort(key=lambda row: (row[1], row[2], -row[4], row[3]))
        least = min((row[5] for row in found), default=0)
        rows += [row for row in found if not best or row[5] == least][:max_hits]
    return rows


def matches(records, patterns, least, *, both_strands=False, max_hits=None):
    """Rows of (pattern, its start, its end, record, start, end, strand). No code is in a match."""

    def hits(stretch):
        strands = [(1, stretch), (-1, both_strands and reverse_complement(stretch))]
        found = [
            (record, start, -strand)
            for strand, wanted in strands[: 1 + both_strands]
            for record, text in enumerate(records)
            for start in scan(text, wanted)
        ]
        return [] if set(stretch) & set("NRY") else sorted(found)

    rows = []
    for number, pattern in enumerate(patterns):
        end = 0
        for first in range(len(pattern)):
            before, end = end, max(end, first)
            while end < len(pattern) and hits(pattern[first : end + 1]):
                end += 1
            if end > before and end - first >= least:
                found = hits(pattern[first:end])[:max_hits]
                rows += [(number, first, end, r, at, at + end - first, -s) for r, at, s in found]
    return rows


def products(records, pairs, max_size, **options):
    """Rows of (pair, record, start, end, strand, forward distance, reverse distance)."""
    rows = []
    for number, pair in enumerate(pairs):
        hits = search(records, pair, both_strands=True, iupac=True, **options)
        for primer, record, start, first_end, strand, distance in hits:
            for other, there, last_start, end, last_strand, last_distance in hits:
                faces = (other, there, strand, last_strand) == (1 - primer, record, 1, -1)
                if faces and last_start >= start and first_end <= end <= start + max_size:
                    distances = (distance, last_distance)[:: 1 - 2 * primer]
                    rows.append((number, record, start, end, 1 - 2 * primer, *distances))
    return sorted(rows, key=lambda row: (*row[:4], -row[4]))


def spell(reference, variants):
    """A haplotype and each letter's reference position, from sorted (start, REF, ALT)."""
    letters, origins, done = [], [], 0
    for start, ref, alt in variants:
        letters += reference[done:start] + alt
        origins += range(done, start)
        origins += [start + min(i, len(ref) - 1) for i in range(len(alt))]
        done = start + len(ref)
    return "".join(letters) + reference[done:], [*origins, *range(done, len(reference))]
