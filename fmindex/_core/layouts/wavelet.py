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

from typing import NamedTuple

import numpy as np

from fmindex._runtime.arrays import Array, offsets_of
from fmindex._runtime.bits import clamp

from .run_blocks import RunBlocks
from .wide_blocks import WideBlocks


class Wavelet(NamedTuple):
    digits: WideBlocks | RunBlocks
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
        """From two places in a node to those in its child."""
        low, high = self.digits.occ_pair(edge & 3, low, high)
        jump = self.jumps[edge]
        return clamp(low + jump, self.length), clamp(high + jump, self.length)

    def code_and_occ(self, row: int) -> tuple[int, int]:
        node = 0
        while node >= 0:
            digit, occ = self.digits.code_and_occ(row)
            row = clamp(occ + self.jumps[4 * node + digit], self.length)
            node = self.children[4 * node + digit]
        return ~node, row

    def fetch(self, row: int) -> None:
        self.digits.fetch(row)


def wavelet_of(
    digits: WideBlocks | RunBlocks, length: int, children: Array, jumps: Array, codes: int
) -> Wavelet:
    paths = paths_of(children.tolist(), codes)
    starts = offsets_of(np.array([len(path) for path in paths]))
    edges = np.array([edge for path in paths for edge in path])
    return Wavelet(digits, length, children, jumps, starts, edges)


def paths_of(children: list[int], codes: int) -> list[list[int]]:
    """The edges to each code. A child comes after its parent; a spare leaf repeats a code."""
    to_node: dict[int, list[int]] = {0: []}
    for edge, child in enumerate(children):
        to_node.setdefault(child, [*to_node[edge >> 2], edge])
    return [to_node[~code] for code in range(codes)]
