"""Compiling the kernels that a build needs after its sort, ahead of time."""

from random import Random

import numpy as np

from fmindex._io.alphabet import Alphabet
from fmindex._io.text_files import lone_text
from fmindex._runtime.jit import make_ready
from fmindex._runtime.report import Report
from fmindex._runtime.threads import Pool

from .build import build_in_memory
from .kmers import prepend_each_letter
from .layouts.samples import Samples
from .plan import LEAST_MEMORY, BuildOptions
from .sorter.lost_samples import Walker
from .store.texts import IndexedText


def miniature(alphabet: Alphabet, compact: bool) -> IndexedText:
    """A tiny index. Its arrays are of the same kinds as a large one's, and so are its kernels."""
    letters = alphabet.letters + "".join(Random(0).choices(alphabet.letters, k=1000))
    options = BuildOptions(memory=LEAST_MEMORY, threads=1, alphabet=alphabet.name, compact=compact)
    texts = lone_text(iter([letters.encode("latin-1")]), "the text")
    return build_in_memory(texts, options, Report()).reference


def make_finishing_ready(alphabet: Alphabet, own_sorter: bool) -> None:
    """Show each kernel its kind of arguments. None of them runs."""
    segment = miniature(alphabet, compact=False).segment(0)
    if own_sorter:
        assert isinstance(segment.samples, Samples)
        walker = Walker(segment, segment.samples, np.arange(3) == 1, Pool(0), make_ready)
        walker.overlap_rows(0)
        walker.all_samples(np.array([segment.rows - 1]))
    make_ready(prepend_each_letter, segment, segment.c_array, segment.c_array, (0, 0))
