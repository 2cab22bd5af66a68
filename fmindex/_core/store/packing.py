"""This packs a text into bit planes as it streams by, and checks the names of its records.

The alphabet is known only at the text's end. So `PackedText` first puts each piece aside as if it
were DNA, with its *other* letters, those but A, C, G and T, beside it. If it is DNA, those planes
are final. `PackedBytes` puts a text of any bytes aside as it is.
"""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from fmindex._core.plan import BuildOptions
from fmindex._core.text import SPARE_GROUPS
from fmindex._io.alphabet import DNA, GAP_MARKS, SEPARATOR, Alphabet
from fmindex._io.records import Headers, descriptions_of
from fmindex._io.text_files import NAMINGS, TextFile, TextFiles, described
from fmindex._runtime.arrays import (
    Array,
    Strings,
    pack_bits,
    pack_planes,
    unpack_bits,
    unpack_planes,
)
from fmindex._runtime.bits import low_bits
from fmindex._runtime.errors import InputError, option, shown
from fmindex._runtime.report import Report
from fmindex._runtime.spool import Scratch, Spool, SpooledStrings
from fmindex._runtime.threads import Pool

from .container import Writer
from .descriptions import LINE_STEP, NewDescriptions

PIECE_LETTERS = 1 << 20  # a multiple of 32
MAX_RECORDS = 100_000_000
_PIECE_BYTES = 1 << 18  # a multiple of 32
_CASE_BIT = 0x20
_COUNTED_AT_ONCE = 1 << 16  # bincount makes 8 bytes of each letter
_HASHES_AT_ONCE = 1 << 20


class Packed(ABC):
    """This is a whole text, which waits in scratch files to be written into an index."""

    alphabet: Alphabet

    def __init__(
        self,
        files: Sequence[TextFile],
        options: BuildOptions,
        scratch: Scratch,
        pool: Pool,
        report: Report,
    ) -> None:
        self.length = self.records = 0
        self._scratch = scratch
        self._pool = pool
        self._names = SpooledStrings(scratch)
        self._described = NewDescriptions(scratch, [f.long_label or f.label for f in files])
        self.descriptions: NewDescriptions | None = self._described
        self._ends = Spool(scratch, np.int64)  # of each record, with its separator
        self._hole_starts, self._hole_ends = Spool(scratch, np.int64), Spool(scratch, np.int64)
        self._hole_letters = Spool(scratch, np.uint8)
        self._digest = hashlib.sha256()
        self._read(files, options, report)
        for piece in chain(self._names.offsets.pieces(), self._names.letters.pieces()):
            self._digest.update(piece.data)
        self.digest, self.holes = self._digest.digest(), len(self._hole_letters)

    @abstractmethod
    def _read(self, files: Sequence[TextFile], options: BuildOptions, report: Report) -> None:
        """Put the text aside, with its records and its holes, and settle the alphabet."""

    @abstractmethod
    def write_text(self, writer: Writer) -> None: ...

    def write_records(self, writer: Writer) -> None:
        writer.add_pieces(chain([np.zeros(1, np.int64)], self._ends.pieces()))
        names = self._names.offsets, self._names.letters
        for spool in *names, self._hole_starts, self._hole_ends, self._hole_letters:
            writer.add_pieces(spool.pieces())

    def _add_records(self, names: Strings, descriptions: Strings) -> None:
        self._names.append(names)
        self._described.texts.append(descriptions)
        self.records += len(names)


class _PackedPiece(NamedTuple):
    length: int
    words: Array  # two planes: right for A, C, G, T and U
    flags: Array  # a bit for each letter other than A, C, G and T; empty if there is none
    others: Array  # what they are
    counts: Array  # of each upper-case byte
    digest: bytes


class PackedText(Packed):
    """This is a text of DNA or of other letters."""

    def _read(self, files: Sequence[TextFile], options: BuildOptions, report: Report) -> None:
        self._words = Spool(self._scratch, np.int32)
        self._other_flags = Spool(self._scratch, np.int32)
        self._others = Spool(self._scratch, np.uint8)
        self._other_counts: list[int] = []  # of each piece
        reader = TextFiles(files, options.names, options.ungap or options.keep_gaps)
        counts = np.zeros(256, np.int64)
        with report.progress("reading", "letters") as advance:
            for piece in self._pool.map(_as_if_dna, self._pieces(reader, options.ungap)):
                self._put_aside(piece)
                counts += piece.counts
                advance(piece.length)
        counts[ord(SEPARATOR)] = 0
        self.alphabet = reader.alphabet(counts, options.alphabet)
        reader.warn(report)
        self._described.first_records = reader.first_records
        if files[0].is_lone and reader.is_plain[0]:  # as the course's text, which has no name
            self.descriptions = None
        for start, flags, others in self._other_letters():
            self._add_holes(start, flags, others)

    def write_text(self, writer: Writer) -> None:
        words = self._words.pieces() if self.alphabet.is_dna else self._recoded()
        writer.add_pieces(chain(words, [np.zeros(SPARE_GROUPS * self.alphabet.bits, np.int32)]))

    def _pieces(self, reader: TextFiles, ungap: bool) -> Iterator[list[Array]]:
        """Cut the text into pieces, each a list of parts. Joining those is left to the pool."""
        twins = _TwinCheck(self._scratch, reader, self._names)
        held: list[Array] = []
        size = 0
        for letters, headers in reader.pieces(self._pool):
            self._described.texts.extend_last(headers.rest)
            if headers.names:
                self._add_records(headers.names, descriptions_of(headers))
                twins.add(headers)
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
        twins.check_all()

    def _put_aside(self, piece: _PackedPiece) -> None:
        self._words.append(piece.words)
        self._other_flags.append(piece.flags)
        self._others.append(piece.others)
        self._other_counts.append(len(piece.others))
        self._digest.update(piece.digest)
        self.length += piece.length

    def _other_letters(self) -> Iterator[tuple[int, Array, Array]]:
        """Read back each piece's start, the flags of its other letters, and those letters."""
        flags_read = others_read = 0
        for number, count in enumerate(self._other_counts):
            flags = self._other_flags.read(flags_read, PIECE_LETTERS // 32 if count else 0)
            yield number * PIECE_LETTERS, flags, self._others.read(others_read, count)
            flags_read += len(flags)
            others_read += count

    def _add_holes(self, start: int, flags: Array, others: Array) -> None:
        """List the runs of one letter that the alphabet lacks, and among them the records' ends."""
        lacking = self.alphabet.encode(others) < 0
        if lacking.any():
            letters = np.zeros(PIECE_LETTERS + 2, np.uint8)  # with a zero before and after
            letters[1:-1][unpack_bits(flags)] = others * lacking
            bounds = np.flatnonzero(letters[1:] != letters[:-1])
            starts, stops = bounds[letters[1:][bounds] > 0], bounds[letters[bounds] > 0]
            self._hole_starts.append(start + starts)
            self._hole_ends.append(start + stops)
            self._hole_letters.append(letters[1:][starts])
            self._ends.append(start + np.flatnonzero(letters == ord(SEPARATOR)))

    def _recoded(self) -> Iterator[Array]:
        """Pack the pieces again, for an alphabet that has turned out not to be DNA."""
        for start, flags, others in self._other_letters():
            words = self._words.read(start // 16, PIECE_LETTERS // 16).reshape(-1, 2)
            letters = DNA.decode(unpack_planes(words)[: self.length - start])
            if len(others):
                letters[unpack_bits(flags)[: len(letters)]] = others
            yield pack_planes(np.maximum(self.alphabet.encode(letters), 0), self.alphabet.bits)


def _as_if_dna(parts: list[Array]) -> _PackedPiece:
    """Pack a piece into DNA's two planes, and keep its other letters apart."""
    upper = np.concatenate(parts)
    upper &= 0xFF - _CASE_BIT  # marks such as `*` lose that bit too
    groups = -(-len(upper) // 32)
    a, c, g, t = planes = np.stack([pack_bits(upper == base, groups) for base in b"ACGT"])
    counts = np.zeros(256, np.int64)
    counts[list(b"ACGT")] = np.bitwise_count(planes.view(np.uint32)).sum(axis=1, dtype=np.int32)
    flags, others = np.empty(0, np.int32), np.empty(0, np.uint8)
    if counts.sum() < len(upper):
        is_other = unpack_bits(~(a | c | g | t))[: len(upper)]
        flags = pack_bits(is_other, PIECE_LETTERS // 32)
        others = upper[is_other]
        others |= (others < ord("A")) * np.uint8(_CASE_BIT)  # marks get theirs back
        for start in range(0, len(others), _COUNTED_AT_ONCE):
            counts += np.bincount(others[start : start + _COUNTED_AT_ONCE], minlength=256)
    if counts[ord("U")]:
        t = t | pack_bits(upper == ord("U"), groups)
    words = np.column_stack([c | t, g | t])
    digest = hashlib.sha256(b"".join([words.data, flags.data, others.data])).digest()
    return _PackedPiece(len(upper), words, flags, others, counts, digest)


class PackedBytes(Packed):
    """Each file is a record of any bytes, or each document is. The only holes are separators."""

    def _read(self, files: Sequence[TextFile], options: BuildOptions, report: Report) -> None:
        if twins := _first_twins(range(len(files)), lambda number: files[number].label):
            one, other = (files[number] for number in twins)
            cause = f"the name {shown(one.label)} is taken by {one.name}"
            raise InputError(f"{other.name}: {cause}; rename one of the files")
        self._bytes = Spool(self._scratch, np.uint8)
        self._present = b""  # each byte that has occurred
        with report.progress("reading", "bytes") as self._advance:
            if options.field is None:
                self._read_files(files)
            else:
                for file in files:
                    self._read_documents(file, options.field)
        if not self._present:
            raise InputError(f"{described(files)}: is empty, so there is nothing to index")
        self.alphabet = Alphabet(bytes(sorted(self._present)).decode("latin-1"), False, True)
        for ends in self._ends.pieces():
            self._digest.update(ends.data)
            self._hole_starts.append(ends - 1)
            self._hole_ends.append(ends)
            self._hole_letters.append(np.full(len(ends), ord(SEPARATOR)))

    def _read_files(self, files: Sequence[TextFile]) -> None:
        for file in files:
            for chunk in file.chunks:
                self._put_aside([chunk])
            self._put_aside([b"", b""])
            self._ends.append(self.length)
        self._described.first_records = list(range(len(files)))
        names = [file.record_name for file in files]
        self._add_records(Strings.of(names), Strings.of([b""] * len(files)))

    def _read_documents(self, file: TextFile, field: str) -> None:
        from fmindex._io.documents import read_documents

        self._described.first_records.append(self.records)
        with file.offering_only():
            for lines, texts, others in read_documents(file.chunks, file.name, field):
                self._ends.append(self.length + np.cumsum([len(text) + 1 for text in texts]))
                self._put_aside([*texts, b""])
                names = [b"%s#%d" % (file.label, line) for line in lines]
                self._add_records(Strings.of(names), Strings.of(others))
                if self.records > MAX_RECORDS:
                    raise _too_many_records(file.name)

    def _put_aside(self, texts: list[bytes]) -> None:
        """Add these texts, with a zero between any two, which holds a separator's place."""
        self._present += bytes(set(b"".join(texts).translate(None, self._present)))
        self._bytes.append(np.frombuffer(data := b"\0".join(texts), np.uint8))
        self._digest.update(data)
        self._advance(len(data))
        self.length += len(data)

    def write_text(self, writer: Writer) -> None:
        groups = -(-self.length // 32) + SPARE_GROUPS
        code_of = self.alphabet.codes.clip(0).astype(np.uint8)
        line_feed = int(self.alphabet.codes[ord("\n")])  # a separator may have its code, and count

        def packed(piece: tuple[int, Array]) -> tuple[Array, Array]:
            start, letters = piece
            codes = code_of.take(letters)
            steps = np.arange(0, len(codes), LINE_STEP)
            line_feeds = np.add.reduceat(codes == line_feed, steps, dtype=np.int16)
            own_groups = min(_PIECE_BYTES // 32, groups - start // 32)
            return pack_planes(codes, self.alphabet.bits, own_groups), line_feeds

        def words() -> Iterator[Array]:
            starts = range(0, 32 * groups, _PIECE_BYTES)
            pieces = ((at, self._bytes.read(at, _PIECE_BYTES)) for at in starts)
            for planes, line_feeds in self._pool.map(packed, pieces):
                self._described.add_line_feeds(line_feeds)
                yield planes

        writer.add_pieces(words())


class _TwinCheck:
    """This refuses two records of one name. What it needs for that waits in scratch files."""

    def __init__(self, scratch: Scratch, files: TextFiles, names: SpooledStrings) -> None:
        self._names = names
        self._headers = SpooledStrings(scratch)
        self._hashes = Spool(scratch, np.int64)
        self._lines = Spool(scratch, np.int64)
        self._files = files

    def add(self, headers: Headers) -> None:
        """Note the records whose names were just added, and look for twins among those alone."""
        first = len(self._hashes)
        if first + len(headers.names) > MAX_RECORDS:
            raise _too_many_records(self._files.where(headers.lines[MAX_RECORDS - first]))
        self._headers.append(headers.texts)
        self._hashes.append(hashes := np.fromiter(map(hash, headers.names.tolist()), np.int64))
        self._lines.append(headers.lines)
        if not np.diff(np.sort(hashes)).all():
            self._refuse_twins(range(first, len(self._hashes)))

    def check_all(self) -> None:
        """Sort the names' hashes, a share of them at a time, and look at those that repeat."""
        mask = low_bits((len(self._hashes) // _HASHES_AT_ONCE).bit_length())
        for share in range(mask + 1):
            hashes = np.concatenate([h[h & mask == share] for h in self._hashes.pieces()])
            hashes.sort()
            if len(repeated := hashes[1:][hashes[1:] == hashes[:-1]]):
                same = np.concatenate([np.isin(piece, repeated) for piece in self._hashes.pieces()])
                self._refuse_twins(np.flatnonzero(same))

    def _refuse_twins(self, records: Iterable[int]) -> None:
        if not (twins := _first_twins(records, self._names.__getitem__)):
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
            f"{file}, {line}: the name {shown(self._names[twins[0]])} is taken by the record on "
            f"{first_line}{'' if first_file == file else f' of {first_file}'}; {remedy}"
        )


def _too_many_records(place: str) -> InputError:
    cause = f"more records than the limit of {MAX_RECORDS:,}"
    return InputError(f"{place}: {cause}; split the text, and index each part")


def _first_twins(records: Iterable[int], name_of: Callable[[int], bytes]) -> tuple[int, int] | None:
    """Give the first two of these records that have one name, if any do."""
    seen: dict[bytes, int] = {}
    for record in records:
        if (earlier := seen.setdefault(name_of(record), record)) != record:
            return earlier, record
    return None
