"""A pickle of an index holds built-in types alone: the path of a stored one, or else its files."""

import zlib
from pathlib import Path
from typing import Any

from fmindex._core.store.container import Container
from fmindex._core.store.stored import StoredIndex, open_stored, parse_manifest
from fmindex._runtime.errors import BadIndexError


def state_of(stored: StoredIndex, folder: Path | None) -> dict[str, Any]:
    if folder is not None:
        return {"folder": str(folder), "identity": _identity(stored)}
    files = {name: file.data.tobytes() for name, file in stored.files.items()}
    return {"manifest": stored.manifest.to_bytes(), "files": files}


def stored_from(state: dict[str, Any]) -> StoredIndex:
    if "folder" not in state:
        files = {name: Container.of(data) for name, data in state["files"].items()}
        return StoredIndex(None, parse_manifest(state["manifest"], "the pickle"), files)
    stored = open_stored(Path(state["folder"]))
    if _identity(stored) != state["identity"]:
        cause = "another index has replaced the pickled one; open it anew"
        raise BadIndexError(f"{state['folder']}: {cause}")
    return stored


def _identity(stored: StoredIndex) -> int:
    return zlib.crc32(repr([tuple(entry) for entry in stored.manifest.files]).encode())
