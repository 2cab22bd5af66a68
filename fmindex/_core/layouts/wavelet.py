"""The BWT of any alphabet as a wavelet tree of two-bit digits.

Each code is spelled as a path of digits, a short one if it is common. The root lists the first
digit of each row's code. Its child d lists the second digits of the rows whose first is d, and
so on. So Occ of a digit in a node is the row's place in the child, and in a leaf it is Occ of
the code. With a = 0, b = 1, c = 2, d = 30 and e = 31:

    BWT       a d b e d c        Occ(d, 5): three 3s stand above place 5 in the root,
    root      0 3 1 3 3 2                   and two 0s above place 3 in its child.
    child 3   0 1 0

The nodes lie end to end in one sequence of digits, the root first. An *edge* is 4 * node + digit.
Four letters need no tree: their codes are digits as they are.
"""

import heapq
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from fmindex._core.lanes import (
    AT,
    DEPTH,
    HIGH,
    LANE,
    LOW,
    QUERY,
    SEARCHES,
    START,
    EarlyStop,
    Ranges,
    begin,
    end,
    go_on,
    goes_on,
)
from fmindex._core.segment import Segment
from fmindex._core.text import Queries
from fmindex._io.alphabet import Planes
from fmindex._runtime.arrays import Array, offsets_of, pack_planes, unpack_planes, within
from fmindex._runtime.bits import bounded
from fmindex._runtime.threads import Pool

from .protocols import Bwt, Coding, StoredArrays
from .run_blocks import RUNS_OR_WIDE_BLOCKS, load_digits, smallest
from .wide_blocks import wide_blocks


class Wavelet(NamedTuple):
    digits: Bwt
    rows: int
    length: int  # of `digits`
    children: Array  # for each edge, its node; or, if it ends in a leaf, ~code
    jumps: Array  # for each edge, what to add to Occ in `digits` to get the place in its child
    path_starts: Array  # for each code, in `paths`
    paths: Array  # the edges from the root to each code

    def occ(self, code: int, row: int) -> int:
        return self.occ_pair(code, row, row)[0]

    def occ_pair(self, code: int, low: int, high: int) -> tuple[int, int]:
        for i in range(self.path_starts[code], self.path_starts[code + 1]):
            low, high = self.down(self.paths[i], low, high)
        return low, high

    def down(self, edge: int, low: int, high: int) -> tuple[int, int]:
        """Follow an edge, from two places in a node to the same two in its child."""
        low, high = self.digits.occ_pair(edge & 3, low, high)
        jump = self.jumps[edge]
        return bounded(low + jump, self.length), bounded(high + jump, self.length)

    def code_and_occ(self, row: int) -> tuple[int, int]:
        node = 0
        while node >= 0:
            digit, occ = self.digits.code_and_occ(row)
            row = bounded(occ + self.jumps[4 * node + digit], self.length)
            node = self.children[4 * node + digit]
        return ~node, row

    def fetch(self, row: int) -> None:
        self.digits.fetch(row)

    @property
    def lanes(self) -> Callable[..., None]:
        """Give the kernel that searches a wavelet tree, in place of `search_in_lanes`."""
        return search_by_digits

    @property
    def step_weight(self) -> float:
        return self.digits.step_weight * self.length / self.rows

    def arrays(self, rows: int) -> dict[str, Array]:
        return {"children": self.children, "jumps": self.jumps} | self.digits.arrays(self.length)

    @staticmethod
    def load(file: StoredArrays, rows: int, planes: Planes) -> "Wavelet":
        codes = 2 ** len(planes)
        digits, length = load_digits(file, rows)
        edges = 4 * -(-(codes - 1) // 3)
        # A copy, since every step down must stay a step down whatever becomes of the file.
        children = file.array("children", edges).copy()
        file.require(((children > np.arange(edges) >> 2) | (children < 0)).all())
        file.require(set(children.tolist()) == {*range(-codes, edges // 4)} - {0})
        return wavelet_of(digits, rows, length, children, file.array("jumps", edges), codes)


def wavelet_of(
    digits: Bwt, rows: int, length: int, children: Array, jumps: Array, codes: int
) -> Wavelet:
    """Make a tree from its stored arrays, adding the path to each code."""
    paths = paths_of(children.tolist(), codes)
    starts = offsets_of(np.array([len(path) for path in paths]))
    edges = np.array([edge for path in paths for edge in path])
    return Wavelet(digits, rows, length, children, jumps, starts, edges)


def paths_of(children: list[int], codes: int) -> list[list[int]]:
    """List the edges from the root to each code.

    A child comes after its parent. A spare leaf repeats a code, and is passed over.
    """
    to_node: dict[int, list[int]] = {0: []}
    for edge, child in enumerate(children):
        to_node.setdefault(child, [*to_node[edge >> 2], edge])
    return [to_node[~code] for code in range(codes)]


def search_by_digits(
    segment: Segment, queries: Queries, stop: EarlyStop, lanes: Array, ranges: Ranges
) -> None:
    """Search backward in a wavelet tree, as `search_in_lanes` of `lanes.py` does in blocks.

    Each digit of a letter reads another block, so a lane's turn is one digit, and not one letter.
    Between two letters a lane's range is one of rows; within a letter, of places in a node.
    That is twice as fast as the general kernel.
    """
    tree: Wavelet = segment.bwt  # type: ignore[assignment]
    for first in range(0, len(queries.starts), SEARCHES):
        stop_lane = begin(segment, queries, first, lanes, ranges)
        for lane in range(0, stop_lane, LANE):
            lanes[lane + DEPTH] = 0
        while stop_lane:
            for lane in range(stop_lane - LANE, -1, -LANE):
                at = lanes[lane + AT]
                depth = lanes[lane + DEPTH]
                code = queries.codes[at - 1]
                on_path = tree.path_starts[code] + depth
                low, high = tree.down(tree.paths[on_path], lanes[lane + LOW], lanes[lane + HIGH])
                is_last = (on_path + 1 == tree.path_starts[code + 1]) | (low >= high)
                # `is_last` multiplies, since a branch would be mispredicted at every other letter.
                first_row = segment.c_array[code] * is_last
                most = tree.length + (segment.rows - tree.length) * is_last
                low, high = bounded(first_row + low, most), bounded(first_row + high, most)
                at -= is_last
                lanes[lane + DEPTH] = (depth + 1) * (not is_last)
                left = at - lanes[lane + START]
                matched = queries.ends[lanes[lane + QUERY]] - at
                if goes_on(stop, matched * is_last, high - low, left):
                    go_on(segment, lanes, lane, low, high, at)
                else:
                    stop_lane = end(lanes, lane, stop_lane, low, high, left, ranges)


def wavelet_tree(
    code_digits: Callable[..., Bwt], planes: Array, rows: int, end_rows: Array, pool: Pool
) -> Wavelet:
    """Build the tree of a BWT that is given as bit planes. `code_digits` gives its digits Occ."""

    def count(some: slice) -> Array:
        codes = unpack_planes(planes[some.start >> 5 : some.stop >> 5])[: rows - some.start]
        return np.bincount(codes, minlength=2 ** planes.shape[1])

    totals = np.sum(pool.each(count, pool.lots(rows)), axis=0)
    totals[0] -= len(end_rows)  # a `$` holds code 0, but is not counted
    children, sizes = _huffman(totals.tolist())
    starts = offsets_of(sizes.sum(axis=1))  # of the nodes
    starts[1:] += len(end_rows)  # these take a place in the root, and go no deeper
    length = int(starts[-1])
    jumps = np.where(children > 0, starts[children.clip(0)], 0) - (sizes.cumsum(0) - sizes).ravel()
    planes = _digit_planes(planes, rows, end_rows, children.tolist(), starts, pool)
    digits = code_digits(planes, length, end_rows, pool)
    return wavelet_of(digits, rows, length, children, jumps.astype(np.int32), len(totals))


def _huffman(totals: list[int]) -> tuple[Array, Array]:
    """Shape the tree as a Huffman code does: join the four rarest, again and again.

    Returns the child at each edge, and for each node how many rows take each of its edges.
    """
    count = -(-(len(totals) - 1) // 3)
    spare = 3 * count + 1 - len(totals)  # leaves, which repeat the last code at the last edges
    heap = [(total, code, ~code) for code, total in enumerate(totals)]
    heapq.heapify(heap)
    children = np.full((count, 4), -len(totals), np.int32)
    sizes = np.zeros((count, 4), np.int64)
    for node in reversed(range(count)):
        for digit in range(4 - spare):
            sizes[node, digit], _, children[node, digit] = heapq.heappop(heap)
        heapq.heappush(heap, (int(sizes[node].sum()), len(totals) + count - node, node))
        spare = 0
    return children.ravel(), sizes


def _digit_planes(
    planes: Array, rows: int, end_rows: Array, children: list[int], starts: Array, pool: Pool
) -> Array:
    """Spell each row's code in digits. Returns those of all nodes end to end, as bit planes."""
    tables = np.zeros((len(starts) - 1, 256), np.uint8)  # for each node, each code's digit
    for code, path in enumerate(paths_of(children, 2 ** planes.shape[1])):
        for edge in path:
            tables[edge >> 2, code] = edge & 3

    def spell(first: int) -> list[tuple[int, Array]]:
        """List the digits that one task's rows add to each node."""
        codes = unpack_planes(planes[first >> 5 : first + pool.lot_size >> 5])[: rows - first]
        ends = within(end_rows, first, first + len(codes))
        waiting = [(0, codes)]  # each node, with the codes that reach it
        done = []
        for node, codes in waiting:
            digits = tables[node].take(codes)
            done.append((node, digits))
            if node == 0:
                digits[ends] = 4  # for the moment, so that no child takes a `$`
            for digit, child in enumerate(children[4 * node : 4 * node + 4]):
                if child > 0 and len(some := codes.compress(digits == digit)):
                    waiting.append((child, some))
        done[0][1][ends] = 0
        return done

    digits = np.zeros(starts[-1] + 1, np.uint8)
    cursors = starts.tolist()
    for added in pool.map(spell, range(0, rows, pool.lot_size)):
        for node, more in added:
            digits[cursors[node] : cursors[node] + len(more)] = more
            cursors[node] += len(more)
    packed = pool.each(lambda some: pack_planes(digits[some], 2), pool.lots(len(digits)))
    return np.concatenate(packed)


_NAMES = f"children jumps {RUNS_OR_WIDE_BLOCKS.names}"
WAVELET = Coding(_NAMES, partial(wavelet_tree, wide_blocks), Wavelet.load)
SMALLEST_WAVELET = Coding(_NAMES, partial(wavelet_tree, smallest), Wavelet.load)
