"""Packing a text into bit planes, as it streams by.

The alphabet is known only at the text's end. So each piece is first put aside as if it were
DNA, with its other letters beside it. If it is DNA, those planes are final.
"""

import hashlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._alphabet import DNA, LETTERS, SEPARATOR, Alphabet, looks_like_dna
from .._arrays import Array, pack_bits, pack_planes, unpack_planes
from .._errors import InputError
from .._fm.packed_text import SPARE_GROUPS
from .._formats.text_reader import TextReader
from .._report import Report
from .._store.container import Writer
from .._threads import Pool
from .names import RecordNames
from .spool import Scratch, Spool

PIECE_LETTERS = 1 << 20  # a multiple of 32

_UPPER = np.frombuffer(bytes(range(256)).upper(), np.uint8)


class _Piece(NamedTuple):
    length: int
    words: Array  # two planes: right for A, C, G, T and U
    places: Array  # where the letters other than A, C, G and T are
    others: Array  # what they are
    counts: Array  # of each upper-case byte
    digest: bytes


class PackedText:
    """A whole text, waiting in scratch files to be written into an index."""

    def __init__(
        self, reader: TextReader, alphabet: str | None, scratch: Scratch, pool: Pool, report: Report
    ) -> None:
        self.length = 0
        self._names = RecordNames(scratch, reader.name)
        self._words, self._other_flags = Spool(scratch, np.int32), Spool(scratch, np.int32)
        self._others, self._gap_letters = Spool(scratch, np.uint8), Spool(scratch, np.uint8)
        self._record_starts, *self._gap_bounds = (Spool(scratch, np.int64) for _ in range(3))
        self._record_starts.append([0])
        self._other_counts: list[int] = []
        self._digest = hashlib.sha256()
        counts = np.zeros(256, np.int64)
        with report.progress("reading", "letters") as advance:
            for piece in pool.map(_as_if_dna, self._pieces(reader)):
                self._put_aside(piece)
                counts += piece.counts
                advance(piece.length)
        counts[ord(SEPARATOR)] = 0
        self._names.check_all_differ()
        self.records = len(self._names)
        self.alphabet = _choose_alphabet(reader, counts, alphabet)
        self.dropped_blanks = reader.has_inner_blanks and not self.alphabet.is_dna
        if self.dropped_blanks:
            report.warn(
                f"{reader.name} has blanks between its letters, which are dropped and take no "
                "position; to keep them, build with --alphabet bytes"
            )
        if reader.declared_length not in (None, counts.sum()):
            report.warn(
                f"{reader.name} gives its length as {reader.declared_length:,} but holds "
                f"{counts.sum():,} letters; all of those are indexed"
            )
        for start, places, others in self._each_pieces_others():
            self._add_gaps(start, places, others)
        for spool in self._names.offsets, self._names.letters:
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
        names = self._names.offsets, self._names.letters
        for spool in self._record_starts, *names, *self._gap_bounds, self._gap_letters:
            writer.add_pieces(spool.pieces())

    def _pieces(self, reader: TextReader) -> Iterator[bytes]:
        held: list[bytes | memoryview] = []
        size = 0
        for letters, headers in reader:
            if headers.names:
                self._names.add(headers)
            rest = memoryview(letters)
            while size + len(rest) >= PIECE_LETTERS:
                yield b"".join([*held, rest[: PIECE_LETTERS - size]])
                held, size, rest = [], 0, rest[PIECE_LETTERS - size :]
            if rest:
                held.append(bytes(rest) if len(rest) < len(letters) // 2 else rest)
                size += len(rest)
        if size:
            yield b"".join(held)

    def _put_aside(self, piece: _Piece) -> None:
        self._words.append(piece.words)
        self._other_counts.append(len(piece.others))
        if len(piece.others):
            flags = np.zeros(piece.length, bool)
            flags[piece.places] = True
            self._other_flags.append(pack_bits(flags, PIECE_LETTERS // 32))
            self._others.append(piece.others)
            separators = piece.places[piece.others == ord(SEPARATOR)]
            self._record_starts.append(self.length + separators + 1)
        self._digest.update(piece.digest)
        self.length += piece.length

    def _each_pieces_others(self) -> Iterator[tuple[int, Array, Array]]:
        """For each piece: where it starts, and the places and letters other than A, C, G, T."""
        flags_read = others_read = 0
        for number, count in enumerate(self._other_counts):
            flags = self._other_flags.read(flags_read, PIECE_LETTERS // 32 if count else 0)
            places = np.flatnonzero(unpack_planes(flags[:, None]).view(bool))
            yield number * PIECE_LETTERS, places, self._others.read(others_read, count)
            flags_read, others_read = flags_read + len(flags), others_read + count

    def _add_gaps(self, start: int, places: Array, letters: Array) -> None:
        """List the runs of one letter that the alphabet lacks."""
        lacking = self.alphabet.codes[letters] < 0
        places, letters = places[lacking], letters[lacking]
        if len(places):
            new_run = (np.diff(places) > 1) | (letters[1:] != letters[:-1])
            firsts, lasts = np.append(True, new_run), np.append(new_run, True)
            self._gap_bounds[0].append(start + places[firsts])
            self._gap_bounds[1].append(start + places[lasts] + 1)
            self._gap_letters.append(letters[firsts])

    def _recoded(self) -> Iterator[Array]:
        for start, places, others in self._each_pieces_others():
            words = self._words.read(start // 16, PIECE_LETTERS // 16).reshape(-1, 2)
            letters = DNA.decode(unpack_planes(words)[: self.length - start])
            letters[places] = others
            yield pack_planes(np.maximum(self.alphabet.encode(letters), 0), self.alphabet.bits)


def _as_if_dna(piece: bytes) -> _Piece:
    letters = np.frombuffer(piece, np.uint8)
    upper, groups = letters & 0xDF, -(-len(letters) // 32)
    a, c, g, t = (pack_bits(upper == base, groups) for base in b"ACGT")
    counts = np.zeros(256, np.int64)
    counts[list(b"ACGT")] = [np.bitwise_count(b.view(np.uint32)).sum() for b in (a, c, g, t)]
    places = np.empty(0, np.int64)
    if counts.sum() < len(letters):
        places = np.flatnonzero(unpack_planes(~(a | c | g | t)[:, None])[: len(letters)].view(bool))
    others = _UPPER[letters[places]]
    counts += np.bincount(others, minlength=256)
    if counts[ord("U")]:
        t = t | pack_bits(upper == ord("U"), groups)
    words = np.column_stack([c | t, g | t])
    digest = hashlib.sha256(b"".join([words.data, places.data, others.data])).digest()
    return _Piece(len(letters), words, places, others, counts, digest)


def _choose_alphabet(reader: TextReader, counts: Array, chosen: str | None) -> Alphabet:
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
        raise reader.refusal(place, f"{letter!r} is no DNA letter; {remedy}")
    return DNA
