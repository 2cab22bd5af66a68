"""Write a random text and a pattern file in the course's form, at any size.

python samples/generate.py long3.txt search3.txt        # 900 M bases
"""

import argparse
from pathlib import Path

import numpy as np

_CHUNK = 1 << 24
_BASES = bytes(b"ACGT"[byte % 4] for byte in range(256))


def write_text(path: Path, length: int, seed: int = 1) -> None:
    """Write the length, a TAB, `length` random bases and the byte 0xFF."""
    random = np.random.default_rng(seed)
    with path.open("wb") as file:
        file.write(b"%d\t" % length)
        for start in range(0, length, _CHUNK):
            file.write(random.bytes(min(_CHUNK, length - start)).translate(_BASES))
        file.write(b"\xff")


def write_search(path: Path, text: Path, count: int, length: int) -> None:
    """Write the text's first `count` pieces of `length` bases, one a line."""
    with text.open("rb") as file:
        bases = file.read(32 + count * length).partition(b"\t")[2].rstrip(b"\xff")
    pieces = (bases[i * length : (i + 1) * length] for i in range(count))
    path.write_bytes(b"\n".join(b"%d\t%s" % (len(p), p) for p in pieces if p) + b"\xff")


def main() -> None:
    parser = argparse.ArgumentParser(description="Write a text and patterns in the course's form.")
    parser.add_argument("text", type=Path)
    parser.add_argument("search", type=Path)
    parser.add_argument("--length", type=int, default=900_000_000, help="bases in the text")
    parser.add_argument("--patterns", type=int, default=1000)
    parser.add_argument("--pattern-length", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    write_text(args.text, args.length, args.seed)
    write_search(args.search, args.text, args.patterns, args.pattern_length)


if __name__ == "__main__":
    main()
