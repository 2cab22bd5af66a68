"""One file tells each record's file and description, and where the lines of bytes lie.

No search needs it, so it is read only by the options that print those.
"""

import hashlib
from functools import cached_property

import numpy as np

from fmindex._runtime.arrays import Array, Strings
from fmindex._runtime.spool import Scratch, Spool, SpooledStrings

from .container import Container, Writer

LINE_STEP = 512  # bytes of the text from one count of its LFs to the next


class NewDescriptions:
    """These wait in scratch files while the text streams by."""

    def __init__(self, scratch: Scratch, labels: list[bytes]) -> None:
        self.texts = SpooledStrings(scratch)
        self.first_records: list[int] = []  # of each file
        self._labels = labels
        self._line_feeds = Spool(scratch, np.int64)
        self._so_far = 0  # LFs

    def add_line_feeds(self, counts: Array) -> None:
        """Take the number of LFs in each of the next steps of the text."""
        totals = self._so_far + np.cumsum(counts)
        self._line_feeds.append(totals - counts)
        self._so_far += int(counts.sum())

    def name(self) -> str:
        """Name the file by its contents, as the others are."""
        digest = hashlib.sha256(repr((self._labels, self.first_records)).encode())
        for spool in self.texts.offsets, self.texts.letters, self._line_feeds:
            for piece in spool.pieces():
                digest.update(piece.data)
        return f"descriptions.{digest.hexdigest()[:16]}.fmi"

    def write(self, writer: Writer) -> None:
        labels = Strings.of(self._labels)
        writer.add(np.array(self.first_records, np.int64), labels.offsets, labels.data)
        writer.add_pieces(self.texts.offsets.pieces() if len(self.texts.letters) else [])
        writer.add_pieces(self.texts.letters.pieces())
        writer.add_pieces(self._line_feeds.pieces())


class StoredDescriptions:
    """This reads the file. An index of one plain text has none, and nothing to tell."""

    def __init__(self, file: Container | None, records: int) -> None:
        self._file = file
        self._records = records
        self.first_records = np.zeros(1, np.int64) if file is None else file.array(0, np.int64)
        self.labels = self._strings(1, len(self.first_records))
        if file is not None:
            starts = np.append(self.first_records, records)
            file.require(starts[0] == 0 and (np.diff(starts) >= 0).all(), "files")

    @cached_property
    def texts(self) -> Strings:
        return self._strings(3, self._records)

    def file_of(self, records: Array) -> Array:
        return self.first_records.searchsorted(records, "right") - 1

    def line_feeds(self, length: int) -> Array:
        """Give the number of LFs before every LINE_STEP-th byte of a text of this length."""
        assert self._file is not None
        return self._file.array(5, np.int64, -(-length // LINE_STEP))

    def _strings(self, number: int, count: int) -> Strings:
        """Read the offsets and the bytes of so many strings. Empty ones need no offsets."""
        if self._file is None or not len(data := self._file.array(number + 1, np.uint8)):
            return Strings(np.empty(0, np.uint8), np.zeros(count + 1, np.int64))
        strings = Strings(data, self._file.array(number, np.int64, count + 1))
        fits = strings.offsets[0] == 0 and strings.offsets[-1] == len(data)
        self._file.require(fits and (strings.offsets[:-1] <= strings.offsets[1:]).all(), "texts")
        return strings
