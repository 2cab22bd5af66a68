"""Building the wavelet tree of a BWT that is given as bit planes."""

import heapq

import numpy as np

from fmindex._runtime.arrays import Array, offsets_of, pack_planes, unpack_planes
from fmindex._runtime.threads import Pool

from .digits import coded
from .wavelet import Wavelet, paths_of, wavelet_of

_STEP = 1 << 18  # rows that one task takes


def wavelet_tree(
    planes: Array, rows: int, end_rows: Array, totals: Array, may_be_runs: bool, pool: Pool
) -> Wavelet:
    """`totals` says how often each code occurs. A `$` holds code 0, but is not counted."""
    children, sizes = _huffman(totals.tolist())
    starts = offsets_of(sizes.sum(axis=1))  # of the nodes
    starts[1:] += len(end_rows)  # these take a place in the root, and go no deeper
    length, paths = int(starts[-1]), paths_of(children.tolist(), len(totals))
    jumps = np.where(children > 0, starts[children.clip(0)], 0) - (sizes.cumsum(0) - sizes).ravel()
    planes = _digit_planes(planes, rows, end_rows, paths, starts, pool)
    digits = coded(planes, length, end_rows, may_be_runs, pool)
    return wavelet_of(digits, length, children, jumps.astype(np.int32), len(totals))


def _huffman(totals: list[int]) -> tuple[Array, Array]:
    """The child at each edge, and for each node the rows that take each of its edges.

    The four rarest are joined, again and again.
    """
    count = -(-(len(totals) - 1) // 3)
    spare = 3 * count + 1 - len(totals)  # leaves, which repeat the last code at the last edges
    heap = [(total, code, ~code) for code, total in enumerate(totals)]
    heapq.heapify(heap)
    children, sizes = np.full((count, 4), -len(totals), np.int32), np.zeros((count, 4), np.int64)
    for node in reversed(range(count)):
        for digit in range(4 - spare):
            sizes[node, digit], _, children[node, digit] = heapq.heappop(heap)
        heapq.heappush(heap, (int(sizes[node].sum()), len(totals) + count - node, node))
        spare = 0
    return children.ravel(), sizes


def _digit_planes(
    planes: Array, rows: int, end_rows: Array, paths: list[list[int]], starts: Array, pool: Pool
) -> Array:
    tables = np.zeros((len(starts) - 1, 256), np.uint8)  # for each node, each code's digit
    below: dict[int, dict[int, int]] = {}  # for each node, the nodes that its digits lead to
    for code, path in enumerate(paths):
        for depth, edge in enumerate(path):
            tables[edge >> 2, code] = edge & 3
            if depth:
                below.setdefault(path[depth - 1] >> 2, {})[path[depth - 1] & 3] = edge >> 2

    def spell(first: int) -> list[tuple[int, Array]]:
        """What some rows add to each node."""
        codes = unpack_planes(planes[first >> 5 : first + _STEP >> 5])[: rows - first]
        low, high = end_rows.searchsorted(np.array([first, first + len(codes)], np.int32))
        ends, waiting, done = end_rows[low:high] - first, [(0, codes)], []
        for node, codes in waiting:
            digits = tables[node].take(codes)
            done.append((node, digits))
            if node == 0:
                digits[ends] = 4
            for digit, child in below.get(node, {}).items():
                if len(some := codes.take(np.flatnonzero(digits == digit))):
                    waiting.append((child, some))
        done[0][1][ends] = 0
        return done

    digits, cursors = np.zeros(starts[-1] + 1, np.uint8), starts.tolist()
    for added in pool.map(spell, range(0, rows, _STEP)):
        for node, more in added:
            digits[cursors[node] : cursors[node] + len(more)] = more
            cursors[node] += len(more)
    pieces = (digits[first : first + _STEP] for first in range(0, len(digits), _STEP))
    return np.concatenate(list(pool.map(lambda piece: pack_planes(piece, 2), pieces)))
