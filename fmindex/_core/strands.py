"""Searching both strands. A *query* is a pattern on one strand.

The minus strand is searched with the pattern's reverse complement. Reversing all the letters of
n patterns at once gives those, so query 2n - 1 - p is the minus strand of pattern p.
"""

import numpy as np

from fmindex._io.alphabet import COMPLEMENT
from fmindex._runtime.arrays import Array, Strings


def with_minus_strands(patterns: Strings) -> Strings:
    data, offsets = patterns.data, patterns.offsets
    minus = np.frombuffer(data.tobytes().translate(COMPLEMENT), np.uint8)[::-1]
    return Strings(np.append(data, minus), np.append(offsets, 2 * len(data) - offsets[-2::-1]))


def pattern_and_strand(queries: Array, patterns: int) -> tuple[Array, Array]:
    is_minus = queries >= patterns
    return np.minimum(queries, 2 * patterns - 1 - queries), 1 - 2 * is_minus.view(np.int8)


def per_pattern(counts: Array, patterns: int) -> Array:
    """From a count for each query."""
    return counts if len(counts) == patterns else counts[:patterns] + counts[patterns:][::-1]
