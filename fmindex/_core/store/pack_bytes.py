"""Packing a text of any bytes. It is put aside whole, for its alphabet shows only at its end."""

import hashlib
from collections.abc import Sequence

import numpy as np

from fmindex._core.plan import BuildOptions
from fmindex._core.text import SPARE_GROUPS
from fmindex._io.alphabet import SEPARATOR, Alphabet
from fmindex._io.text_files import TextFile, described
from fmindex._runtime.arrays import Array, Strings, pack_planes
from fmindex._runtime.errors import InputError, shown
from fmindex._runtime.report import Report
from fmindex._runtime.spool import Scratch, Spool
from fmindex._runtime.threads import Pool

from .container import Writer
from .names import first_twins

_PIECE = 1 << 18  # bytes; a multiple of 32


class PackedBytes:
    """As `PackedText`. Each file is a record, and the only gaps are the separators."""

    def __init__(
        self,
        files: Sequence[TextFile],
        options: BuildOptions,
        scratch: Scratch,
        pool: Pool,
        report: Report,
    ) -> None:
        names = [file.record_name for file in files]
        if twins := first_twins(range(len(names)), names.__getitem__):
            one, other = (files[number].name for number in twins)
            cause = f"the name {shown(names[twins[0]])} is taken by {one}"
            raise InputError(f"{other}: {cause}; rename one of the files")
        self._bytes, self._pool, self._names = Spool(scratch, np.uint8), pool, Strings.of(names)
        digest, present, held, starts = hashlib.sha256(), b"", bytearray(), [0]
        with report.progress("reading", "bytes") as advance:
            for file in files:
                for block in file.blocks:
                    present += bytes(set(block.translate(None, present)))
                    digest.update(block)
                    advance(len(block))
                    held += block
                    if len(held) >= _PIECE:
                        self._bytes.append(np.frombuffer(held, np.uint8))
                        held = bytearray()
                held.append(0)  # holds the separator's place
                starts.append(len(self._bytes) + len(held))
        self._bytes.append(np.frombuffer(held, np.uint8))
        if not present:
            raise InputError(f"{described(files)}: is empty, so there is nothing to index")
        if not files[0].is_lone:
            digest.update(repr((names, starts)).encode())
        self.alphabet = Alphabet(bytes(sorted(present)).decode("latin-1"), False, is_bytes=True)
        self.length, self.digest, self._starts = starts[-1], digest.digest(), np.array(starts)
        self.records = self.gaps = len(files)

    def write_text(self, writer: Writer) -> None:
        groups, bits = -(-self.length // 32) + SPARE_GROUPS, self.alphabet.bits
        code_of = self.alphabet.codes.clip(0).astype(np.uint8)

        def packed(piece: tuple[int, Array]) -> Array:
            start, letters = piece
            return pack_planes(code_of.take(letters), bits, min(_PIECE // 32, groups - start // 32))

        pieces = ((at, self._bytes.read(at, _PIECE)) for at in range(0, 32 * groups, _PIECE))
        writer.add_pieces(self._pool.map(packed, pieces))

    def write_records(self, writer: Writer) -> None:
        ends, marks = self._starts[1:], np.frombuffer(SEPARATOR * self.records, np.uint8)
        writer.add(self._starts, self._names.offsets, self._names.data, ends - 1, ends, marks)
