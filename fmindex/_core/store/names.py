"""The names of a text's records, which must all differ."""

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from fmindex._io.text_files import NAMINGS, TextFiles
from fmindex._io.text_reader import Headers
from fmindex._runtime.errors import InputError, shown
from fmindex._runtime.spool import Scratch, Spool, SpooledStrings

MAX_RECORDS = 100_000_000
_HASHES_AT_ONCE = 1 << 20


class RecordNames:
    def __init__(self, scratch: Scratch, files: TextFiles) -> None:
        self.names, self._headers = SpooledStrings(scratch), SpooledStrings(scratch)
        self._hashes, self._lines = Spool(scratch, np.int64), Spool(scratch, np.int64)
        self._files = files

    def __len__(self) -> int:
        return len(self._hashes)

    def add(self, headers: Headers) -> None:
        first, names = len(self), headers.names
        if first + len(names) > MAX_RECORDS:
            place = self._files.where(headers.lines[MAX_RECORDS - first])
            cause = f"more records than the limit of {MAX_RECORDS:,}"
            raise InputError(f"{place}: {cause}; split the text, and index each part")
        self.names.append(names)
        self._headers.append(headers.texts)
        self._hashes.append(np.fromiter(map(hash, names), np.int64, len(names)))
        self._lines.append(headers.lines)
        if len(set(names)) < len(names):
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
        if not (twins := first_twins(records, self.names.__getitem__)):
            return
        one, other = ((self._headers[r], int(self._lines.read(r, 1)[0]), r) for r in twins)
        name = partial(self._files.record_name, at_need=True)
        where = self._files.where
        better = [naming for naming in NAMINGS if name(naming, *one) != name(naming, *other)]
        remedy = f"build with --names {better[0]}" if better else "rename one of the files"
        (file, line), (first_file, first_line) = (where(r[1]).rsplit(", ", 1) for r in (other, one))
        if (file, line) == (first_file, first_line):
            remedy = f"is the file given twice? If that is meant, {remedy}"
        raise InputError(
            f"{file}, {line}: the name {shown(self.names[twins[0]])} is taken by the record on "
            f"{first_line}{'' if first_file == file else f' of {first_file}'}; {remedy}"
        )


def first_twins(records: Iterable[int], name_of: Callable[[int], bytes]) -> tuple[int, int] | None:
    seen: dict[bytes, int] = {}
    for record in records:
        if (earlier := seen.setdefault(name_of(record), record)) != record:
            return earlier, record
    return None
