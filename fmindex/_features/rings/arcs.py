"""Reading round a ring. An *arc* is a part of a ring, which may run over its origin."""

from io import BytesIO
from threading import Lock

import numpy as np

from fmindex._core.layouts.layout import Layout, SegmentFile
from fmindex._core.letters import read_ranges
from fmindex._core.store.container import Container, Writer
from fmindex._core.store.texts import IndexedText, StoredText
from fmindex._core.text import SPARE_GROUPS
from fmindex._io.alphabet import NO_CODE
from fmindex._runtime.arrays import Array, Strings, offsets_of, pack_planes
from fmindex._runtime.threads import Pool

SEGMENT_SIZE = 1 << 24  # which bounds the memory of a sort


def ring_lengths(text: StoredText, records: Array) -> Array:
    return text.record_starts[records + 1] - 1 - text.record_starts[records]


def read_arcs(text: StoredText, records: Array, starts: Array, lengths: Array) -> Strings:
    """Read each arc in two parts: up to its record's end, and on from the record's start."""
    origins = text.record_starts[records]
    rings = ring_lengths(text, records)
    starts = starts % np.maximum(rings, 1)
    before_origin = np.minimum(lengths, rings - starts)
    firsts = np.column_stack([origins + starts, origins]).ravel()
    sizes = np.column_stack([before_origin, lengths - before_origin]).ravel()
    return Strings(read_ranges(text, firsts, firsts + sizes).data, offsets_of(lengths))


class Arcs(IndexedText):
    """This text in memory has arcs as records. A segment is indexed when it is first searched."""

    def __init__(self, text: StoredText, records: Array, starts: Array, lengths: Array) -> None:
        alphabet = text.alphabet
        letters = read_arcs(text, records, starts, lengths)
        codes = np.insert(alphabet.encode(letters.data), letters.offsets[1:], NO_CODE)
        layout = Layout(
            alphabet.letters,
            alphabet.is_dna,
            length=len(codes),
            records=len(records),
            segment_size=SEGMENT_SIZE,
            overlap=min(int(lengths.max()), SEGMENT_SIZE),
            sample_rate=Layout.usual_sample_rate,
            segments_per_file=1,
            is_bytes=alphabet.is_bytes,
            wavelet=alphabet.bits > 2,
        )
        words = pack_planes(codes.clip(0), alphabet.bits, -(-len(codes) // 32) + SPARE_GROUPS)
        edges = np.flatnonzero(np.diff(codes < 0, prepend=False, append=False))
        holes = edges[0::2], edges[1::2], np.zeros(len(edges) // 2, np.uint8)
        no_names = np.empty(0), np.empty(0)
        super().__init__(layout, [_held(words), _held(offsets_of(lengths + 1), *no_names, *holes)])
        self._built: dict[int, Container] = {}
        self._building = Lock()

    def segment_file(self, number: int) -> SegmentFile:
        from fmindex._core.build import build_segment
        from fmindex._core.plan import Plan

        plan = Plan(self.layout, 1, own_sorter=False, compiler_fits=True, helper_fits=False)
        with self._building:
            if number not in self._built:
                segment, _ = build_segment(self, number, plan, Pool(0), lambda done: None)
                self._built[number] = _held(*self.layout.arrays(segment))
        return self.layout.segment_file(number, self._built[number])


def _held(*arrays: Array) -> Container:
    """Write a file of an index into memory."""
    file = BytesIO()
    writer = Writer(file)
    writer.add(*arrays)
    writer.finish()
    return Container.of(file.getvalue())
