"""fmindex info"""

import json
from argparse import Namespace
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from fmindex._api.engine import Engine
from fmindex._core.layouts.layout import SegmentFile
from fmindex._core.store.container import Container
from fmindex._core.store.stored import StoredIndex, open_stored, read_manifest
from fmindex._io.output import open_output
from fmindex._runtime.errors import BadIndexError
from fmindex._runtime.report import Report, counted, size_text

_NAMED = 4  # samples
_PART_OF = {  # of the arrays that do not belong to the BWT with its Occ
    **dict.fromkeys(["marks", "mark_ranks", "buckets", "samples"], "samples"),
    **dict.fromkeys(["anchors", "end_anchors"], "anchors"),
    "kmers": "kmers",
    "overlap_rows": "overlaps",
}


def run(args: Namespace, report: Report) -> None:
    stored = open_stored(Path(args.index))
    layout, cohort = stored.manifest.reference.layout, stored.manifest.cohort
    letters = layout.length - layout.records
    samples = cohort.samples if cohort else ()
    reference_files = set(stored.manifest.reference.files)
    variants = Engine(stored).haplotypes.variant_count if cohort else 0
    variant_bytes = sum(e.size for e in stored.manifest.files if e not in reference_files)
    facts = {
        "format_version": stored.manifest.version,
        "layout": "compact" if layout.compact else "default",
        "alphabet": layout.alphabet.name,
        "symbols": layout.letters,
        "letters": letters,
        "records": layout.records,
        "segments": layout.segment_count,
        "segment_size": layout.segment_size,
        "overlap": layout.overlap,
        "sample_rate": layout.sample_rate,
        **_structure(stored),
        "bytes": stored.size,
        "bytes_per_letter": round(stored.size / max(letters, 1), 3),
        "parts": _parts(stored),
        "samples": [name for name, _ in samples],
        "haplotypes": sum(ploidy for _, ploidy in samples),
        "variants": variants,
        "variant_bytes": variant_bytes,
        "bytes_per_variant": round(variant_bytes / variants, 1) if variants else None,
    }
    if args.json:
        lines = [json.dumps(facts, indent=2)]
    else:
        facts["symbols"] = ascii(layout.letters) if layout.is_bytes else layout.letters
        facts["samples"] = _summed_up([name for name, _ in samples])
        shown = list(facts.items())[: None if cohort else -5]
        lines = [line for key, value in shown if value is not None for line in _lines(key, value)]
    with open_output(None) as out:
        out.write("".join(f"{line}\n" for line in lines).encode(errors="surrogateescape"))


def _summed_up(names: list[str]) -> str:
    if len(names) > _NAMED:
        names, count = [*names[: _NAMED - 1], "...", names[-1]], len(names)
        return f"{count}: {', '.join(names)} (--json lists all)"
    return f"{len(names)}: {', '.join(names)}"


def _lines(key: str, value: object) -> list[str]:
    if isinstance(value, dict):
        return [line for name, size in value.items() for line in _lines(f"bytes of {name}", size)]
    return [f"{key.replace('_', ' '):<20}{value}"]


def _segment_files(stored: StoredIndex) -> Iterator[SegmentFile]:
    return map(stored.reference.segment_file, range(stored.reference.layout.segment_count))


def _structure(stored: StoredIndex) -> dict[str, object]:
    """How the segments keep their BWTs, and the runs in those. Format 1 does not tell the runs."""
    runs = [file.runs() for file in _segment_files(stored)]
    codings = sorted({file.coding() for file in _segment_files(stored)})
    return {"bwt": " and ".join(codings), "runs": None if None in runs else sum(filter(None, runs))}


def _parts(stored: StoredIndex) -> dict[str, int]:
    """The bytes of each part of the reference's index. The rest is padding and the manifest."""
    sizes: Counter[str] = Counter(text=0)
    for entry in stored.manifest.reference.files:
        if (kind := entry.name.partition(".")[0]) in ("text", "records"):
            sizes[kind] = entry.size
    for file in _segment_files(stored):
        for name in file.names:
            sizes[_PART_OF.get(name, "bwt")] += len(file.array(name, None, "uint8"))
    return dict(sizes)


# fmindex verify


def verify(args: Namespace, report: Report) -> None:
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
        return verify(args, report)
    if faults:
        raise BadIndexError("\nerror: ".join(faults))
    Engine(StoredIndex(folder, manifest, files)).check_numbers()
    with open_output(None) as out:
        out.write(f"ok: {counted(len(manifest.files) + 1, 'file')}, {size_text(size)}\n".encode())
    return None
