"""`fmindex info`: what does an index hold, and how large is each part?"""

import json
from argparse import ArgumentParser, Namespace
from collections import Counter
from typing import Any

import numpy as np

from fmindex._core.layouts.layout import SegmentFile
from fmindex._core.store.stored import StoredIndex, open_stored
from fmindex._io.output import open_output
from fmindex._io.table import Cells, write_rows_of
from fmindex._jobs.features import haplotypes_of, has_samples
from fmindex._runtime.report import Report
from fmindex._runtime.threads import Pool

from .arguments import add_index

_NAMED = 4  # samples
_PART_OF = {  # of the arrays that do not belong to the BWT with its Occ
    **dict.fromkeys(["marks", "mark_ranks", "buckets", "samples"], "samples"),
    **dict.fromkeys(["anchors", "end_anchors"], "anchors"),
    "kmers": "kmers",
    "overlap_rows": "overlaps",
}


_NO_SAMPLES = {
    "samples": [],
    "haplotypes": 0,
    "variants": 0,
    "variant_bytes": 0,
    "bytes_per_variant": None,
}


def add_arguments(parser: ArgumentParser) -> None:
    add_index(parser)
    forms = parser.add_mutually_exclusive_group()
    forms.add_argument("--json", action="store_true", help="print it as JSON")
    forms.add_argument("--records", action="store_true", help="list each record's name and length")


def run(args: Namespace, report: Report) -> None:
    stored = open_stored(args.index)
    if args.records:
        _list_records(stored)
        return
    layout = stored.manifest.reference.layout
    letters = layout.length - layout.records
    segments = list(map(stored.reference.segment_file, range(layout.segment_count)))
    runs = [file.runs() for file in segments]  # in the BWT; format 1 does not tell them
    facts: dict[str, Any] = {
        "format_version": stored.manifest.version,
        "layout": layout.name,
        "alphabet": layout.alphabet.name,
        "symbols": layout.letters,
        "letters": letters,
        "records": layout.records,
        "segments": layout.segment_count,
        "segment_size": layout.segment_size,
        "overlap": layout.overlap,
        "sample_rate": layout.sample_rate,
        "bwt": " and ".join(sorted({file.coding() for file in segments})),
        "runs": None if None in runs else sum(filter(None, runs)),
        "bytes": stored.size,
        "bytes_per_letter": round(stored.size / max(letters, 1), 3),
        "parts": _parts(stored, segments),
    }
    if has_samples(stored):
        facts |= haplotypes_of(stored).facts(stored)
    if args.json:
        lines = [json.dumps(facts if has_samples(stored) else facts | _NO_SAMPLES, indent=2)]
    else:
        facts["symbols"] = ascii(layout.letters) if layout.is_bytes else layout.letters
        if "samples" in facts:
            facts["samples"] = _summed_up(facts["samples"])
        known = {key: value for key, value in facts.items() if value is not None}
        lines = [line for key, value in known.items() for line in _lines(key, value)]
    with open_output(None) as out:
        out.write("".join(f"{line}\n" for line in lines).encode(errors="surrogateescape"))


def _list_records(stored: StoredIndex) -> None:
    """Print names as they are, for this is the genome file that bedtools and the like take."""
    text = stored.reference
    lengths = np.diff(text.record_starts) - 1
    columns = [Cells(np.arange(len(lengths)), text.names), Cells(lengths)]
    with open_output(None) as out:
        write_rows_of(out, [], [columns], Pool(0))


def _summed_up(names: list[str]) -> str:
    if len(names) > _NAMED:
        names, count = [*names[: _NAMED - 1], "...", names[-1]], len(names)
        return f"{count}: {', '.join(names)} (--json lists all)"
    return f"{len(names)}: {', '.join(names)}"


def _lines(key: str, value: object) -> list[str]:
    if isinstance(value, dict):
        return [line for name, size in value.items() for line in _lines(f"bytes of {name}", size)]
    return [f"{key.replace('_', ' '):<20}{value}"]


def _parts(stored: StoredIndex, segments: list[SegmentFile]) -> dict[str, int]:
    """Give the bytes of each part of the reference's index. The rest is padding and manifest."""
    sizes: Counter[str] = Counter(text=0)
    for entry in stored.manifest.reference.files:
        if (kind := entry.name.partition(".")[0]) in ("text", "records", "descriptions"):
            sizes[kind] = entry.size
    for file in segments:
        for name in file.names:
            sizes[_PART_OF.get(name, "bwt")] += len(file.array(name, None, "uint8"))
    return dict(sizes)
