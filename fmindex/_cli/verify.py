"""`fmindex verify`: is every stored byte as it was written?"""

from argparse import ArgumentParser, Namespace

from fmindex._core.store.checked import write_stamps
from fmindex._core.store.container import Container
from fmindex._core.store.stored import StoredIndex, read_manifest
from fmindex._io.output import open_output
from fmindex._jobs.features import haplotypes_of, has_samples
from fmindex._runtime.errors import BadIndexError
from fmindex._runtime.report import Report, counted, size_text

from .arguments import add_index


def add_arguments(parser: ArgumentParser) -> None:
    add_index(parser)


def run(args: Namespace, report: Report) -> None:
    folder, files, faults = args.index, {}, []
    manifest = read_manifest(folder)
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
        write_stamps(folder, {})  # so that every command checks again, and refuses too
        raise BadIndexError("\nerror: ".join(faults))
    stored = StoredIndex(folder, manifest, files)
    stored.reference.check()  # refuse now whatever another command would refuse later
    if manifest.reference.descriptions:
        _ = stored.descriptions().texts
    if has_samples(stored):
        haplotypes_of(stored).check()
    with open_output(None) as out:
        out.write(f"ok: {counted(len(manifest.files) + 1, 'file')}, {size_text(size)}\n".encode())
    return None
