"""The names of a text's records, which must all differ."""

from collections.abc import Iterable

import numpy as np

from .._arrays import Strings
from .._errors import InputError, shown
from .._formats.text_reader import Headers
from .spool import Scratch, Spool

MAX_RECORDS = 100_000_000
_HASHES_AT_ONCE = 1 << 20


class RecordNames:
    def __init__(self, scratch: Scratch, source: str) -> None:
        self._source = source
        self.letters = Spool(scratch, np.uint8)
        self.offsets, self._hashes, self._lines = (Spool(scratch, np.int64) for _ in range(3))
        self.offsets.append([0])

    def __len__(self) -> int:
        return len(self._hashes)

    def add(self, headers: Headers) -> None:
        first, names = len(self), Strings.of(headers.names)
        if first + len(names) > MAX_RECORDS:
            place = f"{self._source}, line {headers.lines[MAX_RECORDS - first]}"
            cause = f"more records than the limit of {MAX_RECORDS:,}"
            raise InputError(f"{place}: {cause}; split the file, and index each part")
        self.offsets.append(names.offsets[1:] + len(self.letters))
        self.letters.append(names.data)
        self._hashes.append(list(map(hash, headers.names)))
        self._lines.append(headers.lines)
        if len(set(headers.names)) < len(names):
            self._refuse_twins(range(first, len(self)))

    def check_all_differ(self) -> None:
        """Sort the names' hashes, a share of them at a time, and look at those that repeat."""
        shares = -(-len(self) // _HASHES_AT_ONCE)
        for share in range(shares):
            hashes = np.concatenate([h[h % shares == share] for h in self._hashes.pieces()])
            hashes.sort()
            for repeated in hashes[1:][hashes[1:] == hashes[:-1]]:
                same = np.concatenate([piece == repeated for piece in self._hashes.pieces()])
                self._refuse_twins(np.flatnonzero(same))

    def _refuse_twins(self, records: Iterable[int]) -> None:
        lines: dict[bytes, int] = {}
        for record in records:
            start, stop = self.offsets.read(record, 2)
            name, line = (
                self.letters.read(start, stop - start).tobytes(),
                self._lines.read(record, 1),
            )
            if name in lines:
                raise InputError(
                    f"{self._source}, line {line[0]}: the name {shown(name)} is taken by the "
                    f"record on line {lines[name]}; give each record a name of its own"
                )
            lines[name] = line[0]
