"""fmindex info"""

import json
from argparse import Namespace
from pathlib import Path

from .._formats.output import open_output
from .._report import Report
from .._store.stored import open_stored


def run(args: Namespace, report: Report) -> None:
    stored = open_stored(Path(args.index))
    layout, cohort = stored.manifest.reference.layout, stored.manifest.cohort
    letters = layout.length - layout.records
    samples = cohort.samples if cohort else ()
    reference_files = set(stored.manifest.reference.files)
    facts = {
        "format_version": stored.manifest.version,
        "alphabet": layout.alphabet.name,
        "symbols": layout.letters,
        "letters": letters,
        "records": layout.records,
        "segments": layout.segment_count,
        "segment_size": layout.segment_size,
        "overlap": layout.overlap,
        "sample_rate": layout.sample_rate,
        "bytes": stored.size,
        "bytes_per_letter": round(stored.size / max(letters, 1), 3),
        "samples": [name for name, _ in samples],
        "haplotypes": sum(ploidy for _, ploidy in samples),
        "variants": len(stored.files[cohort.variants.name].array(0, "int64")) if cohort else 0,
        "variant_bytes": sum(e.size for e in stored.manifest.files if e not in reference_files),
    }
    if args.json:
        lines = [json.dumps(facts, indent=2)]
    else:
        facts["symbols"] = ascii(layout.letters) if layout.is_bytes else layout.letters
        facts["samples"] = ", ".join(name for name, _ in samples)
        shown = list(facts.items())[: None if cohort else -4]
        lines = [f"{key.replace('_', ' '):<18}{value}" for key, value in shown]
    with open_output(None) as out:
        out.write("".join(f"{line}\n" for line in lines).encode(errors="surrogateescape"))
