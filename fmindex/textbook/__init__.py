"""The ideas behind the index in plain Python, to be read and played with."""

from ._compressed_suffix_array import CompressedSuffixArray
from ._definitions import bwt, c_array, count, inverse_bwt, lf, occ, psi, run_lengths, suffix_array
from ._fm_index import FMIndex, SegmentedIndex

__all__ = [
    "CompressedSuffixArray",
    "FMIndex",
    "SegmentedIndex",
    "bwt",
    "c_array",
    "count",
    "inverse_bwt",
    "lf",
    "occ",
    "psi",
    "run_lengths",
    "suffix_array",
]
