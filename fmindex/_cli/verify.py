"""fmindex verify"""

from argparse import Namespace
from pathlib import Path

from fmindex._api.engine import Engine
from fmindex._core.store.container import Container
from fmindex._core.store.manifest import read_manifest
from fmindex._core.store.stored import StoredIndex
from fmindex._io.output import open_output
from fmindex._runtime.errors import BadIndexError
from fmindex._runtime.report import Report, counted, size_text


def run(args: Namespace, report: Report) -> None:
    folder = Path(args.index)
    manifest, files, faults = read_manifest(folder), {}, []
    size = sum(entry.size for entry in manifest.files)
    with report.progress("verifying", "bytes", size) as advance:
        for entry in manifest.files:
            try:
                files[entry.name] = Container.map(folder / entry.name, entry)
                files[entry.name].verify()
            except BadIndexError as fault:
                faults.append(str(fault))
            advance(entry.size)
    if faults and read_manifest(folder) != manifest:  # a build replaced the index meanwhile
        return run(args, report)
    if faults:
        raise BadIndexError("\nerror: ".join(faults))
    Engine(StoredIndex(folder, manifest, files)).check_numbers()
    with open_output(None) as out:
        out.write(f"ok: {counted(len(manifest.files) + 1, 'file')}, {size_text(size)}\n".encode())
    return None
