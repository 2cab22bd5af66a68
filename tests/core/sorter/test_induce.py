"""Induced sorting alone: given the sorted suffixes, it must write every row of the BWT."""

from collections import defaultdict
from itertools import pairwise

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from fmindex._core.sorter import induce
from fmindex._runtime.jit import interpret

STRETCHES = st.one_of(
    st.text("ACGT", min_size=1, max_size=60),
    st.builds(str.__mul__, st.text("ACGT", min_size=1, max_size=7), st.integers(1, 70)),
)


def number(letters):
    return int("0" + letters.translate(str.maketrans("ACGT", "0123")), 4)


def word_of(text, position, is_ascending):
    """The position and the left context, as `words.py` lays them out. Inducing needs no key."""
    before, needed = text[:position].rpartition("$")[2], 1
    while is_ascending and needed < 5 and len(before) >= needed:
        if text[position - needed] < text[position - needed + 1]:
            break
        needed += 1
    top = 4 ** len(before) if len(before) < needed else 4**5
    return ((top + number(before[-needed:])) << 30) + position


def rows_with(bits):
    return np.flatnonzero(np.unpackbits(bits.copy().view(np.uint8), bitorder="little")).tolist()


@settings(max_examples=60)
@given(st.lists(STRETCHES, min_size=1, max_size=3), st.sampled_from([1, 3, 16]))
def test_induced_rows_are_those_of_a_plain_sort(stretches, rate):
    text = "$".join(stretches) + "$"
    sa = sorted(range(len(text)), key=lambda position: text[position:])
    bwt = [text[position - 1] for position in sa]
    sampled = [row for row, position in enumerate(sa) if position % rate == 0 or bwt[row] == "$"]
    prefixes = [text[position:].partition("$")[0][:6].ljust(6, "A") for position in sa]
    words = defaultdict(list)
    for position, prefix in zip(sa, prefixes, strict=True):
        ascents = [a < b for a, b in pairwise(prefix)]
        if ascents[0] or not any(ascents):
            slot = number(prefix[:2] + "AAAA" if ascents[0] else prefix)
            words[slot, ascents[0]].append(word_of(text, position, ascents[0]))

    first_rows = np.searchsorted([number(prefix) for prefix in prefixes], np.arange(4**6))
    blocks = len(text) // 32 + 1
    sizes = 4 * blocks, blocks, len(sampled), len(stretches), 1, len(text)
    to = induce.Destination(
        first_rows, np.searchsorted(sampled, first_rows), *(np.zeros(n, np.int32) for n in sizes)
    )
    for (slot, is_ascending), some in words.items():
        queue, rows = induce.room_for(len(some), rate)
        filled = interpret(induce.induce, np.array(some), slot, is_ascending, queue, rows)
        interpret(induce.put_in_place, rows, filled, to)

    for plane, letters in enumerate(["CT", "GT"]):
        assert rows_with(to.blocks[plane::4]) == [r for r, c in enumerate(bwt) if c in letters]
    assert sorted(to.end_rows) == [row for row, letter in enumerate(bwt) if letter == "$"]
    assert rows_with(to.marks) == sampled
    assert to.samples.tolist() == [sa[row] for row in sampled]
