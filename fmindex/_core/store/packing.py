"""Packing a text into bit planes as it streams by, and checking the names of its records.

The alphabet is known only at the text's end. So `PackedText` first puts each piece aside as if it
were DNA, with its *other* letters, those but A, C, G and T, beside it. If it is DNA, those planes
are final. `PackedBytes` puts a text of any bytes aside as it is.
"""

import hashlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from fmindex._core.plan import BuildOptions
from fmindex._core.text import SPARE_GROUPS
from fmindex._io.alphabet import DNA, GAP_MARKS, LETTERS, SEPARATOR, Alphabet, looks_like_dna
from fmindex._io.records import Headers, descriptions_of
from fmindex._io.text_files import NAMINGS, TextFile, TextFiles, byte_records, described
from fmindex._runtime.arrays import Array, Strings, pack_bits, pack_planes, unpack_planes
from fmindex._runtime.bits import low_bits
from fmindex._runtime.errors import InputError, option, shown
from fmindex._runtime.report import Report
from fmindex._runtime.spool import Scratch, Spool, SpooledStrings
from fmindex._runtime.threads import Pool

from .container import Writer
from .descriptions import LINE_STEP, NewDescriptions

PIECE_LETTERS = 1 << 20  # a multiple of 32
_CASE_BIT = 0x20
_COUNTED_AT_ONCE = 1 << 16  # bincount makes 8 bytes of each letter

_PIECE_BYTES = 1 << 18  # a multiple of 32

MAX_RECORDS = 100_000_000
_HASHES_AT_ONCE = 1 << 20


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
        self.length = 0
        reader = TextFiles(files, options.names, options.ungap or options.keep_gaps)
        self._names = RecordNames(scratch, reader)
        self._described = NewDescriptions(scratch)
        self._words = Spool(scratch, np.int32)
        self._other_flags = Spool(scratch, np.int32)
        self._others = Spool(scratch, np.uint8)
        self._hole_letters = Spool(scratch, np.uint8)
        self._record_starts, *self._hole_bounds = (Spool(scratch, np.int64) for _ in range(3))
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
        reader.warn(report)
        self._described.set_files(
            [file.long_label or file.label for file in files], reader.first_records
        )
        has_no_name = files[0].is_lone and reader.is_plain(0)  # as the course's text
        self.descriptions = None if has_no_name else self._described
        for start, flags, others in self._other_letters():
            self._add_holes(start, flags, others)
        for spool in self._names.names.offsets, self._names.names.letters:
            for names in spool.pieces():
                self._digest.update(names.data)

    @property
    def holes(self) -> int:
        return len(self._hole_letters)

    @property
    def digest(self) -> bytes:
        return self._digest.digest()

    def write_text(self, writer: Writer) -> None:
        spare = np.zeros(SPARE_GROUPS * self.alphabet.bits, np.int32)
        words = self._words.pieces() if self.alphabet.is_dna else self._recoded()
        writer.add_pieces(piece for pieces in (words, [spare]) for piece in pieces)

    def write_records(self, writer: Writer) -> None:
        names = self._names.names.offsets, self._names.names.letters
        for spool in self._record_starts, *names, *self._hole_bounds, self._hole_letters:
            writer.add_pieces(spool.pieces())

    def _pieces(self, reader: TextFiles, ungap: bool, pool: Pool) -> Iterator[list[Array]]:
        """Cut the text into pieces, each a list of parts. Joining those is left to the pool."""
        held: list[Array] = []
        size = 0
        for letters, headers in reader.pieces(pool):
            self._described.texts.extend_last(headers.rest)
            if headers.names:
                self._names.add(headers)
                self._described.texts.append(descriptions_of(headers))
            if ungap:
                letters = np.frombuffer(letters.tobytes().translate(None, GAP_MARKS), np.uint8)
            while size + len(letters) >= PIECE_LETTERS:
                yield [*held, letters[: PIECE_LETTERS - size]]
                letters = letters[PIECE_LETTERS - size :]
                held = []
                size = 0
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

    def _other_letters(self) -> Iterator[tuple[int, Array, Array]]:
        """Read back each piece's start, the flags of its other letters, and those letters."""
        flags_read = others_read = 0
        for number, count in enumerate(self._other_counts):
            flags = self._other_flags.read(flags_read, PIECE_LETTERS // 32 if count else 0)
            yield number * PIECE_LETTERS, flags, self._others.read(others_read, count)
            flags_read = flags_read + len(flags)
            others_read = others_read + count

    def _add_holes(self, start: int, flags: Array, others: Array) -> None:
        """List the runs of one letter that the alphabet lacks."""
        lacking = self.alphabet.encode(others) < 0
        if lacking.any():
            letters = np.zeros(PIECE_LETTERS + 2, np.uint8)  # with a zero before and after
            letters[1:-1][_mask(flags)] = others * lacking
            bounds = np.flatnonzero(letters[1:] != letters[:-1])
            starts, stops = bounds[letters[1:][bounds] > 0], bounds[letters[bounds] > 0]
            self._hole_bounds[0].append(start + starts)
            self._hole_bounds[1].append(start + stops)
            self._hole_letters.append(letters[1:][starts])

    def _recoded(self) -> Iterator[Array]:
        """Pack the pieces again, for an alphabet that has turned out not to be DNA."""
        for start, flags, others in self._other_letters():
            words = self._words.read(start // 16, PIECE_LETTERS // 16).reshape(-1, 2)
            letters = DNA.decode(unpack_planes(words)[: self.length - start])
            if len(others):
                letters[_mask(flags)[: len(letters)]] = others
            yield pack_planes(np.maximum(self.alphabet.encode(letters), 0), self.alphabet.bits)


def _mask(flags: Array) -> Array:
    return np.unpackbits(flags.view(np.uint8), bitorder="little").view(bool)


def _as_if_dna(parts: list[Array]) -> _PackedPiece:
    """Pack a piece into DNA's two planes, and keep its other letters apart."""
    upper = _upper_case(parts)
    length = len(upper)
    groups = -(-len(upper) // 32)
    planes = np.stack([pack_bits(upper == base, groups + groups % 2) for base in b"ACGT"])
    a, c, g, t = planes[:, :groups]
    counts = np.zeros(256, np.int64)
    counts[list(b"ACGT")] = np.bitwise_count(planes.view(np.uint64)).sum(axis=1, dtype=np.int32)
    flags = np.empty(0, np.int32)
    others = np.empty(0, np.uint8)
    separators = np.empty(0, np.int64)
    if counts.sum() < length:
        is_other = _mask(~(a | c | g | t))[:length]
        flags = pack_bits(is_other, PIECE_LETTERS // 32)
        others = upper[is_other]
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
    upper = np.empty(sum(map(len, parts)), np.uint8)
    start = 0
    for part in parts:
        np.bitwise_and(part, 0xFF - _CASE_BIT, out=upper[start : start + len(part)])
        start += len(part)
    return upper


def _choose_alphabet(reader: TextFiles, counts: Array, chosen: str | None) -> Alphabet:
    letters = bytes(letter for letter in LETTERS if counts[letter])
    if not (counts.any() if chosen == "dna" else letters):
        raise InputError(
            f"{reader.name}: holds no letters, so there is nothing to index "
            f"({option('alphabet', 'bytes')} takes any file that is not empty)"
        )
    is_dna = chosen == "dna" if chosen else looks_like_dna(counts)
    if not chosen:
        reader.refuse_guessing(is_dna)
    if not is_dna:
        return Alphabet(letters.decode(), is_dna=False)
    if reader.first_non_dna:
        place, letter = reader.first_non_dna
        remedy = (
            f"remove it, start a title line with '>', or build with {option('alphabet', 'letters')}"
        )
        raise InputError(f"{place}: {letter!r} is no DNA letter; {remedy}")
    return DNA


class PackedBytes:
    """A whole text of any bytes, waiting in a scratch file to be written into an index.

    Each file is a record, or each document in it is. The only holes are the separators.
    """

    def __init__(
        self,
        files: Sequence[TextFile],
        options: BuildOptions,
        scratch: Scratch,
        pool: Pool,
        report: Report,
    ) -> None:
        if twins := _first_twins(range(len(files)), lambda number: files[number].label):
            one, other = (files[number] for number in twins)
            cause = f"the name {shown(one.label)} is taken by {one.name}"
            raise InputError(f"{other.name}: {cause}; rename one of the files")
        self._pool = pool
        self._bytes = Spool(scratch, np.uint8)
        self._ends = Spool(scratch, np.int64)  # of each record, with its separator
        self._names = SpooledStrings(scratch)
        self.descriptions = NewDescriptions(scratch)
        self.length = self.records = 0
        first_records: list[int] = []
        digest = hashlib.sha256()
        present = b""
        with report.progress("reading", "bytes") as advance:
            for texts, names, others in byte_records(files, options.field, first_records):
                present += bytes(set(b"".join(texts).translate(None, present)))
                digest.update(self._put_aside(texts, names, others))
                advance(sum(map(len, texts)))
                if self.records > MAX_RECORDS:
                    raise _too_many_records(files[len(first_records) - 1].name)
        if not present:
            raise InputError(f"{described(files)}: is empty, so there is nothing to index")
        for spool in self._ends, self._names.offsets, self._names.letters:
            for piece in spool.pieces():
                digest.update(piece.data)
        self.descriptions.set_files(
            [file.long_label or file.label for file in files], first_records
        )
        self.alphabet = Alphabet(bytes(sorted(present)).decode("latin-1"), False, is_bytes=True)
        self.digest = digest.digest()
        self.holes = self.records

    def _put_aside(self, texts: list[bytes], names: list[bytes], others: list[bytes]) -> bytes:
        """Add some records, and the start of one more. A zero holds each separator's place."""
        data = b"\0".join(texts)
        self._bytes.append(np.frombuffer(data, np.uint8))
        self._ends.append(self.length + np.cumsum([len(text) + 1 for text in texts[:-1]]))
        self._names.append(Strings.of(names))
        self.descriptions.texts.append(Strings.of(others))
        self.length += len(data)
        self.records += len(names)
        return data

    def write_text(self, writer: Writer) -> None:
        groups = -(-self.length // 32) + SPARE_GROUPS
        bits = self.alphabet.bits
        code_of = self.alphabet.codes.clip(0).astype(np.uint8)
        line_feed = int(
            self.alphabet.codes[ord("\n")]
        )  # a separator counts too, if it has its code

        def packed(piece: tuple[int, Array]) -> tuple[Array, Array]:
            start, letters = piece
            codes = code_of.take(letters)
            steps = np.arange(0, len(codes), LINE_STEP)
            line_feeds = np.add.reduceat(codes == line_feed, steps, dtype=np.int16)
            return pack_planes(
                codes, bits, min(_PIECE_BYTES // 32, groups - start // 32)
            ), line_feeds

        def words() -> Iterator[Array]:
            starts = range(0, 32 * groups, _PIECE_BYTES)
            pieces = ((at, self._bytes.read(at, _PIECE_BYTES)) for at in starts)
            for planes, line_feeds in self._pool.map(packed, pieces):
                self.descriptions.add_line_feeds(line_feeds)
                yield planes

        writer.add_pieces(words())

    def write_records(self, writer: Writer) -> None:
        writer.add_pieces(chain([np.zeros(1, np.int64)], self._ends.pieces()))
        for spool in self._names.offsets, self._names.letters:
            writer.add_pieces(spool.pieces())
        writer.add_pieces(ends - 1 for ends in self._ends.pieces())
        writer.add_pieces(self._ends.pieces())
        writer.add_pieces(
            np.full(len(ends), ord(SEPARATOR), np.uint8) for ends in self._ends.pieces()
        )


class RecordNames:
    """The names of a text's records, which must all differ. They wait in scratch files."""

    def __init__(self, scratch: Scratch, files: TextFiles) -> None:
        self.names = SpooledStrings(scratch)
        self._headers = SpooledStrings(scratch)
        self._hashes = Spool(scratch, np.int64)
        self._lines = Spool(scratch, np.int64)
        self._files = files

    def __len__(self) -> int:
        return len(self._hashes)

    def add(self, headers: Headers) -> None:
        first = len(self)
        names = headers.names
        if first + len(names) > MAX_RECORDS:
            raise _too_many_records(self._files.where(headers.lines[MAX_RECORDS - first]))
        self.names.append(names)
        self._headers.append(headers.texts)
        self._hashes.append(hashes := np.fromiter(map(hash, names.tolist()), np.int64, len(names)))
        self._lines.append(headers.lines)
        if not np.diff(np.sort(hashes)).all():
            self._refuse_twins(range(first, len(self)))

    def check_all_differ(self) -> None:
        """Sort the names' hashes, a share of them at a time, and look at those that repeat."""
        mask = low_bits((len(self) // _HASHES_AT_ONCE).bit_length())
        for share in range(mask + 1):
            hashes = np.concatenate([h[h & mask == share] for h in self._hashes.pieces()])
            hashes.sort()
            for repeated in hashes[1:][hashes[1:] == hashes[:-1]]:
                same = np.concatenate([piece == repeated for piece in self._hashes.pieces()])
                self._refuse_twins(np.flatnonzero(same))

    def _refuse_twins(self, records: Iterable[int]) -> None:
        if not (twins := _first_twins(records, self.names.__getitem__)):
            return
        one, other = ((self._headers[r], int(self._lines.read(r, 1)[0]), r) for r in twins)
        name = partial(self._files.record_name, long_label=True)
        where = self._files.where
        better = [naming for naming in NAMINGS if name(naming, *one) != name(naming, *other)]
        remedy = f"build with {option('names', better[0])}" if better else "rename one of the files"
        (file, line), (first_file, first_line) = (where(r[1]).rsplit(", ", 1) for r in (other, one))
        if (file, line) == (first_file, first_line):
            remedy = f"is the file given twice? If that is meant, {remedy}"
        raise InputError(
            f"{file}, {line}: the name {shown(self.names[twins[0]])} is taken by the record on "
            f"{first_line}{'' if first_file == file else f' of {first_file}'}; {remedy}"
        )


def _too_many_records(place: str) -> InputError:
    cause = f"more records than the limit of {MAX_RECORDS:,}"
    return InputError(f"{place}: {cause}; split the text, and index each part")


def _first_twins(records: Iterable[int], name_of: Callable[[int], bytes]) -> tuple[int, int] | None:
    """The first two of these records that have one name, if any do."""
    seen: dict[bytes, int] = {}
    for record in records:
        if (earlier := seen.setdefault(name_of(record), record)) != record:
            return earlier, record
    return None
