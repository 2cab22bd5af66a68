"""Rewriting an index as another program might: any numbers, under checksums that are right.

It follows docs/index-format.md, and shares no code with the package.
"""

import json
import struct
import zlib

import numpy as np

# The types of each kind of file's arrays, as small indexes have them.
_TYPES = {
    "records": "i8 i8 u1 i8 i8 u1",
    "descriptions": "i8 i8 u1 i8 u1 i8",
    "ploidy": "i2 i4 i2",
    "variants": "i8 i4 i4 i4 u1 i4 u2 u4 i4",
    "positions": "i8 i4 i4 i4",
}
_OLD_TYPES = _TYPES | {"variants": "i8 i4 i4 u1 i4 i4 i4 i8 i8 i8 i8 i2 i4 i2"}


class Forgery:
    """Change `manifest`, and the lists in `arrays` (one for each file's name), and then `save`."""

    def __init__(self, folder):
        self.manifest = json.loads((folder / "fmindex.json").read_bytes())
        del self.manifest["crc32"]
        self._entries = list(self.manifest["reference"]["files"])
        cohort = self.manifest["cohort"]
        is_old = self.manifest["version"] < 3
        if cohort and is_old:
            self._entries += [cohort["variants"], *cohort["contexts"]["files"]]
        elif cohort:
            self._entries.append(cohort["ploidy"])
            for shard in cohort["shards"]:
                self._entries += [
                    shard["variants"],
                    shard["positions"],
                    *shard["contexts"]["files"],
                ]
        types = _OLD_TYPES if is_old else _TYPES
        self.arrays = {name: _read(folder / name, types) for name, _, _ in self._entries}
        self._unsealed = [(entry, *entry) for entry in self._entries]

    def file(self, kind):
        """The arrays of the first file whose name starts so."""
        return next(arrays for name, arrays in self.arrays.items() if name.startswith(kind))

    def save(self, folder):
        folder.mkdir()
        for entry, name, *size_and_crc in self._unsealed:
            data = _sealed(self.arrays[name])
            (folder / name).write_bytes(data)
            if entry[1:] == size_and_crc:  # else the entry itself was altered
                entry[1:] = len(data), zlib.crc32(data[:-4])
        content = {**self.manifest, "crc32": zlib.crc32(json.dumps(self.manifest).encode())}
        (folder / "fmindex.json").write_bytes(json.dumps(content, indent=1).encode() + b"\n")
        return folder


def _read(path, kinds):
    """A segment's arrays are all taken for int32, if their size allows."""
    data = path.read_bytes()
    types = kinds.get(path.name.partition(".")[0], "").split()
    count = int.from_bytes(data[-16:-8], "little")
    arrays = []
    for number, (start, size) in enumerate(struct.iter_unpack("<qq", data[-16 - 16 * count : -16])):
        dtype = types[number] if types else "u1" if size % 4 else "i4"
        arrays.append(np.frombuffer(data[start : start + size], dtype).copy())
    return arrays


def _sealed(arrays):
    data = b"\x89fmindex".ljust(64, b"\0")
    table = b""
    for array in arrays:
        table += struct.pack("<qq", len(data), array.nbytes)
        data += array.tobytes() + bytes(-array.nbytes % 64)
    data += table + struct.pack("<qI", len(arrays), zlib.crc32(table))
    return data + struct.pack("<I", zlib.crc32(data))
