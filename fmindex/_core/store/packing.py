"""Packing a text into bit planes, as it streams by.

The alphabet is known only at the text's end. So each piece is first put aside as if it were
DNA, with its other letters beside it. If it is DNA, those planes are final.
"""

import hashlib
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fmindex._core.plan import BuildOptions
from fmindex._core.text import SPARE_GROUPS
from fmindex._io.alphabet import DNA, GAP_MARKS, LETTERS, SEPARATOR, Alphabet, looks_like_dna
from fmindex._io.text_files import TextFile, TextFiles
from fmindex._runtime.arrays import Array, pack_bits, pack_planes, unpack_planes
from fmindex._runtime.errors import InputError
from fmindex._runtime.report import Report, counted
from fmindex._runtime.spool import Scratch, Spool
from fmindex._runtime.threads import Pool

from .container import Writer
from .names import RecordNames

PIECE_LETTERS = 1 << 20  # a multiple of 32
_CASE_BIT = 0x20
_COUNTED_AT_ONCE = 1 << 16  # bincount makes 8 bytes of each letter


class _PackedPiece(NamedTuple):
    length: int
    words: Array  # two planes: right for A, C, G, T and U
    flags: Array  # a bit for each letter other than A, C, G and T; empty if there is none
    others: Array  # what they are
    separators: Array  # the places of those that end a record
    counts: Array  # of each upper-case byte
    digest: bytes


class PackedText:
    """A whole text, waiting in scratch files to be written into an index."""

    def __init__(
        self,
        files: Sequence[TextFile],
        options: BuildOptions,
        scratch: Scratch,
        pool: Pool,
        report: Report,
    ) -> None:
        self.length, reader = 0, TextFiles(files, options.names)
        self._names = RecordNames(scratch, reader)
        self._words, self._other_flags = Spool(scratch, np.int32), Spool(scratch, np.int32)
        self._others, self._gap_letters = Spool(scratch, np.uint8), Spool(scratch, np.uint8)
        self._record_starts, *self._gap_bounds = (Spool(scratch, np.int64) for _ in range(3))
        self._record_starts.append([0])
        self._other_counts: list[int] = []
        self._digest = hashlib.sha256()
        counts = np.zeros(256, np.int64)
        with report.progress("reading", "letters") as advance:
            for piece in pool.map(_as_if_dna, self._pieces(reader, options.ungap, pool)):
                self._put_aside(piece)
                counts += piece.counts
                advance(piece.length)
        counts[ord(SEPARATOR)] = 0
        self._names.check_all_differ()
        self.records = len(self._names)
        self.alphabet = _choose_alphabet(reader, counts, options.alphabet)
        reader.warn(report, self.alphabet.is_dna)
        if marks := int(counts[list(GAP_MARKS)].sum()):
            report.warn(
                f"{reader.name} has {counted(marks, 'gap')} (- or .), which no hit crosses; if "
                "this is an alignment, build with --ungap to drop them"
            )
        for start, flags, others in self._each_pieces_others():
            self._add_gaps(start, flags, others)
        for spool in self._names.names.offsets, self._names.names.letters:
            for names in spool.pieces():
                self._digest.update(names.data)

    @property
    def gaps(self) -> int:
        return len(self._gap_letters)

    @property
    def digest(self) -> bytes:
        return self._digest.digest()

    def write_text(self, writer: Writer) -> None:
        spare = np.zeros(SPARE_GROUPS * self.alphabet.bits, np.int32)
        words = self._words.pieces() if self.alphabet.is_dna else self._recoded()
        writer.add_pieces(piece for pieces in (words, [spare]) for piece in pieces)

    def write_records(self, writer: Writer) -> None:
        names = self._names.names.offsets, self._names.names.letters
        for spool in self._record_starts, *names, *self._gap_bounds, self._gap_letters:
            writer.add_pieces(spool.pieces())

    def _pieces(self, reader: TextFiles, ungap: bool, pool: Pool) -> Iterator[list[Array]]:
        """The parts of each piece. Joining them is left to the pool."""
        held: list[Array] = []
        size = 0
        for letters, headers in reader.pieces(pool):
            if headers.names:
                self._names.add(headers)
            if ungap:
                letters = np.frombuffer(letters.tobytes().translate(None, GAP_MARKS), np.uint8)
            while size + len(letters) >= PIECE_LETTERS:
                yield [*held, letters[: PIECE_LETTERS - size]]
                held, size, letters = [], 0, letters[PIECE_LETTERS - size :]
            if len(letters):
                held.append(letters)
                size += len(letters)
        if size:
            yield held

    def _put_aside(self, piece: _PackedPiece) -> None:
        self._words.append(piece.words)
        self._other_counts.append(len(piece.others))
        if len(piece.others):
            self._other_flags.append(piece.flags)
            self._others.append(piece.others)
            self._record_starts.append(self.length + piece.separators + 1)
        self._digest.update(piece.digest)
        self.length += piece.length

    def _each_pieces_others(self) -> Iterator[tuple[int, Array, Array]]:
        """For each piece: where it starts, and the flags and letters other than A, C, G, T."""
        flags_read = others_read = 0
        for number, count in enumerate(self._other_counts):
            flags = self._other_flags.read(flags_read, PIECE_LETTERS // 32 if count else 0)
            yield number * PIECE_LETTERS, flags, self._others.read(others_read, count)
            flags_read, others_read = flags_read + len(flags), others_read + count

    def _add_gaps(self, start: int, flags: Array, others: Array) -> None:
        """List the runs of one letter that the alphabet lacks."""
        lacking = self.alphabet.encode(others) < 0
        if lacking.any():
            letters = np.zeros(PIECE_LETTERS + 2, np.uint8)  # with a zero before and after
            letters[1:-1][_mask(flags)] = others * lacking
            bounds = np.flatnonzero(letters[1:] != letters[:-1])
            starts, stops = bounds[letters[1:][bounds] > 0], bounds[letters[bounds] > 0]
            self._gap_bounds[0].append(start + starts)
            self._gap_bounds[1].append(start + stops)
            self._gap_letters.append(letters[1:][starts])

    def _recoded(self) -> Iterator[Array]:
        for start, flags, others in self._each_pieces_others():
            words = self._words.read(start // 16, PIECE_LETTERS // 16).reshape(-1, 2)
            letters = DNA.decode(unpack_planes(words)[: self.length - start])
            if len(others):
                letters[_mask(flags)[: len(letters)]] = others
            yield pack_planes(np.maximum(self.alphabet.encode(letters), 0), self.alphabet.bits)


def _mask(flags: Array) -> Array:
    return np.unpackbits(flags.view(np.uint8), bitorder="little").view(bool)


def _as_if_dna(parts: list[Array]) -> _PackedPiece:
    upper = _upper_case(parts)
    length, groups = len(upper), -(-len(upper) // 32)
    planes = np.stack([pack_bits(upper == base, groups + groups % 2) for base in b"ACGT"])
    a, c, g, t = planes[:, :groups]
    counts = np.zeros(256, np.int64)
    counts[list(b"ACGT")] = np.bitwise_count(planes.view(np.uint64)).sum(axis=1, dtype=np.int32)
    flags, others, separators = np.empty(0, np.int32), np.empty(0, np.uint8), np.empty(0, np.int64)
    if counts.sum() < length:
        is_other = _mask(~(a | c | g | t))[:length]
        flags, others = pack_bits(is_other, PIECE_LETTERS // 32), upper[is_other]
        others |= (others < ord("A")) * np.uint8(_CASE_BIT)  # marks get theirs back
        for start in range(0, len(others), _COUNTED_AT_ONCE):
            counts += np.bincount(others[start : start + _COUNTED_AT_ONCE], minlength=256)
    if counts[ord(SEPARATOR)]:
        separators = np.flatnonzero(upper == ord(SEPARATOR) - _CASE_BIT)
    if counts[ord("U")]:
        t = t | pack_bits(upper == ord("U"), groups)
    words = np.column_stack([c | t, g | t])
    digest = hashlib.sha256()
    for array in words, flags, others:
        digest.update(array.data)
    return _PackedPiece(length, words, flags, others, separators, counts, digest.digest())


def _upper_case(parts: list[Array]) -> Array:
    """The parts end to end, each byte without its case bit. Marks such as `*` lose it too."""
    upper, start = np.empty(sum(map(len, parts)), np.uint8), 0
    for part in parts:
        np.bitwise_and(part, 0xFF - _CASE_BIT, out=upper[start : start + len(part)])
        start += len(part)
    return upper


def _choose_alphabet(reader: TextFiles, counts: Array, chosen: str | None) -> Alphabet:
    letters = bytes(letter for letter in LETTERS if counts[letter])
    if not (counts.any() if chosen == "dna" else letters):
        raise InputError(
            f"{reader.name}: holds no letters, so there is nothing to index "
            "(--alphabet bytes takes any file that is not empty)"
        )
    if not (chosen == "dna" if chosen else looks_like_dna(counts)):
        return Alphabet(letters.decode(), is_dna=False)
    if reader.first_non_dna:
        place, letter = reader.first_non_dna
        remedy = "remove it, start a title line with '>', or build with --alphabet letters"
        raise InputError(f"{place}: {letter!r} is no DNA letter; {remedy}")
    return DNA
